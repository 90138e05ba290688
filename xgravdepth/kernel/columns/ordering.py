"""Sorts and searches the samples of one cast, inside the compiled column loops."""

import numpy as np

from xgravdepth.kernel.arrays import Floats, Indices
from xgravdepth.kernel.jit.compiler import formula, subroutine

# How many knots `find_interval` compares with its target at once.
_SEARCH_BLOCK = 16


@formula
def is_valid(x: float) -> bool:
    """Whether `x` is neither NaN nor a huge fill value, such as an undeclared 1e20."""
    return abs(x) < 9e19


@formula
def longest_cast(starts: Indices) -> int:
    """Return the number of samples in the longest cast."""
    most = 0
    for c in range(starts.size - 1):
        most = max(most, starts[c + 1] - starts[c])
    return most


@formula
def length_if_increasing(x: Floats) -> int:
    """Count the valid values if they increase strictly and only padding follows them. Otherwise return −1.

    Most casts pass this test, and so need no sorting.
    """
    n = rises = 0
    for i in range(x.size):
        n += is_valid(x[i])
    for i in range(n - 1):
        rises += x[i] < x[i + 1]
    return n if n == 0 or (rises == n - 1 and is_valid(x[0]) and is_valid(x[n - 1])) else -1


@formula
def length_if_unbroken(x: Floats) -> int:
    """Count the valid values if only padding follows them, with no gap in between. Otherwise return −1."""
    n = leading = 0
    for i in range(x.size):
        n += is_valid(x[i])
    for i in range(n):
        leading += is_valid(x[i])
    return n if leading == n else -1


@formula
def find_valid(x: Floats, order: Indices) -> int:
    """Write the indices of the valid values of `x` to the start of `order`, and return their number."""
    n = 0
    for i in range(x.size):
        order[n] = i
        n += is_valid(x[i])
    return n


@subroutine
def argsort_valid(x: Floats, order: Indices, scratch: Indices) -> int:
    """Write the indices of the valid values to `order`, by increasing `x`, and return their number.

    It is a stable merge sort, which is quick on a cast that is nearly in order. `scratch` is at least as long as `x`.
    """
    n, falls = find_valid(x, order), 0
    for i in range(n - 1):
        falls += x[order[i]] > x[order[i + 1]]
    # A cast that strictly decreases, such as an upcast, needs only reversing.
    if falls == n - 1:
        for i in range(n // 2):
            order[i], order[n - 1 - i] = order[n - 1 - i], order[i]
    elif falls:
        width = 1
        while width < n:
            for middle in range(width, n, 2 * width):
                _merge(x, order, scratch, middle - width, middle, min(middle + width, n))
            width *= 2
    return n


@formula
def _merge(x: Floats, order: Indices, scratch: Indices, start: int, middle: int, stop: int) -> None:
    """Merge the sorted runs `order[start:middle]` and `order[middle:stop]` in place."""
    if x[order[middle - 1]] <= x[order[middle]]:
        return
    for i in range(start, middle):
        scratch[i] = order[i]
    left, right = start, middle
    while left < middle:
        if right < stop and x[order[right]] < x[scratch[left]]:
            order[left + right - middle] = order[right]
            right += 1
        else:
            order[left + right - middle] = scratch[left]
            left += 1


@subroutine
def average_repeats(x: Floats, y: Floats, order: Indices, merged: Floats) -> int:
    """Write to `merged` the mean of `y` at each distinct `x`, and return the number of distinct `x`.

    `order` lists the samples by increasing `x`. Where none of the samples at an `x` has a valid `y`, the mean is NaN.
    """
    k, repeats, last = -1, 0, np.nan
    for i in order:
        if x[i] != last:
            k, repeats, last = k + 1, 0, x[i]
            merged[k] = np.nan
        if is_valid(y[i]):
            repeats += 1
            merged[k] = y[i] if repeats == 1 else merged[k] + (y[i] - merged[k]) / repeats
    return k + 1


@formula
def find_interval(x: Floats, n: int, target: float, guess: int) -> int:
    """Return the last `k` below `n` with `x[k] <= target`, or 0 if there is none. `x` must increase.

    The search starts from `guess`, so it is quick if that is the answer or lies shortly before it.
    """
    k = guess if x[guess] <= target else 0
    # Counting leaves the processor no branch to guess wrong, which makes it faster than bisection.
    while k + _SEARCH_BLOCK < n:
        ahead, passed = x[k + 1 :], 0
        for step in range(_SEARCH_BLOCK):
            passed += ahead[step] <= target
        k += passed
        if passed < _SEARCH_BLOCK:
            return k
    while k + 1 < n and x[k + 1] <= target:
        k += 1
    return k
