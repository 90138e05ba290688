"""The arguments that the command and `xgravdepth.archive` take, besides the options of the operation."""

import inspect
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from xgravdepth.datasets.functions import FUNCTIONS
from xgravdepth.datasets.operations import OPERATIONS, REGRID_OPERATIONS
from xgravdepth.options import OptionSpec, Topic, option, specs_of

Location: TypeAlias = str | os.PathLike[str]
"""A path or a URL."""

REGRID_TARGETS = {entry.target: name for name, entry in REGRID_OPERATIONS.items() if entry.target != "variable"}
"""The operation that each value of `to` stands for. On files, all of them are one function and one subcommand."""


@dataclass(frozen=True, kw_only=True)
class FileArguments:
    """Which files to read and write, and how to run the jobs."""

    inputs: Location | Iterable[Location] = option(
        Topic.OUTPUT, "A file, a store, a URL, a folder or a pattern, or several of them."
    )
    output: Location | None = option(Topic.OUTPUT, "The new file, or a folder that mirrors the inputs.")
    in_place: bool = option(Topic.OUTPUT, "Add the result to each input itself, and write no new file.", default=False)
    overwrite: bool = option(Topic.OUTPUT, "Replace an existing output that holds other data.", default=False)
    dry_run: bool = option(Topic.OUTPUT, "Convert and report, but write nothing.", default=False)
    to: str = option(
        Topic.LEVELS, "The quantity in which the new levels are given.", default="depth", choices=REGRID_TARGETS
    )
    to_variable: str | None = option(
        Topic.LEVELS, "Regrid onto values of this variable, such as a temperature for isotherms."
    )
    jobs: int | None = option(
        Topic.RUNNING, "How many inputs to work on at once. By default the usable cores, at most four."
    )
    scheduler: str | None = option(Topic.RUNNING, "Work on the Dask cluster at this address.")
    strict: bool = option(
        Topic.RUNNING, "Treat a warning as an error, and write nothing for that input.", default=False
    )


FILE_ARGUMENT_SPECS = specs_of(FileArguments)


def parameters_of(*operations: str) -> dict[str, inspect.Parameter]:
    """Return the parameters of the named operations' public functions, without `data`, in their order."""
    parameters: dict[str, inspect.Parameter] = {}
    for name in operations:
        parameters |= inspect.signature(FUNCTIONS[name]).parameters
    del parameters["data"]
    return parameters


def option_specs_of(*operations: str) -> dict[str, OptionSpec]:
    """Return the description of each option that any of the named operations takes, in the signatures' order."""
    specs: dict[str, OptionSpec] = {}
    for name in operations:
        specs |= {key: OPERATIONS[name].option_specs[key] for key in parameters_of(name)}
    return specs
