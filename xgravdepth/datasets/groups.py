"""Sees any xarray object as groups, and runs an operation on those that have a source."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import xarray as xr

from xgravdepth.cf.scope import Scope
from xgravdepth.errors import GravDepthError, NotFoundError, listed

Data = TypeVar("Data", xr.Dataset, xr.DataArray, xr.DataTree)
Result = TypeVar("Result")

UNNAMED = "this array"


def scopes_of(data: Any) -> list[Scope]:
    """Parents before their children."""
    if isinstance(data, xr.DataTree):
        found = {node.path: node for node in (*reversed(data.parents), *data.subtree)}
        scopes: dict[str, Scope] = {}
        for path, node in found.items():
            parent = None if node.parent is None else scopes[node.parent.path]
            scopes[path] = _scope(node.to_dataset(inherit=False), path, parent, frozenset(node.children))
        return [scopes[node.path] for node in data.subtree]
    if isinstance(data, xr.DataArray):
        # An array that is its own coordinate would be a second candidate for the same role.
        return [_scope(data.coords.to_dataset() if data.name in data.coords else as_dataset(data))]
    if isinstance(data, xr.Dataset):
        return [_scope(data)]
    raise GravDepthError(f"Expected a Dataset, a DataArray or a DataTree, and got {type(data).__name__}.")


def as_dataset(array: xr.DataArray) -> xr.Dataset:
    return array.to_dataset(name=name_in_dataset(array))


def name_in_dataset(array: xr.DataArray) -> Any:
    return UNNAMED if array.name is None or array.name in (*array.coords, *array.dims) else array.name


def _scope(dataset: xr.Dataset, path: str = "/", parent: Scope | None = None, children: Any = frozenset()) -> Scope:
    unlimited = frozenset(dataset.encoding.get("unlimited_dims") or ())
    return Scope(dict(dataset.variables), dataset.attrs, frozenset(dataset.coords), path, parent, children, unlimited)


def for_groups(scopes: Sequence[Scope], group: str | None, work: Callable[[Scope], Result]) -> dict[str, Result]:
    """The results by path. A group without a source is passed over, but some group must have one."""
    if group is not None:
        wanted = {"/" + group.strip("/"), f"{scopes[0].path}/{group.strip('/')}"}
        if not (chosen := [scope for scope in scopes if scope.path in wanted]):
            raise GravDepthError(f"`group=` names `{group}`, but the groups are {listed(s.path for s in scopes)}.")
        scopes = chosen
    results, absences = {}, []
    for scope in scopes:
        try:
            results[scope.path] = work(scope)
        except NotFoundError as error:
            absences.append(error)
        except GravDepthError as error:
            if len(scopes) == 1:
                raise
            raise GravDepthError(f"In group `{scope.path}`: {error} To work on one group, use `group=`.") from None
    if not results:
        raise max(absences, key=lambda error: len(str(error)))
    return results


def rebuilt(data: Any, changes: dict[str, Callable[[xr.Dataset], xr.Dataset]]) -> Any:
    """A new object like `data`, with each change made to the group at its path."""
    if isinstance(data, xr.Dataset):
        return changes["/"](data)
    if isinstance(data, xr.DataArray):
        dataset, name = changes["/"](as_dataset(data)), name_in_dataset(data)
        if name not in dataset:
            raise GravDepthError("Nothing of this array would be left: it is flags, text or the old levels.")
        array = dataset.set_coords(set(dataset.data_vars) - {name})[name]
        return array.rename(None) if name == UNNAMED and data.name is None else array.rename(data.name)
    groups = {}
    for node in data.subtree:
        dataset = node.to_dataset(inherit=node is data)
        groups[node.relative_to(data)] = changes[node.path](dataset) if node.path in changes else dataset
    try:
        return xr.DataTree.from_dict(groups, name=data.name)
    except ValueError as error:
        first_line = str(error).splitlines()[0]
        raise GravDepthError(f"The groups no longer fit together: {first_line} Work on one group's dataset.") from None
