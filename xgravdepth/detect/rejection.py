"""Decides whether a variable that resembles a role is unfit for it, and says why.

The functions that return text return the reason as the user will read it, or "" if they have nothing against it.
"""

import re

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.conventions.vocabulary import NameEvidence
from xgravdepth.detect import roles
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.evidence import Candidate, has_exclusive_units
from xgravdepth.detect.roles import ObviousReason, Role, has_word


def rejection_reason(context: DetectionContext, role: Role, candidate: Candidate, *, last_resort: bool) -> str:
    """Return why a candidate cannot play a role, or "" if it can.

    With `last_resort`, the candidate's name and units are evidence enough.
    """
    if not candidate.variable.is_numeric:
        return ObviousReason("it is not numeric")
    if reason := _convention_reason(context, candidate):
        return reason
    if candidate.is_named_by_user:
        return ""
    if reason := _exclusion_reason(context, role, candidate):
        return reason
    if candidate.standard_name or _is_position_by_units(role, candidate):
        return ""
    if _has_conflicting_standard_name(role, candidate):
        return f"its standard name is {candidate.variable.standard_name}"
    return "" if last_resort else _weak_evidence_reason(role, candidate)


def name_only_reason(role: Role) -> str:
    """Return the reason for passing over a variable that has only a suggestive name."""
    return ObviousReason(f"nothing but its name suggests a {role.name}")


def _convention_reason(context: DetectionContext, candidate: Candidate) -> str:
    """Return a convention's `never`. The user's cf-xarray criteria overrule a producer's, but not the user's own."""
    known = candidate.known
    if candidate.custom_key and known.set_by.get("never") not in context.vocabulary.users:
        return ""
    return known.entry.never


def _exclusion_reason(context: DetectionContext, role: Role, candidate: Candidate) -> str:
    """Return what else the variable is: flags, a statistic, cell bounds, another quantity and so on."""
    variable = candidate.variable
    for rule in role.exclusions:
        if not _is_exempt(candidate, rule) and rule.applies(variable):
            return rule.reason
    if variable.key in context.group.referenced_by("bounds"):
        return roles.BOUNDS.reason
    if role in (roles.LATITUDE, roles.LONGITUDE):
        # A moored CTD file of the IOS gives its longitude the standard name `latitude`.
        measure = units.kind_of_units(variable.units)
        if measure and not role.measure.scale(variable.units):
            return f"its units, {variable.units}, are those of a {measure.name}"
    return ""


def _is_exempt(candidate: Candidate, rule: roles.NameRule) -> bool:
    """Whether stronger evidence than the words in its name protects a candidate from an exclusion."""
    if candidate.standard_name and not rule.outranks_standard_name:
        return True
    if candidate.known.naming == NameEvidence.PRODUCERS and rule is not roles.FLAGS:
        # OOI's `bottom_pressure`, for one, means what its convention says, whatever words it contains.
        return True
    # The sea floor is no dimension coordinate, so an axis called "ocean depth" holds levels.
    return rule is roles.FLOOR and candidate.variable.is_axis


def _is_position_by_units(role: Role, candidate: Candidate) -> bool:
    """Whether degrees north or east and a fitting name make it a position, whatever its standard name is."""
    if role not in (roles.LATITUDE, roles.LONGITUDE) or not has_exclusive_units(role, candidate.variable):
        return False
    return bool(candidate.known.naming) or has_word(role.hints, candidate.variable.description)


def _has_conflicting_standard_name(role: Role, candidate: Candidate) -> bool:
    """Whether a standard name that is none of the role's describes some other quantity.

    Producers invent standard names, such as `pressure` in an IOOS glider file, and those do not count against it.
    """
    name = candidate.variable.standard_name
    has_several_words = re.search(r"[a-z][_ ][a-z]", name)
    if not has_several_words or name == candidate.variable.lower_name:
        return False
    if name == f"grid_{role.name}":
        # CF's `grid_latitude` is that of a rotated pole, but ICON gives the name to the true latitude.
        return candidate.known.naming < NameEvidence.PRODUCERS
    if not _standard_name_fits(role, candidate):
        return True
    return any(rule.matches_name(name) for rule in role.exclusions)


def _standard_name_fits(role: Role, candidate: Candidate) -> bool:
    """Whether an invented standard name agrees with what the variable's name or CF's criteria say."""
    name, has_known_name = candidate.variable.standard_name, bool(candidate.known.naming)
    if has_known_name and (has_word(role.hints, name) or role is roles.THICKNESS):
        return True
    return (has_known_name or candidate.by_criteria) and has_word("(z|vertical) coordinate", name)


def _weak_evidence_reason(role: Role, candidate: Candidate) -> str:
    """Return why the evidence is too weak, for a candidate without one of the role's standard names."""
    variable = candidate.variable
    if candidate.by_criteria:
        return ""
    has_telling_units = bool(variable.units) and re.fullmatch(role.telling_units, variable.units.lower().strip("[]() "))
    if not (candidate.known.naming or has_telling_units or has_exclusive_units(role, variable)):
        return name_only_reason(role)
    is_short = candidate.known.naming < NameEvidence.PRODUCERS and re.fullmatch(r"\w\w?|lev", variable.lower_name)
    if is_short and _may_be_something_else(role, variable):
        return f"so short a name is too little to make it a {role.name}"
    return ""


def _may_be_something_else(role: Role, variable: VariableMetadata) -> bool:
    """Whether nothing backs up a short name such as `T`, `z` or `lev`."""
    if role.axis != "Z":
        return variable.is_axis  # The IRI Data Library's `T` is time.
    if role.measure.scale(variable.units) is None:
        return True  # HYCOM's `lev` is the number of a layer.
    return role is roles.DEPTH and not variable.is_axis and "depth" not in variable.long_name  # SRTM15's `z` is relief.
