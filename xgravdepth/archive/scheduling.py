"""A Dask scheduler that computes the blocks of one input on threads, in the order in which they lie in the file.

Dask's threaded scheduler takes no priorities, hence this one. `ordering` says why the order matters.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, TypeAlias

import dask.core
from dask.system import CPU_COUNT
from dask.task_spec import GraphNode
from dask.typing import Key

from xgravdepth.archive import ordering, progress

NestedKeys: TypeAlias = "Key | list[NestedKeys]"

THREADS = min(CPU_COUNT, 8)
"""Each thread holds blocks of its own, and more than eight would mostly wait for Python's global lock."""


def compute_in_file_order(graph: Any, keys: NestedKeys, **unused: object) -> object:
    """Compute keys of a Dask graph on threads. This is a ``get`` function, for Dask's ``scheduler`` setting.

    The threads have ended when it returns or raises, so none outlives an open file or is lost in a fork.

    Parameters
    ----------
    graph
        A mapping of keys to tasks, or an object whose ``__dask_graph__`` method returns one.
    keys
        A key, or nested lists of keys.
    **unused
        Dask passes on the keywords of ``compute``.

    Returns
    -------
    object
        The results, nested as `keys` is.
    """
    tasks = dict(graph if isinstance(graph, Mapping) else graph.__dask_graph__())
    computation = _Computation(tasks, requested=set(_flatten(keys)))
    computation.run(threads=THREADS)
    return _nest(keys, computation.results)


LOCAL_DASK_CONFIG = {
    "scheduler": compute_in_file_order,
    # Left to choose a method, Dask imports `distributed`, which is slow.
    "array.rechunk.method": "tasks",
    # The checks take a sample of a block. Fused with the read, it would read only a part of each of the file's chunks,
    # which would then be kept for a remainder that nothing reads.
    "optimization.fuse.active": False,
}
"""Dask's settings for a job that runs in this process, and not on a cluster."""


class _Computation:
    """One run of a graph. Only the calling thread touches this state; the pool's threads just execute tasks."""

    def __init__(self, tasks: dict[Key, Any], requested: set[Key]) -> None:
        self.results: dict[Key, object] = {}
        """The results that were requested, or that an unfinished task needs."""
        self._tasks = tasks
        self._requested = requested
        self._dependencies = _dependencies_of(tasks, requested)
        self._unfinished_dependencies = {key: len(sources) for key, sources in self._dependencies.items()}
        self._unfinished_dependents: defaultdict[Key, set[Key]] = defaultdict(set)
        for key, sources in self._dependencies.items():
            for source in sources:
                self._unfinished_dependents[source].add(key)

        priorities = ordering.priorities(self._dependencies)
        self._keys = sorted(priorities, key=priorities.__getitem__)
        self._positions = {key: position for position, key in enumerate(self._keys)}
        self._ready = [position for position, key in enumerate(self._keys) if not self._dependencies[key]]
        """A heap of positions in `_keys`."""
        self._running: dict[Future[object], Key] = {}
        self._finished_count = 0

    def run(self, threads: int) -> None:
        """Execute all tasks. After an error no further task starts, and it is raised once the running ones end."""
        with ThreadPoolExecutor(threads) as pool:
            while self._ready or self._running:
                while self._ready and len(self._running) < threads:
                    self._start_next(pool)
                self._collect_finished()
                progress.report("computing", self._finished_count, len(self._keys))

    def _start_next(self, pool: ThreadPoolExecutor) -> None:
        key = self._keys[heapq.heappop(self._ready)]
        inputs = {source: self.results[source] for source in self._dependencies[key]}
        self._running[pool.submit(_execute, key, self._tasks[key], inputs)] = key

    def _collect_finished(self) -> None:
        """Wait for a task to end, keep its result, and release the inputs that nothing else needs."""
        for future in wait(self._running, return_when=FIRST_COMPLETED).done:
            key = self._running.pop(future)
            self.results[key] = future.result()
            self._finished_count += 1
            for dependent in self._unfinished_dependents[key]:
                self._unfinished_dependencies[dependent] -= 1
                if self._unfinished_dependencies[dependent] == 0:
                    heapq.heappush(self._ready, self._positions[dependent])
            for source in self._dependencies[key]:
                self._unfinished_dependents[source].remove(key)
                if not self._unfinished_dependents[source] and source not in self._requested:
                    del self.results[source]


def _dependencies_of(tasks: dict[Key, Any], requested: set[Key]) -> dict[Key, set[Key]]:
    """Find the direct dependencies of the requested tasks, and of all the tasks that these need."""
    dependencies: dict[Key, set[Key]] = {}
    stack = list(requested)
    while stack:
        key = stack.pop()
        if key not in dependencies:
            dependencies[key] = dask.core.get_dependencies(tasks, key)
            stack += dependencies[key]
    return dependencies


def _execute(key: Key, task: object, inputs: dict[Key, object]) -> object:
    """Execute one task, given the results of its dependencies."""
    if isinstance(task, GraphNode):
        return task(inputs)
    # Graphs may also hold plain values, and tasks written as tuples: (function, *arguments).
    return dask.core.get({key: task}, [key], cache=inputs)[0]


def _flatten(keys: NestedKeys) -> Iterator[Key]:
    if isinstance(keys, list):
        for item in keys:
            yield from _flatten(item)
    else:
        yield keys


def _nest(keys: NestedKeys, results: Mapping[Key, object]) -> object:
    if isinstance(keys, list):
        return [_nest(item, results) for item in keys]
    return results[keys]
