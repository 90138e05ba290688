"""Checks for values that are possible, but suggest that an input is being misread.

Each `check_` function takes the detected inputs that it concerns, then NumPy arrays with a sample of their values,
and yields the text of its warnings. The arrays have one shape. Where a check needs whole columns, that shape is
(column, level). Values are in the kernel's units (dbar, metres, degrees) unless they are called raw.
"""

import math
from collections.abc import Iterator

import numpy as np

from xgravdepth.checks.diagnosis import likely_cause
from xgravdepth.checks.impossible import MAX_DATA_MAGNITUDE, MAX_DEPTH, MAX_THICKNESS
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import count_reversals
from xgravdepth.kernel.conversion import PRESSURE_RANGE, TEOS10

_MIN_PRESSURE, _MAX_PRESSURE = PRESSURE_RANGE
# One atmosphere in metres of water, with room for the weather and the drift of a sensor.
_ATMOSPHERE_METRES = (8.7, 11.3)
# What a barometer can read, in dbar.
_AIR_PRESSURE = (8.7, 10.9)
# The shape of this many casts is taken to be that of them all.
_CASTS_EXAMINED = 30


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


def check_placeholder_position(latitude: DetectedInput, degrees_north: Array, degrees_east: Array) -> Iterator[str]:
    """Warn of zeros that seem to stand for an unknown position.

    An example is a track at 65°S 40°E with one sample at 0°N 0°E, where the receiver had no fix. A track that
    really crosses that point has other samples within a few degrees of it, and draws no warning.
    """
    if not degrees_north.any():
        yield f"`{latitude.name}` is 0 throughout, which may be a placeholder. If so, give `latitude=`."
        return
    at_origin = np.count_nonzero((degrees_north == 0) & (degrees_east == 0))
    if not at_origin:
        return
    is_near_origin = (degrees_north != 0) & (abs(degrees_north) + abs(degrees_east) < 5)
    if not is_near_origin.any():
        yield (
            f"`{latitude.name}` puts {at_origin} samples at 0°N 0°E, far from all the others. If those lack a fix, "
            "pass `fill_latitude=True`."
        )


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


def check_bounds(source: DetectedInput, centres: Array, first_edge: Array, second_edge: Array) -> Iterator[str]:
    """Warn if most cell centres lie outside their bounds.

    Bounds without `units` take those of their coordinate, so this happens if only one of the two was rescaled.
    """
    tolerance = 1e-3 * abs(centres) + 1e-6
    lower, upper = np.minimum(first_edge, second_edge), np.maximum(first_edge, second_edge)
    is_outside = (centres < lower - tolerance) | (centres > upper + tolerance)
    if np.count_nonzero(is_outside) > 0.5 * np.count_nonzero(np.isfinite(centres + first_edge + second_edge)):
        yield (
            f"The bounds `{source.edge_name}` do not enclose the levels of `{source.name}`, so cell edges are wrong. "
            "Give the bounds their own `units` attribute, or drop them."
        )


def check_salinity_or_temperature(detected: DetectedInput, values: Array, raw: Array) -> Iterator[str]:
    """Warn of zeros that seem to be land, and of a salinity that seems to be in kg/kg.

    NEMO 3.6 and CROCO write 0 on land. Zeros can be real too, as in FVCOM's salinity of Lake Erie, so they draw
    a warning only if some values are not 0, and fewer of those are near 0 than there are zeros.

    Parameters
    ----------
    detected : DetectedInput
        The salinity or the temperature.
    values : ndarray
        Its values, with NaN wherever land is already known.
    raw : ndarray
        Its values in the units of the file.
    """
    is_salinity = detected.role == "salinity"
    is_water = np.isfinite(values)
    water = values[is_water]
    zeros = np.count_nonzero((raw == 0) & is_water)
    near_limit = 20 if is_salinity else 0.5
    near_zero = np.count_nonzero((abs(raw) < near_limit) & is_water) - zeros
    # One temperature of exactly 0 is nothing strange in polar water.
    if near_zero < zeros < water.size and (zeros > 1 or is_salinity):
        yield (
            f"`{detected.name}` is exactly 0 in {zeros / water.size:.0%} of its samples, which count as water. If they "
            "are land, give `mask=`, or the `grid=` that has one."
        )
    if is_salinity and (water > 0).any() and 0.02 < np.median(water[water > 0]) < 0.042:
        yield (
            f"`{detected.name}` is near 0.035, as the sea's is in kg/kg. Unless the water is fresh, correct its "
            "`units`."
        )


def check_flagged_fraction(detected: DetectedInput, unflagged: Array, values: Array) -> Iterator[str]:
    """Warn if quality flags remove more than half of a variable, as a `PSAL_QC` of 1, 4, 4, 4 does.

    `unflagged` are the `values` with NaN for those that are flagged as bad.
    """
    kept = np.count_nonzero(np.isfinite(unflagged))
    total = np.count_nonzero(abs(values) < MAX_DATA_MAGNITUDE)
    if 0 < 2 * kept < total:
        yield f"Most of `{detected.name}` is flagged as bad, and left out. `keep_flagged=True` uses it."


def check_cast_shape(source: DetectedInput, levels: Array, cast_ids: Array | None = None) -> Iterator[str]:
    """Warn if what is taken for one cast is not one pass through the water column.

    It may be a moored sensor that stays near 60 dbar, a table of several stations with nothing to tell them apart,
    or a glider's dive together with its climb.

    Parameters
    ----------
    source : DetectedInput
        The pressure or depth.
    levels : ndarray
        Its values, of shape (column, sample). Without `cast_ids`, each column is a cast.
    cast_ids : ndarray, optional
        For casts that share one dimension, the number of each sample's cast, or a negative number for none.
    """
    levels = np.where((levels > _MIN_PRESSURE) & (levels < _MAX_PRESSURE), levels, np.nan)
    if cast_ids is None:
        reversing, total = count_reversals(levels, None)
        casts = list(levels[:_CASTS_EXAMINED])
    else:
        ids = cast_ids[0].astype(int)
        reversing, total = count_reversals(levels, ids)
        casts = [levels[0][ids == number] for number in np.unique(ids[ids >= 0])[:_CASTS_EXAMINED]]

    if 2 * sum(map(_stays_at_one_level, casts)) > len(casts):
        yield (
            f"`{source.name}` hovers about one level in each cast, as a moored sensor does, so these are no water "
            "columns. Name the dimension across the sensors with `dim=`, or use a plain conversion."
        )
    elif any(map(_starts_again, casts)):
        yield (
            f"`{source.name}` starts again within a cast, so several casts are mixed. Name the variables that tell "
            "them apart, such as their time, with `casts=`."
        )
    elif reversing:
        yield (
            f"`{source.name}` goes both down and up in {reversing} of {total} casts, so downcast and upcast are mixed. "
            'Pick one with `direction="down"`, or split them with `casts="auto"`; for several stations, name the '
            "variables that tell them apart with `casts=`."
        )


def _stays_at_one_level(levels: Array) -> bool:
    """Whether a cast has many samples in a narrow band, through which they pass again and again."""
    levels = levels[np.isfinite(levels)]
    if levels.size <= 20:
        return False
    distance_travelled = abs(np.diff(levels)).sum()
    return bool(0 < np.ptp(levels) < min(0.2 * levels.mean(), distance_travelled / 4))


def _starts_again(levels: Array) -> bool:
    """Whether levels that run one way jump back by most of their range, and run on for a while."""
    levels = levels[np.isfinite(levels)]
    if levels.size < 10:
        return False
    usual_direction = np.sign(np.sign(np.diff(levels)).sum())
    steps = np.diff(levels) * usual_direction
    jumps = np.flatnonzero(steps < -0.5 * np.ptp(levels))
    if not jumps.size:
        return False
    shortest_run = np.diff([-1, *jumps, steps.size]).min()
    return bool(shortest_run > 4 and np.mean(steps < 0) < 0.2)


def check_missing_layers(
    source: DetectedInput, centres: Array, thickness: Array, axis: Array | None = None
) -> Iterator[str]:
    """Warn if depth is a sum of layer thicknesses, and some of the upper layers are not there to be summed.

    They may be missing in some columns, as under an ice shelf, or have been cut off by a selection of levels.

    Parameters
    ----------
    source : DetectedInput
        The depth that is summed from the thicknesses.
    centres, thickness : ndarray
        The summed depth of each layer's centre, and its thickness, of shape (column, level).
    axis : ndarray, optional
        The dataset's vertical coordinate, if that is a depth, as NEMO's `deptht` is.
    """
    if (np.isnan(centres) & (thickness > 0) & (thickness < MAX_THICKNESS)).any():
        yield (
            f"`{source.name}` is missing above some layers, as under ice, so they get no depth. Give `thickness=` one "
            "without gaps, from a `grid=` if need be."
        )
    if axis is None:
        return
    # A whole axis begins within half its first step, also where the true layers are much thinner.
    first, *deeper = np.sort(axis[0])
    is_cut = not deeper or first > 0.6 * (deeper[0] - first)
    if not is_cut:
        return
    deepest_top_centre = np.fmax.reduce(np.fmin.reduce(centres, axis=-1))
    if first > 1.5 * deepest_top_centre:
        yield (
            f"The levels begin at {first:.4g} m, below the first layer of `{source.name}`. If the upper "
            "layers were cut off, every depth is too small: add depth before you select."
        )
