"""Finds the temperature and the salinity."""

import re
from functools import partial

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect import roles
from xgravdepth.detect.adjusted import drop_adjusted_candidates
from xgravdepth.detect.alignment import aligned, alignment_steps
from xgravdepth.detect.candidates import Candidate, RankedCandidates, Scores, choose, find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.inputs.water_kinds import preference, settle_by_setting, with_kind
from xgravdepth.detect.reading import read, read_best_candidate, read_user_choice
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
    return with_kind(context, role, variable, detected)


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


def _choose(context: DetectionContext, role: Role, source: DetectedInput) -> RankedCandidates:
    """Rank the dataset's temperatures or salinities that line up with the source."""

    def reject_unaligned(candidate: Candidate) -> str:
        if alignment_steps(context, candidate.variable.sizes, source) is None:
            return f"its dimensions do not line up with `{source.name}`"
        return ""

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

    candidates, rejected = find_candidates(context, role, None, reject_unaligned)
    remedy = f"Give a variable or a number with `{role.name}=`."
    return choose(role, drop_adjusted_candidates(context, candidates), rejected, scores, remedy)


def _sensor_number(name: str) -> int:
    """The one or two digits that end a name such as TEMP_2, or 0 if there are none."""
    match = re.search(r"(?<!\d)(\d\d?)$", name)
    return int(match[1]) if match else 0
