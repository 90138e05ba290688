"""What one variable's name and attributes say about it."""

import re
from functools import lru_cache
from typing import Any

import xarray as xr

from xgravdepth.cf import conventions
from xgravdepth.cf.attributes import VERSION
from xgravdepth.cf.conventions import Rule
from xgravdepth.cf.decoding import attribute, units_of
from xgravdepth.cf.scope import Scope


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).lower()))


def is_named(pattern: str, name: Any) -> bool:
    return bool(re.fullmatch(pattern, str(name).lower()))


def applies(rule: Rule, name: Any, variable: xr.Variable) -> bool:
    by_name = rule.words and re.search(rf"\b({rule.words})\b", words(str(name)))
    long_name = attribute(variable, "long_name").lower().replace("_", " ")
    return bool(by_name or (rule.phrases and re.search(rule.phrases, long_name)))


def meets(axis: str, variable: xr.Variable) -> bool:
    """Whether cf-xarray's criteria for an axis or coordinate hold. A long name alone does not count."""
    from cf_xarray.criteria import coordinate_criteria  # Not at the top, as it loads rich.

    criteria = coordinate_criteria.get(axis, {})
    return any(attribute(variable, key) in accepted for key, accepted in criteria.items() if key != "long_name")


def is_vertical(variable: xr.Variable) -> bool:
    return meets("Z", variable) or attribute(variable, "positive").lower() in ("up", "down")


def is_time(name: Any, variable: xr.Variable) -> bool:
    if variable.dtype.kind == "M" or " since " in units_of(variable) or meets("T", variable):
        return True
    return is_named(conventions.TIME_NAMES, name) and (len(str(name)) > 1 or variable.dims == (name,))


def is_time_axis(scope: Scope, dim: Any) -> bool:
    return is_time(dim, scope.variables.get(dim, xr.Variable((dim,), [])))


def is_flag(name: Any, variable: xr.Variable) -> bool:
    declared = attribute(variable, "flag_meanings") or "flag" in attribute(variable, "standard_name")
    is_enum = "enum" in (getattr(variable.encoding.get("dtype"), "metadata", None) or {})
    return bool(declared) or is_enum or applies(conventions.FLAGS, name, variable)


def is_ours(variable: xr.Variable) -> bool:
    return VERSION in variable.attrs
