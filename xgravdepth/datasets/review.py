"""Counts what was converted and what was not. This runs on data in memory, and always in the command."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xgravdepth.cf.conventions import SENTINELS
from xgravdepth.cf.inputs import is_exactly
from xgravdepth.datasets.doubts import doubts
from xgravdepth.datasets.plan import Plan
from xgravdepth.kernel.conversion import PRESSURE_RANGE

_NEAR = 1.1
# One window around each run of sentinels, as every window costs a pass over all the values.
_RUNS = np.split(np.sort(SENTINELS), np.flatnonzero(np.diff(np.sort(SENTINELS)) > 2 * _NEAR) + 1)
_WINDOWS = [(float(run[0]) - _NEAR, float(run[-1]) + _NEAR) for run in _RUNS]


class Review(NamedTuple):
    converted: int
    unconverted: int
    """Values that the source has and the result has not."""
    notices: list[str]


def tallies(plan: Plan) -> list[Any]:
    """Counts over all values. For Dask data they are lazy, to be computed in one pass with the result."""
    result, source = plan.variables[plan.name], plan.recipe.source
    raw = source.raw if source.raw is not None and set(source.raw.dims) <= set(result.dims) else source.values
    spread = raw.set_dims({dim: raw.sizes.get(dim, 1) for dim in result.dims})
    return [
        _summed(_count_missing, 2, result.data, spread.data),
        _summed(_count_sentinels, 2 * len(SENTINELS), raw.data),
    ]


def review(plan: Plan, counts: list[Any]) -> Review:
    (converted, unconverted), source = map(int, counts[0]), plan.recipe.source
    notices = [
        f"`{source.name}` is exactly {mark:g} in {same} samples. "
        f"If that means missing, pass `missing_values=[{mark:g}]`."
        for mark, (same, near) in zip(SENTINELS, counts[1].reshape(-1, 2), strict=True)
        if same > max(1, near)
    ]
    if converted:
        notices += doubts(plan)
    return Review(converted, unconverted, notices)


def why_nothing(plan: Plan, found: Review) -> str:
    """The message for a result without a single value."""
    source, latitude = plan.recipe.source, plan.recipe.input("latitude")
    start = f"No value of `{source.name}` could be converted"
    if not found.unconverted:
        return f"{start}: it has none but missing ones. Choose another source with `{source.role}=`."
    if latitude is not None:
        both = (abs(latitude.values) <= 90) & source.values.notnull()
        if not both.any():
            return (
                f"{start}: none has a valid `{latitude.name}`. Interpolate between the fixes with "
                "`fill_latitude=True`, or give `latitude=`."
            )
    if not ((source.values >= PRESSURE_RANGE[0]) & (source.values <= PRESSURE_RANGE[1])).any():
        return f"{start}: read in {source.units}, all lie outside the ocean. Check `units=`, and the sign."
    needs = ["every input must be in range"]
    if plan.recipe.input("temperature"):
        needs = ["temperature and salinity must be in range and not flagged as bad (see `keep_flagged=True`)"]
    if "max_start_pressure" in plan.recipe.settings:
        needs.append("a cast must start near the surface (see `max_start_pressure=`)")
    return f"{start}, as no sample has all that it needs: {', and '.join(needs)}."


def _summed(count: Callable[..., NDArray[Any]], length: int, first: Any, *others: Any) -> Any:
    if not hasattr(first, "dask"):
        return count(first, *others)
    import dask.array

    ndim = first.ndim
    others = tuple(
        dask.array.asarray(other).rechunk(
            [own if n > 1 else 1 for own, n in zip(first.chunks, other.shape, strict=True)]
        )
        for other in others
    )
    chunks = (*((1,) * blocks for blocks in first.numblocks), (length,))
    counts = dask.array.map_blocks(_one_block, count, first, *others, new_axis=ndim, chunks=chunks, meta=np.array([0]))
    return counts.sum(tuple(range(ndim)))


def _one_block(count: Callable[..., NDArray[Any]], *blocks: Any) -> NDArray[Any]:
    return count(*blocks)[(None,) * np.ndim(blocks[0])]


def _count_missing(result: NDArray[Any], source: NDArray[Any]) -> NDArray[Any]:
    missing = np.isnan(result)
    lost = np.count_nonzero(missing)
    return np.array([missing.size - lost, lost and np.count_nonzero(missing & (abs(source) < 1e30))])


def _count_sentinels(raw: NDArray[Any]) -> NDArray[Any]:
    """How often each occurs, and how often its neighbours do: real data pass through 999 too."""
    raw = np.asarray(raw)
    suspects = raw[reduce(np.logical_or, ((raw > low) & (raw < high) for low, high in _WINDOWS))]
    same = [np.count_nonzero(is_exactly(suspects, mark)) for mark in SENTINELS]
    near = [np.count_nonzero(abs(suspects - mark) < _NEAR) - n for mark, n in zip(SENTINELS, same, strict=True)]
    return np.column_stack([same, near]).ravel()
