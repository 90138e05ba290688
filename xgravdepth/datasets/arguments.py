"""Turns the array functions' arguments, of whatever kind, into DataArrays that broadcast by name."""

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


def labelled(**arguments: Quantity) -> dict[str, Quantity]:
    """The arguments that are arrays, as DataArrays. Plain ones broadcast as in NumPy, and get plain units."""
    given = {key: value for key, value in arguments.items() if key in PLAIN_UNITS}
    given |= {key: xr.DataArray(value) for key, value in given.items() if isinstance(value, xr.Variable)}
    named = {key: value for key, value in given.items() if isinstance(value, xr.DataArray)}
    try:
        xr.align(*named.values(), join="exact", copy=False)
    except ValueError as error:
        raise GravDepthError(f"The arrays do not line up: {error}. Select or reindex them to match.") from None
    unnamed = {key: _array(value) for key, value in given.items() if key not in named and np.ndim(value)}
    sizes = joint_sizes(array.variable for array in named.values())
    try:
        sizes = sizes or {
            f"dim_{i}": n for i, n in enumerate(np.broadcast_shapes(*(v.shape for v in unnamed.values())))
        }
    except ValueError:
        shapes = ", ".join(f"{key} {array.shape}" for key, array in unnamed.items())
        raise GravDepthError(f"The shapes do not broadcast: {shapes}. Add axes, as in latitude[:, None].") from None
    by_length = any(array.ndim for array in named.values())
    return given | {key: _named(key, array, sizes, by_length) for key, array in unnamed.items()}


def _array(value: Quantity) -> Quantity:
    return value if hasattr(value, "magnitude") or hasattr(value, "dask") else as_numbers(value)


def _named(key: str, array: Quantity, sizes: Sizes, by_length: bool) -> xr.DataArray:
    dims = list(sizes)[-array.ndim :]
    if by_length and array.ndim == 1 and array.size > 1:
        dims = [dim for dim, size in sizes.items() if size == array.size]
    if len(dims) != array.ndim or any(n not in (1, sizes[dim]) for dim, n in zip(dims, array.shape, strict=True)):
        raise GravDepthError(
            f"The plain array `{key}=`, of shape {array.shape}, does not settle its place among the dimensions "
            f"{sizes}. Give it as a DataArray with dimension names."
        )
    variable = xr.Variable(dims, array)
    variable = to_base_variable(variable).squeeze([dim for dim in dims if variable.sizes[dim] != sizes[dim]])
    variable.attrs["units"] = variable.attrs.get("units") or PLAIN_UNITS[key]
    return xr.DataArray(variable, name=key)


def as_array(values: xr.Variable, name: str, attrs: Mapping[str, str], arguments: Mapping[str, object]) -> xr.DataArray:
    """The described result, with the arguments' coordinates and their order of dimensions."""
    arrays = sorted((v for v in arguments.values() if isinstance(v, xr.DataArray)), key=lambda array: -array.ndim)
    order: list[Hashable] = list(dict.fromkeys(dim for array in arrays for dim in array.dims if dim in values.dims))
    if all(dim == f"dim_{str(dim)[4:]}" for dim in order):
        order.sort(key=lambda dim: (len(str(dim)), str(dim)))
    coords = xr.merge([array.coords.to_dataset() for array in arrays], compat="override", join="override")
    coords = coords.drop_dims([dim for dim in coords.dims if dim not in order])
    return xr.DataArray(values.transpose(*order), coords.coords, name=name, attrs=attrs)
