"""Adds arrays to a Zarr store in place, without rewriting the others.

A store cannot be replaced in one step, as a file can. So the order of the writes keeps it valid at every moment:

1. The new array's folder gets a marker that says it is unfinished.
2. The chunks are written. Without metadata, they are invisible to readers.
3. The array's metadata are written.
4. The array is named in `coordinates`, `history` and the consolidated metadata, and the marker is removed.

A result that replaces an earlier one goes through steps 1 to 3 under a temporary name, and then takes its place.
"""

import re
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import NamedTuple

import zarr

from xgravdepth.archive import permissions
from xgravdepth.archive.blocks import write_all
from xgravdepth.archive.outcomes import Json
from xgravdepth.archive.scratch import Scratch
from xgravdepth.archive.store import Addition, WriteCheck
from xgravdepth.archive.zarr.arrays import PendingArray, prepare_array
from xgravdepth.archive.zarr.documents import Documents, node_path
from xgravdepth.archive.zarr.leftovers import REPLACEMENT_SUFFIX, UNFINISHED_MARKER, is_temporary
from xgravdepth.archive.zarr.nczarr import NczarrMetadata
from xgravdepth.archive.zarr.reading import Nodes, open_root
from xgravdepth.archive.zarr.swapping import exchange
from xgravdepth.cf.attributes import VERSION, append_to_attribute
from xgravdepth.cf.metadata import as_text
from xgravdepth.errors import GravDepthError

_CHUNK_KEY = re.compile(r"(c[/.])?[\d./]+|c|.*\.partial")
"""Matches the key of a chunk, such as "0.1" or "c/0/1", and of one that zarr-python had only begun to write."""


class _Destination(NamedTuple):
    """Where one variable of an addition is written."""

    addition: Addition
    name: str
    """The variable's name."""
    node: str
    """The node that gets its chunks: the final one, or a temporary one if an earlier result is there."""


def _node(addition: Addition, name: Hashable = "") -> str:
    """Return the path of an addition's group, or of an array in that group."""
    return node_path(addition.group.path, name)


class Appender:
    """Adds results to one store.

    Parameters
    ----------
    documents
        The store to change.
    nodes
        The groups and arrays of the input, whose chunks and compression the results take. The input is this store,
        or the one that it was copied from.
    """

    def __init__(self, documents: Documents, nodes: Nodes) -> None:
        self.documents = documents
        self.nodes = nodes
        self.nczarr = NczarrMetadata(documents)

    def is_unfinished(self, addition: Addition) -> bool:
        """Return whether an interrupted run has left its marker on one of the addition's arrays."""
        nodes = [_node(addition, name) for name in addition.variables]
        return any(self._is_marked(node) or self._is_marked(node + REPLACEMENT_SUFFIX) for node in nodes)

    def append(self, additions: Sequence[Addition], approval: WriteCheck, scratch: Scratch | None) -> None:
        """Write results to the store. If computing them fails, or the checks reject them, the store is as it was.

        The parts of a chunk wait in `scratch` until all are there. It is None on a cluster.
        """
        root = open_root(self.documents, "r+")
        destinations = [self._destination(addition, name) for addition in additions for name in addition.variables]
        try:
            arrays = [self._begin(root, destination, scratch) for destination in destinations]
            write_all([(array.variable, array.writer) for array in arrays], approval)
        except BaseException:
            for destination in destinations:
                self.documents.delete(destination.node)
            raise

        # In reverse, so that bounds exist before the result that refers to them.
        for destination, array in zip(reversed(destinations), reversed(arrays), strict=True):
            self._publish(destination, array)
        for addition in additions:
            self.finish(addition, is_new=True)

    def finish(self, addition: Addition, is_new: bool = False) -> None:
        """Name a complete result in `coordinates`, `history` and the store's listings, and remove the markers.

        Parameters
        ----------
        addition
            The result.
        is_new
            True if this run wrote it. False to complete the work of an interrupted run, which is safe to repeat.
        """
        documents = self.documents
        data_variables = list(dict.fromkeys([*addition.described, *addition.links]))
        for variable in data_variables:
            self._set_coordinate(_node(addition, variable), addition.name, listed=variable in addition.described)

        history = documents.attributes("").get("history")
        if is_new or (self._is_marked(_node(addition, addition.name)) and addition.action not in as_text(history)):
            documents.add_history(addition.action)

        names = list(addition.variables)
        temporary_names = [name + REPLACEMENT_SUFFIX for name in names]
        self._update_listings(addition, present=names, absent=temporary_names, changed=data_variables)
        for name in reversed(names):
            node = _node(addition, name)
            documents.delete(node + REPLACEMENT_SUFFIX)
            if self._is_marked(node):
                documents.filesystem.rm_file(documents.path(node, UNFINISHED_MARKER))

    def _destination(self, addition: Addition, name: str) -> _Destination:
        """Choose the node for a variable's chunks, and refuse one that holds somebody else's files."""
        documents, node = self.documents, _node(addition, name)
        is_array = documents.read(node, documents.array_key) is not None
        if is_array and VERSION in documents.attributes(node):  # An earlier result of ours.
            if self._is_marked(node + REPLACEMENT_SUFFIX):  # An interrupted run may have listed its temporary array.
                self._update_listings(addition, present=[name], absent=[name + REPLACEMENT_SUFFIX])
            return _Destination(addition, name, node + REPLACEMENT_SUFFIX)
        if not self._is_marked(node) and not self._holds_only_leftovers(node):
            raise GravDepthError(f"The store has files under `{node}` that are not ours. Choose another `name=`.")
        return _Destination(addition, name, node)

    def _holds_only_leftovers(self, node: str) -> bool:
        """Return whether a node has nothing but chunks without metadata and our own temporary files."""
        return all(_CHUNK_KEY.fullmatch(key) or is_temporary(key) for key in self.documents.keys(node))

    def _begin(self, root: zarr.Group, destination: _Destination, scratch: Scratch | None) -> PendingArray:
        """Empty and mark the destination, and prepare an array there that is stored like the result's source."""
        addition, name, node = destination
        self.documents.delete(node)
        self._mark(addition, node)
        variable = addition.variables[name]
        template = None if addition.model is None else self.nodes[_node(addition, addition.model)]
        if not isinstance(template, zarr.Array):
            return prepare_array(root, node, variable, scratch)
        return prepare_array(root, node, variable, scratch, template, addition.group.own[addition.model].dims)

    def _mark(self, addition: Addition, node: str) -> None:
        """Mark a node as unfinished, before anything else is written there."""
        self.documents.write({}, node, UNFINISHED_MARKER)
        self._set_permissions(addition, node)

    def _set_permissions(self, addition: Addition, node: str) -> None:
        """Give all that is below a node the owner and permissions of the result's source, or else of its group."""
        if not self.documents.is_remote:
            template = _node(addition, addition.model or "")
            permissions.inherit(Path(self.documents.path(node)), Path(self.documents.path(template)))

    def _is_marked(self, node: str) -> bool:
        return self.documents.read(node, UNFINISHED_MARKER) is not None

    def _publish(self, destination: _Destination, array: PendingArray) -> None:
        """Make an array whose chunks are all written visible under its final name."""
        addition, name, node = destination
        self.nczarr.annotate_array(_node(addition), array.variable.sizes, array.metadata)
        self._write_metadata(addition, node, array.metadata)
        if node != _node(addition, name):
            self._replace_earlier_result(addition, name, array.metadata)

    def _write_metadata(self, addition: Addition, node: str, metadata: dict[str, Json]) -> None:
        """Write an array's documents, after its chunks have reached the disk."""
        self._set_permissions(addition, node)
        self.documents.flush(node)
        for key, document in metadata.items():
            self.documents.write(document, node, key)

    def _replace_earlier_result(self, addition: Addition, name: str, metadata: dict[str, Json]) -> None:
        """Put a complete replacement in the place of an earlier result. The store always has one of the two."""
        documents, node = self.documents, _node(addition, name)
        replacement = node + REPLACEMENT_SUFFIX
        # After a swap, and until they are updated, consolidated metadata describe the new chunks by the old layout.
        is_safe_to_swap = self._has_same_layout(node, metadata) or not documents.is_consolidated(_node(addition))
        if is_safe_to_swap and not documents.is_remote:
            documents.write({}, node, UNFINISHED_MARKER)
            if exchange(documents.path(node), documents.path(replacement)):
                documents.flush(node)
                return

        # The folders cannot be swapped in one step, so the replacement is listed under its own name while it is copied.
        self._mark(addition, node)
        changed = []
        for variable in addition.group.own:
            if self._set_coordinate(_node(addition, variable), name, listed=False):
                changed.append(variable)
        self._update_listings(addition, present=[name + REPLACEMENT_SUFFIX], absent=[name], changed=changed)
        documents.delete(node, keep=(UNFINISHED_MARKER,))
        documents.copy_chunks(replacement, node)
        self._write_metadata(addition, node, metadata)

    def _has_same_layout(self, node: str, metadata: dict[str, Json]) -> bool:
        """Return whether the array at a node has these metadata, apart from its attributes."""
        key = self.documents.array_key
        old, new = self.documents.read(node, key) or {}, metadata[key]
        return old | {"attributes": None} == new | {"attributes": None}

    def _update_listings(
        self, addition: Addition, present: Sequence[str], absent: Sequence[str], changed: Sequence[Hashable] = ()
    ) -> None:
        """Update NCZarr's list of arrays and the consolidated metadata, for arrays in the addition's group.

        The arrays named in `present` are listed, those in `absent` are removed, and those in `changed` have new
        attributes.
        """
        group = _node(addition)
        self.nczarr.set_listed(group, dict.fromkeys(present, True) | dict.fromkeys(absent, False))
        arrays = [_node(addition, name) for name in (*changed, *present)]
        self.documents.consolidate(group, ["", group, *arrays], [_node(addition, name) for name in absent])

    def _set_coordinate(self, node: str, name: str, listed: bool) -> bool:
        """Put a name into an array's `coordinates` or take it out, and return whether that changed the attribute."""
        old = self.documents.attributes(node).get("coordinates")
        names = as_text(old or "").split()
        if (name in names) == listed:
            return False
        new = append_to_attribute(old, name, " ") if listed else " ".join(other for other in names if other != name)
        self.documents.set_attribute(node, "coordinates", new)
        return True
