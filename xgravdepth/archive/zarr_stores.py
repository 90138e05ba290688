"""Opens Zarr stores, adds arrays to them without touching the others, and writes new ones."""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr

from xgravdepth.archive.blocks import attributes_of, model_name, store
from xgravdepth.archive.staging import flush
from xgravdepth.archive.zarr_documents import Documents
from xgravdepth.cf.attributes import extended, history_line
from xgravdepth.cf.decoding import attribute
from xgravdepth.cf.scope import Scope
from xgravdepth.datasets.plan import Plan
from xgravdepth.errors import GravDepthError

# Lies in an array's folder from before its first chunk until the store's metadata name it.
_MARKER = ".xgravdepth-unfinished"


@contextmanager
def open_groups(location: str, room: float) -> Iterator[list[Scope]]:
    documents = Documents(location)
    if documents.format == 2 and documents.read(".zgroup") is None:
        raise GravDepthError("There is no Zarr store here. Check the path; only Zarr is read from a URL.")
    try:
        # The arrays' own metadata are the truth, as a consolidated copy may be out of date.
        groups = xr.open_groups(
            location, engine="zarr", chunks={}, decode_cf=False, consolidated=False, zarr_format=documents.format
        )
    except (KeyError, ValueError) as error:
        raise GravDepthError(f"xarray cannot open this Zarr store ({error}). Mend its metadata.") from None
    scopes: dict[str, Scope] = {}
    for path in sorted(groups, key=len):
        children = frozenset(other.rpartition("/")[2] for other in groups if other != "/" and _parent(other) == path)
        parent = None if path == "/" else scopes[_parent(path)]
        scopes[path] = Scope(
            dict(groups[path].variables), groups[path].attrs, frozenset(), path, parent, children, room=room
        )
    yield list(scopes.values())


def _parent(path: str) -> str:
    return path.rpartition("/")[0] or "/"


def _node(plan: Plan, name: Any = "") -> str:
    return f"{plan.scope.path}/{name}".strip("/")


def is_unfinished(location: str, plan: Plan) -> bool:
    return Documents(location).read(_node(plan, plan.name), _MARKER) is not None


def copy(location: str, stage: Path) -> None:
    documents = Documents(location)
    if documents.remote:
        documents.system.get(documents.root, str(stage), recursive=True)
    else:
        shutil.copytree(location, stage, copy_function=shutil.copyfile)
        for folder in (stage, *filter(Path.is_dir, stage.rglob("*"))):
            folder.chmod(folder.stat().st_mode | 0o700)


def append(location: str, plan: Plan, also: Any, approve: Callable[[Any], None]) -> None:
    """Chunks first, then the array's metadata, then the names that lead to it.

    `also` is computed with the chunks, and `approve` may reject it with an error.
    """
    documents = Documents(location)
    nodes = {name: _node(plan, name) for name in plan.variables}
    if plan.earlier is not None:
        approve(dask.compute(also)[0])  # The old result goes only for one that is known to be good.
        _withdraw(documents, plan, list(nodes.values()))
    for name, node in nodes.items():
        if (
            name not in plan.scope.own
            and documents.keys(node)
            and not any(_MARKER in key for key in documents.keys(node))
        ):
            raise GravDepthError(f"The store has files under `{node}` that are no array. Choose another `name=`.")
    try:
        for node in nodes.values():
            documents.delete(node, last=_MARKER)
            documents.write({}, node, _MARKER)
        arrays = {name: _unpublished(location, documents, plan, name) for name in nodes}
        approve(store([(variable, array) for variable, array, _ in arrays.values()], also))
    except BaseException:
        for node in nodes.values():
            documents.delete(node, last=_MARKER)
        raise
    for name in reversed(nodes):  # The bounds first, as the result refers to them.
        if not documents.remote:
            flush(Path(documents.path(nodes[name])))
        for key, document in sorted(arrays[name][2].items(), reverse=True):
            documents.write(document, nodes[name], key)
    finish(location, plan)


def finish(location: str, plan: Plan) -> None:
    """Name a complete array in `coordinates`, `history` and the consolidated metadata. Safe to repeat."""
    documents = Documents(location)
    links = {name: attribute(plan.scope.own[name], "coordinates") for name in plan.described} | plan.links()
    for name, coordinates in links.items():
        documents.set_attribute(_node(plan, name), "coordinates", coordinates)
    history = documents.attributes("").get("history")
    if not (plan.is_repeat and str(history).rstrip("']").endswith(plan.action)):
        documents.set_attribute("", "history", extended(history, history_line(plan.action), "\n"))
    documents.consolidate(_node(plan), ["", *(_node(plan, name) for name in (*links, *plan.variables))])
    for name in reversed(plan.variables):
        if documents.read(_node(plan, name), _MARKER) is not None:
            documents.system.rm_file(documents.path(_node(plan, name), _MARKER))


def _withdraw(documents: Documents, plan: Plan, nodes: list[str]) -> None:
    """Take an earlier result out of every list, before its chunks change."""
    users = [name for name, user in plan.scope.own.items() if plan.name in attribute(user, "coordinates").split()]
    for node in nodes:
        documents.write({}, node, _MARKER)
    for name in users:
        others = [word for word in attribute(plan.scope.own[name], "coordinates").split() if word != plan.name]
        documents.set_attribute(_node(plan, name), "coordinates", " ".join(others))
    documents.consolidate(_node(plan), [*(_node(plan, name) for name in users), *nodes], absent=tuple(nodes))


def _unpublished(location: str, documents: Documents, plan: Plan, name: str) -> tuple[xr.Variable, Any, dict[str, Any]]:
    """The variable in the array's chunks, the array to write them through, and its metadata, not yet stored."""
    import zarr

    root: Any = zarr.open_group(location, mode="r+", use_consolidated=False, zarr_format=documents.format)  # type: ignore[arg-type]
    variable = plan.variables[name]
    layout: dict[str, Any] = {"chunks": {dim: max(sizes) for dim, sizes in variable.chunksizes.items()}}
    storage: dict[str, Any] = {}
    if (model := model_name(plan)) is not None:
        like = root[_node(plan, model)]
        storage["compressors"] = like.compressors or None
        layout = {
            key: dict(zip(plan.scope.own[model].dims, shape, strict=True))
            for key in ("chunks", "shards")
            if (shape := getattr(like, key))
        }
    shapes = {
        key: tuple(max(1, sizes.get(dim, size)) for dim, size in variable.sizes.items())
        for key, sizes in layout.items()
    }
    dims = [str(dim) for dim in variable.dims]
    naming: dict[str, Any] = {"attributes": attributes_of(variable), "dimension_names": dims}
    if documents.format == 2:
        naming = {"attributes": attributes_of(variable) | {"_ARRAY_DIMENSIONS": dims}}
    metadata: dict[str, Any] = {}
    template = zarr.create_array(
        zarr.storage.MemoryStore(metadata),
        shape=variable.shape,
        dtype=variable.dtype,
        fill_value=None if documents.format == 2 and variable.encoding["_FillValue"] is None else np.nan,
        zarr_format=documents.format,  # type: ignore[arg-type]
        **shapes,  # type: ignore[arg-type]
        **storage,
        **naming,
    )
    array = zarr.Array.from_dict(root.store_path / _node(plan, name), template.metadata.to_dict())
    if variable.chunks is not None:  # No two tasks may write one object.
        variable = variable.chunk(dict(zip(variable.dims, template.shards or template.chunks, strict=True)))
    return variable, array, {key: json.loads(buffer.to_bytes()) for key, buffer in metadata.items()}


def create(
    source: str, path: Path, groups: Mapping[Scope, Mapping[Any, xr.Variable]], actions: list[str], also: Any
) -> Any:
    """Write a new store in the format of `source`."""
    import zarr

    zarr_format: Any = Documents(source).format
    writes = []
    for scope, variables in groups.items():
        attrs = dict(scope.attrs)
        for action in actions if scope.path == "/" else ():
            attrs["history"] = extended(attrs.get("history"), history_line(action), "\n")
        dataset = xr.Dataset({name: _evenly_chunked(variable) for name, variable in variables.items()}, attrs=attrs)
        writes.append(
            dataset.to_zarr(
                path, group=scope.path, mode="a", zarr_format=zarr_format, consolidated=False, compute=False
            )
        )
    computed = dask.compute(writes, also)[1]
    zarr.consolidate_metadata(path)
    return computed


def _evenly_chunked(variable: xr.Variable) -> xr.Variable:
    if variable.chunks is None:
        return variable
    return variable.chunk(
        dict(zip(variable.dims, variable.encoding.get("shards") or map(max, variable.chunks), strict=True))
    )
