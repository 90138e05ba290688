"""Finds the bins of a profiler such as an ADCP: how far each lies from the sensor, and in which direction."""

from dataclasses import replace

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Derived
from xgravdepth.detect.inputs.vertical import DEPTH_SIGNS, Origin, foreign_origin
from xgravdepth.detect.reading import read
from xgravdepth.errors import GravDepthError, look_up


def given_bins(context: DetectionContext) -> DetectedInput | None:
    """The bins that the user asks for with `distance` or `looking`, in metres below the sensor, or else None.

    Raises
    ------
    GravDepthError
        If the distances or their direction are neither given nor in the file.
    """
    if context.options.distance is not None:
        return _read_bins(context, context.resolve("distance"))
    if context.options.looking is None:
        return None
    candidates = _distance_candidates(context)
    if not candidates:
        raise GravDepthError("`looking=` needs the bins. Name their distances from the sensor with `distance=`.")
    return _read_bins(context, candidates[0])


def known_bins(context: DetectionContext) -> DetectedInput | None:
    """The bins whose distances and direction the file itself states, in metres below the sensor, or else None."""
    for variable in _distance_candidates(context):
        if _stated_direction(context, variable):
            return replace(_read_bins(context, variable), reason="the file says which way it counts from the sensor")
    return None


def _distance_candidates(context: DetectionContext) -> list[VariableMetadata]:
    """The variables that hold distances from a sensor. The one whose dimension has the most data comes first."""
    candidates = [variable for variable in context.group.metadata.values() if _is_distance(context, variable)]
    return sorted(candidates, key=lambda variable: -len(context.data_on(variable.dims)))


def _is_distance(context: DetectionContext, variable: VariableMetadata) -> bool:
    """Whether it has a known name, such as EPIC's `bindist`, or is an axis such as "Height above transducer"."""
    if variable.ndim != 1 or not variable.is_numeric or not units.LENGTH.scale(variable.units):
        return False
    if context.vocabulary.lookup("distance", variable).naming:
        return True
    return variable.is_axis and foreign_origin(variable) is Origin.SENSOR


def _stated_direction(context: DetectionContext, variable: VariableMetadata) -> str:
    """The direction in which the file or its convention says that the distances grow: "up", "down" or ""."""
    entry = context.vocabulary.lookup("distance", variable).entry
    if positive := variable.positive or entry.positive:
        return positive
    # EPIC and dolfyn state it in the global attribute `orientation`.
    orientation = context.group.global_text(entry.looking).lower() if entry.looking else ""
    return orientation if orientation in DEPTH_SIGNS else ""


def _read_bins(context: DetectionContext, variable: VariableMetadata) -> DetectedInput:
    """Read distances from the sensor as metres below it."""
    given = context.options.looking
    stated = _stated_direction(context, variable)
    if given is None and not stated:
        raise GravDepthError(
            f'Say which way `{variable.name}` counts from the sensor, with `looking="up"` or `looking="down"`.'
        )
    looking = stated if given is None else given
    sign = look_up(DEPTH_SIGNS, looking, "looking")
    remedy = "Give `distance=` a variable with units such as 'm'."
    scale = scale_for(units.LENGTH, variable.name, variable.units, remedy)
    bins = read(context, "distance", variable, Scale(sign * scale.factor))
    if given is not None:
        # The distances may have a sign already: IMOS's HEIGHT_ABOVE_SENSOR is negative for a sensor that looks down.
        bin_dim = variable.dims[-1] if variable.ndim else None
        bins = replace(bins, values=Derived("one_way", (bins.values,), {"way": sign}, along=bin_dim))
    return bins.with_assumptions(
        f"the bins lie `{variable.name}` from the sensor, whose tilt is ignored", looking=looking.lower()
    )
