"""Finds the NetCDF files and Zarr stores that a path, a folder or a glob pattern stands for."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from xgravdepth.archive.locations import NETCDF_SUFFIXES, PACKED_SUFFIXES, is_remote, is_zarr, name_of


class FoundInput(NamedTuple):
    """An input that was named or found."""

    location: str
    relative_path: Path
    """Its path below the folder that was searched, or just its name if it was given directly."""
    problem: str = ""
    """Why it cannot be processed, if that is known already."""
    passed_over: bool = False
    """Whether it is a packed file in a folder. Those are reported, but processed only if named or matched."""


def is_plain_folder(path: str) -> bool:
    """Tell whether a path is a folder other than a Zarr store."""
    return os.path.isdir(path) and not is_zarr(path)


def find_inputs(argument: str, output: str | None) -> list[FoundInput]:
    """List the inputs that one of the user's arguments stands for.

    Parameters
    ----------
    argument
        A URL, a file, a Zarr store, a folder (searched recursively) or a glob pattern.
    output
        Where the results go. If that lies inside the searched folder, what it holds is no input.

    Returns
    -------
    list of FoundInput
        In order of name. A search that finds nothing to process gives an entry whose `problem` says so.
    """
    if _is_pattern(argument):
        base = _folder_before_wildcards(argument)
        matches = sorted(glob.glob(argument, recursive=True))
    elif not is_remote(argument) and is_plain_folder(argument):
        base = Path(argument)
        matches = [argument]
    else:
        return [FoundInput(argument, Path(name_of(argument)))]

    found: list[FoundInput] = []
    for match in matches:
        if not _is_inside_store(match):
            found += _walk(match, base)
    if output is not None:
        found = _without_earlier_outputs(found, base, Path(output))
    if all(entry.passed_over for entry in found):
        problem = "Found no NetCDF file or Zarr store here. Check the path."
        found.append(FoundInput(argument, _relative(argument, base), problem))
    return found


def _has_wildcards(path: str) -> bool:
    return glob.escape(path) != path


def _is_pattern(argument: str) -> bool:
    """Tell whether an argument is a glob pattern. The name of an existing file is none, even with brackets in it."""
    return not is_remote(argument) and not os.path.lexists(argument) and _has_wildcards(argument)


def _folder_before_wildcards(pattern: str) -> Path:
    """The deepest folder that a pattern names literally: ``data`` for ``data/**/*.nc``."""
    return next(folder for folder in Path(pattern).parents if not _has_wildcards(str(folder)))


def _is_inside_store(path: str) -> bool:
    return any(is_zarr(str(folder)) for folder in Path(path).parents)


def _relative(path: str, base: Path) -> Path:
    return Path(os.path.relpath(path, base))


def _without_earlier_outputs(found: list[FoundInput], base: Path, output: Path) -> list[FoundInput]:
    """Drop what lies in the output folder, if that is inside the searched one, as in ``data -o data/converted``."""
    output = output.resolve()
    if base.resolve() not in output.parents:
        return found
    return [entry for entry in found if not Path(entry.location).resolve().is_relative_to(output)]


def _walk(path: str, base: Path) -> Iterator[FoundInput]:
    """Yield the path itself, or the inputs below it if it is a folder. Hidden names are skipped."""
    if not is_plain_folder(path):
        yield FoundInput(path, _relative(path, base))
        return
    try:
        entries = sorted(os.scandir(path), key=lambda entry: entry.name)
    except OSError as error:
        problem = f"The folder cannot be read: {error.strerror}. Check its permissions."
        yield FoundInput(path, _relative(path, base), problem)
        return
    for entry in entries:
        if entry.name.startswith("."):
            continue
        if _may_hold_data(entry):
            yield from _walk(entry.path, base)
        elif entry.name.lower().endswith(PACKED_SUFFIXES):
            yield FoundInput(entry.path, _relative(entry.path, base), passed_over=True)


def _may_hold_data(entry: os.DirEntry[str]) -> bool:
    """Tell whether an entry is a NetCDF file, a store or a subfolder. Links to other folders could form a loop."""
    if entry.name.lower().endswith(NETCDF_SUFFIXES):
        return True
    if entry.is_symlink():
        return is_zarr(entry.path)
    return entry.is_dir(follow_symlinks=False)
