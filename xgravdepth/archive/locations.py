"""Turns files, folders and patterns into pairs of input and output."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from xgravdepth.errors import GravDepthError

_SUFFIXES = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf")


class Task(NamedTuple):
    input: str
    output: str | None = None
    """None in place, and for the commands that write nothing."""
    problem: str = ""
    """Why the task is refused before it starts."""


def is_remote(location: str) -> bool:
    return re.match(r"[a-zA-Z][\w+.:-]+://", location) is not None


def is_zarr(location: str) -> bool:
    return is_remote(location) or any(os.path.isfile(os.path.join(location, key)) for key in ("zarr.json", ".zgroup"))


def redacted(text: str, locations: Sequence[str | None] = ()) -> str:
    """Without the passwords and tokens that a URL can carry, and without the keys in the environment."""
    secrets = [
        value for key, value in os.environ.items() if re.match(r"(AWS|FSSPEC|AZURE)_.*(SECRET|KEY|TOKEN|PASSWORD)", key)
    ]
    for location in filter(is_remote, filter(None, locations)):
        secrets += [
            part for found in re.findall(r"://(.*)@|\?(.*)", location) for part in re.split("[:&]", "".join(found))
        ]
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, "***") if len(secret) >= 8 else text
    return re.sub(r"(://[^\s?]*)\?\S+", r"\1?***", re.sub(r"://[^\s/]*:\S*@|://[^\s/]*@", "://***@", text))


def tasks_for(inputs: Sequence[str], output: str | None) -> list[Task]:
    """A folder is searched recursively, and mirrored under `output`. Several keep their own names there."""
    inputs, output = [_as_path(name) for name in inputs], output and _as_path(output)
    is_folder = [os.path.isdir(name) and not is_zarr(name) for name in inputs]
    found: dict[str, tuple[Task, Path]] = {}
    for name, folder in zip(inputs, is_folder, strict=True):
        prefix = Path(os.path.abspath(name)).name if folder and sum(is_folder) > 1 else ""
        for task, relative in _expand(name, output):
            key = (
                task.input
                if is_remote(task.input)
                else os.path.realpath(task.input)
                if output is None
                else os.path.abspath(task.input)
            )
            found.setdefault(key, (task, prefix / relative))
    if output is None:
        return [task for task, _ in found.values()]

    names_a_file = Path(output).suffix.lower() in _SUFFIXES and not os.path.isdir(output)
    if names_a_file and len(found) > 1:
        raise GravDepthError(
            f"There are {len(found)} inputs, and the output {output} is one file. Give a folder; and write a list, "
            "as for --levels, with commas and no spaces."
        )
    is_one = names_a_file or (len(inputs) == 1 and [task.input for task, _ in found.values()] == list(inputs))
    into_folder = (os.path.isdir(output) and not is_zarr(output)) or (
        output.endswith(os.sep) and not output.endswith(f".zarr{os.sep}")
    )
    tasks = [
        task._replace(output=output if is_one and not into_folder else os.path.join(output, relative))
        for task, relative in found.values()
    ]
    outputs = Counter(os.path.realpath(task.output or "") for task in tasks)
    sources = {os.path.realpath(task.input) for task in tasks}
    folders = {str(folder) for source in sources for folder in Path(source).parents}
    return [task._replace(problem=task.problem or _conflict(task, outputs, sources, folders)) for task in tasks]


def _as_path(location: str) -> str:
    return re.sub("^(file|local)://", "", location)


def _expand(name: str, output: str | None) -> Iterator[tuple[Task, Path]]:
    if is_remote(name):
        yield Task(name), Path(name.split("?")[0].rstrip("/").rpartition("/")[2])
        return
    is_pattern = not os.path.lexists(name) and glob.escape(name) != name
    if not is_pattern and (is_zarr(name) or not os.path.isdir(name)):
        yield Task(name), Path(Path(os.path.abspath(name)).name)
        return
    base = next(
        part for part in (Path(name), *Path(name).parents) if not is_pattern or glob.escape(str(part)) == str(part)
    )
    matches = sorted(glob.glob(name, recursive=True)) if is_pattern else [name]
    matches = [match for match in matches if not any(is_zarr(str(above)) for above in Path(match).parents)]
    tasks = [task for match in matches for task in _search(match)]
    # The results of an earlier run may lie inside the folder that is searched.
    if (
        output is not None
        and Path(output).resolve() != base.resolve()
        and Path(output).resolve().is_relative_to(base.resolve())
    ):
        tasks = [task for task in tasks if not Path(task.input).resolve().is_relative_to(Path(output).resolve())]
    for task in tasks or [Task(name, problem="Found no NetCDF file or Zarr store here. Check the path.")]:
        yield task, Path(os.path.relpath(task.input, base))


def _search(path: str) -> Iterator[Task]:
    if is_zarr(path) or not os.path.isdir(path):
        yield Task(path)
        return
    try:
        entries = sorted(os.scandir(path), key=lambda entry: entry.name)
    except OSError as error:
        yield Task(path, problem=f"The folder cannot be read: {error.strerror}. Check its permissions.")
        return
    for entry in (entry for entry in entries if not entry.name.startswith(".")):
        is_data = entry.name.lower().endswith(_SUFFIXES) or (entry.is_symlink() and is_zarr(entry.path))
        if is_data or entry.is_dir(follow_symlinks=False):
            yield from _search(entry.path)


def _conflict(task: Task, outputs: Counter[str], sources: set[str], folders: set[str]) -> str:
    output = task.output or ""
    real = os.path.realpath(output)
    if is_remote(output):
        return "An output goes to a local path. To add to a remote store, use --in-place."
    if real in sources or (
        os.path.exists(output) and os.path.exists(task.input) and os.path.samefile(output, task.input)
    ):
        return f"The output {output} is an input. Choose another, or add to the input itself with --in-place."
    if outputs[real] > 1:
        return f"Several inputs would be written to {output}. Give their common folder as the input."
    if any(str(folder) in sources and is_zarr(str(folder)) for folder in Path(real).parents):
        return f"The output {output} lies inside an input store. Choose another."
    if real in folders:
        return f"The output {output} holds an input, which would be lost. Choose another."
    if os.path.exists(output) and not (is_zarr(output) if is_zarr(task.input) else os.path.isfile(output)):
        return f"The output {output} exists, and is not of the input's kind. Choose another."
    if os.path.exists(task.input) and Path(output).suffix.lower() in (_SUFFIXES if is_zarr(task.input) else (".zarr",)):
        return f"An output has the format of its input, which the name {output} denies. Choose another."
    return ""
