"""Turns levels that count from a fixed datum into depths below the sea surface."""

from dataclasses import replace

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.conventions.vocabulary import NameEvidence
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.candidates import find_candidates
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import ReindexStep, derived
from xgravdepth.detect.inputs.interfaces import top_interface, with_surface_at_top
from xgravdepth.detect.inputs.vertical import foreign_origin
from xgravdepth.detect.reading import read, read_option

_MAX_WATER_LEVEL = 5e3  # In metres. No water level comes near this, so a larger one is a fill value.
_NO_OTHER_SURFACE = "as `surface_height=` gives no other"


def below_the_surface(context: DetectionContext, source: DetectedInput, variable: VariableMetadata) -> DetectedInput:
    """Make a depth count from the sea surface, by adding the water level where that is needed and known.

    Parameters
    ----------
    source
        The depth as `read_depth` returns it.
    variable
        The variable that `source` was read from.

    Returns
    -------
    DetectedInput
        The depth below the surface. If it may count from something else, its choice of datum is an assumed one.
    """
    if context.options.surface_height is not None:
        return _add_water_level(source, read_option(context, "surface_height", units.LENGTH, source), Evidence.GIVEN)
    if origin := foreign_origin(variable):
        remedy = "Give the height of the surface above that with `surface_height=`."
        return _from_the_surface(source, Evidence.ASSUMED, f"as you chose it, though it counts from {origin}", remedy)
    if source.positive == "up" and Trait.EARLIER_RESULT not in source.traits:
        return _height_below_the_surface(context, source, variable)
    if _is_height_read_as_depth(source, variable):
        remedy = (
            'If it is a height above the bed or a datum, pass `positive="up"` and the water level above that as '
            '`surface_height=`. If it is a depth, confirm it with `positive="down"`.'
        )
        value_test = "it does not matter if all levels are at the surface"
        return _from_the_surface(source, Evidence.ASSUMED, "though it is called a height", remedy, value_test)
    return _fixed_levels(source)


def _height_below_the_surface(
    context: DetectionContext, source: DetectedInput, variable: VariableMetadata
) -> DetectedInput:
    """Add the file's water level to heights that move with the surface, and so count from something else.

    D-Flow FM's `zcoordinate_c` is a height above the datum, and its `waterlevel` is that of the surface. Such heights
    vary along time and the layers. Once one time or layer is selected, they still vary wherever the water level does.
    """
    top = top_interface(context, source, variable)
    if top and not _find_water_level(context, source, variable):
        return with_surface_at_top(_add_water_level(source, top, Evidence.STATED), top)
    if _has_time(context, variable) and _has_layers(context, variable):
        return _moving_height_below_the_surface(context, source, variable)
    return _selected_height_below_the_surface(context, source, variable)


def _selected_height_below_the_surface(
    context: DetectionContext, source: DetectedInput, variable: VariableMetadata
) -> DetectedInput:
    """Tell fixed levels from what a selection leaves of moving heights, and add the water level to the latter."""
    water_level = None if variable.is_axis else _find_water_level(context, source, variable, on_its_dims=True)
    if water_level is None:
        return _fixed_levels(source)
    if _is_named_by_producer(context, variable) and water_level.dims:
        return _add_water_level(source, water_level, Evidence.STATED)
    if _has_layers(context, variable) or variable.ndim > 1:
        return _add_water_level(source, water_level, Evidence.ASSUMED)
    # One series of heights is as likely to be an instrument's, made from its pressure.
    remedy = f'If it counts from a datum, pass `surface_height="{water_level.name}"`, and if not, `surface_height=0`.'
    return _from_the_surface(source, Evidence.ASSUMED, "though the dataset has a water level", remedy)


def _moving_height_below_the_surface(
    context: DetectionContext, source: DetectedInput, variable: VariableMetadata
) -> DetectedInput:
    """Add the water level to heights that vary along time and the layers, or say that the file has none."""
    if water_level := _find_water_level(context, source, variable):
        return _add_water_level(source, water_level, Evidence.STATED)
    # MPAS's `ssh` under an ice shelf is left out on purpose, and an ADCP's bins may well count from the surface.
    is_left_out = any(context.vocabulary.lookup("surface", each).entry.never for each in context.data_on(()))
    if is_left_out or not _is_named_by_producer(context, variable):
        return _from_the_surface(source, Evidence.STATED, _NO_OTHER_SURFACE, record=True)
    remedy = "Its heights are above the model's datum. Give the water level, or 0, with `surface_height=`."
    value_test = "it does not matter if the top level is at the datum"
    return _from_the_surface(source, Evidence.ASSUMED, _NO_OTHER_SURFACE, remedy, value_test)


def _is_named_by_producer(context: DetectionContext, variable: VariableMetadata) -> bool:
    return context.vocabulary.lookup("depth", variable).naming >= NameEvidence.PRODUCERS


def _is_height_read_as_depth(source: DetectedInput, variable: VariableMetadata) -> bool:
    """Whether its direction is only assumed and it is called a height, like a lake model's "layer heights"."""
    is_assumed = any(
        choice.subject is Subject.DIRECTION and choice.evidence is Evidence.ASSUMED for choice in source.choices
    )
    is_called_height = roles.has_word("heights?|altitudes?|elevations?", variable.description)
    return is_assumed and is_called_height and not roles.is_called_depth(variable)


def _fixed_levels(source: DetectedInput) -> DetectedInput:
    """Record that levels which do not move with the surface count from it."""
    if Trait.FROM_GEOID in source.traits:
        return _from_the_surface(source, Evidence.STATED, _NO_OTHER_SURFACE, record=True)
    return _from_the_surface(source, Evidence.STATED, "as levels do that name no other datum")


def _from_the_surface(
    source: DetectedInput,
    evidence: Evidence,
    reason: str,
    remedy: str = "",
    value_test: str = "",
    *,
    record: bool = False,
) -> DetectedInput:
    """Attach the choice that the levels count from the sea surface. An assumed one is always recorded."""
    statement = f"`{source.name}` counts from the sea surface"
    # The values can show no more than that it is harmless, so lazy data are warned of too.
    choice = Choice(Subject.DATUM, evidence, statement, reason, remedy, value_test, warns_if_lazy=True)
    return source.with_choice(choice, record=record or evidence is Evidence.ASSUMED)


def _has_time(context: DetectionContext, variable: VariableMetadata) -> bool:
    return any(map(context.is_time_axis, variable.dims))


def _has_layers(context: DetectionContext, variable: VariableMetadata) -> bool:
    return any(context.is_vertical(dim) and not context.is_time_axis(dim) for dim in variable.dims)


def _find_water_level(
    context: DetectionContext, source: DetectedInput, levels: VariableMetadata, *, on_its_dims: bool = False
) -> DetectedInput | None:
    """The file's best sea surface height that fits the source, on its samples.

    With `on_its_dims`, it may have no dimension that the levels lack, as `eta` has beside SHOC's fixed `z_centre`.
    """
    candidates, _ = find_candidates(context, roles.SURFACE)
    for candidate in sorted(candidates, key=lambda c: (bool(c.demotion), -c.standard_name, -c.known.naming)):
        variable = candidate.variable
        if not _may_be_the_surface_of(context, variable, levels):
            continue
        if on_its_dims and not set(variable.dims) <= set(levels.dims):
            continue
        stated = candidate.units or "m"  # MPAS writes no units.
        scale = units.LENGTH.scale(stated)
        steps = _steps_onto_levels(context, variable, source)
        if scale and steps is not None:
            return read(context, "surface_height", variable, scale, stated).reindexed(steps)
    return None


def _may_be_the_surface_of(context: DetectionContext, water_level: VariableMetadata, levels: VariableMetadata) -> bool:
    """Whether a water level has no layers, and varies in time if the levels do."""
    if water_level is levels or _has_layers(context, water_level):
        return False
    return _has_time(context, water_level) or not _has_time(context, levels)


def _steps_onto_levels(
    context: DetectionContext, water_level: VariableMetadata, source: DetectedInput
) -> tuple[ReindexStep, ...] | None:
    """Return the steps that put a water level on the source's samples, or None if it is not of their points."""
    steps = alignment_steps(context, water_level.sizes, source, within=True)
    # Concatenating the members of an ensemble gives the data and the water level a dimension that the levels lack.
    if steps is None and context.data_on((*source.dims, *water_level.dims)):
        return ()
    return steps


def _add_water_level(source: DetectedInput, water_level: DetectedInput, evidence: Evidence) -> DetectedInput:
    """Add the height of the surface above a datum to a depth below that datum, and to its cell edges."""
    height = derived("within", water_level.values, low=-_MAX_WATER_LEVEL, high=_MAX_WATER_LEVEL)
    choice = Choice(
        Subject.DATUM,
        evidence,
        f"`{source.name}` counts from a datum",
        f"above which the surface is at `{water_level.name}`",
        f'Confirm it with `surface_height="{water_level.name}"`, or for fixed levels pass `surface_height=0`.',
    )
    source = source.with_choice(choice).with_assumptions(
        surface_height=water_level.name, surface_height_units=water_level.units
    )
    sizes = {**source.sizes, **water_level.sizes}
    traits = source.traits & ~Trait.FROM_GEOID | Trait.WATER_LEVEL_ADDED
    if len(sizes) > len(source.sizes):
        traits &= ~Trait.AXIS
    return replace(
        source,
        values=derived("sum", source.values, height),
        edges=tuple(derived("sum", edge, height) for edge in source.edges),
        sizes=sizes,
        traits=traits,
    )
