"""The attributes and encoding of regridded variables. Whatever is untrue on the new levels is dropped."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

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

    methods = _cell_methods_without(attrs.pop("cell_methods", ""), old_names)
    if method:
        methods.append(method)
    if methods:
        attrs["cell_methods"] = " ".join(methods)

    # A cell keeps its area on new levels, but not its volume.
    measures = attrs.pop("cell_measures", old.encoding.get("cell_measures", ""))
    areas = [(names + rest).strip() for names, rest in re.findall(_ENTRY, str(measures)) if names.startswith("area")]
    if areas:
        attrs["cell_measures"] = " ".join(areas)

    encoding = {key: old.encoding[key] for key in _INTERPOLATED_ENCODING if key in old.encoding}
    return xr.Variable(values.dims, values.data, attrs, encoding | {"_FillValue": np.nan})


def _cell_methods_without(cell_methods: object, removed: Collection[str]) -> list[str]:
    """The entries of a `cell_methods` attribute, less the removed names and any entry that has no other name."""
    entries = []
    for names, method in re.findall(_ENTRY, str(cell_methods)):
        kept = "".join(f"{name}: " for name in re.findall(r"\w+", names) if name not in removed)
        if kept:
            entries.append(kept + method.strip())
    return entries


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
        _remove_names(attrs, "coordinates", gone)
        _remove_names(attrs, "ancillary_variables", gone)
        if gone & set(str(attrs.get("cell_measures")).split()):
            del attrs["cell_measures"]
    return variable


def _remove_names(attrs: dict[Any, Any], key: str, gone: set[Name]) -> None:
    """Remove names from an attribute that lists variables, in place, and delete it if none is left."""
    names = str(attrs.get(key, "")).replace(",", " ").split()
    kept = [name for name in names if name not in gone]
    if kept == names:
        return
    if kept:
        attrs[key] = " ".join(kept)
    else:
        del attrs[key]
