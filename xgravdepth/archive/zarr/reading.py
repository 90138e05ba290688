"""Sees a Zarr store as groups of Dask arrays, as they are stored.

xarray's own reader decodes a tree whatever it is asked, and gives arrays of one name in two groups one Dask key.
"""

import base64
import struct
import uuid
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Literal, TypeAlias

import dask.array
import numpy as np
import xarray as xr
import zarr

from xgravdepth.archive import limits
from xgravdepth.archive.blocks import Block, Region
from xgravdepth.archive.zarr import listing, nczarr
from xgravdepth.archive.zarr.arrays import Array
from xgravdepth.archive.zarr.documents import Documents, node_at
from xgravdepth.archive.zarr.leftovers import SUCCESSOR
from xgravdepth.cf.attributes import is_ours
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.errors import GravDepthError

Nodes: TypeAlias = Mapping[str, "zarr.Group | Array"]
"""All groups and arrays of a store by their paths, parents before their children."""

REQUESTS_AT_ONCE = 16


def connect(documents: Documents, mode: Literal["r", "r+"] = "r") -> zarr.Group:
    # As text, a local name could be taken for a URL. The nodes' own metadata are the truth, as a consolidated copy
    # may be out of date.
    place = documents.location.rstrip("/") if documents.remote else Path(documents.root)
    try:
        return zarr.open_group(place, mode=mode, use_consolidated=False, zarr_format=documents.format)
    except (ValueError, TypeError, KeyError) as error:
        raise GravDepthError(f"This is no Zarr group ({error}). Name the store that holds the arrays.") from None


def nodes_of(documents: Documents, lists: nczarr.Lists) -> Nodes:
    def below(group: zarr.Group, depth: int) -> Iterator["zarr.Group | Array"]:
        limits.require_shallow(depth)
        yield group
        for member in pool.map(partial(_member, documents, group), listing.candidates(documents, lists, group.path)):
            if member is not None:
                yield from below(member, depth + 1) if isinstance(member, zarr.Group) else [member]

    with ThreadPoolExecutor(REQUESTS_AT_ONCE if documents.remote else 1) as pool:
        return {node.path: node for node in below(connect(documents), 0)}


def _member(documents: Documents, group: zarr.Group, name: str) -> "zarr.Group | Array | None":
    try:
        try:
            return group[name]
        except ValueError:
            # NCZarr writes characters as ">S1", and zarr-python takes text only without a byte order.
            document = documents.read(group.path, name, ".zarray") or {}
            if document.get("dtype") != ">S1":
                raise
            mended = {"dtype": "|S1", "fill_value": None, "attributes": documents.attributes(node_at(group.path, name))}
            return zarr.Array.from_dict(group.store_path / name, document | mended)
    except Exception as error:
        if isinstance(error, KeyError) and error.args == (name,):
            return None
        raise GravDepthError(
            f"The metadata of `{node_at(group.path, name)}` cannot be read ({error}). Check that the store is "
            "complete and within reach, and that its codecs are installed."
        ) from None


def groups_of(nodes: Nodes, lists: nczarr.Lists, is_remote: bool) -> list[Group]:
    members: dict[str, dict[str, zarr.Group | Array]] = {path: {} for path in nodes}
    for path, node in nodes.items():
        if path and not path.endswith(SUCCESSOR):
            members[path.rpartition("/")[0]][path.rpartition("/")[2]] = node
    scopes: dict[str, Group] = {}
    for path, group in ((path, node) for path, node in nodes.items() if isinstance(node, zarr.Group)):
        arrays = {k: _variable(v, lists, is_remote) for k, v in members[path].items() if isinstance(v, zarr.Array)}
        variables = {name: variable for name, variable in arrays.items() if variable is not None}
        # A result that the data have outgrown is left out, so that it can be made again.
        sizes = {dim: size for v in variables.values() if not is_ours(v) for dim, size in v.sizes.items()}
        outgrown = {
            k for k, v in variables.items() if is_ours(v) and any(sizes.get(d, n) != n for d, n in v.sizes.items())
        }
        reserved = frozenset(members[path].keys() - variables.keys())
        own: dict[Name, xr.Variable] = {name: v for name, v in variables.items() if name not in outgrown}
        parent = scopes[path.rpartition("/")[0]] if path else None
        attrs: dict[Name, object] = {key: value for key, value in group.attrs.items() if not nczarr.is_note(key)}
        scopes[path] = Group(own, attrs, frozenset(), f"/{path}", parent, reserved)
    return list(scopes.values())


def _variable(array: Array, lists: nczarr.Lists, is_remote: bool) -> xr.Variable | None:
    """None for an array without names for its dimensions."""
    attrs: dict[str, object] = {key: value for key, value in array.attrs.items() if not nczarr.is_note(key)}
    named = attrs.pop("_ARRAY_DIMENSIONS", None) or getattr(array.metadata, "dimension_names", None)
    listed = lists.dimensions_of(array.path)
    is_scalar = listed == [] and array.size == 1
    dims = listed if listed is not None else named if isinstance(named, list | tuple) else ()
    if not is_scalar and (len(dims) != array.ndim or not all(dims)):
        return None
    # How xarray stores a fill value in each format.
    if array.metadata.zarr_format == 2 and array.dtype.kind in "fiu" and array.metadata.fill_value is not None:
        attrs["_FillValue"] = array.fill_value
    elif array.dtype.kind == "f" and isinstance(fill := attrs.get("_FillValue"), str) and len(fill) == 12:
        (attrs["_FillValue"],) = struct.unpack("<d", base64.standard_b64decode(fill))
    reader = _Reader(array, is_remote)
    meta = np.empty((0,) * array.ndim, reader.dtype)
    data = dask.array.from_array(reader, array.chunks, name=f"zarr-{uuid.uuid4().hex}", meta=meta)
    return xr.Variable(dims, data.reshape(()) if is_scalar else data, attrs, {"origin": array.path})


class _Reader:
    """Names the array whose chunk fails, which the error of a codec does not."""

    def __init__(self, array: Array, is_remote: bool) -> None:
        self.array, self.is_remote, self.shape, self.ndim = array, is_remote, array.shape, array.ndim
        self.dtype = np.dtype(object) if array.dtype.kind == "T" else array.dtype.newbyteorder("=")

    def __getitem__(self, region: Region) -> Block:
        try:
            return np.asarray(self.array[region], self.dtype)
        except MemoryError:
            raise
        except Exception as error:
            if self.is_remote or getattr(error, "errno", None):
                problem = f"could not be read ({error}). Check that the store is sound and within reach."
            else:
                problem = f"is damaged ({error}). Fetch the store again."
            raise GravDepthError(f"A chunk of `{self.array.path}` {problem}") from None
