"""Checks that each cast is one pass through the water column."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from xgravdepth.checks import sampling
from xgravdepth.checks.confirmation import Confirmation
from xgravdepth.checks.operands import unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.plans.base import Plan, casts_of
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import count_reversals
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.wrappers.elementwise import isel
from xgravdepth.wrappers.reader import InputReader

_MIN_PRESSURE, _MAX_PRESSURE = PRESSURE_RANGE
# The shape of this many casts is taken to be that of them all.
_CASTS_EXAMINED = 30


def _checks_of_casts(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is each cast one pass through the water?"""
    source, casts = plan.source, casts_of(plan)
    if casts is None or casts.turns or casts.other_direction_mask or Trait.FORMULA in source.traits:
        return
    operands = [unmasked(reader, source.values)]
    if casts.dim not in operands[0].dims:
        return
    if index := reader.cast_index(casts):
        # The first casts of a table show what kind they all are. Only within a chunk do their ids differ.
        first_chunk = index.cast_ids.chunksizes.get(casts.dim, index.cast_ids.shape)[0]
        operands = isel([*operands, index.cast_ids], {casts.dim: slice(min(3 * sampling.SAMPLE, first_chunk))})
    yield ValueCheck(partial(check_cast_shape, source), tuple(operands), core_dim=casts.dim)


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


CHECKS = (_checks_of_casts,)
CONFIRMATIONS: dict[Subject, Confirmation] = {}
