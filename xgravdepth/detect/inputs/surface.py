"""Turns levels that count from a fixed datum into depths below the sea surface."""

from dataclasses import replace

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.candidates import find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import derived
from xgravdepth.detect.inputs.vertical import foreign_origin
from xgravdepth.detect.reading import read, read_option

_MAX_WATER_LEVEL = 5e3  # In metres. No water level comes near this, so a larger one is a fill value.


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
        The depth below the surface. If it may count from something else, a notice or an assumption says so.
    """
    if context.options.surface_height is not None:
        return _add_water_level(source, read_option(context, "surface_height", units.LENGTH, source))
    if origin := foreign_origin(variable):
        return source.with_notices(
            f"`{variable.name}` counts from {origin}, and is taken from the sea surface as you chose it. "
            "Give the height of the surface above that with `surface_height=`."
        )
    # Heights that change in time follow the surface, so they count from something else. D-Flow FM's
    # `zcoordinate_c` is a height above the datum, and its `waterlevel` is that of the surface.
    is_moving_height = source.positive == "up" and _levels_vary_in_time(context, variable)
    if is_moving_height and Trait.EARLIER_RESULT not in source.traits:
        water_level = _find_water_level(context, source)
        if water_level is not None:
            return _add_water_level(source, water_level)
    if is_moving_height or Trait.FROM_GEOID in source.traits:
        return source.with_assumptions(
            f"`{variable.name}` counts from the sea surface, as `surface_height=` gives no other"
        )
    return source


def _levels_vary_in_time(context: DetectionContext, variable: VariableMetadata) -> bool:
    """Whether the variable has both a time dimension and a vertical one."""
    time_dims = [dim for dim in variable.dims if context.is_time_axis(dim)]
    return bool(time_dims) and any(context.is_vertical(dim) for dim in variable.dims if dim not in time_dims)


def _find_water_level(context: DetectionContext, source: DetectedInput) -> DetectedInput | None:
    """The file's best sea surface height that varies in time and fits the source, on the source's samples."""
    candidates, _ = find_candidates(context, roles.SURFACE)
    for candidate in sorted(candidates, key=lambda c: (bool(c.demotion), -c.standard_name, -c.known.naming)):
        variable = candidate.variable
        stated = candidate.units or "m"  # MPAS writes no units.
        scale = units.LENGTH.scale(stated)
        steps = alignment_steps(context, variable.sizes, source, within=True)
        has_time = any(map(context.is_time_axis, variable.dims))
        has_levels = any(map(context.is_vertical, variable.dims))
        if scale and has_time and not has_levels and steps is not None:
            return read(context, "surface_height", variable, scale, stated).reindexed(steps)
    return None


def _add_water_level(source: DetectedInput, water_level: DetectedInput) -> DetectedInput:
    """Add the height of the surface above a datum to a depth below that datum, and to its cell edges."""
    height = derived("within", water_level.values, low=-_MAX_WATER_LEVEL, high=_MAX_WATER_LEVEL)
    source = source.with_assumptions(
        f"`{source.name}` counts from a datum, above which the surface is at `{water_level.name}`",
        surface_height=water_level.name,
        surface_height_units=water_level.units,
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
