"""The roles that a variable can play, such as pressure or latitude, with the rules that recognise each.

The rules here use CF's standard names and plain English. What particular producers call things is in `conventions/`.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata, as_phrase


class ObviousReason(str):
    """A reason for rejecting a variable that will surprise nobody, such as that it holds flags.

    It is ordinary text to whoever prints it. An error that has room for only a few reasons lists these last.
    """


class NameRule(NamedTuple):
    """Recognises a kind of variable, such as an error estimate, by its name or its long name."""

    reason: str
    """What to tell the user about a variable that the rule applies to."""
    words: str = ""
    """A regular expression for whole words of the name. `PRES_REL_min` has the words "pres", "rel" and "min"."""
    phrases: str = ""
    """A regular expression to search for in the long name."""
    outranks_standard_name: bool = True
    """Whether, as an exclusion, it also holds for a variable that has one of the role's standard names."""

    def applies(self, variable: VariableMetadata) -> bool:
        """Whether the variable's name or long name matches."""
        return self.matches_name(variable.name) or bool(self.phrases and re.search(self.phrases, variable.long_name))

    def matches_name(self, name: str) -> bool:
        """Whether a name, or a standard name, has one of the rule's words."""
        return bool(self.words) and has_word(self.words, name)


@lru_cache(maxsize=16384)
def has_word(pattern: str, text: str) -> bool:
    """Whether a regular expression matches whole words of a name or phrase, which is first put in lower case."""
    return bool(re.search(rf"\b({pattern})\b", as_phrase(text)))


def has_temperature(data: Iterable[VariableMetadata]) -> bool:
    """Whether one of the variables is a temperature, which shows that they are on a model's tracer points."""
    return any(re.search("temp|thetao", variable.description) for variable in data)


def is_called_depth(variable: VariableMetadata) -> bool:
    """Whether its name, standard name or long name calls it a depth."""
    return bool(re.search("dept?h", variable.description))


@dataclass(frozen=True, eq=False)
class Role:
    """A quantity that an operation needs, and how to recognise the variable that holds it."""

    name: str
    """As messages, options and convention files call it."""
    measure: units.UnitKind
    """The units that it can have."""
    standard_names: tuple[str, ...]
    """Its CF standard names, the best first. They are also its keys in cf-xarray's `custom_criteria`."""
    hints: str
    """A regular expression for words that suggest it. A variable with one is considered, but needs more evidence."""
    telling_units: str = ""
    """A regular expression for the units that, together with a hint, are evidence enough."""
    axis: str = ""
    """The key of cf-xarray's built-in criteria for it: "Z", "latitude" or "longitude"."""
    exclusions: tuple[NameRule, ...] = ()
    """Variables that never play the role."""
    demotions: tuple[NameRule, ...] = ()
    """Variables that play it only if there is no better one."""
    plain_name: str = ""
    """A regular expression for a long name that says just what it is, and so makes up for an unknown name."""
    last_resort: str = ""
    """A regular expression for a name or long name that will do, with fitting units, if nothing else is found."""
    tolerance: float = 0.01
    """Tied candidates agree if they differ by no more than this, in the kernel's units."""


# Argo's `PRES_QC`, WOCE's `CTDPRS_FLAG_W`, GTSPP's `TEMP_qparm`.
FLAGS = NameRule(
    ObviousReason("it holds quality flags"),
    r"qc|qf|qartod|\w*flags?|quality|status|dm|qparm",
    r"(quality|qc|status) flags?",
)
# A buoy's barometer, or CMIP's `plev`, which has `axis = Z` and `positive = down`.
AIR = NameRule(
    "it is air pressure, of the atmosphere and not of the sea",
    r"air|atm\w*|baro\w*|bp|slp|m?sl|mslp|caph|plev|isobaric\w*|met",
    r"^(\w+ ){0,2}(air|atmospheric|barometric|sea level|surface) pressure",
    outranks_standard_name=False,
)
# CCHDO's `btm_depth`, or a `depth` with the long name "Bathymetry".
FLOOR = NameRule(
    "it is the depth of the sea floor",
    r"bottom|bot|btm|floor|seafloor|seabed|bathy\w*|topo\w*|water depth|ocean depth|depth ?o(cean)?|sounding",
    r"bathymetr|topograph|^(sea ?floor|sea ?bed|bottom|ocean|total water|water column) depth"
    r"|depth (of|to) (the )?(sea ?floor|sea ?bed|bottom|ocean)",
    outranks_standard_name=False,
)
# CMIP's `pbo`, MPI-OM's `bottom_pressure`.
FLOOR_PRESSURE = NameRule("it is the pressure at the sea floor", r"bottom|bot|(sea)?floor|pbo", r"bottom|sea ?floor")
# ROMS's `lat_u` and `lat_psi`, POP's `ULAT`, FVCOM's `siglev_center`.
STAGGERED = NameRule(
    "it belongs to a staggered grid",
    r"u|v|c|center|psi|[xy][qguv]|u(lat|long?)|(lat|lon)c",
    r"\b[uvq][- ](points?|grid)|corner|(left|back|east|west|north|south)\w* (cell )?face",
)
# IMOS's `NOMINAL_DEPTH`, the depth at which an instrument was meant to be.
NOMINAL = NameRule("it is only nominal", r"nominal|planned", r"nominal|planned|target depth")
BOUNDS = NameRule("it holds cell bounds", r"bounds?|bnds?|vertices")
_COMMON_EXCLUSIONS = (
    FLAGS,
    # IMOS's hourly `PRES_REL_min`, `_max` and `_std` have the standard name of the pressure itself.
    NameRule(
        "it is an error or a statistic",
        r"err(or)?s?|unc|uncertainty|accuracy|min(imum)?|max(imum)?|std\w*|sd|se|stdev|var(iance)?|count|sigfigs?",
        r"standard (deviation|error)|uncertainty|^error|^(min|max)imum|number of",
    ),
    NameRule("it is an offset or a difference", r"offsets?|bias|diff\w*|delta|anom\w*|rate|tendency|corr(ection)?"),
    BOUNDS,
    # Argo's `HISTORY_START_PRES`, a glider's `waypoint_latitude`.
    NameRule("it is a setting or a record of processing", r"history|target|config|wpt|waypoint|calib\w*|coef\w*"),
)
# MOM6's `z_i`, POP's `z_w`, ROMS's `s_w`, NEMO's `depthw`.
_INTERFACES = NameRule(
    "cell centres come before interfaces",
    r"w|i|z[wiu]|sw|depth[uvw]|edges?|interfaces?|ilev",
    r"interface|w[- ]?(points?|levels?)|(top|bottom) of (the )?(layer|cell)|cell (edge|face)|sigma levels",
)
_WATER_DEMOTIONS = (
    NameRule(
        "it is from a second sensor or a bottle", r"bottle|btl|secondary|2|ref|oxygen|o2|doxy|optode|raw", r"bottle"
    ),
    NameRule("it is what the model is compared with", r"obs|observed|clim\w*|nudg\w*|relax\w*", r"\(observed\)"),
)
# A buoy's `air_temperature` and `sst`, or the temperature inside an instrument.
_NOT_THE_WATER = NameRule(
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
    plain_name=r"(sea |water |sea ?water )?pressure",
    telling_units=r"([\d.]+ )?(d|deci)?bars?|psi[ag]?",
    axis="Z",
    exclusions=(
        *_COMMON_EXCLUSIONS,
        AIR,
        # Argo's `REPRESENTATIVE_PARK_PRESSURE`, or a `pco2`.
        NameRule(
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
"""The standard names of heights above a fixed datum, which table D.1 of CF gives to the levels of a model."""
HEIGHTS = (*DATUM_HEIGHTS, "height")
"""The standard names of the vertical coordinates that are positive up."""
DEPTH = Role(
    "depth",
    units.LENGTH,
    ("depth", "depth_below_geoid", *HEIGHTS),
    hints=r"depths?|deph",
    plain_name=r"depth",
    axis="Z",
    exclusions=(
        *_COMMON_EXCLUSIONS,
        FLOOR,
        # A `mixed_layer_depth`, a model's `dz` or `zeta`, an ADCP's `bindist`.
        NameRule(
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


def _position_role(measure: units.UnitKind, short: str, direction: str) -> Role:
    """Build the role of latitude or longitude, from its short name and the direction in which it grows."""
    return Role(
        measure.name,
        measure,
        (measure.name,),
        hints=f"{short}|{measure.name}",
        plain_name=measure.name,
        telling_units=rf"(decimal.)?deg\w*( {direction}| {direction[0]})?|rad\w*",
        axis=measure.name,
        exclusions=(
            *_COMMON_EXCLUSIONS,
            NameRule(f"it is a rotated or magnetic {measure.name}", f"r{short}|mag\\w*|pole", "rotated|magnetic"),
        ),
        # A glider's `lat_uv` is where its depth-averaged current applies.
        demotions=(NameRule("it is the position of a mean current, or of the fixes alone", r"uv|gps"),),
    )


LATITUDE = _position_role(units.LATITUDE, "lat", "north")
LONGITUDE = _position_role(units.LONGITUDE, "lon", "east")
TEMPERATURE = Role(
    "temperature",
    units.TEMPERATURE,
    ("sea_water_temperature", "sea_water_conservative_temperature", "sea_water_potential_temperature"),
    hints=r"temp|temperature",
    plain_name=r"(sea |water |sea ?water )?(in situ |potential |conservative )?temperature",
    last_resort=r".*\b(temp|temperature)\b.*",
    exclusions=(*_COMMON_EXCLUSIONS, _NOT_THE_WATER),
    demotions=_WATER_DEMOTIONS,
)
SALINITY = Role(
    "salinity",
    units.SALINITY,
    tuple(f"sea_water_{kind}salinity" for kind in ("practical_", "", "absolute_", "reference_", "preformed_")),
    hints=r"sal|psal|salt|salinity",
    plain_name=r"(sea ?water )?(practical |absolute )?salinity",
    last_resort=r".*\b(psal|salinity)\b.*",
    exclusions=(*_COMMON_EXCLUSIONS, _NOT_THE_WATER),
    demotions=_WATER_DEMOTIONS,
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
    plain_name=r"sea surface (height|elevation)|water level",
    exclusions=_COMMON_EXCLUSIONS,
    demotions=(NameRule("it is of an earlier time step", r"s0|prev\w*", "previous"),),
)
THICKNESS = Role(
    "thickness",
    units.LENGTH,
    ("cell_thickness",),
    hints=r"thickness|thk\w*",
    plain_name=r"(layer|cell) thickness",
    exclusions=(
        *_COMMON_EXCLUSIONS,
        NameRule("it is not of the model's layers", r"ice|snow|mixed|sed\w*", r"\bice|snow|mixed|sediment"),
    ),
    demotions=(STAGGERED,),
)

ROLES = (PRESSURE, DEPTH, LATITUDE, LONGITUDE, TEMPERATURE, SALINITY, SURFACE, THICKNESS)
