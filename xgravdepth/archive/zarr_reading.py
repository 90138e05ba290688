"""Opens a Zarr store as groups of Dask arrays, as they are stored.

xarray's own reader decodes a tree whatever it is asked, and gives arrays of one name in two groups one Dask key.
"""

import base64
import struct
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xarray as xr

from xgravdepth.archive.zarr_documents import Documents
from xgravdepth.cf.scope import Scope, joint_sizes
from xgravdepth.cf.traits import is_ours
from xgravdepth.errors import GravDepthError


def connect(location: str, mode: Any = "r") -> Any:
    documents = Documents(location)
    if not documents.is_group(documents.root):
        raise GravDepthError("There is no Zarr store here. Check the path; only Zarr is read from a URL.")
    import zarr

    # The arrays' own metadata are the truth, as a consolidated copy may be out of date.
    return zarr.open_group(location, mode=mode, use_consolidated=False, zarr_format=documents.format)


@contextmanager
def open_groups(location: str, room: float) -> Iterator[list[Scope]]:
    yield list(_scopes(connect(location), None, room))


def _scopes(group: Any, parent: Scope | None, room: float) -> Iterator[Scope]:
    members = dict(sorted(group.members()))
    children = {name: member for name, member in members.items() if not hasattr(member, "shape")}
    arrays = {name: _variable(member) for name, member in members.items() if name not in children}
    variables = {name: variable for name, variable in arrays.items() if variable is not None}
    # A result that the data have outgrown is left out, so that it can be made again.
    sizes = joint_sizes(variable for variable in variables.values() if not is_ours(variable))
    outgrown = {k for k, v in variables.items() if any(sizes.get(dim, n) != n for dim, n in v.sizes.items())}
    variables = {name: variable for name, variable in variables.items() if name not in outgrown}
    reserved = frozenset(members.keys() - variables.keys() - outgrown)
    scope = Scope(variables, dict(group.attrs), frozenset(), f"/{group.path}", parent, reserved, room=room)
    yield scope
    for child in children.values():
        yield from _scopes(child, scope, room)


def _variable(array: Any) -> xr.Variable | None:
    """None for an array without names for its dimensions."""
    import dask.array

    attrs = dict(array.attrs)
    dims = attrs.pop("_ARRAY_DIMENSIONS", None) or getattr(array.metadata, "dimension_names", None) or ()
    if len(dims) != array.ndim or not all(dims):
        return None
    # How xarray stores a fill value in each format.
    if array.metadata.zarr_format == 2 and array.dtype.kind in "fiu" and array.metadata.fill_value is not None:
        attrs["_FillValue"] = array.fill_value
    elif array.dtype.kind == "f" and isinstance(fill := attrs.get("_FillValue"), str) and len(fill) == 12:
        (attrs["_FillValue"],) = struct.unpack("<d", base64.standard_b64decode(fill))
    data = dask.array.from_array(array, array.chunks, name=f"zarr-{uuid.uuid4().hex}")
    data = data.astype(object if array.dtype.kind == "T" else array.dtype.newbyteorder("="))
    return xr.Variable(dims, data, attrs, {"origin": array.path})
