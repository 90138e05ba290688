"""Unpacks a gzipped NetCDF file or a zipped Zarr store into a temporary folder."""

import gzip
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from xgravdepth.archive import limits, permissions, progress
from xgravdepth.archive.locations import ZARR_GROUP_FILES
from xgravdepth.errors import GravDepthError

_GZIP_MAGIC = b"\x1f\x8b"
_ZIP_MAGIC = b"PK\x03\x04"
_BUFFER_BYTES = 1 << 22


def is_packed(path: Path) -> bool:
    """Tell a gzip or zip file by its first bytes. Its name may mislead, as a web server can unpack it on the way."""
    return path.is_file() and _first_bytes(path).startswith((_GZIP_MAGIC, _ZIP_MAGIC))


def unpack(path: Path, folder: Path) -> Path:
    """Unpack a file into an empty folder, and return the path of the NetCDF file or the Zarr store that it held.

    Raises
    ------
    GravDepthError
        If the file is damaged or too large, or is a zip file with anything but one Zarr store.
    """
    extract = _gunzip if _first_bytes(path).startswith(_GZIP_MAGIC) else _unzip
    try:
        unpacked = extract(path, folder / "unpacked")
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise GravDepthError(f"The packed file is truncated or damaged ({error}). Fetch it again.") from None
    except RuntimeError as error:  # A password, or a method of compression that Python lacks.
        raise GravDepthError(f"The zip file cannot be unpacked here ({error}). Unpack it yourself.") from None
    permissions.restrict(unpacked, path)
    return unpacked


def _first_bytes(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(4)


def _gunzip(path: Path, target: Path) -> Path:
    """Decompress a gzip file to `target`, and return that."""
    size = path.stat().st_size
    free = limits.free_space(target)
    with open(path, "rb") as raw, gzip.open(raw) as packed, open(target, "wb") as new:
        while piece := packed.read(_BUFFER_BYTES):
            # The size that a gzip file states is modulo 4 GB, so only unpacking tells.
            limits.require_unpackable(packed.tell(), raw.tell())
            limits.require_scratch(packed.tell(), free)
            new.write(piece)
            progress.report("unpacking", raw.tell(), size)
    return target


def _unzip(path: Path, target: Path) -> Path:
    """Extract a zip file into `target`, and return the store's root: `target` itself, or a folder in it."""
    with zipfile.ZipFile(path) as packed:
        members = packed.infolist()
        size = sum(member.file_size for member in members)
        limits.require_unpackable(size, path.stat().st_size)
        limits.require_scratch(size, limits.free_space(target))
        root = _store_root([PurePosixPath(member.filename) for member in members])
        for done, member in enumerate(members):
            packed.extract(member, target)
            progress.report("unpacking", done, len(members))
    return target / root


def _store_root(names: list[PurePosixPath]) -> PurePosixPath:
    """Find the root group of the one Zarr store among the members of a zip file."""
    if any(name.is_absolute() or ".." in name.parts for name in names):
        raise GravDepthError("The zip file names places outside itself. Pack the store again from its folder.")
    nodes = {name.parent for name in names if name.name in ZARR_GROUP_FILES}
    roots = [node for node in nodes if nodes.isdisjoint(node.parents)]
    if len(roots) != 1:
        raise GravDepthError(f"This zip file holds {len(roots)} Zarr stores, and not one. Unpack it yourself.")
    return roots[0]
