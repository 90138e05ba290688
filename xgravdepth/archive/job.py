"""Carries out a request on one file or store: open it, compute, check, and write or report."""

import contextlib
import re
import threading
import warnings
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import dask
import xarray as xr

from xgravdepth.archive import computing, limits, scheduling, staging
from xgravdepth.archive.blocks import write_all
from xgravdepth.archive.locations import is_remote
from xgravdepth.archive.opening import open_store
from xgravdepth.archive.outcomes import JobRecord, Request
from xgravdepth.archive.reruns import contents_after, has_contents, has_results_of_another_release, same_values
from xgravdepth.archive.store import Addition, Contents, Store, WriteCheck
from xgravdepth.archive.tasks import FileTask, require_same_format
from xgravdepth.archive.zarr import leftovers
from xgravdepth.cf.groups import Group
from xgravdepth.datasets.adding.earlier_releases import explaining_refusal
from xgravdepth.datasets.tree import Tree, grid_label
from xgravdepth.errors import GravDepthError, GravDepthWarning, Note, format_names
from xgravdepth.kernel.arrays import Array
from xgravdepth.options import as_list

# The NetCDF library is not thread-safe, and a Dask worker runs its tasks in threads.
_JOB_LOCK = threading.Lock()
# Messages write a keyword as `name=` and a call as `name(...)`, which the command rewords.
_LOOKS_LIKE_KEYWORD = re.compile(r"(^|`)\w+[=(]")
_PASSED_OVER = (
    "Passed over, as a folder is not searched for packed files. Name it, or give a pattern such as '**/*.nc.gz'; "
    "to convert it, also give `output=`."
)


def process(task: FileTask, request: Request, cluster: object = None) -> JobRecord:
    """Carry out a request on one input. Any error is caught, and recorded as the input's failure.

    Parameters
    ----------
    task
        The input and its output.
    request
        What to do.
    cluster
        A Dask client to compute the blocks on, if the format allows that. By default, threads of this process do.

    Returns
    -------
    JobRecord
        The status, the results and the warnings.
    """
    record = JobRecord(task)
    try:
        with _JOB_LOCK, warnings.catch_warnings(record=True, action="ignore") as caught_warnings:
            warnings.simplefilter("always", GravDepthWarning)
            _Job(task, request, cluster, record, caught_warnings).run()
    except Exception as error:
        return record.failed(error)
    return record


def clear_after(task: FileTask, request: Request) -> None:
    """Remove what a job left behind when its process died, unless another run is working on that target."""
    target = _local_path(task.output or task.input)
    if target and not request.dry_run and not request.is_report:
        with contextlib.suppress(OSError, GravDepthError), staging.claim(target, wait=False):
            leftovers.clear(target)


def _local_path(location: str) -> Path | None:
    """Return a location as a path with links followed, or None for a URL."""
    return None if is_remote(location) else Path(location).resolve()


def _keyword_like_texts(group: Group) -> set[str]:
    """Collect the names and attribute values of a group that could be taken for a keyword if a message quotes them."""
    texts = [*group.path.split("/"), *group.own, *group.reserved, *group.attrs.values()]
    for variable in group.own.values():
        texts += variable.attrs.values()
    return {text for text in texts if isinstance(text, str) and _LOOKS_LIKE_KEYWORD.search(text)}


def _remaining_work(
    store: Store, conversions: Sequence[computing.PendingVariable]
) -> tuple[list[computing.PendingVariable], list[Addition]]:
    """Find the conversions whose result the input lacks, and the results that an interrupted run left unfinished."""
    pending, unfinished = [], []
    for conversion in conversions:
        if not conversion.is_done(same_values):
            pending.append(conversion)
        elif store.is_unfinished(conversion.addition):
            unfinished.append(conversion.addition)
    return pending, unfinished


def _without(contents: Contents, left_out: Sequence[tuple[Group | None, Hashable]]) -> Contents:
    """Drop variables, given by group and name."""
    return {
        group: {name: variable for name, variable in variables.items() if (group, name) not in left_out}
        for group, variables in contents.items()
    }


@dataclass(frozen=True)
class _Job:
    """The steps of `process`. They fill in `record`, and raise an exception if the input fails."""

    task: FileTask
    request: Request
    cluster: object
    record: JobRecord
    caught_warnings: list[warnings.WarningMessage]
    """The warnings that Python has issued during this job. The list grows as the job runs."""

    @property
    def _in_place(self) -> bool:
        return self.task.output is None

    def run(self) -> None:
        """Refuse the task, pass over it, report on it or write its result."""
        if self.task.problem:
            raise GravDepthError(self.task.problem)
        if self.task.passed_over:
            self.record.status = "passed_over"
            self._warn([_PASSED_OVER])
        elif self.request.is_report:
            self._report()
        else:
            self._write()

    def _warn(self, messages: Sequence[str]) -> None:
        """Record these warnings and notes, and the warnings caught so far. In strict mode, a warning fails the job."""
        self.record.notes += [str(message) for message in messages if isinstance(message, Note)]
        self.record.warnings += [message for message in messages if not isinstance(message, Note)]
        # A library that is imported during the job can turn its own warnings back on, as numcodecs does.
        ours = [warning for warning in self.caught_warnings if issubclass(warning.category, GravDepthWarning)]
        self.record.warnings += [str(warning.message) for warning in ours]
        if self.request.strict and self.record.warnings:
            raise GravDepthError("It drew a warning, which `strict=True` does not allow. Nothing was written.")

    @contextlib.contextmanager
    def _open(self, in_place: bool = False) -> Iterator[tuple[Store, Tree]]:
        """Open the input and the grid files, and choose the Dask scheduler for as long as they are open."""
        with open_store(self.task.input, in_place) as store, self._open_grids() as grids:
            for group in store.groups:
                self.record.quoted |= _keyword_like_texts(group)
            use_cluster = self.cluster and all(opened.can_travel for opened in (store, *grids.values()))
            if use_cluster:
                for opened in (store, *grids.values()):
                    opened.prepare_for_cluster()
            with dask.config.set({"scheduler": self.cluster} if use_cluster else scheduling.LOCAL_DASK_CONFIG):
                grid_roots = {label: grid.groups[0] for label, grid in grids.items()}
                yield store, Tree(store.groups, grid_roots, is_on_disk=True)

    @contextlib.contextmanager
    def _open_grids(self) -> Iterator[dict[str, Store]]:
        """Open the files of the `grid` option, by the label that messages use for each."""
        with contextlib.ExitStack() as stack:
            grids: dict[str, Store] = {}
            for grid in as_list(self.request.options.grid):
                label = grid_label(grid, grids)
                if isinstance(grid, xr.Dataset):
                    raise GravDepthError("For files, `grid=` takes a path or a URL. Save the dataset first.")
                try:
                    grids[label] = stack.enter_context(open_store(str(grid)))
                except GravDepthError as error:
                    raise GravDepthError(f"Cannot open the grid {label}: {error}") from None
            yield grids

    def _report(self) -> None:
        """Run `inspect` or `check`."""
        with self._open() as (_, tree):
            self.record.reports, self.record.status, notices = computing.make_reports(tree, self.request)
        self.record.results = [{"group": path, **report.to_dict()} for path, report in self.record.reports.items()]
        # A report prints its own warnings, so they are recorded only to fail a strict run.
        self._warn(notices if self.request.strict else [])

    def _write(self) -> None:
        """Lock the target, write the result beside it, and rename it into place."""
        source = _local_path(self.task.input)
        target = _local_path(self.task.output or self.task.input)
        self.record.status = "planned" if self.request.dry_run else "done"
        with self._claim(source, target) as stage:
            unchanged = {path: staging.file_state(path) for path in (source, target) if path}
            self._write_stage(stage)
            # Nothing is staged if the job was skipped, or if a Zarr store took the result in place.
            if target and stage and stage.exists():
                staging.publish(stage, target, source, unchanged)
            if target and stage:
                self._update_enclosing_store(target)

    def _update_enclosing_store(self, target: Path) -> None:
        """List an output store that lies inside another store in that one's consolidated metadata."""
        if not self._in_place and target.is_dir():
            from xgravdepth.archive.zarr.enclosing import update_enclosing_store  # Needs the `zarr` extra.

            update_enclosing_store(target)

    def _claim(self, source: Path | None, target: Path | None) -> contextlib.AbstractContextManager[Path | None]:
        """Lock the target and give the path to write at, or None if nothing will be written to a local path."""
        is_input_missing = source is not None and not source.exists()  # Opening it will say so.
        if target is None or self.request.dry_run or is_input_missing:
            return contextlib.nullcontext()
        target.parent.mkdir(parents=True, exist_ok=True)
        return staging.claim(target)

    def _write_stage(self, stage: Path | None) -> None:
        """Open the input and write its result. The input is closed again before anything replaces it."""
        with self._open(self._in_place) as (store, tree):
            if self.task.output:
                require_same_format(self.task.output, store.is_folder)
            if self.request.is_regridding:
                self._regrid(store, tree, stage)
            else:
                self._add(store, tree, stage)

    def _add(self, store: Store, tree: Tree, stage: Path | None) -> None:
        """Add a variable to each group that has the inputs for it, unless it is there already."""
        conversions = computing.pending_variables(tree, self.request, store.has_bytes)
        self.record.results = [conversion.summary for conversion in conversions]
        additions = [conversion.addition for conversion in conversions]
        if self._output_is_current(contents_after(store.groups, additions), conversions):
            self.record.status = "skipped"
            return
        pending, unfinished = _remaining_work(store, conversions)
        # With an output, an input that has its results already still has to be copied.
        if self._in_place and not pending and not unfinished:
            self.record.status = "skipped"
            return
        self._write_additions(store, conversions, pending, unfinished, stage)

    def _write_additions(
        self,
        store: Store,
        conversions: Sequence[computing.PendingVariable],
        pending: Sequence[computing.PendingVariable],
        unfinished: Sequence[Addition],
        stage: Path | None,
    ) -> None:
        """Check and write the `pending` ones among the conversions, and complete what an earlier run left."""
        new = [conversion.addition for conversion in pending]
        variables = [variable for addition in new for variable in addition.variables.values()]
        self._require_room(variables, store.copy_size(in_place=self._in_place))
        self._warn([notice for conversion in conversions for notice in conversion.notices])
        self._warn([warning for conversion in pending for warning in conversion.check_inputs()])

        def check_counts(all_counts: Sequence[list[Array]]) -> None:
            messages = []
            for conversion, counts in zip(pending, all_counts, strict=True):
                messages += conversion.check_counts(counts)
            self._warn(messages)

        check = WriteCheck([conversion.counts() for conversion in pending], check_counts)
        if self.request.dry_run:
            write_all([], check)
        else:
            store.add(new, unfinished, check, stage, in_place=self._in_place)

    def _regrid(self, store: Store, tree: Tree, stage: Path | None) -> None:
        """Write a new file or store with the variables on the requested levels."""
        regridding = computing.PendingRegridding(tree, self.request)
        self.record.results = regridding.summaries
        lost = store.cannot_carry(regridding.contents)
        contents = _without(regridding.contents, lost)
        named = [pair for variables in contents.values() for pair in variables.items()]
        for name, variable in named:
            limits.require_stored(f"The new `{name}`", variable.dims, variable.shape, None, store.has_bytes)
        if self._output_is_current(contents, [regridding]):
            self.record.status = "skipped"
            return
        self._require_room([variable for _, variable in named])
        messages = list(regridding.notices)
        if lost:
            names = format_names(name for _, name in lost)
            messages.append(f"Left out, as they cannot be copied to the new levels' file: {names}.")
        self._warn(messages + regridding.check_inputs())
        check = WriteCheck(regridding.counts(), lambda counts: self._warn(regridding.check_counts(counts)))
        if stage is None:  # A dry run.
            write_all([], check)
        else:
            store.create(contents, regridding.actions, check, stage)

    def _require_room(self, variables: Sequence[xr.Variable], copied: int = 0) -> None:
        """Refuse to write more than a local disk can hold."""
        if target := _local_path(self.task.output or self.task.input):
            limits.require_room(target, variables, copied)

    def _output_is_current(
        self, contents: Contents, work: Sequence[computing.PendingVariable | computing.PendingRegridding]
    ) -> bool:
        """Tell whether the output is this run's result already.

        Raises
        ------
        GravDepthError
            If anything else is there, and `overwrite` is not given. Or if another release wrote the output, and the
            checks of `work` refuse to make it.
        """
        output = self.task.output
        if output is None or not Path(output).exists():
            return False
        is_current = needs_checks = False
        with contextlib.suppress(GravDepthError), open_store(output) as store:
            if dask.config.get("scheduler") is self.cluster:
                store.prepare_for_cluster()
            is_current = has_contents(store.groups, contents, self.request.options)
            needs_checks = is_current and has_results_of_another_release(store.groups)
        if needs_checks:
            with explaining_refusal(output, "overwrite"):
                for pending in work:
                    pending.require_possible()
        if is_current:
            return True
        if not self.request.overwrite:
            raise GravDepthError(f"{output} exists, and is not this run's result. Replace it with `overwrite=True`.")
        return False
