"""The public functions on a Dataset, a DataArray or a DataTree. None changes its input."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import ParamSpec, Protocol, TypeVar, cast, overload

import xarray as xr

from xgravdepth.cf.attributes import history_with
from xgravdepth.datasets.adding.attaching import attach
from xgravdepth.datasets.adding.new_variable import new_variables
from xgravdepth.datasets.adding.recipes import Adding
from xgravdepth.datasets.groups import Data, rebuilt, tree_of
from xgravdepth.datasets.levels.regridding import regrid_groups
from xgravdepth.datasets.reports.comparison import Comparison, compare_groups
from xgravdepth.datasets.reports.inspection import Inspection, inspect_groups
from xgravdepth.datasets.reports.showing import GroupReports, Part
from xgravdepth.errors import warn
from xgravdepth.options import AddDensity, AddDepth, AddGravity, AddPressure, Check, Inspect, Regrid, RegridToDensity
from xgravdepth.signatures import takes_data_and

Fields = ParamSpec("Fields")
Options = TypeVar("Options")
AnyData = xr.Dataset | xr.DataArray | xr.DataTree


class Reporter(Protocol[Fields, Part]):
    """Gives one report, or for a DataTree one for each group."""

    @overload
    def __call__(self, data: xr.DataTree, /, *args: Fields.args, **kwargs: Fields.kwargs) -> GroupReports[Part]: ...
    @overload
    def __call__(self, data: xr.Dataset | xr.DataArray, /, *args: Fields.args, **kwargs: Fields.kwargs) -> Part: ...


def _reports_with(
    options: Callable[Fields, Options], report: type[Part]
) -> Callable[[Callable[[AnyData, Options], Part | GroupReports[Part]]], Reporter[Fields, Part]]:
    return lambda function: cast(Reporter[Fields, Part], takes_data_and(options)(function))


@takes_data_and(AddDepth)
def add_depth(data: Data, options: AddDepth) -> Data:
    """Add depth in metres, positive down, from pressure, a parametric coordinate or layers.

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


@takes_data_and(RegridToDensity)
def to_density_levels(data: Data, options: RegridToDensity) -> Data:
    """Interpolate every numeric variable onto levels of σ in kg m-3, and give the `depth` of each surface.

    Where a column crosses a level more than once, the shallowest crossing counts.
    """
    return _regrid("density", data, options)


@_reports_with(Inspect, Inspection)
def inspect(data: AnyData, options: Inspect) -> Inspection | GroupReports[Inspection]:
    """Say what a conversion would use, and why.

    Returns an `Inspection`, or for a DataTree a dict of them by path. A dataset that cannot be converted is no
    error here: the report says what stands in the way. Nothing lazy is computed.
    """
    reports = inspect_groups(tree_of(data, options), options)
    return reports if isinstance(data, xr.DataTree) else reports["/"]


@_reports_with(Check, Comparison)
def check(data: AnyData, options: Check) -> Comparison | GroupReports[Comparison]:
    """Compare the depth in a dataset with its pressure, and name the likely cause of a difference.

    Returns a `Comparison`, or for a DataTree a dict of them by path. It loads up to 500,000 evenly spaced
    samples, also of Dask data. `units` speaks of the pressure, and `positive` of the depth.
    """
    reports = compare_groups(tree_of(data, options), options)
    return reports if isinstance(data, xr.DataTree) else reports["/"]


def _add(operation: str, data: Data, options: Adding) -> Data:
    results = new_variables(operation, tree_of(data, options), options)
    _warn_of([warning for result in results for warning in result.check_values()])
    changed = rebuilt(data, {result.group.path: partial(attach, result) for result in results})
    return _with_history(changed, [result.action for result in results if not result.is_repeat])


def _regrid(target: str, data: Data, options: Regrid) -> Data:
    results = regrid_groups(target, tree_of(data, options), options)
    _warn_of([warning for result in results for warning in result.check_values()])
    changed = rebuilt(data, {result.group.path: result.to_dataset for result in results})
    return _with_history(changed, [result.action for result in results])


def _warn_of(notices: Iterable[str]) -> None:
    for notice in dict.fromkeys(notices):
        warn(notice)


def _with_history(data: Data, actions: list[str]) -> Data:
    """A DataArray has no place for a `history`."""
    if isinstance(data, xr.DataArray):
        return data
    for action in actions:
        data.attrs = {**data.attrs, "history": history_with(data.attrs.get("history"), action)}
    return data
