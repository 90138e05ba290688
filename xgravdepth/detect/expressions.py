"""How an input follows from a group's variables. An expression holds names and numbers, and never an array."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from xgravdepth.cf.metadata import Name
from xgravdepth.cf.ragged import Link
from xgravdepth.cf.units import Scale

Code: TypeAlias = float | str
"""One value of a flag or a label."""


@dataclass(frozen=True, eq=False)
class Expression:
    """Compared by identity, so that what two inputs share is read once."""


@dataclass(frozen=True, eq=False)
class Stored(Expression):
    """A variable as floats, unpacked and with NaN for its fill values."""

    key: Name


@dataclass(frozen=True, eq=False)
class Labels(Expression):
    """A variable of flags, text or times as it is."""

    key: Name
    joined: bool = True
    """The last dimension of a character array spells words."""


@dataclass(frozen=True, eq=False)
class Constant(Expression):
    values: float | tuple[float, ...]
    dims: tuple[Name, ...] = ()


@dataclass(frozen=True, eq=False)
class Derived(Expression):
    """A rule of `wrappers.derivations`, applied value by value, or along one dimension."""

    rule: str
    inputs: tuple[Expression, ...]
    settings: Mapping[str, object] = field(default_factory=dict)
    along: Name | None = None
    casts: "Casts | None" = None


@dataclass(frozen=True, eq=False)
class Masked(Expression):
    """The values, with NaN where any of `bad` holds. A plain conversion reads past it."""

    values: Expression
    bad: tuple[Expression, ...]


@dataclass(frozen=True)
class ReindexStep:
    """Takes values from the dimensions `old` to the dimension `new`."""

    how: Literal["select", "rename", "spread", "sibling", "gather", "between", "elements"]
    old: tuple[Name, ...]
    new: Name | None = None
    size: int = 0
    links: tuple[Link, ...] = ()
    index: Name | None = None
    """The variable that holds the places in `old`."""
    offset: float = 0
    assumption: str = ""


@dataclass(frozen=True, eq=False)
class Reindexed(Expression):
    values: Expression
    steps: tuple[ReindexStep, ...]


@dataclass(frozen=True, eq=False)
class TiedCandidates:
    """Candidates that only their values can tell apart, in order of preference."""

    role: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: tuple[Expression, ...]
    ranks: tuple[int, ...]
    """Those of one rank have to agree."""
    tolerance: float


@dataclass(frozen=True, eq=False)
class SelectedCandidate(Expression):
    """The option of the rival that wins."""

    tied_candidates: TiedCandidates
    options: tuple[Expression, ...]


@dataclass(frozen=True, eq=False)
class GapFilled(Expression):
    """Gaps interpolated in time, within each track."""

    values: Expression
    dim: Name
    time: Expression
    track: Expression


@dataclass(frozen=True, eq=False)
class MostlyPositive(Expression):
    """The values, negated if most of them are negative."""

    values: Expression


class CastKey(NamedTuple):
    """A variable that tells casts apart."""

    key: Name
    is_profile: bool = False
    """It numbers single legs, so that a half number, or a 0 that recurs, lies between two."""
    none: tuple[Code, ...] = ()
    only: tuple[Code, ...] = ()


@dataclass(frozen=True, eq=False)
class Casts:
    dim: Name
    link: Link | None = None
    keys: tuple[CastKey, ...] = ()
    turns: Expression | None = None
    """The levels at whose turning points the samples are split into legs."""
    direction: str = "both"
    """Which of those legs are casts."""
    other_direction_mask: Expression | None = None
    """Where the casts keep their places: the samples of the other direction."""

    @property
    def share_a_dimension(self) -> bool:
        return bool(self.link or self.keys or self.turns)


def derived(rule: str, *inputs: Expression, **settings: object) -> Derived:
    return Derived(rule, inputs, settings)


def scaled(values: Expression, scale: Scale) -> Expression:
    return values if scale == Scale() else derived("scaled", values, factor=scale.factor, offset=scale.offset)


def negated(values: Expression) -> Expression:
    return scaled(values, Scale(-1))


def reindexed(values: Expression, steps: tuple[ReindexStep, ...]) -> Expression:
    return Reindexed(values, steps) if steps else values


def masked(values: Expression, bad: tuple[Expression, ...]) -> Expression:
    return Masked(values, bad) if bad else values
