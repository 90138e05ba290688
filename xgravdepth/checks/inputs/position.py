"""Checks the latitude, and what puts it on the samples: a ragged array, a pairing by position, or a grid file."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product

import numpy as np

from xgravdepth.cf import ragged
from xgravdepth.cf.ragged import RaggedLink
from xgravdepth.checks.confirmation import Confirmation, Verdict
from xgravdepth.checks.inputs import fixes
from xgravdepth.checks.operands import MAX_DATA_MAGNITUDE, unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.inputs.position_evidence import DetectedLatitude
from xgravdepth.detect.plans.base import Plan, casts_of
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.elementwise import is_chunked
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.reindexing import instance_of_each_sample


def _checks_of_ragged_counts(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Do the counts of a contiguous ragged array leave samples that hold data without an instance?"""
    levels = unmasked(reader, plan.source.values)
    for link in reader.ragged_links:
        if not (link.contiguous and link.samples in levels.dims):
            continue
        counts, size = reader.decoded(link.key), levels.sizes[link.samples]
        if is_chunked(counts) or reader.applier.apply(np.asarray, counts, eagerly=True).sum() < size:
            instances = instance_of_each_sample(reader.applier, reader.decoded, link)
            yield ValueCheck(partial(check_ragged_counts, link, size), (levels, instances), is_fatal=True)


def _checks_of_grid_files(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Does a grid file belong to these data?"""
    for name, in_data, in_grid in plan.cross_checks.shared_grid_variables:
        operands = unmasked(reader, in_data), unmasked(reader, in_grid)
        yield ValueCheck(partial(check_grid_matches_data, name), operands, is_fatal=True)


def _checks_of_grid_labels(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Do the dimensions of a grid file have the labels that the data's have?"""
    group = reader.group
    for label, dim in product(plan.grids, group.sizes):
        if (label, dim) not in group.given or dim not in group.own:
            continue
        in_data, in_grid = group.metadata[dim], group.metadata_of((label, dim))
        if in_data.sizes == in_grid.sizes and in_data.is_numeric and in_grid.is_numeric and not in_data.is_time:
            is_same_quantity = in_data.name == in_grid.name and in_data.units == in_grid.units
            operands = reader.decoded(dim), reader.decoded((label, dim))
            yield ValueCheck(partial(check_grid_labels, in_data.name, is_same_quantity), operands, is_fatal=True)


def _checks_of_paired_times(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Are the samples still in the order of the positions that they pair with?"""
    latitude = plan.latitude
    if isinstance(latitude, DetectedLatitude) and latitude.paired_times and Trait.USER_CHOSEN not in latitude.traits:
        operands = unmasked(reader, latitude.paired_times), unmasked(reader, latitude.values)
        yield ValueCheck(partial(check_paired_times, latitude), operands)


def _confirm_single_instance(plan: Plan, latitude: DetectedInput, reader: InputReader) -> ValueCheck:
    """Do all samples belong to the one instance of a ragged array that is left?"""
    assert isinstance(latitude, DetectedLatitude)
    assert latitude.single_instance is not None
    return _single_instance_check(plan, latitude.single_instance, reader)


def _checks_of_single_cast(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Are the samples of a ragged array taken for one cast, only because a selection cut them off from their counts?"""
    casts, latitude = casts_of(plan), plan.latitude
    if casts is None or casts.share_a_dimension or getattr(latitude, "single_instance", None):
        return
    group = reader.group
    warning = (
        f"All {group.sizes.get(casts.dim)} samples along `{casts.dim}` are taken for one cast, though they are a "
        "ragged array that may hold several. Convert before you select or concatenate, or give `casts=`."
    )
    if link := ragged.link_to_single_instance(group, (casts.dim,)):
        check = _single_instance_check(plan, link, reader)
        yield check._replace(function=partial(_warn_unless_confirmed, warning, check.function))
        return
    for key, counts in group.metadata.items():
        if ragged.sample_dimension(counts) == casts.dim and counts.is_numeric and counts.ndim > 1:
            confirm = partial(confirm_whole_counts, group.sizes[casts.dim])
            yield ValueCheck(partial(_warn_unless_confirmed, warning, confirm), (reader.decoded(key),))


def _warn_unless_confirmed(warning: str, confirm: Callable[..., Iterable[object]], *values: Array) -> Iterator[str]:
    if Verdict.CONFIRMED not in confirm(*values):
        yield warning


def confirm_whole_counts(size: int, counts: Array) -> Iterator[Verdict]:
    """Confirm that every count of a ragged array covers all its `size` samples."""
    if (counts == size).all():
        yield Verdict.CONFIRMED


def _single_instance_check(plan: Plan, link: RaggedLink, reader: InputReader) -> ValueCheck:
    """Return the check that confirms that a count or index variable puts all samples in one instance."""
    if not link.contiguous:
        return ValueCheck(confirm_one_index, (reader.decoded(link.key),))
    size = reader.group.sizes[link.samples]
    levels = unmasked(reader, plan.source.values if link.samples in plan.source.dims else None)
    operands = reader.decoded(link.key), reader.chunking.arange(link.samples, size), levels
    return ValueCheck(partial(confirm_one_count, size), operands)


def confirm_one_index(index: Array) -> Iterator[Verdict]:
    """Confirm that the index variable of a ragged array names a single instance."""
    if np.unique(index[index >= 0]).size <= 1:
        yield Verdict.CONFIRMED


def confirm_one_count(size: int, count: Array, positions: Array, levels: Array) -> Iterator[Verdict]:
    """Confirm that a single count covers the `size` samples of a ragged array, apart from empty padding."""
    is_data_beyond = (positions >= count) & (abs(levels) < MAX_DATA_MAGNITUDE)
    if count[0] <= size and not is_data_beyond.any():
        yield Verdict.CONFIRMED


def check_paired_times(latitude: DetectedInput, times: Array, degrees_north: Array) -> Iterator[str]:
    """Warn if the times run backward, as they do once `TIME` of a Copernicus file is reversed without `LATITUDE`."""
    steps = np.diff(times)
    if np.count_nonzero(steps < 0) <= np.count_nonzero(steps > 0):
        return
    if moved := np.count_nonzero(fixes.moves_result(fixes.DEEP_OCEAN, degrees_north, degrees_north[::-1])):
        yield (
            f"`{latitude.name}` pairs with the times only by position, and those run backward. Unless it was reversed "
            f"with them, {moved} of the {times.size} positions examined are wrong. Convert before you reverse, or "
            f'confirm it with `latitude="{latitude.name}"`.'
        )


def check_grid_labels(name: str, is_same_quantity: bool, in_data: Array, in_grid: Array) -> Iterator[str]:
    """Refuse a `grid=` that has the data's labels in another order, and warn of one that has other labels.

    The second is no error, as one file may count its rows from 0 and the other from 1.
    """
    differ = ~np.isclose(in_data, in_grid, equal_nan=True)
    if not differ.any():
        return
    if np.allclose(np.sort(in_data), np.sort(in_grid)):
        raise GravDepthError(
            f"The grid does not fit: it has the data's `{name}` in another order. Give `grid=` the grid of these "
            "data, ordered as they are."
        )
    if is_same_quantity:
        yield (
            f"The grid's `{name}` differs from the data's in {np.count_nonzero(differ)} of {differ.size} values, and "
            "the two are paired by position. Give `grid=` the grid of these data, cut and labelled as they are."
        )


def check_grid_matches_data(name: str, in_data: Array, in_grid: Array) -> Iterator[str]:
    """Refuse a `grid=` that differs from the data in a variable that both have.

    An example is a ROMS grid file of the right shape, whose `lat_rho` is that of another region.
    """
    # A model leaves 0 or −1 in the latitudes of land that it did not compute.
    in_both = np.isfinite(in_data + in_grid) & ~np.isin(in_data, (0, -1)) & ~np.isin(in_grid, (0, -1))
    if np.count_nonzero(in_both & (abs(in_data - in_grid) > 1e-3)) > 0.5 * np.count_nonzero(in_both):
        raise GravDepthError(
            f"The grid does not fit: its `{name}` differs from that of the data. Give `grid=` the grid of these data."
        )
    yield from ()


def check_ragged_counts(link: RaggedLink, size: int, values: Array, cast_ids: Array) -> Iterator[str]:
    """Refuse a contiguous ragged array that has data beyond the samples that its counts cover.

    This happens when some profiles are selected and the sample dimension is left whole. Empty padding is fine.

    Parameters
    ----------
    link : Link
        The count variable and its two dimensions.
    size : int
        The length of the sample dimension.
    values, cast_ids : ndarray
        The pressure or depth of each sample, and the number of its cast, which is negative if it has none.
    """
    if (abs(values[cast_ids < 0]) < MAX_DATA_MAGNITUDE).any():
        raise GravDepthError(
            f"The counts in `{link.key}` add up to less than the {size} samples of `{link.samples}`, and the rest are "
            "not empty. Correct the counts; if the data were subset, subset the counts to match."
        )
    yield from ()


CHECKS = (
    _checks_of_ragged_counts,
    fixes.checks_of_fixes,
    _checks_of_single_cast,
    _checks_of_paired_times,
    _checks_of_grid_files,
    _checks_of_grid_labels,
)
CONFIRMATIONS: dict[Subject, Confirmation] = {
    Subject.POSITION: fixes.confirm_packed_latitude,
    Subject.PAIRING: _confirm_single_instance,
}
