"""Expressions, which say how an input follows from a group's variables.

An expression is a small tree, such as "`PRES_ADJUSTED` where the data mode says so, times 10, spread over a ragged
array". It holds names and numbers and never an array. `wrappers.reader` turns it into a NumPy function.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

from xgravdepth.cf.metadata import Name
from xgravdepth.cf.ragged import RaggedLink
from xgravdepth.cf.units import Scale
from xgravdepth.detect.choices import Choice

Code: TypeAlias = float | str
"""One value of a flag or a label."""


@dataclass(frozen=True, eq=False)
class Expression:
    """The base of all expressions. They are compared by identity, so a part that two inputs share is read once."""

    @cached_property
    def has_mask(self) -> bool:
        """Whether there is a `Masked` anywhere in the tree."""
        return isinstance(self, Masked) or _any_has_mask(tuple(vars(self).values()))


@dataclass(frozen=True, eq=False)
class Stored(Expression):
    """A variable as floats, unpacked and with NaN for its fill values."""

    key: Name


@dataclass(frozen=True, eq=False)
class Labels(Expression):
    """A variable of flags, text or times as it is stored. With `joined`, a character array is joined into words."""

    key: Name
    joined: bool = True


@dataclass(frozen=True, eq=False)
class Constant(Expression):
    """A number, or a tuple of numbers along one dimension."""

    values: float | tuple[float, ...]
    dims: tuple[Name, ...] = ()


@dataclass(frozen=True, eq=False)
class Derived(Expression):
    """The result of a NumPy function of other expressions.

    Attributes
    ----------
    rule
        The function's key in `wrappers.derivations.RULES`.
    inputs, settings
        Its arrays and its keywords.
    along
        The core dimension, which the function gets whole and last. None for an element-wise function.
    casts
        The casts that share that dimension, if the function works on each by itself.
    """

    rule: str
    inputs: tuple[Expression, ...]
    settings: Mapping[str, object] = field(default_factory=dict)
    along: Name | None = None
    casts: "Casts | None" = None


@dataclass(frozen=True, eq=False)
class Masked(Expression):
    """The values, with NaN where any of `bad` is true: bad flags, or land. A plain conversion ignores the mask."""

    values: Expression
    bad: tuple[Expression, ...]


@dataclass(frozen=True)
class ReindexStep:
    """One step that takes values from the dimensions `old` to the dimension `new`, of length `size`.

    Attributes
    ----------
    how
        - "select" takes the position `offset`, and drops the dimension.
        - "rename" pairs two dimensions by position, from `offset` on.
        - "spread" repeats each instance of a ragged array for its samples.
        - "sibling" pairs two sample dimensions of the same instances.
        - "gather" takes a grid to the points that `index` lists.
        - "between" averages cell centres onto staggered points, `offset` cells along.
        - "elements" averages the nodes that `index` lists for each element, numbered from `offset`.
    links
        The ragged arrays that "spread" and "sibling" go through.
    index
        The variable that holds positions in `old`.
    assumption
        What the provenance says of the step.
    """

    how: Literal["select", "rename", "spread", "sibling", "gather", "between", "elements"]
    old: tuple[Name, ...]
    new: Name | None = None
    size: int = 0
    links: tuple[RaggedLink, ...] = ()
    index: Name | None = None
    offset: float = 0
    assumption: str = ""


@dataclass(frozen=True, eq=False)
class Reindexed(Expression):
    """The values on other dimensions."""

    values: Expression
    steps: tuple[ReindexStep, ...]


@dataclass(frozen=True, eq=False)
class TiedCandidates:
    """Candidates for a role that only their values can tell apart, in order of preference.

    The first that is not empty or sparse is selected. Those of its rank must agree with it within `tolerance`.
    """

    role: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: tuple[Expression, ...]
    ranks: tuple[int, ...]
    tolerance: float


@dataclass(frozen=True, eq=False)
class SelectedCandidate(Expression):
    """Of one option for each tied candidate, that of the candidate which the values select."""

    tied_candidates: TiedCandidates
    options: tuple[Expression, ...]


@dataclass(frozen=True, eq=False)
class GapFilled(Expression):
    """A latitude whose gaps are interpolated along `dim` in `time`, between fixes that have one `track` label."""

    values: Expression
    dim: Name
    time: Expression
    track: Expression


@dataclass(frozen=True, eq=False)
class MostlyPositive(Expression):
    """The values, negated if most of them are negative."""

    values: Expression


class CastKey(NamedTuple):
    """A variable that tells casts apart, such as a station or profile number.

    Attributes
    ----------
    key
        The variable.
    is_profile
        It numbers single legs of a track, so that a half number, or a 0 that recurs, may lie between two legs.
    none
        Values that mark a sample of no cast.
    only
        If any are listed, the only values that mark a sample of a cast.
    levels
        For a profile number, the levels of the samples, which show whether such a stretch is a leg or a turn.
    """

    key: Name
    is_profile: bool = False
    none: tuple[Code, ...] = ()
    only: tuple[Code, ...] = ()
    levels: Expression | None = None


@dataclass(frozen=True, eq=False)
class Casts:
    """Where the water columns of a dataset lie.

    Attributes
    ----------
    dim
        The dimension along which a cast runs. Without `link`, `keys` and `turns`, a cast is all of it.
    link
        The count or index variable, if the casts are the instances of a ragged array.
    keys
        The variables that tell casts apart, if they are rows of one table.
    turns
        The levels, if a track is split into legs where they turn.
    direction
        Which legs are casts: "down", "up" or "both".
    other_direction_mask
        True for the samples that go the other way than was asked for, where casts are not split into legs.
    times
        The time of each sample of a table, which shows the checks whether its rows are of one cast.
    choice
        The evidence that these are the casts.
    """

    dim: Name
    link: RaggedLink | None = None
    keys: tuple[CastKey, ...] = ()
    turns: Expression | None = None
    direction: str = "both"
    other_direction_mask: Expression | None = None
    times: Expression | None = None
    choice: Choice | None = None

    @property
    def share_a_dimension(self) -> bool:
        """Whether several casts may lie along `dim`."""
        return bool(self.link or self.keys or self.turns)


def derived(rule: str, *inputs: Expression, **settings: object) -> Derived:
    """Return the expression for an element-wise rule."""
    return Derived(rule, inputs, settings)


def scaled(values: Expression, scale: Scale) -> Expression:
    """Return the values in other units."""
    return values if scale == Scale() else derived("scaled", values, factor=scale.factor, offset=scale.offset)


def negated(values: Expression) -> Expression:
    """Return the values with the opposite sign."""
    return scaled(values, Scale(-1))


def reindexed(values: Expression, steps: tuple[ReindexStep, ...]) -> Expression:
    """Return the values after the steps, if there are any."""
    return Reindexed(values, steps) if steps else values


def masked(values: Expression, bad: tuple[Expression, ...]) -> Expression:
    """Return the values with NaN where any of `bad` is true, if there are any."""
    return Masked(values, bad) if bad else values


def _any_has_mask(parts: tuple[object, ...]) -> bool:
    """Return whether any expression among the parts, or among tuples within them, has a mask."""
    for part in parts:
        if isinstance(part, Expression) and part.has_mask:
            return True
        if isinstance(part, tuple) and _any_has_mask(part):
            return True
    return False
