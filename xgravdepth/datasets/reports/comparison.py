"""Compares the depth that a dataset has with the one that its pressure gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import PREFIX, differences
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name
from xgravdepth.checks.diagnosis import Cause, is_copy, likely_cause, usual_tolerance
from xgravdepth.checks.sampling import evenly_spaced
from xgravdepth.datasets.adding.recipes import needs_of
from xgravdepth.datasets.reports.showing import Facts, GroupReports, Report
from xgravdepth.datasets.tree import Tree
from xgravdepth.detect.plans.requests import for_check
from xgravdepth.errors import GravDepthError, missing_extra, number
from xgravdepth.kernel.columns.ordering import Floats
from xgravdepth.options import Check
from xgravdepth.wrappers.conversion import conversion_recipe

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLE = 500_000
_AGREEING = 0.99


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Report):
    """What `check` found. A difference is the dataset's depth less the converted one, in metres."""

    pressure: str
    depth: str
    agrees: bool
    """Whether 99 % of the samples are within the tolerance, or for a nominal depth, their median."""
    compared: int
    outside_tolerance: int
    median_difference: float
    largest_difference: float
    cause: str | None
    """"unit", "atmosphere", "sign", "copy", "fresh water", "offset", "options" or "unknown", if they disagree."""
    explanation: str | None
    _points: tuple[Floats, Floats, Floats] = field(kw_only=True)
    """The pressure, the difference and its tolerance."""

    def __bool__(self) -> bool:
        return self.agrees

    def rows(self) -> list[tuple[str, str]]:
        verdict = "agrees" if self.agrees else "disagrees"
        rows = [
            ("verdict", f"`{self.depth}` {verdict} with `{self.pressure}`"),
            ("compared", f"{self.compared} samples, {self.outside_tolerance} outside the tolerance"),
            ("difference", f"median {self.median_difference:+.3f} m, largest {self.largest_difference:+.3f} m"),
        ]
        return rows + ([("likely cause", self.explanation)] if self.explanation else [])

    def to_dict(self) -> Facts:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the difference against pressure, and return the matplotlib axes. Needs the `plot` extra."""
        if ax is None:
            try:
                from matplotlib import pyplot
            except ImportError:
                raise missing_extra("plot", "Drawing") from None
            ax = pyplot.subplots()[1]
        pressure, difference, limit = self._points
        is_first = not ax.lines
        ax.plot(difference, pressure, ".", markersize=3, rasterized=True)
        ends = np.argsort(pressure)[np.linspace(0, pressure.size - 1, 50).astype(int)]
        ax.fill_betweenx(
            pressure[ends], -limit[ends], limit[ends], color="0.88", zorder=0, label="tolerance" * is_first
        )
        ax.set_title(self.rows()[0][1].replace("`", "") if is_first else "Depth against pressure", parse_math=False)
        ax.legend(loc="lower right")
        ax.set_xlabel("the dataset's depth less the converted depth (m)")
        ax.set_ylabel("sea pressure (dbar)")
        ax.yaxis.set_inverted(True)
        return ax


def compare_groups(tree: Tree, options: Check) -> GroupReports[Comparison]:
    return GroupReports(tree.each(options.group, lambda group: _compare(tree, group, options)))


def _compare(tree: Tree, group: Group, options: Check) -> Comparison:
    context = tree.detection_context(group, options)
    found = for_check(context, **needs_of(options))
    recipe, inputs, pressure, depth = (
        conversion_recipe(found, "depth", options),
        tree.inputs(context, found),
        found.level,
        found.other,
    )
    assert depth is not None
    # With constant gravity there is no latitude, but the diagnosis needs one.
    degrees = inputs.read(found.latitude.values) if found.latitude else xr.Variable((), 45.0)
    levels = [inputs.read(part.values, screened=False) for part in (pressure, depth)]
    arrays = evenly_spaced([*levels, recipe.build(inputs).centres, degrees], _SAMPLE)
    # A pressure in the wrong unit may be out of range, and a depth too: that is a disagreement like any other.
    present = (abs(arrays[0]) < 1e9) & (abs(arrays[1]) < 1e7) & (abs(arrays[3]) <= 90)
    usable = present & np.isfinite(arrays[2]) & (abs(arrays[1]) < 12000)
    p, theirs, ours, degrees_north = (
        array[usable if 2 * usable.sum() > present.sum() else present] for array in arrays
    )
    if not p.size:
        raise GravDepthError(
            f"No sample has `{pressure.name}`, `{depth.name}` and a latitude together, so there is nothing to "
            "compare. Try `fill_latitude=True`, or choose others with `pressure=` and `depth=`."
        )
    difference = theirs - ours
    limit = usual_tolerance(ours) if options.tolerance is None else number(options.tolerance, "tolerance", 0)
    outside = int(np.count_nonzero(~(abs(difference) <= limit)))
    agrees = outside <= (1 - _AGREEING) * p.size and not (options.tolerance is None and is_copy(p, theirs))
    typical = p
    stated = context.group.metadata[depth.variables[0]] if depth.variables else None
    # One depth may stand for many pressures, as that of a moored instrument does through the tides.
    if not agrees and 2 * (stated.size if stated else levels[1].size) <= math.prod(pressure.sizes.values()):
        typical = _medians(p, theirs)
        agrees = bool((abs(_medians(difference, theirs)) <= limit).all())
    cause = (None, None) if agrees else likely_cause(pressure, depth, typical, theirs, degrees_north)
    if not agrees and stated and (how := _made_otherwise(stated.attrs, recipe.attrs)):
        cause = Cause("options", f"xgravdepth made `{depth.name}` with {how}. Give the check the same options.")
    known = np.where(np.isnan(difference), theirs - p, difference)
    figures = p.size, outside, float(np.median(known)), float(known[abs(known).argmax()])
    return Comparison(
        pressure.name, depth.name, agrees, *figures, *cause, _points=(p, known, np.broadcast_to(limit, p.shape))
    )


def _made_otherwise(theirs: Mapping[Name, object], ours: dict[str, str]) -> str:
    """The options in a depth's provenance that this check does not share."""
    options = ("method", "density", "gravity_model", "gravity_gradient", "pressure_offset", "surface_height")
    keys = [key for key in differences(theirs, ours) if key in options and PREFIX + key in theirs]
    return " and ".join(f"{key} {theirs[PREFIX + key]}" for key in keys)


def _medians(values: Floats, groups: Floats) -> Floats:
    """Each value replaced by the middle one of its group."""
    _, group, counts = np.unique(groups, return_inverse=True, return_counts=True)
    return values[np.lexsort((values, group))][np.cumsum(counts) - (counts + 1) // 2][group]
