"""Checks the salinity and the temperature, and how much their flags leave of them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from xgravdepth.checks.confirmation import Confirmation
from xgravdepth.checks.operands import MAX_DATA_MAGNITUDE, unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Expression, masked
from xgravdepth.detect.plans.base import Plan, seawater_of
from xgravdepth.detect.plans.regridding import RegridPlan
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.reader import InputReader


def _checks_of_water(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Do the salinity and temperature have zeros that no mask explains, or flags that leave little of an input?"""
    water = seawater_of(plan)
    with_land: list[tuple[DetectedInput, tuple[Expression, ...]]] = []
    if water:
        with_land = [(water.salinity, water.land), (water.temperature, ())]
    elif isinstance(plan, RegridPlan):
        with_land = [(part, plan.land) for part in plan.land_indicators]
    for part, land in with_land:
        if part.variables and part.dims:
            operands = reader.read(masked(part.values, land)), unmasked(reader, part.raw or part.values)
            yield ValueCheck(partial(check_salinity_or_temperature, part), operands)
    for part in (plan.source, water.salinity, water.temperature) if water else (plan.source,):
        # Land would count as flagged, so an input with a mask is not checked.
        if Trait.QC_FLAGGED in part.traits and Trait.LAND_MASKED not in part.traits:
            operands = reader.read(part.values), unmasked(reader, part.values)
            yield ValueCheck(partial(check_flagged_fraction, part), operands)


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


CHECKS = (_checks_of_water,)
CONFIRMATIONS: dict[Subject, Confirmation] = {}
