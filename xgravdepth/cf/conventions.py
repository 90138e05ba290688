"""What real producers call things. A new convention is one row or one name here.

Every pattern is a regular expression for text in lower case. A variable's name is matched whole against
`names`, and as words against a `Rule`: `PRES_REL_min` reads "pres rel min".
"""

from dataclasses import dataclass
from typing import NamedTuple

from xgravdepth.cf import units


class Rule(NamedTuple):
    """Applies to a variable with one of `words` in its name, or one of `phrases` in its long name."""

    reason: str
    words: str = ""
    phrases: str = ""
    outranks_standard_name: bool = True


@dataclass(frozen=True)
class Role:
    name: str
    measure: units.Measure
    standard_names: tuple[str, ...]
    """The best first."""
    names: str
    """Names that settle the matter."""
    hints: str
    """Words that make a variable worth a mention, and a candidate if it also has `telling_units`."""
    telling_units: str = ""
    axis: str = ""
    """The key of cf-xarray's criteria for it."""
    exclusions: tuple[Rule, ...] = ()
    demotions: tuple[Rule, ...] = ()


FLAGS = Rule("it holds quality flags", r"qc|qf|qartod|\w*flags?|quality|status|dm", r"(quality|qc|status) flags?")
AIR = Rule(
    "it is air pressure, of the atmosphere and not of the sea",
    r"air|atm\w*|baro\w*|bp|slp|m?sl|mslp|caph|plev|isobaric\w*|met",
    r"^(\w+ ){0,2}(air|atmospheric|barometric|sea level|surface) pressure",
    outranks_standard_name=False,
)
FLOOR = Rule(
    "it is the depth of the sea floor",
    r"bottom|bot|btm|floor|seafloor|seabed|bathy\w*|topo\w*|water depth|depth ?o(cean)?",
    r"bathymetr|topograph|^(sea ?floor|sea ?bed|bottom|ocean|total water|water column) depth"
    r"|depth (of|to) (the )?(sea ?floor|sea ?bed|bottom|ocean)",
    outranks_standard_name=False,
)
FLOOR_PRESSURE = Rule("it is the pressure at the sea floor", r"bottom|bot|(sea)?floor|pbo", r"bottom|sea ?floor")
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
    r"w|i|z[wilu]|sw|zp1|depth[uvw]|edges?|interfaces?|siglev|ilev",
    r"interface|w[- ]?(points?|levels?)|(top|bottom) of (the )?(layer|cell)|cell (edge|face)|sigma levels",
)
_NOMINAL = Rule("it is only nominal", r"nominal|planned", r"nominal|planned")
_OTHER_SENSOR = Rule("it is from a second sensor or a bottle", r"bottle|btl|secondary|2|ref|oxygen|doxy|optode")
_NOT_THE_WATER = Rule(
    "it is not of the water column",
    r"air|atm\w*|internal|vehicle|housing|battery|cpu|dew|sst|sss|surface|bottom|ice",
    r"\bair\b|internal|dew ?point|surface|bottom",
    outranks_standard_name=False,
)

PRESSURE = Role(
    "pressure",
    units.PRESSURE,
    ("sea_water_pressure_due_to_sea_water", "sea_water_pressure", "sea_water_pressure_at_sea_floor"),
    names=r"(sci_|ctd_?)?(sea_?)?(water_)?(p|prs|pres|press|pressure)(_rel|_adjusted)?|prd?m|prespr01|p_1|p_1ac|p_4023",
    hints=r"pres|press|pressure|prs",
    telling_units=r"(d|deci)?bars?|psi[ag]?",
    axis="Z",
    exclusions=(
        *_NEVER,
        AIR,
        Rule(
            "it is not the pressure of the sea at the sample",
            r"partial|p?co2|vapou?r|gas|vacuum|internal|housing|oil|tank|park|start|stop|end",
            r"partial|vapou?r|vacuum|internal|park",
            outranks_standard_name=False,
        ),
    ),
    demotions=(_NOMINAL, _INTERFACES, FLOOR_PRESSURE),
)
DEPTH = Role(
    "depth",
    units.LENGTH,
    ("depth", "depth_below_geoid", "altitude", "height"),
    names=(
        r"(ctd_|bin_|sensor_|instrument_|nominal_|m_)?(depths?|deph)(_adjusted|_corrected)?|depth[tuvw]|depsm|adepzz01|d_3"
        r"|z|z_[tlw]|st_ocean|olevel|nav_lev|rc|lev"
    ),
    hints=r"depths?|deph",
    axis="Z",
    exclusions=(
        *_NEVER,
        FLOOR,
        Rule(
            "it is a thickness, or a distance from something other than the sea surface",
            r"dz\w*|dr[fc]|e3\w*|thickness|range|bindist|distance|mld|zeta|eta|ssh",
            r"thickness|distance (from|to|along)|above (the )?(sea ?)?(bed|floor|bottom|sensor|instrument)"
            r"|mixed layer|surface (height|elevation)|sediment|soil",
            outranks_standard_name=False,
        ),
    ),
    demotions=(_NOMINAL, _INTERFACES),
)
_POSITION_DEMOTIONS = (Rule("it is the position of a mean current, or of the fixes alone", r"uv|gps"),)
LATITUDE = Role(
    "latitude",
    units.LATITUDE,
    ("latitude",),
    names=r"(nav_|geo|precise_|profile_|station_|[tu])?lat(itude)?(_rho|_t)?|gphit|lats",
    hints=r"lat|latitude",
    telling_units=r"(decimal.)?deg\w*( north)?|rad\w*",
    axis="latitude",
    exclusions=(*_NEVER, Rule("it is a rotated or magnetic latitude", r"rlat|mag\w*|pole", r"rotated|magnetic")),
    demotions=_POSITION_DEMOTIONS,
)
LONGITUDE = Role(
    "longitude",
    units.LONGITUDE,
    ("longitude",),
    names=r"(nav_|geo|precise_|profile_|station_|[tu])?lon(g|gitude)?(_rho|_t)?|glamt|lons",
    hints=r"lon|longitude",
    telling_units=r"(decimal.)?deg\w*( east)?|rad\w*",
    axis="longitude",
    exclusions=(*_NEVER, Rule("it is a rotated or magnetic longitude", r"rlon|mag\w*|pole", r"rotated|magnetic")),
    demotions=_POSITION_DEMOTIONS,
)

# The kind that a standard name, long name or name speaks for. The first match holds, or else the last row.
TEMPERATURE_KINDS = {
    "conservative": r"conservative|\bct\b|bigthetao",
    "potential": r"potential|\b(theta|thetao|pt|ptemp|pot ?te?mp\w*|potm|votemper)\b",
    "in-situ": r"in.?situ|^sea water temperature$",
}
SALINITY_KINDS = {
    "absolute": r"absolute|reference salinity|preformed|\b(sa|sr)\b",
    "practical": r"practical|\b(psal|sp|pss|psu)\b",
}
TEMPERATURE = Role(
    "temperature",
    units.TEMPERATURE,
    ("sea_water_temperature", "sea_water_conservative_temperature", "sea_water_potential_temperature"),
    names=(
        r"(sci_|ctd_?)?(sea_?)?(water_)?(t|tmp|temp|temperature|potm)(_adjusted|_corrected)?|(potential|conservative)_temperature"
        r"|ct|pt|ptemp|theta|thetao|bigthetao|votemper|toce|t090c|temp(pr|st)01|t_28|t_an|pottmp|argo_temperature_mean"
    ),
    hints=r"temp|temperature",
    exclusions=(*_NEVER, _NOT_THE_WATER),
    demotions=(_OTHER_SENSOR,),
)
SALINITY = Role(
    "salinity",
    units.SALINITY,
    (
        "sea_water_practical_salinity",
        "sea_water_salinity",
        "sea_water_absolute_salinity",
        "sea_water_reference_salinity",
    ),
    names=(
        r"(sci_|ctd_?)?(sea_?)?(water_)?(s|sal|salt|psal|pracsal|salinity)(_adjusted|_corrected)?"
        r"|(practical|absolute)_salinity|sa|sp|so|vosaline|soce|sal00|psal(pr|st)01|s_4[01]|s_an|argo_salinity_mean"
    ),
    hints=r"sal|psal|salt|salinity",
    exclusions=(*_NEVER, _NOT_THE_WATER),
    demotions=(_OTHER_SENSOR,),
)

STAGGERED = Rule(
    "it belongs to a staggered grid",
    r"u|v|c|center|psi|[xy][qguv]|u(lat|long?)|(lat|lon)c",
    r"\b[uvq][- ](points?|grid)|corner",
)

VAGUE_NAMES = r"\w\w?|lev"
"""Names that count only with the right units, or off their own dimension."""
WEATHER = r"air|wind|wspd|wdir|atmp|humidity|geopotential height"
"""Words for the company in which a pressure in hPa or Pa, which says nothing of the sea, is the air's."""

EXTENT_ATTRIBUTES = {
    "latitude": (("geospatial_lat_min", "geospatial_lat_max"), ("southernmost_latitude", "northernmost_latitude")),
    "longitude": (("geospatial_lon_min", "geospatial_lon_max"), ("westernmost_longitude", "easternmost_longitude")),
}
POSITION_ATTRIBUTES = {
    "latitude": r"((station|site|deployment|nominal|start|mooring)[_ ])?lat(itude)?|lat_?lon",
    "longitude": r"((station|site|deployment|nominal|start|mooring)[_ ])?lon(gitude)?|lon_?lat",
}
"""Global attributes whose first number is the position."""

VERTICAL_DIMENSIONS = (
    r"(n_?|max)?(z|k|lev|levels?|layers?|depths?|pres|pressure|bins?)|depth[tuvw]|z_\w+|s_(rho|w)|sig(ma|lay|lev)"
)
HORIZONTAL_DIMENSIONS = r"n?[xyij]|[xy][chgt]|n?(lat|lon)(itude|gitude)?|(xi|eta)_\w+|node|nele"
MESH_DIMENSIONS = r"node|nele"
POSITION_DIMENSIONS = r"lat(itude)?|lon(gitude)?|position"
TIME_NAMES = r"(\w+_)?time(_counter)?|juld|t"
PROFILE_NAMES = r"profile(_id|_index|_number|_num)?|cast(_id|_number)?|cycle_number|(n_)?prof"
"""Variables that say, row by row, to which cast a flat table's sample belongs."""
TRACK_NAMES = r"platform_number|wmo(_id)?|trajectory(_id)?"

_AIR = r"(atmos\w*|barometric|air pressure)"
_STILL_TO_DO = r"must|should|needs? to|has to|yet to"
_TAKEN_OFF = (
    r"subtract\w*|remov\w*|minus|less|exclud\w*|without|(not|n't) includ\w*|(corrected|compensated) for|relative to"
)
# How a pressure's own description, units and file speak of the atmosphere. The first row that matches holds.
ATMOSPHERE = (
    # (includes it, where to look, pattern)
    (False, "standard_name", r"due_to_sea_water"),
    (False, "units", r"(psi|bar)g\b|gauge|relative"),
    (True, "units", r"(psi|bar)a\b|\babs"),
    (False, "description", r"(equals?|is|reads) (0|zero) at (the )?(sea.?level|(sea )?surface)"),
    (True, "description", rf"(not|never|un)[ -]?(been )?(corrected|compensated|adjusted) for (the )?{_AIR}"),
    (True, "description", rf"(\bno|without) (\w+ )?{_AIR} (\w+ )?(correction|compensation)"),
    (True, "description", rf"{_AIR} (\w+ ){{0,2}}(not|{_STILL_TO_DO}) (been |be )?(removed|subtracted)"),
    (True, "description", rf"({_STILL_TO_DO}) (\w+ )?(remove|subtract) (\S+ ){{0,3}}{_AIR}"),
    (False, "description", r"to (get|obtain|give) (the )?absolute|converted (in)?to (sea|gauge|relative) pressure"),
    (False, "description", rf"({_TAKEN_OFF}) (\S+ ){{0,4}}({_AIR}|10\.1325|14\.7)"),
    (False, "description", rf"{_AIR} (\S+ ){{0,4}}(removed|subtracted|excluded|not included)"),
    (
        False,
        "description",
        r"absolute pressure (minus|less|- ?(10\.1|14\.7|one|1 atm|atmos))|gauge pressure|not absolute",
    ),
    (True, "description", r"\babsolute (sea ?water |water |bottom )?pressure|pressure\W+absolute\b|\btotal pressure"),
    (True, "description", rf"^[^.]*\babs\b|(includ\w*|plus) (\S+ ){{0,4}}{_AIR}|overlying sea water, sea ice, air"),
    (True, "Conventions", r"\bimos\b"),
)

ADJUSTED_SUFFIXES = ("_ADJUSTED", "_adjusted")
MODE_VARIABLES = ("{raw}_DATA_MODE", "{adjusted}_DM", "DATA_MODE")
PARAMETER_MODES = (
    ("PARAMETER_DATA_MODE", "STATION_PARAMETERS"),
    ("TRAJECTORY_PARAMETER_DATA_MODE", "TRAJECTORY_PARAMETERS"),
)
"""Argo's modes for each parameter, and the variable that names the parameters."""
CYCLES = ("CYCLE_NUMBER", "CYCLE_NUMBER_INDEX")
"""An Argo trajectory's cycle of each sample, and of each data mode."""

FLAG_SUFFIXES = {
    # Argo, OceanSITES, IMOS, WOCE and QARTOD agree on 3 and 4.
    r"_(qc|quality_control|flag_w|qartod_primary_flag|qc_agg|qartod_results)": (3, 4),
    r"_seadatanet_qc": (3, 4, ord("3"), ord("4")),
    r"_wodflag": tuple(range(1, 10)),
    r"_(quality_)?flags?": (),
}
"""What follows a variable's name in that of its flags, and the bad values where no meanings are given."""
BAD_MEANINGS = r"(?<!not_)(bad|fail|suspect|questionable|doubtful|erroneous|outlier)"

SENTINELS = (-9.0, -9.9, -9.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99)
"""Fill values that lie inside the range of the ocean, so that only their repetition gives them away."""
