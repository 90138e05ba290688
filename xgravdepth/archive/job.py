"""Carries out a request on one file or store."""

import contextlib
import math
import threading
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from xgravdepth.archive import (
    netcdf_copying,
    netcdf_reading,
    netcdf_writing,
    staging,
    zarr_appending,
    zarr_reading,
    zarr_writing,
)
from xgravdepth.archive.blocks import same_values
from xgravdepth.archive.locations import Task, is_remote, is_zarr
from xgravdepth.archive.outcomes import Outcome, Request, failure
from xgravdepth.archive.reruns import Contents, contents_after, holds
from xgravdepth.cf.inputs import assumptions_of
from xgravdepth.cf.scope import Scope
from xgravdepth.datasets.comparison import compare_groups
from xgravdepth.datasets.inspection import inspect_groups
from xgravdepth.datasets.plan import Plan, make_plans
from xgravdepth.datasets.regridding import regrid_groups
from xgravdepth.datasets.review import review, tallies, why_nothing
from xgravdepth.errors import GravDepthError

_REPORTS: dict[str, Callable[..., Any]] = {"inspect": inspect_groups, "check": compare_groups}
_REGRIDS = {"to_depth_levels": "depth", "to_pressure_levels": "pressure"}
# Where no disk sets a limit on a NetCDF variable, this keeps an absurd declaration from filling the memory.
_LARGEST = 1e12
# The NetCDF library is not thread-safe, and a Dask worker runs its tasks in threads.
_ONE_AT_A_TIME = threading.Lock()


def process(task: Task, request: Request, scheduler: Any = "threads") -> Outcome:
    """Never raises: a failure is an outcome. `scheduler` computes Zarr stores."""
    try:
        if task.problem:
            raise GravDepthError(task.problem)
        engine = scheduler if is_zarr(task.input) else "synchronous"
        with _ONE_AT_A_TIME, dask.config.set(scheduler=engine), warnings.catch_warnings(action="ignore"):
            if request.operation in _REPORTS:
                with _open(task.input) as scopes:
                    return Outcome(task, "done", reports=_REPORTS[request.operation](scopes, request.options))
            return _write(task, request)
    except Exception as error:
        return failure(task, error)


def _open(location: str, room: float = math.inf) -> contextlib.AbstractContextManager[list[Scope]]:
    if is_zarr(location):
        return zarr_reading.open_groups(location, room)
    return netcdf_reading.open_groups(Path(location), min(room, _LARGEST))


def target_of(task: Task) -> Path | None:
    """The local path that a task changes, with links followed."""
    location = task.output or task.input
    return None if is_remote(location) else Path(location).resolve()


def _write(task: Task, request: Request) -> Outcome:
    target = target_of(task)
    with contextlib.ExitStack() as stack:
        stage: Any = None
        if target and not request.dry_run and (is_remote(task.input) or Path(task.input).exists()):
            target.parent.mkdir(parents=True, exist_ok=True)
            stage = stack.enter_context(staging.claim(target))
        watched = [] if is_zarr(task.input) else [Path(task.input)]
        unchanged = {path: staging.identity(path) for path in (*watched, target) if path}
        with _open(task.input, max(staging.free_space(target), 1e7) if target else math.inf) as scopes:
            outcome = (_regrid if request.operation in _REGRIDS else _add)(task, request, scopes, stage)
        if target and stage and stage.exists():
            staging.publish(stage, target, unchanged)
        return outcome


def _is_there(task: Task, request: Request, contents: Contents) -> bool:
    """Whether the output is this run's result already. Anything else there needs leave to go."""
    if task.output is None or not Path(task.output).exists():
        return False
    with contextlib.suppress(GravDepthError), _open(task.output) as scopes:
        if holds(scopes, contents):
            return True
    if not request.overwrite:
        raise GravDepthError(f"{task.output} exists, and is not this run's result. Replace it with --overwrite.")
    return False


def _require_room(scope: Scope, variables: Sequence[xr.Variable], copied: int = 0) -> None:
    largest = max(variables, key=lambda variable: variable.size)
    scope.require_room(largest.sizes, copied + sum(variable.nbytes for variable in variables))


def _add(task: Task, request: Request, scopes: list[Scope], stage: Path) -> Outcome:
    plans = make_plans(request.operation, scopes, request.options)
    results = {plan: _summary(plan) for plan in plans}
    notices = [notice for plan in plans for notice in plan.notices]
    in_store = is_zarr(task.input)
    if task.output is not None and _is_there(task, request, contents_after(scopes, plans)):
        return Outcome(task, "skipped", list(results.values()))
    pending = [plan for plan in plans if not _is_done(plan)]
    unfinished = [
        plan for plan in plans if plan not in pending and in_store and zarr_appending.is_unfinished(task.input, plan)
    ]
    if not (pending or unfinished or task.output):
        return Outcome(task, "skipped", list(results.values()))
    if pending:
        copied = 0 if in_store else Path(task.input).stat().st_size
        _require_room(scopes[0], [variable for plan in pending for variable in plan.variables.values()], copied)

    def approve(counts: list[Any]) -> None:
        for plan, count in zip(pending, counts, strict=True):
            found = review(plan, count)
            if not found.converted:
                where = f"In group `{plan.scope.path}`: " * (plan.scope.parent is not None)
                raise GravDepthError(where + why_nothing(plan, found))
            results[plan] |= {"converted": found.converted, "not_converted": found.unconverted}
            notices.extend(found.notices)

    counts = [tallies(plan) for plan in pending]
    if request.dry_run:
        approve(dask.compute(counts)[0])
    elif in_store:
        if task.output is not None:
            zarr_writing.copy(task.input, stage)
        location = task.input if task.output is None else str(stage)
        for plan in unfinished:
            zarr_appending.finish(location, plan)
        zarr_appending.append(location, pending, counts, approve)
    else:
        netcdf_copying.copy(Path(task.input), stage, pending)
        approve(netcdf_writing.append(stage, pending, counts) if pending else [])
    status: Any = "planned" if request.dry_run else "done"
    return Outcome(task, status, list(results.values()), list(dict.fromkeys(notices)))


def _is_done(plan: Plan) -> bool:
    """Whether the input has this very result. One that its inputs no longer give is never passed off as done."""
    if plan.earlier is None or not plan.is_repeat:
        return False
    if same_values(plan.scope, plan.variables[plan.name], plan.scope.read(plan.earlier), rounding=True):
        return not (plan.options.replace and plan.links())
    if not plan.options.replace:
        raise GravDepthError(
            f"`{plan.name}` is already there, but its inputs have changed since. Renew it with `replace=True`."
        )
    return False


def _summary(plan: Plan) -> dict[str, Any]:
    source, latitude = plan.recipe.source, plan.recipe.input("latitude")
    return {
        "group": plan.scope.path,
        "variable": plan.name,
        "source": source.name,
        "units": source.units,
        "latitude": latitude.name if latitude else None,
        "assumptions": list(assumptions_of(plan.recipe.inputs)),
    }


def _regrid(task: Task, request: Request, scopes: list[Scope], stage: Path) -> Outcome:
    groups = regrid_groups(_REGRIDS[request.operation], scopes, request.options)
    changed = {group.scope.path: group.variables for group in groups}
    contents = {scope: changed.get(scope.path, scope.own) for scope in scopes}
    results = [
        {"group": g.scope.path, "variable": g.dim, "source": g.source, "interpolated": g.interpolated} for g in groups
    ]
    _require_room(scopes[0], [variable for variables in contents.values() for variable in variables.values()])
    if _is_there(task, request, contents):
        return Outcome(task, "skipped", results)

    counts = [group.variables[name].count().data for group in groups for name in group.interpolated]
    actions = [group.action for group in groups]
    if request.dry_run:
        (counts,) = dask.compute(counts)
    elif is_zarr(task.input):
        counts = zarr_writing.create(task.input, stage, contents, actions, counts)
    else:
        counts = netcdf_writing.create(Path(task.input), stage, contents, actions, counts)
    if not sum(counts):
        raise GravDepthError(
            "No variable has a value on these levels, as nothing is extrapolated. Check `levels=` and `max_gap=`, "
            "and that the samples have a latitude (see `fill_latitude=True`)."
        )
    notices = list(dict.fromkeys(notice for group in groups for notice in group.notices))
    return Outcome(task, "planned" if request.dry_run else "done", results, notices)
