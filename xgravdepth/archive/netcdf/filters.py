"""HDF5's shuffle and deflate filters, outside the library: faster, and on as many threads as call them."""

import math
from typing import NamedTuple

import numpy as np

from xgravdepth.archive.blocks import Block


class ChunkCodec(NamedTuple):
    """Compresses and decompresses the chunks of one variable as HDF5 does."""

    dtype: np.dtype[np.generic]
    """The type of the values, with the file's byte order."""
    shape: tuple[int, ...]
    """The shape of a chunk."""
    shuffle: bool
    """Whether the bytes are stored in planes: the first byte of every value, then the second, and so on."""
    level: int
    """The deflate level."""

    def encode(self, chunk: Block) -> bytes | bytearray:
        """Return the bytes to store for a whole chunk."""
        value_bytes = np.ascontiguousarray(chunk, self.dtype).reshape(-1, 1).view(np.uint8)
        if not self.shuffle:
            return self._compress(value_bytes)
        planes = np.empty(value_bytes.shape[::-1], np.uint8)
        for byte, plane in enumerate(planes):  # Several times as fast as a transposed copy.
            plane[:] = value_bytes[:, byte]
        return self._compress(planes)

    def _compress(self, raw: Block) -> bytes | bytearray:
        if self.level == 1:  # ISA-L is three times as fast here, and packs as well as zlib. It has no higher levels.
            from isal import isal_zlib

            return isal_zlib.compress(raw.reshape(-1).data, 1)
        import deflate

        return deflate.zlib_compress(raw.data, self.level)

    def decode(self, compressed: bytes) -> Block | None:
        """Return the chunk that stored bytes hold, or None if they do not decompress with the right checksum.

        Raises
        ------
        EOFError
            If they decompress to less than a whole chunk.
        """
        import deflate

        count, itemsize = math.prod(self.shape), self.dtype.itemsize
        try:
            raw = np.frombuffer(deflate.zlib_decompress(compressed, count * itemsize), np.uint8)
        except deflate.DeflateError:
            return None
        if raw.size != count * itemsize:
            raise EOFError("a chunk is too short")
        if not self.shuffle:
            return raw.view(self.dtype).reshape(self.shape)
        value_bytes = np.empty((count, itemsize), np.uint8)
        for byte, plane in enumerate(raw.reshape(itemsize, count)):
            value_bytes[:, byte] = plane
        return value_bytes.view(self.dtype).reshape(self.shape)
