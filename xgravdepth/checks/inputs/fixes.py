"""Checks the values of the latitude: placeholders, fixes that are flagged as bad, and packed degrees and minutes."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.checks.confirmation import TOLERANCES, Verdict
from xgravdepth.checks.operands import MAX_DEPTH, unmasked
from xgravdepth.checks.sampling import ValueCheck, is_sampled_whole
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.inputs.position_evidence import DetectedLatitude
from xgravdepth.detect.plans.base import Plan
from xgravdepth.detect.plans.gravity import GravityPlan
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.derivations.arithmetic import is_placeholder_fix
from xgravdepth.wrappers.elementwise import Operand, is_chunked
from xgravdepth.wrappers.reader import InputReader

DEEP_OCEAN = 6000.0
"""The depth in metres at which a latitude is judged where the levels cannot be asked."""
# Gravity is greater by this share at the poles than at the equator.
_GRAVITY_FLATTENING = 0.0053
# A track that really passes a point has other fixes within this many degrees of it.
_NEARBY_DEGREES = 5


def moves_result(levels: Array | float, latitude: Array, other_latitude: Array | float) -> Array:
    """Return where another latitude would move a depth or pressure by more than the tolerance."""
    change = abs(np.sin(np.radians(latitude)) ** 2 - np.sin(np.radians(other_latitude)) ** 2)
    is_valid = (np.abs(levels) <= MAX_DEPTH) & (abs(latitude) <= 90)
    return np.asarray(is_valid & (np.abs(levels) * _GRAVITY_FLATTENING * change > TOLERANCES["m"]))


def checks_of_fixes(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is the latitude, or some of it, a placeholder or flagged as bad?"""
    latitude = plan.latitude
    if not isinstance(latitude, DetectedLatitude):
        return
    if not latitude.variables and Trait.FROM_GLOBAL_ATTRIBUTE not in latitude.traits:
        return
    degrees, levels = unmasked(reader, latitude.values), _levels(plan, reader)
    for name, is_bad in latitude.flagged_fixes:
        yield ValueCheck(partial(check_flagged_fixes, latitude, name), (degrees, unmasked(reader, is_bad), levels))
    longitude = latitude.longitude
    if longitude and latitude.dims and longitude.sizes == latitude.sizes and not latitude.is_of_stations:
        operands = degrees, unmasked(reader, longitude.values), levels
        yield ValueCheck(partial(check_placeholder_fixes, latitude), operands)
    if Trait.USER_CHOSEN not in latitude.traits:
        yield from _checks_of_zeros(latitude, reader, degrees, levels)


def _checks_of_zeros(
    latitude: DetectedLatitude, reader: InputReader, degrees: Operand, levels: Operand
) -> Iterator[ValueCheck]:
    """Is a latitude that is 0 throughout a placeholder? A single 0 in a variable without a longitude is believed."""
    # A few chunks of a large grid may be all land, where a model writes 0.
    is_seen_everywhere = not is_chunked(degrees) or is_sampled_whole(reader.chunking, degrees)
    if Trait.ON_GRID in latitude.traits and degrees.size > 1 and is_seen_everywhere:
        yield ValueCheck(partial(check_grid_latitude, latitude), (degrees,), is_fatal=True)
    elif latitude.longitude or degrees.size > 1 or not latitude.variables:
        degrees_east = unmasked(reader, latitude.longitude.values if latitude.longitude else None)
        yield ValueCheck(partial(check_zero_throughout, latitude), (degrees, degrees_east, levels))


def _levels(plan: Plan, reader: InputReader) -> Operand:
    """Return the levels at which to judge a latitude. Gravity depends on it at any depth."""
    if not isinstance(plan, GravityPlan):
        levels = unmasked(reader, plan.source.values)
        if reader.chunking.is_on_disk or not is_chunked(levels):
            return levels
    return xr.Variable((), DEEP_OCEAN)


def confirm_packed_latitude(plan: Plan, latitude: DetectedInput, reader: InputReader) -> ValueCheck:
    """Could a latitude that is read as degrees be minutes from the equator?"""
    return ValueCheck(_confirm_not_minutes, (unmasked(reader, latitude.raw), _levels(plan, reader)))


def _confirm_not_minutes(stored: Array, levels: Array) -> Iterator[Verdict]:
    may_be_minutes = abs(stored) < 60
    if not may_be_minutes.any():
        yield Verdict.CONFIRMED
    elif not (may_be_minutes & moves_result(levels, stored, stored / 60)).any():
        yield Verdict.HARMLESS


def check_zero_throughout(
    latitude: DetectedInput, degrees_north: Array, degrees_east: Array, levels: Array
) -> Iterator[str]:
    """Warn of a position that is 0°N 0°E throughout. Beside a real longitude, 0 is the equator, as at TAO's 140°W."""
    is_known = abs(degrees_north) <= 90
    north, east = degrees_north[is_known], degrees_east[is_known]
    if not ((abs(north) < 1).all() and is_placeholder_fix(north, np.nan_to_num(east)).all()):
        return
    if moved := np.count_nonzero(moves_result(levels, degrees_north, 90)):
        subject = (
            f"`{latitude.name}` is 0 throughout" if latitude.variables else f"The latitude is 0, as {latitude.reason}"
        )
        yield (
            f"{subject}, which may be a placeholder. That would matter for {moved} of the {levels.size} samples "
            "examined. Give `latitude=`, also if it is right."
        )


def check_placeholder_fixes(
    latitude: DetectedInput, degrees_north: Array, degrees_east: Array, levels: Array
) -> Iterator[str]:
    """Warn of fixes that seem to stand for an unknown position, where that moves the result.

    An example is a track at 65°S 40°E with one sample at 0°N 0°E, where the receiver had no fix. A track that
    really crosses that point has other samples within a few degrees of it, and draws no warning.
    """
    is_suspect = is_placeholder_fix(degrees_north, degrees_east)
    is_good = ~is_suspect & (abs(degrees_north) <= 90)
    if not (is_suspect.any() and is_good.any()):
        return
    is_moved = is_suspect & moves_result(levels, degrees_north, _between_good_fixes(degrees_north, is_good))
    for north in np.unique(degrees_north[is_moved]):
        here = is_moved & (degrees_north == north)
        east = degrees_east[here][0]
        east_of_it = abs((degrees_east - east + 180) % 360 - 180) * np.cos(np.radians(north))
        if not (is_good & (abs(degrees_north - north) + east_of_it < _NEARBY_DEGREES)).any():
            yield (
                f"`{latitude.name}` puts {np.count_nonzero(here)} of the {levels.size} samples examined at "
                f"{round(north, 2) + 0:g}°N {round(east, 2) + 0:g}°E, far from all the others. If those lack a fix, "
                "pass `fill_latitude=True`."
            )


def check_flagged_fixes(
    latitude: DetectedInput, flags: str, degrees_north: Array, is_bad: Array, levels: Array
) -> Iterator[str]:
    """Warn of fixes that are flagged as bad, if the good fixes around them would give another result."""
    if not (is_bad > 0).any():
        return
    is_good = (is_bad == 0) & (abs(degrees_north) <= 90)
    if is_good.any():
        other, remedy = _between_good_fixes(degrees_north, is_good), "Pass `fill_latitude=True` to use the good fixes"
    else:
        other, remedy = np.where(abs(degrees_north) < 45, 90, 0), "Give `latitude=` a number"
    if moved := np.count_nonzero((is_bad > 0) & moves_result(levels, degrees_north, other)):
        yield (
            f"`{flags}` flags `{latitude.name}` as bad in {moved} of the {levels.size} samples examined, where that "
            f"could move the result by over {TOLERANCES['m']} m. {remedy}."
        )


def _between_good_fixes(degrees_north: Array, is_good: Array) -> Array:
    """Interpolate the latitude over the other fixes, in the order of the samples."""
    return np.interp(np.arange(is_good.size), np.flatnonzero(is_good), degrees_north[is_good])


def check_grid_latitude(latitude: DetectedInput, degrees_north: Array) -> Iterator[str]:
    """Refuse a latitude that is 0 over a whole grid, such as the `gphit` of a NEMO run on a plane."""
    if not degrees_north.any():
        raise GravDepthError(f"`{latitude.name}` is 0 over the whole grid, as in a run on a plane. Give `latitude=`.")
    yield from ()
