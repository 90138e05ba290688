"""Runs an operation on the groups of an opened file, and gives the job what it has to write and check.

This is the one module of `archive` that calls the layers that detect, compute and check. The formats know nothing
of those.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import xarray as xr

from xgravdepth.archive import limits
from xgravdepth.archive.blocks import Block, write_all
from xgravdepth.archive.outcomes import Json, Request, Status
from xgravdepth.archive.store import Addition, Contents, WriteCheck
from xgravdepth.cf.attributes import is_from_another_release
from xgravdepth.cf.groups import Group
from xgravdepth.datasets.adding.earlier_releases import values_differ_message
from xgravdepth.datasets.adding.new_variable import NewVariable, new_variables
from xgravdepth.datasets.levels.regridding import regrid_groups
from xgravdepth.datasets.operations import REGRID_OPERATIONS
from xgravdepth.datasets.reports.comparison import compare_groups
from xgravdepth.datasets.reports.inspection import inspect_groups
from xgravdepth.datasets.reports.showing import Report
from xgravdepth.datasets.tree import Tree
from xgravdepth.errors import GravDepthError, printable
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers import chunking
from xgravdepth.wrappers.apply import Applier
from xgravdepth.wrappers.chunking import ChunkPolicy


class FileReports(NamedTuple):
    """The result of `inspect` or `check` on one file."""

    by_group: Mapping[str, Report]
    status: Status
    warnings: list[str]
    """Those that the conversion itself would give."""


def make_reports(tree: Tree, request: Request) -> FileReports:
    """Run `inspect` or `check` on each group of a file."""
    if request.operation == "check":
        comparisons = compare_groups(tree, request.options)
        return FileReports(comparisons, "done" if all(comparisons.values()) else "disagrees", [])
    inspections = inspect_groups(tree, request.options)
    has_problem = any(inspection.problem for inspection in inspections.values())
    warnings = [warning for inspection in inspections.values() for warning in inspection.notices]
    return FileReports(inspections, "failed" if has_problem else "done", warnings)


class PendingVariable:
    """The variable that a request adds to one group of a file, before it is written.

    Attributes
    ----------
    addition
        What the store has to write.
    notices
        The warnings that the metadata call for.
    summary
        The group's entry in the `results` of the outcome.
    """

    def __init__(self, result: NewVariable) -> None:
        self._result = result
        self.notices = list(result.notices)
        self.addition = Addition(
            result.group,
            result.name,
            result.variables,
            result.described,
            result.links(),
            self._storage_template(),
            printable(result.action),
        )
        source, latitude = result.plan.inputs[0], result.plan.latitude
        self.summary: Json = {
            "group": result.group.path,
            "variable": result.name,
            "source": source.name,
            "units": source.units,
            "latitude": latitude.name if latitude else None,
            "assumptions": list(result.plan.assumptions),
        }

    def _storage_template(self) -> Hashable | None:
        """Return the variable whose chunks and compression the result takes.

        That is the source. If the source has fewer dimensions than the result, as a model's 1-D axis has, it is the
        largest variable that the result describes.
        """
        result = self._result
        candidates = result.group.variables_on(result.variables[result.name].dims)
        for name in result.plan.inputs[0].variables:
            if name in candidates:
                return name
        return max(candidates, key=lambda name: candidates[name].size, default=None)

    def is_done(self, same_values: Callable[[Group, xr.Variable, xr.Variable], bool]) -> bool:
        """Return whether the input has this very result already, by its provenance and by its values.

        Raises
        ------
        GravDepthError
            If the provenance is the same but the values are not, and `replace` is not given. Or if another release
            made the result, and this one refuses to.
        """
        result = self._result
        if result.earlier is None or not result.is_repeat:
            return False
        if self._stored_values_agree(same_values):
            if result.repeats_another_release:
                with result.explaining_refusal():
                    self.require_possible()
            # With `replace`, a result still has to be linked to the variables that it describes, or unlinked.
            return not (result.options.replace and self.addition.links)
        if result.options.replace:
            return False
        if is_from_another_release(result.earlier.attrs):
            raise GravDepthError(values_differ_message(result.name, result.earlier.attrs, result.calculation.attrs))
        raise GravDepthError(
            f"`{result.name}` is already there, but its inputs have changed since. Renew it with `replace=True`."
        )

    def require_possible(self) -> None:
        """Raise any error that the checks of a fresh run would, and write nothing."""
        self.check_inputs()
        with _naming_group_in_errors(self._result.group):
            write_all([], WriteCheck(self.counts(), self._require_converted))

    def _require_converted(self, counts: list[Array]) -> None:
        self._result.validator.tally(counts)

    def _stored_values_agree(self, same_values: Callable[[Group, xr.Variable, xr.Variable], bool]) -> bool:
        group, reader = self._result.group, self._result.reader
        return all(
            same_values(group, new, reader.applier.evaluate(reader.decoded(name)))
            for name, new in self._result.variables.items()
            if name in group.own
        )

    def check_inputs(self) -> list[str]:
        """Check a few blocks of the inputs before anything is written, and return the warnings."""
        with _naming_group_in_errors(self._result.group):
            return self._result.validator.check_inputs()

    def counts(self) -> object:
        """Return the counts of converted and lost samples, which are lazy where the result is."""
        return self._result.validator.count_result(self._result.variables[self._result.name])

    def check_counts(self, counts: list[Array]) -> list[str]:
        """Return the warnings that the computed counts call for, and add the counts to the summary."""
        with _naming_group_in_errors(self._result.group):
            tally = self._result.validator.tally(counts)
        self.summary |= {"converted": tally.converted, "not_converted": tally.unconverted}
        return tally.warnings


def pending_variables(tree: Tree, request: Request, has_bytes: limits.HasBytes) -> list[PendingVariable]:
    """Return the variable to add to each group that has the inputs, unless the file cannot hold such inputs."""
    results = new_variables(request.operation, tree, request.options)
    # The size is taken from the inputs, since even the graph of an absurd result takes minutes to build.
    for result in results:
        sizes = {dim: size for detected in result.plan.inputs for dim, size in detected.sizes.items()}
        limits.require_stored("A result", list(sizes), list(sizes.values()), None, has_bytes)
    return [PendingVariable(result) for result in results]


class PendingRegridding:
    """All groups of a file on their new levels, before they are written.

    Attributes
    ----------
    contents
        The variables of each group of the new file. A group without a vertical coordinate is copied.
    actions
        The lines for `history`.
    notices
        The warnings that the metadata call for.
    summaries
        The `results` of the outcome, one for each regridded group.
    """

    def __init__(self, tree: Tree, request: Request) -> None:
        self._results = regrid_groups(REGRID_OPERATIONS[request.operation].target, tree, request.options)
        regridded = {result.group.path: result.variables for result in self._results}
        self.contents: Contents = {group: regridded.get(group.path, group.own) for group in tree.groups}
        self.actions = [printable(result.action) for result in self._results]
        self.notices = [notice for result in self._results for notice in result.notices]
        self.summaries: list[Json] = [
            {
                "group": result.group.path,
                "variable": result.dim,
                "source": result.source,
                "interpolated": result.interpolated,
            }
            for result in self._results
        ]

    def check_inputs(self) -> list[str]:
        """Check a few blocks of the inputs before anything is written, and return the warnings."""
        return [warning for result in self._results for warning in result.validator.check_inputs()]

    def require_possible(self) -> None:
        """Raise any error that the checks of a fresh run would, and write nothing."""
        self.check_inputs()
        write_all([], WriteCheck(self.counts(), self._require_regridded))

    def _require_regridded(self, counts: Sequence[list[Array]]) -> None:
        self.check_counts(counts)

    def counts(self) -> object:
        """Return each group's counts of values on the new levels, which are lazy where the results are."""
        return [result.counts() for result in self._results]

    def check_counts(self, counts: Sequence[list[Array]]) -> list[str]:
        """Return the warnings that the computed counts call for.

        A group that lies wholly outside the levels is a warning, but it is an error if all groups do.
        """
        warnings: list[str] = []
        errors = []
        counted = [(result, count) for result, count in zip(self._results, counts, strict=True) if result.interpolated]
        for result, count in counted:
            try:
                with _naming_group_in_errors(result.group):
                    warnings += result.validator.tally_regridded(result.originals, count)
            except GravDepthError as error:
                errors.append(error)
        if errors and len(errors) == len(counted):
            raise errors[0]
        return warnings + [str(error) for error in errors]


@contextmanager
def _naming_group_in_errors(group: Group) -> Iterator[None]:
    """Start the message of an error with the group's path, unless it is the root."""
    try:
        yield
    except GravDepthError as error:
        prefix = "" if group.parent is None else f"In group `{group.path}`: "
        raise GravDepthError(f"{prefix}{error}") from None


def chunk_if_large(group: Group, variable: xr.Variable) -> xr.Variable:
    """Return a variable of a file, as a Dask array if it is too large to be read at once."""
    return ChunkPolicy(group, is_on_disk=True).chunk_if_large(variable)


def holds_everywhere(
    group: Group, test: Callable[[Block, Block], Block], first: xr.Variable, second: xr.Variable
) -> bool:
    """Return whether an element-wise test holds for all values of two variables of one shape, block by block."""
    if first.size <= chunking.BLOCK:
        return bool(test(first.values, second.values).all())
    applier = Applier(ChunkPolicy(group, is_on_disk=True))
    return bool(applier.apply(test, applier.operand(first), applier.operand(second), dtype=bool).all())
