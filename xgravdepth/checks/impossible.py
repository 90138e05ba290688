"""Checks for values that cannot be what an input was taken for.

Each `check_` function raises a `GravDepthError` if the values are impossible. It is called like those for suspicious
values, with the detected inputs and then NumPy arrays of one shape, and is likewise a generator of warnings, though
most have none to give.
"""

from collections.abc import Iterator

import numpy as np

from xgravdepth.cf.ragged import RaggedLink
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.conversion import PRESSURE_RANGE

# Larger numbers than these are taken for fill values that the file does not declare.
MAX_DEPTH = PRESSURE_RANGE[1]
"""In metres. A decibar is near enough to a metre for the limit of pressure to serve."""
MAX_THICKNESS = 2e4
"""Of a model's layer or a sum of them, in metres."""
MAX_DATA_MAGNITUDE = 1e4
"""Of a value in any units."""

_NEGATIVE_FILL_VALUES = (-9.0, -99.0, -999.0, -9999.0)
# A sensor at the surface reads up to this many metres above it, which says nothing of the direction.
_SURFACE_NOISE = 0.5
# Once the user has confirmed the direction, a buoy's sensors may be this many metres high.
_MAST_HEIGHT = 20.0
# A layer that has vanished, as MOM6's do, is left with at most this many metres.
_VANISHED_THICKNESS = 1e-3


def check_sign(source: DetectedInput, depth: Array) -> Iterator[str]:
    """Refuse a depth that puts most samples above the sea surface.

    Turo's XBT files say `positive = "up"` of depths from 0.68 to 2180 m. Some gridded Argo products have a negative
    `DEPTH` with the standard name `depth`.
    """
    positive = source.positive
    allowed_height = _MAST_HEIGHT if Trait.SIGN_CONFIRMED in source.traits else _SURFACE_NOISE
    is_fill = np.isin(depth, _NEGATIVE_FILL_VALUES)
    above = np.count_nonzero((depth < -allowed_height) & (depth > -MAX_DEPTH) & ~is_fill)
    below = np.count_nonzero((depth > 0) & (depth < MAX_DEPTH))
    at_surface = np.count_nonzero((depth <= 0) & (depth >= -allowed_height))
    if above > below and 10 * above > at_surface:
        opposite = "down" if positive == "up" else "up"
        message = (
            f"`{source.name}` is read as positive {positive}, which puts {above} of {above + below + at_surface} "
            f'values above the sea surface. If it counts the other way, pass `positive="{opposite}"`; '
            f'if they are sensors on a mast, confirm with `positive="{positive}"`.'
        )
        if positive == "up":
            message += " If they are heights above a datum, give the water level as `surface_height=`."
        raise GravDepthError(message)
    yield from ()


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


def check_parametric_levels(source: DetectedInput, levels: Array) -> Iterator[str]:
    """Refuse a parametric coordinate whose dimensionless term cannot give the depths of its levels.

    Examples are a ROMS `s_rho` that holds 1, 2, 3, 4 in place of values from −1 to 0, and a sigma that is all zeros.
    `levels` are the values of that term, of shape (column, level).
    """
    if np.mean((abs(levels) > 1.001) & (abs(levels) < MAX_DATA_MAGNITUDE)) > 0.25:
        raise GravDepthError(
            f"`{source.name}` lies beyond ±1, so it is not the coordinate that its formula needs. Name that with "
            '`terms=`, as in `terms={"s": "NAME"}`, or the variable that has the depths with `depth=`.'
        )
    if levels.shape[-1] > 1 and np.isfinite(levels).all() and not np.ptp(levels, axis=-1).any():
        raise GravDepthError(
            f"`{source.name}` is {levels.flat[0]:g} at all its levels, so its formula gives them one depth. Name the "
            "variable that has the depths with `depth=`, from a `grid=` if need be, or give `terms=`."
        )
    yield from ()


def check_reference_levels(
    source: DetectedInput, cells: DetectedInput, axis: Array, values: Array, is_wet: Array
) -> Iterator[str]:
    """Object to a model's 1-D depth axis that lies more than a cell away from the true depths of the cells.

    NEMO's AMM7 follows the terrain. Its `deptht` runs to 5822 m, while `e3t` sums to far less. That is an error if
    it holds for most of the water, and else a warning.

    Parameters
    ----------
    source : DetectedInput
        The axis.
    cells : DetectedInput
        The thickness or the depth of each cell.
    axis, values, is_wet : ndarray
        The values of the axis and of `cells`, and where the water is, each of shape (column, level).
    """
    order = np.argsort(axis[0])
    levels, values, is_wet = axis[0][order], values[:, order], is_wet[:, order] > 0
    if cells.role == "thickness":
        is_wet &= (values > _VANISHED_THICKNESS) & (values < MAX_THICKNESS)
        thickness = np.where(is_wet | (abs(values) <= _VANISHED_THICKNESS), values, np.nan)
        depths, spacing = _depths_and_spacing_of_layers(thickness, levels[0])
        # Flat layers whose sum misses the axis may only have been thinned out by a selection.
        may_be_thinned = _are_layers_flat(thickness, is_wet)
        remedy = f'`thickness="{cells.name}"`, or name true depths with `depth=`'
    else:
        depths = np.where((values > 0) & (values < MAX_THICKNESS), values, np.nan)
        spacing = abs(np.gradient(depths, axis=-1)) if levels.size > 1 else np.maximum(abs(levels), 1)
        may_be_thinned = False
        remedy = f'`depth="{cells.name}"`, or give the layers\' `thickness=`'

    distance = abs(depths - levels)
    is_comparable = is_wet & np.isfinite(distance)
    if not is_comparable.any():
        return
    fraction_off = np.mean((distance > spacing)[is_comparable])
    if fraction_off <= 0.001:
        return
    problem = (
        f"`{source.name}` holds only reference levels: `{cells.name}` puts {fraction_off:.0%} of the water more than "
        f"a cell away from them, by up to {np.nanmax(distance[is_wet]):.4g} m. Use {remedy}. "
        f'To keep the axis, pass `depth="{source.name}"`.'
    )
    if fraction_off > 0.5 and not may_be_thinned:
        raise GravDepthError(problem)
    yield problem


def _depths_and_spacing_of_layers(thickness: Array, first_level: float) -> tuple[Array, Array]:
    """The depth of each layer's centre, and how far from the axis it may lie."""
    # The sum starts at the first level, as those above it may have been left out of the file.
    depths = np.cumsum(thickness, axis=-1) - thickness / 2 - thickness[:, :1] / 2 + first_level
    # A partial cell at the sea floor is allowed the thickness of the whole one above it.
    thickness_above = np.concatenate([thickness[:, :1], thickness[:, :-1]], axis=-1)
    return depths, np.fmax(thickness, thickness_above)


def _are_layers_flat(thickness: Array, is_wet: Array) -> bool:
    """Whether each layer has one thickness in nearly all columns, as in a z-level model."""
    if len(thickness) <= 3:
        return False
    departure = abs(thickness - np.fmax.reduce(thickness))
    return bool(np.mean(departure[is_wet] < 0.01 * thickness[is_wet]) > 0.9)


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
