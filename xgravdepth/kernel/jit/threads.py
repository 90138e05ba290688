"""Shares one large array among a few threads. Each value or cast is computed alone, so the bits do not change."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

from xgravdepth.kernel.arrays import Array

_LEAST_PER_THREAD = 2_000_000
# Memory, not arithmetic, limits more than these.
_MOST_THREADS = 4
_PIECE = 1 << 17
Result = TypeVar("Result")


def in_parts(work: Callable[[int, int], None], size: int, cost: float = 1) -> None:
    """Call `work(start, stop)` on ranges that cover `size` items, each as costly as `cost` conversions."""
    count = min(int(size * cost / _LEAST_PER_THREAD), size, _MOST_THREADS)
    # Off the main thread the caller, as a rule Dask, has shared out the cores already.
    if count < 2 or threading.current_thread() is not threading.main_thread() or (count := min(count, _cores())) < 2:
        work(0, size)
        return
    with ThreadPoolExecutor(count) as pool:
        ranges = pairwise(size * part // count for part in range(count + 1))
        for future in [pool.submit(work, start, stop) for start, stop in ranges]:
            future.result()


def of_pieces(work: Callable[[Array], Result], values: Array) -> list[Result]:
    """What `work` makes of flat pieces so small that all but its first pass stay in the cache, in no order."""
    flat, results = values.ravel("K"), []

    def each(start: int, stop: int) -> None:
        results.extend([work(flat[i : min(i + _PIECE, stop)]) for i in range(start, stop, _PIECE)])

    in_parts(each, flat.size)
    return results


def _cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (os.environ.get(key, "") for key in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"))
    return min([available, *(int(limit) for limit in limits if limit.isdecimal())])
