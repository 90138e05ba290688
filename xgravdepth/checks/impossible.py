"""Values that cannot be what the findings take them for. Each judge raises an error, or yields a lesser doubt."""

from collections.abc import Iterator

import numpy as np

from xgravdepth.cf.ragged import Link
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array

# A sensor at the surface reads up to this many metres above it, which says nothing of the direction.
_NOISE = 0.5
# Once the user has confirmed the direction, a buoy's sensors may be this high.
_MAST = 20.0
_FILLS = (-9.0, -99.0, -999.0, -9999.0)


def of_the_sign(source: DetectedInput, depth: Array) -> Iterator[str]:
    allowed, positive = _MAST if Trait.SIGN_CONFIRMED in source.traits else _NOISE, source.settings["positive"]
    above = np.count_nonzero((depth < -allowed) & (depth > -12000) & ~np.isin(depth, _FILLS))
    below, level = np.count_nonzero((depth > 0) & (depth < 12000)), np.count_nonzero((depth <= 0) & (depth >= -allowed))
    if above > below and 10 * above > level:
        other = "down" if positive == "up" else "up"
        datum = " If they are heights above a datum, give the water level as `surface_height=`." * (positive == "up")
        raise GravDepthError(
            f"`{source.name}` is read as positive {positive}, which puts {above} of {above + below + level} values "
            f'above the sea surface. If it counts the other way, pass `positive="{other}"`; '
            f'if they are sensors on a mast, confirm with `positive="{positive}"`.{datum}'
        )
    yield from ()


def of_an_axis_without_units(source: DetectedInput, labels: Array) -> Iterator[str]:
    if labels.size > 2 and np.ptp(labels) and (abs(labels) <= 1).all():
        raise GravDepthError(
            f"`{source.name}` has no length as its units and lies within ±1, as a sigma does. Give it its "
            "`standard_name` and `formula_terms`, or if it is a length after all, its `units` attribute."
        )
    if labels.size > 2 and labels.min() in (0, 1) and (abs(np.diff(labels)) == 1).all():
        problem = f"`{source.name}` runs from {labels.min():g} in steps of 1, as the numbers of levels do."
        if Trait.UNITS_FROM_CONVENTION in source.traits:
            raise GravDepthError(f"{problem} Name a depth with `depth=` or `thickness=`, or confirm it with `units=`.")
        yield f"{problem} If it is no {source.role}, choose another with `{source.role}=`."


def of_a_formula(source: DetectedInput, levels: Array) -> Iterator[str]:
    if np.mean((abs(levels) > 1.001) & (abs(levels) < 1e4)) > 0.25:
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


def of_reference_levels(
    source: DetectedInput, true: DetectedInput, axis: Array, values: Array, is_wet: Array
) -> Iterator[str]:
    """`values` are thicknesses or cell depths, in columns along the axis."""
    order = np.argsort(axis[0])
    labels, values, is_wet = axis[0][order], values[:, order], is_wet[:, order] > 0
    is_uniform = False
    if true.role == "thickness":
        is_wet &= (values > 1e-3) & (values < 2e4)
        values = np.where(is_wet | (abs(values) <= 1e-3), values, np.nan)
        # From the first level, as those above it may have been left out of the file.
        depths = np.cumsum(values, axis=-1) - values / 2 - values[:, :1] / 2 + labels[0]
        # A partial cell at the floor is judged by the whole one above it.
        spacing = np.fmax(values, np.concatenate([values[:, :1], values[:, :-1]], axis=-1))
        is_uniform = (
            len(values) > 3 and np.mean(abs(values - np.fmax.reduce(values))[is_wet] < 0.01 * values[is_wet]) > 0.9
        )
    else:
        depths = np.where((values > 0) & (values < 2e4), values, np.nan)
        spacing = abs(np.gradient(depths, axis=-1)) if labels.size > 1 else np.maximum(abs(labels), 1)
    miss = abs(depths - labels)
    judged = is_wet & np.isfinite(miss)
    share = np.mean((miss > spacing)[judged]) if judged.any() else 0
    if share > 0.001:
        remedy = (
            f'`thickness="{true.name}"`, or name true depths with `depth=`'
            if true.role == "thickness"
            else f'`depth="{true.name}"`, or give the layers\' `thickness=`'
        )
        problem = (
            f"`{source.name}` holds only reference levels: `{true.name}` puts {share:.0%} of the water more than a "
            f"cell away from them, by up to {np.nanmax(miss[is_wet]):.4g} m. Use {remedy}. "
            f'To keep the axis, pass `depth="{source.name}"`.'
        )
        if share > 0.5 and not is_uniform:  # Level cells whose sum is off may only have been thinned out.
            raise GravDepthError(problem)
        yield problem


def of_a_grid(name: str, own: Array, theirs: Array) -> Iterator[str]:
    # A model leaves 0 or −1 in the latitudes of land that it did not compute.
    both = np.isfinite(own + theirs) & ~np.isin(own, (0, -1)) & ~np.isin(theirs, (0, -1))
    if np.count_nonzero(both & (abs(own - theirs) > 1e-3)) > 0.5 * np.count_nonzero(both):
        raise GravDepthError(
            f"The grid does not fit: its `{name}` differs from that of the data. Give `grid=` the grid of these data."
        )
    yield from ()


def of_a_map(latitude: DetectedInput, degrees: Array) -> Iterator[str]:
    if not degrees.any():
        raise GravDepthError(f"`{latitude.name}` is 0 over the whole grid, as in a run on a plane. Give `latitude=`.")
    yield from ()


def of_spare_samples(link: Link, size: int, values: Array, owners: Array) -> Iterator[str]:
    if (abs(values[owners < 0]) < 1e4).any():
        raise GravDepthError(
            f"The counts in `{link.key}` add up to less than the {size} samples of `{link.samples}`, and the rest are "
            "not empty. Correct the counts; if the data were subset, subset the counts to match."
        )
    yield from ()
