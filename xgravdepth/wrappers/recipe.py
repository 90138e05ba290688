"""A calculation that is decided but not yet carried out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import xarray as xr

from xgravdepth.cf.attributes import describe
from xgravdepth.detect.detected import Findings
from xgravdepth.wrappers.inputs import Inputs


class Values(NamedTuple):
    centres: xr.Variable
    edges: tuple[xr.Variable, ...] = ()


@dataclass(frozen=True, eq=False)
class Recipe:
    quantity: str
    """A key of `QUANTITIES`."""
    found: Findings
    settings: Mapping[str, object]
    references: tuple[str, ...]
    build: Callable[[Inputs], Values]

    @cached_property
    def attrs(self) -> dict[str, str]:
        return describe(self.quantity, {**self.settings, **self.found.provenance()}, self.references)
