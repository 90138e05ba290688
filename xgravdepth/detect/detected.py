"""What was found for a request, and why. `inspect` prints it, and the provenance is written from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Flag, auto
from typing import Any, Literal, TypeAlias

from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.detect.expressions import Casts, Expression, ReindexStep, TiedCandidates, reindexed

Service: TypeAlias = Literal["", "by cast", "as nominal"]


class Trait(Flag):
    """What the checks and later choices need to know of an input."""

    NONE = 0
    AXIS = auto()
    NOMINAL = auto()
    EARLIER_RESULT = auto()
    FORMULA = auto()
    """A parametric coordinate, or summed thicknesses."""
    FROM_GEOID = auto()
    USER_CHOSEN = auto()
    """The user named it."""
    FROM_GLOBAL_ATTRIBUTE = auto()
    """From a global attribute."""
    UNITS_GIVEN = auto()
    UNITS_FROM_CONVENTION = auto()
    ABSOLUTE_BY_CONVENTION = auto()
    MAY_BE_AIR = auto()
    SIGN_CONFIRMED = auto()
    MAY_BE_ABOVE_SURFACE = auto()
    ON_GRID = auto()
    """A latitude on the points of a grid or a mesh."""


@dataclass(frozen=True, eq=False)
class DetectedInput:
    """The input in one role. Its values are in the kernel's units."""

    role: str
    name: str
    values: Expression
    sizes: Sizes = field(default_factory=dict)
    units: str = ""
    """As the variable or the user gave them."""
    reason: str = "it was given"
    assumptions: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    rejected: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)
    """What else it takes to read it the same way again."""
    variables: tuple[Name, ...] = ()
    """The dataset's variables behind it."""
    dtype: str = "f8"
    traits: Trait = Trait.NONE
    raw: Expression | None = None
    """Its numbers before the change of units."""
    edges: tuple[Expression, ...] = ()
    """The two edges of each cell, if it has cells."""
    edge_dim: Name = "nv"
    edge_name: str = ""
    level_term: Expression | None = None
    """The term of a formula that tells its levels apart."""
    layers: tuple[Expression, ...] = ()
    """The thicknesses that were summed, and the axis that labels them if that is a depth."""
    tied_candidates: TiedCandidates | None = None

    @property
    def dims(self) -> tuple[Name, ...]:
        return tuple(self.sizes)

    def with_assumptions(self, *assumptions: str, **settings: object) -> "DetectedInput":
        return replace(self, assumptions=(*self.assumptions, *assumptions), settings={**self.settings, **settings})

    def with_notices(self, *notices: str) -> "DetectedInput":
        return replace(self, notices=(*self.notices, *notices))

    def with_trait(self, trait: Trait, holds: object = True) -> "DetectedInput":
        return replace(self, traits=self.traits | trait) if holds else self

    def reindexed(self, steps: tuple[ReindexStep, ...]) -> "DetectedInput":
        """The same input on other dimensions."""
        return replace(
            self.with_assumptions(*(step.assumption for step in steps if step.assumption)),
            values=reindexed(self.values, steps),
            raw=self.raw and reindexed(self.raw, steps),
            edges=tuple(reindexed(edge, steps) for edge in self.edges),
            sizes=sizes_after(self.sizes, steps),
        )


def sizes_after(sizes: Sizes, steps: tuple[ReindexStep, ...]) -> dict[Name, int]:
    sizes = dict(sizes)
    for step in steps:
        pairs = ((step.new, step.size) if dim in step.old else (dim, size) for dim, size in sizes.items())
        sizes = {dim: size for dim, size in pairs if dim is not None}
    return sizes


@dataclass(frozen=True, eq=False)
class Findings:
    conventions: tuple[str, ...] = ()
    grids: tuple[str, ...] = ()
    source: DetectedInput | None = None
    latitude: DetectedInput | None = None
    longitude: DetectedInput | None = None
    salinity: DetectedInput | None = None
    temperature: DetectedInput | None = None
    water: tuple[DetectedInput, ...] = ()
    """A salinity or temperature that is no input, but whose zeros may be land."""
    geopotentials: tuple[DetectedInput, ...] = ()
    bins: DetectedInput | None = None
    """How far each bin of a profiler lies below the source."""
    casts: Casts | None = None
    other: DetectedInput | None = None
    """The dataset's own depth for a pressure, or pressure for a depth."""
    other_serves: Service = ""
    """How `other` gives levels where the source has none."""
    true_levels: tuple[tuple[DetectedInput, tuple[Expression, ...]], ...] = ()
    """Thicknesses and cell depths, each with its land, which may show the source to be mere reference levels."""
    fixes: Expression | None = None
    """The longitude beside a track's latitude, which tells a missing fix from the equator."""
    land: tuple[Expression, ...] = ()
    """What marks land in the salinity and the temperature."""
    twins: tuple[tuple[str, Expression, Expression], ...] = ()
    """Variables that both the data and a grid have, and that must agree."""
    clock: Expression | None = None
    """The time of each sample along a cast."""
    cargo: Any = None
    notices: tuple[str, ...] = ()

    @property
    def inputs(self) -> tuple[DetectedInput, ...]:
        """Those that a result is made of, the source first."""
        found = self.source, self.bins, self.latitude, *self.geopotentials, self.salinity, self.temperature
        return tuple(finding for finding in (*found, self.longitude) if finding)

    @property
    def level(self) -> DetectedInput:
        """The source, of an operation that cannot do without."""
        assert self.source is not None
        return self.source

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(assumption for finding in self.inputs for assumption in finding.assumptions))

    @property
    def all_notices(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*(notice for finding in self.inputs for notice in finding.notices), *self.notices)))

    def provenance(self) -> dict[str, object]:
        provenance: dict[str, object] = {}
        for finding in self.inputs:
            key = "source" if finding is self.source else finding.role
            provenance |= {key: finding.name, f"{key}_units": finding.units, **finding.settings}
        provenance |= {"grid": ", ".join(self.grids), "conventions": ", ".join(self.conventions)}
        return provenance | {"assumptions": "; ".join(self.assumptions).replace("`", "")}
