"""Runs many tasks, in worker processes or on a Dask cluster, so that each fails alone."""

import contextlib
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from xgravdepth.archive import staging
from xgravdepth.archive.job import process, target_of
from xgravdepth.archive.locations import Task, is_remote, is_zarr, redacted
from xgravdepth.archive.outcomes import Outcome, Request, failure
from xgravdepth.errors import GravDepthError, missing_extra

_CONNECTION_SECONDS = 5


def run(
    tasks: Sequence[Task], request: Request, jobs: int, scheduler: str | None, notify: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """The outcomes, as they come."""
    folders = {folder for task in tasks if task.output for folder in Path(task.output).absolute().parents}
    new_folders = sorted((folder for folder in folders if not os.path.exists(folder)), reverse=True)
    try:
        if scheduler is not None:
            yield from _on_cluster(tasks, request, scheduler, notify)
        elif len(tasks) == 1:
            yield process(tasks[0], request)
        else:
            yield from _in_processes(tasks, request, jobs)
    finally:
        for folder in new_folders:
            with contextlib.suppress(OSError):  # Only those that got no output are empty.
                folder.rmdir()


def _in_processes(tasks: Sequence[Task], request: Request, jobs: int) -> Iterator[Outcome]:
    """A damaged file can crash the NetCDF library. concurrent.futures would then fail every pending task."""
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    waiting = deque(tasks)
    workers: dict[Any, Any] = {}
    busy: dict[Any, Task] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pipe = next((pipe for pipe in workers if pipe not in busy), None)
                if pipe is None:
                    pipe, theirs = context.Pipe()
                    workers[pipe] = context.Process(target=_serve, args=(theirs, [*workers, pipe], request))
                    workers[pipe].start()
                    theirs.close()
                busy[pipe] = waiting.popleft()
                with contextlib.suppress(OSError):  # A dead worker shows when its answer is read.
                    pipe.send(busy[pipe])
            answered: list[Any] = wait(busy)
            for ready in answered:
                task = busy.pop(ready)
                try:
                    outcome = ready.recv()
                except (EOFError, OSError):
                    workers.pop(ready).join()
                    outcome = _after_crash(task, request)
                yield outcome
    finally:
        for pipe, worker in workers.items():
            pipe.close()
            if pipe in busy:
                worker.terminate()
        for worker in workers.values():
            worker.join()


def _serve(pipe: Any, parents_ends: list[Any], request: Request) -> None:
    for end in parents_ends:  # Else the pipe would stay open when the parent dies.
        end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(process(pipe.recv(), request))


def _after_crash(task: Task, request: Request) -> Outcome:
    target = target_of(task)
    if target and not request.dry_run:
        with contextlib.suppress(OSError), staging.claim(target):
            pass
    message = "The worker died on this input, which may be damaged or too large for the memory. Try it alone."
    return failure(task, GravDepthError(message))


def _on_cluster(
    tasks: Sequence[Task], request: Request, address: str, notify: Callable[[str], None]
) -> Iterator[Outcome]:
    """A NetCDF file is one task for the cluster, and a Zarr store is spread over it."""
    try:
        import distributed
    except ImportError:
        raise missing_extra("distributed", "--scheduler") from None
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"Cannot connect to a Dask scheduler at {address} ({error}). Check the address, and that it runs."
        raise GravDepthError(redacted(message)) from None
    with client:
        if not client.nthreads():
            notify("The cluster has no workers yet. Waiting for some; Ctrl-C stops.")
        files = [task for task in tasks if not is_zarr(task.input)]
        futures = {client.submit(process, _absolute(task), request, pure=False): task for task in files}
        for task in (task for task in tasks if is_zarr(task.input)):
            yield replace(process(_absolute(task), request, client), task=task)
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield replace(future.result(), task=futures[future])
            except Exception as error:
                yield failure(futures[future], error)


def _absolute(task: Task) -> Task:
    """Workers share the file system, but not the working directory."""
    source = task.input if is_remote(task.input) else os.path.abspath(task.input)
    return task._replace(input=source, output=task.output and os.path.abspath(task.output))
