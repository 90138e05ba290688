"""Puts casts on given levels. A way of doing so is one row of `INTERPOLATIONS`."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from xgravdepth.kernel.columns import Floats, Indices, Layout, gather, interval_of, is_value
from xgravdepth.kernel.compiler import allocating, formula, run
from xgravdepth.kernel.pchip import find_slopes, hermite

# A sample stored as float32 is on a level if it is this close, relatively.
_ROUNDING = 2e-7


def to_levels(
    x: ArrayLike,
    y: ArrayLike,
    cast: ArrayLike | None = None,
    *,
    levels: Floats,
    loop: Callable[..., None],
    max_gap: float = np.inf,
    count: int = 0,
) -> Floats:
    """`y` at the distinct `levels` of `x`, along the last axis; see `Layout.of` for ragged casts."""
    layout = Layout.of(x, y, cast=cast, count=count)
    order = np.argsort(levels)
    out = np.empty((layout.starts.size - 1, levels.size))
    arguments = layout.longest, levels[order], float(max_gap), layout.flatten(x), layout.flatten(y)
    layout.share(lambda casts, starts: run(loop, out[casts], starts, *arguments), cost=2)
    if (np.diff(order) < 0).any():
        out = out[:, np.argsort(order)]
    return out.reshape(*layout.casts_shape, levels.size)


@allocating
def _bin_edges(levels: Floats) -> Floats:
    """Halfway between rising levels, and as far beyond the first and the last."""
    middles = (levels[1:] + levels[:-1]) / 2
    return np.concatenate((2 * levels[:1] - middles[:1], middles, 2 * levels[-1:] - middles[-1:]))


@formula
def _fill(out: Floats, levels: Floats, max_gap: float, x: Floats, y: Floats, n: int, slopes: Floats | None) -> None:
    k = 0
    for j in range(levels.size):
        level, out[j] = levels[j], np.nan
        slack = _ROUNDING * abs(level)
        if n and x[0] - slack <= level <= x[n - 1] + slack:
            k = interval_of(x, n, level, k)
            if k + 1 < n and x[k] < level and x[k + 1] - x[k] <= max_gap:
                width = x[k + 1] - x[k]
                t = (level - x[k]) / width
                out[j] = y[k] + t * (y[k + 1] - y[k]) if slopes is None else hermite(y, slopes, k, width, t)
            elif level - x[k] <= slack:
                out[j] = y[k]
            elif k + 1 < n and x[k + 1] - level <= slack:
                out[j] = y[k + 1]


@formula
def _is_clean(x: Floats, y: Floats) -> bool:
    """Complete and rising, as most casts are: then they need no copy."""
    faults = 0
    for i in range(x.size - 1):
        faults += ~((x[i] < x[i + 1]) & is_value(x[i + 1] + y[i + 1]))
    return x.size > 0 and faults == 0 and is_value(x[0] + y[0])


def _linear(out: Floats, starts: Indices, longest: int, levels: Floats, max_gap: float, X: Floats, Y: Floats) -> None:
    knots = np.empty((3, longest + 1))
    for c in range(starts.size - 1):
        x, y = X[starts[c] : starts[c + 1]], Y[starts[c] : starts[c + 1]]
        if _is_clean(x, y):
            _fill(out[c], levels, max_gap, x, y, x.size, None)
        else:
            _fill(out[c], levels, max_gap, knots[0], knots[1], gather(x, y, y, knots), None)


def _pchip(out: Floats, starts: Indices, longest: int, levels: Floats, max_gap: float, X: Floats, Y: Floats) -> None:
    knots = np.empty((3, longest + 1))
    for c in range(starts.size - 1):
        x, y = X[starts[c] : starts[c + 1]], Y[starts[c] : starts[c + 1]]
        n = gather(x, y, y, knots)
        find_slopes(knots[0], knots[1], n, knots[2])
        _fill(out[c], levels, max_gap, knots[0], knots[1], n, knots[2])


def _bin(out: Floats, starts: Indices, longest: int, levels: Floats, max_gap: float, X: Floats, Y: Floats) -> None:
    """The mean of the samples from each level's upper edge to just above its lower one."""
    edges, counts = _bin_edges(levels), np.empty(levels.size)
    for c in range(starts.size - 1):
        out[c], counts[:], k = 0.0, 0.0, 0
        for i in range(starts[c], starts[c + 1]):
            if edges[0] <= X[i] < edges[-1] and is_value(Y[i]):
                if not edges[k] <= X[i] < edges[k + 1]:
                    k = interval_of(edges, edges.size, X[i], k)
                out[c, k] += Y[i]
                counts[k] += 1
        for k in range(levels.size):
            out[c, k] = out[c, k] / counts[k] if counts[k] else np.nan


INTERPOLATIONS: dict[str, Callable[..., None]] = {"linear": _linear, "pchip": _pchip, "bin": _bin}
