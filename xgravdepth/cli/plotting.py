"""The picture that `check --plot` writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from xgravdepth.archive.outcomes import JobRecord
from xgravdepth.datasets.reports.comparison import Comparison
from xgravdepth.errors import GravDepthError, missing_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(path: Path) -> "Figure":
    """Create an empty figure that can be saved at `path`. Call it before reading any input, so that it fails early.

    Raises
    ------
    GravDepthError
        If matplotlib is not installed, or the suffix of `path` is no image format.
    """
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("plot", "--plot") from None
    figure = Figure(figsize=(6, 6), layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise GravDepthError(f"--plot writes a picture, and {path.name} names none. End it with .png, .svg or .pdf.")
    return figure


def draw(figure: "Figure", records: Sequence[JobRecord], path: Path) -> None:
    """Plot the comparisons of all inputs on one pair of axes, and save the figure. Without any, write nothing."""
    reports = [report for record in records for report in record.reports.values()]
    comparisons = [report for report in reports if isinstance(report, Comparison)]
    if not comparisons:
        return
    axes = figure.subplots()
    for comparison in comparisons:
        comparison.plot(axes)
    try:
        figure.savefig(path)
    except OSError as error:
        raise GravDepthError(f"Could not write {path}: {error.strerror}. Choose another path for --plot.") from None
