"""Lines another variable up with the samples of the source."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import xarray as xr

from xgravdepth.cf import conventions, ragged
from xgravdepth.cf.decoding import attribute
from xgravdepth.cf.inputs import Input, read_given
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import is_named, is_time_axis
from xgravdepth.cf.units import Measure
from xgravdepth.errors import GravDepthError, listed


class Step(NamedTuple):
    change: Callable[[xr.Variable], xr.Variable]
    assumption: str = ""


def route(scope: Scope, variable: xr.Variable, source: Input, free: bool = False) -> list[Step] | None:
    """The steps that put a variable on the source's samples, or None if nothing relates the two.

    Its other dimensions become the result's if some variable has them together with the source's, or if `free`.
    """
    samples = source.values.dims
    steps, others = [], []
    for dim in (dim for dim in variable.dims if dim not in samples):
        if through := _through_ragged(scope, dim, samples):
            steps += through
        elif variable.sizes[dim] == 1 and not _hosts(scope, (*samples, dim)):
            steps.append(Step(partial(xr.Variable.squeeze, dim=dim)))
        else:
            others.append(dim)
    if not samples and any(_is_cut_off(scope, dim) for dim in others if variable.sizes[dim] > 1):
        return None
    return steps if not others or free or _hosts(scope, (*samples, *others)) else None


def position_route(scope: Scope, variable: xr.Variable, source: Input, given: Any = None) -> list[Step] | None:
    """The same for a latitude or longitude, which adds no dimension of length one, and may pair by position."""
    single = [dim for dim, size in variable.sizes.items() if size == 1 and dim not in source.values.dims]
    squeeze, variable = Step(partial(xr.Variable.squeeze, dim=single)), variable.squeeze(single)
    steps = route(scope, variable, source)
    if steps is None and variable.ndim == 1 and (partner := _partner(scope, variable.dims[0], variable.size, source)):
        pairing = f"`{variable.dims[0]}` pairs with `{partner}` by position"
        steps = [Step(lambda values: xr.Variable((partner,), values.data), pairing)]
    # Levels that hold no data, or that the user sets beside a latitude, are the same everywhere.
    is_axis = source.values.dims in ((), (source.name,))
    is_idle = not source.values.dims or not _hosts(scope, source.values.dims)
    if steps is None and (isinstance(given, xr.DataArray) or (is_axis and (is_idle or given is not None))):
        steps = route(scope, variable, source, free=True)
    return None if steps is None else [squeeze, *steps]


def align(scope: Scope, other: Input, source: Input, free: bool = False) -> Input:
    return _follow(route(scope, other.values, source, free), other, source)


def align_position(scope: Scope, position: Input, source: Input, given: Any) -> Input:
    return _follow(position_route(scope, position.values, source, given), position, source)


def aligned_given(scope: Scope, given: Any, option: str, measure: Measure, source: Input) -> Input:
    """An option's input on the source's samples. A DataArray may bring dimensions of its own."""
    return align(scope, read_given(scope, given, option, measure), source, isinstance(given, xr.DataArray))


def _follow(steps: list[Step] | None, other: Input, source: Input) -> Input:
    if steps is None:
        raise GravDepthError(
            f"`{other.name}` is on {listed(other.values.dims)}, and nothing relates that to the samples of "
            f"`{source.name}`. Choose another with `{other.role}=`."
        )
    values = other.values
    for step in steps:
        values = step.change(values)
    return other.assuming(*(step.assumption for step in steps if step.assumption), values=values)


def _hosts(scope: Scope, dims: tuple[Any, ...]) -> bool:
    """Whether data lie on all these dimensions. An axis and its bounds are no data."""
    names = set(scope.spanning(dims)) - set(scope.sizes)
    return bool(names and names - scope.named_in("bounds")) or any(
        scope.own[name].ndim > 1 for name in scope.spanning(dims) if name in scope.sizes
    )


def _is_cut_off(scope: Scope, dim: Any) -> bool:
    """Whether the dimension holds the instances of a ragged array, of which one sample has been selected."""
    return any(
        (not variable.ndim and attribute(variable, "instance_dimension") == dim)
        or (variable.dims == (dim,) and attribute(variable, "sample_dimension") not in ("", *scope.sizes))
        for variable in scope.variables.values()
    )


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
    around = scope.around(source.values.dims)
    matches = [d for d in around if scope.sizes[d] == size and d not in (dim, source.name)]
    matches = [d for d in matches if not is_named(conventions.VERTICAL_DIMENSIONS, d)]
    times = [d for d in matches if is_time_axis(scope, d)]
    return (times or matches)[0] if len(times or matches) == 1 else None
