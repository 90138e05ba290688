"""Equations of state. Each is one row of `EQUATIONS`.

Their functions take practical salinity, in-situ temperature in °C and sea pressure in dbar, then the
pressure that the parcel is moved to and its position, which is `None` where it is not known.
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


def teos10_water(
    S: Real,
    T: Real,
    p: Real,
    longitude: Real = None,
    latitude: Real = None,
    *,
    salinity_kind: str = "practical",
    temperature_kind: str = "in-situ",
) -> tuple[Real, Real]:
    """Absolute Salinity and Conservative Temperature. Without a position, Reference Salinity stands in."""
    import gsw

    S, T, p = _possible(S, T, p)
    with np.errstate(invalid="ignore"):
        if salinity_kind == "practical":
            reference = gsw.SR_from_SP(S)
            if longitude is None or latitude is None:
                S = reference
            else:
                east = within(np.asarray(longitude, float), -360.0, 720.0)
                absolute = gsw.SA_from_SP(S, p, east, within(np.asarray(latitude, float), -90.0, 90.0))
                # The atlas of anomalies ends at 86°S, and a sample may lack its position.
                S = np.where(np.isnan(absolute), reference, absolute)
        if temperature_kind == "conservative":
            return S, T
        return S, gsw.CT_from_pt(S, T) if temperature_kind == "potential" else gsw.CT_from_t(S, T, p)


def eos80_water(
    S: Real, T: Real, p: Real, longitude: Real = None, latitude: Real = None, **kinds: str
) -> tuple[Real, Real]:
    """Practical salinity and in-situ temperature, from any kinds."""
    import gsw

    absolute, conservative = teos10_water(S, T, p, longitude, latitude, **kinds)
    with np.errstate(invalid="ignore"):
        if kinds["temperature_kind"] != "in-situ":
            T = gsw.t_from_CT(absolute, conservative, p)
        if kinds["salinity_kind"] != "practical":
            S = gsw.SP_from_SR(S) if longitude is None else gsw.SP_from_SA(S, p, longitude, latitude)
    return S, T


@formula
def _density(salinity: Real, temperature: Real, p: Real, constants: tuple[float, ...]) -> Real:
    return 1 / volume(volume_series(salinity, temperature), p)


def _teos10_density(S: Real, T: Real, p: Real, reference: Real, *position: Real, **kinds: str) -> Real:
    salinity, temperature = teos10_water(S, T, p, *position, **kinds)
    moved = within(np.asarray(p if reference is None else reference, float), *PRESSURE_RANGE)
    return evaluate(Bound(_density), salinity, temperature, moved)


def _teos10_theta(S: Real, T: Real, p: Real, reference: Real, *position: Real) -> Real:
    import gsw

    S, T, p = _possible(S, T, p)
    with np.errstate(invalid="ignore"):
        return gsw.pt_from_t(
            teos10_water(S, T, p, *position, temperature_kind="conservative")[0], T, p, reference
        )


def _theta_line(S: Real, p: Real) -> tuple[Real, Real]:
    """θ = slope · T − shift, which is the approximate formula gathered in T."""
    P = p / 1000
    return 1 - 0.04 * 0.185 * P + 0.0075 / 30 * P * P, 0.04 * (1 + 0.035 * (S - 35)) * P + 0.0075 * P * P


def _approximate_theta(S: Real, T: Real, p: Real, reference: Real, *position: Real) -> Real:
    """The temperature after an adiabatic move up to the surface, and down again to `reference`."""
    S, T, p = _possible(S, T, p)
    (slope, shift), (slope_there, shift_there) = _theta_line(S, p), _theta_line(S, reference)
    return (slope * T - shift + shift_there) / slope_there


def _approximate_density(S: Real, T: Real, p: Real, reference: Real, *position: Real, **kinds: str) -> Real:
    if set(kinds.values()) - {"practical", "in-situ"}:
        S, T = eos80_water(S, T, p, *position, **kinds)
    S, T, p = _possible(S, T, p)
    if reference is not None:
        T, p = _approximate_theta(S, T, p, reference), reference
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
