"""The steps of detection that every kind of plan goes through."""

from contextlib import suppress
from dataclasses import replace
from typing import TypedDict

from xgravdepth.detect import roles
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.candidates import find_candidates
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Stored, masked
from xgravdepth.detect.inputs.land import Land
from xgravdepth.detect.inputs.position import find_latitude, find_longitude
from xgravdepth.detect.inputs.sources import find_cell_geometry, find_depth, find_pressure
from xgravdepth.detect.plans.base import CellDepths, CrossChecks, Seawater, SharedGridVariable
from xgravdepth.detect.staggering import step_between
from xgravdepth.errors import GravDepthError, format_names

# The long names of axes that only label a model's layers, such as MOM6's "Layer pseudo-depth, -z*".
_ONLY_A_LABEL = r"pseudo ?depth|z rho"


class CommonFields(TypedDict):
    """The fields of `Plan`, as keywords for any of its subclasses."""

    source: DetectedInput
    latitude: DetectedInput | None
    conventions: tuple[str, ...]
    grids: tuple[str, ...]
    cross_checks: CrossChecks
    notices: tuple[str, ...]


def common_fields(
    context: DetectionContext, source: DetectedInput, latitude: DetectedInput | None, notices: tuple[str, ...] = ()
) -> CommonFields:
    """Return the fields that every plan has, with all that the checks compare this source and latitude with.

    Raises
    ------
    GravDepthError
        If a grid file puts the source or the latitude on points that the data do not have.
    """
    require_points_of_data(context, source)
    if latitude:
        require_points_of_data(context, latitude)
    cell_depths = tuple(
        CellDepths(levels, Land(context.with_options(mask=None), source).of(levels).conditions)
        for levels in find_cell_geometry(context, source)
    )
    if not cell_depths and _only_labels_layers(context, source):
        choice = Choice(
            Subject.FORMULA,
            Evidence.ASSUMED,
            f"`{source.name}` is the depth of the layers",
            "though by its long name it only labels the layers",
            remedy=f'Give their `thickness=`, from a `grid=` if need be, or confirm it with `depth="{source.name}"`.',
        )
        source = source.with_choice(choice, record=False)
    cross_checks = CrossChecks(
        _counterpart(context, source),
        cell_depths,
        _shared_grid_variables(context),
    )
    conventions = tuple(convention.name for convention in context.vocabulary.matched)
    return CommonFields(
        source=source,
        latitude=latitude,
        conventions=conventions,
        grids=context.grids,
        cross_checks=cross_checks,
        notices=notices,
    )


def optional_latitude(context: DetectionContext, source: DetectedInput) -> DetectedInput | None:
    """Return the latitude, or None if the dataset does not settle one. A fault in the user's own is still an error."""
    try:
        return find_latitude(context, source)
    except GravDepthError:
        if context.options.latitude is not None:
            raise
        return None


def seawater_from(
    context: DetectionContext, source: DetectedInput, salinity: DetectedInput, temperature: DetectedInput
) -> Seawater:
    """Return the water with its longitude, and with land masked in the temperature."""
    land = Land(context, source, (salinity, temperature))
    on_all_samples = replace(temperature, sizes={**source.sizes, **salinity.sizes, **temperature.sizes})
    temperature = temperature.with_notices(*land.unused_mask_notices([on_all_samples]))
    names, masks = land.of(on_all_samples)
    temperature = temperature.with_assumptions(
        *(f"`{name}` says where the land is" for name in names), mask=" ".join(names)
    )
    temperature = replace(temperature, values=masked(temperature.values, masks)).with_trait(Trait.LAND_MASKED, names)
    return Seawater(salinity, temperature, find_longitude(context, source), masks)


def require_points_of_data(context: DetectionContext, detected: DetectedInput) -> None:
    """Raise if a grid file is whole where the data are cut to a section, and would put them at all its points."""
    if not context.grids:
        return
    group = context.group
    of_data = {dim for variable in group.own.values() for dim in variable.dims}
    of_grid = {dim for variable in group.external_variables.values() for dim in variable.dims}
    extra = [
        dim
        for dim in detected.dims
        if dim in of_grid - of_data
        and context.is_horizontal(dim)
        and not any(step_between(context, dim, staggered) for staggered in of_data)
    ]
    if extra:
        raise GravDepthError(
            f"The grid does not fit: it puts `{detected.name}` on {format_names(extra)}, which the data do not "
            "have. Give "
            "`grid=` the grid of these data, cut as they are."
        )


def _only_labels_layers(context: DetectionContext, source: DetectedInput) -> bool:
    if Trait.USER_CHOSEN in source.traits:
        return False
    return any(roles.has_word(_ONLY_A_LABEL, context.group.metadata[key].long_name) for key in source.variables)


def _counterpart(context: DetectionContext, source: DetectedInput) -> DetectedInput | None:
    """Return the producer's depth for a pressure, or pressure for a depth, if it describes the same samples."""
    if source.role == "height":
        return None
    find = find_depth if source.role == "pressure" else find_pressure
    with suppress(GravDepthError):
        other = find(context.without_source_options())
        if Trait.EARLIER_RESULT in other.traits:
            return None
        steps = alignment_steps(context, other.sizes, source)
        if steps is not None and _describes_same_samples(source, other.reindexed(steps)):
            return other.reindexed(steps)
    return None


def _describes_same_samples(source: DetectedInput, other: DetectedInput) -> bool:
    """Levels that share no dimension, such as an ADCP's bins and its own pressure, are different things."""
    ours, theirs = set(source.dims), set(other.dims)
    return theirs <= ours or (source.role == "depth" and bool(ours) and ours <= theirs)


def _shared_grid_variables(context: DetectionContext) -> tuple[SharedGridVariable, ...]:
    """Return the latitudes, and the times in equal units, that both the data and a grid file have."""
    group, in_grid = context.group, context.shared_grid_variables
    if not in_grid:
        return ()
    latitudes, _ = find_candidates(context, roles.LATITUDE, map(group.metadata_of, in_grid))
    keys = [candidate.variable.key for candidate in latitudes]
    for key, grid_key in in_grid.items():
        variable = group.metadata[key]
        if variable.is_numeric and " since " in variable.units and variable.units == group.metadata_of(grid_key).units:
            keys.append(key)
    return tuple(SharedGridVariable(str(key), Stored(key), Stored(in_grid[key])) for key in keys)
