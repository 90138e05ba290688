"""A cast's means or sums over target cells: of the samples in each, or of the source cells that overlap it."""

import numpy as np

from xgravdepth.kernel.columns.ordering import Floats, Indices, find_values, interval_of, is_value, longest, sort_values
from xgravdepth.kernel.jit.compiler import formula, run
from xgravdepth.kernel.jit.tiles import Tile


def halfway(levels: Floats) -> Floats:
    """Edges between rising levels, and as far beyond the first and the last."""
    if levels.size < 2:
        return np.full(levels.size + 1, np.nan)
    middles = (levels[1:] + levels[:-1]) / 2
    return np.concatenate((2 * levels[:1] - middles[:1], middles, 2 * levels[-1:] - middles[-1:]))


@formula
def _cell_of(edges: Floats, x: float, last: int) -> int:
    """The cell that holds `x`, or else the nearest. As a rule it is that of the last sample, or the next."""
    k = np.uint64(last)
    if edges[k] <= x < edges[k + np.uint64(1)]:
        return last
    if last + 2 < edges.size and edges[last + 1] <= x < edges[last + 2]:
        return last + 1
    return interval_of(edges, edges.size - 1, x, last)


def find_bins(tile: Tile, x: Floats, edges: Floats) -> Indices:
    """The bin of each sample, or −1. A bin includes its lesser edge, and not the greater."""
    run(_find_bins, bins := tile.indices(), x, edges)
    return bins


def _find_bins(bins: Indices, x: Floats, edges: Floats) -> None:
    k = 0
    for i in range(x.size):
        bins[i] = -1
        if edges[0] <= x[i] < edges[-1]:
            bins[i] = k = _cell_of(edges, x[i], k)


def fill_bins(out: Floats, starts: Indices, Y: Floats, BINS: Indices, summed: bool) -> None:
    """Fill a row of `out` for each cast. Bins for a single cast serve all."""
    counts = np.empty(out.shape[1])
    for c in range(starts.size - 1):
        y, totals, bins = Y[starts[c] : starts[c + 1]], out[c], BINS[starts[c] if BINS.size == Y.size else 0 :]
        totals[:], counts[:] = 0.0, 0.0
        for i in range(y.size):
            if bins[i] >= 0 and is_value(y[i]):
                totals[np.uint64(bins[i])] += y[i]
                counts[np.uint64(bins[i])] += 1
        _finish(totals, counts, summed)


@formula
def _finish(totals: Floats, weights: Floats, summed: bool) -> None:
    for j in range(totals.size):
        totals[j] = totals[j] / (1.0 if summed else weights[j]) if weights[j] > 0 else np.nan


def find_overlaps(
    tile: Tile, x: Floats, cells: list[Floats], edges: Floats, in_order: bool
) -> tuple[Indices, Floats, Floats]:
    """For each sample, the first target cell that its own cell meets, or −1, and its lesser and greater edge."""
    first, low, high = tile.indices(), tile.empty(), tile.empty()
    if not cells:
        run(_cells_around, low, high, tile.starts, x, in_order)
    run(_find_overlaps, first, low, high, x, *(cells or (low, high)), edges)
    return first, low, high


def _cells_around(ONE: Floats, OTHER: Floats, starts: Indices, X: Floats, in_order: bool) -> None:
    """Halfway between the samples, and no further than the first and the last."""
    work = np.empty((2, longest(starts)), np.int64)
    order, spare = work[0], work[1]
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        x, one, other = X[cast], ONE[cast], OTHER[cast]
        n = find_values(x, order) if in_order else sort_values(x, order, spare)
        edge = x[order[0]] if n else 0.0
        for k in range(n):
            i, following = np.uint64(order[k]), np.uint64(order[min(k + 1, n - 1)])
            one[i] = edge
            other[i] = edge = (x[i] + x[following]) / 2


def _find_overlaps(
    first: Indices, low: Floats, high: Floats, x: Floats, one: Floats, other: Floats, edges: Floats
) -> None:
    k = 0
    for i in range(x.size):
        # A cell with one known edge is taken to lie all at that edge.
        a, b = one[i] if is_value(one[i]) else other[i], other[i] if is_value(other[i]) else one[i]
        a, b = min(a, b), max(a, b)
        first[i], low[i], high[i] = -1, a, b
        if is_value(x[i]) and is_value(a) and b >= edges[0] and a <= edges[-1]:
            first[i] = k = _cell_of(edges, a, k)


def share_out(
    out: Floats, starts: Indices, Y: Floats, FIRST: Indices, LOW: Floats, HIGH: Floats, edges: Floats, summed: bool
) -> None:
    """Fill a row of `out` for each cast. Overlaps for a single cast serve all."""
    covered = np.empty(out.shape[1])
    for c in range(starts.size - 1):
        y, totals, start = Y[starts[c] : starts[c + 1]], out[c], starts[c] if FIRST.size == Y.size else 0
        first, low, high = FIRST[start:], LOW[start:], HIGH[start:]
        totals[:], covered[:] = 0.0, 0.0
        for i in range(y.size):
            if first[i] < 0 or not is_value(y[i]):
                continue
            j, a, b = first[i], low[i], high[i]
            if a == b and summed:
                totals[j] += y[i]
                covered[j] += 1
                continue
            density = y[i] / (b - a) if summed else y[i]
            while j < totals.size and edges[j] < b:
                overlap = min(b, edges[j + 1]) - max(a, edges[j])
                totals[j] += overlap * density
                covered[j] += overlap
                j += 1
        _finish(totals, covered, summed)
