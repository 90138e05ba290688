"""Equations of state. Each is one row of `EQUATIONS`.

Their functions take salinity, temperature in °C, sea pressure in dbar, and longitude and latitude if known.
The keywords give the pressure that the parcel is moved to, and the kinds of salinity and temperature.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.compiler import Real, formula
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.pointwise import Bound, evaluate
from xgravdepth.kernel.specvol import volume, volume_series

# Wider than any sea; outside them a value is a fill value, or is in another unit.
TEMPERATURE_RANGE = (-5.0, 50.0)
SALINITY_RANGE = (0.0, 50.0)
TEMPERATURE_KINDS = ("in-situ", "potential", "conservative")
SALINITY_KINDS = ("practical", "absolute")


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


def absolute_salinity(S: Real, p: Real, longitude: Real = None, latitude: Real = None) -> Real:
    """From practical salinity. Without a position, Reference Salinity stands in."""
    import gsw

    S, _, p = _possible(S, 0.0, p)
    with np.errstate(invalid="ignore"):
        reference = gsw.SR_from_SP(S) + 0 * p
        if longitude is None or latitude is None:
            return reference
        east = within(np.asarray(longitude, float), -360.0, 720.0)
        absolute = gsw.SA_from_SP(S, p, east, within(np.asarray(latitude, float), -90.0, 90.0))
    # The atlas of anomalies ends at 86°S, and a sample may lack its position.
    return np.where(np.isnan(absolute), reference, absolute)


def conservative_temperature(SA: Real, T: Real, p: Real, kind: str) -> Real:
    import gsw

    SA, T, p = _possible(SA, T, p)
    with np.errstate(invalid="ignore"):
        if kind == "in-situ":
            return gsw.CT_from_t(SA, T, p)
        return gsw.CT_from_pt(SA, T) if kind == "potential" else T


def _teos10_water(S: Real, T: Real, p: Real, *position: Real, salinity_kind: str, temperature_kind: str) -> Real:
    SA = absolute_salinity(S, p, *position) if salinity_kind == "practical" else _possible(S, T, p)[0]
    return SA, conservative_temperature(SA, T, p, temperature_kind)


def _eos80_water(S: Real, T: Real, p: Real, *position: Real, **kinds: str) -> tuple[Real, Real, Real]:
    """Practical salinity, in-situ temperature and pressure, from any kinds."""
    S, T, p = _possible(S, T, p)
    if set(kinds.values()) <= {"practical", "in-situ"}:
        return S, T, p
    import gsw

    SA, CT = _teos10_water(S, T, p, *position, **kinds)
    with np.errstate(invalid="ignore"):
        if kinds["temperature_kind"] != "in-situ":
            T = gsw.t_from_CT(SA, CT, p)
        if kinds["salinity_kind"] != "practical":
            S = gsw.SP_from_SA(SA, p, *position) if position else gsw.SP_from_SR(SA)
    return S, T, p


@formula
def _density(salinity: Real, temperature: Real, p: Real, constants: tuple[float, ...]) -> Real:
    return 1 / volume(volume_series(salinity, temperature), p)


def _teos10_density(S: Real, T: Real, p: Real, *position: Real, reference: float | None, **kinds: str) -> Real:
    SA, CT = _teos10_water(S, T, p, *position, **kinds)
    return evaluate(Bound(_density), SA, CT, _possible(0.0, 0.0, p if reference is None else reference)[2])


def _teos10_theta(S: Real, T: Real, p: Real, *position: Real, reference: float, **kinds: str) -> Real:
    import gsw

    SA = _teos10_water(S, T, p, *position, **kinds)[0]
    _, T, p = _eos80_water(S, T, p, *position, **kinds)
    with np.errstate(invalid="ignore"):
        return gsw.pt_from_t(SA, T, p, reference)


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
