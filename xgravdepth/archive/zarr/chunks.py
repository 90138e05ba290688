"""Works out the keys of a Zarr array's chunks from its metadata, for stores that cannot be listed, or only slowly."""

from collections.abc import Iterable, Iterator

from xgravdepth.archive.outcomes import Json
from xgravdepth.archive.zarr.blocks import ZarrArray
from xgravdepth.errors import GravDepthError


def chunk_grid(array: ZarrArray) -> list[int]:
    """Return the number of stored objects along each axis: shards if the array has them, and else chunks."""
    lengths = [max(1, length) for length in array.shards or array.chunks]
    return [(size + length - 1) // length for size, length in zip(array.shape, lengths, strict=True)]


def chunk_keys(array: ZarrArray, positions: Iterable[tuple[int, ...]]) -> Iterator[str]:
    """Yield the key, relative to the array, of the chunk at each position in its chunk grid.

    A chunk that holds only the fill value need not exist. zarr-python documents no function for the keys, so this
    follows the specification's two chunk key encodings.

    Raises
    ------
    GravDepthError
        If the array has another encoding, from an extension.
    """
    metadata: Json = array.metadata.to_dict()
    encoding: Json
    if metadata["zarr_format"] == 2:
        encoding = {"name": "v2", "configuration": {"separator": metadata["dimension_separator"]}}
    else:
        encoding = metadata["chunk_key_encoding"]
    if encoding["name"] not in ("default", "v2"):
        raise GravDepthError(
            f"`{array.path}` names its chunks by the extension `{encoding['name']}`, so they cannot be found at a "
            "URL. Copy the store to a local folder first."
        )
    separator = encoding["configuration"]["separator"]
    for position in positions:
        indices = [str(index) for index in position]
        if encoding["name"] == "default":
            yield separator.join(["c", *indices])  # "c/0/1", and "c" for a scalar.
        else:
            yield separator.join(indices) or "0"  # "0.1", and "0" for a scalar.
