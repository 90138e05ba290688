"""Runs jobs in worker processes, even if there is only one job.

A damaged file can crash the NetCDF library, and netCDF4 swallows an interrupt that comes during a read. So the
process that prints and receives signals opens no file itself. concurrent.futures is of no use here, as one crash
would fail all its tasks.
"""

import contextlib
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import types
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, wait

from xgravdepth.archive import progress, tuning
from xgravdepth.archive.job import clear_after, process
from xgravdepth.archive.outcomes import JobRecord, Json, Request
from xgravdepth.archive.progress import ProgressUpdate
from xgravdepth.archive.tasks import FileTask
from xgravdepth.cf.custom_criteria import CustomCriteria, get_custom_criteria, set_custom_criteria
from xgravdepth.errors import GravDepthError

_POLL_SECONDS = 0.2
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SIGKILL = 9  # The signal module has no name for it on Windows.
_MAIN_MODULE_LOCK = threading.Lock()


def run(
    tasks: Sequence[FileTask], request: Request, jobs: int, fork: bool, watch: Callable[[ProgressUpdate | None], None]
) -> Iterator[JobRecord]:
    """Yield the record of each task, in their order, from up to `jobs` processes. `batch.run` has the parameters."""
    with contextlib.closing(_WorkerPool(tasks, request, jobs, fork)) as pool:
        for index in range(len(tasks)):
            while index not in pool.finished:
                pool.assign_tasks()
                update = pool.receive()
                if len(tasks) > 1:  # The progress of a batch is the number of inputs that are done.
                    update = ProgressUpdate(phase="", done=index + len(pool.finished), total=len(tasks))
                watch(update)
            yield pool.finished.pop(index)


class _WorkerPool:
    """Hands tasks to worker processes, which it starts on demand and replaces if they die."""

    def __init__(self, tasks: Sequence[FileTask], request: Request, size: int, fork: bool) -> None:
        self.finished: dict[int, JobRecord] = {}
        """The records that have come in, by the index of their task."""
        self._waiting = deque(enumerate(tasks))
        self._request = request
        self._size = size
        self._fork = fork
        self._workers: list[_Worker] = []
        self._busy: dict[_Worker, tuple[int, FileTask]] = {}

    def assign_tasks(self) -> None:
        """Start waiting tasks until the pool is fully occupied."""
        while self._waiting and len(self._busy) < self._size:
            worker = self._idle_worker()
            index, task = self._waiting.popleft()
            self._busy[worker] = index, task
            worker.send(task)

    def _idle_worker(self) -> "_Worker":
        for worker in self._workers:
            if worker not in self._busy:
                return worker
        self._workers.append(_Worker(self._request, self._fork))
        return self._workers[-1]

    def receive(self) -> ProgressUpdate | None:
        """Wait briefly for messages. Put the records into `finished`, and return the last progress update, if any."""
        readable = wait([worker.pipe for worker in self._busy], _POLL_SECONDS)
        update = None
        for worker, (index, task) in list(self._busy.items()):
            if worker.pipe not in readable:
                continue
            try:
                message = worker.pipe.recv()
            except (EOFError, OSError):
                self.finished[index] = JobRecord(task).failed(worker.cause_of_death())
                self._remove(worker)
                continue
            if isinstance(message, JobRecord):
                self.finished[index] = message
                del self._busy[worker]
            else:
                update = message
        return update

    def _remove(self, worker: "_Worker") -> None:
        """Stop a worker, and delete what its unfinished task had written."""
        self._workers.remove(worker)
        worker.stop()
        if worker in self._busy:
            _, task = self._busy.pop(worker)
            clear_after(task, self._request)

    def close(self) -> None:
        """Stop all workers."""
        for worker in self._workers:  # All at once, so that none works on while another is cleaned up.
            worker.process.kill()
        for worker in list(self._workers):
            self._remove(worker)


class _Worker:
    """A process that receives tasks through a pipe, and sends back progress updates and a record for each.

    It is stopped by a kill, which no library can ignore. Every write is designed to survive one.
    """

    def __init__(self, request: Request, fork: bool) -> None:
        # The parent owns the worker's temporary folder, so that it can delete it after a kill.
        self._temp_folder = None
        with contextlib.suppress(OSError):  # Most inputs need none.
            self._temp_folder = tempfile.mkdtemp(prefix="xgravdepth-")
        self.pipe, child_pipe = multiprocessing.Pipe()
        # What the user's program has configured, such as credentials, would not reach a new interpreter.
        fsspec_config = sys.modules["fsspec"].config.conf if "fsspec" in sys.modules else {}
        context = multiprocessing.get_context("fork") if fork else multiprocessing.get_context("spawn")
        arguments = (child_pipe, request, self._temp_folder, os.getpid(), fsspec_config, get_custom_criteria())
        self.process = context.Process(target=_worker_main, args=arguments)
        with child_pipe, _without_main_script(), _stop_signals_blocked():
            self.process.start()

    def send(self, task: FileTask) -> None:
        with contextlib.suppress(OSError):  # A dead worker is noticed when its answer is read.
            self.pipe.send(task)

    def cause_of_death(self) -> GravDepthError:
        """Explain to the user why the process ended, from its exit code."""
        self.process.join(1)
        code = self.process.exitcode or 0  # Negative for a signal.
        how = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        if -code in (_SIGKILL, signal.SIGTERM):
            return GravDepthError(
                f"The worker died on this input ({how}), as happens when memory runs out. Run again with `jobs=1`."
            )
        return GravDepthError(
            f"The worker died on this input ({how}), as the NetCDF library does on some damaged files. "
            "Fetch it again, or rewrite it with nccopy."
        )

    def stop(self) -> None:
        """Kill the process, and delete its temporary folder."""
        self.process.kill()
        self.process.join()
        self.pipe.close()
        if self._temp_folder:
            shutil.rmtree(self._temp_folder, ignore_errors=True)


@contextlib.contextmanager
def _without_main_script() -> Iterator[None]:
    """Hide the user's script from multiprocessing while a process starts.

    A spawned process would import that script, and so run it again unless it has a main guard.
    """
    with _MAIN_MODULE_LOCK:
        main = sys.modules["__main__"]
        sys.modules["__main__"] = types.ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


@contextlib.contextmanager
def _stop_signals_blocked() -> Iterator[None]:
    """Block Ctrl-C and SIGTERM, so that a new process does not get them before it has set its own handlers."""
    if sys.platform == "win32":
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _worker_main(
    pipe: Connection,
    request: Request,
    temp_folder: str | None,
    parent_pid: int,
    fsspec_config: Json,
    custom_criteria: CustomCriteria,
) -> None:
    """Set up a worker process, and then process the tasks that arrive until the pipe closes."""
    tuning.tune_worker()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which then kills the workers.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
        threading.Thread(target=_exit_with_parent, args=(parent_pid, temp_folder), daemon=True).start()
    if fsspec_config:
        import fsspec

        fsspec.config.conf.update(fsspec_config)
    set_custom_criteria(custom_criteria)
    tempfile.tempdir = temp_folder
    progress.listen(pipe.send)
    with contextlib.suppress(EOFError, OSError):
        while True:
            task = pipe.recv()
            pipe.send(process(task, request))


def _exit_with_parent(parent_pid: int, temp_folder: str | None) -> None:
    """Wait until the parent has died, and then end this process, which nothing else would stop."""
    while os.getppid() == parent_pid:
        time.sleep(_POLL_SECONDS)
    if temp_folder:
        shutil.rmtree(temp_folder, ignore_errors=True)
    os._exit(1)
