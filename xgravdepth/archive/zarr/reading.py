"""Presents a Zarr store as groups of xarray variables that are read on demand and not decoded.

xarray's own reader is not used, because it decodes a tree whatever it is asked, and gives arrays of the same name in
two groups the same Dask key.
"""

import base64
import struct
import uuid
from collections.abc import Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Literal, TypeAlias

import xarray as xr
import zarr
from xarray.core import indexing
from zarr.abc.store import Store

from xgravdepth.archive import limits
from xgravdepth.archive.scratch import Scratch
from xgravdepth.archive.zarr.adapters import RangeFallbackStore, StandardJsonStore
from xgravdepth.archive.zarr.blocks import Reader, ZarrArray
from xgravdepth.archive.zarr.documents import Documents, node_path
from xgravdepth.archive.zarr.leftovers import REPLACEMENT_SUFFIX
from xgravdepth.archive.zarr.listing import possible_members
from xgravdepth.archive.zarr.nczarr import NczarrMetadata, without_nczarr_keys
from xgravdepth.cf.attributes import has_provenance
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.errors import GravDepthError

ZarrNode: TypeAlias = "zarr.Group | ZarrArray"
Nodes: TypeAlias = Mapping[str, ZarrNode]
"""All groups and arrays of a store by their paths, parents before their children."""

CONCURRENT_REQUESTS = 16
"""How many requests are sent to a remote store at once."""

_BASE64_FLOAT_LENGTH = 12
"""The number of characters that the eight bytes of a float64 take in base64."""


def open_root(documents: Documents, mode: Literal["r", "r+"] = "r") -> zarr.Group:
    """Open a store's root group with zarr-python. Consolidated metadata are ignored, as they may be out of date."""
    try:
        store = _zarr_store(documents, read_only=mode == "r")
        return zarr.open_group(store, mode=mode, use_consolidated=False, zarr_format=documents.format)
    except (ValueError, TypeError, KeyError) as error:
        raise GravDepthError(f"This is no Zarr group ({error}). Name the store that holds the arrays.") from None


def _zarr_store(documents: Documents, read_only: bool) -> Store:
    """Return the object through which zarr-python reads and writes a store."""
    store: Store
    if documents.is_remote:
        store = zarr.storage.FsspecStore.from_url(documents.location.rstrip("/"), read_only=read_only)
    else:
        store = zarr.storage.LocalStore(Path(documents.root), read_only=read_only)
    if documents.format == 2:
        return StandardJsonStore(store)
    return RangeFallbackStore(store) if documents.is_on_web else store


def open_nodes(documents: Documents, nczarr: NczarrMetadata) -> Nodes:
    """Open every group and array of a store. This reads their metadata and no chunks."""

    def walk(group: zarr.Group, nesting: int) -> Iterator[ZarrNode]:
        limits.require_shallow(nesting)
        yield group
        names = possible_members(documents, nczarr, group.path)
        for member in pool.map(partial(_open_member, documents, group), names):
            if isinstance(member, zarr.Group):
                yield from walk(member, nesting + 1)
            elif member is not None:
                yield member

    with ThreadPoolExecutor(CONCURRENT_REQUESTS if documents.is_remote else 1) as pool:
        return {node.path: node for node in walk(open_root(documents), 0)}


def _open_member(documents: Documents, group: zarr.Group, name: str) -> "ZarrNode | None":
    """Open the array or group of this name in a group, or return None if there is none."""
    try:
        return _open_with_nczarr_characters(documents, group, name)
    except Exception as error:
        if isinstance(error, KeyError) and error.args == (name,):
            return None
        raise GravDepthError(
            f"The metadata of `{node_path(group.path, name)}` cannot be read ({error}). Check that the store is "
            "complete and within reach, and that its codecs are installed."
        ) from None


def _open_with_nczarr_characters(documents: Documents, group: zarr.Group, name: str) -> ZarrNode:
    """Return `group[name]`, also for an NCZarr `char` array, whose type ">S1" zarr-python refuses."""
    try:
        return group[name]
    except ValueError:
        node = node_path(group.path, name)
        document = documents.read(node, ".zarray") or {}
        if document.get("dtype") != ">S1":
            raise
        corrections = {"dtype": "|S1", "fill_value": None, "attributes": documents.attributes(node)}
        return zarr.Array.from_dict(group.store_path / name, document | corrections)


def read_groups(nodes: Nodes, nczarr: NczarrMetadata, is_remote: bool, scratch: Scratch | None) -> list[Group]:
    """Return the groups of a store with their arrays as lazy variables, parents before their children.

    Each variable has the path of its array in `encoding["origin"]`. An array without dimension names is no variable,
    and its name is among the group's reserved ones, as are the names of subgroups.

    Chunks that several blocks share wait in `scratch`. If that is None, as for a cluster, the variables are Dask arrays
    in the chunks of the store.
    """
    members = _members_by_group(nodes)
    groups: dict[str, Group] = {}
    for path, node in nodes.items():
        if not isinstance(node, zarr.Group):
            continue
        variables: dict[Name, xr.Variable] = {}
        reserved = set()
        for name, member in members[path].items():
            variable = _lazy_variable(member, nczarr, is_remote, scratch) if isinstance(member, zarr.Array) else None
            if variable is None:
                reserved.add(name)
            else:
                variables[name] = variable
        variables = _without_outdated_results(variables)
        attrs = without_nczarr_keys(node.attrs)
        parent = groups[path.rpartition("/")[0]] if path else None
        groups[path] = Group(variables, attrs, frozenset(), f"/{path}", parent, frozenset(reserved))
    return list(groups.values())


def _members_by_group(nodes: Nodes) -> dict[str, dict[str, ZarrNode]]:
    """Return each node's members by name, without the temporary arrays of an interrupted replacement."""
    members: dict[str, dict[str, ZarrNode]] = {path: {} for path in nodes}
    for path, node in nodes.items():
        if path and not path.endswith(REPLACEMENT_SUFFIX):
            parent, _, name = path.rpartition("/")
            members[parent][name] = node
    return members


def _without_outdated_results(variables: Mapping[Name, xr.Variable]) -> dict[Name, xr.Variable]:
    """Leave out earlier results whose sizes differ from those of the data, so that they can be made again.

    This happens when profiles are appended to the producer's arrays after `depth` was added.
    """
    data_sizes: dict[Hashable, int] = {}
    for variable in variables.values():
        if not has_provenance(variable):
            data_sizes.update(variable.sizes)

    def is_outdated(variable: xr.Variable) -> bool:
        return has_provenance(variable) and any(
            data_sizes.get(dim, size) != size for dim, size in variable.sizes.items()
        )

    return {name: variable for name, variable in variables.items() if not is_outdated(variable)}


def _lazy_variable(
    array: ZarrArray, nczarr: NczarrMetadata, is_remote: bool, scratch: Scratch | None
) -> xr.Variable | None:
    """Return an array as a lazy variable, or None if it lacks names for its dimensions."""
    nczarr_dims = nczarr.dimensions_of(array.path)
    dims = _xarray_dimensions(array) if nczarr_dims is None else nczarr_dims
    is_nczarr_scalar = nczarr_dims == [] and array.size == 1
    if not is_nczarr_scalar and (len(dims) != array.ndim or not all(dims)):
        return None

    shape, chunks = ((), ()) if is_nczarr_scalar else (array.shape, array.chunks)
    data = indexing.LazilyIndexedArray(Reader(array, shape, is_remote, scratch))
    variable = xr.Variable(dims, data, _variable_attributes(array), {"origin": array.path, "chunksizes": chunks})
    if scratch is None:
        return variable.chunk(dict(zip(dims, chunks, strict=True)), name=f"zarr-{uuid.uuid4().hex}")
    return variable


def _xarray_dimensions(array: ZarrArray) -> Sequence[str]:
    """Return the dimension names as xarray stores them: in an attribute in format 2, and in the metadata in 3."""
    names = array.attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None)
    return names if isinstance(names, list | tuple) else ()


def _variable_attributes(array: ZarrArray) -> dict[Hashable, object]:
    """Return an array's attributes as a NetCDF variable would have them, with a numeric `_FillValue`."""
    attrs = without_nczarr_keys(array.attrs)
    attrs.pop("_ARRAY_DIMENSIONS", None)
    fill = attrs.get("_FillValue")
    if array.metadata.zarr_format == 2 and array.dtype.kind in "fiu" and array.metadata.fill_value is not None:
        # In format 2, xarray stores `_FillValue` as the array's own fill value.
        attrs["_FillValue"] = array.fill_value
    elif array.dtype.kind == "f" and isinstance(fill, str) and len(fill) == _BASE64_FLOAT_LENGTH:
        # In format 3, it stores that of a float as an attribute: a little-endian float64 in base64.
        (attrs["_FillValue"],) = struct.unpack("<d", base64.standard_b64decode(fill))
    return attrs
