"""Puts a plan's result into a dataset in memory."""

from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import history_with
from xgravdepth.cf.traits import is_ours
from xgravdepth.datasets.plan import Plan
from xgravdepth.errors import GravDepthError


def attach(plan: Plan, dataset: xr.Dataset) -> xr.Dataset:
    variables = dict(plan.variables)
    if plan.is_repeat:
        _require_same_arrays(plan)
        # Fresh values under the old description: the same unless the inputs have been edited since.
        for name in variables.keys() & dataset.variables.keys():
            old = dataset.variables[name]
            encoding = old.encoding if old.dims == variables[name].dims else variables[name].encoding
            attrs = {key: value for key, value in old.attrs.items() if key != "_FillValue" or key not in encoding}
            variables[name] = xr.Variable(variables[name].dims, variables[name].data, attrs, encoding)

    earlier = [
        n for n in (plan.name, f"{plan.name}_bounds") if n in dataset.variables and is_ours(dataset.variables[n])
    ]
    result = dataset.drop_vars(earlier).copy()
    for name, coordinates in plan.links().items():
        # Left alone, xarray lists every coordinate when it writes. It does not if a list is there already.
        for where in (result.variables[name].attrs, result.variables[name].encoding):
            if where.get("coordinates") is not None:
                where["coordinates"] = coordinates
    result = result.assign(variables).set_coords(variables.keys() & dataset.coords.keys() - {plan.name})
    return result.set_coords(plan.name) if plan.options.as_coordinate else result


def _require_same_arrays(plan: Plan) -> None:
    """The provenance cannot tell one array from another, so the results have to."""
    arrays = [key for key, value in vars(plan.options).items() if isinstance(value, xr.DataArray)]
    old, new = plan.earlier, plan.variables[plan.name]
    if not arrays or plan.options.replace or old is None:
        return
    if old.chunks is None and new.chunks is None:
        same = old.shape == new.shape and np.allclose(old.values, new.values, rtol=1e-6, equal_nan=True)
    else:
        same = getattr(old.data, "name", None) == getattr(new.data, "name", "")
    if not same:
        raise GravDepthError(
            f"`{plan.name}` is already there, and may come from another array as `{arrays[0]}=`. "
            "Keep both with `name=`, or replace it with `replace=True`."
        )


def with_history(data: Any, actions: list[str]) -> Any:
    """Add to the `history` of a new Dataset or DataTree. A DataArray has no place for one."""
    if not isinstance(data, xr.DataArray):
        for action in actions:
            data.attrs = {**data.attrs, "history": history_with(data.attrs.get("history"), action)}
    return data
