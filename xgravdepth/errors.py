"""The package's errors and warnings, and the functions that check options and word messages.

A message writes an option as Python spells it, in backticks: `latitude=` or `positive="down"`.
The command rewrites those into its flags.
"""

import logging
import math
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TypeVar

_Value = TypeVar("_Value")

# The Unicode categories of control and format characters, surrogates, and line and paragraph separators.
_UNPRINTABLE_CATEGORIES = ("Cc", "Cf", "Cs", "Zl", "Zp")


class GravDepthError(ValueError):
    """The base of every error that xgravdepth raises. The message names the cause and the remedy."""


class NotFoundError(GravDepthError):
    """The dataset has no variable for a required input. In a DataTree, such a group can be skipped."""


class GravDepthWarning(UserWarning):
    """The result stands, but there is something about it that the user should know."""


class Note(str):
    """A remark on something routine, such as flag variables that a regridding leaves out.

    It travels among the warnings of a request, and is told apart where they are reported: the library logs it, the
    command prints it with its result, and it fails no strict run.
    """


class NameNote(Note):
    """A note that a result has another name than the usual. A program may depend on that, so the library warns."""


def report(message: str) -> None:
    """Log a note to the `xgravdepth` logger, and issue anything else as a warning."""
    if isinstance(message, Note) and not isinstance(message, NameNote):
        logging.getLogger("xgravdepth").info("%s", message)
    else:
        warn(str(message))


def count_of(count: int, noun: str) -> str:
    """Return a number with its noun, for a message.

    >>> count_of(1, "sample"), count_of(12000, "cast")
    ('1 sample', '12000 casts')
    """
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def warn(message: str) -> None:
    """Issue a `GravDepthWarning` that points at the first caller outside the package."""
    stacklevel, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("xgravdepth."):
        stacklevel, frame = stacklevel + 1, frame.f_back
    warnings.warn(message, GravDepthWarning, stacklevel=stacklevel)


def format_names(names: Iterable[object]) -> str:
    """Join names for a message, each in backticks.

    >>> format_names(["PRES", "TEMP"])
    '`PRES`, `TEMP`'
    """
    return ", ".join(f"`{name}`" for name in names)


def printable(text: object) -> str:
    """Escape control characters and those that reorder text, so that text from a file is safe in a terminal."""
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in _UNPRINTABLE_CATEGORIES else character
        for character in str(text)
    )


def require_number(value: object, option: str, low: float = -math.inf, high: float = math.inf, unit: str = "") -> float:
    """Return the value of a numeric option as a float, after checking it.

    Parameters
    ----------
    value : object
        What the user gave.
    option : str
        The option's keyword, for the message.
    low, high : float, optional
        The smallest and the largest value allowed.
    unit : str, optional
        The option's unit, for the message.

    Raises
    ------
    GravDepthError
        If the value is not a finite number within the limits.
    """
    if isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high:
        return float(value)
    expected = "a number"
    if math.isfinite(high):
        expected += f" from {low:g} to {high:g}"
    elif low == 0:
        expected += " of at least 0"
    if unit:
        expected += f" {unit}"
    raise GravDepthError(f"`{option}=` takes {expected}, and got {value!r}.")


def look_up(table: Mapping[str, _Value], name: object, option: str) -> _Value:
    """Return the entry of a table that an option names, in any letter case.

    Parameters
    ----------
    table : mapping
        The choices, by their names in lower case.
    name : object
        What the user gave.
    option : str
        The option's keyword, for the message.

    Raises
    ------
    GravDepthError
        If the table has no such entry. The message lists the choices.
    """
    if isinstance(name, str) and name.lower() in table:
        return table[name.lower()]
    raise GravDepthError(f"`{option}=` does not know {name!r}. Choose one of {', '.join(table)}.")


def missing_extra(extra: str, purpose: str) -> GravDepthError:
    """Make the error for an optional dependency that is not installed. `purpose` is the subject of its sentence."""
    return GravDepthError(
        f"{purpose} needs the `{extra}` extra. In a clone of xgravdepth, run: pip install '.[{extra}]'"
    )
