"""Reads the text that follows a flag. A ValueError from these functions is reported as wrong usage."""

import math
import re

from xgravdepth.cli import commas
from xgravdepth.kernel.gravity.ellipsoid import Ellipsoid

_MAX_LEVELS = 1_000_000


def name_or_number(text: str) -> str | float:
    """Return the number that the text spells, or else the text itself."""
    try:
        return float(text)
    except ValueError:
        return text


def numbers(text: str) -> list[float]:
    """Read numbers that are separated by commas or spaces."""
    try:
        return [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise ValueError(f"{text!r} is not a list of numbers, such as 0,10,50.") from None


def missing_values(text: str) -> list[float]:
    """Read the values that mean missing, unless a comma among them is ambiguous."""
    commas.require_clear_missing_values(text)
    return numbers(text)


def names(text: str) -> list[str]:
    """Read names that are separated by commas."""
    return [name.strip() for name in text.split(",") if name.strip()]


def gravity_model(text: str) -> Ellipsoid | str | float:
    """Read a model's name, a constant, or the four numbers that define an ellipsoid."""
    if str(text).count(",") == 3:
        commas.require_clear_list(text.replace(" ", ""))
        return Ellipsoid(*numbers(text))
    return name_or_number(text)


def term(text: str) -> tuple[str, str | float]:
    """Read a term of a vertical formula with its variable or number, such as ``eta=0``."""
    name, equals, value = map(str.strip, text.partition("="))
    if not (name and equals and value):
        raise ValueError(f"{text!r} is not a term with its variable or number, such as eta=0.")
    if re.fullmatch(r"[-+]?[\d.]*(,[\d.]+)+", value):
        raise ValueError(f"{value!r} is ambiguous. Write one number without a comma, such as 1000 or 2.5.")
    return name, name_or_number(value)


def levels(text: str) -> list[float]:
    """Read levels, given as numbers and as ranges that include their stop.

    >>> levels("5, 10:30:10")
    [5.0, 10.0, 20.0, 30.0]
    """
    text = re.sub(r"\s*:\s*", ":", text)
    commas.require_clear_levels(text)
    result = []
    for part in text.replace(",", " ").split():
        result += _range(part) if ":" in part else numbers(part)
    return result


def _range(text: str) -> list[float]:
    """Read start:stop:step. A small tolerance and rounding let 0:0.3:0.1 end at exactly 0.3."""
    not_a_range = ValueError(f"{text!r} is not start:stop:step with fewer than a million levels, such as 0:2000:10.")
    parts = numbers(text.replace(":", " "))
    if len(parts) != 3 or parts[2] == 0:
        raise not_a_range
    start, stop, step = parts
    steps = (stop - start) / step
    if not 0 <= steps < _MAX_LEVELS:
        raise not_a_range
    return [round(start + i * step, 9) for i in range(math.floor(steps + 1e-9) + 1)]
