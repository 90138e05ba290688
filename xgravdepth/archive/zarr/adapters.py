"""Wrappers around a zarr-python store, for documents and servers that zarr-python cannot read by itself."""

import json
from contextlib import suppress

from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest, RangeByteRequest, Store, SuffixByteRequest
from zarr.storage import WrapperStore

from xgravdepth.archive.zarr import json_text
from xgravdepth.archive.zarr.documents import V2_METADATA_KEYS

_CACHED_SHARDS = 4
"""Enough for the pressure, temperature, salinity and latitude of one block."""


class StandardJsonStore(WrapperStore[Store]):
    """Presents NCZarr's documents as standard JSON, which they are not if a text attribute has a control character."""

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        """Return the content at a key, or None if there is none."""
        content = await super().get(key, prototype, byte_range)
        if content is None or not key.endswith(V2_METADATA_KEYS) or not json_text.is_from_nczarr(content.to_bytes()):
            return content
        with suppress(ValueError):  # zarr-python reports a damaged document.
            return prototype.buffer.from_bytes(json.dumps(json_text.parse(content.to_bytes())).encode())
        return content


class RangeFallbackStore(WrapperStore[Store]):
    """Reads parts of shards also from a web server that ignores ranges, as RFC 9110 (section 14.2) allows it to.

    Such a server, like Python's `http.server`, sends the whole shard. The last few are kept, so that a shard is not
    fetched again for each of its chunks.
    """

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._whole_shards: dict[str, Buffer] = {}

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        """Return the content at a key, or a range of it, or None if there is none."""
        if isinstance(byte_range, RangeByteRequest):
            part, length = slice(byte_range.start, byte_range.end), byte_range.end - byte_range.start
        elif isinstance(byte_range, SuffixByteRequest):
            part, length = slice(-byte_range.suffix, None), byte_range.suffix
        else:  # Shards are read by no other kind of range.
            return await super().get(key, prototype, byte_range)

        if key in self._whole_shards:
            return self._whole_shards[key][part]
        content = await super().get(key, prototype, byte_range)
        if content is None or len(content) <= length:
            return content
        self._whole_shards[key] = content
        if len(self._whole_shards) > _CACHED_SHARDS:
            del self._whole_shards[next(iter(self._whole_shards))]
        return content[part]
