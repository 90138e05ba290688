"""Defines variables in a NetCDF file, with their dimensions, types and storage. It writes no values."""

import contextlib
import math
from collections.abc import Hashable, Mapping

import netCDF4
import numpy as np
import xarray as xr

from xgravdepth.archive.netcdf.files import NcVariable, find_dimension, group_and_ancestors
from xgravdepth.archive.outcomes import Json
from xgravdepth.errors import GravDepthError

_FILTER_KEYS = ("compression", "complevel", "shuffle", "fletcher32")
_DEFAULT_SZIP: Json = {"coding": "nn", "pixels_per_block": 8}
"""The settings of netCDF4, for a regridded variable, whose encoding names only the filter."""


def define_variable(group: netCDF4.Dataset, name: str, variable: xr.Variable, template: xr.Variable) -> NcVariable:
    """Create an empty variable, and those of its dimensions that the group cannot yet see.

    Parameters
    ----------
    group
        The group to create it in.
    name
        Its name.
    variable
        Gives the dimensions, the type and the fill value.
    template
        Its encoding gives the compression and the chunk sizes.
    """
    dims = [str(dim) for dim in variable.dims]
    for dim, size in zip(dims, variable.shape, strict=True):
        dimension = find_dimension(group, dim)
        if dimension is None or not (dimension.isunlimited() or len(dimension) == size):
            group.createDimension(dim, size)
    storage = _storage_options(group, variable, template) if variable.ndim and variable.dtype != object else {}
    return group.createVariable(name, _datatype(group, variable), dims, fill_value=_fill_value(variable), **storage)


def reuse_variable(target: NcVariable, variable: xr.Variable) -> NcVariable:
    """Remove the attributes of an earlier result, so that `variable` can be written in its place, and return it.

    Raises
    ------
    GravDepthError
        If the two differ in their dimensions or type.
    """
    if (target.dimensions, target.dtype) != (variable.dims, variable.dtype):
        raise GravDepthError(
            f"The new `{target.name}` has other dimensions or another type than the old one, and NetCDF cannot "
            "remove a variable. Give it another `name=`, or start from the original file."
        )
    for key in set(target.ncattrs()) - {"_FillValue"}:
        target.delncattr(key)
    return target


def with_unlimited_first(group: netCDF4.Dataset, variable: xr.Variable) -> xr.Variable:
    """Move a variable's unlimited dimension to the front, if the file has the classic data model, which demands it."""
    if group.data_model == "NETCDF4":
        return variable
    return variable.transpose(*sorted(variable.dims, key=lambda dim: not _is_unlimited(group, str(dim))))


def copy_types(old: netCDF4.Dataset, new: netCDF4.Dataset) -> None:
    """Copy the user-defined types of one group to another, and skip those that netCDF4 cannot create."""
    for name, enum in old.enumtypes.items():
        new.createEnumType(enum.dtype, name, dict(enum.enum_dict))
    for name, variable_length in old.vltypes.items():
        with contextlib.suppress(KeyError, ValueError, TypeError, RuntimeError):
            new.createVLType(variable_length.dtype, name)
    for name, compound in old.cmptypes.items():  # A nested compound is listed before the one that contains it.
        with contextlib.suppress(KeyError, ValueError, TypeError, RuntimeError):
            new.createCompoundType(compound.dtype, name)


def _datatype(group: netCDF4.Dataset, variable: xr.Variable) -> "netCDF4.DatatypeType":
    """Return the NetCDF type for a variable. A user-defined type that the file lacks is a KeyError."""
    type_name = variable.encoding.get("user_defined")
    if type_name is None:
        return str if variable.dtype == object else variable.dtype
    # The type is usually defined in the group or an ancestor, but it may be anywhere. So the queue starts with those,
    # and grows by their descendants.
    queue = list(group_and_ancestors(group))
    for owner in queue:
        for types in (owner.enumtypes, owner.vltypes, owner.cmptypes):
            if type_name in types:
                return types[type_name]
        queue += [child for child in owner.groups.values() if child not in queue]
    raise KeyError(type_name)


def _is_unlimited(group: netCDF4.Dataset, name: str) -> bool:
    dimension = find_dimension(group, name)
    return dimension is not None and dimension.isunlimited()


def _storage_options(group: netCDF4.Dataset, variable: xr.Variable, template: xr.Variable) -> Json:
    """Return the keywords of `createVariable` that compress and chunk a variable like the template."""
    options = {key: template.encoding[key] for key in _FILTER_KEYS if key in template.encoding}
    template_chunks = dict(zip(template.dims, template.encoding.get("chunksizes") or (), strict=False))
    if template_chunks or options.get("compression"):
        options["chunksizes"] = _chunk_shape(group, variable, template_chunks)
    if options.get("compression") == "szip":
        szip = template.encoding.get("szip") or _DEFAULT_SZIP
        if _suits_szip(group, variable, options, szip["pixels_per_block"]):
            options.update(szip_coding=szip["coding"], szip_pixels_per_block=szip["pixels_per_block"])
        else:
            options["compression"] = "zlib"
    return options


def _suits_szip(group: netCDF4.Dataset, variable: xr.Variable, options: Json, pixels_per_block: int) -> bool:
    """Return whether szip can compress a variable: it takes only plain numbers, and at least one block of them."""
    if variable.dtype.kind not in "iuf" or "user_defined" in variable.encoding or options.get("fletcher32"):
        return False
    # The library counts the values when the variable is defined, and an unlimited dimension may then still be empty.
    dimensions = [find_dimension(group, str(dim)) for dim in variable.dims]
    size = math.prod(len(dimension) for dimension in dimensions if dimension)
    return min(size, math.prod(options["chunksizes"])) >= pixels_per_block and bool(group.has_szip_filter())


def _chunk_shape(group: netCDF4.Dataset, variable: xr.Variable, preferred: Mapping[Hashable, int]) -> list[int]:
    """Return the preferred chunk length along each dimension, or its whole length, cut down to what fits."""
    block_sizes = variable.chunksizes
    shape = []
    for dim, size in variable.sizes.items():
        length = preferred.get(dim, size)
        if dim in block_sizes:
            # A chunk that reached across Dask blocks would be compressed again for each of them.
            length = min(length, max(block_sizes[dim]))
        elif not _is_unlimited(group, str(dim)):
            length = min(length, size)
        shape.append(max(1, length))
    return shape


def _fill_value(variable: xr.Variable) -> float | str | None:
    """Return the variable's `_FillValue`, or None if it has none that its type can hold."""
    fill = variable.attrs.get("_FillValue", variable.encoding.get("_FillValue"))
    if fill is None:
        return None
    if variable.dtype.kind in "iu":
        integers = np.iinfo(variable.dtype)
        fits = not isinstance(fill, str) and integers.min <= fill <= integers.max
        return fill if fits else None
    if variable.dtype.kind in "VO" and variable.encoding.get("user_defined"):  # A compound or variable-length type.
        return None
    return fill
