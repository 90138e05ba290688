"""Finds temperature and salinity, and tells of what kind they are."""

import re
from dataclasses import replace
from functools import partial

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata, words
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect import roles
from xgravdepth.detect.adjusted import without_twins
from xgravdepth.detect.alignment import aligned, alignment_steps
from xgravdepth.detect.candidates import Candidate, Choice, Scores, choose, find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Findings
from xgravdepth.detect.expressions import masked
from xgravdepth.detect.inputs.land import Land
from xgravdepth.detect.inputs.position import find_longitude
from xgravdepth.detect.reading import read, read_choice, read_chosen
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, NotFoundError, look_up

# The words that speak for each kind. The last kind is the usual one, and the best where there is a choice.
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
_T68 = 1.00024  # t68 / t90, by appendix A.1 of the TEOS-10 manual.
_SAYS_SCALE = ("reference_scale", "scale", "temperature_scale", "long_name", "comment", "sdn_parameter_name")


def find_water(context: DetectionContext, source: DetectedInput) -> tuple[DetectedInput, DetectedInput]:
    """Salinity and temperature on the source's samples."""
    water, missing = [], []
    for role in (roles.SALINITY, roles.TEMPERATURE):
        try:
            water.append(find_part(context, role, source))
        except NotFoundError as error:
            missing.append(str(error))
    if missing:
        raise GravDepthError(" ".join(missing))
    salinity, temperature = water
    together = {*source.dims, *salinity.dims, *temperature.dims}
    if all(together != {*source.dims, *part.dims} for part in water):
        raise GravDepthError(
            f"`{salinity.name}` and `{temperature.name}` lie on different samples. Choose two that belong together, "
            "with `salinity=` and `temperature=`."
        )
    return salinity, temperature


def with_water(
    context: DetectionContext, found: Findings, salinity: DetectedInput, temperature: DetectedInput
) -> Findings:
    """The temperature is left without land. A sample needs both, so the salinity can stay as it is."""
    source = found.level
    land = Land(context, source, (salinity, temperature))
    whole = replace(temperature, sizes={**source.sizes, **salinity.sizes, **temperature.sizes})
    temperature = temperature.with_notices(*land.doubts([whole]))
    masks, marks = land.of(whole)
    temperature = temperature.with_assumptions(
        *(f"`{name}` says where the land is" for name in masks), mask=" ".join(masks)
    )
    temperature = replace(temperature, values=masked(temperature.values, marks))
    return replace(
        found, salinity=salinity, temperature=temperature, longitude=find_longitude(context, source), land=marks
    )


def find_part(context: DetectionContext, role: Role, source: DetectedInput) -> DetectedInput:
    reader = partial(read_water, context, role)
    if getattr(context.options, role.name) is not None:
        return aligned(context, read_chosen(context, role.name, reader, True), source)
    return aligned(context, read_choice(context, role, _choose(context, role, source), reader, True), source)


def read_water(context: DetectionContext, role: Role, header: VariableMetadata) -> DetectedInput:
    entry, option = context.vocabulary.lookup(role.name, header).entry, f"{role.name}_kind"
    if role is roles.SALINITY:
        water = read(context, role.name, header, scale_for(units.SALINITY, header.name, header.units, ""))
    else:
        stated = context.options.temperature_units or header.units or entry.units
        scale = scale_for(units.TEMPERATURE, header.name, stated, "Say what they are with `temperature_units=`.")
        is_old = _is_of_1968(stated, [entry.scale, *map(header.text, _SAYS_SCALE)])
        water = read(context, role.name, header, Scale(*(part / _T68 for part in scale)) if is_old else scale, stated)
        water = (
            water.with_assumptions(f"`{header.name}` is on the scale of 1968, and is converted") if is_old else water
        )
    if (kind := getattr(context.options, option)) is not None:
        look_up(dict(reversed(KINDS[role.name].items())), kind, option)
        return water.with_assumptions(**{option: kind.lower()})
    if kind := kind_of(context, role, header):
        return water.with_assumptions(**{option: kind})
    usual = list(KINDS[role.name])[-1]
    return water.with_assumptions(
        f"`{water.name}` is {usual} {role.name}, as nothing says otherwise", **{option: usual}
    )


def _is_of_1968(stated: str, remarks: list[str]) -> bool:
    """By the first text that names a scale. One that names both tells of a conversion."""
    scales = (set(re.findall(r"\bi?p?ts[-_ ]?(68|90)", text.lower())) for text in (stated, *remarks))
    return next(filter(None, scales), None) == {"68"}


def kind_in(role: Role, text: str) -> str:
    return next((kind for kind, pattern in KINDS[role.name].items() if re.search(pattern, words(text))), "")


def kind_of(context: DetectionContext, role: Role, header: VariableMetadata) -> str:
    known = context.vocabulary.lookup(role.name, header)
    habit: str = known.entry.kind if known.entry.kind in KINDS[role.name] else ""
    if known.by.get("kind") in context.vocabulary.users and habit:
        return habit
    if role is roles.SALINITY:  # Its units tell more than a short name does.
        is_by_mass = re.fullmatch(r"g ?(/ ?kg|kg\^?-1)", header.units.lower())
        habit = kind_in(role, header.units) or kind_in(role, header.text("comment")[:20] * bool(is_by_mass)) or habit
    # Models give `sea_water_temperature` to a potential temperature too, and say the rest in the long name.
    said = (kind_in(role, text) for text in (header.standard_name, header.long_name, header.name))
    is_in_situ = role is roles.TEMPERATURE and header.standard_name == "sea_water_temperature"
    return next(filter(None, said), "in-situ" if is_in_situ else habit)


def _choose(context: DetectionContext, role: Role, source: DetectedInput) -> Choice:
    def unrelated(candidate: Candidate) -> str:
        is_related = alignment_steps(context, candidate.header.sizes, source) is not None
        return "" if is_related else f"its dimensions do not line up with `{source.name}`"

    found, rejected = find_candidates(context, role, objection=unrelated)
    kinds = list(KINDS[role.name])

    def merits(candidate: Candidate) -> tuple[Scores, Scores]:
        header = candidate.header
        return {
            "is in the data": header.key not in context.group.external_variables,
            "has a value for each sample": set(source.dims) <= set(header.dims),
            "is from the main sensor": not candidate.demotion,
            "has a standard name": bool(candidate.standard_name),
            "is as it was measured": kinds.index(kind_of(context, role, header) or kinds[-1]),
        }, {
            "has the better standard name": candidate.standard_name,
            "has the better known name": candidate.known.naming,
            "has the source's number": _number(header.name) == _number(source.name),
            "has the lower number": -_number(header.name),
        }

    return choose(
        role, without_twins(context, found), rejected, merits, f"Give a variable or a number with `{role.name}=`."
    )


def _number(name: str) -> int:
    return int(found[1]) if (found := re.search(r"(?<!\d)(\d\d?)$", name)) else 0
