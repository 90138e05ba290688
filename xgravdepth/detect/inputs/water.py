"""Finds the temperature and the salinity, and tells of what kind each is."""

import re
from dataclasses import replace
from functools import partial

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata, as_phrase
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect import roles
from xgravdepth.detect.adjusted import drop_adjusted_candidates
from xgravdepth.detect.alignment import aligned, alignment_steps
from xgravdepth.detect.candidates import Candidate, RankedCandidates, Scores, choose, find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.reading import read, read_best_candidate, read_user_choice
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, NotFoundError, look_up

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

_T68_PER_T90 = 1.00024  # Appendix A.1 of the TEOS-10 manual.
_SCALE_ATTRS = ("reference_scale", "scale", "temperature_scale", "long_name", "comment", "sdn_parameter_name")


def find_water(context: DetectionContext, source: DetectedInput) -> tuple[DetectedInput, DetectedInput]:
    """Find the salinity and the temperature, in that order, on the samples of `source`.

    Raises
    ------
    GravDepthError
        If either is missing or ambiguous, or the two lie on different samples.
    """
    water = []
    not_found = []
    for role in (roles.SALINITY, roles.TEMPERATURE):
        try:
            water.append(find_water_property(context, role, source))
        except NotFoundError as error:
            not_found.append(str(error))
    if len(not_found) == 2 and context.group.may_have_children:
        # A parent that holds only the levels which its children share is passed over.
        raise NotFoundError(" ".join(not_found))
    if not_found:
        raise GravDepthError(" ".join(not_found))

    salinity, temperature = water
    salinity_dims = {*source.dims, *salinity.dims}
    temperature_dims = {*source.dims, *temperature.dims}
    if not (salinity_dims <= temperature_dims or temperature_dims <= salinity_dims):
        raise GravDepthError(
            f"`{salinity.name}` and `{temperature.name}` lie on different samples. Choose two that belong together, "
            "with `salinity=` and `temperature=`."
        )
    return salinity, temperature


def find_water_property(context: DetectionContext, role: Role, source: DetectedInput) -> DetectedInput:
    """Find the salinity or the temperature, as `role` says, on the samples of `source` and with QC flags applied.

    Raises
    ------
    NotFoundError
        If the dataset has none.
    """
    reader = partial(read_water, context, role)
    if getattr(context.options, role.name) is not None:
        detected = read_user_choice(context, role.name, reader, True)
    else:
        detected = read_best_candidate(context, role, _choose(context, role, source), reader, True)
    return aligned(context, detected, source)


def read_water(context: DetectionContext, role: Role, variable: VariableMetadata) -> DetectedInput:
    """Read a variable as a salinity, or as a temperature in °C on ITS-90.

    Returns
    -------
    DetectedInput
        With its `kind`, which the provenance records as `salinity_kind` or `temperature_kind`.
    """
    if role is roles.SALINITY:
        detected = read(context, role.name, variable, scale_for(units.SALINITY, variable.name, variable.units, ""))
    else:
        detected = _read_temperature(context, variable)

    option = f"{role.name}_kind"
    given_kind = getattr(context.options, option)
    if given_kind is not None:
        look_up(dict(reversed(KINDS[role.name].items())), given_kind, option)
        return _with_kind(detected, given_kind.lower())
    if stated_kind := _stated_kind(context, role, variable):
        return _with_kind(detected, stated_kind)
    default_kind = list(KINDS[role.name])[-1]
    assumption = f"`{detected.name}` is {default_kind} {role.name}, as nothing says otherwise"
    return _with_kind(detected.with_assumptions(assumption), default_kind)


def _with_kind(detected: DetectedInput, kind: str) -> DetectedInput:
    return replace(detected.with_assumptions(**{f"{detected.role}_kind": kind}), kind=kind)


def kind_in(role: Role, text: str) -> str:
    """The kind of temperature or salinity that a name or a description indicates, or "" if none."""
    for kind, pattern in KINDS[role.name].items():
        if re.search(pattern, as_phrase(text)):
            return kind
    return ""


def _read_temperature(context: DetectionContext, variable: VariableMetadata) -> DetectedInput:
    """Read a temperature in °C, converted to ITS-90 if it is on IPTS-68, as Sea-Bird's `t4968C` is."""
    entry = context.vocabulary.lookup("temperature", variable).entry
    stated = context.options.temperature_units or variable.units or entry.units
    scale = scale_for(units.TEMPERATURE, variable.name, stated, "Say what they are with `temperature_units=`.")
    if not _is_ipts68([stated, entry.scale, *map(variable.text, _SCALE_ATTRS)]):
        return read(context, "temperature", variable, scale, stated)
    to_its90 = Scale(scale.factor / _T68_PER_T90, scale.offset / _T68_PER_T90)
    temperature = read(context, "temperature", variable, to_its90, stated)
    return temperature.with_assumptions(f"`{variable.name}` is on the scale of 1968, and is converted")


def _is_ipts68(texts: list[str]) -> bool:
    """Whether the first of these texts that names a temperature scale names that of 1968."""
    for text in texts:
        if years := set(re.findall(r"\bi?p?ts[-_ ]?(68|90)", text.lower())):
            return years == {"68"}  # A text may name both: "Converted from IPTS-68 to ITS-90".
    return False


def _stated_kind(context: DetectionContext, role: Role, variable: VariableMetadata) -> str:
    """The kind of a temperature or salinity by its metadata and the conventions, or "" if nothing says."""
    known = context.vocabulary.lookup(role.name, variable)
    by_convention: str = known.entry.kind if known.entry.kind in KINDS[role.name] else ""
    if by_convention and known.set_by.get("kind") in context.vocabulary.users:
        return by_convention
    # Models give `sea_water_temperature` to a potential temperature too, and say the rest in the long name.
    for text in (variable.standard_name, variable.long_name, variable.name):
        if kind := kind_in(role, text):
            return kind
    if role is roles.SALINITY:
        return _salinity_kind_from_units(variable) or by_convention
    return "in-situ" if variable.standard_name == "sea_water_temperature" else by_convention


def _salinity_kind_from_units(variable: VariableMetadata) -> str:
    """The kind that units such as "psu" indicate. Several kinds are in g/kg, so there the comment's start decides."""
    if re.fullmatch(r"g ?(/ ?kg|kg\^?-1)", variable.units.lower()):
        return kind_in(roles.SALINITY, variable.text("comment")[:20])
    return kind_in(roles.SALINITY, variable.units)


def _choose(context: DetectionContext, role: Role, source: DetectedInput) -> RankedCandidates:
    """Rank the dataset's temperatures or salinities that line up with the source."""
    kinds = list(KINDS[role.name])

    def reject_unaligned(candidate: Candidate) -> str:
        if alignment_steps(context, candidate.variable.sizes, source) is None:
            return f"its dimensions do not line up with `{source.name}`"
        return ""

    def scores(candidate: Candidate) -> tuple[Scores, Scores]:
        variable = candidate.variable
        decisive: Scores = {
            "is in the data": variable.key not in context.group.external_variables,
            "has a value for each sample": set(source.dims) <= set(variable.dims),
            "is from the main sensor": not candidate.demotion,  # TEMP, and not TEMP_DOXY.
            "has a standard name": bool(candidate.standard_name),
            "is as it was measured": kinds.index(_stated_kind(context, role, variable) or kinds[-1]),
        }
        tie_breakers: Scores = {
            "has the better standard name": candidate.standard_name,
            "has the better known name": candidate.known.naming,
            "has the source's number": _sensor_number(variable.name) == _sensor_number(source.name),
            "has the lower number": -_sensor_number(variable.name),
        }
        return decisive, tie_breakers

    candidates, rejected = find_candidates(context, role, None, reject_unaligned)
    remedy = f"Give a variable or a number with `{role.name}=`."
    return choose(role, drop_adjusted_candidates(context, candidates), rejected, scores, remedy)


def _sensor_number(name: str) -> int:
    """The one or two digits that end a name such as TEMP_2, or 0 if there are none."""
    match = re.search(r"(?<!\d)(\d\d?)$", name)
    return int(match[1]) if match else 0
