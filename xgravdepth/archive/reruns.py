"""Recognises an output that a run would only write again."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xgravdepth.archive.blocks import same_values
from xgravdepth.cf.attributes import differences
from xgravdepth.cf.decoding import as_text, attribute
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import is_ours
from xgravdepth.datasets.plan import Plan

Contents: TypeAlias = Mapping[Scope, Mapping[Any, xr.Variable]]
"""The variables that an output is to have, for each group of its input."""


def contents_after(scopes: Sequence[Scope], plans: Sequence[Plan]) -> Contents:
    contents = {scope: dict(scope.own) for scope in scopes}
    for scope, plan in ((scope, plan) for scope in scopes for plan in plans if plan.scope.path == scope.path):
        for name, coordinates in plan.links().items():
            contents[scope][name] = scope.own[name].copy(deep=False)
            contents[scope][name].attrs["coordinates"] = coordinates
        contents[scope] |= plan.variables
    return contents


def holds(output: Sequence[Scope], contents: Contents) -> bool:
    """Values are compared too, as the same name may hide other data. Later runs may have added results."""
    groups = {scope.path: scope for scope in output}
    if set(groups) != {scope.path for scope in contents}:
        return False
    pairs = []
    for scope, variables in contents.items():
        there = groups[scope.path]
        later = {name for name, variable in there.own.items() if is_ours(variable)} - set(variables)
        history = as_text(there.attrs.get("history", "")).startswith(as_text(scope.attrs.get("history", "")))
        if set(there.own) - later != set(variables) or not history or not _alike(there.attrs, scope.attrs, "history"):
            return False
        for name, wanted in variables.items():
            if not _described_alike(there.own[name], wanted, later):
                return False
            pairs.append((scope, wanted, there.own[name]))
    return all(same_values(*pair, rounding=is_ours(pair[1])) for pair in pairs)


def _described_alike(found: xr.Variable, wanted: xr.Variable, later: set[Any]) -> bool:
    if is_ours(wanted):
        return not differences(found.attrs, wanted.attrs)
    linked = set(attribute(found, "coordinates").split()) - later == set(attribute(wanted, "coordinates").split())
    # A new variable gets its fill value only as it is written.
    ignored = ["coordinates", *["_FillValue"] * ("_FillValue" not in wanted.attrs or found.dtype.kind != "f")]
    return linked and _alike(found.attrs, wanted.attrs, *ignored)


def _alike(found: Mapping[Any, Any], wanted: Mapping[Any, Any], *ignored: str) -> bool:
    def spelled(attrs: Mapping[Any, Any]) -> dict[Any, str]:
        return {key: str(np.ravel(value).tolist()) for key, value in attrs.items() if key not in ignored}

    return spelled(found) == spelled(wanted)
