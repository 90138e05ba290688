"""Finds the temperature and the salinity."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

from xgravdepth.cf import units
from xgravdepth.cf.attributes import QUANTITY
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect import roles
from xgravdepth.detect.adjusted import drop_adjusted_candidates
from xgravdepth.detect.alignment import aligned, alignment_steps
from xgravdepth.detect.candidates import Candidate, RankedCandidates, Scores, choose, find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import derived
from xgravdepth.detect.inputs.water_kinds import preference, settle_by_setting, settle_salinity, with_kind
from xgravdepth.detect.reading import Reader, read, read_best_candidate, read_user_choice
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, NotFoundError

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
    return settle_by_setting(context, source, salinity, temperature)


def find_salinity_alone(context: DetectionContext, source: DetectedInput) -> tuple[DetectedInput, DetectedInput | None]:
    """Find the salinity for a result that needs no temperature.

    Returns
    -------
    salinity : DetectedInput
    temperature : DetectedInput or None
        The likeliest temperature, if one can be read. It only helps to tell the kind of the salinity, and the land
        where both are 0, so no fault or ambiguity in it is raised.
    """
    salinity = find_water_property(context, roles.SALINITY, source)
    temperature = None
    with suppress(GravDepthError):
        likeliest = _choose(context, roles.TEMPERATURE, source).candidates[0].variable
        temperature = aligned(context, read_water(context, roles.TEMPERATURE, likeliest), source)
    return settle_salinity(context, salinity, temperature.kind if temperature else ""), temperature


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
        detected = _read_best(context, role, _choose(context, role, source), reader)
    return aligned(context, detected, source)


def _read_best(context: DetectionContext, role: Role, ranked: RankedCandidates, reader: Reader) -> DetectedInput:
    """Read the best candidate. Where a temperature is missing, an equal one on the other scale stands in.

    CCHDO's files keep the casts that were reported on IPTS-68 in `ctd_temperature_68`, and the rest in
    `ctd_temperature`.
    """
    on_1968 = [role is roles.TEMPERATURE and _is_on_ipts68(context, each.variable) for each in ranked.candidates]
    if len(set(on_1968)) == 1:
        return read_best_candidate(context, role, ranked, reader, True)
    best = read_best_candidate(context, role, _only(ranked, [each == on_1968[0] for each in on_1968]), reader, True)
    with suppress(GravDepthError):
        others = _only(ranked, [each != on_1968[0] for each in on_1968])
        other = read_best_candidate(context, role, others, reader, True)
        if other.kind == best.kind and not other.tied_candidates:
            values = derived("fill_absent", best.values, other.values, best.raw or best.values)
            assumption = f"where `{best.name}` is missing, `{other.name}` is the temperature"
            return replace(best.with_assumptions(assumption), values=values)
    return best


def _only(ranked: RankedCandidates, is_kept: list[bool]) -> RankedCandidates:
    """Return some of the candidates, with ranks that start from 0 again."""
    kept = [position for position, keep in enumerate(is_kept) if keep]
    candidates = tuple(ranked.candidates[position] for position in kept)
    ranks = tuple(ranked.ranks[position] - ranked.ranks[kept[0]] for position in kept)
    return RankedCandidates(candidates, ranks, ranked.rejected)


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
    return with_kind(context, role, variable, detected)


def _read_temperature(context: DetectionContext, variable: VariableMetadata) -> DetectedInput:
    """Read a temperature in °C, converted to ITS-90 if it is on IPTS-68, as Sea-Bird's `t4968C` is."""
    entry = context.vocabulary.lookup("temperature", variable).entry
    stated = context.options.temperature_units or variable.units or entry.units
    scale = scale_for(units.TEMPERATURE, variable.name, stated, "Say what they are with `temperature_units=`.")
    if not _is_on_ipts68(context, variable):
        return read(context, "temperature", variable, scale, stated)
    to_its90 = Scale(scale.factor / _T68_PER_T90, scale.offset / _T68_PER_T90)
    temperature = read(context, "temperature", variable, to_its90, stated)
    return temperature.with_assumptions(f"`{variable.name}` is on the scale of 1968, and is converted")


def _is_on_ipts68(context: DetectionContext, variable: VariableMetadata) -> bool:
    """Whether the first of a temperature's units, convention and attributes to name a scale names that of 1968."""
    entry = context.vocabulary.lookup("temperature", variable).entry
    stated_units = context.options.temperature_units or variable.units or entry.units
    for text in (stated_units, entry.scale, *map(variable.text, _SCALE_ATTRS)):
        if years := set(re.findall(r"\bi?p?ts[-_ ]?(68|90)", text.lower())):
            return years == {"68"}  # A text may name both: "Converted from IPTS-68 to ITS-90".
    return False


def _choose(context: DetectionContext, role: Role, source: DetectedInput) -> RankedCandidates:
    """Rank the dataset's temperatures or salinities that line up with the source."""

    def reject_unfit(candidate: Candidate) -> str:
        if candidate.variable.text(QUANTITY) == "reference_temperature":
            return "it refers to a pressure below the surface"
        if alignment_steps(context, candidate.variable.sizes, source) is None:
            return f"its dimensions do not line up with `{source.name}`"
        return ""

    def reject_results_too(candidate: Candidate) -> str:
        if candidate.variable.text(QUANTITY):
            return "xgravdepth computed it"
        return reject_unfit(candidate)

    def scores(candidate: Candidate) -> tuple[Scores, Scores]:
        variable = candidate.variable
        nearness_to_measured, is_undisputed = preference(context, role, variable)
        decisive: Scores = {
            "is in the data": variable.key not in context.group.external_variables,
            "has a value for each sample": set(source.dims) <= set(variable.dims),
            "is from the main sensor": not candidate.demotion,  # TEMP, and not TEMP_DOXY.
            "has a standard name": bool(candidate.standard_name),
            "is as it was measured": nearness_to_measured,
            "is of an undisputed kind": is_undisputed,
        }
        tie_breakers: Scores = {
            "has the better standard name": candidate.standard_name,
            "has the better known name": candidate.known.naming,
            "has the source's number": _sensor_number(variable.name) == _sensor_number(source.name),
            "has the lower number": -_sensor_number(variable.name),
        }
        return decisive, tie_breakers

    # Adding a property of the water must not change later results, so ours serve only if the producer's are gone.
    candidates, rejected = find_candidates(context, role, None, reject_results_too)
    if not candidates:
        candidates, rejected = find_candidates(context, role, None, reject_unfit)
    remedy = f"Give a variable or a number with `{role.name}=`."
    return choose(role, drop_adjusted_candidates(context, candidates), rejected, scores, remedy)


def _sensor_number(name: str) -> int:
    """The one or two digits that end a name such as TEMP_2, or 0 if there are none."""
    match = re.search(r"(?<!\d)(\d\d?)$", name)
    return int(match[1]) if match else 0
