"""Applies a NumPy function, with all the element-wise steps that lead to its arguments, in one `apply_ufunc` call."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xgravdepth.cf.decoding import drop_metadata
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers import dask_layers
from xgravdepth.wrappers.chunking import ChunkPolicy, Chunks
from xgravdepth.wrappers.elementwise import (
    ComposedSteps,
    ElementWise,
    Operand,
    align_axes,
    compose,
    is_chunked,
    sizes_of,
)
from xgravdepth.wrappers.shuffling import Shuffle

Dims = tuple[Name, ...]


class CastIndex(NamedTuple):
    """Which cast each sample belongs to, where several casts share one dimension, as in a table or ragged array.

    Attributes
    ----------
    cast_ids
        The cast of each sample, or −1 for none. Each chunk holds whole casts, and numbers them from 0.
    counts
        How many casts each chunk has. It is (0,) if they have not been counted.
    order
        The position of each cast among those of all chunks, if they do not appear in the order of their numbers.
    directions
        1 for each cast that goes down and −1 for one that goes up, if the casts are the legs of a track.
    global_ids
        The cast of each sample among those of all chunks, if there are several.
    shuffle
        If the casts of a file are interleaved, what takes its samples to the chunks of `cast_ids` and back.
        `global_ids` stay in the order of the file.
    """

    cast_ids: xr.Variable
    counts: tuple[int, ...] = (0,)
    order: Array | None = None
    directions: Array | None = None
    global_ids: xr.Variable | None = None
    shuffle: Shuffle | None = None

    @property
    def numbers(self) -> xr.Variable:
        """For each sample, the row that its cast has in a result, or −1."""
        return self.cast_ids if self.global_ids is None else self.global_ids


class _CoreDims(NamedTuple):
    """The core dimension of a call, if it has one, and what becomes of it. See `Applier.apply_many`."""

    dim: Name | None = None
    output_sizes: Sizes | None = None
    casts: CastIndex | None = None

    def input_dims(self, variable: xr.Variable) -> Dims:
        """Return the core dimensions of one input."""
        return (self.dim,) if self.dim in variable.dims else ()

    @property
    def output_dims(self) -> Dims:
        """The core dimensions of the results."""
        if self.output_sizes is not None:
            return tuple(self.output_sizes)
        return () if self.dim is None else (self.dim,)

    def replace_in(self, dims: Dims) -> Dims:
        """Return the dimensions with those of the results in the place of the core dimension."""
        if self.dim is None:
            return dims
        position = dims.index(self.dim)
        return (*dims[:position], *self.output_dims, *dims[position + 1 :])

    def in_cast_order(self, result: xr.Variable) -> xr.Variable:
        """Sort a result that has a row for each cast, in order of appearance, by the numbers of the casts."""
        if self.casts is None or self.casts.order is None or not self.output_sizes:
            return result
        return result.isel({self.output_dims[0]: self.casts.order})


@dataclass(frozen=True)
class _Ufunc:
    """The function that `apply_ufunc` calls on NumPy blocks: the composed steps, and then the formula.

    Attributes
    ----------
    steps, formula
        The formula takes what the steps return, and returns a sequence of arrays.
    input_dims
        The dimensions of each block as it arrives. Any further blocks are the cast ids, if `takes_casts`, and then
        the outcomes of checks, which the call only has to wait for.
    dims
        The order in which the steps and the formula see the axes: that of the dataset, with the core dimension last.
    new_dims
        What the formula returns in place of the core dimension, or None if it keeps the dimensions.
    output_dims, dtypes
        The order of the axes that the caller expects, and the type of each result.
    """

    steps: ComposedSteps
    formula: Callable[..., Sequence[Array]]
    input_dims: tuple[Dims, ...]
    dims: Dims
    new_dims: Dims | None
    output_dims: Dims
    dtypes: tuple[np.dtype[np.generic], ...]
    takes_casts: bool

    __name__ = "xgravdepth"  # Dask names the tasks after it.

    def __call__(self, *blocks: Array, cast_count: int = 0) -> Array | tuple[Array, ...]:
        arrays = [align_axes(block, dims, self.dims) for block, dims in zip(blocks, self.input_dims, strict=False)]
        arguments = self.steps(arrays)
        casts = {"cast": blocks[len(arrays)], "count": cast_count} if self.takes_casts else {}
        results = self.formula(*arguments, **casts)

        shape, dims = np.broadcast_shapes(*(argument.shape for argument in arguments)), self.dims
        if self.new_dims is not None:
            new_shape = np.shape(results[0])[np.ndim(results[0]) - len(self.new_dims) :]
            shape, dims = (*shape[:-1], *new_shape), (*dims[:-1], *self.new_dims)
        outputs = []
        for result, dtype in zip(results, self.dtypes, strict=True):
            values = np.asarray(result, dtype)
            if values.shape != shape or 0 in values.strides:
                values = np.broadcast_to(values, shape).copy()
            outputs.append(align_axes(values, dims, self.output_dims))
        return tuple(outputs) if len(outputs) > 1 else outputs[0]

    def one_for_each_output(self) -> list["_Ufunc"]:
        """Return functions that each give one of the results."""
        return [
            replace(self, formula=partial(_one_of, self.formula, position), dtypes=(dtype,))
            for position, dtype in enumerate(self.dtypes)
        ]


@dataclass(eq=False)
class Applier:
    """Applies NumPy functions to the variables of one group, in memory or chunk by chunk.

    Attributes
    ----------
    chunking
        Decides on the chunks of each call.
    prerequisites
        Lazy scalars that every chunk of a later call waits for. They are the checks that can fail, so that computing
        any part of a result raises their errors.
    """

    chunking: ChunkPolicy
    prerequisites: list[xr.Variable] = field(default_factory=list)

    def operand(self, variable: xr.Variable) -> xr.Variable:
        """Return the values of a variable of the group. They are loaded unless they are chunked or large."""
        return drop_metadata(self.chunking.chunk_if_large(variable))

    def elementwise(self, function: Callable[..., object], *operands: Operand, dtype: DTypeLike = float) -> ElementWise:
        """Record an element-wise step. It runs as part of the call that needs its result."""
        sizes = sizes_of(operands)
        ordered = {dim: sizes[dim] for dim in self.chunking.group.ordered_dims(sizes)}
        return ElementWise(function, operands, ordered, np.dtype(dtype))

    def evaluate(self, operand: Operand) -> xr.Variable:
        """Run the steps that lead to an operand. The result is lazy if the group is."""
        if isinstance(operand, xr.Variable):
            return operand
        return self.apply(operand.function, *operand.operands, dtype=operand.dtype)

    def apply(
        self,
        function: Callable[..., Any],
        *operands: Operand,
        dtype: DTypeLike = float,
        core_dim: Name | None = None,
        output_sizes: Sizes | None = None,
        casts: CastIndex | None = None,
        eagerly: bool = False,
    ) -> xr.Variable:
        """Apply a function that has one result. See `apply_many`."""
        return self.apply_many(
            partial(_as_sequence, function),
            operands,
            [dtype],
            core_dim=core_dim,
            output_sizes=output_sizes,
            casts=casts,
            eagerly=eagerly,
        )[0]

    def apply_many(
        self,
        function: Callable[..., Sequence[Array]],
        operands: Sequence[Operand],
        dtypes: Sequence[DTypeLike],
        *,
        core_dim: Name | None = None,
        output_sizes: Sizes | None = None,
        casts: CastIndex | None = None,
        eagerly: bool = False,
    ) -> list[xr.Variable]:
        """Apply a function to operands, together with the steps that lead to them, in one call of `apply_ufunc`.

        Parameters
        ----------
        function
            Takes one array for each operand, and returns one for each of `dtypes`. The arrays broadcast.
        operands
            Its arguments.
        dtypes
            The type of each result.
        core_dim
            A dimension that the function gets whole, as the last axis. It is ignored if no operand has it.
        output_sizes
            The dimensions that the function returns in place of `core_dim`. By default it returns `core_dim`.
        casts
            The casts that share `core_dim`. The function then gets whole casts and not the whole dimension, with the
            keywords `cast` (the cast of each sample) and `count`. The first of `output_sizes` is that of the casts.
        eagerly
            If the operands are all in memory, compute at once, also in a group that is lazy.

        Returns
        -------
        list of xarray.Variable
            The results, with their dimensions in the order of the dataset.
        """
        sizes = sizes_of(operands)
        core = _CoreDims(core_dim, output_sizes, casts) if core_dim in sizes else _CoreDims()
        steps, variables = compose(operands)
        variables = _broadcast_to_empty_dims(variables, sizes, core.dim)
        dims = self.chunking.group.ordered_dims(sizes)
        ufunc = _Ufunc(
            steps,
            function,
            input_dims=tuple(variable.dims for variable in variables),
            dims=tuple(sorted(dims, key=lambda dim: dim == core.dim)),
            new_dims=None if core.output_sizes is None else core.output_dims,
            output_dims=core.replace_in(dims),
            dtypes=tuple(np.dtype(dtype) for dtype in dtypes),
            takes_casts=core.casts is not None,
        )
        stays_in_memory = eagerly and not is_chunked(*variables)
        chunks = None if stays_in_memory else self._chunks_for(operands, variables, core)
        return self._call(ufunc, variables, core, chunks)

    def _call(
        self, ufunc: _Ufunc, variables: list[xr.Variable], core: _CoreDims, chunks: Chunks | None
    ) -> list[xr.Variable]:
        """Put the variables in their chunks, and choose the form of `apply_ufunc` that can express the call."""
        casts = core.casts
        shuffle = casts.shuffle if casts else None
        if shuffle and chunks:
            variables = [shuffle.gather(variable, chunks) for variable in variables]
        if casts is not None:
            variables = [*variables, casts.cast_ids]
        if chunks is not None:
            variables = [self.chunking.rechunk(variable, chunks) for variable in variables] + self.prerequisites
        if casts is not None and len(casts.counts) > 1:
            results = _apply_to_cast_blocks(ufunc, variables, casts, core.output_sizes or {})
        elif self.chunking.array_type == "dask":
            results = _apply_as_gufunc(ufunc, variables, core)
        else:  # Cubed takes only one output from a call.
            results = [_apply_as_gufunc(single, variables, core)[0] for single in ufunc.one_for_each_output()]
        if shuffle and core.output_sizes is None:
            return shuffle.scatter(results)
        return list(map(core.in_cast_order, results))

    def _chunks_for(self, operands: Sequence[Operand], variables: list[xr.Variable], core: _CoreDims) -> Chunks | None:
        """Return the chunks that the inputs of a call must have, or None to make the call in memory."""
        sizes = sizes_of(operands)
        if core.casts is not None and is_chunked(core.casts.cast_ids):
            cast_ids = core.casts.cast_ids
            cuts = cast_ids.chunksizes[core.dim]
            others = self.chunking.chunks_for({**sizes, core.dim: max(cuts)}, [*variables, cast_ids], core.dim)
            return (others or {}) | {core.dim: cuts}
        is_lookup = core.output_sizes == {} and all(operand.ndim < len(sizes) for operand in operands)
        if not is_lookup:
            return self.chunking.chunks_for(sizes, variables, core.dim)
        # Each sample looks up one entry of a table, so the length of the table adds nothing to the size of a chunk.
        table_size = sizes.pop(core.dim)
        chunks = self.chunking.chunks_for(sizes, variables)
        return None if chunks is None else chunks | {core.dim: (table_size,)}


def _apply_as_gufunc(ufunc: _Ufunc, variables: Sequence[xr.Variable], core: _CoreDims) -> list[xr.Variable]:
    """Let xarray broadcast the variables, and map the function over their chunks."""
    loop_dims = tuple(dim for dim in sizes_of(variables) if dim != core.dim)
    # xarray would transpose them itself, but with a function that Cubed does not have.
    variables = [_transposed(variable, (*loop_dims, core.dim)) for variable in variables]
    if not variables:  # xarray wants an argument, also if all the inputs are constants.
        variables = [xr.Variable((), 0)]
    as_called = replace(
        ufunc,
        input_dims=tuple(_dims_after_broadcasting(dims, loop_dims, core.dim) for dims in ufunc.input_dims),
        output_dims=(*loop_dims, *core.output_dims),
    )
    with _allowing_many_chunks() if is_chunked(*variables) else nullcontext():
        results = xr.apply_ufunc(
            as_called,
            *variables,
            kwargs={"cast_count": sum(core.casts.counts)} if core.casts else {},
            input_core_dims=[core.input_dims(variable) for variable in variables],
            output_core_dims=[core.output_dims] * len(ufunc.dtypes),
            dask="parallelized",
            output_dtypes=list(ufunc.dtypes),
            dask_gufunc_kwargs={"output_sizes": dict(core.output_sizes or {})},
            keep_attrs=False,
        )
    return [_transposed(result, ufunc.output_dims) for result in _as_tuple(results)]


@contextmanager
def _allowing_many_chunks() -> Iterator[None]:
    """Dask warns when a result has many more chunks than any input, as that of levels and a latitude grid must."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Increasing number of chunks")
        yield


def _apply_to_cast_blocks(
    ufunc: _Ufunc, variables: Sequence[xr.Variable], casts: CastIndex, output_sizes: Sizes
) -> list[xr.Variable]:
    """Map the function over chunks that hold different numbers of casts, which no gufunc signature describes."""
    results = xr.apply_ufunc(
        dask_layers.map_cast_blocks,
        *variables,
        kwargs={
            "function": ufunc,
            "input_dims": [variable.dims for variable in variables],
            "output_dims": ufunc.output_dims,
            "sample_dim": casts.cast_ids.dims[0],
            "new_sizes": output_sizes,
            "casts_in_chunk": casts.counts,
            "dtypes": ufunc.dtypes,
        },
        input_core_dims=[variable.dims for variable in variables],
        output_core_dims=[ufunc.output_dims] * len(ufunc.dtypes),
        dask="allowed",
        keep_attrs=False,
    )
    return list(_as_tuple(results))


def _broadcast_to_empty_dims(variables: list[xr.Variable], sizes: Sizes, core_dim: Name | None) -> list[xr.Variable]:
    """Give all variables the dimensions of length 0, against which Dask's gufuncs do not broadcast a length of 1."""
    empty = {dim: 0 for dim, size in sizes.items() if size == 0 and dim != core_dim}
    if not empty:
        return variables
    return [variable.set_dims({**empty, **variable.sizes}) if variable.ndim else variable for variable in variables]


def _dims_after_broadcasting(dims: Dims, loop_dims: Dims, core_dim: Name | None) -> Dims:
    """Return the axes that `apply_ufunc` gives a variable. As in NumPy, it leaves out leading ones of length 1."""
    first = min((loop_dims.index(dim) for dim in dims if dim != core_dim), default=len(loop_dims))
    return (*loop_dims[first:], core_dim) if core_dim in dims else loop_dims[first:]


def _transposed(variable: xr.Variable, order: Dims) -> xr.Variable:
    """Return the variable with its dimensions in this order, which may name others too."""
    dims = tuple(dim for dim in order if dim in variable.dims)
    return variable if variable.dims == dims else variable.transpose(*dims)


def _as_tuple(results: Any) -> tuple[xr.Variable, ...]:
    return results if isinstance(results, tuple) else (results,)


def _as_sequence(function: Callable[..., Array], *arrays: Array, **casts: object) -> list[Array]:
    return [function(*arrays, **casts)]


def _one_of(function: Callable[..., Sequence[Array]], position: int, *arrays: Array, **casts: object) -> list[Array]:
    return [function(*arrays, **casts)[position]]
