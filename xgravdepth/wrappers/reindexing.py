"""Takes values from one set of dimensions to another: over ragged arrays, gathered points and staggered grids."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.cf.metadata import Name
from xgravdepth.cf.ragged import RaggedLink
from xgravdepth.detect.expressions import ReindexStep
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.apply import Applier
from xgravdepth.wrappers.elementwise import Operand, isel, rename_dim

Decoder = Callable[[Name], Operand]
"""Returns the decoded values of a variable, given its name."""

# A name that no file can have, for the dimensions of gathered points while they are stacked into one.
_STACKED = "\0stacked"


def reindex(applier: Applier, decoded: Decoder, values: Operand, step: ReindexStep) -> Operand:
    """Apply one step. Values that lack the step's dimensions are the same along them, and stay as they are."""
    if not set(step.old) & set(values.dims):
        return values
    old, offset = step.old[0], int(step.offset)
    match step.how:
        case "select":
            return isel([values], {old: offset})[0]
        case "rename":
            return rename_dim(isel([values], {old: slice(offset, offset + step.size)})[0], old, step.new)
        case "between":
            return _between_centres(applier, values, step)
        case "spread":
            return take(applier, values, instance_of_each_sample(applier, decoded, step.links[0]), old)
        case "sibling":
            return _from_sibling_dimension(applier, decoded, values, step)
        case "gather":
            return _at_gathered_points(applier, values, decoded(step.index), step)
        case "elements":
            return _at_elements(applier, values, decoded(step.index), step)


def instance_of_each_sample(applier: Applier, decoded: Decoder, link: RaggedLink) -> Operand:
    """Return the instance, such as the profile, that each sample of a ragged array belongs to, or −1 for none."""
    sizes = applier.chunking.group.sizes
    if not link.contiguous:
        checked = partial(checked_index, link=link, count=sizes[link.instances])
        return applier.elementwise(checked, decoded(link.key), dtype=int)
    positions, ends = applier.chunking.arange(link.samples, sizes[link.samples]), _ends(applier, decoded, link)
    return applier.apply(_instance_at, positions, ends, core_dim=link.instances, output_sizes={}, dtype=int)


def checked_ends(counts: Array, link: RaggedLink, size: int) -> Array:
    """Return where each instance of a contiguous ragged array ends, among `size` samples.

    CF lets the samples go on, unused, after the last instance, so the counts may add up to less than `size`.

    Raises
    ------
    GravDepthError
        If a count is negative or fractional, or they add up to more than `size`.
    """
    counts = np.nan_to_num(counts.astype(float))
    is_invalid = (counts < 0) | (counts % 1 > 0)
    if is_invalid.any():
        raise GravDepthError(f"`{link.key}` holds {counts[is_invalid][0]:g}, which is no count. Correct it.")
    if counts.sum() > size:
        raise GravDepthError(
            f"The counts in `{link.key}` add up to {counts.sum():.0f}, but `{link.samples}` has {size} samples, so "
            f"they cannot be assigned to `{link.instances}`. Correct the counts; if the data were subset, subset the "
            "counts to match."
        )
    return np.cumsum(counts).astype(np.int64)


def checked_index(index: Array, link: RaggedLink, count: int) -> Array:
    """Return the index variable of an indexed ragged array as integers, with −1 where it is missing.

    Raises
    ------
    GravDepthError
        If it points beyond the `count` instances.
    """
    if (index >= count).any():
        raise GravDepthError(
            f"`{link.key}` reaches {np.nanmax(index):.0f}, but `{link.instances}` has {count} entries, "
            "which CF counts from 0. Correct the index."
        )
    return np.where(index >= 0, index, -1).astype(np.int64)


def _ends(applier: Applier, decoded: Decoder, link: RaggedLink) -> xr.Variable:
    ends = partial(checked_ends, link=link, size=applier.chunking.group.sizes[link.samples])
    return applier.apply(ends, decoded(link.key), core_dim=link.instances, dtype=int, eagerly=True)


def _instance_at(positions: Array, ends: Array) -> Array:
    """Return the instance at each of some consecutive positions of a contiguous ragged array."""
    ends, positions = ends.ravel(), positions[..., 0]
    if not positions.size:
        return positions
    # The positions follow each other, so only the first and the last need a search.
    first, last = np.searchsorted(ends, positions[[0, -1]], side="right")
    lengths = np.diff(np.concatenate([positions[:1], ends[first:last], positions[-1:] + 1]))
    instances = np.arange(first, last + 1)
    return np.repeat(np.where(instances < ends.size, instances, -1), lengths)


def _from_sibling_dimension(applier: Applier, decoded: Decoder, values: Operand, step: ReindexStep) -> xr.Variable:
    """Pair two sample dimensions of the same casts. The World Ocean Database gives each variable its own."""
    link, sibling = step.links
    index = applier.apply(
        _position_in_sibling,
        applier.chunking.arange(link.samples, step.size),
        _ends(applier, decoded, link),
        _ends(applier, decoded, sibling),
        core_dim=link.instances,
        output_sizes={},
        dtype=int,
    )
    return take(applier, values, index, step.old[0])


def _position_in_sibling(positions: Array, ends: Array, sibling_ends: Array) -> Array:
    """Return each sample's position on the sibling dimension, or −1 in a cast where the two counts differ."""
    cast, ends, sibling_ends = _instance_at(positions, ends), ends.ravel(), sibling_ends.ravel()
    counts_agree = np.append(np.diff(ends, prepend=0) == np.diff(sibling_ends, prepend=0), False)
    return np.where(counts_agree[cast], positions[..., 0] + np.append(sibling_ends - ends, 0)[cast], -1)


def take(applier: Applier, values: Operand, index: Operand, dim: Name) -> xr.Variable:
    """Return `values` at `index` along `dim`, and NaN where the index is −1."""
    dtype = values.dtype if values.dtype.kind == "f" else np.dtype("f4")
    # Evaluated first, since each chunk of the index would else repeat the steps for the whole table.
    table = applier.evaluate(values)
    return applier.apply(partial(_take_or_nan, dtype=dtype), table, index, core_dim=dim, output_sizes={}, dtype=dtype)


def _take_or_nan(values: Array, index: Array, dtype: np.dtype[np.generic]) -> Array:
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan, dtype)], axis=-1, dtype=dtype)
    if padded.size == padded.shape[-1]:  # One table for all samples, where plain indexing is much faster.
        return padded.ravel()[index[..., 0]]
    return np.take_along_axis(padded, index, axis=-1)[..., 0]


def _at_gathered_points(applier: Applier, values: Operand, points: Operand, step: ReindexStep) -> xr.Variable:
    """Take values on a full grid to the points that CF's compression by gathering lists."""
    sizes = {dim: applier.chunking.group.sizes[dim] for dim in step.old}
    own_dims = tuple(dim for dim in step.old if dim in values.dims)
    index = applier.elementwise(partial(_flat_index_within, sizes=sizes, dims=own_dims), points, dtype=int)
    return take(applier, applier.evaluate(values).stack({_STACKED: own_dims}), index, _STACKED)


def _flat_index_within(points: Array, sizes: dict[Name, int], dims: tuple[Name, ...]) -> Array:
    """Turn flat indices into a grid of `sizes` into flat indices into some of its dimensions."""
    if not ((points >= 0) & (points < math.prod(sizes.values()))).all():
        raise GravDepthError("A list of gathered points reaches beyond its dimensions. Add depth before you select.")
    positions = dict(zip(sizes, np.unravel_index(points.astype(np.int64), tuple(sizes.values())), strict=True))
    return np.asarray(np.ravel_multi_index([positions[dim] for dim in dims], [sizes[dim] for dim in dims]))


def _at_elements(applier: Applier, values: Operand, nodes: Operand, step: ReindexStep) -> xr.Variable:
    """Average values on the nodes of a mesh over the corners of each element, where FVCOM has its velocities."""
    node_dim = step.old[0]
    corner_dim = next(dim for dim in nodes.dims if dim != step.new)
    from_zero = partial(_node_index, start=step.offset, count=values.sizes[node_dim])
    index = applier.elementwise(from_zero, nodes, dtype=int)
    at_corners = take(applier, values, index, node_dim)
    return applier.apply(_mean_of_corners, at_corners, index, core_dim=corner_dim, output_sizes={})


def _node_index(nodes: Array, start: float, count: int) -> Array:
    """Return node numbers counted from 0, with −1 for the unused corner of a triangle among quadrilaterals."""
    if (nodes - start >= count).any():
        raise GravDepthError(
            "The elements name nodes that are not there. Regrid before you select, or give `variables=`."
        )
    return np.where(nodes >= start, nodes - start, -1)


def _mean_of_corners(values: Array, index: Array) -> Array:
    is_corner = index >= 0
    with np.errstate(invalid="ignore"):
        return np.where(is_corner, values, 0).sum(axis=-1) / is_corner.sum(axis=-1)


def _between_centres(applier: Applier, values: Operand, step: ReindexStep) -> Operand:
    """Average the cell centres on both sides of each staggered point. Beyond the last centre, take that one."""
    old, centres = step.old[0], applier.evaluate(values)
    positions = np.arange(step.size) + step.offset

    def neighbours(rounding: np.ufunc) -> Operand:
        index = np.clip(rounding(positions), 0, centres.sizes[old] - 1).astype(int)
        return rename_dim(centres.isel({old: index}), old, step.new)

    if not step.offset:
        return neighbours(np.floor)
    return applier.elementwise(_mean_of_two, neighbours(np.floor), neighbours(np.ceil), dtype=centres.dtype)


def _mean_of_two(first: Array, second: Array) -> Array:
    return (first + second) / 2
