"""The rules by which one input follows from others, on NumPy arrays. A rule is one row of `RULES`."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from xgravdepth.cf.decoding import as_strings
from xgravdepth.cf.parametric import FORMS
from xgravdepth.detect.expressions import Code
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.track import legs
from xgravdepth.kernel.jit.threads import of_pieces
from xgravdepth.kernel.parametric import in_the_water


class Rule(NamedTuple):
    function: Callable[..., Array]
    result: Literal["f8", "bool", "first", "common"] = "f8"
    """The type of the result: that of the first input, or one that holds the first two."""
    reduces: bool = False
    """The dimension that it works along is gone."""


def is_exactly(values: Array, mark: float) -> Array:
    """Equal but for the rounding to float32 that a stored 999.9 has been through."""
    return abs(values - mark) <= 2e-7 * abs(mark)


def is_among(labels: Array, codes: Sequence[Code]) -> Array:
    """A digit is the same as a number, as a character, and as that character's code."""
    numbers = [
        code if not isinstance(code, str) else ord(code)
        for code in codes
        if len(str(code)) == 1 or not isinstance(code, str)
    ]
    digits = [int(number) % 48 for number in numbers if number in (*range(10), *range(48, 58))]
    if labels.dtype.kind in "fiub":
        return np.isin(labels, numbers + digits * any(isinstance(code, str) for code in codes))
    texts = [code if isinstance(code, str) else f"{code:g}" for code in codes]
    texts += [*map(str, digits), *(chr(int(number)) for number in numbers if number in range(65, 91))]
    if labels.dtype == "S1":  # As Argo's are, and without the cost of decoding each.
        return np.isin(
            labels, [spelled.encode() for text in texts for spelled in (text, text.lower()) if len(text) == 1]
        )
    return np.isin(np.char.lower(as_strings(labels)), [text.lower() for text in texts])


def _flagged(
    flags: Array,
    bad: Sequence[Code] = (),
    good: Sequence[Code] = (),
    bits: Sequence[tuple[int, float | None]] = (),
    blank: bool = False,
) -> Array:
    """With `good`, every other flag is bad; a missing one only if `blank`."""
    is_numeric = flags.dtype.kind in "fiub"
    # SeaDataNet's bytes hold the codes of their digits.
    found = is_among(
        flags, [*bad, *(code + 48 for code in bad if is_numeric and not isinstance(code, str) and code in range(10))]
    )
    if good:
        found |= ~is_among(flags, good) & (blank or (abs(flags) < 100 if is_numeric else as_strings(flags) != ""))
    for mask, value in bits if is_numeric else ():
        masked = np.nan_to_num(flags).astype(np.int64) & mask
        found |= (masked != 0 if value is None else masked == value) & (flags == flags)
    return found


def mask_where(values: Array, *marks: Array) -> Array:
    found = [mark if mark.dtype == bool else mark > 0 for mark in marks]
    found = [mark for mark in found if mark.any()]
    return np.where(reduce(np.logical_or, found), np.nan, values) if found else values


def _unmarked(values: Array, marks: Sequence[float]) -> Array:
    return mask_where(values, *(is_exactly(values, mark) for mark in marks))


def _scaled(values: Array, factor: float, offset: float) -> Array:
    return values.astype(float) * factor + offset


def _sum(first: Array, second: Array) -> Array:
    return np.add(first, second, dtype=float)


def _first_within(first: Array, second: Array, low: float, high: float) -> Array:
    return np.where((first >= low) & (first <= high), first, second)


def _outside(values: Array, low: float, high: float) -> Array:
    if any(of_pieces(lambda piece: np.fmin.reduce(piece) < low or np.fmax.reduce(piece) > high, values)):
        return (values < low) | (values > high)
    return np.zeros(values.shape, bool)


def _all_zero(first: Array, second: Array) -> Array:
    if any(of_pieces(lambda piece: (piece == 0).any(), first)):
        return (first == 0) & (second == 0)
    return np.zeros(first.shape, bool)


def _dry(mask: Array, land: bool) -> Array:
    # A packed mask misses 0 by its rounding.
    return ~(abs(mask) < 0.5) if land else ~((abs(mask) > 1e-3) & (abs(mask) < 1e30))


def _below_the_floor(count: Array, place: Array, spare: int) -> Array:
    return ~((place + spare < count) & (count < 1e30))


def _places(axis: Array) -> Array:
    """From the surface. After a selection they are too low, which takes no water for land."""
    return np.argsort(np.argsort(abs(axis), axis=-1), axis=-1)


def _vanished(thickness: Array) -> Array:
    """MOM6 leaves a millimetre of them."""
    return abs(thickness) < 1.01e-3


def _present(values: Array) -> Array:
    return abs(values) < 99999  # Argo's fill value, also where it is not declared.


def _present_in_column(values: Array) -> Array:
    return np.asarray(_present(values).any(axis=-1))


def _present_in_cast(values: Array, cast: Array, count: int) -> Array:
    return np.isin(cast, cast[_present(values)])


def _mode(modes: Array) -> Array:
    return np.select([is_among(modes, "ADad"), is_among(modes, "Rr")], [1.0, 0.0], np.nan)


def _mode_of_parameter(modes: Array, parameters: Array, parameter: str) -> Array:
    return np.fmax.reduce(np.where(as_strings(parameters) == parameter, _mode(modes), np.nan), axis=-1)


def _mode_of_cycle(cycle: Array, cycles: Array, mode: Array) -> Array:
    return np.select([np.isin(cycle[..., 0], cycles[mode == value]) for value in (1, 0)], [1.0, 0.0], np.nan)


def _by_mode(mode: Array, has_values: Array) -> Array:
    return (mode == 1) | (np.isnan(mode) & has_values)


def _either(first: Array, second: Array, wants_second: Array) -> Array:
    return np.where(wants_second, second, first)


def _seconds(time: Array) -> Array:
    """Since 1970, in the calendar of the dates."""
    if time.dtype.kind in "mM":
        return (time - np.zeros((), time.dtype)) / np.timedelta64(1, "s")
    origin = {"year": 1970, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0, "microsecond": 0}
    spans = [(date - date.replace(**origin)).total_seconds() if hasattr(date, "year") else np.nan for date in time.flat]
    return np.reshape(spans, time.shape)


def _at_times(values: Array, clock: Array, times: Array) -> Array:
    is_known = np.isfinite(values + clock).ravel()
    order = np.argsort(clock.ravel()[is_known])
    if not order.size:
        return np.full(times.shape[:-1], np.nan)
    return np.interp(times[..., 0], clock.ravel()[is_known][order], values.ravel()[is_known][order], np.nan, np.nan)


def _cf_sigma(sigma: Array, positive: str) -> Array:
    """From 0 at the surface to −1 at the bed. One that runs from 0 to 1 needs its direction, or is NaN."""
    is_known = abs(sigma) < 1e5
    rises, falls = (np.any(is_known & side, axis=-1, keepdims=True) for side in (sigma > 1e-6, sigma < -1e-6))
    other = {"down": -sigma, "up": sigma - 1}.get(positive, np.nan)
    return np.where(rises, np.where(falls, np.nan, other), sigma)


def _parametric(*arrays: Array, form: str, terms: Sequence[str]) -> Array:
    # Land is often marked with a huge number that no attribute declares.
    values = {term: within(array.astype(float), -1e5, 1e5) for term, array in zip(terms, arrays, strict=True)}
    with np.errstate(all="ignore"):
        return in_the_water(FORMS[form], **values)


def _level_numbers(labels: Array, sigma: Array, zlev: Array, name: str) -> Array:
    k = np.arange(1.0, labels.shape[-1] + 1)
    is_numbered = not (labels % 1).any() and np.ptp(labels) < 2 * labels.size
    if np.isfinite(sigma + zlev).any() and is_numbered and not ((labels == k).all() or (labels == k - 1).all()):
        raise GravDepthError(f"The formula of `{name}` counts its levels. Add depth before you select or sort them.")
    return k


def _stacked(thickness: Array, order: Array | None = None, *, part: float) -> Array:
    """The depth at this fraction of each layer. `order` is any depth of the layers, which may run upward."""
    layers = within(thickness.astype(float), 0.0, 2e4)
    depth = np.cumsum(layers, axis=-1) - (1 - part) * layers
    if order is not None and (is_upward := np.nansum(np.diff(order), axis=-1, keepdims=True) < 0).any():
        return np.where(is_upward, _stacked(thickness[..., ::-1], part=part)[..., ::-1], depth)
    return depth


def _same_way(edges: Array, centres: Array) -> Array:
    """The centres may have been turned over without their interfaces."""
    is_turned = (edges[..., -1:] - edges[..., :1]) * (centres[..., -1:] - centres[..., :1]) < 0
    return np.where(is_turned, edges[..., ::-1], edges) if is_turned.any() else edges


def _one_way(below: Array, way: int) -> Array:
    return np.where(np.any(below * way > 0, axis=-1, keepdims=True), below, -below)


def _other_legs(level: Array, direction: str, cast: Array | None = None, count: int = 0) -> Array:
    """The samples that are not on a leg in this direction."""
    order = np.arange(level.shape[-1]) if cast is None else np.argsort(cast, kind="stable")
    inner = np.array([0]) if cast is None else np.flatnonzero(np.diff(cast[order], prepend=-2))
    flat = level[..., order].reshape(-1)
    starts, ways = legs(flat, np.add.outer(np.arange(0, flat.size, max(order.size, 1)), inner).ravel())
    is_other = np.repeat(ways != (1 if direction == "down" else -1), np.diff(starts, append=flat.size))
    return is_other.reshape(level.shape)[..., np.argsort(order)]


RULES = {
    "all_zero": Rule(_all_zero, "bool"),
    "at_times": Rule(_at_times, reduces=True),
    "below_the_floor": Rule(_below_the_floor, "bool"),
    "mask_where": Rule(mask_where, "first"),
    "by_mode": Rule(_by_mode, "bool"),
    "cf_sigma": Rule(_cf_sigma),
    "dry": Rule(_dry, "bool"),
    "either": Rule(_either, "common"),
    "first_within": Rule(_first_within, "common"),
    "flagged": Rule(_flagged, "bool"),
    "level_numbers": Rule(_level_numbers),
    "mode": Rule(_mode),
    "mode_of_cycle": Rule(_mode_of_cycle, reduces=True),
    "mode_of_parameter": Rule(_mode_of_parameter, reduces=True),
    "one_way": Rule(_one_way),
    "other_legs": Rule(_other_legs, "bool"),
    "outside": Rule(_outside, "bool"),
    "parametric": Rule(_parametric),
    "places": Rule(_places),
    "present": Rule(_present, "bool"),
    "present_in_cast": Rule(_present_in_cast, "bool"),
    "present_in_column": Rule(_present_in_column, "bool", reduces=True),
    "same_way": Rule(_same_way),
    "scaled": Rule(_scaled),
    "seconds": Rule(_seconds),
    "stacked": Rule(_stacked),
    "sum": Rule(_sum),
    "unmarked": Rule(_unmarked, "first"),
    "vanished": Rule(_vanished, "bool"),
    "within": Rule(within, "first"),
}
