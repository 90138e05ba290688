"""The arrays on disk that blocks are read from and written to, and the writing of variables, block by block."""

import os
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, Protocol, TypeAlias

import dask
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from xgravdepth.archive.store import WriteCheck

Block: TypeAlias = NDArray[Any]
"""The part of a variable that is read, computed or written at a time: one Dask chunk."""
Region: TypeAlias = tuple[slice, ...]
"""Where a block lies in its variable."""
ChunkOffset: TypeAlias = tuple[int, ...]
"""The index of a stored chunk's first value in its variable."""


class InputArray(BackendArray, ABC):
    """An xarray backend array that is read in regions. A subclass sets `shape` and `dtype`, and defines `read`."""

    shape: tuple[int, ...]

    @abstractmethod
    def read(self, region: Region) -> Block:
        """Return the values in a region, which is one slice without a step for each dimension."""

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Block:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._getitem)

    def _getitem(self, key: tuple[slice | int, ...]) -> Block:
        # The NetCDF library reads with strides value by value, so it is quicker to read the whole span and thin it out.
        span: list[slice] = []
        thinning: list[slice | int] = []
        for index in key:
            if isinstance(index, slice):
                span.append(slice(index.start, index.stop))
                thinning.append(slice(None, None, index.step))
            else:
                span.append(slice(index, None if index == -1 else index + 1))
                thinning.append(0)
        return self.read(tuple(span))[(*thinning, ...)]  # type: ignore[arg-type]


class OutputArray(Protocol):
    """An array on disk that has been created, but not yet filled."""

    def write(self, region: Region, block: Block) -> None:
        """Store a block at its place in the array. Several threads may call this at once."""


class _DaskTarget:
    """Adapts an `OutputArray` to `dask.array.store`, and keeps Dask from trying to hash or copy it."""

    def __init__(self, target: OutputArray) -> None:
        self.target = target

    def __setitem__(self, region: Region, block: Block) -> None:
        self.target.write(region, block)

    def __dask_tokenize__(self) -> bytes:
        return os.urandom(16)


def write_all(pairs: Sequence[tuple[xr.Variable, OutputArray]], approval: WriteCheck) -> None:
    """Write variables to their arrays, and check the result, in a single pass over the input.

    Parameters
    ----------
    pairs
        Each variable, lazy or loaded, with the array that it goes to. Empty in a dry run, which only checks.
    approval
        Its counts are computed from the same blocks that are written.

    Raises
    ------
    GravDepthError
        If the check rejects the result. The caller then has to discard what was written.
    """
    lazy_arrays, dask_targets = [], []
    for variable, target in pairs:
        if variable.chunks is not None:
            lazy_arrays.append(variable.data)
            dask_targets.append(_DaskTarget(target))
        elif variable.size:
            whole = tuple(slice(size) for size in variable.shape)
            target.write(whole, variable.values)
    writes = None
    if lazy_arrays:
        from dask.array import store  # A small file is done sooner than dask.array is imported.

        writes = store(lazy_arrays, dask_targets, lock=False, compute=False)  # type: ignore[arg-type]
    _, counts = dask.compute(writes, approval.counts)
    approval.check(counts)


def attributes_of(variable: xr.Variable) -> dict[Hashable, object]:
    """Return the attributes to write for a variable, including `coordinates`, which xarray keeps in the encoding."""
    attributes = dict(variable.attrs)
    if "coordinates" in variable.encoding:
        attributes["coordinates"] = variable.encoding["coordinates"]
    return attributes
