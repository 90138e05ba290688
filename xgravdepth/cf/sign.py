"""Which way a depth counts, and whether its values bear that out."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xgravdepth.cf.decoding import attribute
from xgravdepth.cf.scope import BLOCK
from xgravdepth.errors import GravDepthError, look_up

_SIGNS = {"down": 1.0, "up": -1.0}
HEIGHT_NAMES = ("altitude", "height")
# A sensor at the surface reads up to this many metres above it, which says nothing of the direction.
_NOISE = 0.5
# Once the user has confirmed the direction, a buoy's sensors may be this high.
_MAST = 20.0
_FILLS = (9.0, 99.0, 999.0, 9999.0)
_SAMPLED_CHUNKS = 8


def direction(name: str, variable: xr.Variable, positive: str | None) -> tuple[str, str]:
    """ "up" or "down", and the assumption that says why."""
    if positive is not None:
        look_up(_SIGNS, positive, "positive")
        return positive.lower(), f"`{name}` is positive {positive.lower()}, as given"
    if stated := attribute(variable, "positive").lower():
        if stated not in _SIGNS:
            raise GravDepthError(f"`{name}` says that it is positive {stated!r}. Say up or down with `positive=`.")
        return stated, f"`{name}` is positive {stated}, by its attribute"
    if attribute(variable, "standard_name") in HEIGHT_NAMES:
        return "up", f"`{name}` is positive up, by its standard name"
    return "down", f"`{name}` is positive down, as a depth is unless it says otherwise"


def checked(depth: xr.Variable, name: str, positive: str, confirmed: bool) -> xr.Variable:
    """The depths, unless most of them are in the air. On Dask data the check becomes part of the graph."""
    allowed = _MAST if confirmed else _NOISE
    if depth.chunks is None:
        _judge(_count(depth.values, allowed), name, positive)
        return depth
    import dask.array

    # Were every chunk of a large array consulted, computing any one would read them all.
    data = depth.data
    if data.size > 10 * BLOCK:
        picks = np.unique(np.linspace(0, data.npartitions - 1, _SAMPLED_CHUNKS).astype(int))
        parts = [data.blocks[np.unravel_index(pick, data.numblocks)] for pick in picks]
    else:
        parts = [data]
    counts: Any = sum(dask.array.stack([mask.sum() for mask in _sides(part, allowed)]).rechunk(-1) for part in parts)
    verdict = counts.map_blocks(_judge, name, positive, drop_axis=0, meta=np.array(0))
    return depth.copy(data=dask.array.map_blocks(_after, data, verdict, meta=data._meta))


def _sides(depth: Any, allowed: float) -> tuple[Any, Any, Any]:
    """Which values are in the air, in the water, and at the surface."""
    above = (depth < -allowed) & (depth > -12000)
    for fill in _FILLS:
        above &= depth != -fill
    return above, (depth > 0) & (depth < 12000), (depth <= 0) & (depth >= -allowed)


def _count(depth: NDArray[Any], allowed: float) -> list[int]:
    if not (depth < -allowed).any():
        return [0, 0, 0]
    return [int(np.count_nonzero(side)) for side in _sides(depth, allowed)]


def _judge(counts: Any, name: str, positive: str) -> NDArray[Any]:
    above, below, level = counts
    if above > below and 10 * above > level:
        other = "down" if positive == "up" else "up"
        raise GravDepthError(
            f"`{name}` is read as positive {positive}, which puts {above} of {above + below + level} values "
            f'above the sea surface. If it counts the other way, pass `positive="{other}"`; '
            f'if they are sensors on a mast, confirm with `positive="{positive}"`.'
        )
    return np.array(0)


def _after(block: NDArray[Any], verdict: Any) -> NDArray[Any]:
    return block
