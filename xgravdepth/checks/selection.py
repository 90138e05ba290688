"""Gathers the checks that a plan calls for, from the module of each subject."""

from contextlib import suppress

from xgravdepth.checks.confirmation import Confirmation
from xgravdepth.checks.inputs import atmosphere, bounds, casts, layers, levels, position, regridded, water
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.plans.base import Plan, casts_of
from xgravdepth.wrappers.chunking import NeedsDaskError
from xgravdepth.wrappers.reader import InputReader

_SUBJECTS = (atmosphere, levels, layers, bounds, casts, water, position, regridded)

CONFIRMATIONS: dict[Subject, Confirmation] = {
    subject: confirmation for module in _SUBJECTS for subject, confirmation in module.CONFIRMATIONS.items()
}
"""For each subject that values can settle, what tests an assumed choice of it."""


def checks_for(plan: Plan, reader: InputReader) -> list[ValueCheck]:
    """Return all the checks of a plan, in the order in which their warnings are given."""
    # Reading the inputs first tells the reader which ragged arrays they go through.
    for detected in plan.inputs:
        reader.read(detected.values, masked=False)
    if plan_casts := casts_of(plan):
        reader.cast_index(plan_casts)
    checks: list[ValueCheck] = []
    # Gravity at the surface has no input but the latitude.
    for module in _SUBJECTS if plan.source in plan.inputs else (position,):
        for select in module.CHECKS:
            with suppress(NeedsDaskError):  # A variable that is no input never stands in the way of a result.
                checks += select(plan, reader)
    return checks
