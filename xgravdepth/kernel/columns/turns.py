"""Finds where a track turns, in loops that run both compiled and as plain Python."""

import numpy as np

from xgravdepth.kernel.columns.ordering import Floats, Indices, is_value
from xgravdepth.kernel.jit.compiler import Real, formula, subroutine
from xgravdepth.kernel.jit.tiles import Numbers

# A reversal is a turn if it exceeds this share of the typical leg. The limits, in metres or dbar, lie above
# noise, and between a CTD's soak and a glider's shallow dives.
_SHARE, _LEAST_TURN, _MOST_TURN = 0.25, 2.0, 15.0
# The one dip before a lone cast is a soak up to this depth, if it is also this small a share of the cast.
_DEEPEST_SOAK, _SOAK_SHARE = 30.0, 0.1
# Bottles in any order make shorter runs than this many steps.
_LEAST_STEPS = 4


@formula
def _double(value: Real) -> Real:
    """Under numba, `float` would leave a float32 as it is."""
    return np.float64(value)


@subroutine
def _extent(z: Numbers) -> float:
    least, most = np.inf, -np.inf
    for value in z:
        if is_value(value):
            least, most = min(least, _double(value)), max(most, _double(value))
    return most - least


@subroutine
def _hysteresis(span: float) -> float:
    return min(max(_SHARE * span, _LEAST_TURN), _MOST_TURN)


@subroutine
def _span(z: Numbers, start: int, end: int) -> float:
    return abs(_double(z[end]) - _double(z[start]))


@subroutine
def _first_leg(z: Numbers, hysteresis: float) -> tuple[int, int]:
    """The extreme from which the first leg sets out, and its direction, which is 0 if there is none."""
    top = bottom = -1
    for i in range(z.size):
        if is_value(z[i]):
            top = i if top < 0 or z[i] <= z[top] else top
            bottom = i if bottom < 0 or z[i] >= z[bottom] else bottom
            if _span(z, top, bottom) > hysteresis:
                return (top, 1) if top < bottom else (bottom, -1)
    return 0, 0


@subroutine
def _leg_end(z: Numbers, start: int, direction: int, hysteresis: float) -> tuple[int, int]:
    """The extreme that a leg reaches, and the direction of the next leg, which is 0 if there is none."""
    end, furthest = start, direction * _double(z[start])
    for i in range(start + 1, z.size):
        if is_value(z[i]):
            reach = direction * _double(z[i])
            if reach > furthest:
                end, furthest = i, reach
            elif furthest - reach > hysteresis:
                return end, -direction
    return end, 0


@subroutine
def _survey(z: Numbers) -> tuple[float, int]:
    """The hysteresis that suits the typical leg, whose span is weighted by itself, and the number of legs."""
    hysteresis, total, squares, count = _hysteresis(_extent(z)), 0.0, 0.0, 0
    start, direction = _first_leg(z, hysteresis)
    while direction:
        end, direction = _leg_end(z, start, direction, hysteresis)
        span = _span(z, start, end)
        start, total, squares, count = end, total + span, squares + span * span, count + 1
    return _hysteresis(squares / total) if count else hysteresis, count


@subroutine
def _after_lone_soak(z: Numbers, start: int, hysteresis: float) -> int:
    """Where the cast begins, if the leg down from `start` is only a soak. Otherwise `start`."""
    soak, then = _leg_end(z, start, 1, hysteresis)
    if then:
        top, then = _leg_end(z, soak, -1, hysteresis)
        bottom, _ = _leg_end(z, top, 1, hysteresis)
        if then and _span(z, start, soak) <= min(_DEEPEST_SOAK, _SOAK_SHARE * _span(z, top, bottom)):
            return top
    return start


@subroutine
def _after_soak(z: Numbers, start: int, end: int, hysteresis: float) -> int:
    """Where a leg down sets out for good: after the last dip from which it came more than halfway back."""
    surface, deepest, least, top = _double(z[start]), 0.0, 0.0, start
    for i in range(start + 1, end):
        if is_value(z[i]):
            depth = _double(z[i]) - surface
            if depth > 2 * hysteresis:
                break
            if depth > deepest:
                deepest, least = depth, depth / 2
            elif depth <= least and deepest - depth > _LEAST_TURN:
                top, least = i, depth
    return top


@subroutine
def _after_drift(z: Numbers, outer: int, inner: int) -> int:
    """Where a leg that runs between these samples leaves the level of the outer one, if it lingers there."""
    step, count, total, last = 1 if inner > outer else -1, 0, 0.0, outer
    for i in range(outer, inner, step):
        if is_value(z[i]):
            if _span(z, outer, i) > _LEAST_TURN / 2:
                break
            count, total, last = count + 1, total + _span(z, outer, i), i
    if abs(last - outer) <= 3 + 4 * abs(inner - outer) * _LEAST_TURN / 2 / _span(z, outer, inner):
        return outer
    while last != outer and not _span(z, outer, last) <= total / count:
        last -= step
    return last


@subroutine
def _has_value(z: Numbers) -> bool:
    return _extent(z) >= 0


@subroutine
def _is_jump(z: Numbers, start: int, end: int, hysteresis: float) -> bool:
    """Whether a leg is only the step from one cast to the next, where just one direction was recorded."""
    if _has_value(z[start + 1 : end]):
        return False
    beyond, _ = _leg_end(z, end, 1 if z[end] < z[start] else -1, hysteresis)
    return _has_value(z[end + 1 : beyond])


@subroutine
def _note(found: Indices, count: int, start: int, direction: int) -> int:
    if count < found.shape[1]:
        found[0, count], found[1, count] = start, direction
    return count + 1


def split(found: Indices, level: Numbers, cuts: Indices) -> int:
    """Fill the two rows of `found` with starts and directions as far as there is room, and count them all."""
    count = 0
    for part in range(cuts.size - 1):
        offset = cuts[part]
        z = level[offset : cuts[part + 1]]
        hysteresis, legs = _survey(z)
        start, direction = _first_leg(z, hysteresis)
        if direction > 0 and legs <= 4:
            start = _after_lone_soak(z, start, hysteresis)
        free = 0  # The first sample that no stretch has yet.
        while direction:
            end, following = _leg_end(z, start, direction, hysteresis)
            if free and following and _is_jump(z, start, end, hysteresis):
                start, direction = end, following
                continue
            first = _after_soak(z, start, end, hysteresis) if direction > 0 else start
            first = first if free else _after_drift(z, first, end)
            if first > free and _has_value(z[free:first]):
                count, free = _note(found, count, offset + free, 0), first
            count = _note(found, count, offset + free, direction)
            free = (end if following or direction > 0 else _after_drift(z, end, first)) + 1
            start, direction = end, following
        if free == 0 or _has_value(z[free:]):
            count = _note(found, count, offset + free, 0)
    return count


def tally_reversals(level: Floats, starts: Indices) -> tuple[int, int]:
    """How many casts go both ways, and how many have a value."""
    both = casts = 0
    for c in range(starts.size - 1):
        z = level[starts[c] : starts[c + 1]]
        falls = rises = values = 0
        for i in range(z.size - 1):
            falls += not z[i] <= z[i + 1]
            rises += not z[i] >= z[i + 1]
        for i in range(z.size):
            values += is_value(z[i])
        casts += values > 0
        both += min(falls, rises) >= _LEAST_STEPS and _goes_both_ways(z)
    return int(both), int(casts)


@subroutine
def _goes_both_ways(z: Floats) -> bool:
    """Whether a leg retraces a fair share of the cast, and the legs are long enough not to be chance."""
    extent = _extent(z)
    hysteresis, retraced, before, legs, steps = _hysteresis(extent), 0.0, 0.0, 0, 0
    start, direction = _first_leg(z, hysteresis)
    while direction:
        end, following = _leg_end(z, start, direction, hysteresis)
        onward, last = 0, z[start]
        for value in z[start : end + 1]:
            if is_value(value) and direction * (value - last) > 0:
                onward, last = onward + 1, value
        span = _span(z, start, end) if onward >= _LEAST_STEPS else 0.0
        retraced, before, legs, steps = max(retraced, min(span, before)), span, legs + 1, steps + onward
        start, direction = end, following
    return legs > 0 and retraced > _SHARE * extent and steps >= _LEAST_STEPS * legs
