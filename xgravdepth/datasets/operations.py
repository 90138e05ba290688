"""The public functions on a Dataset, a DataArray or a DataTree. None changes its input."""

from functools import partial
from typing import Any

import xarray as xr

from xgravdepth.datasets.attaching import attach, with_history
from xgravdepth.datasets.comparison import compare_groups
from xgravdepth.datasets.groups import Data, rebuilt, scopes_of
from xgravdepth.datasets.inspection import inspect_groups
from xgravdepth.datasets.plan import Plan, make_plans
from xgravdepth.datasets.regridding import regrid_groups
from xgravdepth.datasets.review import review, tallies, why_nothing
from xgravdepth.errors import warn
from xgravdepth.options import AddDensity, AddDepth, AddGravity, AddPressure, Check, Inspect, Regrid
from xgravdepth.signatures import takes_data_and


@takes_data_and(AddDepth)
def add_depth(data: Data, options: AddDepth) -> Data:
    """Add depth in metres, positive down, from pressure or from a parametric coordinate.

    >>> cast = xr.Dataset({"pressure": ("level", [10.0, 1000.0], {"units": "dbar"})})
    >>> add_depth(cast, latitude="4 N").depth.values.round(4)
    array([  9.9446, 992.0919])
    """
    return _add("add_depth", data, options)


@takes_data_and(AddDepth)
def add_height(data: Data, options: AddDepth) -> Data:
    """Add height in metres, positive up, from pressure or from a parametric coordinate."""
    return _add("add_height", data, options)


@takes_data_and(AddPressure)
def add_pressure(data: Data, options: AddPressure) -> Data:
    """Add sea pressure in dbar, from depth or from a parametric coordinate."""
    return _add("add_pressure", data, options)


@takes_data_and(AddGravity)
def add_gravity(data: Data, options: AddGravity) -> Data:
    """Add gravity in m s-2 at each sample, in the ocean or above it."""
    return _add("add_gravity", data, options)


@takes_data_and(AddDensity)
def add_density(data: Data, options: AddDensity) -> Data:
    """Add the density of the seawater in kg m-3, from temperature and salinity."""
    return _add("add_density", data, options)


@takes_data_and(Regrid)
def to_depth_levels(data: Data, options: Regrid) -> Data:
    """Interpolate every numeric variable onto depth levels, cast by cast, without extrapolating.

    >>> cast = xr.Dataset({"temp": ("depth", [20.0, 10.0])}, {"depth": ("depth", [0, 100], {"units": "m"})})
    >>> to_depth_levels(cast, [25, 200]).temp.values
    array([17.5,  nan])
    """
    return _regrid("depth", data, options)


@takes_data_and(Regrid)
def to_pressure_levels(data: Data, options: Regrid) -> Data:
    """Interpolate every numeric variable onto pressure levels, cast by cast, without extrapolating."""
    return _regrid("pressure", data, options)


@takes_data_and(Inspect)
def inspect(data: xr.Dataset | xr.DataArray | xr.DataTree, options: Inspect) -> Any:
    """Say what a conversion would use, and why.

    Returns an `Inspection`, or for a DataTree a dict of them by path. A dataset that cannot be converted is no
    error here: the report says what stands in the way. Nothing lazy is computed.
    """
    reports = inspect_groups(scopes_of(data), options)
    return reports if isinstance(data, xr.DataTree) else reports["/"]


@takes_data_and(Check)
def check(data: xr.Dataset | xr.DataArray | xr.DataTree, options: Check) -> Any:
    """Compare the depth in a dataset with its pressure, and name the likely cause of a difference.

    Returns a `Comparison`, or for a DataTree a dict of them by path. It loads up to 500,000 evenly spaced
    samples, also of Dask data. `units` speaks of the pressure, and `positive` of the depth.
    """
    reports = compare_groups(scopes_of(data), options)
    return reports if isinstance(data, xr.DataTree) else reports["/"]


def _add(operation: str, data: Any, options: Any) -> Any:
    plans = make_plans(operation, scopes_of(data), options)
    for notice in dict.fromkeys(notice for plan in plans for notice in _notices(plan)):
        warn(notice)
    result = rebuilt(data, {plan.scope.path: partial(attach, plan) for plan in plans})
    return with_history(result, [plan.action for plan in plans if not plan.is_repeat])


def _notices(plan: Plan) -> list[str]:
    result = plan.variables[plan.name]
    if result.chunks is not None or not result.size:
        return list(plan.notices)
    found = review(plan, tallies(plan))
    return [*plan.notices, *found.notices, *([] if found.converted else [why_nothing(plan, found)])]


def _regrid(target: str, data: Any, options: Regrid) -> Any:
    groups = regrid_groups(target, scopes_of(data), options)
    for notice in dict.fromkeys(notice for group in groups for notice in group.notices):
        warn(notice)
    result = rebuilt(data, {group.scope.path: group.dataset for group in groups})
    return with_history(result, [group.action for group in groups])
