"""Turns stored values into numbers and text, whether or not xarray has decoded the variable."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xgravdepth.cf.metadata import Name, VariableMetadata, as_numbers, as_text, in_any_case, pint_units
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array

PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
_FILLS = ("_fillvalue", "fillvalue", "fill_value", "missing_value")
# What the NetCDF library puts where no integer was written.
_UNWRITTEN = {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806, "u2": 65535, "u4": 4294967295}


@dataclass(frozen=True)
class Packing:
    """What is still to be undone. Call it on the stored values for floats, with NaN for fill values."""

    dtype: np.dtype[np.floating]
    fills: tuple[float, ...] = ()
    factor: float = 1.0
    offset: float = 0.0
    sign: str = ""
    """ "u" or "i" where `_Unsigned` overrules the type."""

    @classmethod
    def of(cls, header: VariableMetadata) -> "Packing":
        attrs = {k: v for k, v in in_any_case(header.attrs).items() if k not in header.encoding}
        factor, offset = _scaling(header, attrs)
        fills = [fill for key in _FILLS for fill in as_numbers(attrs.get(key, ()))]
        stored = np.dtype(header.encoding.get("dtype", header.dtype) if isinstance(header.dtype, np.dtype) else float)
        if header.get("_FillValue") is None and (unwritten := _UNWRITTEN.get(stored.str[1:])):
            # If xarray has unpacked the variable, it has unpacked the unwritten cells with it.
            done = _scaling(header, in_any_case(header.encoding))
            fills.append(unwritten if done == (1, 0) else float(header.dtype.type(unwritten) * done[0] + done[1]))
        signed = {"true": "u", "false": "i"}.get(as_text(attrs.get("_unsigned", "")).lower(), "")
        sign = signed if header.dtype.kind in "iu" and signed != header.dtype.kind else ""
        dtype = np.dtype("f4" if _is_single(header.dtype) and (factor, offset) == (1, 0) else "f8")
        return cls(dtype, tuple(fill for fill in dict.fromkeys(fills) if fill == fill), factor, offset, sign)

    def changes(self, dtype: np.dtype[np.generic]) -> bool:
        return bool(self.fills) or (self.factor, self.offset) != (1, 0) or dtype.kind != "f"

    def __call__(self, stored: Array) -> Array:
        view = stored.view(f"{stored.dtype.str[0]}{self.sign}{stored.dtype.itemsize}") if self.sign else stored
        values = np.array(view, self.dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            for fill in self.fills:
                values[stored == fill] = np.nan
            return values if (self.factor, self.offset) == (1, 0) else values * self.factor + self.offset


def _scaling(header: VariableMetadata, attrs: dict[str, object]) -> tuple[float, float]:
    found = []
    for key, neutral in (("scale_factor", 1), ("add_offset", 0)):
        numbers = as_numbers(attrs.get(key, neutral))
        if len(numbers) != 1:
            raise GravDepthError(f"The `{key}` of `{header.name}`, {attrs[key]!r}, is not one number. Correct it.")
        found += numbers
    return found[0], found[1]


def _is_single(dtype: np.dtype[np.generic]) -> bool:
    return dtype.kind == "f" and dtype.itemsize == 4


def result_type(header: VariableMetadata) -> np.dtype[np.floating]:
    """The precision of a result from this variable. That of a packed one is its scale factor's."""
    factor = header.attrs.get("scale_factor")
    return np.dtype("f4" if _is_single(header.dtype if factor is None else np.asarray(factor).dtype) else "f8")


def valid_range(header: VariableMetadata) -> tuple[float, float] | None:
    """The limits of the decoded values. None without any, or if the minimum does not lie below the maximum."""
    stated = header.numbers("valid_range")
    low, high = stated if len(stated) == 2 else (
        [*header.numbers("valid_min"), -np.inf][0],
        [*header.numbers("valid_max"), np.inf][0],
    )  # fmt: skip
    if not low < high or (low, high) == (-np.inf, np.inf):
        return None
    factor, offset = _scaling(header, in_any_case({**header.encoding, **header.attrs}))
    # CF gives the limits the packed type if they are packed. JSON loses the type, but not the magnitude.
    kind = next(
        np.asarray(v).dtype for k in ("valid_range", "valid_min", "valid_max") if (v := header.get(k)) is not None
    )
    is_large = any(1000 <= abs(limit) < np.inf for limit in (low, high))
    if (factor, offset) != (1, 0) and kind.kind in "iu" and (is_large or kind == (header.get("dtype") or header.dtype)):
        low, high = sorted(((low - 0.5) * factor + offset, (high + 0.5) * factor + offset))
    return low - 2e-7 * abs(low), high + 2e-7 * abs(high)  # A limit and its values may differ in precision.


def to_base_variable(variable: xr.Variable) -> xr.Variable:
    """The variable without an index, pint units or a pandas type, and not loaded."""
    if not isinstance(variable.dtype, np.dtype):
        array, kind = getattr(variable.data, "array", variable.data), variable.dtype.kind
        dtype, missing = (
            (float, np.nan) if kind in "fiu" else ("M8[ns]", np.datetime64("NaT")) if kind == "M" else (object, None)
        )
        return xr.Variable(variable.dims, array.to_numpy(dtype, na_value=missing), variable.attrs)
    if units := pint_units(variable):
        return xr.Variable(variable.dims, variable.data.magnitude, variable.attrs | {"units": units})
    return variable.to_base_variable()


def drop_metadata(variable: xr.Variable) -> xr.Variable:
    """The values alone."""
    return xr.Variable(variable.dims, to_base_variable(variable).data)


def rename_dims(variable: xr.Variable, dims: Iterable[Name]) -> xr.Variable:
    """With other names for its dimensions, and not loaded, as `data` would be."""
    base = variable.to_base_variable()
    return base._replace(dims=tuple(dims), data=base._data)


def as_strings(values: Array) -> Array:
    """Stripped text from characters, bytes or objects."""
    if values.dtype.kind == "S":
        return np.char.strip(np.char.decode(values, "latin-1"))
    return np.char.strip(values if values.dtype.kind == "U" else np.vectorize(as_text, otypes=[str])(values))


def joined(characters: Array) -> Array:
    """The words that lie along the last axis of a character array, as bytes."""
    if characters.dtype != "S1":  # Masking makes objects of them.
        characters = np.char.encode(as_strings(characters).astype("U1"), "latin-1", "replace").astype("S1")
    return np.ascontiguousarray(characters).view(f"S{characters.shape[-1]}")[..., 0]
