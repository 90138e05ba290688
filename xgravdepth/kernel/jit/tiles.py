"""Feeds arrays of any type and layout to the compiled loops, through small flat float64 buffers."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from xgravdepth.kernel.columns.ordering import Floats, Indices
from xgravdepth.kernel.jit.pointwise import as_numbers, common_shape
from xgravdepth.kernel.jit.threads import in_parts

Numbers = NDArray[np.number[Any]]

# Samples in a tile: few enough to stay in the processor's cache, and enough to hide Python's overhead.
_SAMPLES = 65536
# NumPy makes a temporary array for each operation.
_NUMPY_SAMPLES = 8192


class _Run(NamedTuple):
    """Consecutive casts, where their samples are along the last axis, and where each starts among those."""

    casts: slice
    samples: slice | Indices
    starts: Indices


class Tile:
    """Whole casts, laid end to end: cast `c` is `flat[starts[c]:starts[c + 1]]`."""

    def __init__(self, shape: tuple[int, ...], rows: tuple[slice, ...], run: _Run, buffers: list[Floats]) -> None:
        self._whole, self._rows, self._run, self._buffers, self._used = shape, rows, run, buffers, 0
        self._shape = (*(row.stop - row.start for row in rows), int(run.starts[-1]))
        self.size = math.prod(self._shape)
        offsets = np.arange(math.prod(self._shape[:-1]), dtype=np.int64)[:, None] * self._shape[-1]
        self.starts: Indices = np.append(offsets + run.starts[:-1], self.size)
        self.casts = self.starts.size - 1

    @classmethod
    def single(cls, size: int) -> "Tile":
        """All of a 1-D array, as one cast."""
        return cls((size,), (), _Run(slice(1), slice(size), np.array([0, size])), [])

    def empty(self, size: int | None = None) -> Floats:
        """Room for a value for each sample. The next tile uses it again, as fresh memory costs page faults."""
        size = self.size if size is None else size
        if self._used == len(self._buffers):
            self._buffers.append(np.empty(size))
        elif self._buffers[self._used].size < size:
            self._buffers[self._used] = np.empty(size)
        self._used += 1
        return self._buffers[self._used - 1][:size]

    def indices(self, size: int | None = None) -> Indices:
        return self.empty(size).view(np.int64)

    def part(self, array: Numbers) -> Numbers:
        """The tile's samples, in their own type and shape."""
        whole = array if array.shape == self._whole else np.broadcast_to(array, self._whole)
        return whole[(*self._rows, self._run.samples)]

    def take(self, array: Numbers, buffer: Floats | None = None) -> Floats:
        """The tile's samples. They may be the caller's own memory, so do not write to them."""
        part: NDArray[Any] = self.part(array)
        # A read-only array is copied too, or numba would compile again for each mixture of them.
        if part.dtype == np.float64 and part.flags.carray:
            return part.reshape(-1)
        flat = self.empty() if buffer is None else buffer
        flat.reshape(self._shape)[...] = part
        return flat

    def put(self, out: Numbers, flat: Numbers) -> None:
        out[(*self._rows, self._run.samples)] = flat.reshape(self._shape)

    def put_casts(self, out: Numbers, values: Floats) -> None:
        """Store a row of `values` for each cast. The last two axes of `out` are the casts and those rows."""
        part = out[(*self._rows, self._run.casts)]
        part[...] = values.reshape(part.shape)


class Tiling:
    """Casts run along the last axis. If that is ragged, `cast` gives each sample's from 0, or −1 for none."""

    def __init__(self, *arrays: Numbers, cast: ArrayLike | None = None, count: int = 0) -> None:
        self.shape = common_shape(*arrays, np.empty(1 if cast is None else np.size(cast), "V0"))
        self._ragged = cast is not None
        self._axes = _memory_order(arrays, self.shape)
        self._order: Indices | None = None
        self._starts = np.array([0, self.shape[-1]], np.int64)
        if cast is not None:
            owner = np.broadcast_to(np.ravel(cast), self.shape[-1:])
            if (owner[1:] < owner[:-1]).any():
                self._order = np.argsort(owner, kind="stable")
            numbers = np.arange(int(owner.max(initial=-1)) + 1, dtype=owner.dtype)
            self._starts = np.full(max(count, numbers.size) + 1, owner.size, np.int64)
            self._starts[: numbers.size] = np.searchsorted(owner, numbers, sorter=self._order)
        self.count = self._starts.size - 1

    def result(self, dtype: DTypeLike) -> Numbers:
        """Room for a value for each sample, laid out like the inputs. It is NaN where there is no cast."""
        out = _empty(self.shape, self._axes, dtype)
        if self._starts[0]:
            out[...] = np.nan
        return out

    def result_for_casts(self, length: int, dtype: DTypeLike) -> Numbers:
        """Room for `length` values for each cast."""
        if self._ragged:
            return np.empty((*self.shape[:-1], self.count, length), dtype)
        return _empty((*self.shape[:-1], length), self._axes, dtype)[..., None, :]

    def each(self, work: Callable[[Tile], None], cost: float, per_cast: int = 0) -> None:
        """Call `work` on every tile. A sample costs `cost` conversions, and a cast makes `per_cast` more values."""
        load = self._starts - self._starts[0] + per_cast * np.arange(self._starts.size)
        cuts = [0, *(np.flatnonzero(np.diff(load[:-1] // _SAMPLES)) + 1), self.count]
        spans = [(a, b) for a, b in pairwise(cuts) if load[b] > load[a]]
        tiles = list(product(blocks_of(self.shape[:-1], _SAMPLES // max(int(load[-1]), 1)), spans))

        def some(start: int, stop: int) -> None:
            buffers: list[Floats] = []
            with np.errstate(all="ignore"):
                for rows, span in tiles[start:stop]:
                    work(Tile(self.shape, rows, self._run(*span), buffers))

        in_parts(some, len(tiles), cost * math.prod(self.shape[:-1]) * int(load[-1]) / max(len(tiles), 1))

    def _run(self, first: int, stop: int) -> _Run:
        starts = self._starts[first : stop + 1]
        samples = slice(starts[0], starts[-1])
        return _Run(slice(first, stop), samples if self._order is None else self._order[samples], starts - starts[0])


def map_tiles(function: Callable[..., Floats], *values: ArrayLike, cost: float = 1, compiled: bool = False) -> Numbers:
    """`function(tile, *flat inputs)` where there are no casts, so that tiles can follow the order in memory."""
    arrays = [as_numbers(value) for value in values]
    shape = common_shape(*arrays)
    axes, most = _memory_order(tuple(arrays), shape), _SAMPLES if compiled else _NUMPY_SAMPLES
    out = _empty(shape, axes, float)
    target, *sources = (
        np.atleast_1d((array if array.shape == shape else np.broadcast_to(array, shape)).transpose(axes))
        for array in (out, *arrays)
    )
    blocks = list(blocks_of(target.shape, most))

    def some(start: int, stop: int) -> None:
        buffers: list[Floats] = []
        with np.errstate(all="ignore"):
            for *rows, last in blocks[start:stop]:
                run = _Run(slice(1), last, np.array([0, last.stop - last.start]))
                tile = Tile(target.shape, tuple(rows), run, buffers)
                tile.put(target, function(tile, *map(tile.take, sources)))

    in_parts(some, len(blocks), compiled * cost * most)
    return out


def _memory_order(arrays: tuple[Numbers, ...], shape: tuple[int, ...]) -> list[int]:
    """The axes of the first array that is not broadcast, from the longest stride to the shortest."""
    for array in arrays:
        if array.shape == shape and all(step or size == 1 for step, size in zip(array.strides, shape, strict=True)):
            steps = [-abs(step) if size > 1 else -math.inf for step, size in zip(array.strides, shape, strict=True)]
            return sorted(range(len(shape)), key=steps.__getitem__)
    return list(range(len(shape)))


def _empty(shape: tuple[int, ...], axes: list[int], dtype: DTypeLike) -> Numbers:
    return np.empty([shape[axis] for axis in axes], dtype).transpose([axes.index(axis) for axis in range(len(axes))])


def blocks_of(shape: tuple[int, ...], most: int) -> Iterator[tuple[slice, ...]]:
    """Cover `shape` with even blocks of at most `most` elements, or of one."""
    cuts: list[list[slice]] = []
    for size in reversed(shape):
        parts = -(-size // max(most, 1))
        cuts.insert(0, [slice(size * part // parts, size * (part + 1) // parts) for part in range(parts)])
        most //= max(size, 1)
    return product(*cuts)
