"""Gravity on the reference surface. A model is one row of `MODELS`."""

import numbers
from dataclasses import dataclass

import numpy as np

from xgravdepth.errors import GravDepthError, look_up
from xgravdepth.kernel.arithmetic import horner, sin_squared
from xgravdepth.kernel.gravity.ellipsoid import GRS80, WGS84, Ellipsoid
from xgravdepth.kernel.jit.compiler import Real, formula
from xgravdepth.kernel.jit.pointwise import BoundFormula

EARTH_RADIUS = 6.371e6
"""The mean radius R, in metres."""


@dataclass(frozen=True)
class GravityModel:
    """Gravity on the reference surface, as a function of latitude."""

    name: str
    """What the user passes to choose it."""
    surface: BoundFormula
    """Gives g₀ in m s⁻² from latitude in degrees."""
    height_laws: tuple[str, ...]
    """The names of the height laws that fit this model, the default first."""
    citation: str
    """Where it is published."""
    validity: str
    """How accurate it is."""
    figure: Ellipsoid = GRS80
    """Gives the height laws their a, f and m. Historical ellipsoids would change the correction by only 1e-4."""
    needs_latitude: bool = True
    """False for a constant that the user gives."""


@formula
def _polynomial(latitude: Real, coefficients: tuple[float, ...]) -> Real:
    """Return g₀ as a polynomial in sin²φ."""
    return horner(sin_squared(latitude), coefficients)


@formula
def _somigliana(latitude: Real, constants: tuple[float, ...]) -> Real:
    """Return Somigliana's g₀ = γe (1 + k sin²φ) / √(1 − e² sin²φ), for the constants (γe, k, e²)."""
    equator, k, e2 = constants
    s = sin_squared(latitude)
    return equator * (1 + k * s) / np.sqrt(1 - e2 * s)


def series(equator: float, s: float = 0, s2: float = 0, t: float = 0) -> BoundFormula:
    """Make the surface gravity formula g₀ = equator · (1 + s sin²φ + s2 sin⁴φ + t sin²2φ), in m s⁻²."""
    # sin²2φ = 4 sin²φ − 4 sin⁴φ
    return BoundFormula(_polynomial, (float(equator), equator * (s + 4.0 * t), equator * (s2 - 4.0 * t)))


def _ellipsoid_model(name: str, figure: Ellipsoid, citation: str) -> GravityModel:
    """Make the model of a level ellipsoid, with Somigliana's constants derived from its defining numbers."""
    equator, pole = float(figure.gravity(0.0, 0.0)), float(figure.gravity(90.0, 0.0))
    f = figure.flattening
    surface = BoundFormula(_somigliana, (equator, (1 - f) * pole / equator - 1, f * (2 - f)))
    return GravityModel(name, surface, ("exact", *_SERIES_LAWS), citation, "exact on its ellipsoid", figure)


_SERIES_LAWS = ("second-order", "first-order", "inverse-square")
_SPHERE_LAWS = ("inverse-square",)
# The gravitational and centrifugal accelerations at the equator of a spherical Earth, in m s⁻².
_ATTRACTION = WGS84.geocentric_grav_const / EARTH_RADIUS**2
_SPIN = WGS84.angular_velocity**2 * EARTH_RADIUS

# fmt: off
MODELS = {model.name: model for model in (
    GravityModel("teos10", series(9.780327, s=5.2792e-3, s2=2.32e-5), _SERIES_LAWS,
                 "IOC, SCOR and IAPSO (2010), the GRS80 series of Moritz (2000)", "within 1e-6 m s-2 of grs80"),
    _ellipsoid_model("grs80", GRS80, "Somigliana's formula on GRS80 (Moritz 2000)"),
    _ellipsoid_model("wgs84", WGS84, "Somigliana's formula on the World Geodetic System 1984"),
    GravityModel("igf1967", series(9.78031846, s=5.278895e-3, s2=2.3462e-5), _SERIES_LAWS,
                 "International Gravity Formula 1967", "historical; within 1e-5 m s-2 of grs80"),
    GravityModel("igf1930", series(9.78049, s=5.2884e-3, t=-5.9e-6), _SERIES_LAWS,
                 "International Gravity Formula 1930, Hayford ellipsoid", "historical; within 2e-4 m s-2 of grs80"),
    GravityModel("helmert1901", series(9.78030, s=5.302e-3, t=-7e-6), _SERIES_LAWS,
                 "Helmert (1901)", "historical; within 5e-5 m s-2 of grs80"),
    GravityModel("sphere", series(_ATTRACTION), _SPHERE_LAWS,
                 "Newton's law for R = 6371 km and the WGS84 GM", "idealised; within 0.05 m s-2 of grs80"),
    GravityModel("rotating-sphere", series(_ATTRACTION - _SPIN, s=_SPIN / (_ATTRACTION - _SPIN)), _SPHERE_LAWS,
                 "the sphere, less the centrifugal acceleration", "idealised; within 0.02 m s-2 of grs80"),
)}
# fmt: on


def gravity_model(model: str | float | Ellipsoid, option: str = "gravity_model") -> GravityModel:
    """Return the gravity model for a name in `MODELS`, an ellipsoid, or a constant in m s⁻².

    Raises
    ------
    GravDepthError
        If the name is unknown, or the constant is far from the Earth's gravity. The message names the keyword `option`.
    """
    if isinstance(model, Ellipsoid):
        return _ellipsoid_model(repr(model), model, "Somigliana's formula on the user's ellipsoid")
    if not isinstance(model, numbers.Real):
        return look_up(MODELS, model, option)
    if not 9 <= float(model) <= 11:
        raise GravDepthError(f"{model} is not the Earth's gravity. Give `{option}=` in m s-2, such as 9.81.")
    name = f"constant {float(model)} m s-2"
    return GravityModel(name, series(float(model)), _SPHERE_LAWS, name, "as given", needs_latitude=False)
