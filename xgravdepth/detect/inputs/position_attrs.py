"""Reads a latitude or longitude from global attributes, for datasets that have no variable for it."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from xgravdepth.cf.angles import parse_angle
from xgravdepth.cf.metadata import as_array, as_phrase, as_text
from xgravdepth.detect import roles
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Constant
from xgravdepth.detect.roles import Role

MAX_DEGREES = {"latitude": 90, "longitude": 360}
"""The largest magnitude of a valid value."""

# Over this many degrees of latitude, depth changes by less than 5 cm in 5000 m.
_SAME_PLACE_DEGREES = 0.1

# The words that may stand beside "latitude" in the name of a global attribute, as in `initial_latitude_deg` or
# `geospatial_lat_min`. With any other word, as in `harbour_latitude`, it may be the position of something else.
_START_WORDS = {"start", "starting", "initial", "begin", "deployment", "deploy", "launch"}
_END_WORDS = {"end", "ending", "final", "stop", "recovery"}
_EXTENT_WORDS = {"min", "max", "southernmost", "northernmost", "westernmost", "easternmost"}
_PLACE_WORDS = {"station", "site", "nominal", "mooring", "anchor", "location", "event", "cast"}
_PLACE_WORDS |= {"nmea", "gps", "geospatial", "platform", "instrument"}
_FORMAT_WORDS = {"deg", "degree", "degrees", "decimal", "dd", "mm", "n", "north", "e", "east", "w"}
_KNOWN_WORDS = _START_WORDS | _END_WORDS | _EXTENT_WORDS | _PLACE_WORDS | _FORMAT_WORDS
# An attribute with one of these holds no position, so it is not worth listing among the rejected.
_NOT_A_POSITION_WORDS = {"resolution", "units", "accuracy", "step"}


class _PositionAttr(NamedTuple):
    """A global attribute that holds a latitude or a longitude."""

    name: str
    degrees: float
    qualifiers: set[str]
    """The words of its name that say whose position it is, or when: {"initial"} for `initial_latitude_deg`."""


def position_from_attrs(context: DetectionContext, role: Role) -> tuple[DetectedInput | None, dict[str, str]]:
    """Find one latitude or longitude for all samples, in the attributes of the nearest group that states one.

    Returns
    -------
    position : DetectedInput or None
        None if no attribute states one, or the attributes show that the platform moved.
    rejected : dict
        For each attribute that looks like a position and cannot be used, the reason.
    """
    rejected: dict[str, str] = {}
    for attrs in (*(group.attrs for group in context.group.self_and_parents()), context.group.external_attrs):
        positions, unusable = _read_attrs(attrs, role)
        rejected |= unusable
        if found := _single_position(positions):
            degrees, where = found
            return _as_input(role, degrees, where), rejected
    return None, rejected


def _as_input(role: Role, degrees: float, where: str) -> DetectedInput:
    """Describe a position that was read from the attributes named in `where`."""
    return DetectedInput(
        role=role.name,
        name=f"{degrees:.8g}",
        values=Constant(degrees),
        units=role.measure.unit,
        reason=f"it is in {where}",
        assumptions=(f"the {role.name} of every sample is {degrees:.6g}, from {where}",),
        traits=Trait.FROM_GLOBAL_ATTRIBUTE,
    )


def _read_attrs(attrs: Mapping[Any, object], role: Role) -> tuple[list[_PositionAttr], dict[str, str]]:
    """The attributes that hold the role's position, and why others that are named like one cannot be used."""
    # dolfyn writes latlon = [39.9402, -105.2283]. Only the first of such a pair is read.
    pair_word = "latlon" if role is roles.LATITUDE else "lonlat"
    role_words = {role.name, role.name[:3], pair_word}
    positions: dict[str, _PositionAttr] = {}
    rejected = {}
    for key, value in attrs.items():
        name = str(key)
        name_words = set(re.sub(r"^(lat|lon) (lat|lon)$", r"\1\2", as_phrase(name)).split())
        if name_words.isdisjoint(role_words):
            continue
        if name_words <= role_words | _KNOWN_WORDS:
            degrees = _parse_degrees(value, role, is_pair=pair_word in name_words)
            if degrees is None:
                rejected[name] = f"this global attribute holds {as_text(value)[:40]!r}, which is not understood"
            else:
                positions[name.lower()] = _PositionAttr(name.lower(), degrees, name_words - role_words - _FORMAT_WORDS)
        elif name_words.isdisjoint(_NOT_A_POSITION_WORDS) and _parse_degrees(value, role, is_pair=False) is not None:
            rejected[name] = f"this global attribute holds {as_text(value)[:40]!r}, but of what is not known"
    return list(positions.values()), rejected


def _single_position(positions: list[_PositionAttr]) -> tuple[float, str] | None:
    """The one position that holds for all samples, and a phrase that names its attributes.

    That is a plain position, or else the start or the middle of the extent of a platform that stayed where it was.
    """
    has_moved = _has_moved(positions)
    # A plain name comes before a start, and `latitude` before `station_latitude`.
    for attr in sorted(positions, key=lambda attr: (bool(attr.qualifiers & _START_WORDS), len(attr.qualifiers))):
        if attr.qualifiers & (_END_WORDS | _EXTENT_WORDS):
            continue
        if not (has_moved and attr.qualifiers & _START_WORDS):
            return attr.degrees, f"the global attribute `{attr.name}`"

    extent = [attr for attr in positions if attr.qualifiers & _EXTENT_WORDS]
    if has_moved or len(extent) < 2:
        return None
    # `geospatial_lat_min` and `geospatial_lat_max` come before other spellings.
    extent.sort(key=lambda attr: ("geospatial" not in attr.name, not re.search("min|south|west", attr.name)))
    first, second = extent[:2]
    return (first.degrees + second.degrees) / 2, f"the global attributes `{first.name}` and `{second.name}`"


def _has_moved(positions: list[_PositionAttr]) -> bool:
    """Whether the start, the end and the extent lie too far apart to be one place."""
    degrees = [attr.degrees for attr in positions if attr.qualifiers & (_START_WORDS | _END_WORDS | _EXTENT_WORDS)]
    return bool(degrees) and max(degrees) - min(degrees) > _SAME_PLACE_DEGREES


def _parse_degrees(value: object, role: Role, is_pair: bool) -> float | None:
    """The angle in an attribute such as 42.5 or "42 30.0 N". None if there is none, or it is a fill such as -999."""
    numbers = np.ravel(as_array(value))
    if numbers.dtype.kind not in "fiu":
        degrees = parse_angle(as_text(value), role.name)
    elif numbers.size == (2 if is_pair else 1):
        degrees = float(numbers[0])
    else:
        return None
    return degrees if degrees is not None and abs(degrees) <= MAX_DEGREES[role.name] else None
