"""Opens a NetCDF file as groups of variables that are read on demand, and never decoded by xarray.

So times need not decode, and a small file takes a fraction of the time of `xarray.open_dataset`.
"""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from xgravdepth.archive import classic
from xgravdepth.cf.scope import BLOCK, Scope
from xgravdepth.errors import GravDepthError


def connect(path: Path, mode: str = "r", **settings: Any) -> netCDF4.Dataset:
    # Latin-1 passes the name's bytes through, whatever they are. An absolute name is never taken for a URL.
    name = os.fsencode(path.absolute()).decode("latin-1")
    file = netCDF4.Dataset(name, mode, encoding="latin-1", **settings)  # type: ignore[arg-type]
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


@contextmanager
def open_groups(path: Path, room: float) -> Iterator[list[Scope]]:
    if not path.is_file() or not path.stat().st_size:
        problem = "The file is empty" if path.is_file() else "This is no file" if path.exists() else "No such file"
        raise GravDepthError(f"{problem}. Check the path, or fetch the file again.")
    with open(path, "rb") as raw:
        classic.require_complete(raw)
    try:
        file = connect(path)
    except OSError as error:
        raise GravDepthError(
            f"This is not a NetCDF file, or it is truncated or damaged, or another program is writing it "
            f"({error.strerror}). Fetch it again, or leave it out."
        ) from None
    with file:
        yield list(_scopes(file, None, room))


def cache_one_chunk(variable: Any) -> None:
    """The library would keep tens of megabytes for each variable, and yet never a chunk larger than that."""
    if isinstance(chunks := variable.chunking(), list) and variable.dtype is not str:
        variable.set_var_chunk_cache(size=math.prod(chunks) * variable.dtype.itemsize)


def _scopes(group: Any, parent: Scope | None, room: float) -> Iterator[Scope]:
    variables = {name: _variable(variable) for name, variable in group.variables.items()}
    reserved = frozenset((*group.groups, *group.dimensions))
    unlimited = frozenset(name for name, dimension in group.dimensions.items() if dimension.isunlimited())
    scope = Scope(
        variables, _attributes(group), frozenset(), group.path, parent, reserved, unlimited, in_blocks=True, room=room
    )
    yield scope
    for child in group.groups.values():
        yield from _scopes(child, scope, room)


def _attributes(holder: Any) -> dict[str, Any]:
    attrs = {}
    for key in holder.ncattrs():
        with suppress(KeyError, AttributeError):  # A type that netCDF4 cannot read. A copy keeps it anyway.
            attrs[key] = holder.getncattr(key)
            if isinstance(attrs[key], str) and "\ufffd" in attrs[key]:  # Not UTF-8, so keep the bytes.
                attrs[key] = holder.getncattr(key, encoding="latin-1").encode("latin-1")
    return attrs


def _variable(variable: Any) -> xr.Variable:
    encoding: dict[str, Any] = {}
    if filters := variable.filters():
        # szip and Blosc refuse some chunk sizes, so zlib stands in for them.
        known = next((name for name in ("zstd", "bzip2") if filters.get(name)), None)
        compressed = any(filters.get(name) for name in ("zlib", "szip", "blosc"))
        encoding = {key: filters[key] for key in ("shuffle", "fletcher32")}
        encoding |= {"compression": known or ("zlib" if compressed else None), "complevel": filters["complevel"] or 4}
        encoding["chunksizes"] = None if (chunks := variable.chunking()) == "contiguous" else tuple(chunks)
    if isinstance(kind := variable.datatype, netCDF4.EnumType):  # As xarray notes it.
        encoding["dtype"] = np.dtype(kind.dtype, metadata={"enum": kind.enum_dict, "enum_name": kind.name})
    encoding["user_defined"] = isinstance(kind, netCDF4.CompoundType | netCDF4.VLType) and variable.dtype is not str
    data = indexing.LazilyIndexedArray(_OnDisk(variable))
    return xr.Variable(variable.dimensions, data, _attributes(variable), encoding)


class _OnDisk(BackendArray):
    def __init__(self, variable: Any) -> None:
        self.variable, self.shape, self.tuned = variable, variable.shape, False
        ragged = variable.dtype is str or isinstance(variable.datatype, netCDF4.VLType)
        self.dtype = np.dtype(object) if ragged else variable.dtype.newbyteorder("=")

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        # The library reads with strides value by value, so it is quicker to read the span and thin it out.
        span = tuple(slice(part.start, part.stop) if isinstance(part, slice) else part for part in key)
        steps: Any = tuple(slice(None, None, part.step) for part in key if isinstance(part, slice))
        if not self.tuned and math.prod(self.shape) > BLOCK:
            self.tuned = True
            cache_one_chunk(self.variable)
        try:
            return np.asarray(self.variable[span or ...], self.dtype)[(*steps, ...)]
        except (RuntimeError, IndexError) as error:
            raise GravDepthError(f"`{self.variable.name}` is damaged ({error}). Fetch the file again.") from None
