"""Builds the request that a batch carries out, for the command and for `xgravdepth.archive` alike.

Whatever is wrong for every input is raised here, so that it is said once and before any file is opened.
"""

from collections.abc import Mapping
from typing import Any

from xgravdepth.archive.arguments import REGRID_TARGETS, FileArguments, option_specs_of
from xgravdepth.archive.outcomes import Request
from xgravdepth.conventions.loading import load
from xgravdepth.datasets.operations import ADD_OPERATIONS, OPERATIONS
from xgravdepth.errors import GravDepthError, look_up, require_number
from xgravdepth.options import Options, as_list, is_default

REGRID = "regrid"
"""The name on files of all the operations that regrid. The argument `to` chooses among them."""


def build_request(name: str, arguments: FileArguments, keywords: Mapping[str, Any]) -> Request:
    """Check the arguments of one call, and return its request.

    Parameters
    ----------
    name : str
        The name of an operation, or `REGRID`.
    arguments : FileArguments
        Where to write, and how to run.
    keywords : mapping
        The options of the operation. Those that are left out get the operation's defaults.

    Raises
    ------
    GravDepthError
        If the arguments are wrong whatever the inputs hold.
    """
    if name == REGRID:
        name = _regridding_for(arguments)
        if not arguments.output:
            raise GravDepthError("Regridding writes a new file, and never works in place. Give `output=`.")
        keywords = _without_options_of_other_targets(name, keywords) | {"variable": arguments.to_variable}
    elif name in ADD_OPERATIONS:
        _require_one_destination(arguments)

    jobs = arguments.jobs
    if jobs is not None and not (isinstance(jobs, int) and jobs > 0):
        raise GravDepthError(f"`jobs=` must be a whole number from 1 up, and is {jobs!r}.")

    defaults: dict[str, Any] = {key: spec.default for key, spec in option_specs_of(name).items()}
    options = Options(**{**defaults, **keywords})
    _validate_options(name, options)
    return Request(name, options, arguments.overwrite, arguments.dry_run, arguments.strict)


def _regridding_for(arguments: FileArguments) -> str:
    """Return the operation that `to` or `to_variable` asks for."""
    name = look_up(REGRID_TARGETS, arguments.to, "to")
    if arguments.to_variable is None:
        return name
    if arguments.to != FileArguments.to:
        raise GravDepthError("Give `to=` or `to_variable=`, not both.")
    return "to_levels"


def _validate_options(name: str, options: Options) -> None:
    if isinstance(options.latitude, float):
        require_number(options.latitude, "latitude", -90, 90, "degrees")
    validate_options = OPERATIONS[name].validate_options
    if validate_options is not None:
        validate_options(options)
    for path in as_list(options.conventions):
        load(path)


def _require_one_destination(arguments: FileArguments) -> None:
    if bool(arguments.in_place) == bool(arguments.output) or arguments.output == "":
        raise GravDepthError("Give either `output=` or `in_place=True`.")


def _without_options_of_other_targets(name: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords that the regridding `name` takes, and refuse any other that was set."""
    taken = option_specs_of(name)
    for target, other_name in REGRID_TARGETS.items():
        for key, spec in option_specs_of(other_name).items():
            value = keywords.get(key)
            if key not in taken and value is not None and not is_default(value, spec.default):
                raise GravDepthError(f'`{key}=` has no effect unless `to="{target}"`. Add that, or leave it out.')
    return {key: value for key, value in keywords.items() if key in taken}
