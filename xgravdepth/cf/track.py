"""Fills the gaps in a latitude from the fixes before and after them."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf import conventions, ragged
from xgravdepth.cf.decoding import attribute, bare, is_numeric, joined, strings
from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import is_named, is_time
from xgravdepth.kernel.track import fill_gaps


def fill_along_track(scope: Scope, latitude: Input) -> Input:
    values = latitude.values
    if not values.ndim:
        return latitude
    clocks = {k: v for k, v in scope.variables.items() if v.ndim and set(v.dims) <= set(values.dims) and is_time(k, v)}
    clocks = {name: variable for name, variable in clocks.items() if variable.dtype.kind not in "SUT"}
    clock = max(clocks, key=lambda k: (clocks[k].ndim, is_named("time|juld", k)), default=None)
    if clock is None:
        dim, time = values.dims[-1], xr.Variable((), np.nan)
    else:
        dim, time = clocks[clock].dims[-1], clocks[clock]
        time = scope.read(time) if is_numeric(time) else bare(time)
    time, track = (v.set_dims({dim: values.sizes[dim]} | dict(v.sizes)) for v in (time, _tracks(scope, dim)))
    filled = scope.apply(_fill, values, time, track, along=dim).transpose(*values.dims)
    how = f"gaps in `{latitude.name}` are interpolated along `{dim}`" + (f" by `{clock}`" if clock else " by position")
    return latitude.assuming(how, values=filled, settings={"fill_latitude": True})


def row_ndim(variable: xr.Variable) -> int:
    """Its number of dimensions, but for the one along which a character array spells its words."""
    return variable.ndim - (variable.dtype == "S1" and variable.ndim > 1)


def row_labels(scope: Scope, variable: xr.Variable) -> xr.Variable:
    if row_ndim(variable) < variable.ndim:
        return scope.apply(joined, variable, along=variable.dims[-1], onto={}, result=object)
    return scope.read(variable) if is_numeric(variable) else bare(variable)


def _tracks(scope: Scope, dim: Any) -> xr.Variable:
    """A label for the platform of each fix, so that no gap is filled from another platform's."""
    for name, variable in scope.spanning([dim]).items():
        is_id = attribute(variable, "cf_role") == "trajectory_id" or is_named(conventions.TRACK_NAMES, name)
        if is_id and variable.dims[0] == dim and row_ndim(variable) == 1:
            return row_labels(scope, variable)
    chain = ragged.chain(scope, dim)
    profiles = "profile" in " ".join(str(group.attrs.get("featureType")) for group in scope.lineage()).lower()
    if not chain or (profiles and len(chain) == 1 and chain[0].contiguous):
        return xr.Variable((), 0)
    track = ragged.owners(scope, chain[-1]).astype(float)
    for link in reversed(chain[:-1]):
        track = ragged.take(scope, track, ragged.owners(scope, link), link.instances)
    return track


def _fill(latitude: NDArray[Any], time: NDArray[Any], labels: NDArray[Any]) -> NDArray[Any]:
    track = np.unique(strings(labels) if labels.dtype == object else labels, return_inverse=True)[1]
    return fill_gaps(latitude, _as_numbers(time), track.reshape(labels.shape))


def _as_numbers(time: NDArray[Any]) -> NDArray[Any]:
    if time.dtype.kind in "mM":
        return np.where(np.isnat(time), np.nan, time.astype(np.int64))
    if time.dtype == object:  # The dates of cftime.
        start = next((date for date in time.flat if hasattr(date, "calendar")), None)
        seconds = [(date - start).total_seconds() if hasattr(date, "calendar") else np.nan for date in time.flat]
        return np.reshape(seconds, time.shape)
    return np.where(abs(time) < 1e30, time, np.nan)
