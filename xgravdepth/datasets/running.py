"""Carries out an operation on a Dataset, a DataArray or a DataTree, for the public functions.

Each function here takes the arguments of a public function as keywords: `data` and the options.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

import xarray as xr

from xgravdepth.cf.attributes import history_with
from xgravdepth.datasets.adding.attaching import attach
from xgravdepth.datasets.adding.new_variable import new_variables
from xgravdepth.datasets.groups import Data, map_over_groups, to_tree
from xgravdepth.datasets.levels.regridding import regrid_groups
from xgravdepth.datasets.operations import REGRID_OPERATIONS
from xgravdepth.datasets.reports.showing import GroupReports, Report
from xgravdepth.datasets.tree import Tree
from xgravdepth.errors import GravDepthError, report
from xgravdepth.options import Options

AnyReport = TypeVar("AnyReport", bound=Report)


def add_variable(operation: str, /, data: Data, **keywords: Any) -> Data:
    """Return `data` with the result of the named operation added to each group that has its inputs."""
    options = Options(**keywords)
    results = new_variables(operation, to_tree(data, options), options)
    _report_once_each([warning for result in results for warning in result.check_values()])
    changed = map_over_groups(data, {result.group.path: partial(attach, result) for result in results})
    return _with_history(changed, [result.action for result in results if not result.is_repeat])


def regrid(operation: str, /, data: Data, **keywords: Any) -> Data:
    """Return `data` on the new levels of the named operation."""
    options = Options(**keywords)
    if isinstance(data, xr.DataArray) and options.variable is not None and options.variable == data.name:
        raise GravDepthError(
            f"`{data.name}` would be constant on its own levels. For their depth, call `.to_dataset()` on it first."
        )
    results = regrid_groups(REGRID_OPERATIONS[operation].target, to_tree(data, options), options)
    _report_once_each([warning for result in results for warning in result.check_values()])
    changed = map_over_groups(data, {result.group.path: result.to_dataset for result in results})
    return _with_history(changed, [result.action for result in results])


def make_report(
    report_on_groups: Callable[[Tree, Options], GroupReports[AnyReport]],
    /,
    data: xr.Dataset | xr.DataArray | xr.DataTree,
    **keywords: Any,
) -> AnyReport | GroupReports[AnyReport]:
    """Return the report on `data`, or for a DataTree the reports on its groups."""
    options = Options(**keywords)
    reports = report_on_groups(to_tree(data, options), options)
    return reports if isinstance(data, xr.DataTree) else reports["/"]


def _report_once_each(messages: Iterable[str]) -> None:
    for message in dict.fromkeys(messages):
        report(message)


def _with_history(data: Data, actions: list[str]) -> Data:
    """Append a line for each action to the `history` of a new object. A DataArray has no place for one."""
    if isinstance(data, xr.DataArray):
        return data
    for action in actions:
        data.attrs = {**data.attrs, "history": history_with(data.attrs.get("history"), action)}
    return data
