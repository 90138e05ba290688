"""Interpolates casts to given levels from the samples on either side: linearly, by PCHIP, or from the nearer.

`find_brackets` searches the vertical coordinate once, and `interpolate_casts` then uses that for each variable.
"""

from typing import NamedTuple

import numpy as np

from xgravdepth.kernel.arrays import Floats, Indices
from xgravdepth.kernel.columns.ordering import (
    argsort_valid,
    average_repeats,
    find_interval,
    find_valid,
    is_valid,
    length_if_increasing,
    length_if_unbroken,
    longest_cast,
)
from xgravdepth.kernel.columns.pchip import hermite, pchip_slopes
from xgravdepth.kernel.jit.compiler import formula, run
from xgravdepth.kernel.jit.tiles import Tile

# The interpolation rules, as integers that a compiled loop can take.
LINEAR, PCHIP, NEAREST = range(3)

# A sample counts as on a level within this relative distance, which allows for rounding to float32.
LEVEL_TOLERANCE = 2e-7


class Brackets(NamedTuple):
    """Where the new levels fall among the knots of each cast of a tile."""

    x: Floats
    """The vertical coordinate of the samples."""
    knots: Floats
    """Each cast's knots, at the start of its slice. Not filled where the samples are the knots."""
    order: Indices
    """Each cast's samples that have a valid `x`, as indices in the order of the knots."""
    counts: Indices
    """For each cast, the numbers of knots and of such samples. The latter is −1 if the samples are the knots."""
    before: Indices
    """For each cast and level, the knot before the level, or −1."""
    fractions: Floats
    """For each cast and level, the fraction of the way to the next knot; see `_fraction`."""


def find_brackets(tile: Tile, x: Floats, levels: Floats, max_gap: float, first_crossing: bool) -> Brackets:
    """Locate the increasing `levels` among each cast's `x`. See `to_levels` for `max_gap` and `first_crossing`."""
    counts = tile.indices(tile.casts * 2).reshape(tile.casts, 2)
    before = tile.indices(tile.casts * levels.size).reshape(tile.casts, levels.size)
    knots, order = tile.empty(), tile.indices()
    fractions = tile.empty(before.size).reshape(before.shape)
    brackets = Brackets(x, knots, order, counts, before, fractions)
    run(_search_casts, *brackets, tile.starts, levels, max_gap, first_crossing)
    return brackets


def _search_casts(
    all_x: Floats,
    all_knots: Floats,
    all_order: Indices,
    counts: Indices,
    before: Indices,
    fractions: Floats,
    starts: Indices,
    levels: Floats,
    max_gap: float,
    first_crossing: bool,
) -> None:
    """Fill in a `Brackets`, whose fields are the first six arguments."""
    scratch, guesses = np.empty(longest_cast(starts), np.int64), np.empty(levels.size, np.int64)
    for j in range(levels.size):
        guesses[j] = 0
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        x, knots, order = all_x[cast], all_knots[cast], all_order[cast]
        # Find the knots: the samples as they are, the valid ones in their own order, or sorted and averaged.
        n, samples = length_if_increasing(x), -1
        needs_crossings = first_crossing and n < 0
        if needs_crossings:
            n = length_if_unbroken(x)
        if n >= 0:
            knots = x
        elif first_crossing:
            n = samples = find_valid(x, order)
            for k in range(n):
                knots[k] = x[order[k]]
        else:
            samples = argsort_valid(x, order, scratch)
            n = average_repeats(x, x, order[:samples], knots)
        counts[c, 0], counts[c, 1] = n, samples
        # Find the knot before each level. `guesses` still holds the answers for the previous cast.
        if n and needs_crossings:
            _first_crossings(guesses, levels, knots, n)
        else:
            _find_intervals(guesses, levels, knots, n)
        knot_before, t = before[c], fractions[c]
        for j in range(levels.size):
            knot_before[j] = k = guesses[j]
            inside = 0 <= k < n - 1
            t[j] = _fraction(levels[j], knots[np.uint64(k)], knots[np.uint64(k + 1)], max_gap) if inside else np.nan


@formula
def _find_intervals(before: Indices, levels: Floats, x: Floats, n: int) -> None:
    """Update `before` to the knot at or before each level, or −1, among `n` increasing knots.

    Casts resemble each other, so the four knots around the previous cast's answer are tried first.
    """
    k = 0
    for j in range(levels.size):
        level, first = levels[j], np.uint64(max(min(before[j] - 1, n - 4), 0))
        near = x[first : first + np.uint64(4)]
        if n >= 4 and near[0] <= level < near[3]:
            before[j] = k = np.int64(first) + (near[1] <= level) + (near[2] <= level)
        elif n == 0 or level < x[0]:
            before[j] = -1
        else:
            before[j] = k = n - 1 if level >= x[n - 1] else find_interval(x, n, level, k)


@formula
def _fraction(level: float, x0: float, x1: float, max_gap: float) -> float:
    """Return how far `level` lies from `x0` to `x1`, or NaN unless strictly inside a gap of at most `max_gap`."""
    is_bridged = ((level - x0) * (x1 - level) > 0) & (abs(x1 - x0) <= max_gap)
    return (level - x0) / (x1 - x0) if is_bridged else np.nan


@formula
def _first_crossings(before: Indices, levels: Floats, x: Floats, n: int) -> None:
    """Set `before` to the knot at or just before the place where `x`, which is unsorted, first reaches each level.

    The levels reached so far form a range, which widens from knot to knot: `up` and `down` are the next on either side.
    A level that is never reached is put beyond the end of the cast whose `x` is nearer to it.
    """
    up = 0
    for j in range(levels.size):
        before[j] = -1 if abs(levels[j] - x[0]) <= abs(levels[j] - x[n - 1]) else n - 1
        up += levels[j] < x[0]
    down = up - 1
    for k in range(n):
        while up < levels.size and levels[up] <= x[k]:
            before[up] = k if levels[up] == x[k] else k - 1
            up += 1
        while down >= 0 and levels[down] >= x[k]:
            before[down] = k if levels[down] == x[k] else k - 1
            down -= 1


def interpolate_casts(
    out: Floats,
    starts: Indices,
    all_y: Floats,
    all_x: Floats,
    all_knots: Floats,
    all_order: Indices,
    counts: Indices,
    before: Indices,
    fractions: Floats,
    levels: Floats,
    rule: int,
    max_gap: float,
    extend: float,
) -> None:
    """Interpolate one variable to the levels. This is a loop for `run`.

    Parameters
    ----------
    out : ndarray
        Receives the result, with shape (casts, levels).
    starts, all_y : ndarray
        Where each cast starts, and the variable.
    all_x, all_knots, all_order, counts, before, fractions : ndarray
        The fields of a `Brackets`. If it describes a single cast, it is used for all.
    levels : ndarray
        The new levels, increasing.
    rule : int
        `LINEAR`, `PCHIP` or `NEAREST`.
    max_gap, extend : float
        As in `to_levels`.
    """
    capacity = longest_cast(starts) + 1
    # The rows of `scratch` are y at the knots, and for PCHIP the x, y and slope of the knots that have a valid y.
    scratch, ranks, before_kept = np.empty((4, capacity)), np.empty(capacity, np.int64), np.empty(levels.size, np.int64)
    for c in range(starts.size - 1):
        searched = c if len(counts) > 1 else 0
        cast, (n, samples) = slice(starts[searched], starts[searched + 1]), (counts[searched, 0], counts[searched, 1])
        x, y, knot_before = all_x[cast], all_y[starts[c] : starts[c + 1]], before[searched]
        if samples >= 0:  # The samples are not the knots, so put y in the order of the knots.
            order = all_order[cast][:samples]
            if samples == n:
                for k in range(n):
                    scratch[0, k] = y[order[k]]
            else:
                average_repeats(x, y, order, scratch[0])
            x, y = all_knots[cast], scratch[0]
        if rule == PCHIP:  # The slopes need consecutive values, so drop the knots whose y is missing.
            kept = 0
            for k in range(n):
                scratch[1, kept], scratch[2, kept] = x[k], y[k]
                kept += is_valid(y[k])
                ranks[k] = kept - 1
            for j in range(levels.size):
                before_kept[j] = ranks[knot_before[j]] if knot_before[j] >= 0 else -1
            x, y, n, knot_before = scratch[1], scratch[2], kept, before_kept
            pchip_slopes(x, y, n, scratch[3])
        # Most linear levels are done by the quick loop, and the general one runs only if any are left.
        if rule != LINEAR or _fill_between_neighbours(out[c], knot_before, fractions[searched], y):
            _fill_remaining(out[c], levels, knot_before, x, y, scratch[3], n, rule, max_gap, extend)


@formula
def _fill_between_neighbours(out: Floats, before: Indices, fractions: Floats, y: Floats) -> int:
    """Interpolate linearly where both neighbouring knots have a valid `y`. Leave the rest NaN, and count them."""
    unfilled = 0
    for j in range(out.size):
        value = t = fractions[j]
        if not np.isnan(t):
            y0, y1 = y[np.uint64(before[j])], y[np.uint64(before[j] + 1)]
            value = y0 + t * (y1 - y0) if is_valid(y0) & is_valid(y1) else np.nan
        out[j] = value
        unfilled += np.isnan(value)
    return unfilled


@formula
def _fill_remaining(
    out: Floats,
    levels: Floats,
    before: Indices,
    x: Floats,
    y: Floats,
    slopes: Floats,
    n: int,
    rule: int,
    max_gap: float,
    extend: float,
) -> None:
    """Interpolate one cast by any rule, passing over knots whose `y` is missing. `LINEAR` fills only the NaNs in `out`.

    A level that is not inside a bridged gap takes the value of a knot that it equals but for rounding, or of the first
    or last valid knot if that is within `extend`. Otherwise it is NaN.
    """
    a = b = -1  # The knots on either side of the level that have a valid y, or else −1 and n.
    for j in range(levels.size):
        if rule == LINEAR and not np.isnan(out[j]):
            continue
        level, k = levels[j], before[j]
        if not a <= k < b:
            a, b = k, k + 1
            while a >= 0 and not is_valid(y[a]):
                a -= 1
            while b < n and not is_valid(y[b]):
                b += 1
        t = _fraction(level, x[a], x[b], max_gap) if a >= 0 and b < n else np.nan
        if not np.isnan(t):
            if rule == LINEAR:
                out[j] = y[a] + t * (y[b] - y[a])
            elif rule == PCHIP:
                out[j] = hermite(y, slopes, a, x[b] - x[a], t)
            else:
                out[j] = y[a] if t <= 0.5 else y[b]
        elif a >= 0 and abs(level - x[a]) <= LEVEL_TOLERANCE * abs(level) + (extend if b == n else 0.0):
            out[j] = y[a]
        elif b < n and abs(x[b] - level) <= LEVEL_TOLERANCE * abs(level) + (extend if a < 0 else 0.0):
            out[j] = y[b]
        else:
            out[j] = np.nan
