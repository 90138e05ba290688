"""Checks the salinity and the temperature, whether their assumed kinds matter, and how much flags leave of them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.checks.confirmation import TOLERANCES, Confirmation, Verdict
from xgravdepth.checks.losses import nothing_converted
from xgravdepth.checks.operands import MAX_DATA_MAGNITUDE, unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Expression, masked
from xgravdepth.detect.inputs.water_kinds import KindChoice
from xgravdepth.detect.plans.base import Plan, Seawater, seawater_of
from xgravdepth.detect.plans.conversion import ConversionPlan
from xgravdepth.detect.plans.regridding import RegridPlan
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.teos10.salinity import SALINITY_RANGE
from xgravdepth.kernel.teos10.seawater import EQUATIONS
from xgravdepth.kernel.teos10.water import TEMPERATURE_RANGE
from xgravdepth.wrappers.elementwise import is_chunked
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.seawater import water_kinds

# Stands in for lazy water. It is cold, so a kind of temperature that matters in it matters in nearly all the sea.
_DEEP_SALINITY, _DEEP_TEMPERATURE = 35.0, 4.0
# Values out of range that take more than this many distinct values are data, and no fill values.
_MOST_FILL_VALUES = 3


def _checks_of_water(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Do the salinity and temperature have zeros that no mask explains?"""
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


def _checks_of_flags(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Do flags leave little of an input?"""
    water = seawater_of(plan)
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
            f"`{detected.name}` is exactly 0 in {zeros} of the {water.size} samples examined, which count as water. If "
            "they are land, give `mask=`, or the `grid=` that has one."
        )
    if is_salinity and (water > 0).any() and 0.02 < np.median(water[water > 0]) < 0.042:
        yield (
            f"`{detected.name}` has a median near 0.035 in the {water.size} samples examined, as the sea's is in "
            "kg/kg. Unless the water is fresh, correct its `units`."
        )


def check_flagged_fraction(detected: DetectedInput, unflagged: Array, values: Array) -> Iterator[str]:
    """Warn if quality flags remove more than half of a variable, as a `PSAL_QC` of 1, 4, 4, 4 does.

    `unflagged` are the `values` with NaN for those that are flagged as bad.
    """
    kept = np.count_nonzero(np.isfinite(unflagged))
    total = np.count_nonzero(abs(values) < MAX_DATA_MAGNITUDE)
    if 0 < 2 * kept < total:
        yield (
            f"Most of `{detected.name}` is flagged as bad, and left out: {total - kept} of the {total} samples "
            "examined. `keep_flagged=True` uses it."
        )


def _checks_of_lazy_range(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is lazy water all impossible? Other results are counted in full, which shows it."""
    water = seawater_of(plan)
    if water is None or reader.chunking.is_on_disk:
        return
    operands = reader.read(water.salinity.values), reader.read(water.temperature.values)
    if is_chunked(*operands):
        yield ValueCheck(partial(check_range, plan, water), operands, is_fatal=True)


def check_range(plan: Plan, water: Seawater, salinity: Array, temperature: Array) -> Iterator[str]:
    """Raise if the salinity or the temperature has real values and none is possible, as for kelvins labelled °C."""
    for detected, values, (low, high), remedy in (
        (water.temperature, temperature, TEMPERATURE_RANGE, "`temperature_units=`"),
        (water.salinity, salinity, SALINITY_RANGE, "its `units` attribute"),
    ):
        present = values[abs(values) < MAX_DATA_MAGNITUDE]
        if ((present < low) | (present > high)).all() and np.unique(present).size > _MOST_FILL_VALUES:
            problem = f"read in {detected.units or 'no units'}, `{detected.name}` lies outside {low:g} to {high:g}"
            raise nothing_converted(plan, f"{problem}. Check {remedy}")
    yield from ()


def _confirm_kind(plan: Plan, detected: DetectedInput, reader: InputReader) -> ValueCheck:
    """Return the check of whether the likeliest other kind of a temperature or salinity would change the result."""
    water = seawater_of(plan)
    assert water is not None
    [choice] = [choice for choice in detected.choices if isinstance(choice, KindChoice)]
    kinds = {key: str(kind) for key, kind in water_kinds(water).items()}
    other_kinds = kinds | {f"{detected.role}_kind": choice.alternative}
    salinity, temperature = reader.read(water.salinity.values), reader.read(water.temperature.values)
    if is_chunked(salinity, temperature) and not reader.chunking.is_on_disk:
        # A model's depth axis is in memory even so, and tells whether the water is deep.
        salinity, temperature = xr.Variable((), _DEEP_SALINITY), xr.Variable((), _DEEP_TEMPERATURE)
    function = partial(check_kind_is_harmless, kinds, other_kinds, isinstance(plan, ConversionPlan))
    return ValueCheck(function, (salinity, temperature, reader.read(plan.source.values)))


def check_kind_is_harmless(
    kinds: dict[str, str],
    other_kinds: dict[str, str],
    is_vertical_conversion: bool,
    salinity: Array,
    temperature: Array,
    levels: Array,
) -> Iterator[Verdict]:
    """Yield `HARMLESS` if two readings of the water give the same result within the tolerance.

    Parameters
    ----------
    kinds, other_kinds : dict
        The `salinity_kind` and `temperature_kind` of each reading.
    is_vertical_conversion : bool
        Whether the result is a stratified depth or pressure, and not a property of the water.
    salinity, temperature, levels : ndarray
        The samples. A depth in metres is near enough to the pressure in dbar to serve for it.
    """
    density = partial(EQUATIONS["teos10"].density, salinity, temperature, levels, reference=None)
    as_read = density(**kinds)
    change, tolerance = abs(density(**other_kinds) - as_read), TOLERANCES["kg m-3"]
    if is_vertical_conversion:
        # At most, the whole column above a sample changes by as much as the sample does.
        change, tolerance = levels * change / as_read, TOLERANCES["m"]
    if not (change > tolerance).any():
        yield Verdict.HARMLESS


CHECKS = (_checks_of_water, _checks_of_flags, _checks_of_lazy_range)
CONFIRMATIONS: dict[Subject, Confirmation] = {
    Subject.TEMPERATURE_KIND: _confirm_kind,
    Subject.SALINITY_KIND: _confirm_kind,
}
