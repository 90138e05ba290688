"""Divides the samples of a long table among their casts, and cuts it into blocks between casts."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import as_strings
from xgravdepth.cf.metadata import Name
from xgravdepth.cf.ragged import Link
from xgravdepth.detect.expressions import CastKey, Casts
from xgravdepth.errors import GravDepthError, listed
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import legs
from xgravdepth.wrappers.derivations import is_among
from xgravdepth.wrappers.engine import Division, Engine, opened
from xgravdepth.wrappers.moves import checked_ends, checked_index


class _Runs(NamedTuple):
    """Stretches of samples of one cast each. Their number is the cast's row in a result, or −1."""

    lengths: Array
    numbers: Array
    casts: int
    directions: Array | None = None


def divide(
    engine: Engine, casts: Casts, columns: Sequence[xr.Variable], level: xr.Variable | None, counted: bool
) -> Division:
    """`columns` are the keys or the link. They and `level` are loaded if the table is long or `counted`."""
    size = engine.group.sizes[casts.dim] if level is None else level.sizes[casts.dim]
    instances = engine.group.sizes[casts.link.instances] if casts.link else 0
    settings = _Settings(casts.link, casts.keys, casts.direction, size, instances)
    summary = engine.collect(_changes if not (casts.link and casts.link.contiguous) else _as_it_is, *columns)
    levels = [] if level is None else [engine.collect(_as_it_is, level)]
    runs = engine.conclude(partial(_runs, settings), summary, *levels)
    must_count = counted and not (casts.link and level is None)
    if runs.chunks is not None and not (engine.is_on_disk or engine.is_long(size) or must_count):
        place = engine.counting(casts.dim, size)
        return Division(engine.apply(_owners, place, runs, along=casts.dim, result=np.int64), (instances,))
    known = opened(runs, _Runs)
    if not known.casts and size:
        raise GravDepthError(
            f"No sample belongs to a cast by {listed(key.key for key in casts.keys) or 'the turns of the track'}. "
            "Check `direction=`, or name other variables with `casts=`."
        )
    is_lazy = engine.chunks({casts.dim: size}, columns) is not None
    if not is_lazy:
        return Division(
            xr.Variable((casts.dim,), np.repeat(known.numbers, known.lengths)), (known.casts,), None, known.directions
        )
    return _in_blocks(known, casts.dim, engine.block())


class _Settings(NamedTuple):
    link: Link | None
    keys: tuple[CastKey, ...]
    direction: str
    size: int
    instances: int


def _as_it_is(values: Array) -> Array:
    return values


def _changes(*columns: Array) -> tuple[Array, list[Array]]:
    """The length of each run of equal rows, and its row."""
    if not columns:
        return np.zeros(0, int), []
    is_new = np.arange(columns[0].size) == 0
    for column in columns:
        before, after = column[:-1], column[1:]
        is_new[1:] |= (before != after) & ((before == before) | (after == after))
    starts = np.flatnonzero(is_new)
    return np.diff(starts, append=columns[0].size), [column[starts] for column in columns]


def _runs(settings: _Settings, parts: list[Array], levels: list[Array] | None = None) -> _Runs:
    link, keys, direction, size, instances = settings
    if link and link.contiguous:
        ends = checked_ends(np.concatenate(parts), link, size)
        runs = _Runs(np.diff(ends, prepend=0, append=size), np.append(np.arange(instances), -1), instances)
    elif link or keys:
        lengths = np.concatenate([part[0] for part in parts])
        rows = [np.concatenate(column) for column in zip(*(part[1] for part in parts), strict=True)]
        numbers = checked_index(rows[0], link, instances) if link else _numbered(rows, keys)
        runs = _Runs(lengths, numbers, instances or int(numbers.max(initial=-1)) + 1)
    else:
        runs = _Runs(np.array([size]), np.array([0]), 1)
    return runs if levels is None else _legs(runs, np.concatenate(levels), direction)


def _numbered(rows: list[Array], keys: tuple[CastKey, ...]) -> Array:
    """From 0 in the order of the keys, and −1 for a run that is no cast."""
    rows = [as_strings(column) if column.dtype.kind in "OSUT" else column for column in rows]
    finest = next((column for column in rows if (column == column).any()), rows[0])
    is_cast = finest == finest
    for column, key in zip(rows, keys, strict=True):
        is_cast &= ~is_among(column, key.none) & (is_among(column, key.only) | (not key.only))
        if key.is_profile:
            is_cast &= column % 1 != 0.5
    codes = np.column_stack([np.unique(column, return_inverse=True)[1] for column in rows])
    if keys[0].is_profile and _is_zero_a_gap(rows[0], codes):
        is_cast &= rows[0] != 0
    numbers = np.full(len(is_cast), -1)
    numbers[is_cast] = np.unique(codes[is_cast], axis=0, return_inverse=True)[1].ravel()
    return numbers


def _is_zero_a_gap(profile: Array, codes: Array) -> bool:
    """A 0 that follows another profile of its platform lies between two, unless all the profiles are interleaved."""
    follows = (profile[1:] == 0) & (profile[:-1] > 0) & (codes[1:, 1:] == codes[:-1, 1:]).all(axis=1)
    numbered = codes[(profile > 0) & np.append(True, (codes[1:] != codes[:-1]).any(axis=1))]
    return bool(follows.any()) and len(np.unique(numbered, axis=0)) == len(numbered)


def _legs(runs: _Runs, level: Array, direction: str) -> _Runs:
    begins = np.cumsum(runs.lengths) - runs.lengths
    starts, ways = legs(level, begins[np.append(True, runs.numbers[1:] != runs.numbers[:-1])])
    is_cast = np.isin(ways, {"down": [1], "up": [-1], "both": [1, -1]}[direction])
    is_cast &= runs.numbers[np.searchsorted(begins, starts, side="right") - 1] >= 0
    numbers = np.where(is_cast, np.cumsum(is_cast) - 1, -1)
    return _Runs(np.diff(starts, append=level.size), numbers, int(is_cast.sum()), ways[is_cast])


def _owners(place: Array, box: Array) -> Array:
    runs = opened(box, _Runs)
    return np.repeat(runs.numbers, runs.lengths)


def _in_blocks(runs: _Runs, dim: Name, block: int) -> Division:
    """Cut where all the casts so far are complete. Interleaved casts leave no such place, and stay in one block."""
    import dask.array

    # A cast without samples gets an empty run, so that every row has a block.
    idle = np.setdiff1d(np.arange(runs.casts), runs.numbers)
    lengths, numbers = np.append(runs.lengths, np.zeros_like(idle)), np.append(runs.numbers, idle)
    places = np.flatnonzero(numbers >= 0)
    first, last = np.full(runs.casts, len(numbers)), np.zeros(runs.casts, int)
    np.minimum.at(first, numbers[places], places)
    np.maximum.at(last, numbers[places], places)
    appearance = np.argsort(np.argsort(first))
    reach = np.maximum.accumulate(np.where(numbers >= 0, np.append(last, 0)[numbers], 0))
    begins = np.cumsum(lengths) - lengths
    free = places[1:][(reach[places[1:] - 1] < places[1:]) & (lengths[places[1:]] > 0) & (begins[places[1:]] > 0)]
    cuts = np.concatenate([[0], free[np.flatnonzero(np.diff(begins[free] // block, prepend=0))], [len(numbers)]])

    before = np.searchsorted(np.sort(first), cuts)
    local = np.where(numbers >= 0, np.append(appearance, 0)[numbers] - np.repeat(before[:-1], np.diff(cuts)), -1)
    pieces = (dask.array.from_array(array, chunks=(tuple(np.diff(cuts).tolist()),)) for array in (local, lengths))
    chunks = tuple(np.diff(np.append(begins, lengths.sum())[cuts]).tolist())
    owners = dask.array.map_blocks(np.repeat, *pieces, chunks=(chunks,), meta=np.empty(0, np.int64))
    order = None if (appearance == np.arange(runs.casts)).all() else appearance
    return Division(xr.Variable((dim,), owners), tuple(np.diff(before).tolist()), order, runs.directions)
