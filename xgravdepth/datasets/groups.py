"""Converts between xarray objects and groups.

An operation sees a Dataset, a DataArray and a DataTree alike as a `Tree` of one or more groups. `to_tree` makes that
view, and `map_over_groups` builds an object of the original type from the changed groups.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeAlias, TypeVar

import xarray as xr

from xgravdepth.cf.groups import Group
from xgravdepth.datasets.tree import Tree, grid_label
from xgravdepth.errors import GravDepthError
from xgravdepth.options import Options, as_list

Data = TypeVar("Data", xr.Dataset, xr.DataArray, xr.DataTree)
DatasetFunction: TypeAlias = Callable[[xr.Dataset], xr.Dataset]

# What messages call a DataArray that has no usable name.
_UNNAMED = "this array"


def to_tree(data: xr.Dataset | xr.DataArray | xr.DataTree, options: Options) -> Tree:
    """View an xarray object as a tree of groups, together with the grids that `options.grid` gives.

    Returns
    -------
    Tree
        For a Dataset or a DataArray it has one group, at "/". For a node of a DataTree it has that node and its
        descendants, which can also see the variables of the rest of the DataTree.

    Raises
    ------
    GravDepthError
        If `data` is of another type, or a grid cannot be opened.
    """
    relatives: list[Group] = []
    if isinstance(data, xr.DataTree):
        by_path = _groups_by_path(data.root)
        groups = [by_path[node.path] for node in data.subtree]
        relatives = list(by_path.values())
    elif isinstance(data, xr.Dataset):
        groups = [_to_group(data)]
    elif isinstance(data, xr.DataArray):
        # An array that is its own coordinate, as `ds.depth` is, would be a second candidate for the same role.
        dataset = data.coords.to_dataset() if data.name in data.coords else _to_dataset(data)
        groups = [_to_group(dataset)]
    else:
        raise GravDepthError(f"Expected a Dataset, a DataArray or a DataTree, and got {type(data).__name__}.")
    return Tree(groups, _grid_groups(options, groups), relatives=relatives)


def _groups_by_path(root: xr.DataTree) -> dict[str, Group]:
    """A group for each node of a DataTree, linked to that of its parent."""
    groups: dict[str, Group] = {}
    for node in root.subtree:
        parent = None if node.parent is None else groups[node.parent.path]
        groups[node.path] = _to_group(node.to_dataset(inherit=False), node.path, parent, node.children)
    return groups


def _to_group(dataset: xr.Dataset, path: str = "/", parent: Group | None = None, children: Iterable[str] = ()) -> Group:
    return Group(
        own=dict(dataset.variables),
        attrs=dataset.attrs,
        coordinates=frozenset(dataset.coords),
        path=path,
        parent=parent,
        reserved=frozenset(children),
        unlimited=frozenset(dataset.encoding.get("unlimited_dims") or ()),
    )


def _grid_groups(options: Options, data: list[Group]) -> dict[str, Group]:
    """A group for each Dataset or path in `options.grid`, by the name that the provenance gives it."""
    grids: dict[str, Group] = {}
    for grid in as_list(options.grid):
        is_lazy = any(variable.chunks is not None for group in data for variable in group.own.values())
        dataset = grid if isinstance(grid, xr.Dataset) else _open_grid(str(grid), is_lazy)
        grids[grid_label(grid, grids)] = _to_group(dataset)
    return grids


def _open_grid(path: str, is_lazy: bool) -> xr.Dataset:
    """Open a grid file, in chunks if the data are lazy. Its times are not needed, and may not decode."""
    try:
        return xr.open_dataset(path, decode_times=False, decode_timedelta=False, chunks={} if is_lazy else None)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error).splitlines()[0]
        raise GravDepthError(f"Cannot open the grid {path}: {reason}. Check `grid=`.") from None


def _to_dataset(array: xr.DataArray) -> xr.Dataset:
    return array.to_dataset(name=_name_in_dataset(array))


def _name_in_dataset(array: xr.DataArray) -> Hashable:
    """The array's name, or a stand-in if it has none or shares it with a coordinate or a dimension."""
    if array.name is None or array.name in (*array.coords, *array.dims):
        return _UNNAMED
    return array.name


def map_over_groups(data: Data, changes: Mapping[str, DatasetFunction]) -> Data:
    """Apply a function to the dataset of each group, and return a new object of the type of `data`.

    Parameters
    ----------
    data : Dataset, DataArray or DataTree
        It is not changed.
    changes : mapping
        The function for each group, by path. The path of a Dataset or a DataArray is "/". Nodes of a DataTree
        that have no function stay as they are.

    Raises
    ------
    GravDepthError
        If the function drops the DataArray itself, or the nodes of a DataTree come out unaligned.
    """
    if isinstance(data, xr.Dataset):
        return changes["/"](data)
    if isinstance(data, xr.DataArray):
        return _map_array(data, changes["/"])
    return _map_tree(data, changes)


def _map_array(array: xr.DataArray, change: DatasetFunction) -> xr.DataArray:
    """Change an array by way of a dataset. Variables that the change adds become its coordinates."""
    dataset = change(_to_dataset(array))
    name = _name_in_dataset(array)
    if name not in dataset:
        raise GravDepthError("Nothing of this array would be left: it is flags, text or the old levels.")
    return dataset.set_coords(set(dataset.data_vars) - {name})[name].rename(array.name)


def _map_tree(tree: xr.DataTree, changes: Mapping[str, DatasetFunction]) -> xr.DataTree:
    datasets = {}
    for node in tree.subtree:
        # The top node becomes a root, so it takes along the coordinates that it inherits.
        dataset = node.to_dataset(inherit=node is tree)
        if node.path in changes:
            changed = changes[node.path](dataset)
            own = node.to_dataset(inherit=False)
            inherited = {name: dataset.variables[name] for name in dataset.coords if name not in own.coords}
            dataset = _restore_inherited(changed, inherited)
        datasets[node.relative_to(tree)] = dataset
    try:
        return xr.DataTree.from_dict(datasets, name=tree.name)
    except ValueError as error:
        first_line = str(error).splitlines()[0]
        raise GravDepthError(f"The groups no longer fit together: {first_line} Work on one group's dataset.") from None


def _restore_inherited(dataset: xr.Dataset, inherited: Mapping[Hashable, xr.Variable]) -> xr.Dataset:
    """Put back the inherited coordinates that a changed dataset has lost, if it still has their dimensions.

    Regridding builds a group from its own variables, which leaves out an axis of its parent, such as the latitude.
    """
    lost = {
        name: coordinate
        for name, coordinate in inherited.items()
        if name not in dataset.variables and coordinate.sizes.items() <= dataset.sizes.items()
    }
    return dataset.assign_coords(lost)
