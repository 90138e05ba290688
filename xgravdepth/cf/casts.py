"""Finds the dimension along which the casts of a dataset run."""

from typing import Any, NamedTuple

import xarray as xr

from xgravdepth.cf import conventions, ragged
from xgravdepth.cf.candidates import is_named, is_time, is_vertical, meets
from xgravdepth.cf.decoding import as_text
from xgravdepth.cf.inputs import Input
from xgravdepth.cf.scope import Scope
from xgravdepth.errors import GravDepthError, listed


class Casts(NamedTuple):
    dim: Any
    link: ragged.Link | None = None
    """What divides the dimension into casts, if it is ragged."""


def find_casts(scope: Scope, source: Input, dim: Any) -> Casts:
    sizes = source.values.sizes
    if dim is not None:
        if dim not in sizes:
            raise GravDepthError(f"`dim=` names `{dim}`, but `{source.name}` is on {listed(sizes) or 'no dimension'}.")
        return Casts(dim, ragged.link_from(scope, dim))

    feature = _feature_type(scope)
    series = feature in ("timeseries", "trajectory", "point")
    if not series and (link := next(filter(None, (ragged.link_from(scope, d) for d in sizes)), None)):
        return Casts(link.samples, link)
    # The levels of a model or a mooring, or the samples of a profile, say so by their coordinate or name.
    dims = [d for d in sizes if _is_vertical(scope, d, source)]
    across = _across_casts(scope, set(sizes))
    if not dims and not series:
        dims = list(sizes) if feature == "profile" and len(sizes) == 1 else [d for d in sizes if d not in across]
    is_moored = series or any(size > 1 and _is_time_axis(scope, d) for d, size in sizes.items())
    dims = [d for d in dims if sizes[d] > 1] or ([] if is_moored else dims)
    if len(dims) == 1:
        return Casts(dims[0])
    if dims:
        raise GravDepthError(f"The casts could run along {listed(dims)}. Choose one with `dim=`.")
    raise GravDepthError(
        f"`{source.name}` is a time series or a track, as from a mooring, and not a cast: its samples do not "
        "make up a water column. If they do, name the dimension that runs down it with `dim=`."
    )


def _feature_type(scope: Scope) -> str:
    keys = ("featureType", "CF:featureType")
    return next((as_text(g.attrs[key]).lower() for g in scope.lineage() for key in keys if key in g.attrs), "")


def _is_vertical(scope: Scope, dim: Any, source: Input) -> bool:
    coordinate = scope.variables.get(dim)
    if dim == source.name or (coordinate is not None and is_vertical(coordinate)):
        return True
    return is_named(conventions.VERTICAL_DIMENSIONS, dim)


def _is_time_axis(scope: Scope, dim: Any) -> bool:
    return is_time(dim, scope.variables.get(dim, xr.Variable(dim, [])))


def _across_casts(scope: Scope, dims: set[Any]) -> set[Any]:
    """The dimensions along which time or place changes."""
    across = {d for d in dims if _is_time_axis(scope, d) or is_named(conventions.HORIZONTAL_DIMENSIONS, d)}
    for name, variable in scope.variables.items():
        placed = meets("latitude", variable) or is_named(conventions.LATITUDE.names, name)
        if (variable.ndim == 1 or set(variable.dims) < dims) and (
            placed or is_time(name, variable) or "cf_role" in variable.attrs
        ):
            across |= set(variable.dims)
    return across
