"""The attributes and encoding of regridded variables. Whatever is untrue on the new levels is dropped."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import append_to_attribute, attribute_text, remove_from_attribute, with_type_of
from xgravdepth.cf.decoding import PACKING, to_base_variable
from xgravdepth.cf.metadata import Name

# Attributes that describe the old samples, or how they were stored.
_SAMPLE_ATTRS = ("bounds", "edges", "actual_range", "_ChunkSizes")
# Argo's `PRES` has `axis = "Z"`, but on depth levels it is a data variable like any other.
_AXIS_ATTRS = ("axis", "cartesian_axis", "_CoordinateAxisType")
_RANGE_ATTRS = ("valid_min", "valid_max", "valid_range")
_DROPPED_BY_INTERPOLATION = {key.lower() for key in (*PACKING, *_SAMPLE_ATTRS, *_AXIS_ATTRS, *_RANGE_ATTRS)}

# Interpolated values are new floats, and keep only their compression and their links to other variables.
_INTERPOLATED_ENCODING = ("zlib", "compression", "complevel", "shuffle", "coordinates", "grid_mapping", "origin")
# A value for each cast is one of the old values, and can be stored as they were.
_PER_CAST_ENCODING = (*PACKING, "dtype", "units", "calendar", "coordinates", "user_defined")

# An entry of `cell_methods` or `cell_measures`, such as "lat: lon: mean (interval: 1 degree)", is one or more names
# and then all that comes before the next name outside brackets.
_NAMES = r"(?:\w+:\s*)+"
_ENTRY = rf"({_NAMES})((?:\([^)]*\)|(?!\b\w+:)[^(])*)"


def describe_interpolated(
    values: xr.Variable, old: xr.Variable, old_names: Collection[str], method: str
) -> xr.Variable:
    """Give interpolated values the attributes and encoding of the original variable that still hold.

    Parameters
    ----------
    values : xarray.Variable
        The values on the new levels.
    old : xarray.Variable
        The variable before regridding.
    old_names : collection of str
        What `cell_methods` may call the old levels. Those names are removed from it.
    method : str
        The entry of `cell_methods` for the new levels, such as "depth: mean", or "" for none.
    """
    old_attrs = to_base_variable(old).attrs
    attrs = {key: value for key, value in old_attrs.items() if str(key).lower() not in _DROPPED_BY_INTERPOLATION}

    if "cell_methods" in attrs:
        _replace(attrs, "cell_methods", _cell_methods_without(attrs["cell_methods"], old_names))
    if method:
        attrs["cell_methods"] = append_to_attribute(attrs.get("cell_methods"), method, " ")

    if old.encoding.get("cell_measures"):
        attrs.setdefault("cell_measures", old.encoding["cell_measures"])
    if "cell_measures" in attrs:
        _replace(attrs, "cell_measures", _areas_only(attrs["cell_measures"]))

    encoding = {key: old.encoding[key] for key in _INTERPOLATED_ENCODING if key in old.encoding}
    return xr.Variable(values.dims, values.data, attrs, encoding | {"_FillValue": np.nan})


def _cell_methods_without(cell_methods: object, removed: Collection[str]) -> object:
    """Remove names from `cell_methods`, and any entry that has no other name. Without them it stays as it is."""
    old_entries = [
        (re.findall(r"\w+", names), rest) for names, rest in re.findall(_ENTRY, attribute_text(cell_methods))
    ]
    if not any(name in removed for names, _ in old_entries for name in names):
        return cell_methods
    entries = []
    for names, method in old_entries:
        kept = "".join(f"{name}: " for name in names if name not in removed)
        if kept:
            entries.append(kept + method.strip())
    return with_type_of(cell_methods, entries)


def _areas_only(cell_measures: object) -> object:
    """Remove all but the areas from `cell_measures`: a cell keeps its area on new levels, but not its volume."""
    entries = re.findall(_ENTRY, attribute_text(cell_measures))
    areas = [(names + rest).strip() for names, rest in entries if names.startswith("area")]
    return cell_measures if len(areas) == len(entries) else with_type_of(cell_measures, areas)


def describe_per_cast(values: xr.Variable, old: xr.Variable) -> xr.Variable:
    """Give a variable that was reduced to one value for each cast the attributes and encoding that still hold."""
    attrs = {key: value for key, value in to_base_variable(old).attrs.items() if key not in _SAMPLE_ATTRS}
    encoding = {key: old.encoding[key] for key in _PER_CAST_ENCODING if key in old.encoding}
    return xr.Variable(values.dims, values.data, attrs, encoding)


def without_references(variable: xr.Variable, gone: set[Name]) -> xr.Variable:
    """Copy a variable so that its attributes and encoding name none of the variables in `gone`.

    Argo's flags such as `TEMP_QC` are not regridded, for example, so `ancillary_variables` must not list them.
    """
    variable = variable.copy(deep=False)
    # xarray moves some of these attributes to the encoding when it opens a file.
    for attrs in (variable.attrs, variable.encoding):
        for key in ("coordinates", "ancillary_variables"):
            if key in attrs:
                _replace(attrs, key, remove_from_attribute(attrs[key], gone))
        if gone & set(attribute_text(attrs.get("cell_measures")).split()):
            del attrs["cell_measures"]
    return variable


def _replace(attrs: dict[Any, Any], key: str, value: object) -> None:
    """Set an attribute to what is left of it, in place, or delete it if all its entries were removed."""
    if value is attrs[key]:
        return
    if value:
        attrs[key] = value
    else:
        del attrs[key]
