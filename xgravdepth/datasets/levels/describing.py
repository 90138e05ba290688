"""The attributes of a variable on new levels. None survives that is no longer true."""

import re
from collections.abc import Collection

import numpy as np
import xarray as xr

from xgravdepth.cf.decoding import PACKING, to_base_variable
from xgravdepth.cf.metadata import Name

# Attributes that speak of the old samples, or of how they were stored.
_OF_THE_SAMPLES = ("bounds", "edges", "actual_range", "_ChunkSizes")
_OUTDATED = (
    *PACKING,
    *_OF_THE_SAMPLES,
    "axis",
    "cartesian_axis",
    "_CoordinateAxisType",
    "valid_min",
    "valid_max",
    "valid_range",
)
_STORAGE = ("zlib", "compression", "complevel", "shuffle", "coordinates", "grid_mapping", "origin")
_CODING = (*PACKING, "dtype", "units", "calendar", "coordinates", "user_defined")


def on_new_levels(values: xr.Variable, old: xr.Variable, old_names: Collection[str], method: str) -> xr.Variable:
    """`old_names` are what `cell_methods` may call the old levels, and `method` is its entry for the new ones."""
    outdated = {key.lower() for key in _OUTDATED}
    attrs = {key: value for key, value in to_base_variable(old).attrs.items() if str(key).lower() not in outdated}
    methods = [*(_without(entry, old_names) for entry in _entries(attrs.pop("cell_methods", ""))), method]
    measures = [
        entry
        for entry in _entries(attrs.pop("cell_measures", old.encoding.get("cell_measures", "")))
        if entry.startswith("area")
    ]
    attrs |= {
        key: text
        for key, parts in (("cell_methods", methods), ("cell_measures", measures))
        if (text := " ".join(filter(None, parts)))
    }
    encoding = {key: old.encoding[key] for key in _STORAGE if key in old.encoding} | {"_FillValue": np.nan}
    return xr.Variable(values.dims, values.data, attrs, encoding)


def _entries(text: object) -> list[str]:
    """Each begins with its names, and may end with a remark in brackets."""
    return [entry.strip() for entry in re.findall(r"(?:\w+:\s*)+(?:\([^)]*\)|(?!\b\w+:)[^(])*", str(text))]


def _without(entry: str, names: Collection[str]) -> str:
    head = re.match(r"(?:\w+:\s*)+", entry)
    assert head is not None
    kept = [name for name in re.findall(r"\w+", head[0]) if name not in names]
    return "".join(f"{name}: " for name in kept) + entry[head.end() :] if kept else ""


def for_each_cast(values: xr.Variable, old: xr.Variable) -> xr.Variable:
    attrs = {key: value for key, value in to_base_variable(old).attrs.items() if key not in _OF_THE_SAMPLES}
    return xr.Variable(
        values.dims, values.data, attrs, {key: old.encoding[key] for key in _CODING if key in old.encoding}
    )


def without_references(variable: xr.Variable, gone: set[Name]) -> xr.Variable:
    """The variable, no longer naming those that are gone."""
    variable = variable.copy(deep=False)
    for where in (variable.attrs, variable.encoding):
        for key in ("coordinates", "ancillary_variables"):
            if gone & set(names := str(where.get(key)).replace(",", " ").split()):
                where[key] = " ".join(name for name in names if name not in gone)
                if not where[key]:
                    del where[key]
        if gone & set(str(where.get("cell_measures")).split()):
            del where["cell_measures"]
    return variable
