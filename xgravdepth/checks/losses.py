"""Counts what was converted and what was not, and names the cause of a loss."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from xgravdepth.detect.detected import Findings, Trait
from xgravdepth.detect.inputs.atmosphere import no_air
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.threads import of_pieces
from xgravdepth.kernel.teos10.salinity import SALINITY_RANGE
from xgravdepth.kernel.teos10.water import TEMPERATURE_RANGE
from xgravdepth.wrappers.derivations import is_exactly

SENTINELS = (-9.0, -9.9, -9.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99)
"""Fill values that lie inside the range of the ocean, so that only their repetition gives them away."""
NO_FIX = "Give `latitude=`"
_NEAR = 1.1
# One window around each run of sentinels, as every window costs a pass over all the values.
_RUNS = np.split(np.sort(SENTINELS), np.flatnonzero(np.diff(np.sort(SENTINELS)) > 2 * _NEAR) + 1)
_WINDOWS = [(float(run[0]) - _NEAR, float(run[-1]) + _NEAR) for run in _RUNS]


def count_missing(result: Array, *inputs: Array) -> Array:
    """How many values the result has, and how many it lacks although all these inputs have one."""
    missing = np.isnan(result)
    gaps = np.count_nonzero(missing)
    return np.array(
        [
            missing.size - gaps,
            gaps and np.count_nonzero(reduce(np.logical_and, (abs(v) < 1e30 for v in inputs), missing)),
        ]
    )


def count_sentinels(raw: Array) -> Array:
    """How often each occurs, and how often its neighbours do: real data pass through 999 too."""
    suspects = np.concatenate([np.empty(0, raw.dtype), *of_pieces(_near_sentinels, raw)])
    same = [np.count_nonzero(is_exactly(suspects, mark)) for mark in SENTINELS]
    near = [np.count_nonzero(abs(suspects - mark) < _NEAR) - n for mark, n in zip(SENTINELS, same, strict=True)]
    return np.column_stack([same, near])


def _near_sentinels(raw: Array) -> Array:
    least, most = np.fmin.reduce(raw), np.fmax.reduce(raw)
    windows = [(raw > low) & (raw < high) for low, high in _WINDOWS if low < most and high > least]
    return raw[reduce(np.logical_or, windows)] if windows else raw[:0]


def has_values(values: Array) -> bool:
    few = values[(slice(None, None, 7),) * values.ndim]
    return bool(np.isfinite(few).any() or np.isfinite(values).any())


def causes(found: Findings, raw: Array, level: Array, degrees: Array, S: Array, T: Array) -> Iterator[str]:
    """Why most samples give nothing. Fill values that the file does not declare are no cause."""
    source, latitude = found.level, found.latitude
    has_level = abs(raw) < 1e30
    in_sea = (level >= PRESSURE_RANGE[0]) & (level <= PRESSURE_RANGE[1])
    if Trait.FORMULA in source.traits:
        if not in_sea.any() and "formula" in source.settings:
            yield (
                "its formula gives no level in the water. Check its terms, or give others with `terms=`; for a sigma "
                'from 0 to 1, say whether it counts `positive="down"` from the surface or `positive="up"` from the bed'
            )
    elif has_level.any() and np.isnan(level).all() and "(" in (air := str(source.settings.get("atmospheric_pressure"))):
        yield f"{no_air(f'`{air}`')} Its times must cover the samples"
    elif _is_mostly(has_level & ~in_sea, has_level, raw):
        yield f"read in {source.units}, they lie outside the ocean. Check `units=`, and the sign (`positive=`)"
    if latitude and in_sea.any() and np.mean(abs(degrees[in_sea]) <= 90) < 0.5:
        has_fixes = (abs(degrees) <= 90).any()
        remedy = "Interpolate between the fixes with `fill_latitude=True`, or give `latitude=`" if has_fixes else NO_FIX
        yield f"they have no valid `{latitude.name}`. {remedy}"
    for part, values, (low, high) in ((found.temperature, T, TEMPERATURE_RANGE), (found.salinity, S, SALINITY_RANGE)):
        if part and _is_mostly((values < low) | (values > high), abs(values) < 1e30, values):
            remedy = "`temperature_units=`" if part.role == "temperature" else "its `units` attribute"
            yield f"read in {part.units or 'no units'}, `{part.name}` lies outside {low:g} to {high:g}. Check {remedy}"


def _is_mostly(is_outside: Array, is_present: Array, values: Array) -> bool:
    outside, present = values[is_outside & is_present], np.count_nonzero(is_present)
    return bool(0 < outside.size == present or (2 * outside.size > present and np.unique(outside).size > 3))


def of_nothing(
    found: Findings, is_all: bool, raw: Array, level: Array, degrees: Array, S: Array, T: Array
) -> Iterator[str]:
    """For lazy data, which nobody counts. Part of an array proves nothing, unless it has real values out of range."""
    is_usable = (level >= PRESSURE_RANGE[0]) & (level <= PRESSURE_RANGE[1])
    is_proof = is_all or (not is_usable.any() and np.unique(raw[abs(raw) < 1e30]).size > 3)
    is_usable &= (abs(degrees) <= 90) & ~((TEMPERATURE_RANGE[0] > T) | (TEMPERATURE_RANGE[1] < T))
    if is_proof and not is_usable.any() and (cause := next(causes(found, raw, level, degrees, S, T), "")):
        raise nothing(found, cause)
    yield from ()


def nothing(found: Findings, cause: str) -> GravDepthError:
    return GravDepthError(f"No value of `{found.level.name}` could be converted: {cause}.")
