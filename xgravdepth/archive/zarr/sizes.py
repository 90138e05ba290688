"""Measures how many bytes a Zarr store holds.

The functions yield the size in pieces, so that a caller who needs only a lower limit can stop early.
"""

import contextlib
import math
import os
from collections.abc import Iterator

import zarr

from xgravdepth.archive.zarr.chunks import chunk_grid, chunk_keys
from xgravdepth.archive.zarr.documents import Documents
from xgravdepth.archive.zarr.reading import Nodes

_LEAST_FILE_SIZE = 4096
"""Each file counts as at least one disk block, because some codecs pack a constant chunk of any size in a few bytes."""
_SAMPLES_PER_ARRAY = 100


def local_sizes(documents: Documents) -> Iterator[int]:
    """Yield the size of each file in a local store."""
    for folder, _, names in os.walk(documents.root, followlinks=True):
        for name in names:
            with contextlib.suppress(OSError):
                yield max(_LEAST_FILE_SIZE, os.path.getsize(os.path.join(folder, name)))


def sampled_sizes(documents: Documents, nodes: Nodes) -> Iterator[float]:
    """Yield numbers whose sum estimates the size of a remote store, the largest array first.

    Listing a remote store can take hours, so a few evenly spaced chunks of each array stand for all of them.
    """
    arrays = [node for node in nodes.values() if isinstance(node, zarr.Array)]
    for array in sorted(arrays, key=lambda array: math.prod(array.shape), reverse=True):
        grid = chunk_grid(array)
        chunk_count = math.prod(grid)
        sample_count = min(chunk_count, _SAMPLES_PER_ARRAY)
        positions = [_unravel(sample * chunk_count // sample_count, grid) for sample in range(sample_count)]
        for key in chunk_keys(array, positions):
            with contextlib.suppress(FileNotFoundError):
                size = documents.filesystem.size(documents.path(array.path, key)) or 0
                yield max(_LEAST_FILE_SIZE, size) * chunk_count / sample_count


def _unravel(number: int, grid: list[int]) -> tuple[int, ...]:
    """Return the position of the n-th chunk. Unlike `numpy.unravel_index`, this takes a grid of any size."""
    return tuple(number // math.prod(grid[axis + 1 :]) % count for axis, count in enumerate(grid))
