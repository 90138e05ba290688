"""Choices that only a whole variable can settle. They are part of the graph, so lazy data give the same result."""

from functools import partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import as_strings
from xgravdepth.cf.metadata import Name
from xgravdepth.detect.candidates import ambiguity
from xgravdepth.detect.expressions import TiedCandidates
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import fill_gaps
from xgravdepth.wrappers.engine import Engine, opened

# A rival with less than this share of the fullest one's values is sparse.
_SPARSE = 0.25
_AGREEING = 0.99


class _Contest(NamedTuple):
    role: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    ranks: tuple[int, ...]


def winner(engine: Engine, tied_candidates: TiedCandidates, values: list[xr.Variable]) -> xr.Variable:
    """The place of the first rival that is not empty or sparse. Another of its rank has to agree with it."""
    counts = engine.collect(partial(_compared, tolerance=tied_candidates.tolerance), *values)
    contest = _Contest(tied_candidates.role, tied_candidates.names, tied_candidates.units, tied_candidates.ranks)
    return engine.settled(engine.conclude(partial(_decided, contest), counts))


def _compared(*values: Array, tolerance: float) -> tuple[Array, Array]:
    """For each pair, how many samples both have, and how many of those agree. For each rival, its extremes."""
    known = [abs(array) < 2e4 for array in values]
    counts = np.zeros((len(values), len(values), 2), int)
    with np.errstate(invalid="ignore", over="ignore"):
        for a, b in combinations_with_replacement(range(len(values)), 2):
            both = known[a] & known[b]
            agree = both if a == b else both & (abs(values[a] - values[b]) <= tolerance)
            counts[a, b] = counts[b, a] = np.count_nonzero(both), np.count_nonzero(agree)
    pairs = zip(values, known, strict=True)
    return counts, np.array([(v.min(where=has, initial=np.inf), v.max(where=has, initial=-np.inf)) for v, has in pairs])


def _decided(contest: _Contest, parts: list[tuple[Array, Array]]) -> int:
    counts, extremes = map(np.array, zip(*parts, strict=True))
    shared, agreeing = np.moveaxis(counts.sum(axis=0), -1, 0)
    least, most = extremes[..., 0].min(axis=0), extremes[..., 1].max(axis=0)
    if (least < most).any():  # Beside a sensor that varies, one that writes only zeros is dead.
        is_alive = (least != 0) | (most != 0)
        shared = shared * np.outer(is_alive, is_alive)
    full = np.flatnonzero(shared.diagonal() >= _SPARSE * shared.max())
    equals = [place for place in full if contest.ranks[place] == contest.ranks[full[0]]]
    best = max(equals, key=lambda place: shared[place, place])
    if shared.any() and any(agreeing[best, other] < _AGREEING * max(shared[best, other], 1) for other in equals):
        raise ambiguity(contest.role, *([texts[place] for place in equals] for texts in (contest.names, contest.units)))
    return int(best)


def picked(place: Array, *options: Array) -> Array:
    return options[opened(place, int)]


def oriented(engine: Engine, values: xr.Variable) -> xr.Variable:
    sign = engine.settled(engine.conclude(_usual_sign, engine.collect(_balance, values)))
    return engine.apply(_times, values, sign)


def _balance(values: Array) -> int:
    above, below = (values > 0) & (values < 2e4), (values < 0) & (values > -9e3) & (values != -999)
    return int(np.count_nonzero(above) - np.count_nonzero(below))


def _usual_sign(parts: list[int]) -> float:
    return -1.0 if sum(parts) < 0 else 1.0


def _times(values: Array, sign: Array) -> Array:
    return values * opened(sign, float)


def filled(engine: Engine, values: xr.Variable, dim: Name, time: xr.Variable, track: xr.Variable) -> xr.Variable:
    """A long track is filled block by block, each with the first and last fixes of all the others."""
    if values.ndim > 1 or not engine.is_long(values.size):
        return engine.apply(_filled, values, time, track, along=dim)
    time = time if time.ndim else engine.counting(dim, values.size)
    return engine.apply(
        _filled_among, values, time, track, engine.settled(engine.collect(_end_fixes, values, time, track))
    )


def _filled(latitude: Array, time: Array, labels: Array) -> Array:
    return fill_gaps(
        latitude, np.where(abs(time) < 1e30, time, np.nan), as_strings(labels) if labels.dtype == object else labels
    )


def _end_fixes(*arrays: Array) -> list[Array]:
    latitude, time, labels = np.broadcast_arrays(*arrays)
    fixes = np.flatnonzero((abs(latitude) <= 90) & (abs(time) < 1e30))
    names = as_strings(labels[fixes]) if labels.dtype == object else labels[fixes]
    is_change = np.flatnonzero(names[1:] != names[:-1])
    fixes = (
        fixes[np.unique(np.concatenate([[0, fixes.size - 1], is_change, is_change + 1])).astype(int)]
        if fixes.size
        else fixes
    )
    return [array[fixes] for array in (latitude, time, labels)]


def _filled_among(latitude: Array, time: Array, labels: Array, box: Array) -> Array:
    ends = opened(box, list)
    own = np.broadcast_arrays(latitude, time, labels)
    return _filled(*(np.concatenate(column) for column in zip(own, *ends, strict=True)))[: latitude.size]
