"""Absolute Salinity and Conservative Temperature from what was measured or modelled, on flat arrays."""

from collections.abc import Callable
from functools import cache

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Floats
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.compiler import Real, formula, run
from xgravdepth.kernel.teos10.gibbs import conservative_from_in_situ, conservative_from_potential
from xgravdepth.kernel.teos10.salinity import SALINITY_RANGE, absolute_salinity

TEMPERATURE_RANGE = (-5.0, 50.0)
"""Possible temperatures in °C, wider than in any sea. Others are fill values, or are in another unit."""


@formula
def _from_in_situ(SA: Real, T: Real, p: Real) -> Real:
    return conservative_from_in_situ(
        within(SA, *SALINITY_RANGE), within(T, *TEMPERATURE_RANGE), within(p, *PRESSURE_RANGE)
    )


@formula
def _from_potential(SA: Real, T: Real, p: Real) -> Real:
    return conservative_from_potential(within(SA, *SALINITY_RANGE), within(T, *TEMPERATURE_RANGE))


@formula
def _from_conservative(SA: Real, T: Real, p: Real) -> Real:
    # Adding 0 times the salinity passes on its NaN without a branch.
    return within(T, *TEMPERATURE_RANGE) + 0 * within(SA, *SALINITY_RANGE)


# For each kind of temperature, the formula for Θ from (S_A, T, p). It gives NaN if an input is impossible.
_TO_CONSERVATIVE = {"in-situ": _from_in_situ, "potential": _from_potential, "conservative": _from_conservative}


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
    """Convert any kinds of salinity and temperature to Absolute Salinity and Conservative Temperature.

    Parameters
    ----------
    SA, CT : ndarray
        Scratch arrays that may be used for the results. All arrays are flat, float64 and of one size.
    S, T, p : ndarray
        Salinity, temperature in °C, and sea pressure in dbar.
    *position : ndarray
        Longitude and latitude in degrees, if they are known.
    salinity_kind, temperature_kind : str
        One of `SALINITY_KINDS`, and one of `TEMPERATURE_KINDS`.
    compiled : bool
        Whether to use numba in place of NumPy.

    Returns
    -------
    SA, CT : ndarray
        In g kg⁻¹ and °C. `CT` is NaN where the salinity or the temperature is impossible.
    """
    SA = absolute_salinity(SA, S, p, *position, kind=salinity_kind, compiled=compiled)
    temperature = _TO_CONSERVATIVE[temperature_kind]
    if not compiled:
        return SA, temperature(SA, T, p)
    run(_make_loop(temperature), CT, SA, T, p)
    return SA, CT


@cache
def _make_loop(temperature: Callable[[Real, Real, Real], Real]) -> Callable[..., None]:
    """Wrap a temperature formula in a loop for numba. The loop is cached, so that it is compiled only once."""

    def temperatures(out: Floats, SA: Floats, T: Floats, p: Floats) -> None:
        for i in range(out.size):
            out[i] = temperature(SA[i], T[i], p[i])

    return temperatures
