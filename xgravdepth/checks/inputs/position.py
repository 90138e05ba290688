"""Checks the latitude, and what puts it on the samples: the counts of a ragged array, or a grid file."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from xgravdepth.cf.ragged import RaggedLink
from xgravdepth.checks.confirmation import Confirmation
from xgravdepth.checks.operands import MAX_DATA_MAGNITUDE, unmasked
from xgravdepth.checks.sampling import ValueCheck, is_sampled_whole
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.plans.base import Plan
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


def _checks_of_position(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Is a latitude of 0 a placeholder?"""
    latitude = plan.latitude
    if latitude is None or not latitude.variables:
        return
    degrees = unmasked(reader, latitude.values)
    if degrees.size < 2:
        return
    # A few chunks of a large grid may be all land, where a model writes 0.
    is_seen_everywhere = not is_chunked(degrees) or is_sampled_whole(reader.chunking, degrees)
    if Trait.ON_GRID in latitude.traits and Trait.USER_CHOSEN not in latitude.traits and is_seen_everywhere:
        yield ValueCheck(partial(check_grid_latitude, latitude), (degrees,), is_fatal=True)
    else:
        longitude = unmasked(reader, plan.cross_checks.track_longitude, np.nan)
        yield ValueCheck(partial(check_placeholder_position, latitude), (degrees, longitude))


def _checks_of_grid_files(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Does a grid file belong to these data?"""
    for name, in_data, in_grid in plan.cross_checks.shared_grid_variables:
        operands = unmasked(reader, in_data), unmasked(reader, in_grid)
        yield ValueCheck(partial(check_grid_matches_data, name), operands, is_fatal=True)


def check_placeholder_position(latitude: DetectedInput, degrees_north: Array, degrees_east: Array) -> Iterator[str]:
    """Warn of zeros that seem to stand for an unknown position.

    An example is a track at 65°S 40°E with one sample at 0°N 0°E, where the receiver had no fix. A track that
    really crosses that point has other samples within a few degrees of it, and draws no warning.
    """
    if not degrees_north.any():
        yield f"`{latitude.name}` is 0 throughout, which may be a placeholder. If so, give `latitude=`."
        return
    at_origin = np.count_nonzero((degrees_north == 0) & (degrees_east == 0))
    if not at_origin:
        return
    is_near_origin = (degrees_north != 0) & (abs(degrees_north) + abs(degrees_east) < 5)
    if not is_near_origin.any():
        yield (
            f"`{latitude.name}` puts {at_origin} samples at 0°N 0°E, far from all the others. If those lack a fix, "
            "pass `fill_latitude=True`."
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


def check_grid_latitude(latitude: DetectedInput, degrees_north: Array) -> Iterator[str]:
    """Refuse a latitude that is 0 over a whole grid, such as the `gphit` of a NEMO run on a plane."""
    if not degrees_north.any():
        raise GravDepthError(f"`{latitude.name}` is 0 over the whole grid, as in a run on a plane. Give `latitude=`.")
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
    _checks_of_position,
    _checks_of_grid_files,
)
CONFIRMATIONS: dict[Subject, Confirmation] = {}
