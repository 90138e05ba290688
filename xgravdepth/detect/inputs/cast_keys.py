"""Recognises the variables that label the samples of a table: by profile, dive, cast, station, platform or direction.

They are the keys by which the samples are grouped into casts.
"""

from collections.abc import Iterable
from typing import NamedTuple

from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.conventions.schema import CastKeys, Direction
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.expressions import CastKey

KEY_KINDS = ("profile", "dive", "cast", "station", "platform")
"""What a key can label, from the finest to the coarsest. Each is a list of names in a convention's `[casts]`."""

_KIND_OF_CF_ROLE = {
    "profile_id": "profile",
    "timeseries_id": "station",
    "station_id": "station",
    "trajectory_id": "platform",
}
_NO_UNITS = ("", "1", "-", "none", "n/a", "count", "counts", "index", "number", "unitless", "unspecified", "nodim")


class DirectionVariable(NamedTuple):
    """A variable that says whether samples were taken going down or up, such as Argo's DIRECTION."""

    variable: VariableMetadata
    codes: Direction
    """Its values for down and for up, by a convention."""

    @property
    def has_fitting_type(self) -> bool:
        """Whether the variable and the codes are both numbers, or both text."""
        codes_are_text = any(isinstance(code, str) for code in self.codes.down)
        return self.variable.is_numeric != codes_are_text

    def codes_for(self, direction: str) -> tuple[float | str, ...]:
        """The values that mean "down", "up" or "both"."""
        if direction == "both":
            return (*self.codes.down, *self.codes.up)
        return self.codes.down if direction == "down" else self.codes.up


def kind_of_key(context: DetectionContext, variable: VariableMetadata) -> str:
    """Which of `KEY_KINDS` a variable labels, by its `cf_role`, standard name or name, or "" if it is no key."""
    if _has_physical_units(variable):
        # Only an attribute makes a key of a measurement, such as a time with cf_role = "profile_id".
        return _KIND_OF_CF_ROLE.get(variable.text("cf_role"), "")
    if kind := _KIND_OF_CF_ROLE.get(variable.text("cf_role") or variable.standard_name):
        return kind
    tables = cast_tables(context)
    for kind in KEY_KINDS:
        if any(variable.name in getattr(table, kind) for table in tables):
            return kind
    return ""


def as_cast_key(context: DetectionContext, variable: VariableMetadata) -> CastKey:
    """Describe a variable as a key. For profile numbers, that includes the values that belong to no profile."""
    is_profile_number = (
        kind_of_key(context, variable) == "profile" and variable.is_numeric and not _has_physical_units(variable)
    )
    if not is_profile_number:
        return CastKey(variable.key)
    # A glider's `profile_index` may be 0 between two profiles.
    between_profiles = tuple(value for table in cast_tables(context) for value in table.between)
    return CastKey(variable.key, is_profile=True, none=between_profiles)


def cast_tables(context: DetectionContext) -> list[CastKeys]:
    """The `[casts]` tables of all conventions that apply to the dataset."""
    return [table for convention in context.vocabulary.conventions for table in convention.casts]


def find_direction_variables(context: DetectionContext, among: Iterable[VariableMetadata]) -> list[DirectionVariable]:
    """Those of the variables that a convention names as a direction of travel."""
    tables = [table for convention in context.vocabulary.conventions for table in convention.direction]
    found = []
    for variable in among:
        # The first convention decides: PHASE = 1 means down for EGO, and up for OG1.
        codes = next((table for table in tables if variable.name in table.names), None)
        if codes is not None and variable.units.lower() in _NO_UNITS:
            found.append(DirectionVariable(variable, codes))
    return found


def _has_physical_units(variable: VariableMetadata) -> bool:
    return variable.is_numeric and variable.units.lower() not in _NO_UNITS
