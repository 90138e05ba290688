"""A level ellipsoid and the gravity that it causes."""

import math
from dataclasses import dataclass

import numpy as np

from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.jit.compiler import Real


@dataclass(frozen=True)
class Ellipsoid:
    """A rotating reference ellipsoid, given by its four defining numbers. It can be passed as a gravity model.

    Parameters
    ----------
    semimajor_axis : float
        The equatorial radius a, in metres.
    flattening : float
        f = (a − b) / a, where b is the polar radius. It must be at least 1e-5 and less than 1.
    geocentric_grav_const : float
        GM, the gravitational constant times the mass, in m³ s⁻².
    angular_velocity : float
        The rate of rotation ω, in rad s⁻¹.

    Raises
    ------
    GravDepthError
        If the numbers describe no ellipsoid, as when 1/f is given for f.

    Examples
    --------
    >>> wgs84 = Ellipsoid(6378137.0, 1 / 298.257223563, 3.986004418e14, 7.292115e-5)
    >>> round(float(wgs84.gravity(90, 0)), 8)
    9.83218494
    """

    semimajor_axis: float
    flattening: float
    geocentric_grav_const: float
    angular_velocity: float

    def __post_init__(self) -> None:
        positive = 0 < self.semimajor_axis < math.inf and 0 < self.geocentric_grav_const < math.inf
        # The closed form cancels badly as the ellipsoid nears a sphere.
        if not (positive and 1e-5 <= self.flattening < 1 and math.isfinite(self.angular_velocity)):
            raise GravDepthError(
                f"{self} is no ellipsoid. The axis and GM are positive, and the flattening is f, not 1/f, "
                "from 1e-5 to 1. For a sphere, use the model 'sphere' or 'rotating-sphere'."
            )

    def gravity(self, latitude: Real, height: Real) -> Real:
        """Compute normal gravity on or above the ellipsoid, by the closed form of Li and Götze (2001).

        Parameters
        ----------
        latitude : float or numpy.ndarray
            Geodetic latitude in degrees north.
        height : float or numpy.ndarray
            Height above the ellipsoid in metres.

        Returns
        -------
        float or numpy.ndarray
            Gravity in m s⁻², including the centrifugal acceleration.
        """
        a, f, omega = self.semimajor_axis, self.flattening, self.angular_velocity
        b, e2 = a * (1 - f), f * (2 - f)
        E = a * math.sqrt(e2)
        sine, cosine = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
        N = a / np.sqrt(1 - e2 * sine * sine)
        # The distances from the axis of rotation and from the equatorial plane.
        X, Z = (N + height) * cosine, (N * (1 - e2) + height) * sine

        # The same point in ellipsoidal-harmonic coordinates, u and β.
        D = X * X + Z * Z - E * E
        u2 = (D + np.sqrt(D * D + 4 * E * E * Z * Z)) / 2
        u, v2 = np.sqrt(u2), u2 + E * E
        sin2_beta = Z * Z / u2
        w = np.sqrt((u2 + E * E * sin2_beta) / v2)
        q0 = ((1 + 3 * b**2 / E**2) * math.atan(E / b) - 3 * b / E) / 2
        q_prime = 3 * (1 + u2 / E**2) * (1 - u / E * np.arctan(E / u)) - 1
        return (
            self.geocentric_grav_const / v2
            + omega**2 * a**2 * E / v2 * (q_prime / q0) * (sin2_beta / 2 - 1 / 6)
            - omega**2 * u * (1 - sin2_beta)
        ) / w


GRS80 = Ellipsoid(6378137.0, 1 / 298.257222101, 3.986005e14, 7.292115e-5)
WGS84 = Ellipsoid(6378137.0, 1 / 298.257223563, 3.986004418e14, 7.292115e-5)
