"""Regrids casts to given levels. A method of doing so is one row of `INTERPOLATIONS`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xgravdepth.kernel.arrays import Floats, Indices, Mask, Numbers
from xgravdepth.kernel.columns.cells import fill_bins, fill_conservatively, find_bins, find_overlaps, midpoint_edges
from xgravdepth.kernel.columns.fixed_levels import LevelInterpolator
from xgravdepth.kernel.columns.ordering import argsort_valid, is_valid, longest_cast
from xgravdepth.kernel.columns.sampling import LINEAR, NEAREST, PCHIP, find_brackets, interpolate_casts
from xgravdepth.kernel.jit.compiler import run
from xgravdepth.kernel.jit.pointwise import as_numbers, common_shape, precision
from xgravdepth.kernel.jit.tiles import Tile, Tiling, holds_everywhere


class _TargetGrid(NamedTuple):
    """The new levels and their cell edges, both increasing, with the settings that `to_levels` describes."""

    levels: Floats
    edges: Floats
    max_gap: float
    extend: float
    first_crossing: bool


_Fill = Callable[[Floats, Indices, Floats, bool], None]
"""Regrids one variable of a tile: `fill(out, starts, y, is_sum)` writes one row of `out` for each cast."""


def _prepare_sampling(rule: int, target: _TargetGrid, tile: Tile, x: Floats, *cells: Floats) -> _Fill:
    brackets = find_brackets(tile, x, target.levels, target.max_gap, target.first_crossing)
    settings = target.levels, rule, target.max_gap, target.extend
    return lambda out, starts, y, is_sum: run(interpolate_casts, out, starts, y, *brackets, *settings)


def _prepare_binning(target: _TargetGrid, tile: Tile, x: Floats, *cells: Floats) -> _Fill:
    bins = find_bins(tile, x, target.edges)
    return lambda out, starts, y, is_sum: run(fill_bins, out, starts, y, bins, is_sum)


def _prepare_conservative(target: _TargetGrid, tile: Tile, x: Floats, *cells: Floats) -> _Fill:
    overlaps = find_overlaps(tile, x, list(cells), target.edges, target.first_crossing)
    return lambda out, starts, y, is_sum: run(fill_conservatively, out, starts, y, *overlaps, target.edges, is_sum)


CELL_METHODS = ("bin", "conservative")
"""The methods whose results stand for cells. The others give values at points."""
INTERPOLATIONS: dict[str, Callable[..., _Fill]] = {
    "linear": partial(_prepare_sampling, LINEAR),
    "pchip": partial(_prepare_sampling, PCHIP),
    "bin": _prepare_binning,
    "nearest": partial(_prepare_sampling, NEAREST),
    "conservative": _prepare_conservative,
}
"""Each is called as `prepare(target, tile, x, *cells)`. It searches `x` once, and returns a `_Fill`."""


def to_levels(
    x: ArrayLike,
    ys: Sequence[ArrayLike],
    *,
    levels: ArrayLike,
    method: str,
    edges: ArrayLike | None = None,
    cells: Sequence[ArrayLike] = (),
    sums: Sequence[bool] = (),
    max_gap: float = np.inf,
    extend: float = 0.0,
    first_crossing: bool = False,
    cast: ArrayLike | None = None,
    count: int = 0,
) -> list[Numbers]:
    """Regrid variables to new levels of the coordinate `x`, for casts that run along the last axis.

    Parameters
    ----------
    x : array_like
        The vertical coordinate of the samples, which may be unsorted, repeated or missing.
    ys : sequence of array_like
        The variables, which broadcast against `x`.
    levels : array_like
        The new levels: 1-D and distinct, in any order.
    method : str
        A key of `INTERPOLATIONS`.
    edges : array_like, optional
        The edges of the target cells, one more than the levels. By default they lie halfway between levels.
    cells : sequence of array_like, optional
        The two edges of each source cell, for "conservative". By default they lie halfway between samples.
    sums : sequence of bool, optional
        For each variable, whether it is a sum over its cell. By default none is.
    max_gap : float
        Do not interpolate between samples that are further apart than this, in the units of `x`.
    extend : float
        Hold a cast's first and last value this far beyond them.
    first_crossing : bool
        Do not sort the samples, but place each level where `x` first reaches it, as for density surfaces.
    cast, count : optional
        Each sample's cast and the number of casts, if the last axis is ragged; see `Tiling`.

    Returns
    -------
    list of ndarray
        One for each variable, with shape (..., levels), or (..., casts, levels) if `cast` is given.
    """
    if first_crossing and method == "pchip":
        raise ValueError("A cubic needs a monotonic coordinate.")
    wanted = np.asarray(levels, float)
    order = np.argsort(wanted)
    ranks = np.argsort(order)
    increasing = wanted[order]
    target = _TargetGrid(
        increasing, _cell_edges(increasing, edges), float(max_gap), float(extend), bool(first_crossing)
    )
    prepare = partial(INTERPOLATIONS[method], target)

    variables = [_as_variable(y) for y in ys]
    coordinates = [as_numbers(values) for values in (x, *cells)]
    summed = [bool(flag) for flag in sums] or [False] * len(variables)
    if method == "linear" and cast is None:
        results = _by_levels(prepare, coordinates[0], variables, ranks, target)
        if results is not None:
            return results
    return _by_columns(prepare, coordinates, variables, ranks, summed, cast, count)


def _cell_edges(levels: Floats, edges: ArrayLike | None) -> Floats:
    """Return the given edges in increasing order, or else those halfway between the increasing `levels`."""
    bounds = midpoint_edges(levels) if edges is None else np.sort(np.asarray(edges, float))
    if bounds.shape != (levels.size + 1,):
        raise ValueError("There must be one more edge than there are levels.")
    return bounds


def _as_variable(y: ArrayLike) -> Numbers:
    """Convert a variable to an array of numbers, with booleans as 0 and 1."""
    if np.asarray(y).dtype == bool:
        return np.asarray(y, "u1")
    return as_numbers(y)


def _by_levels(
    prepare: Callable[..., _Fill], x: Numbers, variables: list[Numbers], ranks: Indices, target: _TargetGrid
) -> list[Numbers] | None:
    """Interpolate linearly one whole level at a time, or return None if the inputs do not allow that."""
    if target.extend or target.first_crossing or target.levels.size == 0 or not _has_fixed_levels(x, variables):
        return None
    interpolator = LevelInterpolator.create(x.ravel().astype(float), target.levels[ranks], target.max_gap)
    if interpolator is None:
        return None
    outs = []
    for y in variables:
        out, is_irregular = interpolator.apply(y)
        if is_irregular.any():
            out[is_irregular] = _by_columns(prepare, [x.ravel()], [y[is_irregular]], ranks, [False])[0]
        outs.append(out)
    return outs


def _has_fixed_levels(x: Numbers, variables: list[Numbers]) -> bool:
    """Whether all columns share the levels `x`, and every variable has the full shape and a suitable layout."""
    if not variables:
        return False
    if not all(LevelInterpolator.is_suitable(y) and y.shape == common_shape(x, *variables) for y in variables):
        return False
    return x.size == variables[0].shape[-1] and x.shape[-1:] == (x.size,)


def _by_columns(
    prepare: Callable[..., _Fill],
    coordinates: list[Numbers],
    variables: list[Numbers],
    ranks: Indices,
    summed: list[bool],
    cast: ArrayLike | None = None,
    count: int = 0,
) -> list[Numbers]:
    """Regrid cast by cast, in compiled loops.

    `prepare` works on increasing levels, and `ranks` gives the place among those of each level as it was asked for.
    """
    size = ranks.size
    order = ranks if (np.diff(ranks) < 0).any() else slice(None)  # A slice spares a copy.
    tiling = Tiling(*variables, *coordinates, cast=cast, count=count)
    outs = [tiling.result_for_casts(size, precision(y)) for y in variables]
    shared = _prepare_once(prepare, coordinates, tiling.shape) if cast is None else None

    def work(tile: Tile) -> None:
        fill = shared or prepare(tile, *map(tile.take, coordinates))
        rows, buffer = tile.empty(tile.casts * size).reshape(tile.casts, size), tile.empty()
        for out, y, is_sum in zip(outs, variables, summed, strict=True):
            fill(rows, tile.starts, tile.take(y, buffer), is_sum)
            tile.put_casts(out, rows[:, order])

    if size:
        tiling.for_each_tile(work, cost=1 + len(outs), per_cast=size)
    return outs if cast is not None else [out[..., 0, :] for out in outs]


def _prepare_once(prepare: Callable[..., _Fill], coordinates: list[Numbers], shape: tuple[int, ...]) -> _Fill | None:
    """Search a single column on behalf of all, or return None if their coordinates may differ."""
    broadcast = [np.broadcast_to(values, shape) for values in coordinates]
    if 0 in shape:
        return None
    for values in broadcast:
        # Along an axis that is only broadcast, the stride is 0.
        if any(stride != 0 and size > 1 for stride, size in zip(values.strides[:-1], shape[:-1], strict=True)):
            return None
    tile = Tile.single(shape[-1])
    return prepare(tile, *(tile.take(values[(0,) * (len(shape) - 1)]) for values in broadcast))


def sort_by_depth(depth: ArrayLike, *arrays: ArrayLike, cast: ArrayLike | None = None) -> tuple[Numbers, ...]:
    """Sort the samples of each cast by increasing depth, along the last axis. Those without a depth come last.

    Parameters
    ----------
    depth : array_like
        What to sort by.
    *arrays : array_like
        What to sort, of any dtype.
    cast : array_like of int, optional
        Each sample's cast, if the last axis is ragged. A cast keeps its places along that axis.

    Returns
    -------
    tuple of ndarray
        The arrays, broadcast and sorted. They may be views of the inputs.
    """
    z, given = np.atleast_1d(as_numbers(depth)), [np.asarray(values) for values in arrays]
    shape = common_shape(z, *given)
    given = [values if values.shape == shape else np.broadcast_to(values, shape) for values in given]
    if _is_sorted(z, cast):
        return tuple(given)
    if cast is None and _is_reversed(z):
        return tuple(values[..., ::-1] for values in given)

    tiling, outs = Tiling(*given, z, cast=cast), tuple(np.array(values) for values in given)

    def work(tile: Tile) -> None:
        order = tile.indices()
        run(_argsort_casts, order, tile.starts, tile.take(z))
        for out, values in zip(outs, given, strict=True):
            tile.put(out, tile.part(values).reshape(-1)[order])

    tiling.for_each_tile(work, cost=2 + len(outs))
    return outs


def _is_sorted(depth: Numbers, cast: ArrayLike | None) -> bool:
    """Whether every cast is in order of depth already, with its NaNs last."""
    upper, lower = depth[..., :-1], depth[..., 1:]
    if cast is None:
        # The plain comparison is quicker, and settles it unless there are NaNs.
        return holds_everywhere(np.less_equal, upper, lower) or holds_everywhere(_is_in_order, upper, lower)
    if depth.shape[-1] != np.size(cast):
        return False
    cast_ids = np.ravel(cast)
    starts_new_cast = cast_ids[:-1] < cast_ids[1:]
    return bool((cast_ids[:-1] <= cast_ids[1:]).all() and (_is_in_order(upper, lower) | starts_new_cast).all())


def _is_in_order(upper: Numbers, lower: Numbers) -> Mask:
    return np.asarray((upper <= lower) | np.isnan(lower))


def _is_reversed(depth: Numbers) -> bool:
    """Whether every column runs strictly from the bottom up, with its NaNs first."""
    earlier, later = depth[..., :-1], depth[..., 1:]
    return holds_everywhere(lambda earlier, later: (earlier > later) | np.isnan(earlier), earlier, later)


def _argsort_casts(all_order: Indices, starts: Indices, depth: Floats) -> None:
    """Fill `all_order` with the flat indices that sort each cast by depth, its invalid samples last."""
    scratch = np.empty(longest_cast(starts), np.int64)
    for c in range(starts.size - 1):
        z, order = depth[starts[c] : starts[c + 1]], all_order[starts[c] : starts[c + 1]]
        n = argsort_valid(z, order, scratch)
        for i in range(z.size):
            if not is_valid(z[i]):
                order[n] = i
                n += 1
        for i in range(z.size):
            order[i] += starts[c]
