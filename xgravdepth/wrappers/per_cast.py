"""Reduces a label, a time or a position to one value for each cast."""

import numpy as np
import xarray as xr

from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.apply import Applier, CastIndex
from xgravdepth.wrappers.elementwise import Operand

# NetCDF's default fill value for floats is 9.97e36.
_LARGEST_VALUE = 1e30


def first_of_each_cast(
    applier: Applier,
    variable: xr.Variable,
    decoded: Operand | None,
    sample_dim: Name,
    cast_sizes: Sizes,
    cast_index: CastIndex | None,
) -> xr.Variable:
    """Return the first valid value of each cast as it is stored, or the very first if the cast has no valid one.

    Parameters
    ----------
    applier
        Applies functions to the group's variables.
    variable
        The variable as it is stored.
    decoded
        The same with NaN where it is not valid, if the stored values do not show that.
    sample_dim
        The dimension along which the casts run.
    cast_sizes, cast_index
        The new dimension of the casts and the cast of each sample, if several casts share `sample_dim`.
    """
    values = applier.operand(variable)
    return applier.apply(
        _first_valid,
        values,
        values if decoded is None else decoded,
        dtype=values.dtype,
        core_dim=sample_dim,
        output_sizes=cast_sizes,
        casts=cast_index,
    )


def _first_valid(values: Array, decoded: Array, cast: Array | None = None, count: int = 0) -> Array:
    size = values.shape[-1]
    is_valid = np.broadcast_to(_is_valid(decoded), values.shape)
    if cast is None:
        return np.take_along_axis(values, is_valid.argmax(axis=-1)[..., None], -1)[..., 0]
    # Each cast takes the lowest rank among its samples: a valid sample's position, `size` more for an invalid one.
    no_sample = 2 * size
    ranks, starts_run = np.full((*values.shape[:-1], count + 1), no_sample), np.ones(size, bool)
    for row in np.ndindex(values.shape[:-1]):
        starts_run[1:] = (cast[1:] != cast[:-1]) | (is_valid[row][1:] != is_valid[row][:-1])
        starts = np.flatnonzero(starts_run)
        np.minimum.at(ranks[row], cast[starts], starts + size * ~is_valid[row][starts])
    ranks = ranks[..., :count]
    first = np.take_along_axis(values, ranks % max(size, 1), -1)
    if values.dtype.kind in "fmM":  # A cast of a ragged array may have no samples.
        first[ranks == no_sample] = np.nan if values.dtype.kind == "f" else "NaT"
    return first


def at_instances(applier: Applier, variable: xr.Variable, instances: xr.Variable, instance_dim: Name) -> xr.Variable:
    """Return a variable of a ragged array's instances as it is stored, at the instance that each cast belongs to."""
    values = applier.operand(variable)
    taken = applier.apply(_take, values, instances, dtype=values.dtype, core_dim=instance_dim, output_sizes={})
    return taken.transpose(*(instances.dims[0] if dim == instance_dim else dim for dim in variable.dims))


def _take(values: Array, index: Array) -> Array:
    # `apply_ufunc` leaves out leading axes of length one, and `take_along_axis` needs as many in both arrays.
    ndim = max(values.ndim, index.ndim)
    values, index = (array.reshape((1,) * (ndim - array.ndim) + array.shape) for array in (values, index))
    return np.take_along_axis(values, index, axis=-1)[..., 0]


def common_text_of_each_cast(
    applier: Applier, variable: xr.Variable, sample_dim: Name, cast_sizes: Sizes, cast_index: CastIndex | None
) -> xr.Variable:
    """Return the text that all the samples of each cast have, and empty text for a cast whose samples differ."""
    values = applier.operand(variable)
    return applier.apply(
        _common_text, values, dtype=values.dtype, core_dim=sample_dim, output_sizes=cast_sizes, casts=cast_index
    )


def _common_text(values: Array, cast: Array, count: int) -> Array:
    """A character array has its letters along the first axis."""
    common = _first_valid(values, np.zeros(values.shape[-1]), cast, count)
    in_cast = np.flatnonzero(cast >= 0)
    differs = (values[..., in_cast] != common[..., cast[in_cast]]).reshape(-1, in_cast.size).any(axis=0)
    is_empty = np.bincount(cast[in_cast], minlength=count) == 0
    is_empty[cast[in_cast[differs]]] = True
    common[..., is_empty] = ""
    return common


def _is_valid(values: Array) -> Array:
    if values.dtype.kind == "f":
        return (values < _LARGEST_VALUE) & (values > -_LARGEST_VALUE)
    if values.dtype.kind in "mM":
        return ~np.isnat(values)
    return np.ones(values.shape, bool)
