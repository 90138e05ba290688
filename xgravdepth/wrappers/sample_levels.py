"""The depth or pressure of each sample that is to be regridded, from whatever the dataset has."""

from functools import partial

import numpy as np

from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.plans.regridding import Fallback, RegridPlan
from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.interpolation import to_levels
from xgravdepth.kernel.conversion import PRESSURE_RANGE, TEOS10
from xgravdepth.wrappers.apply import CastIndex
from xgravdepth.wrappers.conversion import depth_of_bins
from xgravdepth.wrappers.derivations import mask_where
from xgravdepth.wrappers.elementwise import Operand
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.summaries import computed_early, content_of, summarize_chunks


class SampleLevels:
    """Reads the levels of a regridding's samples, as depths or as pressures."""

    def __init__(self, plan: RegridPlan, reader: InputReader, cast_index: CastIndex | None) -> None:
        self._plan, self._reader, self._applier = plan, reader, reader.applier
        self._cast_index = cast_index
        self._apply_to_casts = partial(reader.applier.apply, core_dim=plan.casts.dim, casts=cast_index)
        self._latitude = reader.read(plan.latitude.values) if plan.latitude else None
        if self._latitude is not None and plan.casts.dim in self._latitude.dims:
            self._latitude = self._apply_to_casts(_fill_latitude_within_cast, self._latitude)

    def centres(self, kind: str) -> Operand:
        """Return the "depth" or "pressure" of each sample. It is NaN for a sample that is not to be used."""
        plan, reader, source = self._plan, self._reader, self._plan.source
        levels = reader.read(source.values)
        if plan.sample_times:
            unmasked, times = reader.read(source.values, masked=False), reader.read(plan.sample_times)
            levels = self._interpolated_in_time(levels, unmasked, times)
        if plan.bins:
            sensor = self._converted(levels, source.role, "depth")
            bins = self._applier.elementwise(depth_of_bins, sensor, reader.read(plan.bins.values))
            return self._converted(bins, "depth", kind)
        levels = self._converted(levels, source.role, kind)
        if plan.fallback_levels:
            levels = self._with_fallback(levels, plan.fallback_levels, kind)
        if plan.casts.other_direction_mask:
            unused = reader.read(plan.casts.other_direction_mask)
            levels = self._applier.elementwise(mask_where, levels, unused, dtype=levels.dtype)
        return levels

    def edges(self, kind: str) -> list[Operand]:
        """Return the "depth" or "pressure" of the two edges of each cell, or nothing if the samples are no cells."""
        plan = self._plan
        if plan.bins or plan.fallback_levels:
            return []
        return [self._converted(self._reader.read(edge), plan.source.role, kind) for edge in plan.source.edges]

    def _interpolated_in_time(self, levels: Operand, unmasked: Operand, times: Operand) -> Operand:
        """Fill the rows without a level from their neighbours in the table."""
        index, policy = self._cast_index, self._applier.chunking
        if index is None or index.shuffle is None:
            return self._apply_to_casts(_interpolate_levels_in_time, levels, unmasked, times, dtype=levels.dtype)
        # A shuffle would give a row other neighbours. So each block of the file gets the outermost rows of the others.
        rows = policy.arange(self._plan.casts.dim, levels.size), levels, unmasked, times, index.numbers
        end_rows = computed_early(policy, summarize_chunks(policy, _first_and_last_with_level, *rows))
        return self._applier.apply(_interpolate_block_in_time, end_rows, *rows, dtype=levels.dtype)

    def _converted(self, levels: Operand, role: str, kind: str) -> Operand:
        """Convert levels from the role that they have to the kind that is wanted, by TEOS-10."""
        if role == kind:
            # A fill value among the levels would stretch a cast down to it.
            in_ocean = partial(within, low=PRESSURE_RANGE[0], high=PRESSURE_RANGE[1])
            return self._applier.elementwise(in_ocean, levels, dtype=levels.dtype)
        assert self._latitude is not None
        convert = TEOS10.depth if kind == "depth" else TEOS10.pressure
        return self._applier.elementwise(partial(convert, dtype=float), levels, self._latitude)

    def _with_fallback(self, levels: Operand, fallback: DetectedInput, kind: str) -> Operand:
        as_stored = self._reader.read(fallback.values)
        converted = self._converted(as_stored, fallback.role, kind)
        if self._plan.fallback is Fallback.PER_CAST:
            return self._apply_to_casts(_choose_levels_per_cast, levels, converted)
        return self._applier.apply(_fill_from_nominal, levels, converted, as_stored, core_dim=self._plan.casts.dim)


def reduce_over_cast(combine: np.ufunc, values: Array, cast: Array | None, initial: float) -> Array:
    """Reduce each cast with a ufunc, and return the results so that they broadcast against the samples.

    The casts run along the last axis. `cast` gives the cast of each sample if several share that axis.
    """
    if cast is None:
        return combine.reduce(values, axis=-1, keepdims=True, initial=initial)
    # One more place than there are casts takes the samples of no cast, whose id is −1.
    totals = np.full((*values.shape[:-1], cast.max(initial=0) + 2), initial, np.result_type(values, initial))
    starts_run = np.ones(cast.size, bool)
    starts_run[1:] = cast[1:] != cast[:-1]
    run_starts = np.flatnonzero(starts_run)
    for row in np.ndindex(values.shape[:-1]):
        combine.at(totals[row], cast[run_starts], combine.reduceat(values[row], run_starts, dtype=totals.dtype))
    return totals[..., cast]


def _fill_latitude_within_cast(latitude: Array, cast: Array | None = None, count: int = 0) -> Array:
    """Give a sample without a fix another of its cast, which is close enough. A glider has fixes only now and then."""
    is_fix = abs(latitude) <= 90
    if is_fix.all():
        return latitude
    return np.where(is_fix, latitude, reduce_over_cast(np.fmax, np.where(is_fix, latitude, np.nan), cast, np.nan))


def _interpolate_levels_in_time(
    levels: Array, unmasked: Array, time: Array, cast: Array | None = None, count: int = 0
) -> Array:
    """Give a row without a level one from the rows before and after it in its cast.

    A glider's optical sensors write rows of their own, between those of the CTD. A level that is only flagged as bad,
    and so is still in `unmasked`, is not replaced.
    """
    is_known = _is_level(levels)
    if is_known.all() or not is_known.any():
        return levels
    known = np.flatnonzero(is_known)
    gaps = np.flatnonzero(~is_known & ~(abs(unmasked) <= PRESSURE_RANGE[1]))
    gaps = gaps[(gaps > known[0]) & (gaps < known[-1])]
    following = np.searchsorted(known, gaps)
    before, after = known[following - 1], known[following]
    with np.errstate(all="ignore"):
        weight = (time[gaps] - time[before]) / (time[after] - time[before])
    is_between = (weight > 0) & (weight < 1)
    if cast is not None:
        is_between &= (cast[before] == cast[gaps]) & (cast[after] == cast[gaps])
    filled = levels.copy()
    filled[gaps] = np.where(is_between, levels[before] + weight * (levels[after] - levels[before]), np.nan)
    return filled


def _is_level(levels: Array) -> Array:
    return (levels >= PRESSURE_RANGE[0]) & (levels <= PRESSURE_RANGE[1])


def _first_and_last_with_level(positions: Array, levels: Array, *others: Array) -> list[Array]:
    """Return the first and the last row of a block that have a level, or no rows if none has."""
    known = np.flatnonzero(_is_level(levels))
    ends = np.concatenate([known[:1], known[-1:]])
    return [column[ends] for column in (positions, levels, *others)]


def _interpolate_block_in_time(end_rows: Array, positions: Array, *columns: Array) -> Array:
    """Apply `_interpolate_levels_in_time` to a block, between the `_first_and_last_with_level` of all the others."""
    end_positions, *ends = map(np.concatenate, zip(*content_of(end_rows, list), strict=True))
    before, after = end_positions < positions[0], end_positions > positions[-1]
    levels, unmasked, time, cast = (
        np.concatenate([end[before], column, end[after]]) for end, column in zip(ends, columns, strict=True)
    )
    return _interpolate_levels_in_time(levels, unmasked, time, cast)[np.count_nonzero(before) :][: positions.size]


def _choose_levels_per_cast(first: Array, second: Array, cast: Array | None = None, count: int = 0) -> Array:
    """Take the first levels, but the second in a cast where the first are sparse, or constant as a floor depth is."""
    first, second = np.broadcast_arrays(first, second)

    def sample_count(levels: Array) -> Array:
        return reduce_over_cast(np.add, ~np.isnan(levels), cast, 0)

    def varies(levels: Array) -> Array:
        return reduce_over_cast(np.fmax, levels, cast, np.nan) > reduce_over_cast(np.fmin, levels, cast, np.nan)

    takes_second = (2 * sample_count(first) < sample_count(second)) | (varies(second) & ~varies(first))
    return np.where(takes_second, second, first) if takes_second.any() else first


def _fill_from_nominal(measured: Array, nominal: Array, labels: Array) -> Array:
    """Give the instruments of a mooring that have no pressure sensor a level.

    Such an instrument is off its nominal level by as much as its neighbours are. Where fewer than two instruments
    measure, all take their nominal levels. `labels` are the nominal levels as stored, one for each instrument.
    """
    labels, offsets = labels.ravel().astype(float), measured - nominal
    has_label = np.isfinite(labels)
    distinct, inverse = np.unique(labels[has_label], return_inverse=True)
    at_distinct = to_levels(labels, [offsets], levels=distinct, method="linear", extend=np.inf)[0]
    interpolated = np.full(offsets.shape, np.nan)
    interpolated[..., has_label] = at_distinct[..., inverse]
    enough_measured = np.count_nonzero(np.isfinite(measured), axis=-1, keepdims=True) >= min(2, labels.size)
    return np.where(enough_measured, np.where(np.isnan(measured), nominal + interpolated, measured), nominal)
