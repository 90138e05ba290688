"""The type of an entry in the table of derivations."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from xgravdepth.kernel.arrays import Array


class DerivationRule(NamedTuple):
    """A function, with what must be known of its result before it runs."""

    function: Callable[..., Array]
    """Takes the inputs by position and the settings by keyword."""
    result: Literal["f8", "bool", "first", "common"] = "f8"
    """The dtype of the result: float64, bool, that of the first input, or one that holds the first two inputs."""
    reduces: bool = False
    """Whether the result lacks the core dimension."""
