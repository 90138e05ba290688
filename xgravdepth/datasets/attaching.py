"""Puts a plan's result into a dataset in memory."""

from typing import Any

import xarray as xr

from xgravdepth.cf.attributes import extended, history_line
from xgravdepth.cf.traits import is_ours
from xgravdepth.datasets.plan import Plan


def attach(plan: Plan, dataset: xr.Dataset) -> xr.Dataset:
    variables = dict(plan.variables)
    if plan.is_repeat:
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
    result = result.assign(variables)
    return result.set_coords(plan.name) if plan.options.as_coordinate else result


def with_history(data: Any, actions: list[str]) -> Any:
    """Add to the `history` of a new Dataset or DataTree. A DataArray has no place for one."""
    if not isinstance(data, xr.DataArray):
        for action in actions:
            data.attrs = {**data.attrs, "history": extended(data.attrs.get("history"), history_line(action), "\n")}
    return data
