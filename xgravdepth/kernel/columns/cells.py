"""Regrids casts to target cells, by binning samples or by conservative remapping of source cells.

Each method has a search of the vertical coordinate, done once, and a loop that uses it for each variable. `edges`
are the increasing edges of the target cells. A variable is averaged, or added up if `is_sum` is true.
"""

import numpy as np

from xgravdepth.kernel.arrays import Floats, Indices
from xgravdepth.kernel.columns.ordering import argsort_valid, find_interval, find_valid, is_valid, longest_cast
from xgravdepth.kernel.jit.compiler import formula, run
from xgravdepth.kernel.jit.tiles import Tile


def midpoint_edges(levels: Floats) -> Floats:
    """Return cell edges halfway between increasing levels, and equally far beyond both ends. One level gives NaN."""
    if levels.size < 2:
        return np.full(levels.size + 1, np.nan)
    middles = (levels[1:] + levels[:-1]) / 2
    return np.concatenate((2 * levels[:1] - middles[:1], middles, 2 * levels[-1:] - middles[-1:]))


@formula
def _find_cell(edges: Floats, x: float, previous: int) -> int:
    """Return the cell that holds `x`, or else the nearest. The `previous` cell and the next are tried first."""
    k = np.uint64(previous)
    if edges[k] <= x < edges[k + np.uint64(1)]:
        return previous
    if previous + 2 < edges.size and edges[previous + 1] <= x < edges[previous + 2]:
        return previous + 1
    return find_interval(edges, edges.size - 1, x, previous)


def find_bins(tile: Tile, x: Floats, edges: Floats) -> Indices:
    """Return each sample's bin, or −1 if it is in none. A bin includes its lesser edge, and not the greater."""
    bins = tile.indices()
    run(_find_bins, bins, x, edges)
    return bins


def _find_bins(bins: Indices, x: Floats, edges: Floats) -> None:
    k = 0
    for i in range(x.size):
        bins[i] = -1
        if edges[0] <= x[i] < edges[-1]:
            bins[i] = k = _find_cell(edges, x[i], k)


def fill_bins(out: Floats, starts: Indices, all_y: Floats, all_bins: Indices, is_sum: bool) -> None:
    """Fill `out`, of shape (casts, bins), with the mean or sum of the valid samples in each bin.

    `all_bins` comes from `find_bins`. If it describes a single cast, it is used for all.
    """
    counts = np.empty(out.shape[1])
    for c in range(starts.size - 1):
        y, totals, bins = (
            all_y[starts[c] : starts[c + 1]],
            out[c],
            all_bins[starts[c] if all_bins.size == all_y.size else 0 :],
        )
        totals[:], counts[:] = 0.0, 0.0
        for i in range(y.size):
            if bins[i] >= 0 and is_valid(y[i]):
                totals[np.uint64(bins[i])] += y[i]
                counts[np.uint64(bins[i])] += 1
        _normalise(totals, counts, is_sum)


@formula
def _normalise(totals: Floats, weights: Floats, is_sum: bool) -> None:
    """Turn totals into means, unless they are sums. A cell that received nothing becomes NaN."""
    for j in range(totals.size):
        totals[j] = totals[j] / (1.0 if is_sum else weights[j]) if weights[j] > 0 else np.nan


def find_overlaps(
    tile: Tile, x: Floats, cells: list[Floats], edges: Floats, keep_order: bool
) -> tuple[Indices, Floats, Floats]:
    """Locate each sample's source cell among the target cells.

    Parameters
    ----------
    tile : Tile
        The casts.
    x : ndarray
        The vertical coordinate of the samples.
    cells : list of ndarray
        The two edges of each source cell, in either order. If it is empty, edges lie halfway between samples.
    edges : ndarray
        The edges of the target cells.
    keep_order : bool
        Whether a sample's neighbours are those in the stored order, and not those in order of `x`.

    Returns
    -------
    first : ndarray of int
        The first target cell that each source cell meets, or −1 for none.
    low, high : ndarray
        The lesser and the greater edge of each source cell.
    """
    first, low, high = tile.indices(), tile.empty(), tile.empty()
    if not cells:
        run(_midpoint_cells, low, high, tile.starts, x, keep_order)
    run(_find_overlaps, first, low, high, x, *(cells or (low, high)), edges)
    return first, low, high


def _midpoint_cells(
    all_start_edges: Floats, all_end_edges: Floats, starts: Indices, all_x: Floats, keep_order: bool
) -> None:
    """Give each sample a cell that reaches halfway to its neighbours. The end cells stop at the end samples."""
    work = np.empty((2, longest_cast(starts)), np.int64)
    order, scratch = work[0], work[1]
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        x, start_edge, end_edge = all_x[cast], all_start_edges[cast], all_end_edges[cast]
        n = find_valid(x, order) if keep_order else argsort_valid(x, order, scratch)
        edge = x[order[0]] if n else 0.0
        for k in range(n):
            i, following = np.uint64(order[k]), np.uint64(order[min(k + 1, n - 1)])
            start_edge[i] = edge
            end_edge[i] = edge = (x[i] + x[following]) / 2


def _find_overlaps(
    first: Indices, low: Floats, high: Floats, x: Floats, edge_a: Floats, edge_b: Floats, edges: Floats
) -> None:
    """Fill `first`, `low` and `high`, which `find_overlaps` describes."""
    k = 0
    for i in range(x.size):
        # A cell with one known edge is taken to lie all at that edge.
        a, b = edge_a[i] if is_valid(edge_a[i]) else edge_b[i], edge_b[i] if is_valid(edge_b[i]) else edge_a[i]
        a, b = min(a, b), max(a, b)
        first[i], low[i], high[i] = -1, a, b
        if is_valid(x[i]) and is_valid(a) and b >= edges[0] and a <= edges[-1]:
            first[i] = k = _find_cell(edges, a, k)


def fill_conservatively(
    out: Floats,
    starts: Indices,
    all_y: Floats,
    all_first: Indices,
    all_low: Floats,
    all_high: Floats,
    edges: Floats,
    is_sum: bool,
) -> None:
    """Fill `out`, of shape (casts, target cells), so that each cast keeps its integral.

    A mean is weighted by the overlap of the cells. A sum is shared among the target cells in proportion to it.
    `all_first`, `all_low` and `all_high` come from `find_overlaps`. If they describe a single cast, they serve all.
    """
    covered = np.empty(out.shape[1])
    for c in range(starts.size - 1):
        y, totals, start = all_y[starts[c] : starts[c + 1]], out[c], starts[c] if all_first.size == all_y.size else 0
        first, low, high = all_first[start:], all_low[start:], all_high[start:]
        totals[:], covered[:] = 0.0, 0.0
        for i in range(y.size):
            if first[i] < 0 or not is_valid(y[i]):
                continue
            j, a, b = first[i], low[i], high[i]
            if a == b and is_sum:  # The sum in a cell without thickness goes whole to one target cell.
                totals[j] += y[i]
                covered[j] += 1
                continue
            per_unit = y[i] / (b - a) if is_sum else y[i]
            while j < totals.size and edges[j] < b:
                overlap = min(b, edges[j + 1]) - max(a, edges[j])
                totals[j] += overlap * per_unit
                covered[j] += overlap
                j += 1
        _normalise(totals, covered, is_sum)
