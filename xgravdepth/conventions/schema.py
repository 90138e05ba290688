"""The format of a convention file. Each TOML table is a dataclass, and each of its keys is a field.

Users' files depend on the names of the fields, so they must not change.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from xgravdepth.conventions.patterns import Pattern


@dataclass(frozen=True)
class Names:
    """A list of names to test with `in`. Letter case is ignored, and `*` stands for any text.

    >>> "N_LEVELS" in Names(("z", "n_level*"))
    True
    """

    patterns: tuple[str, ...] = ()
    """The names as the convention writes them."""

    def __contains__(self, name: object) -> bool:
        lower = str(name).lower()
        return lower in self._exact or any(_matches_wildcard(lower, parts) for parts in self._wildcards)

    def __bool__(self) -> bool:
        return bool(self.patterns)

    def any_of(self, lower_names: frozenset[str]) -> bool:
        """Tell whether any of these names, which are in lower case, is in the list."""
        if not self._exact.isdisjoint(lower_names):
            return True
        return any(_matches_wildcard(name, parts) for parts in self._wildcards for name in lower_names)

    @cached_property
    def _exact(self) -> frozenset[str]:
        return frozenset(name.lower() for name in self.patterns)

    @cached_property
    def _wildcards(self) -> list[list[str]]:
        return [name.lower().split("*") for name in self.patterns if "*" in name]


def _matches_wildcard(name: str, parts: list[str]) -> bool:
    """Match a name against a pattern that is split at each `*`. Unlike in `fnmatch`, `?` and `[` are plain text."""
    first, *middle, last = parts
    if not (name.startswith(first) and name.endswith(last)):
        return False
    position = len(first)
    for part in middle:
        start = name.find(part, position)
        if start < 0:
            return False
        position = start + len(part)
    return position <= len(name) - len(last)


@dataclass(frozen=True)
class When:
    """The table `[when]`, by which a producer's files are recognised. All the keys that are given must hold."""

    attributes: dict[str, Pattern] = field(default_factory=dict)
    """Global attributes, each with a pattern that must be found in it."""
    unless: dict[str, Pattern] = field(default_factory=dict)
    """Global attributes, each with a pattern that must not be found. IMOS's moorings exclude its trajectories so."""
    variables: tuple[str, ...] = ()
    """Variables or dimensions that must all be there."""
    any_name: bool = False
    """Whether some variable must have one of the convention's names. For names that only one producer uses (NEMO)."""

    @cached_property
    def attribute_names(self) -> frozenset[str]:
        """The global attributes that a file must have, in lower case."""
        return frozenset(key.lower() for key in self.attributes)


@dataclass(frozen=True)
class Entry:
    """A table such as `[pressure]` or `[mask]`: what a producer calls the variables of a role, and what they mean."""

    names: Names = field(default_factory=Names)
    """The variables that the entry is about. Without names, it is about whichever variable plays the role."""
    prefixes: tuple[str, ...] = ()
    """What may stand before a name, such as `ctd_`. Several may, in the order of this list."""
    suffixes: tuple[str, ...] = ()
    """What may stand after a name, such as `_adjusted`."""
    units: str = ""
    """The units of a variable that states none."""
    rank: Literal["", "first", "last"] = ""
    """The place among other candidates. FVCOM's `siglev`, the interfaces, comes last."""
    never: str = ""
    """Why these variables must not be chosen. MPAS's `refBottomDepth` "is the depth of the bottom of each layer"."""
    atmosphere: Literal["", "included", "excluded"] = ""
    """Whether a pressure includes that of the air."""
    positive: Literal["", "up", "down"] = ""
    """The direction in which a vertical coordinate grows."""
    kind: Literal["", "in-situ", "potential", "conservative", "practical", "absolute", "reference", "preformed"] = ""
    """Which temperature or salinity it is."""
    scale: Literal["", "ITS-90", "IPTS-68"] = ""
    """The scale of a temperature."""
    dimensions: Names = field(default_factory=Names)
    """Limits a mask to the variables on one of these dimensions, as NEMO's `umask` is to those on `depthu`."""
    land: bool = False
    """Whether a mask is 1 on land, as in SCHISM, and not on water."""
    counts: Literal["", "cells", "interfaces"] = ""
    """What a mask counts, if it holds the number of levels above the sea floor, like MPAS's `maxLevelCell`."""
    looking: str = ""
    """The global attribute that says whether a profiler's distances run up or down."""
    assumed: bool = False
    """Whether no source confirms this entry. What it says then counts as an assumption, and not as a statement."""


@dataclass(frozen=True)
class Flags:
    """The table `[flags]`: how quality flags are named, and which of their values mark bad data."""

    suffix: str = ""
    """What is appended to a variable's name to give that of its flags."""
    names: tuple[str, ...] = ()
    """Names of flag variables, in which `{}` stands for the name of the flagged variable."""
    of: Literal["", "position", "pressure", "depth", "temperature", "salinity"] = ""
    """What is flagged, for a name without `{}`, such as `position_qc`."""
    units: str = ""
    """Limits the table to flag variables with these units."""
    bad: tuple[float | str, ...] = ()
    """The values that mark bad data."""
    good: tuple[float | str, ...] = ()
    """The values that mark good data, where all others are bad. The World Ocean Database has only 0."""


@dataclass(frozen=True)
class CastKeys:
    """The table `[casts]`: the names of the variables that tell casts apart."""

    profile: Names = field(default_factory=Names)
    """Numbers of single descents or ascents. A half number lies between two of them."""
    dive: Names = field(default_factory=Names)
    """Numbers of a descent together with its ascent."""
    cast: Names = field(default_factory=Names)
    """Numbers of casts or cycles."""
    station: Names = field(default_factory=Names)
    """Numbers or names of stations."""
    platform: Names = field(default_factory=Names)
    """Numbers or names of floats, trajectories or cruises."""
    between: tuple[float, ...] = ()
    """Profile numbers that mean "in no profile", as 0 does for ANFOG's gliders."""


@dataclass(frozen=True)
class Direction:
    """The table `[direction]`: the variable that says whether a sample is of a descent or an ascent."""

    names: Names
    """The names of that variable."""
    down: tuple[float | str, ...]
    """Its values for a descent."""
    up: tuple[float | str, ...]
    """Its values for an ascent."""


@dataclass(frozen=True)
class Dimensions:
    """The table `[dimensions]`: what dimensions are, for files in which no coordinate says so."""

    vertical: Names = field(default_factory=Names)
    """Dimensions of levels, layers or bins."""
    horizontal: Names = field(default_factory=Names)
    """The horizontal dimensions of a structured grid."""
    mesh: Names = field(default_factory=Names)
    """The nodes or elements of an unstructured mesh."""
    position: Names = field(default_factory=Names)
    """Dimensions along which positions are listed."""
    time: Names = field(default_factory=Names)
    """Dimensions of time."""
    same: tuple[Names, ...] = ()
    """Sets of names for one dimension, in a model's output and in its grid file. MOM6 has `xh` and `lonh`."""


@dataclass(frozen=True)
class Staggered:
    """The table `[staggered]`: a horizontal dimension whose points are offset from the cell centres."""

    dimensions: Names
    """The names of the staggered dimension, such as MITgcm's `i_g`."""
    centres: Names
    """The names of the matching dimension of cell centres, such as MITgcm's `i`."""
    offset: float
    """Where point i lies from centre i, in cells, if there are as many of each: 0.5, −0.5, or 0 on it."""


@dataclass(frozen=True)
class Elements:
    """The table `[elements]`: the connectivity of an unstructured mesh."""

    names: Names
    """Variables that list the nodes of each element, such as FVCOM's `nv`."""
    start: float = 0
    """The number of the first node."""


@dataclass(frozen=True)
class ParametricEntry:
    """The table `[formula]`: what a producer's parametric vertical coordinate leaves out of its attributes."""

    names: Names
    """The coordinates that the entry is about."""
    form: str = ""
    """A key of `cf.parametric.FORMS`, for a coordinate without such a standard name."""
    terms: dict[str, tuple[float | str, ...]] = field(default_factory=dict)
    """For each term, the variables or global attributes to try, and perhaps a number to fall back on."""
    interfaces: str = ""
    """The coordinate of the layers' interfaces. For FVCOM's `siglay` it is `siglev`."""


@dataclass(frozen=True, eq=False)
class Convention:
    """One convention file. Each table may be repeated, so each is held as a tuple."""

    name: str
    """What `inspect` and the provenance call the convention."""
    source: str = ""
    """Where the producer documents it."""
    when: tuple[When, ...] = ()
    """The convention applies if any one of these holds, or if there is none."""
    aliases: tuple[str, ...] = ()
    """Attributes of a variable that hold the producer's name for it, such as CCHDO's `whp_name`."""
    fills: tuple[float, ...] = ()
    """Values that mean missing in every variable, though no attribute says so, such as Sea-Bird's -9.99e-29."""
    medium: Literal["sea", "air"] = "sea"
    """Whether the levels are in the sea or, in a weather model, in the air."""
    assumed: bool = False
    """Whether no source confirms the convention as a whole. It is as if every entry had `assumed = true`."""

    # The variables of each role. `surface` is the height of the sea surface, and `distance` is a profiler's range.
    pressure: tuple[Entry, ...] = ()
    depth: tuple[Entry, ...] = ()
    latitude: tuple[Entry, ...] = ()
    longitude: tuple[Entry, ...] = ()
    temperature: tuple[Entry, ...] = ()
    salinity: tuple[Entry, ...] = ()
    thickness: tuple[Entry, ...] = ()
    surface: tuple[Entry, ...] = ()
    mask: tuple[Entry, ...] = ()
    distance: tuple[Entry, ...] = ()

    # The other tables, each described by its class.
    flags: tuple[Flags, ...] = ()
    casts: tuple[CastKeys, ...] = ()
    direction: tuple[Direction, ...] = ()
    dimensions: tuple[Dimensions, ...] = ()
    staggered: tuple[Staggered, ...] = ()
    elements: tuple[Elements, ...] = ()
    formula: tuple[ParametricEntry, ...] = ()

    def entries(self, role: str) -> tuple[Entry, ...]:
        """Return the entries for a role, such as "pressure"."""
        return getattr(self, role)


ROLES = ("pressure", "depth", "latitude", "longitude", "temperature", "salinity", "thickness", "mask", "distance")
"""The roles whose names count for `When.any_name`."""
