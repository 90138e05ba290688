"""A platform's track: fills the gaps in its fixes, and splits it where it turns."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from xgravdepth.kernel.columns import turns
from xgravdepth.kernel.columns.ordering import Floats, Indices
from xgravdepth.kernel.jit.compiler import run
from xgravdepth.kernel.jit.pointwise import as_numbers, precision, worth_compiling
from xgravdepth.kernel.jit.tiles import Tile, Tiling

Result = TypeVar("Result")

# Of one sample in plain Python, in conversions.
_COST = 100


def fill_gaps(latitude: ArrayLike, time: ArrayLike, track: ArrayLike) -> Floats:
    """Interpolate along the last axis, within each `track`, and hold the first and last fix.

    Samples are placed by `time`, and by their position in the array where that is missing.
    """
    fixes, clock, labels = np.broadcast_arrays(latitude, time, track)
    filled = np.array(fixes, float)
    filled[(filled < -90) | (filled > 90)] = np.nan
    for row in np.ndindex(filled.shape[:-1]):
        values, times, label = filled[row], clock[row], labels[row]
        if not np.isnan(values).any():
            continue
        order = np.argsort(label, kind="stable") if (label[1:] < label[:-1]).any() else None
        label = label if order is None else label[order]
        for start, stop in pairwise([0, *np.flatnonzero(label[1:] != label[:-1]) + 1, label.size]):
            samples = slice(start, stop) if order is None else order[start:stop]
            values[samples] = _fill(values[samples], times[samples])
    return filled


def _fill(latitude: Floats, time: Floats) -> Floats:
    missing = np.isnan(latitude)
    gaps, known = missing.nonzero()[0], (~missing).nonzero()[0]
    if not gaps.size or not known.size:
        return latitude
    fixes = known[np.isfinite(time[known])]
    if fixes.size:
        fixes = fixes[time[fixes].argsort(kind="stable")]
        latitude[gaps] = np.interp(time[gaps], time[fixes], latitude[fixes])
        gaps = gaps[~np.isfinite(time[gaps])]
    if gaps.size:
        latitude[gaps] = np.interp(gaps, known, latitude[known])
    return latitude


def legs(level: ArrayLike, breaks: ArrayLike = ()) -> tuple[Indices, Indices]:
    """The first sample of each stretch of a track, and its direction: 1 down, −1 up, or 0 if it is no leg.

    A stretch also starts at each of the `breaks`, and the parts between them are judged apart. The sample at a
    turn ends the leg that reaches it.
    """
    z = as_numbers(level)
    z = np.require(z, precision(z), ["C", "A"]).view()
    z.flags.writeable = False  # numba compiles again for each mixture of writable and read-only.
    cuts = np.unique(np.concatenate([[0, z.size], np.clip(breaks, 0, z.size)]).astype(np.int64))
    split, room = _runner(turns.split, z.size), 3 * cuts.size + z.size // 64
    while (count := split(found := np.empty((2, room), np.int64), z, cuts)) > room:
        room = count
    return found[0, :count].copy(), found[1, :count].copy()


def count_reversals(level: ArrayLike, cast: ArrayLike | None = None) -> tuple[int, int]:
    """How many casts go both down and up through the same water, and how many have any level at all."""
    z = as_numbers(level)
    tiling, counts = Tiling(z, cast=cast), [(0, 0)]
    count = _runner(turns.tally_reversals, math.prod(tiling.shape))

    def work(tile: Tile) -> None:
        counts.append(count(tile.take(z), tile.starts))

    tiling.each(work, cost=1)
    return sum(both for both, _ in counts), sum(casts for _, casts in counts)


def _runner(loop: Callable[..., Result], size: int) -> Callable[..., Result]:
    """A short track is walked in plain Python, which is quicker than loading numba."""
    return partial(run, loop) if worth_compiling(loop, size, _COST) else loop
