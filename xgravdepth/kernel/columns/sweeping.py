"""Linear interpolation of a model's fixed levels, a whole level at a time, as they lie in memory.

It gives the bits that `sampling` gives column by column, with no transposition and nothing to compile.
"""

import math
from typing import NamedTuple

import numpy as np

from xgravdepth.kernel.columns.ordering import Flags, Floats
from xgravdepth.kernel.columns.sampling import ROUNDING
from xgravdepth.kernel.jit.pointwise import precision
from xgravdepth.kernel.jit.threads import in_parts
from xgravdepth.kernel.jit.tiles import Numbers, blocks_of

# With fewer columns, Python's work on each level outweighs NumPy's. With more, a level leaves the processor's cache.
_FEWEST_COLUMNS, _MOST_COLUMNS = 2000, 40_000
# Just short of what `is_value` refuses, in either precision.
_HUGE = 8e19


class _Step(NamedTuple):
    """How a new level follows from the old ones."""

    above: int
    fraction: float
    """Of the way to the next, or NaN if no line may be drawn."""
    same: int | None
    """The old level that it equals but for rounding."""


class Sweep(NamedTuple):
    steps: list[_Step]

    @classmethod
    def of(cls, x: Floats, levels: Floats, max_gap: float) -> "Sweep | None":
        """None unless `x` clearly rises."""
        if not (x.size > 1 and (abs(x) < _HUGE).all() and (np.diff(x) > 4 * ROUNDING * abs(x).max()).all()):
            return None
        steps = []
        for level, k in zip(levels, np.searchsorted(x, levels, side="right") - 1, strict=True):
            is_bridged = 0 <= k < x.size - 1 and level > x[k] and x[k + 1] - x[k] <= max_gap
            fraction = (level - x[k]) / (x[k + 1] - x[k]) if is_bridged else np.nan
            same = np.flatnonzero(abs(level - x) <= ROUNDING * abs(level))
            steps.append(_Step(k, fraction, same[0] if same.size else None))
        return cls(steps)

    @staticmethod
    def suits(y: Numbers) -> bool:
        """Whether it has many columns, whose neighbours in memory are other columns."""
        has_many = y.dtype.kind == "f" and math.prod(y.shape[:-1]) >= _FEWEST_COLUMNS
        return has_many and abs(y.strides[-1]) >= _FEWEST_COLUMNS * y.itemsize

    def apply(self, y: Numbers) -> tuple[Numbers, Flags]:
        """The new levels, and the columns where they are wrong: those with a gap, or an undeclared fill value."""
        out = np.empty_like(y, precision(y), shape=(*y.shape[:-1], len(self.steps)))
        is_irregular = np.empty(y.shape[:-1], bool)
        parts = list(blocks_of(y.shape[:-1], _MOST_COLUMNS))

        def some(start: int, stop: int) -> None:
            with np.errstate(all="ignore"):
                for part in parts[start:stop]:
                    is_irregular[part] = _irregular(y[part])
                    self._fill(out[part], y[part])

        in_parts(some, len(parts), y.size / len(parts))
        return out, is_irregular

    def _fill(self, out: Numbers, y: Numbers) -> None:
        one, rise, line = np.empty((3, *y.shape[:-1]))
        loaded = None
        for j, (above, fraction, same) in enumerate(self.steps):
            if np.isnan(fraction):
                out[..., j] = np.nan if same is None else y[..., same]
                continue
            if above != loaded:
                loaded, one[...], rise[...] = above, y[..., above], y[..., above + 1]
                rise -= one
            np.multiply(rise, fraction, out=line)
            line += one
            out[..., j] = line if same is None else np.where(np.isnan(line), y[..., same], line)


def _irregular(y: Numbers) -> Flags:
    is_missing = np.isnan(y)
    found = (is_missing[..., :-1] > is_missing[..., 1:]).any(axis=-1)
    if np.fmax.reduce(y, axis=None) > _HUGE or np.fmin.reduce(y, axis=None) < -_HUGE:
        found |= (np.abs(y) > _HUGE).any(axis=-1)
    return np.asarray(found)
