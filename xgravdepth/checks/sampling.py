"""A check looks at a sample: evenly spaced values of an array in memory, or of a few chunks of a lazy one."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.cf.groups import joint_sizes
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.engine import Engine

SAMPLE = 40_000
# Were every chunk of a large array consulted, computing any one would read them all.
_CHUNKS = 3


class Check(NamedTuple):
    judge: Callable[..., Iterable[str]]
    """Takes a flat sample of each variable, and yields doubts."""
    variables: tuple[xr.Variable, ...]
    is_fatal: bool = False
    """It may raise an error, and so runs on lazy data too."""
    whole: Name | None = None
    """A dimension that the sample keeps, as its last."""

    @property
    def is_lazy(self) -> bool:
        return any(variable.chunks is not None for variable in self.variables)

    def verdict(self, engine: Engine) -> xr.Variable:
        """A summary that holds the doubts."""
        sizes = joint_sizes(self.variables)
        flatten = partial(_flat, self.whole in sizes)
        windows = [_thinned(window, sizes, SAMPLE, self.whole) for window in self._windows(engine, sizes)]
        parts = ([v.isel(window, missing_dims="ignore") for v in self.variables] for window in windows)
        samples = [engine.collect(flatten, *part, whole=self.whole) for part in parts]
        return engine.conclude(partial(_judged, self.judge), *samples)

    def _windows(self, engine: Engine, sizes: Sizes) -> list[dict[Name, slice]]:
        if not self.is_lazy or math.prod(sizes.values()) <= SAMPLE:
            return [{}]
        chunks = engine.chunks(sizes, self.variables, self.whole) or {}
        ends = {dim: np.cumsum([0, *lengths]).tolist() for dim, lengths in chunks.items()}
        counts = [len(lengths) for lengths in chunks.values()]
        picks = np.unique(np.linspace(0, math.prod(counts) - 1, _CHUNKS).astype(int))
        places = (zip(chunks, np.unravel_index(pick, counts), strict=True) for pick in picks)
        return [{dim: slice(*ends[dim][i : i + 2]) for dim, i in place} for place in places]


def _thinned(window: dict[Name, slice], sizes: Sizes, most: int, whole: Name | None = None) -> dict[Name, slice]:
    spans = {dim: range(size)[window.get(dim, slice(None))] for dim, size in sizes.items()}
    while math.prod(map(len, spans.values())) > most:
        longest = max((dim for dim in spans if dim != whole), key=lambda dim: len(spans[dim]), default=None)
        if longest is None or len(spans[longest]) == 1:
            break
        spans[longest] = spans[longest][::3]  # An even step would miss every other row, as of one sensor of two.
    return {dim: slice(span.start, span.stop, span.step) for dim, span in spans.items()}


def _flat(keeps_last: bool, *arrays: Array) -> list[Array]:
    spread = np.broadcast_arrays(*arrays)
    return [
        np.array(array, float).reshape((-1, array.shape[-1]) if keeps_last and array.size else -1) for array in spread
    ]


def _judged(judge: Callable[..., Iterable[str]], *samples: list[list[Array]]) -> list[str]:
    columns = [np.concatenate(column) for column in zip(*(part for sample in samples for part in sample), strict=True)]
    with np.errstate(all="ignore"):
        return list(judge(*columns)) if columns[0].size else []


def evenly_spaced(variables: Sequence[xr.Variable], most: int) -> list[Array]:
    """A flat sample from all over the variables, computed."""
    window = _thinned({}, joint_sizes(variables), most)
    few = xr.Dataset({i: v.isel(window, missing_dims="ignore") for i, v in enumerate(variables)}).compute()
    return [np.asarray(few.variables[i].set_dims(few.sizes).values, float).ravel() for i in range(len(variables))]
