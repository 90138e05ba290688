"""Makes the byte copy of a NetCDF file to which new variables are then appended."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from xgravdepth.archive import progress
from xgravdepth.archive.netcdf.classic import ClassicHeader
from xgravdepth.archive.store import Addition

_PAGE_SIZE = 4096
_KERNEL_COPY_SIZE = 64 * 2**20
_BUFFER_SIZE = 2**20
_ATTRIBUTE_OVERHEAD = 32
"""The bytes that a new `coordinates` attribute takes in a classic header, apart from its value."""


def copy(source: Path, stage: Path, additions: Sequence[Addition], header: ClassicHeader | None) -> None:
    """Copy a file byte for byte. A classic file gets room after its header, so that appending does not move its data.

    If its record count says "streaming", the copy gets the true count.

    Parameters
    ----------
    source
        The file to copy.
    stage
        An existing empty file to copy it into.
    additions
        What will be appended to the copy.
    header
        The header of `source`, or None if it is not a classic file.
    """
    with open(stage, "r+b") as new, open(source, "rb") as old:
        if header and additions:
            growth = sum(_header_growth(addition) for addition in additions)
            room = (growth // _PAGE_SIZE + 1) * _PAGE_SIZE
            new.write(header.with_room(old.read(header.size), room))
        _copy_rest(old, new, source.stat().st_size)
        if header and header.is_streaming:
            header.write_record_count(new)


def _header_growth(addition: Addition) -> int:
    """Return a generous estimate of the bytes that an addition adds to a classic header."""
    own_attributes = sum(len(str(variable.attrs)) for variable in addition.variables.values())
    coordinates_attributes = (_ATTRIBUTE_OVERHEAD + len(addition.name)) * len(addition.described)
    return 2 * own_attributes + coordinates_attributes


def _copy_rest(old: BinaryIO, new: BinaryIO, total_size: int) -> None:
    """Copy from the current position in `old` to the current position in `new`, and report progress."""
    new.flush()
    read_at, write_at = old.tell(), new.tell()
    # This copies within the kernel, and on some file systems moves no data. Conda's Python lacks it even on Linux.
    if hasattr(os, "copy_file_range"):
        with contextlib.suppress(OSError):
            while count := os.copy_file_range(old.fileno(), new.fileno(), _KERNEL_COPY_SIZE, read_at, write_at):
                read_at += count
                write_at += count
                progress.report("copying", read_at, total_size)
    # Whatever the kernel did not copy.
    old.seek(read_at)
    new.seek(write_at)
    while piece := old.read(_BUFFER_SIZE):
        new.write(piece)
        progress.report("copying", old.tell(), total_size)
