"""Puts a plan's result into a dataset in memory."""

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import is_from_another_release, is_ours
from xgravdepth.datasets.adding.plan import COMPANIONS, Plan
from xgravdepth.detect.detected import Trait
from xgravdepth.errors import GravDepthError, warn


def attach(plan: Plan, dataset: xr.Dataset) -> xr.Dataset:
    variables = dict(plan.variables)
    if plan.is_repeat and plan.earlier is not None:
        if not plan.options.replace and _stands(plan, plan.earlier):
            return dataset.copy()
        # Fresh values under the old description: the same unless the inputs have been edited since.
        for name in () if is_from_another_release(plan.earlier.attrs) else variables.keys() & dataset.variables.keys():
            old = dataset.variables[name]
            encoding = old.encoding if old.dims == variables[name].dims else variables[name].encoding
            attrs = {key: value for key, value in old.attrs.items() if key != "_FillValue" or key not in encoding}
            variables[name] = xr.Variable(variables[name].dims, variables[name].data, attrs, encoding)

    names = [plan.name + suffix for suffix in ("", *COMPANIONS)]
    result = dataset.drop_vars(
        [name for name in names if name in dataset.variables and is_ours(dataset.variables[name])]
    ).copy()
    for key, coordinates in plan.links().items():
        # Left alone, xarray lists every coordinate when it writes. It does not if a list is there already.
        for where in (result.variables[key].attrs, result.variables[key].encoding):
            if where.get("coordinates") is not None:
                where["coordinates"] = coordinates
    coords = (variables.keys() & {*dataset.coords, names[2]}) - {plan.name}
    return result.assign(variables).set_coords([*coords, *[plan.name] * plan.options.as_coordinate])


def _stands(plan: Plan, old: xr.Variable) -> bool:
    """Whether the earlier result stays as it is, because its provenance does not vouch for a renewal."""
    new, latitude = plan.variables[plan.name], plan.found.latitude
    arrays = [key for key, value in vars(plan.options).items() if isinstance(value, xr.DataArray)]
    is_stated = latitude is not None and Trait.FROM_GLOBAL_ATTRIBUTE in latitude.traits
    if not (arrays or is_stated or is_from_another_release(old.attrs)):
        return False
    if old.chunks is None and new.chunks is None:
        old = old.transpose(*new.dims) if set(old.dims) == set(new.dims) else old
        is_same = old.shape == new.shape and np.allclose(old.values, new.values, rtol=1e-6, atol=1e-6, equal_nan=True)
    else:
        is_same = not arrays or getattr(old.data, "name", None) == getattr(new.data, "name", "")
    if not is_same and is_stated and not arrays:
        warn(
            f"`{plan.name}` is kept, though the latitude in the global attributes now gives other values. Files that "
            "were joined keep only the first one's attributes. To renew it anyway, pass `replace=True`."
        )
    elif not is_same:
        origin = f"may come from another array as `{arrays[0]}=`" if arrays else "this release gives other values"
        raise GravDepthError(
            f"`{plan.name}` is already there, and {origin}. Keep both with `name=`, or replace it with `replace=True`."
        )
    return True
