"""A platform's track: fills the gaps in its positions, and splits it into legs down and up."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from xgravdepth.kernel.arrays import Floats, Indices
from xgravdepth.kernel.columns import turns
from xgravdepth.kernel.jit.compiler import run
from xgravdepth.kernel.jit.pointwise import as_numbers, precision, worth_compiling
from xgravdepth.kernel.jit.tiles import Tile, Tiling

Result = TypeVar("Result")

# The work for one sample in a plain Python loop, in conversions from pressure to depth.
_PYTHON_LOOP_COST = 100


def fill_gaps(latitude: ArrayLike, time: ArrayLike, track: ArrayLike) -> Floats:
    """Fill missing latitudes by linear interpolation along the last axis, holding the first and the last fix.

    Parameters
    ----------
    latitude : array_like
        In degrees north. Values beyond ±90° count as missing.
    time : array_like
        Numbers that place the samples. Where one is NaN, the sample's index along the axis is used.
    track : array_like
        A label for each sample. A gap is filled only from samples with the same label.

    Returns
    -------
    ndarray
        float64, in the broadcast shape. A track without any fix stays NaN.
    """
    fixes, all_times, labels = np.broadcast_arrays(latitude, time, track)
    filled = np.array(fixes, float)
    filled[(filled < -90) | (filled > 90)] = np.nan
    for row in np.ndindex(filled.shape[:-1]):
        values, times, label = filled[row], all_times[row], labels[row]
        if not np.isnan(values).any():
            continue
        order = np.argsort(label, kind="stable") if (label[1:] < label[:-1]).any() else None
        label = label if order is None else label[order]
        for start, stop in pairwise([0, *np.flatnonzero(label[1:] != label[:-1]) + 1, label.size]):
            samples = slice(start, stop) if order is None else order[start:stop]
            values[samples] = _fill_track(values[samples], times[samples])
    return filled


def _fill_track(latitude: Floats, time: Floats) -> Floats:
    """Fill the NaNs in one track's latitudes in place, by time where there is one, and otherwise by index."""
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
    """Split a track into legs down, legs up, and the stretches between them, such as a soak or a surface drift.

    Parameters
    ----------
    level : array_like
        The 1-D depth in metres or pressure in dbar, in order of time.
    breaks : array_like of int, optional
        Indices at which a stretch must start. The parts between them are split independently.

    Returns
    -------
    starts : ndarray of int
        The first sample of each stretch. The sample at a turn ends the leg that reaches it.
    directions : ndarray of int
        1 for a leg down, −1 for a leg up, and 0 for a stretch that is no leg.
    """
    z = as_numbers(level)
    z = np.require(z, precision(z), ["C", "A"]).view()
    z.flags.writeable = False  # numba compiles again for each mixture of writable and read-only.
    cuts = np.unique(np.concatenate([[0, z.size], np.clip(breaks, 0, z.size)]).astype(np.int64))
    find_legs = _compiled_if_worthwhile(turns.find_legs, z.size)
    # Guess how many stretches there are. If there are more, the loop still counts them, and is run again.
    found = np.empty((2, 3 * cuts.size + z.size // 64), np.int64)
    count = find_legs(found, z, cuts)
    if count > found.shape[1]:
        found = np.empty((2, count), np.int64)
        find_legs(found, z, cuts)
    return found[0, :count].copy(), found[1, :count].copy()


def count_reversals(level: ArrayLike, cast: ArrayLike | None = None) -> tuple[int, int]:
    """Count the casts that go both down and up through the same water, and those that have any valid level.

    Casts run along the last axis of `level`. If that is ragged, `cast` gives each sample's cast; see `Tiling`.
    """
    z = as_numbers(level)
    tiling, counts = Tiling(z, cast=cast), [(0, 0)]
    count = _compiled_if_worthwhile(turns.count_two_way_casts, math.prod(tiling.shape))

    def work(tile: Tile) -> None:
        counts.append(count(tile.take(z), tile.starts))

    tiling.for_each_tile(work, cost=1)
    return sum(both for both, _ in counts), sum(casts for _, casts in counts)


def _compiled_if_worthwhile(loop: Callable[..., Result], size: int) -> Callable[..., Result]:
    """Return `loop` compiled, or as plain Python for a short track, where that is quicker than loading numba."""
    return partial(run, loop) if worth_compiling(loop, size, _PYTHON_LOOP_COST) else loop
