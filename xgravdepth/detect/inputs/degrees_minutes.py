"""Reads positions that are packed as degrees and decimal minutes, such as 2830.0 for 28.5°, as Slocum gliders log."""

import re
from dataclasses import replace

import numpy as np

from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import Scale
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Constant, Stored, derived
from xgravdepth.detect.inputs.position_attrs import MAX_DEGREES
from xgravdepth.detect.reading import read

# A Slocum glider calls these units "lat" and "lon". Others name the format, which is that of NMEA sentences.
_PACKED_UNITS = r"lat|lon|nmea([ _]?deg(ree)?s?)?|d?ddmm(\.m+)?"
_SLOCUM = "Slocum gliders"


def packed_units(context: DetectionContext, role: str, variable: VariableMetadata) -> str:
    """Return the units of a position if they are degrees and decimal minutes in one number, and else ""."""
    known = context.vocabulary.lookup(role, variable)
    if units := variable.units or known.entry.units:
        return units if re.fullmatch(_PACKED_UNITS, units.lower()) else ""
    named_by = known.set_by.get("names")
    return "DDMM.mmm" if named_by and named_by.name == _SLOCUM else ""


def read_degrees_and_minutes(
    context: DetectionContext, role: str, variable: VariableMetadata, units: str
) -> DetectedInput:
    """Read a latitude or longitude with such units in decimal degrees.

    Readers such as dbdreader convert the values and keep the names. So a fix is unpacked only if its latitude or its
    longitude is too large to be in degrees, as it is everywhere but within a few degrees of 0°N 0°E.
    """
    position = read(context, role, variable, Scale(), units)
    other_role = "longitude" if role == "latitude" else "latitude"
    other = _other_half_of_fix(context, variable, role, other_role)
    values = derived(
        "degrees_and_minutes",
        position.values,
        Stored(other.key) if other else Constant(np.nan),
        limit=MAX_DEGREES[role],
        other_limit=MAX_DEGREES[other_role],
    )
    statement = f"`{variable.name}` is in degrees and minutes (DDMM.mmm) where a fix is too large for degrees"
    if other or role == "longitude":
        choice = Choice(Subject.POSITION, Evidence.STATED, statement, f"by the units {units!r}")
    else:
        choice = Choice(
            Subject.POSITION,
            Evidence.ASSUMED,
            statement,
            "and else in degrees, as no longitude shows which",
            "Values under 60 may be minutes from the equator. If so, give `latitude=` in degrees.",
            value_test="values over 60 confirm it",
        )
    return replace(position, values=values).with_choice(choice)


def _other_half_of_fix(
    context: DetectionContext, variable: VariableMetadata, role: str, other_role: str
) -> VariableMetadata | None:
    """Return the longitude that is named like a latitude, such as `m_gps_lon` for `m_gps_lat`, or the reverse."""
    name = variable.name.lower()
    swapped = name.replace(role, other_role) if role in name else name.replace(role[:3], other_role[:3])
    other = context.group.look_up(swapped) if swapped != name else None
    return other if other and other.is_numeric and other.sizes == variable.sizes else None
