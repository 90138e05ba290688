"""The plans of a conversion between pressure and depth, and of a comparison of the two."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from xgravdepth.cf import units
from xgravdepth.detect.alignment import aligned
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Casts, masked
from xgravdepth.detect.inputs.bins import given_bins
from xgravdepth.detect.inputs.casts import find_casts
from xgravdepth.detect.inputs.parametric import has_parametric_levels, is_parametric
from xgravdepth.detect.inputs.position import find_latitude
from xgravdepth.detect.inputs.sources import find_depth, find_either, find_pressure
from xgravdepth.detect.inputs.thickness import thickness_candidates
from xgravdepth.detect.inputs.water import find_water
from xgravdepth.detect.plans.base import Plan, Seawater, present
from xgravdepth.detect.plans.common import common_fields, optional_latitude, require_points_of_data, seawater_from
from xgravdepth.detect.reading import read_option
from xgravdepth.errors import GravDepthError, NotFoundError
from xgravdepth.options import is_nonzero


@dataclass(frozen=True, eq=False, kw_only=True)
class ConversionPlan(Plan):
    """The inputs of a conversion between pressure and depth.

    Attributes
    ----------
    geopotentials
        The dynamic height, surface geopotential and surface height that the user gave.
    bins
        How far each bin of a profiler lies below the source.
    seawater, casts
        The water and its columns, for the stratified method.
    """

    geopotentials: tuple[DetectedInput, ...] = ()
    bins: DetectedInput | None = None
    seawater: Seawater | None = None
    casts: Casts | None = None

    @property
    def inputs(self) -> tuple[DetectedInput, ...]:
        water = self.seawater.inputs if self.seawater else ()
        return present(self.source, self.bins, self.latitude, *self.geopotentials, *water)

    @property
    def is_from_geoid(self) -> bool:
        """Whether the position of the sea surface is given, so that the result counts from the geoid."""
        return any(term.role != "dynamic_height" for term in self.geopotentials)


class ComparisonPlan(NamedTuple):
    """The inputs of `check`: the conversion of the dataset's pressure, and its own depth on the same samples."""

    conversion: ConversionPlan
    depth: DetectedInput


def source_for(context: DetectionContext, target: str, screen: bool = False) -> DetectedInput:
    """Return what a conversion to "depth", "height" or "pressure" starts from. `screen` masks its bad samples."""
    if target != "pressure":
        return _source_of_depth(context, screen)
    try:
        return find_depth(context, screen=screen)
    except NotFoundError as error:
        raise _with_advice(error, context, find_pressure, "add_depth") from None


def _source_of_depth(context: DetectionContext, screen: bool) -> DetectedInput:
    """Return the pressure, unless the options or a parametric coordinate give a depth without it."""
    options = context.options
    named = context.group.metadata.get(options.pressure) if isinstance(options.pressure, str) else None
    if named and is_parametric(context, named):
        return find_depth(context.with_options(depth=options.pressure, pressure=None))
    if any(option is not None for option in (options.distance, options.depth, options.thickness)):
        return find_either(context, screen=screen)
    # On a terrain-following model, depth comes from the coordinate, even if the output has a pressure too.
    if options.pressure is None and has_parametric_levels(context):
        return _depth_of_model(context, screen)
    try:
        return find_pressure(context, screen=screen)
    except NotFoundError as error:
        raise _with_advice(error, context, find_depth, "add_pressure") from None


def _depth_of_model(context: DetectionContext, screen: bool) -> DetectedInput:
    """Return a terrain-following model's depth, or else its pressure. Without either, the error is about both."""
    try:
        return find_depth(context)
    except NotFoundError as no_depth:
        try:
            return find_pressure(context, screen=screen)
        except NotFoundError as no_pressure:
            raise NotFoundError(f"{no_depth} {no_pressure}") from None


def _with_advice(
    error: NotFoundError,
    context: DetectionContext,
    find_other: Callable[[DetectionContext], DetectedInput],
    operation: str,
) -> NotFoundError:
    """Point to the opposite operation, if the dataset has what that starts from."""
    try:
        other = find_other(context.without_source_options())
    except GravDepthError:
        if find_other is find_depth and (layers := thickness_candidates(context)):
            return NotFoundError(f'{error} Or sum the layers of the model with `thickness="{layers[0].name}"`.')
        return error
    return NotFoundError(f"{error} The dataset has a {other.role}, `{other.name}`, which `{operation}()` converts.")


def plan_conversion(
    context: DetectionContext, target: str, source: DetectedInput, *, needs_latitude: bool, stratified: bool
) -> ConversionPlan:
    """Detect the other inputs of a conversion.

    Parameters
    ----------
    context
        The group and the options.
    target
        "depth", "height" or "pressure".
    source
        What `source_for` returned.
    needs_latitude
        Whether gravity depends on latitude.
    stratified
        Whether the conversion goes through the dataset's own temperature and salinity.
    """
    bins = given_bins(context)
    require_points_of_data(context, source)
    if source.role == "depth" and target != "pressure":
        return ConversionPlan(**common_fields(context, source, None), bins=bins)
    terms = geopotentials(context, source)
    if not stratified:
        latitude = find_latitude(context, source) if needs_latitude else None
        return ConversionPlan(**common_fields(context, source, latitude), bins=bins, geopotentials=terms)
    casts = find_casts(context, source)
    latitude = find_latitude(context, source) if needs_latitude else optional_latitude(context, source)
    common = common_fields(context, source, latitude)
    water = seawater_from(context, source, *find_water(context, source))
    if casts.other_direction_mask:
        values = masked(water.temperature.values, (casts.other_direction_mask,))
        water = replace(water, temperature=replace(water.temperature, values=values))
    return ConversionPlan(**common, bins=bins, geopotentials=terms, seawater=water, casts=casts)


def geopotentials(context: DetectionContext, source: DetectedInput) -> tuple[DetectedInput, ...]:
    """Return the dynamic height, surface geopotential and surface height among the options, on the source's samples."""
    options = context.options
    given = {"dynamic_height": options.dynamic_height, "surface_geopotential": options.surface_geopotential}
    terms = [read_option(context, name, units.GEOPOTENTIAL, source) for name in given if is_nonzero(given[name])]
    # A depth of the dataset has taken the surface height into account already.
    if options.surface_height is not None and not source.traits & (Trait.FORMULA | Trait.WATER_LEVEL_ADDED):
        terms.append(read_option(context, "surface_height", units.LENGTH, source))
    return tuple(terms)


def plan_comparison(context: DetectionContext, *, needs_latitude: bool, stratified: bool) -> ComparisonPlan:
    """Detect a pressure and a depth to compare. The option `units` is about the first, and `positive` the second."""
    depth = find_depth(context.with_options(units=None, surface_height=None))
    context = context.with_options(positive=None)
    pressure = find_pressure(context, screen=stratified)
    conversion = plan_conversion(context, "depth", pressure, needs_latitude=needs_latitude, stratified=stratified)
    return ComparisonPlan(conversion, aligned(context, depth, pressure))
