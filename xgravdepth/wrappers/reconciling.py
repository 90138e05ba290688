"""Choices that only a whole variable can settle. They are part of the graph, so lazy data give the same result."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.detect.candidates import ambiguity
from xgravdepth.detect.expressions import TiedCandidates
from xgravdepth.errors import format_names
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.apply import Applier
from xgravdepth.wrappers.chunking import ChunkPolicy
from xgravdepth.wrappers.elementwise import Operand, is_chunked
from xgravdepth.wrappers.summaries import combine_summaries, computed_early, content_of, summarize_chunks

# A candidate with less than this share of the fullest one's values is sparse, as bottle samples are beside a CTD's.
_SPARSE_SHARE = 0.25
# Two candidates agree if this share of their common samples is within the tolerance.
_AGREEING_SHARE = 0.99
# No pressure, depth, position or property of the water is as large as this, so such a value is a fill value.
_LARGEST_VALUE = 2e4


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
