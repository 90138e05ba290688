"""Absolute Salinity, Conservative Temperature and potential temperature, for arrays of any shape.

The functions take salinity `S`, temperature `T` in °C, sea pressure `p` in dbar, and then longitude and latitude in
degrees if they are known. Without those, Reference Salinity stands in for Absolute Salinity. The arguments broadcast
against each other. The result is float64, and NaN where an input is missing or impossible. Large arrays are computed by
compiled loops, which give the same bits.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Floats
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.compiler import Real, formula, run
from xgravdepth.kernel.jit.pointwise import common_shape, worth_compiling
from xgravdepth.kernel.jit.tiles import Tile, map_tiles
from xgravdepth.kernel.teos10 import salinity
from xgravdepth.kernel.teos10.gibbs import potential_from_conservative, temperature_at_reference
from xgravdepth.kernel.teos10.salinity import SALINITY_RANGE
from xgravdepth.kernel.teos10.water import TEMPERATURE_RANGE, teos10_water

# The work for one value, in conversions from pressure to depth.
_SALINITY_COST, _CONSERVATIVE_COST, _POTENTIAL_COST = 4, 8, 12


def absolute_salinity(S: Real, p: Real, *position: Real, salinity_kind: str = "practical") -> Real:
    """Return Absolute Salinity in g kg⁻¹, from "practical", "reference", "preformed" or "absolute" salinity."""
    compiled = worth_compiling(absolute_salinity, _size(S, p, *position), _SALINITY_COST)

    def compute(tile: Tile, S: Floats, p: Floats, *position: Floats) -> Floats:
        SA = salinity.absolute_salinity(tile.empty(), S, p, *position, kind=salinity_kind, compiled=compiled)
        return _masked_by_pressure(within(SA, *SALINITY_RANGE), p)

    return map_tiles(compute, S, p, *position, cost=_SALINITY_COST, compiled=compiled)


def conservative_temperature(
    S: Real, T: Real, p: Real, *position: Real, salinity_kind: str = "practical", temperature_kind: str = "in-situ"
) -> Real:
    """Return Conservative Temperature in °C, from "in-situ", "potential" or "conservative" temperature."""
    compiled = worth_compiling(conservative_temperature, _size(S, T, p, *position), _CONSERVATIVE_COST)
    kinds = {"salinity_kind": salinity_kind, "temperature_kind": temperature_kind}

    def compute(tile: Tile, S: Floats, T: Floats, p: Floats, *position: Floats) -> Floats:
        _, CT = teos10_water(tile.empty(), tile.empty(), S, T, p, *position, compiled=compiled, **kinds)
        return CT if temperature_kind == "in-situ" else _masked_by_pressure(CT, p)

    return map_tiles(compute, S, T, p, *position, cost=_CONSERVATIVE_COST, compiled=compiled)


def potential_temperature(
    S: Real,
    T: Real,
    p: Real,
    *position: Real,
    reference: float = 0.0,
    salinity_kind: str = "practical",
    temperature_kind: str = "in-situ",
) -> Real:
    """Return the temperature in °C that the water has after an adiabatic move to `reference` dbar."""
    compiled = worth_compiling(potential_temperature, _size(S, T, p, *position), _POTENTIAL_COST)
    theta = _TO_POTENTIAL[temperature_kind]

    def compute(tile: Tile, S: Floats, T: Floats, p: Floats, *position: Floats) -> Floats:
        SA = salinity.absolute_salinity(tile.empty(), S, p, *position, kind=salinity_kind, compiled=compiled)
        if not compiled:
            return theta(SA, T, p, reference)
        out = tile.empty()
        run(_make_loop(theta), out, SA, T, p, float(reference))
        return out

    return map_tiles(compute, S, T, p, *position, cost=_POTENTIAL_COST, compiled=compiled)


def _size(*arrays: Real) -> int:
    return math.prod(common_shape(*map(np.asarray, arrays)))


@formula
def _masked_by_pressure(values: Real, p: Real) -> Real:
    """Return the values, with NaN where the pressure is missing or impossible."""
    return values + 0 * within(p, *PRESSURE_RANGE)


@formula
def _from_in_situ(SA: Real, T: Real, p: Real, reference: float) -> Real:
    SA, T = within(SA, *SALINITY_RANGE), within(T, *TEMPERATURE_RANGE)
    return temperature_at_reference(SA, T, within(p, *PRESSURE_RANGE), reference)


@formula
def _from_potential(SA: Real, T: Real, p: Real, reference: float) -> Real:
    # Potential temperature is the in-situ temperature that the water has at the surface.
    return _masked_by_pressure(_from_in_situ(SA, T, 0.0, reference), p)


@formula
def _from_conservative(SA: Real, T: Real, p: Real, reference: float) -> Real:
    SA = within(SA, *SALINITY_RANGE)
    theta = potential_from_conservative(SA, within(T, *TEMPERATURE_RANGE))
    return _masked_by_pressure(temperature_at_reference(SA, theta, 0.0, reference), p)


# For each kind of temperature, the formula for potential temperature from (S_A, T, p, reference pressure).
_TO_POTENTIAL = {"in-situ": _from_in_situ, "potential": _from_potential, "conservative": _from_conservative}


@cache
def _make_loop(theta: Callable[[Real, Real, Real, float], Real]) -> Callable[..., None]:
    """Wrap a formula in a loop for numba. The loop is cached, so that it is compiled only once."""

    def potential_temperatures(out: Floats, SA: Floats, T: Floats, p: Floats, reference: float) -> None:
        for i in range(out.size):
            out[i] = theta(SA[i], T[i], p[i], reference)

    return potential_temperatures
