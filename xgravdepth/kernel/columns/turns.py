"""Finds where a track turns, in loops that run both compiled and as plain Python.

`z` is depth in metres or pressure in dbar, in order of time. A leg is a run in one direction, 1 for down and −1 for
up. It ends at its extreme, once the track has come back from there by more than a threshold, the hysteresis, so that
noise and a ship's heave make no turns. A soak is the shallow dip in which a CTD settles before its cast.
"""

import numpy as np

from xgravdepth.kernel.arrays import Floats, Indices, Numbers
from xgravdepth.kernel.columns.ordering import is_valid
from xgravdepth.kernel.jit.compiler import Real, formula, subroutine

# A reversal is a turn if it exceeds this fraction of the typical leg.
_TURN_FRACTION = 0.25
# The limits of that threshold, in metres or dbar. The least lies above noise, and the greatest between a CTD's soak
# and a glider's shallow dives.
_MIN_TURN, _MAX_TURN = 2.0, 15.0
# The one dip before a lone cast is a soak if it is no deeper than this, and at most this fraction of the cast.
_MAX_SOAK_DEPTH, _MAX_SOAK_FRACTION = 30.0, 0.1
# A lone cast has at most this many legs: down and up for the soak, and again for the cast.
_LONE_CAST_LEGS = 4
# A leg needs this many steps in its direction to count as a reversal. Bottles listed in any order make shorter runs.
_MIN_LEG_STEPS = 4


@formula
def _as_float64(value: Real) -> Real:
    """Convert to float64. Under numba, `float` would leave a float32 as it is."""
    return np.float64(value)


@subroutine
def _extent(z: Numbers) -> float:
    """Return the range of the valid values, or −inf if there are none."""
    least, most = np.inf, -np.inf
    for value in z:
        if is_valid(value):
            least, most = min(least, _as_float64(value)), max(most, _as_float64(value))
    return most - least


@subroutine
def _hysteresis(span: float) -> float:
    """Return how far a track must come back to have turned, if its legs cover `span`."""
    return min(max(_TURN_FRACTION * span, _MIN_TURN), _MAX_TURN)


@subroutine
def _span(z: Numbers, start: int, end: int) -> float:
    """Return the vertical distance between two samples."""
    return abs(_as_float64(z[end]) - _as_float64(z[start]))


@subroutine
def _first_leg(z: Numbers, hysteresis: float) -> tuple[int, int]:
    """Return the sample at which the first leg starts, and its direction, which is 0 if there is no leg."""
    top = bottom = -1
    for i in range(z.size):
        if is_valid(z[i]):
            top = i if top < 0 or z[i] <= z[top] else top
            bottom = i if bottom < 0 or z[i] >= z[bottom] else bottom
            if _span(z, top, bottom) > hysteresis:
                return (top, 1) if top < bottom else (bottom, -1)
    return 0, 0


@subroutine
def _leg_end(z: Numbers, start: int, direction: int, hysteresis: float) -> tuple[int, int]:
    """Return the sample at which a leg ends, and the direction of the next leg, which is 0 if there is none."""
    end, furthest = start, direction * _as_float64(z[start])
    for i in range(start + 1, z.size):
        if is_valid(z[i]):
            reach = direction * _as_float64(z[i])
            if reach > furthest:
                end, furthest = i, reach
            elif furthest - reach > hysteresis:
                return end, -direction
    return end, 0


@subroutine
def _typical_hysteresis(z: Numbers) -> tuple[float, int]:
    """Return the hysteresis that suits the typical leg, and the number of legs in a first pass over the track.

    The typical span is a mean weighted by the spans themselves, so that many small wiggles count for little.
    """
    hysteresis, total, squares, count = _hysteresis(_extent(z)), 0.0, 0.0, 0
    start, direction = _first_leg(z, hysteresis)
    while direction:
        end, direction = _leg_end(z, start, direction, hysteresis)
        span = _span(z, start, end)
        start, total, squares, count = end, total + span, squares + span * span, count + 1
    return _hysteresis(squares / total) if count else hysteresis, count


@subroutine
def _after_lone_soak(z: Numbers, start: int, hysteresis: float) -> int:
    """Return the sample at which the cast begins if the leg down from `start` is only a soak, and otherwise `start`."""
    soak, next_direction = _leg_end(z, start, 1, hysteresis)
    if next_direction:
        top, next_direction = _leg_end(z, soak, -1, hysteresis)
        bottom, _ = _leg_end(z, top, 1, hysteresis)
        if next_direction and _span(z, start, soak) <= min(_MAX_SOAK_DEPTH, _MAX_SOAK_FRACTION * _span(z, top, bottom)):
            return top
    return start


@subroutine
def _after_soak(z: Numbers, start: int, end: int, hysteresis: float) -> int:
    """Return the sample at which a leg down really begins, after any soak too shallow to count as a leg.

    That is the top of the last return from a dip that came more than halfway back to the level of `start`.
    """
    surface, deepest, least, top = _as_float64(z[start]), 0.0, 0.0, start
    for i in range(start + 1, end):
        if is_valid(z[i]):
            depth = _as_float64(z[i]) - surface
            if depth > 2 * hysteresis:
                break
            if depth > deepest:
                deepest, least = depth, depth / 2
            elif depth <= least and deepest - depth > _MIN_TURN:
                top, least = i, depth
    return top


@subroutine
def _after_drift(z: Numbers, outer: int, inner: int) -> int:
    """Trim a drift at constant level, as at the surface, from the `outer` end of a leg whose other end is `inner`.

    Return the sample at which the leg leaves that level, or `outer` if it does not linger there.
    """
    step, count, total, last = 1 if inner > outer else -1, 0, 0.0, outer
    for i in range(outer, inner, step):
        if is_valid(z[i]):
            if _span(z, outer, i) > _MIN_TURN / 2:
                break
            count, total, last = count + 1, total + _span(z, outer, i), i
    # It lingers if it stays near the level four times as long as the leg's mean speed explains, plus three samples.
    if abs(last - outer) <= 3 + 4 * abs(inner - outer) * _MIN_TURN / 2 / _span(z, outer, inner):
        return outer
    # Step back to the last sample that is no further from the level than the drift is on average.
    while last != outer and not _span(z, outer, last) <= total / count:
        last -= step
    return last


@subroutine
def _any_valid(z: Numbers) -> bool:
    """Whether any sample is valid."""
    return _extent(z) >= 0


@subroutine
def _is_jump(z: Numbers, start: int, end: int, hysteresis: float) -> bool:
    """Whether a leg is only the single step from one cast to the next, in a file that records one direction."""
    if _any_valid(z[start + 1 : end]):
        return False
    beyond, _ = _leg_end(z, end, 1 if z[end] < z[start] else -1, hysteresis)
    return _any_valid(z[end + 1 : beyond])


@subroutine
def _append_stretch(found: Indices, count: int, start: int, direction: int) -> int:
    """Record a stretch in column `count` of `found` if there is room, and return the new count."""
    if count < found.shape[1]:
        found[0, count], found[1, count] = start, direction
    return count + 1


def find_legs(found: Indices, level: Numbers, cuts: Indices) -> int:
    """Split a track into stretches, as `track.legs` describes, and return their number.

    The two rows of `found` receive their starts and directions, as far as there is room. `cuts` are the increasing
    bounds, from 0 to `level.size`, of the parts that are split independently.
    """
    count = 0
    for part in range(cuts.size - 1):
        offset = cuts[part]
        z = level[offset : cuts[part + 1]]
        hysteresis, legs = _typical_hysteresis(z)
        start, direction = _first_leg(z, hysteresis)
        if direction > 0 and legs <= _LONE_CAST_LEGS:
            start = _after_lone_soak(z, start, hysteresis)
        unassigned = 0  # The first sample that belongs to no stretch yet.
        while direction:
            end, next_direction = _leg_end(z, start, direction, hysteresis)
            if unassigned and next_direction and _is_jump(z, start, end, hysteresis):
                start, direction = end, next_direction
                continue
            # A soak, or a drift before the first leg, becomes a stretch of its own with direction 0.
            first = _after_soak(z, start, end, hysteresis) if direction > 0 else start
            first = first if unassigned else _after_drift(z, first, end)
            if first > unassigned and _any_valid(z[unassigned:first]):
                count, unassigned = _append_stretch(found, count, offset + unassigned, 0), first
            count = _append_stretch(found, count, offset + unassigned, direction)
            # So does a drift after a last leg up.
            unassigned = (end if next_direction or direction > 0 else _after_drift(z, end, first)) + 1
            start, direction = end, next_direction
        if unassigned == 0 or _any_valid(z[unassigned:]):
            count = _append_stretch(found, count, offset + unassigned, 0)
    return count


def count_two_way_casts(level: Floats, starts: Indices) -> tuple[int, int]:
    """Return the number of casts that go both down and up, and the number that have a valid sample."""
    both = casts = 0
    for c in range(starts.size - 1):
        z = level[starts[c] : starts[c + 1]]
        # A quick count of the steps each way spares most casts the search for legs.
        falls = rises = values = 0
        for i in range(z.size - 1):
            falls += not z[i] <= z[i + 1]
            rises += not z[i] >= z[i + 1]
        for i in range(z.size):
            values += is_valid(z[i])
        casts += values > 0
        both += min(falls, rises) >= _MIN_LEG_STEPS and _goes_both_ways(z)
    return int(both), int(casts)


@subroutine
def _goes_both_ways(z: Floats) -> bool:
    """Whether a leg retraces more than `_TURN_FRACTION` of the cast, and the legs are too long to be chance."""
    extent = _extent(z)
    hysteresis, retraced, previous_span, legs, steps = _hysteresis(extent), 0.0, 0.0, 0, 0
    start, direction = _first_leg(z, hysteresis)
    while direction:
        end, next_direction = _leg_end(z, start, direction, hysteresis)
        onward, last = 0, z[start]
        for value in z[start : end + 1]:
            if is_valid(value) and direction * (value - last) > 0:
                onward, last = onward + 1, value
        span = _span(z, start, end) if onward >= _MIN_LEG_STEPS else 0.0
        retraced, previous_span, legs, steps = max(retraced, min(span, previous_span)), span, legs + 1, steps + onward
        start, direction = end, next_direction
    return legs > 0 and retraced > _TURN_FRACTION * extent and steps >= _MIN_LEG_STEPS * legs
