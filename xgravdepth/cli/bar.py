"""The progress bar: of the inputs in a batch, or of each phase of a single input."""

import time
from typing import TYPE_CHECKING

import click

from xgravdepth.archive.progress import ProgressUpdate

if TYPE_CHECKING:
    from rich.progress import Progress

_REDRAW_SECONDS = 0.1
_ERASE_LINE = "\r\x1b[2K"


class Bar:
    """A progress bar on standard error, which a ``with`` block removes at its end.

    It appears with the first update. A small input is done before it reports one, and so never imports rich.

    Parameters
    ----------
    is_shown
        If False, nothing is ever drawn.
    """

    def __init__(self, is_shown: bool) -> None:
        self.is_shown = is_shown
        self._progress: Progress | None = None
        self._last_update = ProgressUpdate("", 0, None)
        self._last_drawn = 0.0

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        if self._progress is not None:
            self._progress.stop()
            self._progress = None

    def erase(self) -> None:
        """Free the line for other text."""
        if self._progress is not None:
            click.echo(_ERASE_LINE, err=True, nl=False)

    def redraw(self) -> None:
        """Draw the bar again after other text."""
        if self._progress is not None:
            self._progress.refresh()

    def show(self, update: ProgressUpdate) -> None:
        """Move the bar to the state of an update."""
        if not self.is_shown:
            return
        if self._progress is None:
            self._progress = _start_progress(show_count=not update.phase)
        progress = self._progress

        is_new_phase = update.phase != self._last_update.phase or update.done < self._last_update.done
        if is_new_phase or not progress.task_ids:
            # A new task resets the estimate of the time left, as the pace of one phase says nothing of the next.
            for task_id in progress.task_ids:
                progress.remove_task(task_id)
            progress.add_task(update.phase, total=update.total, completed=update.done)
        self._last_update = update

        is_due = time.monotonic() - self._last_drawn >= _REDRAW_SECONDS
        progress.update(progress.task_ids[0], completed=update.done, total=update.total, refresh=is_due)
        if is_due:
            self._last_drawn = time.monotonic()


def _start_progress(show_count: bool) -> "Progress":
    """Start rich's display. `show_count` adds a column such as "3/20", for the inputs of a batch."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TextColumn

    columns = [*Progress.get_default_columns(), TextColumn("left")]
    if show_count:
        columns.append(MofNCompleteColumn())
    # No thread redraws the bar, because workers are forked while it shows.
    console = Console(stderr=True)
    progress = Progress(
        *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
    )
    progress.start()
    return progress
