"""Checks the variables that are regridded: where the staggered ones lie, and which samples are no data."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from xgravdepth.checks.confirmation import Confirmation
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.plans.base import Plan
from xgravdepth.detect.plans.point_pairing import PointPairing
from xgravdepth.detect.plans.regridding import RegridPlan
from xgravdepth.errors import format_names
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.reader import InputReader

# Of half a cell. Taking every second point is off by 0.5, and a grid whose cells grow by a fifth by 0.1.
_LARGEST_SHIFT = 0.25
# In degrees: the rounding of a longitude in single precision.
_ROUNDING = 3e-5
# In degrees. A mesh may have had the centres of its elements computed in a map projection.
_ELEMENT_TOLERANCE = 0.01
# Fill values that instruments and data centres often leave undeclared, as WOCE's bottle files do −999.
_FILL_VALUES = (-99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0)


def _checks_of_staggered_points(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Do staggered variables lie where their levels are taken?"""
    if not isinstance(plan, RegridPlan):
        return
    for pairing in plan.point_pairings:
        expressions = [part for one in pairing.coordinates for part in (one.stated, one.of_levels, one.half_a_cell_on)]
        yield ValueCheck(partial(check_points, plan.source, pairing), tuple(map(reader.read, expressions)))


def check_points(source: DetectedInput, pairing: PointPairing, *samples: Array) -> Iterator[str]:
    """Warn if most points of staggered variables lie elsewhere than where their levels are taken.

    `samples` has three arrays for each of the pairing's coordinates, in the order of the fields of `PairedCoordinate`.
    """
    kinds = [coordinate.kind for coordinate in pairing.coordinates]
    stated, of_levels, further = (np.array(samples[start::3]) for start in range(3))
    shift, half_cell = _distance(kinds, stated, of_levels), _distance(kinds, further, of_levels)
    is_known = np.isfinite(shift + half_cell)
    if len(kinds) > 1:
        is_known &= stated.any(axis=0)  # Some excerpts of ROMS have nothing but zeros in `lon_u` and `lat_u`.
    if (half_cell > 0).any():
        is_known &= half_cell > 0  # A point beyond the last centre has no cell to measure by.

    allowed = np.maximum(_LARGEST_SHIFT * half_cell, _ELEMENT_TOLERANCE if pairing.on_elements else _ROUNDING)
    if kinds == ["axis"] and not (stated % 1).any():
        # MITgcm's `i` and `i_g` both count 0, 1, 2, although they lie half a cell apart.
        allowed = np.where(half_cell == 0.5, 0.5, allowed)
    misplaced, known = np.count_nonzero(is_known & (shift > allowed)), np.count_nonzero(is_known)
    if 2 * misplaced > known:
        coordinates = format_names(coordinate.name for coordinate in pairing.coordinates)
        yield (
            f"By {coordinates}, {misplaced} of the {known} points examined of {format_names(pairing.variables)} do "
            f"not lie where `{source.name}` gives their levels, as after thinning or cutting a staggered grid. They "
            "are wrong where the levels slope. Regrid before you select, or leave them out with `variables=`."
        )


def _distance(kinds: list[str], first: Array, second: Array) -> Array:
    """Return how far apart points are, in the units of their coordinates, which lie along the first axis."""
    differences = first - second
    if "longitude" in kinds:
        row = kinds.index("longitude")
        differences[row] = (differences[row] + 180) % 360 - 180
    return np.asarray(np.linalg.norm(differences, axis=0))


def _checks_of_fill_values(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Does a variable of casts or of a time series hold a fill value that it does not declare?"""
    if isinstance(plan, RegridPlan):
        for variable in plan.variables.interpolated:
            values = reader.read(variable.values)
            if len(values.dims) <= 2:  # A model's fields declare theirs, and are costly to read twice.
                yield ValueCheck(partial(check_fill_values, str(variable.key)), (values,))


def check_fill_values(name: str, values: Array) -> Iterator[str]:
    """Warn if a usual fill value recurs more often than all the values near it, which real data would also have."""
    suspects = values[values <= _FILL_VALUES[0] / 2]
    for fill in _FILL_VALUES:
        distance = abs(suspects / fill - 1)
        same, same_or_near = int(np.count_nonzero(distance < 1e-7)), int(np.count_nonzero(distance < 0.1))
        if same > max(1, same_or_near - same):
            yield (
                f"`{name}` is exactly {fill:g} in {same} of the {values.size} samples examined, which are regridded "
                "as data. If that means missing, make it the variable's `missing_value` attribute."
            )


CHECKS = (_checks_of_staggered_points, _checks_of_fill_values)
CONFIRMATIONS: dict[Subject, Confirmation] = {}
