"""Checks the bounds of the cells."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from xgravdepth.checks.confirmation import TOLERANCES, Confirmation, Verdict
from xgravdepth.checks.operands import unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.plans.base import Plan, casts_of
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.reader import InputReader


def _checks_of_bounds(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Do the bounds of the cells enclose their centres?"""
    source, read = plan.source, partial(unmasked, reader)
    levels = read(source.values)
    if source.edge_name and Trait.FORMULA not in source.traits:
        yield ValueCheck(partial(check_bounds, source), (levels, *map(read, source.edges)))


def check_bounds(source: DetectedInput, centres: Array, first_edge: Array, second_edge: Array) -> Iterator[str]:
    """Warn if most cell centres lie outside their bounds.

    Bounds without `units` take those of their coordinate, so this happens if only one of the two was rescaled.
    """
    tolerance = 1e-3 * abs(centres) + 1e-6
    lower, upper = np.minimum(first_edge, second_edge), np.maximum(first_edge, second_edge)
    is_outside = (centres < lower - tolerance) | (centres > upper + tolerance)
    outside, known = np.count_nonzero(is_outside), np.count_nonzero(np.isfinite(centres + first_edge + second_edge))
    if outside > 0.5 * known:
        yield (
            f"The bounds `{source.edge_name}` do not enclose the levels of `{source.name}` in {outside} of the "
            f"{known} cells examined, so cell edges are wrong. Give the bounds their own `units` attribute, or "
            "drop them."
        )


def _confirm_guessed_bounds(plan: Plan, source: DetectedInput, reader: InputReader) -> ValueCheck:
    casts = casts_of(plan)
    return ValueCheck(check_spacing, (unmasked(reader, source.values),), core_dim=casts.dim if casts else None)


def check_spacing(levels: Array) -> Iterator[Verdict]:
    """Find guessed edges harmless if the levels are so close that no edge between them can be far from halfway."""
    if not (abs(np.diff(levels)) > 2 * TOLERANCES["m"]).any():
        yield Verdict.HARMLESS


CHECKS = (_checks_of_bounds,)
CONFIRMATIONS: dict[Subject, Confirmation] = {Subject.CELL_BOUNDS: _confirm_guessed_bounds}
