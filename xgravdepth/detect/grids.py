"""Lines up a grid from another file with the data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import xarray as xr

from xgravdepth.cf.decoding import rename_dims
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.conventions.vocabulary import Vocabulary
from xgravdepth.errors import GravDepthError, NotFoundError, listed


def with_grids(group: Group, grids: Mapping[str, Group], files: Sequence[object]) -> tuple[Group, dict[Name, Name]]:
    """The group with the grids' variables, and for each that the data have too, where the grid's is kept."""
    twins: dict[Name, Name] = {}
    for label, grid in grids.items() if group.own else ():
        vocabularies = Vocabulary(group, files), Vocabulary(grid, files)
        dims = {dim: _counterpart(group, grid, dim, vocabularies) for dim in grid.sizes}
        _require_fit(group, grid, dims, label)
        external_variables, given = {}, dict(group.given)
        for name, variable in grid.own.items():
            if all(dims[dim] is not None for dim in variable.dims) or name not in grid.sizes:
                variable = _renamed(variable, dims)
                if name not in group.variables:
                    external_variables[name] = variable
                elif group.variables[name].sizes == variable.sizes:
                    twins[name] = (label, name)
                    given[label, name] = (str(name), variable)
        attrs = {**grid.attrs, **group.external_attrs}
        group = replace(
            group,
            external_variables={**external_variables, **group.external_variables},
            external_attrs=attrs,
            given=given,
        )
    return group, twins


def _counterpart(group: Group, grid: Group, dim: Name, vocabularies: Sequence[Vocabulary]) -> Name | None:
    """The data's name for a dimension of the grid. None for a time of length one, which is dropped."""
    header = grid.metadata.get(dim)
    is_time = (header is not None and header.is_time) or any(v.is_dimension("time", dim) for v in vocabularies)
    if is_time and grid.sizes[dim] == 1:
        return None
    if dim in group.sizes:
        return dim
    same = [names for vocabulary in vocabularies for names in vocabulary.other_names(dim)]
    others = [other for other in group.sizes if any(other in names for names in same)]
    # Where the grid has both names, as ROMS's has eta_rho and eta_u, they stand for one dimension.
    return min(others, key=lambda other: group.sizes[other] != grid.sizes[dim], default=dim)


def _require_fit(group: Group, grid: Group, dims: Mapping[Name, Name | None], label: str) -> None:
    shared = {dim: new for dim, new in dims.items() if new in group.sizes}
    for dim, new in shared.items():
        if grid.sizes[dim] != group.sizes[new]:
            raise GravDepthError(
                f"The grid ({label}) does not fit: its `{dim}` has {grid.sizes[dim]} values, and the data's `{new}` "
                f"has {group.sizes[new]}. Give `grid=` the grid of these data, cut as they are."
            )
    if not shared and any(dims.values()):
        raise NotFoundError(  # Another group may be the one that it is for.
            f"The grid ({label}) does not fit: it is on {listed(grid.sizes)}, and the data are on "
            f"{listed(group.sizes)}. Give `grid=` the grid of these data, or rename its dimensions."
        )


def _renamed(variable: xr.Variable, dims: Mapping[Name, Name | None]) -> xr.Variable:
    """Not loaded: both steps keep a variable on disk or in Dask."""
    variable = variable.to_base_variable().isel({dim: 0 for dim in variable.dims if dims[dim] is None})
    return rename_dims(variable, (dims[dim] for dim in variable.dims))
