"""Pressure to height and back, on arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from xgravdepth.kernel.gravity.models import MODELS, GravityModel
from xgravdepth.kernel.jit.compiler import Real, formula, select
from xgravdepth.kernel.jit.pointwise import UNCHANGED, Bound, as_numbers, compiled_loop, evaluate, limited, negated
from xgravdepth.kernel.methods import GRAVITY_GRADIENT, METHODS, Method

PRESSURE_RANGE = (-20.0, 12000.0)
"""Sea pressures outside this, in dbar, are taken for fill values."""

# The slack lets the limits themselves come back from a depth that was rounded to float32.
_POSSIBLE_PRESSURE = Bound(limited, (PRESSURE_RANGE[0] - 1e-3, PRESSURE_RANGE[1] + 1e-3))


@formula
def _near_ocean(metres: Real, sign: tuple[float, ...]) -> Real:
    """Height. Far outside the ocean the polynomials turn round, and could return a pressure that looks possible."""
    return select(abs(metres) <= 2e4, sign[0] * metres, np.nan)


@dataclass(frozen=True)
class Conversion:
    """A method with its gravity. `geopotential` is Ψ + Φ⁰, and `up` says that metres count upward."""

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
        main, stages = self._formulas(to_pressure=False, up=up)
        return evaluate(main, p, latitude, geopotential, dtype=dtype, **stages)

    def pressure(
        self,
        depth: ArrayLike,
        latitude: ArrayLike,
        geopotential: ArrayLike = 0.0,
        *,
        up: bool = False,
        dtype: DTypeLike | None = None,
    ) -> NDArray[Any]:
        main, stages = self._formulas(to_pressure=True, up=up)
        return evaluate(main, depth, latitude, geopotential, dtype=dtype, **stages)

    def loop(self, target: str, latitude: NDArray[Any]) -> tuple[Callable[..., None], NDArray[Any]]:
        """The conversion to "depth", "height" or "pressure", and what to pass it for `latitude`.

        It takes flat float64 arrays: the output, the levels, the latitudes or their gravity, and the geopotential.
        """
        main, stages = self._formulas(to_pressure=target == "pressure", up=target == "height")
        if latitude.shape[-1:] in ((), (1,)):  # Gravity is found once for each cast.
            latitude, stages["term"] = np.asarray(stages["term"](latitude.astype(float))), UNCHANGED
        return compiled_loop(main, **stages), latitude

    def geopotential(self, height: ArrayLike, latitude: ArrayLike) -> NDArray[Any]:
        """Φ⁰ of a sea surface at this height above the geoid."""
        z = np.asarray(height, float)
        return self.gravity.surface(np.asarray(latitude, float)) * z * (1 - self.gravity_gradient / 2 * z)

    def _formulas(self, *, to_pressure: bool, up: bool) -> tuple[Bound, dict[str, Bound]]:
        if to_pressure:
            entry, outlet = Bound(_near_ocean, (1.0 if up else -1.0,)), _POSSIBLE_PRESSURE
        else:
            entry, outlet = Bound(limited, PRESSURE_RANGE), UNCHANGED if up else Bound(negated)
        relation = self.method.pressure if to_pressure else self.method.height
        main = Bound(relation, (float(self.gravity_gradient), float(self.density)))
        return main, {"term": self.method.own_gravity or self.gravity.surface, "entry": entry, "outlet": outlet}


TEOS10 = Conversion(METHODS["teos10"], MODELS["teos10"])


def total_geopotential(dynamic_height: ArrayLike, surface_geopotential: ArrayLike) -> NDArray[Any]:
    """Ψ + Φ⁰, without a copy where one of them is the usual zero."""
    psi, phi = as_numbers(dynamic_height), as_numbers(surface_geopotential)
    if phi.ndim == 0 and phi == 0:
        return psi
    return phi if psi.ndim == 0 and psi == 0 else np.add(psi, phi, dtype=float)


def z_from_p(
    p: ArrayLike, lat: ArrayLike, dynamic_height: ArrayLike = 0, surface_geopotential: ArrayLike = 0
) -> NDArray[Any]:
    """Height in metres, negative in the ocean, from sea pressure in dbar, by TEOS-10.

    `lat` is in degrees, and the last two arguments are in m² s⁻². They broadcast as in NumPy. The result is
    float32 if `p` is, and NaN where `p` is outside −20 to 12000 dbar or `lat` is beyond ±90°.

    >>> z_from_p([10, 1000], 4).round(4)
    array([  -9.9446, -992.0919])
    """
    return TEOS10.depth(p, lat, total_geopotential(dynamic_height, surface_geopotential), up=True)[()]


def p_from_z(
    z: ArrayLike, lat: ArrayLike, dynamic_height: ArrayLike = 0, surface_geopotential: ArrayLike = 0
) -> NDArray[Any]:
    """Sea pressure in dbar from height in metres: the inverse of `z_from_p`, with the same rules.

    >>> p_from_z([-10, -1000], 4).round(4)
    array([  10.0557, 1007.9903])
    """
    return TEOS10.pressure(z, lat, total_geopotential(dynamic_height, surface_geopotential), up=True)[()]
