"""Adds arrays to a Zarr store without touching the others.

Chunks come first, then the array's metadata, and then the names that lead to it.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

from xgravdepth.archive.blocks import model_name, store
from xgravdepth.archive.zarr_arrays import Unpublished, unpublished
from xgravdepth.archive.zarr_documents import Documents
from xgravdepth.archive.zarr_reading import connect
from xgravdepth.cf.attributes import VERSION, extended, history_with
from xgravdepth.cf.decoding import as_text
from xgravdepth.datasets.plan import Plan
from xgravdepth.errors import GravDepthError

# Lies in an array's folder from before its first chunk until the store's metadata name it.
_MARKER = ".xgravdepth-unfinished"
# Where, inside an earlier result's folder, its successor is written.
_SUCCESSOR = ".xgravdepth-new"
_LEFTOVER = r"(c[/.])?[\d./]+|c|.*xgravdepth.*|.*\.partial"


def _node(plan: Plan, name: Any = "") -> str:
    return f"{plan.scope.path}/{name}".strip("/")


def is_unfinished(location: str, plan: Plan) -> bool:
    return Documents(location).read(_node(plan, plan.name), _MARKER) is not None


def append(location: str, plans: Sequence[Plan], also: Any, approve: Callable[[Any], None]) -> None:
    """`also` is computed with the chunks. If `approve` rejects it with an error, the store is as it was."""
    documents, root = Documents(location), connect(location, "r+")
    places = {(plan, name): _place(documents, _node(plan, name)) for plan in plans for name in plan.variables}
    arrays: dict[tuple[Plan, str], Unpublished] = {}
    try:
        for (plan, name), place in places.items():
            documents.delete(place)
            documents.write({}, place, _MARKER)
            model = model_name(plan)
            like = () if model is None else (root[_node(plan, model)], plan.scope.own[model].dims)
            arrays[plan, name] = unpublished(root, place, plan.variables[name], *like)
        approve(store([(new.variable, new.array) for new in arrays.values()], also))
    except BaseException:
        for place in places.values():
            documents.delete(place)
        raise

    for plan, name in reversed(places):  # The bounds first, as the result refers to them.
        node, place = _node(plan, name), places[plan, name]
        documents.flush(place)
        if place != node:
            _withdraw(documents, plan, name)
            documents.delete(node, sparing=(_MARKER, _SUCCESSOR))
            documents.move(place, node)
        for key, document in arrays[plan, name].documents.items():
            documents.write(document, node, key)
    for plan in plans:
        finish(location, plan, is_new=True)


def _place(documents: Documents, node: str) -> str:
    """Where to write the chunks. An earlier result stays until its successor is complete."""
    if VERSION in documents.attributes(node):
        return f"{node}/{_SUCCESSOR}"
    if not all(re.fullmatch(_LEFTOVER, key) for key in documents.keys(node)):
        raise GravDepthError(f"The store has files under `{node}` that are not ours. Choose another `name=`.")
    return node


def _withdraw(documents: Documents, plan: Plan, name: str) -> None:
    """Take an earlier result out of every list, before its chunks change."""
    node = _node(plan, name)
    documents.write({}, node, _MARKER)
    users = [_node(plan, user) for user in plan.scope.own if _relist(documents, _node(plan, user), name, False)]
    documents.consolidate(_node(plan), [*users, node], absent=(node,))


def _relist(documents: Documents, node: str, name: str, wanted: bool) -> bool:
    """Put the name into an array's `coordinates`, or take it out, and say whether that changed them."""
    old = documents.attributes(node).get("coordinates")
    listed = as_text(old or "").split()
    if (name in listed) == wanted:
        return False
    new = extended(old, name, " ") if wanted else " ".join(word for word in listed if word != name)
    documents.set_attribute(node, "coordinates", new)
    return True


def finish(location: str, plan: Plan, is_new: bool = False) -> None:
    """Name a complete array in `coordinates`, `history` and the consolidated metadata. Safe to repeat."""
    documents = Documents(location)
    users = dict.fromkeys([*plan.described, *plan.links()])
    for user in users:
        _relist(documents, _node(plan, user), plan.name, user in plan.described)
    history = documents.attributes("").get("history")
    if is_new or not as_text(history).endswith(plan.action):
        documents.set_attribute("", "history", history_with(history, plan.action))
    documents.consolidate(_node(plan), ["", *(_node(plan, name) for name in (*users, *plan.variables))])
    for name in reversed(plan.variables):
        if documents.read(_node(plan, name), _MARKER) is not None:
            documents.system.rm_file(documents.path(_node(plan, name), _MARKER))
