"""The levels that a regridding asks for, and the interpolation of variables onto them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.cf import units
from xgravdepth.cf.decoding import drop_metadata
from xgravdepth.cf.metadata import Name, Sizes, VariableMetadata
from xgravdepth.detect.plans.regrid_variables import RegridVariable
from xgravdepth.errors import GravDepthError, look_up, require_number
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.interpolation import CELL_METHODS, INTERPOLATIONS, sort_by_depth, to_levels
from xgravdepth.kernel.jit.pointwise import as_numbers
from xgravdepth.options import Options
from xgravdepth.wrappers.apply import Applier, CastIndex
from xgravdepth.wrappers.averaging import Averaging
from xgravdepth.wrappers.elementwise import Operand

NEW_DIM = "\0level"
"""The name of the new dimension while the old one, which may be called the same, is still there."""
# A level of one column coincides with a sample if they differ by no more than this fraction of it.
_ROUNDING = 2e-7
_MEASURED_IN = {"depth": units.LENGTH, "pressure": units.PRESSURE}


@dataclass(frozen=True)
class TargetLevels:
    """The new levels, and how to get from the samples to them.

    Attributes
    ----------
    kind
        What they are levels of: "depth", "pressure", "density", or any "variable" of the dataset.
    name
        The name of their coordinate, and of the new dimension if all columns have the same levels.
    values
        The levels, or the centres of the cells: in metres, dbar, kg m⁻³ less 1000, or the variable's own units.
        Empty if each column has levels of its own.
    edges
        The edges of the cells, if the user gave those.
    method, max_gap, extend
        The options of these names, checked.
    """

    kind: str
    name: str
    values: tuple[float, ...]
    edges: tuple[float, ...]
    method: str
    max_gap: float
    extend: float

    @classmethod
    def from_options(cls, kind: str, options: Options, per_column: bool = False) -> "TargetLevels":
        """Read the levels from the options, or raise a `GravDepthError` that says what is wrong with them.

        With `per_column`, the levels are given to `interpolate`, and only the other options are read.
        """
        look_up(INTERPOLATIONS, options.method, "method")
        method, name = options.method.lower(), str(options.variable) if kind == "variable" else kind
        values = np.empty(0) if per_column else _as_list_of_levels(options.levels, kind)
        if not per_column:
            _require_valid_levels(values, kind, method)
        elif method in CELL_METHODS:
            raise GravDepthError('Levels that differ by column are no cells. Use `method="linear"`, or give one list.')
        _require_options_fit_method(options, values, kind, method)
        max_gap = np.inf if options.max_gap is None else require_number(options.max_gap, "max_gap", 0)
        extend = np.inf if options.extend == np.inf else require_number(options.extend, "extend", 0)
        given = tuple(values.astype(float).tolist())
        if options.edges:
            return cls(kind, name, tuple(((values[1:] + values[:-1]) / 2).tolist()), given, method, max_gap, extend)
        return cls(kind, name, given, (), method, max_gap, extend)

    @property
    def are_surfaces(self) -> bool:
        """Whether they are of a quantity that need not rise with depth, so that the shallowest crossing counts."""
        return self.kind not in _MEASURED_IN

    def interpolate(
        self,
        applier: Applier,
        coordinates: Sequence[Operand],
        column_levels: Sequence[Operand],
        variables: Sequence[tuple[RegridVariable, Operand]],
        sample_dim: Name,
        cast_sizes: Sizes,
        cast_index: CastIndex | None,
    ) -> list[xr.Variable]:
        """Put variables on the levels in one call, which finds the weights of each column once for them all.

        Parameters
        ----------
        applier
            Applies functions to the group's variables.
        coordinates
            The levels of the samples, and then the two edges of their cells if they are known. For surfaces, the
            quantity at the samples and then their depth.
        column_levels
            If each column has levels of its own, an operand for each of them.
        variables
            Each variable with its values.
        sample_dim
            The dimension along which the casts run.
        cast_sizes, cast_index
            The new dimension of the casts and the cast of each sample, if several casts share `sample_dim`.

        Returns
        -------
        list of xarray.Variable
            The variables, with `NEW_DIM` in place of `sample_dim`.
        """
        averagings = tuple(Averaging(variable.kind, variable.full_circle) for variable, _ in variables)
        return applier.apply_many(
            partial(self._interpolate_columns, len(coordinates), averagings),
            [*coordinates, *column_levels, *(values for _, values in variables)],
            [variable.dtype for variable, _ in variables],
            core_dim=sample_dim,
            output_sizes={**cast_sizes, NEW_DIM: len(self.values or column_levels)},
            casts=cast_index,
        )

    def _interpolate_columns(
        self,
        coordinate_count: int,
        averagings: Sequence[Averaging],
        *arrays: Array,
        cast: Array | None = None,
        count: int = 0,
    ) -> list[Array]:
        """The NumPy function behind `interpolate`, which takes its operands in the same order."""
        first_variable = len(arrays) - len(averagings)
        (x, *others), column_levels = arrays[:coordinate_count], list(arrays[coordinate_count:first_variable])
        if self.method == "nearest":  # Nothing is averaged, so every value stays as it is.
            averagings = [Averaging()] * len(averagings)
        components: list[Array] = []
        is_sum: list[bool] = []
        for averaging, values in zip(averagings, arrays[first_variable:], strict=True):
            components += averaging.to_components(values)
            is_sum += [averaging.kind == "sum"] * averaging.component_count
        regrid = partial(self._to_levels, others=others, is_sum=is_sum, cast=cast, count=count)
        if column_levels:
            # A column's own level is where the samples' distance from it is 0.
            each = [regrid(_distance_from(level, x), components, (0.0,)) for level in column_levels]
            on_levels = [np.concatenate(parts, axis=-1) for parts in zip(*each, strict=True)]
        else:
            on_levels = regrid(x, components, self.values)
        remaining = iter(on_levels)
        return [
            averaging.from_components([next(remaining) for _ in range(averaging.component_count)])
            for averaging in averagings
        ]

    def _to_levels(
        self,
        x: Array,
        components: list[Array],
        levels: tuple[float, ...],
        *,
        others: list[Array],
        is_sum: list[bool],
        cast: Array | None,
        count: int,
    ) -> list[Array]:
        """Call the kernel. `others` are the edges of the samples' cells, or for surfaces the samples' depth."""
        if self.are_surfaces:
            x, *components = sort_by_depth(others[0], x, *components, cast=cast)
        return to_levels(
            x,
            components,
            levels=levels,
            edges=self.edges or None,
            cells=[] if self.are_surfaces else others,
            sums=is_sum,
            cast=cast,
            count=count,
            method=self.method,
            max_gap=self.max_gap,
            extend=self.extend,
            first_crossing=self.are_surfaces,
        )


def validate_levels(kind: str, options: Options) -> None:
    """Raise if the levels or the method are wrong whatever the data. Only the data can judge a DataArray."""
    if not (isinstance(options.levels, xr.DataArray) and options.levels.ndim):
        TargetLevels.from_options(kind, options)


def factor_of_levels(levels: object, kind: str) -> float:
    """Return what turns levels of depth or pressure into metres or dbar. POP's axis, in centimetres, may serve."""
    measured_in, stated = _MEASURED_IN.get(kind), units_of_levels(levels)
    if measured_in is None or not stated:
        return 1.0
    return units.scale_for(measured_in, "levels=", stated, f"Give them in {measured_in.unit}.").factor


def units_of_levels(levels: object) -> str:
    """Return the units of levels that are a DataArray or a pint quantity, and "" for plain numbers."""
    if isinstance(levels, xr.DataArray) or hasattr(levels, "magnitude"):
        return VariableMetadata("levels=", xr.DataArray(levels).variable).units
    return ""


def _distance_from(level: Array, x: Array) -> Array:
    """Return `x - level` in float64, and exactly 0 where they differ only by rounding."""
    with np.errstate(invalid="ignore", over="ignore"):
        distance = np.subtract(x, level, dtype=float)
        return np.where(abs(distance) <= _ROUNDING * abs(level), 0.0, distance)


def _require_valid_levels(values: Array, kind: str, method: str) -> None:
    if values.dtype.kind not in "fiu" or values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise GravDepthError(
            "`levels=` takes a list of finite numbers, such as 0, 10, 20. Levels for each column are a DataArray "
            "that shares dimensions with the data."
        )
    fewest = 2 if method in CELL_METHODS else 1
    if np.unique(values).size < max(values.size, fewest):
        raise GravDepthError("`levels=` must not repeat a level, and cells need two or more.")
    if kind == "density":
        if values.max() > 100:
            raise GravDepthError("`levels=` are σ, the density in kg m-3 less 1000, such as 25, 26.5, 27.")
    elif kind != "variable" and np.median(values) < 0:
        raise GravDepthError("`levels=` count downward from the surface. Give them without the minus sign.")


def _require_options_fit_method(options: Options, values: Array, kind: str, method: str) -> None:
    if kind not in _MEASURED_IN and method == "pchip":
        what = "Density" if kind == "density" else f"`{options.variable}`"
        raise GravDepthError(f'{what} need not rise with depth, so no cubic fits it. Use `method="linear"`.')
    if method in CELL_METHODS and (options.max_gap is not None or options.extend):
        raise GravDepthError("Cells bridge no gaps and hold no ends. Leave out `max_gap=` and `extend=`.")
    is_in_order = len(set(np.sign(np.diff(values)))) <= 1
    if options.edges and not (method in CELL_METHODS and is_in_order):
        raise GravDepthError('`edges=True` needs levels in order, and `method="bin"` or `method="conservative"`.')


def _as_list_of_levels(levels: object, kind: str) -> Array:
    """Return levels that are the same for all columns as an array, in the units that they are interpolated in."""
    if isinstance(levels, np.ma.MaskedArray):
        return np.atleast_1d(as_numbers(levels))
    if not (isinstance(levels, xr.DataArray) or hasattr(levels, "magnitude")):
        return np.atleast_1d(np.asarray(levels))
    values, factor = drop_metadata(xr.DataArray(levels).variable).values, factor_of_levels(levels, kind)
    return np.atleast_1d(values if factor == 1 else values * factor)
