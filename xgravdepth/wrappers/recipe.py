"""A calculation that is decided but not yet carried out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import xarray as xr

from xgravdepth.cf.attributes import describe
from xgravdepth.cf.inputs import Input


class Values(NamedTuple):
    centres: xr.Variable
    bounds: xr.Variable | None = None


@dataclass(frozen=True, eq=False)
class Recipe:
    quantity: str
    """A key of `QUANTITIES`."""
    inputs: tuple[Input, ...]
    """The source first."""
    settings: Mapping[str, Any]
    references: tuple[str, ...]
    build: Callable[[], Values]
    notices: tuple[str, ...] = ()

    @property
    def source(self) -> Input:
        return self.inputs[0]

    @cached_property
    def attrs(self) -> dict[str, str]:
        return describe(self.quantity, self.inputs, self.settings, self.references)

    def input(self, role: str) -> Input | None:
        return next((given for given in self.inputs if given.role == role), None)


def present(*inputs: Input | None) -> tuple[Input, ...]:
    return tuple(given for given in inputs if given is not None)
