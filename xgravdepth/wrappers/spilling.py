"""Keeps the blocks of a lazy array in a temporary file, so that a later pass can read them in another order."""

import pickle
import tempfile
import threading
import weakref
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers import dask_layers


class SpillFile:
    """Lists of arrays in a nameless file in `TMPDIR`, which is gone once nothing refers to it. It is thread-safe.

    The arrays are pickled, since text of variable length has no fixed layout. Only this object ever sees the file.
    """

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._size = 0
        # For each list, where each of its arrays begins in the file, and where the last one ends.
        self._offsets: dict[Hashable, Array] = {}

    def write(self, key: Hashable, arrays: Sequence[Array]) -> None:
        """Store a list of arrays under a key, or raise a `GravDepthError` if there is no room."""
        pickles = [pickle.dumps(array, pickle.HIGHEST_PROTOCOL) for array in arrays]
        with self._lock:
            offsets = self._offsets[key] = self._size + np.cumsum([0, *map(len, pickles)])
            self._file.seek(self._size)
            self._size = int(offsets[-1])
            for data in pickles:
                self._append(memoryview(data))

    def _append(self, data: memoryview) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise GravDepthError(
                f"The casts are interleaved, and cannot be sorted in {tempfile.gettempdir()}: {error.strerror}. "
                "Set `TMPDIR` to a disk with more room."
            ) from None

    def read(self, key: Hashable, position: int = 0) -> Array:
        """Return one array of the list with this key."""
        start, stop = self._offsets[key][position : position + 2].tolist()
        with self._lock:
            self._file.seek(start)
            data = self._file.read(stop - start)
        array: Array = pickle.loads(data)
        return array


def spilled(variable: xr.Variable) -> xr.Variable:
    """Compute a Dask variable now, as `persist` would, but keep its blocks in a temporary file."""
    file = SpillFile()
    dask_layers.for_each_block([variable.data], [lambda index, block: file.write(index, [block])])
    return xr.Variable(variable.dims, dask_layers.from_blocks(file.read, variable.data.chunks, variable.dtype))
