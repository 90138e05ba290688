"""Puts one cast's samples in order, and searches them, inside the compiled column loops."""

import numpy as np
from numpy.typing import NDArray

from xgravdepth.kernel.jit.compiler import formula, subroutine

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

_STRIDE = 16


@formula
def is_value(x: float) -> bool:
    """Not NaN, and not one of the huge fill values that files leave undeclared."""
    return abs(x) < 9e19


@formula
def longest(starts: Indices) -> int:
    most = 0
    for c in range(starts.size - 1):
        most = max(most, starts[c + 1] - starts[c])
    return most


@formula
def tidy_length(x: Floats) -> int:
    """The number of values if they rise strictly and only padding follows, as in most casts. Otherwise −1."""
    n = rises = 0
    for i in range(x.size):
        n += is_value(x[i])
    for i in range(n - 1):
        rises += x[i] < x[i + 1]
    return n if n == 0 or (rises == n - 1 and is_value(x[0]) and is_value(x[n - 1])) else -1


@formula
def find_values(x: Floats, order: Indices) -> int:
    """List in `order` where `x` has a value, and count those places."""
    n = 0
    for i in range(x.size):
        order[n] = i
        n += is_value(x[i])
    return n


@subroutine
def sort_values(x: Floats, order: Indices, spare: Indices) -> int:
    """Like `find_values`, by rising `x`. A stable merge sort, which is quick on a cast that is nearly in order."""
    n, falls = find_values(x, order), 0
    for i in range(n - 1):
        falls += x[order[i]] > x[order[i + 1]]
    if falls == n - 1:
        for i in range(n // 2):
            order[i], order[n - 1 - i] = order[n - 1 - i], order[i]
    elif falls:
        width = 1
        while width < n:
            for middle in range(width, n, 2 * width):
                _merge(x, order, spare, middle - width, middle, min(middle + width, n))
            width *= 2
    return n


@formula
def _merge(x: Floats, order: Indices, spare: Indices, start: int, middle: int, stop: int) -> None:
    if x[order[middle - 1]] <= x[order[middle]]:
        return
    for i in range(start, middle):
        spare[i] = order[i]
    left, right = start, middle
    while left < middle:
        if right < stop and x[order[right]] < x[spare[left]]:
            order[left + right - middle] = order[right]
            right += 1
        else:
            order[left + right - middle] = spare[left]
            left += 1


@subroutine
def merge_repeats(x: Floats, y: Floats, order: Indices, merged: Floats) -> int:
    """`y` at each distinct `x` along `order`: the mean of its values there, or NaN. Returns how many."""
    k, repeats, last = -1, 0, np.nan
    for i in order:
        if x[i] != last:
            k, repeats, last = k + 1, 0, x[i]
            merged[k] = np.nan
        if is_value(y[i]):
            repeats += 1
            merged[k] = y[i] if repeats == 1 else merged[k] + (y[i] - merged[k]) / repeats
    return k + 1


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
