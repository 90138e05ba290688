"""Moves the samples of a table from the blocks of its file into blocks of whole casts, and results back again.

In a table that is sorted by level, every cast has samples in every block of the file. Each block is cut into one piece
for each block of casts, and the pieces wait in a temporary file, from which the new blocks are then joined.

The pieces are written at once, and not as part of the graph. Else Dask would keep each block that a later task also
reads in memory until the whole table had been read.
"""

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import xarray as xr

from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers import dask_layers
from xgravdepth.wrappers.chunking import ChunkPolicy, Chunks
from xgravdepth.wrappers.dask_layers import BlockIndex
from xgravdepth.wrappers.spilling import SpillFile

Item = TypeVar("Item")


class Shuffle:
    """A rearrangement of the samples along one dimension. Samples that share a new block keep their order.

    Parameters
    ----------
    policy
        That of the file's group.
    destinations
        The block of casts that each sample goes to, as a 1-D Dask variable in the blocks of the file.
    block_count
        The number of blocks of casts.
    """

    def __init__(self, policy: ChunkPolicy, destinations: xr.Variable, block_count: int) -> None:
        self._policy, self._dim = policy, destinations.dims[0]
        self._file_chunks = destinations.chunksizes[self._dim]
        # The length of each piece, with a row for each block of the file and a column for each block of casts.
        self._lengths = np.zeros((len(self._file_chunks), block_count), int)
        # For each block of the file, the positions in it of the samples of its pieces, one piece after the other.
        self._orders = SpillFile()
        self._gathered: dict[str, xr.Variable] = {}
        dask_layers.for_each_block([destinations.data], [self._plan_pieces])

    def _plan_pieces(self, index: BlockIndex, destinations: Array) -> None:
        self._lengths[index] = np.bincount(destinations, minlength=self._lengths.shape[1])
        self._orders.write(index[0], [np.argsort(destinations, kind="stable").astype(np.int32)])

    def gather(self, variable: xr.Variable, chunks: Chunks) -> xr.Variable:
        """Return a variable of the table in blocks of whole casts, and in `chunks` along its other dimensions.

        The variable is computed now, unless it has been gathered before.
        """
        variable = self._policy.rechunk(variable, chunks | {self._dim: self._file_chunks})
        if self._dim not in variable.dims:
            return variable
        name = variable.data.name
        if name not in self._gathered:
            pieces, axis = SpillFile(), variable.dims.index(self._dim)
            dask_layers.for_each_block([variable.data], [partial(self._cut_file_block, pieces, axis)])
            join = partial(_joined, pieces, len(self._file_chunks), axis)
            new_chunks = _replaced(variable.data.chunks, axis, tuple(self._lengths.sum(axis=0).tolist()))
            self._gathered[name] = xr.Variable(variable.dims, dask_layers.from_blocks(join, new_chunks, variable.dtype))
        return self._gathered[name]

    def scatter(self, results: Sequence[xr.Variable]) -> list[xr.Variable]:
        """Compute results that have the same dimensions, in blocks of casts, and return them in the file's order."""
        files, axis = [SpillFile() for _ in results], results[0].dims.index(self._dim)
        cutters = [partial(self._cut_cast_block, pieces, axis) for pieces in files]
        dask_layers.for_each_block([result.data for result in results], cutters)
        scattered = []
        for result, pieces in zip(results, files, strict=True):
            join = partial(self._join_file_block, pieces, axis)
            chunks = _replaced(result.data.chunks, axis, self._file_chunks)
            scattered.append(xr.Variable(result.dims, dask_layers.from_blocks(join, chunks, result.dtype)))
        return scattered

    def _cut_file_block(self, pieces: SpillFile, axis: int, index: BlockIndex, block: Array) -> None:
        in_pieces = np.take(block, self._orders.read(index[axis]), axis)
        pieces.write(index, np.split(in_pieces, np.cumsum(self._lengths[index[axis]])[:-1], axis))

    def _cut_cast_block(self, pieces: SpillFile, axis: int, index: BlockIndex, block: Array) -> None:
        pieces.write(index, np.split(block, np.cumsum(self._lengths[:, index[axis]])[:-1], axis))

    def _join_file_block(self, pieces: SpillFile, axis: int, index: BlockIndex) -> Array:
        in_pieces = _joined(pieces, self._lengths.shape[1], axis, index)
        block = np.empty_like(in_pieces)
        np.moveaxis(block, axis, 0)[self._orders.read(index[axis])] = np.moveaxis(in_pieces, axis, 0)
        return block


def _joined(pieces: SpillFile, source_count: int, axis: int, index: BlockIndex) -> Array:
    """Join the pieces that each of the old blocks along `axis` has for the new block at `index`."""
    sources = [_replaced(index, axis, source) for source in range(source_count)]
    return np.concatenate([pieces.read(source, index[axis]) for source in sources], axis)


def _replaced(items: tuple[Item, ...], position: int, item: Item) -> tuple[Item, ...]:
    return (*items[:position], item, *items[position + 1 :])
