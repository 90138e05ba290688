"""What a file marks as not data in one variable: bad flags of a sample or a cast, and values outside a valid range."""

import re
from collections.abc import Iterator
from dataclasses import replace

from xgravdepth.cf import units
from xgravdepth.cf.decoding import valid_range
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.conventions.schema import Flags
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import Alignment, alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Code, Expression, Labels, ReindexStep, derived, masked, reindexed

_BAD = (
    r"(?<!not_)(?<!no_)(bad|fail|suspect|questionable|doubtful|erroneous|outlier|invalid|reject|unreliable|wrong)"
    r"|(?<!not_)(?<!no_)(spike(?!\w*(pass|remov))|out_of_range|^missing)|not_good|(do_)?not_use(?!d)"
)


def is_flag(header: VariableMetadata) -> bool:
    is_enum = "enum" in (getattr(header.get("dtype"), "metadata", None) or {})
    return (
        bool(header.text("flag_meanings")) or "flag" in header.standard_name or is_enum or roles.FLAGS.applies(header)
    )


def apply_qc_flags(context: DetectionContext, finding: DetectedInput, header: VariableMetadata) -> DetectedInput:
    """The one rule for every variable, unless the user keeps what is flagged."""
    if context.options.keep_flagged or not finding.variables:
        return finding
    marks = dict(bad_flags(context, finding, header))
    finding = finding.with_assumptions(*(f"samples that `{name}` flags as bad are left out" for name in marks))
    finding = finding.with_assumptions(flags="heeded") if marks else finding
    bad = list(marks.values())
    # A sensor at the surface reads a little below 0, where most files let the valid pressures begin.
    if finding.role not in ("pressure", "depth") and finding.raw and (limits := valid_range(header)):
        # EN4 gives a temperature in kelvins the range that it would have in degrees Celsius.
        scale = units.TEMPERATURE.spelled(header.units)
        shift = -scale.offset if scale and scale.offset < -200 and limits[1] < 100 else 0
        bad.append(derived("outside", finding.raw, low=limits[0] + shift, high=limits[1] + shift))
    return replace(finding, values=masked(finding.values, tuple(bad)))


def bad_flags(
    context: DetectionContext, finding: DetectedInput, header: VariableMetadata
) -> Iterator[tuple[str, Expression]]:
    """Each flag variable that can mark a value as bad, and where it does."""
    group, vocabulary = context.group, context.vocabulary
    subject = "position" if finding.role in ("latitude", "longitude") else finding.role
    linked: dict[VariableMetadata, list[tuple[Flags, bool]]] = {}
    for convention in vocabulary.conventions:
        for scheme in convention.flags:
            names = [name.replace("{}", header.name) for name in scheme.names if "{}" in name or scheme.of == subject]
            for flags in filter(None, map(group.look_up, names + [header.name + scheme.suffix] * bool(scheme.suffix))):
                if scheme.units.lower() in ("", flags.units.lower()):
                    linked.setdefault(flags, []).append((scheme, convention is vocabulary.general))
    for flags in filter(None, map(group.look_up, header.names_in("ancillary_variables"))):
        if is_flag(flags):
            is_qartod = flags.standard_name == "aggregate_quality_flag"
            linked.setdefault(flags, [(Flags(bad=(3, 4)), True)] * is_qartod)
    for flags, schemes in linked.items():
        settings, (labels, steps) = _meaning(flags, schemes), _lined_up(context, flags, finding)
        if flags is not header and any(settings.values()) and steps is not None:
            yield flags.name, reindexed(derived("flagged", labels, **settings), steps)


def _meaning(flags: VariableMetadata, schemes: list[tuple[Flags, bool]]) -> dict[str, object]:
    """A producer's table adds to what the file calls bad. The general one serves only if the file says nothing."""
    values: list[Code] = list(flags.numbers("flag_values"))
    text = flags.text("flag_meanings").lower()
    phrases = ["_".join(phrase.split()) for phrase in text.split(",")]
    meanings = phrases if len(phrases) == len(values) > 1 else text.replace(",", " ").split()
    is_bad = [bool(re.search(_BAD, meaning)) for meaning in meanings]
    if len(values) != len(is_bad) and len(letters := flags.names_in("flag_values")) == len(is_bad):
        values = list(letters)
    masks = [int(mask) for mask in flags.numbers("flag_masks") if abs(mask) < 2**63]
    is_explained = bool(is_bad) and len(is_bad) in (len(values), len(masks))
    scheme = next((s for s, is_general in schemes if not (is_general and is_explained)), Flags())
    if is_explained and len(masks) == len(is_bad):
        # With both attributes, a meaning holds where the masked bits equal its value.
        pairs = zip(masks, values if len(values) == len(masks) else [None] * len(masks), is_bad, strict=True)
        return {"bits": tuple((mask, value) for mask, value, bad in pairs if bad)}
    stated = tuple(value for value, bad in zip(values, is_bad, strict=True) if bad) if is_explained else ()
    return {"bad": stated + scheme.bad, "good": scheme.good}


def _lined_up(
    context: DetectionContext, flags: VariableMetadata, finding: DetectedInput
) -> tuple[Expression, Alignment | None]:
    is_spelled = flags.row_dims != flags.dims and flags.dims[-1] not in finding.sizes
    sizes = {dim: flags.sizes[dim] for dim in (flags.row_dims if is_spelled else flags.dims)}
    steps = alignment_steps(context, sizes, finding, within=True)
    if (
        steps is None
        and finding.role == "latitude"
        and len(sizes) == 1
        and [*sizes.values()] == [*finding.sizes.values()]
    ):
        # Copernicus gives the position and its flag a dimension each.
        steps = (ReindexStep("rename", tuple(sizes), finding.dims[0], finding.sizes[finding.dims[0]]),)
    return Labels(flags.key, is_spelled), steps
