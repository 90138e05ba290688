"""Rules that find what is not data (fill values, bad flags, land, unwanted legs), and replace it with NaN."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from xgravdepth.cf.decoding import as_strings
from xgravdepth.cf.metadata import as_text
from xgravdepth.detect.expressions import Code
from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import legs
from xgravdepth.kernel.jit.threads import map_pieces
from xgravdepth.wrappers.derivations.rule import DerivationRule

_NUMERIC_KINDS = "fiub"
_DIGITS = range(10)
_ASCII_DIGITS = range(ord("0"), ord("9") + 1)
_ASCII_CAPITALS = range(ord("A"), ord("Z") + 1)
# A number this large in a mask or a count is a fill value that the file does not declare.
_HUGE = 1e30
_FLAG_FILL_VALUES = (127, 255, 999, 9999, 32767)


def mask_where(values: Array, *masks: Array) -> Array:
    """Replace values with NaN wherever any of the masks is true or positive.

    If nothing is masked, `values` itself is returned, without a copy and without broadcasting.
    """
    conditions = [mask if mask.dtype == bool else mask > 0 for mask in masks]
    conditions = [condition for condition in conditions if condition.any()]
    if not conditions:
        return values
    return np.where(reduce(np.logical_or, conditions), np.nan, values)


def is_exactly(values: Array, number: float) -> Array:
    """Where the values equal a number, apart from the rounding to float32 that a stored 999.9 has been through."""
    return abs(values - number) <= 2e-7 * abs(number)


def mask_missing_values(values: Array, marks: Sequence[float]) -> Array:
    """Replace with NaN the values that equal one of `marks`, the numbers given as `missing_values=`."""
    return mask_where(values, *(is_exactly(values, number) for number in marks))


def fill_absent(values: Array, fallback: Array, stored: Array) -> Array:
    """Take the fallback where the file has no value. One that is `stored` but masked in `values` stays missing."""
    return np.where(np.isnan(stored), fallback, values)


def is_outside(values: Array, low: float, high: float) -> Array:
    """Where the values are below `low` or above `high`. NaN is not outside."""
    # Usually none is, which the extremes show at less cost than the comparisons.
    if any(map_pieces(lambda piece: np.fmin.reduce(piece) < low or np.fmax.reduce(piece) > high, values)):
        return (values < low) | (values > high)
    return np.zeros(values.shape, bool)


def is_among(labels: Array, codes: Sequence[Code]) -> Array:
    """Where flags or other labels equal one of the codes, however they are stored.

    The flag 4 is the number 4 in IMOS's files, the character "4" in Argo's, and that character's ASCII code, 52, in
    SeaDataNet's. Text is compared in any letter case.

    Parameters
    ----------
    labels : ndarray
        Numbers, bytes or strings.
    codes : sequence of numbers and str
        A character matches its ASCII code and its digit. In numeric labels, a number matches only itself.
    """
    numbers = _codes_as_numbers(codes)
    digits = [int(number) % ord("0") for number in numbers if number in _DIGITS or number in _ASCII_DIGITS]
    if labels.dtype.kind not in _NUMERIC_KINDS:
        return _is_among_texts(labels, _codes_as_texts(codes, numbers, digits))
    if any(isinstance(code, str) for code in codes):
        return np.isin(labels, [*numbers, *digits])
    return np.isin(labels, numbers)


def _codes_as_numbers(codes: Sequence[Code]) -> list[float]:
    """The numbers among the codes, and the ASCII code of each single character."""
    numbers: list[float] = []
    for code in codes:
        if not isinstance(code, str):
            numbers.append(code)
        elif len(code) == 1:
            numbers.append(ord(code))
    return numbers


def _codes_as_texts(codes: Sequence[Code], numbers: list[float], digits: list[int]) -> list[str]:
    """The codes written out, and the digits and letters of which they are the ASCII codes."""
    written = [code if isinstance(code, str) else f"{code:g}" for code in codes]
    letters = [chr(int(number)) for number in numbers if number in _ASCII_CAPITALS]
    return [*written, *map(str, digits), *letters]


def _is_among_texts(labels: Array, texts: list[str]) -> Array:
    if labels.dtype == "S1":
        # Argo's flags are single bytes, which can be compared without the cost of decoding each.
        characters = [text for text in texts if len(text) == 1]
        return np.isin(labels, [spelling.encode() for text in characters for spelling in (text, text.lower())])
    wanted = {text.lower() for text in texts}
    if labels.dtype == object:  # As xarray decodes characters. They have to be looked at one by one in any case.
        is_wanted = (as_text(label).rstrip("\0").strip().lower() in wanted for label in labels.flat)
        return np.fromiter(is_wanted, bool, labels.size).reshape(labels.shape)
    return np.isin(np.char.lower(as_strings(labels)), list(wanted))


def is_flagged(
    flags: Array,
    bad: Sequence[Code] = (),
    good: Sequence[Code] = (),
    bits: Sequence[tuple[int, float | None]] = (),
    blank: bool = False,
) -> Array:
    """Where quality flags mark a sample as bad.

    Parameters
    ----------
    flags : ndarray
        Numbers, bytes or strings.
    bad : sequence
        The codes that are bad.
    good : sequence
        If any are given, every other code is bad.
    bits : sequence of (mask, value)
        CF's `flag_masks` with their `flag_values`. A flag is bad if its bits under the mask equal the value, or, for a
        value of None, if any of them is set.
    blank : bool
        Whether a missing flag is bad too, when `good` is given.
    """
    is_numeric = flags.dtype.kind in _NUMERIC_KINDS
    is_bad = is_among(flags, _with_ascii_digits(bad) if is_numeric else bad)
    if good:
        is_not_good = ~is_among(flags, good)
        is_bad |= is_not_good if blank else is_not_good & _has_a_flag(flags)
    if is_numeric:
        for mask, value in bits:
            is_bad |= _has_bits(flags, mask, value)
    return is_bad


def _with_ascii_digits(codes: Sequence[Code]) -> list[Code]:
    """The codes, and the ASCII code of each digit among them, which is what SeaDataNet's bytes hold."""
    return [*codes, *(code + ord("0") for code in codes if not isinstance(code, str) and code in _DIGITS)]


def _has_a_flag(flags: Array) -> Array:
    """Where a flag is neither empty nor a fill value. Large flags exist: NEMO's feedback files use 16 bits."""
    if flags.dtype.kind in _NUMERIC_KINDS:
        return (flags > -100) & (flags < np.float64(65535)) & ~np.isin(flags, _FLAG_FILL_VALUES)
    return np.asarray(as_strings(flags) != "")


def _has_bits(flags: Array, mask: int, value: float | None) -> Array:
    selected = np.nan_to_num(flags).astype(np.int64) & mask
    matches = selected != 0 if value is None else selected == value
    return np.asarray(matches & ~np.isnan(flags))


def both_zero(first: Array, second: Array) -> Array:
    """Where two variables are both exactly 0: NEMO's temperature and salinity on land, or a position without a fix."""
    if any(map_pieces(lambda piece: (piece == 0).any(), first)):
        return (first == 0) & (second == 0)
    return np.zeros(first.shape, bool)


def is_land(mask: Array, land: bool) -> Array:
    """Where a land-sea mask shows land, or is missing. `land` says that the mask is 1 on land and not at sea."""
    # A packed mask misses 0 by its rounding.
    if land:
        return ~(abs(mask) < 0.5)
    return ~((abs(mask) > 1e-3) & (abs(mask) < _HUGE))


def is_below_sea_floor(count: Array, index: Array, spare: int) -> Array:
    """Where a level lies below the last wet cell of its column.

    Parameters
    ----------
    count : ndarray
        The number of wet levels in each column, such as POP's `KMT` or MPAS's `maxLevelCell`.
    index : ndarray
        The index of each level, from 0 at the surface.
    spare : int
        1 if `count` counts interfaces, as FESOM's `nlevels` does, and 0 if it counts cells.
    """
    return ~((index + spare < count) & (count < _HUGE))


def is_vanished_layer(thickness: Array) -> Array:
    """Where a layer holds no water. MOM6 leaves such a layer a millimetre thick."""
    return abs(thickness) < 1.01e-3


def is_in_other_direction(level: Array, direction: str, cast: Array | None = None, count: int = 0) -> Array:
    """Where a sample is not on a leg in the wanted direction, such as the upcast of a CTD.

    Parameters
    ----------
    level : ndarray
        Pressure or depth, with the samples along the last axis.
    direction : {"down", "up"}
        The legs that are wanted.
    cast : ndarray, optional
        The number of each sample's cast, if several share the last axis.
    count : int
        The number of casts, which is not needed.
    """
    if cast is None:
        order = np.arange(level.shape[-1])
        cast_starts = np.array([0])
    else:
        order = np.argsort(cast, kind="stable")
        cast_starts = np.flatnonzero(np.diff(cast[order], prepend=-2))
    # All columns are laid end to end, as one track that is cut at the start of every cast.
    track = level[..., order].reshape(-1)
    column_starts = np.arange(0, track.size, max(order.size, 1))
    leg_starts, leg_directions = legs(track, np.add.outer(column_starts, cast_starts).ravel())
    wanted = 1 if direction == "down" else -1
    is_other = np.repeat(leg_directions != wanted, np.diff(leg_starts, append=track.size))
    return is_other.reshape(level.shape)[..., np.argsort(order)]


RULES = {
    "all_zero": DerivationRule(both_zero, "bool"),
    "below_the_floor": DerivationRule(is_below_sea_floor, "bool"),
    "dry": DerivationRule(is_land, "bool"),
    "fill_absent": DerivationRule(fill_absent, "common"),
    "flagged": DerivationRule(is_flagged, "bool"),
    "mask_where": DerivationRule(mask_where, "first"),
    "other_legs": DerivationRule(is_in_other_direction, "bool"),
    "outside": DerivationRule(is_outside, "bool"),
    "unmarked": DerivationRule(mask_missing_values, "first"),
    "vanished": DerivationRule(is_vanished_layer, "bool"),
    "within": DerivationRule(within, "first"),  # (values, low, high): NaN outside the range
}
