"""Pairs each input with its output, and refuses the pairs that would lose data."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from xgravdepth.archive.locations import NETCDF_SUFFIXES, is_remote, is_zarr, name_of, unpacked_name
from xgravdepth.archive.searching import FoundInput, find_inputs, is_plain_folder
from xgravdepth.errors import GravDepthError


class FileTask(NamedTuple):
    """One file or store to process, and where its result goes."""

    input: str
    """A path or a URL."""
    output: str | None = None
    """None in place, and for the commands that write nothing."""
    problem: str = ""
    """Why the task is refused before it starts. Empty if it is not."""
    passed_over: bool = False
    """Whether the input is a packed file found in a folder, which is only reported."""


def tasks_for(inputs: Sequence[str], output: str | None) -> list[FileTask]:
    """Make a task for each file or store that the user's arguments stand for.

    Parameters
    ----------
    inputs
        Paths, URLs, folders and glob patterns. A file that several of them name gets one task.
    output
        A file or store for a single input, or else a folder. The layout of an input folder is mirrored there, and
        several input folders each keep their own name. None if nothing is written, or the inputs change in place.

    Returns
    -------
    list of FileTask
        In the order of the arguments, and then the files that are passed over. What is wrong with a single task is
        in its `problem`, so that it fails alone.

    Raises
    ------
    GravDepthError
        If there are several inputs, and the output names one file.
    """
    arguments = [_without_file_protocol(argument) for argument in inputs]
    if output is not None:
        output = _without_file_protocol(output)
    found, passed_over = _find_distinct_inputs(arguments, output)
    if output is None:
        tasks = [FileTask(entry.location, problem=entry.problem) for entry in found]
    else:
        tasks = _mark_conflicts(_pair_with_outputs(found, arguments, output))
    return tasks + [FileTask(entry.location, passed_over=True) for entry in passed_over]


def _without_file_protocol(location: str) -> str:
    return re.sub("^(file|local)://", "", location)


def _find_distinct_inputs(arguments: Sequence[str], output: str | None) -> tuple[list[FoundInput], list[FoundInput]]:
    """Find the inputs to process, and the packed files that are passed over, each only once."""
    folders = [argument for argument in arguments if is_plain_folder(argument)]
    found: dict[str, FoundInput] = {}
    packed: dict[str, FoundInput] = {}
    for argument in arguments:
        subfolder = name_of(argument) if len(folders) > 1 and argument in folders else ""
        for entry in find_inputs(argument, output):
            # In place, a file and a link to it are one input. With an output, each gets a result under its own name.
            key = _canonical(entry.location, follow_links=output is None)
            if entry.passed_over:
                packed[key] = entry
            else:
                found.setdefault(key, entry._replace(relative_path=subfolder / entry.relative_path))
    return list(found.values()), [entry for key, entry in packed.items() if key not in found]


def _canonical(location: str, follow_links: bool) -> str:
    if is_remote(location):
        return location
    return os.path.realpath(location) if follow_links else os.path.abspath(location)


def _pair_with_outputs(found: Sequence[FoundInput], arguments: Sequence[str], output: str) -> list[FileTask]:
    """Give each input its output: `output` itself, or the input's relative path below it."""
    names_netcdf_file = Path(output).suffix.lower() in NETCDF_SUFFIXES and not os.path.isdir(output)
    if names_netcdf_file and len(found) > 1:
        raise GravDepthError(
            f"There are {len(found)} inputs, and the output {output} is one file. Give a folder; and write a list, "
            "as for `levels=`, with commas and no spaces."
        )
    is_one_named_input = len(found) == 1 and [found[0].location] == list(arguments)
    if (names_netcdf_file or is_one_named_input) and not _names_folder(output):
        return [FileTask(entry.location, output, entry.problem) for entry in found]

    tasks = []
    for entry in found:
        relative_path = entry.relative_path.parent / unpacked_name(entry.relative_path.name)
        tasks.append(FileTask(entry.location, os.path.join(output, relative_path), entry.problem))
    return tasks


def _names_folder(output: str) -> bool:
    """Tell whether an output is a folder to write into: one that exists, or ``new/``, but not ``new.zarr/``."""
    if is_plain_folder(output):
        return True
    return output.endswith(os.sep) and not output.endswith(f".zarr{os.sep}")


class _BatchPaths(NamedTuple):
    """The paths of all tasks of a batch, with links followed."""

    inputs: set[str]
    input_folders: set[str]
    """Every folder that has an input somewhere below it."""
    outputs: Counter[str]
    """How many tasks would write to each."""


def _mark_conflicts(tasks: Sequence[FileTask]) -> list[FileTask]:
    """Set the `problem` of each task whose output cannot be written safely."""
    inputs = {os.path.realpath(task.input) for task in tasks}
    paths = _BatchPaths(
        inputs=inputs,
        input_folders={str(folder) for path in inputs for folder in Path(path).parents},
        outputs=Counter(os.path.realpath(task.output or "") for task in tasks),
    )
    return [task._replace(problem=task.problem or _conflict(task.input, task.output or "", paths)) for task in tasks]


def _conflict(source: str, output: str, paths: _BatchPaths) -> str:
    """Say why an output cannot be written. Empty if it can."""
    real_output = os.path.realpath(output)
    if is_remote(output):
        return "An output goes to a local path. To add to a remote store, use `in_place=True`."
    if real_output in paths.inputs or _is_same_file(source, output):
        return f"The output {output} is an input. Choose another, or add to the input itself with `in_place=True`."
    if paths.outputs[real_output] > 1:
        return f"Several inputs would be written to {output}. Give their common folder as the input."
    if any(str(folder) in paths.inputs and is_zarr(str(folder)) for folder in Path(real_output).parents):
        return f"The output {output} lies inside an input store. Choose another."
    if real_output in paths.input_folders:
        return f"The output {output} holds an input, which would be lost. Choose another."
    if unpacked_name(name_of(output)) != name_of(output):
        return f"An output is not packed, which the name {output} denies. Leave off the last ending."
    return ""


def _is_same_file(first: str, second: str) -> bool:
    """Tell whether two paths lead to one file, as hard links do although their real paths differ."""
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


def require_same_format(output: str, input_is_zarr: bool) -> None:
    """Refuse an output whose name, or what is already there, is not of the format that the opened input has."""
    if input_is_zarr:
        is_same_format, other_suffixes = is_zarr(output), NETCDF_SUFFIXES
    else:
        is_same_format, other_suffixes = os.path.isfile(output), (".zarr",)
    if os.path.exists(output) and not is_same_format:
        raise GravDepthError(f"The output {output} exists, and is not of the input's kind. Choose another.")
    if Path(output).suffix.lower() in other_suffixes:
        raise GravDepthError(f"An output has the format of its input, which the name {output} denies. Choose another.")
