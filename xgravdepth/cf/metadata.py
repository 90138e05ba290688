"""A variable's name, dimensions and attributes, read as leniently as real files require. Values are never read."""

import re
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any, TypeAlias, cast

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf.pint_arrays import pint_units

Name: TypeAlias = Hashable
"""The name of a variable or a dimension. xarray allows more than text."""
Sizes: TypeAlias = Mapping[Name, int]
"""The length of each dimension."""

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def as_text(value: object) -> str:
    """Convert an attribute to text, be it bytes, a number, or a list or array of strings, which blanks then join."""
    if value is None:  # JSON's null, in a Zarr store.
        return ""
    if isinstance(value, np.ndarray) and value.dtype.kind in "SUOT":
        value = value.ravel().tolist()
    if isinstance(value, list | tuple):
        return " ".join(map(as_text, value))
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def as_array(value: object) -> NDArray[Any]:
    """Convert an attribute to an array. A ragged list, which a Zarr store may hold, becomes an array of objects."""
    try:
        return np.asarray(value)
    except ValueError:
        return np.fromiter(cast(Iterable[object], value), object)


def as_builtin(value: object) -> object:
    """Convert the NumPy arrays and scalars in an attribute to Python's own types, and leave all else as it is.

    >>> as_builtin(["SBE3", np.float32(1.5), True, [None, 2**70]])
    ['SBE3', 1.5, True, [None, 1180591620717411303424]]
    """
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [as_builtin(element) for element in value]
    if isinstance(value, dict):
        return {key: as_builtin(member) for key, member in value.items()}
    return value


def attribute_key(value: object) -> str:
    """Return text by which to compare attributes. NaN equals NaN, and a scalar equals an array of one element."""
    builtin = as_builtin(value)
    return repr(builtin if isinstance(builtin, list) else [builtin])


def as_numbers(value: object) -> list[float]:
    """Return the numbers in an attribute, also where they are text, as in this `valid_min` of an Argo product.

    >>> as_numbers("-2.5.f")
    [-2.5]
    """
    array = as_array(value)
    if array.dtype.kind in "fiu":
        return array.ravel().tolist()
    return [float(word) for word in re.findall(_NUMBER, as_text(value))]


def with_lower_case_keys(attrs: Mapping[Name, object]) -> dict[str, object]:
    """Return the attributes under their own names and in lower case. Of `Units` and `units`, the latter wins."""
    lower_case = {str(key).lower(): value for key, value in attrs.items()}
    lower_case.update(cast(Mapping[str, object], attrs))
    return lower_case


@lru_cache(maxsize=4096)
def as_phrase(name: str) -> str:
    """Split a name into words in lower case, at punctuation and in camel case.

    >>> as_phrase("PRES_REL_min"), as_phrase("refBottomDepth")
    ('pres rel min', 'ref bottom depth')
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


class VariableMetadata:
    """All that detection may know of a variable: everything but its values.

    Attributes are found in any letter case, and also where xarray has moved them to the encoding.

    Parameters
    ----------
    key : hashable
        The variable's key in its group.
    variable : xarray.Variable
    name : str, optional
        What messages and the provenance call the variable. By default its key.

    Attributes
    ----------
    dims, sizes, ndim, size, dtype, attrs, encoding
        As those of the variable.
    is_numeric : bool
        Whether it holds integers or floats.
    is_axis : bool
        Whether it is a dimension coordinate: 1-D, and named after its dimension.
    """

    def __init__(self, key: Name, variable: xr.Variable, name: str | None = None) -> None:
        self.key = key
        self.name = str(key) if name is None else name
        self.dims, self.dtype = variable.dims, variable.dtype
        self.sizes: Sizes = dict(zip(variable.dims, variable.shape, strict=True))
        self.ndim, self.size = len(self.dims), variable.size
        self.is_numeric = variable.dtype.kind in "fiu"
        self.is_axis = self.dims == (key,)
        self.attrs, self.encoding = variable.attrs, variable.encoding
        self._pint_units = pint_units(variable)
        self._all_attrs = with_lower_case_keys({**variable.encoding, **variable.attrs})

    def get(self, key: str) -> object:
        """Return an attribute as it is stored, or None if it is absent."""
        return self._all_attrs.get(key.lower())

    def text(self, key: str) -> str:
        """Return an attribute as text without padding, or "" if it is absent."""
        value = self._all_attrs.get(key.lower())
        return "" if value is None else as_text(value).strip(" \t\n\0")

    def numbers(self, key: str) -> list[float]:
        """Return the numbers in an attribute, or none if it is absent."""
        value = self.get(key)
        return [] if value is None else as_numbers(value)

    def names_in(self, key: str) -> list[str]:
        """Return the names that an attribute such as `coordinates` lists."""
        if key.lower() not in self._all_attrs:
            return []
        # CF separates them with blanks, but SHOC writes "x_left, y_left".
        return self.text(key).replace(",", " ").split()

    @cached_property
    def units(self) -> str:
        """The pint units, or else the attribute `units` or `unit`, or else ""."""
        return self._pint_units or self.text("units") or self.text("unit")

    @cached_property
    def standard_name(self) -> str:
        """The standard name in lower case, or ""."""
        return self.text("standard_name").lower()

    @cached_property
    def long_name(self) -> str:
        """The long name in lower case and with blanks for underscores, or ""."""
        return self.text("long_name").lower().replace("_", " ")

    @cached_property
    def lower_name(self) -> str:
        """The name in lower case, without the path to its group."""
        is_path = self.name.startswith(("/", "."))
        return (self.name.rpartition("/")[2] if is_path else self.name).lower()

    @cached_property
    def description(self) -> str:
        """The name, standard name and long name as one phrase in lower case, in which to search for words."""
        return as_phrase(f"{self.name} {self.standard_name} {self.long_name}")

    @cached_property
    def positive(self) -> str:
        """The direction that the attribute `positive` gives: "up", "down", or "" if it says neither."""
        direction = re.search(r"\b(up|down)(wards?)?\b", self.text("positive").lower())
        return direction[1] if direction else ""

    def text_attrs(self) -> tuple[tuple[Name, str], ...]:
        """Return the units and all other attributes but arrays of numbers, as text, in a form that can be hashed."""
        pairs = [
            (key, value if type(value) is str else as_text(value))
            for key, value in self.attrs.items()
            if not (isinstance(value, np.ndarray) and value.size > 1 and value.dtype.kind in "fiu")
        ]
        return (*pairs, ("units", self._pint_units or self.text("units")))

    @property
    def row_dims(self) -> tuple[Name, ...]:
        """The dimensions, without the string length of a character array."""
        return self.dims[:-1] if self.dtype == "S1" and self.ndim > 1 else self.dims

    def matches_cf_criteria(self, axis: str) -> bool:
        """Tell whether the attributes meet cf-xarray's criteria for an axis or coordinate, such as "Z" or "latitude".

        A long name alone does not count. cf-xarray's table is applied here and not through `ds.cf`, which needs a
        Dataset and takes attribute names only in their exact letter case.
        """
        return any(self.text(key) in accepted for key, accepted in _cf_criteria(axis) if key in self._all_attrs)

    @cached_property
    def is_vertical(self) -> bool:
        """Whether the attributes mark a vertical coordinate."""
        return self.matches_cf_criteria("Z") or bool(self.positive)

    @property
    def is_time(self) -> bool:
        """Whether the variable holds times, decoded or not."""
        return self.dtype.kind == "M" or " since " in self.units or self.matches_cf_criteria("T")


@lru_cache
def _cf_criteria(axis: str) -> list[tuple[str, tuple[str, ...]]]:
    """Return each attribute by which cf-xarray knows an axis, in lower case, with the values that it accepts."""
    from cf_xarray.criteria import coordinate_criteria  # Not at the top, as it loads rich.

    return [(key.lower(), values) for key, values in coordinate_criteria.get(axis, {}).items() if key != "long_name"]
