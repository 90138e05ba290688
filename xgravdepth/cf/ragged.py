"""CF's contiguous and indexed ragged arrays."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf.decoding import attribute, is_numeric
from xgravdepth.cf.scope import Scope
from xgravdepth.errors import GravDepthError


class Link(NamedTuple):
    """The variable that says which instance, such as a profile, each sample belongs to."""

    name: str
    samples: Any
    instances: Any
    contiguous: bool


def links(scope: Scope) -> list[Link]:
    found = []
    for name, variable in scope.variables.items():
        if variable.ndim == 1 and is_numeric(variable):
            if (samples := attribute(variable, "sample_dimension")) in scope.sizes:
                found.append(Link(name, samples, variable.dims[0], True))
            elif (instances := attribute(variable, "instance_dimension")) in scope.sizes:
                found.append(Link(name, variable.dims[0], instances, False))
    return [link for link in found if link.samples != link.instances]


def link_from(scope: Scope, samples: Any) -> Link | None:
    return next((link for link in links(scope) if link.samples == samples), None)


def chain(scope: Scope, samples: Any) -> list[Link]:
    """The links upward from a dimension: samples to profiles, and profiles to trajectories."""
    path: list[Link] = []
    while (link := link_from(scope, samples)) and link not in path:
        path.append(link)
        samples = link.instances
    return path


def owners(scope: Scope, link: Link) -> xr.Variable:
    """The instance of each sample, or −1 if it has none."""
    if not link.contiguous:
        index = scope.read(scope.variables[link.name])
        return scope.apply(_checked_index, index, result=int, link=link, count=scope.sizes[link.instances])
    return scope.apply(_owner, _positions(scope, link), _ends(scope, link), along=link.instances, onto={}, result=int)


def counterparts(scope: Scope, link: Link, sibling: Link) -> xr.Variable:
    """Each sample's place on the sibling's dimension, in the casts where both have the same count.

    The World Ocean Database gives every variable a sample dimension of its own.
    """
    arrays = _positions(scope, link), _ends(scope, link), _ends(scope, sibling)
    return scope.apply(_counterpart, *arrays, along=link.instances, onto={}, result=int)


def take(scope: Scope, values: xr.Variable, index: xr.Variable, dim: Any) -> xr.Variable:
    """`values` at `index` along `dim`, and NaN where the index is −1."""
    return scope.apply(_take, values, index, along=dim, onto={}, result=values.dtype)


def _positions(scope: Scope, link: Link) -> xr.Variable:
    size = scope.sizes[link.samples]
    if (chunks := scope.chunks({link.samples: size})) is None:
        return xr.Variable(link.samples, np.arange(size))
    import dask.array

    return xr.Variable(link.samples, dask.array.arange(size, chunks=(chunks[link.samples],)))


def _ends(scope: Scope, link: Link) -> xr.Variable:
    counts, size = scope.read(scope.variables[link.name]), scope.sizes[link.samples]
    if counts.chunks is None:
        return counts.copy(data=_checked_ends(counts.values, link, size))
    return scope.apply(_checked_ends, counts, along=link.instances, result=int, link=link, size=size)


def _checked_ends(counts: NDArray[Any], link: Link, size: int) -> NDArray[np.int64]:
    counts = np.nan_to_num(counts.astype(float))
    if counts.sum() != size or (counts < 0).any() or (counts % 1).any():
        raise GravDepthError(
            f"The counts in `{link.name}` add up to {counts.sum():.0f} (the least is {counts.min(initial=np.inf):g}), "
            f"but `{link.samples}` has {size} samples, so they cannot be assigned to `{link.instances}`. "
            "Correct the counts; if the data were subset, subset the counts to match."
        )
    return np.cumsum(counts).astype(np.int64)


def _checked_index(index: NDArray[Any], link: Link, count: int) -> NDArray[np.int64]:
    if (index >= count).any():
        raise GravDepthError(
            f"`{link.name}` reaches {np.nanmax(index):.0f}, but `{link.instances}` has {count} entries, "
            "which CF counts from 0. Correct the index."
        )
    return np.where(index >= 0, index, -1).astype(np.int64)


def _owner(position: NDArray[Any], ends: NDArray[Any]) -> NDArray[Any]:
    return np.searchsorted(ends.ravel(), position, side="right")


def _counterpart(position: NDArray[Any], ends: NDArray[Any], other_ends: NDArray[Any]) -> NDArray[Any]:
    ends, other_ends, owner = ends.ravel(), other_ends.ravel(), _owner(position, ends)
    alike = np.diff(ends, prepend=0) == np.diff(other_ends, prepend=0)
    return np.where(alike[owner], position + (other_ends - ends)[owner], -1)


def _take(values: NDArray[Any], index: NDArray[Any]) -> NDArray[Any]:
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan, values.dtype)], axis=-1)
    ndim = max(padded.ndim, index.ndim + 1)
    padded, index = (array[(None,) * (ndim - array.ndim)] for array in (padded, index[..., None]))
    return np.take_along_axis(padded, index, axis=-1)[..., 0]
