"""What each role means in CF's words and in plain English. What producers call things is in `conventions/`.

A `Rule` reads a variable's name as words, so that `PRES_REL_min` is "pres rel min".
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata, words


class Rule(NamedTuple):
    """Applies to a variable with one of `words` in its name, or one of `phrases` in its long name."""

    reason: str
    words: str = ""
    phrases: str = ""
    outranks_standard_name: bool = True

    def applies(self, header: VariableMetadata) -> bool:
        return self.names(header.name) or bool(self.phrases and re.search(self.phrases, header.long_name))

    def names(self, name: str) -> bool:
        return bool(self.words) and has_word(self.words, name)


@lru_cache(maxsize=16384)
def has_word(pattern: str, text: str) -> bool:
    """Whether the text has one of these words."""
    return bool(re.search(rf"\b({pattern})\b", words(text)))


def has_temperature(data: Iterable[VariableMetadata]) -> bool:
    """Where the temperature lies, a model has its tracers."""
    return any(re.search("temp|thetao", header.description) for header in data)


@dataclass(frozen=True, eq=False)
class Role:
    name: str
    measure: units.Measure
    standard_names: tuple[str, ...]
    """The best first."""
    hints: str
    """Words that make a variable worth a mention, and a candidate if it also has `telling_units`."""
    telling_units: str = ""
    axis: str = ""
    """The key of cf-xarray's criteria for it."""
    exclusions: tuple[Rule, ...] = ()
    demotions: tuple[Rule, ...] = ()
    last_resort: str = ""
    """A name or long name that will do, with fitting units, where nothing else is found."""
    tolerance: float = 0.01
    """Within this, two variables are the same."""


FLAGS = Rule("it holds quality flags", r"qc|qf|qartod|\w*flags?|quality|status|dm|qparm", r"(quality|qc|status) flags?")
AIR = Rule(
    "it is air pressure, of the atmosphere and not of the sea",
    r"air|atm\w*|baro\w*|bp|slp|m?sl|mslp|caph|plev|isobaric\w*|met",
    r"^(\w+ ){0,2}(air|atmospheric|barometric|sea level|surface) pressure",
    outranks_standard_name=False,
)
FLOOR = Rule(
    "it is the depth of the sea floor",
    r"bottom|bot|btm|floor|seafloor|seabed|bathy\w*|topo\w*|water depth|ocean depth|depth ?o(cean)?|sounding",
    r"bathymetr|topograph|^(sea ?floor|sea ?bed|bottom|ocean|total water|water column) depth"
    r"|depth (of|to) (the )?(sea ?floor|sea ?bed|bottom|ocean)",
    outranks_standard_name=False,
)
FLOOR_PRESSURE = Rule("it is the pressure at the sea floor", r"bottom|bot|(sea)?floor|pbo", r"bottom|sea ?floor")
STAGGERED = Rule(
    "it belongs to a staggered grid",
    r"u|v|c|center|psi|[xy][qguv]|u(lat|long?)|(lat|lon)c",
    r"\b[uvq][- ](points?|grid)|corner|(left|back|east|west|north|south)\w* (cell )?face",
)
NOMINAL = Rule("it is only nominal", r"nominal|planned", r"nominal|planned|target depth")
_NEVER = (
    FLAGS,
    Rule(
        "it is an error or a statistic",
        r"err(or)?s?|unc|uncertainty|accuracy|min(imum)?|max(imum)?|std\w*|sd|se|stdev|var(iance)?|count|sigfigs?",
        r"standard (deviation|error)|uncertainty|^error|^(min|max)imum|number of",
    ),
    Rule("it is an offset or a difference", r"offsets?|bias|diff\w*|delta|anom\w*|rate|tendency|corr(ection)?"),
    Rule("it holds cell bounds", r"bounds?|bnds?|vertices"),
    Rule("it is a setting or a record of processing", r"history|target|config|wpt|waypoint|calib\w*|coef\w*"),
)
_INTERFACES = Rule(
    "cell centres come before interfaces",
    r"w|i|z[wiu]|sw|depth[uvw]|edges?|interfaces?|ilev",
    r"interface|w[- ]?(points?|levels?)|(top|bottom) of (the )?(layer|cell)|cell (edge|face)|sigma levels",
)
_SECOND_BEST = (
    Rule("it is from a second sensor or a bottle", r"bottle|btl|secondary|2|ref|oxygen|o2|doxy|optode|raw", r"bottle"),
    Rule("it is what the model is compared with", r"obs|observed|clim\w*|nudg\w*|relax\w*", r"\(observed\)"),
)
_NOT_THE_WATER = Rule(
    "it is not of the water column",
    r"air|atm\w*|internal|vehicle|housing|battery|cpu|dew|sst|sss|surface|bottom|floor|ice|soil|sed|sensor for",
    r"\bair\b|internal|dew ?point|surface|bottom|soil|sediment|(pressure sensor|thermistor block) temp",
    outranks_standard_name=False,
)

PRESSURE = Role(
    "pressure",
    units.PRESSURE,
    ("sea_water_pressure_due_to_sea_water", "sea_water_pressure", "sea_water_pressure_at_sea_floor"),
    hints=r"pres|press|pressure|prs",
    telling_units=r"([\d.]+ )?(d|deci)?bars?|psi[ag]?",
    axis="Z",
    exclusions=(
        *_NEVER,
        AIR,
        Rule(
            "it is not the pressure of the sea at the sample",
            r"partial|p?co2|vapou?r|gas|vacuum|internal|housing|oil|tank|park|start|stop|end|reference|radiation",
            r"partial|vapou?r|vacuum|internal|park|^reference pressure",
            outranks_standard_name=False,
        ),
    ),
    demotions=(NOMINAL, _INTERFACES, FLOOR_PRESSURE),
    tolerance=0.1,
)
DATUM_HEIGHTS = ("altitude", "height_above_mean_sea_level", "height_above_geopotential_datum")
"""Table D.1 of the CF conventions gives these to the levels of a model."""
HEIGHTS = (*DATUM_HEIGHTS, "height")
DEPTH = Role(
    "depth",
    units.LENGTH,
    ("depth", "depth_below_geoid", *HEIGHTS),
    hints=r"depths?|deph",
    axis="Z",
    exclusions=(
        *_NEVER,
        FLOOR,
        Rule(
            "it is a thickness, or a distance from something other than the sea surface",
            r"dz\w*|thickness|range|bindist|distance|mld|mixed layer|zeta|eta|ssh|sea surface (height|elevation)",
            r"thickness|distance (from|to|along)|mixed layer|surface (height|elevation)",
            outranks_standard_name=False,
        ),
    ),
    demotions=(NOMINAL, _INTERFACES),
    last_resort=r"((sample|sampling|measurement|observation|obs) )?depth( of (sample|measurement|observation))?( m)?",
    tolerance=0.1,
)


def _position(measure: units.Measure, short: str, way: str) -> Role:
    return Role(
        measure.name,
        measure,
        (measure.name,),
        hints=f"{short}|{measure.name}",
        telling_units=rf"(decimal.)?deg\w*( {way}| {way[0]})?|rad\w*",
        axis=measure.name,
        exclusions=(
            *_NEVER,
            Rule(f"it is a rotated or magnetic {measure.name}", f"r{short}|mag\\w*|pole", "rotated|magnetic"),
        ),
        demotions=(Rule("it is the position of a mean current, or of the fixes alone", r"uv|gps"),),
    )


LATITUDE, LONGITUDE = _position(units.LATITUDE, "lat", "north"), _position(units.LONGITUDE, "lon", "east")
TEMPERATURE = Role(
    "temperature",
    units.TEMPERATURE,
    ("sea_water_temperature", "sea_water_conservative_temperature", "sea_water_potential_temperature"),
    hints=r"temp|temperature",
    last_resort=r".*\b(temp|temperature)\b.*",
    exclusions=(*_NEVER, _NOT_THE_WATER),
    demotions=_SECOND_BEST,
)
SALINITY = Role(
    "salinity",
    units.SALINITY,
    tuple(f"sea_water_{kind}salinity" for kind in ("practical_", "", "absolute_", "reference_", "preformed_")),
    hints=r"sal|psal|salt|salinity",
    last_resort=r".*\b(psal|salinity)\b.*",
    exclusions=(*_NEVER, _NOT_THE_WATER),
    demotions=_SECOND_BEST,
)
_DATUMS = ("geoid", "mean_sea_level", "sea_level", "geopotential_datum", "reference_datum")
SURFACE = Role(
    "surface",
    units.LENGTH,
    (
        *(f"{of}_surface_height_above_{datum}" for of in ("sea", "water") for datum in _DATUMS),
        *("sea_surface_height", "sea_surface_elevation"),
    ),
    hints=r"zeta|elevation|ssh",
    exclusions=_NEVER,
    demotions=(Rule("it is of an earlier time step", r"s0|prev\w*", "previous"),),
)
THICKNESS = Role(
    "thickness",
    units.LENGTH,
    ("cell_thickness",),
    hints=r"thickness|thk\w*",
    exclusions=(
        *_NEVER,
        Rule("it is not of the model's layers", r"ice|snow|mixed|sed\w*", r"\bice|snow|mixed|sediment"),
    ),
    demotions=(STAGGERED,),
)
