"""Choices that only a whole variable can settle. They are part of the graph, so lazy data give the same result."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import as_strings
from xgravdepth.cf.metadata import Name
from xgravdepth.detect.candidates import ambiguity
from xgravdepth.detect.expressions import TiedCandidates
from xgravdepth.errors import format_names
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import fill_gaps
from xgravdepth.wrappers.apply import Applier
from xgravdepth.wrappers.chunking import ChunkPolicy, is_long_table
from xgravdepth.wrappers.elementwise import Operand, is_chunked
from xgravdepth.wrappers.summaries import combine_summaries, computed_early, content_of, summarize_chunks

# A candidate with less than this share of the fullest one's values is sparse, as bottle samples are beside a CTD's.
_SPARSE_SHARE = 0.25
# Two candidates agree if this share of their common samples is within the tolerance.
_AGREEING_SHARE = 0.99
# No pressure, depth, position or property of the water is as large as this, so such a value is a fill value.
_LARGEST_VALUE = 2e4
_LARGEST_TIME = 1e30


class _PairCounts(NamedTuple):
    """How tied candidates compare within one chunk.

    Attributes
    ----------
    common, agreeing
        For each pair of candidates, how many samples both have, and in how many of those they agree.
    minimum, maximum
        The extremes of each candidate.
    """

    common: Array
    agreeing: Array
    minimum: Array
    maximum: Array


def select_candidate(policy: ChunkPolicy, tied: TiedCandidates, values: Sequence[Operand]) -> xr.Variable:
    """Return a summary that holds the position of the first candidate that is not empty or sparse.

    Computing it raises a `GravDepthError` if another candidate of the same rank has values that disagree.
    """
    if is_chunked(*values):
        policy.require_dask(f"Comparing {format_names(tied.names)}", f"Choosing one with `{tied.role}=` avoids that. ")
    counts = summarize_chunks(policy, partial(_compare_pairs, tolerance=tied.tolerance), *values)
    select = partial(_first_complete, role=tied.role, names=tied.names, units=tied.units, ranks=tied.ranks)
    return computed_early(policy, combine_summaries(select, counts))


def _compare_pairs(*values: Array, tolerance: float) -> _PairCounts:
    is_known = [abs(array) < _LARGEST_VALUE for array in values]
    common, agreeing = np.zeros((2, len(values), len(values)), int)
    with np.errstate(invalid="ignore", over="ignore"):
        for a, b in combinations_with_replacement(range(len(values)), 2):
            both = is_known[a] & is_known[b]
            agree = both if a == b else both & (abs(values[a] - values[b]) <= tolerance)
            common[a, b] = common[b, a] = np.count_nonzero(both)
            agreeing[a, b] = agreeing[b, a] = np.count_nonzero(agree)
    minimum = [array.min(where=known, initial=np.inf) for array, known in zip(values, is_known, strict=True)]
    maximum = [array.max(where=known, initial=-np.inf) for array, known in zip(values, is_known, strict=True)]
    return _PairCounts(common, agreeing, np.array(minimum), np.array(maximum))


def _first_complete(
    chunks: list[_PairCounts], role: str, names: tuple[str, ...], units: tuple[str, ...], ranks: tuple[int, ...]
) -> int:
    common, agreeing, minimum, maximum = map(np.array, zip(*chunks, strict=True))
    common, agreeing = common.sum(axis=0), agreeing.sum(axis=0)
    minimum, maximum = minimum.min(axis=0), maximum.max(axis=0)
    if (minimum < maximum).any():
        # Beside a sensor that varies, one that writes only zeros is dead, and counts as empty.
        is_alive = (minimum != 0) | (maximum != 0)
        common = common * np.outer(is_alive, is_alive)
    complete = np.flatnonzero(common.diagonal() >= _SPARSE_SHARE * common.max())
    equals = [position for position in complete if ranks[position] == ranks[complete[0]]]
    best = max(equals, key=lambda position: common[position, position])
    disagree = agreeing[best, equals] < _AGREEING_SHARE * np.maximum(common[best, equals], 1)
    if common.any() and disagree.any():
        raise ambiguity(role, [names[position] for position in equals], [units[position] for position in equals])
    return int(best)


def option_at(position: Array, *options: Array) -> Array:
    """Return the option at the position that a summary from `select_candidate` holds."""
    return options[content_of(position, int)]


def mostly_positive(applier: Applier, values: Operand) -> Operand:
    """Return the values, negated if most of them are negative.

    Producers put `positive="up"` both on negative pressures and on ordinary ones, so the two signs are tied
    candidates, and all the values are asked.
    """
    policy = applier.chunking
    if is_chunked(values):
        policy.require_dask("A pressure that is positive up", 'For positive values, `positive="down"` avoids that. ')
    sign = combine_summaries(_majority_sign, summarize_chunks(policy, _positive_less_negative, values))
    return applier.elementwise(_times_sign, values, computed_early(policy, sign))


def _positive_less_negative(values: Array) -> int:
    """Count the positive values less the negative ones, without the usual fill values -999 and -9999."""
    positive = (values > 0) & (values < _LARGEST_VALUE)
    negative = (values < 0) & (values > -9e3) & (values != -999)
    return int(np.count_nonzero(positive) - np.count_nonzero(negative))


def _majority_sign(balances: list[int]) -> float:
    return -1.0 if sum(balances) < 0 else 1.0


def _times_sign(values: Array, sign: Array) -> Array:
    return values * content_of(sign, float)


def fill_latitude_gaps(applier: Applier, latitude: Operand, dim: Name, time: Operand, track: Operand) -> xr.Variable:
    """Interpolate the gaps in a latitude along `dim`, in time, and between the fixes of one `track` only.

    A long track is filled block by block, each block with the first and last fixes of all the others.
    """
    if latitude.ndim > 1 or not is_long_table(latitude.size):
        return applier.apply(_fill_gaps, latitude, time, track, core_dim=dim)
    policy = applier.chunking
    if not time.ndim:
        time = policy.arange(dim, latitude.size)
    if policy.is_on_disk:
        # Where platforms take turns, nearly every fix ends a run. In order of time, a few of them are enough.
        end_fixes = summarize_chunks(policy, _earliest_and_latest_fixes, latitude, time, track).compute()
        if _are_in_order_of_time(content_of(end_fixes, list)):
            return applier.apply(_fill_gaps_of_block, latitude, time, track, end_fixes)
    end_fixes = computed_early(policy, summarize_chunks(policy, _end_fixes, latitude, time, track))
    return applier.apply(_fill_gaps_of_block, latitude, time, track, end_fixes)


def _fill_gaps(latitude: Array, time: Array, track: Array) -> Array:
    return fill_gaps(latitude, np.where(abs(time) < _LARGEST_TIME, time, np.nan), _comparable(track))


def _comparable(labels: Array) -> Array:
    return as_strings(labels) if labels.dtype == object else labels


def _end_fixes(*arrays: Array) -> list[Array]:
    """Return the latitude, time and label of the first and last fix of each run of one track within a block."""
    latitude, time, track = np.broadcast_arrays(*arrays)
    fixes = np.flatnonzero((abs(latitude) <= 90) & (abs(time) < _LARGEST_TIME))
    if fixes.size:
        labels = _comparable(track[fixes])
        changes = np.flatnonzero(labels[1:] != labels[:-1])
        fixes = fixes[np.unique(np.concatenate([[0, fixes.size - 1], changes, changes + 1])).astype(int)]
    return [array[fixes] for array in (latitude, time, track)]


def _earliest_and_latest_fixes(*arrays: Array) -> list[Array]:
    """Return those of the `_end_fixes` of a block that have the earliest or the latest time of their track."""
    latitude, time, track = _end_fixes(*arrays)
    if not time.size:
        return [latitude, time, track]
    number = np.unique(_comparable(track), return_inverse=True)[1]
    earliest, latest = np.full(number.max() + 1, time.max()), np.full(number.max() + 1, time.min())
    np.minimum.at(earliest, number, time)
    np.maximum.at(latest, number, time)
    is_kept = (time == earliest[number]) | (time == latest[number])
    return [array[is_kept] for array in (latitude, time, track)]


def _are_in_order_of_time(fixes_of_blocks: list[list[Array]]) -> bool:
    """Return whether the fixes of each track follow each other in time, from block to block."""
    _, time, track = map(np.concatenate, zip(*fixes_of_blocks, strict=True))
    number = np.unique(_comparable(track), return_inverse=True)[1] if track.size else np.zeros(0, int)
    order = np.argsort(number, kind="stable")
    time, number = time[order], number[order]
    return bool(((time[1:] >= time[:-1]) | (number[1:] != number[:-1])).all())


def _fill_gaps_of_block(latitude: Array, time: Array, track: Array, end_fixes: Array) -> Array:
    own = np.broadcast_arrays(latitude, time, track)
    with_others = [np.concatenate(parts) for parts in zip(own, *content_of(end_fixes, list), strict=True)]
    return _fill_gaps(*with_others)[: latitude.size]
