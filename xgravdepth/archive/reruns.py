"""Recognises an output that a run would only write again."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from xgravdepth.archive.blocks import Block
from xgravdepth.archive.bridge import everywhere, is_companion
from xgravdepth.archive.store import Addition, Contents
from xgravdepth.cf.attributes import differences, is_ours
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import VariableMetadata, as_text


def contents_after(scopes: Sequence[Group], additions: Sequence[Addition]) -> Contents:
    contents = {scope: dict(scope.own) for scope in scopes}
    by_path = {scope.path: variables for scope, variables in contents.items()}
    for addition in additions:
        variables = by_path[addition.group.path]
        for name, coordinates in addition.links.items():
            variables[name] = variables[name].copy(deep=False)
            variables[name].attrs["coordinates"] = coordinates
        variables.update(addition.variables.items())
    return contents


def holds(output: Sequence[Group], contents: Contents) -> bool:
    """Values are compared too, as the same name may hide other data. Later runs may have added results."""
    groups = {scope.path: scope for scope in output}
    if set(groups) != {scope.path for scope in contents}:
        return False
    pairs = []
    for scope, variables in contents.items():
        there = groups[scope.path]
        # An earlier release wrote some results without their companions.
        variables = {k: v for k, v in variables.items() if k in there.own or not is_companion(k, v)}
        later = {name for name, variable in there.own.items() if is_ours(variable)} - set(variables)
        history = as_text(there.attrs.get("history", "")).startswith(as_text(scope.attrs.get("history", "")))
        if set(there.own) - later != set(variables) or not history or not _alike(there.attrs, scope.attrs, "history"):
            return False
        for name, wanted in variables.items():
            if not _described_alike(there.own[name], wanted, later):
                return False
            pairs.append((scope, wanted, there.own[name]))
    return all(same_values(*pair, rounding=is_ours(pair[1])) for pair in pairs)


def _described_alike(found: xr.Variable, wanted: xr.Variable, later: set[Hashable]) -> bool:
    if is_ours(wanted):
        return not differences(found.attrs, wanted.attrs)
    linked = set(VariableMetadata("", found).names_in("coordinates")) - later == set(
        VariableMetadata("", wanted).names_in("coordinates")
    )
    # A new variable gets its fill value only as it is written.
    ignored = ["coordinates", *["_FillValue"] * ("_FillValue" not in wanted.attrs or found.dtype.kind != "f")]
    return linked and _alike(found.attrs, wanted.attrs, *ignored)


def _alike(found: Mapping[Hashable, object], wanted: Mapping[Hashable, object], *ignored: str) -> bool:
    def spelled(attrs: Mapping[Hashable, object]) -> dict[Hashable, str]:
        return {key: str(np.asarray(value).ravel().tolist()) for key, value in attrs.items() if key not in ignored}

    return spelled(found) == spelled(wanted)


def same_values(scope: Group, first: xr.Variable, second: xr.Variable, rounding: bool = True) -> bool:
    """With `rounding`, they may differ as the results of two machines or two releases might."""
    if first.dims != second.dims and sorted(first.dims, key=str) == sorted(second.dims, key=str):
        second = second.transpose(*first.dims)
    if (first.dims, first.shape) != (second.dims, second.shape):
        return False
    return everywhere(scope, _close if rounding else _equal, first, second)


def _close(a: Block, b: Block) -> Block:
    return np.isclose(a, b, rtol=1e-6, atol=1e-6, equal_nan=True)


def _equal(a: Block, b: Block) -> Block:
    if a.dtype.names:
        fields = [_equal(a[key], b[key]).reshape(*a.shape, -1).all(-1) for key in a.dtype.names]
        return np.asarray(np.all(fields, axis=0))
    if object in (a.dtype, b.dtype):
        return np.vectorize(lambda x, y: np.asarray(x).tobytes() == np.asarray(y).tobytes(), otypes=[bool])(a, b)
    return np.asarray((a == b) | ((a != a) & (b != b)))
