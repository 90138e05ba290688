"""Assigns roles to the variables that meet the `custom_criteria` which a user has given to cf-xarray."""

from collections.abc import Mapping
from typing import TypeAlias

from xgravdepth.cf.custom_criteria import CustomCriteria, get_custom_criteria, matching_variables
from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.detect import roles
from xgravdepth.detect.roles import Role

CustomMatches: TypeAlias = Mapping[Name, Mapping[str, str]]
"""For each variable that meets custom criteria: by the name of a role, the key of the criteria that it meets."""

# People file every kind of a quantity under these keys, so they select a variable and say nothing of its kind.
# MOM6's `temp` stays a potential temperature when it is selected as `sea_water_temperature`.
_GENERIC_KEYS = ("sea_water_pressure", "depth", "latitude", "longitude", "sea_water_temperature", "sea_water_salinity")


def find_custom_matches(group: Group) -> CustomMatches:
    """Return the variables that meet the user's criteria under one of the standard names of a role."""
    criteria = get_custom_criteria()
    if not criteria:
        return {}
    matches: dict[Name, dict[str, str]] = {}
    for role in roles.ROLES:
        for variable, key in _matches_for_role(group, role, criteria).items():
            matches.setdefault(variable.key, {})[role.name] = key
    return matches


def assign_standard_names(group: Group, matches: CustomMatches) -> None:
    """Let a specific key, such as `sea_water_potential_temperature`, count as the standard name of its matches.

    This changes the group's metadata, and not the attributes of the user's dataset.
    """
    for name, keys in matches.items():
        for key in keys.values():
            if key not in _GENERIC_KEYS:
                group.metadata[name].standard_name = key


def _matches_for_role(group: Group, role: Role, criteria: CustomCriteria) -> dict[VariableMetadata, str]:
    """Return the role's matches, each with the most specific key that it meets."""
    matches: dict[VariableMetadata, str] = {}
    for key in sorted(role.standard_names, key=lambda key: key in _GENERIC_KEYS):
        for variable in matching_variables(criteria, key, group.metadata.values()):
            if variable.is_numeric and not roles.FLAGS.applies(variable):
                matches.setdefault(variable, key)
    # An expression matches the start of a name, so "PRES" also finds Argo's PRES_ADJUSTED_ERROR. What is never a
    # source counts only if the criteria find nothing else.
    plausible = {variable: key for variable, key in matches.items() if not _is_excluded(group, role, variable)}
    return plausible or matches


def _is_excluded(group: Group, role: Role, variable: VariableMetadata) -> bool:
    return variable.key in group.referenced_by("bounds") or any(rule.applies(variable) for rule in role.exclusions)
