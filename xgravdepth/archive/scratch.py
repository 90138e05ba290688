"""Temporary storage for arrays: in memory up to a limit, and beyond that in an unnamed temporary file."""

import contextlib
import math
import os
import shutil
import tempfile
import threading
import weakref
from collections import defaultdict
from typing import BinaryIO

import numpy as np

from xgravdepth.archive.blocks import Block, Region

IN_MEMORY = 32_000_000
"""The most bytes that one `Scratch` keeps in memory."""


class HeldArray:
    """An array that is kept in memory for later use."""

    def __init__(self, values: Block) -> None:
        self._values = values

    def copy_to(self, region: Region, out: Block) -> None:
        """Copy a region of the array into `out`, which has the shape of that region."""
        out[...] = self._values[region]


class _SpilledArray(HeldArray):
    """An array that is kept in a file, in C order, from the byte at `offset` on."""

    def __init__(self, file: BinaryIO, offset: int, values: Block) -> None:
        self._file = file
        self._offset = offset
        self._shape = values.shape
        self._dtype = values.dtype
        self._strides = values.strides

    def copy_to(self, region: Region, out: Block) -> None:
        """Copy a region of the array into `out`, in a few long reads."""
        # Each read takes one slab: a single index on the axes before `axis`, the wanted range along it, and all of the
        # axes after it.
        axis = self._slab_axis(out.shape)
        slab_shape = (out.shape[axis], *self._shape[axis + 1 :])
        first_slab = self._offset + self._byte_offset(tuple(part.start for part in region[: axis + 1]))
        for index in np.ndindex(out.shape[:axis]):
            position = first_slab + self._byte_offset(index)
            target = out[index]
            if target.shape == slab_shape and target.dtype == self._dtype and target.flags.c_contiguous:
                self._read_into(target, position)
            else:
                slab = np.empty(slab_shape, self._dtype)
                self._read_into(slab, position)
                target[...] = slab[(slice(None), *region[axis + 1 :])]

    def _slab_axis(self, wanted_shape: tuple[int, ...]) -> int:
        """Return the first axis for which at least half of the values in a slab are wanted."""
        last_axis = len(wanted_shape) - 1
        for axis in range(last_axis):
            if 2 * math.prod(wanted_shape[axis + 1 :]) >= math.prod(self._shape[axis + 1 :]):
                return axis
        return last_axis

    def _byte_offset(self, index: tuple[int, ...]) -> int:
        """Return how far into the array an index along its leading axes lies."""
        return sum(position * stride for position, stride in zip(index, self._strides, strict=False))

    def _read_into(self, buffer: Block, position: int) -> None:
        count = os.preadv(self._file.fileno(), [buffer.reshape(-1).view(np.uint8).data], position)
        if count != buffer.nbytes:
            raise OSError("The temporary file was cut short")


class Scratch:
    """Thread-safe temporary storage for arrays. An array's room is free again once nothing refers to it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._stack = contextlib.ExitStack()
        self._file: BinaryIO | None = None
        self._bytes_in_memory = 0
        self._file_size = 0
        # The offsets of the slots in the file that can be used again, by the size of the slot.
        self._free_slots: defaultdict[int, list[int]] = defaultdict(list)

    def hold(self, values: Block) -> HeldArray | None:
        """Keep an array, which the caller must not change afterwards. Return None if there is no room for it."""
        with self._lock:
            if self._bytes_in_memory + values.nbytes <= IN_MEMORY:
                self._bytes_in_memory += values.nbytes
                held = HeldArray(values)
                weakref.finalize(held, self._release_memory, values.nbytes)
                return held
        if values.dtype.hasobject:  # Strings of variable length, of which the array has only the addresses.
            return None
        if not hasattr(os, "preadv"):  # Windows.
            return None
        try:
            return self._spill(np.ascontiguousarray(values))
        except OSError:
            return None

    def _release_memory(self, size: int) -> None:
        with self._lock:
            self._bytes_in_memory -= size

    def _spill(self, values: Block) -> HeldArray | None:
        """Write an array to a slot in the temporary file. Return None if the disk is too full."""
        # Slot sizes are powers of two, so that a free slot soon fits again. The unwritten rest takes no disk space.
        slot_size = 1 << (values.nbytes - 1).bit_length()
        with self._lock:
            if self._file is None:
                self._file = self._stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
            free_slots = self._free_slots[slot_size]
            if free_slots:
                offset = free_slots.pop()
            elif self._file_size + slot_size < shutil.disk_usage(tempfile.gettempdir()).free:
                # The file never outgrows the space that is still free, which the output may need.
                offset = self._file_size
                self._file_size += slot_size
            else:
                return None
            spilled = _SpilledArray(self._file, offset, values)
            weakref.finalize(spilled, free_slots.append, offset)
        unwritten = values.reshape(-1).view(np.uint8).data
        while unwritten:
            count = os.pwrite(self._file.fileno(), unwritten, offset)
            unwritten = unwritten[count:]
            offset += count
        return spilled

    def close(self) -> None:
        """Delete the temporary file, if there is one."""
        self._stack.close()
