"""Shares the work on one large array among a few threads.

Each value or cast is computed on its own, so the result does not depend on the number of threads.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

from xgravdepth.kernel.arrays import Array

# A thread is started only for at least this much work, counted in conversions from pressure to depth.
_MIN_COST_PER_THREAD = 2_000_000
# With more threads, memory bandwidth is the limit.
_MAX_THREADS = 4
# The number of values in a piece that fits in the processor's cache.
_PIECE_SIZE = 1 << 17

Result = TypeVar("Result")


def run_in_threads(work: Callable[[int, int], None], size: int, cost: float = 1) -> None:
    """Split `range(size)` among threads if that pays, and otherwise do it all in the calling thread.

    Parameters
    ----------
    work : callable
        Called as `work(start, stop)`, once in each thread.
    size : int
        The number of items.
    cost : float
        The work for one item, in conversions from pressure to depth.
    """
    count = _thread_count(size, cost)
    if count < 2:
        work(0, size)
        return
    with ThreadPoolExecutor(count) as pool:
        ranges = pairwise(size * part // count for part in range(count + 1))
        for future in [pool.submit(work, start, stop) for start, stop in ranges]:
            future.result()


def map_pieces(work: Callable[[Array], Result], values: Array) -> list[Result]:
    """Apply `work` to small flat pieces of an array, and list the results in no particular order.

    A piece fits in the processor's cache, so a reduction that makes several passes reads memory only once.
    """
    flat = values.ravel("K")
    results: list[Result] = []

    def process(start: int, stop: int) -> None:
        results.extend([work(flat[i : min(i + _PIECE_SIZE, stop)]) for i in range(start, stop, _PIECE_SIZE)])

    run_in_threads(process, flat.size, cost=2)
    return results


def _thread_count(size: int, cost: float) -> int:
    """Choose how many threads to use for `size` items of this cost."""
    count = min(int(size * cost / _MIN_COST_PER_THREAD), size, _MAX_THREADS)
    # Off the main thread the caller, usually Dask, has shared out the cores already.
    if count < 2 or threading.current_thread() is not threading.main_thread():
        return 1
    return min(count, _available_cores())


def _available_cores() -> int:
    """Count the cores that this process may use, within the limits that the environment sets."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (os.environ.get(key, "") for key in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"))
    return min([available, *(int(limit) for limit in limits if limit.isdecimal())])
