"""Reaches a URL through fsspec, whose own configuration, credentials and retries apply."""

from pathlib import Path

import fsspec

from xgravdepth.archive import limits, progress
from xgravdepth.errors import GravDepthError, missing_extra

# The extra of this package that installs what fsspec needs for each protocol.
_EXTRAS = {"s3": "s3", "s3a": "s3", "http": "http", "https": "http"}
_CONNECT_SECONDS = 30
_SILENCE_SECONDS = 300


def is_web(location: str) -> bool:
    """Tell whether a location is an HTTP or HTTPS URL."""
    return location.startswith(("http://", "https://"))


def file_system(location: str) -> tuple[fsspec.AbstractFileSystem, str]:
    """Return the fsspec file system of a URL, and the path on it.

    Raises
    ------
    GravDepthError
        If the protocol is unknown, or the package for it is not installed.
    """
    protocol = location.partition("://")[0]
    try:
        storage_options = _http_options(protocol) if is_web(location) else {}
        system, path = fsspec.core.url_to_fs(location, **storage_options)
    except ImportError as error:
        if protocol in _EXTRAS:
            raise missing_extra(_EXTRAS[protocol], f"Reading from {protocol}") from None
        raise GravDepthError(f"fsspec lacks a package for {protocol}: {error}") from None
    except ValueError as error:
        raise GravDepthError(f"fsspec cannot open this URL ({error}). Check its spelling.") from None
    if "?" not in path:  # A slash at the end of a query is part of its value.
        path = path.rstrip("/")
    return system, path


def _http_options(protocol: str) -> dict[str, object]:
    """Return storage options that time out only on silence, unless the user has configured a timeout.

    By default aiohttp ends a request after five minutes, even if a large file is still coming in.
    """
    import aiohttp

    timeout = aiohttp.ClientTimeout(sock_connect=_CONNECT_SECONDS, sock_read=_SILENCE_SECONDS)
    configured = fsspec.config.conf.get(protocol, {}).get("client_kwargs", {})
    return {"client_kwargs": {"timeout": timeout, **configured}}


def download(location: str, path: Path) -> None:
    """Copy the file at a URL to a local path, or raise a GravDepthError that says why that failed."""
    system, source = file_system(location)
    try:
        system.get_file(source, str(path), callback=_DownloadCallback(limits.free_space(path)))
    except GravDepthError:
        raise
    except Exception as error:  # Each file system has exceptions of its own.
        raise unreachable(error) from None
    if not path.is_file():
        raise unreachable(FileNotFoundError())


def unreachable(error: BaseException) -> GravDepthError:
    """Turn an exception from a remote file system into an error for the user."""
    if isinstance(error, FileNotFoundError):
        return GravDepthError("There is no NetCDF file or Zarr store at this URL. Check it.")
    cause = str(error) or type(error).__name__
    return GravDepthError(f"Could not fetch it ({cause}). Check the URL, the access to it and the network.")


class _DownloadCallback(fsspec.Callback):
    """Reports the progress of a download, and stops one that is larger than the `free` bytes of the disk."""

    def __init__(self, free: int) -> None:
        super().__init__()
        self.free = free

    def call(self, *args: object, **kwargs: object) -> None:
        limits.require_scratch(max(self.size or 0, self.value), self.free)
        progress.report("fetching", self.value, self.size)
