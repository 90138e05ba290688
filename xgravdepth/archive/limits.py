"""Refuses at once the inputs that would run for hours or fill a disk. docs/archives.md states the same limits.

A small file can declare a huge array that was never written, so sizes are compared with the bytes that are stored.
"""

import math
import shutil
from collections.abc import Callable, Hashable, Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import xarray as xr

from xgravdepth.errors import GravDepthError

# An array up to these sizes is always accepted.
FREE_VALUES = 10**8
FREE_CHUNKS = 10**5
# Deflate packs no more than about 1000 bytes into one, so only what was never written gets beyond this.
VALUES_PER_BYTE = 10_000
# A packed file may unpack to this size, or to this multiple of its own size, whichever is more.
FREE_UNPACKED_BYTES = 10**9
UNPACKED_PER_BYTE = 500
# How deeply groups may be nested.
GROUP_DEPTH = 64

_GB = 1e9
_FLOAT32_BYTES = 4

HasBytes: TypeAlias = Callable[[float], bool]
"""Tells whether an input stores at least so many bytes. For a Zarr store that is quicker than to find its size."""


def require_stored(
    subject: str, dims: Sequence[Hashable], shape: Sequence[int], chunks: Sequence[int] | None, has_bytes: HasBytes
) -> None:
    """Refuse a large array if its input stores far too few bytes to hold it.

    Parameters
    ----------
    subject
        What the error message calls the array.
    dims, shape
        Its dimensions and their sizes.
    chunks
        The shape of its chunks on disk, or None if it has none.
    has_bytes
        Tests the size of the input.

    Raises
    ------
    GravDepthError
        If the array has too many values or too many chunks.
    """
    values = math.prod(shape)
    count = math.prod(math.ceil(size / max(1, chunk)) for size, chunk in zip(shape, chunks or (), strict=False))
    if values > FREE_VALUES and not has_bytes(values / VALUES_PER_BYTE):
        gigabytes = _FLOAT32_BYTES * values / _GB
        excess = f"{values:.3g} values, or {gigabytes:.3g} GB as floats. The limit is {VALUES_PER_BYTE:,} values"
    elif count > FREE_CHUNKS and not has_bytes(count):
        excess = f"{count:.3g} chunks. The limit is one chunk"
    else:
        return
    raise GravDepthError(
        f"{subject} on {_format_sizes(dims, shape)} has {excess} for each byte that the input stores. "
        "If the input is sound, work on a part of it in Python."
    )


def require_room(target: Path, variables: Iterable[xr.Variable], copied: int) -> None:
    """Refuse to write if the disk of `target` cannot hold the variables, uncompressed, and `copied` more bytes."""
    by_size = sorted(variables, key=lambda variable: variable.size)
    needed = copied + sum(variable.nbytes for variable in by_size)
    free = free_space(target)
    if needed <= free:
        return
    subject = "The output"
    if by_size and by_size[-1].ndim:
        largest = by_size[-1]
        subject = f"A result on {_format_sizes(largest.dims, largest.shape)}"
    raise GravDepthError(
        f"{subject} is too large: it takes {needed / _GB:.3g} GB, and the disk has room for "
        f"{free / _GB:.3g} GB. Make room, or write elsewhere with `output=`."
    )


def require_unpackable(unpacked: int, packed: int) -> None:
    """Refuse a packed file that expands implausibly. Both sizes are in bytes."""
    if unpacked > max(FREE_UNPACKED_BYTES, UNPACKED_PER_BYTE * packed):
        raise GravDepthError(
            f"It unpacks to more than {FREE_UNPACKED_BYTES / _GB:g} GB and to more than {UNPACKED_PER_BYTE} times its "
            "size, which is the limit. If it is sound, unpack it yourself."
        )


def require_scratch(size: int, free: int) -> None:
    """Refuse a temporary copy of `size` bytes if the temporary folder has only `free` bytes."""
    if size > free:
        raise GravDepthError(
            f"The input takes {size / _GB:.3g} GB or more in the temporary folder, which has room for "
            f"{free / _GB:.3g} GB. Set TMPDIR to a larger disk."
        )


def require_shallow(depth: int) -> None:
    """Refuse a group that lies too many levels below the root."""
    if depth > GROUP_DEPTH:
        raise too_deep()


def too_deep() -> GravDepthError:
    """Return the error for groups that are nested too deeply."""
    return GravDepthError(f"Its groups are nested more than {GROUP_DEPTH} deep, which is the limit. Flatten them.")


def free_space(path: Path) -> int:
    """Return the free bytes on the disk of a path, which need not exist yet."""
    nearest_folder = next(folder for folder in (path, *path.parents) if folder.is_dir())
    return shutil.disk_usage(nearest_folder).free


def _format_sizes(dims: Sequence[Hashable], shape: Sequence[int]) -> str:
    return " × ".join(f"{dim} ({size})" for dim, size in zip(dims, shape, strict=True))
