"""What a sample of the values says against the way they were read."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xgravdepth.cf.alignment import align
from xgravdepth.cf.candidates import may_be_air
from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.sources import find_depth, find_pressure
from xgravdepth.cf.traits import is_ours
from xgravdepth.datasets.diagnosis import is_nominal, likely_cause, sample
from xgravdepth.datasets.plan import Plan
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.columns import Floats
from xgravdepth.kernel.conversion import TEOS10
from xgravdepth.options import EitherSource

_SAMPLE = 20_000


def doubts(plan: Plan) -> list[str]:
    scope, source, latitude = plan.scope, plan.recipe.source, plan.recipe.input("latitude")
    if plan.operation not in ("add_depth", "add_height", "add_pressure") or latitude is None:
        return []
    other = _counterpart(scope, source)
    inputs = [given.values for given in (source, latitude, other) if given]
    level, degrees, *others = sample(_one_chunk(inputs), _SAMPLE)
    found = list(_of_pressure(scope, source, level)) if source.role == "pressure" else []
    if latitude.variables and latitude.values.size > 1 and not degrees.any():
        found.append(f"`{latitude.name}` is 0 throughout, which may be a placeholder. If so, give `latitude=`.")
    if other is not None:
        pair = {source.role: (source, level), other.role: (other, others[0])}
        if how := _disagreement(scope, *pair["pressure"], *pair["depth"], degrees):
            found.append(f"The result disagrees grossly with the dataset's own `{other.name}`, {how}")
    return found


def _of_pressure(scope: Scope, source: Input, p: Floats) -> Iterator[str]:
    if source.settings["atmospheric_pressure"] != "0 dbar" and np.mean((p < -5) & (p > -11)) > 0.01:
        yield (
            f"Without the atmosphere, `{source.name}` puts samples 5 to 11 m above the sea. If it is free of the "
            "atmosphere already, pass `atmospheric_pressure=0`."
        )
    unsure = any(may_be_air(name, scope.variables[name]) for name in source.variables)
    if unsure and np.isfinite(p).any() and not ((p < 8.7) | (p > 10.9)).any():
        yield f"`{source.name}` is near one atmosphere throughout. If it is air pressure, it gives no depth."


def _disagreement(scope: Scope, pressure: Input, p: Floats, depth: Input, stated: Floats, degrees: Floats) -> str:
    valid = (abs(p) < 1e9) & (abs(stated) < 12000) & (abs(degrees) <= 90)
    p, stated, degrees = p[valid], stated[valid], degrees[valid]
    # A nominal depth is only near the instrument, and says nothing of one that profiles.
    nominal = is_nominal(scope, depth, pressure)
    if not p.size or (nominal and np.std(p) > 0.5 * np.mean(p)):
        return ""
    slack, share = (15, 0.5) if nominal else (2, 0.05)
    difference = abs(TEOS10.depth(p, degrees) - stated)
    if np.count_nonzero(difference > slack + share * abs(stated)) <= 0.25 * np.isfinite(difference).sum():
        return ""
    return f"by up to {np.nanmax(difference):.3g} m. {likely_cause(pressure, depth, p, stated, degrees).explanation}"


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
