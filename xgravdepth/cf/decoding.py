"""Turns stored values into numbers and text, whether or not xarray has decoded the variable."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xgravdepth.cf.chunked_arrays import is_chunked_variable
from xgravdepth.cf.metadata import Name, VariableMetadata, as_numbers, as_text, with_lower_case_keys
from xgravdepth.cf.pint_arrays import pint_units
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array

PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
"""The attributes that say how values are stored."""

# In lower case. CF knows the first and the last, but moored CTDs of IOS have a `FillValue`.
_FILL_ATTRIBUTES = ("_fillvalue", "fillvalue", "fill_value", "missing_value")
# What the NetCDF library puts where no integer was written, if the variable has no `_FillValue`.
_DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806, "u2": 65535, "u4": 4294967295}
_NO_SCALING = (1, 0)  # A scale factor and an offset.
_SMALLEST_PACKED_LIMIT = 1000  # An integer limit of this size is taken to be packed, whatever its type.
_FLOAT32_ROUNDING = 2e-7


@dataclass(frozen=True)
class Packing:
    """The decoding that xarray has not done for a variable. Call it on the values to get floats, NaN where missing.

    Attributes
    ----------
    dtype : numpy.dtype
        The type of the decoded values.
    fills : tuple of float
        The values that mean missing, before scaling.
    factor, offset : float
        The `scale_factor` and `add_offset` that are still to be applied.
    sign : {"", "u", "i"}
        The kind of integer to read the values as, where `_Unsigned` overrules their type.
    """

    dtype: np.dtype[np.floating]
    fills: tuple[float, ...] = ()
    factor: float = 1.0
    offset: float = 0.0
    sign: str = ""

    @classmethod
    def of(cls, variable: VariableMetadata) -> "Packing":
        """Read the packing from a variable's attributes. What xarray has moved to the encoding is done already.

        Raises
        ------
        GravDepthError
            If `scale_factor` or `add_offset` is not one number.
        """
        attrs = {k: v for k, v in with_lower_case_keys(variable.attrs).items() if k not in variable.encoding}
        factor, offset = _scaling(variable, attrs)
        stays_float32 = _is_float32(variable.dtype) and (factor, offset) == _NO_SCALING
        return cls(
            dtype=np.dtype("f4" if stays_float32 else "f8"),
            fills=_fill_values(variable, attrs),
            factor=factor,
            offset=offset,
            sign=_integer_kind(variable, attrs),
        )

    def changes(self, dtype: np.dtype[np.generic]) -> bool:
        """Tell whether values of this type need decoding at all."""
        return bool(self.fills) or (self.factor, self.offset) != _NO_SCALING or dtype.kind != "f"

    def __call__(self, stored: Array) -> Array:
        """Decode the values into a new array."""
        byte_order = stored.dtype.str[0]
        view = stored.view(f"{byte_order}{self.sign}{stored.dtype.itemsize}") if self.sign else stored
        values = np.array(view, self.dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            for fill in self.fills:
                values[stored == fill] = np.nan
            if (self.factor, self.offset) == _NO_SCALING:
                return values
            return values * self.factor + self.offset


def _scaling(variable: VariableMetadata, attrs: dict[str, object]) -> tuple[float, float]:
    """Return the `scale_factor` and `add_offset` among `attrs`, or 1 and 0 where they are absent."""

    def read(key: str, default: float) -> float:
        numbers = as_numbers(attrs[key]) if key in attrs else [default]
        if len(numbers) != 1:
            raise GravDepthError(f"The `{key}` of `{variable.name}`, {attrs[key]!r}, is not one number. Correct it.")
        return numbers[0]

    return read("scale_factor", 1), read("add_offset", 0)


def _fill_values(variable: VariableMetadata, attrs: dict[str, object]) -> tuple[float, ...]:
    """Return the distinct values, other than NaN, that mean missing: those in `attrs`, and NetCDF's default."""
    fills = [fill for key in _FILL_ATTRIBUTES if key in attrs for fill in as_numbers(attrs[key])]
    default = _default_fill(variable)
    if default is not None:
        fills.append(default)
    return tuple(fill for fill in dict.fromkeys(fills) if not math.isnan(fill))


def _default_fill(variable: VariableMetadata) -> float | None:
    """Return the value of an unwritten cell, if the variable is stored as integers without a `_FillValue`."""
    if variable.get("_FillValue") is not None or not isinstance(variable.dtype, np.dtype):
        return None
    stored_dtype = np.dtype(variable.encoding.get("dtype", variable.dtype))
    fill = _DEFAULT_FILLS.get(stored_dtype.str[1:])
    if fill is None:
        return None
    # If xarray has unpacked the variable, it has unpacked the unwritten cells with it.
    factor, offset = _scaling(variable, with_lower_case_keys(variable.encoding))
    if (factor, offset) == _NO_SCALING:
        return fill
    return float(variable.dtype.type(fill) * factor + offset)


def _integer_kind(variable: VariableMetadata, attrs: dict[str, object]) -> str:
    """Return "u" or "i" if `_Unsigned` contradicts the type of an integer variable, and "" otherwise."""
    kind = {"true": "u", "false": "i"}.get(as_text(attrs.get("_unsigned", "")).lower(), "")
    return kind if variable.dtype.kind in "iu" and kind != variable.dtype.kind else ""


def _is_float32(dtype: np.dtype[np.generic]) -> bool:
    return dtype.kind == "f" and dtype.itemsize == 4


def result_type(variable: VariableMetadata) -> np.dtype[np.floating]:
    """Return float32 for a result from float32 values, and else float64. Packed values have their factor's type."""
    factor = variable.attrs.get("scale_factor")
    dtype = variable.dtype if factor is None else np.asarray(factor).dtype
    return np.dtype("f4" if _is_float32(dtype) else "f8")


def valid_range(variable: VariableMetadata) -> tuple[float, float] | None:
    """Return the limits that `valid_range`, or `valid_min` and `valid_max`, set to the decoded values.

    Returns
    -------
    tuple of float, or None
        The lowest and highest valid value, of which one may be infinite. None if no limit is stated, or if the
        minimum does not lie below the maximum.
    """
    low, high = _stated_limits(variable)
    if not low < high or (low, high) == (-np.inf, np.inf):
        return None
    factor, offset = _scaling(variable, with_lower_case_keys({**variable.encoding, **variable.attrs}))
    if (factor, offset) != _NO_SCALING and _are_limits_packed(variable, low, high):
        # Half a step to each side keeps the limits themselves valid, however the unpacking rounds.
        low, high = sorted(((low - 0.5) * factor + offset, (high + 0.5) * factor + offset))
    # A limit and the values may differ in precision.
    return low - _FLOAT32_ROUNDING * abs(low), high + _FLOAT32_ROUNDING * abs(high)


def _stated_limits(variable: VariableMetadata) -> tuple[float, float]:
    """Return the valid minimum and maximum as the attributes give them, infinite where they give none."""
    both = variable.numbers("valid_range")
    if len(both) == 2:
        return both[0], both[1]
    minimum = variable.numbers("valid_min") or [-np.inf]
    maximum = variable.numbers("valid_max") or [np.inf]
    return minimum[0], maximum[0]


def _are_limits_packed(variable: VariableMetadata, low: float, high: float) -> bool:
    """Tell whether the valid limits of a packed variable apply to the stored integers.

    CF gives such limits the stored type. Zarr's JSON attributes lose the type, but not the magnitude.
    """
    stated = [variable.get(key) for key in ("valid_range", "valid_min", "valid_max")]
    dtype = next(np.asarray(limit).dtype for limit in stated if limit is not None)
    if dtype.kind not in "iu":
        return False
    if any(_SMALLEST_PACKED_LIMIT <= abs(limit) < np.inf for limit in (low, high)):
        return True
    return dtype == (variable.get("dtype") or variable.dtype)


def to_base_variable(variable: xr.Variable) -> xr.Variable:
    """Return the variable without an index, a pint Quantity or a pandas extension type, and without loading it.

    Pint units become the `units` attribute.
    """
    if not isinstance(variable.dtype, np.dtype):
        return xr.Variable(variable.dims, _extension_array_to_numpy(variable), variable.attrs)
    if units := pint_units(variable):
        return xr.Variable(variable.dims, variable.data.magnitude, variable.attrs | {"units": units})
    return variable.to_base_variable()


def _extension_array_to_numpy(variable: xr.Variable) -> Array:
    """Convert values of a pandas extension type, such as `Int64`, with NumPy's marker where they are missing."""
    array = getattr(variable.data, "array", variable.data)
    if variable.dtype.kind in "fiu":
        return array.to_numpy(float, na_value=np.nan)
    if variable.dtype.kind == "M":
        return array.to_numpy("M8[ns]", na_value=np.datetime64("NaT"))
    return array.to_numpy(object, na_value=None)


def drop_metadata(variable: xr.Variable) -> xr.Variable:
    """Return only the dimensions and plain values of a variable. One that is on disk and not chunked is loaded."""
    if not isinstance(variable.dtype, np.dtype):
        return xr.Variable(variable.dims, _extension_array_to_numpy(variable))
    plain = variable.to_base_variable()
    if plain.dtype == object and not is_chunked_variable(plain):
        # To make a new variable of objects, xarray would have pandas guess their type again, which is slow.
        plain.attrs, plain.encoding = {}, {}
        return plain.load()
    data = plain.data
    return xr.Variable(variable.dims, getattr(data, "magnitude", data))


def rename_dims(variable: xr.Variable, dims: Iterable[Name]) -> xr.Variable:
    """Return a shallow copy of the variable with `dims` as the names of its dimensions, without loading it."""
    renamed = variable.to_base_variable().copy(deep=False)
    renamed.dims = tuple(dims)
    return renamed


def as_strings(values: Array) -> Array:
    """Convert an array of characters, bytes or objects to strings without padding."""
    if values.dtype.kind == "S":
        values = np.char.decode(values, "latin-1")
    elif values.dtype.kind != "U":
        values = np.vectorize(as_text, otypes=[str])(values)
    return np.char.strip(values)


def join_characters(characters: Array) -> Array:
    """Join a character array along its last axis, into an array of bytes with one dimension fewer."""
    if characters.dtype != "S1":  # xarray's masking turns characters into objects.
        characters = np.char.encode(as_strings(characters).astype("U1"), "latin-1", "replace").astype("S1")
    return np.ascontiguousarray(characters).view(f"S{characters.shape[-1]}")[..., 0]
