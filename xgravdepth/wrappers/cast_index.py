"""Assigns the samples of a table or ragged array to their casts, and cuts a long one into blocks between casts."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.cf.metadata import Name
from xgravdepth.cf.ragged import RaggedLink
from xgravdepth.detect.expressions import CastKey, Casts
from xgravdepth.errors import GravDepthError, format_names
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import legs
from xgravdepth.wrappers import chunking, dask_layers
from xgravdepth.wrappers.apply import Applier, CastIndex
from xgravdepth.wrappers.cast_numbers import depends_on_order, end_levels, number_casts
from xgravdepth.wrappers.elementwise import Operand, is_chunked, variables_in
from xgravdepth.wrappers.interleaved import DistinctRows, can_shuffle, distinct_rows, shuffled_index
from xgravdepth.wrappers.reindexing import checked_ends, checked_index
from xgravdepth.wrappers.spilling import spilled
from xgravdepth.wrappers.summaries import combine_summaries, content_of, summarize_chunks

_LEG_DIRECTIONS = {"down": [1], "up": [-1], "both": [1, -1]}
# Runs of fewer samples than this, on average, are too many to keep if the same casts come again and again.
_SHORT_RUN = 100


class _TooManyRunsError(Exception):
    """A block shows that the casts are interleaved, so that the runs of the table would fill the memory."""


class _Runs(NamedTuple):
    """The casts of a table as runs of consecutive samples, which take far less memory than an id for each sample.

    Attributes
    ----------
    lengths, cast_ids
        The number of samples in each run, and its cast, or −1 for none. A cast may have several runs.
    cast_count
        The number of casts.
    directions
        1 for each cast that goes down and −1 for one that goes up, if the casts are the legs of a track.
    """

    lengths: Array
    cast_ids: Array
    cast_count: int
    directions: Array | None = None


def build_cast_index(
    applier: Applier,
    casts: Casts,
    keys: Sequence[Operand],
    levels: Operand | None,
    profile_levels: Operand | None,
    count: bool,
) -> CastIndex:
    """Return which cast each sample belongs to.

    Parameters
    ----------
    applier
        Applies functions to the group's variables.
    casts
        What tells the casts apart.
    keys
        The values of `casts.link`, or else of each of `casts.keys`.
    levels
        The values of `casts.turns`, if the track is split where it turns.
    profile_levels
        The levels that tell legs from turns, if the casts have profile numbers.
    count
        Whether the number of casts must be known now, as it must for the shape of a regridded variable.

    Notes
    -----
    Lazy keys and levels are loaded if the casts must be counted, or the table is too long for one chunk.
    """
    policy, link = applier.chunking, casts.link
    policy.require_dask(f"Working on casts that share the dimension `{casts.dim}`")
    size = policy.group.sizes[casts.dim] if levels is None else levels.sizes[casts.dim]
    instance_count = policy.group.sizes[link.instances] if link else 0
    if can_shuffle(policy, size) and is_chunked(*keys) and levels is None and not (link and link.contiguous):
        return _index_of_file(applier, casts, keys, profile_levels, size)
    runs = _summarize_runs(policy, casts, keys, levels, profile_levels, size)

    # A ragged array says how many casts it has, unless they are split further.
    must_count = count and (link is None or levels is not None)
    if is_chunked(runs) and not (policy.is_on_disk or chunking.is_long_table(size) or must_count):
        cast_ids = applier.apply(_expand_runs, policy.arange(casts.dim, size), runs, core_dim=casts.dim, dtype=np.int64)
        return CastIndex(cast_ids, (instance_count,))
    return _index_of_known_runs(applier, casts, content_of(runs, _Runs), size, variables_in(keys))


def _index_of_file(
    applier: Applier, casts: Casts, keys: Sequence[Operand], profile_levels: Operand | None, size: int
) -> CastIndex:
    """Index a file's table by its runs, which is quickest, or by its distinct rows if the runs are too many."""
    summarize = partial(_summarize_runs, applier.chunking, casts, keys, None, profile_levels, size)
    try:
        runs = content_of(summarize(only_if_few=True), _Runs)
    except _TooManyRunsError:
        if index := _index_of_distinct_rows(applier, casts, keys, has_profile_numbers=profile_levels is not None):
            return index
        runs = content_of(summarize(), _Runs)
    return _index_of_known_runs(applier, casts, runs, size, variables_in(keys))


def _index_of_distinct_rows(
    applier: Applier, casts: Casts, keys: Sequence[Operand], has_profile_numbers: bool
) -> CastIndex | None:
    """Number the casts by the distinct rows of their keys. Return None if their numbers depend on the rows' order."""
    rows = DistinctRows()
    row_of_sample = spilled(applier.apply(rows.add, *keys, dtype=np.int64))
    if casts.link:
        cast_count = applier.chunking.group.sizes[casts.link.instances]
        cast_of_row = checked_index(rows.columns[0], casts.link, cast_count)
    elif has_profile_numbers and depends_on_order(rows.columns, casts.keys, rows.recurs):
        return None
    else:
        cast_of_row = number_casts(rows.columns, casts.keys, ())
        cast_count = int(cast_of_row.max()) + 1
    _require_casts(casts, cast_count)
    numbers = applier.apply(partial(np.take, cast_of_row), row_of_sample, dtype=np.int64)
    return shuffled_index(applier, numbers, _cast_lengths(_Runs(rows.sample_counts, cast_of_row, cast_count)))


def _cast_lengths(runs: _Runs) -> Array:
    """Return the number of samples in each cast."""
    return np.bincount(runs.cast_ids + 1, runs.lengths, minlength=runs.cast_count + 1)[1:].astype(int)


def _summarize_runs(
    policy: chunking.ChunkPolicy,
    casts: Casts,
    keys: Sequence[Operand],
    levels: Operand | None,
    profile_levels: Operand | None,
    size: int,
    only_if_few: bool = False,
) -> xr.Variable:
    """Return a summary that holds the `_Runs`. With `only_if_few`, computing it may raise `_TooManyRunsError`."""
    link = casts.link
    instance_count = policy.group.sizes[link.instances] if link else 0
    find_runs = partial(_runs_of_equal_rows, only_if_few=only_if_few)
    of_chunk: Callable[..., object] = np.asarray if link and link.contiguous else find_runs
    of_keys = partial(_runs_from_keys, link=link, keys=casts.keys, size=size, instance_count=instance_count)
    if profile_levels is not None:
        of_chunk = partial(_runs_with_levels, only_if_few=only_if_few)
        runs = combine_summaries(of_keys, summarize_chunks(policy, of_chunk, profile_levels, *keys))
    else:
        runs = combine_summaries(of_keys, summarize_chunks(policy, of_chunk, *keys))
    if levels is None:
        return runs
    all_levels = summarize_chunks(policy, np.asarray, levels)
    return combine_summaries(partial(_split_into_legs, direction=casts.direction), runs, all_levels)


def _index_of_known_runs(
    applier: Applier, casts: Casts, runs: _Runs, size: int, keys: Sequence[xr.Variable]
) -> CastIndex:
    if size:
        _require_casts(casts, runs.cast_count)
    if applier.chunking.chunks_for({casts.dim: size}, keys) is None:
        cast_ids = xr.Variable((casts.dim,), np.repeat(runs.cast_ids, runs.lengths))
        return CastIndex(cast_ids, (runs.cast_count,), directions=runs.directions)
    index = _index_in_blocks(runs, casts.dim)
    if can_shuffle(applier.chunking, size) and _leave_too_long_a_block(runs, index.cast_ids.chunksizes[casts.dim]):
        numbers = dask_layers.repeat_runs(runs.cast_ids, runs.lengths, _cuts_between_runs(runs.lengths))
        return shuffled_index(applier, xr.Variable((casts.dim,), numbers), _cast_lengths(runs))
    return index


def _leave_too_long_a_block(runs: _Runs, block_lengths: tuple[int, ...]) -> bool:
    """Return whether casts are interleaved, so that a block is much longer than its longest cast requires."""
    cast_lengths, of_casts = _cast_lengths(runs), runs.cast_ids[runs.cast_ids >= 0]
    are_interleaved = np.count_nonzero(np.diff(of_casts, prepend=-1)) > np.count_nonzero(cast_lengths)
    return bool(are_interleaved and max(block_lengths) > 2 * chunking.BLOCK + cast_lengths.max())


def _cuts_between_runs(lengths: Array) -> Array:
    """Return the runs at which blocks begin if they need not hold whole casts, and lastly the number of runs."""
    blocks = (np.cumsum(lengths) - lengths) // chunking.BLOCK
    return np.append(np.flatnonzero(np.diff(blocks, prepend=-1)), lengths.size)


def _require_casts(casts: Casts, cast_count: int) -> None:
    if not cast_count:
        raise GravDepthError(
            "No sample belongs to a cast by "
            f"{format_names(key.key for key in casts.keys) or 'the turns of the track'}. "
            "Check `direction=`, or name other variables with `casts=`."
        )


def _runs_of_equal_rows(*columns: Array, only_if_few: bool) -> tuple[Array, list[Array]]:
    """Return the length of each run of rows that are equal in all columns, and each column's value in each run."""
    if not columns:
        return np.zeros(0, int), []
    starts_run = np.arange(columns[0].size) == 0
    for column in columns:
        before, after = column[:-1], column[1:]
        both_missing = (before != before) & (after != after)
        starts_run[1:] |= (before != after) & ~both_missing
    starts = np.flatnonzero(starts_run)
    values = [column[starts] for column in columns]
    if only_if_few and _are_too_many(values, columns[0].size):
        raise _TooManyRunsError
    return np.diff(starts, append=columns[0].size), values


def _are_too_many(runs: list[Array], size: int) -> bool:
    """Return whether the runs of a block of `size` samples are those of interleaved casts, given their keys' values."""
    count = runs[0].size
    if count * _SHORT_RUN < max(size, chunking.BLOCK):
        return False
    # A table that is sorted by level may have so many casts that none comes twice in a block.
    return 2 * count > size or count > 2 * distinct_rows(runs)[0][0].size


def _runs_with_levels(levels: Array, *columns: Array, only_if_few: bool) -> tuple[Array, list[Array]]:
    """Return what `_runs_of_equal_rows` does, with the first and the last level of each run as two more columns."""
    lengths, values = _runs_of_equal_rows(*columns, only_if_few=only_if_few)
    return lengths, [*values, *end_levels(levels, levels, np.cumsum(lengths) - lengths)]


def _runs_from_keys(
    chunks: list[Array], link: RaggedLink | None, keys: tuple[CastKey, ...], size: int, instance_count: int
) -> _Runs:
    """Join the summaries of all chunks: a ragged array's counts, or else the runs of equal rows."""
    if link and link.contiguous:
        ends = checked_ends(np.concatenate(chunks), link, size)
        return _Runs(np.diff(ends, prepend=0, append=size), np.append(np.arange(instance_count), -1), instance_count)
    if not (link or keys):
        return _Runs(np.array([size]), np.array([0]), 1)
    lengths = np.concatenate([lengths for lengths, _ in chunks])
    columns = [np.concatenate(column) for column in zip(*(values for _, values in chunks), strict=True)]
    if link:
        cast_ids = checked_index(columns[0], link, instance_count)
    else:
        cast_ids = number_casts(columns[: len(keys)], keys, columns[len(keys) :])
    return _Runs(lengths, cast_ids, instance_count or int(cast_ids.max(initial=-1)) + 1)


def _split_into_legs(runs: _Runs, level_chunks: list[Array], direction: str) -> _Runs:
    """Split the runs where the levels turn. Each leg in the wanted direction becomes a cast."""
    levels = np.concatenate(level_chunks)
    run_starts = np.cumsum(runs.lengths) - runs.lengths
    starts_cast = np.append(True, runs.cast_ids[1:] != runs.cast_ids[:-1])
    leg_starts, directions = legs(levels, run_starts[starts_cast])
    is_cast = np.isin(directions, _LEG_DIRECTIONS[direction])
    is_cast &= runs.cast_ids[np.searchsorted(run_starts, leg_starts, side="right") - 1] >= 0
    cast_ids = np.where(is_cast, np.cumsum(is_cast) - 1, -1)
    return _Runs(np.diff(leg_starts, append=levels.size), cast_ids, int(is_cast.sum()), directions[is_cast])


def _expand_runs(positions: Array, summary: Array) -> Array:
    """Return the cast of each sample. `positions` only gives the result its dimension."""
    runs = content_of(summary, _Runs)
    return np.repeat(runs.cast_ids, runs.lengths)


def _index_in_blocks(runs: _Runs, dim: Name) -> CastIndex:
    """Cut the samples into blocks of whole casts. Interleaved casts leave no place to cut, and stay in one block."""
    # A cast without samples gets an empty run, so that it has a block for its row of the result.
    empty_casts = np.setdiff1d(np.arange(runs.cast_count), runs.cast_ids)
    lengths = np.append(runs.lengths, np.zeros_like(empty_casts))
    cast_ids = np.append(runs.cast_ids, empty_casts)

    runs_of_casts = np.flatnonzero(cast_ids >= 0)
    first_run, last_run = np.full(runs.cast_count, len(cast_ids)), np.zeros(runs.cast_count, int)
    np.minimum.at(first_run, cast_ids[runs_of_casts], runs_of_casts)
    np.maximum.at(last_run, cast_ids[runs_of_casts], runs_of_casts)
    cuts = _cuts_between_casts(lengths, cast_ids, last_run)

    # Each block numbers its own casts from 0, in the order in which they appear.
    appearance = np.argsort(np.argsort(first_run))
    casts_before_cut = np.searchsorted(np.sort(first_run), cuts)
    casts_before_block = np.repeat(casts_before_cut[:-1], np.diff(cuts))
    local_ids = np.where(cast_ids >= 0, np.append(appearance, 0)[cast_ids] - casts_before_block, -1)
    return CastIndex(
        xr.Variable((dim,), dask_layers.repeat_runs(local_ids, lengths, cuts)),
        counts=tuple(np.diff(casts_before_cut).tolist()),
        order=None if (appearance == np.arange(runs.cast_count)).all() else appearance,
        global_ids=xr.Variable((dim,), dask_layers.repeat_runs(cast_ids, lengths, cuts)),
        directions=runs.directions,
    )


def _cuts_between_casts(lengths: Array, cast_ids: Array, last_run: Array) -> Array:
    """Return the runs at which blocks begin, about `BLOCK` samples apart, and lastly the number of runs."""
    starts = np.cumsum(lengths) - lengths
    # For each run, the last run of any cast that has begun by then.
    open_until = np.maximum.accumulate(np.where(cast_ids >= 0, np.append(last_run, 0)[cast_ids], 0))
    later = np.flatnonzero(cast_ids >= 0)[1:]
    possible = later[(open_until[later - 1] < later) & (lengths[later] > 0) & (starts[later] > 0)]
    first_in_block = np.flatnonzero(np.diff(starts[possible] // chunking.BLOCK, prepend=0))
    return np.concatenate([[0], possible[first_in_block], [len(cast_ids)]])
