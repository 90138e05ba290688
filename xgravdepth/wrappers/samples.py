"""The level of each sample, cast by cast, from whatever the dataset has."""

from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.detect.detected import DetectedInput, Findings
from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.interpolation import to_levels
from xgravdepth.kernel.conversion import PRESSURE_RANGE, TEOS10
from xgravdepth.wrappers.conversion import at_bins
from xgravdepth.wrappers.derivations import mask_where
from xgravdepth.wrappers.engine import Division
from xgravdepth.wrappers.inputs import Inputs
from xgravdepth.wrappers.recipe import Values


class Samples:
    def __init__(self, found: Findings, inputs: Inputs, division: Division | None) -> None:
        assert found.casts is not None
        self.found, self.inputs, self.casts = found, inputs, found.casts
        self.along = partial(inputs.engine.apply, along=found.casts.dim, division=division)
        self.latitude = inputs.read(found.latitude.values) if found.latitude else None
        if self.latitude is not None and found.casts.dim in self.latitude.dims:
            self.latitude = self.along(_with_a_fix, self.latitude)

    def levels(self, kind: str, with_edges: bool = False) -> Values:
        """`kind` is "depth" or "pressure"."""
        found, inputs, source = self.found, self.inputs, self.found.level
        x = inputs.read(source.values)
        if found.clock:
            x = self.along(
                _between_pressures,
                x,
                inputs.read(source.values, screened=False),
                inputs.read(found.clock),
                result=x.dtype,
            )
        if found.bins:
            depth = inputs.engine.apply(at_bins, self._as("depth", source.role, x), inputs.read(found.bins.values))
            return Values(self._as(kind, "depth", depth))
        x = self._as(kind, source.role, x)
        if found.other and found.other_serves:
            x = self._with_other(x, found.other, kind)
        if self.casts.other_direction_mask:
            x = inputs.engine.apply(mask_where, x, inputs.read(self.casts.other_direction_mask), result=x.dtype)
        edges = source.edges if with_edges and not found.other_serves else ()
        return Values(x, tuple(self._as(kind, source.role, inputs.read(edge)) for edge in edges))

    def _as(self, kind: str, role: str, values: xr.Variable) -> xr.Variable:
        if kind == role:  # A fill value among the levels would stretch a cast down to it.
            return self.inputs.engine.apply(
                partial(within, low=PRESSURE_RANGE[0], high=PRESSURE_RANGE[1]), values, result=values.dtype
            )
        assert self.latitude is not None
        return self.inputs.engine.apply(
            partial(TEOS10.depth if kind == "depth" else TEOS10.pressure, dtype=float), values, self.latitude
        )

    def _with_other(self, x: xr.Variable, other: DetectedInput, kind: str) -> xr.Variable:
        own = self.inputs.read(other.values)
        if self.found.other_serves == "by cast":
            return self.along(_by_cast, x, self._as(kind, other.role, own))
        return self.inputs.engine.apply(_beside_nominal, x, self._as(kind, other.role, own), own, along=self.casts.dim)


def over_cast(combine: np.ufunc, values: Array, cast: Array | None, start: float) -> Array:
    """For each sample, what `combine` makes of its whole cast."""
    if cast is None:
        return combine.reduce(values, axis=-1, keepdims=True, initial=start)
    totals = np.full((*values.shape[:-1], cast.max(initial=0) + 2), start, np.result_type(values, start))
    for row in np.ndindex(values.shape[:-1]):
        starts = np.flatnonzero(np.diff(cast, prepend=-2))
        combine.at(totals[row], cast[starts], combine.reduceat(values[row], starts, dtype=totals.dtype))
    return totals[..., cast]


def _with_a_fix(latitude: Array, cast: Array | None = None, count: int = 0) -> Array:
    """Within one cast, any fix is close enough for a sample that has none."""
    if (is_fix := abs(latitude) <= 90).all():
        return latitude
    return np.where(is_fix, latitude, over_cast(np.fmax, np.where(is_fix, latitude, np.nan), cast, np.nan))


def _between_pressures(
    level: Array, unscreened: Array, time: Array, cast: Array | None = None, count: int = 0
) -> Array:
    """A row without a level gets one from the rows before and after it in time. One flagged as bad does not."""
    is_known = (level >= PRESSURE_RANGE[0]) & (level <= PRESSURE_RANGE[1])
    if is_known.all() or not is_known.any():
        return level
    known, gaps = np.flatnonzero(is_known), np.flatnonzero(~is_known & ~(abs(unscreened) <= PRESSURE_RANGE[1]))
    gaps = gaps[(gaps > known[0]) & (gaps < known[-1])]
    places = np.searchsorted(known, gaps)
    before, after, filled = known[places - 1], known[places], level.copy()
    with np.errstate(all="ignore"):
        part = (time[gaps] - time[before]) / (time[after] - time[before])
    is_between = (part > 0) & (part < 1) & (cast is None or (cast[before] == cast[gaps]) & (cast[after] == cast[gaps]))
    filled[gaps] = np.where(is_between, level[before] + part * (level[after] - level[before]), np.nan)
    return filled


def _by_cast(first: Array, second: Array, cast: Array | None = None, count: int = 0) -> Array:
    """The second, in the casts where the first is sparse, or is one number throughout as the floor's depth is."""
    first, second = np.broadcast_arrays(first, second)
    counts = [over_cast(np.add, ~np.isnan(levels), cast, 0) for levels in (first, second)]
    spreads = [
        over_cast(np.fmax, levels, cast, np.nan) - over_cast(np.fmin, levels, cast, np.nan)
        for levels in (first, second)
    ]
    fails = (2 * counts[0] < counts[1]) | (~(spreads[0] > 0) & (spreads[1] > 0))
    return np.where(fails, second, first) if fails.any() else first


def _beside_nominal(measured: Array, nominal: Array, labels: Array) -> Array:
    """An instrument without a pressure moves with its neighbours. Where fewer than two have one, all are nominal."""
    labels, offsets = labels.ravel().astype(float), measured - nominal
    is_placed = np.isfinite(labels)
    places, back = np.unique(labels[is_placed], return_inverse=True)
    moved = np.full(offsets.shape, np.nan)
    moved[..., is_placed] = to_levels(labels, [offsets], levels=places, method="linear", extend=np.inf)[0][..., back]
    is_measured = np.count_nonzero(np.isfinite(measured), axis=-1, keepdims=True) >= min(2, labels.size)
    return np.where(is_measured, np.where(np.isnan(measured), nominal + moved, measured), nominal)
