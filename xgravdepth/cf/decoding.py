"""Gets at a variable's attributes and values, whether or not xarray has decoded it."""

import re
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.pointwise import precision

PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
# What the NetCDF library puts where no integer was written.
_UNWRITTEN = {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806, "u2": 65535, "u4": 4294967295}


def attribute(variable: xr.Variable, key: str) -> str:
    """A text attribute, also when xarray has moved it to the encoding, or "" if there is none."""
    value = variable.attrs.get(key, variable.encoding.get(key))
    return "" if value is None else as_text(value).strip(" \t\n\0")


def as_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(as_text, value))
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def as_numbers(value: Any) -> list[float]:
    """The numbers in an attribute, which some producers write as text."""
    if np.asarray(value).dtype.kind in "fiu":
        return np.ravel(value).tolist()
    return [float(word) for word in re.findall(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", as_text(value))]


def _quantity(variable: xr.Variable) -> Any:
    # The public `data` would load a variable that is still on disk.
    return variable._data if hasattr(variable._data, "magnitude") else None


def units_of(variable: xr.Variable) -> str:
    quantity = _quantity(variable)
    return attribute(variable, "units") or attribute(variable, "unit") if quantity is None else str(quantity.units)


def plain(variable: xr.Variable) -> xr.Variable:
    """The variable without an index, pint units or a pandas type, and not loaded."""
    if not isinstance(variable.dtype, np.dtype):
        array = getattr(variable.data, "array", variable.data)
        dtype, missing = {"M": ("M8[ns]", np.datetime64("NaT"))}.get(variable.dtype.kind, (object, None))
        values = (
            array.to_numpy(float, na_value=np.nan) if is_numeric(variable) else array.to_numpy(dtype, na_value=missing)
        )
        return xr.Variable(variable.dims, values, variable.attrs)
    quantity = _quantity(variable)
    if quantity is None:
        return variable.to_base_variable()
    return xr.Variable(variable.dims, quantity.magnitude, variable.attrs | {"units": units_of(variable)})


def bare(variable: xr.Variable) -> xr.Variable:
    """The values alone."""
    return xr.Variable(variable.dims, plain(variable).data)


def is_numeric(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "fiu"


def result_type(variable: xr.Variable) -> np.dtype[Any]:
    """The precision of a result from this variable. That of a packed one is its scale factor's."""
    return precision(np.asarray(variable.attrs["scale_factor"]) if "scale_factor" in variable.attrs else variable)


def decode(variable: xr.Variable) -> xr.Variable:
    """Floats, unpacked, with NaN for fill values. `valid_min` and `valid_max` are not applied."""
    attrs, values = variable.attrs, bare(variable)
    fills = [fill for key in PACKING[:2] for fill in as_numbers(attrs.get(key, ())) if fill == fill]
    packing = [as_numbers(attrs.get(key, neutral)) for key, neutral in (("scale_factor", 1), ("add_offset", 0))]
    if any(len(numbers) != 1 for numbers in packing):
        raise GravDepthError("A `scale_factor` or `add_offset` is not one number. Correct the attribute.")
    (factor,), (offset,) = packing
    if (factor, offset) == (1, 0):
        if values.dtype.kind == "f" and not fills:
            return values
        if not fills and values.dtype.str[1:] in _UNWRITTEN:
            fills = [_UNWRITTEN[values.dtype.str[1:]]]
    dtype = precision(values) if (factor, offset) == (1, 0) else np.dtype(float)
    unsigned = attribute(variable, "_Unsigned").lower() == "true" and values.dtype.kind == "i"
    unpack = partial(_unpack, fills=fills, factor=factor, offset=offset, unsigned=unsigned, dtype=dtype)
    return xr.apply_ufunc(unpack, values, dask="parallelized", output_dtypes=[dtype])


def _unpack(
    stored: NDArray[Any], *, fills: list[float], factor: float, offset: float, unsigned: bool, dtype: Any
) -> NDArray[Any]:
    values = np.array(stored.view(stored.dtype.str.replace("i", "u")) if unsigned else stored, dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        for fill in fills:
            values[stored == fill] = np.nan
        return values if (factor, offset) == (1, 0) else values * factor + offset


def strings(values: NDArray[Any]) -> NDArray[np.str_]:
    """Stripped text from characters, bytes or objects."""
    if values.dtype.kind == "S":
        return np.char.strip(np.char.decode(values, "latin-1"))
    return np.char.strip(np.vectorize(as_text, otypes=[str])(values))


def joined(characters: NDArray[Any]) -> NDArray[np.str_]:
    """The words that lie along the last axis of a character array."""
    if characters.dtype != "S1":  # Masking makes objects of them.
        characters = strings(characters).astype("U1").astype("S1")
    return strings(np.ascontiguousarray(characters).view(f"S{characters.shape[-1]}")[..., 0])
