"""Fills the gaps in the latitude of a track, block by block where the track is long."""

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import as_strings
from xgravdepth.cf.metadata import Name
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import fill_gaps
from xgravdepth.wrappers.apply import Applier
from xgravdepth.wrappers.chunking import is_long_table
from xgravdepth.wrappers.elementwise import Operand, is_chunked
from xgravdepth.wrappers.summaries import combine_summaries, computed_early, content_of, summarize_chunks

_LARGEST_TIME = 1e30  # A larger one is a fill value.


def fill_latitude_gaps(applier: Applier, latitude: Operand, dim: Name, time: Operand, track: Operand) -> xr.Variable:
    """Interpolate the gaps in a latitude along `dim`, in time, and between the fixes of one `track` only.

    A long table is filled block by block, each block with the earliest and latest fixes of all the others. That is
    enough unless the blocks overlap in time, as in a table that is sorted by level. Then every fix is needed.
    """
    if latitude.ndim > 1 or not is_long_table(latitude.size):
        return applier.apply(_fill_gaps, latitude, time, track, core_dim=dim)
    policy = applier.chunking
    if not time.ndim:
        time = policy.arange(dim, latitude.size)
    shared = computed_early(policy, summarize_chunks(policy, _earliest_and_latest, latitude, time, track))
    blocks_overlap = combine_summaries(_overlap_in_time, shared)
    if is_chunked(blocks_overlap):
        shared = summarize_chunks(policy, _fixes_to_share, latitude, time, track, blocks_overlap)
    elif content_of(blocks_overlap, bool):
        return applier.apply(_fill_gaps, latitude, time, track, core_dim=dim)
    return applier.apply(_fill_gaps_of_block, latitude, time, track, shared)


def _fill_gaps(latitude: Array, time: Array, track: Array) -> Array:
    return fill_gaps(latitude, np.where(abs(time) < _LARGEST_TIME, time, np.nan), _comparable(track))


def _fill_gaps_of_block(latitude: Array, time: Array, track: Array, shared: Array) -> Array:
    own = np.broadcast_arrays(latitude, time, track)
    with_others = [np.concatenate(parts) for parts in zip(own, *content_of(shared, list), strict=True)]
    return _fill_gaps(*with_others)[: latitude.size]


def _comparable(labels: Array) -> Array:
    return as_strings(labels) if labels.dtype == object else labels


def _track_numbers(labels: Array) -> Array:
    """Number the distinct labels from 0."""
    labels = _comparable(labels)
    if (labels == labels[:1]).all():  # Most tables are of one platform, and this spares them a sort.
        return np.zeros(labels.size, int)
    return np.unique(labels, return_inverse=True)[1]


def _earliest_and_latest(*arrays: Array) -> list[Array]:
    """Return the latitude, time and label of each track's earliest and latest fix, and likewise of its gaps."""
    latitude, time, track = np.broadcast_arrays(*arrays)
    rows = np.flatnonzero(abs(time) < _LARGEST_TIME)
    if rows.size:
        group = 2 * _track_numbers(track[rows]) + (abs(latitude[rows]) <= 90)
        order = np.lexsort((time[rows], group))
        last_of_group = np.flatnonzero(np.diff(group[order]))
        rows = np.unique(rows[order[np.concatenate([[0, -1], last_of_group, last_of_group + 1])]])
    return [array[rows] for array in (latitude, time, track)]


def _overlap_in_time(ends_of_blocks: list[list[Array]]) -> bool:
    """Return whether there is a gap, and two blocks hold the same stretch of time of one track."""
    latitude, time, track = map(np.concatenate, zip(*ends_of_blocks, strict=True))
    if (abs(latitude) <= 90).all():
        return False
    block = np.repeat(np.arange(len(ends_of_blocks)), [ends[0].size for ends in ends_of_blocks])
    number = _track_numbers(track)
    # In order of time, a track that has left a block must not come back to it.
    visits = (number * len(ends_of_blocks) + block)[np.lexsort((block, time, number))]
    return bool(np.count_nonzero(np.diff(visits)) >= np.unique(visits).size)


def _fixes_to_share(latitude: Array, time: Array, track: Array, blocks_overlap: Array) -> list[Array]:
    """Return the latitude, time and label of those fixes of a block that the other blocks may need."""
    if not content_of(blocks_overlap, bool):
        return _earliest_and_latest(latitude, time, track)
    latitude, time, track = np.broadcast_arrays(latitude, time, track)
    is_fix = (abs(latitude) <= 90) & (abs(time) < _LARGEST_TIME)
    return [array[is_fix] for array in (latitude, time, track)]
