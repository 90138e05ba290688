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

# The name of the new dimension while the old one, which may be called the same, is still there.
_NEW_DIM = "\0level"


@dataclass(frozen=True)
class TargetLevels:
    """The new levels, and how to get from the samples to them.

    Attributes
    ----------
    dim
        "depth", "pressure" or "density", which also names the new dimension.
    values
        The levels, or the centres of the cells, in metres, dbar or kg m⁻³ less 1000.
    edges
        The edges of the cells, if the user gave those.
    method, max_gap, extend
        The options of these names, checked.
    """

    dim: str
    values: tuple[float, ...]
    edges: tuple[float, ...]
    method: str
    max_gap: float
    extend: float

    @classmethod
    def from_options(cls, dim: str, options: Options) -> "TargetLevels":
        """Read the levels from the options, or raise a `GravDepthError` that says what is wrong with them."""
        look_up(INTERPOLATIONS, options.method, "method")
        method, values = options.method.lower(), _in_kernel_units(options.levels, dim)
        _require_valid_levels(values, dim, method)
        _require_options_fit_method(options, values, dim, method)
        max_gap = np.inf if options.max_gap is None else require_number(options.max_gap, "max_gap", 0)
        extend = np.inf if options.extend == np.inf else require_number(options.extend, "extend", 0)
        given = tuple(values.astype(float).tolist())
        if options.edges:
            return cls(dim, tuple(((values[1:] + values[:-1]) / 2).tolist()), given, method, max_gap, extend)
        return cls(dim, given, (), method, max_gap, extend)

    def interpolate(
        self,
        applier: Applier,
        coordinates: Sequence[Operand],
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
            The levels of the samples, and then the two edges of their cells if they are known. For density levels,
            the density of the samples and then their depth.
        variables
            Each variable with its values.
        sample_dim
            The dimension along which the casts run.
        cast_sizes, cast_index
            The new dimension of the casts and the cast of each sample, if several casts share `sample_dim`.
        """
        averagings = tuple(Averaging(variable.kind, variable.full_circle) for variable, _ in variables)
        results = applier.apply_many(
            partial(self._interpolate_columns, averagings),
            [*coordinates, *(values for _, values in variables)],
            [variable.dtype for variable, _ in variables],
            core_dim=sample_dim,
            output_sizes={**cast_sizes, _NEW_DIM: len(self.values)},
            casts=cast_index,
        )
        return [
            xr.Variable([self.dim if dim == _NEW_DIM else dim for dim in result.dims], result.data)
            for result in results
        ]

    def _interpolate_columns(
        self, averagings: Sequence[Averaging], *arrays: Array, cast: Array | None = None, count: int = 0
    ) -> list[Array]:
        """The NumPy function behind `interpolate`. The last of `arrays` are the variables, one for each averaging."""
        coordinate_count = len(arrays) - len(averagings)
        x, *cell_edges = arrays[:coordinate_count]
        if self.method == "nearest":  # Nothing is averaged, so every value stays as it is.
            averagings = [Averaging()] * len(averagings)
        components: list[Array] = []
        is_sum: list[bool] = []
        for averaging, values in zip(averagings, arrays[coordinate_count:], strict=True):
            components += averaging.to_components(values)
            is_sum += [averaging.kind == "sum"] * averaging.component_count
        if self.dim == "density":
            depth = cell_edges.pop()
            x, *components = sort_by_depth(depth, x, *components, cast=cast)
        on_levels = to_levels(
            x,
            components,
            levels=self.values,
            edges=self.edges or None,
            cells=cell_edges,
            sums=is_sum,
            cast=cast,
            count=count,
            method=self.method,
            max_gap=self.max_gap,
            extend=self.extend,
            first_crossing=self.dim == "density",
        )
        remaining = iter(on_levels)
        return [
            averaging.from_components([next(remaining) for _ in range(averaging.component_count)])
            for averaging in averagings
        ]


def _require_valid_levels(values: Array, dim: str, method: str) -> None:
    if values.dtype.kind not in "fiu" or values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise GravDepthError("`levels=` takes a list of finite numbers, such as 0, 10, 20.")
    fewest = 2 if method in CELL_METHODS else 1
    if np.unique(values).size < max(values.size, fewest):
        raise GravDepthError("`levels=` must not repeat a level, and cells need two or more.")
    if dim == "density":
        if values.max() > 100:
            raise GravDepthError("`levels=` are σ, the density in kg m-3 less 1000, such as 25, 26.5, 27.")
    elif np.median(values) < 0:
        raise GravDepthError("`levels=` count downward from the surface. Give them without the minus sign.")


def _require_options_fit_method(options: Options, values: Array, dim: str, method: str) -> None:
    if dim == "density" and method == "pchip":
        raise GravDepthError('Density need not rise with depth, so no cubic fits it. Use `method="linear"`.')
    if method in CELL_METHODS and (options.max_gap is not None or options.extend):
        raise GravDepthError("Cells bridge no gaps and hold no ends. Leave out `max_gap=` and `extend=`.")
    is_in_order = len(set(np.sign(np.diff(values)))) <= 1
    if options.edges and not (method in CELL_METHODS and is_in_order):
        raise GravDepthError('`edges=True` needs levels in order, and `method="bin"` or `method="conservative"`.')


def _in_kernel_units(levels: object, dim: str) -> Array:
    """Return the levels in metres or dbar. Another dataset's axis may serve as levels, and POP's is in centimetres."""
    if isinstance(levels, np.ma.MaskedArray):
        return np.atleast_1d(as_numbers(levels))
    if not (isinstance(levels, xr.DataArray) or hasattr(levels, "magnitude")):
        return np.atleast_1d(np.asarray(levels))
    variable = xr.DataArray(levels).variable
    values, stated = drop_metadata(variable).values, VariableMetadata(dim, variable).units
    measure = {"depth": units.LENGTH, "pressure": units.PRESSURE}.get(dim)
    if measure and stated:
        values = values * units.scale_for(measure, "levels=", stated, f"Give them in {measure.unit}.").factor
    return np.atleast_1d(values)
