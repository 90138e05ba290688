"""Values that make the findings doubtful. Each judge yields its warnings."""

import math
from collections.abc import Iterator

import numpy as np

from xgravdepth.checks.diagnosis import likely_cause
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import count_reversals
from xgravdepth.kernel.conversion import TEOS10

# In metres, with the weather and the drift of a sensor.
_ATMOSPHERE = (8.7, 11.3)
# So many casts show what kind they all are.
_FEW = 30


def of_a_pressure(source: DetectedInput, p: Array) -> Iterator[str]:
    if source.settings["atmospheric_pressure"] != "0 dbar" and np.mean((p < -5) & (p > -11)) > 0.01:
        yield (
            f"Without the atmosphere, `{source.name}` puts samples 5 to 11 m above the sea. If it is free of the "
            "atmosphere already, pass `atmospheric_pressure=0`."
        )
    elif np.count_nonzero((p < -5) & (p >= -20) & (p != -9) & (p != -9.99)) > np.count_nonzero(p >= -5):
        yield f'`{source.name}` is mostly above the sea. Correct it with `pressure_offset=`, or pass `positive="up"`.'
    if source.settings["atmospheric_pressure"] == "0 dbar" and len(source.dims) == 1 and _rests_in_air(p):
        yield (
            f"`{source.name}` rests at one atmosphere, as a logger does on deck. If it includes the atmosphere, pass "
            '`atmospheric_pressure="standard"`.'
        )
    if Trait.MAY_BE_AIR in source.traits and np.isfinite(p).any() and not ((p < 8.7) | (p > 10.9)).any():
        yield f"`{source.name}` is near one atmosphere throughout. If it is air pressure, it gives no depth."


def _rests_in_air(p: Array) -> bool:
    """Whether a record begins or ends with its lowest values, steady and near one atmosphere, and goes deeper."""
    p = p[abs(p) < 12000]
    if p.size < 50 or not 9.7 < p.min() < 10.45 or np.median(p) < p.min() + 0.8:
        return False
    return any(0 < np.ptp(end) < 0.05 and end.max() < p.min() + 0.25 for end in (p[:5], p[-5:]))


def of_a_position(latitude: DetectedInput, degrees: Array, east: Array) -> Iterator[str]:
    if not degrees.any():
        yield f"`{latitude.name}` is 0 throughout, which may be a placeholder. If so, give `latitude=`."
    elif (count := np.count_nonzero((degrees == 0) & (east == 0))) and not (
        (degrees != 0) & (abs(degrees) + abs(east) < 5)
    ).any():
        yield (
            f"`{latitude.name}` puts {count} samples at 0°N 0°E, far from all the others. If those lack a fix, "
            "pass `fill_latitude=True`."
        )


def of_the_other(
    pressure: DetectedInput, depth: DetectedInput, name: str, p: Array, stated: Array, degrees: Array
) -> Iterator[str]:
    """`name` is the one of the two that is not the source."""
    valid = (abs(p) < 1e9) & (abs(stated) < 12000) & (abs(degrees) <= 90)
    p, stated, degrees = p[valid], stated[valid], degrees[valid]
    # A nominal depth is only near the instrument, and says nothing of one that profiles.
    is_nominal = Trait.NOMINAL in depth.traits or 2 * np.unique(stated).size <= np.unique(p).size
    is_nominal |= 2 * math.prod(depth.sizes.values()) <= math.prod(pressure.sizes.values())
    if not p.size or (is_nominal and np.std(p) > 0.5 * np.mean(p)):
        if p.size and name == pressure.name and depth.sizes == pressure.sizes and np.mean(stated > p) > 0.9:
            yield (
                f"`{depth.name}` stays put below the samples while `{name}` profiles, so it may be the depth of the "
                f"sea floor. If so, start from `{name}`, with `add_depth()`."
            )
        return
    difference = TEOS10.depth(p, degrees) - stated
    slack, share = (15, 0.5) if is_nominal else (2, 0.05)
    known = difference[np.isfinite(difference)]
    is_air = known.size and np.mean((abs(known) > _ATMOSPHERE[0]) & (abs(known) < _ATMOSPHERE[1])) > 0.75
    if is_air and np.median(known) < 0 and Trait.ABSOLUTE_BY_CONVENTION in pressure.traits and not is_nominal:
        raise GravDepthError(
            f"This producer's `{pressure.name}` usually includes the atmosphere, but `{depth.name}` shows this one "
            'to be free of it. Pass `atmospheric_pressure=0`, or `atmospheric_pressure="standard"` to take it off.'
        )
    if is_air:
        remedy = (
            'includes the atmosphere, pass `atmospheric_pressure="standard"`'
            if np.median(known) > 0
            else "is free of the atmosphere, pass `atmospheric_pressure=0`"
        )
        yield (
            f"The result disagrees with the dataset's own `{name}` by about 10 m, one atmosphere. "
            f"If `{pressure.name}` {remedy}."
        )
    elif np.count_nonzero(abs(difference) > slack + share * abs(stated)) > 0.25 * known.size:
        cause, most = likely_cause(pressure, depth, p, stated, degrees).explanation, abs(known).max()
        yield f"The result disagrees grossly with the dataset's own `{name}`, by up to {most:.3g} m. {cause}"


def of_our_own(source: DetectedInput, other: DetectedInput, levels: Array, others: Array) -> Iterator[str]:
    if stale := np.count_nonzero(np.isnan(levels) & (others >= 0) & (others < 12000)):
        yield (
            f"The added `{source.name}` lacks {stale} of the samples that `{other.name}` has, and may be stale. "
            f'Renew it with `replace=True`, or use `{other.role}="{other.variables[0]}"`.'
        )


def of_the_edges(source: DetectedInput, centres: Array, first: Array, second: Array) -> Iterator[str]:
    slack = 1e-3 * abs(centres) + 1e-6
    is_outside = (centres < np.minimum(first, second) - slack) | (centres > np.maximum(first, second) + slack)
    if np.count_nonzero(is_outside) > 0.5 * np.count_nonzero(np.isfinite(centres + first + second)):
        yield (
            f"The bounds `{source.edge_name}` do not enclose the levels of `{source.name}`, so cell edges are wrong. "
            "Give the bounds their own `units` attribute, or drop them."
        )


def of_the_water(part: DetectedInput, values: Array, raw: Array) -> Iterator[str]:
    """Zeros that no mask has explained."""
    known = values[np.isfinite(values)]
    zeros = np.count_nonzero((raw == 0) & np.isfinite(values))
    near = np.count_nonzero((abs(raw) < (20 if part.role == "salinity" else 0.5)) & np.isfinite(values)) - zeros
    if near < zeros < known.size and (zeros > 1 or part.role == "salinity"):
        yield (
            f"`{part.name}` is exactly 0 in {zeros / known.size:.0%} of its samples, which count as water. If they are "
            "land, give `mask=`, or the `grid=` that has one."
        )
    if part.role == "salinity" and (known > 0).any() and 0.02 < np.median(known[known > 0]) < 0.042:
        yield f"`{part.name}` is near 0.035, as the sea's is in kg/kg. Unless the water is fresh, correct its `units`."


def of_the_flags(part: DetectedInput, screened: Array, values: Array) -> Iterator[str]:
    kept, all_ = np.count_nonzero(np.isfinite(screened)), np.count_nonzero(abs(values) < 1e4)
    if 0 < 2 * kept < all_:
        yield f"Most of `{part.name}` is flagged as bad, and left out. `keep_flagged=True` uses it."


def of_the_legs(source: DetectedInput, levels: Array, owners: Array | None = None) -> Iterator[str]:
    levels = np.where((levels > -20) & (levels < 12000), levels, np.nan)
    cast = None if owners is None else owners[0].astype(int)
    both, casts = count_reversals(levels, cast)
    few = levels[:_FEW] if cast is None else [levels[0][cast == number] for number in np.unique(cast[cast >= 0])[:_FEW]]
    if 2 * sum(map(_hovers, few)) > len(few):
        yield (
            f"`{source.name}` hovers about one level in each cast, as a moored sensor does, so these are no water "
            "columns. Name the dimension across the sensors with `dim=`, or use a plain conversion."
        )
    elif any(map(_starts_again, few)):
        yield (
            f"`{source.name}` starts again within a cast, so several casts are mixed. Name the variables that tell "
            "them apart, such as their time, with `casts=`."
        )
    elif both:
        yield (
            f"`{source.name}` goes both down and up in {both} of {casts} casts, so downcast and upcast are mixed. "
            'Pick one with `direction="down"`, or split them with `casts="auto"`; for several stations, name the '
            "variables that tell them apart with `casts=`."
        )


def _hovers(levels: Array) -> bool:
    """Many samples in a narrow band, through which they pass again and again."""
    levels = levels[np.isfinite(levels)]
    return bool(levels.size > 20 and 0 < np.ptp(levels) < min(0.2 * levels.mean(), abs(np.diff(levels)).sum() / 4))


def _starts_again(levels: Array) -> bool:
    """Whether levels that run one way jump back by most of their range, and run on for a while."""
    levels = levels[np.isfinite(levels)]
    if levels.size < 10:
        return False
    steps = np.diff(levels) * np.sign(np.sign(np.diff(levels)).sum())
    jumps = np.flatnonzero(steps < -0.5 * np.ptp(levels))
    return bool(jumps.size and np.diff([-1, *jumps, steps.size]).min() > 4 and np.mean(steps < 0) < 0.2)


def of_the_layers(source: DetectedInput, centres: Array, thickness: Array, axis: Array | None = None) -> Iterator[str]:
    if (np.isnan(centres) & (thickness > 0) & (thickness < 2e4)).any():
        yield (
            f"`{source.name}` is missing above some layers, as under ice, so they get no depth. Give `thickness=` one "
            "without gaps, from a `grid=` if need be."
        )
    if axis is None:
        return
    # A whole axis begins within half its first step, also where the true layers are much thinner.
    first, *others = np.sort(axis[0])
    is_cut = not others or first > 0.6 * (others[0] - first)
    if is_cut and first > 1.5 * np.fmax.reduce(np.fmin.reduce(centres, axis=-1)):
        yield (
            f"The levels begin at {first:.4g} m, below the first layer of `{source.name}`. If the upper "
            "layers were cut off, every depth is too small: add depth before you select."
        )
