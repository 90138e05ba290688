"""Checks that a depth is a length, and lies below the sea surface."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from xgravdepth.checks.confirmation import TOLERANCES, Confirmation, Verdict
from xgravdepth.checks.operands import MAX_DEPTH, unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Evidence, Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.plans.base import Plan
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.reader import InputReader

_NEGATIVE_FILL_VALUES = (-9.0, -99.0, -999.0, -9999.0)
# A sensor at the surface reads up to this many metres above it, which says nothing of the direction.
_SURFACE_NOISE = 0.5
# Once the user has confirmed the direction, a buoy's sensors may be this many metres high.
_MAST_HEIGHT = 20.0


def _checks_of_levels(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is a depth below the surface, and is it a length at all?"""
    source, levels = plan.source, unmasked(reader, plan.source.values)
    if source.role == "pressure":
        return
    if not source.traits & (Trait.FORMULA | Trait.MAY_BE_ABOVE_SURFACE):
        yield ValueCheck(partial(check_sign, source), (levels,), is_fatal=True)
    lacks_units = Trait.UNITS_FROM_CONVENTION in source.traits or Trait.AXIS | Trait.UNITS_GIVEN in source.traits
    if lacks_units and len(source.dims) == 1 and source.role == "depth":
        labels = unmasked(reader, source.raw)
        yield ValueCheck(partial(check_axis_is_a_length, source), (labels,), is_fatal=True)


def check_sign(source: DetectedInput, depth: Array) -> Iterator[str]:
    """Refuse a depth that puts most samples above the sea surface.

    Turo's XBT files say `positive = "up"` of depths from 0.68 to 2180 m. Some gridded Argo products have a negative
    `DEPTH` with the standard name `depth`.
    """
    positive = source.positive
    above, below, at_surface = _count_by_side(source, depth)
    if _is_mostly_above(above, below, at_surface):
        opposite = "down" if positive == "up" else "up"
        message = (
            f"`{source.name}` is read as positive {positive}, which puts {above} of {above + below + at_surface} "
            f'values above the sea surface. If it counts the other way, pass `positive="{opposite}"`; '
            f'if they are sensors on a mast, confirm with `positive="{positive}"`.'
        )
        if positive == "up":
            message += " If they are heights above a datum, give the water level as `surface_height=`."
        for choice in source.choices:
            if choice.subject is Subject.MEDIUM and choice.evidence is Evidence.ASSUMED:
                message += f" It was assumed that {choice}."
        raise GravDepthError(message)
    yield from ()


def _count_by_side(source: DetectedInput, depth: Array) -> tuple[int, int, int]:
    """Count the samples above the sea surface, below it, and at it."""
    allowed_height = _MAST_HEIGHT if Trait.SIGN_CONFIRMED in source.traits else _SURFACE_NOISE
    is_fill = np.isin(depth, _NEGATIVE_FILL_VALUES)
    above = np.count_nonzero((depth < -allowed_height) & (depth > -MAX_DEPTH) & ~is_fill)
    below = np.count_nonzero((depth > 0) & (depth < MAX_DEPTH))
    at_surface = np.count_nonzero((depth <= 0) & (depth >= -allowed_height))
    return int(above), int(below), int(at_surface)


def _is_mostly_above(above: int, below: int, at_surface: int) -> bool:
    return above > below and 10 * above > at_surface


def _direction_verdict(source: DetectedInput, depth: Array) -> Iterator[Verdict]:
    """Confirm a direction that puts most samples in the water. `check_sign` refuses one that puts them above it."""
    above, below, at_surface = _count_by_side(source, depth)
    if not _is_mostly_above(above, below, at_surface):
        yield Verdict.CONFIRMED if below > above else Verdict.HARMLESS


def _medium_verdict(source: DetectedInput, depth: Array) -> Iterator[Verdict]:
    """The medium does not matter to levels at the surface, such as a wave buoy's, nor to gravity at a height."""
    if Trait.MAY_BE_ABOVE_SURFACE in source.traits or _is_at_the_surface(_in_range(depth)):
        yield Verdict.HARMLESS


def _datum_verdict(source: DetectedInput, depth: Array) -> Iterator[Verdict]:
    """The datum does not matter to levels that are all at 0, as OISST's is, nor to a model's whose top is at 0."""
    depth = _in_range(depth)
    if source.positive == "up" and depth.size:
        depth = depth.min(keepdims=True)
    if _is_at_the_surface(depth):
        yield Verdict.HARMLESS


def _in_range(depth: Array) -> Array:
    return depth[abs(depth) < MAX_DEPTH]


def _is_at_the_surface(depth: Array) -> bool:
    return bool((abs(depth) <= TOLERANCES["m"]).all())


def _asking_the_levels(verdict: Callable[[DetectedInput, Array], Iterator[Verdict]]) -> Confirmation:
    """Return the confirmation that gives `verdict` a sample of an input's levels."""

    def confirmation(plan: Plan, source: DetectedInput, reader: InputReader) -> ValueCheck:
        return ValueCheck(partial(verdict, source), (unmasked(reader, source.values),))

    return confirmation


def check_axis_is_a_length(source: DetectedInput, axis: Array) -> Iterator[str]:
    """Refuse a vertical axis without units of its own that holds a sigma coordinate or the numbers of the levels.

    MARS3D writes a `deptht` that runs from 1 to 40, where NEMO's variable of that name is in metres. If the user
    gave the units, steps of 1 may be real, and draw only a warning.
    """
    if axis.size <= 2:
        return
    if np.ptp(axis) and (abs(axis) <= 1).all():
        raise GravDepthError(
            f"`{source.name}` has no length as its units and lies within ±1, as a sigma does. Give it its "
            "`standard_name` and `formula_terms`, or if it is a length after all, its `units` attribute."
        )
    if axis.min() in (0, 1) and (abs(np.diff(axis)) == 1).all():
        problem = f"`{source.name}` runs from {axis.min():g} in steps of 1, as the numbers of levels do."
        if Trait.UNITS_FROM_CONVENTION in source.traits:
            raise GravDepthError(f"{problem} Name a depth with `depth=` or `thickness=`, or confirm it with `units=`.")
        yield f"{problem} If it is no {source.role}, choose another with `{source.role}=`."


CHECKS = (_checks_of_levels,)
CONFIRMATIONS: dict[Subject, Confirmation] = {
    Subject.DIRECTION: _asking_the_levels(_direction_verdict),
    Subject.MEDIUM: _asking_the_levels(_medium_verdict),
    Subject.DATUM: _asking_the_levels(_datum_verdict),
}
