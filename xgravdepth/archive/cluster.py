"""Runs jobs on a Dask cluster.

A NetCDF file is processed whole by one worker. A Zarr store is opened here, and its blocks are spread over the workers.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from xgravdepth.archive.job import clear_after, process
from xgravdepth.archive.locations import is_remote, is_zarr, redacted
from xgravdepth.archive.outcomes import JobRecord, Request
from xgravdepth.archive.tasks import FileTask
from xgravdepth.errors import GravDepthError, missing_extra
from xgravdepth.options import as_list

_CONNECTION_SECONDS = 5


def run(
    tasks: Sequence[FileTask], request: Request, address: str, notify: Callable[[str], None]
) -> Iterator[JobRecord]:
    """Yield the record of each task, in their order, from the cluster whose scheduler is at `address`.

    `batch.run` describes the other parameters.

    Raises
    ------
    GravDepthError
        If `distributed` is not installed, or the scheduler does not answer.
    """
    try:
        import distributed
    except ImportError:
        raise missing_extra("distributed", "`scheduler=`") from None
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"Cannot connect to a Dask scheduler at {address} ({error}). Check the address, and that it runs."
        raise GravDepthError(redacted(message)) from None
    with client:
        if not client.nthreads():
            notify("The cluster has no workers yet. Waiting for some; Ctrl-C stops.")
        request = _with_absolute_paths(request)
        files = [task for task in tasks if not is_zarr(task.input)]
        futures = {task: client.submit(process, _absolute_task(task), request, pure=False) for task in files}
        for task in tasks:
            try:
                record = futures[task].result() if task in futures else process(_absolute_task(task), request, client)
            except Exception as error:  # The cluster failed, as when a worker is killed.
                clear_after(task, request)
                record = JobRecord(task).failed(error)
            yield replace(record, task=task)  # With the paths as the user gave them.


def _absolute_location(path: str) -> str:
    """Make a path absolute, as the workers share our file system but not our working directory."""
    return path if is_remote(path) else os.path.abspath(path)


def _absolute_task(task: FileTask) -> FileTask:
    output = _absolute_location(task.output) if task.output else task.output
    return task._replace(input=_absolute_location(task.input), output=output)


def _with_absolute_paths(request: Request) -> Request:
    """Make the paths among the options absolute."""
    options = request.options
    for key in ("grid", "conventions"):
        if given := as_list(getattr(options, key)):
            paths = [
                _absolute_location(os.fsdecode(item)) if isinstance(item, str | os.PathLike) else item for item in given
            ]
            options = replace(options, **{key: paths})  # type: ignore[arg-type]
    return replace(request, options=options)
