"""Indexes the casts of a file in which they are interleaved, in memory that follows the casts and not the samples."""

import threading
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import as_strings
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers import chunking, dask_layers
from xgravdepth.wrappers.apply import Applier, CastIndex
from xgravdepth.wrappers.shuffling import Shuffle
from xgravdepth.wrappers.spilling import spilled
from xgravdepth.wrappers.summaries import content_of, summarize_chunks


class DistinctRows:
    """Collects the distinct rows of a table's keys from its blocks, which may come in any order and on any thread.

    Attributes
    ----------
    columns
        The value of each key in each distinct row, in the order in which they were met.
    sample_counts
        How many samples have each row.
    recurs
        For each row, whether some block has it in more than one run.
    """

    def __init__(self) -> None:
        self.columns: list[Array] = []
        self.sample_counts = np.zeros(0, int)
        self.recurs = np.zeros(0, bool)
        self._lock = threading.Lock()

    def add(self, *columns: Array) -> Array:
        """Take a block of each key, and return the position of each sample's row among the distinct rows."""
        rows, row_of_sample = distinct_rows(list(columns))
        sample_counts = np.bincount(row_of_sample)
        run_counts = np.bincount(row_of_sample[np.diff(row_of_sample, prepend=-1) != 0])
        with self._lock:
            positions = self._positions_of(rows)
            self.sample_counts[positions] += sample_counts
            self.recurs[positions] |= run_counts > 1
        return positions[row_of_sample]

    def _positions_of(self, rows: list[Array]) -> Array:
        """Return where each of some distinct rows is among the known ones, after appending those that are new."""
        known = self.sample_counts.size
        known_columns = self.columns or [column[:0] for column in rows]
        joined = [np.concatenate(pair) for pair in zip(known_columns, rows, strict=True)]
        codes = distinct_rows(joined)[1]
        position_of_code = np.full(codes.size, -1)
        position_of_code[codes[:known]] = np.arange(known)
        positions = position_of_code[codes[known:]]

        new = np.flatnonzero(positions < 0)
        positions[new] = known + np.arange(new.size)
        self.columns = [np.concatenate([column[:known], column[known + new]]) for column in joined]
        self.sample_counts = np.pad(self.sample_counts, (0, new.size))
        self.recurs = np.pad(self.recurs, (0, new.size))
        return positions


def distinct_rows(columns: list[Array]) -> tuple[list[Array], Array]:
    """Return the distinct rows of some columns, and the position of each row among them. All NaNs are equal.

    `np.unique(axis=0)` needs one type for all columns, and is many times slower.
    """
    columns = [as_strings(column) if column.dtype == object else column for column in columns]
    codes = np.unique(columns[0], return_inverse=True)[1]
    for column in columns[1:]:
        values, inverse = np.unique(column, return_inverse=True)
        codes = np.unique(codes * values.size + inverse, return_inverse=True)[1]
    examples = np.empty(codes.max(initial=-1) + 1, int)
    examples[codes] = np.arange(codes.size)
    return [column[examples] for column in columns], codes


def can_shuffle(policy: chunking.ChunkPolicy, size: int) -> bool:
    """Return whether a table is a file of several blocks, whose tasks can share a temporary file."""
    return policy.is_on_disk and size > chunking.BLOCK and not dask_layers.runs_on_cluster()


def shuffled_index(applier: Applier, numbers: xr.Variable, cast_lengths: Array) -> CastIndex:
    """Return an index whose blocks have casts of consecutive numbers, gathered from all over the table.

    Parameters
    ----------
    applier
        Applies functions to the group's variables.
    numbers
        The cast of each sample, or −1 for none, as a Dask variable.
    cast_lengths
        The number of samples in each cast.
    """
    policy, dim = applier.chunking, numbers.dims[0]
    numbers = spilled(policy.rechunk(numbers, policy.chunks_for(numbers.sizes) or {dim: numbers.shape}))
    first_casts = _first_cast_of_each_block(cast_lengths, numbers.size)
    counts = np.diff(first_casts, append=cast_lengths.size)
    # NumPy sorts integers of 16 bits or less in linear time.
    block_of_cast = np.repeat(np.arange(counts.size, dtype=np.min_scalar_type(counts.size)), counts)

    to_blocks = partial(_block_of_each_sample, block_of_cast, counts.size / numbers.size)
    destinations = applier.apply(to_blocks, numbers, policy.arange(dim, numbers.size), dtype=block_of_cast.dtype)
    shuffle = Shuffle(policy, destinations, counts.size)
    # Each block numbers its own casts from 0. The last entry is for the samples of no cast.
    local_ids = np.append(np.arange(cast_lengths.size) - first_casts[block_of_cast], -1)
    cast_ids = shuffle.gather(applier.apply(partial(np.take, local_ids), numbers, dtype=np.int64), {})
    return CastIndex(cast_ids, tuple(counts.tolist()), global_ids=numbers, shuffle=shuffle)


def _first_cast_of_each_block(cast_lengths: Array, size: int) -> Array:
    """Cut the casts into blocks that have about `BLOCK` samples each, with their share of those of no cast."""
    starts = np.cumsum(cast_lengths) - cast_lengths
    possible = np.flatnonzero((cast_lengths > 0) & (starts > 0))
    samples_in_block = max(1, chunking.BLOCK * int(cast_lengths.sum()) // size)
    return np.append(0, possible[np.diff(starts[possible] // samples_in_block, prepend=0) > 0])


def _block_of_each_sample(block_of_cast: Array, blocks_per_sample: float, numbers: Array, positions: Array) -> Array:
    """Send each sample to the block of its cast, and spread those of no cast evenly."""
    blocks, of_no_cast = block_of_cast[numbers], numbers < 0
    blocks[of_no_cast] = positions[of_no_cast] * blocks_per_sample
    return blocks


def in_table_order(policy: chunking.ChunkPolicy, index: CastIndex) -> CastIndex:
    """Return an index for a function that needs whole runs of consecutive samples, and not whole casts."""
    if index.shuffle is None:
        return index
    numbers, dim = index.numbers, index.numbers.dims[0]
    of_blocks = summarize_chunks(policy, _start_of_second_run, policy.arange(dim, numbers.size), numbers)
    cuts = np.concatenate([[0], *content_of(of_blocks, list)[1:], [numbers.size]])
    lengths = tuple(np.diff(cuts).tolist())
    return CastIndex(policy.rechunk(numbers, {dim: lengths}), counts=(0,) * len(lengths))


def _start_of_second_run(positions: Array, numbers: Array) -> Array:
    """Return the first position in a block at which the cast changes, or none if it does not."""
    return positions[np.flatnonzero(numbers != numbers[0])[:1]]
