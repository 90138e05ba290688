"""Runs NumPy functions on variables that broadcast by name: at once in memory, and block by block otherwise."""

import math
import operator
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xgravdepth.cf.decoding import drop_metadata, to_base_variable
from xgravdepth.cf.groups import Group, joint_sizes
from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers import chunking

if TYPE_CHECKING:
    from dask.array import Array as Lazy

BLOCK = 900_000
"""How many values of a file are worked on at a time."""

Function = Callable[..., object]
Held = TypeVar("Held")


class Division(NamedTuple):
    """Casts that share a dimension. Each chunk holds whole casts, and numbers them from 0."""

    owners: xr.Variable
    """The cast of each sample, or −1."""
    counts: tuple[int, ...] = (0,)
    """How many casts each chunk has."""
    order: Array | None = None
    """Which cast each row of a result is, if they do not come in that order."""
    directions: Array | None = None


@dataclass(frozen=True, eq=False)
class Engine:
    group: Group
    is_on_disk: bool = False
    """The group is a file that the command has opened, whose values may be read whenever they are needed."""
    whole: Name | None = None
    """A dimension that the blocks of a file do not cut."""

    @cached_property
    def _lazy(self) -> list[xr.Variable]:
        """The Dask variables, ending with the largest data variable, whose chunks a result takes."""
        group = self.group
        seen = group.own if self.is_on_disk else group.variables
        lazy = {name: v for name, v in seen.items() if is_lazy(v)}
        order = sorted(lazy, key=lambda k: (k in group.external_variables, k in group.coordinates, -lazy[k].size))
        return [lazy[key] for key in reversed(order)]

    @property
    def in_blocks(self) -> bool:
        return self.is_on_disk and not self._lazy

    @staticmethod
    def is_long(size: int) -> bool:
        """Too many samples to take as one piece."""
        return size > 4 * BLOCK

    @staticmethod
    def block() -> int:
        return BLOCK

    def stored(self, variable: xr.Variable) -> xr.Variable:
        """The variable, chunked if it is too large to be touched before the user asks."""
        return self.chunked(variable)[0] if variable.size > BLOCK and not is_lazy(variable) else variable

    def settled(self, summary: xr.Variable) -> xr.Variable:
        """In the command, a summary is computed first, so that no block has to wait in memory for all the others."""
        return summary.compute() if self.is_on_disk else summary

    def chunked(self, *variables: xr.Variable, chunks: chunking.Chunks | None = None) -> list[xr.Variable]:
        chunks = chunks or self.chunks(joint_sizes(variables), variables)
        if chunks is None:
            return list(variables)
        with warnings.catch_warnings(action="ignore"):  # Of chunks that differ from those on disk.
            return [_in_chunks(variable, chunks) for variable in variables]

    def chunks(
        self, sizes: Sizes, variables: Iterable[xr.Variable] = (), whole: Name | None = None
    ) -> chunking.Chunks | None:
        """The chunks for an array of these sizes made from these variables, or None to work in memory."""
        lazy = [variable for variable in variables if is_lazy(variable)]
        if not self.in_blocks:
            return chunking.like_data(sizes, [*lazy, *self._lazy], whole, BLOCK) if lazy or self._lazy else None
        if math.prod(sizes.values()) <= BLOCK and not lazy:
            return None
        host = self.group.template_variable(sizes)
        on_disk = dict(zip(host.dims, host.encoding.get("chunksizes") or (), strict=False)) if host else {}
        ordered = {dim: sizes[dim] for dim in self.group.ordered_dims(sizes)}
        return chunking.in_blocks(ordered, on_disk, {whole, self.whole}, BLOCK)

    def apply(
        self,
        function: Function,
        *variables: xr.Variable,
        along: Name | None = None,
        onto: Sizes | None = None,
        result: DTypeLike = float,
        division: Division | None = None,
    ) -> xr.Variable:
        """See `apply_many`."""
        single = partial(_as_list, function)
        return self.apply_many(single, variables, [result], along=along, onto=onto, division=division)[0]

    def apply_many(
        self,
        function: Function,
        variables: Sequence[xr.Variable],
        results: Sequence[DTypeLike],
        *,
        along: Name | None = None,
        onto: Sizes | None = None,
        division: Division | None = None,
    ) -> list[xr.Variable]:
        """The function gets arrays that broadcast, and returns one of each type in `results`.

        With `along`, it gets that dimension whole and last, and returns it or else those of `onto`. With a
        `division` it gets whole casts instead, with `cast` and `count`, and the first of `onto` is for the casts.
        """
        sizes = joint_sizes(variables)
        along = along if along in sizes else None
        dims = self.group.ordered_dims(sizes)
        new = (along,) if onto is None else tuple(onto)
        out = tuple(d for dim in dims for d in (new if dim == along else (dim,)))
        order = (*(dim for dim in dims if dim != along), *([] if along is None else [along]))
        layouts = tuple(variable.dims for variable in variables)
        dtypes = tuple(np.dtype(result) for result in results)
        task = _Task(function, layouts, order, None if along is None else new, out, dtypes)

        chunks = self._chunks_for(variables, sizes, along, onto, division)
        arrays: Sequence[Array | Lazy]
        if chunks is None:
            extra = (division.owners.values, np.empty(sum(division.counts))) if division else ()
            arrays = task(*(drop_metadata(variable).values for variable in variables), *extra)
        else:
            arrays = _lazily(task, self.chunked(*variables, chunks=chunks), along, onto, division)
        made = [xr.Variable(out, array) for array in arrays]
        return (
            [v.isel({new[0]: division.order}) for v in made]
            if division and onto and division.order is not None
            else made
        )

    def _chunks_for(
        self,
        variables: Sequence[xr.Variable],
        sizes: Sizes,
        along: Name | None,
        onto: Sizes | None,
        division: Division | None,
    ) -> chunking.Chunks | None:
        if division and division.owners.chunks is not None:
            cuts = division.owners.chunks[0]
            return (self.chunks({**sizes, along: max(cuts)}, [*variables, division.owners], along) or {}) | {
                along: cuts
            }
        if along is None or onto != {} or any(len(variable.dims) == len(sizes) for variable in variables):
            return self.chunks(sizes, variables, along)
        # A look-up in a table costs no more for each sample as the table grows.
        chunks = self.chunks({dim: size for dim, size in sizes.items() if dim != along}, variables)
        return None if chunks is None else chunks | {along: (sizes[along],)}

    def collect(self, function: Function, *variables: xr.Variable, whole: Name | None = None) -> xr.Variable:
        """A summary: one object, the list of what the function returns for each block. `whole` comes last."""
        sizes = joint_sizes(variables)
        order = (*(dim for dim in self.group.ordered_dims(sizes) if dim != whole), *([whole] if whole in sizes else []))
        task = partial(_boxed, function, tuple(variable.dims for variable in variables), order)
        if not any(map(is_lazy, variables)):
            return xr.Variable((), _listed([task(*(drop_metadata(variable).values for variable in variables))]))
        chunked = self.chunked(*variables, chunks=self.chunks(sizes, variables, whole))
        ones = dict.fromkeys(order, 1)
        boxes = _blockwise(task, order, _indexed(chunked), np.dtype(object), adjust_chunks=ones)
        return _once(_listed, [boxes])

    def conclude(self, function: Function, *summaries: xr.Variable) -> xr.Variable:
        """One object from summaries, lazy only if one of them is."""
        task, boxes = partial(_concluded, function), [summary.data for summary in summaries]
        return _once(task, boxes) if any(map(is_lazy, summaries)) else xr.Variable((), task(boxes))

    def counting(self, dim: Name, size: int) -> xr.Variable:
        """The place of each sample along a dimension."""
        if (chunks := self.chunks({dim: size})) is None:
            return xr.Variable((dim,), np.arange(size))
        import dask.array

        return xr.Variable((dim,), dask.array.arange(size, chunks=(chunks[dim],)))


def is_lazy(variable: xr.Variable) -> bool:
    # xarray takes long to say that a variable has no chunks.
    return hasattr(variable._data, "chunks") and variable.chunks is not None


def opened(summary: xr.Variable | Array, kind: type[Held]) -> Held:
    """The object in a summary, which is computed if need be."""
    held = np.asarray(summary)[()]
    assert isinstance(held, kind)
    return held


def _in_chunks(variable: xr.Variable, chunks: chunking.Chunks) -> xr.Variable:
    # A number goes into each task as it is. As a Dask array it would be a root that they all wait on.
    wanted = {dim: chunks[dim] for dim in variable.dims}
    return variable if dict(variable.chunksizes) == wanted else to_base_variable(variable).chunk(wanted)


@dataclass(frozen=True)
class _Task:
    function: Function
    layouts: tuple[tuple[Name, ...], ...]
    order: tuple[Name, ...]
    new: tuple[Name, ...] | None
    """What takes the place of the last dimension in `order`, if the function works along that."""
    out: tuple[Name, ...]
    dtypes: tuple[np.dtype[np.generic], ...]

    def __call__(self, *blocks: Array) -> list[Array]:
        arrays = [_arranged(block, dims, self.order) for block, dims in zip(blocks, self.layouts, strict=False)]
        casts = {"cast": blocks[-2], "count": len(blocks[-1])} if len(blocks) > len(arrays) else {}
        results: Sequence[Array] = self.function(*arrays, **casts)  # type: ignore[assignment]
        shape, dims = np.broadcast_shapes(*(array.shape for array in arrays)), self.order
        if self.new is not None and self.new != self.order[-1:]:
            shape, dims = (
                (*shape[:-1], *np.shape(results[0])[np.ndim(results[0]) - len(self.new) :]),
                (*dims[:-1], *self.new),
            )
        typed = (np.asarray(values, dtype) for values, dtype in zip(results, self.dtypes, strict=True))
        whole = (values if values.shape == shape else np.broadcast_to(values, shape).copy() for values in typed)
        return [values.transpose([dims.index(dim) for dim in self.out]) for values in whole]


def _arranged(block: Array, dims: tuple[Name, ...], order: tuple[Name, ...]) -> Array:
    if not dims:
        return np.asarray(block)
    block = np.asarray(block).transpose([dims.index(dim) for dim in order if dim in dims])
    return block[tuple(slice(None) if dim in dims else None for dim in order)]


def _lazily(
    task: _Task, variables: Sequence[xr.Variable], along: Name | None, onto: Sizes | None, division: Division | None
) -> list["Lazy"]:
    import dask.array

    arguments, index, new, adjusted = _indexed(variables), task.out, dict(onto or {}) if along is not None else {}, {}
    if division:
        owners = dask.array.asarray(division.owners.data, chunks=-1)
        arguments += [owners, (along,), dask.array.zeros(sum(division.counts), chunks=(division.counts,)), (along,)]
        # The casts of a block come from that block.
        rows = next(iter(new), along)
        index, adjusted = (
            tuple(along if dim == rows else dim for dim in index),
            {along: division.counts} if onto else {},
        )
        new.pop(rows, None)
    sizes = {dim: v.chunksizes[dim] for v in variables for dim in v.dims if dim in index and is_lazy(v)}
    settings = {"new_axes": new, "adjust_chunks": {**sizes, **adjusted}}
    if len(task.dtypes) == 1:
        return [_blockwise(partial(_only, task), index, arguments, task.dtypes[0], **settings)]
    together = _blockwise(task, index, arguments, task.dtypes[0], **settings)
    metas = (np.empty((0,) * len(index), dtype) for dtype in task.dtypes)
    return [together.map_blocks(operator.itemgetter(i), meta=meta) for i, meta in enumerate(metas)]


def _indexed(variables: Sequence[xr.Variable]) -> list[object]:
    pairs = ((drop_metadata(v).data, v.dims if is_lazy(v) else None) for v in variables)
    return [part for pair in pairs for part in pair]


def _blockwise(
    task: Function, index: tuple[Name, ...], arguments: list[object], dtype: np.dtype[np.generic], **settings: object
) -> "Lazy":
    """Unlike `apply_ufunc`, this makes one layer, which Dask can fuse with its neighbours."""
    import dask.array

    meta = np.empty((0,) * len(index), dtype)
    return dask.array.blockwise(task, index, *arguments, meta=meta, concatenate=True, align_arrays=False, **settings)


def _once(task: Function, arrays: Sequence["Lazy | Array"]) -> xr.Variable:
    """One task on a list of all their blocks. As a blockwise layer, Dask would repeat it in each task that needs it."""
    from dask.array.core import Array as Lazy
    from dask.core import flatten
    from dask.highlevelgraph import HighLevelGraph
    from dask.tokenize import tokenize

    name = f"summary-{tokenize(task, arrays)}"
    blocks = [block for a in arrays for block in (flatten(a.__dask_keys__()) if isinstance(a, Lazy) else [a])]
    lazy = [array for array in arrays if isinstance(array, Lazy)]
    graph = HighLevelGraph.from_collections(name, {(name,): (task, blocks)}, lazy)  # type: ignore[arg-type]
    return xr.Variable((), Lazy(graph, name, (), meta=np.empty((), object)))


def _as_list(function: Function, *arrays: Array, **casts: object) -> list[object]:
    return [function(*arrays, **casts)]


def _only(task: _Task, *blocks: Array) -> Array:
    return task(*blocks)[0]


def _box(thing: object, ndim: int = 0) -> Array:
    box = np.empty((1,) * ndim, object)
    box[(0,) * ndim] = thing
    return box


def _boxed(function: Function, layouts: tuple[tuple[Name, ...], ...], order: tuple[Name, ...], *blocks: Array) -> Array:
    return _box(
        function(*(_arranged(block, dims, order) for block, dims in zip(blocks, layouts, strict=True))), len(order)
    )


def _listed(boxes: list[Array]) -> Array:
    return _box([box.flat[0] for box in boxes])


def _concluded(function: Function, boxes: list[Array]) -> Array:
    return _box(function(*(opened(box, object) for box in boxes)))
