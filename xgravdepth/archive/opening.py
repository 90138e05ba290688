"""Opens a path or a URL as a `Store` of its format."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from xgravdepth.archive import unpacking
from xgravdepth.archive.locations import is_remote, is_zarr, name_of
from xgravdepth.archive.netcdf.store import open_netcdf
from xgravdepth.archive.scratch import Scratch
from xgravdepth.archive.store import Store
from xgravdepth.errors import GravDepthError, missing_extra


@contextlib.contextmanager
def open_store(location: str, in_place: bool = False) -> Iterator[Store]:
    """Open a NetCDF file or a Zarr store for the length of a ``with`` block.

    Parameters
    ----------
    location
        A path or a URL. A remote file, and a packed file or store, are read from a temporary copy.
    in_place
        Whether the caller means to change it, which cannot be done through such a copy.

    Raises
    ------
    GravDepthError
        If it cannot be read, or cannot be changed in place.
    """
    with contextlib.ExitStack() as stack:

        def folder_for_copy() -> Path:
            if in_place:
                raise GravDepthError(
                    "A packed or remote file cannot be changed in place. Write a new one with `output=`."
                )
            return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="xgravdepth-")))

        if is_remote(location) and not _is_remote_zarr(location):
            from xgravdepth.archive.remote import download

            copy = folder_for_copy() / "fetched"
            download(location, copy)
            location = str(copy)
        if not is_remote(location):
            _require_readable(Path(location))
            if unpacking.is_packed(Path(location)):
                location = str(unpacking.unpack(Path(location), folder_for_copy()))
        if is_zarr(location):
            yield _open_zarr(location, stack.enter_context(contextlib.closing(Scratch())))
        else:
            yield stack.enter_context(open_netcdf(Path(location)))


def _is_remote_zarr(url: str) -> bool:
    """Tell whether a URL is a Zarr store and not a file to download. One named ``*.zarr`` has to be a store."""
    if name_of(url).lower().endswith(".zarr"):
        if not _has_zarr_metadata(url):
            raise GravDepthError("There is no Zarr store at this URL. Check it, and the access to it.")
        return True
    if not is_zarr(url) or "?" in url:  # Such as `.../in.nc` and `.../download?id=3`.
        return False
    try:
        return _has_zarr_metadata(url)
    except (GravDepthError, OSError):  # Asked for a key below a file, a server may answer with any error.
        return False


def _has_zarr_metadata(url: str) -> bool:
    from xgravdepth.archive.zarr.documents import Documents

    documents = Documents(url)
    return documents.is_group(documents.root)


def _require_readable(path: Path) -> None:
    """Name the cause if a path is missing or forbidden, which the libraries would report as a bad format."""
    try:
        if path.is_dir():
            os.scandir(path).close()
        elif path.stat().st_size:  # A named pipe has no size, and opening it would block.
            path.open("rb").close()
    except (FileNotFoundError, NotADirectoryError):
        raise GravDepthError("No such file. Check the path.") from None
    except OSError as error:
        raise GravDepthError(f"The input cannot be read: {error.strerror}. Check its path and permissions.") from None


def _open_zarr(location: str, scratch: Scratch) -> Store:
    try:
        import zarr  # noqa: F401
    except ImportError:
        raise missing_extra("zarr", "A Zarr store") from None
    from xgravdepth.archive.zarr.store import ZarrStore

    return ZarrStore(location, scratch)
