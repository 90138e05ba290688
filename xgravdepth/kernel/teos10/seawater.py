"""Equations of state. Each is one row of `EQUATIONS`.

Their functions are called as `f(S, T, p, *position, reference, salinity_kind, temperature_kind)`, with salinity,
temperature in °C, sea pressure in dbar, and longitude and latitude if they are known. `reference` is the pressure in
dbar that the parcel is moved to adiabatically. For density it may be None, which gives in-situ density.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Floats
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.compiler import Real, formula, run
from xgravdepth.kernel.jit.pointwise import common_shape, worth_compiling
from xgravdepth.kernel.jit.tiles import Tile, map_tiles
from xgravdepth.kernel.teos10.properties import absolute_salinity, potential_temperature
from xgravdepth.kernel.teos10.salinity import SALINITY_RANGE
from xgravdepth.kernel.teos10.specvol import volume, volume_series
from xgravdepth.kernel.teos10.water import TEMPERATURE_RANGE, teos10_water

TEMPERATURE_KINDS = ("in-situ", "potential", "conservative")
SALINITY_KINDS = ("practical", "absolute", "reference", "preformed")

# The work for one density, in conversions from pressure to depth.
_DENSITY_COST = 10


@dataclass(frozen=True)
class Equation:
    """An equation of state of seawater.

    Attributes
    ----------
    name : str
        What the user passes as `eos`.
    density, potential_temperature : callable
        Give kg m⁻³ and °C, from the arguments that this module's docstring describes.
    citation, validity : str
        Where it is published, and where it holds.
    uses_position : bool
        Whether it needs longitude and latitude to turn Practical Salinity into Absolute Salinity.
    """

    name: str
    density: Callable[..., Real]
    potential_temperature: Callable[..., Real]
    citation: str
    validity: str
    uses_position: bool = False


def _mask_impossible(S: Real, T: Real, p: Real) -> tuple[Real, Real, Real]:
    """Return salinity, temperature and pressure as float64, each with NaN outside its possible range."""
    S, T, p = (np.asarray(values, float) for values in (S, T, p))
    return within(S, *SALINITY_RANGE), within(T, *TEMPERATURE_RANGE), within(p, *PRESSURE_RANGE)


def _in_situ_water(
    S: Real, T: Real, p: Real, *position: Real, salinity_kind: str, temperature_kind: str
) -> tuple[Real, Real]:
    """Convert any kinds of salinity and temperature to Absolute Salinity and in-situ temperature."""
    import gsw

    SA, T, p = _mask_impossible(absolute_salinity(S, p, *position, salinity_kind=salinity_kind), T, p)
    if temperature_kind == "in-situ":
        return SA, T
    with np.errstate(invalid="ignore"):
        return SA, gsw.t_from_CT(SA, gsw.CT_from_pt(SA, T) if temperature_kind == "potential" else T, p)


def _eos80_water(S: Real, T: Real, p: Real, *position: Real, **kinds: str) -> tuple[Real, Real, Real]:
    """Convert any kinds to the inputs of EOS-80: Practical Salinity, in-situ temperature and sea pressure."""
    S, T, p = _mask_impossible(S, T, p)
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
    """Return TEOS-10 density in kg m⁻³ from Absolute Salinity, Conservative Temperature and sea pressure."""
    return 1 / volume(volume_series(SA, CT), within(p, *PRESSURE_RANGE))


def _density_loop(out: Floats, SA: Floats, CT: Floats, p: Floats) -> None:
    for i in range(out.size):
        out[i] = _density(SA[i], CT[i], p[i])


def _teos10_density(S: Real, T: Real, p: Real, *position: Real, reference: float | None, **kinds: str) -> Real:
    """Compute in-situ or potential density in kg m⁻³ by TEOS-10, tile by tile."""
    size = math.prod(common_shape(*map(np.asarray, (S, T, p, *position))))
    compiled = worth_compiling(_density, size, _DENSITY_COST)

    def density(tile: Tile, S: Floats, T: Floats, p: Floats, *position: Floats) -> Floats:
        SA, CT = teos10_water(tile.empty(), tile.empty(), S, T, p, *position, compiled=compiled, **kinds)
        if reference is not None:
            p = tile.take(np.asarray(reference))
        if not compiled:
            return _density(SA, CT, p)
        out = tile.empty()
        run(_density_loop, out, SA, CT, p)
        return out

    return map_tiles(density, S, T, p, *position, cost=_DENSITY_COST, compiled=compiled)


def _theta_line(S: Real, p: Real) -> tuple[Real, Real]:
    """Return the slope and shift in θ = slope · T − shift, the approximate formula with its terms in T gathered.

    With P = p / 1000, that formula is θ = T − 0.04 (1 + 0.185 T + 0.035 (S − 35)) P − 0.0075 (1 − T / 30) P².
    """
    P = p / 1000
    return 1 - 0.04 * 0.185 * P + 0.0075 / 30 * P * P, 0.04 * (1 + 0.035 * (S - 35)) * P + 0.0075 * P * P


def _adiabatic_temperature(S: Real, T: Real, p: Real, reference: float) -> Real:
    """Return the temperature after an adiabatic move up to the surface, and down again to `reference` dbar."""
    (slope, shift), (reference_slope, reference_shift) = _theta_line(S, p), _theta_line(S, reference)
    return (slope * T - shift + reference_shift) / reference_slope


def _approximate_theta(S: Real, T: Real, p: Real, *position: Real, reference: float, **kinds: str) -> Real:
    """Compute potential temperature in °C by the polynomial fit to EOS-80."""
    return _adiabatic_temperature(*_eos80_water(S, T, p, *position, **kinds), reference)


def _approximate_density(S: Real, T: Real, p: Real, *position: Real, reference: float | None, **kinds: str) -> Real:
    """Compute density in kg m⁻³ by the polynomial fit to EOS-80, ρ = C + β S − α T + γ (35 − S) T."""
    S, T, p = _eos80_water(S, T, p, *position, **kinds)
    if reference is not None:
        T, p = _adiabatic_temperature(S, T, p, reference), reference
    P = p / 1000
    C = 999.83 + 5.053 * P - 0.048 * P * P
    beta = 0.808 - 0.0085 * P
    alpha = 0.0708 * (1 + 0.351 * P + 0.068 * (1 - 0.0683 * P) * T)
    gamma = 0.003 * (1 - 0.059 * P - 0.012 * (1 - 0.064 * P) * T)
    # Often misprinted with a minus before γ, which is up to 4.3 kg m⁻³ off EOS-80.
    return C + beta * S - alpha * T + gamma * (35 - S) * T


# fmt: off
EQUATIONS = {equation.name: equation for equation in (
    Equation("teos10", _teos10_density, potential_temperature, "IOC, SCOR and IAPSO (2010); Roquet et al. (2015)",
             "the temperatures and salinities of the ocean, to 8000 dbar", uses_position=True),
    Equation("approximate", _approximate_density, _approximate_theta, "a polynomial fit to EOS-80",
             "-2 to 30 degC, to 6000 dbar: 0.16 kg m-3 for salinity 30 to 40, 0.3 for 0 to 40"),
)}
# fmt: on
