"""Decides whether levels are in the sea, from their own description and from the data that lie on them.

Levels are ruled out only by evidence of another medium. Where the data merely suggest one, the sea is assumed.
"""

from enum import StrEnum

from xgravdepth.cf.attributes import has_provenance
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.detect import roles
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.evidence import candidate_for, has_exclusive_units
from xgravdepth.detect.roles import has_word


class Medium(StrEnum):
    """What a data variable describes. The values are for messages."""

    SEA = "the sea"
    CURRENT = "the current"  # Apart from the sea, because a wave model writes the current that drives it.
    WAVES = "surface waves"
    AIR = "the air"
    SOIL = "the soil or the snow"
    UNKNOWN = "something else"


WEATHER_WORDS = r"air|wind|wspd|wdir|atmp|humidity|geopotential height"
"""The words by which a variable is known to be of the weather."""

# The first that matches decides, so that "wind wave" is of the waves, and "sea salt aerosol" of the air.
_WORDS_OF_DATA = (
    (Medium.CURRENT, r"currents?|sea water (speed|velocity|(to|from) direction)"),
    (Medium.SEA, r"sea ?water"),
    (Medium.WAVES, r"(?<!short )(?<!long )waves?|swell"),
    (Medium.AIR, r"in air|aerosols?"),
    (Medium.SOIL, r"soils?|(?<!marine )snow|firn|permafrost|land surface|ground temperature"),
    (Medium.SEA, r"ocean|salinity|salt|psal|sst|(water|sea|sea surface) temp(erature)?"),
    (Medium.AIR, rf"{WEATHER_WORDS}|atmospher(e|ic)|clouds?"),
)
_GROUND_WORDS = r"soils?|sed|sediments?|land surface|below land|earth surface|ground|snow|firn"
_SEA_WORDS = r"sea water|ocean|salinity|salt|current"
_NOT_MARINE = (Medium.WAVES, Medium.AIR, Medium.SOIL)


def why_not_in_the_sea(context: DetectionContext, variable: VariableMetadata) -> str:
    """Return the evidence that a depth or height is not that of samples in the sea, or "" if there is none."""
    if _says_it_is_in_the_ground(variable):
        return "it is a depth in the soil or the sediment, or a level of the atmosphere"
    media = set(_media_of_data(context, variable))
    if Medium.SEA in media:
        return ""
    if _is_floor_under_waves(context, variable, media):
        return "its data are of surface waves, so it is the depth of the sea floor"
    return "" if Medium.CURRENT in media else _why_not_without_marine_data(context, variable, media)


def _why_not_without_marine_data(context: DetectionContext, variable: VariableMetadata, media: set[Medium]) -> str:
    """Return what places levels in the soil or the air, given the media of their data, or "" if nothing does."""
    # Axiom's soil moisture at a snow station has a `z` "relative to the water surface".
    if Medium.SOIL in media and media <= {Medium.SOIL, Medium.AIR}:
        return "its data are of the soil or the snow"
    # A buoy's depth may have only weather on it. A height that is marked as one still serves for gravity.
    if media == {Medium.AIR} and not (roles.is_called_depth(variable) or _is_marked_as_height(variable)):
        return "its data are all of the air, so it is a level of the atmosphere"
    # A HIRLAM weather forecast has a soil axis with the standard name `depth`, and no data that say so.
    is_weather_model = any(convention.medium == "air" for convention in context.vocabulary.matched)
    if is_weather_model and not has_word("(sea|water) surface", variable.long_name):
        return "it is a depth in the soil or the sediment, or a level of the atmosphere"
    return ""


def medium_choice(context: DetectionContext, variable: VariableMetadata) -> Choice:
    """Return the choice that a depth which nothing rules out is in the sea, with the evidence for it."""
    statement = f"`{variable.name}` gives the levels of samples in the sea"
    is_given = context.options.depth is not None or context.options.positive is not None
    if is_given or candidate_for(context, roles.DEPTH, variable).is_named_by_user:
        return Choice(Subject.MEDIUM, Evidence.GIVEN, statement, "as given")
    media = _media_of_data(context, variable)
    is_marine = Medium.SEA in media or Medium.CURRENT in media
    objection = _objection_from_dims(context, variable) or ("" if is_marine else _objection_from_data(media))
    if not objection or has_provenance(variable):
        reason = "by the data on it" if is_marine else "by its name and attributes"
        return Choice(Subject.MEDIUM, Evidence.STATED, statement, reason)
    return Choice(
        Subject.MEDIUM,
        Evidence.ASSUMED,
        statement,
        f"though {objection}",
        remedy=(
            "A height in the air, or a depth in the ground or of the floor, gives no result that holds for these data. "
            f'Choose another with `depth=`, or confirm it with `depth="{variable.name}"`.'
        ),
        value_test="it does not matter if all levels are at the surface",
    )


def layer_dims_lacked(context: DetectionContext, variable: VariableMetadata) -> list[str]:
    """Return the vertical dimensions of the data on a variable, if it has none of them and they have several levels."""
    group = context.group
    # An ADCP's own depth lacks the dimension of its bins, and is a source all the same.
    dims = [
        dim
        for dim in group.dims_used_with(variable.dims)
        if context.vocabulary.is_dimension("vertical", dim) and "bin" not in str(dim).lower()
    ]
    if any(dim in variable.dims for dim in dims):
        return []
    return sorted(str(dim) for dim in dims if group.sizes[dim] > 1)


def _objection_from_dims(context: DetectionContext, variable: VariableMetadata) -> str:
    """Return why it may be what a selection leaves of the floor, as of SCHISM's `depth` at one node, or ""."""
    if variable.key in context.auxiliary or not all(map(context.is_horizontal, variable.dims)):
        return ""
    dims = layer_dims_lacked(context, variable)
    return f"it does not vary along `{dims[0]}`, as the sea floor does not" if dims else ""


def _objection_from_data(media: list[Medium]) -> str:
    """Return what most of the data are of, if that is not the sea, or ""."""
    others = [medium for medium in media if medium in _NOT_MARINE]
    return f"most of its data are of {max(others, key=others.count)}" if 2 * len(others) > len(media) else ""


def _says_it_is_in_the_ground(variable: VariableMetadata) -> bool:
    """Whether its own description places it in the ground, as that of SHOC's `z_centre_sed` does."""
    if not has_word(_GROUND_WORDS, f"{variable.description} {variable.text('description')}"):
        return False
    return not has_word(_SEA_WORDS, variable.long_name) or has_word("sed|sediment", variable.name)


def _is_marked_as_height(variable: VariableMetadata) -> bool:
    return variable.positive == "up" or variable.standard_name in roles.HEIGHTS


def _is_floor_under_waves(context: DetectionContext, variable: VariableMetadata, media: set[Medium]) -> bool:
    """Whether it is no coordinate, and has only waves and what drives them beside it, like WAVEWATCH III's `dpt`."""
    if variable.is_vertical or variable.key in context.auxiliary:
        return False
    return Medium.WAVES in media and media <= {Medium.WAVES, Medium.AIR, Medium.CURRENT}


def _media_of_data(context: DetectionContext, levels: VariableMetadata) -> list[Medium]:
    """Return the medium of each measured or modelled quantity that lies on the levels."""
    data = [other for other in context.data_on(levels.dims) if other is not levels]
    return [_medium_of(variable) for variable in data if _is_quantity(context, variable)]


def _is_quantity(context: DetectionContext, variable: VariableMetadata) -> bool:
    """Whether a variable is data, and no label, flag, time, position or container of attributes such as `crs`."""
    if not variable.is_numeric or not (variable.ndim or variable.units):
        return False
    is_position = has_word(f"{roles.LATITUDE.hints}|{roles.LONGITUDE.hints}", variable.description)
    return not (is_position or context.is_time(variable) or roles.FLAGS.applies(variable))


def _medium_of(variable: VariableMetadata) -> Medium:
    if has_exclusive_units(roles.PRESSURE, variable):
        return Medium.SEA
    for medium, words in _WORDS_OF_DATA:
        if has_word(words, variable.description):
            return medium
    return Medium.UNKNOWN
