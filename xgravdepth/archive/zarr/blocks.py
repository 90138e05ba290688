"""Reads and writes the values of a Zarr array, a block at a time, from any thread.

A block of whole chunks goes straight to zarr-python, which handles them concurrently. Chunks that several blocks share
pass through scratch space. A Dask cluster has none in common, so there the blocks have to be the array's own chunks.
"""

from typing import Any, TypeAlias

import numpy as np
import zarr

from xgravdepth.archive.blocks import Block, ChunkOffset, InputArray, Region
from xgravdepth.archive.chunks import ChunkReader, ChunkWriter, covers_whole_chunks
from xgravdepth.archive.scratch import Scratch
from xgravdepth.errors import GravDepthError

ZarrArray: TypeAlias = "zarr.Array[Any]"


class Reader(InputArray):
    """An xarray backend array that reads a Zarr array's values on demand, undecoded.

    Parameters
    ----------
    array
        The array.
    shape
        The shape of the variable. It is that of the array, except that NCZarr stores a scalar with a length of 1.
    is_remote
        Whether a chunk that cannot be read may be out of reach, rather than damaged.
    scratch
        Where a decompressed chunk waits if several blocks need it. None on a cluster.
    """

    def __init__(self, array: ZarrArray, shape: tuple[int, ...], is_remote: bool, scratch: Scratch | None) -> None:
        self.shape = shape
        self.dtype = _block_dtype(array)
        self._array = array
        self._is_remote = is_remote
        self._chunk_reader: ChunkReader | None = None
        if scratch and array.size > 1:
            self._chunk_reader = ChunkReader(self._read_chunk, shape, array.chunks, self.dtype, scratch)

    def read(self, region: Region) -> Block:
        """Return the values in a region, which is one slice without a step for each dimension."""
        if not self.shape:
            return self._read_with_zarr(region).reshape(())
        if self._chunk_reader and not covers_whole_chunks(region, self.shape, self._array.chunks):
            return self._chunk_reader.read(region)
        return self._read_with_zarr(region)

    def _read_chunk(self, offset: ChunkOffset) -> Block:
        return self._read_with_zarr(_chunk_region(offset, self._array.chunks))

    def _read_with_zarr(self, region: Region) -> Block:
        """Read a region. If a chunk fails, the error names the array, which a codec's own error does not."""
        try:
            return np.asarray(self._array[region], self.dtype)
        except MemoryError:
            raise
        except Exception as error:
            if self._is_remote or getattr(error, "errno", None):
                problem = f"could not be read ({error}). Check that the store is sound and within reach."
            else:
                problem = f"is damaged ({error}). Fetch the store again."
            raise GravDepthError(f"A chunk of `{self._array.path}` {problem}") from None


class Writer:
    """Writes blocks to a Zarr array, so that each chunk or shard is written once. Each value must come only once.

    Parameters
    ----------
    array
        The array.
    scratch
        Where the parts of a chunk or shard wait until all are there. None on a cluster.
    """

    def __init__(self, array: ZarrArray, scratch: Scratch | None) -> None:
        self._array = array
        self._chunk_writer = ChunkWriter(_StoredObjects(array), array.shape, scratch) if scratch else None

    def write(self, region: Region, block: Block) -> None:
        """Write a block to a region of the array."""
        array = self._array
        if self._chunk_writer and not covers_whole_chunks(region, array.shape, array.shards or array.chunks):
            self._chunk_writer.write(region, block)
        else:
            array[region or ...] = block


class _StoredObjects:
    """The `OutputChunks` of an array: its shards if it has any, since a part of one cannot be written alone."""

    def __init__(self, array: ZarrArray) -> None:
        self._array = array
        self.chunk_shape = array.shards or array.chunks
        self.fill_value = np.zeros((), _block_dtype(array))  # Never stored, as zarr-python pads a chunk itself.

    def write(self, offset: ChunkOffset, chunk: Block) -> None:
        within_array = tuple(slice(size - start) for size, start in zip(self._array.shape, offset, strict=True))
        self._array[_chunk_region(offset, self.chunk_shape)] = chunk[within_array]


def _chunk_region(offset: ChunkOffset, chunk_shape: tuple[int, ...]) -> Region:
    return tuple(slice(start, start + length) for start, length in zip(offset, chunk_shape, strict=True))


def _block_dtype(array: ZarrArray) -> np.dtype[np.generic]:
    """Return the type that an array's values have in memory."""
    is_string_dtype = array.dtype.kind == "T"  # NumPy's variable-width strings.
    return np.dtype(object) if is_string_dtype else array.dtype.newbyteorder("=")
