"""The subcommands. Each takes its flags from the options of the function behind it."""

import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from xgravdepth.archive import batch
from xgravdepth.archive.locations import tasks_for
from xgravdepth.archive.outcomes import Request
from xgravdepth.cf.inputs import number
from xgravdepth.cli import plotting
from xgravdepth.cli.flags import flags_for, in_terminal_words
from xgravdepth.cli.output import Printer, status_of
from xgravdepth.datasets import operations
from xgravdepth.datasets.recipes import ADDITIONS
from xgravdepth.errors import GravDepthError
from xgravdepth.options import Check, Formula, Inspect, Regrid
from xgravdepth.signatures import options_of
from xgravdepth.version import __version__
from xgravdepth.wrappers.conversion import conversion_for
from xgravdepth.wrappers.levels import Levels

_INTERRUPTED = 130

_INPUTS = click.Argument(["inputs"], nargs=-1, required=True, metavar="INPUT...")
_IN_PLACE = click.Option(["--in-place"], is_flag=True, help="Add to each input itself.")
_WRITING = [
    click.Option(["-o", "--output"], metavar="PATH", help="The new file, or a folder that mirrors the inputs."),
    click.Option(["--overwrite"], is_flag=True, help="Replace an output that is not this run's result."),
    click.Option(["--dry-run"], is_flag=True, help="Convert and report, but write nothing."),
]
_RUNNING = [
    click.Option(["-j", "--jobs"], type=click.IntRange(1), default=1, help="How many inputs to work on at once."),
    click.Option(["--scheduler"], metavar="ADDRESS", help="Work on the Dask cluster at this address."),
    click.Option(["--json", "as_json"], is_flag=True, help="Report as one JSON document."),
    click.Option(["-q", "--quiet"], is_flag=True, help="Report only warnings and failures."),
]
_TO = click.Option(
    ["--to"], type=click.Choice(["depth", "pressure"]), default="depth", show_default=True, help="What the levels are."
)
_PLOT = click.Option(["--plot"], type=Path, metavar="FILE", help="Draw the difference against pressure.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="xgravdepth")
def main() -> None:
    """Convert between sea pressure and depth in NetCDF files and Zarr stores, by TEOS-10.

    An INPUT is a file, a store, a folder or a quoted pattern. The exit status is 0 if all is done, 1 if an
    input failed or a check disagreed, and 2 for wrong usage.
    """


def _execute(operation: str, declared: Any, /, inputs: Sequence[str], **given: Any) -> None:
    keywords = [option.name for option in options_of(declared)]
    options = declared(**{key: given[key] for key in keywords})
    operation = f"to_{given['to']}_levels" if "to" in given else operation
    try:
        _require_sense(options, given)
    except GravDepthError as error:
        raise click.UsageError(in_terminal_words(str(error), keywords)) from None

    printer = Printer(keywords, given["quiet"], given["as_json"])
    request = Request(operation, options, given.get("overwrite", False), given.get("dry_run", False))
    if threading.current_thread() is threading.main_thread():
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)  # Clean up as for Ctrl-C.
        click.get_current_context().call_on_close(partial(signal.signal, signal.SIGTERM, previous))
    try:
        figure = plotting.new_figure(given["plot"]) if given.get("plot") else None
        tasks = tasks_for(inputs, given.get("output"))
        with closing(
            batch.run(tasks, request, given["jobs"], given["scheduler"], partial(printer.say, to_errors=True))
        ) as running:
            outcomes = printer.follow(running, len(tasks))
        if figure is not None:
            plotting.draw(figure, outcomes, given["plot"])
    except GravDepthError as error:
        printer.fail(str(error))
        sys.exit(1)
    except KeyboardInterrupt:
        printer.say("Interrupted. No file is half written; run the same command again to finish.", to_errors=True)
        sys.exit(_INTERRUPTED)
    sys.exit(int(any(status_of(outcome) in ("failed", "disagrees") for outcome in outcomes)))


def _require_sense(options: Any, given: dict[str, Any]) -> None:
    """What is wrong whatever the input is wrong usage, and is said once."""
    if "to" in given and not given["output"]:
        raise GravDepthError("Regridding writes a new file, and never works in place. Give -o OUTPUT.")
    if "in_place" in given and given["in_place"] == bool(given["output"]):
        raise GravDepthError("Give either -o OUTPUT or --in-place.")
    if isinstance(options.latitude, float):
        number(options.latitude, "latitude", -90, 90, "degrees")
    if isinstance(options, Formula):
        conversion_for(options)
    if isinstance(options, Regrid):
        Levels.of(given["to"], options)


def _add_command(operation: str, declared: Any, own: list[click.Option], summary: str | None = None) -> None:
    summary = summary or (getattr(operations, operation).__doc__ or "").partition("\n\n")[0]
    parameters = [_INPUTS, *own, *flags_for(declared), *_RUNNING]
    callback = partial(_execute, operation, declared)
    main.add_command(click.Command(operation.replace("_", "-"), callback=callback, params=parameters, help=summary))


for _operation, _addition in ADDITIONS.items():
    _add_command(_operation, _addition.options, [_WRITING[0], _IN_PLACE, *_WRITING[1:]])
_add_command("regrid", Regrid, [*_WRITING, _TO], "Interpolate every numeric variable onto depth or pressure levels.")
_add_command("inspect", Inspect, [])
_add_command("check", Check, [_PLOT])
