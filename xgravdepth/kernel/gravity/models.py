"""Gravity on the reference surface. A model is one row of `MODELS`."""

from dataclasses import dataclass
from numbers import Real as Number

import numpy as np

from xgravdepth.errors import GravDepthError, look_up
from xgravdepth.kernel.arithmetic import horner, sin_squared
from xgravdepth.kernel.gravity.ellipsoid import GRS80, WGS84, Ellipsoid
from xgravdepth.kernel.jit.compiler import Real, formula
from xgravdepth.kernel.jit.pointwise import Bound

EARTH_RADIUS = 6.371e6


@dataclass(frozen=True)
class GravityModel:
    name: str
    surface: Bound
    """g₀ from latitude."""
    height_laws: tuple[str, ...]
    """The laws that fit, the default first."""
    citation: str
    validity: str
    figure: Ellipsoid = GRS80
    """Gives the height laws their a, f and m. Historical figures would change their correction by 1e-4."""
    needs_latitude: bool = True


@formula
def _polynomial(latitude: Real, coefficients: tuple[float, ...]) -> Real:
    return horner(sin_squared(latitude), coefficients)


@formula
def _somigliana(latitude: Real, constants: tuple[float, ...]) -> Real:
    equator, k, e2 = constants
    s = sin_squared(latitude)
    return equator * (1 + k * s) / np.sqrt(1 - e2 * s)


def series(equator: float, s: float = 0, s2: float = 0, t: float = 0) -> Bound:
    """g₀ = equator · (1 + s sin²φ + s2 sin⁴φ + t sin²2φ)."""
    return Bound(_polynomial, (float(equator), equator * (s + 4.0 * t), equator * (s2 - 4.0 * t)))


def _level(name: str, figure: Ellipsoid, citation: str) -> GravityModel:
    equator, pole = float(figure.gravity(0.0, 0.0)), float(figure.gravity(90.0, 0.0))
    f = figure.flattening
    surface = Bound(_somigliana, (equator, (1 - f) * pole / equator - 1, f * (2 - f)))
    return GravityModel(name, surface, ("exact", *_SERIES_LAWS), citation, "exact on its ellipsoid", figure)


_SERIES_LAWS = ("second-order", "first-order", "inverse-square")
_SPHERE_LAWS = ("inverse-square",)
_ATTRACTION = WGS84.geocentric_grav_const / EARTH_RADIUS**2
_SPIN = WGS84.angular_velocity**2 * EARTH_RADIUS

# fmt: off
MODELS = {model.name: model for model in (
    GravityModel("teos10", series(9.780327, s=5.2792e-3, s2=2.32e-5), _SERIES_LAWS,
                 "IOC, SCOR and IAPSO (2010), the GRS80 series of Moritz (2000)", "within 1e-6 m s-2 of grs80"),
    _level("grs80", GRS80, "Somigliana's formula on GRS80 (Moritz 2000)"),
    _level("wgs84", WGS84, "Somigliana's formula on the World Geodetic System 1984"),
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
    """The model for a name, an ellipsoid, or a constant in m s⁻²."""
    if isinstance(model, Ellipsoid):
        return _level(repr(model), model, "Somigliana's formula on the user's ellipsoid")
    if not isinstance(model, Number):
        return look_up(MODELS, model, option)
    if not 9 <= float(model) <= 11:
        raise GravDepthError(f"{model} is not the Earth's gravity. Give `{option}=` in m s-2, such as 9.81.")
    name = f"constant {float(model)} m s-2"
    return GravityModel(name, series(float(model)), _SPHERE_LAWS, name, "as given", needs_latitude=False)
