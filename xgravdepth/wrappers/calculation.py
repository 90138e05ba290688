"""A calculation that is decided and described, but not yet carried out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import xarray as xr

from xgravdepth.cf.attributes import describe
from xgravdepth.detect.plans.base import Plan
from xgravdepth.wrappers.reader import InputReader


class CellValues(NamedTuple):
    """A result at the samples or cell centres, and at the two edges of each cell if the source has bounds."""

    centres: xr.Variable
    edges: tuple[xr.Variable, ...] = ()


@dataclass(frozen=True, eq=False)
class Calculation:
    """How to compute one quantity, and all that its attributes will say.

    The attributes are known before any value is read, so `inspect` and a repeated run can use them.

    Attributes
    ----------
    quantity
        The name of the quantity in the provenance, and its key in `cf.attributes.QUANTITIES`.
    plan
        The inputs that the result is made of.
    settings
        The method and its parameters, for the provenance.
    references
        The publications behind the method.
    compute
        Reads the inputs and applies the formula. The result is lazy if the inputs are.
    cf_attrs
        The CF attributes of a quantity that `QUANTITIES` lacks.
    """

    quantity: str
    plan: Plan
    settings: Mapping[str, object]
    references: tuple[str, ...]
    compute: Callable[[InputReader], CellValues]
    cf_attrs: Mapping[str, str] | None = None

    @cached_property
    def attrs(self) -> dict[str, str]:
        """The CF attributes and the provenance of the result."""
        return describe(self.quantity, {**self.settings, **self.plan.provenance()}, self.references, self.cf_attrs)
