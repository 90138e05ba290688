"""Tells the pressure or depth of the samples from that of the air, the sea floor or the soil.

The rules of `detect.roles` look at a variable's own name. These look at its dimensions and at the other variables.
"""

import math

from xgravdepth.cf.attributes import has_provenance
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.conventions.vocabulary import NameEvidence
from xgravdepth.detect import roles
from xgravdepth.detect.candidates import Candidate
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.inputs.medium import WEATHER_WORDS, layer_dims_lacked, why_not_in_the_sea
from xgravdepth.detect.inputs.vertical import Origin, foreign_origin, may_be_air
from xgravdepth.detect.roles import has_word


def why_not_a_pressure(context: DetectionContext, candidate: Candidate) -> str:
    """Return why a candidate is not the sea pressure at the samples, or "" if it may be."""
    if candidate.is_named_by_user:
        return ""
    if _is_floor_pressure_below_the_data(context, candidate):
        return roles.FLOOR_PRESSURE.reason
    if not candidate.standard_name and _is_air_pressure(context, candidate):
        return roles.AIR.reason
    return ""


def why_not_a_depth(context: DetectionContext, candidate: Candidate) -> str:
    """Return why a candidate is not the depth of the samples below the sea surface, or "" if it may be."""
    variable = candidate.variable
    if candidate.is_named_by_user or has_provenance(variable):
        return ""
    if variable.ndim and (_is_horizontal_field(context, candidate) or _has_one_value_per_cast(context, candidate)):
        return "it has one value for each place, as the sea floor does"
    if _is_model_constant(context, candidate):
        return "it is a constant of the model"
    return why_not_in_the_sea(context, variable) or _wrong_origin_reason(context, variable)


def _wrong_origin_reason(context: DetectionContext, variable: VariableMetadata) -> str:
    """Return why a distance from something other than the sea surface cannot be used, or "" if it can."""
    origin = foreign_origin(variable)
    if not origin:
        return ""
    if origin is not Origin.LAND_DATUM:
        return f"it counts from {origin}, and not from the sea surface"
    if context.options.surface_height is None:
        return "it counts from a land datum, so it needs the water level above that datum as `surface_height=`"
    return ""


def _is_horizontal_field(context: DetectionContext, candidate: Candidate) -> bool:
    """Whether it varies only over a grid or a mesh, like SCHISM's bathymetry `depth`, which has `axis = Z`."""
    variable = candidate.variable
    dims = list(variable.dims)
    # A wave model's water depth moves with the tide, so time is ignored. That is not done for a marked vertical
    # coordinate, which may be one level of a model's moving cell depths.
    if not (candidate.by_criteria or candidate.known.naming >= NameEvidence.PRODUCERS):
        dims = _spatial_dims(context, variable)
    is_map = len(dims) == 2 or context.vocabulary.is_dimension("mesh", dims[0])
    if not (is_map and all(map(context.is_horizontal, dims))):
        return False
    return variable.size > 1 or not variable.matches_cf_criteria("Z")


def _spatial_dims(context: DetectionContext, variable: VariableMetadata) -> list[Name]:
    """Return the dimensions other than time. A time series at one point is no map, and keeps all its dimensions."""
    dims = [dim for dim in variable.dims if not context.is_time_axis(dim)]
    is_one_point = math.prod(variable.sizes[dim] for dim in dims) == 1
    return list(variable.dims) if is_one_point else dims


def _has_one_value_per_cast(context: DetectionContext, candidate: Candidate) -> bool:
    """Whether an unmarked depth lacks the vertical dimension of its data, as `depth(profile)` does."""
    if candidate.standard_name or candidate.by_criteria:
        return False
    return bool(layer_dims_lacked(context, candidate.variable))


def _is_model_constant(context: DetectionContext, candidate: Candidate) -> bool:
    """Whether it is one number that only CF's criteria mark as vertical, on a dimension that no larger data have."""
    variable = candidate.variable
    if candidate.standard_name or candidate.known.naming or variable.key in context.auxiliary:
        return False
    if not (candidate.by_criteria and variable.ndim == 1 and variable.size == 1):
        return False
    return all(other.size == 1 for other in context.data_on(variable.dims))


def _is_floor_pressure_below_the_data(context: DetectionContext, candidate: Candidate) -> bool:
    """Whether it is a pressure at the sea floor in a dataset that has levels or a grid.

    OOI's `bottom_pressure` is the source of a recorder that stands on the floor. A model's `pbo` is no source.
    """
    variable = candidate.variable
    if candidate.standard_name:
        is_at_floor = "floor" in variable.standard_name
    else:
        is_at_floor = roles.FLOOR_PRESSURE.applies(variable)
    if not is_at_floor or any(size > 1 and context.is_vertical(dim) for dim, size in variable.sizes.items()):
        return False
    dims = [dim for dim, size in context.group.sizes.items() if size > 1]
    return any(context.vocabulary.is_dimension("vertical", dim) or context.is_horizontal(dim) for dim in dims)


def _is_air_pressure(context: DetectionContext, candidate: Candidate) -> bool:
    """Whether a pressure that nothing ties to the sea is among weather data, or is an axis without sea data.

    Examples are a buoy's `pressure` in hPa beside `WSPD`, and ERA5's `level` in millibars.
    """
    variable = candidate.variable
    if not may_be_air(variable):
        return False
    neighbours = context.group.variables_on(variable.dims).values()
    their_names = " ".join(f"{other.name} {other.standard_name}" for other in neighbours)
    is_unknown_axis = candidate.by_criteria and not candidate.known.naming
    return has_word(WEATHER_WORDS, their_names) or (is_unknown_axis and "sea_water" not in their_names)
