"""Presents a NetCDF file as groups of xarray variables that are read on demand and not decoded.

This does not use `xarray.open_dataset`, so times such as "months since 0000-01-01" need not decode, and a small file
opens in a fraction of the time.
"""

from collections.abc import Callable, Iterator, Mapping

import netCDF4
import numpy as np
import xarray as xr
from xarray.core import indexing

from xgravdepth.archive import limits
from xgravdepth.archive.netcdf.attributes import read_attributes
from xgravdepth.archive.netcdf.blocks import Reader
from xgravdepth.archive.netcdf.files import NcVariable
from xgravdepth.archive.outcomes import Json
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name

_DEFAULT_COMPLEVEL = 4


def read_groups(
    nc_group: netCDF4.Dataset,
    make_reader: Callable[[NcVariable], Reader],
    has_bytes: limits.HasBytes,
    parent: Group | None = None,
    nesting: int = 0,
) -> Iterator[Group]:
    """Yield a group and all groups below it, parents before their children.

    Parameters
    ----------
    nc_group
        The open file, or a group in it.
    make_reader
        Returns the backend array for a variable.
    has_bytes
        Tells whether the file has at least so many bytes, so that a variable far larger than its file is refused.
    parent, nesting
        The group above `nc_group`, and how many groups lie above it.
    """
    limits.require_shallow(nesting)
    variables: dict[Name, xr.Variable] = {
        name: _lazy_variable(make_reader(variable), has_bytes) for name, variable in nc_group.variables.items()
    }
    reserved = frozenset((*nc_group.groups, *nc_group.dimensions))
    unlimited = frozenset(name for name, dimension in nc_group.dimensions.items() if dimension.isunlimited())
    group = Group(variables, read_attributes(nc_group), frozenset(), nc_group.path, parent, reserved, unlimited)
    yield group
    for child in nc_group.groups.values():
        yield from read_groups(child, make_reader, has_bytes, group, nesting + 1)


def _lazy_variable(reader: Reader, has_bytes: limits.HasBytes) -> xr.Variable:
    """Wrap a backend array in an xarray variable, with its attributes and encoding."""
    variable = reader.variable
    dims = variable.dimensions
    encoding = _storage_encoding(variable) | _type_encoding(variable)
    limits.require_stored(f"`{variable.name}`", dims, reader.shape, encoding.get("chunksizes"), has_bytes)
    return xr.Variable(dims, indexing.LazilyIndexedArray(reader), read_attributes(variable), encoding)


def _storage_encoding(variable: NcVariable) -> Json:
    """Return a variable's filters and chunk sizes, for `defining.define_variable`. A classic file has none."""
    filters = variable.filters()
    if not filters:
        return {}
    chunking = variable.chunking()
    return {
        "szip": filters["szip"],
        "shuffle": filters["shuffle"],
        "fletcher32": filters["fletcher32"],
        "compression": _compression(filters),
        "complevel": filters["complevel"] or _DEFAULT_COMPLEVEL,
        "chunksizes": None if chunking == "contiguous" else tuple(chunking),
    }


def _compression(filters: Mapping[str, object]) -> str | None:
    """Return the compression for a new variable that is to be stored like one with these filters."""
    for name in ("zstd", "bzip2", "szip"):
        if filters.get(name):
            return name
    # The library's Blosc filter fails on any chunk that it cannot shrink, so zlib stands in for it.
    if any(filters.get(name) for name in ("zlib", "blosc")):
        return "zlib"
    return None


def _type_encoding(variable: NcVariable) -> Json:
    """Return the encoding that records a user-defined type, whose name goes under "user_defined"."""
    datatype = variable.datatype
    encoding: Json = {}
    if isinstance(datatype, netCDF4.EnumType):  # In the form that xarray's own backend uses.
        encoding["dtype"] = np.dtype(datatype.dtype, metadata={"enum": datatype.enum_dict, "enum_name": datatype.name})
    # netCDF4 also presents the built-in `string` as a VLType.
    if isinstance(datatype, netCDF4.CompoundType | netCDF4.VLType | netCDF4.EnumType) and variable.dtype is not str:
        encoding["user_defined"] = datatype.name
    return encoding
