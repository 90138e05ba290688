"""Reads one variable as sea pressure in dbar, or as metres below the surface."""

import re
from dataclasses import replace

import numpy as np

from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect import roles
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import MostlyPositive, ReindexStep, reindexed, scaled
from xgravdepth.detect.inputs.atmosphere import as_sea_pressure
from xgravdepth.detect.reading import read, stored
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, look_up, number

_SIGNS = {"down": 1, "up": -1}
_FROM = r"\b(above|below|from|off|relative to|rel to) (the )?"
_ORIGINS = {
    "the sensor": rf"{_FROM}(sensor|instrument|transducer|adcp|head)|^sensor$",
    "the sea floor": rf"{_FROM}(sea ?)?(bed|floor|bottom)|^(sea ?)?(bed|floor|bottom)$",
    "a land datum": r"\b(navd ?(88)?|ngvd ?(29)?|cgvd ?\d*|igld ?\d*|evrf ?\d*|ahd|nap|odn)\b|epsg\W+570[23]",
}
_SAYS_ORIGIN = ("reference_datum", "vertical_datum", "geopotential_datum_name", "datum", "reference")


def read_pressure(context: DetectionContext, header: VariableMetadata) -> DetectedInput:
    if header.standard_name.startswith("air_pressure") and context.options.atmospheric_pressure is None:
        raise GravDepthError(
            f"`{header.name}` is air pressure, by its standard name. Name a pressure of the sea with `pressure=`, "
            "or, if the label is wrong, say how much air it includes with `atmospheric_pressure=`."
        )
    source = _read(context, roles.PRESSURE, header).with_trait(Trait.MAY_BE_AIR, may_be_air(header))
    if (given_way(context) or header.positive) == "up":
        source = source.with_assumptions(f"`{header.name}` is positive up, so it is negated if it is mostly negative")
        source = replace(source, values=MostlyPositive(source.values), edges=tuple(map(MostlyPositive, source.edges)))
    return as_sea_pressure(context, source, header)


def may_be_air(header: VariableMetadata) -> bool:
    """Neither its units nor its description tie it to the sea."""
    return not (
        re.fullmatch(roles.PRESSURE.telling_units, header.units.lower())
        or re.search("sea|water|ocean", header.description)
    )


def read_depth(context: DetectionContext, header: VariableMetadata) -> DetectedInput:
    positive, why = direction(context, header)
    source = _read(context, roles.DEPTH, header, _SIGNS[positive])
    source = source.with_assumptions(f"`{header.name}` is positive {positive}, {why}", positive=positive)
    source = source.with_trait(Trait.SIGN_CONFIRMED, given_way(context))
    is_height = positive == "up" and header.standard_name in roles.DATUM_HEIGHTS
    return source.with_trait(Trait.FROM_GEOID, is_height or header.standard_name == "depth_below_geoid")


def given_way(context: DetectionContext) -> str:
    if context.options.positive is None:
        return ""
    look_up(_SIGNS, context.options.positive, "positive")
    return context.options.positive.lower()


def direction(context: DetectionContext, header: VariableMetadata) -> tuple[str, str]:
    """ "up" or "down", and why."""
    known = context.vocabulary.lookup("depth", header)
    habit = known.by.get("positive")
    in_units = re.search(r"\b(above|up(wards?)?)\b", header.units.lower())
    reasons = (
        (given_way(context), "as given"),
        (known.entry.positive * (habit in context.vocabulary.users), "by your convention"),
        (header.positive, "by its attribute"),
        (known.entry.positive, f"by the convention {habit and habit.name}"),
        ("up" * bool(in_units), "by its units"),
        ("up" * (header.standard_name in roles.HEIGHTS), "by its standard name"),
        ("down" * bool(header.text("positive")), f"as its `positive`, {header.text('positive')!r}, says neither way"),
        ("down", "as a depth is unless it says otherwise"),
    )
    return next(reason for reason in reasons if reason[0])


def foreign_origin(header: VariableMetadata) -> str:
    """What a distance counts from, if that is not the sea surface."""
    texts = [header.description, header.units, *map(header.text, _SAYS_ORIGIN)]
    texts = [text.lower().replace("_", " ") for text in texts if text]
    origin = next((what for what, pattern in _ORIGINS.items() if any(re.search(pattern, text) for text in texts)), "")
    # Some give every depth the datum of the station, though it counts from the surface.
    is_depth = (
        header.standard_name == "depth"
        and header.positive != "up"
        and not re.search(_ORIGINS.get(origin, "$^"), header.description)
    )
    return "" if is_depth and origin == "a land datum" else origin


def marks(context: DetectionContext) -> list[float]:
    given = context.options.missing_values
    values = [] if given is None else np.ravel(sorted(given) if isinstance(given, set | frozenset) else given).tolist()
    return [number(mark, "missing_values") for mark in values if mark == mark]


def _read(context: DetectionContext, role: Role, header: VariableMetadata, way: int = 1) -> DetectedInput:
    given, habit, missing = context.options.units, context.vocabulary.lookup(role.name, header), marks(context)
    stated = header.units or habit.entry.units if given is None else str(given)
    remedy = (
        f'Say what they are with `units=`, as in `units="{role.measure.unit}"`, or choose another with `{role.name}=`.'
    )
    if given is None and role is roles.DEPTH and foreign_origin(header):
        remedy = f"It counts from {foreign_origin(header)}, so choose another with `depth=`."
    elif given is None and "kg" in stated and not role.measure.scale(stated):
        remedy = "If it labels layers by their density, sum them with `thickness=`, or name a depth with `depth=`."
    scale = scale_for(role.measure, header.name, stated, remedy)
    source = read(context, role.name, header, Scale(way * scale.factor, way * scale.offset), stated, missing)
    if missing:
        source = source.with_assumptions(missing_values=" ".join(map(str, missing)))
    if header.units not in ("", stated):
        source = source.with_assumptions(f"`{header.name}` is in {stated}, as given, and not in {header.units}")
    elif not header.units and given is None:
        source = source.with_assumptions(f"`{header.name}` is in {stated}, by the convention {habit.by['units'].name}")
    source = source.with_trait(
        Trait.UNITS_FROM_CONVENTION if given is None else Trait.UNITS_GIVEN, not role.measure.scale(header.units)
    )
    source = source.with_trait(
        Trait.NOMINAL, roles.NOMINAL.applies(header) or "nominal" in header.text("comment").lower()
    )
    if found := cell_edges(context, header):
        edges, pair, sides = found
        # CF wants bounds in the units of their coordinate, but CESM gives centimetres and metres.
        factor = (role.measure.scale(edges.units) if given is None else None) or scale
        values = scaled(stored(edges, missing), Scale(way * factor.factor, way * factor.offset))
        return replace(
            source, edges=tuple(reindexed(values, (side,)) for side in sides), edge_dim=pair, edge_name=edges.name
        )
    return source


def cell_edges(
    context: DetectionContext, header: VariableMetadata
) -> tuple[VariableMetadata, Name, tuple[ReindexStep, ...]] | None:
    """CF's bounds or MOM's `edges`: the variable, the dimension for a pair of edges, and the step to each."""
    group = context.group
    bounds, edges = (group.look_up(header.text(key)) for key in ("bounds", "edges"))
    if bounds and bounds.is_numeric and set(header.dims) < set(bounds.dims):
        pair = next((dim for dim in reversed(bounds.dims) if dim not in header.dims and bounds.sizes[dim] == 2), None)
        return (
            None
            if pair is None
            else (bounds, pair, tuple(ReindexStep("select", (pair,), offset=side) for side in (0, 1)))
        )
    if edges and edges.is_numeric and header.ndim == 1 and list(edges.sizes.values()) == [header.size + 1]:
        return edges, pair_dimension(context), interface_steps(edges.dims[0], header.dims[0], header.size)
    return None


def interface_steps(interfaces: Name, centres: Name, size: int) -> tuple[ReindexStep, ...]:
    return tuple(ReindexStep("rename", (interfaces,), centres, size, offset=side) for side in (0, 1))


def pair_dimension(context: DetectionContext) -> str:
    """A name for a new dimension of length 2."""
    group = context.group
    return next(
        d
        for d in ("nv", "bnds", "cell_edge")
        if group.sizes.get(d, 2) == 2 and (d in group.sizes or d not in group.variables)
    )
