"""Sees a NetCDF file as groups of variables that are read on demand, and never decoded by xarray.

So times need not decode, and a small file takes a fraction of the time of `xarray.open_dataset`.
"""

from collections.abc import Callable, Iterator

import netCDF4
import numpy as np
import xarray as xr
from xarray.core import indexing

from xgravdepth.archive import limits
from xgravdepth.archive.netcdf import attributes
from xgravdepth.archive.netcdf.blocks import Reader
from xgravdepth.archive.netcdf.library import Variable
from xgravdepth.archive.outcomes import Json
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name


def groups_of(
    group: netCDF4.Dataset,
    reader: Callable[[Variable], Reader],
    has_bytes: limits.HasBytes,
    parent: Group | None = None,
    depth: int = 0,
) -> Iterator[Group]:
    limits.require_shallow(depth)
    variables: dict[Name, xr.Variable] = {name: _variable(reader(v), has_bytes) for name, v in group.variables.items()}
    reserved = frozenset((*group.groups, *group.dimensions))
    unlimited = frozenset(name for name, dimension in group.dimensions.items() if dimension.isunlimited())
    attrs: dict[Name, object] = dict(attributes.read_all(group).items())
    scope = Group(variables, attrs, frozenset(), group.path, parent, reserved, unlimited)
    yield scope
    for child in group.groups.values():
        yield from groups_of(child, reader, has_bytes, scope, depth + 1)


def _variable(reader: Reader, has_bytes: limits.HasBytes) -> xr.Variable:
    variable = reader.variable
    encoding, dims = _encoding(variable), variable.dimensions
    limits.require_stored(f"`{variable.name}`", dims, reader.shape, encoding.get("chunksizes"), has_bytes)
    return xr.Variable(
        dims, indexing.LazilyIndexedArray(reader), attributes.read_all(variable), encoding, fastpath=True
    )


def _encoding(variable: Variable) -> Json:
    encoding: Json = {}
    if filters := variable.filters():
        # szip and Blosc refuse some chunk sizes, so zlib stands in for them.
        known = next((name for name in ("zstd", "bzip2") if filters.get(name)), None)
        compressed = any(filters.get(name) for name in ("zlib", "szip", "blosc"))
        encoding = {"shuffle": filters["shuffle"], "fletcher32": filters["fletcher32"]}
        encoding |= {"compression": known or ("zlib" if compressed else None), "complevel": filters["complevel"] or 4}
        encoding["chunksizes"] = None if (chunks := variable.chunking()) == "contiguous" else tuple(chunks)
    if isinstance(kind := variable.datatype, netCDF4.EnumType):  # As xarray notes it.
        encoding["dtype"] = np.dtype(kind.dtype, metadata={"enum": kind.enum_dict, "enum_name": kind.name})
    if isinstance(kind, netCDF4.CompoundType | netCDF4.VLType | netCDF4.EnumType) and variable.dtype is not str:
        encoding["user_defined"] = kind.name
    return encoding
