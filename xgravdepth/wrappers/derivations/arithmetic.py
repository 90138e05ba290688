"""Rules that convert units, add offsets, fill gaps from a second variable, and line up times."""

import numpy as np

from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.derivations.rule import DerivationRule

_EPOCH = {"year": 1970, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0, "microsecond": 0}


def scale(values: Array, factor: float, offset: float) -> Array:
    """Convert units, as `values * factor + offset` in float64."""
    return values.astype(float) * factor + offset


def add(first: Array, second: Array) -> Array:
    """The sum of two arrays, in float64."""
    return np.add(first, second, dtype=float)


def first_if_in_range(first: Array, fallback: Array, low: float, high: float) -> Array:
    """`first` where it lies from `low` to `high`, and `fallback` elsewhere.

    A gap in the latitude of a glider's samples is filled so with that of their profile.
    """
    return np.where((first >= low) & (first <= high), first, fallback)


def to_seconds(time: Array) -> Array:
    """Convert durations to seconds, and dates to seconds since 1970 in their own calendar.

    `time` holds datetime64, timedelta64 or cftime values. A missing one gives NaN.
    """
    if time.dtype.kind in "mM":
        return (time - np.zeros((), time.dtype)) / np.timedelta64(1, "s")
    seconds = np.full(time.size, np.nan)
    for index, date in enumerate(time.flat):
        if hasattr(date, "year"):
            seconds[index] = (date - date.replace(**_EPOCH)).total_seconds()
    return seconds.reshape(time.shape)


def interpolate_in_time(values: Array, times: Array, new_times: Array) -> Array:
    """Interpolate a series linearly onto other times, with NaN beyond its ends.

    Parameters
    ----------
    values, times : ndarray
        One series along the last axis, such as a barometer's readings, in any order and with gaps.
    new_times : ndarray
        The times of the samples, in the same units. Its last axis only stands in for that of the series.
    """
    is_known = np.isfinite(values + times).ravel()
    known_times, known_values = times.ravel()[is_known], values.ravel()[is_known]
    if not known_times.size:
        return np.full(new_times.shape[:-1], np.nan)
    order = np.argsort(known_times)
    return np.interp(new_times[..., 0], known_times[order], known_values[order], left=np.nan, right=np.nan)


RULES = {
    "at_times": DerivationRule(interpolate_in_time, reduces=True),
    "first_within": DerivationRule(first_if_in_range, "common"),
    "scaled": DerivationRule(scale),
    "seconds": DerivationRule(to_seconds),
    "sum": DerivationRule(add),
}
