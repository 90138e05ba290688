"""Reads and writes the values of a NetCDF variable, a block at a time, from any thread.

A *block* is the part of a variable that one Dask task handles. A *chunk* is the part that HDF5 stores and compresses
as one piece. The two need not line up.
"""

import math
from functools import cached_property, partial

import netCDF4
import numpy as np

from xgravdepth.archive.blocks import Block, ChunkOffset, InputArray, Region
from xgravdepth.archive.chunks import ChunkReader
from xgravdepth.archive.netcdf import errors, hdf5, internals
from xgravdepth.archive.netcdf.files import LOCK, NcVariable
from xgravdepth.archive.scratch import Scratch

LARGE = 900_000
"""The number of values above which a variable's chunks get special handling.

The chunks of a smaller variable cannot fill much memory, or take as long to read as h5py takes to import.
"""
SMALLEST_CHUNK = 4000
"""The fewest values in a chunk that is handled on its own. The library goes through smaller ones faster than Python."""


class Reader(InputArray):
    """An xarray backend array that reads a variable's values on demand, undecoded.

    Parameters
    ----------
    variable
        The variable, in a file that is open for reading.
    hdf5_file
        The same file, for reading compressed chunks directly.
    scratch
        Where a decompressed chunk waits if several blocks need it.
    """

    def __init__(self, variable: NcVariable, hdf5_file: hdf5.InputFile, scratch: Scratch) -> None:
        self.variable = variable
        self.shape = variable.shape
        is_variable_length = variable.dtype is str or isinstance(variable.datatype, netCDF4.VLType)
        self.dtype = np.dtype(object) if is_variable_length else variable.dtype.newbyteorder("=")
        self._hdf5_file = hdf5_file
        self._scratch = scratch
        self._is_prepared = False
        self._chunk_reader: ChunkReader | None = None

    def read(self, region: Region) -> Block:
        """Return the values in a region, which is one slice without a step for each dimension."""
        if not self._is_prepared and math.prod(self.shape) > LARGE:
            with LOCK:
                if not self._is_prepared:  # Another thread may have done it while this one waited.
                    self._prepare_for_large_reads()
                    self._is_prepared = True
        if self._chunk_reader:
            return self._chunk_reader.read(region)
        with LOCK:
            return self._read_with_netcdf4(region)

    def _prepare_for_large_reads(self) -> None:
        """Limit the library's chunk cache, and arrange to read large compressed chunks whole."""
        variable = self.variable
        chunk_shape = _large_chunk_shape(variable)
        if not chunk_shape:
            _cache_one_chunk(variable)
            return
        variable.set_var_chunk_cache(size=0)
        filters = variable.filters()
        if not any(filters.values()):
            return  # Without a filter, the library reads just the part of a chunk that is asked for.
        direct = self._hdf5_file.direct_chunks(variable) if filters["zlib"] else None
        read_chunk = partial(self._read_chunk, direct, chunk_shape)
        self._chunk_reader = ChunkReader(read_chunk, self.shape, chunk_shape, self.dtype, self._scratch)

    def _read_chunk(self, direct: hdf5.DirectChunks | None, shape: tuple[int, ...], offset: ChunkOffset) -> Block:
        """Read a whole chunk directly if possible, and else with netCDF4, which knows all filters and fill values."""
        try:
            chunk = direct.read(offset) if direct else None
        except EOFError as error:  # The chunk is too short. Older NetCDF libraries would make up the rest.
            with LOCK:
                raise errors.damaged_variable(self.variable.name, error) from None
        if chunk is not None:
            return chunk
        region = tuple(slice(start, start + size) for start, size in zip(offset, shape, strict=True))
        with LOCK:
            return self._read_with_netcdf4(region)

    def _read_with_netcdf4(self, region: Region) -> Block:
        """Read a region through the NetCDF library. The caller holds the lock.

        A variable can be shorter than an unlimited dimension, such as `pres(cast, level)` with three levels written
        where `temp` has five. Asked for more than is stored, netCDF-C 4.10 returns the stored values in one run and
        all fill values after them, which is right only if the dimension is the first. So no single read may span
        several rows and also cross the end of what is stored.
        """
        if not self._last_unlimited_axis or self._stored_shape == self.shape:
            return self._read_at_once(region)
        ranges = [range(size)[part] for size, part in zip(self.shape, region, strict=True)]
        block = np.empty([len(indices) for indices in ranges], self.dtype)
        if not block.size:
            return block
        if self._stored_shape is None:
            self._read_by_rows(ranges, block)
        else:
            self._read_and_pad(ranges, self._stored_shape, block)
        return block

    @cached_property
    def _last_unlimited_axis(self) -> int:
        """The last axis that is unlimited, or 0 if none is."""
        dimensions = self.variable.get_dims()
        return max((axis for axis, dimension in enumerate(dimensions) if dimension.isunlimited()), default=0)

    @cached_property
    def _stored_shape(self) -> tuple[int, ...] | None:
        return self._hdf5_file.stored_shape(self.variable)

    def _read_and_pad(self, ranges: list[range], stored_shape: tuple[int, ...], block: Block) -> None:
        """Read the stored part of a region into `block`, and set the rest to the fill value."""
        stored = [range(part.start, min(part.stop, size)) for part, size in zip(ranges, stored_shape, strict=True)]
        if stored != ranges:
            # The region's last value is not stored, so the library returns the fill value for it, of whatever type.
            block[...] = self._read_at_once(tuple(slice(part.stop - 1, part.stop) for part in ranges))
        if all(stored):
            in_block = tuple(slice(len(part)) for part in stored)
            block[in_block] = self._read_at_once(tuple(slice(part.start, part.stop) for part in stored))

    def _read_by_rows(self, ranges: list[range], block: Block) -> None:
        """Read a region into `block`, one index at a time along the axes before the last unlimited one."""
        axis = self._last_unlimited_axis
        inner = [slice(part.start, part.stop) for part in ranges[axis:]]
        for index in np.ndindex(block.shape[:axis]):
            outer = [slice(part[i], part[i] + 1) for part, i in zip(ranges, index, strict=False)]
            block[index] = self._read_at_once((*outer, *inner)).reshape(block.shape[axis:])

    def _read_at_once(self, region: Region) -> Block:
        """Read a region in one call of the NetCDF library."""
        try:
            values = self.variable[region or ...]
        except (RuntimeError, IndexError, UnicodeError) as error:
            raise errors.unreadable_values(self.variable.name, error) from None
        if self.dtype == object and np.asarray(values).dtype != object:
            # netCDF4 returns a single variable-length value, such as a scalar string, without an array around it.
            shape = [len(range(size)[part]) for size, part in zip(self.shape, region, strict=True)]
            block = np.empty(shape, object)
            block.fill(values)
            return block
        return np.asarray(values, self.dtype)


class Writer:
    """Writes blocks to a variable through netCDF4, without masking or scaling them.

    Parameters
    ----------
    variable
        The variable, in a file that is open for writing.
    size
        The number of values that it will have. Along an unlimited dimension it may still be empty.
    """

    def __init__(self, variable: NcVariable, size: int) -> None:
        self.variable = variable
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        if size > LARGE:
            _cache_one_chunk(variable)

    def write(self, region: Region, block: Block) -> None:
        """Write a block to a region of the variable."""
        with LOCK:
            datatype = self.variable.datatype
            if isinstance(datatype, netCDF4.EnumType):
                internals.allow_enum_values(datatype, np.unique(block).tolist())
            with errors.netcdf_write_errors():
                if block.dtype == object and block.size == 1:
                    # netCDF4 takes a single variable-length value only without an array around it.
                    index = tuple(part.start or 0 for part in region)
                    self.variable[index or ...] = block.item()
                else:
                    self.variable[region or ...] = block


def suits_direct_writing(variable: NcVariable) -> bool:
    """Return whether a variable has large zlib chunks, which are compressed faster outside the NetCDF library."""
    filters = {name for name, used in (variable.filters() or {}).items() if used}
    return filters - {"shuffle"} == {"zlib", "complevel"} and _large_chunk_shape(variable) is not None


def _large_chunk_shape(variable: NcVariable) -> tuple[int, ...] | None:
    """Return the chunk shape, or None if the variable is contiguous, has small chunks or has a user-defined type."""
    if not isinstance(variable.datatype, np.dtype):
        return None
    chunking = variable.chunking()
    if isinstance(chunking, list) and math.prod(chunking) >= SMALLEST_CHUNK:
        return tuple(chunking)
    return None


def _cache_one_chunk(variable: NcVariable) -> None:
    """Size the library's cache to one chunk.

    By default it keeps tens of megabytes for each variable, and yet never a chunk that is larger than that.
    """
    chunking = variable.chunking()
    if isinstance(chunking, list) and variable.dtype is not str:
        variable.set_var_chunk_cache(size=math.prod(chunking) * variable.dtype.itemsize)
