"""The plan of a regridding: which levels the samples have, cast by cast, and what goes onto the new levels."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Casts, Expression, Labels, Stored, derived
from xgravdepth.detect.inputs.bins import given_bins, known_bins
from xgravdepth.detect.inputs.casts import find_casts
from xgravdepth.detect.inputs.cell_bounds import with_choice_of_bounds
from xgravdepth.detect.inputs.land import Land
from xgravdepth.detect.inputs.parametric import between_interfaces
from xgravdepth.detect.inputs.position import find_latitude
from xgravdepth.detect.inputs.sources import find_depth, find_either, find_pressure
from xgravdepth.detect.inputs.water import find_water, find_water_property
from xgravdepth.detect.plans.base import Plan, Seawater, present
from xgravdepth.detect.plans.common import common_fields, optional_latitude, seawater_from
from xgravdepth.detect.plans.level_variable import column_dims_of_levels, find_level_variable
from xgravdepth.detect.plans.point_pairing import PointPairing, find_point_pairings
from xgravdepth.detect.plans.regrid_variables import VariablesToRegrid, find_variables_to_regrid
from xgravdepth.errors import GravDepthError, NotFoundError


class Fallback(Enum):
    """When regridding uses the second vertical variable, if a dataset has both pressure and depth."""

    NEVER = auto()
    PER_CAST = auto()  # World Ocean Database: some casts have only pressure, and others only depth.
    WHERE_UNMEASURED = auto()  # A mooring: instruments without a pressure sensor have a nominal depth.


@dataclass(frozen=True, eq=False, kw_only=True)
class RegridPlan(Plan):
    """The inputs of a regridding.

    Attributes
    ----------
    casts
        Where the water columns lie.
    variables
        What becomes of each variable of the group.
    bins
        How far each bin of a profiler lies below the source.
    fallback, fallback_levels
        When a second vertical variable stands in for the source, and that variable.
    sample_times
        The time of each sample of a track, by which a row without a level gets one.
    point_pairings
        What verifies that staggered variables get the levels of their own points.
    column_dims
        The dimensions along which the new levels differ from column to column.
    level_variable
        The variable that the new levels are of, unless they are of depth, pressure or density.
    seawater
        The water, for density levels.
    land_indicators, land
        For other levels: the salinity and temperature, whose zeros may be land, and the masks that mark it in them.
    """

    casts: Casts
    variables: VariablesToRegrid
    bins: DetectedInput | None = None
    fallback: Fallback = Fallback.NEVER
    fallback_levels: DetectedInput | None = None
    sample_times: Expression | None = None
    point_pairings: tuple[PointPairing, ...] = ()
    column_dims: Sizes = field(default_factory=dict)
    level_variable: DetectedInput | None = None
    seawater: Seawater | None = None
    land_indicators: tuple[DetectedInput, ...] = ()
    land: tuple[Expression, ...] = ()

    @property
    def inputs(self) -> tuple[DetectedInput, ...]:
        water = self.seawater.inputs if self.seawater else ()
        return present(self.source, self.bins, self.latitude, self.level_variable, *water)


class _Levels(NamedTuple):
    """The vertical variable that is used first, the dataset's other one, and when that stands in."""

    source: DetectedInput
    other: DetectedInput | None = None
    fallback: Fallback = Fallback.NEVER


def plan_regridding(context: DetectionContext, target: str) -> RegridPlan:
    """Detect the inputs of a regridding onto levels of "depth", "pressure", "density" or any "variable"."""
    # The samples of a variable's surfaces are ordered by depth, and each surface gets its depth.
    needed = "depth" if target == "variable" else target
    levels, latitude, notices = _levels_and_latitude(context, needed)
    bins, casts = _bins_and_casts(context, levels.source)
    source, other, fallback = _with_usable_fallback(levels, latitude, bins, casts)
    if _is_converted(source, bins, needed):
        latitude = latitude or find_latitude(context, source)
    elif other is None:
        latitude = None  # Nothing is converted, so no question about it matters.
    source = _with_cells(context, source, target, uses_source_alone=not present(bins, other))

    water = _find_water(context, _spanning(source, bins), required=target == "density")
    land = Land(context, source, water)
    on_columns = _spanning(source, bins, latitude, *(water if target == "density" else ()))
    level_variable = find_level_variable(context, on_columns, casts, land) if target == "variable" else None
    on_columns = _spanning(on_columns, level_variable)
    column_dims = column_dims_of_levels(context, on_columns, casts)
    on_columns = replace(on_columns, sizes={**on_columns.sizes, **column_dims})
    consumed = set(bins.variables) if bins else _consumed_variables(present(source, other), target)
    consumed.update(level_variable.variables if level_variable else ())
    variables, left_out = find_variables_to_regrid(context, on_columns, casts, land, consumed, context.options)
    point_pairings, unverified = find_point_pairings(context, source, variables.interpolated)
    plan = RegridPlan(
        **common_fields(context, source, latitude, (*left_out, *unverified, *notices)),
        casts=casts,
        variables=variables,
        bins=bins,
        fallback=fallback,
        fallback_levels=other,
        sample_times=None if bins else _sample_times(context, source),
        point_pairings=point_pairings,
        column_dims=column_dims,
        level_variable=level_variable,
    )
    return _with_water(context, plan, target, water, land)


def _is_converted(source: DetectedInput, bins: DetectedInput | None, target: str) -> bool:
    """Whether the levels need a conversion. A profiler's bins are added in metres, even to a pressure."""
    return source.role != target or (bins is not None and target == "pressure")


def _with_cells(
    context: DetectionContext, source: DetectedInput, target: str, uses_source_alone: bool
) -> DetectedInput:
    """Give the source the edges of its cells if the method needs them, and say where they come from."""
    if context.options.method.lower() != "conservative":
        return source
    if Trait.FORMULA in source.traits:
        source = between_interfaces(context, source)
    # No file bounds its cells in density or temperature, nor do the source's bounds hold for bins or a second variable.
    return with_choice_of_bounds(context, source) if uses_source_alone and target in ("depth", "pressure") else source


def _with_water(
    context: DetectionContext, plan: RegridPlan, target: str, water: list[DetectedInput], land: Land
) -> RegridPlan:
    if target == "density":
        return replace(plan, seawater=seawater_from(context, plan.source, *water))
    if water:
        return replace(plan, land_indicators=tuple(water), land=land.of(water[0]).conditions)
    return plan


def _levels_and_latitude(context: DetectionContext, target: str) -> tuple[_Levels, DetectedInput | None, list[str]]:
    """Return the vertical variables, the latitude if they need one and it is known, and any warning."""
    source, other = _find_vertical_variables(context, "pressure" if target == "pressure" else "depth")
    _require_data_on(context, source)
    levels = _Levels(source) if other is None else _rank_levels(context, source, other)
    source, other, fallback = levels
    if source.role == target and fallback is Fallback.NEVER:
        return levels, None, []
    latitude = optional_latitude(context, source)
    if latitude or not (fallback is Fallback.WHERE_UNMEASURED and other and other.role == target):
        return levels, latitude, []
    # Without a latitude the measured levels cannot be converted, but the nominal ones need no conversion.
    notice = f"`{other.name}` may be only nominal. With `latitude=`, the measured `{source.name}` is used."
    nominal, _ = _find_vertical_variables(context, target)
    return _Levels(nominal), None, [notice] if Trait.NOMINAL in other.traits else []


def _require_data_on(context: DetectionContext, source: DetectedInput) -> None:
    """Raise if the group only inherits the levels, and has nothing on them."""
    own = context.group.own
    if not set(source.variables) & set(own) and not any(set(source.dims) & set(v.dims) for v in own.values()):
        raise NotFoundError(f"No variable lies on the levels of `{source.name}`.")


def _with_usable_fallback(
    levels: _Levels, latitude: DetectedInput | None, bins: DetectedInput | None, casts: Casts
) -> _Levels:
    """Drop the second vertical variable unless it can be converted, and varies along the casts."""
    if levels.fallback is Fallback.NEVER or latitude is None or bins is not None:
        return _Levels(levels.source)
    return levels if levels.other and casts.dim in levels.other.sizes else _Levels(levels.source)


def _spanning(source: DetectedInput, *others: DetectedInput | None) -> DetectedInput:
    """Return the source with the dimensions of the other inputs too."""
    return replace(source, sizes={dim: n for part in present(source, *others) for dim, n in part.sizes.items()})


def _consumed_variables(levels: tuple[DetectedInput, ...], target: str) -> set[Name]:
    """Return the vertical variables that the new levels replace. A pressure on depth levels is regridded instead."""
    replaced_role = "pressure" if target == "pressure" else "depth"
    return {key for part in levels if part.role == replaced_role or part.is_parametric for key in part.variables}


def _sample_times(context: DetectionContext, source: DetectedInput) -> Expression | None:
    time = context.time_variable_on(source.dims) if len(source.dims) == 1 else None
    if time is None:
        return None
    return Stored(time.key) if time.is_numeric else derived("seconds", Labels(time.key))


def _find_vertical_variables(context: DetectionContext, kind: str) -> tuple[DetectedInput, DetectedInput | None]:
    """Return the dataset's own "depth" or "pressure", and the other of the two if it may have to stand in.

    If the dataset lacks the wanted kind, the other comes first.
    """
    options = context.options
    if options.terms or any(option is not None for option in (options.pressure, options.depth, options.thickness)):
        return find_either(context, screen=True), None
    find_wanted, find_other = (find_depth, find_pressure) if kind == "depth" else (find_pressure, find_depth)
    try:
        source = find_wanted(context, screen=True, ours_first=True)
    except NotFoundError:
        return find_either(context, screen=True), None
    except GravDepthError as error:
        with suppress(GravDepthError):
            return find_other(context, screen=True), None
        raise error from None
    if source.traits & (Trait.EARLIER_RESULT | Trait.FORMULA):
        return source, None
    if options.units or options.positive:  # These are about the source, and not about the other.
        context = context.without_source_options()
    with suppress(GravDepthError):
        other = find_other(context, screen=True)
        if Trait.EARLIER_RESULT not in other.traits:
            return source, other
    return source, None


def _rank_levels(context: DetectionContext, first: DetectedInput, second: DetectedInput) -> _Levels:
    """Put what was measured before what is nominal, and say when the second stands in for the first."""
    if set(first.dims) < set(second.dims):
        return _rank_coarse_and_fine(context, first, second) or _Levels(first)
    if set(second.dims) < set(first.dims):
        return _rank_coarse_and_fine(context, second, first) or _Levels(first)
    if Trait.NOMINAL in first.traits:
        first, second = second, first
    elif Trait.AXIS in first.traits:
        return _Levels(first)
    return _pair_per_cast(context, first, second)


def _rank_coarse_and_fine(context: DetectionContext, coarse: DetectedInput, fine: DetectedInput) -> _Levels | None:
    """Prefer the variable with more dimensions, such as a mooring's PRES(TIME, DEPTH) to its DEPTH.

    Return None if the coarse one is a true axis, as that of a model or of a gridded product is.
    """
    varies_horizontally = any(size > 1 and context.is_horizontal(dim) for dim, size in fine.sizes.items())
    is_moored = any(map(context.is_time_axis, fine.dims)) and not varies_horizontally
    if Trait.AXIS in coarse.traits and not (is_moored or Trait.NOMINAL in coarse.traits):
        return None
    return _Levels(fine, coarse, Fallback.WHERE_UNMEASURED) if len(coarse.dims) == 1 else _Levels(fine)


def _pair_per_cast(context: DetectionContext, first: DetectedInput, second: DetectedInput) -> _Levels:
    """Put two vertical variables on the same samples, so that each cast can use the one that it has."""
    # Where each variable has a sample dimension of its own, the longer holds the casts that lack the other.
    if sum(second.sizes.values()) > sum(first.sizes.values()):
        steps = alignment_steps(context, first.sizes, second, within=True)
        if steps:
            return _Levels(first.reindexed(steps), second, Fallback.PER_CAST)
    steps = alignment_steps(context, second.sizes, first, within=True)
    if steps is None or any(step.how == "spread" for step in steps):  # One value for a whole cast gives no levels.
        return _Levels(first)
    return _Levels(first, second.reindexed(steps), Fallback.PER_CAST)


def _bins_and_casts(context: DetectionContext, source: DetectedInput) -> tuple[DetectedInput | None, Casts]:
    """Return the casts. Where the source is a profiler's own time series, they run along its bins."""
    options, bins = context.options, given_bins(context)
    if bins is None:
        try:
            return None, find_casts(context, source)
        except GravDepthError:
            bins = known_bins(context)
            if bins is None or options.casts or options.dim not in (None, *bins.dims):
                raise
    bin_dims = [dim for dim in bins.dims if dim not in source.sizes]
    if not bin_dims:
        raise GravDepthError(
            f"`{bins.name}` has no dimension of its own for the bins. Choose another with `distance=`."
        )
    return bins, Casts(options.dim if options.dim in bin_dims else bin_dims[-1])


def _find_water(context: DetectionContext, source: DetectedInput, required: bool) -> list[DetectedInput]:
    """Return the salinity and the temperature, or unless `required`, those of them that can be read."""
    if required:
        return list(find_water(context, source))
    water = []
    with suppress(GravDepthError):
        water.append(_any_candidate(context, roles.SALINITY, source))
    with suppress(GravDepthError):  # Only its zeros matter, so it needs no units.
        water.append(_any_candidate(context.with_options(temperature_units="degC"), roles.TEMPERATURE, source))
    return water


def _any_candidate(context: DetectionContext, role: roles.Role, source: DetectedInput) -> DetectedInput:
    """Return the salinity or the temperature, and of several equal candidates the first.

    Any of them shows where the land is, so a measured salinity and one from an atlas need not agree.
    """
    detected = find_water_property(context, role, source)
    if detected.tied_candidates is None:
        return detected
    return find_water_property(context.with_options(**{role.name: detected.tied_candidates.names[0]}), role, source)
