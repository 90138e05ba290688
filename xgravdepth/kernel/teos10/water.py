"""Absolute Salinity and Conservative Temperature from what was measured or modelled, on flat arrays."""

from collections.abc import Callable
from functools import cache

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.columns.ordering import Floats
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.compiler import Real, formula, run
from xgravdepth.kernel.teos10.gibbs import from_in_situ, from_potential
from xgravdepth.kernel.teos10.salinity import SALINITY_RANGE, absolute_salinity

TEMPERATURE_RANGE = (-5.0, 50.0)
"""Wider than any sea; outside it a value is a fill value, or is in another unit."""


@formula
def _in_situ(SA: Real, T: Real, p: Real) -> Real:
    return from_in_situ(within(SA, *SALINITY_RANGE), within(T, *TEMPERATURE_RANGE), within(p, *PRESSURE_RANGE))


@formula
def _potential(SA: Real, T: Real, p: Real) -> Real:
    return from_potential(within(SA, *SALINITY_RANGE), within(T, *TEMPERATURE_RANGE))


@formula
def _conservative(SA: Real, T: Real, p: Real) -> Real:
    return within(T, *TEMPERATURE_RANGE) + 0 * within(SA, *SALINITY_RANGE)


_TEMPERATURES = {"in-situ": _in_situ, "potential": _potential, "conservative": _conservative}


def teos10_water(
    SA: Floats,
    CT: Floats,
    S: Floats,
    T: Floats,
    p: Floats,
    *position: Floats,
    salinity_kind: str,
    temperature_kind: str,
    compiled: bool,
) -> tuple[Floats, Floats]:
    """S_A and Θ, for which `SA` and `CT` give room. Θ is NaN where the water is impossible."""
    SA = absolute_salinity(SA, S, p, *position, kind=salinity_kind, compiled=compiled)
    temperature = _TEMPERATURES[temperature_kind]
    if not compiled:
        return SA, temperature(SA, T, p)
    run(_loop(temperature), CT, SA, T, p)
    return SA, CT


@cache
def _loop(temperature: Callable[[Real, Real, Real], Real]) -> Callable[..., None]:
    def temperatures(out: Floats, SA: Floats, T: Floats, p: Floats) -> None:
        for i in range(out.size):
            out[i] = temperature(SA[i], T[i], p[i])

    return temperatures
