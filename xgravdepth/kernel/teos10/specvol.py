"""TEOS-10 specific volume and enthalpy: the 75-term polynomial of Roquet et al. (2015).

Its variables are x = √((S_A + 24) / (40 · 35.16504 / 35)), y = Θ / 40 and ζ = p / 10⁴, with Absolute Salinity S_A in
g kg⁻¹, Conservative Temperature Θ in °C and sea pressure p in dbar. The standard ocean has S_A = 35.16504 and Θ = 0.
"""

import numpy as np

from xgravdepth.kernel.arithmetic import horner
from xgravdepth.kernel.jit.compiler import Real, formula

PASCALS_PER_DBAR = 1e4
STANDARD_SALINITY = 35.16504

# _Vk[j][i] multiplies xⁱ yʲ ζᵏ, in m³ kg⁻¹.
# fmt: off
_V0 = (
    (1.0769995862e-3, -3.1038981976e-4, 6.6928067038e-4, -8.5047933937e-4, 5.8086069943e-4,
     -2.1092370507e-4, 3.1932457305e-5),
    (-1.5649734675e-5, 3.5009599764e-5, -4.3592678561e-5, 3.4532461828e-5, -1.1959409788e-5,
     1.3864594581e-6),
    (2.7762106484e-5, -3.7435842344e-5, 3.5907822760e-5, -1.8698584187e-5, 3.8595339244e-6),
    (-1.6521159259e-5, 2.4141479483e-5, -1.4353633048e-5, 2.2863324556e-6),
    (6.9111322702e-6, -8.7595873154e-6, 4.3703680598e-6),
    (-8.0539615540e-7, -3.3052758900e-7),
    (2.0543094268e-7,),
)
_V1 = (
    (-6.0799143809e-5, 2.4262468747e-5, -3.4792460974e-5, 3.7470777305e-5, -1.7322218612e-5,
     3.0927427253e-6),
    (1.8505765429e-5, -9.5677088156e-6, 1.1100834765e-5, -9.8447117844e-6, 2.5909225260e-6),
    (-1.1716606853e-5, -2.3678308361e-7, 2.9283346295e-6, -4.8826139200e-7),
    (7.9279656173e-6, -3.4558773655e-6, 3.1655306078e-7),
    (-3.4102187482e-6, 1.2956717783e-6),
    (5.0736766814e-7,),
)
_V2 = (
    (9.9856169219e-6, -5.8484432984e-7, -4.8122251597e-6, 4.9263106998e-6, -1.7811974727e-6),
    (-1.1736386731e-6, -5.5699154557e-6, 5.4620748834e-6, -1.3544185627e-6),
    (2.1305028740e-6, 3.9137387080e-7, -6.5731104067e-7),
    (-4.6132540037e-7, 7.7618888092e-9),
    (-6.3352916514e-8,),
)
_V3 = (
    (-1.1309361437e-6, 3.6310188515e-7, 1.6746303780e-8),
    (-3.6527006553e-7, -2.7295696237e-7),
    (2.8695905159e-7,),
)
_V4 = (
    (1.0531153080e-7, -1.1147125423e-7),
    (3.1454099902e-7,),
)
_V5 = (
    (-1.2647261286e-8,),
)
_V6 = (
    (1.9613503930e-9,),
)
# fmt: on

# The factors that scale salinity, temperature and pressure to x², y and ζ.
PER_SALINITY = 35 / (40 * STANDARD_SALINITY)
PER_TEMPERATURE = 1 / 40
PER_PRESSURE = 1e-4


@formula
def volume_series(absolute_salinity: Real, conservative_temperature: Real) -> tuple[Real, ...]:
    """Return the coefficients of specific volume as a polynomial in ζ, for water of this S_A and Θ."""
    x = np.sqrt((absolute_salinity + 24) * PER_SALINITY)
    y = conservative_temperature * PER_TEMPERATURE
    h = horner
    # fmt: off
    return (
        h(y, (h(x, _V0[0]), h(x, _V0[1]), h(x, _V0[2]), h(x, _V0[3]), h(x, _V0[4]), h(x, _V0[5]), _V0[6][0])),
        h(y, (h(x, _V1[0]), h(x, _V1[1]), h(x, _V1[2]), h(x, _V1[3]), h(x, _V1[4]), _V1[5][0])),
        h(y, (h(x, _V2[0]), h(x, _V2[1]), h(x, _V2[2]), h(x, _V2[3]), _V2[4][0])),
        h(y, (h(x, _V3[0]), h(x, _V3[1]), _V3[2][0])),
        h(y, (h(x, _V4[0]), _V4[1][0])),
        _V5[0][0],
        _V6[0][0],
    )
    # fmt: on


@formula
def volume(series: tuple[Real, ...], p: Real) -> Real:
    """Return specific volume in m³ kg⁻¹ at `p` dbar, from the coefficients that `volume_series` gives."""
    return horner(p * PER_PRESSURE, series)


@formula
def enthalpy(v: tuple[Real, ...], p: Real) -> Real:
    """Integrate specific volume, given by its coefficients `v`, from the surface to `p` dbar. The unit is m² s⁻²."""
    integral = (v[0], v[1] * (1 / 2), v[2] * (1 / 3), v[3] * (1 / 4), v[4] * (1 / 5), v[5] * (1 / 6), v[6] * (1 / 7))
    return PASCALS_PER_DBAR * p * volume(integral, p)


STANDARD_OCEAN = tuple(map(float, volume_series(STANDARD_SALINITY, 0.0)))
"""The coefficients of the standard ocean's specific volume v₀, as a polynomial in ζ."""


# The standard ocean's v₀ and h₀ / p as polynomials in p itself, in m² s⁻² per dbar, to spare the scaling.
_STANDARD_SLOPE = tuple(PASCALS_PER_DBAR * v * PER_PRESSURE**k for k, v in enumerate(STANDARD_OCEAN))
_STANDARD_MEAN_SLOPE = tuple(slope / (k + 1) for k, slope in enumerate(_STANDARD_SLOPE))


@formula
def standard_enthalpy(p: Real) -> Real:
    """Return the standard ocean's enthalpy h₀ in m² s⁻² at `p` dbar, with h₀(0) = 0."""
    return p * horner(p, _STANDARD_MEAN_SLOPE)


def _revert_series(a: float, b: float, c: float, d: float) -> tuple[float, ...]:
    """Return the first four coefficients of x / y as a series in y, given y = a x + b x² + c x³ + d x⁴."""
    return 1 / a, -b / a**3, (2 * b**2 - a * c) / a**5, (5 * a * b * c - a**2 * d - 5 * b**3) / a**7


_FIRST_GUESS = _revert_series(*_STANDARD_MEAN_SLOPE[:4])
_GUESS_SLOPE = tuple((k + 1) * c for k, c in enumerate(_FIRST_GUESS[:3]))


@formula
def standard_pressure(h: Real) -> Real:
    """Return the sea pressure in dbar at which the standard ocean has the enthalpy `h`, in m² s⁻².

    One modified Newton step (McDougall and Wotherspoon 2014). It starts from the reverted series of the
    enthalpy, which unlike Saunders' formula takes no square root and knows of the dynamic height. The series'
    own slope is close enough to find the midpoint, which saves a division.
    """
    p0 = h * horner(h, _FIRST_GUESS)
    f = standard_enthalpy(p0) - h
    p1 = p0 - f * horner(h, _GUESS_SLOPE)
    return p0 - f / horner((p0 + p1) * 0.5, _STANDARD_SLOPE)
