"""Finds what a file marks as not data in one variable: bad QC flags, and values outside the valid range."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from xgravdepth.cf import units
from xgravdepth.cf.decoding import valid_range
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.conventions.schema import Flags
from xgravdepth.detect import roles
from xgravdepth.detect.alignment import Alignment, alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Code, Expression, Labels, ReindexStep, derived, masked, reindexed

# Matches the words of `flag_meanings` that mark bad data: "sensor_failed" and "rejected", but not "not_bad".
_BAD_MEANING = (
    r"(?<!not_)(?<!no_)(bad|fail|suspect|questionable|doubtful|erroneous|outlier|invalid|reject|unreliable|wrong)"
    r"|(?<!not_)(?<!no_)(spike(?!\w*(pass|remov))|out_of_range|^missing)|not_good|(do_)?not_use(?!d)"
)
_QARTOD = Flags(bad=(3, 4))  # Suspect and fail.
_WOCE = Flags(bad=(3, 4, 5, 9))  # Questionable, bad, not reported and not sampled.
_MASK_LIMIT = 2**63  # Bits are tested as 64-bit integers.


class _FlagScheme(NamedTuple):
    """A convention's table of bad or good flag values."""

    table: Flags
    is_general: bool
    """It is a default for every file, and not a producer's or the user's own."""


def is_flag(variable: VariableMetadata) -> bool:
    """Whether a variable holds flags or categories, by its attributes, its NetCDF enum type or its name."""
    if variable.text("flag_meanings") or "flag" in variable.standard_name:
        return True
    dtype_metadata = getattr(variable.get("dtype"), "metadata", None) or {}
    return "enum" in dtype_metadata or roles.FLAGS.applies(variable)


def apply_qc_flags(context: DetectionContext, detected: DetectedInput, variable: VariableMetadata) -> DetectedInput:
    """Mask an input where it is flagged as bad or lies outside its valid range, unless `keep_flagged` is set.

    `variable` is the variable that `detected` was read from.
    """
    if context.options.keep_flagged or not detected.variables:
        return detected
    flagged = dict(bad_flags(context, detected, variable))
    if flagged:
        assumptions = [f"samples that `{name}` flags as bad are left out" for name in flagged]
        detected = detected.with_assumptions(*assumptions, flags="heeded").with_trait(Trait.QC_FLAGGED)
    masks = list(flagged.values())
    if out_of_range := _outside_valid_range(detected, variable):
        masks.append(out_of_range)
    return replace(detected, values=masked(detected.values, tuple(masks)))


def _outside_valid_range(detected: DetectedInput, variable: VariableMetadata) -> Expression | None:
    """Return where the values lie outside `valid_range`, `valid_min` or `valid_max`, if those apply."""
    # A sensor at the surface reads a little below 0, where most files let the valid pressures begin.
    if detected.role in ("pressure", "depth") or not detected.raw:
        return None
    limits = valid_range(variable)
    if not limits:
        return None
    low, high = limits
    # EN4 gives a temperature in kelvins the range that it would have in degrees Celsius.
    scale = units.TEMPERATURE.scale_from_table(variable.units)
    kelvin_offset = -scale.offset if scale and scale.offset < -200 else 0
    shift = kelvin_offset if high < 100 else 0
    return derived("outside", detected.raw, low=low + shift, high=high + shift)


def bad_flags(
    context: DetectionContext, detected: DetectedInput, variable: VariableMetadata
) -> Iterator[tuple[str, Expression]]:
    """Find the flag variables that can mark values of an input as bad, sample by sample or for a whole cast.

    Yields
    ------
    name : str
        Of a flag variable that belongs to `variable`, which `detected` was read from.
    is_bad : Expression
        Where it marks a value as bad, on the dimensions of `detected`.
    """
    flag_variables = _flags_by_convention(context, detected.role, variable)
    for name in variable.names_in("ancillary_variables"):
        flags = context.group.look_up(name)
        if flags and is_flag(flags):
            is_qartod = flags.standard_name == "aggregate_quality_flag"
            flag_variables.setdefault(flags, [_FlagScheme(_QARTOD, is_general=True)] if is_qartod else [])
    for flags, schemes in flag_variables.items():
        if flags.units.lower() == "woce_flags":  # As in WOCE's own NetCDF files.
            schemes.append(_FlagScheme(_WOCE, is_general=False))
            schemes.sort(key=lambda scheme: scheme.is_general)
        bad_values = _bad_values(flags, schemes)
        labels, steps = _align_flags(context, flags, detected)
        if flags is not variable and any(bad_values.values()) and steps is not None:
            yield flags.name, reindexed(derived("flagged", labels, **bad_values), steps)


def _flags_by_convention(
    context: DetectionContext, role: str, variable: VariableMetadata
) -> dict[VariableMetadata, list[_FlagScheme]]:
    """Return the flag variables that the conventions name for a variable, each with its schemes, the best first."""
    found: dict[VariableMetadata, list[_FlagScheme]] = {}
    for convention in context.vocabulary.conventions:
        for table in convention.flags:
            for name in _flag_names(table, role, variable):
                flags = context.group.look_up(name)
                if flags and table.units.lower() in ("", flags.units.lower()):
                    scheme = _FlagScheme(table, is_general=convention is context.vocabulary.general)
                    found.setdefault(flags, []).append(scheme)
    return found


def _flag_names(table: Flags, role: str, variable: VariableMetadata) -> list[str]:
    """Return the names that a variable's flags would have, such as `TEMP_QC`, or `POSITION_QC` for a latitude."""
    subject = "position" if role in ("latitude", "longitude") else role
    names = [name.replace("{}", variable.name) for name in table.names if "{}" in name or table.of == subject]
    if table.suffix:
        names.append(variable.name + table.suffix)
    return names


def _bad_values(flags: VariableMetadata, schemes: list[_FlagScheme]) -> dict[str, object]:
    """Return which flag values are bad, as the settings of the "flagged" rule: `bits`, or `bad` and `good`.

    A producer's table adds to what `flag_meanings` calls bad. The general table serves only if that says nothing.
    """
    values, is_bad = _values_and_meanings(flags)
    bit_masks = [int(mask) for mask in flags.numbers("flag_masks") if abs(mask) < _MASK_LIMIT]
    if is_bad and len(is_bad) == len(bit_masks):
        return {"bits": _bad_bits(bit_masks, values, is_bad)}
    return _bad_codes(values, is_bad, schemes)


def _values_and_meanings(flags: VariableMetadata) -> tuple[list[Code], list[bool]]:
    """Return the `flag_values`, and whether each of the `flag_meanings` is bad. The lengths may differ."""
    values: list[Code] = list(flags.numbers("flag_values"))
    text = flags.text("flag_meanings").lower()
    # CF separates the meanings by blanks, but some producers write phrases between commas.
    phrases = ["_".join(phrase.split()) for phrase in text.split(",")]
    meanings = phrases if len(phrases) == len(values) > 1 else text.replace(",", " ").split()
    if len(values) != len(meanings):
        letters = flags.names_in("flag_values")  # As in flag_values = "G X".
        if len(letters) == len(meanings):
            values = list(letters)
    return values, [bool(re.search(_BAD_MEANING, meaning)) for meaning in meanings]


def _bad_bits(bit_masks: list[int], values: list[Code], is_bad: list[bool]) -> tuple[tuple[int, Code | None], ...]:
    """Return the mask and the value of each bad meaning (CF section 3.5).

    A meaning holds where the masked bits equal its value, or, if its value is None, where any of them is set.
    """
    has_values = len(values) == len(bit_masks)
    return tuple((mask, values[i] if has_values else None) for i, mask in enumerate(bit_masks) if is_bad[i])


def _bad_codes(values: list[Code], is_bad: list[bool], schemes: list[_FlagScheme]) -> dict[str, object]:
    """Combine the bad values that the file states with those of the best scheme that applies."""
    stated: tuple[Code, ...] = ()
    if is_bad and len(is_bad) == len(values):
        stated = tuple(value for value, bad in zip(values, is_bad, strict=True) if bad)
        schemes = [scheme for scheme in schemes if not scheme.is_general]
    table = schemes[0].table if schemes else Flags()
    return {"bad": stated + table.bad, "good": table.good}


def _align_flags(
    context: DetectionContext, flags: VariableMetadata, detected: DetectedInput
) -> tuple[Expression, Alignment | None]:
    """Return the flags as labels, and the steps that put them on the input's samples (None if there are none)."""
    # The last dimension of a character array usually spells words, but Argo's has one flag for each level.
    spells_words = flags.row_dims != flags.dims and flags.dims[-1] not in detected.sizes
    dims = flags.row_dims if spells_words else flags.dims
    sizes = {dim: flags.sizes[dim] for dim in dims}
    steps = alignment_steps(context, sizes, detected, within=True)
    has_same_shape = list(sizes.values()) == list(detected.sizes.values())
    if steps is None and detected.role == "latitude" and len(dims) == 1 and has_same_shape:
        # Copernicus gives the position and its flag a dimension each.
        [(dim, size)] = detected.sizes.items()
        steps = (ReindexStep("rename", dims, dim, size),)
    return Labels(flags.key, joined=spells_words), steps
