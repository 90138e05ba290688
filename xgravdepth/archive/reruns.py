"""Recognises an output that a run would only write again."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xgravdepth.archive.blocks import same_values
from xgravdepth.cf.attributes import differences
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import is_ours

Contents: TypeAlias = Mapping[Scope, Mapping[Any, xr.Variable]]
"""The variables that an output is to have, for each group of its input."""

_GROWING = ("history", "coordinates", "_FillValue")


def holds(output: Sequence[Scope], contents: Contents) -> bool:
    """Values are compared too: a file of the same name and options may come from other data."""
    groups = {scope.path: scope for scope in output}
    pairs = []
    for scope, variables in contents.items():
        there = groups.get(scope.path)
        if there is None or not set(variables) <= set(there.own) or not _has_attributes(there.attrs, scope.attrs):
            return False
        pairs += [(scope, variable, there.own[name]) for name, variable in variables.items()]
    described = (
        not differences(found.attrs, wanted.attrs) if is_ours(wanted) else _has_attributes(found.attrs, wanted.attrs)
        for _, wanted, found in pairs
    )
    return all(described) and all(same_values(*pair, rounding=is_ours(pair[1])) for pair in pairs)


def _has_attributes(found: Mapping[Any, Any], wanted: Mapping[Any, Any]) -> bool:
    return all(
        str(np.ravel(found.get(key, ())).tolist()) == str(np.ravel(wanted[key]).tolist())
        for key in wanted
        if key not in _GROWING
    )
