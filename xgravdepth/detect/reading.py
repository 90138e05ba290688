"""Describes how to read a variable, or the best of several candidates, as a `DetectedInput`. No values are read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from xgravdepth.cf.attributes import has_provenance
from xgravdepth.cf.decoding import result_type
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import Scale, UnitKind, scale_for
from xgravdepth.detect.adjusted import find_adjusted_variable, merge_adjusted
from xgravdepth.detect.alignment import aligned
from xgravdepth.detect.candidates import RankedCandidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Expression, SelectedCandidate, Stored, TiedCandidates, derived, scaled
from xgravdepth.detect.flags import apply_qc_flags
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, format_names

Reader: TypeAlias = Callable[[VariableMetadata], DetectedInput]
"""Reads a variable by the rules of one role, such as those for the units and the sign of a depth."""


def read(
    context: DetectionContext,
    role: str,
    variable: VariableMetadata,
    scale: Scale,
    units: str = "",
    missing: Sequence[float] = (),
) -> DetectedInput:
    """Describe a variable as an input in the kernel's units, on its own dimensions.

    Parameters
    ----------
    context : DetectionContext
    role : str
        The name under which messages and the provenance speak of the input.
    variable : VariableMetadata
    scale : Scale
        Converts its values to the kernel's units.
    units : str, optional
        The units to record, if they are not those that the variable states.
    missing : sequence of float, optional
        Values that mean missing, besides its fill values and those of the conventions that apply.
    """
    convention_fills = [fill for convention in context.vocabulary.matched for fill in convention.fills]
    raw = stored(variable, [*missing, *convention_fills])
    is_in_dataset = variable.key in context.group.variables
    detected = DetectedInput(
        role=role,
        name=variable.name,
        values=scaled(raw, scale),
        sizes=variable.sizes,
        units=units or variable.units,
        variables=(variable.key,) if is_in_dataset else (),
        dtype=result_type(variable).str[1:],  # Without the byte order.
        raw=raw,
    )
    return detected.with_trait(Trait.AXIS, variable.is_axis).with_trait(Trait.EARLIER_RESULT, has_provenance(variable))


def stored(variable: VariableMetadata, missing: Sequence[float] = ()) -> Expression:
    """Return the expression for a variable's values in its own units, with NaN for those in `missing`."""
    values = Stored(variable.key)
    return derived("unmarked", values, marks=tuple(missing)) if missing else values


def read_option(context: DetectionContext, option: str, measure: UnitKind, source: DetectedInput) -> DetectedInput:
    """Read an option that needs only a change of units, such as `dynamic_height`, on the source's samples.

    Raises
    ------
    GravDepthError
        If its units are not those of `measure`, or its dimensions are unrelated to the source's.
    """
    variable = context.resolve(option)
    units = variable.units
    if not units and option == "surface_height":
        units = context.vocabulary.lookup("surface", variable).entry.units
    remedy = f"Give `{option}=` a variable with units such as {measure.unit!r}."
    scale = scale_for(measure, variable.name, units, remedy)
    return aligned(context, read(context, option, variable, scale, units), source)


def read_user_choice(context: DetectionContext, option: str, reader: Reader, screen: bool) -> DetectedInput:
    """Read the variable that the user gave as an option, and not its adjusted values.

    With `screen`, values that are flagged as bad or lie outside the valid range are masked.
    """
    variable = context.resolve(option)
    detected = reader(variable).with_trait(Trait.USER_CHOSEN)
    return apply_qc_flags(context, detected, variable) if screen else detected


def read_best_candidate(
    context: DetectionContext, role: Role, ranked: RankedCandidates, reader: Reader, screen: bool
) -> DetectedInput:
    """Read the best candidate, with its adjusted values. Among ties and fallbacks, the values will decide.

    With `screen`, values that are flagged as bad or lie outside the valid range are masked.

    Raises
    ------
    GravDepthError
        If no candidate of the best rank can be read, say for want of units. Others that cannot be read are left out.
    """
    readable: list[tuple[DetectedInput, int]] = []
    errors = []
    for candidate, rank in zip(ranked.candidates, ranked.ranks, strict=True):
        try:
            detected = _read_with_adjusted(context, candidate.variable, reader, screen)
        except GravDepthError as error:
            errors.append(error)
        else:
            readable.append((replace(detected, reason=candidate.evidence, rejected=ranked.rejected), rank))
    if not any(rank == 0 for _, rank in readable):
        raise errors[0]
    best, _ = readable[0]
    comparable = [(detected, rank) for detected, rank in readable if detected.sizes == best.sizes]
    if len(comparable) == 1:
        return best
    inputs, ranks = zip(*comparable, strict=True)
    return _select_by_values(role, inputs, ranks)


def _read_with_adjusted(
    context: DetectionContext, raw: VariableMetadata, reader: Reader, screen: bool
) -> DetectedInput:
    def read_one(variable: VariableMetadata) -> DetectedInput:
        detected = reader(variable)
        return apply_qc_flags(context, detected, variable) if screen else detected

    detected = read_one(raw)
    adjusted = find_adjusted_variable(context, raw)
    return detected if adjusted is None else merge_adjusted(context, detected, read_one(adjusted))


def _select_by_values(role: Role, inputs: tuple[DetectedInput, ...], ranks: tuple[int, ...]) -> DetectedInput:
    """Combine candidates into one input, which takes the first that is not empty or sparse when it is computed.

    An aggregated IMOS mooring, for one, has an empty `PRES` with the same standard name as its `PRES_REL`.
    """
    names = tuple(detected.name for detected in inputs)
    units = tuple(detected.units for detected in inputs)
    values = tuple(detected.values for detected in inputs)
    tied_candidates = TiedCandidates(role.name, names, units, values, ranks, role.tolerance)
    best_inputs = inputs[: ranks.count(0)]
    return replace(
        inputs[0].with_assumptions(
            f"the first of {format_names(names)} that is not empty or sparse is the {role.name}"
        ),
        name=" or ".join(detected.name for detected in best_inputs),
        values=SelectedCandidate(tied_candidates, values),
        raw=SelectedCandidate(tied_candidates, tuple(detected.raw or detected.values for detected in inputs)),
        variables=tuple(key for detected in best_inputs for key in detected.variables),
        tied_candidates=tied_candidates,
    )
