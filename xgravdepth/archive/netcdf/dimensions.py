"""Defines the dimensions of a regridded file, each in the group that has it in the source."""

from collections.abc import Iterable, Iterator

import netCDF4
import xarray as xr

from xgravdepth.archive.netcdf.files import find_dimension, group_at
from xgravdepth.archive.store import Contents


def define_dimensions(source: netCDF4.Dataset, file: netCDF4.Dataset, contents: Contents) -> None:
    """Copy the dimensions of the source that outlast regridding, and add the new ones.

    A dimension keeps its group and stays unlimited, also if only child groups use it or nothing does. It is left out
    if its variables are gone or have another length, as on the old levels.

    Parameters
    ----------
    source
        The open input file.
    file
        The new file, which has its groups and no dimensions yet.
    contents
        The variables of each group of the new file.
    """
    used_before: set[netCDF4.Dimension | None] = set()
    still_used: set[netCDF4.Dimension] = set()
    for group, variables in contents.items():
        source_group = group_at(source, group.path)
        used_before.update(find_dimension(source_group, name) for name, _ in _sizes(group.own.values()))
        for name, size in _sizes(variables.values()):
            dimension = find_dimension(source_group, name)
            if dimension is not None and len(dimension) == size:
                still_used.add(dimension)

    lengths: dict[netCDF4.Dimension | None, int] = {}  # A new unlimited dimension does not know its length yet.
    for group, variables in contents.items():
        nc_group, sizes = group_at(file, group.path), dict(_sizes(variables.values()))
        for name, old in group_at(source, group.path).dimensions.items():
            length = len(old)
            if (old in still_used or old not in used_before) and sizes.get(name, length) == length:
                lengths[nc_group.createDimension(name, None if old.isunlimited() else length)] = length
        for name, size in sizes.items():
            if lengths.get(find_dimension(nc_group, name)) != size:
                lengths[nc_group.createDimension(name, size)] = size


def _sizes(variables: Iterable[xr.Variable]) -> Iterator[tuple[str, int]]:
    """Yield the name and length of each dimension of the variables, once."""
    pairs = (pair for variable in variables for pair in zip(map(str, variable.dims), variable.shape, strict=True))
    yield from dict.fromkeys(pairs)
