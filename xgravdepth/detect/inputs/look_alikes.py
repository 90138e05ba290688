"""Tells a pressure or depth of the samples from those of the air, the floor and the soil, by its company."""

import math
import re

from xgravdepth.cf.attributes import is_ours
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.conventions.vocabulary import Naming
from xgravdepth.detect import roles
from xgravdepth.detect.candidates import Candidate
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.inputs.vertical import foreign_origin, may_be_air
from xgravdepth.detect.roles import has_word

_WEATHER = r"air|wind|wspd|wdir|atmp|humidity|geopotential height"
_GROUND = r"soils?|sed|sediments?|land surface|below land|earth surface|ground|snow|firn"
_SEA = r"sea water|ocean|salinity|salt|current"


def not_a_pressure(context: DetectionContext, candidate: Candidate) -> str:
    if candidate.known.naming == Naming.USERS:
        return ""
    if _is_below_the_data(context, candidate):
        return roles.FLOOR_PRESSURE.reason
    return roles.AIR.reason if not candidate.standard_name and _is_air(context, candidate) else ""


def not_a_depth(context: DetectionContext, candidate: Candidate) -> str:
    header = candidate.header
    if candidate.known.naming == Naming.USERS or is_ours(header):
        return ""
    if _lies_like_the_floor(context, candidate):
        return "it has one value for each place, as the sea floor does"
    if _is_a_constant(context, candidate):
        return "it is a constant of the model"
    if _is_in_the_ground(context, header):
        return "it is a depth in the soil or the sediment, or a level of the atmosphere"
    origin = foreign_origin(header)
    if origin == "a land datum" and context.options.surface_height is None:
        return "it counts from a land datum, so it needs the water level above that datum as `surface_height=`"
    return f"it counts from {origin}, and not from the sea surface" if origin not in ("", "a land datum") else ""


def _lies_like_the_floor(context: DetectionContext, candidate: Candidate) -> bool:
    header, is_dimension = candidate.header, context.vocabulary.is_dimension
    if not header.ndim:
        return False
    # A wave model's floor moves with the tide. One level of a model's cell depths says which way it counts.
    may_move = not (candidate.by_criteria or candidate.known.naming >= Naming.PRODUCERS)
    places = [dim for dim in header.dims if not (may_move and context.is_time_axis(dim))]
    if math.prod(header.sizes[dim] for dim in places) == 1:
        places = list(header.dims)
    is_map = len(places) == 2 or is_dimension("mesh", places[0])
    if is_map and all(map(context.is_horizontal, places)) and (header.size > 1 or not header.matches_cf_criteria("Z")):
        return True
    if candidate.standard_name or candidate.by_criteria:
        return False
    # One value for a whole cast. An ADCP's own depth, beside its bins, is another matter.
    around = context.group.dims_used_with(header.dims)
    levels = {dim for dim in around if is_dimension("vertical", dim) and "bin" not in str(dim).lower()}
    return not levels & set(header.dims) and any(context.group.sizes[dim] > 1 for dim in levels)


def _is_a_constant(context: DetectionContext, candidate: Candidate) -> bool:
    """One number with a direction, on a dimension that no data have."""
    header = candidate.header
    if candidate.standard_name or candidate.known.naming or header.key in context.auxiliary:
        return False
    is_alone = all(other.size == 1 for other in context.data_on(header.dims))
    return candidate.by_criteria and header.ndim == header.size == 1 and is_alone


def _is_in_the_ground(context: DetectionContext, header: VariableMetadata) -> bool:
    if has_word(_GROUND, f"{header.description} {header.text('description')}"):
        return not has_word(_SEA, header.long_name) or has_word("sed|sediment", header.name)
    data = [other.description for other in context.data_on(header.dims) if other is not header]
    if any(has_word(_SEA, about) for about in data) or has_word("(sea|water) surface", header.long_name):
        return False
    is_weather = any(convention.medium == "air" for convention in context.vocabulary.matched)
    return is_weather or (
        header.is_axis
        and bool(data)
        and all(has_word(_GROUND, about) for about in data)
        and any(has_word("soils?", about) for about in data)
    )


def _is_below_the_data(context: DetectionContext, candidate: Candidate) -> bool:
    """A pressure at the floor is a source on a recorder that stands there, but not beside levels or on a grid."""
    header = candidate.header
    if not ("floor" in header.standard_name if candidate.standard_name else roles.FLOOR_PRESSURE.applies(header)):
        return False
    if any(size > 1 and context.is_vertical(dim) for dim, size in header.sizes.items()):
        return False
    spatial = (dim for dim, size in context.group.sizes.items() if size > 1)
    return any(context.vocabulary.is_dimension("vertical", dim) or context.is_horizontal(dim) for dim in spatial)


def _is_air(context: DetectionContext, candidate: Candidate) -> bool:
    header = candidate.header
    if not may_be_air(header):
        return False
    company = " ".join(f"{h.name} {h.standard_name}" for h in context.group.variables_on(header.dims).values())
    is_unnamed_axis = candidate.by_criteria and not candidate.known.naming
    return has_word(_WEATHER, company) or (is_unnamed_axis and not re.search("sea_water", company))
