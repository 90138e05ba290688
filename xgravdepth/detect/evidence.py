"""Collects what speaks for one variable in one role: its standard name, CF's criteria, its name and its units."""

import re
from functools import lru_cache
from typing import NamedTuple

import xarray as xr

from xgravdepth.cf import units
from xgravdepth.cf.metadata import Name, VariableMetadata, as_phrase
from xgravdepth.conventions.vocabulary import ActiveConventions, NameEvidence, NameMatch
from xgravdepth.detect import roles
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.roles import Role, has_word

# Nothing but sea pressure is measured in decibars, and nothing but a position in degrees north or east.
_EXCLUSIVE_UNITS = {
    roles.PRESSURE: r"d(eci)?bars?",
    roles.LATITUDE: r"deg(ree)?s?[ _]?n(orth)?",
    roles.LONGITUDE: r"deg(ree)?s?[ _]?e(ast)?",
}
# A salinity's units can also be "1" or absent, but those are no evidence.
_SALINITY_UNITS = r"psu|pss.?(19)?(78)?|ppt|1e-0?3|0\.001|g ?(/ ?kg|kg-1)"


class Candidate(NamedTuple):
    """A variable that might play a role, with the evidence for it."""

    variable: VariableMetadata
    """The variable."""
    known: NameMatch
    """What the conventions say about a variable of its name."""
    standard_name: int
    """The rank of its standard name: 0 if it is none of the role's, and higher for a better one."""
    by_criteria: bool
    """Whether it meets CF's axis and unit criteria for the role."""
    demotion: str = ""
    """Why other candidates come first, such as "it is only nominal". Empty if there is no such reason."""
    custom_key: str = ""
    """The key of the user's cf-xarray `custom_criteria` that it meets, if any."""

    @property
    def units(self) -> str:
        """The units that the variable states, or else those that its convention gives it."""
        return self.variable.units or self.known.entry.units

    @property
    def is_named_by_user(self) -> bool:
        """Whether the user's own convention or cf-xarray criteria select it."""
        return self.known.naming == NameEvidence.USERS or bool(self.custom_key)

    @property
    def is_recognised(self) -> bool:
        """Whether the user, CF or a convention identifies it, so that it does not depend on a guess."""
        return bool(self.custom_key or self.standard_name or self.by_criteria or self.known.naming)

    @property
    def evidence(self) -> str:
        """The strongest evidence for it, as `inspect` prints it."""
        naming = self.known.naming
        if self.custom_key and naming != NameEvidence.USERS:
            return f"it meets the custom_criteria for {self.custom_key} that you gave to cf-xarray"
        if naming == NameEvidence.USERS or (naming == NameEvidence.PRODUCERS and not self.standard_name):
            return f"the convention {self.known.set_by['names'].name} names it"
        if self.standard_name:
            return f"its standard name is {self.variable.standard_name}"
        if self.by_criteria:
            return "it meets CF's axis and unit criteria"
        return "its name is a known one" if naming else "its name and units suggest it"


def candidate_for(context: DetectionContext, role: Role, variable: VariableMetadata) -> Candidate:
    """Collect the evidence for a variable in a role, whether or not there is any."""
    custom_key = context.custom_matches.get(variable.key, {}).get(role.name, "")
    return _candidate_for(context.vocabulary, role, variable, custom_key)


def _candidate_for(vocabulary: ActiveConventions, role: Role, variable: VariableMetadata, custom_key: str) -> Candidate:
    rank = 0
    if variable.standard_name in role.standard_names:
        rank = len(role.standard_names) - role.standard_names.index(variable.standard_name)
    if role.axis == "Z":
        # Pressure and depth share the Z axis, and only the units tell them apart.
        by_criteria = variable.is_vertical and role.measure.scale(variable.units) is not None
    else:
        by_criteria = bool(role.axis) and variable.matches_cf_criteria(role.axis)
    return Candidate(variable, vocabulary.lookup(role.name, variable), rank, by_criteria, custom_key=custom_key)


def may_play(context: DetectionContext, role: Role, variable: VariableMetadata) -> bool:
    """Whether anything at all suggests the role. Most variables of a file need no closer look than this."""
    if variable.key not in context.suggested_roles:
        context.suggested_roles[variable.key] = _suggested_roles(
            context.vocabulary, variable.key, variable.name, variable.text_attrs()
        )
    return role in context.suggested_roles[variable.key] or variable.key in context.custom_matches


@lru_cache(maxsize=4096)
def _suggested_roles(
    vocabulary: ActiveConventions, key: Name, name: str, attrs: tuple[tuple[Name, str], ...]
) -> frozenset[Role]:
    """Return the roles that a name and attributes suggest. It is cached, since one producer's files repeat them."""
    variable = VariableMetadata(key, xr.Variable((), 0, dict(attrs)), name)
    return frozenset(
        role
        for role in roles.ROLES
        if _candidate_for(vocabulary, role, variable, "").is_recognised
        or resembles(role, variable)
        or has_plain_long_name(role, variable)
        or _has_last_resort_name(role, variable)
    )


def with_demotion(role: Role, candidate: Candidate) -> Candidate:
    """Return the candidate with the reason, if there is one, why others come before it."""
    if candidate.known.entry.rank == "last":
        return candidate._replace(demotion=f"the convention {candidate.known.set_by['rank'].name} puts it last")
    for rule in role.demotions:
        if rule.applies(candidate.variable):
            return candidate._replace(demotion=rule.reason)
    return candidate


def has_exclusive_units(role: Role, variable: VariableMetadata) -> bool:
    """Whether the variable has units that no other quantity has, such as dbar or degrees_north."""
    return role in _EXCLUSIVE_UNITS and bool(re.fullmatch(_EXCLUSIVE_UNITS[role], variable.units.lower()))


def resembles(role: Role, variable: VariableMetadata) -> bool:
    """Whether its name or units hint at the role, so that a user would want to know why it was not used."""
    return has_word(role.hints, f"{variable.name} {variable.standard_name}") or has_exclusive_units(role, variable)


def has_plain_long_name(role: Role, variable: VariableMetadata) -> bool:
    """Whether the long name is just the role's, apart from units in brackets, as in "Latitude (degree North)"."""
    long_name, _, remark = variable.long_name.replace("[", "(").partition("(")
    if not re.fullmatch(role.plain_name, as_phrase(long_name)):
        return False
    remark = remark.strip(" )]")
    return not remark or role.measure.scale(remark) is not None


def is_last_resort(context: DetectionContext, role: Role, candidate: Candidate) -> bool:
    """Whether an unrecognised variable will do, by its plain-English name and its units, if there is no other."""
    variable = candidate.variable
    if candidate.is_recognised:
        return False
    if role.axis and context.group.parent:
        # A subgroup of metadata may give the depth at which a sensor is mounted, in the same words.
        return False
    if has_plain_long_name(role, variable):
        return _units_fit(role, variable) or _needs_no_units(context, role, variable)
    return _has_last_resort_name(role, variable) and _units_fit(role, variable)


def _has_last_resort_name(role: Role, variable: VariableMetadata) -> bool:
    names = (variable.name, variable.long_name)
    return bool(role.last_resort) and any(re.fullmatch(role.last_resort, as_phrase(name)) for name in names)


def _units_fit(role: Role, variable: VariableMetadata) -> bool:
    """Whether the variable has units that back up its name."""
    if not variable.units:
        return False
    if role is roles.SALINITY:
        return bool(re.fullmatch(_SALINITY_UNITS, variable.units.lower()))
    if role is roles.PRESSURE and not re.search("sea|water", variable.long_name):
        # In pascals it is as likely to be that of the air, or a model's dynamic pressure.
        return bool(re.fullmatch(role.telling_units, variable.units.lower()))
    return units.kind_of_units(variable.units) is role.measure


def _needs_no_units(context: DetectionContext, role: Role, variable: VariableMetadata) -> bool:
    """Whether it is a position, which is in degrees unless it says otherwise, or the user gives the units."""
    if role in (roles.LATITUDE, roles.LONGITUDE):
        return not variable.units
    if role.axis != "Z" or context.options.units is None:
        return False
    return role.measure.scale(str(context.options.units)) is not None
