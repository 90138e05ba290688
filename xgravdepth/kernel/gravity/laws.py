"""How gravity changes above the surface and inside the ocean. A law is one row of a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xgravdepth.errors import GravDepthError, look_up
from xgravdepth.kernel.arithmetic import sin_squared, within
from xgravdepth.kernel.conversion import Conversion
from xgravdepth.kernel.gravity.models import EARTH_RADIUS, GravityModel
from xgravdepth.kernel.jit.compiler import Real
from xgravdepth.kernel.methods import GRAVITY_GRADIENT, METHODS

# From the deepest trench to low orbit; beyond them a height is a fill value.
_HEIGHT_RANGE = (-12e3, 2e6)
# The share of the Earth's mass that a sphere of seawater of the same size would have (McDougall 2010).
_SEAWATER_SHARE = 0.187661


@dataclass(frozen=True)
class Law:
    """A rule for how gravity changes away from the surface.

    Attributes
    ----------
    name : str
        What the user passes to choose it.
    function : callable
        In `HEIGHT_LAWS`, `function(model, latitude, h)` is gravity in m s⁻² at a height of h metres.
        In `OCEAN_LAWS`, `function(z, p)` is g / g₀ at the height z in metres, where the sea pressure is p dbar.
    citation, validity : str
        Where it is published, and where it holds.
    """

    name: str
    function: Callable[..., Real]
    citation: str
    validity: str


def _exact(model: GravityModel, latitude: Real, h: Real) -> Real:
    return model.figure.gravity(latitude, h)


def _first_order(model: GravityModel, latitude: Real, h: Real) -> Real:
    """Return g₀ [1 − 2 (1 + f + m − 2 f sin²φ) h / a], where m = ω² a² b / GM."""
    a, f = model.figure.semimajor_axis, model.figure.flattening
    m = model.figure.angular_velocity**2 * a**3 * (1 - f) / model.figure.geocentric_grav_const
    return model.surface(latitude) * (1 - 2 * (1 + f + m - 2 * f * sin_squared(latitude)) * h / a)


def _second_order(model: GravityModel, latitude: Real, h: Real) -> Real:
    """Return the first-order series plus 3 g₀ h² / a²."""
    a = model.figure.semimajor_axis
    return _first_order(model, latitude, h) + model.surface(latitude) * 3 * h * h / a**2


def _inverse_square(model: GravityModel, latitude: Real, h: Real) -> Real:
    """Return g₀ (1 + h / R)⁻²."""
    return model.surface(latitude) / np.square(1 + h / EARTH_RADIUS)


def _linear(z: Real, p: Real) -> Real:
    return 1 - GRAVITY_GRADIENT * z


def _in_pressure(z: Real, p: Real) -> Real:
    return 1 + 2.22e-7 * p


def _two_body(z: Real, p: Real) -> Real:
    """Return g / g₀ inside a sphere of seawater that has the rest of the Earth's mass at its centre."""
    radius = 1 + z / EARTH_RADIUS
    return _SEAWATER_SHARE * radius + (1 - _SEAWATER_SHARE) / np.square(radius)


# fmt: off
HEIGHT_LAWS = {law.name: law for law in (
    Law("exact", _exact, "Li and Goetze (2001)", "on and above an ellipsoid"),
    Law("second-order", _second_order, "the free-air series (Moritz 2000)", "to 10 uGal at 1 km, 70 uGal at 10 km"),
    Law("first-order", _first_order, "the free-air gradient (Moritz 2000)", "to 0.1 mGal at 1 km"),
    Law("inverse-square", _inverse_square, "Newton's law", "exact for a sphere at rest"),
)}

OCEAN_LAWS = {law.name: law for law in (
    Law("linear", _linear, "IOC, SCOR and IAPSO (2010), appendix D", "the whole ocean"),
    Law("two-body", _two_body, "McDougall (2010)", "the whole ocean"),
    Law("pressure", _in_pressure, "McDougall (2010)", "the whole ocean"),
)}
# fmt: on


def height_law_for(model: GravityModel, name: str | None) -> Law:
    """Look up a height law, or the model's default for None. Raise GravDepthError if it does not fit the model."""
    law = look_up(HEIGHT_LAWS, model.height_laws[0] if name is None else name, "height_law")
    if law.name not in model.height_laws:
        raise GravDepthError(
            f"The height law {law.name!r} does not fit the model {model.name!r}. "
            f"Set `height_law=` to {' or '.join(model.height_laws)}, or choose a model such as wgs84."
        )
    return law


def gravity_above(latitude: ArrayLike, height: ArrayLike, *, model: GravityModel, law: Law) -> NDArray[Any]:
    """Compute normal gravity in m s⁻² from latitude in degrees and height in metres, by one of `HEIGHT_LAWS`."""
    latitude = within(np.asarray(latitude, float), -90.0, 90.0)
    return law.function(model, latitude, within(np.asarray(height, float), *_HEIGHT_RANGE))


def gravity_below(
    level: ArrayLike, latitude: ArrayLike, *, is_pressure: bool, model: GravityModel, law: Law
) -> NDArray[Any]:
    """Compute gravity in m s⁻² inside the ocean, by one of `OCEAN_LAWS`.

    `level` is sea pressure in dbar if `is_pressure`, and otherwise depth in metres. An impossible level gives NaN.
    """
    conversion = Conversion(METHODS["teos10"], model)
    if is_pressure:
        p = np.asarray(level, float)
        depth = converted = conversion.depth(p, latitude)
    else:
        depth = np.asarray(level, float)
        p = converted = conversion.pressure(depth, latitude)
    gravity = model.surface(np.asarray(latitude, float)) * law.function(-depth, p)
    return np.where(np.isnan(converted), np.nan, gravity)
