"""Small formulas that the others are built from."""

import math

import numpy as np

from xgravdepth.kernel.compiler import Real, formula, select

_RADIAN = math.pi / 180
_SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(9))


@formula
def horner(x: Real, coefficients: tuple[Real, ...]) -> Real:
    """The polynomial with these coefficients, the constant one first."""
    total = coefficients[-1]
    for power in range(len(coefficients) - 2, -1, -1):
        total = total * x + coefficients[power]
    return total


@formula
def within(x: Real, low: float, high: float) -> Real:
    """`x`, or NaN where it lies outside the limits."""
    return select((x >= low) & (x <= high), x, np.nan)


@formula
def sin_squared(latitude: Real) -> Real:
    """sin²φ to 1e-13, and NaN beyond the poles. Unlike the C library's sine, a series vectorises."""
    phi = within(latitude, -90.0, 90.0) * _RADIAN
    sine = phi * horner(phi * phi, _SINE_SERIES)
    return sine * sine
