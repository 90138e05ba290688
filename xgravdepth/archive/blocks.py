"""Moves arrays to and from storage block by block."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf.scope import BLOCK, Scope
from xgravdepth.datasets.plan import Plan


class _Sink:
    """Keeps Dask from trying to hash or copy the array on disk."""

    def __init__(self, target: Any) -> None:
        self.target = target

    def __setitem__(self, region: Any, block: Any) -> None:
        self.target[region or ...] = block

    def __dask_tokenize__(self) -> Any:
        return np.random.default_rng().bytes(16)


def store(pairs: Sequence[tuple[xr.Variable, Any]], also: Any) -> Any:
    """Write each variable to its target, and return `also` computed from the same blocks."""
    lazy = [(variable.data, _Sink(target)) for variable, target in pairs if variable.chunks is not None]
    for variable, target in pairs:
        if variable.chunks is None and variable.size:
            _Sink(target)[tuple(map(slice, variable.shape))] = variable.values
    if not lazy:
        return dask.compute(also)[0]
    from dask.array.core import store as store_lazily

    arrays, sinks = zip(*lazy, strict=True)
    return dask.compute(store_lazily(list(arrays), list(sinks), lock=False, compute=False), also)[1]  # type: ignore[arg-type]


def attributes_of(variable: xr.Variable) -> dict[str, Any]:
    """Those to write, with the `coordinates` that xarray keeps in the encoding."""
    return variable.attrs | {key: variable.encoding[key] for key in ("coordinates",) if key in variable.encoding}


def model_name(plan: Plan) -> Any:
    """The variable whose storage a result takes: its source, or if that is smaller, the data it describes."""
    hosts = plan.scope.spanning(plan.variables[plan.name].dims)
    own = [name for name in plan.recipe.source.variables if name in hosts]
    return own[0] if own else max(hosts, key=lambda name: hosts[name].size, default=None)


def stored_like(plan: Plan) -> xr.Variable:
    name = model_name(plan)
    return plan.variables[plan.name] if name is None else plan.scope.own[name]


def same_values(scope: Scope, first: xr.Variable, second: xr.Variable, rounding: bool = False) -> bool:
    """With `rounding`, they may differ as the results of two machines or two releases might."""
    equal: Any = partial(np.isclose, rtol=1e-6, atol=1e-6, equal_nan=True) if rounding else _equal
    if first.dims != second.dims and sorted(first.dims, key=str) == sorted(second.dims, key=str):
        second = second.transpose(*first.dims)
    if (first.dims, first.shape) != (second.dims, second.shape):
        return False
    if first.size <= BLOCK:
        return bool(equal(first.values, second.values).all())
    return bool(scope.apply(equal, first, second, result=bool).all())


def _equal(a: NDArray[Any], b: NDArray[Any]) -> Any:
    if a.dtype.names:
        return np.all([_equal(a[key], b[key]).reshape(*a.shape, -1).all(-1) for key in a.dtype.names], axis=0)
    if object in (a.dtype, b.dtype):
        return np.vectorize(lambda x, y: np.asarray(x).tobytes() == np.asarray(y).tobytes(), otypes=[bool])(a, b)
    return np.asarray((a == b) | ((a != a) & (b != b)))
