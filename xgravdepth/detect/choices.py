"""The choices that detection makes, and how sure it is of each."""

from dataclasses import dataclass
from enum import Enum, StrEnum


class Evidence(StrEnum):
    """What a choice rests on."""

    GIVEN = "given"
    """The user said so, in an option or a convention file."""
    STATED = "stated"
    """The file's attributes say so, or its producer's documented convention."""
    CONFIRMED = "confirmed"
    """It was assumed, and the values bear it out. Only the checks can find that."""
    ASSUMED = "assumed"
    """Nothing says so."""


class Subject(Enum):
    """A question about an input whose wrong answer would give a wrong number."""

    ATMOSPHERE = "atmosphere"
    """Does a pressure include the atmosphere?"""
    DIRECTION = "direction"
    """Do the levels count up or down?"""
    LAYER_ORDER = "layer order"
    """At which end of a model's layers is the surface?"""
    DATUM = "datum"
    """Do the levels count from the sea surface?"""
    MEDIUM = "medium"
    """Are these the levels of samples in the sea, and not of the air, the soil or the floor?"""
    FORMULA = "formula"
    """Does a formula give the levels that the model had?"""
    UNITS = "units"
    """Are the numbers in the units that they are read in?"""
    POSITION = "position"
    """Is this the position of the samples, in decimal degrees?"""
    PAIRING = "pairing"
    """Do two dimensions describe the same samples?"""
    CASTS = "casts"
    """Which samples make up one cast?"""
    CELL_BOUNDS = "cell bounds"
    """Where does each cell begin and end?"""
    TEMPERATURE_KIND = "temperature kind"
    """Is it in-situ, potential or Conservative Temperature?"""
    SALINITY_KIND = "salinity kind"
    """Is it practical salinity, or a salinity by mass?"""


@dataclass(frozen=True)
class Choice:
    """The answer that detection gave to one question, with its evidence.

    An assumed choice draws one warning, unless the values confirm it or show that it cannot matter.

    Attributes
    ----------
    subject
        The question.
    evidence
        What the answer rests on.
    statement
        The answer as a clause, such as "`PRES` is sea pressure".
    reason
        Why, as the end of that sentence, such as "by its standard name" or "as nothing says otherwise".
    remedy
        For an assumed choice, the sentences that say what is at stake and which option settles it.
    value_test
        What in the values would settle an assumed choice, such as "readings under 8 dbar confirm it". Empty if
        they cannot, and then the warning is given on lazy data too.
    warns_if_lazy
        Whether to warn where the values could settle it but are lazy. Otherwise it is then only recorded.
    """

    subject: Subject
    evidence: Evidence
    statement: str
    reason: str
    remedy: str = ""
    value_test: str = ""
    warns_if_lazy: bool = False

    def __str__(self) -> str:
        return f"{self.statement}, {self.reason}"
