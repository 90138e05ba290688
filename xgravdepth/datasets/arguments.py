"""Turns the array functions' arguments into DataArrays that broadcast by name, and their result into a DataArray."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import to_base_variable
from xgravdepth.cf.groups import joint_sizes
from xgravdepth.cf.metadata import Sizes
from xgravdepth.detect.context import PLAIN_UNITS
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.jit.pointwise import as_numbers

Quantity: TypeAlias = Any
"""A DataArray, a pint quantity, or a plain number or array."""

_DEFAULT_DIM_PREFIX = "dim_"  # xarray calls unnamed dimensions dim_0, dim_1 and so on.


def label_arrays(**arguments: Quantity) -> dict[str, Quantity]:
    """Return the arguments that are inputs, with each array as a DataArray. Numbers and None stay as they are.

    Plain arrays broadcast as in NumPy, and are taken to be in dbar, metres, degrees and °C. Beside DataArrays, they
    get the dimensions of those.

    Raises
    ------
    GravDepthError
        If the arrays do not line up, or the dimensions of a plain array are ambiguous.
    """
    inputs = {key: value for key, value in arguments.items() if key in PLAIN_UNITS}
    labelled = _aligned_data_arrays(inputs)
    inputs |= labelled
    plain = {key: _as_duck_array(value) for key, value in inputs.items() if key not in labelled and np.ndim(value)}
    labelled_sizes = joint_sizes(array.variable for array in labelled.values())
    sizes = labelled_sizes or _broadcast_sizes(plain)
    for key, array in plain.items():
        dims = _dims_of_plain_array(key, array, sizes, match_by_length=bool(labelled_sizes))
        inputs[key] = _with_dims(key, array, dims, sizes)
    return inputs


def _aligned_data_arrays(inputs: Mapping[str, Quantity]) -> dict[str, xr.DataArray]:
    """Return the inputs that have dimension names as DataArrays, and raise unless their coordinates are the same."""
    arrays = {}
    for key, value in inputs.items():
        if isinstance(value, xr.DataArray):
            arrays[key] = value
        elif isinstance(value, xr.Variable):
            arrays[key] = xr.DataArray(value)
    _require_aligned(list(arrays.values()))
    return arrays


def _require_aligned(arrays: list[xr.DataArray]) -> None:
    if all(_adds_nothing_to(arrays[0], array) for array in arrays[1:]):
        return
    try:
        xr.align(*arrays, join="exact", copy=False)
    except ValueError as error:
        raise GravDepthError(f"The arrays do not line up: {error}. Select or reindex them to match.") from None


def _adds_nothing_to(first: xr.DataArray, other: xr.DataArray) -> bool:
    """Return whether the first array has all the dimensions and the very coordinates that the other has.

    The variables of one dataset usually do. They need no aligning and merging, which takes longer than a small cast.
    """
    if not set(zip(other.dims, other.shape, strict=True)) <= set(zip(first.dims, first.shape, strict=True)):
        return False
    coords = first.coords.variables
    return all(coordinate is coords.get(name) for name, coordinate in other.coords.variables.items())


def _as_duck_array(value: Quantity) -> Quantity:
    """Return a pint quantity or a Dask array as it is, and anything else as a NumPy array of numbers."""
    return value if hasattr(value, "magnitude") or hasattr(value, "dask") else as_numbers(value)


def _broadcast_sizes(arrays: Mapping[str, Quantity]) -> Sizes:
    """Return the shape to which plain arrays broadcast, with xarray's default names for the dimensions."""
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{key} {array.shape}" for key, array in arrays.items())
        raise GravDepthError(f"The shapes do not broadcast: {shapes}. Add axes, as in latitude[:, None].") from None
    return {f"{_DEFAULT_DIM_PREFIX}{axis}": size for axis, size in enumerate(shape)}


def _dims_of_plain_array(key: str, array: Quantity, sizes: Sizes, match_by_length: bool) -> list[Hashable]:
    """Return the dimensions of a plain array: the last ones of `sizes`, as in NumPy.

    With `match_by_length`, a 1-D array gets instead the one dimension that has its length.
    """
    dims = list(sizes)[-array.ndim :]
    if match_by_length and array.ndim == 1 and array.size > 1:
        dims = [dim for dim, size in sizes.items() if size == array.size]
    if len(dims) != array.ndim or any(n not in (1, sizes[dim]) for dim, n in zip(dims, array.shape, strict=True)):
        raise GravDepthError(
            f"The plain array `{key}=`, of shape {array.shape}, does not settle its place among the dimensions "
            f"{sizes}. Give it as a DataArray with dimension names."
        )
    return dims


def _with_dims(key: str, array: Quantity, dims: list[Hashable], sizes: Sizes) -> xr.DataArray:
    """Return a plain array as a DataArray on `dims`, with the default units of its argument."""
    variable = xr.Variable(dims, array)
    # xarray does not stretch a dimension of length one, so it is dropped.
    variable = to_base_variable(variable).squeeze([dim for dim in dims if variable.sizes[dim] != sizes[dim]])
    variable.attrs["units"] = variable.attrs.get("units") or PLAIN_UNITS[key]
    return xr.DataArray(variable, name=key)


def to_data_array(
    values: xr.Variable, name: str, attrs: Mapping[str, str], arguments: Mapping[str, object]
) -> xr.DataArray:
    """Return a result with the coordinates of the arguments, and its dimensions in the order of the largest."""
    arrays = [value for value in arguments.values() if isinstance(value, xr.DataArray)]
    arrays.sort(key=lambda array: -array.ndim)
    dims = _ordered_dims(values, arrays)
    if list(values.dims) != dims:
        values = values.transpose(*dims)
    if arrays and list(arrays[0].dims) == dims and all(_adds_nothing_to(arrays[0], other) for other in arrays[1:]):
        return xr.DataArray(values, arrays[0].coords, name=name, attrs=attrs)
    coords = xr.merge([array.coords.to_dataset() for array in arrays], compat="override", join="override")
    coords = coords.drop_dims([dim for dim in coords.dims if dim not in dims])
    return xr.DataArray(values, coords.coords, name=name, attrs=attrs)


def _ordered_dims(values: xr.Variable, arrays: list[xr.DataArray]) -> list[Hashable]:
    """Return the dimensions of a result as they first appear in the arrays, or by axis number if none has a name."""
    dims = list(dict.fromkeys(dim for array in arrays for dim in array.dims if dim in values.dims))
    if all(str(dim).startswith(_DEFAULT_DIM_PREFIX) for dim in dims):
        dims.sort(key=lambda dim: (len(str(dim)), str(dim)))  # By length first, so that dim_10 follows dim_9.
    return dims
