"""Counts what was converted and what was not, and names the cause of a loss."""

from collections.abc import Iterator
from enum import Enum, auto
from functools import reduce
from typing import NamedTuple

import numpy as np

from xgravdepth.checks.exclusions import LARGEST_VALUE
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.inputs.atmosphere import AIR_PRESSURE_RANGE
from xgravdepth.detect.plans.base import Plan, seawater_of
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.threads import map_pieces
from xgravdepth.kernel.teos10.salinity import SALINITY_RANGE
from xgravdepth.kernel.teos10.water import TEMPERATURE_RANGE
from xgravdepth.wrappers.derivations import is_exactly

SENTINELS = (-9.0, -9.9, -9.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99)
"""Fill values that lie inside the range of the ocean, so that only their repetition gives them away."""
# Values within this distance of a sentinel show how often real data come there.
_NEAR = 1.1
# One window around each run of sentinels, as every window costs a pass over all the values.
_RUNS = np.split(np.sort(SENTINELS), np.flatnonzero(np.diff(np.sort(SENTINELS)) > 2 * _NEAR) + 1)
_WINDOWS = [(float(run[0]) - _NEAR, float(run[-1]) + _NEAR) for run in _RUNS]
# Values out of range that take more than this many distinct values are data in the wrong units, and no fill values.
_MOST_FILL_VALUES = 3


class LossKind(Enum):
    """What keeps most samples from being converted."""

    LEVELS = auto()
    NO_AIR_PRESSURE = auto()
    NO_LATITUDE = auto()
    LATITUDE_GAPS = auto()
    WATER = auto()


class Loss(NamedTuple):
    """A reason why most samples give nothing, with a clause that explains it and names the remedy.

    `share` is the part of the samples examined that it concerns.
    """

    kind: LossKind
    explanation: str
    share: float = 1.0


def count_missing(result: Array, *inputs: Array) -> Array:
    """Count the values that a result has, and those that it lacks although all the inputs have one."""
    is_missing = np.isnan(result)
    gaps = np.count_nonzero(is_missing)
    if not gaps:
        return np.array([is_missing.size, 0])
    lost = np.count_nonzero(reduce(np.logical_and, (abs(values) < LARGEST_VALUE for values in inputs), is_missing))
    return np.array([is_missing.size - gaps, lost])


def count_complete(result: Array) -> Array:
    """Return the counts of `count_missing` for a result that is known to have no gaps, without reading it again."""
    return np.array([result.size, 0])


def has_gaps(values: Array) -> bool:
    """Return whether any value is NaN."""
    return any(map_pieces(lambda piece: np.isnan(piece).any(), values))


def count_sentinels(raw: Array) -> Array:
    """Count how often each of `SENTINELS` occurs, and how often values near it do: real data pass through 999 too."""
    suspects = np.concatenate([np.empty(0, raw.dtype), *map_pieces(_near_sentinels, raw)])
    if not suspects.size:
        return np.zeros((len(SENTINELS), 2), int)
    same = np.array([np.count_nonzero(is_exactly(suspects, sentinel)) for sentinel in SENTINELS])
    same_or_near = np.array([np.count_nonzero(abs(suspects - sentinel) < _NEAR) for sentinel in SENTINELS])
    return np.column_stack([same, same_or_near - same])


def _near_sentinels(raw: Array) -> Array:
    least, most = np.fmin.reduce(raw), np.fmax.reduce(raw)
    windows = [(raw > low) & (raw < high) for low, high in _WINDOWS if low < most and high > least]
    return raw[reduce(np.logical_or, windows)] if windows else raw[:0]


def has_values(values: Array) -> bool:
    """Return whether any value is finite. A look at a few usually spares the pass over all."""
    few = values[(slice(None, None, 7),) * values.ndim]
    return bool(np.isfinite(few).any() or np.isfinite(values).any())


def has_data(values: Array) -> bool:
    """Return whether any value of an input is neither NaN nor NetCDF's default fill value."""
    return bool((abs(values) < LARGEST_VALUE).any())


def find_losses(plan: Plan, raw: Array, levels: Array, latitude: Array, S: Array, T: Array) -> Iterator[Loss]:
    """Yield the reasons why most samples give nothing. Fill values that the file does not declare are no reason.

    The arrays are samples of the source as stored and in dbar or metres, of the latitude, and of the water.
    """
    in_ocean = _is_in_ocean(levels)
    if plan.source.barometer and has_data(raw) and np.isnan(levels).all():
        yield Loss(LossKind.NO_AIR_PRESSURE, _why_no_air_pressure(plan.source))
    raw = _with_air_pressure(plan.source, raw, levels)
    if explanation := _loss_in_levels(plan.source, raw, levels, in_ocean):
        yield Loss(LossKind.LEVELS, explanation, _share_outside(~in_ocean, raw))
    is_fix = abs(latitude) <= 90
    if plan.latitude and in_ocean.any() and np.mean(is_fix[in_ocean]) < 0.5:
        problem = f"they have no valid `{plan.latitude.name}`"
        if is_fix.any():
            remedy = "Interpolate between the fixes with `fill_latitude=True`, or give `latitude=`"
            yield Loss(LossKind.LATITUDE_GAPS, f"{problem}. {remedy}", float(np.mean(~is_fix[in_ocean])))
        else:
            yield Loss(LossKind.NO_LATITUDE, f"{problem}. Give `latitude=`")
    if water := seawater_of(plan):
        yield from _loss_in_water(water.temperature, T, TEMPERATURE_RANGE, "`temperature_units=`")
        yield from _loss_in_water(water.salinity, S, SALINITY_RANGE, "its `units` attribute")


def _is_in_ocean(levels: Array) -> Array:
    return (levels >= PRESSURE_RANGE[0]) & (levels <= PRESSURE_RANGE[1])


def _why_no_air_pressure(source: DetectedInput) -> str:
    low, high = AIR_PRESSURE_RANGE
    return (
        f"the barometer `{source.barometer}` has no reading between {low:g} and {high:g} dbar at the times of the "
        "samples. Check that its record covers them and that its `units` attribute is right, or give another "
        "`atmospheric_pressure=`"
    )


def _with_air_pressure(source: DetectedInput, raw: Array, levels: Array) -> Array:
    """Return the stored values without those that a barometer does not cover, which say nothing of their units."""
    return np.where(np.isnan(levels), np.nan, raw) if source.barometer else raw


def _loss_in_levels(source: DetectedInput, raw: Array, levels: Array, in_ocean: Array) -> str:
    if Trait.FORMULA in source.traits:
        if in_ocean.any() or not source.is_parametric:
            return ""
        return (
            "its formula gives no level in the water. Check its terms, or give others with `terms=`; for a sigma "
            'from 0 to 1, say whether it counts `positive="down"` from the surface or `positive="up"` from the bed'
        )
    if _is_mostly_outside(~in_ocean, raw):
        return f"read in {source.units}, they lie outside the ocean. Check `units=`, and the sign (`positive=`)"
    return ""


def _loss_in_water(part: DetectedInput, values: Array, limits: tuple[float, float], remedy: str) -> Iterator[Loss]:
    low, high = limits
    is_outside = (values < low) | (values > high)
    if _is_mostly_outside(is_outside, values):
        problem = f"read in {part.units or 'no units'}, `{part.name}` lies outside {low:g} to {high:g}"
        yield Loss(LossKind.WATER, f"{problem}. Check {remedy}", _share_outside(is_outside, values))


def _share_outside(is_outside: Array, values: Array) -> float:
    is_present = abs(values) < LARGEST_VALUE
    return float(np.mean(is_outside[is_present])) if is_present.any() else 1.0


def _is_mostly_outside(is_outside: Array, values: Array) -> bool:
    """Return whether all values are out of range, or most are and they are too varied to be fill values."""
    is_present = abs(values) < LARGEST_VALUE
    outside, present = values[is_outside & is_present], np.count_nonzero(is_present)
    if 0 < outside.size == present:
        return True
    return bool(2 * outside.size > present and np.unique(outside).size > _MOST_FILL_VALUES)


def check_anything_converts(
    plan: Plan, is_whole: bool, raw: Array, levels: Array, latitude: Array, S: Array, T: Array
) -> Iterator[str]:
    """Raise if no sample of lazy data can be converted, since nobody counts those of a lazy result.

    Unless the sample `is_whole`, it proves that only if it has real values that are all out of range.
    """
    is_usable = _is_in_ocean(levels)
    covered = _with_air_pressure(plan.source, raw, levels)
    has_real_values = np.unique(covered[abs(covered) < LARGEST_VALUE]).size > _MOST_FILL_VALUES
    is_proof = is_whole or (has_real_values and not is_usable.any())
    is_usable &= (abs(latitude) <= 90) & ~((TEMPERATURE_RANGE[0] > T) | (TEMPERATURE_RANGE[1] < T))
    if is_proof and not is_usable.any():
        for loss in find_losses(plan, raw, levels, latitude, S, T):
            raise nothing_converted(plan, loss.explanation)
    yield from ()


def check_any_latitude(plan: Plan, latitude: Array) -> Iterator[str]:
    """Raise if the whole of a latitude has no valid value."""
    if plan.latitude and not (abs(latitude) <= 90).any():
        raise nothing_converted(plan, f"they have no valid `{plan.latitude.name}`. Give `latitude=`")
    yield from ()


def nothing_converted(plan: Plan, cause: str) -> GravDepthError:
    """Return the error for a result without a single value."""
    return GravDepthError(f"No value of `{plan.source.name}` could be converted: {cause}.")
