"""Copies a NetCDF file, ready to be appended to."""

import contextlib
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from xgravdepth.archive import classic
from xgravdepth.datasets.plan import Plan

_PAGE = 4096


def copy(source: Path, stage: Path, plans: Sequence[Plan]) -> None:
    """A byte copy. A classic file gets room behind its header, so that appending does not move its data."""
    # Readable by no more people than the source, which matters while the copy is being made.
    descriptor = os.open(
        stage, os.O_CREAT | os.O_EXCL | os.O_WRONLY | getattr(os, "O_BINARY", 0), source.stat().st_mode & 0o666 | 0o600
    )
    with open(descriptor, "wb") as new, open(source, "rb") as old:
        header = classic.read_header(old) if plans else None
        old.seek(0)
        if header:
            growth = sum(
                2 * len(str(plan.recipe.attrs)) + (32 + len(plan.name)) * len(plan.described) for plan in plans
            )
            new.write(header.with_room(old.read(header.size), (growth // _PAGE + 1) * _PAGE))
        _copy_rest(old, new)


def _copy_rest(old: BinaryIO, new: BinaryIO) -> None:
    new.flush()
    start, end = old.tell(), new.tell()
    if sys.platform == "linux":  # Within the kernel, and without moving any data on some file systems.
        with contextlib.suppress(OSError):
            while count := os.copy_file_range(old.fileno(), new.fileno(), 1 << 26, start, end):
                start, end = start + count, end + count
    old.seek(start)
    new.seek(end)
    shutil.copyfileobj(old, new, 1 << 20)
