"""What a variable says of itself: its name, dimensions and attributes, without its values."""

import re
from collections.abc import Hashable, Mapping
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
import xarray as xr

Name: TypeAlias = Hashable
"""Of a variable or a dimension. xarray allows more than text."""
Sizes: TypeAlias = Mapping[Name, int]

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def as_text(value: object) -> str:
    if isinstance(value, np.ndarray) and value.dtype.kind in "SUOT":
        value = value.ravel().tolist()
    if isinstance(value, list | tuple):
        return " ".join(map(as_text, value))
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def as_numbers(value: object) -> list[float]:
    """The numbers in an attribute, which some producers write as text."""
    if (array := np.asarray(value)).dtype.kind in "fiu":
        return array.ravel().tolist()
    return [float(word) for word in re.findall(_NUMBER, as_text(value))]


def in_any_case(attrs: Mapping[Name, object]) -> dict[str, object]:
    """The attributes by their names in lower case. One that is written so wins."""
    return {str(key).lower(): value for key, value in attrs.items()} | {str(k): v for k, v in attrs.items()}


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name as a phrase: `PRES_REL_min` reads "pres rel min"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).lower()))


def pint_units(variable: xr.Variable) -> str:
    # The public `data` would load a variable that is still on disk.
    return str(variable._data.units) if hasattr(variable._data, "magnitude") else ""  # type: ignore[union-attr]


class VariableMetadata:
    """Attributes are found in any letter case, and also where xarray has moved them to the encoding."""

    def __init__(self, key: Name, variable: xr.Variable, name: str | None = None) -> None:
        self.key, self.name = key, str(key) if name is None else name
        self.dims, self.dtype = variable.dims, variable.dtype
        self.sizes: Sizes = dict(zip(variable.dims, variable.shape, strict=True))
        self.ndim, self.size = len(self.dims), variable.size
        self.is_numeric = variable.dtype.kind in "fiu"
        self.is_axis = self.dims == (key,)
        self.attrs, self.encoding = variable.attrs, variable.encoding
        self._pint = pint_units(variable)
        self._stated = in_any_case({**variable.encoding, **variable.attrs})

    def get(self, key: str) -> object:
        return self._stated.get(key.lower())

    def text(self, key: str) -> str:
        value = self._stated.get(key.lower())
        return "" if value is None else as_text(value).strip(" \t\n\0")

    def numbers(self, key: str) -> list[float]:
        return [] if (value := self.get(key)) is None else as_numbers(value)

    def names_in(self, key: str) -> list[str]:
        """The variables that an attribute such as `coordinates` lists, with blanks or commas."""
        return self.text(key).replace(",", " ").split()

    @cached_property
    def units(self) -> str:
        return self._pint or self.text("units") or self.text("unit")

    @cached_property
    def standard_name(self) -> str:
        return self.text("standard_name").lower()

    @cached_property
    def long_name(self) -> str:
        return self.text("long_name").lower().replace("_", " ")

    @cached_property
    def lower_name(self) -> str:
        """In lower case, and without the path to its group."""
        return (self.name.rpartition("/")[2] if self.name.startswith(("/", ".")) else self.name).lower()

    @cached_property
    def description(self) -> str:
        """Its name, standard name and long name as one phrase."""
        return words(f"{self.name} {self.standard_name} {self.long_name}")

    @cached_property
    def positive(self) -> str:
        """ "up", "down", or nothing if the attribute says neither."""
        stated = re.search(r"\b(up|down)(wards?)?\b", self.text("positive").lower())
        return stated[1] if stated else ""

    @property
    def row_dims(self) -> tuple[Name, ...]:
        """Its dimensions, but for the one along which a character array spells its words."""
        return self.dims[:-1] if self.dtype == "S1" and self.ndim > 1 else self.dims

    def matches_cf_criteria(self, axis: str) -> bool:
        """Whether cf-xarray's criteria for an axis or coordinate hold. A long name alone does not count."""
        return any(self.text(key) in accepted for key, accepted in _criteria(axis) if key in self._stated)

    @cached_property
    def is_vertical(self) -> bool:
        return self.matches_cf_criteria("Z") or bool(self.positive)

    @property
    def is_time(self) -> bool:
        return self.dtype.kind == "M" or " since " in self.units or self.matches_cf_criteria("T")


@lru_cache
def _criteria(axis: str) -> list[tuple[str, tuple[str, ...]]]:
    from cf_xarray.criteria import coordinate_criteria  # Not at the top, as it loads rich.

    return [(key.lower(), values) for key, values in coordinate_criteria.get(axis, {}).items() if key != "long_name"]
