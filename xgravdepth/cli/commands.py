"""The command and its subcommands, which are made from the table of operations."""

import atexit
import gc
import sys
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from xgravdepth import archive
from xgravdepth.archive import batch
from xgravdepth.archive.arguments import FILE_ARGUMENT_SPECS, REGRID_TARGETS, FileArguments, option_specs_of
from xgravdepth.archive.outcomes import JobRecord, Request
from xgravdepth.archive.progress import ProgressUpdate
from xgravdepth.archive.requests import REGRID, build_request
from xgravdepth.archive.tasks import tasks_for
from xgravdepth.cli import plotting
from xgravdepth.cli.bar import Bar
from xgravdepth.cli.flags import Flag, Subcommand, flag_for
from xgravdepth.cli.output import Printer
from xgravdepth.cli.stopping import stop_on_signals
from xgravdepth.cli.wording import in_terminal_words, subcommand_name
from xgravdepth.datasets.functions import FUNCTIONS
from xgravdepth.datasets.operations import ADD_OPERATIONS, REPORT_OPERATIONS
from xgravdepth.errors import GravDepthError
from xgravdepth.options import Topic
from xgravdepth.signatures import summary_of
from xgravdepth.version import __version__

_FAILED = 1
_INTERRUPTED = 130  # By the shell's convention, 128 plus the number of SIGINT.

_INPUTS = click.Argument(["inputs"], nargs=-1, required=True, metavar="INPUT...")
_JSON = Flag(["--json", "as_json"], is_flag=True, help="Report as one JSON document.")
_QUIET = Flag(["-q", "--quiet"], is_flag=True, help="Report only warnings and failures.")
_PLOT = Flag(["--plot"], type=Path, metavar="FILE", help="Draw the difference against pressure.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="xgravdepth")
def main() -> None:
    """Convert between sea pressure and depth in NetCDF files and Zarr stores, by TEOS-10.

    Each command takes one or more inputs: files, stores, URLs, folders or quoted patterns. To see what would be used,
    and then to convert:

    \b
      xgravdepth inspect cast.nc
      xgravdepth add-depth cast.nc -o cast_with_depth.nc

    The exit status is 0 if all is done, 1 if an input failed or a check disagreed, and 2 for wrong usage.
    """
    atexit.register(gc.freeze)  # A last search for garbage would take longer than a small file does.


def _execute(
    operation: str, /, inputs: Sequence[str], as_json: bool, quiet: bool, plot: Path | None = None, **values: Any
) -> None:
    """Run a subcommand with the values of its flags, and exit with its status."""
    arguments, keywords = _split_values(inputs, values)
    paths = [str(path) for path in (*inputs, arguments.output, plot) if path]
    try:
        request = build_request(operation, arguments, keywords)
    except GravDepthError as error:
        raise click.UsageError(in_terminal_words(str(error), paths)) from None

    printer = Printer(Bar(not quiet and sys.stderr.isatty()), quiet, as_json)
    try:
        # The figure comes first, so that a bad path or a missing matplotlib is reported before the work is done.
        draw = partial(plotting.draw, plotting.new_figure(plot), path=plot) if plot else None
        records = _run_batch(inputs, request, arguments, printer)
        if draw:
            draw(records)
    except GravDepthError as error:
        printer.fail(in_terminal_words(str(error), paths))
        sys.exit(_FAILED)
    except KeyboardInterrupt:
        printer.say("Interrupted. No file is half written; run the same command again to finish.", to_errors=True)
        sys.exit(_INTERRUPTED)
    sys.exit(_exit_status(records))


def _split_values(inputs: Sequence[str], values: dict[str, Any]) -> tuple[FileArguments, dict[str, Any]]:
    """Divide the values of the flags into the arguments about files and the options of the operation."""
    file_values = {key: value for key, value in values.items() if key in FILE_ARGUMENT_SPECS}
    keywords = {key: value for key, value in values.items() if key not in FILE_ARGUMENT_SPECS}
    return FileArguments(inputs=inputs, **file_values), keywords


def _exit_status(records: Sequence[JobRecord]) -> int:
    return _FAILED if any(record.status in ("failed", "disagrees") for record in records) else 0


def _run_batch(inputs: Sequence[str], request: Request, arguments: FileArguments, printer: Printer) -> list[JobRecord]:
    """Carry out the request on all inputs, and print the progress and each outcome."""

    def watch(update: ProgressUpdate | None) -> None:
        require_no_signal()
        if update:
            printer.bar.show(update)

    with stop_on_signals() as require_no_signal:
        records = batch.run(
            tasks_for(inputs, None if arguments.output is None else str(arguments.output)),
            request,
            arguments.jobs,
            arguments.scheduler,
            fork=sys.platform == "linux",
            notify=partial(printer.say, to_errors=True),
            watch=watch,
        )
        with closing(records):
            return printer.follow(records)


def _file_flags(*names: str) -> list[Flag]:
    return [flag_for(FILE_ARGUMENT_SPECS[name]) for name in names]


def _add_subcommand(operation: str, summary: str, flags: Sequence[Flag]) -> None:
    """Add a subcommand with its own flags, followed by those that every subcommand has."""
    parameters = [_INPUTS, *flags, *_file_flags("jobs", "scheduler", "strict"), _JSON, _QUIET]
    callback = partial(_execute, operation)
    # Without `short_help`, click cuts each summary off in the list of commands.
    main.add_command(
        Subcommand(subcommand_name(operation), callback=callback, params=parameters, help=summary, short_help=summary)
    )


def _adding_flags(operation: str) -> list[Flag]:
    options = [flag_for(spec) for spec in option_specs_of(operation).values()]
    return [*_file_flags("output", "in_place", "overwrite", "dry_run"), *options]


def _regridding_flags() -> list[Flag]:
    options = [flag_for(spec) for spec in option_specs_of(*REGRID_TARGETS.values()).values()]
    return [*_file_flags("output", "overwrite", "dry_run", "to", "to_variable"), *options]


def _report_flags(operation: str) -> list[Flag]:
    # `inspect` accepts --name and the like unlisted, so that any add-depth command line can be inspected as it stands.
    flags = [flag_for(spec, hidden=spec.topic is Topic.RESULT) for spec in option_specs_of(operation).values()]
    if operation == "check":
        flags.append(_PLOT)
    return flags


def _add_subcommands() -> None:
    for operation in ADD_OPERATIONS:
        _add_subcommand(operation, summary_of(FUNCTIONS[operation]), _adding_flags(operation))
    for operation in REPORT_OPERATIONS:
        _add_subcommand(operation, summary_of(FUNCTIONS[operation]), _report_flags(operation))
    _add_subcommand(REGRID, summary_of(archive.regrid), _regridding_flags())


_add_subcommands()
