"""An input that was detected for one role, with the reasons for it. `inspect` and the provenance report these."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Flag, auto

from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.detect.choices import Choice
from xgravdepth.detect.expressions import Expression, ReindexStep, TiedCandidates, reindexed


class Trait(Flag):
    """Facts about an input that later choices and the checks depend on."""

    NONE = 0
    AXIS = auto()
    """It is the coordinate of its own dimension."""
    NOMINAL = auto()
    """It says where an instrument was meant to be, as a mooring's planned depths do."""
    EARLIER_RESULT = auto()
    """xgravdepth added it to the dataset."""
    FORMULA = auto()
    """It is computed, from a parametric coordinate or as a sum of layer thicknesses."""
    FROM_GEOID = auto()
    """It counts from the geoid or another fixed datum, and not from the sea surface."""
    USER_CHOSEN = auto()
    """The user named it in an option."""
    FROM_GLOBAL_ATTRIBUTE = auto()
    """It is a number in the global attributes, and no variable."""
    UNITS_GIVEN = auto()
    """The variable has no usable units, and the user gave them."""
    UNITS_FROM_CONVENTION = auto()
    """The variable has no usable units, and its producer's convention gave them."""
    ABSOLUTE_BY_CONVENTION = auto()
    """Only its producer's convention says that this pressure includes the atmosphere."""
    MAY_BE_AIR = auto()
    """Neither the units nor the description of this pressure tie it to the sea."""
    SIGN_CONFIRMED = auto()
    """The user said which way this depth counts."""
    MAY_BE_ABOVE_SURFACE = auto()
    """Levels in the air are no error, as they are not for gravity."""
    ON_GRID = auto()
    """This latitude is on the points of a grid or a mesh, and not along a track."""
    QC_FLAGGED = auto()
    """Quality flags mask its bad samples."""
    LAND_MASKED = auto()
    """A model's land mask applies to it."""
    WATER_LEVEL_ADDED = auto()
    """This depth counted from a datum, and the height of the surface above that has been added."""
    AIR_SUBTRACTED = auto()
    """An air pressure has been taken off this pressure."""


@dataclass(frozen=True, eq=False)
class DetectedInput:
    """The input that plays one role, such as the pressure or the latitude. It holds no arrays.

    Attributes
    ----------
    role
        "pressure", "depth", "latitude", "temperature" and so on.
    name
        What messages and the provenance call it: a variable's name, or a number as text.
    values
        How to read it, in the kernel's units: dbar of sea pressure, metres downward, degrees and °C.
    sizes
        The dimensions of `values`, with their lengths.
    units
        Its units as the variable or the user gave them.
    reason
        Why it was chosen.
    choices
        The questions about it that could give a wrong number, each with its answer and the evidence.
    assumptions
        What was taken to be true of it. They are recorded in the provenance.
    notices
        Warnings and notes that its metadata call for.
    rejected
        The other candidates for the role, each with the reason why it was passed over.
    settings
        Further provenance: what it takes to read it the same way again.
    variables
        The dataset's variables behind it.
    dtype
        The precision of a result that is made from it.
    traits
        Facts that later choices and the checks depend on.
    positive
        Which way a depth counts in the dataset: "up" or "down".
    kind
        Which temperature or salinity it is, such as "potential" or "practical".
    barometer
        The name and units of the variable that gives the air pressure, if one does.
    raw
        Its values before the change of units, in which fill values can be recognised.
    edges
        The two edges of each cell, if it has cells.
    edge_dim, edge_name
        The dimension of length 2 for those edges, and the variable that holds them.
    level_term
        The term of a parametric coordinate that tells its levels apart, such as `s` or `sigma`.
    layers
        The thicknesses that were summed, and then the axis that labels the layers, if that is a depth.
    layer_dim
        The dimension along which the thicknesses were summed.
    term_variables
        The names of the variables and numbers that a parametric coordinate is evaluated from.
    tied_candidates
        The candidates among which the values will choose, if the metadata left several.
    """

    role: str
    name: str
    values: Expression
    sizes: Sizes = field(default_factory=dict)
    units: str = ""
    reason: str = "it was given"
    choices: tuple[Choice, ...] = ()
    assumptions: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    rejected: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)
    variables: tuple[Name, ...] = ()
    dtype: str = "f8"
    traits: Trait = Trait.NONE
    positive: str = ""
    kind: str = ""
    barometer: str = ""
    raw: Expression | None = None
    edges: tuple[Expression, ...] = ()
    edge_dim: Name = "nv"
    edge_name: str = ""
    level_term: Expression | None = None
    layers: tuple[Expression, ...] = ()
    layer_dim: Name | None = None
    term_variables: tuple[str, ...] = ()
    tied_candidates: TiedCandidates | None = None

    @property
    def dims(self) -> tuple[Name, ...]:
        return tuple(self.sizes)

    @property
    def is_layer_sum(self) -> bool:
        """Whether it is a running sum of layer thicknesses."""
        return bool(self.layers)

    @property
    def is_parametric(self) -> bool:
        """Whether it is evaluated from a parametric vertical coordinate."""
        return Trait.FORMULA in self.traits and not self.layers

    def with_assumptions(self, *assumptions: str, **settings: object) -> "DetectedInput":
        """Return a copy with more assumptions and settings for the provenance."""
        if not (assumptions or settings):
            return self
        return replace(self, assumptions=(*self.assumptions, *assumptions), settings={**self.settings, **settings})

    def with_choice(self, choice: Choice, record: bool = True) -> "DetectedInput":
        """Return a copy with a choice in place of any other on its subject. `record` puts it in the provenance."""
        earlier = [other for other in self.choices if other.subject is choice.subject]
        assumptions = [text for text in self.assumptions if text not in map(str, earlier)]
        if record:
            assumptions.append(str(choice))
        others = [other for other in self.choices if other not in earlier]
        return replace(self, choices=(*others, choice), assumptions=tuple(assumptions))

    def with_notices(self, *notices: str) -> "DetectedInput":
        """Return a copy with more warnings."""
        return replace(self, notices=(*self.notices, *notices)) if notices else self

    def with_trait(self, trait: Trait, holds: object = True) -> "DetectedInput":
        """Return a copy that has a trait, if `holds` is true."""
        return replace(self, traits=self.traits | trait) if holds else self

    def reindexed(self, steps: tuple[ReindexStep, ...]) -> "DetectedInput":
        """Return the same input on other dimensions."""
        if not steps:
            return self
        return replace(
            self.with_assumptions(*(step.assumption for step in steps if step.assumption)),
            values=reindexed(self.values, steps),
            raw=self.raw and reindexed(self.raw, steps),
            edges=tuple(reindexed(edge, steps) for edge in self.edges),
            sizes=sizes_after(self.sizes, steps),
        )


def sizes_after(sizes: Sizes, steps: tuple[ReindexStep, ...]) -> dict[Name, int]:
    """Return the dimensions that values on `sizes` have after the steps."""
    sizes = dict(sizes)
    for step in steps:
        pairs = ((step.new, step.size) if dim in step.old else (dim, size) for dim, size in sizes.items())
        sizes = {dim: size for dim, size in pairs if dim is not None}
    return sizes
