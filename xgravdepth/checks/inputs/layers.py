"""Checks a model's levels: the terms of its formula, its layers, and whether its axis holds true depths."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from xgravdepth.checks.confirmation import TOLERANCES, Confirmation, Verdict
from xgravdepth.checks.operands import MAX_DATA_MAGNITUDE, MAX_THICKNESS, unmasked
from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Subject
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import masked
from xgravdepth.detect.inputs.interfaces import WaterLevelChoice
from xgravdepth.detect.inputs.layer_order import LayerOrderChoice
from xgravdepth.detect.plans.base import Plan
from xgravdepth.errors import GravDepthError, count_of
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.elementwise import Operand
from xgravdepth.wrappers.reader import InputReader

# A layer that has vanished, as MOM6's do, is left with at most this many metres.
_VANISHED_THICKNESS = 1e-3
# Models of shallower water may refine their layers towards the bed, as GOTM does for a channel. In metres.
_DEEP_WATER = 200.0


def _checks_of_model_levels(plan: Plan, reader: InputReader) -> Iterator[ValueCheck]:
    """Are the terms of a formula and the thicknesses of layers what they should be?"""
    source, read = plan.source, partial(unmasked, reader)
    levels = read(source.values)
    if source.level_term and (term := read(source.level_term)).ndim:
        yield ValueCheck(partial(check_parametric_levels, source), (term,), is_fatal=True, core_dim=term.dims[0])
    if source.is_layer_sum:
        yield from _checks_of_layer_sum(source, reader)
    for cells, land in plan.cross_checks.cell_depths:
        is_wet = reader.applier.elementwise(_is_present, reader.read(masked(cells.values, land)), dtype=bool)
        check = partial(check_reference_levels, source, cells)
        yield ValueCheck(check, (levels, read(cells.values), is_wet), is_fatal=True, core_dim=source.dims[0])


def _checks_of_layer_sum(source: DetectedInput, reader: InputReader) -> Iterator[ValueCheck]:
    """Are all the layers there to be summed, by their gaps and by any depth that the dataset has for them?"""
    centres, thickness, *depths = (unmasked(reader, values) for values in (source.values, *source.layers))
    dim = source.layer_dim
    if depths and depths[0].ndim > 1:
        yield ValueCheck(
            partial(check_sum_against_cell_depths, source), (centres, thickness, depths.pop()), core_dim=dim
        )
    yield ValueCheck(partial(check_missing_layers, source), (centres, thickness, *depths), core_dim=dim)
    for choice in source.choices:
        if isinstance(choice, LayerOrderChoice) and choice.numbers is not None:
            check = partial(check_layer_numbers, source, choice.counts_from_surface)
            yield ValueCheck(check, (unmasked(reader, choice.numbers),), core_dim=dim)


def check_layer_numbers(source: DetectedInput, counts_from_surface: bool, axis: Array) -> Iterator[str]:
    """Warn if the numbers of the summed layers show that a selection left out some between or above them."""
    numbers = np.sort(axis[0])
    if (numbers % 1).any() or numbers[0] < 0:  # Not numbers, but a sigma or the like.
        return
    missing = np.ptp(numbers) + 1 - numbers.size
    if counts_from_surface:
        missing += max(numbers[0] - 1, 0)
    if missing > 0:
        yield (
            f"By the numbers in `{source.layer_dim}`, the sum of `{source.name}` lacks "
            f"{count_of(int(missing), 'layer')}, so the depths below are too small. Add depth before you select, or "
            "name the variable that has the depths with `depth=`."
        )


def check_sum_against_cell_depths(
    source: DetectedInput, centres: Array, thickness: Array, depths: Array
) -> Iterator[str]:
    """Warn if summed layers miss the depths that the dataset has for each cell, as GOTM's `z` or MPAS's `zMid`.

    That happens when layers were cut off or thinned out. The arrays have the shape (column, level).
    """
    is_comparable = np.isfinite(centres) & (abs(depths) < MAX_THICKNESS) & (thickness > _VANISHED_THICKNESS)
    # The dataset's depths may be those of the layers' tops, or of the sea at rest.
    is_off = (abs(centres - depths) > thickness / 2 + TOLERANCES["m"])[is_comparable]
    if np.count_nonzero(is_off) > 0.25 * is_off.size:
        yield (
            f"The sum of `{source.name}` misses the dataset's own depths in {np.count_nonzero(is_off)} of the "
            f"{count_of(is_off.size, 'cell')} examined. If layers were left out, add depth before you select, or "
            "use those depths by leaving out `thickness=`."
        )


def check_missing_layers(
    source: DetectedInput, centres: Array, thickness: Array, axis: Array | None = None
) -> Iterator[str]:
    """Warn if depth is a sum of layer thicknesses, and some of the upper layers are not there to be summed.

    They may be missing in some columns, as under an ice shelf, or have been cut off by a selection of levels.

    Parameters
    ----------
    source : DetectedInput
        The depth that is summed from the thicknesses.
    centres, thickness : ndarray
        The summed depth of each layer's centre, and its thickness, of shape (column, level).
    axis : ndarray, optional
        The dataset's vertical coordinate, if that is a depth, as NEMO's `deptht` is.
    """
    is_layer = (thickness > 0) & (thickness < MAX_THICKNESS)
    if lost := np.count_nonzero(np.isnan(centres) & is_layer):
        yield (
            f"`{source.name}` is missing above some layers, as under ice, so {lost} of the "
            f"{count_of(int(is_layer.sum()), 'cell')} examined get no depth. Give `thickness=` one without "
            "gaps, from a `grid=` if need be."
        )
    if axis is None:
        return
    # A whole axis begins within half its first step, also where the true layers are much thinner.
    first, *deeper = np.sort(axis[0])
    is_cut = not deeper or first > 0.6 * (deeper[0] - first)
    if not is_cut:
        return
    deepest_top_centre = np.fmax.reduce(np.fmin.reduce(centres, axis=-1))
    if first > 1.5 * deepest_top_centre:
        yield (
            f"The levels begin at {first:.4g} m, below the first layer of `{source.name}`. If the upper "
            f"layers were cut off, the depths of all {count_of(math.prod(source.sizes.values()), 'cell')} are too "
            "small: add depth before you select, or name the axis with `depth=` in place of `thickness=`."
        )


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
    is_off = (distance > spacing)[is_comparable]
    fraction_off = np.mean(is_off)
    if fraction_off <= 0.001:
        return
    problem = (
        f"`{source.name}` holds only reference levels: `{cells.name}` puts {np.count_nonzero(is_off)} of the "
        f"{count_of(is_off.size, 'wet cell')} examined more than a cell away from them, by up to "
        f"{np.nanmax(distance[is_wet]):.4g} m. Use {remedy}. "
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


def _is_present(values: np.ndarray) -> np.ndarray:
    return ~np.isnan(values)


def _layer_order_check(plan: Plan, source: DetectedInput, reader: InputReader) -> ValueCheck:
    """Is the surface where it was assumed: at the first of the summed layers, or at the top interface?"""
    if source.is_layer_sum:
        return ValueCheck(confirm_first_layer_on_top, (unmasked(reader, source.layers[0]),), core_dim=source.layer_dim)
    return ValueCheck(confirm_top_interface, (_water_level(source, reader),))


def _water_level(source: DetectedInput, reader: InputReader) -> Operand:
    """The height of the surface that an assumed choice of the source depends on."""
    choice = next(choice for choice in source.choices if isinstance(choice, WaterLevelChoice))
    return unmasked(reader, choice.water_level)


def confirm_first_layer_on_top(thickness: Array) -> Iterator[Verdict]:
    """Confirm that layers count from the surface, by their thicknesses of shape (column, level)."""
    is_layer = (thickness > _VANISHED_THICKNESS) & (thickness < MAX_THICKNESS)
    layers = np.where(is_layer, thickness, 0.0)
    deepest = layers[layers.sum(axis=-1).argmax()]
    if thickness.shape[-1] == 1 or deepest.sum() <= TOLERANCES["m"]:
        yield Verdict.HARMLESS
        return
    # Where the water is shallow, z levels lack their last layers, and never their first.
    ends_early = (is_layer[:, 0] & ~is_layer[:, -1]).any()
    begins_late = (is_layer.any(axis=-1) & ~is_layer[:, 0]).any()
    half = deepest.size // 2
    thickens = deepest.sum() > _DEEP_WATER and deepest[-half:].sum() > 3 * deepest[:half].sum()
    if (ends_early or thickens) and not begins_late:
        yield Verdict.CONFIRMED


def confirm_top_interface(top: Array) -> Iterator[Verdict]:
    """Confirm that the top interface is the surface if it reaches the datum, as that of a cut column does not."""
    if np.fmax.reduce(top) >= -TOLERANCES["m"]:
        yield Verdict.CONFIRMED


def _sea_at_rest_check(plan: Plan, source: DetectedInput, reader: InputReader) -> ValueCheck:
    """Does it matter that a formula leaves out the water level?"""
    return ValueCheck(confirm_sea_at_rest, (_water_level(source, reader),))


def confirm_sea_at_rest(water_level: Array) -> Iterator[Verdict]:
    """Find a water level harmless if it is small, as it moves no level by more than its own height."""
    if not ((abs(water_level) > TOLERANCES["m"]) & (abs(water_level) < MAX_DATA_MAGNITUDE)).any():
        yield Verdict.HARMLESS


CHECKS = (_checks_of_model_levels,)
CONFIRMATIONS: dict[Subject, Confirmation] = {
    Subject.LAYER_ORDER: _layer_order_check,
    Subject.FORMULA: _sea_at_rest_check,
}
