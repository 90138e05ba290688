"""The graphs that a gufunc signature cannot describe, built from Dask's public functions.

There are two: chunks that hold different numbers of casts, and a summary of all the chunks of an array. As in flox,
they are called through `apply_ufunc(..., dask="allowed")`. Two more functions take blocks out of a graph and into one,
for the temporary files of `spilling.py`. Dask is imported only when a function here is called.
"""

import operator
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.kernel.arrays import Array

if TYPE_CHECKING:
    from dask.array import Array as DaskArray

Dims = tuple[Name, ...]
BlockIndex = tuple[int, ...]
"""The position of a block among those of its array."""


def normalize_chunks(chunks: tuple[object, ...], shape: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """Turn lengths, -1 and "auto" into explicit chunks for an array of float64."""
    import dask.array.core

    return dask.array.core.normalize_chunks(chunks, shape, dtype=float)


def arange(chunks: tuple[int, ...]) -> "DaskArray":
    """Return the whole numbers from 0, in these chunks."""
    import dask.array

    return dask.array.arange(sum(chunks), chunks=(chunks,))


def repeat_runs(values: Array, lengths: Array, cuts: Array) -> "DaskArray":
    """Return `np.repeat(values, lengths)` lazily, with one chunk for the runs between each two `cuts`."""
    import dask.array

    runs_in_chunk = tuple(np.diff(cuts).tolist())
    samples_in_chunk = tuple(np.diff(np.append(0, np.cumsum(lengths))[cuts]).tolist())
    arrays = [dask.array.from_array(array, chunks=(runs_in_chunk,)) for array in (values, lengths)]
    return dask.array.map_blocks(np.repeat, *arrays, chunks=(samples_in_chunk,), meta=np.empty(0, values.dtype))


def runs_on_cluster() -> bool:
    """Return whether Dask's `scheduler` setting is a `distributed.Client`, whose tasks run in other processes."""
    import dask

    return hasattr(dask.config.get("scheduler", None), "scheduler_info")


def for_each_block(arrays: Sequence["DaskArray"], functions: Sequence[Callable[[BlockIndex, Array], None]]) -> None:
    """Compute arrays together, and give each block with its index to the function for its array. None is kept."""
    import dask
    import dask.array

    calls = [
        dask.array.map_blocks(
            _BlockFunction(function), array, chunks=(1,) * array.ndim, meta=np.empty((0,) * array.ndim, object)
        )
        for array, function in zip(arrays, functions, strict=True)
    ]
    dask.compute(*(call.to_delayed(optimize_graph=False).tolist() for call in calls))


def from_blocks(
    read: Callable[[BlockIndex], Array], chunks: tuple[tuple[int, ...], ...], dtype: np.dtype[np.generic]
) -> "DaskArray":
    """Return a lazy array whose blocks are what a function returns for their indices."""
    import dask.array

    return dask.array.map_blocks(
        _BlockFunction(read), chunks=chunks, dtype=dtype, meta=np.empty((0,) * len(chunks), dtype)
    )


class _BlockFunction:
    """Calls a function with the index of a block first, and keeps Dask from hashing the state behind it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._token = function, uuid.uuid4().hex

    def __call__(self, *blocks: Array, block_id: BlockIndex) -> Any:
        return self._function(tuple(block_id), *blocks)

    def __dask_tokenize__(self) -> str:
        return self._token


def map_cast_blocks(
    *arrays: "DaskArray",
    function: Callable[..., Any],
    input_dims: Sequence[Dims],
    output_dims: Dims,
    sample_dim: Name,
    new_sizes: Sizes,
    casts_in_chunk: tuple[int, ...],
    dtypes: Sequence[np.dtype[np.generic]],
) -> "DaskArray | tuple[DaskArray, ...]":
    """Apply a function to a table of samples in which each chunk holds whole casts.

    Parameters
    ----------
    *arrays
        Arrays with the same chunks along each dimension that they share.
    function
        Takes a block of each array, and the keyword `cast_count`. Returns one array, or a tuple for several `dtypes`.
    input_dims, output_dims
        The dimensions of each array, and of the results.
    sample_dim
        The dimension that the casts share.
    new_sizes
        The dimensions that take its place in the results, that of the casts first. Empty if the results keep it.
    casts_in_chunk
        How many casts each chunk of `sample_dim` holds.
    dtypes
        The type of each result.
    """
    import dask.array

    new_axes, chunks = dict(new_sizes), _chunks_by_dim(arrays, input_dims)
    index = output_dims
    if new_axes:
        # The casts of a block come from that block, so to Dask they are the same axis with other chunks.
        cast_dim = next(iter(new_axes))
        del new_axes[cast_dim]
        index = tuple(sample_dim if dim == cast_dim else dim for dim in output_dims)
        chunks[sample_dim] = casts_in_chunk
    counts = dask.array.from_array(np.array(casts_in_chunk), chunks=1)
    metas = [np.empty((0,) * len(index), dtype) for dtype in dtypes]
    results = dask.array.blockwise(
        partial(_with_cast_count, function),
        index,
        *_with_indices([counts, *arrays], [(sample_dim,), *input_dims]),
        new_axes=new_axes,
        adjust_chunks={dim: lengths for dim, lengths in chunks.items() if dim in index},
        align_arrays=False,
        concatenate=True,
        meta=metas[0],
    )
    if len(metas) == 1:
        return results
    return tuple(results.map_blocks(operator.itemgetter(i), meta=meta) for i, meta in enumerate(metas))


def _with_cast_count(function: Callable[..., object], count: Array, *blocks: Array) -> object:
    return function(*blocks, cast_count=int(count[0]))


def summarize_blocks(
    *arrays: "DaskArray", function: Callable[..., object], input_dims: Sequence[Dims], dims: Dims
) -> "DaskArray":
    """Return a scalar array that holds the list of what `function` returns for each block of the arrays."""
    import dask.array

    boxes = dask.array.blockwise(
        partial(_boxed_result, function, len(dims)),
        dims,
        *_with_indices(arrays, input_dims),
        adjust_chunks=dict.fromkeys(dims, 1),
        align_arrays=False,
        meta=np.empty((0,) * len(dims), object),
    )
    return combine_once(boxes, function=_as_list)


def combine_once(*boxes: "DaskArray | Array", function: Callable[..., object]) -> "DaskArray":
    """Return a scalar array that holds `function` of the object in each block of the arrays.

    It is a delayed call and not a blockwise layer, which Dask would fuse into every task that waits for it.
    """
    import dask
    import dask.array

    blocks: list[object] = []
    for array in boxes:
        # Optimized by itself, the graph would no longer share its reads with the result that is computed beside it.
        blocks += [array] if isinstance(array, np.ndarray) else list(array.to_delayed(optimize_graph=False).flat)
    task = dask.delayed(_combined, pure=True)(dask.delayed(function, pure=True, traverse=False), *blocks)
    return dask.array.from_delayed(task, shape=(), meta=np.empty((), object))


def box(content: object, ndim: int = 0) -> Array:
    """Return an array whose only element is the given Python object."""
    array = np.empty((1,) * ndim, object)
    array[(0,) * ndim] = content
    return array


def _boxed_result(function: Callable[..., object], ndim: int, *blocks: Array) -> Array:
    return box(function(*blocks), ndim)


def _combined(function: Callable[..., object], *boxes: Array) -> Array:
    return box(function(*(array.flat[0] for array in boxes)))


def _as_list(*contents: object) -> list[object]:
    return list(contents)


def _with_indices(arrays: Sequence["DaskArray"], dims: Sequence[Dims]) -> list[object]:
    """Interleave arrays and their dimensions, as `blockwise` takes them."""
    return [item for pair in zip(arrays, dims, strict=True) for item in pair]


def _chunks_by_dim(arrays: Sequence["DaskArray"], dims: Sequence[Dims]) -> dict[Name, tuple[int, ...]]:
    chunks: dict[Name, tuple[int, ...]] = {}
    for array, names in zip(arrays, dims, strict=True):
        chunks |= dict(zip(names, array.chunks, strict=True))
    return chunks
