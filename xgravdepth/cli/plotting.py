"""The picture that `check --plot` writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from xgravdepth.archive.outcomes import Outcome
from xgravdepth.errors import GravDepthError, missing_extra


def new_figure(path: Path) -> Any:
    """Made before any file is read, so that a missing extra or a wrong name shows at once."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("plot", "--plot") from None
    figure = Figure(figsize=(6, 6), layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise GravDepthError(f"--plot writes a picture, and {path.name} names none. End it with .png, .svg or .pdf.")
    return figure


def draw(figure: Any, outcomes: Sequence[Outcome], path: Path) -> None:
    comparisons = [report for outcome in outcomes for report in (outcome.reports or {}).values()]
    if not comparisons:
        return
    axes = figure.subplots()
    for comparison in comparisons:
        comparison.plot(axes)
    try:
        figure.savefig(path)
    except OSError as error:
        raise GravDepthError(f"Could not write {path}: {error.strerror}. Choose another path for --plot.") from None
