"""Compares the depth that a dataset has with the one that its pressure gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from xgravdepth.cf.attributes import PREFIX, provenance_differences
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.checks.diagnosis import Cause, is_copy, likely_cause, usual_tolerance
from xgravdepth.checks.sampling import evenly_spaced
from xgravdepth.datasets.adding.calculations import conversion_needs
from xgravdepth.datasets.reports.showing import GroupReports, JsonDict, Report
from xgravdepth.datasets.tree import Tree
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.plans.conversion import plan_comparison
from xgravdepth.errors import GravDepthError, missing_extra, require_number
from xgravdepth.kernel.arrays import Floats
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.options import Options
from xgravdepth.wrappers.calculation import Calculation
from xgravdepth.wrappers.conversion import conversion_calculation
from xgravdepth.wrappers.reader import InputReader

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SAMPLES = 500_000
# The two agree if this share of the samples is within the tolerance.
_AGREEING_SHARE = 0.99
# The settings in a depth's provenance that a check has options for.
_METHOD_SETTINGS = ("method", "density", "gravity_model", "gravity_gradient", "pressure_offset", "surface_height")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Report):
    """What `check` found. A difference is the dataset's depth less the converted one, in metres."""

    pressure: str
    """The name of the pressure."""
    depth: str
    """The name of the depth."""
    agrees: bool
    """Whether 99 % of the samples are within the tolerance, or for a nominal depth, their median."""
    compared: int
    """The number of samples that have both."""
    outside_tolerance: int
    """The number of those that differ by more than the tolerance."""
    median_difference: float
    largest_difference: float
    cause: str | None
    """"unit", "atmosphere", "sign", "copy", "fresh water", "offset", "options" or "unknown", if they disagree."""
    explanation: str | None
    """The cause as a sentence, with its remedy."""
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

    def to_dict(self) -> JsonDict:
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
            pressure[ends], -limit[ends], limit[ends], color="0.88", zorder=0, label="tolerance" if is_first else ""
        )
        ax.set_title(self.rows()[0][1].replace("`", "") if is_first else "Depth against pressure", parse_math=False)
        ax.legend(loc="lower right")
        ax.set_xlabel("the dataset's depth less the converted depth (m)")
        ax.set_ylabel("sea pressure (dbar)")
        ax.yaxis.set_inverted(True)
        return ax


class _Samples(NamedTuple):
    """The sea pressure, the dataset's depth, the converted depth and the latitude, at the same points."""

    pressure: Floats
    stated: Floats
    converted: Floats
    latitude: Floats


def compare_groups(tree: Tree, options: Options) -> GroupReports[Comparison]:
    """Compare the depth with the pressure in each group that has both."""
    return GroupReports(tree.each(options.group, lambda group: _compare(tree, group, options)))


def _compare(tree: Tree, group: Group, options: Options) -> Comparison:
    context = tree.detection_context(group, options)
    plan, depth = plan_comparison(context, **conversion_needs(options))
    calculation, pressure = conversion_calculation(plan, "depth", context.options), plan.source
    samples = _sample(calculation, depth, tree.reader(context, plan))
    p, difference = samples.pressure, samples.stated - samples.converted
    if options.tolerance is None:
        limit = usual_tolerance(samples.converted)
    else:
        limit = np.full(p.shape, require_number(options.tolerance, "tolerance", 0))
    outside = int(np.count_nonzero(~(abs(difference) <= limit)))
    # In shallow water, a pressure that was merely copied is within the usual tolerance.
    agrees = outside <= (1 - _AGREEING_SHARE) * p.size and not (
        options.tolerance is None and is_copy(p, samples.stated)
    )

    variable = context.group.metadata[depth.variables[0]] if depth.variables else None
    depth_count = variable.size if variable else math.prod(depth.sizes.values())
    if not agrees and 2 * depth_count <= math.prod(pressure.sizes.values()):
        # One depth stands for many pressures, as that of a moored instrument does through the tides.
        samples = samples._replace(pressure=_group_medians(p, samples.stated))
        agrees = bool((abs(_group_medians(difference, samples.stated)) <= limit).all())
    cause = (None, None) if agrees else _cause(calculation, depth, variable, samples)

    # A pressure that is out of range gives no depth, and is itself about what the depth would be.
    difference = np.where(np.isnan(difference), samples.stated - p, difference)
    median, largest = float(np.median(difference)), float(difference[abs(difference).argmax()])
    return Comparison(
        pressure.name, depth.name, agrees, p.size, outside, median, largest, *cause, _points=(p, difference, limit)
    )


def _sample(calculation: Calculation, depth: DetectedInput, reader: InputReader) -> _Samples:
    """Load evenly spaced samples that have a pressure, a depth and a latitude."""
    plan = calculation.plan
    # With constant gravity there is no latitude, but the diagnosis needs one.
    latitude = reader.read(plan.latitude.values) if plan.latitude else xr.Variable((), 45.0)
    levels = [reader.read(part.values, masked=False) for part in (plan.source, depth)]
    operands = [*levels, calculation.compute(reader).centres, latitude]
    samples = _Samples(*evenly_spaced(reader.applier, operands, _MOST_SAMPLES))
    is_present = (abs(samples.pressure) < 1e9) & (abs(samples.stated) < 1e7) & (abs(samples.latitude) <= 90)
    in_range = is_present & np.isfinite(samples.converted) & (abs(samples.stated) < PRESSURE_RANGE[1])
    # A few values out of range are fill values. If most are, as in a wrong unit, that is a disagreement.
    used = in_range if 2 * in_range.sum() > is_present.sum() else is_present
    if not used.any():
        raise GravDepthError(
            f"No sample has `{plan.source.name}`, `{depth.name}` and a latitude together, so there is nothing to "
            "compare. Try `fill_latitude=True`, or choose others with `pressure=` and `depth=`."
        )
    return _Samples(*(values[used] for values in samples))


def _cause(
    calculation: Calculation, depth: DetectedInput, variable: VariableMetadata | None, samples: _Samples
) -> Cause:
    """Name the likely cause of a disagreement. That of a depth which we made may be in its provenance."""
    if variable and (settings := _other_settings(variable.attrs, calculation.attrs)):
        return Cause("options", f"xgravdepth made `{depth.name}` with {settings}. Give the check the same options.")
    return likely_cause(calculation.plan.source, depth, samples.pressure, samples.stated, samples.latitude)


def _other_settings(of_depth: Mapping[Name, object], of_check: dict[str, str]) -> str:
    """List the settings in a depth's provenance that this check does not share."""
    keys = [
        key
        for key in provenance_differences(of_depth, of_check)
        if key in _METHOD_SETTINGS and PREFIX + key in of_depth
    ]
    return " and ".join(f"{key} {of_depth[PREFIX + key]}" for key in keys)


def _group_medians(values: Floats, groups: Floats) -> Floats:
    """Replace each value by the median of those that have the same entry in `groups`."""
    _, group, counts = np.unique(groups, return_inverse=True, return_counts=True)
    return values[np.lexsort((values, group))][np.cumsum(counts) - (counts + 1) // 2][group]
