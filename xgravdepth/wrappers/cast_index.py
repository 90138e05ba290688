"""Assigns the samples of a table or ragged array to their casts, and cuts a long one into blocks between casts."""

from collections.abc import Sequence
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
from xgravdepth.wrappers.cast_numbers import end_levels, number_casts
from xgravdepth.wrappers.elementwise import Operand, is_chunked, variables_in
from xgravdepth.wrappers.reindexing import checked_ends, checked_index
from xgravdepth.wrappers.summaries import combine_summaries, content_of, summarize_chunks

_LEG_DIRECTIONS = {"down": [1], "up": [-1], "both": [1, -1]}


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
    runs = _summarize_runs(policy, casts, keys, levels, profile_levels, size)

    # A ragged array says how many casts it has, unless they are split further.
    must_count = count and (link is None or levels is not None)
    if is_chunked(runs) and not (policy.is_on_disk or chunking.is_long_table(size) or must_count):
        cast_ids = applier.apply(_expand_runs, policy.arange(casts.dim, size), runs, core_dim=casts.dim, dtype=np.int64)
        return CastIndex(cast_ids, (instance_count,))
    return _index_of_known_runs(policy, casts, content_of(runs, _Runs), size, variables_in(keys))


def _summarize_runs(
    policy: chunking.ChunkPolicy,
    casts: Casts,
    keys: Sequence[Operand],
    levels: Operand | None,
    profile_levels: Operand | None,
    size: int,
) -> xr.Variable:
    link = casts.link
    instance_count = policy.group.sizes[link.instances] if link else 0
    of_chunk = np.asarray if link and link.contiguous else _runs_of_equal_rows
    of_keys = partial(_runs_from_keys, link=link, keys=casts.keys, size=size, instance_count=instance_count)
    if profile_levels is not None:
        runs = combine_summaries(of_keys, summarize_chunks(policy, _runs_with_levels, profile_levels, *keys))
    else:
        runs = combine_summaries(of_keys, summarize_chunks(policy, of_chunk, *keys))
    if levels is None:
        return runs
    all_levels = summarize_chunks(policy, np.asarray, levels)
    return combine_summaries(partial(_split_into_legs, direction=casts.direction), runs, all_levels)


def _index_of_known_runs(
    policy: chunking.ChunkPolicy, casts: Casts, runs: _Runs, size: int, keys: Sequence[xr.Variable]
) -> CastIndex:
    if size and not runs.cast_count:
        raise GravDepthError(
            "No sample belongs to a cast by "
            f"{format_names(key.key for key in casts.keys) or 'the turns of the track'}. "
            "Check `direction=`, or name other variables with `casts=`."
        )
    if policy.chunks_for({casts.dim: size}, keys) is not None:
        return _index_in_blocks(runs, casts.dim)
    cast_ids = xr.Variable((casts.dim,), np.repeat(runs.cast_ids, runs.lengths))
    return CastIndex(cast_ids, (runs.cast_count,), directions=runs.directions)


def _runs_of_equal_rows(*columns: Array) -> tuple[Array, list[Array]]:
    """Return the length of each run of rows that are equal in all columns, and each column's value in each run."""
    if not columns:
        return np.zeros(0, int), []
    starts_run = np.arange(columns[0].size) == 0
    for column in columns:
        before, after = column[:-1], column[1:]
        both_missing = (before != before) & (after != after)
        starts_run[1:] |= (before != after) & ~both_missing
    starts = np.flatnonzero(starts_run)
    return np.diff(starts, append=columns[0].size), [column[starts] for column in columns]


def _runs_with_levels(levels: Array, *columns: Array) -> tuple[Array, list[Array]]:
    """Return what `_runs_of_equal_rows` does, with the first and the last level of each run as two more columns."""
    lengths, values = _runs_of_equal_rows(*columns)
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
