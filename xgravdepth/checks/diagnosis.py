"""Names the likely cause when a depth and a pressure disagree. A cause is one row of `_suspects`."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xgravdepth.cf import units
from xgravdepth.cf.units import STANDARD_ATMOSPHERE
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.kernel.columns.ordering import Floats
from xgravdepth.kernel.conversion import TEOS10

_PRESSURE_UNITS = ("dbar", "bar", "hPa", "kPa", "daPa", "Pa", "MPa", "psi")
_LENGTH_UNITS = ("m", "cm", "dm", "km", "feet", "fathoms")


class Cause(NamedTuple):
    key: str
    explanation: str


def usual_tolerance(depth: Floats) -> Floats:
    """Wide enough for the older formulas, a fixed latitude, or a stratified ocean."""
    return 0.5 + 3e-3 * abs(depth)


def is_copy(p: Floats, depth: Floats) -> bool:
    return bool(np.mean(abs(p - depth) <= 1e-6 * abs(p)) > 0.99 and p.max() > 1)


def likely_cause(pressure: DetectedInput, depth: DetectedInput, p: Floats, stated: Floats, latitude: Floats) -> Cause:
    """The slip that, once undone, makes the two agree best."""
    if is_copy(p, stated):
        return Cause("copy", f"`{depth.name}` is the pressure `{pressure.name}` copied, not converted.")

    def depth_at(pressures: Floats) -> Floats:
        return TEOS10.depth(pressures, latitude)

    scored = []
    for cause, ours, theirs in _suspects(pressure, depth, p, stated, depth_at):
        miss = np.nan_to_num(abs(ours - theirs), nan=np.inf)
        # Shrinking both would fit anything, so the miss is also weighed against their size.
        if np.mean(miss <= usual_tolerance(theirs)) >= 0.9:
            scored.append((np.median(miss) / (np.mean(abs(theirs)) + 1e-9), cause))
    if scored and min(scored)[0] < 0.1:
        return min(scored)[1]
    difference = stated - depth_at(p)
    offset = np.nanmedian(difference)
    if np.mean(abs(difference - offset) <= usual_tolerance(stated)) >= 0.9 and abs(offset) > 0.5:
        return Cause("offset", f"`{depth.name}` is offset by {offset:+.2f} m, as from a sensor's position or drift.")
    return Cause("unknown", "No one slip explains the difference.")


def _suspects(
    pressure: DetectedInput, depth: DetectedInput, p: Floats, stated: Floats, depth_at: Callable[[Floats], Floats]
) -> Iterator[tuple[Cause, Floats, Floats]]:
    """Each cause, with the two depths as they would be without it."""
    P, D = f"`{pressure.name}`", f"`{depth.name}`"
    yield (Cause("sign", f"{D} has its sign flipped. Say which way it counts with `positive=`."), depth_at(p), -stated)
    left_in = f'{P} has the atmosphere left in. Remove it with `atmospheric_pressure="standard"`.'
    yield Cause("atmosphere", left_in), depth_at(p - STANDARD_ATMOSPHERE), stated
    twice = f"{D} was made with the atmosphere left in, or else {P} is free of it (`atmospheric_pressure=0`)."
    yield Cause("atmosphere", twice), depth_at(p + STANDARD_ATMOSPHERE), stated
    fresh = f'{D} fits fresh water. Use `method="constant-density"` and `density=1000`.'
    yield Cause("fresh water", fresh), depth_at(p) * 1.028, stated
    for unit, factor in _factors(units.PRESSURE, pressure, _PRESSURE_UNITS):
        wrong = f'{P} seems to be in {unit}, not {pressure.units}: a wrong unit. If so, pass `units="{unit}"`.'
        yield Cause("unit", wrong), depth_at(p * factor), stated
    for unit, factor in _factors(units.LENGTH, depth, _LENGTH_UNITS):
        yield (
            Cause("unit", f"{D} seems to be in {unit}, not {depth.units}: a wrong unit."),
            depth_at(p),
            stated * factor,
        )


def _factors(measure: units.Measure, given: DetectedInput, others: Sequence[str]) -> Iterator[tuple[str, float]]:
    labelled = measure.scale(given.units)
    for unit in others:
        if labelled and (scale := measure.scale(unit)) and scale != labelled:
            yield unit, scale.factor / labelled.factor
