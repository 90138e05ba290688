"""Conservative and potential temperature from the Gibbs function g of seawater (IAPWS SR7-09 and R13-08).

g is a polynomial in x = √(S_A / (40 · 35.16504 / 35)), y = t / 40 and ζ = p / 10⁴, with Absolute Salinity S_A in
g kg⁻¹, temperature t in °C and sea pressure p in dbar. Two equations give Θ:

    ∂g/∂t (S_A, θ, 0) = ∂g/∂t (S_A, t, p)          the potential temperature θ keeps the sample's entropy
    Θ = (g − (273.15 + θ) ∂g/∂t) / cₚ⁰             at (S_A, θ, 0)
"""

import numpy as np

from xgravdepth.kernel.arithmetic import horner
from xgravdepth.kernel.jit.compiler import Real, formula
from xgravdepth.kernel.teos10.specvol import PER_PRESSURE, PER_SALINITY, PER_TEMPERATURE

# _Gj[k] multiplies yʲ ζᵏ times 1, x², x³ and so on, in J kg⁻¹. The terms in x² ln x, and those in pressure
# but not in temperature, cancel from both equations.
# fmt: off
_G0 = (
    (101.342743139674, 1416.27648484197, -2432.14662381794, 2025.80115603697, -1091.66841042967,
     374.60123787784, -48.5891069025409),
)
_G1 = (
    (5.90578347909402, 168.072408311545, -493.407510141682, 543.835333000098, -196.028306689776, 36.7571622995805),
    (-270.983805184062, 729.116529735046, -175.292041186547, -22.6683558512829),
    (776.153611613101, -343.956902961561, 83.1923927801819),
    (-196.51255088122, 124.687671116248, -29.483064349429),
    (28.9796526294175, -31.656964386073),
    (-2.13290083518327, 7.04658803315449),
)
_G2 = (
    (-12357.785933039, 880.031352997204, -43.0664675978042, -68.5572509204491),
    (1455.0364540468, -860.764303783977, 383.058066002476),
    (-756.558385769359, 337.409530269367, -54.1917262517112),
    (273.479662323528, -178.314556207638, 25.6398487389914),
    (-55.5604063817218, 44.2040358308),
    (4.34420671917197, -7.92001547211682),
)
_G3 = (
    (736.741204151612, -225.267649263401, -10.0227370861875, 49.3667694856254),
    (-672.50778314507, 694.244814133268, -460.319931801257),
    (499.360390819152, -204.889641964903),
    (-239.545330654412, 113.561697840594),
    (48.8012518593872, -11.1282734326413),
    (-1.66307106208905,),
)
_G4 = (
    (-148.185936433658, 91.4260447751259, 0.875600661808945, -17.1397577419788),
    (397.968445406972, -297.728741987187, 234.565187611355),
    (-301.815380621876, 74.726141138756),
    (152.196371733841, -36.4872919001588),
    (-26.3748377232802,),
)
_G5 = (
    (58.0259125842571, -21.6603240875311, 0.0, 2.49697009569508),
    (-194.618310617595,),
    (120.520654902025,),
    (-55.2723052340152,),
    (6.48190668077221,),
)
_G6 = (
    (-18.9843846514172, 2.13016970847183),
    (63.5113936641785,),
    (-22.2897317140459,),
    (8.17060541818112,),
)
_G7 = (
    (3.05081646487967,),
    (-9.63108119393062,),
)
# fmt: on

_HEAT_CAPACITY = 3991.86795711963  # cₚ⁰, in J kg⁻¹ K⁻¹.
_ZERO_CELSIUS = 273.15 * PER_TEMPERATURE


@formula
def _salinity_polynomial(x: Real, coefficients: tuple[float, ...]) -> Real:
    """Evaluate c₀ + c₁ x² + c₂ x³ + ..., which has no term in x."""
    return coefficients[0] + x * x * horner(x, coefficients[1:])


@formula
def _gibbs_at_surface(x: Real) -> tuple[Real, ...]:
    """Return the coefficients of g at zero pressure, as a polynomial in y."""
    s = _salinity_polynomial
    return s(x, _G0[0]), s(x, _G1[0]), s(x, _G2[0]), s(x, _G3[0]), s(x, _G4[0]), s(x, _G5[0]), s(x, _G6[0]), _G7[0][0]


@formula
def _gibbs_at_pressure(g: tuple[Real, ...], x: Real, zeta: Real) -> tuple[Real, ...]:
    """Return the coefficients in y at ζ, from those at the surface. The constant term is unused, so not updated."""
    h, s = horner, _salinity_polynomial
    # fmt: off
    return (
        g[0],
        h(zeta, (g[1], s(x, _G1[1]), s(x, _G1[2]), s(x, _G1[3]), s(x, _G1[4]), s(x, _G1[5]))),
        h(zeta, (g[2], s(x, _G2[1]), s(x, _G2[2]), s(x, _G2[3]), s(x, _G2[4]), s(x, _G2[5]))),
        h(zeta, (g[3], s(x, _G3[1]), s(x, _G3[2]), s(x, _G3[3]), s(x, _G3[4]), _G3[5][0])),
        h(zeta, (g[4], s(x, _G4[1]), s(x, _G4[2]), s(x, _G4[3]), _G4[4][0])),
        h(zeta, (g[5], _G5[1][0], _G5[2][0], _G5[3][0], _G5[4][0])),
        h(zeta, (g[6], _G6[1][0], _G6[2][0], _G6[3][0])),
        h(zeta, (g[7], _G7[1][0])),
    )
    # fmt: on


@formula
def _slope(g: tuple[Real, ...], y: Real) -> Real:
    """Return ∂g/∂y, which is −40 times the entropy."""
    return horner(y, (g[1], 2 * g[2], 3 * g[3], 4 * g[4], 5 * g[5], 6 * g[6], 7 * g[7]))


@formula
def _curvature(g: tuple[Real, ...], y: Real) -> Real:
    """Return ∂²g/∂y²."""
    return horner(y, (2 * g[2], 6 * g[3], 12 * g[4], 20 * g[5], 30 * g[6], 42 * g[7]))


@formula
def _conservative(g: tuple[Real, ...], y: Real, slope: Real) -> Real:
    """Return Θ = (g − (273.15 + θ) ∂g/∂t) / cₚ⁰ in °C, where `y` is θ / 40 and `slope` is ∂g/∂y."""
    return (horner(y, g) - (_ZERO_CELSIUS + y) * slope) * (1 / _HEAT_CAPACITY)


@formula
def conservative_from_potential(absolute_salinity: Real, theta: Real) -> Real:
    """Return Conservative Temperature from potential temperature, both in °C."""
    g, y = _gibbs_at_surface(np.sqrt(absolute_salinity * PER_SALINITY)), theta * PER_TEMPERATURE
    return _conservative(g, y, _slope(g, y))


@formula
def conservative_from_in_situ(absolute_salinity: Real, t: Real, p: Real) -> Real:
    """Return Conservative Temperature from in-situ temperature `t`, both in °C, at `p` dbar.

    Newton's method seeks the θ that has the sample's entropy at the surface. Given that entropy, Θ is stationary
    in θ. So one step, plus an estimate of what a second would change, is good to 1e-11 K.
    """
    x, y = np.sqrt(absolute_salinity * PER_SALINITY), t * PER_TEMPERATURE
    g = _gibbs_at_surface(x)
    slope = _slope(_gibbs_at_pressure(g, x, p * PER_PRESSURE), y)
    y = y - (_slope(g, y) - slope) / _curvature(g, y)
    residual = _slope(g, y) - slope
    return _conservative(g, y, slope) - residual * residual / (2 * _HEAT_CAPACITY * _curvature(g, y))


@formula
def temperature_at_reference(absolute_salinity: Real, t: Real, p: Real, reference: float) -> Real:
    """Return the temperature in °C of water at `t` °C and `p` dbar, after an adiabatic move to `reference` dbar.

    Newton's method seeks the temperature that has the sample's entropy there. Three steps are good to 1e-11 K.
    """
    x, y = np.sqrt(absolute_salinity * PER_SALINITY), t * PER_TEMPERATURE
    surface = _gibbs_at_surface(x)
    slope = _slope(_gibbs_at_pressure(surface, x, p * PER_PRESSURE), y)
    g = _gibbs_at_pressure(surface, x, reference * PER_PRESSURE)
    for _ in range(3):
        y = y - (_slope(g, y) - slope) / _curvature(g, y)
    return y / PER_TEMPERATURE


@formula
def potential_from_conservative(absolute_salinity: Real, conservative: Real) -> Real:
    """Return potential temperature from Conservative Temperature, both in °C, by three steps of Newton's method."""
    g, y = _gibbs_at_surface(np.sqrt(absolute_salinity * PER_SALINITY)), conservative * PER_TEMPERATURE
    for _ in range(3):
        derivative = -(_ZERO_CELSIUS + y) * _curvature(g, y) * (1 / _HEAT_CAPACITY)  # ∂Θ/∂y
        y = y - (_conservative(g, y, _slope(g, y)) - conservative) / derivative
    return y / PER_TEMPERATURE
