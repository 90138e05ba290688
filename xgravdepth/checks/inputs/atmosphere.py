"""Checks whether a pressure includes the atmosphere, and agrees with the dataset's own depth."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.cf.units import STANDARD_ATMOSPHERE
from xgravdepth.checks.confirmation import Confirmation, Verdict
from xgravdepth.checks.diagnosis import likely_cause
from xgravdepth.checks.operands import MAX_DEPTH, latitude_or, unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.inputs.atmosphere import LOWEST_ABSOLUTE_PRESSURE
from xgravdepth.detect.plans.base import Plan
from xgravdepth.detect.plans.gravity import GravityPlan
from xgravdepth.detect.plans.regridding import Fallback, RegridPlan
from xgravdepth.detect.plans.seawater import SeawaterPlan
from xgravdepth.errors import GravDepthError, count_of
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.conversion import PRESSURE_RANGE, TEOS10
from xgravdepth.wrappers.reader import InputReader

_MIN_PRESSURE, _MAX_PRESSURE = PRESSURE_RANGE
# One atmosphere in metres of water, with room for the weather and the drift of a sensor.
_ATMOSPHERE_METRES = (8.7, 11.3)
# What a barometer can read, in dbar.
_AIR_PRESSURE = (8.7, 10.9)
# A depth fits a pressure if the one from the other exceeds it by so many metres. With one atmosphere less, the
# misfit would be at least twice as large.
_FITTING_EXCESS = (-5.0, 3.3)
# No reading lies further below 0 than this, in dbar. Lower numbers, such as −9, are fill values.
_LOWEST_READING = -5.0


def _counterpart(plan: Plan) -> DetectedInput | None:
    """The dataset's own depth beside a pressure, or pressure beside a depth, if it describes the same samples."""
    if not isinstance(plan, RegridPlan):
        return plan.cross_checks.counterpart
    if plan.fallback is Fallback.WHERE_UNMEASURED:
        return None
    return plan.fallback_levels or plan.cross_checks.counterpart


def _atmosphere_choice(pressure: DetectedInput) -> Choice | None:
    return next((choice for choice in pressure.choices if choice.subject is Subject.ATMOSPHERE), None)


def _atmosphere_check(
    function: Callable[..., Iterable[object]],
    plan: Plan,
    pressure: DetectedInput,
    depth: DetectedInput | None,
    reader: InputReader,
) -> ValueCheck:
    """Apply a function with the parameters of `confirm_atmosphere` to a pressure and the depth beside it."""
    operands = [unmasked(reader, pressure.values), unmasked(reader, None, np.nan), unmasked(reader, None, 45.0)]
    if depth is not None:
        operands[1:] = unmasked(reader, depth.values), latitude_or(plan, reader, 45.0)
    is_fatal = depth is not None and Trait.ABSOLUTE_BY_CONVENTION in pressure.traits
    return ValueCheck(partial(function, pressure, depth), tuple(operands), is_fatal=is_fatal)


def _confirmation(plan: Plan, pressure: DetectedInput, reader: InputReader) -> ValueCheck:
    """Do the values bear out what was assumed of the atmosphere?"""
    # Ten metres of depth change gravity by two parts in a million, and a potential density by 0.001 kg m-3.
    if isinstance(plan, GravityPlan) or (isinstance(plan, SeawaterPlan) and not plan.is_sensitive_to_pressure):
        return ValueCheck(_harmless, (xr.Variable((), 0.0),))
    depth = None
    if pressure is plan.source:
        # A mooring's nominal depths can bear out an assumption, though they are too rough to contradict a statement.
        depth = plan.fallback_levels if isinstance(plan, RegridPlan) else None
        depth = depth or plan.cross_checks.counterpart
    return _atmosphere_check(confirm_atmosphere, plan, pressure, depth, reader)


def _harmless(_: Array) -> Iterator[Verdict]:
    yield Verdict.HARMLESS


def _checks_of_pressure(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is a pressure in the sea, and do its values contradict what the user or the file says of the atmosphere?"""
    source = plan.source
    if source.role != "pressure":
        return
    yield ValueCheck(partial(check_in_the_sea, source), (unmasked(reader, source.values),))
    choice = _atmosphere_choice(source)
    if choice and choice.evidence is not Evidence.ASSUMED:
        yield _atmosphere_check(check_atmosphere, plan, source, _counterpart(plan), reader)


def _checks_against_counterpart(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Does the source agree with the dataset's own depth or pressure?"""
    source, other = plan.source, _counterpart(plan)
    if other is None:
        return
    read = partial(unmasked, reader)
    pressure, depth = (source, other) if source.role == "pressure" else (other, source)
    yield ValueCheck(
        partial(check_pressure_against_depth, pressure, depth, other.name),
        (read(pressure.values), read(depth.values), latitude_or(plan, reader, 45.0)),
        is_fatal=pressure is other and Trait.ABSOLUTE_BY_CONVENTION in pressure.traits,
    )
    if isinstance(plan, RegridPlan) and plan.variables.interpolated and Trait.EARLIER_RESULT in source.traits:
        yield ValueCheck(partial(check_stale_result, source, other), (read(source.values), read(other.values)))


def confirm_atmosphere(
    pressure: DetectedInput, depth: DetectedInput | None, dbar: Array, metres: Array, latitude: Array
) -> Iterator[str | Verdict]:
    """Yield what contradicts an assumption about the atmosphere, or else a verdict if the values bear it out.

    Deep readings alone confirm nothing: they are as plausible with one atmosphere more as without.

    Parameters
    ----------
    pressure, depth : DetectedInput
        The pressure, and the dataset's own depth on its samples if there is one.
    dbar : ndarray
        The values as sea pressure, that is, after any atmosphere has been subtracted.
    metres, latitude : ndarray
        The values of the depth, which are NaN without one, and of the latitude.
    """
    yield from check_atmosphere(pressure, depth, dbar, metres, latitude)
    if Trait.AIR_SUBTRACTED in pressure.traits:
        is_confirmed = _begins_or_ends_in_air(dbar + STANDARD_ATMOSPHERE)
    else:
        is_confirmed = _has_shallow_readings(dbar)
    if is_confirmed or _depth_fits(dbar, metres, latitude):
        yield Verdict.CONFIRMED
    elif not ((dbar >= _LOWEST_READING) & (dbar <= _MAX_PRESSURE)).any():
        yield Verdict.HARMLESS  # There is nothing to convert, which other checks report.


def check_atmosphere(
    pressure: DetectedInput, depth: DetectedInput | None, dbar: Array, metres: Array, latitude: Array
) -> Iterator[str]:
    """Warn once of a pressure from which the atmosphere should, or should not, have been subtracted.

    IMOS moorings include the atmosphere in `PRES`, which reads 10.01 dbar on deck, and no attribute of it says so.
    IMOS's FishSOOP sensors do not, and begin at 0.1 dbar. To take one for the other is an error of 10 m.
    The parameters are those of `confirm_atmosphere`.

    Raises
    ------
    GravDepthError
        If the producer's convention calls the pressure absolute, and a measured depth shows that it is not.
    """
    mismatch = depth and _atmosphere_mismatch(pressure, depth, depth.name, dbar, metres, latitude)
    if warning := mismatch or _contradiction_in_readings(pressure, dbar):
        yield warning


def _contradiction_in_readings(pressure: DetectedInput, dbar: Array) -> str:
    """The warning for readings that speak against the choice about the atmosphere, or "" if they do not."""
    choice = _atmosphere_choice(pressure)
    if choice is None:
        return ""
    examined = f"{count_of(int(np.isfinite(dbar).sum()), 'sample')} examined"
    if Trait.AIR_SUBTRACTED in pressure.traits:
        is_above = (dbar < LOWEST_ABSOLUTE_PRESSURE - STANDARD_ATMOSPHERE) & (dbar > -11)
        if np.mean(is_above) <= 0.01:
            return ""
        return (
            f"Without the atmosphere, `{pressure.name}` puts {np.count_nonzero(is_above)} of the {examined} "
            f"2 to 11 m above the sea. {choice.remedy}"
        )
    if len(pressure.dims) == 1 and _begins_or_ends_in_air(dbar):
        return (
            f"`{pressure.name}` rests at one atmosphere, as a logger does on deck, so all {examined} may be "
            f"10 m too deep. {choice.remedy}"
        )
    if Trait.MAY_BE_AIR in pressure.traits and choice.evidence is not Evidence.GIVEN and _could_be_air_pressure(dbar):
        return (
            f"`{pressure.name}` is near one atmosphere throughout the {examined}. If it is air pressure, it gives no "
            f"depth. {choice.remedy}"
        )
    return ""


def _has_shallow_readings(dbar: Array) -> bool:
    """Whether there are readings too low for any absolute pressure, other than the dropouts of a moored sensor."""
    shallow = dbar[(dbar >= _LOWEST_READING) & (dbar < LOWEST_ABSOLUTE_PRESSURE)]
    deep = dbar[(dbar >= LOWEST_ABSOLUTE_PRESSURE) & (dbar <= _MAX_PRESSURE)]
    if not shallow.size:
        return False
    if deep.size < max(20, shallow.size) or np.unique(shallow).size > 2:
        return True
    # A record that stays at one level, but for a lone spike or a repeated 0, has not been to the surface.
    lower, median, upper = np.percentile(deep, [25, 50, 75])
    return bool(upper - lower > 0.25 * median)


def _depth_fits(dbar: Array, metres: Array, latitude: Array) -> bool:
    """Whether at least half the depths fit the pressure clearly better than with the other choice of atmosphere."""
    excess = TEOS10.depth(dbar, latitude) - metres
    excess = excess[abs(excess) < MAX_DEPTH]
    low, high = _FITTING_EXCESS
    return bool(excess.size and np.mean((excess > low) & (excess < high)) >= 0.5)


def check_in_the_sea(source: DetectedInput, pressure: Array) -> Iterator[str]:
    """Warn of a pressure that is mostly well below 0, unless subtracting the atmosphere explains that."""
    if Trait.AIR_SUBTRACTED in source.traits and _contradiction_in_readings(source, pressure):
        return
    if _is_mostly_above_the_sea(pressure):
        yield (
            f"`{source.name}` is mostly above the sea, in the {count_of(pressure.size, 'sample')} examined. "
            'Correct it with `pressure_offset=`, or pass `positive="up"`.'
        )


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
    if mismatch := _atmosphere_mismatch(pressure, depth, counterpart, dbar, metres, latitude):
        if counterpart == pressure.name:  # Of a pressure that is the source, `check_atmosphere` tells it.
            yield mismatch
        return
    dbar, metres, latitude = _valid_samples(dbar, metres, latitude)
    if not dbar.size:
        return
    is_nominal = _is_nominal(pressure, depth, dbar, metres)
    if is_nominal and _profiles(dbar):
        if counterpart == pressure.name and depth.sizes == pressure.sizes and np.mean(metres > dbar) > 0.9:
            yield (
                f"`{depth.name}` stays put below the samples while `{counterpart}` profiles, so it may be the depth "
                f"of the sea floor. If so, start from `{counterpart}`, with `add_depth()`."
            )
        return

    difference = TEOS10.depth(dbar, latitude) - metres
    finite = difference[np.isfinite(difference)]
    gross = np.count_nonzero(abs(difference) > _gross_difference(metres, is_nominal))
    if gross > 0.25 * finite.size:
        cause = likely_cause(pressure, depth, dbar, metres, latitude)
        yield (
            f"The result disagrees grossly with the dataset's own `{counterpart}` in {gross} of the "
            f"{count_of(finite.size, 'sample')} examined, by up to {abs(finite).max():.3g} m. {cause.explanation}"
        )


def _valid_samples(dbar: Array, metres: Array, latitude: Array) -> tuple[Array, Array, Array]:
    """Leave out the samples at which any of the three is missing or a fill value."""
    is_valid = (abs(dbar) < 1e9) & (abs(metres) < MAX_DEPTH) & (abs(latitude) <= 90)
    return dbar[is_valid], metres[is_valid], latitude[is_valid]


def _profiles(dbar: Array) -> bool:
    """Whether a pressure moves through the water column, so that a nominal depth says nothing of it."""
    return bool(np.std(dbar) > 0.5 * np.mean(dbar))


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


def _atmosphere_mismatch(
    pressure: DetectedInput, depth: DetectedInput, counterpart: str, dbar: Array, metres: Array, latitude: Array
) -> str:
    """The warning for a pressure and a depth that differ by one atmosphere, or "" if they do not.

    The parameters and the error are those of `check_pressure_against_depth`.
    """
    dbar, metres, latitude = _valid_samples(dbar, metres, latitude)
    difference = TEOS10.depth(dbar, latitude) - metres
    difference = difference[np.isfinite(difference)]
    if not _is_one_atmosphere(difference):
        return ""
    is_nominal = _is_nominal(pressure, depth, dbar, metres)
    if is_nominal and _profiles(dbar):
        return ""
    excess = np.median(difference)
    if excess < 0 and Trait.ABSOLUTE_BY_CONVENTION in pressure.traits and not is_nominal:
        raise GravDepthError(
            f"This producer's `{pressure.name}` usually includes the atmosphere, but `{depth.name}` shows this one "
            'to be free of it. Pass `atmospheric_pressure=0`, or `atmospheric_pressure="standard"` to take it off.'
        )
    choice = _atmosphere_choice(pressure)
    if choice and (excess > 0) != (Trait.AIR_SUBTRACTED in pressure.traits) and counterpart == depth.name:
        remedy = choice.remedy
    else:
        remedy = likely_cause(pressure, depth, dbar, metres, latitude).explanation
    return (
        f"The result disagrees with the dataset's own `{counterpart}` by about 10 m, one atmosphere, in most of the "
        f"{count_of(difference.size, 'sample')} examined. {remedy}"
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
CONFIRMATIONS: dict[Subject, Confirmation] = {Subject.ATMOSPHERE: _confirmation}
