"""The `Store` protocol for a NetCDF file.

The file itself is never written to. New variables go into a copy, which the caller then renames into place.
"""

import tempfile
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import netCDF4

from xgravdepth.archive import permissions
from xgravdepth.archive.blocks import write_all
from xgravdepth.archive.leases import require_no_writer
from xgravdepth.archive.netcdf import classic, copying, errors, hdf5, writing
from xgravdepth.archive.netcdf.blocks import Reader
from xgravdepth.archive.netcdf.files import NcVariable, open_file
from xgravdepth.archive.netcdf.reading import read_groups
from xgravdepth.archive.scratch import Scratch
from xgravdepth.archive.store import Addition, Contents, WriteCheck
from xgravdepth.cf.groups import Group
from xgravdepth.errors import GravDepthError


class NetcdfStore:
    """An open NetCDF file. Get one from `open_netcdf`; the `Store` protocol describes the methods in full.

    Parameters
    ----------
    path
        Where the file is.
    file
        The file, open for reading.
    classic_header
        Its header, or None if it is a NetCDF-4 file.
    make_reader
        Returns the backend array for a variable.
    unsupported
        The names of the variables whose types netCDF4 cannot read.
    """

    is_folder = False
    can_travel = False

    def __init__(
        self,
        path: Path,
        file: netCDF4.Dataset,
        classic_header: classic.ClassicHeader | None,
        make_reader: Callable[[NcVariable], Reader],
        unsupported: Sequence[str],
    ) -> None:
        self.path = path
        self.file = file
        self.classic_header = classic_header
        self.unsupported = unsupported
        self.size = path.stat().st_size
        self.groups = list(read_groups(file, make_reader, self.has_bytes))

    def prepare_for_cluster(self) -> None:
        """Do nothing, as a file is read and written by one process."""

    def has_bytes(self, count: float) -> bool:
        """Return whether the file has at least `count` bytes."""
        return self.size >= count

    def copy_size(self, in_place: bool) -> int:
        """Return the bytes that `add` copies, which is the whole file even in place."""
        return self.size

    def is_unfinished(self, addition: Addition) -> bool:
        """Return False: a file is replaced in one step, so an interrupted run leaves nothing in it."""
        return False

    def add(
        self,
        new: Sequence[Addition],
        unfinished: Sequence[Addition],
        approval: WriteCheck,
        stage: Path | None,
        in_place: bool,
    ) -> None:
        """Copy the file to `stage`, and append the new variables to the copy."""
        assert stage is not None, "a file at a URL is not opened in place"
        if in_place:  # This is checked again before the rename. Failing here saves the work.
            require_no_writer(self.path)
        permissions.create_file(stage, self.path)
        copying.copy(self.path, stage, new, self.classic_header)
        if not new:
            write_all([], approval)  # Nothing to write, but the checks still run.
            return
        try:
            writing.append_to_file(stage, new, approval)
        except errors.NotAppendableError:
            if self.classic_header:
                raise
            from xgravdepth.archive.netcdf import converting  # It imports h5py, which most files do not need.

            converting.copy_with_creation_order(self.path, stage)
            writing.append_to_file(stage, new, approval)

    def cannot_carry(self, contents: Contents) -> list[tuple[Group | None, Hashable]]:
        """Return the variables and attributes that `create` would lose, as their type cannot be read or written."""
        unreadable = [(None, name) for name in self.unsupported]
        return [*writing.unwritable_items(self.file, contents), *unreadable]

    def create(self, contents: Contents, actions: Sequence[str], approval: WriteCheck, stage: Path) -> None:
        """Write a new file at `stage`, in the format of this one."""
        permissions.create_file(stage, self.path)
        writing.write_new_file(self.file, stage, contents, actions, approval)


@contextmanager
def open_netcdf(path: Path) -> Iterator[NetcdfStore]:
    """Open a local NetCDF file for reading. Its variables can be read until the `with` block ends.

    Raises
    ------
    GravDepthError
        If the file is absent, empty, truncated, damaged or not NetCDF.
    """
    if not path.is_file() or not path.stat().st_size:
        problem = "The file is empty" if path.is_file() else "This is no file"
        raise GravDepthError(f"{problem}. Check the path, or fetch the file again.")
    with open(path, "rb") as raw:
        classic_header = classic.read_header(raw)
    with _with_record_count(path, classic_header) as readable:
        with errors.metadata_errors(), warnings.catch_warnings(record=True, action="always") as caught:
            file = open_file(readable)
        unsupported = errors.unsupported_variables(caught)
        with file, closing(hdf5.InputFile(path)) as hdf5_file, closing(Scratch()) as scratch:
            make_reader = partial(Reader, hdf5_file=hdf5_file, scratch=scratch)
            with errors.metadata_errors():
                store = NetcdfStore(path, file, classic_header, make_reader, unsupported)
            yield store


@contextmanager
def _with_record_count(path: Path, header: classic.ClassicHeader | None) -> Iterator[Path]:
    """Yield the path of a file, or, if its record count says "streaming", of a temporary copy with the true count."""
    if header is None or not header.is_streaming:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="xgravdepth-") as folder:
        copy = Path(folder, "counted.nc")
        copy.touch()
        copying.copy(path, copy, [], header)
        yield copy
