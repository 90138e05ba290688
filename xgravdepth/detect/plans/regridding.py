"""The findings of a regridding: which levels the samples have, cast by cast, and what goes onto the new ones."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from xgravdepth.detect import roles
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Findings, Service, Trait
from xgravdepth.detect.expressions import Casts, Labels, Stored, derived
from xgravdepth.detect.inputs.bins import given_bins, known_bins
from xgravdepth.detect.inputs.casts import find_casts
from xgravdepth.detect.inputs.land import Land
from xgravdepth.detect.inputs.parametric import between_interfaces
from xgravdepth.detect.inputs.position import find_latitude
from xgravdepth.detect.inputs.sources import find_depth, find_either, find_pressure
from xgravdepth.detect.inputs.water import find_part, find_water, with_water
from xgravdepth.detect.plans.regrid_variables import find_variables_to_regrid
from xgravdepth.detect.plans.requests import findings_of, latitude_if_any, placed
from xgravdepth.errors import GravDepthError, NotFoundError
from xgravdepth.options import Regrid


def for_regridding(context: DetectionContext, target: str, options: Regrid) -> Findings:
    """`target` is "depth", "pressure" or "density"."""
    source, other = _sources(context, "pressure" if target == "pressure" else "depth")
    group, notices = context.group, []
    if not set(source.variables) & set(group.own) and not any(
        set(source.dims) & set(v.dims) for v in group.own.values()
    ):
        raise NotFoundError(f"No variable lies on the levels of `{source.name}`.")
    latitude = None
    serves: Service = ""
    if other is not None:
        source, other, serves = _together(context, source, other)
    if source.role != target or (serves and other):
        latitude = latitude_if_any(context, source)
    if latitude is None and serves == "as nominal" and other and other.role == target:
        notices += [f"`{other.name}` may be only nominal. With `latitude=`, the measured `{source.name}` is used."] * (
            Trait.NOMINAL in other.traits
        )
        source, other = _sources(context, target)[0], None
    bins, casts = _bins_and_casts(context, source)
    if latitude is None and (source.role != target or (bins and source.role == "pressure")):
        latitude = find_latitude(context, source)
    serves = serves if latitude and other and casts.dim in other.sizes and not bins else ""
    if options.method.lower() == "conservative" and Trait.FORMULA in source.traits:
        source = between_interfaces(context, source)

    parts = [part for part in (source, bins, latitude if source.role != target or serves else None) if part]
    levels = replace(source, sizes={dim: size for part in parts for dim, size in part.sizes.items()})
    spent = {
        key
        for part in (source, other if serves else None)
        if part and _is_spent(part, target)
        for key in part.variables
    }
    water = _water(
        context, replace(source, sizes={**source.sizes, **(bins.sizes if bins else {})}), target == "density"
    )
    land = Land(context, source, water)
    cargo, left_out = find_variables_to_regrid(
        context, levels, casts, land, spent if not bins else set(bins.variables), options
    )
    found = placed(
        context, findings_of(context, source, (*left_out, *notices), bins=bins, casts=casts, cargo=cargo), latitude
    )
    found = replace(found, other=other, other_serves=serves) if serves else found
    if target == "density":
        found = with_water(context, found, *water)
    elif water:
        found = replace(found, water=tuple(water), land=land.of(water[0])[1])
    if len(source.dims) == 1 and not bins and (clock := context.time_variable_on(source.dims)):
        found = replace(found, clock=Stored(clock.key) if clock.is_numeric else derived("seconds", Labels(clock.key)))
    return found


def _is_spent(levels: DetectedInput, target: str) -> bool:
    return levels.role == ("depth" if target == "density" else target) or "formula" in levels.settings


def _sources(context: DetectionContext, kind: str) -> tuple[DetectedInput, DetectedInput | None]:
    """The dataset's own levels of the wanted kind, and those of the other kind if they may have to serve."""
    options = context.options
    if options.pressure is not None or options.depth is not None or options.thickness is not None or options.terms:
        return find_either(context, screen=True), None
    direct, other = (find_depth, find_pressure) if kind == "depth" else (find_pressure, find_depth)
    try:
        source = direct(context, screen=True, ours_first=True)
    except NotFoundError:
        return find_either(context, screen=True), None
    except GravDepthError as error:
        try:
            return other(context, screen=True), None
        except GravDepthError:
            raise error from None
    if not source.traits & (Trait.EARLIER_RESULT | Trait.FORMULA):
        with suppress(GravDepthError):
            rival = other(
                context.without_source_options() if options.units or options.positive else context, screen=True
            )
            return source, None if Trait.EARLIER_RESULT in rival.traits else rival
    return source, None


def _together(
    context: DetectionContext, first: DetectedInput, second: DetectedInput
) -> tuple[DetectedInput, DetectedInput | None, Service]:
    """What was measured comes before what is nominal, and each serves where the other has nothing."""
    for coarse, fine in ((first, second), (second, first)):
        if set(coarse.dims) < set(fine.dims):
            is_moored = any(map(context.is_time_axis, fine.dims)) and not any(
                n > 1 and context.is_horizontal(d) for d, n in fine.sizes.items()
            )
            if Trait.AXIS in coarse.traits and not (is_moored or Trait.NOMINAL in coarse.traits):
                return first, None, ""
            return fine, coarse, "as nominal" if len(coarse.dims) == 1 else ""
    if Trait.AXIS in first.traits and Trait.NOMINAL not in first.traits:
        return first, None, ""
    first, second = (second, first) if Trait.NOMINAL in first.traits and second.dims else (first, second)
    # Where each variable has a sample dimension of its own, the longer holds the casts that lack the other.
    if sum(second.sizes.values()) > sum(first.sizes.values()) and (
        steps := alignment_steps(context, first.sizes, second, within=True)
    ):
        return first.reindexed(steps), second, "by cast"
    steps = alignment_steps(context, second.sizes, first, within=True)
    if steps is None or any(step.how == "spread" for step in steps):
        return first, None, ""
    return first, second.reindexed(steps), "by cast"


def _bins_and_casts(context: DetectionContext, source: DetectedInput) -> tuple[DetectedInput | None, Casts]:
    bins = given_bins(context)
    if bins is None:
        try:
            return None, find_casts(context, source)
        except GravDepthError:
            if (
                (bins := known_bins(context)) is None
                or context.options.casts
                or context.options.dim not in (None, *bins.dims)
            ):
                raise
    own = [dim for dim in bins.dims if dim not in source.sizes]
    if not own:
        raise GravDepthError(
            f"`{bins.name}` has no dimension of its own for the bins. Choose another with `distance=`."
        )
    return bins, Casts(context.options.dim if context.options.dim in own else own[-1])


def _water(context: DetectionContext, source: DetectedInput, required: bool) -> list[DetectedInput]:
    """Salinity and temperature, or those of them that can be read: their zeros may be land."""
    if required:
        return list(find_water(context, source))
    water = []
    for find in (
        partial(find_part, context, roles.SALINITY),
        partial(find_part, context.with_options(temperature_units="degC"), roles.TEMPERATURE),
    ):
        with suppress(GravDepthError):
            water.append(find(source))
    return water
