"""Says how sure it is that a formula, with the terms that were found for it, gives the levels that the model had."""

from collections.abc import Mapping

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.parametric import LENGTHS
from xgravdepth.detect import roles
from xgravdepth.detect.candidates import find_candidates
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.inputs.formula_terms import TermFinder, convention_formulas
from xgravdepth.detect.inputs.interfaces import WaterLevelChoice
from xgravdepth.detect.reading import read
from xgravdepth.errors import format_names


def with_formula_choice(source: DetectedInput, finder: TermFinder, terms: Mapping[str, DetectedInput]) -> DetectedInput:
    """Attach the evidence for a parametric depth: that of its weakest term, or else that of its formula."""
    if unitless := _lengths_in_unknown_units(finder, terms):
        choice = Choice(
            Subject.FORMULA,
            Evidence.ASSUMED,
            f"the formula of `{source.name}` takes {format_names(unitless)} in metres",
            "as no units are stated",
            remedy="Set the `units` attribute, or give arrays that have one with `terms=`.",
        )
        return source.with_choice(choice, record=False)

    # By CF a term that is left out is 0. But a dataset that has a water level shows that its sea is not at rest.
    if "eta" in terms and finder.takes_sea_at_rest and (level := _water_level(finder.context)):
        choice = WaterLevelChoice(
            Subject.FORMULA,
            Evidence.ASSUMED,
            f"the sea is at rest, though the dataset has `{level.name}`",
            f"as the `formula_terms` of `{source.name}` leave out `eta`",
            remedy=f'Pass `terms={{"eta": "{level.name}"}}` if the levels move with it, and else `terms={{"eta": 0}}`.',
            value_test="a water level within 0.5 m of the datum makes it harmless",
            water_level=level.values,
        )
        return source.with_choice(choice, record=False)

    if finder.context.options.terms:
        evidence, reason = Evidence.GIVEN, "with the terms that were given"
    elif finder.form == finder.stated_form:
        evidence, reason = Evidence.STATED, "by its standard name"
    else:
        evidence, reason = Evidence.STATED, "by its model's convention"
    formula = "ROMS's formula for its `Vtransform`" if "vtransform" in terms else f"the formula {finder.form}"
    choice = Choice(Subject.FORMULA, evidence, f"`{source.name}` follows {formula}", reason)
    return source.with_choice(choice, record=False)


def _lengths_in_unknown_units(finder: TermFinder, terms: Mapping[str, DetectedInput]) -> list[str]:
    """The terms that are lengths without units, unless the model or the other terms show that they are in metres."""
    if convention_formulas(finder.context, finder.coordinate):
        return []
    metadata = finder.context.group.metadata
    lengths = [metadata[key] for term in terms if term in LENGTHS for key in terms[term].variables]
    if _are_in_metres(lengths):  # The formula adds its lengths to each other, so they share their units.
        return []
    return [variable.name for variable in lengths if not variable.units]


def _are_in_metres(lengths: list[VariableMetadata]) -> bool:
    """Whether some of the variables state their units, and all that do are in metres."""
    scales = [units.LENGTH.scale(variable.units) for variable in lengths if variable.units]
    return bool(scales) and all(scale and scale.factor == 1 for scale in scales)


def _water_level(context: DetectionContext) -> DetectedInput | None:
    """Any height of the sea surface that the dataset has."""
    candidates, _ = find_candidates(context, roles.SURFACE)
    for candidate in candidates:
        stated = candidate.units or "m"
        if scale := units.LENGTH.scale(stated):
            return read(context, "surface_height", candidate.variable, scale, stated)
    return None
