"""Rules that convert units, add offsets, read positions, fill gaps from a second variable, and line up times."""

import numpy as np

from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.derivations.rule import DerivationRule

_EPOCH = {"year": 1970, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0, "microsecond": 0}
_LARGEST_PACKED_ANGLE = 18000
# Sea-Bird's bad flag, -9.99e-29, is smaller than this, and no measured angle but 0 is.
_TINY_DEGREES = 1e-20
_FILLS_WITHIN_RANGE = (-9, -9.9, -9.99)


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


def unpack_degrees_and_minutes(values: Array, other: Array, limit: float, other_limit: float) -> Array:
    """Convert DDMM.mmm to degrees, in the fixes that cannot be in degrees already.

    Parameters
    ----------
    values, other : ndarray
        The latitude and the longitude of each fix, or the reverse.
    limit, other_limit : float
        The largest magnitude that each can have in degrees.
    """
    values = values.astype(float)
    with np.errstate(invalid="ignore"):
        degrees, minutes = np.divmod(abs(values), 100)
        is_other_packed = (abs(other) > other_limit) & (abs(other) <= _LARGEST_PACKED_ANGLE) & (abs(other) % 100 < 60)
    unpacked = np.where(minutes < 60, np.copysign(degrees + minutes / 60, values), np.nan)
    return np.where((abs(values) > limit) | is_other_packed, unpacked, values)


def is_placeholder_fix(latitude: Array, longitude: Array) -> Array:
    """Where a position is one that is written for want of a fix: 0°N 0°E, a pole, or a fill value such as -9 twice."""
    is_zero = abs(latitude) < _TINY_DEGREES
    is_at_origin = is_zero & ((latitude != 0) | (abs(longitude) < _TINY_DEGREES))
    is_fill = (latitude == longitude) & np.isin(latitude.astype("f4"), np.array(_FILLS_WITHIN_RANGE, "f4"))
    return np.asarray(is_at_origin | is_fill | (abs(latitude) == 90))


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
    new_times = np.atleast_1d(new_times)
    is_known = np.isfinite(values + times).ravel()
    known_times, known_values = times.ravel()[is_known], values.ravel()[is_known]
    if not known_times.size:
        return np.full(new_times.shape[:-1], np.nan)
    order = np.argsort(known_times)
    return np.interp(new_times[..., 0], known_times[order], known_values[order], left=np.nan, right=np.nan)


RULES = {
    "at_times": DerivationRule(interpolate_in_time, reduces=True),
    "degrees_and_minutes": DerivationRule(unpack_degrees_and_minutes),
    "placeholder_fix": DerivationRule(is_placeholder_fix, "bool"),
    "first_within": DerivationRule(first_if_in_range, "common"),
    "scaled": DerivationRule(scale),
    "seconds": DerivationRule(to_seconds),
    "sum": DerivationRule(add),
}
