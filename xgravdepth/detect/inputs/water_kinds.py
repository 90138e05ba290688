"""Tells of what kind a temperature or a salinity is, and how sure that is."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from xgravdepth.cf.metadata import VariableMetadata, as_phrase
from xgravdepth.detect import roles
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.roles import Role, has_word
from xgravdepth.errors import look_up

KINDS = {
    "temperature": {
        "potential": r"potential|\b(theta|thetao|pot ?te?mp\w*|votemper)\b",
        "conservative": r"conservative|bigthetao",
        "in-situ": r"in.?situ",
    },
    "salinity": {
        "preformed": r"preformed",
        "reference": r"reference (composition )?salinity",
        "absolute": r"absolute",
        "practical": r"practical|\b(psal|pss|psu)\b",
    },
}
"""The words that indicate each kind. A later kind is preferred, and the last, the measured one, is the default."""

_SUBJECTS = {"temperature": Subject.TEMPERATURE_KIND, "salinity": Subject.SALINITY_KIND}
_GRAMS_PER_KILOGRAM = r"g(rams?)? ?(/ ?(kg|kilogram)|kg\^?-1)"
# Words for an instrument or its calibration, as in WOCE's `temperature`, whose units are "its-90".
_MEASURED = r"ctd\w*|xbt|sensor|thermistor|thermometer|measured|observed|i?p?ts ?(68|90)"


@dataclass(frozen=True)
class KindChoice(Choice):
    """The choice of a kind of temperature or salinity."""

    alternative: str = ""
    """The kind that it would most likely be if an assumed choice is wrong."""


class _Clue(NamedTuple):
    """A kind that some part of the metadata indicates."""

    kind: str
    origin: str
    """That part, such as "its long name"."""
    can_contradict: bool = True
    """Whether it casts doubt on a stronger clue that indicates another kind."""
    evidence: Evidence = Evidence.STATED


def kind_in(role: Role, text: str) -> str:
    """The kind of temperature or salinity that a name or a description indicates, or "" if none."""
    for kind, pattern in KINDS[role.name].items():
        if re.search(pattern, as_phrase(text)):
            return kind
    return ""


def with_kind(
    context: DetectionContext, role: Role, variable: VariableMetadata, detected: DetectedInput
) -> DetectedInput:
    """Return a temperature or salinity with its `kind`, and with the choice that gives the evidence for it.

    The user's option decides, then the variable's attributes, then its name. The default is the measured kind.
    """
    option = f"{role.name}_kind"
    given = getattr(context.options, option)
    if given is not None:
        look_up(dict(reversed(KINDS[role.name].items())), given, option)
        return _settled(detected, given.lower(), Evidence.GIVEN, f"by `{option}=`")

    clues = _clues(context, role, variable)
    if not clues:
        default = list(KINDS[role.name])[-1]
        alternative = "potential" if role is roles.TEMPERATURE else "absolute"
        return _assumed(detected, default, alternative, "as nothing says otherwise")
    best = clues[0]
    if other := _contradiction(clues):
        reason = f"by {best.origin}, although {other.origin} indicates {other.kind} {role.name}"
        return _assumed(detected, best.kind, other.kind, reason, warns_if_lazy=True)
    if best.evidence is Evidence.ASSUMED:
        alternative = next(kind for kind in reversed(KINDS[role.name]) if kind != best.kind)
        return _assumed(detected, best.kind, alternative, f"by {best.origin}, which no source confirms")
    return _settled(detected, best.kind, best.evidence, f"by {best.origin}")


def preference(context: DetectionContext, role: Role, variable: VariableMetadata) -> tuple[int, bool]:
    """Return how near a candidate's kind is to the measured one (more is nearer), and whether no clue disputes it."""
    kinds = list(KINDS[role.name])
    clues = _clues(context, role, variable)
    if not clues:
        return len(kinds) - 1, True
    # A `theta` that was computed from `temp` and kept its attributes must not tie with it.
    other = _contradiction(clues)
    return min(kinds.index(clue.kind) for clue in (clues[0], other) if clue), other is None


def settle_by_setting(
    context: DetectionContext, source: DetectedInput, salinity: DetectedInput, temperature: DetectedInput
) -> tuple[DetectedInput, DetectedInput]:
    """Settle the kinds that the variables themselves leave open, where the rest of the dataset tells them."""
    sign = _sign_of_measurement(context, source, temperature)
    if sign and _has_no_clue(context, roles.TEMPERATURE, temperature):
        reason = f"as it was measured ({sign})"
        temperature = _settled(temperature, temperature.kind, Evidence.STATED, reason, record=True)
    return settle_salinity(context, salinity, temperature.kind), temperature


def settle_salinity(context: DetectionContext, salinity: DetectedInput, temperature_kind: str) -> DetectedInput:
    """Settle the kind of a plain salinity by its units and the kind of the temperature ("" if there is none)."""
    reason = _reason_for_practical(salinity, temperature_kind)
    if reason and _has_no_clue(context, roles.SALINITY, salinity):
        salinity = _settled(salinity, salinity.kind, Evidence.STATED, reason, record=True)
    return salinity


def _has_no_clue(context: DetectionContext, role: Role, detected: DetectedInput) -> bool:
    """Whether an input has the default kind only because neither the user nor its metadata name one."""
    if getattr(context.options, f"{role.name}_kind") is not None:
        return False
    if not detected.variables:
        return not _clues(context, role, context.resolve(role.name))
    return not _clues(context, role, context.group.metadata_of(detected.variables[0]))


def _sign_of_measurement(context: DetectionContext, source: DetectedInput, temperature: DetectedInput) -> str:
    """Return what shows that a temperature is a thermometer's, which reads in situ, and not a model's. Or ""."""
    if source.role == "pressure" and not source.traits & (Trait.FORMULA | Trait.EARLIER_RESULT):
        return f"beside the pressure `{source.name}`"
    if Trait.QC_FLAGGED in temperature.traits:
        return "it has quality flags"
    for variable in map(context.group.metadata_of, temperature.variables):
        if variable.text("instrument") or has_word(_MEASURED, f"{variable.name} {variable.long_name} {variable.units}"):
            return "its description names an instrument or a scale"
    feature_type = context.group.global_text("featureType").lower()
    if feature_type not in ("", "grid") and Trait.FORMULA not in source.traits:
        return "the dataset has a featureType"
    return ""


def _reason_for_practical(salinity: DetectedInput, temperature_kind: str) -> str:
    """Return why a plain salinity is the practical one, or "" if it may well be Absolute Salinity."""
    if temperature_kind == "conservative":  # A model that runs on TEOS-10 carries Absolute Salinity.
        return ""
    if not re.fullmatch(_GRAMS_PER_KILOGRAM, salinity.units.lower()):
        return "as TEOS-10's salinities are in g/kg"
    if temperature_kind == "potential":  # POP and MITgcm write g/kg for the salinity of EOS-80.
        return "as it goes with a potential temperature"
    return ""


def _clues(context: DetectionContext, role: Role, variable: VariableMetadata) -> list[_Clue]:
    """Return all that indicates a variable's kind, the strongest first."""
    by_convention = _clue_of_convention(context, role, variable)
    if by_convention and by_convention.evidence is Evidence.GIVEN:
        return [by_convention]
    clues = [
        _Clue(kind_in(role, variable.standard_name), "its standard name"),
        _Clue(kind_in(role, variable.long_name), "its long name"),
        _Clue(_kind_in_comment(role, variable), "its comment", can_contradict=False),
    ]
    if role is roles.SALINITY:
        clues.append(_Clue(kind_in(role, variable.units), "its units", can_contradict=False))
    elif variable.standard_name == "sea_water_temperature":
        # Models give this name to a potential temperature too, and say the rest in the long name.
        clues.append(_Clue("in-situ", "its standard name", can_contradict=False))
    clues.append(_Clue(kind_in(role, variable.name), "its name"))
    if by_convention:
        # A convention tells a model's usual kind. MOM6's `temp` is Conservative Temperature if its long name says so.
        is_described = bool(clues[0].kind or clues[1].kind)
        is_general = by_convention.origin == "its name"
        clues.append(by_convention._replace(can_contradict=is_general or not is_described))
    return [clue for clue in clues if clue.kind]


def _clue_of_convention(context: DetectionContext, role: Role, variable: VariableMetadata) -> _Clue | None:
    known = context.vocabulary.lookup(role.name, variable)
    if known.entry.kind not in KINDS[role.name]:
        return None
    convention = known.set_by["kind"]
    if convention is context.vocabulary.general:
        return _Clue(known.entry.kind, "its name")
    evidence = Evidence.GIVEN if convention in context.vocabulary.users else Evidence.STATED
    if "kind" in known.assumed:
        evidence = Evidence.ASSUMED
    return _Clue(known.entry.kind, f"the convention {convention.name}", evidence=evidence)


def _kind_in_comment(role: Role, variable: VariableMetadata) -> str:
    """The kind that a comment begins with. Further on, it may name what the variable was computed from."""
    start = re.match(rf"(sea ?water )?(in situ|\w+) {role.name}", as_phrase(variable.text("comment")))
    return kind_in(role, start[0]) if start else ""


def _contradiction(clues: list[_Clue]) -> _Clue | None:
    """Return the first clue that disputes the strongest, such as the name `SA` under a label inherited from `PSAL`."""
    for clue in clues[1:]:
        if clue.can_contradict and clue.kind != clues[0].kind:
            return clue
    return None


def _settled(
    detected: DetectedInput, kind: str, evidence: Evidence, reason: str, record: bool = False
) -> DetectedInput:
    choice = KindChoice(_SUBJECTS[detected.role], evidence, _statement(detected, kind), reason)
    return _with_choice(detected, kind, choice, record)


def _assumed(
    detected: DetectedInput, kind: str, alternative: str, reason: str, warns_if_lazy: bool = False
) -> DetectedInput:
    option = f"{detected.role}_kind"
    choice = KindChoice(
        _SUBJECTS[detected.role],
        Evidence.ASSUMED,
        _statement(detected, kind),
        reason,
        remedy=f'If it is {alternative} {detected.role}, give `{option}="{alternative}"`, else `{option}="{kind}"`.',
        value_test=f"the values show whether {alternative} {detected.role} would give another result",
        warns_if_lazy=warns_if_lazy,
        alternative=alternative,
    )
    return _with_choice(detected, kind, choice, record=True)


def _statement(detected: DetectedInput, kind: str) -> str:
    return f"`{detected.name}` is {kind} {detected.role}"


def _with_choice(detected: DetectedInput, kind: str, choice: Choice, record: bool) -> DetectedInput:
    detected = detected.with_choice(choice, record).with_assumptions(**{f"{detected.role}_kind": kind})
    return replace(detected, kind=kind)
