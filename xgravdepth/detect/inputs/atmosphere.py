"""Decides how much of a pressure is the atmosphere's."""

import re
from dataclasses import replace
from numbers import Real

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata, words
from xgravdepth.cf.units import STANDARD_ATMOSPHERE, scale_for
from xgravdepth.detect.alignment import aligned, alignment_steps
from xgravdepth.detect.context import OWN_CLOCK, DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Constant, Derived, Expression, Labels, Stored, derived, scaled
from xgravdepth.detect.reading import read
from xgravdepth.errors import GravDepthError, number

AIR = (4.5, 11.0)
"""In dbar: from the air over the highest lakes to more than was ever measured."""
_OPTION = "atmospheric_pressure"

_REMARKS = ("long_name", "comment", "comments", "description", "note", "sdn_parameter_name")
_AIR = r"(atmos\w*|barometric|air pressure)"
_STILL_TO_DO = r"must|should|needs? to|has to|yet to"
_TAKEN_OFF = (
    r"subtract\w*|remov\w*|minus|less|exclud\w*|without|(not|n't) includ\w*|(corrected|compensated) for|relative to"
)
# How a pressure speaks of the atmosphere: whether it includes it, where, and in what words. The first match holds.
_EVIDENCE = (
    (False, "standard_name", r"due_to_sea_water"),
    (False, "units", r"(psi|bar)g\b|gauge|gage|\brel"),
    (True, "units", r"(psi|bar)a\b|\babs"),
    (False, "description", r"(equals?|is|reads?) (0|zero) at (the )?(sea.?level|(sea )?surface)"),
    (True, "description", rf"(not|never|un)[ -]?(been )?(corrected|compensated|adjusted) for (the )?{_AIR}"),
    (True, "description", rf"(\bno|without) (\w+ )?{_AIR} (\w+ )?(correction|compensation)"),
    (True, "description", rf"{_AIR} (\w+ ){{0,2}}(not|{_STILL_TO_DO}) (been |be )?(removed|subtracted)"),
    (True, "description", rf"({_STILL_TO_DO}) (\w+ )?(remove|subtract) (\S+ ){{0,3}}{_AIR}"),
    (False, "description", r"to (get|obtain|give) (the )?absolute|converted (in)?to (sea|gauge|relative) pressure"),
    (False, "description", rf"({_TAKEN_OFF}) (\S+ ){{0,4}}({_AIR}|10\.1325|14\.7)"),
    (False, "description", rf"{_AIR} (\S+ ){{0,4}}(removed|subtracted|excluded|not included)"),
    (False, "description", r"absolute pressure (minus|less|- ?(10\.1|14\.7|one|1 atm|atmos))"),
    (False, "description", r"gauge pressure|not absolute|(?<!not )(?<!not been )\b(zeroed|tared)\b"),
    (False, "description", r"offset (by|of) - ?(10\.1|14\.7)"),
    (True, "description", r"\babsolute (sea ?water |water |bottom )?pressure(?! (sensor|transducer))"),
    (True, "description", r"pressure\W+absolute\b|\btotal pressure"),
    (True, "description", rf"^[^.]*\babs\b|(includ\w*|plus) (\S+ ){{0,4}}{_AIR}|overlying sea water, sea ice, air"),
    (True, "description", r"water body plus atmos"),
)


def as_sea_pressure(context: DetectionContext, source: DetectedInput, header: VariableMetadata) -> DetectedInput:
    """The source with its offset, and without the atmosphere."""
    given, offset = (
        context.options.atmospheric_pressure,
        number(context.options.pressure_offset, "pressure_offset", unit="in dbar"),
    )
    included, evidence, is_habit = _evidence(context, source, header)
    air: Expression | float
    if given is None:
        air = STANDARD_ATMOSPHERE if included else 0
        label, verdict = (
            f"{air} dbar",
            f"absolute pressure, less one standard atmosphere of {air} dbar" if air else "sea pressure",
        )
        assumption = f"`{source.name}` is {verdict}, {evidence}"
        source = source.with_trait(Trait.ABSOLUTE_BY_CONVENTION, included and is_habit)
    else:
        air, label = _read_air(context, source, given)
        if included is False and air and not is_habit:
            raise GravDepthError(
                f"`{source.name}` is free of the atmosphere, {evidence}, so subtracting it would make every "
                f"depth 10 m short. Leave out `{_OPTION}=`, or correct the sensor with `pressure_offset=`."
            )
        assumption = f"`{source.name}` includes an air pressure of {label}, as given"
    source = source.with_assumptions(assumption, atmospheric_pressure=label)
    source = source.with_assumptions(pressure_offset=f"{offset} dbar") if offset else source
    if not (offset or air):
        return source
    shift = scaled(air, units.Scale(-1, offset)) if isinstance(air, Expression) else Constant(offset - air)
    values, *edges = (derived("sum", values, shift) for values in (source.values, *source.edges))
    return replace(source, values=values, edges=tuple(edges))


def _evidence(
    context: DetectionContext, source: DetectedInput, header: VariableMetadata
) -> tuple[bool | None, str, bool]:
    """Whether it includes the atmosphere, what says so, and whether that is a mere habit of the producer."""
    known = context.vocabulary.lookup("pressure", header)
    habit = known.by.get("atmosphere")
    if habit not in context.vocabulary.users and (said := atmosphere_from_attrs(header, source.units)):
        return *said, False
    if habit:
        return (
            known.entry.atmosphere == "included",
            f"by the convention {habit.name}",
            habit not in context.vocabulary.users,
        )
    return None, "as nothing says that it includes the atmosphere", False


def atmosphere_from_attrs(header: VariableMetadata, stated: str) -> tuple[bool, str] | None:
    """Whether a pressure in these units says that it includes the atmosphere, and how."""
    description = ". ".join([words(header.name), *map(header.text, _REMARKS)]).replace("_", " ")
    texts = {"standard_name": header.standard_name, "units": stated, "description": description}
    for included, where, pattern in _EVIDENCE:
        if match := re.search(pattern, texts[where].lower()):
            return included, f"by its {where} ({match[0] if where == 'description' else texts[where].strip()!r})"
    return None


def _read_air(context: DetectionContext, source: DetectedInput, given: object) -> tuple[Expression | float, str]:
    if isinstance(given, str) and given not in context.group.variables:
        typed = re.fullmatch(r"\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s*(.*)", given)
        if given.strip().lower() == "standard":
            given = STANDARD_ATMOSPHERE
        elif typed and (scale := units.PRESSURE.scale(typed[2] or "dbar")):
            given = float(typed[1]) * scale.factor
        else:
            raise GravDepthError(
                f"`{_OPTION}=` got {given!r}, which is not in the dataset and is not a pressure. "
                "Give dbar, text such as '1013 hPa', a barometer variable, 'standard' or 0."
            )
    if isinstance(given, Real):
        if given != 0 and not AIR[0] <= float(given) <= AIR[1]:
            raise no_air(f"{float(given):g} dbar")
        return float(given), f"{float(given):.10g} dbar"

    header = context.resolve(_OPTION)
    scale = scale_for(
        units.PRESSURE, header.name, header.units, f"Give `{_OPTION}=` a variable with units such as 'hPa'."
    )
    barometer = read(context, _OPTION, header, scale)
    barometer = replace(barometer, values=derived("within", barometer.values, low=AIR[0], high=AIR[1]))
    return _on_the_samples(context, barometer, source), f"{barometer.name} ({barometer.units})"


def _on_the_samples(context: DetectionContext, barometer: DetectedInput, source: DetectedInput) -> Expression:
    """A barometer on its own clock is interpolated in time."""
    is_given_so = OWN_CLOCK in barometer.sizes
    if is_given_so or alignment_steps(context, barometer.sizes, source, free=not barometer.variables) is None:
        own = context.group.metadata_of(OWN_CLOCK) if is_given_so else context.time_variable_on(barometer.dims)
        if own and own.ndim == 1 and (theirs := context.time_variable_on(source.dims)):
            others = {dim: size for dim, size in barometer.sizes.items() if dim not in own.dims}
            if (steps := alignment_steps(context, others, source, within=True)) is not None and len(steps) == len(
                others
            ):
                inputs = barometer.reindexed(steps).values, _seconds(own), _seconds(theirs)
                return Derived("at_times", inputs, along=own.dims[0])
        if is_given_so:
            raise GravDepthError(f"`{source.name}` has no times to put the barometer on. Line up `{_OPTION}=` first.")
    return aligned(context, barometer, source).values


def _seconds(clock: VariableMetadata) -> Expression:
    if not clock.is_numeric:
        return derived("seconds", Labels(clock.key))
    remedy = f"Give both clocks units such as 'days since 1950-01-01', or line up `{_OPTION}=` first."
    return scaled(Stored(clock.key), scale_for(units.TIME, clock.name, clock.units, remedy))


def no_air(what: str) -> GravDepthError:
    return GravDepthError(
        f"{what} is no pressure of the air, which lies between {AIR[0]:g} and {AIR[1]:g} dbar. "
        f"Give `{_OPTION}=` its units, as in '1013 hPa'."
    )
