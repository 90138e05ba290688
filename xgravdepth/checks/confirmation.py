"""Asks the values about each assumed choice, and warns once of each that they leave open."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from xgravdepth.checks.sampling import ValueCheck
from xgravdepth.detect.choices import Choice, Evidence
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.plans.base import Plan
from xgravdepth.errors import count_of
from xgravdepth.wrappers.reader import InputReader


class Verdict(Enum):
    """What the values say in favour of an assumed choice."""

    CONFIRMED = auto()
    """They rule out the other answers."""
    HARMLESS = auto()
    """No other answer would move the result by more than `TOLERANCES`."""


TOLERANCES = {"m": 0.5, "dbar": 0.5, "kg m-3": 0.01}
"""An assumption matters if it could move a result by more than this."""

Confirmation: TypeAlias = Callable[[Plan, DetectedInput, InputReader], ValueCheck]
"""Returns the check of an input's assumed choice.

Its function yields a `Verdict` if the values settle the question, the text of a warning if they contradict the
choice, and nothing if they leave it open.
"""


class Decision(NamedTuple):
    """A choice as it stands after the values have been asked, and the warnings that it draws."""

    choice: Choice
    warnings: list[str]


def decide(choice: Choice, sample_count: int, outcome: Sequence[object] | None) -> Decision:
    """Apply the rule that a guess is never silent.

    Parameters
    ----------
    choice
        What detection chose.
    sample_count
        How many samples the choice concerns.
    outcome
        What the check of an assumed choice yielded. None if it has no check, or the values are lazy.
    """
    if choice.evidence is not Evidence.ASSUMED:
        return Decision(choice, [])
    if outcome is None:
        if choice.value_test and not choice.warns_if_lazy:
            return Decision(choice, [])
    elif contradictions := [item for item in outcome if isinstance(item, str)]:
        return Decision(choice, contradictions[:1])
    elif Verdict.CONFIRMED in outcome:
        return Decision(replace(choice, evidence=Evidence.CONFIRMED), [])
    elif Verdict.HARMLESS in outcome:
        return Decision(choice, [])
    return Decision(choice, [f"Assumed for {count_of(sample_count, 'sample')}: {choice}. {choice.remedy}"])
