"""Weighs the variables of a dataset for a role."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata, words
from xgravdepth.conventions.vocabulary import NameMatch, Naming
from xgravdepth.detect import roles
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.roles import Role, has_word
from xgravdepth.errors import GravDepthError, NotFoundError


class Candidate(NamedTuple):
    header: VariableMetadata
    known: NameMatch
    standard_name: int
    """0 without one of the role's standard names, and higher for a better one."""
    by_criteria: bool
    demotion: str

    @property
    def units(self) -> str:
        return self.header.units or self.known.entry.units

    @property
    def evidence(self) -> str:
        if self.known.naming == Naming.USERS or (self.known.naming == Naming.PRODUCERS and not self.standard_name):
            return f"the convention {self.known.by['names'].name} names it"
        if self.standard_name:
            return f"its standard name is {self.header.standard_name}"
        if self.by_criteria:
            return "it meets CF's axis and unit criteria"
        return "its name is a known one" if self.known.naming else "its name and units suggest it"


class Choice(NamedTuple):
    candidates: tuple[Candidate, ...]
    """The best, and then those that may stand in for it."""
    ranks: tuple[int, ...]
    rejected: Mapping[str, str]


Scores: TypeAlias = dict[str, float]
"""Reasons to prefer a candidate, the weightiest first, each with how far it holds."""
RejectionRule: TypeAlias = Callable[[Candidate], str]


def candidate_for(context: DetectionContext, role: Role, header: VariableMetadata) -> Candidate:
    known, names = context.vocabulary.lookup(role.name, header), role.standard_names
    rank = len(names) - names.index(header.standard_name) if header.standard_name in names else 0
    if role.axis == "Z":
        by_criteria = header.is_vertical and role.measure.scale(header.units) is not None
    else:
        by_criteria = bool(role.axis) and header.matches_cf_criteria(role.axis)
    return Candidate(header, known, rank, by_criteria, "")


def find_candidates(
    context: DetectionContext,
    role: Role,
    among: Iterable[VariableMetadata] | None = None,
    objection: RejectionRule = lambda _: "",
) -> tuple[list[Candidate], dict[str, str]]:
    """The variables that could play the role, and why the others that look like it cannot."""
    found: list[Candidate] = []
    last: list[Candidate] = []
    rejected = {}
    for header in context.group.metadata.values() if among is None else among:
        candidate = candidate_for(context, role, header)
        is_marked = candidate.standard_name or candidate.by_criteria or candidate.known.naming
        # A group of metadata may tell where a sensor is mounted, in the same words.
        may_do = not (is_marked or (role.axis and context.group.parent)) and _is_last_resort(role, header)
        is_hinted = has_word(role.hints, f"{header.name} {header.standard_name}") or _has_own_units(role, header)
        if is_marked or is_hinted or may_do:
            if reason := _objection(context, role, candidate, may_do) or objection(candidate):
                rejected[header.name] = reason
            else:
                (last if may_do else found).append(demoted(role, candidate))
    passed_over = {candidate.header.name: f"nothing but its name suggests a {role.name}" for candidate in last}
    return (found, rejected | passed_over) if found else (last, rejected)


def _is_last_resort(role: Role, header: VariableMetadata) -> bool:
    if not role.last_resort or not header.units:
        return False
    if role is roles.SALINITY:
        fits = bool(re.fullmatch(r"psu|pss.?(19)?(78)?|ppt|1e-0?3|0\.001|g ?(/ ?kg|kg-1)", header.units.lower()))
    else:
        fits = units.measure_of(header.units) is role.measure
    return fits and any(re.fullmatch(role.last_resort, words(text)) for text in (header.name, header.long_name))


def demoted(role: Role, candidate: Candidate) -> Candidate:
    if candidate.known.entry.rank == "last":
        return candidate._replace(demotion=f"the convention {candidate.known.by['rank'].name} puts it last")
    return candidate._replace(demotion=next((r.reason for r in role.demotions if r.applies(candidate.header)), ""))


def _has_own_units(role: Role, header: VariableMetadata) -> bool:
    """Nothing but sea pressure is measured in decibars, and nothing but a position in degrees north or east."""
    if role is roles.PRESSURE:
        return bool(re.fullmatch("d(eci)?bars?", header.units.lower()))
    way = {roles.LATITUDE: "n(orth)?", roles.LONGITUDE: "e(ast)?"}.get(role)
    return bool(way and re.fullmatch(rf"deg(ree)?s?[ _]?{way}", header.units.lower()))


def _objection(context: DetectionContext, role: Role, candidate: Candidate, may_do: bool) -> str:
    header, known = candidate.header, candidate.known
    if not header.is_numeric:
        return "it is not numeric"
    if known.entry.never or known.naming == Naming.USERS:
        return known.entry.never
    for rule in role.exclusions:
        is_outranked = candidate.standard_name and not rule.outranks_standard_name
        is_exempt = known.naming == Naming.PRODUCERS and rule is not roles.FLAGS
        if not (is_outranked or is_exempt or (rule is roles.FLOOR and header.is_axis)) and rule.applies(header):
            return rule.reason
    if header.key in context.group.referenced_by("bounds"):
        return "it holds cell bounds"
    if role in (roles.LATITUDE, roles.LONGITUDE):
        if (other := units.measure_of(header.units)) and not role.measure.scale(header.units):
            return f"its units, {header.units}, are those of a {other.name}"
        if _has_own_units(role, header) and (known.naming or has_word(role.hints, header.description)):
            return ""
    if candidate.standard_name:
        return ""
    if _is_named_otherwise(role, candidate):
        return f"its standard name is {header.standard_name}"
    if may_do:
        return ""
    has_telling_units = bool(header.units) and re.fullmatch(role.telling_units, header.units.lower())
    if not (candidate.by_criteria or known.naming or has_telling_units or _has_own_units(role, header)):
        return f"nothing but its name suggests a {role.name}"
    is_vague = known.naming < Naming.PRODUCERS and re.fullmatch(r"\w\w?|lev", header.lower_name)
    if is_vague and not candidate.by_criteria and _is_doubtful(role, header):
        return f"so short a name is too little to make it a {role.name}"
    return ""


def _is_named_otherwise(role: Role, candidate: Candidate) -> bool:
    """Producers invent standard names. Only one that speaks of something else counts against a variable."""
    header = candidate.header
    name = header.standard_name
    if not re.search(r"[a-z][_ ][a-z]", name) or name == header.lower_name:
        return False
    if name == f"grid_{role.name}":  # CF's is rotated, but ICON's is the true one.
        return candidate.known.naming < Naming.PRODUCERS
    is_akin = candidate.known.naming and (has_word(role.hints, name) or role is roles.THICKNESS)
    is_akin = is_akin or (
        (candidate.by_criteria or candidate.known.naming) and has_word("(z|vertical) coordinate", name)
    )
    return not is_akin or any(rule.names(name) for rule in role.exclusions)


def _is_doubtful(role: Role, header: VariableMetadata) -> bool:
    if role.axis != "Z":
        return header.is_axis
    if role.measure.scale(header.units) is None:
        return True
    return role is roles.DEPTH and not header.is_axis and "depth" not in header.long_name


def choose(
    role: Role,
    found: list[Candidate],
    rejected: dict[str, str],
    merits: Callable[[Candidate], tuple[Scores, Scores]],
    remedy: str = "",
) -> Choice:
    """The best candidates by the first merits, in the order of the second. The values settle the rest."""
    if not found:
        telling = sorted(rejected.items(), key=lambda item: bool(re.search("flags|numeric|nothing but", item[1])))
        seen = "".join(f" Not `{name}`: {reason}." for name, reason in telling[:4])
        raise NotFoundError(f"Found no {role.name}.{seen} {remedy or f'Name the variable with `{role.name}=`.'}")
    scores, firm = {}, {}
    for candidate in found:
        first, second = merits(candidate)
        firm[candidate.header.key] = {"is named by your convention": candidate.known.naming == Naming.USERS} | first
        scores[candidate.header.key] = firm[candidate.header.key] | second
    best, *others = sorted(found, key=lambda candidate: tuple(scores[candidate.header.key].values()), reverse=True)
    top, equals, beaten = scores[best.header.key], [best], {}
    for other in others:
        header, score = other.header, scores[other.header.key]
        is_alike = header.sizes == best.header.sizes
        if score == top and not is_alike:
            tied = [c for c in found if scores[c.header.key] == top]
            raise ambiguity(role.name, [c.header.name for c in tied], [c.units for c in tied])
        if is_alike and firm[header.key] == firm[best.header.key]:
            equals.append(other)
        if merit := next((key for key, value in top.items() if value != score[key]), None):
            beaten[header.name] = (
                other.demotion if other.demotion and not best.demotion else f"`{best.header.name}` {merit}"
            )
    order = [scores[candidate.header.key] for candidate in equals]
    return Choice(tuple(equals), tuple(map(order.index, order)), beaten | rejected)


def ambiguity(role: str, names: Iterable[str], stated: Iterable[str]) -> GravDepthError:
    shown = [f"`{name}` ({unit or 'no units'})" for name, unit in zip(names, stated, strict=True)]
    option = "surface_height" if role == "surface" else role
    return GravDepthError(
        f"Found {len(shown)} variables that could be the {role}, {', '.join(shown[:-1])} and {shown[-1]}. "
        f"Choose one with `{option}=`."
    )
