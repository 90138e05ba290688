"""Reads one variable as sea pressure in dbar, or as depth in metres."""

import re
from dataclasses import replace
from enum import StrEnum
from typing import Literal

import numpy as np

from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect import roles
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import MostlyPositive, reindexed, scaled
from xgravdepth.detect.inputs.atmosphere import as_sea_pressure
from xgravdepth.detect.inputs.cell_bounds import find_cell_bounds
from xgravdepth.detect.reading import read, stored
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, look_up, require_number

DEPTH_SIGNS = {"down": 1, "up": -1}
"""For each direction, the factor that makes a depth of a distance that grows in that direction."""


class Origin(StrEnum):
    """What a vertical distance may count from, other than the sea surface. The values are for messages."""

    SENSOR = "the sensor"
    SEA_FLOOR = "the sea floor"
    LAND_DATUM = "a land datum"


_FROM = r"\b(above|below|from|off|relative to|rel to) (the )?"
_ORIGIN_PATTERNS = {
    # long_name = "Height above transducer", or reference_datum = "sensor"
    Origin.SENSOR: rf"{_FROM}(sensor|instrument|transducer|adcp|head)|^sensor$",
    # units = "metres above the bed"
    Origin.SEA_FLOOR: rf"{_FROM}(sea ?)?(bed|floor|bottom)|^(sea ?)?(bed|floor|bottom)$",
    # vertical_datum = "NAVD88"
    Origin.LAND_DATUM: r"\b(navd ?(88)?|ngvd ?(29)?|cgvd ?\d*|igld ?\d*|evrf ?\d*|ahd|nap|odn)\b|epsg\W+570[23]",
}
_DATUM_ATTRS = ("reference_datum", "vertical_datum", "geopotential_datum_name", "datum", "reference")


def read_pressure(context: DetectionContext, variable: VariableMetadata) -> DetectedInput:
    """Read a variable as sea pressure in dbar.

    Raises
    ------
    GravDepthError
        If it is labelled as air pressure, or its units are missing or not those of a pressure.
    """
    if variable.standard_name.startswith("air_pressure") and context.options.atmospheric_pressure is None:
        raise GravDepthError(
            f"`{variable.name}` is air pressure, by its standard name. Name a pressure of the sea with `pressure=`, "
            "or, if the label is wrong, say how much air it includes with `atmospheric_pressure=`."
        )
    source = _read_vertical(context, roles.PRESSURE, variable).with_trait(Trait.MAY_BE_AIR, may_be_air(variable))
    if (given_positive(context) or variable.positive) == "up":
        source = source.with_assumptions(f"`{variable.name}` is positive up, so it is negated if it is mostly negative")
        source = replace(source, values=MostlyPositive(source.values), edges=tuple(map(MostlyPositive, source.edges)))
    return as_sea_pressure(context, source, variable)


def may_be_air(variable: VariableMetadata) -> bool:
    """Whether a pressure could be a barometer's, because neither its units nor its description tie it to the sea."""
    has_ocean_units = re.fullmatch(roles.PRESSURE.telling_units, variable.units.lower())
    return not (has_ocean_units or re.search("sea|water|ocean", variable.description))


def read_depth(context: DetectionContext, variable: VariableMetadata) -> DetectedInput:
    """Read a depth or a height as metres, positive down.

    Raises
    ------
    GravDepthError
        If its units are missing or not those of a length.
    """
    positive, evidence, reason = _positive_direction(context, variable)
    source = _read_vertical(context, roles.DEPTH, variable, DEPTH_SIGNS[positive])
    choice = Choice(Subject.DIRECTION, evidence, f"`{variable.name}` is positive {positive}", reason)
    if evidence is Evidence.ASSUMED:
        remedy = "Say which way it counts with `positive=`."
        choice = replace(choice, remedy=remedy, value_test="values mostly below the surface confirm it")
    source = source.with_choice(choice).with_assumptions(positive=positive)
    source = replace(source, positive=positive)
    source = source.with_trait(Trait.SIGN_CONFIRMED, given_positive(context))
    # The World Ocean Database calls its depth "altitude", but with positive = "down", so that is no height.
    is_above_datum = positive == "up" and variable.standard_name in roles.DATUM_HEIGHTS
    return source.with_trait(Trait.FROM_GEOID, is_above_datum or variable.standard_name == "depth_below_geoid")


def given_positive(context: DetectionContext) -> str:
    """The `positive` option as "up" or "down", or "" if it is not given. Any other value is an error."""
    if context.options.positive is None:
        return ""
    look_up(DEPTH_SIGNS, context.options.positive, "positive")
    return context.options.positive.lower()


def given_missing_values(context: DetectionContext) -> list[float]:
    """The `missing_values` option as a list of numbers, without NaN."""
    given = context.options.missing_values
    if given is None:
        return []
    values = np.ravel(sorted(given) if isinstance(given, set | frozenset) else given).tolist()
    return [require_number(value, "missing_values") for value in values if value == value]


def foreign_origin(variable: VariableMetadata) -> Origin | Literal[""]:
    """What a vertical distance says that it counts from, or "" if that is the sea surface or it does not say."""
    texts = [variable.description, variable.units, *map(variable.text, _DATUM_ATTRS)]
    texts = [text.lower().replace("_", " ") for text in texts if text]
    for origin, pattern in _ORIGIN_PATTERNS.items():
        if not any(re.search(pattern, text) for text in texts):
            continue
        # Some producers give every depth the station's datum in an attribute, though it counts from the surface.
        is_depth = variable.standard_name == "depth" and variable.positive != "up"
        if origin is Origin.LAND_DATUM and is_depth and not re.search(pattern, variable.description):
            return ""
        return origin
    return ""


def _positive_direction(context: DetectionContext, variable: VariableMetadata) -> tuple[str, Evidence, str]:
    """Whether a depth or height grows "up" or "down", how sure that is, and why, as the end of a sentence."""
    if given := given_positive(context):
        return given, Evidence.GIVEN, "as given"
    known = context.vocabulary.lookup("depth", variable)
    if known.entry.positive and known.set_by["positive"] in context.vocabulary.users:
        return known.entry.positive, Evidence.GIVEN, "by your convention"
    if variable.positive:
        return variable.positive, Evidence.STATED, "by its attribute"
    if known.entry.positive:  # SHOC's z_centre is negative, and has no `positive`.
        evidence = Evidence.ASSUMED if "positive" in known.assumed else Evidence.STATED
        return known.entry.positive, evidence, f"by the convention {known.set_by['positive'].name}"
    if re.search(r"\b(above|up(wards?)?)\b", variable.units.lower()):
        return "up", Evidence.STATED, "by its units"
    if variable.standard_name in roles.HEIGHTS:
        return "up", Evidence.STATED, "by its standard name"
    if variable.text("positive"):
        return "down", Evidence.ASSUMED, f"as its `positive`, {variable.text('positive')!r}, says neither way"
    return "down", _evidence_of_a_depth(context, variable), "as a depth is unless it says otherwise"


def _evidence_of_a_depth(context: DetectionContext, variable: VariableMetadata) -> Evidence:
    """How sure it is that a variable without a direction is a depth, and so counts downward."""
    if variable.key in context.group.given:
        return Evidence.GIVEN
    return Evidence.STATED if variable.standard_name in roles.DEPTH.standard_names else Evidence.ASSUMED


def _read_vertical(context: DetectionContext, role: Role, variable: VariableMetadata, sign: int = 1) -> DetectedInput:
    """Read a pressure or a depth and its cell bounds in the role's units, multiplied by `sign`."""
    given_units = context.options.units
    missing_values = given_missing_values(context)
    if given_units is None:
        stated = variable.units or context.vocabulary.lookup(role.name, variable).entry.units
    else:
        stated = str(given_units)
    scale = scale_for(role.measure, variable.name, stated, _units_remedy(context, role, variable, stated))

    source = read(context, role.name, variable, _signed(scale, sign), stated, missing_values)
    if missing_values:
        source = source.with_assumptions(missing_values=" ".join(map(str, missing_values)))
    source = _with_units_provenance(context, role, variable, source, stated)
    is_nominal = roles.NOMINAL.applies(variable) or "nominal" in variable.text("comment").lower()
    source = source.with_trait(Trait.NOMINAL, is_nominal)

    bounds = find_cell_bounds(context, variable)
    if bounds is None:
        return source
    if given_units is None:
        # CF wants bounds in the units of their coordinate, but CESM gives one in centimetres and one in metres.
        scale = role.measure.scale(bounds.variable.units) or scale
    values = scaled(stored(bounds.variable, missing_values), _signed(scale, sign))
    edges = tuple(reindexed(values, (step,)) for step in bounds.steps)
    return replace(source, edges=edges, edge_dim=bounds.bounds_dim, edge_name=bounds.variable.name)


def _signed(scale: Scale, sign: int) -> Scale:
    return Scale(sign * scale.factor, sign * scale.offset)


def _units_remedy(context: DetectionContext, role: Role, variable: VariableMetadata, stated: str) -> str:
    """The advice to give if the units cannot be read. It offers `units=` only where that could be right."""
    if context.options.units is None:
        if role is roles.DEPTH and (origin := foreign_origin(variable)):
            return f"It counts from {origin}, so choose another with `depth=`."
        # The `Layer` of an isopycnal MOM6 run is a density, though it has axis = "Z" and positive = "down".
        if "kg" in stated and not role.measure.scale(stated):
            return "If it labels layers by their density, sum them with `thickness=`, or name a depth with `depth=`."
    return (
        f'Say what they are with `units=`, as in `units="{role.measure.unit}"`, or choose another with `{role.name}=`.'
    )


def _with_units_provenance(
    context: DetectionContext, role: Role, variable: VariableMetadata, source: DetectedInput, stated: str
) -> DetectedInput:
    """Record where the units `stated` come from, if not from the variable's own attribute."""
    are_given = context.options.units is not None
    if variable.units not in ("", stated):
        source = source.with_assumptions(f"`{variable.name}` is in {stated}, as given, and not in {variable.units}")
    elif not variable.units and not are_given:
        convention = context.vocabulary.lookup(role.name, variable).set_by["units"]
        source = source.with_assumptions(f"`{variable.name}` is in {stated}, by the convention {convention.name}")
    if role.measure.scale(variable.units):
        return source
    return source.with_trait(Trait.UNITS_GIVEN if are_given else Trait.UNITS_FROM_CONVENTION)
