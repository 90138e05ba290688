"""A cast's values at given levels, from the samples on either side: linear, cubic or the nearer one."""

from typing import NamedTuple

import numpy as np

from xgravdepth.kernel.columns.ordering import (
    Floats,
    Indices,
    find_values,
    interval_of,
    is_value,
    longest,
    merge_repeats,
    sort_values,
    tidy_length,
)
from xgravdepth.kernel.columns.pchip import find_slopes, hermite
from xgravdepth.kernel.jit.compiler import formula, run
from xgravdepth.kernel.jit.tiles import Tile

LINEAR, PCHIP, NEAREST = range(3)

# A sample stored as float32 is on a level if it is this close, relatively.
ROUNDING = 2e-7


class Brackets(NamedTuple):
    """Where the levels fall in each cast. The knots are its distinct `x` in order."""

    x: Floats
    knots: Floats
    order: Indices
    """The samples that have an `x`, in the order of the knots."""
    counts: Indices
    """For each cast, how many knots and how many such samples; the latter is −1 if the samples are the knots."""
    before: Indices
    """For each cast and level, the knot before the level, or −1."""
    fractions: Floats
    """And the fraction of the way to the next knot, or NaN unless the level lies inside a gap that may be bridged."""


def find_brackets(tile: Tile, x: Floats, levels: Floats, max_gap: float, first_crossing: bool) -> Brackets:
    counts, before = (tile.indices(tile.casts * size).reshape(tile.casts, size) for size in (2, levels.size))
    brackets = Brackets(x, tile.empty(), tile.indices(), counts, before, tile.empty(before.size).reshape(before.shape))
    run(_search, *brackets, tile.starts, levels, max_gap, first_crossing)
    return brackets


def _search(
    X: Floats,
    KNOTS: Floats,
    ORDER: Indices,
    counts: Indices,
    before: Indices,
    fractions: Floats,
    starts: Indices,
    levels: Floats,
    max_gap: float,
    first_crossing: bool,
) -> None:
    spare, guesses = np.empty(longest(starts), np.int64), np.empty(levels.size, np.int64)
    for j in range(levels.size):
        guesses[j] = 0
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        x, knots, order = X[cast], KNOTS[cast], ORDER[cast]
        n, samples = tidy_length(x), -1
        if n >= 0:
            knots = x
        elif first_crossing:
            n = samples = find_values(x, order)
            for k in range(n):
                knots[k] = x[order[k]]
        else:
            samples = sort_values(x, order, spare)
            n = merge_repeats(x, x, order[:samples], knots)
        counts[c, 0], counts[c, 1] = n, samples
        if n and first_crossing and samples >= 0:
            _first_crossings(guesses, levels, knots, n)
        else:
            _intervals(guesses, levels, knots, n)
        where, t = before[c], fractions[c]
        for j in range(levels.size):
            where[j] = k = guesses[j]
            inside = 0 <= k < n - 1
            t[j] = _fraction(levels[j], knots[np.uint64(k)], knots[np.uint64(k + 1)], max_gap) if inside else np.nan


@formula
def _intervals(before: Indices, levels: Floats, x: Floats, n: int) -> None:
    """Casts resemble each other, so a level is first sought around where it was in the last."""
    k = 0
    for j in range(levels.size):
        level, first = levels[j], np.uint64(max(min(before[j] - 1, n - 4), 0))
        near = x[first : first + np.uint64(4)]
        if n >= 4 and near[0] <= level < near[3]:
            before[j] = k = np.int64(first) + (near[1] <= level) + (near[2] <= level)
        elif n == 0 or level < x[0]:
            before[j] = -1
        else:
            before[j] = k = n - 1 if level >= x[n - 1] else interval_of(x, n, level, k)


@formula
def _fraction(level: float, one: float, other: float, max_gap: float) -> float:
    bridged = ((level - one) * (other - level) > 0) & (abs(other - one) <= max_gap)
    return (level - one) / (other - one) if bridged else np.nan


@formula
def _first_crossings(before: Indices, levels: Floats, x: Floats, n: int) -> None:
    """The levels that the cast has reached form a range, which widens on the way down."""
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


def sample(
    out: Floats,
    starts: Indices,
    Y: Floats,
    X: Floats,
    KNOTS: Floats,
    ORDER: Indices,
    counts: Indices,
    before: Indices,
    fractions: Floats,
    levels: Floats,
    rule: int,
    max_gap: float,
    extend: float,
) -> None:
    """Fill a row of `out` for each cast. Brackets for a single cast serve all."""
    room = longest(starts) + 1
    work, ranks, moved = np.empty((4, room)), np.empty(room, np.int64), np.empty(levels.size, np.int64)
    for c in range(starts.size - 1):
        b = c if len(counts) > 1 else 0
        cast, (n, samples) = slice(starts[b], starts[b + 1]), (counts[b, 0], counts[b, 1])
        x, y, where = X[cast], Y[starts[c] : starts[c + 1]], before[b]
        if samples >= 0:
            order = ORDER[cast][:samples]
            if samples == n:
                for k in range(n):
                    work[0, k] = y[order[k]]
            else:
                merge_repeats(x, y, order, work[0])
            x, y = KNOTS[cast], work[0]
        if rule == PCHIP:  # Its slopes need the knots without the gaps.
            kept = 0
            for k in range(n):
                work[1, kept], work[2, kept] = x[k], y[k]
                kept += is_value(y[k])
                ranks[k] = kept - 1
            for j in range(levels.size):
                moved[j] = ranks[where[j]] if where[j] >= 0 else -1
            x, y, n, where = work[1], work[2], kept, moved
            find_slopes(x, y, n, work[3])
        if rule != LINEAR or _fill_plainly(out[c], where, fractions[b], y):
            _fill(out[c], levels, where, x, y, work[3], n, rule, max_gap, extend)


@formula
def _fill_plainly(out: Floats, before: Indices, fractions: Floats, y: Floats) -> int:
    """The line between neighbouring knots, where both have a value. Counts the other levels, which are left NaN."""
    left = 0
    for j in range(out.size):
        value = t = fractions[j]
        if not np.isnan(t):
            one, other = y[np.uint64(before[j])], y[np.uint64(before[j] + 1)]
            value = one + t * (other - one) if is_value(one) & is_value(other) else np.nan
        out[j] = value
        left += np.isnan(value)
    return left


@formula
def _fill(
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
    a = b = -1  # The knots on either side of the level that have a value, or else −1 and n.
    for j in range(levels.size):
        if rule == LINEAR and not np.isnan(out[j]):
            continue
        level, k = levels[j], before[j]
        if not a <= k < b:
            a, b = k, k + 1
            while a >= 0 and not is_value(y[a]):
                a -= 1
            while b < n and not is_value(y[b]):
                b += 1
        t = _fraction(level, x[a], x[b], max_gap) if a >= 0 and b < n else np.nan
        if not np.isnan(t):
            if rule == LINEAR:
                out[j] = y[a] + t * (y[b] - y[a])
            elif rule == PCHIP:
                out[j] = hermite(y, slopes, a, x[b] - x[a], t)
            else:
                out[j] = y[a] if t <= 0.5 else y[b]
        elif a >= 0 and abs(level - x[a]) <= ROUNDING * abs(level) + (extend if b == n else 0.0):
            out[j] = y[a]
        elif b < n and abs(x[b] - level) <= ROUNDING * abs(level) + (extend if a < 0 else 0.0):
            out[j] = y[b]
        else:
            out[j] = np.nan
