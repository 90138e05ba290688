"""Takes values from one set of dimensions to another, step by step."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.cf.metadata import Name
from xgravdepth.cf.ragged import Link
from xgravdepth.detect.expressions import ReindexStep
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.engine import Engine

Stored = Callable[[Name], xr.Variable]


def move(engine: Engine, stored: Stored, values: xr.Variable, step: ReindexStep) -> xr.Variable:
    if not set(step.old) & set(values.dims):
        return values
    old = step.old[0]
    if step.how == "select":
        return values.isel({old: int(step.offset)})
    if step.how == "rename":
        values = values.isel({old: slice(int(step.offset), int(step.offset) + step.size)})
        return xr.Variable([step.new if dim == old else dim for dim in values.dims], values.data)
    if step.how == "between":
        return _between(values, step)
    if step.how == "spread":
        return _take(engine, values, owners(engine, stored, step.links[0]), old)
    if step.how == "sibling":
        link, sibling = step.links
        arrays = engine.counting(link.samples, step.size), _ends(engine, stored, link), _ends(engine, stored, sibling)
        return _take(
            engine, values, engine.apply(_counterpart, *arrays, along=link.instances, onto={}, result=int), old
        )
    if step.how == "gather":
        sizes = {dim: engine.group.sizes[dim] for dim in step.old}
        own = tuple(dim for dim in step.old if dim in values.dims)
        index = engine.apply(partial(_ungathered, sizes=sizes, own=own), stored(step.index), result=int)
        return _take(engine, values.stack({"\0flat": own}), index, "\0flat")
    nodes = stored(step.index)
    corners = next(dim for dim in nodes.dims if dim != step.new)
    at_corners = _take(
        engine,
        values,
        engine.apply(partial(_node_index, start=step.offset, count=values.sizes[old]), nodes, result=int),
        old,
    )
    return engine.apply(_mean_of_corners, at_corners, nodes - step.offset, along=corners, onto={})


def owners(engine: Engine, stored: Stored, link: Link) -> xr.Variable:
    """The instance of each sample of a ragged array, or −1 if it has none."""
    if not link.contiguous:
        count = engine.group.sizes[link.instances]
        return engine.apply(partial(checked_index, link=link, count=count), stored(link.key), result=int)
    places = engine.counting(link.samples, engine.group.sizes[link.samples])
    return engine.apply(_owner, places, _ends(engine, stored, link), along=link.instances, onto={}, result=int)


def _ends(engine: Engine, stored: Stored, link: Link) -> xr.Variable:
    counts, check = stored(link.key), partial(checked_ends, link=link, size=engine.group.sizes[link.samples])
    if counts.chunks is None:
        return counts.copy(data=check(counts.values))
    return engine.apply(check, counts, along=link.instances, result=int)


def miscounted(link: Link, total: float, size: int) -> GravDepthError:
    return GravDepthError(
        f"The counts in `{link.key}` add up to {total:.0f}, but `{link.samples}` has {size} samples, so they cannot be "
        f"assigned to `{link.instances}`. Correct the counts; if the data were subset, subset the counts to match."
    )


def checked_ends(counts: Array, link: Link, size: int) -> Array:
    """CF lets the samples go on, unused, after the last instance."""
    counts = np.nan_to_num(counts.astype(float))
    if (counts < 0).any() or (counts % 1).any():
        raise GravDepthError(
            f"`{link.key}` holds {counts[(counts < 0) | (counts % 1 > 0)][0]:g}, which is no count. Correct it."
        )
    if counts.sum() > size:
        raise miscounted(link, counts.sum(), size)
    return np.cumsum(counts).astype(np.int64)


def checked_index(index: Array, link: Link, count: int) -> Array:
    if (index >= count).any():
        raise GravDepthError(
            f"`{link.key}` reaches {np.nanmax(index):.0f}, but `{link.instances}` has {count} entries, "
            "which CF counts from 0. Correct the index."
        )
    return np.where(index >= 0, index, -1).astype(np.int64)


def _owner(place: Array, ends: Array) -> Array:
    ends, place = ends.ravel(), place[..., 0]
    if not place.size:
        return place
    # The places follow each other, so only the first and the last need a search.
    first, last = np.searchsorted(ends, place[[0, -1]], side="right")
    lengths = np.diff(np.concatenate([place[:1], ends[first:last], place[-1:] + 1]))
    numbers = np.arange(first, last + 1)
    return np.repeat(np.where(numbers < ends.size, numbers, -1), lengths)


def _counterpart(place: Array, ends: Array, other_ends: Array) -> Array:
    """Each sample's place on a sibling's dimension, in the casts where both have the same count."""
    owner, ends, other_ends = _owner(place, ends), ends.ravel(), other_ends.ravel()
    is_alike = np.append(np.diff(ends, prepend=0) == np.diff(other_ends, prepend=0), False)
    return np.where(is_alike[owner], place[..., 0] + np.append(other_ends - ends, 0)[owner], -1)


def _take(engine: Engine, values: xr.Variable, index: xr.Variable, dim: Name) -> xr.Variable:
    """`values` at `index` along `dim`, and NaN where the index is −1."""
    dtype = values.dtype if values.dtype.kind == "f" else np.dtype("f4")
    return engine.apply(partial(_taken, dtype=dtype), values, index, along=dim, onto={}, result=dtype)


def _taken(values: Array, index: Array, dtype: np.dtype[np.floating]) -> Array:
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan, dtype)], axis=-1, dtype=dtype)
    if padded.size == padded.shape[-1]:
        return padded.ravel()[index[..., 0]]
    return np.take_along_axis(padded, index, axis=-1)[..., 0]


def _ungathered(flat: Array, sizes: dict[Name, int], own: tuple[Name, ...]) -> Array:
    if not ((flat >= 0) & (flat < math.prod(sizes.values()))).all():
        raise GravDepthError("A list of gathered points reaches beyond its dimensions. Add depth before you select.")
    places = dict(zip(sizes, np.unravel_index(flat.astype(np.int64), tuple(sizes.values())), strict=True))
    return np.asarray(np.ravel_multi_index([places[dim] for dim in own], [sizes[dim] for dim in own]))


def _node_index(nodes: Array, start: float, count: int) -> Array:
    if (nodes - start >= count).any():
        raise GravDepthError(
            "The elements name nodes that are not there. Regrid before you select, or give `variables=`."
        )
    return np.where(nodes >= start, nodes - start, -1)


def _mean_of_corners(values: Array, nodes: Array) -> Array:
    is_corner = nodes >= 0  # A triangle among quadrilaterals has an unused place.
    with np.errstate(invalid="ignore"):
        return np.where(is_corner, values, 0).sum(axis=-1) / is_corner.sum(axis=-1)


def _between(values: xr.Variable, step: ReindexStep) -> xr.Variable:
    """The mean of the centres on both sides. A point beyond the last centre takes that one's value."""
    old, places = step.old[0], np.arange(step.size) + step.offset
    sides = (np.clip(side(places), 0, values.sizes[old] - 1).astype(int) for side in (np.floor, np.ceil))
    before, after = (values.isel({old: side}) for side in sides)
    mean = (before + after) / 2 if step.offset else before
    return xr.Variable([step.new if dim == old else dim for dim in mean.dims], mean.data)
