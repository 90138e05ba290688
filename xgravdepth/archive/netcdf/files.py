"""Opens and closes files with netCDF4, and finds the groups in them."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import netCDF4

from xgravdepth.archive.netcdf import internals
from xgravdepth.archive.netcdf.errors import NotAppendableError, netcdf_write_errors

NcVariable: TypeAlias = "netCDF4.Variable[Any]"

LOCK = threading.RLock()
"""Held for each call into netCDF4 or h5py from a Dask thread. They may share one HDF5, which is not thread-safe."""


def open_file(
    path: Path, mode: "netCDF4.AccessMode" = "r", file_format: "netCDF4.Format" = "NETCDF4"
) -> netCDF4.Dataset:
    """Open a file with netCDF4's masking, scaling and joining of characters switched off."""
    # Latin-1 passes the name's bytes through, whatever they are. An absolute name is never taken for a URL.
    name = os.fsencode(path.absolute()).decode("latin-1")
    file = netCDF4.Dataset(name, mode, format=file_format, encoding="latin-1")
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


@contextmanager
def open_for_writing(
    path: Path, mode: "netCDF4.AccessMode", file_format: "netCDF4.Format" = "NETCDF4"
) -> Iterator[netCDF4.Dataset]:
    """Open a file for writing, and close it afterwards.

    Parameters
    ----------
    path
        The file.
    mode
        "w" to create it, or "a" to append to it.
    file_format
        The format of a new file. An existing one keeps its own.

    Raises
    ------
    NotAppendableError
        If the library cannot append to the file.
    GravDepthError
        If it cannot complete the file on closing.
    """
    try:
        file = open_file(path, mode, file_format)
    except OSError as error:
        is_system_error = (error.errno or 0) > 0  # The library's own numbers are negative.
        if mode == "w" or is_system_error:
            raise
        raise NotAppendableError(
            f"The NetCDF library reads this file but cannot add to it ({error.strerror}). Convert it with nccopy first."
        ) from None
    try:
        if is_classic(file):
            file.set_fill_off()  # Every value is written anyway.
        yield file
    finally:
        with netcdf_write_errors():
            try:
                file.close()
            except (RuntimeError, OSError):
                internals.mark_closed(file)
                raise


def is_classic(file: netCDF4.Dataset) -> bool:
    """Return whether a file is stored as CDF-1, CDF-2 or CDF-5, and not as HDF5."""
    return file.data_model.startswith("NETCDF3")


def group_and_ancestors(group: netCDF4.Dataset | None) -> Iterator[netCDF4.Dataset]:
    """Yield a group, its parent, and so on up to the root."""
    while group is not None:
        yield group
        group = group.parent


def find_dimension(group: netCDF4.Dataset, name: str) -> netCDF4.Dimension | None:
    """Return the dimension that a name means in a group: its own, or that of the nearest ancestor."""
    for owner in group_and_ancestors(group):
        if name in owner.dimensions:
            return owner.dimensions[name]
    return None


def group_at(file: netCDF4.Dataset, path: str) -> netCDF4.Dataset:
    """Return the group at an absolute path, which may be "/"."""
    return file if path == "/" else file[path]
