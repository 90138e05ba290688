"""Reads units as producers write them: first from a table of spellings, and then by UDUNITS.

The tables come first because UDUNITS reads `db` and `mb` as areas, and rejects `DBAR`, `psia` and
`decibar=10000 pascals`. cf-xarray's unit registry is not used, since it needs pint and replaces pint's global one.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from xgravdepth.cf import udunits
from xgravdepth.errors import GravDepthError

_LONGEST_FOR_UDUNITS = 200  # In characters. Longer text is no unit.
# A factor before the unit, as in "10000.0 Pa" or "0.1 bar".
_LEADING_FACTOR = r"\d{1,20}\.?\d{0,20}(?:e[-+]?\d{1,2})?(?=[\s*]*[a-z]{2}|[\s*]+m)"
# What parts words, as in "deci-bar" or "N/m^2". The minus of an exponent is kept.
_SEPARATOR = r"[\s_*^.{}]|-(?!\d)"
_START_OF_REMARK = r"[=,]|(?<=[\w°])\s*[(\[]|[ _](?=(below|above|of|from|relative|positive)(\b|_))"
# Remarks after a unit that do not change its size, as in "m below sea level".
_HARMLESS_REMARK = (
    r"((below|above|from|relative to|of) )?(the )?"
    r"((mean |instantaneous )?(sea|salt|water)[ -]?(level|surface|water)?|surface|msl)"
    r"|(positive )?(up|down)(wards?)?|abs(olute)?|gauge|gage|rel(ative)?|i?p?ts-?(90|68)|pss-?78|corrected|calibrated"
    r"|wgs ?-?84|\+ ?(n|e|north|east)"
)


class Scale(NamedTuple):
    """A linear conversion: a value times `factor`, plus `offset`, is in the unit that the kernel uses."""

    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class UnitKind:
    """A kind of physical quantity, such as pressure or length, with the spellings of its units."""

    name: str
    """What messages call it."""
    unit: str
    """The unit that the kernel uses, to which all others are converted."""
    spellings: Mapping[str, Scale]
    """The conversion for each regular expression, which is matched in lower case and without separators."""

    def scale(self, units: str) -> Scale | None:
        """Return the conversion from `units` to `self.unit`, or None if they are unknown or of another kind."""
        return _scale(self, units)

    def scale_from_table(self, units: str) -> Scale | None:
        """Do as `scale` without UDUNITS, which makes it quick enough to try on every variable."""
        if scale := self._match_spelling(units):
            return scale
        unit, remark = _split_remark(units)
        scale = self._match_spelling(unit)
        if scale is None:
            return None
        # A remark may also say the unit again, as in SeaDataNet's "decibar=10000 pascals".
        if re.fullmatch(_HARMLESS_REMARK, remark) or self._match_spelling(remark) == scale:
            return scale
        return None

    def _match_spelling(self, units: str) -> Scale | None:
        """Look up a unit that has no remark, but perhaps a factor before it."""
        # Only the letter case tells mPa from MPa.
        text = re.sub(r"\bmPa\b", "millipascal", units.strip()).lower().strip("[]() ")
        factor = re.match(_LEADING_FACTOR, text)
        if factor:
            text = text[factor.end() :]
        spelling = re.sub(_SEPARATOR, "", text)
        for pattern, scale in self.spellings.items():
            if re.fullmatch(pattern, spelling):
                return _multiplied(scale, float(factor[0])) if factor else scale
        return None


def _multiplied(scale: Scale, factor: float) -> Scale | None:
    """Return the conversion for a multiple of a unit, rounded so that "10000 Pa" is exactly 1 dbar."""
    if factor == 0:
        return None
    return Scale(float(f"{scale.factor * factor:.15g}"), scale.offset)


def _split_remark(units: str) -> tuple[str, str]:
    """Split text into the unit and the remark that follows it in brackets, after a comma or in words."""
    start = re.search(_START_OF_REMARK, units)
    if not start:
        return units, ""
    return units[: start.start()], units[start.end() :].lower().replace("_", " ").strip("[]() ")


STANDARD_ATMOSPHERE = 10.1325
"""In dbar."""
_DBAR_PER_PSI = 0.6894757293168361
_METRE = "met(er|re)s?"
_DEGREES = "([°º]|deg(ree)?s?)"
_TEMPERATURE_SCALE = "i?p?ts-?(90|68)"
_CELSIUS = f"{_DEGREES}?(c|cel[sc]ius|centigrade){_DEGREES}?"

PRESSURE = UnitKind(
    "pressure",
    "dbar",
    {
        "db|d(eci)?bar(s|a|g)?": Scale(),
        "bar(s|a|g)?": Scale(10),
        "c(enti)?bars?|kpa|kilopascals?": Scale(0.1),
        "mb|m(illi)?bar(s|a|g)?|hpa|hectopascals?": Scale(0.01),
        "dapa|de[ck]apascals?": Scale(1e-3),
        "pa|pascals?|n/m2|nm-2": Scale(1e-4),
        "mpa|megapascals?": Scale(100),
        "millipascals?": Scale(1e-7),
        "psi[ag]?|pounds?(force)?persquareinch": Scale(_DBAR_PER_PSI),
        "atm|(standard)?atmospheres?": Scale(STANDARD_ATMOSPHERE),
    },
)
LENGTH = UnitKind(
    "length",
    "m",
    {
        f"m|{_METRE}": Scale(),
        f"dm|deci{_METRE}": Scale(0.1),
        f"cm|centi{_METRE}": Scale(0.01),
        f"mm|milli{_METRE}": Scale(1e-3),
        f"km|kilo{_METRE}": Scale(1e3),
        "ft|foot|feet": Scale(0.3048),
        "fathoms?|fth|ftm": Scale(1.8288),
    },
)
TEMPERATURE = UnitKind(
    "temperature",
    "degC",
    {
        f"({_TEMPERATURE_SCALE},?)?{_CELSIUS}(,?{_TEMPERATURE_SCALE})?|{_TEMPERATURE_SCALE}|℃": Scale(),
        "oc|â°c": Scale(),  # A letter for the degree sign, and its UTF-8 bytes read as Latin-1.
        "cdegc": Scale(0.01),
        f"{_DEGREES}?(k|kelvins?)": Scale(1, -273.15),
        f"({_TEMPERATURE_SCALE},?)?{_DEGREES}?(f|fahrenheit)": Scale(5 / 9, -160 / 9),
    },
)
GEOPOTENTIAL = UnitKind(
    "geopotential", "m2 s-2", {"m2s-2|m2/s2|meter2/second2|j/kg|jkg-1": Scale(), f"dyn(amic)?(m|{_METRE})": Scale(10)}
)
_RADIANS = {"rad(ian)?s?": Scale(180 / math.pi)}
LATITUDE = UnitKind(
    "latitude",
    "degrees_north",
    {f"(decimal|arc)?{_DEGREES}(n|north|nord|lat(itude)?)?": Scale(), f"{_DEGREES}(s|south)": Scale(-1)} | _RADIANS,
)
LONGITUDE = UnitKind(
    "longitude",
    "degrees_east",
    {f"(decimal|arc)?{_DEGREES}(e|east|lon(gitude)?)?": Scale(), f"{_DEGREES}(w|west)": Scale(-1)} | _RADIANS,
)
# Every other way to write a salinity, "1e-3" included, goes with numbers near 35 that need no scaling.
SALINITY = UnitKind("salinity", "1", {"msu|kg/kg|kgkg-1|g/g|gram/gram|kilogram/kilogram": Scale(1000)})

_SALINITY_SPELLINGS = {"1", "1e-3", "0.001", "psu", "pss-78", "pss78", "dimensionless"}
TIME = UnitKind("time", udunits.EPOCH, {})

_KINDS_WITH_OWN_UNITS = (PRESSURE, LENGTH, TEMPERATURE, GEOPOTENTIAL, LATITUDE, LONGITUDE)


@lru_cache(maxsize=1024)
def kind_of_units(units: str) -> UnitKind | None:
    """Return the first kind of quantity whose table has these units, or None. UDUNITS is not asked."""
    return next((kind for kind in _KINDS_WITH_OWN_UNITS if kind.scale_from_table(units)), None)


def are_same(first: str, second: str) -> bool:
    """Return whether two spellings mean the same unit, as "degC" and "degree_Celsius" or "kg m-3" and "kg/m^3" do."""
    if _with_negative_powers(first) == _with_negative_powers(second):
        return True
    if kind := kind_of_units(first) or kind_of_units(second):
        return kind.scale(first) == kind.scale(second)
    if {first.lower(), second.lower()} <= _SALINITY_SPELLINGS:
        return True
    conversion = udunits.linear_conversion(first, second)
    return conversion is not None and math.isclose(conversion[0], 1) and not conversion[1]


def _with_negative_powers(units: str) -> str:
    """Spell "kg/m^3" as "kg m-3"."""
    text = re.sub(r"\^|\*\*", "", units.strip().lower())
    return re.sub(r"\s*/\s*([a-z]+)(\d*)", lambda match: f" {match[1]}-{match[2] or 1}", text)


def scale_for(kind: UnitKind, name: str, units: str, remedy: str) -> Scale:
    """Return the conversion from a variable's units to the kernel's.

    Parameters
    ----------
    kind : UnitKind
        What the variable has to be, such as `PRESSURE`.
    name : str
        The variable or option, for the message.
    units : str
        Its units.
    remedy : str
        The last sentence of the message, which says what the user can do.

    Raises
    ------
    GravDepthError
        If the units are missing, unknown, or of another kind.
    """
    if scale := kind.scale(units):
        return scale
    if not units:
        problem = "has no units, and they are never assumed"
    elif other := kind_of_units(units):
        problem = f"has the units {units!r}, which are a {other.name} and not a {kind.name}"
    else:
        problem = f"has the units {units!r}, which are not known units of {kind.name}"
        if _is_for_udunits(kind, units) and not udunits.is_installed():
            problem += " (the package cf-units, which reads rarer units, is not installed)"
    raise GravDepthError(f"`{name}` {problem}. {remedy}")


@lru_cache(maxsize=1024)
def _scale(kind: UnitKind, units: str) -> Scale | None:
    """Implement `UnitKind.scale`, with a cache."""
    if kind is SALINITY:
        return kind.scale_from_table(units) or Scale()
    if not _is_for_udunits(kind, units):
        return kind.scale_from_table(units)
    conversion = udunits.linear_conversion(units, kind.unit)
    return Scale(*conversion) if conversion else None


def _is_for_udunits(kind: UnitKind, units: str) -> bool:
    """Tell whether UDUNITS is to be asked, which it is for units that no table has."""
    if kind in (LATITUDE, LONGITUDE):  # To UDUNITS all angles are plain numbers, north and east alike.
        return False
    return bool(units.strip()) and len(units) <= _LONGEST_FOR_UDUNITS and kind_of_units(units) is None
