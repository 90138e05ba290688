"""Makes a level that counts from a datum count from the sea surface."""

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

_HIGHEST = 5e3  # No water level comes near this, so a larger one is a fill value.


def below_the_surface(context: DetectionContext, source: DetectedInput, header: VariableMetadata) -> DetectedInput:
    moves = source.settings["positive"] == "up" and _moves(context, header)
    if context.options.surface_height is not None:
        return _lowered(source, read_option(context, "surface_height", units.LENGTH, source))
    if origin := foreign_origin(header):
        return source.with_notices(
            f"`{header.name}` counts from {origin}, and is taken from the sea surface as you chose it. "
            "Give the height of the surface above that with `surface_height=`."
        )
    if moves and Trait.EARLIER_RESULT not in source.traits and (level := _water_level(context, source)):
        return _lowered(source, level)
    if moves or Trait.FROM_GEOID in source.traits:
        return source.with_assumptions(
            f"`{header.name}` counts from the sea surface, as `surface_height=` gives no other"
        )
    return source


def _moves(context: DetectionContext, header: VariableMetadata) -> bool:
    """Levels that change in time follow the surface, and so count from something else."""
    times = [dim for dim in header.dims if context.is_time_axis(dim)]
    return bool(times) and any(context.is_vertical(dim) for dim in header.dims if dim not in times)


def _water_level(context: DetectionContext, source: DetectedInput) -> DetectedInput | None:
    found, _ = find_candidates(context, roles.SURFACE)
    for candidate in sorted(found, key=lambda c: (bool(c.demotion), -c.standard_name, -c.known.naming)):
        header, scale = candidate.header, units.LENGTH.scale(candidate.units or "m")
        steps = alignment_steps(context, header.sizes, source, within=True)
        is_timed = any(map(context.is_time_axis, header.dims)) and not any(map(context.is_vertical, header.dims))
        if scale and is_timed and steps is not None:
            return read(context, "surface_height", header, scale, candidate.units or "m").reindexed(steps)
    return None


def _lowered(source: DetectedInput, level: DetectedInput) -> DetectedInput:
    height = derived("within", level.values, low=-_HIGHEST, high=_HIGHEST)
    values, *edges = (derived("sum", values, height) for values in (source.values, *source.edges))
    source = source.with_assumptions(
        f"`{source.name}` counts from a datum, above which the surface is at `{level.name}`",
        surface_height=level.name,
        surface_height_units=level.units,
    )
    sizes = {**source.sizes, **level.sizes}
    traits = source.traits & ~Trait.FROM_GEOID & ~(Trait.AXIS if len(sizes) > len(source.sizes) else Trait.NONE)
    return replace(source, values=values, edges=tuple(edges), sizes=sizes, traits=traits)
