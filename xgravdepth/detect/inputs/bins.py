"""Finds the bins of a profiler: how far each lies from the sensor, and which way."""

from dataclasses import replace

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Derived
from xgravdepth.detect.inputs.vertical import foreign_origin
from xgravdepth.detect.reading import read
from xgravdepth.errors import GravDepthError, look_up

_BELOW = {"down": 1, "up": -1}


def given_bins(context: DetectionContext) -> DetectedInput | None:
    if context.options.distance is not None:
        return _read(context, context.resolve("distance"))
    if context.options.looking is not None:
        if not (known := distances(context)):
            raise GravDepthError("`looking=` needs the bins. Name their distances from the sensor with `distance=`.")
        return _read(context, known[0])
    return None


def known_bins(context: DetectionContext) -> DetectedInput | None:
    """The bins that carry the most data, if the file settles their direction too."""
    header = next((header for header in distances(context) if _looking(context, header)), None)
    reason = "the file says which way it counts from the sensor"
    return replace(_read(context, header), reason=reason) if header else None


def distances(context: DetectionContext) -> list[VariableMetadata]:
    found = [
        header
        for header in context.group.metadata.values()
        if header.ndim == 1 and header.is_numeric and units.LENGTH.scale(header.units)
        if context.vocabulary.lookup("distance", header).naming
        or (header.is_axis and foreign_origin(header) == "the sensor")
    ]
    return sorted(found, key=lambda header: -len(context.data_on(header.dims)))


def _looking(context: DetectionContext, header: VariableMetadata) -> str:
    entry = context.vocabulary.lookup("distance", header).entry
    stated = context.group.global_text(entry.looking).lower() if entry.looking else ""
    return header.positive or entry.positive or (stated if stated in _BELOW else "")


def _read(context: DetectionContext, header: VariableMetadata) -> DetectedInput:
    given, own = context.options.looking, _looking(context, header)
    if given is None and not own:
        raise GravDepthError(
            f'Say which way `{header.name}` counts from the sensor, with `looking="up"` or `looking="down"`.'
        )
    way = look_up(_BELOW, own if given is None else given, "looking")
    scale = scale_for(units.LENGTH, header.name, header.units, "Give `distance=` a variable with units such as 'm'.")
    bins = read(context, "distance", header, Scale(way * scale.factor))
    if given is not None:
        # A producer may already have made the distances negative for a sensor that looks down.
        bins = replace(
            bins, values=Derived("one_way", (bins.values,), {"way": way}, header.dims[-1] if header.ndim else None)
        )
    return bins.with_assumptions(
        f"the bins lie `{header.name}` from the sensor, whose tilt is ignored", looking=(given or own).lower()
    )
