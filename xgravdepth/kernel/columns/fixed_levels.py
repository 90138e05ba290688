"""Linear interpolation for columns that all share their levels, as in a z-level model, one whole level at a time.

Model output is usually stored level by level. Working in that order needs no transposition and no compilation, and
gives the same bits as `sampling` does column by column.
"""

import math
from typing import NamedTuple

import numpy as np

from xgravdepth.kernel.arrays import Floats, Mask, Numbers
from xgravdepth.kernel.columns.sampling import LEVEL_TOLERANCE
from xgravdepth.kernel.jit.pointwise import precision
from xgravdepth.kernel.jit.threads import run_in_threads
from xgravdepth.kernel.jit.tiles import split_into_blocks

# With fewer columns, Python's work on each level outweighs NumPy's. With more, a level leaves the processor's cache.
_MIN_COLUMNS, _MAX_COLUMNS = 2000, 40_000
# Dask's gufuncs hand over a copy that is stored column by column. For a model's few levels, transposing it back is
# quicker than loading the compiled loops.
_MAX_LEVELS_TO_TRANSPOSE = 128
# Just below the magnitude that `is_valid` takes for a fill value, in float32 as in float64.
_FILL_THRESHOLD = 8e19


class _Weights(NamedTuple):
    """How one new level is computed from the old levels."""

    above: int
    """The index of the old level at or before it."""
    fraction: float
    """How far it lies towards the next old level, or NaN unless it is inside a gap that may be bridged."""
    coincident: int | None
    """The index of the old level that it equals but for rounding, if there is one."""


class LevelInterpolator(NamedTuple):
    """Interpolates arrays from one set of fixed levels to another, along their last axis."""

    weights: list[_Weights]
    """One for each new level."""

    @classmethod
    def create(cls, x: Floats, levels: Floats, max_gap: float) -> "LevelInterpolator | None":
        """Compute the weights from the old levels `x`. Return None unless those increase by more than rounding."""
        if not (
            x.size > 1 and (abs(x) < _FILL_THRESHOLD).all() and (np.diff(x) > 4 * LEVEL_TOLERANCE * abs(x).max()).all()
        ):
            return None
        weights = []
        for level, k in zip(levels, np.searchsorted(x, levels, side="right") - 1, strict=True):
            is_bridged = 0 <= k < x.size - 1 and level > x[k] and x[k + 1] - x[k] <= max_gap
            fraction = (level - x[k]) / (x[k + 1] - x[k]) if is_bridged else np.nan
            coincident = np.flatnonzero(abs(level - x) <= LEVEL_TOLERANCE * abs(level))
            weights.append(_Weights(k, fraction, coincident[0] if coincident.size else None))
        return cls(weights)

    @staticmethod
    def is_suitable(y: Numbers) -> bool:
        """Whether `y` is a float array with many columns that is stored level by level, or is cheap to transpose."""
        has_many = y.dtype.kind == "f" and math.prod(y.shape[:-1]) >= _MIN_COLUMNS
        return has_many and (_is_stored_by_level(y) or y.shape[-1] <= _MAX_LEVELS_TO_TRANSPOSE)

    def apply(self, y: Numbers) -> tuple[Numbers, Mask]:
        """Interpolate `y`, and return the result with a mask of the columns for which it is wrong.

        Those columns have a gap or an undeclared fill value, and the caller must redo them column by column.
        """
        if not _is_stored_by_level(y):
            y = _stored_by_level(y)
        out = np.empty_like(y, precision(y), shape=(*y.shape[:-1], len(self.weights)))
        is_irregular = np.empty(y.shape[:-1], bool)
        blocks = list(split_into_blocks(y.shape[:-1], _MAX_COLUMNS))

        def process(start: int, stop: int) -> None:
            with np.errstate(all="ignore"):
                for block in blocks[start:stop]:
                    is_irregular[block] = _irregular_columns(y[block])
                    self._fill(out[block], y[block])

        run_in_threads(process, len(blocks), y.size / len(blocks))
        return out, is_irregular

    def _fill(self, out: Numbers, y: Numbers) -> None:
        """Interpolate one block of columns into `out`, in float64."""
        upper, rise, line = np.empty((3, *y.shape[:-1]))
        loaded = None  # The old level that `upper` and `rise` hold, which consecutive new levels often share.
        for j, (above, fraction, coincident) in enumerate(self.weights):
            if np.isnan(fraction):
                out[..., j] = np.nan if coincident is None else y[..., coincident]
                continue
            if above != loaded:
                loaded, upper[...], rise[...] = above, y[..., above], y[..., above + 1]
                rise -= upper
            np.multiply(rise, fraction, out=line)
            line += upper
            out[..., j] = line if coincident is None else np.where(np.isnan(line), y[..., coincident], line)


def _is_stored_by_level(y: Numbers) -> bool:
    return abs(y.strides[-1]) >= _MIN_COLUMNS * y.itemsize


def _stored_by_level(y: Numbers) -> Numbers:
    """Return a copy of the same shape whose levels are contiguous. It is made in pieces that fit the cache."""
    copy = np.moveaxis(np.empty((y.shape[-1], *y.shape[:-1]), y.dtype), 0, -1)
    for block in split_into_blocks(y.shape[:-1], _MIN_COLUMNS):
        copy[block] = y[block]
    return copy


def _irregular_columns(y: Numbers) -> Mask:
    """Mark the columns that have a value after a NaN, or a huge fill value."""
    is_missing = np.isnan(y)
    found = (is_missing[..., :-1] > is_missing[..., 1:]).any(axis=-1)
    if np.fmax.reduce(y, axis=None) > _FILL_THRESHOLD or np.fmin.reduce(y, axis=None) < -_FILL_THRESHOLD:
        found |= (np.abs(y) > _FILL_THRESHOLD).any(axis=-1)
    return np.asarray(found)
