"""Settings that make a worker process faster. They are applied only there, so the user's program is not affected."""

import contextlib
import ctypes
import gc
import sys

# Importing Dask and numba creates many long-lived objects, which the default threshold would scan again and again.
_ALLOCATIONS_PER_COLLECTION = 20_000
# The parameter numbers of glibc's mallopt(3).
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8
_MEBIBYTE = 1 << 20


def tune_worker() -> None:
    """Make garbage collection rarer, and let the allocator reuse the memory of one block for the next."""
    gc.freeze()  # After a fork, a collection would make the system copy every inherited page.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    if sys.platform == "linux":
        # By default glibc returns each freed block to the system, and the next block pays for it in page faults.
        with contextlib.suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 32 * _MEBIBYTE)
            mallopt(_M_TRIM_THRESHOLD, 64 * _MEBIBYTE)
            # It also gives each thread a heap of its own, whose free room is of no use to the others.
            mallopt(_M_ARENA_MAX, 1)
