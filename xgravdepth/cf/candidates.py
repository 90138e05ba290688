"""Weighs the variables of a dataset for a role, by the tables of conventions."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import xarray as xr

from xgravdepth.cf import conventions
from xgravdepth.cf.conventions import Role, Rule
from xgravdepth.cf.decoding import attribute, is_numeric, units_of
from xgravdepth.cf.scope import Scope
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


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).lower()))


def is_named(pattern: str, name: Any) -> bool:
    return bool(re.fullmatch(pattern, str(name).lower()))


def applies(rule: Rule, name: Any, variable: xr.Variable) -> bool:
    by_name = rule.words and re.search(rf"\b({rule.words})\b", words(str(name)))
    long_name = attribute(variable, "long_name").lower().replace("_", " ")
    return bool(by_name or (rule.phrases and re.search(rule.phrases, long_name)))


def meets(axis: str, variable: xr.Variable) -> bool:
    """Whether cf-xarray's criteria for an axis or coordinate hold. A long name alone does not count."""
    from cf_xarray.criteria import coordinate_criteria  # Not at the top, as it loads rich.

    criteria = coordinate_criteria.get(axis, {})
    return any(attribute(variable, key) in accepted for key, accepted in criteria.items() if key != "long_name")


def is_vertical(variable: xr.Variable) -> bool:
    return meets("Z", variable) or attribute(variable, "positive").lower() in ("up", "down")


def is_time(name: Any, variable: xr.Variable) -> bool:
    if variable.dtype.kind == "M" or " since " in units_of(variable) or meets("T", variable):
        return True
    return is_named(conventions.TIME_NAMES, name) and (len(str(name)) > 1 or variable.dims == (name,))


def is_flag(name: Any, variable: xr.Variable) -> bool:
    declared = attribute(variable, "flag_meanings") or "flag" in attribute(variable, "standard_name")
    return bool(declared) or applies(conventions.FLAGS, name, variable)


def is_ours(variable: xr.Variable) -> bool:
    return "xgravdepth_version" in variable.attrs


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
        demotion = next((rule.reason for rule in role.demotions if applies(rule, name, variable)), "")
        candidate = Candidate(name, variable, rank, by_criteria, by_name, demotion)
        if reason := _objection(scope, role, candidate):
            rejected[name] = reason
        else:
            found.append(candidate)
    return found, rejected


def _in_dbar(role: Role, variable: xr.Variable) -> bool:
    """Nothing but sea pressure is measured in decibars."""
    return role is conventions.PRESSURE and is_named("d(eci)?bars?", units_of(variable))


def _objection(scope: Scope, role: Role, candidate: Candidate) -> str:
    name, variable = candidate.name, candidate.variable
    standard_name, units = attribute(variable, "standard_name").lower(), units_of(variable)
    if not is_numeric(variable):
        return "it is not numeric"
    for rule in role.exclusions:
        if (rule.outranks_standard_name or not candidate.standard_name) and applies(rule, name, variable):
            return rule.reason
    if name in scope.named_in("bounds"):
        return "it holds cell bounds"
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
    if not candidate.by_criteria and len(name) <= 2 and _is_doubtful_letter(role, name, variable):
        return f"a short name is too little to make it a {role.name}"
    if role is conventions.DEPTH and not meets("Z", variable) and _is_on_a_map(variable):
        return "it lies on the horizontal grid alone, as the sea floor does"
    return ""


def _is_doubtful_letter(role: Role, name: str, variable: xr.Variable) -> bool:
    if role.axis != "Z":
        return variable.dims == (name,)
    if role.measure.scale(units_of(variable)) is None:
        return True
    return (
        role is conventions.DEPTH
        and variable.dims != (name,)
        and "depth" not in attribute(variable, "long_name").lower()
    )


def _is_on_a_map(variable: xr.Variable) -> bool:
    return variable.ndim == 2 and all(is_named(conventions.HORIZONTAL_DIMENSIONS, dim) for dim in variable.dims)


def _is_air(scope: Scope, candidate: Candidate) -> bool:
    variable = candidate.variable
    if attribute(variable, "standard_name").startswith(("air_", "surface_air", "atmosphere_")):
        return True
    if is_named(conventions.PRESSURE.telling_units, units_of(variable)):
        return False
    if re.search("sea|water|ocean", f"{candidate.name} {attribute(variable, 'long_name')}".lower()):
        return False
    company = " ".join(attribute(other, "standard_name") for other in scope.spanning(variable.dims).values())
    if "sea_water" in company:
        return False
    return bool(re.search(r"\bair_|wind|geopotential_height", company)) or (
        candidate.by_criteria and not candidate.by_name
    )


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
