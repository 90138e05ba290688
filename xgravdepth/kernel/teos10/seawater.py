"""Equations of state. Each is one row of `EQUATIONS`.

Their functions take salinity, temperature in °C, sea pressure in dbar, and longitude and latitude if known.
The keywords give the pressure that the parcel is moved to, and the kinds of salinity and temperature.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.columns.ordering import Floats
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.compiler import Real, formula, run
from xgravdepth.kernel.jit.pointwise import common_shape, worth_compiling
from xgravdepth.kernel.jit.tiles import Tile, map_tiles
from xgravdepth.kernel.teos10.salinity import SALINITY_RANGE, absolute_salinity
from xgravdepth.kernel.teos10.specvol import volume, volume_series
from xgravdepth.kernel.teos10.water import TEMPERATURE_RANGE, teos10_water

TEMPERATURE_KINDS = ("in-situ", "potential", "conservative")
SALINITY_KINDS = ("practical", "absolute", "reference", "preformed")

# Of one density, in conversions.
_COST = 10


@dataclass(frozen=True)
class Equation:
    name: str
    density: Callable[..., Real]
    potential_temperature: Callable[..., Real]
    citation: str
    validity: str
    uses_position: bool = False


def _possible(S: Real, T: Real, p: Real) -> tuple[Real, Real, Real]:
    S, T, p = (np.asarray(values, float) for values in (S, T, p))
    return within(S, *SALINITY_RANGE), within(T, *TEMPERATURE_RANGE), within(p, *PRESSURE_RANGE)


def _in_situ_water(
    S: Real, T: Real, p: Real, *position: Real, salinity_kind: str, temperature_kind: str
) -> tuple[Real, Real]:
    """Absolute Salinity and in-situ temperature."""
    import gsw

    def salinity(tile: Tile, S: Floats, p: Floats, *position: Floats) -> Floats:
        return absolute_salinity(tile.empty(), S, p, *position, kind=salinity_kind, compiled=False)

    SA, T, p = _possible(map_tiles(salinity, S, p, *position), T, p)
    if temperature_kind == "in-situ":
        return SA, T
    with np.errstate(invalid="ignore"):
        return SA, gsw.t_from_CT(SA, gsw.CT_from_pt(SA, T) if temperature_kind == "potential" else T, p)


def _eos80_water(S: Real, T: Real, p: Real, *position: Real, **kinds: str) -> tuple[Real, Real, Real]:
    """Practical salinity, in-situ temperature and pressure, from any kinds."""
    S, T, p = _possible(S, T, p)
    if set(kinds.values()) <= {"practical", "in-situ"}:
        return S, T, p
    import gsw

    SA, T = _in_situ_water(S, T, p, *position, **kinds)
    with np.errstate(invalid="ignore"):
        if kinds["salinity_kind"] == "reference":
            S = gsw.SP_from_SR(S)
        elif kinds["salinity_kind"] != "practical":
            S = gsw.SP_from_SA(SA, p, *position) if position else np.nan
            S = np.where(np.isnan(S), gsw.SP_from_SR(SA), S)
    return S, T, p


@formula
def _density(SA: Real, CT: Real, p: Real) -> Real:
    return 1 / volume(volume_series(SA, CT), within(p, *PRESSURE_RANGE))


def _densities(out: Floats, SA: Floats, CT: Floats, p: Floats) -> None:
    for i in range(out.size):
        out[i] = _density(SA[i], CT[i], p[i])


def _teos10_density(S: Real, T: Real, p: Real, *position: Real, reference: float | None, **kinds: str) -> Real:
    size = math.prod(common_shape(*map(np.asarray, (S, T, p, *position))))
    compiled = worth_compiling(_density, size, _COST)

    def density(tile: Tile, S: Floats, T: Floats, p: Floats, *position: Floats) -> Floats:
        SA, CT = teos10_water(tile.empty(), tile.empty(), S, T, p, *position, compiled=compiled, **kinds)
        if reference is not None:
            p = tile.take(np.asarray(reference))
        if not compiled:
            return _density(SA, CT, p)
        run(_densities, out := tile.empty(), SA, CT, p)
        return out

    return map_tiles(density, S, T, p, *position, cost=_COST, compiled=compiled)


def _teos10_theta(S: Real, T: Real, p: Real, *position: Real, reference: float, **kinds: str) -> Real:
    import gsw

    SA, T = _in_situ_water(S, T, p, *position, **kinds)
    with np.errstate(invalid="ignore"):
        return gsw.pt_from_t(SA, T, _possible(0.0, 0.0, p)[2], reference)


def _theta_line(S: Real, p: Real) -> tuple[Real, Real]:
    """θ = slope · T − shift, which is the approximate formula gathered in T."""
    P = p / 1000
    return 1 - 0.04 * 0.185 * P + 0.0075 / 30 * P * P, 0.04 * (1 + 0.035 * (S - 35)) * P + 0.0075 * P * P


def _moved(S: Real, T: Real, p: Real, reference: float) -> Real:
    """The temperature after an adiabatic move up to the surface, and down again to `reference`."""
    (slope, shift), (slope_there, shift_there) = _theta_line(S, p), _theta_line(S, reference)
    return (slope * T - shift + shift_there) / slope_there


def _approximate_theta(S: Real, T: Real, p: Real, *position: Real, reference: float, **kinds: str) -> Real:
    return _moved(*_eos80_water(S, T, p, *position, **kinds), reference)


def _approximate_density(S: Real, T: Real, p: Real, *position: Real, reference: float | None, **kinds: str) -> Real:
    S, T, p = _eos80_water(S, T, p, *position, **kinds)
    if reference is not None:
        T, p = _moved(S, T, p, reference), reference
    P = p / 1000
    C = 999.83 + 5.053 * P - 0.048 * P * P
    beta = 0.808 - 0.0085 * P
    alpha = 0.0708 * (1 + 0.351 * P + 0.068 * (1 - 0.0683 * P) * T)
    gamma = 0.003 * (1 - 0.059 * P - 0.012 * (1 - 0.064 * P) * T)
    # Often misprinted with a minus before γ, which is up to 4.3 kg m⁻³ off EOS-80.
    return C + beta * S - alpha * T + gamma * (35 - S) * T


# fmt: off
EQUATIONS = {equation.name: equation for equation in (
    Equation("teos10", _teos10_density, _teos10_theta, "IOC, SCOR and IAPSO (2010); Roquet et al. (2015)",
             "the temperatures and salinities of the ocean, to 8000 dbar", uses_position=True),
    Equation("approximate", _approximate_density, _approximate_theta, "a polynomial fit to EOS-80",
             "-2 to 30 degC, to 6000 dbar: 0.16 kg m-3 for salinity 30 to 40, 0.3 for 0 to 40"),
)}
# fmt: on
