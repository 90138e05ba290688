"""Converts an HDF5 file that the NetCDF library can only read into one to which it can also append.

The library writes only to files in which every group records the order in which its members were created
(`rec_read_metadata` in netCDF-C's libhdf5/hdf5open.c). By default h5py records no such order, nor does Nortek's
converter. It cannot be switched on afterwards, so the groups have to be made anew.

HDF5 itself copies all else, without decompressing it. That also keeps what NetCDF has no name for, such as opaque
types, links and unknown filters.
"""

import os
from pathlib import Path

import h5py
import numpy as np

from xgravdepth.archive.blocks import Block
from xgravdepth.archive.netcdf.errors import hdf5_write_errors
from xgravdepth.errors import GravDepthError


def copy_with_creation_order(source: Path, stage: Path) -> None:
    """Copy an HDF5 file, and make all groups of the copy record their creation order.

    Parameters
    ----------
    source
        The file to copy, which is only read.
    stage
        An existing file to overwrite. After an error it is incomplete, and must be discarded.

    Raises
    ------
    GravDepthError
        If the file holds something that the copy would lose, or if the copy cannot be written.
    """
    try:
        with hdf5_write_errors(), h5py.File(os.fsencode(source.absolute()), "r") as old:
            user_block_size = old.userblock_size
            name = os.fsencode(stage.absolute())
            with h5py.File(name, "w", track_order=True, userblock_size=user_block_size) as new:
                _copy_objects(old, new)
    except (KeyError, TypeError) as error:  # A broken reference, or a type that h5py cannot represent.
        raise _cannot_convert(str(error)) from None
    # The user block precedes the HDF5 data and is the producer's own. MATLAB keeps its header there.
    with open(source, "rb") as old_bytes, open(stage, "r+b") as new_bytes:
        new_bytes.write(old_bytes.read(user_block_size))


def _copy_objects(old: h5py.File, new: h5py.File) -> None:
    """Copy all that a file holds into an empty one."""
    # One call copies the whole tree, so that what is shared, such as a named type, stays shared.
    temporary_name = os.urandom(16).hex()
    old.copy("/", new, temporary_name)
    _rebuild_group(old["/"], new[temporary_name], new["/"], done={})
    del new[temporary_name]
    names = ["/"]
    old.visit(names.append)
    for name in names:
        _restore_references(old[name], new[name])


def _rebuild_group(old: h5py.Group, copied: h5py.Group, new: h5py.Group, done: dict[object, h5py.HLObject]) -> None:
    """Give a new group the attributes and members of an old one.

    Parameters
    ----------
    old
        The group in the input.
    copied
        HDF5's copy of it, whose members are linked into `new` unless they have to be made anew.
    new
        An empty group in the same file as `copied`.
    done
        The counterpart of each object of the input that has one so far. An object can have several names.
    """
    done[old] = new
    for key in old.attrs:
        _copy_attribute(old.attrs.get_id(key), new)
    for name in old:  # In the order in which the NetCDF library lists them.
        link = old.get(name, getlink=True)
        if isinstance(link, h5py.ExternalLink):  # Appending would open the other file for writing.
            raise _cannot_convert(f"`{name}` is a link to another file")
        if isinstance(link, h5py.SoftLink):
            new[name] = link
            continue
        member = old[name]
        if member in done:
            new[name] = done[member]
        elif isinstance(member, h5py.Group):
            _rebuild_group(member, copied[name], new.create_group(name, track_order=True), done)
        elif isinstance(member, h5py.Dataset) and _has_variable_length_fill(member):
            new[name] = done[member] = _rebuild_dataset(member, new)
        else:
            new[name] = copied[name]


def _has_variable_length_fill(dataset: h5py.Dataset) -> bool:
    """Return whether a dataset has a fill value of variable length, as every `string` variable of NetCDF has.

    HDF5 2.0 copies only the address of such a value, which leaves the copy unreadable.
    """
    is_set = dataset.id.get_create_plist().fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED
    return bool(is_set and dataset.dtype.hasobject)


def _rebuild_dataset(old: h5py.Dataset, group: h5py.Group) -> h5py.Dataset:
    """Return a copy of a dataset, still without a name, that is made by reading and writing its values."""
    datatype, properties = old.id.get_type().copy(), old.id.get_create_plist()
    new = h5py.Dataset(h5py.h5d.create(group.id, None, datatype, old.id.get_space(), dcpl=properties))
    for key in old.attrs:
        _copy_attribute(old.attrs.get_id(key), new)
    if old.size:
        for region in old.iter_chunks() if old.chunks else [...]:
            new[region] = old[region]
    return new


def _copy_attribute(attribute: h5py.h5a.AttrID, owner: h5py.HLObject) -> None:
    """Copy an attribute with its exact HDF5 type. References are left for `_restore_references` to fill in."""
    datatype = attribute.get_type().copy()
    copy = h5py.h5a.create(owner.id, attribute.name, datatype, attribute.get_space())
    if _is_empty(attribute) or datatype.detect_class(h5py.h5t.REFERENCE):
        return
    if attribute.dtype.hasobject:  # Values of variable length.
        copy.write(_read_attribute(attribute), mtype=h5py.h5t.py_create(attribute.dtype))
        return
    # As raw bytes, because a conversion would cut text at its first NUL.
    raw = np.empty(attribute.shape, f"V{datatype.get_size()}")
    attribute.read(raw, mtype=datatype)
    copy.write(raw, mtype=datatype)


def _is_empty(attribute: h5py.h5a.AttrID) -> bool:
    return attribute.shape is None or 0 in attribute.shape


def _read_attribute(attribute: h5py.h5a.AttrID) -> Block:
    values = np.zeros(attribute.shape, attribute.dtype)
    attribute.read(values, mtype=h5py.h5t.py_create(attribute.dtype))
    return values


def _restore_references(old: h5py.HLObject, new: h5py.HLObject) -> None:
    """Point the references in a copied object at the copies of their targets.

    A reference is an address in a file, so it does not survive copying. Variables are tied to their dimensions by
    references, in the attributes DIMENSION_LIST and REFERENCE_LIST.
    """
    for key in old.attrs:
        attribute = old.attrs.get_id(key)
        if attribute.get_type().detect_class(h5py.h5t.REFERENCE) and not _is_empty(attribute):
            values = _read_attribute(attribute)
            _redirect(values, old.file, new.file)
            new.attrs.get_id(key).write(values, mtype=h5py.h5t.py_create(attribute.dtype))
    if isinstance(old, h5py.Dataset) and old.size and old.id.get_type().detect_class(h5py.h5t.REFERENCE):
        values = np.asarray(old[...], old.dtype)
        _redirect(values, old.file, new.file)
        new[...] = values


def _redirect(values: Block, old: h5py.File, new: h5py.File) -> None:
    """Replace, in place, each reference into `old` by one to the same path in `new`, however deeply it is nested."""
    if values.dtype.names:
        for field in values.dtype.names:
            _redirect(values[field], old, new)
    elif values.dtype.hasobject:
        for index, value in np.ndenumerate(values):
            if isinstance(value, np.ndarray):
                _redirect(value, old, new)
            elif isinstance(value, h5py.Reference) and value:
                values[index] = _redirected(value, old, new)


def _redirected(reference: h5py.Reference, old: h5py.File, new: h5py.File) -> h5py.Reference:
    """Return the reference into `new` that corresponds to one into `old`. It is null if the target was deleted."""
    try:
        path = old[reference].name
    except (KeyError, ValueError):  # h5py deletes a variable without taking it off its dimension's REFERENCE_LIST.
        path = None
    if path is None:
        return type(reference)()
    if isinstance(reference, h5py.RegionReference):
        region = h5py.h5r.get_region(reference, old.id)
        return h5py.h5r.create(new[path].id, b".", h5py.h5r.DATASET_REGION, region)
    return new[path].ref


def _cannot_convert(cause: str) -> GravDepthError:
    return GravDepthError(
        f"The NetCDF library cannot add to this file, and converting it would lose something ({cause}). "
        "Convert it with nccopy first."
    )
