"""Makes a `DetectedInput` of a variable, and one of the candidates that a choice leaves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from xgravdepth.cf.attributes import is_ours
from xgravdepth.cf.decoding import result_type
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.units import Measure, Scale, scale_for
from xgravdepth.detect.adjusted import adjusted_twin, merged
from xgravdepth.detect.alignment import aligned
from xgravdepth.detect.candidates import Choice
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Expression, SelectedCandidate, Stored, TiedCandidates, derived, scaled
from xgravdepth.detect.flags import apply_qc_flags
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, listed

Reader: TypeAlias = Callable[[VariableMetadata], DetectedInput]


def read(
    context: DetectionContext,
    role: str,
    header: VariableMetadata,
    scale: Scale,
    units: str = "",
    missing: Sequence[float] = (),
) -> DetectedInput:
    raw = stored(header, [*missing, *(fill for convention in context.vocabulary.matched for fill in convention.fills)])
    behind = (header.key,) if header.key in context.group.variables else ()
    finding = DetectedInput(
        role, header.name, scaled(raw, scale), header.sizes, units or header.units, variables=behind, raw=raw
    )
    finding = replace(finding, dtype=result_type(header).str[1:])
    return finding.with_trait(Trait.AXIS, header.is_axis).with_trait(Trait.EARLIER_RESULT, is_ours(header))


def stored(header: VariableMetadata, missing: Sequence[float] = ()) -> Expression:
    return derived("unmarked", Stored(header.key), marks=tuple(missing)) if missing else Stored(header.key)


def read_option(context: DetectionContext, option: str, measure: Measure, source: DetectedInput) -> DetectedInput:
    """An input that has no rules but its units, on the source's samples."""
    header = context.resolve(option)
    stated = header.units or context.vocabulary.lookup("surface", header).entry.units * (option == "surface_height")
    scale = scale_for(measure, header.name, stated, f"Give `{option}=` a variable with units such as {measure.unit!r}.")
    return aligned(context, read(context, option, header, scale, stated), source)


def read_chosen(context: DetectionContext, option: str, reader: Reader, screen: bool) -> DetectedInput:
    """What the user named is read as it is, with no twin."""
    header = context.resolve(option)
    finding = reader(header).with_trait(Trait.USER_CHOSEN)
    return apply_qc_flags(context, finding, header) if screen else finding


def read_choice(context: DetectionContext, role: Role, choice: Choice, reader: Reader, screen: bool) -> DetectedInput:
    """Each candidate with its adjusted twin. If several are left, the graph picks one by their values."""

    def one(header: VariableMetadata) -> DetectedInput:
        return apply_qc_flags(context, reader(header), header) if screen else reader(header)

    usable: list[tuple[DetectedInput, int]] = []
    errors = []
    for candidate, rank in zip(choice.candidates, choice.ranks, strict=True):
        try:
            finding = one(candidate.header)
            if twin := adjusted_twin(context, candidate.header):
                finding = merged(context, finding, one(twin))
            usable.append((replace(finding, reason=candidate.evidence, rejected=choice.rejected), rank))
        except GravDepthError as error:
            errors.append(error)
    if not usable or usable[0][1]:
        raise errors[0]
    first = usable[0][0]
    findings, ranks = zip(*(pair for pair in usable if pair[0].sizes == first.sizes), strict=True)
    return first if len(findings) == 1 else _as_rivals(role, findings, ranks)


def _as_rivals(role: Role, findings: tuple[DetectedInput, ...], ranks: tuple[int, ...]) -> DetectedInput:
    names, units, values = zip(*((finding.name, finding.units, finding.values) for finding in findings), strict=True)
    tied_candidates, first, tied = (
        TiedCandidates(role.name, names, units, values, ranks, role.tolerance),
        findings[0],
        ranks.count(0),
    )
    return replace(
        first.with_assumptions(f"the first of {listed(names)} that is not empty or sparse is the {role.name}"),
        name=" or ".join(names[:tied]),
        values=SelectedCandidate(tied_candidates, values),
        raw=SelectedCandidate(tied_candidates, tuple(finding.raw or finding.values for finding in findings)),
        variables=tuple(key for finding in findings[:tied] for key in finding.variables),
        tied_candidates=tied_candidates,
    )
