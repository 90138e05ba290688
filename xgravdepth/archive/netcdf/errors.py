"""Translates the errors of netCDF4 and h5py into ours, which name the cause and the remedy.

netCDF4 reports most failures as a bare RuntimeError, with no class or code to tell them apart, and h5py is little
better. So their messages have to be read, and that is done in this module only.
"""

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from xgravdepth.archive import limits
from xgravdepth.errors import GravDepthError

_DISK_REMEDY = "The disk may be full, or a limit may not allow a file this large."
_FORMAT_REMEDY = "The file's format cannot take the result; try another `name=`, or convert it with nccopy -4."


class NotAppendableError(GravDepthError):
    """The NetCDF library reads a file, but refuses to open it for writing."""


@contextmanager
def metadata_errors() -> Iterator[None]:
    """Translate the errors from opening a file and reading its metadata."""
    try:
        yield
    except GravDepthError:
        raise
    except RecursionError:
        raise limits.too_deep() from None
    except UnicodeDecodeError as error:
        raise GravDepthError(
            f"The name {error.object[:40]!r} in the file is not UTF-8, as NetCDF demands. Fetch the file again, or "
            "mend the name with ncrename."
        ) from None
    except (OSError, RuntimeError, AttributeError, LookupError, ValueError, OverflowError, SystemError) as error:
        raise GravDepthError(
            f"This is not a NetCDF file, or it is truncated or damaged, or another program is writing it "
            f"({getattr(error, 'strerror', None) or error}). Fetch it again, or leave it out."
        ) from None


def unsupported_variables(caught: Iterable[warnings.WarningMessage]) -> list[str]:
    """Return the variables that netCDF4 skipped on opening a file, such as those of an opaque type.

    Its warnings are the only sign that they exist.
    """
    text = "\n".join(str(warning.message) for warning in caught)
    return re.findall(r"variable '(.*)' has unsupported", text)


def unreadable_values(name: str, error: Exception) -> GravDepthError:
    """Return the error for a variable whose values netCDF4 failed to read."""
    if "filter" in str(error).lower():
        return GravDepthError(
            f"`{name}` is compressed with a filter that the NetCDF library lacks ({error}). "
            "Set HDF5_PLUGIN_PATH to a folder that has it."
        )
    return damaged_variable(name, error)


def damaged_variable(name: str, error: Exception) -> GravDepthError:
    """Return the error for a variable whose stored bytes are corrupt."""
    return GravDepthError(f"`{name}` is damaged ({error}). Fetch the file again.")


@contextmanager
def netcdf_write_errors() -> Iterator[None]:
    """Translate the errors from writing with netCDF4."""
    try:
        yield
    except RuntimeError as error:
        cause = str(error)
        # The library's own messages begin with "NetCDF", and the others are the operating system's. In a NetCDF-4
        # file, a full disk shows only as "NetCDF: HDF error".
        is_disk_fault = "HDF error" in cause or not cause.startswith("NetCDF")
        raise _cannot_write(cause, _DISK_REMEDY if is_disk_fault else _FORMAT_REMEDY) from None


@contextmanager
def hdf5_write_errors() -> Iterator[None]:
    """Translate the errors from writing with h5py, into a plain OSError where the operating system is the cause."""
    try:
        yield
    except GravDepthError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        # The message runs over several lines, with the system's error number somewhere in it.
        if match := re.search(r"errno = ([1-9]\d*)", str(error)):
            number = int(match[1])
            raise OSError(number, os.strerror(number)) from None
        raise _cannot_write("HDF error", _DISK_REMEDY) from None


def _cannot_write(cause: str, remedy: str) -> GravDepthError:
    return GravDepthError(f"Could not write ({cause}). {remedy}")
