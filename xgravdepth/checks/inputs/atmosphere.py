"""Checks whether a pressure includes the atmosphere, and agrees with the dataset's own depth."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from xgravdepth.checks.confirmation import Confirmation
from xgravdepth.checks.diagnosis import likely_cause
from xgravdepth.checks.operands import MAX_DEPTH, latitude_or, unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.plans.base import Plan
from xgravdepth.detect.plans.regridding import Fallback, RegridPlan
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.conversion import PRESSURE_RANGE, TEOS10
from xgravdepth.wrappers.reader import InputReader

_MIN_PRESSURE, _MAX_PRESSURE = PRESSURE_RANGE
# One atmosphere in metres of water, with room for the weather and the drift of a sensor.
_ATMOSPHERE_METRES = (8.7, 11.3)
# What a barometer can read, in dbar.
_AIR_PRESSURE = (8.7, 10.9)


def _checks_of_pressure(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is a pressure free of the atmosphere?"""
    if plan.source.role == "pressure":
        yield ValueCheck(partial(check_atmosphere, plan.source), (unmasked(reader, plan.source.values),))


def _checks_against_counterpart(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Does the source agree with the dataset's own depth or pressure?"""
    source, other = plan.source, plan.cross_checks.counterpart
    if isinstance(plan, RegridPlan):
        if plan.fallback is Fallback.WHERE_UNMEASURED:
            return
        other = plan.fallback_levels or other
    if other is None:
        return
    read = partial(unmasked, reader)
    pressure, depth = (source, other) if source.role == "pressure" else (other, source)
    yield ValueCheck(
        partial(check_pressure_against_depth, pressure, depth, other.name),
        (read(pressure.values), read(depth.values), latitude_or(plan, reader, 45.0)),
        is_fatal=Trait.ABSOLUTE_BY_CONVENTION in pressure.traits,
    )
    if isinstance(plan, RegridPlan) and plan.variables.interpolated and Trait.EARLIER_RESULT in source.traits:
        yield ValueCheck(partial(check_stale_result, source, other), (read(source.values), read(other.values)))


def check_atmosphere(source: DetectedInput, pressure: Array) -> Iterator[str]:
    """Warn of a pressure from which the atmosphere should, or should not, have been subtracted.

    IMOS moorings include the atmosphere in `PRES`, which reads 10.01 dbar on deck, and no attribute of it says so.
    IMOS's FishSOOP sensors do not, and begin at 0.1 dbar. To take one for the other is an error of 10 m.

    Parameters
    ----------
    source : DetectedInput
        The pressure.
    pressure : ndarray
        Its values as sea pressure, that is, after any atmosphere has been subtracted.
    """
    is_subtracted = Trait.AIR_SUBTRACTED in source.traits
    if is_subtracted and np.mean((pressure < -5) & (pressure > -11)) > 0.01:
        yield (
            f"Without the atmosphere, `{source.name}` puts samples 5 to 11 m above the sea. If it is free of the "
            "atmosphere already, pass `atmospheric_pressure=0`."
        )
    elif _is_mostly_above_the_sea(pressure):
        yield f'`{source.name}` is mostly above the sea. Correct it with `pressure_offset=`, or pass `positive="up"`.'
    if not is_subtracted and len(source.dims) == 1 and _begins_or_ends_in_air(pressure):
        yield (
            f"`{source.name}` rests at one atmosphere, as a logger does on deck. If it includes the atmosphere, pass "
            '`atmospheric_pressure="standard"`.'
        )
    if Trait.MAY_BE_AIR in source.traits and _could_be_air_pressure(pressure):
        yield f"`{source.name}` is near one atmosphere throughout. If it is air pressure, it gives no depth."


def _is_mostly_above_the_sea(pressure: Array) -> bool:
    """Whether most valid pressures are below −5 dbar, not counting the common fill values −9 and −9.99."""
    is_above = (pressure < -5) & (pressure >= _MIN_PRESSURE) & (pressure != -9) & (pressure != -9.99)
    return bool(np.count_nonzero(is_above) > np.count_nonzero(pressure >= -5))


def _begins_or_ends_in_air(pressure: Array) -> bool:
    """Whether a record begins or ends with its lowest values, steady and near one atmosphere, and goes deeper."""
    pressure = pressure[abs(pressure) < _MAX_PRESSURE]
    if pressure.size < 50:
        return False
    lowest = pressure.min()
    if not 9.7 < lowest < 10.45 or np.median(pressure) < lowest + 0.8:
        return False
    return any(0 < np.ptp(end) < 0.05 and end.max() < lowest + 0.25 for end in (pressure[:5], pressure[-5:]))


def _could_be_air_pressure(pressure: Array) -> bool:
    """Whether there are values, and a barometer could have read them all."""
    low, high = _AIR_PRESSURE
    return bool(np.isfinite(pressure).any() and not ((pressure < low) | (pressure > high)).any())


def check_pressure_against_depth(
    pressure: DetectedInput, depth: DetectedInput, counterpart: str, dbar: Array, metres: Array, latitude: Array
) -> Iterator[str]:
    """Warn if a dataset has both a pressure and a depth, and they disagree by far more than formulas do.

    Some Slocum glider files label a pressure in bar as dbar. Only the depth beside it reveals that.

    Parameters
    ----------
    pressure, depth : DetectedInput
        The two variables, of which one is the source of the conversion.
    counterpart : str
        The name of the one that is not the source.
    dbar, metres, latitude : ndarray
        The values of the pressure, the depth and the latitude.

    Raises
    ------
    GravDepthError
        If the producer's convention calls the pressure absolute, and a measured depth shows that it is not.
    """
    is_valid = (abs(dbar) < 1e9) & (abs(metres) < MAX_DEPTH) & (abs(latitude) <= 90)
    dbar, metres, latitude = dbar[is_valid], metres[is_valid], latitude[is_valid]
    if not dbar.size:
        return
    is_nominal = _is_nominal(pressure, depth, dbar, metres)
    # A nominal depth is only near the instrument, and says nothing of one that profiles.
    if is_nominal and np.std(dbar) > 0.5 * np.mean(dbar):
        if counterpart == pressure.name and depth.sizes == pressure.sizes and np.mean(metres > dbar) > 0.9:
            yield (
                f"`{depth.name}` stays put below the samples while `{counterpart}` profiles, so it may be the depth "
                f"of the sea floor. If so, start from `{counterpart}`, with `add_depth()`."
            )
        return

    difference = TEOS10.depth(dbar, latitude) - metres
    finite = difference[np.isfinite(difference)]
    if _is_one_atmosphere(finite):
        yield _describe_atmosphere_mismatch(pressure, depth, counterpart, np.median(finite), is_nominal)
    elif np.count_nonzero(abs(difference) > _gross_difference(metres, is_nominal)) > 0.25 * finite.size:
        cause = likely_cause(pressure, depth, dbar, metres, latitude)
        yield (
            f"The result disagrees grossly with the dataset's own `{counterpart}`, by up to {abs(finite).max():.3g} m. "
            f"{cause.explanation}"
        )


def _is_nominal(pressure: DetectedInput, depth: DetectedInput, dbar: Array, metres: Array) -> bool:
    """Whether a depth is the planned one: it is declared so, or has at most half as many values as the pressure.

    A SeaDataNet tide gauge has a single `DEPTH` of 16.5 m beside its whole record of pressure.
    """
    if Trait.NOMINAL in depth.traits:
        return True
    if 2 * math.prod(depth.sizes.values()) <= math.prod(pressure.sizes.values()):
        return True
    return 2 * np.unique(metres).size <= np.unique(dbar).size


def _gross_difference(depth: Array, is_nominal: bool) -> Array:
    """The difference in metres beyond which two depths cannot describe the same sample."""
    if is_nominal:
        return 15 + 0.5 * abs(depth)
    return 2 + 0.05 * abs(depth)


def _is_one_atmosphere(difference: Array) -> bool:
    """Whether most of these differences in depth are about one atmosphere, of either sign."""
    low, high = _ATMOSPHERE_METRES
    return bool(difference.size and np.mean((abs(difference) > low) & (abs(difference) < high)) > 0.75)


def _describe_atmosphere_mismatch(
    pressure: DetectedInput, depth: DetectedInput, counterpart: str, excess: float, is_nominal: bool
) -> str:
    """The warning for a pressure that gives `excess` metres more than the depth, or an error if the cause is plain."""
    if excess < 0 and Trait.ABSOLUTE_BY_CONVENTION in pressure.traits and not is_nominal:
        raise GravDepthError(
            f"This producer's `{pressure.name}` usually includes the atmosphere, but `{depth.name}` shows this one "
            'to be free of it. Pass `atmospheric_pressure=0`, or `atmospheric_pressure="standard"` to take it off.'
        )
    if excess > 0:
        remedy = 'includes the atmosphere, pass `atmospheric_pressure="standard"`'
    else:
        remedy = "is free of the atmosphere, pass `atmospheric_pressure=0`"
    return (
        f"The result disagrees with the dataset's own `{counterpart}` by about 10 m, one atmosphere. "
        f"If `{pressure.name}` {remedy}."
    )


def check_stale_result(
    source: DetectedInput, counterpart: DetectedInput, values: Array, counterpart_values: Array
) -> Iterator[str]:
    """Warn if a depth or pressure that xgravdepth added earlier is missing where the variable it came from is not.

    An example is a `depth` that is empty for a profile that has `PRES`. Regridding by it would lose the profile.
    """
    missing = np.count_nonzero(np.isnan(values) & (counterpart_values >= 0) & (counterpart_values < MAX_DEPTH))
    if missing:
        yield (
            f"The added `{source.name}` lacks {missing} of the samples that `{counterpart.name}` has, and may be "
            f'stale. Renew it with `replace=True`, or use `{counterpart.role}="{counterpart.variables[0]}"`.'
        )


CHECKS = (
    _checks_of_pressure,
    _checks_against_counterpart,
)
CONFIRMATIONS: dict[Subject, Confirmation] = {}
