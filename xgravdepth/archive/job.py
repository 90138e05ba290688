"""Carries out a request on one file or store."""

import contextlib
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import dask
import xarray as xr

from xgravdepth.archive import bridge, limits, scheduling, staging
from xgravdepth.archive.blocks import write_all
from xgravdepth.archive.locations import is_remote
from xgravdepth.archive.opening import open_store
from xgravdepth.archive.outcomes import Account, Request
from xgravdepth.archive.reruns import contents_after, holds, same_values
from xgravdepth.archive.store import Approval, Contents, Store
from xgravdepth.archive.tasks import Task, require_kind
from xgravdepth.archive.zarr import leftovers
from xgravdepth.datasets.tree import Tree, grid_label
from xgravdepth.errors import GravDepthError, GravDepthWarning, listed
from xgravdepth.kernel.arrays import Array
from xgravdepth.options import Options, as_list

# The NetCDF library is not thread-safe, and a Dask worker runs its tasks in threads.
_ONE_AT_A_TIME = threading.Lock()
_LIKE_AN_OPTION = re.compile(r"(^|`)\w+[=(]")
_PASSED_OVER = (
    "Passed over, as a folder is not searched for packed files. Name it, or give a pattern such as '**/*.nc.gz'; "
    "to convert it, also give `output=`."
)


def process(task: Task, request: Request, cluster: object = None) -> Account:
    """Never raises: a failure is an outcome. `cluster` is a Dask client, for the formats that can use one."""
    account = Account(task)
    try:
        with _ONE_AT_A_TIME, warnings.catch_warnings(record=True, action="ignore") as heard:
            warnings.simplefilter("always", GravDepthWarning)
            _Job(task, request, cluster, account, heard).run()
    except Exception as error:
        return account.failed(error)
    return account


def clear_after(task: Task, request: Request) -> None:
    """Remove what the job left when its process died, unless another run is at work there by now."""
    target = _local(task.output or task.input)
    if target and not request.dry_run and not request.is_report:
        with contextlib.suppress(OSError), staging.claim(target, wait=False):
            leftovers.clear(target)


def _local(location: str) -> Path | None:
    """With links followed."""
    return None if is_remote(location) else Path(location).resolve()


@dataclass(frozen=True)
class _Job:
    task: Task
    request: Request
    cluster: object
    account: Account
    heard: list[warnings.WarningMessage]

    def run(self) -> None:
        if self.task.problem:
            raise GravDepthError(self.task.problem)
        if self.task.passed_over:
            self.account.status = "passed_over"
            self._warn([_PASSED_OVER])
        elif self.request.is_report:
            self._report(self.request.options)
        else:
            self._write()

    def _warn(self, notices: Sequence[str]) -> None:
        self.account.warnings += [*notices, *(str(warning.message) for warning in self.heard)]
        if self.request.strict and self.account.warnings:
            raise GravDepthError("It drew a warning, which `strict=True` does not allow. Nothing was written.")

    @contextlib.contextmanager
    def _open(self, in_place: bool = False) -> Iterator[tuple[Store, Tree]]:
        with open_store(self.task.input, in_place) as store, self._grids() as grids:
            for group in store.groups:
                attributes = [group.attrs, *(variable.attrs for variable in group.own.values())]
                texts = [
                    *group.path.split("/"),
                    *group.own,
                    *group.reserved,
                    *(v for a in attributes for v in a.values()),
                ]
                self.account.quoted |= {t for t in texts if isinstance(t, str) and _LIKE_AN_OPTION.search(t)}
            travels = self.cluster and all(opened.can_travel for opened in (store, *grids.values()))
            with dask.config.set({"scheduler": self.cluster} if travels else scheduling.LOCAL_DASK_CONFIG):
                yield (
                    store,
                    Tree(store.groups, {label: grid.groups[0] for label, grid in grids.items()}, is_on_disk=True),
                )

    @contextlib.contextmanager
    def _grids(self) -> Iterator[dict[str, Store]]:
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

    def _report(self, options: Options) -> None:
        with self._open() as (_, tree):
            self.account.reports, self.account.status, notices = bridge.reports(tree, options)
        self.account.results = [{"group": path, **report.to_dict()} for path, report in self.account.reports.items()]
        # A report shows its own notes.
        self._warn(notices if self.request.strict else [])

    def _write(self) -> None:
        task, options = self.task, self.request.options
        source, target = _local(task.input), _local(task.output or task.input)
        self.account.status = "planned" if self.request.dry_run else "done"
        with contextlib.ExitStack() as stack:
            stage = None
            if target and not self.request.dry_run and (source is None or source.exists()):
                target.parent.mkdir(parents=True, exist_ok=True)
                stage = stack.enter_context(staging.claim(target))
            unchanged = {path: staging.identity(path) for path in (source, target) if path}
            with self._open(in_place=task.output is None) as (store, tree):
                if task.output:
                    require_kind(task.output, store.is_folder)
                if self.request.is_regridding:
                    self._regrid(store, tree, options, stage)
                else:
                    self._add(store, tree, options, stage)
            if target and stage and stage.exists():
                staging.publish(stage, target, source, unchanged)

    def _add(self, store: Store, tree: Tree, options: Options, stage: Path | None) -> None:
        conversions = bridge.conversions(tree, self.request.operation, options, store.has_bytes)
        additions = [conversion.addition for conversion in conversions]
        self.account.results = [conversion.summary for conversion in conversions]
        if self._is_there(contents_after(store.groups, additions)):
            self.account.status = "skipped"
            return
        pending = [conversion for conversion in conversions if not conversion.is_done(same_values)]
        new = [conversion.addition for conversion in pending]
        unfinished = [addition for addition in additions if addition not in new and store.is_unfinished(addition)]
        if not (new or unfinished or self.task.output):
            self.account.status = "skipped"
            return
        variables = [variable for addition in new for variable in addition.variables.values()]
        self._require_room(variables, store.copy_size(in_place=self.task.output is None))
        self._warn([notice for conversion in conversions for notice in conversion.notices])
        self._warn([doubt for conversion in pending for doubt in conversion.doubts()])

        def judge(counts: Sequence[list[Array]]) -> None:
            self._warn([text for part, count in zip(pending, counts, strict=True) for text in part.judge(count)])

        approval = Approval([conversion.counts() for conversion in pending], judge)
        if self.request.dry_run:
            write_all([], approval)
        else:
            store.add(new, unfinished, approval, stage, in_place=self.task.output is None)

    def _regrid(self, store: Store, tree: Tree, options: Options, stage: Path | None) -> None:
        regridding = bridge.Regridding(tree, self.request, options)
        self.account.results = regridding.summaries
        lost = store.cannot_carry(regridding.contents)
        contents = {
            group: {name: variable for name, variable in variables.items() if (group, name) not in lost}
            for group, variables in regridding.contents.items()
        }
        named = [pair for variables in contents.values() for pair in variables.items()]
        for name, variable in named:
            limits.require_stored(f"The new `{name}`", variable.dims, variable.shape, None, store.has_bytes)
        if self._is_there(contents):
            self.account.status = "skipped"
            return
        self._require_room([variable for _, variable in named])
        left_out = f"Left out, as they cannot be copied to the new levels' file: {listed(name for _, name in lost)}."
        self._warn(regridding.notices + [left_out] * bool(lost) + regridding.doubts())
        approval = Approval(regridding.counts(), lambda counts: self._warn(regridding.judge(counts)))
        if stage is None:
            write_all([], approval)
        else:
            store.create(contents, regridding.actions, approval, stage)

    def _require_room(self, variables: Sequence[xr.Variable], copied: int = 0) -> None:
        if target := _local(self.task.output or self.task.input):
            limits.require_room(target, variables, copied)

    def _is_there(self, contents: Contents) -> bool:
        """Whether the output is this run's result already. Anything else there needs leave to go."""
        output = self.task.output
        if output is None or not Path(output).exists():
            return False
        with contextlib.suppress(GravDepthError), open_store(output) as store:
            if holds(store.groups, contents):
                return True
        if not self.request.overwrite:
            raise GravDepthError(f"{output} exists, and is not this run's result. Replace it with `overwrite=True`.")
        return False
