"""The checks that need values. They run on data in memory, and always in the command."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf.alignment import align
from xgravdepth.cf.candidates import may_be_air
from xgravdepth.cf.conventions import SENTINELS
from xgravdepth.cf.inputs import Input, is_exactly
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.sources import find_depth, find_pressure
from xgravdepth.cf.traits import is_ours
from xgravdepth.datasets.diagnosis import is_nominal, likely_cause, sample
from xgravdepth.datasets.plan import Plan
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.conversion import TEOS10
from xgravdepth.options import EitherSource

_SAMPLE = 20_000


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
        if same > max(1, near) and source.role != "latitude"
    ]
    if converted:
        notices += _doubts(plan)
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
    if not ((source.values >= -20) & (source.values <= 12000)).any():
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
    suspects = raw[(raw < -7.9) & (raw > -11.1) | (raw > 997.9) & (raw < 1001.1) | (raw > 9997.9) & (raw < 10001.1)]
    same = [np.count_nonzero(is_exactly(suspects, mark)) for mark in SENTINELS]
    near = [np.count_nonzero(abs(suspects - mark) < 1.1) - n for mark, n in zip(SENTINELS, same, strict=True)]
    return np.column_stack([same, near]).ravel()


def _doubts(plan: Plan) -> list[str]:
    """What a sample of the values says against the way they were read."""
    source, latitude = plan.recipe.source, plan.recipe.input("latitude")
    if plan.operation not in ("add_depth", "add_height", "add_pressure") or latitude is None:
        return []
    other = _counterpart(plan.scope, source)
    level, degrees, *others = sample(
        _one_chunk([given.values for given in (source, latitude, other) if given]), _SAMPLE
    )
    notices = []
    if latitude.variables and latitude.values.size > 1 and not degrees.any():
        notices.append(f"`{latitude.name}` is 0 throughout, which may be a placeholder. If so, give `latitude=`.")
    if (
        source.settings.get("atmospheric_pressure", "0 ")[:2] not in ("0 ", "0.")
        and np.mean((level < -5) & (level > -11)) > 0.01
    ):
        notices.append(
            f"Without the atmosphere, `{source.name}` puts samples 5 to 11 m above the sea. If it is free of the "
            "atmosphere already, pass `atmospheric_pressure=0`."
        )
    unsure = source.role == "pressure" and any(may_be_air(k, plan.scope.variables[k]) for k in source.variables)
    if unsure and np.isfinite(level).any() and not ((level < 8.7) | (level > 10.9)).any():
        notices.append(f"`{source.name}` is near one atmosphere throughout. If it is air pressure, it gives no depth.")
    if other is not None:
        pressure, depth = (source, other) if source.role == "pressure" else (other, source)
        p, stated = (level, others[0]) if source.role == "pressure" else (others[0], level)
        valid = (abs(p) < 1e9) & (abs(stated) < 12000) & (abs(degrees) <= 90)
        p, stated, degrees = p[valid], stated[valid], degrees[valid]
        difference = abs(TEOS10.depth(p, degrees) - stated)
        # A nominal depth is only near the instrument, and says nothing of one that profiles.
        nominal = is_nominal(plan.scope, depth, pressure)
        if nominal and (not p.size or np.std(p) > 0.5 * np.mean(p)):
            return notices
        slack, share = (15, 0.5) if nominal else (2, 0.05)
        gross = difference > slack + share * abs(stated)
        if gross.any() and gross.sum() > 0.25 * np.isfinite(difference).sum():
            notices.append(
                f"The result disagrees grossly with the dataset's own `{other.name}`, by up to "
                f"{np.nanmax(difference):.3g} m. {likely_cause(pressure, depth, p, stated, degrees).explanation}"
            )
    return notices


def _counterpart(scope: Scope, source: Input) -> Input | None:
    """The producer's depth for a pressure, or pressure for a depth."""
    try:
        if source.role == "pressure":
            other = find_depth(scope, EitherSource(), in_air="any")
        else:
            other = find_pressure(scope, EitherSource())
        if is_ours(scope.variables[other.variables[0]]):
            return None
        other = align(scope, other, source)
    except GravDepthError:
        return None
    # Levels that do not share a dimension, such as an ADCP's bins and its own pressure, are other things.
    ours, theirs = set(source.values.dims), set(other.values.dims)
    return other if theirs <= ours or (ours and ours <= theirs and source.role == "depth") else None


def _one_chunk(variables: list[xr.Variable]) -> list[xr.Variable]:
    """The variables within the middle chunk of the lazy ones, so that a sample reads little."""
    window = {}
    for variable in variables:
        for dim, chunks in variable.chunksizes.items():
            start = sum(chunks[: len(chunks) // 2])
            window[dim] = slice(start, start + chunks[len(chunks) // 2])
    return [variable.isel(window, missing_dims="ignore") for variable in variables]
