"""Puts casts on given levels. A way of doing so is one row of `INTERPOLATIONS`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xgravdepth.kernel.columns.cells import fill_bins, find_bins, find_overlaps, halfway, share_out
from xgravdepth.kernel.columns.ordering import Floats, Indices, is_value, longest, sort_values
from xgravdepth.kernel.columns.sampling import LINEAR, NEAREST, PCHIP, find_brackets, sample
from xgravdepth.kernel.columns.sweeping import Sweep
from xgravdepth.kernel.jit.compiler import run
from xgravdepth.kernel.jit.pointwise import as_numbers, common_shape, precision
from xgravdepth.kernel.jit.tiles import Numbers, Tile, Tiling


class _Target(NamedTuple):
    """Rising levels and their edges, and how to reach them."""

    levels: Floats
    edges: Floats
    max_gap: float
    extend: float
    first_crossing: bool


_Fill = Callable[[Floats, Indices, Floats, bool], None]
"""Fills a row for each cast, given the casts' starts, one variable, and whether that is a sum."""


def _sampled(rule: int, target: _Target, tile: Tile, x: Floats, *cells: Floats) -> _Fill:
    brackets = find_brackets(tile, x, target.levels, target.max_gap, target.first_crossing)
    settings = target.levels, rule, target.max_gap, target.extend
    return lambda out, starts, y, summed: run(sample, out, starts, y, *brackets, *settings)


def _binned(target: _Target, tile: Tile, x: Floats, *cells: Floats) -> _Fill:
    bins = find_bins(tile, x, target.edges)
    return lambda out, starts, y, summed: run(fill_bins, out, starts, y, bins, summed)


def _conserved(target: _Target, tile: Tile, x: Floats, *cells: Floats) -> _Fill:
    overlaps = find_overlaps(tile, x, list(cells), target.edges, target.first_crossing)
    return lambda out, starts, y, summed: run(share_out, out, starts, y, *overlaps, target.edges, summed)


IN_CELLS = ("bin", "conservative")
"""The methods that fill cells, where the others sample levels."""
INTERPOLATIONS: dict[str, Callable[..., _Fill]] = {
    "linear": partial(_sampled, LINEAR),
    "pchip": partial(_sampled, PCHIP),
    "bin": _binned,
    "nearest": partial(_sampled, NEAREST),
    "conservative": _conserved,
}
"""Each searches a tile's casts once, and returns what then serves every variable."""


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
    """Each of `ys` at the distinct `levels` of `x`, along the last axis, after an axis of `count` ragged casts.

    `edges` bound the target cells and `cells` the source cells; without them they lie halfway. `sums` says which
    variables are sums over a cell. `extend` holds a cast's first and last value that far beyond them. With
    `first_crossing` the samples are not sorted, and a level is placed where `x` first reaches it.
    """
    if first_crossing and method == "pchip":
        raise ValueError("A cubic needs a monotonic coordinate.")
    wanted = np.asarray(levels, float)
    order = np.argsort(wanted)
    back = np.argsort(order)
    bounds = halfway(wanted[order]) if edges is None else np.sort(np.asarray(edges, float))
    if bounds.shape != (wanted.size + 1,):
        raise ValueError("There must be one more edge than there are levels.")
    target = _Target(wanted[order], bounds, float(max_gap), float(extend), bool(first_crossing))
    search = partial(INTERPOLATIONS[method], target)

    variables = [as_numbers(np.asarray(y, "u1") if np.asarray(y).dtype == bool else y) for y in ys]
    coordinates = [as_numbers(values) for values in (x, *cells)]
    summed = [bool(flag) for flag in sums] or [False] * len(variables)
    if method == "linear" and cast is None and not (extend or first_crossing):
        swept = _swept(coordinates[0], variables, wanted, float(max_gap), search, back)
        if swept is not None:
            return swept
    return _by_columns(search, coordinates, variables, back, summed, cast, count)


def _swept(
    x: Numbers, ys: list[Numbers], levels: Floats, max_gap: float, search: Callable[..., _Fill], back: Indices
) -> list[Numbers] | None:
    """None unless all columns share their levels, and each level lies together in memory."""
    if not (ys and levels.size and all(Sweep.suits(y) and y.shape == common_shape(x, *ys) for y in ys)):
        return None
    if x.size != ys[0].shape[-1] or x.shape[-1:] != (x.size,):
        return None
    if (sweep := Sweep.of(x.ravel().astype(float), levels, max_gap)) is None:
        return None
    outs = []
    for y in ys:
        out, is_irregular = sweep.apply(y)
        if is_irregular.any():
            out[is_irregular] = _by_columns(search, [x.ravel()], [y[is_irregular]], back, [False])[0]
        outs.append(out)
    return outs


def _by_columns(
    search: Callable[..., _Fill],
    coordinates: list[Numbers],
    variables: list[Numbers],
    back: Indices,
    summed: list[bool],
    cast: ArrayLike | None = None,
    count: int = 0,
) -> list[Numbers]:
    """`back` is the place of each level among the rising ones that `search` serves."""
    size, order = back.size, back if (np.diff(back) < 0).any() else slice(None)
    tiling = Tiling(*variables, *coordinates, cast=cast, count=count)
    outs = [tiling.result_for_casts(size, precision(y)) for y in variables]
    shared = _search_once(search, coordinates, tiling.shape) if cast is None else None

    def work(tile: Tile) -> None:
        fill = shared or search(tile, *map(tile.take, coordinates))
        rows, buffer = tile.empty(tile.casts * size).reshape(tile.casts, size), tile.empty()
        for out, y, is_sum in zip(outs, variables, summed, strict=True):
            fill(rows, tile.starts, tile.take(y, buffer), is_sum)
            tile.put_casts(out, rows[:, order])

    if size:
        tiling.each(work, cost=1 + len(outs), per_cast=size)
    return outs if cast is not None else [out[..., 0, :] for out in outs]


def _search_once(search: Callable[..., _Fill], coordinates: list[Numbers], shape: tuple[int, ...]) -> _Fill | None:
    """The search for all columns, if they have the same coordinates."""
    spread = [np.broadcast_to(values, shape) for values in coordinates]
    if 0 in shape or any(step and n > 1 for v in spread for step, n in zip(v.strides[:-1], shape, strict=False)):
        return None
    tile = Tile.single(shape[-1])
    return search(tile, *(tile.take(values[(0,) * (len(shape) - 1)]) for values in spread))


def from_the_surface(depth: ArrayLike, *arrays: ArrayLike, cast: ArrayLike | None = None) -> tuple[Numbers, ...]:
    """The arrays, broadcast, with each cast's samples by rising depth. Those without a depth come last.

    A ragged cast keeps its places along the last axis. The results may be views of the arrays.
    """
    z, given = np.atleast_1d(as_numbers(depth)), [np.asarray(values) for values in arrays]
    shape = common_shape(z, *given)
    given = [values if values.shape == shape else np.broadcast_to(values, shape) for values in given]
    upper, lower = z[..., :-1], z[..., 1:]
    settled = (upper <= lower) | np.isnan(lower)
    if cast is None:
        if settled.all():
            return tuple(given)
        if ((upper > lower) | np.isnan(upper)).all():
            return tuple(values[..., ::-1] for values in given)
    elif z.shape[-1] == np.size(cast):
        owner = np.ravel(cast)
        if (owner[:-1] <= owner[1:]).all() and (settled | (owner[:-1] < owner[1:])).all():
            return tuple(given)

    tiling, outs = Tiling(*given, z, cast=cast), tuple(np.array(values) for values in given)

    def work(tile: Tile) -> None:
        run(_rank, order := tile.indices(), tile.starts, tile.take(z))
        for out, values in zip(outs, given, strict=True):
            tile.put(out, tile.part(values).reshape(-1)[order])

    tiling.each(work, cost=2 + len(outs))
    return outs


def _rank(ORDER: Indices, starts: Indices, depth: Floats) -> None:
    spare = np.empty(longest(starts), np.int64)
    for c in range(starts.size - 1):
        z, order = depth[starts[c] : starts[c + 1]], ORDER[starts[c] : starts[c + 1]]
        n = sort_values(z, order, spare)
        for i in range(z.size):
            if not is_value(z[i]):
                order[n] = i
                n += 1
        for i in range(z.size):
            order[i] += starts[c]
