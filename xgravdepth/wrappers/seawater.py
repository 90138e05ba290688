"""Density, potential temperature and dynamic height."""

from dataclasses import replace
from functools import cache, partial
from importlib.metadata import version
from typing import TypedDict, Unpack

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xgravdepth.detect.detected import DetectedInput, Findings
from xgravdepth.errors import look_up, number
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns import dynamic
from xgravdepth.kernel.conversion import PRESSURE_RANGE, TEOS10
from xgravdepth.kernel.methods import METHODS
from xgravdepth.kernel.teos10.seawater import EQUATIONS, Equation
from xgravdepth.kernel.teos10.water import teos10_water
from xgravdepth.wrappers.inputs import Inputs
from xgravdepth.wrappers.recipe import Recipe, Values


def water_of(found: Findings) -> tuple[DetectedInput, DetectedInput]:
    assert found.salinity and found.temperature
    return found.salinity, found.temperature


class Kinds(TypedDict):
    salinity_kind: str
    temperature_kind: str


def kinds_of(found: Findings) -> Kinds:
    salinity, temperature = (str(part.settings[f"{part.role}_kind"]) for part in water_of(found))
    return Kinds(salinity_kind=salinity, temperature_kind=temperature)


def position_of(found: Findings, inputs: Inputs) -> list[xr.Variable]:
    return (
        [inputs.read(part.values) for part in (found.longitude, found.latitude)]
        if found.longitude and found.latitude
        else []
    )


@cache
def _gsw_release() -> dict[str, str]:
    return {"gsw_version": version("gsw")}


def resting_on_the_atlas(found: Findings) -> Findings:
    """With what the salinity rests on, and with the longitude only if that is used."""
    salinity = water_of(found)[0]
    if salinity.settings["salinity_kind"] == "absolute":
        return replace(found, longitude=None)
    if found.longitude and found.latitude:
        how = "Absolute Salinity is from gsw's atlas, and Reference Salinity stands in where that has no value"
        return replace(found, salinity=salinity.with_assumptions(how, **_gsw_release()))
    how = "Reference Salinity stands in for Absolute Salinity, as the position is not known"
    return replace(found, salinity=salinity.with_assumptions(how), longitude=None)


def checked_reference(pressure: object) -> float:
    return number(pressure, "reference_pressure", 0, PRESSURE_RANGE[1], "dbar")


def seawater_recipe(found: Findings, quantity: str, eos: str, reference: float | None) -> Recipe:
    """A density, a σ or a potential temperature, after a move to `reference` if there is one."""
    equation, source = look_up(EQUATIONS, eos, "eos"), found.level
    settings = {"method": equation.name}
    if reference is not None:
        reference = checked_reference(reference)
        settings["reference_pressure"] = f"{reference} dbar"
    if "temperature" in quantity or not equation.uses_position:
        settings |= (
            _gsw_release() if equation.uses_position or {*kinds_of(found).values()} != {"practical", "in-situ"} else {}
        )
    dtype = np.result_type(*(part.dtype for part in [part for part in water_of(found) if part.dims] or [source]))
    used = resting_on_the_atlas(found) if equation.uses_position else replace(found, longitude=None)

    def build(inputs: Inputs) -> Values:
        p = inputs.read(source.values)
        if found.latitude and source.role == "depth":
            p = inputs.engine.apply(partial(TEOS10.pressure, dtype=float), p, inputs.read(found.latitude.values))
        return Values(
            of_seawater(inputs, found if equation.uses_position else used, p, quantity, equation, reference, dtype)
        )

    if source.role == "depth":
        used = replace(used, source=source.with_assumptions(f"pressure is from `{source.name}`, by TEOS-10"))
    if source.role == "pressure" and used.longitude is None:
        used = replace(used, latitude=None)
    return Recipe(quantity, used, settings, (equation.citation,), build)


def of_seawater(
    inputs: Inputs,
    found: Findings,
    p: xr.Variable,
    quantity: str,
    equation: Equation,
    reference: float | None,
    dtype: DTypeLike = float,
) -> xr.Variable:
    function = equation.potential_temperature if "temperature" in quantity else equation.density
    call = partial(
        _less, partial(function, reference=reference, **kinds_of(found)), 1000 * quantity.startswith("sigma")
    )
    water = [inputs.read(part.values) for part in water_of(found)]
    return inputs.engine.apply(call, *water, p, *position_of(found, inputs), result=dtype)


def _less(function: partial[Array], offset: float, *arrays: Array) -> Array:
    return function(*arrays) - offset if offset else function(*arrays)


def column_settings(found: Findings, max_start: float) -> dict[str, str]:
    return {
        "vertical_dimension": str(found.casts and found.casts.dim),
        "max_start_pressure": f"{max_start} dbar",
        "integration": "uniform layers" if found.level.edges else "PCHIP between samples",
    }


def dynamic_height_recipe(found: Findings, reference: float, max_start: float) -> Recipe:
    def build(inputs: Inputs) -> Values:
        arrays = [
            inputs.read(values)
            for values in (*(part.values for part in water_of(found)), found.level.values, *found.level.edges)
        ]
        call = partial(_dynamic_height, reference=reference, max_start=max_start, **kinds_of(found))
        return Values(inputs.engine.apply(call, *arrays, along=found.casts and found.casts.dim))

    settings = column_settings(found, max_start) | {"reference_pressure": f"{reference} dbar"}
    return Recipe("dynamic_height", resting_on_the_atlas(found), settings, (METHODS["stratified"].citation,), build)


def _dynamic_height(
    S: Array, T: Array, p: Array, *edges: Array, reference: float, max_start: float, **kinds: Unpack[Kinds]
) -> Array:
    if {*kinds.values()} != {"absolute", "conservative"}:
        spread = np.broadcast_arrays(S, T, p)
        flat = [np.array(values, float).ravel() for values in spread]
        water = teos10_water(np.empty_like(flat[0]), np.empty_like(flat[0]), *flat, compiled=False, **kinds)
        S, T = (values.reshape(spread[0].shape) for values in water)
    return dynamic.dynamic_height(S, T, p, *edges, reference=reference, max_start=max_start)
