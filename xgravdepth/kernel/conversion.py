"""Converts arrays of sea pressure to depth or height, and back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from xgravdepth.kernel.gravity.models import MODELS, GravityModel
from xgravdepth.kernel.jit.compiler import Real, formula, select
from xgravdepth.kernel.jit.pointwise import (
    UNCHANGED,
    BoundFormula,
    as_numbers,
    compiled_loop,
    evaluate,
    limited,
    negated,
)
from xgravdepth.kernel.methods import GRAVITY_GRADIENT, METHODS, Method

PRESSURE_RANGE = (-20.0, 12000.0)
"""Sea pressures outside this, in dbar, are taken for fill values."""

# The slack lets the limits themselves come back from a depth that was rounded to float32.
_POSSIBLE_PRESSURE = BoundFormula(limited, (PRESSURE_RANGE[0] - 1e-3, PRESSURE_RANGE[1] + 1e-3))


@formula
def _height_near_ocean(metres: Real, sign: tuple[float, ...]) -> Real:
    """Turn a depth (`sign` −1) or a height (`sign` 1) into a height, with NaN beyond 20 km from the surface.

    Far outside the ocean the polynomials turn round, and could return a pressure that looks possible.
    """
    return select(abs(metres) <= 2e4, sign[0] * metres, np.nan)


@dataclass(frozen=True)
class Conversion:
    """A relation between sea pressure and depth, together with the gravity that it uses.

    Attributes
    ----------
    method : Method
        A row of `METHODS`.
    gravity : GravityModel
        Gives surface gravity, unless the method has its own.
    gravity_gradient : float
        γ in m⁻¹, the relative increase of gravity with depth.
    density : float
        ρ in kg m⁻³, for the constant-density method only.
    """

    method: Method
    gravity: GravityModel
    gravity_gradient: float = GRAVITY_GRADIENT
    density: float = np.nan

    def depth(
        self,
        p: ArrayLike,
        latitude: ArrayLike,
        geopotential: ArrayLike = 0.0,
        *,
        up: bool = False,
        dtype: DTypeLike | None = None,
    ) -> NDArray[Any]:
        """Convert sea pressure to depth in metres. Pressures outside `PRESSURE_RANGE` give NaN.

        Parameters
        ----------
        p, latitude : array_like
            Sea pressure in dbar, and latitude in degrees north.
        geopotential : array_like
            Ψ + Φ⁰ in m² s⁻²: the dynamic height anomaly plus the geopotential of the sea surface.
        up : bool
            Return height, which is negative in the ocean, in place of depth.
        dtype : dtype, optional
            That of the result. By default it is float32 for a float32 `p`, and otherwise float64.
        """
        main, steps = self._formulas(to_pressure=False, up=up)
        return evaluate(main, p, latitude, geopotential, dtype=dtype, **steps)

    def pressure(
        self,
        depth: ArrayLike,
        latitude: ArrayLike,
        geopotential: ArrayLike = 0.0,
        *,
        up: bool = False,
        dtype: DTypeLike | None = None,
    ) -> NDArray[Any]:
        """Convert depth in metres, or height if `up` is true, to sea pressure in dbar.

        It is the inverse of `depth`, and takes the same arguments. Results outside `PRESSURE_RANGE` become NaN.
        """
        main, steps = self._formulas(to_pressure=True, up=up)
        return evaluate(main, depth, latitude, geopotential, dtype=dtype, **steps)

    def loop(self, target: str, latitude: NDArray[Any]) -> tuple[Callable[..., None], NDArray[Any]]:
        """Return the conversion to the `target` "depth", "height" or "pressure" as a compiled loop over tiles.

        Returns
        -------
        convert : callable
            Called as `convert(out, levels, latitude_input, geopotential)`, on flat float64 arrays.
        latitude_input : ndarray
            The array to take the third argument from: surface gravity if `latitude` is constant down each cast, and
            otherwise `latitude` itself.
        """
        main, steps = self._formulas(to_pressure=target == "pressure", up=target == "height")
        if latitude.shape[-1:] in ((), (1,)):  # Gravity is found once for each cast.
            latitude, steps["latitude_term"] = np.asarray(steps["latitude_term"](latitude.astype(float))), UNCHANGED
        return compiled_loop(main, **steps), latitude

    def geopotential(self, height: ArrayLike, latitude: ArrayLike) -> NDArray[Any]:
        """Return Φ⁰ = g₀ z (1 − γ z / 2) in m² s⁻², for a sea surface `height` metres above the geoid."""
        z = np.asarray(height, float)
        return self.gravity.surface(np.asarray(latitude, float)) * z * (1 - self.gravity_gradient / 2 * z)

    def _formulas(self, *, to_pressure: bool, up: bool) -> tuple[BoundFormula, dict[str, BoundFormula]]:
        """Return the main formula for one direction, and the keywords that give `evaluate` the steps around it."""
        if to_pressure:
            relation = self.method.pressure
            preprocess = BoundFormula(_height_near_ocean, (1.0 if up else -1.0,))
            postprocess = _POSSIBLE_PRESSURE
        else:
            relation = self.method.height
            preprocess = BoundFormula(limited, PRESSURE_RANGE)
            postprocess = UNCHANGED if up else BoundFormula(negated)
        main = BoundFormula(relation, (float(self.gravity_gradient), float(self.density)))
        return main, {
            "latitude_term": self.method.own_gravity or self.gravity.surface,
            "preprocess": preprocess,
            "postprocess": postprocess,
        }


TEOS10 = Conversion(METHODS["teos10"], MODELS["teos10"])
"""The default conversion: the TEOS-10 standard ocean, with TEOS-10 gravity."""


def total_geopotential(dynamic_height: ArrayLike, surface_geopotential: ArrayLike) -> NDArray[Any]:
    """Return Ψ + Φ⁰ in m² s⁻², without a copy if one of them is the default zero."""
    psi, phi = as_numbers(dynamic_height), as_numbers(surface_geopotential)
    if phi.ndim == 0 and phi == 0:
        return psi
    if psi.ndim == 0 and psi == 0:
        return phi
    return np.add(psi, phi, dtype=float)


def z_from_p(
    p: ArrayLike, lat: ArrayLike, dynamic_height: ArrayLike = 0, surface_geopotential: ArrayLike = 0
) -> NDArray[Any]:
    """Compute height from sea pressure by TEOS-10 (section 3.32 of its manual).

    Parameters
    ----------
    p : array_like
        Sea pressure in dbar, which is absolute pressure less 10.1325 dbar.
    lat : array_like
        Latitude in degrees north.
    dynamic_height : array_like, default 0
        Dynamic height anomaly relative to zero pressure, in m² s⁻². With 0 the water is the standard ocean, of
        35.16504 g/kg and 0 °C.
    surface_geopotential : array_like, default 0
        Geopotential of the sea surface, in m² s⁻². With 0, height counts from the sea surface.

    Returns
    -------
    numpy.ndarray or numpy scalar
        Height in metres, negative in the ocean, in the broadcast shape of the arguments. It is float32 if `p` is,
        and otherwise float64. It is NaN where `p` is outside −20 to 12000 dbar or `lat` is beyond ±90°.

    Raises
    ------
    GravDepthError
        If the arguments are not real numbers, or do not broadcast.

    See Also
    --------
    p_from_z : The inverse.

    Examples
    --------
    >>> z_from_p([10, 1000], 4).round(4)
    array([  -9.9446, -992.0919])
    """
    return TEOS10.depth(p, lat, total_geopotential(dynamic_height, surface_geopotential), up=True)[()]


def p_from_z(
    z: ArrayLike, lat: ArrayLike, dynamic_height: ArrayLike = 0, surface_geopotential: ArrayLike = 0
) -> NDArray[Any]:
    """Compute sea pressure from height by TEOS-10 (section 3.32 of its manual).

    Parameters
    ----------
    z : array_like
        Height in metres, negative in the ocean.
    lat : array_like
        Latitude in degrees north.
    dynamic_height : array_like, default 0
        Dynamic height anomaly relative to zero pressure, in m² s⁻². With 0 the water is the standard ocean, of
        35.16504 g/kg and 0 °C.
    surface_geopotential : array_like, default 0
        Geopotential of the sea surface, in m² s⁻². With 0, height counts from the sea surface.

    Returns
    -------
    numpy.ndarray or numpy scalar
        Sea pressure in dbar, in the broadcast shape of the arguments. It is float32 if `z` is, and otherwise
        float64. It is NaN where it would be outside −20 to 12000 dbar or `lat` is beyond ±90°.

    Raises
    ------
    GravDepthError
        If the arguments are not real numbers, or do not broadcast.

    See Also
    --------
    z_from_p : The inverse.

    Examples
    --------
    >>> p_from_z([-10, -1000], 4).round(4)
    array([  10.0557, 1007.9903])
    """
    return TEOS10.pressure(z, lat, total_geopotential(dynamic_height, surface_geopotential), up=True)[()]
