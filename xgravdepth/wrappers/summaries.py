"""Summaries of whole arrays, such as counts or the outcome of a check.

A summary is a scalar variable that holds one Python object. It is lazy if the arrays are, so a choice that depends on
all their values can be part of a graph, and lazy data give the same result as loaded data.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
import xarray as xr

from xgravdepth.cf.metadata import Name
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers import chunking, dask_layers
from xgravdepth.wrappers.chunking import ChunkPolicy, Chunks
from xgravdepth.wrappers.elementwise import (
    ComposedSteps,
    Operand,
    align_axes,
    compose,
    is_chunked,
    sizes_of,
    variables_in,
)

Content = TypeVar("Content")

# The result of a step of up to so many values is kept, and not computed again for the next summary.
_LARGEST_KEPT = 40_000


def summarize_chunks(
    policy: ChunkPolicy, function: Callable[..., object], *operands: Operand, core_dim: Name | None = None
) -> xr.Variable:
    """Return a summary that holds the list of what a function returns for each chunk of the operands.

    Parameters
    ----------
    policy
        Decides on the chunks. Operands in memory are one chunk.
    function
        Takes one array for each operand. The arrays broadcast.
    *operands
        Its arguments.
    core_dim
        A dimension that the function gets whole, as the last axis.
    """
    chunks = _chunks_to_summarize(policy, operands, core_dim)
    if chunks is None:
        return xr.Variable((), dask_layers.box([function(*arrays_in_memory(policy, operands, core_dim))]))

    dims = _axis_order(policy, operands, core_dim)
    steps, variables = compose(operands)
    input_dims = [variable.dims for variable in variables]
    of_blocks = partial(_of_blocks, function, steps, input_dims, dims)
    policy.require_dask("A choice that depends on all the values")
    return xr.apply_ufunc(
        dask_layers.summarize_blocks,
        *(policy.rechunk(variable, chunks) for variable in variables),
        kwargs={"function": of_blocks, "input_dims": input_dims, "dims": dims},
        input_core_dims=input_dims,
        dask="allowed",
    )


def summary_array(policy: ChunkPolicy, function: Callable[..., object], *operands: Operand) -> Array:
    """Return the `data` of what `summarize_chunks` returns. In memory no variable is made, as that is slow."""
    if _chunks_to_summarize(policy, operands, None) is None:
        return dask_layers.box([function(*arrays_in_memory(policy, operands))])
    return summarize_chunks(policy, function, *operands).data


def _chunks_to_summarize(policy: ChunkPolicy, operands: Sequence[Operand], core_dim: Name | None) -> Chunks | None:
    """Return the chunks in which the operands are summarized, or None if that is done in memory."""
    sizes, variables = sizes_of(operands), variables_in(operands)
    if policy.is_on_disk and core_dim is None and len(variables) == 1 and is_chunked(*variables):
        # A result on new levels is in blocks of columns. To cut it otherwise would hold many of those in memory.
        return dict(variables[0].chunksizes)
    if is_chunked(*variables) or math.prod(sizes.values()) > chunking.BLOCK:
        return policy.chunks_for(sizes, variables, core_dim)
    return None


def arrays_in_memory(policy: ChunkPolicy, operands: Sequence[Operand], core_dim: Name | None = None) -> list[Array]:
    """Compute operands that are not chunked, as NumPy arrays that broadcast and have `core_dim` as their last axis."""
    dims = _axis_order(policy, operands, core_dim)
    if all(operand.size <= _LARGEST_KEPT for operand in operands):
        return [align_axes(operand.data, operand.dims, dims) for operand in operands]
    steps, variables = compose(operands)
    return steps([align_axes(variable.data, variable.dims, dims) for variable in variables])


def _axis_order(policy: ChunkPolicy, operands: Sequence[Operand], core_dim: Name | None) -> tuple[Name, ...]:
    return tuple(sorted(policy.group.ordered_dims(sizes_of(operands)), key=lambda dim: dim == core_dim))


def combine_summaries(function: Callable[..., object], *summaries: xr.Variable) -> xr.Variable:
    """Return a summary that holds a function of the contents of other summaries. It is lazy if one of them is."""
    if is_chunked(*summaries):
        return xr.apply_ufunc(dask_layers.combine_once, *summaries, kwargs={"function": function}, dask="allowed")
    return xr.Variable((), dask_layers.box(function(*(content_of(summary, object) for summary in summaries))))


def computed_early(policy: ChunkPolicy, summary: xr.Variable) -> xr.Variable:
    """Compute a summary of a file at once, so that no block has to wait in memory until all have been read.

    A summary of the user's lazy data stays lazy.
    """
    return summary.compute() if policy.is_on_disk else summary


def content_of(summary: xr.Variable | Array, kind: type[Content]) -> Content:
    """Return the object of type `kind` that a summary holds. A lazy summary is computed."""
    content = np.asarray(summary)[()]
    assert isinstance(content, kind)
    return content


def _of_blocks(
    function: Callable[..., object],
    steps: ComposedSteps,
    input_dims: list[tuple[Name, ...]],
    dims: tuple[Name, ...],
    *blocks: Array,
) -> object:
    return function(*steps([align_axes(block, own, dims) for block, own in zip(blocks, input_dims, strict=True)]))
