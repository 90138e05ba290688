"""The findings of each operation that adds a variable or compares two."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from numbers import Real

from xgravdepth.cf import units
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import aligned, alignment_steps
from xgravdepth.detect.candidates import find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Findings, Trait
from xgravdepth.detect.expressions import Constant, Expression, Stored, masked
from xgravdepth.detect.inputs.bins import given_bins
from xgravdepth.detect.inputs.casts import find_casts
from xgravdepth.detect.inputs.land import Land
from xgravdepth.detect.inputs.parametric import is_parametric
from xgravdepth.detect.inputs.position import find_latitude, find_longitude
from xgravdepth.detect.inputs.sources import find_depth, find_either, find_pressure, true_levels
from xgravdepth.detect.inputs.vertical import read_depth
from xgravdepth.detect.inputs.water import find_water, with_water
from xgravdepth.detect.reading import read_option
from xgravdepth.detect.staggering import step_between
from xgravdepth.errors import GravDepthError, NotFoundError, listed

_SURFACE = DetectedInput("height", "the surface", Constant(0.0))
_ONLY_A_LABEL = r"pseudo ?depth|z rho"


def is_given(geopotential: object) -> bool:
    """Whether it is anything but the conventional zero."""
    return geopotential is not None and not (isinstance(geopotential, Real) and geopotential == 0)


def source_for(context: DetectionContext, target: str, screen: bool = False) -> DetectedInput:
    """What `add_depth`, `add_height` or `add_pressure` starts from."""
    options = context.options
    if target == "pressure":
        return _or_advise(
            lambda: find_depth(context, screen=screen),
            lambda: find_pressure(context.without_source_options()),
            "add_depth",
        )
    named = context.group.metadata.get(options.pressure) if isinstance(options.pressure, str) else None
    if named and is_parametric(context, named):
        return find_depth(context.with_options(depth=options.pressure, pressure=None))
    if options.distance is not None or options.depth is not None or options.thickness is not None:
        return find_either(context, screen=screen)
    if options.pressure is None and any(is_parametric(context, header) for header in context.group.metadata.values()):
        with suppress(NotFoundError):
            return find_depth(context)
    return _or_advise(
        lambda: find_pressure(context, screen=screen),
        lambda: find_depth(context.without_source_options()),
        "add_pressure",
    )


def _or_advise(
    find: Callable[[], DetectedInput], find_other: Callable[[], DetectedInput], operation: str
) -> DetectedInput:
    try:
        return find()
    except NotFoundError as error:
        try:
            other = find_other()
        except GravDepthError:
            raise error from None
        raise NotFoundError(
            f"{error} The dataset has a {other.role}, `{other.name}`, which `{operation}()` converts."
        ) from None


def for_conversion(
    context: DetectionContext, target: str, source: DetectedInput, *, needs_latitude: bool, stratified: bool
) -> Findings:
    found = findings_of(context, source, bins=given_bins(context))
    if source.role == "depth" and target != "pressure":
        return found
    found = replace(found, geopotentials=geopotentials(context, source))
    if not stratified:
        return placed(context, found, find_latitude(context, source) if needs_latitude else None)
    casts = find_casts(context, source)
    found = _with_place_and_water(context, found, needs_latitude)
    if casts.other_direction_mask and found.temperature:
        found = replace(
            found,
            temperature=replace(
                found.temperature, values=masked(found.temperature.values, (casts.other_direction_mask,))
            ),
        )
    return replace(found, casts=casts)


def geopotentials(context: DetectionContext, source: DetectedInput) -> tuple[DetectedInput, ...]:
    """The depth of a dataset counts from the surface already."""
    options = [key for key in ("dynamic_height", "surface_geopotential") if is_given(getattr(context.options, key))]
    found = [read_option(context, key, units.GEOPOTENTIAL, source) for key in options]
    is_from_the_surface = {"surface_height", "formula", "thickness"} & set(source.settings)
    if context.options.surface_height is not None and not is_from_the_surface:
        found.append(read_option(context, "surface_height", units.LENGTH, source))
    return tuple(found)


def for_gravity(context: DetectionContext) -> Findings:
    options, level = context.options, None
    is_named = options.pressure is not None or options.depth is not None
    if options.height is not None:
        if is_named:
            raise GravDepthError("Give one of `height=`, `pressure=` and `depth=`.")
        level = read_depth(context.with_options(positive=options.positive or "up"), context.resolve("height"))
        level = level.with_trait(Trait.MAY_BE_ABOVE_SURFACE | Trait.USER_CHOSEN)
    else:
        try:
            level = find_either(context)
        except NotFoundError:
            if is_named or context.group.parent or not context.group.own:
                raise
    if level is None:
        notice = "Found no pressure, depth or height, so this is gravity at the surface."
        return replace(
            findings_of(context, _SURFACE, latitude=find_latitude(context, _SURFACE), notices=(notice,)), source=None
        )
    names = [context.group.metadata[key].standard_name for key in level.variables]
    level = level.with_trait(
        Trait.MAY_BE_ABOVE_SURFACE, level.settings.get("positive") == "up" and set(names) & set(roles.HEIGHTS)
    )
    return placed(context, findings_of(context, level), find_latitude(context, level))


def for_density(context: DetectionContext) -> Findings:
    source = find_either(context, screen=True)
    if source.role == "pressure" and Trait.USER_CHOSEN not in source.traits:
        # One pressure sensor does not speak for a whole chain of thermometers.
        with suppress(GravDepthError):
            depth = find_depth(context, screen=True)
            levels = [d for d in find_water(context, depth)[1].dims if d in depth.sizes and d not in source.sizes]
            source = depth if any(depth.sizes[dim] > 1 and context.is_vertical(dim) for dim in levels) else source
    return _with_place_and_water(context, findings_of(context, source), source.role == "depth")


def for_check(context: DetectionContext, *, needs_latitude: bool, stratified: bool) -> Findings:
    """The pressure is the source, and the depth is the other."""
    depth = find_depth(context.with_options(units=None, surface_height=None)).with_trait(Trait.MAY_BE_ABOVE_SURFACE)
    context = context.with_options(positive=None)
    pressure = find_pressure(context, screen=stratified)
    found = for_conversion(context, "depth", pressure, needs_latitude=needs_latitude, stratified=stratified)
    return replace(found, other=aligned(context, depth, pressure))


def findings_of(
    context: DetectionContext, source: DetectedInput, notices: tuple[str, ...] = (), **others: object
) -> Findings:
    """With all that the checks hold a source against."""
    _require_the_datas_points(context, source)
    group, levels = context.group, true_levels(context, source)
    headers = [group.metadata[key] for key in source.variables]
    if (
        not levels
        and Trait.USER_CHOSEN not in source.traits
        and any(roles.has_word(_ONLY_A_LABEL, h.long_name) for h in headers)
    ):
        notices += (
            f"`{source.name}` only labels the layers, and need not be their depth. Give their `thickness=`, from a "
            f'`grid=` if need be, or confirm it with `depth="{source.name}"`.',
        )
    latitudes = [
        c.header.key for c in find_candidates(context, roles.LATITUDE, map(group.metadata_of, context.twins))[0]
    ]
    timed = [key for key in context.twins if group.metadata[key].is_numeric and " since " in group.metadata[key].units]
    same = latitudes + [
        key for key in timed if group.metadata[key].units == group.metadata_of(context.twins[key]).units
    ]
    return Findings(
        tuple(convention.name for convention in context.vocabulary.matched),
        context.grids,
        source,
        other=_counterpart(context, source),
        true_levels=tuple((true, _land_of(context, source, true)) for true in levels),
        twins=tuple((str(key), Stored(key), Stored(context.twins[key])) for key in same),
        notices=notices,
        **others,  # type: ignore[arg-type]
    )


def placed(context: DetectionContext, found: Findings, latitude: DetectedInput | None) -> Findings:
    if latitude:
        _require_the_datas_points(context, latitude)
    is_track = latitude and latitude.dims and Trait.ON_GRID not in latitude.traits and not context.options.fill_latitude
    longitude = found.longitude or (find_longitude(context, found.level) if is_track else None)
    is_beside = is_track and longitude and latitude and longitude.sizes == latitude.sizes
    return replace(found, latitude=latitude, fixes=longitude.values if is_beside and longitude else None)


def _require_the_datas_points(context: DetectionContext, finding: DetectedInput) -> None:
    """A grid that is whole where the data have been cut to a section would put them at all its points."""
    own = {dim for variable in context.group.own.values() for dim in variable.dims}
    gridded = (
        {dim for variable in context.group.external_variables.values() for dim in variable.dims}
        if context.grids
        else ()
    )
    beyond = [dim for dim in finding.dims if dim in gridded and dim not in own and context.is_horizontal(dim)]
    if beyond := [dim for dim in beyond if not any(step_between(context, dim, points) for points in own)]:
        raise GravDepthError(
            f"The grid does not fit: it puts `{finding.name}` on {listed(beyond)}, which the data do not have. Give "
            "`grid=` the grid of these data, cut as they are."
        )


def latitude_if_any(context: DetectionContext, source: DetectedInput) -> DetectedInput | None:
    try:
        return find_latitude(context, source)
    except GravDepthError:
        if context.options.latitude is not None:
            raise
        return None


def _with_place_and_water(context: DetectionContext, found: Findings, needs_latitude: bool) -> Findings:
    source = found.level
    latitude = find_latitude(context, source) if needs_latitude else latitude_if_any(context, source)
    return with_water(context, placed(context, found, latitude), *find_water(context, source))


def _land_of(context: DetectionContext, source: DetectedInput, cells: DetectedInput) -> tuple[Expression, ...]:
    return Land(context.with_options(mask=None), source).of(cells)[1]


def _counterpart(context: DetectionContext, source: DetectedInput) -> DetectedInput | None:
    """The producer's depth for a pressure, or pressure for a depth. For our own depth, the pressure behind it."""
    plain = context.without_source_options()
    with suppress(GravDepthError):
        other = (find_depth if source.role == "pressure" else find_pressure)(plain)
        steps = (
            None
            if Trait.EARLIER_RESULT in other.traits or source is _SURFACE
            else alignment_steps(context, other.sizes, source)
        )
        if steps is not None:
            # Levels that do not share a dimension, such as an ADCP's bins and its own pressure, are other things.
            ours, theirs = set(source.dims), set((other := other.reindexed(steps)).dims)
            return other if theirs <= ours or (ours and ours <= theirs and source.role == "depth") else None
    return None
