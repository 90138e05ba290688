"""Puts variables on new levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.cf import units
from xgravdepth.cf.decoding import drop_metadata
from xgravdepth.cf.metadata import Name, Sizes, VariableMetadata
from xgravdepth.detect.plans.regrid_variables import RegridVariable
from xgravdepth.errors import GravDepthError, look_up, number
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.interpolation import IN_CELLS, INTERPOLATIONS, from_the_surface, to_levels
from xgravdepth.kernel.jit.pointwise import as_numbers
from xgravdepth.options import Regrid
from xgravdepth.wrappers.engine import Division, Engine

# The new dimension's name while the old one, which may have the same, is still there.
_NEW = "\0level"
Kind = tuple[str, float]
"""That of a `RegridVariable`, with its full circle."""


@dataclass(frozen=True)
class Levels:
    dim: str
    values: tuple[float, ...]
    edges: tuple[float, ...]
    method: str
    max_gap: float
    extend: float

    @classmethod
    def of(cls, dim: str, options: Regrid) -> "Levels":
        look_up(INTERPOLATIONS, options.method, "method")
        method, values = options.method.lower(), _in_kernel_units(options.levels, dim)
        if values.dtype.kind not in "fiu" or values.ndim != 1 or not values.size or not np.isfinite(values).all():
            raise GravDepthError("`levels=` takes a list of finite numbers, such as 0, 10, 20.")
        if np.unique(values).size < max(values.size, 1 + (method in IN_CELLS)):
            raise GravDepthError("`levels=` must not repeat a level, and cells need two or more.")
        if dim == "density" and values.max() > 100:
            raise GravDepthError("`levels=` are σ, the density in kg m-3 less 1000, such as 25, 26.5, 27.")
        if dim != "density" and np.median(values) < 0:
            raise GravDepthError("`levels=` count downward from the surface. Give them without the minus sign.")
        if dim == "density" and method == "pchip":
            raise GravDepthError('Density need not rise with depth, so no cubic fits it. Use `method="linear"`.')
        if method in IN_CELLS and (options.max_gap is not None or options.extend):
            raise GravDepthError("Cells bridge no gaps and hold no ends. Leave out `max_gap=` and `extend=`.")
        if options.edges and (method not in IN_CELLS or len(set(np.sign(np.diff(values)))) > 1):
            raise GravDepthError('`edges=True` needs levels in order, and `method="bin"` or `method="conservative"`.')
        gap = np.inf if options.max_gap is None else number(options.max_gap, "max_gap", 0)
        extend = np.inf if options.extend == np.inf else number(options.extend, "extend", 0)
        given = tuple(values.astype(float).tolist())
        centres = tuple(((values[1:] + values[:-1]) / 2).tolist()) if options.edges else given
        return cls(dim, centres, given if options.edges else (), method, gap, extend)

    def interpolate(
        self,
        engine: Engine,
        coordinates: Sequence[xr.Variable],
        variables: Sequence[tuple[RegridVariable, xr.Variable]],
        along: Name,
        rows: Sizes,
        division: Division | None,
    ) -> list[xr.Variable]:
        """`coordinates` are the samples' levels and then their cells' edges, or for density levels their depths."""
        kinds = tuple((carried.kind, carried.full_circle) for carried, _ in variables)
        results = engine.apply_many(
            partial(self._columns, len(coordinates), kinds),
            [*coordinates, *(values for _, values in variables)],
            [carried.dtype for carried, _ in variables],
            along=along,
            onto={**rows, _NEW: len(self.values)},
            division=division,
        )
        return [
            xr.Variable([self.dim if dim == _NEW else dim for dim in result.dims], result.data) for result in results
        ]

    def _columns(
        self, leading: int, kinds: Sequence[Kind], *arrays: Array, cast: Array | None = None, count: int = 0
    ) -> list[Array]:
        (x, *others), by_density = arrays[:leading], self.dim == "density"
        parts = [
            _linear(y, *kind) if self.method != "nearest" else [y]
            for y, kind in zip(arrays[leading:], kinds, strict=True)
        ]
        ys = [y for part in parts for y in part]
        sums = [kind == "sum" for part, (kind, _) in zip(parts, kinds, strict=True) for _ in part]
        if by_density:
            x, *ys = from_the_surface(others.pop(), x, *ys, cast=cast)
        results = iter(
            to_levels(
                x,
                ys,
                levels=self.values,
                edges=self.edges or None,
                cells=others,
                sums=sums,
                cast=cast,
                count=count,
                method=self.method,
                max_gap=self.max_gap,
                extend=self.extend,
                first_crossing=by_density,
            )
        )
        return [
            _restored([next(results) for _ in part], *kind) if self.method != "nearest" else next(results)
            for part, kind in zip(parts, kinds, strict=True)
        ]


def _linear(y: Array, kind: str, turn: float) -> list[Array]:
    """What can be averaged: the power of decibels, and an angle's sine and cosine, and whether it is signed."""
    if kind == "angle":
        radians = np.where(abs(y) <= 2 * turn, y.astype(float), np.nan) * (2 * np.pi / turn)
        return [np.sin(radians), np.cos(radians), (radians < 0) + 0 * radians]
    if kind == "decibel":
        # Scaled, so that no power is taken for one of the huge fill values.
        return [10 ** (np.where(abs(y) < 400, y.astype(float), np.nan) / 10 - 25)]
    return [y]


def _restored(parts: list[Array], kind: str, turn: float) -> Array:
    if kind == "angle":
        angle = np.arctan2(parts[0], parts[1]) * (turn / (2 * np.pi))
        return np.where(parts[2] > 0, angle, np.round(angle, 12) % turn)
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * (np.log10(parts[0]) + 25) if kind == "decibel" else parts[0]


def first_of_each_cast(
    engine: Engine,
    variable: xr.Variable,
    valid: xr.Variable | None,
    along: Name,
    rows: Sizes,
    division: Division | None,
) -> xr.Variable:
    """The first value that `valid` has, or else the first."""
    values = drop_metadata(engine.stored(variable))
    return engine.apply(
        _first,
        values,
        values if valid is None else valid,
        along=along,
        onto=rows,
        result=values.dtype,
        division=division,
    )


def _first(values: Array, valid: Array, cast: Array | None = None, count: int = 0) -> Array:
    size = values.shape[-1]
    is_valid = np.broadcast_to(_is_valid(valid), values.shape)
    if cast is None:
        return np.take_along_axis(values, is_valid.argmax(axis=-1)[..., None], -1)[..., 0]
    firsts, is_start = np.full((*values.shape[:-1], count + 1), 2 * size), np.ones(size, bool)
    for row in np.ndindex(values.shape[:-1]):
        is_start[1:] = (cast[1:] != cast[:-1]) | (is_valid[row][1:] != is_valid[row][:-1])
        starts = np.flatnonzero(is_start)
        np.minimum.at(firsts[row], cast[starts], starts + size * ~is_valid[row][starts])
    picked = np.take_along_axis(values, firsts[..., :count] % max(size, 1), -1)
    if values.dtype.kind in "fmM":  # A cast of a ragged array may have no samples.
        picked[firsts[..., :count] == 2 * size] = np.nan if values.dtype.kind == "f" else "NaT"
    return picked


def _is_valid(values: Array) -> Array:
    if values.dtype.kind == "f":
        return (values < 1e30) & (values > -1e30)
    return values == values if values.dtype.kind in "mM" else np.ones(values.shape, bool)


def _in_kernel_units(levels: object, dim: str) -> Array:
    """Another dataset's axis may serve as the levels, and may be in centimetres."""
    if isinstance(levels, xr.DataArray) or hasattr(levels, "magnitude"):
        variable = xr.DataArray(levels).variable
        values, measure = drop_metadata(variable).values, {"depth": units.LENGTH, "pressure": units.PRESSURE}.get(dim)
        if measure and (stated := VariableMetadata(dim, variable).units):
            values = values * units.scale_for(measure, "levels=", stated, f"Give them in {measure.unit}.").factor
        return np.atleast_1d(values)
    return np.atleast_1d(as_numbers(levels) if isinstance(levels, np.ma.MaskedArray) else np.asarray(levels))
