"""Levels that differ from column to column, which the user gives as a DataArray."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import Packing
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, Sizes, VariableMetadata
from xgravdepth.errors import GravDepthError, format_names
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.apply import Applier, CastIndex
from xgravdepth.wrappers.elementwise import Operand, isel
from xgravdepth.wrappers.reindexing import take


class ColumnLevels(NamedTuple):
    """Levels for each column.

    Attributes
    ----------
    values
        The levels, on dimensions of the columns and on `dim`.
    dim
        The dimension along which a column has several levels. None if it has one, and the results get no dimension.
    labels
        The coordinate of `dim`, if the DataArray has one.
    """

    values: Operand
    dim: Name | None
    labels: xr.Variable | None

    def on_samples(self, applier: Applier, cast_sizes: Sizes, cast_index: CastIndex | None) -> list[Operand]:
        """Return an operand for each position along `dim`, which broadcasts against the samples."""
        positions = range(self.values.sizes[self.dim]) if self.dim is not None else ()
        levels = [isel([self.values], {self.dim: position})[0] for position in positions] or [self.values]
        cast_dim = next(iter(cast_sizes), None)
        if cast_index is None or cast_dim not in self.values.dims:
            return levels
        return [take(applier, level, cast_index.numbers, cast_dim) for level in levels]


def read_column_levels(
    levels: object, column_sizes: Sizes, factor: float, group: Group, applier: Applier
) -> ColumnLevels | None:
    """Return the option `levels` as levels for each column, or None if it shares no dimension with the columns.

    Parameters
    ----------
    levels
        The option.
    column_sizes
        The dimensions along which the columns lie.
    factor
        What turns the levels into the units that they are interpolated in.
    group, applier
        The data, and what applies functions to them.

    Raises
    ------
    GravDepthError
        If the levels are no numbers, or do not line up with the data.
    """
    if not isinstance(levels, xr.DataArray) or not set(levels.dims) & set(column_sizes):
        return None
    metadata = VariableMetadata("levels=", levels.variable)
    if not metadata.is_numeric:
        raise GravDepthError(f"`levels=` hold {levels.dtype}. Give numbers.")
    for dim in levels.dims:
        if dim in column_sizes:
            _require_same_columns(levels, dim, column_sizes[dim], group)
    own_dim = _own_dim(levels, column_sizes)
    to_numbers = partial(_decoded, packing=Packing.of(metadata), factor=factor)
    values = applier.elementwise(to_numbers, applier.operand(levels.variable))
    return ColumnLevels(values, own_dim, levels[own_dim].variable if own_dim in levels.indexes else None)


def _own_dim(levels: xr.DataArray, column_sizes: Sizes) -> Name | None:
    """Return the dimension along which a column has several levels, if there is one."""
    others = [dim for dim in levels.dims if dim not in column_sizes]
    if len(others) > 1 or any(levels.sizes[dim] == 0 for dim in others):
        raise GravDepthError(
            f"`levels=` are on {format_names(others)} besides the dimensions of the data. Give them at most one "
            "further dimension, which is not empty."
        )
    return others[0] if others else None


def _decoded(levels: Array, packing: Packing, factor: float) -> Array:
    return packing(np.asarray(levels)).astype(float) * factor


def _require_same_columns(levels: xr.DataArray, dim: Name, size: int, group: Group) -> None:
    problem = ""
    if levels.sizes[dim] != size:
        problem = f"they have {levels.sizes[dim]} values along `{dim}`, and the data have {size}"
    elif dim in levels.indexes and dim in group.variables and not levels[dim].variable.equals(group.variables[dim]):
        problem = f"they have other `{dim}` labels"
    if problem:
        raise GravDepthError(
            f"`levels=` do not line up with the data: {problem}. Select or reindex them to match; for one list of "
            "levels, pass their `.values`."
        )
