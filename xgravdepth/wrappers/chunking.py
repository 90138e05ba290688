"""Chooses the Dask chunks of a result."""

import math
from collections.abc import Collection, Sequence
from typing import TypeAlias

import xarray as xr

from xgravdepth.cf.metadata import Name, Sizes

Chunks: TypeAlias = dict[Name, tuple[int, ...]]

# In blocks: how large the chunks of a file may be and stay whole, and how large their parts are otherwise.
_UNCUT, _CUT = 5, 2


def like_data(sizes: Sizes, lazy: Sequence[xr.Variable], whole: Name | None, block: int) -> Chunks:
    """Along each dimension, the chunks of the last variable that has it. The dimension `whole` is not cut."""
    from dask.array.core import normalize_chunks

    known = {dim: chunks for variable in lazy for dim, chunks in variable.chunksizes.items()}
    known = {dim: known[dim] for dim in sizes if sum(known.get(dim, (-1,))) == sizes[dim]}
    wanted: dict[Name, object] = {dim: known.get(dim, "auto") if n and dim != whole else -1 for dim, n in sizes.items()}
    if len(known.get(whole, ())) > 1:
        # Joining a dimension multiplies the size of a chunk, so the others may have to give way.
        largest = {dim: max(known.get(dim, (size,))) for dim, size in sizes.items()}
        limit = max(math.prod(largest.values()), 16 * block)
        for dim in (dim for dim in sizes if dim != whole):
            excess = math.ceil(math.prod((largest | {whole: sizes[whole]}).values()) / limit)
            if excess > 1:
                wanted[dim] = largest[dim] = max(1, largest[dim] // excess)
    return dict(zip(sizes, normalize_chunks(tuple(wanted.values()), tuple(sizes.values()), dtype=float), strict=True))


def in_blocks(sizes: Sizes, on_disk: Sizes, whole: Collection[Name], block: int) -> Chunks:
    """Whole chunks of a file where they are not huge, grown from the last dimension to about `block` values."""
    shape = {dim: max(1, size if dim in whole else min(size, on_disk.get(dim, 1))) for dim, size in sizes.items()}
    # A chunk that blocks cut has to wait in scratch space, and a result takes the blocks' shape for its own chunks.
    if math.prod(shape.values()) > _UNCUT * block:
        for dim in (dim for dim in sizes if dim not in whole):
            shape[dim] = _part(shape[dim], sizes[dim], math.ceil(math.prod(shape.values()) / (_CUT * block)))
    for dim in reversed(list(sizes)):
        shape[dim] = max(1, min(sizes[dim], shape[dim] * max(1, block // math.prod(shape.values()))))
    return {
        dim: (shape[dim],) * (n // shape[dim]) + (n % shape[dim],) * (n % shape[dim] > 0 or not n)
        for dim, n in sizes.items()
    }


def _part(chunk: int, size: int, parts: int) -> int:
    """The length of one of about so many parts. If more chunks follow, one that divides the chunk is best."""
    length = math.ceil(chunk / parts)
    return next((n for n in range(length, length // 2, -1) if chunk % n == 0), length) if chunk < size else length
