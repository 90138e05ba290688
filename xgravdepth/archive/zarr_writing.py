"""Writes a new local Zarr store: a copy of another, or a regridded one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from xgravdepth.archive.blocks import store
from xgravdepth.archive.zarr_arrays import unpublished
from xgravdepth.archive.zarr_documents import Documents
from xgravdepth.archive.zarr_reading import connect
from xgravdepth.cf.attributes import history_with
from xgravdepth.cf.scope import Scope


def copy(location: str, stage: Path) -> None:
    Documents(location).download("", stage)


def create(
    source: str, path: Path, groups: Mapping[Scope, Mapping[Any, xr.Variable]], actions: list[str], also: Any
) -> Any:
    """A store in the format of `source`. The arrays that keep their values are copied byte for byte."""
    import zarr

    old, old_root, pairs = Documents(source), connect(source), []
    root = zarr.create_group(path, zarr_format=old.format)
    new = Documents(str(path))
    for scope, variables in groups.items():
        attrs = dict(scope.attrs)
        for action in actions if scope.parent is None else ():
            attrs["history"] = history_with(attrs.get("history"), action)
        (root if scope.parent is None else root.require_group(scope.path.strip("/"))).attrs.update(attrs)
        originals = {variable.encoding["origin"]: variable for variable in scope.own.values()}
        for name, variable in variables.items():
            node, origin = f"{scope.path}/{name}".strip("/"), variable.encoding.get("origin")
            if origin and variable.data is originals[origin].data:
                old.download(origin, path / node)
                for key in originals[origin].attrs.keys() & {"coordinates", "ancillary_variables", "cell_measures"}:
                    new.set_attribute(node, key, variable.attrs.get(key, ""))
                continue
            made = unpublished(root, node, variable, old_root[origin] if origin else None)
            for key, document in made.documents.items():
                new.write(document, node, key)
            pairs.append((made.variable, made.array))
    computed = store(pairs, also)
    zarr.consolidate_metadata(path)
    return computed
