"""Chooses the Dask chunks of a result."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike


def like_data(sizes: Mapping[Any, int], lazy: Sequence[xr.Variable], whole: Any, block: int) -> dict[Any, Any]:
    """Along each dimension, the chunks of the last variable that has it. The dimension `whole` is not cut."""
    from dask.array.core import normalize_chunks

    known = {dim: chunks for variable in lazy for dim, chunks in variable.chunksizes.items()}
    known = {dim: known[dim] for dim in sizes if sum(known.get(dim, (-1,))) == sizes[dim]}
    wanted = {dim: -1 if dim == whole else known.get(dim, "auto") for dim in sizes}
    if len(known.get(whole, ())) > 1:
        # Joining a dimension multiplies the size of a chunk, so the others may have to give way.
        largest = {dim: max(known.get(dim, (size,))) for dim, size in sizes.items()}
        limit = max(math.prod(largest.values()), 16 * block)
        for dim in (dim for dim in sizes if dim != whole):
            excess = math.ceil(math.prod((largest | {whole: sizes[whole]}).values()) / limit)
            if excess > 1:
                wanted[dim] = largest[dim] = max(1, largest[dim] // excess)
    return dict(zip(sizes, normalize_chunks(tuple(wanted.values()), tuple(sizes.values()), dtype=float), strict=True))


def in_blocks(sizes: Mapping[Any, int], on_disk: Mapping[Any, int], whole: set[Any], block: int) -> dict[Any, int]:
    """Whole chunks of a file where they are not huge, grown from the last dimension to about `block` values."""
    shape = {dim: max(1, size if dim in whole else min(size, on_disk.get(dim, 1))) for dim, size in sizes.items()}
    # A block that cuts a compressed chunk reads it again, so cut no more than the memory demands.
    limit = (4 if whole & set(sizes) else 16) * block
    for dim in (dim for dim in sizes if dim not in whole):
        shape[dim] = max(1, shape[dim] // math.ceil(math.prod(shape.values()) / limit))
    for dim in reversed(list(sizes)):
        shape[dim] = max(1, min(sizes[dim], shape[dim] * max(1, block // math.prod(shape.values()))))
    return shape


def by_block(function: Callable[..., Any], dtype: DTypeLike, *arrays: Any) -> Any:
    """Unlike `dask="parallelized"`, this makes a layer that Dask can fuse with its neighbours."""
    lazy = [array for array in arrays if hasattr(array, "dask")]
    if not lazy:
        return function(*arrays)
    import dask.array

    ndim = max(array.ndim for array in lazy)
    chunks = [next((a.chunks[-i] for a in lazy if a.ndim >= i and a.shape[-i] != 1), (1,)) for i in range(ndim, 0, -1)]
    meta = np.empty((0,) * ndim, dtype)
    return dask.array.map_blocks(function, *arrays, chunks=tuple(chunks), meta=meta, dtype=dtype)
