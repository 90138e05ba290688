"""Compares the depth that a dataset has with the one that its pressure gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf.alignment import align
from xgravdepth.cf.attributes import PREFIX, differences
from xgravdepth.cf.inputs import number
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.sources import find_depth, find_pressure
from xgravdepth.datasets.diagnosis import Cause, is_copy, is_nominal, likely_cause, sample, usual_tolerance
from xgravdepth.datasets.groups import for_groups
from xgravdepth.datasets.recipes import convert
from xgravdepth.datasets.reports import GroupReports, Report
from xgravdepth.errors import GravDepthError, missing_extra
from xgravdepth.kernel.columns import Floats
from xgravdepth.options import Check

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
    _points: tuple[Floats, Floats] = field(kw_only=True)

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

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def plot(self, ax: Any = None) -> Any:
        """Draw the difference against pressure, and return the matplotlib axes. Needs the `plot` extra."""
        if ax is None:
            try:
                from matplotlib import pyplot
            except ImportError:
                raise missing_extra("plot", "Drawing") from None
            ax = pyplot.subplots()[1]
        pressure, difference = self._points
        ax.plot(difference, pressure, ".", markersize=3, rasterized=True)
        ax.set_xlabel("the dataset's depth less the converted depth (m)")
        ax.set_ylabel("sea pressure (dbar)")
        ax.yaxis.set_inverted(True)
        return ax


def compare_groups(scopes: Sequence[Scope], options: Check) -> GroupReports[Comparison]:
    return GroupReports(for_groups(scopes, options.group, lambda scope: _compare(scope, options)))


def _compare(scope: Scope, options: Check) -> Comparison:
    stated = find_depth(scope, replace(options, units=None), in_air="any")
    recipe = convert("depth", scope, partial(find_pressure, options=options), options)
    pressure, latitude = recipe.source, recipe.input("latitude")
    depth = align(scope, stated, pressure)
    degrees = xr.Variable((), 45.0) if latitude is None else latitude.values  # With constant gravity, for diagnosis.
    arrays = sample([pressure.values, depth.values, recipe.build().centres, degrees], _SAMPLE)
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
    if not agrees and is_nominal(scope, depth, pressure):
        typical = _medians(p, theirs)
        agrees = bool((abs(_medians(difference, theirs)) <= limit).all())
    cause = (None, None) if agrees else likely_cause(pressure, depth, typical, theirs, degrees_north)
    if (
        not agrees
        and depth.variables
        and (how := _made_otherwise(scope.variables[depth.variables[0]].attrs, recipe.attrs))
    ):
        cause = Cause("options", f"xgravdepth made `{depth.name}` with {how}. Give the check the same options.")
    known = np.where(np.isnan(difference), theirs - p, difference)
    figures = p.size, outside, float(np.median(known)), float(known[abs(known).argmax()])
    return Comparison(pressure.name, depth.name, agrees, *figures, *cause, _points=(p, known))


def _made_otherwise(theirs: dict[Any, Any], ours: dict[str, str]) -> str:
    """The options in a depth's provenance that this check does not share."""
    options = ("method", "density", "gravity_model", "gravity_gradient", "pressure_offset", "surface_height")
    keys = [key for key in differences(theirs, ours) if key in options and PREFIX + key in theirs]
    return " and ".join(f"{key} {theirs[PREFIX + key]}" for key in keys)


def _medians(values: Floats, groups: Floats) -> Floats:
    """Each value replaced by the middle one of its group."""
    _, group, counts = np.unique(groups, return_inverse=True, return_counts=True)
    return values[np.lexsort((values, group))][np.cumsum(counts) - (counts + 1) // 2][group]
