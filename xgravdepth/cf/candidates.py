"""Weighs the variables of a dataset for a role, by the tables of conventions."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import xarray as xr

from xgravdepth.cf import conventions
from xgravdepth.cf.conventions import Role
from xgravdepth.cf.decoding import attribute, is_numeric, units_of
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.traits import applies, is_named, is_ours, is_vertical, meets, words
from xgravdepth.errors import GravDepthError, NotFoundError


class Candidate(NamedTuple):
    name: str
    variable: xr.Variable
    standard_name: int
    """0 without one of the role's standard names, and higher for a better one."""
    by_criteria: bool
    by_name: bool
    demotion: str

    @property
    def evidence(self) -> str:
        if self.standard_name:
            return f"its standard name is {attribute(self.variable, 'standard_name')}"
        if self.by_criteria:
            return "it meets CF's axis and unit criteria"
        return "its name is a known one" if self.by_name else "its name and units suggest it"


class Choice(NamedTuple):
    name: str
    reason: str
    rejected: Mapping[str, str]


Merits = dict[str, Any]
"""Reasons to prefer a candidate, the weightiest first, each with how far it holds."""


def survey(scope: Scope, role: Role, among: Mapping[Any, xr.Variable]) -> tuple[list[Candidate], dict[str, str]]:
    """The variables that could play the role, and why the others that look like it cannot."""
    found, rejected = [], {}
    for name, variable in among.items():
        standard_name = attribute(variable, "standard_name").lower()
        rank = (
            len(role.standard_names) - role.standard_names.index(standard_name)
            if standard_name in role.standard_names
            else 0
        )
        if role.axis == "Z":
            by_criteria = is_vertical(variable) and role.measure.scale(units_of(variable)) is not None
        else:
            by_criteria = meets(role.axis, variable)
        by_name = is_named(role.names, name) or is_named(role.names, standard_name)
        hinted = re.search(rf"\b({role.hints})\b", words(f"{name} {standard_name}"))
        if not (rank or by_criteria or by_name or hinted or _in_dbar(role, variable)):
            continue
        candidate = Candidate(name, variable, rank, by_criteria, by_name, demotion_of(role, name, variable))
        if reason := _objection(scope, role, candidate):
            rejected[name] = reason
        else:
            found.append(candidate)
    return found, rejected


def demotion_of(role: Role, name: str, variable: xr.Variable) -> str:
    return next((rule.reason for rule in role.demotions if applies(rule, name, variable)), "")


def _in_dbar(role: Role, variable: xr.Variable) -> bool:
    """Nothing but sea pressure is measured in decibars."""
    return role is conventions.PRESSURE and is_named("d(eci)?bars?", units_of(variable))


def _objection(scope: Scope, role: Role, candidate: Candidate) -> str:
    name, variable = candidate.name, candidate.variable
    standard_name, units = attribute(variable, "standard_name").lower(), units_of(variable)
    if not is_numeric(variable):
        return "it is not numeric"
    for rule in role.exclusions:
        outranked = candidate.standard_name and not rule.outranks_standard_name
        if not (outranked or (rule is conventions.FLOOR and variable.dims == (name,))) and applies(
            rule, name, variable
        ):
            return rule.reason
    if name in scope.named_in("bounds"):
        return "it holds cell bounds"
    if role is conventions.DEPTH and _lies_like_the_floor(scope, candidate):
        return "it has one value for each place, as the sea floor does"
    if role is conventions.PRESSURE and _is_below_the_data(scope, candidate):
        return conventions.FLOOR_PRESSURE.reason
    if candidate.standard_name:
        return ""
    if role is conventions.PRESSURE and _is_air(scope, candidate):
        return conventions.AIR.reason
    # Producers invent standard names. Only a real one, of something else, speaks against a variable.
    if (
        re.search(r"[a-z][_ ][a-z]", standard_name)
        and not is_named(role.names, standard_name)
        and standard_name != name
    ):
        return f"its standard name is {standard_name}"
    if not (candidate.by_criteria or candidate.by_name or (units and is_named(role.telling_units, units))):
        return f"nothing but its name suggests a {role.name}"
    if not candidate.by_criteria and is_named(conventions.VAGUE_NAMES, name) and _is_doubtful(role, name, variable):
        return f"so short a name is too little to make it a {role.name}"
    return ""


def _is_doubtful(role: Role, name: str, variable: xr.Variable) -> bool:
    if role.axis != "Z":
        return variable.dims == (name,)
    if role.measure.scale(units_of(variable)) is None:
        return True
    says_depth = "depth" in attribute(variable, "long_name").lower()
    return role is conventions.DEPTH and variable.dims != (name,) and not says_depth


def _lies_like_the_floor(scope: Scope, candidate: Candidate) -> bool:
    variable = candidate.variable
    if meets("Z", variable) or is_ours(variable) or not variable.ndim:
        return False
    is_map = variable.ndim == 2 or is_named(conventions.MESH_DIMENSIONS, variable.dims[0])
    if is_map and all(is_named(conventions.HORIZONTAL_DIMENSIONS, dim) for dim in variable.dims):
        return True
    if candidate.standard_name or candidate.by_criteria or not candidate.by_name:
        return False
    # One value for a whole cast. An ADCP's own depth, beside its bins, is another matter.
    around = scope.around(variable.dims)
    levels = {dim for dim in around if is_named(conventions.VERTICAL_DIMENSIONS, dim) and "bin" not in str(dim).lower()}
    return bool(levels) and not levels & set(variable.dims) and any(scope.sizes[dim] > 1 for dim in levels)


def _is_below_the_data(scope: Scope, candidate: Candidate) -> bool:
    """A pressure at the floor is a source on a recorder that stands there, but not beside levels or on a grid."""
    name, variable = candidate.name, candidate.variable
    standard_name = attribute(variable, "standard_name")
    if not (
        "floor" in standard_name if candidate.standard_name else applies(conventions.FLOOR_PRESSURE, name, variable)
    ):
        return False
    spatial = f"{conventions.VERTICAL_DIMENSIONS}|{conventions.HORIZONTAL_DIMENSIONS}"
    return any(size > 1 and is_named(spatial, dim) for dim, size in scope.sizes.items())


def may_be_air(name: str, variable: xr.Variable) -> bool:
    """Neither its units nor its description tie it to the sea."""
    text = f"{name} {attribute(variable, 'long_name')} {attribute(variable, 'standard_name')}".lower()
    return not (is_named(conventions.PRESSURE.telling_units, units_of(variable)) or re.search("sea|water|ocean", text))


def _is_air(scope: Scope, candidate: Candidate) -> bool:
    variable = candidate.variable
    if attribute(variable, "standard_name").startswith(("air_", "surface_air", "atmosphere_")):
        return True
    if not may_be_air(candidate.name, variable):
        return False
    company = " ".join(f"{k} {attribute(v, 'standard_name')}" for k, v in scope.spanning(variable.dims).items())
    if re.search(rf"\b({conventions.WEATHER})\b", words(company)):
        return True
    return candidate.by_criteria and not candidate.by_name and "sea_water" not in company


def choose(
    role: Role,
    found: list[Candidate],
    rejected: dict[str, str],
    merits: Callable[[Candidate], Merits],
    remedy: str = "",
) -> Choice:
    """The best candidate. None, or two that are equally good, is an error."""
    if not found:
        telling = sorted(rejected.items(), key=lambda item: "flags" in item[1] or "numeric" in item[1])
        seen = "".join(f" Not `{name}`: {reason}." for name, reason in telling[:4])
        raise NotFoundError(f"Found no {role.name}.{seen} {remedy or f'Name the variable with `{role.name}=`.'}")
    scores = {candidate.name: merits(candidate) for candidate in found}
    best, *others = sorted(found, key=lambda candidate: tuple(scores[candidate.name].values()), reverse=True)
    if tied := [other for other in others if scores[other.name] == scores[best.name]]:
        shown = [f"`{c.name}` ({units_of(c.variable) or 'no units'})" for c in (best, *tied)]
        raise GravDepthError(
            f"Found {len(shown)} variables that could be the {role.name}, {', '.join(shown[:-1])} and "
            f"{shown[-1]}. Choose one with `{role.name}=`."
        )
    beaten = {}
    for other in others:
        merit = next(key for key, value in scores[best.name].items() if value != scores[other.name][key])
        beaten[other.name] = other.demotion if other.demotion and not best.demotion else f"`{best.name}` {merit}"
    return Choice(best.name, best.evidence, beaten | rejected)
