"""Assembles Dask blocks from the chunks of a file or store and the reverse, so that each is (de)compressed only once.

The two often cut across each other. A model may store one chunk for each level, while stratified depth needs blocks
of whole columns: every block then needs a part of every chunk.
"""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from xgravdepth.archive.blocks import Block, ChunkOffset, Region
from xgravdepth.archive.scheduling import THREADS
from xgravdepth.archive.scratch import HeldArray, Scratch

_JOINED_AT_ONCE = 64_000_000
"""The most bytes of chunks that one block has joined and compressed at the same time, unless a single one has more."""


class _AxisOverlap(NamedTuple):
    """The intersection of a block and a chunk along one axis. The fields match those of `_Overlap`."""

    offset: int
    in_chunk: slice
    in_block: slice
    length: int
    chunk_length: int


class _Overlap(NamedTuple):
    """The intersection of a block and a chunk."""

    offset: ChunkOffset
    """Which chunk."""
    in_chunk: Region
    """The intersection, as an index into the chunk."""
    in_block: Region
    """The intersection, as an index into the block."""
    size: int
    """The number of values in the intersection."""
    chunk_size: int
    """The number of values in the chunk, without those beyond the edge of the variable."""

    @property
    def is_whole_chunk(self) -> bool:
        return self.size == self.chunk_size


def _axis_overlaps(part: slice, axis_length: int, chunk_length: int) -> Iterator[_AxisOverlap]:
    """Yield the intersections of a slice with the chunks along one axis."""
    block_start, block_stop, _ = part.indices(axis_length)
    for offset in range(block_start - block_start % chunk_length, block_stop, chunk_length):
        start, stop = max(offset, block_start), min(offset + chunk_length, block_stop)
        if start < stop:
            yield _AxisOverlap(
                offset=offset,
                in_chunk=slice(start - offset, stop - offset),
                in_block=slice(start - block_start, stop - block_start),
                length=stop - start,
                chunk_length=min(chunk_length, axis_length - offset),
            )


def _overlaps(region: Region, shape: tuple[int, ...], chunk_shape: tuple[int, ...]) -> Iterator[_Overlap]:
    """Yield the intersection of a region of a variable with each chunk that it touches."""
    axes = [_axis_overlaps(*axis) for axis in zip(region, shape, chunk_shape, strict=True)]
    for along_each_axis in product(*axes):
        offset, in_chunk, in_block, lengths, chunk_lengths = zip(*along_each_axis, strict=True)
        yield _Overlap(offset, in_chunk, in_block, math.prod(lengths), math.prod(chunk_lengths))


def covers_whole_chunks(region: Region, shape: tuple[int, ...], chunk_shape: tuple[int, ...]) -> bool:
    """Return whether a region of a variable shares no chunk with what lies outside it."""
    return all(
        overlap.length == overlap.chunk_length
        for axis in zip(region, shape, chunk_shape, strict=True)
        for overlap in _axis_overlaps(*axis)
    )


@dataclass
class _CachedChunk:
    """A decompressed chunk that several blocks share."""

    unread: int
    """The number of its values that no block has read yet."""
    lock: threading.Lock = field(default_factory=threading.Lock)
    """Held while the chunk is being decompressed."""
    values: HeldArray | None = None
    """None before the first read, and if scratch space has no room."""
    parts_read: set[tuple[tuple[int, int], ...]] = field(default_factory=set)
    """The start and stop along each axis of the parts that have been read."""

    def count_as_read(self, overlap: _Overlap) -> bool:
        """Note that a block has read a part, and return whether that was the last one to be read."""
        part = tuple((along_axis.start, along_axis.stop) for along_axis in overlap.in_chunk)
        if part in self.parts_read:  # The checks read a few blocks beforehand.
            return False
        self.parts_read.add(part)
        is_last = 0 < self.unread <= overlap.size
        self.unread -= overlap.size
        return is_last


class ChunkReader:
    """Reads blocks of a variable by whole chunks. A chunk that other blocks also need is cached in scratch space.

    Parameters
    ----------
    read_chunk
        Returns the decompressed chunk at an offset.
    shape, chunk_shape
        The shapes of the variable and of its chunks.
    dtype
        The type of the blocks to return.
    scratch
        Where the cached chunks are kept.
    """

    def __init__(
        self,
        read_chunk: Callable[[ChunkOffset], Block],
        shape: tuple[int, ...],
        chunk_shape: tuple[int, ...],
        dtype: np.dtype[np.generic],
        scratch: Scratch,
    ) -> None:
        self._read_chunk = read_chunk
        self._shape = shape
        self._chunk_shape = chunk_shape
        self._dtype = dtype
        self._scratch = scratch
        self._lock = threading.Lock()
        self._cache: dict[ChunkOffset, _CachedChunk] = {}
        # Chunks that have been read in full. They stay until another needs the room, as a check may read them again.
        self._evictable: deque[ChunkOffset] = deque()

    def read(self, region: Region) -> Block:
        """Return the values in a region of the variable."""
        overlaps = list(_overlaps(region, self._shape, self._chunk_shape))
        if len(overlaps) == 1 and overlaps[0].is_whole_chunk:
            return np.asarray(self._read_chunk(overlaps[0].offset)[overlaps[0].in_chunk], self._dtype)

        shape = tuple(len(range(size)[part]) for size, part in zip(self._shape, region, strict=True))
        block = np.empty(shape, self._dtype)
        # Rather than wait for a chunk that another thread is decompressing, go on to the next and come back.
        postponed = []
        for overlap in overlaps:
            if not self._copy_to_block(overlap, block, wait=False):
                postponed.append(overlap)
        for overlap in postponed:
            self._copy_to_block(overlap, block, wait=True)
        return block

    def _copy_to_block(self, overlap: _Overlap, block: Block, wait: bool) -> bool:
        """Copy one chunk's share into the block. Return False if another thread has the chunk and `wait` is False."""
        out = block[overlap.in_block]
        if overlap.is_whole_chunk:
            out[...] = self._read_chunk(overlap.offset)[overlap.in_chunk]
            return True

        cached = self._cache_entry(overlap)
        if not cached.lock.acquire(wait):
            return False
        try:
            values = cached.values
            if values is None:
                chunk = self._read_chunk(overlap.offset)
                values = HeldArray(chunk)
                cached.values = self._scratch.hold(chunk)
            if cached.count_as_read(overlap):
                self._evictable.append(overlap.offset)
        finally:
            cached.lock.release()
        values.copy_to(overlap.in_chunk, out)
        return True

    def _cache_entry(self, overlap: _Overlap) -> _CachedChunk:
        """Return the cache's entry for a chunk. A new entry evicts the oldest chunk that has been read in full."""
        with self._lock:
            cached = self._cache.get(overlap.offset)
            if cached is None:
                cached = self._cache[overlap.offset] = _CachedChunk(unread=overlap.chunk_size)
                if self._evictable:
                    del self._cache[self._evictable.popleft()]
            return cached


class OutputChunks(Protocol):
    """The chunks of a variable on disk, each of which is compressed and written in one piece."""

    chunk_shape: tuple[int, ...]
    fill_value: Block
    """A scalar of the variable's type, for the part of a chunk that lies beyond the edge of the variable."""

    def write(self, offset: ChunkOffset, chunk: Block) -> None:
        """Write a whole chunk. Several threads may call this at once."""


_Parts: TypeAlias = list[tuple[_Overlap, HeldArray]]


class ChunkWriter:
    """Writes blocks to a variable by whole chunks. The parts of a chunk wait in scratch space until all are there.

    Each value must be written exactly once.

    Parameters
    ----------
    chunks
        The chunks of the variable.
    shape
        The shape of the variable.
    scratch
        Where the parts wait.
    """

    def __init__(self, chunks: OutputChunks, shape: tuple[int, ...], scratch: Scratch) -> None:
        self._chunks = chunks
        self._shape = shape
        self._scratch = scratch
        self._lock = threading.Lock()
        self._waiting: dict[ChunkOffset, _Parts] = {}

    @property
    def is_complete(self) -> bool:
        """Whether no chunk is still waiting for a part."""
        return not self._waiting

    def write(self, region: Region, block: Block) -> None:
        """Take the block for a region, and write every chunk that it completes."""
        completed = []
        for overlap in _overlaps(region, self._shape, self._chunks.chunk_shape):
            values = block[overlap.in_block]
            if values.shape == self._chunks.chunk_shape:
                self._chunks.write(overlap.offset, values)
            elif parts := self._add_part(overlap, values):
                completed.append(parts)
        if completed:
            # The last block of a time step completes the chunks of all levels, when other threads may have no work.
            chunk_bytes = math.prod(self._chunks.chunk_shape) * self._chunks.fill_value.itemsize
            threads = min(THREADS, max(1, _JOINED_AT_ONCE // chunk_bytes))
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(self._write_joined, completed))

    def _add_part(self, overlap: _Overlap, values: Block) -> _Parts:
        """Keep a part of a chunk. Return all of its parts if this was the last, and else none."""
        if overlap.is_whole_chunk:
            return [(overlap, HeldArray(values))]
        values = values.copy()  # A view would keep the whole block in memory.
        held = self._scratch.hold(values) or HeldArray(values)
        with self._lock:
            parts = self._waiting.setdefault(overlap.offset, [])
            parts.append((overlap, held))
            if sum(part.size for part, _ in parts) == overlap.chunk_size:
                return self._waiting.pop(overlap.offset)
            return []

    def _write_joined(self, parts: _Parts) -> None:
        """Join the parts of a chunk, and write it."""
        # What lies beyond the edge of the variable becomes visible if an unlimited dimension grows, so it is filled.
        chunk = np.full(self._chunks.chunk_shape, self._chunks.fill_value)
        for overlap, held in parts:
            whole_part = tuple(slice(0, part.stop - part.start) for part in overlap.in_chunk)
            held.copy_to(whole_part, chunk[overlap.in_chunk])
        self._chunks.write(overlap.offset, chunk)
