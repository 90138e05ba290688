"""Lines another variable up with the samples of the source."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import xarray as xr

from xgravdepth.cf import conventions, ragged
from xgravdepth.cf.candidates import is_named, is_time
from xgravdepth.cf.inputs import Input, read_given
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.units import Measure
from xgravdepth.errors import GravDepthError, listed


class Step(NamedTuple):
    change: Callable[[xr.Variable], xr.Variable]
    assumption: str = ""


def route(scope: Scope, variable: xr.Variable, source: Input, free: bool = False) -> list[Step] | None:
    """The steps that put a variable on the source's samples, or None if nothing relates the two.

    With `free`, an unrelated dimension becomes a dimension of the result.
    """
    samples = source.values.dims
    steps, unrelated = [], []
    for dim in (dim for dim in variable.dims if dim not in samples):
        if variable.sizes[dim] == 1:
            steps.append(Step(partial(xr.Variable.squeeze, dim=dim)))
        elif through := _through_ragged(scope, dim, samples):
            steps += through
        else:
            unrelated.append(dim)
    if not unrelated or scope.spanning((*samples, *unrelated)):
        return steps
    if variable.ndim == 1 and (partner := _partner(scope, unrelated[0], variable.size, source)):
        pairing = f"`{unrelated[0]}` pairs with `{partner}` by position"
        return [Step(lambda values: xr.Variable(partner, values.data), pairing)]
    return steps if free or _is_axis(source) else None


def align(scope: Scope, other: Input, source: Input, free: bool = False) -> Input:
    steps = route(scope, other.values, source, free)
    if steps is None:
        raise GravDepthError(
            f"`{other.name}` is on {listed(other.values.dims)}, and nothing relates that to "
            f"{listed(source.values.dims)} of `{source.name}`. Choose another with `{other.role}=`."
        )
    values = other.values
    for step in steps:
        values = step.change(values)
    return other.assuming(*(step.assumption for step in steps if step.assumption), values=values)


def aligned_given(scope: Scope, given: Any, option: str, measure: Measure, source: Input) -> Input:
    """An option's input on the source's samples. A DataArray may bring dimensions of its own."""
    return align(scope, read_given(scope, given, option, measure), source, isinstance(given, xr.DataArray))


def _is_axis(source: Input) -> bool:
    """Levels that are the same everywhere, and so describe no samples of their own."""
    return source.values.dims in ((), (source.name,))


def _through_ragged(scope: Scope, dim: Any, samples: tuple[Any, ...]) -> list[Step]:
    def step(index: Callable[[], xr.Variable], along: Any, assumption: str) -> Step:
        return Step(lambda values: ragged.take(scope, values, index(), along), assumption)

    for chain in (ragged.chain(scope, start) for start in samples):
        reached = [link.instances for link in chain]
        if dim in reached:
            return [
                step(
                    partial(ragged.owners, scope, link),
                    link.instances,
                    f"`{link.name}` gives the samples of each `{link.instances}`",
                )
                for link in reversed(chain[: reached.index(dim) + 1])
            ]
        sibling = ragged.link_from(scope, dim)
        if chain and sibling and sibling.instances == reached[0] and sibling.contiguous and chain[0].contiguous:
            assumption = f"`{dim}` pairs with `{chain[0].samples}` in the casts where their counts agree"
            return [step(partial(ragged.counterparts, scope, chain[0], sibling), dim, assumption)]
    return []


def _partner(scope: Scope, dim: Any, size: int, source: Input) -> Any:
    """The dimension that a position's own dimension stands for, as LATITUDE does for TIME in OceanSITES."""
    if not is_named(conventions.POSITION_DIMENSIONS, dim):
        return None
    around = {d for host in scope.spanning(source.values.dims).values() for d in host.dims}
    matches = [d for d in around if scope.sizes[d] == size and d not in (dim, source.name)]
    matches = [d for d in matches if not is_named(conventions.VERTICAL_DIMENSIONS, d)]
    times = [d for d in matches if is_time(d, scope.variables.get(d, xr.Variable(d, [])))]
    return (times or matches)[0] if len(times or matches) == 1 else None
