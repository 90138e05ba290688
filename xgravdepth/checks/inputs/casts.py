"""Checks that each cast is one pass through the water column."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.checks import sampling
from xgravdepth.checks.confirmation import Confirmation, Verdict
from xgravdepth.checks.operands import unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Evidence, Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.inputs.casts import not_a_cast_error
from xgravdepth.detect.plans.base import Plan, casts_of
from xgravdepth.errors import count_of
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import count_reversals
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.wrappers.apply import CastIndex
from xgravdepth.wrappers.elementwise import isel
from xgravdepth.wrappers.reader import InputReader

_MIN_PRESSURE, _MAX_PRESSURE = PRESSURE_RANGE
# The shape of this many casts is taken to be that of them all.
_CASTS_EXAMINED = 30
# A track that covers less than this many metres or dbar may be the tide over a moored sensor.
_SHORTEST_CAST = 5.0


def _checks_of_casts(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is each cast one pass through the water?"""
    source, casts = plan.source, casts_of(plan)
    if casts is None or casts.turns or casts.other_direction_mask or Trait.FORMULA in source.traits:
        return
    if casts.choice and casts.choice.evidence is Evidence.ASSUMED:  # Its confirmation asks for more.
        return
    operands = [unmasked(reader, source.values), unmasked(reader, casts.times, np.nan)]
    if casts.dim not in operands[0].dims:
        return
    if index := reader.cast_index(casts):
        # The first casts of a table show what kind they all are.
        cast_ids = _ids_of_first_samples(index)
        operands = [*isel(operands, {casts.dim: slice(cast_ids.size)}), cast_ids]
    yield ValueCheck(partial(check_cast_shape, source), tuple(operands), core_dim=casts.dim)


def _ids_of_first_samples(index: CastIndex) -> xr.Variable:
    """Return the casts of the samples at the start of a table. A long table's are numbered in order of appearance."""
    most = 3 * sampling.SAMPLE
    if index.shuffle is None:  # Only within a chunk do the ids of different casts differ.
        first_chunk = (index.cast_ids.chunks or [index.cast_ids.shape])[0][0]
        return index.cast_ids[: min(most, first_chunk)]
    numbers = index.numbers[:most].values
    _, first_samples, inverse = np.unique(numbers, return_index=True, return_inverse=True)
    appearance = np.argsort(np.argsort(first_samples))
    return xr.Variable(index.numbers.dims, np.where(numbers >= 0, appearance[inverse], -1))


def check_cast_shape(
    source: DetectedInput, levels: Array, times: Array, cast_ids: Array | None = None
) -> Iterator[str]:
    """Warn if what is taken for one cast is not one pass through the water column.

    It may be a moored sensor that stays near 60 dbar, a table of several stations with nothing to tell them apart,
    or a glider's dive together with its climb.

    Parameters
    ----------
    source : DetectedInput
        The pressure or depth.
    levels : ndarray
        Its values, of shape (column, sample). Without `cast_ids`, each column is a cast.
    times : ndarray
        The time of each sample, or NaN.
    cast_ids : ndarray, optional
        For casts that share one dimension, the number of each sample's cast, or a negative number for none.
    """
    levels = np.where((levels > _MIN_PRESSURE) & (levels < _MAX_PRESSURE), levels, np.nan)
    if cast_ids is None:
        reversing, total = count_reversals(levels, None)
        casts, cast_times = list(levels[:_CASTS_EXAMINED]), list(times[:_CASTS_EXAMINED])
    else:
        ids = cast_ids[0].astype(int)
        reversing, total = count_reversals(levels, ids)
        members = [ids == number for number in np.unique(ids[ids >= 0])[:_CASTS_EXAMINED]]
        casts, cast_times = [levels[0][rows] for rows in members], [times[0][rows] for rows in members]

    examined = f"of the {count_of(len(casts), 'cast')} examined"
    name_keys = "Name the variables that tell them apart, such as their time, with `casts=`."
    hovering = _count_hovering(levels, casts)
    restarting = sum(map(_starts_again, casts))
    merged = sum(map(_is_merged_by_level, casts, cast_times)) if len(source.dims) == 1 else 0
    if 2 * hovering > len(casts):
        yield (
            f"`{source.name}` hovers about one level in {hovering} {examined}, as a moored sensor does, so these are "
            "no water columns. Name the dimension across the sensors with `dim=`, or use a plain conversion."
        )
    elif restarting:
        yield f"`{source.name}` starts again within {restarting} {examined}, so several casts are mixed. {name_keys}"
    elif 2 * merged > len(casts):
        yield (
            f"`{source.name}` is sorted, and has the same water several times, in {merged} {examined}. Repeated casts "
            f"seem to be mixed, and are averaged. {name_keys}"
        )
    elif reversing:
        yield (
            f"`{source.name}` goes both down and up in {reversing} of {total} casts, so downcast and upcast are mixed. "
            'Pick one with `direction="down"`, or split them with `casts="auto"`; for several stations, name the '
            "variables that tell them apart with `casts=`."
        )


def _count_hovering(levels: Array, casts: list[Array]) -> int:
    """Count the casts that stay at one level. `levels` are those of all columns."""
    return len(casts) if _is_level_along_casts(levels) else sum(map(_stays_at_one_level, casts))


def _stays_at_one_level(levels: Array) -> bool:
    """Whether a cast has many samples in a narrow band, through which they pass again and again."""
    levels = levels[np.isfinite(levels)]
    if levels.size <= 20:
        return False
    distance_travelled = abs(np.diff(levels)).sum()
    return bool(0 < np.ptp(levels) < min(0.2 * levels.mean(), distance_travelled / 4))


def _is_level_along_casts(levels: Array) -> bool:
    """Whether levels differ between the columns but along none, as copies of a track do that were concatenated."""
    steps = np.diff(levels)
    has_steps = np.isfinite(steps)
    return bool(has_steps.any() and not steps[has_steps].any() and np.nanmax(levels) > np.nanmin(levels))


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


def _is_merged_by_level(levels: Array, times: Array) -> bool:
    """Whether samples are those of several casts, sorted by their level as a database may return them.

    Then the time jumps back and forth. Without times that differ, the sign is that most levels are there twice or more.
    """
    is_valid = np.isfinite(levels)
    levels, times = levels[is_valid], times[is_valid & np.isfinite(times)]
    steps = np.diff(levels)
    if levels.size < 4 or ((steps > 0).any() and (steps < 0).any()):
        return False
    if times.size and np.ptp(times) > 0:
        # The time of one cast runs through its range about once, even if a ship's heave shuffles it a little.
        jumps = abs(np.diff(times)) / np.ptp(times)
        return bool(jumps.sum() > 2.5 and jumps.mean() > 0.05)
    _, repeats = np.unique(levels, return_counts=True)
    return bool(repeats.size > 1 and np.mean(repeats > 1) > 0.5)


def _confirm_single_cast(plan: Plan, source: DetectedInput, reader: InputReader) -> ValueCheck:
    """Is a track that was taken for one cast one pass through the water?"""
    casts = casts_of(plan)
    assert casts is not None
    operands = unmasked(reader, source.values), unmasked(reader, casts.times, np.nan)
    return ValueCheck(partial(check_single_cast, source), operands)


def check_single_cast(source: DetectedInput, levels: Array, times: Array) -> Iterator[Verdict]:
    """Confirm that a track is one cast, or else raise the error that names the options for splitting it."""
    levels = np.where((levels > _MIN_PRESSURE) & (levels < _MAX_PRESSURE), levels, np.nan)
    if not _is_one_pass(levels[np.isfinite(levels)]) or _is_merged_by_level(levels, times):
        raise not_a_cast_error(source)
    yield Verdict.CONFIRMED


def _is_one_pass(levels: Array) -> bool:
    """Whether levels run once through a water column, down or up, apart from a soak and a ship's heave."""
    if not levels.size or np.ptp(levels) < max(_SHORTEST_CAST, 0.1 * levels.mean()):
        return False
    onward = levels if levels[-1] > levels[0] else -levels
    farthest_back = (np.maximum.accumulate(onward) - onward).max()
    # A moored sensor also sinks only once, but has nearly all its samples at the end of that.
    low, high = np.quantile(levels, [0.1, 0.9])
    return bool(farthest_back < 0.2 * np.ptp(levels) and high - low > 0.25 * np.ptp(levels))


CHECKS = (_checks_of_casts,)
CONFIRMATIONS: dict[Subject, Confirmation] = {Subject.CASTS: _confirm_single_cast}
