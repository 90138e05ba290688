"""Cuts arrays of any dtype and layout into tiles: small flat float64 pieces for the compiled loops.

Each loop is thus compiled for one type of array only, and its working memory does not grow with the input. A column
operation makes a `Tiling` of its inputs and allocates its result from it. For each `Tile` it then calls `take` on
the inputs, runs its loop, and calls `put` with the output. Element-wise operations use `map_tiles`.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from xgravdepth.kernel.arrays import Floats, Indices, Mask, Numbers
from xgravdepth.kernel.jit.pointwise import as_numbers, common_shape
from xgravdepth.kernel.jit.threads import run_in_threads

# Samples in a tile: few enough to stay in the processor's cache, and enough to hide Python's overhead.
_TILE_SAMPLES = 131072
# Fewer under NumPy, which makes a temporary array for each operation.
_NUMPY_TILE_SAMPLES = 8192


class _CastRange(NamedTuple):
    """Consecutive casts along the last axis."""

    casts: slice
    """Their numbers."""
    samples: slice | Indices
    """Where their samples are along the last axis: a slice, or indices if casts are interleaved."""
    starts: Indices
    """Where each cast starts among those samples, followed by the number of samples."""


class Tile:
    """A few whole casts, laid end to end in flat arrays: cast `c` is `flat[starts[c]:starts[c + 1]]`.

    Parameters
    ----------
    shape : tuple of int
        The broadcast shape of the whole arrays.
    rows : tuple of slice
        The tile's part of each axis but the last.
    cast_range : _CastRange
        Its part of the last axis.
    buffers : list of ndarray
        Scratch arrays, which each tile of a thread takes over from the one before.

    Attributes
    ----------
    size, casts : int
        The numbers of samples and of casts.
    """

    def __init__(
        self, shape: tuple[int, ...], rows: tuple[slice, ...], cast_range: _CastRange, buffers: list[Floats]
    ) -> None:
        self._array_shape = shape
        self._rows = rows
        self._casts = cast_range
        self._buffers = buffers
        self._buffers_used = 0
        self._shape = (*(row.stop - row.start for row in rows), int(cast_range.starts[-1]))
        self.size = math.prod(self._shape)
        self.casts = math.prod(self._shape[:-1]) * (cast_range.starts.size - 1)

    @cached_property
    def starts(self) -> Indices:
        """Where each cast starts, followed by `size`."""
        offsets = np.arange(math.prod(self._shape[:-1]), dtype=np.int64)[:, None] * self._shape[-1]
        return np.append(offsets + self._casts.starts[:-1], self.size)

    @classmethod
    def single(cls, size: int) -> "Tile":
        """Make a tile that holds all of a 1-D array as one cast."""
        return cls((size,), (), _CastRange(slice(1), slice(size), np.array([0, size])), [])

    def empty(self, size: int | None = None) -> Floats:
        """Return a float64 scratch array, by default with one value for each sample.

        The next tile reuses the memory, because fresh memory costs page faults.
        """
        size = self.size if size is None else size
        if self._buffers_used == len(self._buffers):
            self._buffers.append(np.empty(size))
        elif self._buffers[self._buffers_used].size < size:
            self._buffers[self._buffers_used] = np.empty(size)
        self._buffers_used += 1
        return self._buffers[self._buffers_used - 1][:size]

    def indices(self, size: int | None = None) -> Indices:
        """Return an int64 scratch array, as `empty` does."""
        return self.empty(size).view(np.int64)

    def part(self, array: Numbers) -> Numbers:
        """Select the tile's samples from a whole array, keeping their dtype and dimensions."""
        whole = array if array.shape == self._array_shape else np.broadcast_to(array, self._array_shape)
        return whole[(*self._rows, self._casts.samples)]

    def take(self, array: Numbers, buffer: Floats | None = None) -> Floats:
        """Return the tile's samples of a whole array as flat float64, copied to `buffer` or a scratch array if need be.

        The result may be a view of `array`, so do not write to it.
        """
        part: NDArray[Any] = self.part(array)
        # A read-only array is copied too, or numba would compile again for each mixture of them.
        if part.dtype == np.float64 and part.flags.carray:
            return part.reshape(-1)
        flat = self.empty() if buffer is None else buffer
        flat.reshape(self._shape)[...] = part
        return flat

    def put(self, out: Numbers, flat: Numbers) -> None:
        """Store one value for each sample in the tile's part of `out`."""
        out[(*self._rows, self._casts.samples)] = flat.reshape(self._shape)

    def put_casts(self, out: Numbers, values: Floats) -> None:
        """Store one row of `values` for each cast in `out`, which comes from `Tiling.result_for_casts`."""
        part = out[(*self._rows, self._casts.casts)]
        part[...] = values.reshape(part.shape)


class Tiling:
    """The division of broadcast arrays into tiles of whole casts. Casts run along the last axis.

    Parameters
    ----------
    *arrays : ndarray
        The inputs. Results follow the memory order of the first that has the full shape.
    cast : array_like of int, optional
        For a ragged array, whose last axis holds several casts: each sample's cast, counted from 0, or −1 for none.
    count : int
        The number of ragged casts, which is needed only if the last ones have no samples.
    """

    def __init__(self, *arrays: Numbers, cast: ArrayLike | None = None, count: int = 0) -> None:
        # The empty array takes no memory. It makes `cast` count in the broadcasting.
        self.shape = common_shape(*arrays, np.empty(1 if cast is None else np.size(cast), "V0"))
        self._is_ragged = cast is not None
        self._axes = _memory_order(arrays, self.shape)
        # The permutation that brings each cast's samples together, if they are interleaved.
        self._order: Indices | None = None
        self._starts = np.array([0, self.shape[-1]], np.int64)
        if cast is not None:
            cast_ids = np.broadcast_to(np.ravel(cast), self.shape[-1:])
            if (cast_ids[1:] < cast_ids[:-1]).any():
                self._order = np.argsort(cast_ids, kind="stable")
            numbers = np.arange(int(cast_ids.max(initial=-1)) + 1, dtype=cast_ids.dtype)
            self._starts = np.full(max(count, numbers.size) + 1, cast_ids.size, np.int64)
            self._starts[: numbers.size] = np.searchsorted(cast_ids, numbers, sorter=self._order)
        self.count = self._starts.size - 1

    def result(self, dtype: DTypeLike) -> Numbers:
        """Allocate a result with one value for each sample. Samples that belong to no cast are set to NaN."""
        out = _empty_in_order(self.shape, self._axes, dtype)
        if self._starts[0]:
            out[...] = np.nan
        return out

    def result_for_casts(self, length: int, dtype: DTypeLike) -> Numbers:
        """Allocate a result of shape (..., casts, length). Without ragged casts, the axis of casts has size 1."""
        if self._is_ragged:
            return np.empty((*self.shape[:-1], self.count, length), dtype)
        return _empty_in_order((*self.shape[:-1], length), self._axes, dtype)[..., None, :]

    def for_each_tile(self, work: Callable[[Tile], None], cost: float, per_cast: int = 0) -> None:
        """Call `work(tile)` on every tile, in several threads if the arrays are large.

        Parameters
        ----------
        work : callable
            Takes the tile's inputs and stores its results. NumPy's floating-point warnings are off while it runs.
        cost : float
            The work for one sample, in conversions from pressure to depth.
        per_cast : int
            How many values `work` makes for each cast, such as new levels. They count towards the size of a tile.
        """
        # Cut the last axis between casts, each time that the running count of values passes a tile's worth.
        values_before = self._starts - self._starts[0] + per_cast * np.arange(self._starts.size)
        cuts = [0, *(np.flatnonzero(np.diff(values_before[:-1] // _TILE_SAMPLES)) + 1), self.count]
        spans = [(first, end) for first, end in pairwise(cuts) if values_before[end] > values_before[first]]
        # If the last axis is shorter than a tile, a tile takes several rows of the other axes.
        values_per_row = int(values_before[-1])
        row_blocks = split_into_blocks(self.shape[:-1], _TILE_SAMPLES // max(values_per_row, 1))
        tiles = list(product(row_blocks, spans))

        def process(start: int, stop: int) -> None:
            buffers: list[Floats] = []
            with np.errstate(all="ignore"):
                for rows, span in tiles[start:stop]:
                    work(Tile(self.shape, rows, self._cast_range(*span), buffers))

        total_cost = cost * math.prod(self.shape[:-1]) * values_per_row
        run_in_threads(process, len(tiles), total_cost / max(len(tiles), 1))

    def _cast_range(self, first: int, stop: int) -> _CastRange:
        """Locate the casts numbered from `first` up to `stop`."""
        starts = self._starts[first : stop + 1]
        samples = slice(starts[0], starts[-1])
        positions = samples if self._order is None else self._order[samples]
        return _CastRange(slice(first, stop), positions, starts - starts[0])


def map_tiles(function: Callable[..., Floats], *values: ArrayLike, cost: float = 1, compiled: bool = False) -> Numbers:
    """Apply an element-wise function tile by tile. With no casts to keep whole, tiles follow the order in memory.

    Parameters
    ----------
    function : callable
        Called as `function(tile, *flat_inputs)`. It returns one value for each sample of the tile.
    *values : array_like
        The inputs, which broadcast against each other.
    cost : float
        The work for one sample, in conversions from pressure to depth.
    compiled : bool
        Whether `function` runs compiled loops, which get larger tiles and may get several threads.

    Returns
    -------
    ndarray
        float64, in the broadcast shape.
    """
    arrays = [as_numbers(value) for value in values]
    shape = common_shape(*arrays)
    axes = _memory_order(tuple(arrays), shape)
    max_size = _TILE_SAMPLES if compiled else _NUMPY_TILE_SAMPLES
    out = _empty_in_order(shape, axes, float)
    target, *sources = (_transposed(array, shape, axes) for array in (out, *arrays))
    blocks = list(split_into_blocks(target.shape, max_size))

    def process(start: int, stop: int) -> None:
        buffers: list[Floats] = []
        with np.errstate(all="ignore"):
            for *rows, last in blocks[start:stop]:
                cast_range = _CastRange(slice(1), last, np.array([0, last.stop - last.start]))
                tile = Tile(target.shape, tuple(rows), cast_range, buffers)
                tile.put(target, function(tile, *map(tile.take, sources)))

    run_in_threads(process, len(blocks), cost * max_size if compiled else 0)
    return out


def holds_everywhere(condition: Callable[..., Mask], *arrays: Numbers) -> bool:
    """Return whether an element-wise condition is true throughout some arrays of one shape.

    It is tested block by block, which needs no large temporary array and stops at a block where it fails.
    """
    axes = _memory_order(arrays, arrays[0].shape)
    views = [array.transpose(axes) for array in arrays]
    blocks = list(split_into_blocks(views[0].shape, _TILE_SAMPLES))
    outcomes: list[bool] = []

    def process(start: int, stop: int) -> None:
        outcomes.append(all(condition(*(view[block] for view in views)).all() for block in blocks[start:stop]))

    run_in_threads(process, len(blocks), _TILE_SAMPLES)
    return all(outcomes)


def _transposed(array: Numbers, shape: tuple[int, ...], axes: list[int]) -> Numbers:
    """Return a view of `array` broadcast to `shape`, with its axes in the given order and at least one of them."""
    if array.shape != shape:  # A broadcast view is read-only, so one is made only if needed.
        array = np.broadcast_to(array, shape)
    return np.atleast_1d(array.transpose(axes))


def _memory_order(arrays: tuple[Numbers, ...], shape: tuple[int, ...]) -> list[int]:
    """List the axes from the longest stride to the shortest, going by the first array that is not broadcast."""
    for array in arrays:
        if array.shape == shape and all(step or size == 1 for step, size in zip(array.strides, shape, strict=True)):
            steps = [-abs(step) if size > 1 else -math.inf for step, size in zip(array.strides, shape, strict=True)]
            return sorted(range(len(shape)), key=steps.__getitem__)
    return list(range(len(shape)))


def _empty_in_order(shape: tuple[int, ...], axes: list[int], dtype: DTypeLike) -> Numbers:
    """Allocate an array whose axes lie in memory in the order of `axes`."""
    return np.empty([shape[axis] for axis in axes], dtype).transpose([axes.index(axis) for axis in range(len(axes))])


def split_into_blocks(shape: tuple[int, ...], max_size: int) -> Iterator[tuple[slice, ...]]:
    """Yield the slices of nearly equal blocks that cover `shape`, with at most `max_size` elements but at least one."""
    cuts: list[list[slice]] = []
    for size in reversed(shape):
        parts = -(-size // max(max_size, 1))  # Division, rounded up.
        cuts.insert(0, [slice(size * part // parts, size * (part + 1) // parts) for part in range(parts)])
        max_size //= max(size, 1)
    return product(*cuts)
