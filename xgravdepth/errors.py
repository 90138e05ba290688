"""What goes wrong, and how it is said.

A message writes an option as Python spells it, in backticks: `latitude=` or `positive="down"`.
The command rewrites those into its flags.
"""

import warnings
from collections.abc import Iterable, Mapping
from typing import TypeVar

Entry = TypeVar("Entry")


class GravDepthError(ValueError):
    """The base of every error that xgravdepth raises. The message names the cause and the remedy."""


class NotFoundError(GravDepthError):
    """The dataset has no variable for the role, which lets a group without one be passed over."""


class GravDepthWarning(UserWarning):
    """The result stands, but there is something about it that the user should know."""


def warn(message: str) -> None:
    warnings.warn(message, GravDepthWarning, stacklevel=3)


def listed(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def look_up(table: Mapping[str, Entry], name: object, option: str) -> Entry:
    """The entry that an option names, or an error that lists the known names."""
    if isinstance(name, str) and name.lower() in table:
        return table[name.lower()]
    raise GravDepthError(f"`{option}=` does not know {name!r}. Choose one of {', '.join(table)}.")


def missing_extra(extra: str, purpose: str) -> GravDepthError:
    return GravDepthError(
        f"{purpose} needs the `{extra}` extra. In a clone of xgravdepth, run: pip install '.[{extra}]'"
    )
