"""Reads and writes the compressed chunks of a NetCDF-4 file directly, through h5py.

This is a faster path. Wherever it does not apply, the functions return None and the caller uses netCDF4. h5py also
tells how much of a variable is stored, which the NetCDF library hides.
"""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from xgravdepth.archive.blocks import Block, ChunkOffset
from xgravdepth.archive.netcdf.errors import hdf5_write_errors
from xgravdepth.archive.netcdf.files import LOCK, NcVariable
from xgravdepth.archive.netcdf.filters import ChunkCodec

if TYPE_CHECKING:
    import h5py

_H5PY_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, MemoryError)
"""The exceptions to which h5py maps the errors of HDF5."""


class VariableAddress(NamedTuple):
    """What is needed to find a variable again after netCDF4 has closed its file."""

    group: str
    """The absolute path of its group."""
    name: str
    """Its NetCDF name."""
    dtype: np.dtype[np.generic]
    """Its type, in native byte order."""

    @classmethod
    def of(cls, variable: NcVariable) -> "VariableAddress":
        """Return the address of a variable in an open file."""
        return cls(variable.group().path, variable.name, variable.dtype.newbyteorder("="))


class DirectChunks:
    """Direct access to the chunks of a variable whose only filters are deflate and perhaps shuffle.

    The lock is held only while bytes are moved, so that several threads can compress or decompress at once.
    """

    def __init__(self, dataset: "h5py.Dataset", codec: ChunkCodec) -> None:
        self._dataset = dataset
        self._codec = codec
        self.chunk_shape: tuple[int, ...] = codec.shape
        self.shape: tuple[int, ...] = dataset.shape
        self.fill_value = np.asarray(dataset.fillvalue, codec.dtype)

    def read(self, offset: ChunkOffset) -> Block | None:
        """Return a chunk, or None if it was never written, skipped a filter, or is damaged.

        Raises
        ------
        EOFError
            If the chunk decompresses to too few values.
        """
        try:
            with LOCK:
                skipped_filters, compressed = self._dataset.id.read_direct_chunk(offset)
        except _H5PY_ERRORS:
            return None
        return None if skipped_filters else self._codec.decode(compressed)

    def grow(self, shape: tuple[int, ...]) -> None:
        """Extend the variable to at least this shape. Along an unlimited dimension, a new variable starts empty."""
        grown = tuple(map(max, shape, self.shape))
        if grown != self.shape:
            with LOCK, hdf5_write_errors():
                self._dataset.resize(grown)
            self.shape = grown

    def write(self, offset: ChunkOffset, chunk: Block) -> None:
        """Compress and write a whole chunk."""
        compressed = self._codec.encode(chunk)
        with LOCK, hdf5_write_errors():
            self._dataset.id.write_direct_chunk(offset, compressed)


class InputFile:
    """An h5py view of a file that netCDF4 has open for reading. h5py is imported, and opens it, on first use."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stack = contextlib.ExitStack()
        self._file: h5py.File | None = None
        # Kept until the end, because garbage-collecting an h5py dataset would call HDF5 without the lock.
        self._opened: list[DirectChunks | None] = []

    def direct_chunks(self, variable: NcVariable) -> DirectChunks | None:
        """Return direct access to a variable's chunks, or None if it must be read with netCDF4."""
        with LOCK, contextlib.suppress(*_H5PY_ERRORS):
            chunks = _direct_chunks(self._open(), VariableAddress.of(variable))
            self._opened.append(chunks)
            # A variable with fewer records than the others is shorter in HDF5, and the NetCDF library pads it.
            if chunks and chunks.shape == variable.shape:
                return chunks
        return None

    def stored_shape(self, variable: NcVariable) -> tuple[int, ...] | None:
        """Return the shape that a variable has in HDF5, or None if h5py cannot tell.

        Along an unlimited dimension it ends with the last value written, whereas NetCDF reports the length of the
        longest variable on that dimension.
        """
        with LOCK, contextlib.suppress(*_H5PY_ERRORS, AttributeError):
            shape: tuple[int, ...] = _dataset(self._open(), variable.group().path, variable.name).shape
            if len(shape) == variable.ndim:
                return shape
        return None

    def _open(self) -> "h5py.File":
        if self._file is None:
            self._file = self._stack.enter_context(_open(self._path, "r"))
        return self._file

    def close(self) -> None:
        """Close the file, if h5py has opened it."""
        with LOCK:
            self._stack.close()


@contextlib.contextmanager
def open_for_direct_writing(path: Path, addresses: Sequence[VariableAddress]) -> Iterator[list[DirectChunks] | None]:
    """Open a file with h5py, to write the chunks of variables that netCDF4 has defined.

    Parameters
    ----------
    path
        The file, which netCDF4 must have closed.
    addresses
        The variables.

    Yields
    ------
    list of DirectChunks or None
        One for each address, or None unless all of the variables can be written directly.
    """
    try:
        file = _open(path, "r+")
    except _H5PY_ERRORS:
        yield None
        return
    try:
        found = [chunks for address in addresses if (chunks := _direct_chunks(file, address))]
        yield found if len(found) == len(addresses) else None
    except BaseException:
        with contextlib.suppress(*_H5PY_ERRORS):  # The first error is the one to report.
            file.close()
        raise
    with hdf5_write_errors():
        file.close()


def _open(path: Path, mode: str) -> "h5py.File":
    import h5py

    # File locking stays at its default. Where netCDF4 shares the HDF5 library, any other setting would be refused.
    return h5py.File(os.fsencode(path.absolute()), mode)


def _dataset(file: "h5py.File", group_path: str, name: str) -> "h5py.Dataset":
    """Return the HDF5 dataset that holds a NetCDF variable."""
    group = file[group_path]
    # A variable that has the name of a dimension and is not its coordinate, such as `level(cast, level)`, is
    # stored under a prefixed name.
    prefixed = f"_nc4_non_coord_{name}"
    return group[prefixed if prefixed in group else name]


def _direct_chunks(file: "h5py.File", address: VariableAddress) -> DirectChunks | None:
    """Return direct access to a variable, or None if it is not found or not stored in a way that we can decode."""
    with contextlib.suppress(*_H5PY_ERRORS, AttributeError):
        dataset = _dataset(file, address.group, address.name)
        codec = _codec(dataset)
        if codec is not None and dataset.dtype.newbyteorder("=") == address.dtype:
            return DirectChunks(dataset, codec)
    return None


def _codec(dataset: "h5py.Dataset") -> ChunkCodec | None:
    """Return the codec for a dataset's chunks, or None if it has other filters, or a type that HDF5 must convert."""
    import h5py

    dtype = dataset.dtype
    if dtype != "S1" and dataset.id.get_type() != h5py.h5t.py_create(dtype):
        return None

    # HDF5 is asked for the filters, because netCDF4 does not report all of them: scale-offset, for example.
    properties = dataset.id.get_create_plist()
    codes, parameters = [], {}
    for index in range(properties.get_nfilters()):
        code, _flags, values, _name = properties.get_filter(index)
        codes.append(code)
        parameters[code] = values

    shuffle, deflate = h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE
    if codes not in ([deflate], [shuffle, deflate]):
        return None
    if shuffle in codes and parameters[shuffle] != (dtype.itemsize,):
        return None
    return ChunkCodec(dtype, dataset.chunks, shuffle=shuffle in codes, level=parameters[deflate][0])
