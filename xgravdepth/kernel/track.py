"""Fills the gaps in a platform's track."""

import numpy as np

from xgravdepth.kernel.columns import Floats, Indices


def fill_gaps(latitude: Floats, time: Floats, track: Indices) -> Floats:
    """Interpolate along the last axis, within each `track`, and hold the first and last fix.

    Samples are placed by `time`, and by their position in the array where that is missing.
    """
    latitude, time, track = np.broadcast_arrays(latitude, time, track)
    filled = np.where(abs(latitude) <= 90, latitude, np.nan).astype(float)
    for row in np.ndindex(filled.shape[:-1]):
        order = np.argsort(track[row], kind="stable")
        for samples in np.split(order, np.flatnonzero(np.diff(track[row][order])) + 1):
            filled[row][samples] = _fill(filled[row][samples], time[row][samples])
    return filled


def _fill(latitude: Floats, time: Floats) -> Floats:
    known = np.isfinite(latitude)
    if not known.any():
        return latitude
    position = np.arange(latitude.size)
    estimate = np.interp(position, position[known], latitude[known])
    timed = np.isfinite(time)
    if (fixes := known & timed).any():
        order = np.argsort(time[fixes], kind="stable")
        estimate[timed] = np.interp(time[timed], time[fixes][order], latitude[fixes][order])
    return np.where(known, latitude, estimate)
