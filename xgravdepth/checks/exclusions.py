"""Counts the samples that have all their inputs and are left out all the same, and words what is said of them.

What the file or the user excludes is a note. Whole casts that are lost without the user's asking are a warning,
and so are samples that a barometer does not cover.
"""

import logging
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.checks.operands import unmasked
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Casts, Expression, Masked, Reindexed
from xgravdepth.detect.plans.base import Plan, casts_of, seawater_of
from xgravdepth.detect.plans.regridding import RegridPlan
from xgravdepth.errors import Note, count_of, format_names
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.wrappers.cast_numbers import end_levels, is_leg
from xgravdepth.wrappers.elementwise import Operand
from xgravdepth.wrappers.interleaved import in_table_order
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.sample_levels import reduce_over_cast
from xgravdepth.wrappers.summaries import content_of, summarize_chunks, summary_array

LARGEST_VALUE = 1e30
"""A larger value is NetCDF's default fill value, 9.97e36, or one like it."""
# What becomes of a sample. One sample of each lost cast stands for it, so that chunks can be counted one by one.
_KEPT, _LEFT_OUT, _IN_LOST_CAST, _FIRST_OF_LOST_CAST = range(4)


class Exclusion(NamedTuple):
    """One reason why samples may be left out.

    Attributes
    ----------
    counts
        A summary of how many samples are left out, how many of those make up whole casts, and how many casts
        that is. It is lazy if the inputs are.
    name, reason
        Whose samples they are, and why they are left out, as the end of a sentence.
    remedy
        What a warning advises.
    explains_gaps
        Whether a result has no value for these samples, so that no other cause is to be sought for those gaps.
    always_warns
        Whether the samples are worth a warning even if they make up no whole cast.
    """

    counts: Array
    name: str
    reason: str
    remedy: str = ""
    explains_gaps: bool = False
    always_warns: bool = False

    def messages(self, computed: Array) -> Iterator[str]:
        """Yield the warning and the note that the computed `counts` call for."""
        samples, in_casts, casts = totals(computed)
        if casts:
            yield (
                f"Left out {count_of(casts, 'whole cast')} ({count_of(in_casts, 'sample')}) of `{self.name}`, "
                f"{self.reason}. {self.remedy}"
            )
        if samples > in_casts:
            text = f"Left out {count_of(samples - in_casts, 'sample')} of `{self.name}`, {self.reason}."
            yield f"{text} {self.remedy}" if self.always_warns else Note(text)


def totals(computed: Array) -> list[int]:
    """Add up the computed counts of all chunks."""
    return [int(total) for total in np.sum(content_of(computed, list), axis=0)]


def find_exclusions(plan: Plan, reader: InputReader, result: xr.Variable | None = None) -> list[Exclusion]:
    """Return the counts of all that a plan may leave out. The user's lazy data are not counted.

    `result` is a new variable with gaps, in which to look for casts that could not be integrated.
    """
    chunking, casts = reader.chunking, casts_of(plan)
    if chunking.has_chunked_data and not chunking.is_on_disk:
        return []
    exclusions = list(_samples_without_air_pressure(plan.source, reader))
    if not (casts or seawater_of(plan)):
        return exclusions
    # A pass over a large array in memory is not worth a note that goes to no log.
    wants_notes = chunking.is_on_disk or logging.getLogger("xgravdepth").isEnabledFor(logging.INFO)
    exclusions += _masked_samples(plan, reader, wants_notes)
    if casts:
        exclusions += _samples_of_no_cast(plan.source, casts, reader, wants_notes)
        if result is not None and Trait.FORMULA not in plan.source.traits:
            exclusions += _casts_without_result(plan, casts, reader, result)
    return exclusions


def _samples_without_air_pressure(source: DetectedInput, reader: InputReader) -> Iterator[Exclusion]:
    """Count the samples that have a pressure, and lose it because the barometer has no reading for them."""
    if not source.barometer:
        return
    stored, sea_pressure = unmasked(reader, source.raw), unmasked(reader, source.values)
    is_lost = reader.applier.elementwise(_is_masked, sea_pressure, stored, xr.Variable((), False), dtype=bool)
    reason = f"as the barometer `{source.barometer}` has no valid reading for them"
    remedy = 'Extend its record or fill its gaps, or subtract a constant with `atmospheric_pressure="standard"`.'
    yield Exclusion(_count(reader, is_lost), source.name, reason, remedy, explains_gaps=True, always_warns=True)


def _masked_samples(plan: Plan, reader: InputReader, wants_notes: bool) -> Iterator[Exclusion]:
    """Count what flags, a valid range and land take from each variable."""
    casts = casts_of(plan)
    variables, flagged = _variables_with_masks(plan)
    counted: set[Expression] = set()
    for name, values in variables.items():
        # A column of land is no cast, so only flags can take a whole one.
        by_cast = casts is not None and name in flagged
        masks = _masks_of(values)
        # A land mask that many variables share is counted for the first of them.
        if (wants_notes or by_cast) and not masks <= counted:
            counted |= masks
            counts = _count_masked(reader, values, casts, by_cast)
            remedy = "To use flagged values, pass `keep_flagged=True`."
            yield Exclusion(counts, name, "as flagged, out of range or land", remedy)


def _variables_with_masks(plan: Plan) -> tuple[dict[str, Expression], set[str]]:
    """Return the values that a plan reads with their masks, by name, and the names of inputs that only flags mask."""
    water = seawater_of(plan)
    inputs = [plan.source, water.salinity, water.temperature] if water else [plan.source]
    variables = {detected.name: detected.values for detected in inputs}
    if isinstance(plan, RegridPlan):
        inputs += plan.land_indicators
        variables = {str(variable.key): variable.values for variable in plan.variables.interpolated} | variables
    return variables, {detected.name for detected in inputs if _has_only_flags(detected)}


def _count_masked(reader: InputReader, values: Expression, casts: Casts | None, by_cast: bool) -> Array:
    """Count the samples that masks take from some values, apart from those that go the other way."""
    kept, other_direction = reader.read(values), _other_direction(casts, reader)
    if not set(other_direction.dims) <= set(kept.dims):
        other_direction = xr.Variable((), False)
    stored = reader.read(values, masked=False)
    is_lost = reader.applier.elementwise(_is_masked, kept, stored, other_direction, dtype=bool)
    if casts and by_cast and casts.dim in is_lost.dims:
        return _count_by_cast(reader, casts, is_lost, kept)
    return _count(reader, is_lost)


def _has_only_flags(detected: DetectedInput) -> bool:
    return Trait.QC_FLAGGED in detected.traits and Trait.LAND_MASKED not in detected.traits


def _masks_of(values: Expression) -> set[Expression]:
    """Return the masks that are applied last to some values, on the dimensions that they are stored on."""
    masks: set[Expression] = set()
    while isinstance(values, Masked):
        masks.update(mask.values if isinstance(mask, Reindexed) else mask for mask in values.bad)
        values = values.values
    return masks | {values} if values.has_mask else masks


def _other_direction(casts: Casts | None, reader: InputReader) -> Operand:
    """Return where `direction=` masks samples that keep their place in a cast."""
    if casts is None or casts.other_direction_mask is None:
        return xr.Variable((), False)
    return reader.read(casts.other_direction_mask)


def _samples_of_no_cast(
    source: DetectedInput, casts: Casts, reader: InputReader, wants_notes: bool
) -> Iterator[Exclusion]:
    """Count the samples that go the other way than was asked for, lie between legs, or have no cast's number."""
    levels, applier = reader.read(source.values, masked=False), reader.applier
    if casts.other_direction_mask and wants_notes:
        is_lost = applier.elementwise(_is_level_where, levels, _other_direction(casts, reader), dtype=bool)
        yield Exclusion(_count(reader, is_lost), source.name, "as they do not go the way of `direction=`")
    index = reader.cast_index(casts)
    if index is None or not (casts.keys or casts.turns):
        return
    if isinstance(index.cast_ids.data, np.ndarray) and index.cast_ids.data.min(initial=0) >= 0:
        return
    if index.shuffle and index.numbers.min() >= 0:
        return
    apply = partial(applier.apply, core_dim=casts.dim, casts=in_table_order(reader.chunking, index))
    if casts.turns is not None or casts.direction != "both":
        marks = apply(_mark_no_cast, levels, dtype=np.int8)
    elif index.shuffle and levels.ndim == 1:
        # A block of interleaved casts may hold only their upper parts, so the typical stretch is that of all blocks.
        typical = _median(reader, apply(_distances_of_casts, levels, dtype=levels.dtype))
        marks = apply(partial(_mark_legs_of_no_cast, typical=typical), levels, dtype=np.int8)
    else:
        marks = apply(_mark_legs_of_no_cast, levels, dtype=np.int8)
    remedy = "Name other variables with `casts=`, or number these casts."
    yield Exclusion(_count(reader, marks), source.name, _why_of_no_cast(casts), remedy, explains_gaps=True)


def _why_of_no_cast(casts: Casts) -> str:
    if casts.direction != "both":
        return f'as they are of no leg with `direction="{casts.direction}"`'
    if casts.turns:
        return "as they lie between the legs of the track"
    return f"as they are of no cast by {format_names(key.key for key in casts.keys)}"


def _casts_without_result(plan: Plan, casts: Casts, reader: InputReader, result: xr.Variable) -> Iterator[Exclusion]:
    """Count the samples with a level and water whose stratified depth or pressure is missing."""
    water = seawater_of(plan)
    if water is None:
        return
    inputs = [reader.read(detected.values) for detected in (plan.source, water.salinity, water.temperature)]
    if casts.dim not in result.dims or any(not set(operand.dims) <= set(result.dims) for operand in inputs):
        return
    values = reader.applier.operand(result)
    is_lost = reader.applier.elementwise(_lacks_result, values, *inputs, dtype=bool)
    reason = "as a cast needs a latitude, and water from near the surface down to each sample"
    remedy = "If they start deeper, raise `max_start_pressure=`. If they lack a fix, pass `fill_latitude=True`."
    yield Exclusion(_count_by_cast(reader, casts, is_lost, values), plan.source.name, reason, remedy)


def _count(reader: InputReader, marks: Operand) -> Array:
    return summary_array(reader.chunking, _count_marks, marks)


def _count_by_cast(reader: InputReader, casts: Casts, is_lost: Operand, kept: Operand) -> Array:
    """Count lost samples, and the casts that have lost some and have no value left in `kept`."""
    index = reader.cast_index(casts)
    return _count(
        reader, reader.applier.apply(_mark_lost_casts, is_lost, kept, dtype=np.int8, core_dim=casts.dim, casts=index)
    )


def _count_marks(marks: Array) -> Array:
    """Return the three counts of an `Exclusion`. A plain mask marks samples as left out."""
    samples = np.count_nonzero(marks)
    if not samples or marks.dtype == bool:
        return np.array([samples, 0, 0])
    return np.array([samples, np.count_nonzero(marks >= _IN_LOST_CAST), np.count_nonzero(marks == _FIRST_OF_LOST_CAST)])


def _is_masked(kept: Array, stored: Array, other_direction: Array) -> Array:
    if kept is stored:  # Masking returns the very array if it masks nothing.
        return np.zeros(kept.shape, bool)
    return np.asarray(np.isnan(kept) & (abs(stored) < LARGEST_VALUE) & ~(other_direction > 0))


def _is_level(levels: Array) -> Array:
    return (levels >= PRESSURE_RANGE[0]) & (levels <= PRESSURE_RANGE[1])


def _is_level_where(levels: Array, mask: Array) -> Array:
    return _is_level(levels) & (mask > 0)


def _lacks_result(result: Array, levels: Array, salinity: Array, temperature: Array) -> Array:
    has_water = (abs(salinity) < LARGEST_VALUE) & (abs(temperature) < LARGEST_VALUE)
    return np.asarray(np.isnan(result) & _is_level(levels) & has_water)


def _mark_lost_casts(is_lost: Array, kept: Array, cast: Array | None = None, count: int = 0) -> Array:
    """Mark the lost samples, and among them those whose cast has nothing left. Casts run along the last axis."""
    is_lost, kept = np.broadcast_arrays(is_lost, kept)
    if cast is not None:  # Samples of no cast have a count of their own.
        is_lost = is_lost & (cast >= 0)
    marks = is_lost.astype(np.int8)
    if not is_lost.any():
        return marks
    in_lost_cast = is_lost & (reduce_over_cast(np.add, abs(kept) < LARGEST_VALUE, cast, 0) == 0)
    positions = np.where(in_lost_cast, np.arange(marks.shape[-1]), marks.shape[-1])
    marks[in_lost_cast] = _IN_LOST_CAST
    marks[in_lost_cast & (positions == reduce_over_cast(np.minimum, positions, cast, marks.shape[-1]))] = (
        _FIRST_OF_LOST_CAST
    )
    return marks


def _mark_no_cast(levels: Array, cast: Array, count: int = 0) -> Array:
    return np.where(_is_level(levels) & (cast < 0), _LEFT_OUT, _KEPT)


def _stretches(levels: Array, cast: Array) -> tuple[Array, Array]:
    """Return where each stretch of samples of one cast starts, and its vertical distance from end to end."""
    starts = np.flatnonzero(np.diff(cast, prepend=-2))
    valid = np.where(_is_level(levels), levels, np.nan)
    first, last = end_levels(valid, valid, starts)
    return starts, abs(last - first)


def _distances_of_casts(levels: Array, cast: Array, count: int = 0) -> Array:
    """Return the distance of each stretch of a cast at its first sample, and NaN elsewhere."""
    starts, distances = _stretches(levels, cast)
    at_starts = np.full(levels.shape, np.nan)
    at_starts[starts] = np.where(cast[starts] >= 0, distances, np.nan)
    return at_starts


def _median(reader: InputReader, values: Operand) -> Array:
    """Return the median of a file's values that are not NaN, of which most repeat, as an array of one or none."""
    of_blocks = summarize_chunks(reader.chunking, lambda x: np.unique(x[~np.isnan(x)], return_counts=True), values)
    distinct, counts = map(np.concatenate, zip(*content_of(of_blocks, list), strict=True))
    if not distinct.size:
        return np.empty(0)
    order, total = np.argsort(distinct), counts.sum()
    middle = np.searchsorted(np.cumsum(counts[order]), [(total - 1) // 2, total // 2], side="right")
    return np.median(distinct[order[middle]], keepdims=True)


def _mark_legs_of_no_cast(levels: Array, cast: Array, count: int = 0, typical: Array | None = None) -> Array:
    """Mark the samples of no cast, and among them the stretches that pass through the water as the casts do.

    `typical` holds the distance that a stretch of a cast covers. By default the casts of this block show it.
    """
    marks = _mark_no_cast(levels, cast)
    if levels.ndim != 1 or not marks.any():
        return marks
    starts, distances = _stretches(levels, cast)
    of_casts = distances[cast[starts] >= 0] if typical is None else typical
    is_lost_leg = (cast[starts] < 0) & is_leg(distances, of_casts)
    stretch = np.repeat(np.arange(starts.size), np.diff(starts, append=cast.size))
    lost = np.flatnonzero(is_lost_leg[stretch] & (marks == _LEFT_OUT))
    marks[lost] = _IN_LOST_CAST
    marks[lost[np.diff(stretch[lost], prepend=-1) > 0]] = _FIRST_OF_LOST_CAST
    return marks
