"""How unfinished work in a Zarr store is marked, and how it is cleared after a run that was killed."""

import shutil
from pathlib import Path

UNFINISHED_MARKER = ".xgravdepth-unfinished"
"""A file that lies in an array's folder from before its first chunk until the store's metadata all name the array."""
REPLACEMENT_SUFFIX = "_xgravdepth_new"
"""Ends the name under which a result is written while the one that it replaces still exists."""


def is_temporary(key: str) -> bool:
    """Return whether a key in an array's folder is a temporary file of ours: the marker, or a staged document."""
    return "xgravdepth" in key


def clear(group: Path) -> None:
    """Remove the chunks of arrays that never got their metadata, in a local group and all groups below it.

    An array that is marked as unfinished but has its metadata is complete, and is left for the next run to finish.
    """
    if not _is_group(group):
        return
    for folder in group.iterdir():
        if not folder.is_dir() or folder.is_symlink():
            continue
        if not (folder / UNFINISHED_MARKER).exists():
            clear(folder)
        elif not (folder / "zarr.json").exists() and not (folder / ".zarray").exists():
            shutil.rmtree(folder)


def _is_group(folder: Path) -> bool:
    """Return whether a folder looks like a group. The JSON is not parsed, so a damaged document is no error here."""
    if (folder / ".zgroup").is_file():
        return True
    document = folder / "zarr.json"
    return document.is_file() and b'"group"' in document.read_bytes()
