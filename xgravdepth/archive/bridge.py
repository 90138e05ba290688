"""All that a job asks of the layers that find, compute and check. The formats know nothing of those."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import xarray as xr

from xgravdepth.archive import limits
from xgravdepth.archive.blocks import Block
from xgravdepth.archive.outcomes import Json, Request, Status
from xgravdepth.archive.store import Addition, Contents
from xgravdepth.cf.attributes import is_from_another_release, is_ours
from xgravdepth.cf.groups import Group
from xgravdepth.conventions.loading import load
from xgravdepth.datasets.adding.new_variable import COMPANIONS, NewVariable, new_variables
from xgravdepth.datasets.adding.recipes import Adding
from xgravdepth.datasets.levels.regridding import regrid_groups
from xgravdepth.datasets.reports.comparison import compare_groups
from xgravdepth.datasets.reports.inspection import inspect_groups, warnings_of
from xgravdepth.datasets.reports.showing import Report
from xgravdepth.datasets.tree import Tree
from xgravdepth.errors import GravDepthError, number, printable
from xgravdepth.kernel.arrays import Array
from xgravdepth.options import Check, Formula, Inspect, Regrid, as_list
from xgravdepth.wrappers import chunking
from xgravdepth.wrappers.apply import Applier
from xgravdepth.wrappers.chunking import ChunkPolicy
from xgravdepth.wrappers.conversion import conversion_for
from xgravdepth.wrappers.levels import TargetLevels


def require_sense(request: Request) -> None:
    """Raise what is wrong with the options whatever the input, so that it is said once."""
    options = request.options
    if isinstance(options.latitude, float):
        number(options.latitude, "latitude", -90, 90, "degrees")
    if isinstance(options, Formula):
        conversion_for(options)
    if isinstance(options, Regrid):
        TargetLevels.from_options(_target(request), options)
        if getattr(options, "reference_pressure", 0) and _target(request) != "density":
            raise GravDepthError(
                '`reference_pressure=` has no effect unless `to="density"`. Add that, or leave it out.'
            )
    for path in as_list(options.conventions):
        load(path)


def _target(request: Request) -> str:
    return request.operation.removeprefix("to_").removesuffix("_levels")


class Reports(NamedTuple):
    by_group: Mapping[str, Report]
    status: Status
    notices: list[str]


def reports(tree: Tree, options: Inspect | Check) -> Reports:
    if isinstance(options, Check):
        comparisons = compare_groups(tree, options)
        return Reports(comparisons, "done" if all(comparisons.values()) else "disagrees", [])
    found = inspect_groups(tree, options)
    notices = [text for report in found.values() for text in warnings_of(report)]
    return Reports(found, "failed" if any(report.problem for report in found.values()) else "done", notices)


class Conversion:
    """One group's part in a request that adds a variable."""

    def __init__(self, plan: NewVariable) -> None:
        self._plan = plan
        self.notices = list(plan.notices)
        self.addition = Addition(
            plan.group, plan.name, plan.variables, plan.described, plan.links(), self._model(), printable(plan.action)
        )
        source, latitude = plan.plan.inputs[0], plan.plan.latitude
        self.summary: Json = {
            "group": plan.group.path,
            "variable": plan.name,
            "source": source.name,
            "units": source.units,
            "latitude": latitude.name if latitude else None,
            "assumptions": list(plan.plan.assumptions),
        }

    def _model(self) -> Hashable | None:
        """The source, or if that is smaller than the result, the data that the result describes."""
        plan = self._plan
        hosts = plan.group.variables_on(plan.variables[plan.name].dims)
        own = [name for name in plan.plan.inputs[0].variables if name in hosts]
        return own[0] if own else max(hosts, key=lambda name: hosts[name].size, default=None)

    def is_done(self, same: Callable[[Group, xr.Variable, xr.Variable], bool]) -> bool:
        """Whether the input has this very result. One that its inputs no longer give is never passed off as done."""
        plan, group = self._plan, self._plan.group
        if plan.earlier is None or not plan.is_repeat:
            return False
        if all(
            same(group, new, plan.reader.applier.evaluate(plan.reader.decoded(k)))
            for k, new in plan.variables.items()
            if k in group.own
        ):
            return not (plan.options.replace and self.addition.links)
        if not plan.options.replace:
            cause = "its inputs have changed since" + ", or this release reads them better" * is_from_another_release(
                plan.earlier.attrs
            )
            raise GravDepthError(f"`{plan.name}` is already there, but {cause}. Renew it with `replace=True`.")
        return False

    def doubts(self) -> list[str]:
        """From a few blocks, before any is written."""
        with _in_group(self._plan.group):
            return self._plan.validator.check_inputs()

    def counts(self) -> object:
        """Lazy where the result is."""
        return self._plan.validator.count_result(self._plan.variables[self._plan.name])

    def judge(self, counts: list[Array]) -> list[str]:
        """The warnings that the computed counts call for. The summary gains the counts."""
        with _in_group(self._plan.group):
            tally = self._plan.validator.tally(counts)
        self.summary |= {"converted": tally.converted, "not_converted": tally.unconverted}
        return tally.warnings


@contextmanager
def _in_group(group: Group) -> Iterator[None]:
    try:
        yield
    except GravDepthError as error:
        raise GravDepthError(f"In group `{group.path}`: " * (group.parent is not None) + str(error)) from None


def conversions(tree: Tree, operation: str, options: Adding, has_bytes: limits.HasBytes) -> list[Conversion]:
    plans = new_variables(operation, tree, options)
    for plan in plans:  # By the inputs, since even the graph of an absurd result takes minutes to build.
        sizes = {dim: size for finding in plan.plan.inputs for dim, size in finding.sizes.items()}
        limits.require_stored("A result", list(sizes), list(sizes.values()), None, has_bytes)
    return [Conversion(plan) for plan in plans]


class Regridding:
    """All groups' part in a request for new levels."""

    def __init__(self, tree: Tree, request: Request, options: Regrid) -> None:
        self._moved = moved = regrid_groups(_target(request), tree, options)
        changed = {part.group.path: part.variables for part in moved}
        self.contents: Contents = {group: changed.get(group.path, group.own) for group in tree.groups}
        self.actions = [printable(part.action) for part in moved]
        self.notices = [notice for part in moved for notice in part.notices]
        self.summaries: list[Json] = [
            {"group": part.group.path, "variable": part.dim, "source": part.source, "interpolated": part.interpolated}
            for part in moved
        ]

    def doubts(self) -> list[str]:
        return [doubt for part in self._moved for doubt in part.validator.check_inputs()]

    def counts(self) -> object:
        return [part.counts() for part in self._moved]

    def judge(self, counts: Sequence[list[Array]]) -> list[str]:
        """One group may lie outside the levels, but not all."""
        notices, errors = [], []
        parts = [(part, count) for part, count in zip(self._moved, counts, strict=True) if part.interpolated]
        for part, count in parts:
            try:
                with _in_group(part.group):
                    notices += part.validator.tally_regridded(part.interpolated, count)
            except GravDepthError as error:
                errors.append(error)
        if errors and len(errors) == len(parts):
            raise errors[0]
        return notices + list(map(str, errors))


def is_companion(name: Hashable, variable: xr.Variable) -> bool:
    return is_ours(variable) and str(name).endswith(COMPANIONS)


def in_blocks(group: Group, variable: xr.Variable) -> xr.Variable:
    """The variable, cut into blocks if it is large."""
    return ChunkPolicy(group, is_on_disk=True).chunk_if_large(variable)


def everywhere(group: Group, test: Callable[[Block, Block], Block], first: xr.Variable, second: xr.Variable) -> bool:
    """Whether the test holds for all the values of two variables of one shape."""
    if first.size <= chunking.BLOCK:
        return bool(test(first.values, second.values).all())
    applier = Applier(ChunkPolicy(group, is_on_disk=True))
    return bool(applier.apply(test, applier.operand(first), applier.operand(second), dtype=bool).all())
