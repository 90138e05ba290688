"""Numbers the casts of a table by its keys, and tells the legs of a track from the turns between them."""

from collections.abc import Sequence

import numpy as np

from xgravdepth.cf.decoding import as_strings
from xgravdepth.detect.expressions import CastKey
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.derivations import is_among

# A stretch of a track is a leg if it covers this share of a typical cast, and at least so many metres or dbar.
_LEG_SHARE, _SHORTEST_LEG = 0.5, 5.0


def number_casts(columns: list[Array], keys: tuple[CastKey, ...], ends: Sequence[Array]) -> Array:
    """Number the distinct rows from 0, in the order of the keys. A row that is of no cast gets −1.

    Parameters
    ----------
    columns, keys
        The keys, and the value of each in every run of equal rows. The end of a chunk may cut a run in two.
    ends
        The first and the last level of each run, if there are profile numbers. Without them every number is a cast.
    """
    columns = [as_strings(column) if column.dtype.kind in "OSUT" else column for column in columns]
    is_cast = _names_a_cast(columns, keys)
    codes = np.column_stack([np.unique(column, return_inverse=True)[1] for column in columns])

    if ends and is_cast.any():
        # The SOCIB glider toolbox numbers the turn between profiles 3 and 4 as 3.5. Others number a climb so.
        is_half = np.any([column % 1 == 0.5 for column, key in zip(columns, keys, strict=True) if key.is_profile], 0)
        is_zero = _is_recurring_zero(columns[0], codes) if keys[0].is_profile else np.zeros_like(is_cast)
        starts_stretch = np.append(True, (codes[1:] != codes[:-1]).any(axis=1))
        is_cast &= ~_is_turn(is_half | is_zero, is_cast, starts_stretch, ends)
        # Legs that share the number 0 are still separate casts.
        codes = np.column_stack([codes, np.where(is_zero, np.cumsum(starts_stretch), 0)])

    cast_ids = np.full(len(is_cast), -1)
    cast_ids[is_cast] = np.unique(codes[is_cast], axis=0, return_inverse=True)[1].ravel()
    return cast_ids


def depends_on_order(columns: list[Array], keys: tuple[CastKey, ...], recurs: Array) -> bool:
    """Return whether `number_casts` needs all the runs of a table with profile numbers, and not only its distinct rows.

    It does if some numbers may mean turns. `recurs` says which of the distinct rows are known to have several runs.
    """
    has_halves = any((column % 1 == 0.5).any() for column, key in zip(columns, keys, strict=True) if key.is_profile)
    zero_may_recur = keys[0].is_profile and (columns[0] == 0).any() and not recurs[columns[0] > 0].any()
    return bool(has_halves or zero_may_recur)


def _names_a_cast(columns: list[Array], keys: tuple[CastKey, ...]) -> Array:
    """Return which rows have a value of the finest key, and no value that a convention gives to samples of no cast."""
    finest = next((column for column in columns if (column == column).any()), columns[0])
    is_cast = finest == finest
    for column, key in zip(columns, keys, strict=True):
        is_cast &= ~is_among(column, key.none)
        if key.only:
            is_cast &= is_among(column, key.only)
    return np.asarray(is_cast)


def end_levels(first: Array, last: Array, starts: Array) -> tuple[Array, Array]:
    """Return the first valid value of `first`, and the last of `last`, in the stretches that begin at `starts`.

    The two arrays are NaN in the same places. A stretch without a valid value gets NaN.
    """
    valid = np.flatnonzero(~np.isnan(first))
    if not valid.size:
        return np.full(starts.size, np.nan), np.full(starts.size, np.nan)
    begin = np.searchsorted(valid, starts)
    end = np.append(begin, valid.size)[1:]
    at_begin, at_end = first[valid[np.minimum(begin, valid.size - 1)]], last[valid[end - 1]]
    return np.where(begin < end, at_begin, np.nan), np.where(begin < end, at_end, np.nan)


def is_leg(distances: Array, of_casts: Array) -> Array:
    """Return which stretches of a track are legs, by their vertical distance from end to end and that of its casts."""
    known = of_casts[~np.isnan(of_casts)]
    typical = np.median(known) if known.size else 0.0
    return distances >= max(_LEG_SHARE * typical, _SHORTEST_LEG)


def _is_turn(may_be_turn: Array, is_cast: Array, starts_stretch: Array, ends: Sequence[Array]) -> Array:
    """Return which of the runs that may lie between two legs do so, by their levels.

    If most of them are legs, the producer numbers legs in that way, and the short ones are legs too.
    """
    starts = np.flatnonzero(starts_stretch)
    first, last = end_levels(ends[0], ends[1], starts)
    distances = abs(last - first)
    in_question, certain = (may_be_turn & is_cast)[starts], (~may_be_turn & is_cast)[starts]
    is_short = in_question & ~is_leg(distances, distances[certain])
    if 2 * is_short.sum() < in_question.sum():
        return np.zeros_like(is_cast)
    return is_short[np.cumsum(starts_stretch) - 1]


def _is_recurring_zero(profile: Array, codes: Array) -> Array:
    """Return where the profile number is a 0 that stands between other profiles, as it does in pyglider's files.

    It does if it follows another profile of the same platform, unless the profiles are interleaved, so that every
    number recurs. `codes` has a row for each run and a column for each key, that of `profile` first.
    """
    same_platform = (codes[1:, 1:] == codes[:-1, 1:]).all(axis=1)
    follows_a_profile = (profile[1:] == 0) & (profile[:-1] > 0) & same_platform
    differs_from_previous = np.append(True, (codes[1:] != codes[:-1]).any(axis=1))
    numbered = codes[(profile > 0) & differs_from_previous]
    recurs = follows_a_profile.any() and len(np.unique(numbered, axis=0)) == len(numbered)
    return np.asarray((profile == 0) & recurs)
