"""Finds the dimension along which the casts of a dataset run."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf import conventions, ragged
from xgravdepth.cf.decoding import as_text, attribute, strings, units_of
from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.track import row_labels, row_ndim
from xgravdepth.cf.traits import is_named, is_time, is_time_axis, is_vertical, meets
from xgravdepth.errors import GravDepthError, listed


class Casts(NamedTuple):
    dim: Any
    owners: xr.Variable | None = None
    """The cast of each sample, where one dimension holds many."""
    link: ragged.Link | None = None
    """What says so in a ragged array."""
    labels: tuple[str, ...] = ()
    """What says so in a flat table."""


def find_casts(scope: Scope, source: Input, dim: Any) -> Casts:
    sizes, feature = source.values.sizes, _feature_type(scope)
    if not source.values.size:
        raise GravDepthError(f"`{source.name}` is empty, so there is no cast. Widen the selection.")
    if dim is not None:
        if dim not in list(sizes):
            raise GravDepthError(f"`dim=` names `{dim}`, but `{source.name}` is on {listed(sizes) or 'no dimension'}.")
        return divided(scope, dim, len(sizes)) or Casts(dim)
    if not sizes:
        raise GravDepthError(f"`{source.name}` is a single level, and not a cast. Select the level afterwards.")

    series = feature in ("timeseries", "trajectory", "point")
    for casts in filter(None, (divided(scope, d, len(sizes)) for d in sizes)):
        # A glider numbers its profiles along a trajectory. The cycles of a float's also hold its drift.
        if not series or (casts.labels and "profile" in str(casts.labels[0]).lower()):
            return casts
    # The levels of a model or a mooring, or the samples of a profile, say so by their coordinate or name.
    dims = [d for d in sizes if _is_vertical(scope, d, source)]
    across = _across_casts(scope, set(sizes))
    if not dims and not series:
        dims = list(sizes) if feature == "profile" and len(sizes) == 1 else [d for d in sizes if d not in across]
    is_moored = series or any(size > 1 and is_time_axis(scope, d) for d, size in sizes.items())
    dims = [d for d in dims if sizes[d] > 1] or ([] if is_moored else dims)
    if len(dims) == 1:
        return Casts(dims[0])
    if dims:
        raise GravDepthError(f"The casts could run along {listed(dims)}. Choose one with `dim=`.")
    raise GravDepthError(
        f"`{source.name}` is a time series or a track, as from a mooring, and not a cast: its samples do not "
        "make up a water column. If they are all one cast, name the dimension that runs down it with `dim=`."
    )


def divided(scope: Scope, dim: Any, ndim: int) -> Casts | None:
    """The casts that share a dimension of a source with `ndim` dimensions, if any do."""
    if link := ragged.link_from(scope, dim):
        return Casts(dim, ragged.owners(scope, link), link)
    if ndim > 1:
        return None
    rows = {name: v for name, v in scope.spanning([dim]).items() if name != dim and row_ndim(v) == 1}
    own = [
        k for k, v in rows.items() if attribute(v, "cf_role") == "profile_id" or is_named(conventions.PROFILE_NAMES, k)
    ]
    if not own:
        return None
    labels = (
        own[0],
        *(name for name in rows if is_named(f"{conventions.TRACK_NAMES}|direction", name) and not units_of(rows[name])),
    )
    columns = [row_labels(scope, rows[name]) for name in labels]
    if all(column.chunks is None for column in columns):  # Then regridding knows how many casts there are.
        return Casts(dim, xr.Variable((dim,), _number_casts(*(column.values for column in columns))), labels=labels)
    owners = scope.apply(_number_casts, *columns, along=dim, result=int)
    return Casts(dim, owners, labels=labels)


def _number_casts(*labels: NDArray[Any]) -> NDArray[Any]:
    """From 0, in the order of the labels, and −1 for a sample without one."""
    columns = [strings(label) if label.dtype.kind in "OS" else label for label in labels]
    known = columns[0] == columns[0]
    codes = np.column_stack([np.unique(column[known], return_inverse=True)[1] for column in columns])
    owners = np.full(known.shape, -1)
    owners[known] = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
    return owners


def _feature_type(scope: Scope) -> str:
    keys = ("featureType", "CF:featureType")
    return next((as_text(g.attrs[key]).lower() for g in scope.lineage() for key in keys if key in g.attrs), "")


def _is_vertical(scope: Scope, dim: Any, source: Input) -> bool:
    coordinate = scope.variables.get(dim)
    if dim == source.name or (coordinate is not None and is_vertical(coordinate)):
        return True
    return is_named(conventions.VERTICAL_DIMENSIONS, dim)


def _across_casts(scope: Scope, dims: set[Any]) -> set[Any]:
    """The dimensions along which time or place changes."""
    across = {d for d in dims if is_time_axis(scope, d) or is_named(conventions.HORIZONTAL_DIMENSIONS, d)}
    for name, variable in scope.variables.items():
        placed = meets("latitude", variable) or is_named(conventions.LATITUDE.names, name)
        if (variable.ndim == 1 or set(variable.dims) < dims) and (
            placed or is_time(name, variable) or "cf_role" in variable.attrs
        ):
            across |= set(variable.dims)
    return across
