"""PCHIP, the shape-preserving piecewise cubic of Fritsch and Butland (1984), for use inside column loops."""

from xgravdepth.kernel.arrays import Floats
from xgravdepth.kernel.jit.compiler import formula


@formula
def pchip_slopes(x: Floats, y: Floats, n: int, slopes: Floats) -> None:
    """Write to `slopes` the interpolant's derivative at each of the first `n` knots. It is 0 at a local extreme."""
    if n < 3:
        slopes[0] = slopes[n - 1] = (y[1] - y[0]) / (x[1] - x[0]) if n == 2 else 0.0
        return
    for k in range(n - 2):
        h0, h1 = x[k + 1] - x[k], x[k + 2] - x[k + 1]
        rise0, rise1 = y[k + 1] - y[k], y[k + 2] - y[k + 1]
        # The weighted harmonic mean of the two secants, multiplied out to leave one division.
        mean = 3 * (h0 + h1) * rise0 * rise1 / ((2 * h1 + h0) * h0 * rise1 + (h1 + 2 * h0) * h1 * rise0)
        slopes[k + 1] = mean if rise0 * rise1 > 0 else 0.0
    slopes[0] = _end_slope(x, y, 0, 1, 2)
    slopes[n - 1] = _end_slope(x, y, n - 1, n - 2, n - 3)


@formula
def _end_slope(x: Floats, y: Floats, end: int, second: int, third: int) -> float:
    """Return the one-sided three-point slope at an end knot, limited so that the cubic does not overshoot."""
    h0, h1 = x[second] - x[end], x[third] - x[second]
    secant0, secant1 = (y[second] - y[end]) / h0, (y[third] - y[second]) / h1
    slope = ((2 * h0 + h1) * secant0 - h0 * secant1) / (h0 + h1)
    if slope * secant0 <= 0:
        return 0.0
    return 3 * secant0 if secant0 * secant1 < 0 and abs(slope) > 3 * abs(secant0) else slope


@formula
def hermite(y: Floats, slopes: Floats, k: int, width: float, t: float) -> float:
    """Evaluate the cubic Hermite polynomial at the fraction `t` of the way from knot `k` to the next, `width` away."""
    s = 1 - t
    bend = t * s * s * slopes[k] - t * t * s * slopes[k + 1]
    return y[k] + t * t * (3 - 2 * t) * (y[k + 1] - y[k]) + width * bend
