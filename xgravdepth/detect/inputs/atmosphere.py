"""Turns a pressure into sea pressure, by subtracting the air pressure that it includes."""

import re
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata, as_phrase
from xgravdepth.cf.units import STANDARD_ATMOSPHERE, scale_for
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Constant, Expression, derived, scaled
from xgravdepth.detect.inputs.barometer import align_barometer
from xgravdepth.detect.inputs.water_head import with_water_head_choice
from xgravdepth.detect.reading import read
from xgravdepth.errors import GravDepthError, count_of, require_number

AIR_PRESSURE_RANGE = (4.5, 11.0)
"""In dbar: from the air over the highest lakes to more than was ever measured."""
LOWEST_ABSOLUTE_PRESSURE = 8.0
"""In dbar. A sensor that includes the atmosphere reads more than this, on deck and in the sea."""

_DESCRIPTIVE_ATTRS = ("long_name", "comment", "comments", "description", "note", "sdn_parameter_name")
_AIR = r"(atmos\w*|barometric|air pressure)"
_STILL_TO_DO = r"must|should|needs? to|has to|yet to"
_TAKEN_OFF = (
    r"subtract\w*|remov\w*|minus|less|exclud\w*|without|(not|n't) includ\w*|(corrected|compensated) for|relative to"
)
# Each row says whether the pressure includes the atmosphere, where to look, and what to look for. The first match
# decides, so a phrase comes before the shorter ones that it contains.
_PHRASES = (
    (False, "standard_name", r"due_to_sea_water"),
    # "psig" and "psia"
    (False, "units", r"(psi|bar)g\b|gauge|gage|\brel"),
    (True, "units", r"(psi|bar)a\b|\babs"),
    # "Sea water pressure, equals 0 at sea-level"
    (False, "description", r"(equals?|is|reads?) (0|zero) at (the )?(sea.?level|(sea )?surface)"),
    # "not corrected for atmospheric pressure", "no atmospheric correction applied"
    (True, "description", rf"(not|never|un)[ -]?(been )?(corrected|compensated|adjusted) for (the )?{_AIR}"),
    (True, "description", rf"(\bno|without) (\w+ )?{_AIR} (\w+ )?(correction|compensation)"),
    # "Atmospheric pressure should be removed before use", "user must subtract atmospheric pressure"
    (True, "description", rf"{_AIR} (\w+ ){{0,2}}(not|{_STILL_TO_DO}) (been |be )?(removed|subtracted)"),
    (True, "description", rf"({_STILL_TO_DO}) (\w+ )?(remove|subtract) (\S+ ){{0,3}}{_AIR}"),
    # "Add 10.1325 dbar to get absolute pressure", "Absolute pressure was converted to sea pressure"
    (False, "description", r"to (get|obtain|give) (the )?absolute|converted (in)?to (sea|gauge|relative) pressure"),
    # "Does not include the atmosphere", "atmospheric pressure has been removed"
    (False, "description", rf"({_TAKEN_OFF}) (\S+ ){{0,4}}({_AIR}|10\.1325|14\.7)"),
    (False, "description", rf"{_AIR} (\S+ ){{0,4}}(removed|subtracted|excluded|not included)"),
    # "absolute pressure - 10.1325 dbar", but not "absolute pressure - SBE37"
    (False, "description", r"absolute pressure (minus|less|- ?(10\.1|14\.7|one|1 atm|atmos))"),
    # "The absolute pressure was zeroed on deck", "Absolute pressure with an offset of -10.1325"
    (False, "description", r"gauge pressure|not absolute|(?<!not )(?<!not been )\b(zeroed|tared)\b"),
    (False, "description", r"offset (by|of) - ?(10\.1|14\.7)"),
    # "Absolute pressure", but not "From an absolute pressure transducer", which describes the instrument
    (True, "description", r"\babsolute (sea ?water |water |bottom )?pressure(?! (sensor|transducer))"),
    (True, "description", r"pressure\W+absolute\b|\btotal pressure"),
    # "Includes atmospheric pressure", "Pressure exerted by the water body plus atmosphere"
    (True, "description", rf"(includ\w*|plus) (\S+ ){{0,4}}{_AIR}|overlying sea water, sea ice, air"),
    (True, "description", r"water body plus atmos"),
)
# TEOS-10's term for a pressure without the atmosphere, and the long name of `PRES` in Copernicus In Situ files.
_SEA_PRESSURE = r"(?<!deep )(?<!deep-)\bsea pressure\b"


class _AtmosphereEvidence(NamedTuple):
    """What the metadata say about the atmosphere in a pressure."""

    included: bool | None
    """Whether the pressure includes the atmosphere, or None if nothing says."""
    reason: str
    """What says so, as the end of a sentence."""
    grade: Evidence = Evidence.STATED
    """How sure that is."""
    is_default: bool = False
    """It is only what the producer or the term usually means, so the user may contradict it."""


def as_sea_pressure(context: DetectionContext, source: DetectedInput, variable: VariableMetadata) -> DetectedInput:
    """Add `pressure_offset` to a pressure, and subtract the air pressure that it includes.

    Parameters
    ----------
    source
        The pressure, in dbar.
    variable
        The variable that `source` was read from.

    Raises
    ------
    GravDepthError
        If `atmospheric_pressure` is no air pressure, or the variable says that it includes none.
    """
    offset = require_number(context.options.pressure_offset, "pressure_offset", unit="in dbar")
    evidence = _find_evidence(context, source, variable)
    air: Expression | float
    if context.options.atmospheric_pressure is not None:
        air, label = _read_given_air_pressure(context, source)
        if air and evidence.included is False and not evidence.is_default:
            raise GravDepthError(
                f"`{source.name}` is free of the atmosphere, {evidence.reason}, so subtracting it would make every "
                "depth 10 m short. Leave out `atmospheric_pressure=`, or correct the sensor with `pressure_offset=`."
            )
        statement = f"`{source.name}` includes an air pressure of {label}"
        choice = Choice(Subject.ATMOSPHERE, Evidence.GIVEN, statement, "as given", _remedy(bool(air), evidence))
    else:
        air = STANDARD_ATMOSPHERE if evidence.included else 0
        label = f"{air} dbar"
        choice = _choice_from(context, source, evidence)
        source = source.with_trait(Trait.ABSOLUTE_BY_CONVENTION, evidence.included and evidence.is_default)
        source = source.with_notices(*_conflict_with_name(source, variable, evidence))

    source = with_water_head_choice(context, source, variable).with_choice(choice)
    source = source.with_assumptions(atmospheric_pressure=label).with_trait(Trait.AIR_SUBTRACTED, air)
    if isinstance(air, Expression):
        source = replace(source, barometer=label)
    if offset:
        source = source.with_assumptions(pressure_offset=f"{offset} dbar")
    return _shift(source, offset, air)


def atmosphere_from_attrs(variable: VariableMetadata, stated: str) -> tuple[bool, str] | None:
    """Read from a pressure's name, attributes and units whether it includes the atmosphere.

    Parameters
    ----------
    variable
        The pressure.
    stated
        Its units, which may come from the user or a convention.

    Returns
    -------
    tuple or None
        Whether it includes the atmosphere, and a phrase that quotes the evidence. None if nothing says.
    """
    description = ". ".join(map(variable.text, _DESCRIPTIVE_ATTRS)).replace("_", " ")
    return _first_phrase(description, variable.standard_name, stated) or _atmosphere_from_name(variable)


@lru_cache(maxsize=256)
def _first_phrase(description: str, standard_name: str = "", units: str = "") -> tuple[bool, str] | None:
    """Search the texts for `_PHRASES`. The result is that of `atmosphere_from_attrs`."""
    texts = {"description": description, "standard_name": standard_name, "units": units}
    for included, where, pattern in _PHRASES:
        if match := re.search(pattern, texts[where].lower()):
            quoted = match[0] if where == "description" else texts[where].strip()
            return included, f"by its {where} ({quoted!r})"
    return None


def _atmosphere_from_name(variable: VariableMetadata) -> tuple[bool, str] | None:
    """Read a name such as `gauge_pressure` or `abs_seafloor_pressure`."""
    name = as_phrase(variable.name).replace("_", " ").lower()
    if found := _first_phrase(name):
        return found[0], "by its name"
    return (True, "by its name") if re.search(r"\babs\b", name) else None


def _find_evidence(context: DetectionContext, source: DetectedInput, variable: VariableMetadata) -> _AtmosphereEvidence:
    """Ask the user's convention, then the variable's attributes, then the producer's convention."""
    known = context.vocabulary.lookup("pressure", variable)
    convention = known.set_by.get("atmosphere")
    if convention:
        included, reason = known.entry.atmosphere == "included", f"by the convention {convention.name}"
        is_assumed = "atmosphere" in known.assumed
        if convention in context.vocabulary.users:
            return _AtmosphereEvidence(included, reason, Evidence.ASSUMED if is_assumed else Evidence.GIVEN, is_assumed)
    if from_attrs := atmosphere_from_attrs(variable, source.units):
        return _AtmosphereEvidence(*from_attrs)
    if convention:
        # The PRES of an IMOS mooring includes the atmosphere, and its own attributes do not say so.
        return _AtmosphereEvidence(included, reason, Evidence.ASSUMED if is_assumed else Evidence.STATED, True)
    if re.search(_SEA_PRESSURE, f"{as_phrase(variable.name)}. {variable.long_name}".replace("_", " ").lower()):
        return _AtmosphereEvidence(False, "as it is called so", is_default=True)
    # A plain number in `pressure=` is sea pressure by the definition of that option.
    grade = Evidence.GIVEN if isinstance(context.options.pressure, Real) else Evidence.ASSUMED
    return _AtmosphereEvidence(None, "as nothing says that it includes the atmosphere", grade)


def _choice_from(context: DetectionContext, source: DetectedInput, evidence: _AtmosphereEvidence) -> Choice:
    """The choice that the metadata lead to, where `atmospheric_pressure` is not given."""
    if evidence.included:
        statement = f"`{source.name}` is absolute pressure ({STANDARD_ATMOSPHERE} dbar is subtracted from it)"
        value_test = "readings of one atmosphere on deck, or a matching depth in the file, confirm it"
    else:
        statement = f"`{source.name}` is sea pressure"
        value_test = f"readings under {LOWEST_ABSOLUTE_PRESSURE:g} dbar, or a matching depth in the file, confirm it"
    if evidence.grade is not Evidence.ASSUMED:
        remedy = _remedy(bool(evidence.included), evidence)
        return Choice(Subject.ATMOSPHERE, evidence.grade, statement, evidence.reason, remedy)
    remedy = (
        'The difference is 10 m. Pass `atmospheric_pressure="standard"` if the pressure includes the atmosphere, '
        "or `atmospheric_pressure=0` if not."
    )
    is_moored = _is_time_series_at_one_place(context, source)
    return Choice(Subject.ATMOSPHERE, Evidence.ASSUMED, statement, evidence.reason, remedy, value_test, is_moored)


def _remedy(is_subtracted: bool, evidence: _AtmosphereEvidence) -> str:
    """What to do if the values contradict what the user or the file says of the atmosphere."""
    if is_subtracted:
        return "If it is free of the atmosphere, pass `atmospheric_pressure=0`."
    if evidence.included is False and not evidence.is_default:
        return (
            "If it includes the atmosphere, correct its description and pass "
            f'`atmospheric_pressure="standard"`, or pass `pressure_offset={-STANDARD_ATMOSPHERE}`.'
        )
    return 'If it includes the atmosphere, pass `atmospheric_pressure="standard"`.'


def _conflict_with_name(source: DetectedInput, variable: VariableMetadata, evidence: _AtmosphereEvidence) -> list[str]:
    """The warning for a pressure whose attributes say the opposite of its name, if they do."""
    from_name = _atmosphere_from_name(variable)
    if from_name is None or evidence.grade is not Evidence.STATED or from_name[0] == evidence.included:
        return []
    taken_for = "absolute pressure" if evidence.included else "sea pressure"
    confirmation = '"standard"' if evidence.included else "0"
    return [
        f"`{source.name}` is taken as {taken_for} in {count_of(variable.size, 'sample')}, {evidence.reason}, though "
        f"its name says otherwise. Confirm that with `atmospheric_pressure={confirmation}`. "
        f"{_remedy(bool(evidence.included), evidence)}"
    ]


def _is_time_series_at_one_place(context: DetectionContext, source: DetectedInput) -> bool:
    """Whether a pressure is the record of a mooring or a tide gauge, whose loggers often include the atmosphere."""
    if feature_type := context.group.feature_type.lower():
        return feature_type.startswith("timeseries")
    lengths = {size for dim, size in source.sizes.items() if size > 1 and context.is_time_axis(dim)}
    if not lengths:
        return False
    # Copernicus In Situ gives a moving platform's positions a dimension of their own, as long as the time.
    return not any(
        variable.standard_name == "latitude" or context.vocabulary.lookup("latitude", variable).naming
        for key, variable in context.group.metadata.items()
        if lengths.intersection(context.group.variables[key].shape)
    )


def _shift(source: DetectedInput, offset: float, air: Expression | float) -> DetectedInput:
    """Add `offset - air` to a pressure and to its cell edges."""
    if not offset and not air:
        return source
    shift = scaled(air, units.Scale(-1, offset)) if isinstance(air, Expression) else Constant(offset - air)
    return replace(
        source,
        values=derived("sum", source.values, shift),
        edges=tuple(derived("sum", edge, shift) for edge in source.edges),
    )


def _read_given_air_pressure(context: DetectionContext, source: DetectedInput) -> tuple[Expression | float, str]:
    """The `atmospheric_pressure` option in dbar on the source's samples, and its text for the provenance."""
    low, high = AIR_PRESSURE_RANGE
    given: object = context.options.atmospheric_pressure
    if isinstance(given, str) and given not in context.group.variables:
        given = _parse_air_pressure(given)
    if isinstance(given, Real):
        dbar = float(given)
        if dbar != 0 and not low <= dbar <= high:
            raise GravDepthError(
                f"{dbar:g} dbar is no pressure of the air, which lies between {low:g} and {high:g} dbar. "
                "Give `atmospheric_pressure=` its units, as in '1013 hPa'."
            )
        return dbar, f"{dbar:.10g} dbar"

    variable = context.resolve("atmospheric_pressure")
    remedy = "Give `atmospheric_pressure=` a variable with units such as 'hPa'."
    scale = scale_for(units.PRESSURE, variable.name, variable.units, remedy)
    barometer = read(context, "atmospheric_pressure", variable, scale)
    barometer = replace(barometer, values=derived("within", barometer.values, low=low, high=high))
    return align_barometer(context, barometer, source), f"{barometer.name} ({barometer.units})"


def _parse_air_pressure(text: str) -> float:
    """Convert "standard", or text such as "1013 hPa", to dbar."""
    if text.strip().lower() == "standard":
        return STANDARD_ATMOSPHERE
    match = re.fullmatch(r"\s*(?P<number>[-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s*(?P<units>.*)", text)
    if match and (scale := units.PRESSURE.scale(match["units"] or "dbar")):
        return float(match["number"]) * scale.factor
    raise GravDepthError(
        f"`atmospheric_pressure=` got {text!r}, which is not in the dataset and is not a pressure. "
        "Give dbar, text such as '1013 hPa', a barometer variable, 'standard' or 0."
    )
