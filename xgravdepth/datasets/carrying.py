"""Whether one variable can be carried onto new levels, how, and with which attributes."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf.casts import Casts
from xgravdepth.cf.conventions import HORIZONTAL_DIMENSIONS
from xgravdepth.cf.decoding import PACKING, attribute, is_numeric, plain, units_of
from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import is_flag, is_named, is_time

# Attributes that speak of the old samples, or of how they were stored.
_OUTDATED = (
    *PACKING,
    "axis",
    "bounds",
    "edges",
    "actual_range",
    "_ChunkSizes",
    "cartesian_axis",
    "_CoordinateAxisType",
)
_RANGES = ("valid_min", "valid_max", "valid_range")


def obstacle(scope: Scope, name: Any, variable: xr.Variable, source: Input, x: xr.Variable, casts: Casts) -> str:
    if is_flag(name, variable) or not (is_numeric(variable) or variable.dtype.kind in "mM"):
        return "flags and text are never interpolated"
    if not is_numeric(variable) or is_time(name, variable):
        return "times are not interpolated"
    if len(set(variable.dims)) < variable.ndim:
        return "they have one dimension twice"
    if "cf_role" in variable.attrs or "instance_dimension" in variable.attrs:
        return "they number the old samples"
    beyond, short = set(variable.dims) - set(x.dims), set(x.dims) - set(variable.dims)
    # At one point of a terrain-following model, the other grids are still whole, and have other floors.
    elsewhere = "formula" in source.settings and any(is_named(HORIZONTAL_DIMENSIONS, dim) for dim in beyond)
    apart = beyond and short and not scope.spanning({*x.dims, *variable.dims})
    if casts.dim in variable.dims and (apart or elsewhere):
        return "they lie on another horizontal grid than the levels"
    return ""


def interpolator(name: Any, variable: xr.Variable) -> Callable[..., xr.Variable]:
    """An angle goes by its sine and cosine, so that halfway from 359° to 1° is not 180°."""
    text = f"{name} {attribute(variable, 'standard_name')} {attribute(variable, 'long_name')}".lower()
    in_degrees = re.match(r"deg(ree)?s?([ _]?(e|east|w|west|true|t|magnetic))?$", units_of(variable).lower())
    if in_degrees and re.search(r"lon|dir|heading|bearing|course", text):
        return partial(_around_the_circle, signed="lon" in text)
    return lambda interpolate, values: interpolate(values)


def _around_the_circle(interpolate: Callable[..., xr.Variable], degrees: Any, signed: bool) -> Any:
    radians = np.radians(degrees.astype(float).where(abs(degrees) <= 720))
    angle = np.degrees(np.arctan2(interpolate(np.sin(radians)), interpolate(np.cos(radians))))
    return angle if signed else angle % 360


def described(values: xr.Variable, old: xr.Variable, old_dim: Any, new_dim: str) -> xr.Variable:
    packed = any(key in where for key in ("scale_factor", "add_offset") for where in (old.attrs, old.encoding))
    attrs = {key: value for key, value in plain(old).attrs.items() if key not in _OUTDATED}
    for key in attrs.keys() & _RANGES:
        limits = np.asarray(attrs.pop(key))
        if not packed and limits.dtype.kind in "fiu":
            attrs[key] = limits.astype(values.dtype)[()]
    if "cell_methods" in attrs:
        attrs["cell_methods"] = re.sub(rf"\b{re.escape(str(old_dim))}:", f"{new_dim}:", str(attrs["cell_methods"]))
    kept = ("zlib", "compression", "complevel", "shuffle", "coordinates", "grid_mapping", "origin")
    encoding = {key: old.encoding[key] for key in kept if key in old.encoding} | {"_FillValue": np.nan}
    return xr.Variable(values.dims, values.data, attrs, encoding)


def without_references(variable: xr.Variable, gone: set[Any]) -> xr.Variable:
    """The variable, no longer naming those that are gone."""
    variable = variable.copy(deep=False)
    for where in (variable.attrs, variable.encoding):
        for key in ("coordinates", "ancillary_variables"):
            if gone & set(names := str(where.get(key)).split()):
                where[key] = " ".join(name for name in names if name not in gone)
                if not where[key]:
                    del where[key]
        if gone & set(str(where.get("cell_measures")).split()):
            del where["cell_measures"]
    return variable
