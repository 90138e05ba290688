"""Writes NetCDF: appends variables to the staged copy of a file, or creates a new file.

netCDF4 defines all variables and writes most of them. Large compressed ones are deferred until it has closed the
file, and are then written in whole chunks through h5py, which lets several threads compress at once.
"""

import os
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from xgravdepth.archive import computing
from xgravdepth.archive.blocks import attributes_of, write_all
from xgravdepth.archive.chunks import ChunkWriter
from xgravdepth.archive.netcdf import attributes, blocks, defining, dimensions, hdf5
from xgravdepth.archive.netcdf.blocks import Writer
from xgravdepth.archive.netcdf.errors import netcdf_write_errors
from xgravdepth.archive.netcdf.files import NcVariable, group_at, open_for_writing
from xgravdepth.archive.scratch import Scratch
from xgravdepth.archive.store import Addition, Contents, WriteCheck
from xgravdepth.cf.attributes import has_provenance
from xgravdepth.cf.groups import Group
from xgravdepth.errors import GravDepthError

_NO_CHECKS = WriteCheck(None, lambda counts: None)
_SAMPLE_LENGTH = 2


class _DefinedVariable(NamedTuple):
    """A variable to write, and its empty counterpart in the open file."""

    variable: xr.Variable
    target: NcVariable


class _DeferredVariable(NamedTuple):
    """A variable to write after netCDF4 has closed the file, and where to find its empty counterpart."""

    variable: xr.Variable
    address: hdf5.VariableAddress


def append_to_file(path: Path, additions: Sequence[Addition], approval: WriteCheck) -> None:
    """Append results to an existing file, and update its `coordinates` and `history` attributes.

    Parameters
    ----------
    path
        The staged copy. After an error it is incomplete, and must be discarded.
    additions
        The results.
    approval
        The checks, which are computed in the same pass as the values and may raise.
    """
    with open_for_writing(path, "a") as file:
        defined = []
        with netcdf_write_errors():
            for addition in additions:
                defined += _define_addition(file, addition)
        deferred = _write_or_defer(defined, approval)
    _write_deferred(path, deferred, approval)


def write_new_file(
    source: netCDF4.Dataset, path: Path, contents: Contents, actions: Sequence[str], approval: WriteCheck
) -> None:
    """Write a new file with the format, groups and user-defined types of another.

    Parameters
    ----------
    source
        The open input file.
    path
        Where to write.
    contents
        The variables of each group.
    actions
        The lines to add to `history`.
    approval
        The checks, which are computed in the same pass as the values and may raise.
    """
    with open_for_writing(path, "w", source.data_model) as file:
        with netcdf_write_errors():
            _define_groups(source, file, contents)
            defined = _define_contents(source, file, contents)
            for action in actions:
                attributes.add_history(file, action)
        deferred = _write_or_defer(defined, approval)
    _write_deferred(path, deferred, approval)


def _write_or_defer(defined: Sequence[_DefinedVariable], approval: WriteCheck) -> list[_DeferredVariable]:
    """Write variables with netCDF4, except for large compressed ones, which are returned.

    If any are returned, the checks have not run, and are left to `_write_deferred` too.
    """
    suitable = [variable.chunks is not None and blocks.suits_direct_writing(target) for variable, target in defined]
    suitable_size = sum(item.variable.size for item, suits in zip(defined, suitable, strict=True) if suits)
    is_worth_deferring = suitable_size > blocks.LARGE

    writes, deferred = [], []
    for (variable, target), suits in zip(defined, suitable, strict=True):
        if suits and is_worth_deferring:
            deferred.append(_DeferredVariable(variable, hdf5.VariableAddress.of(target)))
        else:
            writes.append((variable, Writer(target, variable.size)))
    write_all(writes, _NO_CHECKS if deferred else approval)
    return deferred


def _write_deferred(path: Path, deferred: Sequence[_DeferredVariable], approval: WriteCheck) -> None:
    """Write variables in whole chunks through h5py, or with netCDF4 after all if h5py cannot."""
    if not deferred:
        return
    addresses = [item.address for item in deferred]
    with hdf5.open_for_direct_writing(path, addresses) as targets, closing(Scratch()) as scratch:
        if targets is not None:
            chunk_writes = []
            for (variable, _), chunks in zip(deferred, targets, strict=True):
                chunks.grow(variable.shape)
                chunk_writes.append((variable, ChunkWriter(chunks, variable.shape, scratch)))
            write_all(chunk_writes, approval)
            assert all(writer.is_complete for _, writer in chunk_writes), "the blocks cover each variable"
            return
    with open_for_writing(path, "a") as file:
        writes = [
            (variable, Writer(group_at(file, address.group).variables[address.name], variable.size))
            for variable, address in deferred
        ]
        write_all(writes, approval)


def _define_addition(file: netCDF4.Dataset, addition: Addition) -> list[_DefinedVariable]:
    """Define a result and its bounds in an existing file, and update `coordinates` and `history`."""
    nc_group = group_at(file, addition.group.path)
    attributes.update_on_variables(nc_group, "coordinates", addition.links)
    template = addition.variables[addition.name] if addition.model is None else addition.group.own[addition.model]
    defined = []
    for name, variable in addition.variables.items():
        if name in nc_group.variables:
            target = defining.reuse_variable(nc_group.variables[name], variable)
        else:
            target = defining.define_variable(nc_group, name, variable, template)
        attributes.write_attributes(target, attributes_of(variable))
        defined.append(_DefinedVariable(variable, target))
    attributes.add_history(file, addition.action)
    return defined


def _define_groups(source: netCDF4.Dataset, file: netCDF4.Dataset, contents: Contents) -> None:
    """Create the groups of a new file, each with the user-defined types that it has in the source."""
    for group in contents:
        nc_group = file if group.parent is None else file.createGroup(group.path)
        defining.copy_types(group_at(source, group.path), nc_group)


def _define_contents(source: netCDF4.Dataset, file: netCDF4.Dataset, contents: Contents) -> list[_DefinedVariable]:
    """Define the attributes, dimensions and variables in each group of a new file."""
    dimensions.define_dimensions(source, file, contents)
    defined = []
    for group, variables in contents.items():
        source_group, nc_group = group_at(source, group.path), group_at(file, group.path)
        attributes.carry_attributes(source_group, nc_group, group.attrs)
        for name, variable in variables.items():
            variable = defining.with_unlimited_first(nc_group, computing.chunk_if_large(group, variable))
            target = defining.define_variable(nc_group, str(name), variable, template=variable)
            old_name = _name_in_source(group, variables, name)
            attributes.carry_attributes(source_group.variables.get(old_name), target, variable.attrs)
            defined.append(_DefinedVariable(variable, target))
    return defined


def _name_in_source(group: Group, variables: Mapping[Hashable, xr.Variable], name: Hashable) -> str:
    """Return the name that one of a regridded group's variables has in the source, or "" if it is new."""
    # When the new levels take the name `depth`, the old variable becomes `depth_original` or is left out.
    if name not in group.own:
        old_name = str(name).removesuffix("_original")
        return old_name if old_name in group.own else ""
    was_renamed = f"{name}_original" in variables and f"{name}_original" not in group.own
    was_replaced = has_provenance(variables[name]) and not has_provenance(group.own[name])
    return "" if was_renamed or was_replaced else str(name)


def unwritable_items(source: netCDF4.Dataset, contents: Contents) -> Iterator[tuple[Group | None, Hashable]]:
    """Yield the variables, and the attributes of groups and variables, whose type cannot be written to a new file.

    They are found by writing a sample of each to a file in memory.

    Yields
    ------
    group, name
        Of a variable. For an attribute the group is None, and the name is as in CDL: `temp:note`, or `:note`.
    """
    if source.data_model != "NETCDF4":  # The other formats have no user-defined types.
        return
    with netCDF4.Dataset(f"trial-{os.urandom(8).hex()}", "w", diskless=True) as trial:
        _define_groups(source, trial, contents)
        for group, variables in contents.items():
            yield from _unwritable_in_group(group_at(source, group.path), group_at(trial, group.path), group, variables)


def _unwritable_in_group(
    source: netCDF4.Dataset, trial: netCDF4.Dataset, group: Group, variables: Mapping[Hashable, xr.Variable]
) -> Iterator[tuple[Group | None, Hashable]]:
    """Try to write a group's attributes and its unusual variables to `trial`, and yield what fails."""
    prefix = "" if group.parent is None else f"{group.path}/"
    for key in attributes.carry_attributes(source, trial, group.attrs):
        yield None, f"{prefix}:{key}"
    for name, variable in variables.items():
        old_name = _name_in_source(group, variables, name)
        old = source.variables.get(old_name)
        has_odd_attributes = old is not None and attributes.may_lose_attributes(old, group.own[old_name].attrs)
        try:
            if "user_defined" in variable.encoding:
                target = _write_sample(trial, str(name), variable, old)
            elif has_odd_attributes or _has_foreign_fill_value(variable):
                target = _define_sample(trial, str(name), variable)
            else:
                continue
        except (GravDepthError, KeyError, ValueError, TypeError, IndexError, RuntimeError):
            yield group, name
            continue
        for key in attributes.carry_attributes(old, target, variable.attrs):
            yield None, f"{prefix}{name}:{key}"


def _has_foreign_fill_value(variable: xr.Variable) -> bool:
    """Tell whether an integer variable has a `_FillValue` of another type, which it may be unable to hold."""
    fill = variable.attrs.get("_FillValue")
    return variable.dtype.kind in "iu" and fill is not None and np.asarray(fill).dtype != variable.dtype


def _define_sample(nc_group: netCDF4.Dataset, name: str, variable: xr.Variable) -> NcVariable:
    """Define a variable like this one, on dimensions of its own that have at most two values."""
    shape = [min(size, _SAMPLE_LENGTH) for size in variable.shape]
    dims = [f"{name} {axis}" for axis in range(variable.ndim)]
    sample = xr.Variable(dims, np.empty(shape, variable.dtype), variable.attrs, variable.encoding)
    return defining.define_variable(nc_group, name, sample, template=sample)


def _write_sample(nc_group: netCDF4.Dataset, name: str, variable: xr.Variable, old: "NcVariable | None") -> NcVariable:
    """Write the first two values along each dimension of a variable. `old` is its counterpart in the source."""
    target = _define_sample(nc_group, name, variable)
    attributes.carry_attributes(old, target, variable.attrs)  # A `_FillValue` can be set only before the values.
    corner = variable[(slice(_SAMPLE_LENGTH),) * variable.ndim]
    if corner.size:
        Writer(target, corner.size).write(tuple(map(slice, corner.shape)), corner.values)
    return target
