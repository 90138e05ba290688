"""The relations between sea pressure and height. A method is one row of `METHODS`.

All the formulas of a method take the same four arguments, so that one loop can run any of them:

- the sea pressure p in dbar, or the height z in metres;
- a term that depends on latitude alone, usually the surface gravity g₀ in m s⁻²;
- the geopotential Ψ + Φ⁰ in m² s⁻²: the dynamic height anomaly plus the geopotential of the sea surface;
- the constants (γ, ρ): the gravity gradient in m⁻¹, and a uniform density in kg m⁻³.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xgravdepth.kernel.arithmetic import horner, sin_squared
from xgravdepth.kernel.gravity.models import series
from xgravdepth.kernel.jit.compiler import Real, formula
from xgravdepth.kernel.jit.pointwise import BoundFormula
from xgravdepth.kernel.teos10.specvol import PASCALS_PER_DBAR, standard_enthalpy, standard_pressure

GRAVITY_GRADIENT = 2.26e-7
"""γ in m⁻¹: gravity grows by this fraction with each metre of depth."""

Constants = tuple[float, ...]


@dataclass(frozen=True)
class Method:
    """A relation between sea pressure and height.

    Attributes
    ----------
    name : str
        What the user passes as `method`.
    height, pressure : callable
        The formulas for z from p, and for p from z.
    citation, validity : str
        Where it is published, and where it holds.
    own_gravity : BoundFormula or None
        The latitude term of a fit that has gravity built in. Such a method takes no gravity model or geopotential.
    needs_density : bool
        Whether the user must give a uniform density.
    needs_water : bool
        Whether it uses the dataset's temperature and salinity.
    """

    name: str
    height: Callable[..., Real]
    pressure: Callable[..., Real]
    citation: str
    validity: str
    own_gravity: BoundFormula | None = None
    needs_density: bool = False
    needs_water: bool = False


@formula
def _height_at(H: Real, g0: Real, gamma: float) -> Real:
    """Solve H + g₀ (z − γ z² / 2) = 0 for z in metres, where H = h(p) − Ψ − Φ⁰ in m² s⁻² and h is the enthalpy.

    This form of the root stays accurate for small H and γ.
    """
    return -2 * H / (g0 + np.sqrt(g0 * g0 + 2 * gamma * g0 * H))


@formula
def _enthalpy_at(z: Real, g0: Real, gamma: float) -> Real:
    """Return H = −g₀ (z − γ z² / 2) in m² s⁻², the inverse of `_height_at`."""
    return -g0 * z * (1 - gamma / 2 * z)


@formula
def _teos10_height(p: Real, g0: Real, geopotential: Real, constants: Constants) -> Real:
    """Solve h₀(p) − Ψ − Φ⁰ + g₀ (z − γ z² / 2) = 0 for z, where h₀ is the standard ocean's enthalpy."""
    return _height_at(standard_enthalpy(p) - geopotential, g0, constants[0])


@formula
def _teos10_pressure(z: Real, g0: Real, geopotential: Real, constants: Constants) -> Real:
    """Solve h₀(p) − Ψ − Φ⁰ + g₀ (z − γ z² / 2) = 0 for p."""
    return standard_pressure(_enthalpy_at(z, g0, constants[0]) + geopotential)


@formula
def _uniform_height(p: Real, g0: Real, geopotential: Real, constants: Constants) -> Real:
    """Return z in water of uniform density, whose enthalpy is 10⁴ p / ρ."""
    gamma, rho = constants
    return _height_at(PASCALS_PER_DBAR / rho * p - geopotential, g0, gamma)


@formula
def _uniform_pressure(z: Real, g0: Real, geopotential: Real, constants: Constants) -> Real:
    """Return p in water of uniform density."""
    gamma, rho = constants
    return rho / PASCALS_PER_DBAR * (_enthalpy_at(z, g0, gamma) + geopotential)


_UNESCO = (0.0, 9.72659, -2.2512e-5, 2.279e-10, -1.82e-15)
_UNESCO_SLOPE = tuple(power * c for power, c in enumerate(_UNESCO))[1:]
_UNESCO_GRADIENT = 1.092e-6


@formula
def _unesco_height(p: Real, g0: Real, geopotential: Real, constants: Constants) -> Real:
    """Return z by the UNESCO 1983 formula: a quartic in p, divided by the mean gravity of the column."""
    return -horner(p, _UNESCO) / (g0 + _UNESCO_GRADIENT * p)


@formula
def _unesco_pressure(z: Real, g0: Real, geopotential: Real, constants: Constants) -> Real:
    """Invert `_unesco_height` by Newton's method, which reaches rounding error in three steps."""
    p = -z
    for _ in range(3):
        f = horner(p, _UNESCO) + z * (g0 + _UNESCO_GRADIENT * p)
        p = p - f / (horner(p, _UNESCO_SLOPE) + z * _UNESCO_GRADIENT)
    return p


@formula
def _saunders_term(latitude: Real, constants: Constants) -> Real:
    """Return the latitude term of Saunders (1981), c = (5.92 + 5.25 sin²φ) · 10⁻³."""
    return (5.92 + 5.25 * sin_squared(latitude)) * 1e-3


@formula
def _saunders_height(p: Real, c: Real, geopotential: Real, constants: Constants) -> Real:
    """Return z = −((1 − c) p − 2.21e-6 p²), after Saunders (1981)."""
    return -((1 - c) * p - 2.21e-6 * p * p)


@formula
def _saunders_pressure(z: Real, c: Real, geopotential: Real, constants: Constants) -> Real:
    """Solve the quadratic of `_saunders_height` for p."""
    return -2 * z / ((1 - c) + np.sqrt((1 - c) * (1 - c) + 8.84e-6 * z))


_TEOS10 = "IOC, SCOR and IAPSO (2010), section 3.32; Roquet et al. (2015)"

# fmt: off
METHODS = {method.name: method for method in (
    Method("teos10", _teos10_height, _teos10_pressure, _TEOS10,
           "the standard ocean: 35.16504 g/kg and 0 degC"),
    Method("stratified", _teos10_height, _teos10_pressure, _TEOS10,
           "casts of temperature and salinity that start near the surface", needs_water=True),
    Method("unesco1983", _unesco_height, _unesco_pressure, "Fofonoff and Millard (1983)",
           "the EOS-80 standard ocean, to 10000 dbar", own_gravity=series(9.780318, s=5.2788e-3, s2=2.36e-5)),
    Method("saunders1981", _saunders_height, _saunders_pressure, "Saunders (1981)",
           "a quadratic fit to the standard ocean", own_gravity=BoundFormula(_saunders_term)),
    Method("constant-density", _uniform_height, _uniform_pressure, "the hydrostatic equation",
           "lakes and Boussinesq models", needs_density=True),
)}
# fmt: on
