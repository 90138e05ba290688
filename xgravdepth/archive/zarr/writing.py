"""Writes a new local Zarr store in the format of another. Arrays that keep their values are copied byte for byte."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from pathlib import Path

import xarray as xr
import zarr

from xgravdepth.archive import computing, permissions
from xgravdepth.archive.blocks import write_all
from xgravdepth.archive.outcomes import Json
from xgravdepth.archive.scratch import Scratch
from xgravdepth.archive.store import Contents, WriteCheck
from xgravdepth.archive.zarr.arrays import PendingArray, prepare_array
from xgravdepth.archive.zarr.copying import copy_node
from xgravdepth.archive.zarr.documents import Documents, node_path
from xgravdepth.archive.zarr.json_text import UnescapedDocument, is_same_json
from xgravdepth.archive.zarr.nczarr import NczarrMetadata
from xgravdepth.archive.zarr.reading import Nodes, open_root
from xgravdepth.cf.groups import Group

_REFERENCE_ATTRIBUTES = ("coordinates", "ancillary_variables", "cell_measures")
"""The attributes that name other variables, and so may change on an array whose values do not."""


def write_new_store(
    source: Documents,
    nodes: Nodes,
    contents: Contents,
    extra_arrays: Collection[str],
    actions: Sequence[str],
    approval: WriteCheck,
    path: Path,
    scratch: Scratch | None,
) -> None:
    """Write a new store with the format and the groups of another.

    Parameters
    ----------
    source, nodes
        The input store, and its groups and arrays.
    contents
        The variables of each group.
    extra_arrays
        The paths of further arrays to copy, which are no variables because their dimensions have no names.
    actions
        The lines to add to `history`.
    approval
        The checks, which are computed in the same pass as the values and may raise.
    path
        Where to write. It is a staged folder that nobody reads yet, so the order of the writes does not matter.
    scratch
        Where the parts of a chunk wait until all are there. None on a cluster.
    """
    for group in contents:
        _copy_group_metadata(source, node_path(group.path), path)
    output = Documents(str(path), is_staged=True)
    for action in actions:
        output.add_history(action)
    for node in extra_arrays:
        copy_node(source, nodes, node, path / node)

    builder = _ArrayBuilder(source, nodes, output, scratch)
    arrays = []
    for group, variables in contents.items():
        arrays += builder.add_variables(group, variables)
    write_all([(array.variable, array.writer) for array in arrays], approval)
    if not builder.nczarr.is_present:
        _consolidate(output)


def _consolidate(output: Documents) -> None:
    """Consolidate a new store's metadata, and undo zarr-python's rewriting of the root's own documents."""
    key = output.attributes_key
    document = output.read(key) or {}
    zarr.consolidate_metadata(Path(output.root))
    if output.format == 3:
        document["consolidated_metadata"] = (output.read(key) or {})["consolidated_metadata"]
    output.write(document, key)


def _with_original_spelling(document: Json, original: Json) -> Json:
    """Return the attributes of a format 2 array so that those it shares with another are written as they are there."""
    kept = {key: value for key, value in original.items() if key in document and is_same_json(value, document[key])}
    return UnescapedDocument(document | kept) if isinstance(original, UnescapedDocument) else document | kept


def _copy_group_metadata(source: Documents, node: str, output_root: Path) -> None:
    """Create a group's folder in the new store, with the group's documents but no consolidated metadata."""
    (output_root / node).mkdir()
    if not source.is_remote:
        permissions.restrict(output_root / node, Path(source.path(node)))
    keys = ("zarr.json",) if source.format == 3 else (".zgroup", ".zattrs")
    for key in keys:
        document = source.read(node, key)
        if document is not None:
            document.pop("consolidated_metadata", None)
            Documents(str(output_root)).write(document, node, key)


def _is_unchanged(variable: xr.Variable, original: xr.Variable) -> bool:
    """Tell whether a variable still is the stored array that it derives from, without reading either.

    Regridding keeps `chunksizes` in the encoding only of the variables that it carries over.
    """
    return "chunksizes" in variable.encoding and variable.dims == original.dims and variable.shape == original.shape


class _ArrayBuilder:
    """Creates the arrays of a new store, whose groups exist already."""

    def __init__(self, source: Documents, nodes: Nodes, output: Documents, scratch: Scratch | None) -> None:
        self.source = source
        self.nodes = nodes
        self.output = output
        self.scratch = scratch
        self.root = open_root(output, "r+")
        self.nczarr = NczarrMetadata(output)

    def add_variables(self, group: Group, variables: Mapping[Hashable, xr.Variable]) -> list[PendingArray]:
        """Copy the unchanged variables of a group, and return the arrays of the others, which still need values."""
        group_node = node_path(group.path)
        originals = {variable.encoding["origin"]: variable for variable in group.own.values()}
        arrays = []
        for name, variable in variables.items():
            origin = variable.encoding.get("origin")
            if origin and _is_unchanged(variable, originals[origin]):
                self._copy_array(node_path(group_node, name), variable, originals[origin])
            else:
                arrays.append(self._define_array(group_node, name, computing.chunk_if_large(group, variable)))

        names = [*self.nczarr.members(group_node), *map(str, variables)]
        exists = {name: Path(self.output.path(group_node, name, ".zarray")).exists() for name in names}
        self.nczarr.set_listed(group_node, exists)
        return arrays

    def _copy_array(self, node: str, variable: xr.Variable, original: xr.Variable) -> None:
        """Copy the array of a variable that has the values of the original, and update its references to others."""
        copy_node(self.source, self.nodes, original.encoding["origin"], Path(self.output.path(node)))
        for key in original.attrs.keys() & _REFERENCE_ATTRIBUTES:
            self.output.set_attribute(node, key, variable.attrs.get(key, ""))

    def _define_array(self, group_node: str, name: Hashable, variable: xr.Variable) -> PendingArray:
        """Write the metadata of a new array, with the compression and permissions of the one that it derives from."""
        node, origin = node_path(group_node, name), variable.encoding.get("origin")
        template = self.nodes[origin] if origin else None
        array = prepare_array(
            self.root, node, variable, self.scratch, template if isinstance(template, zarr.Array) else None
        )
        if self.source.format == 2:  # The format that the NetCDF library reads, to which the spelling matters.
            original = self.source.attributes(origin) if origin else {}
            array.metadata[".zattrs"] = _with_original_spelling(array.metadata[".zattrs"], original)
            self.nczarr.annotate_array(group_node, variable.sizes, array.metadata, original)
        for key, document in array.metadata.items():
            self.output.write(document, node, key)
        if origin and not self.source.is_remote:
            permissions.restrict(Path(self.output.path(node)), Path(self.source.path(origin)))
        return array
