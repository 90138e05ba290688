"""Adds the variables of the `grid` option, such as NEMO's mesh_mask file, to those that a group can see."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import xarray as xr

from xgravdepth.cf.decoding import rename_dims
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.conventions.vocabulary import ActiveConventions
from xgravdepth.errors import GravDepthError, NotFoundError, format_names

_DimensionMap: TypeAlias = Mapping[Name, Name | None]
"""The data's name for each dimension of a grid, or None for a dimension that is dropped."""


def with_grids(group: Group, grids: Mapping[str, Group], files: Sequence[object]) -> tuple[Group, dict[Name, Name]]:
    """Add the variables of grids to a group as external variables, under the group's names for their dimensions.

    Parameters
    ----------
    group : Group
        The data. Its own variables hide those of a grid, and an earlier grid's hide a later one's.
    grids : mapping
        The opened grids, by the label that messages use.
    files : sequence
        The paths of the user's convention files.

    Returns
    -------
    group : Group
    shared_variables : dict
        For each variable that both the data and a grid have, the key in `group.given` of the grid's copy. The checks
        compare the two, to notice a grid of other data.

    Raises
    ------
    GravDepthError
        If the dimensions of a grid do not fit the data.
    """
    shared_variables: dict[Name, Name] = {}
    if not group.own:
        return group, shared_variables
    for label, grid in grids.items():
        vocabularies = ActiveConventions(group, files), ActiveConventions(grid, files)
        dims = {dim: _name_in_data(group, grid, dim, vocabularies) for dim in grid.sizes}
        _require_fit(group, grid, dims, label)
        external_variables, given = {}, dict(group.given)
        for name, variable in _renamed_variables(grid, dims).items():
            if name not in group.variables:
                external_variables[name] = variable
            elif group.variables[name].sizes == variable.sizes:
                shared_variables[name] = (label, name)
                given[label, name] = (str(name), variable)
            if name in dims and variable.dims == (dims[name],):
                # The checks compare a dimension's labels with the data's, whatever each calls the dimension.
                given[label, dims[name]] = (str(name), variable)
        group = replace(
            group,
            external_variables={**external_variables, **group.external_variables},
            external_attrs={**grid.attrs, **group.external_attrs},
            given=given,
        )
    return group, shared_variables


def _name_in_data(group: Group, grid: Group, dim: Name, vocabularies: Sequence[ActiveConventions]) -> Name | None:
    """Return the data's name for a dimension of the grid, such as `deptht` for NEMO's `nav_lev`.

    Returns None for a time of length one, which NEMO's mesh_mask has although it holds for all times.
    """
    if grid.sizes[dim] == 1 and _is_time(grid, dim, vocabularies):
        return None
    if dim in group.sizes:
        return dim
    synonyms = [names for vocabulary in vocabularies for names in vocabulary.other_names(dim)]
    matches = [other for other in group.sizes if any(other in names for names in synonyms)]
    # If the data have several of the names, prefer one of the same size.
    return min(matches, key=lambda other: group.sizes[other] != grid.sizes[dim], default=dim)


def _is_time(grid: Group, dim: Name, vocabularies: Sequence[ActiveConventions]) -> bool:
    coordinate = grid.metadata.get(dim)
    if coordinate is not None and coordinate.is_time:
        return True
    return any(vocabulary.is_dimension("time", dim) for vocabulary in vocabularies)


def _require_fit(group: Group, grid: Group, dims: _DimensionMap, label: str) -> None:
    """Raise unless the grid shares a dimension with the data, and all shared dimensions have the same size."""
    shared = {dim: new for dim, new in dims.items() if new in group.sizes}
    for dim, new in shared.items():
        if grid.sizes[dim] != group.sizes[new]:
            raise GravDepthError(
                f"The grid ({label}) does not fit: its `{dim}` has {grid.sizes[dim]} values, and the data's `{new}` "
                f"has {group.sizes[new]}. Give `grid=` the grid of these data, cut as they are."
            )
    if not shared and any(dims.values()):
        # NotFoundError lets the search go on to the other groups of a tree, one of which the grid may be for.
        raise NotFoundError(
            f"The grid ({label}) does not fit: it is on {format_names(grid.sizes)}, and the data are on "
            f"{format_names(group.sizes)}. Give `grid=` the grid of these data, or rename its dimensions."
        )


def _renamed_variables(grid: Group, dims: _DimensionMap) -> dict[Name, xr.Variable]:
    """Return the grid's variables on the data's dimensions, without loading any that is on disk or in Dask."""
    renamed = {}
    for name, variable in grid.own.items():
        dropped = {dim: 0 for dim in variable.dims if dims[dim] is None}
        if dropped and name in grid.sizes:
            continue  # The coordinate of a dropped dimension.
        selected = variable.to_base_variable().isel(dropped)
        renamed[name] = rename_dims(selected, (dims[dim] for dim in selected.dims))
    return renamed
