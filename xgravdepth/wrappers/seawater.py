"""Density and potential temperature."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf.inputs import Input, number
from xgravdepth.cf.scope import Scope
from xgravdepth.errors import look_up
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.seawater import EQUATIONS
from xgravdepth.wrappers.recipe import Recipe, Values


@dataclass(frozen=True, eq=False)
class Seawater:
    salinity: Input
    temperature: Input
    longitude: Input | None = None
    latitude: Input | None = None

    @property
    def kinds(self) -> dict[str, Any]:
        return {f"{i.role}_kind": i.settings[f"{i.role}_kind"] for i in (self.salinity, self.temperature)}

    @property
    def position(self) -> tuple[xr.Variable, ...]:
        return (self.longitude.values, self.latitude.values) if self.longitude and self.latitude else ()

    @property
    def inputs(self) -> tuple[Input, ...]:
        """Those that TEOS-10 uses, with what the salinity rests on."""
        if self.kinds["salinity_kind"] == "absolute":
            return self.salinity, self.temperature
        if self.longitude and self.latitude:
            how = "Absolute Salinity is from gsw's atlas, and Reference Salinity stands in where that has no value"
            return self.salinity.assuming(how), self.temperature, self.longitude, self.latitude
        how = "Reference Salinity stands in for Absolute Salinity, as the position is not known"
        return self.salinity.assuming(how), self.temperature


def seawater_recipe(
    scope: Scope, quantity: str, pressure: Input, water: Seawater, eos: str, reference: float | None
) -> Recipe:
    """A density, a σ or a potential temperature, after a move to `reference` if there is one."""
    equation = look_up(EQUATIONS, eos, "eos")
    settings = {"method": equation.name}
    if reference is not None:
        reference = number(reference, "reference_pressure", 0, PRESSURE_RANGE[1], "dbar")
        settings["reference_pressure"] = f"{reference} dbar"
    function = equation.density if "temperature" not in quantity else equation.potential_temperature
    arrays = [given for given in (water.salinity, water.temperature) if given.values.ndim]
    dtype = np.result_type(*(given.dtype for given in arrays or [pressure]))
    position = water.position if equation.uses_position else ()

    def build() -> Values:
        inputs = water.salinity.values, water.temperature.values, pressure.values, *position
        values = scope.apply(function, *inputs, reference=reference, **water.kinds)
        return Values((values - 1000 if quantity.startswith("sigma") else values).astype(dtype, copy=False))

    used = water.inputs if equation.uses_position else (water.salinity, water.temperature)
    return Recipe(quantity, (pressure, *used), settings, (equation.citation,), build)
