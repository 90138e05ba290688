"""Lays casts end to end for the compiled column loops, and puts one cast's samples in order."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xgravdepth.kernel.compiler import allocating, formula
from xgravdepth.kernel.threads import in_parts

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_STRIDE = 16


@dataclass(frozen=True)
class Layout:
    """Cast `c` is `flat[starts[c]:starts[c + 1]]`."""

    shape: tuple[int, ...]
    starts: Indices
    casts_shape: tuple[int, ...]
    order: Indices | None = None

    @classmethod
    def of(cls, *arrays: ArrayLike, cast: ArrayLike | None = None, count: int = 0) -> "Layout":
        """Casts run along the last axis. If it is ragged, `cast` gives each sample's, from 0 to `count` − 1."""
        shape = np.broadcast_shapes(*map(np.shape, arrays))
        rows = int(np.prod(shape[:-1]))
        if cast is None:
            return cls(shape, np.arange(rows + 1, dtype=np.int64) * shape[-1], shape[:-1])
        owner = np.ravel(cast)
        order = np.argsort(owner, kind="stable")[np.count_nonzero(owner < 0) :]
        sizes = np.tile(np.bincount(owner[order], minlength=count), rows)
        return cls(shape, np.cumsum([0, *sizes], dtype=np.int64), (*shape[:-1], count), order)

    def flatten(self, values: ArrayLike) -> Floats:
        spread = np.broadcast_to(values, self.shape)
        flat = np.ascontiguousarray(spread if self.order is None else spread[..., self.order], float).ravel()
        flat.flags.writeable = False  # numba compiles again for each mixture of writable and read-only.
        return flat

    def restore(self, flat: Floats) -> Floats:
        if self.order is None:
            return flat.reshape(self.shape)
        values = np.full(self.shape, np.nan)
        values[..., self.order] = flat.reshape(*self.shape[:-1], self.order.size)
        return values

    def share(self, work: Callable[[slice, Indices], None], cost: float) -> None:
        """Call `work` on runs of casts and their starts. `cost` is that of one sample, in conversions."""
        casts = self.starts.size - 1
        in_parts(lambda a, b: work(slice(a, b), self.starts[a : b + 1]), casts, cost * self.starts[-1] / max(casts, 1))

    @property
    def longest(self) -> int:
        return int(np.diff(self.starts).max(initial=0))


@formula
def is_value(x: float) -> bool:
    """Not NaN, and not one of the huge fill values that files leave undeclared."""
    return abs(x) < 9e19


@formula
def gather(x: Floats, a: Floats, b: Floats, into: Floats) -> int:
    """Copy the complete samples to the three rows of `into` by rising `x`, and count them.

    Samples at one `x` become their mean.
    """
    n, rising = 0, True
    for i in range(x.size):
        into[0, i], into[1, i], into[2, i] = x[i], a[i], b[i]
        n += is_value(x[i] + a[i] + b[i])
    if n < x.size:
        n = 0
        for i in range(x.size):
            into[0, n], into[1, n], into[2, n] = x[i], a[i], b[i]
            n += is_value(x[i] + a[i] + b[i])
    for i in range(1, n):
        rising &= into[0, i] > into[0, i - 1]
    return n if rising else _sort(into, n)


@allocating
def _sort(rows: Any, n: int) -> int:
    falling = True
    for i in range(1, n):
        falling &= rows[0, i] < rows[0, i - 1]
    if falling:
        for row in range(3):
            for i in range(n // 2):
                rows[row, i], rows[row, n - 1 - i] = rows[row, n - 1 - i], rows[row, i]
        return n

    order = np.argsort(rows[0, :n], kind="mergesort")
    unsorted = rows[:, :n].copy()
    kept, repeats = 0, 1
    for i in order:
        if kept and unsorted[0, i] == rows[0, kept - 1]:
            repeats += 1
            for row in range(1, 3):
                rows[row, kept - 1] += (unsorted[row, i] - rows[row, kept - 1]) / repeats
        else:
            for row in range(3):
                rows[row, kept] = unsorted[row, i]
            kept, repeats = kept + 1, 1
    return kept


@formula
def interval_of(x: Floats, n: int, target: float, guess: int) -> int:
    """The last `k` below `n` with `x[k] <= target`, or else 0. Quick when `guess` is that or just before it."""
    k = guess if x[guess] <= target else 0
    # Counting leaves the processor no branch to guess wrong, which makes it faster than bisection.
    while k + _STRIDE < n:
        ahead, passed = x[k + 1 :], 0
        for step in range(_STRIDE):
            passed += ahead[step] <= target
        k += passed
        if passed < _STRIDE:
            return k
    while k + 1 < n and x[k + 1] <= target:
        k += 1
    return k
