"""Finds the units of a variable that holds a pint Quantity, without reading a variable that is still on disk.

`Variable.data` would tell, but it loads the values, and xarray has no public way to ask whether it will.
"""

import re
import sys
from typing import Any

import numpy as np
import xarray as xr


def pint_units(variable: xr.Variable) -> str:
    """Return the units of the variable's pint Quantity, or "" if it holds any other array. No value is read."""
    if not _is_pint_in_use() or isinstance(variable, xr.IndexVariable):
        return ""
    if not isinstance(variable.dtype, np.dtype) or variable.dtype.kind not in "fiuc":
        return ""
    array = _stand_in_for_data(variable) if variable.chunks is None else variable.data
    return str(array.units) if hasattr(array, "magnitude") else ""


def _is_pint_in_use() -> bool:
    """Tell whether any Quantity can exist in this process. If not, no variable needs a closer look.

    That pint is imported says little, since xarray imports it wherever it is installed. But a Quantity needs a
    unit registry, and each registry makes a subclass of `Quantity` for itself.
    """
    quantity = getattr(sys.modules.get("pint"), "Quantity", None)
    return quantity is not None and bool(quantity.__subclasses__())


def _stand_in_for_data(variable: xr.Variable) -> Any:
    """Return an array of the same type as `variable.data`, with the same pint units. It takes about 0.4 ms.

    Neither slicing nor chunking reads from disk, and Dask keeps a sample of the array that it wraps. The slice
    is empty because Dask copies an array that is in memory.
    """
    from dask.array.utils import meta_from_array

    empty = variable[(slice(0, 0),) * variable.ndim]
    chunked = empty.chunk(chunked_array_type="dask", from_array_kwargs={"name": False}).data
    if hasattr(chunked, "magnitude"):  # Pint around Dask, whose chunks xarray does not always see.
        return chunked
    return meta_from_array(chunked)


def quantified_like(dataset: xr.Dataset, original: xr.Dataset) -> xr.Dataset:
    """Wrap the chunked variables of a dataset in pint quantities, if all those of the original were.

    xarray does not compute a dataset that mixes bare chunked arrays with quantities around them.
    """
    if "pint" not in sys.modules:
        return dataset
    arrays = [variable.data for variable in original.variables.values() if variable.chunks is not None]
    if not arrays or not all(hasattr(array, "magnitude") for array in arrays):
        return dataset
    quantity, wrapped = type(arrays[0]), {}
    for name, variable in dataset.variables.items():
        if variable.chunks is not None and not hasattr(variable.data, "magnitude"):
            # CF writes "kg m-3" for what pint calls "kg m**-3".
            units = re.sub(r"(?<=[a-zA-Z])(-?\d+)\b", r"**\1", str(variable.attrs.get("units", "")))
            wrapped[name] = variable.copy(deep=False, data=quantity(variable.data, units))
    return dataset.assign(wrapped).set_coords(list(dataset.coords))
