"""Adds arrays to a Zarr store without touching the others.

Chunks come first, then the array's metadata, and then the names that lead to it. A result that replaces another is
completed beside it, so that the store has one of the two at every moment.
"""

import re
from collections.abc import Hashable, Sequence
from pathlib import Path

import zarr

from xgravdepth.archive import permissions
from xgravdepth.archive.blocks import write_all
from xgravdepth.archive.outcomes import Json
from xgravdepth.archive.store import Addition, Approval
from xgravdepth.archive.zarr.arrays import Unpublished, unpublished
from xgravdepth.archive.zarr.documents import Documents, node_at
from xgravdepth.archive.zarr.leftovers import MARKER, SUCCESSOR
from xgravdepth.archive.zarr.nczarr import Lists
from xgravdepth.archive.zarr.reading import Nodes, connect
from xgravdepth.archive.zarr.swapping import exchange
from xgravdepth.cf.attributes import VERSION, extended, history_with
from xgravdepth.cf.metadata import as_text
from xgravdepth.errors import GravDepthError

_LEFTOVER = r"(c[/.])?[\d./]+|c|.*xgravdepth.*|.*\.partial"


def _node(addition: Addition, name: Hashable = "") -> str:
    return node_at(addition.group.path, name)


class Appender:
    def __init__(self, documents: Documents, nodes: Nodes) -> None:
        self.documents, self.nodes, self.lists = documents, nodes, Lists(documents)

    def is_unfinished(self, addition: Addition) -> bool:
        return any(
            self._is_marked(_node(addition, name + end)) for name in addition.variables for end in ("", SUCCESSOR)
        )

    def append(self, additions: Sequence[Addition], approval: Approval) -> None:
        """If the approval is refused, the store is as it was."""
        root = connect(self.documents, "r+")
        places = {(part, name): self._place(part, name) for part in additions for name in part.variables}
        try:
            arrays = {(part, name): self._begin(root, part, name, place) for (part, name), place in places.items()}
            write_all([(new.variable, new.writer) for new in arrays.values()], approval)
        except BaseException:
            for place in places.values():
                self.documents.delete(place)
            raise

        for (addition, name), place in reversed(places.items()):  # The bounds first, as the result refers to them.
            new = arrays[addition, name]
            self.lists.annotate(_node(addition), new.variable.sizes, new.documents)
            self._publish(place, new.documents)
            if place != _node(addition, name):
                self._succeed(addition, name, new.documents)
        for addition in additions:
            self.finish(addition, is_new=True)

    def finish(self, addition: Addition, is_new: bool = False) -> None:
        """Name a complete array in `coordinates`, `history` and the store's lists. Safe to repeat."""
        documents, names = self.documents, list(addition.variables)
        users = dict.fromkeys([*addition.described, *addition.links])
        for user in users:
            self._relist(_node(addition, user), addition.name, user in addition.described)
        history = documents.attributes("").get("history")
        if is_new or (self._is_marked(_node(addition, addition.name)) and addition.action not in as_text(history)):
            documents.set_attribute("", "history", history_with(history, addition.action))
        self._announce(addition, names, [name + SUCCESSOR for name in names], list(users))
        for name in reversed(names):
            documents.delete(_node(addition, name + SUCCESSOR))
            if self._is_marked(_node(addition, name)):
                documents.system.rm_file(documents.path(_node(addition, name), MARKER))

    def _is_marked(self, node: str) -> bool:
        return self.documents.read(node, MARKER) is not None

    def _place(self, addition: Addition, name: str) -> str:
        """Where to write the chunks."""
        node = _node(addition, name)
        is_array = self.documents.read(node, "zarr.json" if self.documents.format == 3 else ".zarray") is not None
        if is_array and VERSION in self.documents.attributes(node):
            if self._is_marked(node + SUCCESSOR):  # A dead run may have put its own in the lists.
                self._announce(addition, [name], [name + SUCCESSOR])
            return node + SUCCESSOR
        if not self._is_marked(node) and not all(re.fullmatch(_LEFTOVER, key) for key in self.documents.keys(node)):
            raise GravDepthError(f"The store has files under `{node}` that are not ours. Choose another `name=`.")
        return node

    def _begin(self, root: zarr.Group, addition: Addition, name: str, place: str) -> Unpublished:
        self.documents.delete(place)
        self._mark(addition, place)
        model = None if addition.model is None else self.nodes[_node(addition, addition.model)]
        if not isinstance(model, zarr.Array):
            return unpublished(root, place, addition.variables[name])
        return unpublished(root, place, addition.variables[name], model, addition.group.own[addition.model].dims)

    def _mark(self, addition: Addition, node: str) -> None:
        self.documents.write({}, node, MARKER)
        if not self.documents.remote:
            model = _node(addition, addition.model or "")
            permissions.restrict(Path(self.documents.path(node)), Path(self.documents.path(model)))

    def _publish(self, node: str, documents: dict[str, Json]) -> None:
        self.documents.flush(node)
        for key, document in documents.items():
            self.documents.write(document, node, key)

    def _succeed(self, addition: Addition, name: str, new: dict[str, Json]) -> None:
        """Put the complete successor in the place of an earlier result."""
        documents, node = self.documents, _node(addition, name)
        # Until it is brought up to date, a consolidated copy describes the new chunks by the old layout.
        harmless = self._has_layout(node, new) or not documents.is_consolidated(_node(addition))
        if harmless and not documents.remote:
            documents.write({}, node, MARKER)
            if exchange(documents.path(node), documents.path(node + SUCCESSOR)):
                return
        # With no way to swap them in one step, the successor stands in under its own name while it is copied.
        self._mark(addition, node)
        users = [user for user in addition.group.own if self._relist(_node(addition, user), name, False)]
        self._announce(addition, [name + SUCCESSOR], [name], users)
        documents.delete(node, sparing=(MARKER,))
        documents.copy_chunks(node + SUCCESSOR, node)
        self._publish(node, new)

    def _has_layout(self, node: str, new: dict[str, Json]) -> bool:
        key = "zarr.json" if self.documents.format == 3 else ".zarray"
        return (self.documents.read(node, key) or {}) | {"attributes": None} == new[key] | {"attributes": None}

    def _announce(
        self, addition: Addition, present: Sequence[str], absent: Sequence[str], changed: Sequence[Hashable] = ()
    ) -> None:
        """Bring the lists of NCZarr and the consolidated metadata up to date."""
        self.lists.set_listed(_node(addition), dict.fromkeys(present, True) | dict.fromkeys(absent, False))
        nodes = ["", _node(addition), *(_node(addition, name) for name in (*changed, *present))]
        self.documents.consolidate(_node(addition), nodes, [_node(addition, name) for name in absent])

    def _relist(self, node: str, name: str, wanted: bool) -> bool:
        """Put the name into an array's `coordinates`, or take it out, and say whether that changed them."""
        old = self.documents.attributes(node).get("coordinates")
        listed = as_text(old or "").split()
        if (name in listed) == wanted:
            return False
        new = extended(old, name, " ") if wanted else " ".join(word for word in listed if word != name)
        self.documents.set_attribute(node, "coordinates", new)
        return True
