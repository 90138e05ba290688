"""The subcommands that write, as functions.

Each takes the options of the function on datasets as ``**options``. So that `help` and Jupyter list them, they are
copied into its signature and docstring.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, Protocol

from numpy.typing import ArrayLike

from xgravdepth.archive import batch
from xgravdepth.archive.arguments import (
    FILE_ARGUMENT_SPECS,
    REGRID_TARGETS,
    FileArguments,
    Location,
    option_specs_of,
    parameters_of,
)
from xgravdepth.archive.outcomes import Outcome
from xgravdepth.archive.requests import REGRID, build_request
from xgravdepth.archive.tasks import tasks_for
from xgravdepth.datasets.functions import FUNCTIONS
from xgravdepth.errors import GravDepthError
from xgravdepth.signatures import summary_of, with_option_help

_ADDING_DOCSTRING = """{summary}

This is `xgravdepth.{name}` for NetCDF files and Zarr stores. It changes nothing else in them, and prints nothing.

Parameters
----------
{{options}}

Returns
-------
list of Outcome
    One for each input. An input that fails raises no error: its outcome says why.

Raises
------
GravDepthError
    If the arguments are wrong whatever the inputs hold.

Examples
--------
>>> outcomes = xgravdepth.archive.{name}("floats/", "converted/")  # doctest: +SKIP
>>> [outcome.error for outcome in outcomes if outcome.status == "failed"]  # doctest: +SKIP
[]
"""


class AddingFunction(Protocol):
    """What a type checker knows of a function that adds a variable to files."""

    def __call__(
        self,
        inputs: Location | Iterable[Location],
        output: Location | None = None,
        *,
        in_place: bool = False,
        overwrite: bool = False,
        dry_run: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
        strict: bool = False,
        **options: Any,
    ) -> list[Outcome]: ...


def adding_function(name: str) -> AddingFunction:
    """Return the function on files for the operation `name`, which adds a variable."""

    def add(
        inputs: Location | Iterable[Location],
        output: Location | None = None,
        *,
        in_place: bool = False,
        overwrite: bool = False,
        dry_run: bool = False,
        jobs: int | None = None,
        scheduler: str | None = None,
        strict: bool = False,
        **options: Any,
    ) -> list[Outcome]:
        _require_known_keywords(name, options, [name])
        arguments = FileArguments(
            inputs=inputs,
            output=output,
            in_place=in_place,
            overwrite=overwrite,
            dry_run=dry_run,
            jobs=jobs,
            scheduler=scheduler,
            strict=strict,
        )
        return _run(name, arguments, options)

    # With its public name and module, it can be pickled and sent to another process.
    add.__name__ = add.__qualname__ = name
    add.__module__ = "xgravdepth.archive"
    add.__doc__ = _ADDING_DOCSTRING.format(name=name, summary=summary_of(FUNCTIONS[name]))
    _show_options(add, [name])
    return add


def regrid(
    inputs: Location | Iterable[Location],
    output: Location,
    levels: ArrayLike,
    dim: str | None = None,
    reference_pressure: float = 0,
    *,
    to: str = "depth",
    to_variable: str | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
    **options: Any,
) -> list[Outcome]:
    """Interpolate every numeric variable onto levels of depth, pressure, density or any variable.

    This is `xgravdepth.to_depth_levels` and its relatives for NetCDF files and Zarr stores. It writes new ones, and
    prints nothing.

    Parameters
    ----------
    {options}

    Returns
    -------
    list of Outcome
        One for each input. An input that fails raises no error: its outcome says why.

    Raises
    ------
    GravDepthError
        If the arguments are wrong whatever the inputs hold.

    Examples
    --------
    >>> outcomes = xgravdepth.archive.regrid("floats/", "gridded/", [10, 50, 100], to="pressure")  # doctest: +SKIP
    >>> [outcome.status for outcome in outcomes]  # doctest: +SKIP
    ['done', 'done']
    """
    _require_known_keywords(REGRID, options, list(REGRID_TARGETS.values()))
    arguments = FileArguments(
        inputs=inputs,
        output=output,
        to=to,
        to_variable=to_variable,
        overwrite=overwrite,
        dry_run=dry_run,
        jobs=jobs,
        scheduler=scheduler,
        strict=strict,
    )
    return _run(REGRID, arguments, {"levels": levels, "dim": dim, "reference_pressure": reference_pressure, **options})


def _show_options(function: Callable[..., object], operations: Sequence[str]) -> None:
    """Replace ``**options`` in a function's signature by the options of the operations, and fill in their help."""
    signature = inspect.signature(function)
    parameters = dict(signature.parameters)
    del parameters["options"]
    for key, parameter in parameters_of(*operations).items():
        parameters.setdefault(key, parameter.replace(kind=parameter.KEYWORD_ONLY))
    vars(function)["__signature__"] = signature.replace(parameters=list(parameters.values()))
    with_option_help(function, FILE_ARGUMENT_SPECS | option_specs_of(*operations))


def _require_known_keywords(function_name: str, keywords: Iterable[str], operations: Sequence[str]) -> None:
    """Refuse a keyword that none of the operations takes, as Python itself would."""
    known = parameters_of(*operations)
    for keyword in keywords:
        if keyword not in known:
            raise TypeError(f"{function_name}() got an unexpected keyword argument {keyword!r}")


def _run(name: str, arguments: FileArguments, options: Mapping[str, Any]) -> list[Outcome]:
    """Carry out one call on all its inputs."""
    request = build_request(name, arguments, options)
    tasks = tasks_for(*_locations_as_text(arguments))
    with closing(batch.run(tasks, request, arguments.jobs, arguments.scheduler)) as records:
        return [record.outcome for record in records]


def _locations_as_text(arguments: FileArguments) -> tuple[list[str], str | None]:
    """Return the inputs and the output as strings, and refuse whatever is not a path or a URL."""
    not_paths = GravDepthError(
        "`inputs=` and `output=` take paths or URLs. For a dataset, use its `.gravdepth` methods."
    )
    # Iterating over a Dataset gives the names of its variables, which would pass for paths.
    if hasattr(arguments.inputs, "gravdepth"):
        raise not_paths
    inputs = [arguments.inputs] if isinstance(arguments.inputs, str | os.PathLike) else arguments.inputs
    try:
        input_names = [os.fsdecode(location) for location in inputs]
        output_name = None if arguments.output is None else os.fsdecode(arguments.output)
    except TypeError:
        raise not_paths from None
    if "" in input_names:
        raise not_paths
    return input_names, output_name


_show_options(regrid, list(REGRID_TARGETS.values()))
