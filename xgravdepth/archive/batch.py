"""Runs a request on many inputs, so that one input's failure does not affect the others."""

import contextlib
import multiprocessing
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from pathlib import Path

from dask.system import CPU_COUNT

from xgravdepth.archive import cluster, workers
from xgravdepth.archive.job import process
from xgravdepth.archive.outcomes import JobRecord, Request
from xgravdepth.archive.progress import ProgressUpdate
from xgravdepth.archive.tasks import FileTask

# With more jobs than this the disk sets the pace, and each job takes its own memory.
_MAX_DEFAULT_JOBS = 4


def run(
    tasks: Sequence[FileTask],
    request: Request,
    jobs: int | None = None,
    scheduler: str | None = None,
    *,
    fork: bool = False,
    notify: Callable[[str], None] = lambda text: None,
    watch: Callable[[ProgressUpdate | None], None] = lambda update: None,
) -> Generator[JobRecord, None, None]:
    """Carry out a request on each task, in worker processes or on a Dask cluster.

    Parameters
    ----------
    tasks
        The inputs and their outputs.
    request
        What to do with each.
    jobs
        The number of worker processes. By default one for each core, up to four.
    scheduler
        The address of a Dask scheduler, whose cluster is used in place of worker processes.
    fork
        Whether to fork the workers, which starts them sooner than spawning does. That is safe only in a process with
        no other threads and no open datasets.
    notify
        Called with a message for the user about the run as a whole.
    watch
        Called several times a second while worker processes run, with the latest progress or None. An exception from
        it stops the run.

    Yields
    ------
    JobRecord
        One for each task, in their order. Closing the generator stops the workers.
    """
    with _removing_unused_output_folders(tasks):
        if scheduler is not None:
            yield from cluster.run(tasks, request, scheduler, notify)
        elif multiprocessing.current_process().daemon:
            # We were called in a worker of the user's own pool, which may not have child processes.
            for task in tasks:
                yield process(task, request)
        else:
            yield from workers.run(tasks, request, jobs or min(CPU_COUNT, _MAX_DEFAULT_JOBS), fork, watch)


@contextlib.contextmanager
def _removing_unused_output_folders(tasks: Sequence[FileTask]) -> Iterator[None]:
    """On exit, remove the folders that were created for outputs and stayed empty because their tasks failed."""
    folders = {folder for task in tasks if task.output for folder in Path(task.output).absolute().parents}
    new_folders = [folder for folder in folders if not os.path.exists(folder)]
    try:
        yield
    finally:
        for folder in sorted(new_folders, reverse=True):  # Children before their parents.
            with contextlib.suppress(OSError):  # It is not empty, or was never created.
                folder.rmdir()
