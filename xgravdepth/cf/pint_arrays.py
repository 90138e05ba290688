"""Finds the units of a variable that holds a pint Quantity, without reading a variable that is still on disk.

`Variable.data` would tell, but it loads the values, and xarray has no public way to ask whether it will.
"""

import re
import sys
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf.chunked_arrays import is_chunked_variable


def pint_units(variable: xr.Variable) -> str:
    """Return the units of the variable's pint Quantity, or "" if it holds any other array. It is not loaded."""
    if not isinstance(variable.dtype, np.dtype) or variable.dtype.kind not in "fiuc":
        return ""
    if not _is_pint_in_use() or isinstance(variable, xr.IndexVariable):
        return ""
    array = variable.data if is_chunked_variable(variable) else _stand_in_for_data(variable)
    return str(array.units) if hasattr(array, "magnitude") else ""


def _is_pint_in_use() -> bool:
    """Tell whether any Quantity can exist in this process. If not, no variable needs a closer look.

    That pint is imported says little, since xarray imports it wherever it is installed. But a Quantity needs a
    unit registry, and each registry makes a subclass of `Quantity` for itself.
    """
    quantity = getattr(sys.modules.get("pint"), "Quantity", None)
    return quantity is not None and bool(quantity.__subclasses__())


def _stand_in_for_data(variable: xr.Variable) -> Any:
    """Return an array of the same type as `variable.data`, with the same pint units. No value is read from a file."""
    if variable.ndim == 0 and variable.encoding:
        return _stand_in_for_scalar(variable)
    try:
        return variable[(slice(0, 0),) * variable.ndim].data
    except Exception:  # Only the reader of a file can fail on an empty slice, and a file holds no Quantity.
        return None


def _stand_in_for_scalar(variable: xr.Variable) -> Any:
    """Return the same for a scalar, which has no empty slice, and whose encoding shows that it may be on disk.

    Chunking reads nothing, and Dask keeps an example of the array that it wraps. This takes about 0.4 ms.
    """
    from dask.array.utils import meta_from_array

    chunked = variable.chunk(chunked_array_type="dask", from_array_kwargs={"name": False}).data
    return chunked if hasattr(chunked, "magnitude") else meta_from_array(chunked)


def quantified_like(dataset: xr.Dataset, original: xr.Dataset) -> xr.Dataset:
    """Wrap the chunked variables of a dataset in pint quantities, if all those of the original were.

    xarray does not compute a dataset that mixes bare chunked arrays with quantities around them.
    """
    if not _is_pint_in_use():
        return dataset
    arrays = [variable.data for variable in original.variables.values() if is_chunked_variable(variable)]
    if not arrays or not all(hasattr(array, "magnitude") for array in arrays):
        return dataset
    quantity, wrapped = type(arrays[0]), {}
    for name, variable in dataset.variables.items():
        if variable.chunks is not None and not hasattr(variable.data, "magnitude"):
            # CF writes "kg m-3" for what pint calls "kg m**-3".
            units = re.sub(r"(?<=[a-zA-Z])(-?\d+)\b", r"**\1", str(variable.attrs.get("units", "")))
            wrapped[name] = variable.copy(deep=False, data=quantity(variable.data, units))
    return dataset.assign(wrapped).set_coords(list(dataset.coords))
