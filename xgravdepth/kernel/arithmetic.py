"""Small formulas that the others are built from."""

import numpy as np

from xgravdepth.kernel.jit.compiler import Real, formula, select

# sin φ / φ in powers of φ², for φ in degrees up to 90: the sine's Chebyshev series, cut after degree 13.
_SINE_SERIES = (
    0.01745329251993673,
    -8.860961556710273e-07,
    1.3496016191232148e-11,
    -9.78838248324279e-17,
    4.1411954932316215e-22,
    -1.1456537546475676e-27,
    2.1427027208070756e-33,
)


@formula
def horner(x: Real, coefficients: tuple[Real, ...]) -> Real:
    """Evaluate c₀ + c₁ x + c₂ x² + ... by Horner's rule, for `coefficients` (c₀, c₁, c₂, ...)."""
    total = coefficients[-1]
    for power in range(len(coefficients) - 2, -1, -1):
        total = total * x + coefficients[power]
    return total


@formula
def within(x: Real, low: float, high: float) -> Real:
    """Return `x` where it lies from `low` to `high` inclusive, and NaN elsewhere."""
    return select((x >= low) & (x <= high), x, np.nan)


@formula
def sin_squared(latitude: Real) -> Real:
    """Return sin²φ to 1e-13 for a latitude in degrees, and NaN beyond the poles.

    It uses a series because, unlike the C library's sine, that vectorises.
    """
    phi = within(latitude, -90.0, 90.0)
    sine = phi * horner(phi * phi, _SINE_SERIES)
    return sine * sine
