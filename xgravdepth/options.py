"""Every option, declared once.

The functions take their keywords and documentation from these classes, and the command takes its flags.
An annotation holds the type, the help, and the choices if they are fixed.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Any, TypeAlias

import xarray as xr

from xgravdepth.kernel.dynamic import MAX_START_PRESSURE
from xgravdepth.kernel.ellipsoid import Ellipsoid
from xgravdepth.kernel.gravity_laws import HEIGHT_LAWS, OCEAN_LAWS
from xgravdepth.kernel.gravity_models import MODELS
from xgravdepth.kernel.interpolation import INTERPOLATIONS
from xgravdepth.kernel.methods import METHODS
from xgravdepth.kernel.seawater import EQUATIONS, SALINITY_KINDS, TEMPERATURE_KINDS

Given: TypeAlias = str | float | xr.DataArray
"""An input: the name of a variable, a number, or a DataArray."""
Model: TypeAlias = str | float | Ellipsoid

GravityModel: TypeAlias = Annotated[
    Model | None, f"Gravity at the surface: {', '.join(MODELS)}, or a constant in m s-2."
]
Dimension: TypeAlias = Annotated[str | None, "The vertical dimension, where the dataset does not settle it."]


@dataclass(frozen=True, kw_only=True)
class Reading:
    units: Annotated[str | None, "The units of the source, in place of its own."] = None
    missing_values: Annotated[Sequence[float], "Values of the source that mean missing, such as 9999."] = ()


@dataclass(frozen=True, kw_only=True)
class PressureReading(Reading):
    atmospheric_pressure: Annotated[
        Given | None,
        "The air pressure that the source includes: dbar, text such as '1013 hPa', a barometer variable, "
        "'standard', or 0 for none. By default, what the file says.",
    ] = None
    pressure_offset: Annotated[float, "A correction in dbar, added to the source first."] = 0


@dataclass(frozen=True, kw_only=True)
class DepthReading(Reading):
    positive: Annotated[str | None, "Which way the depth counts, in place of its own.", ("up", "down")] = None


@dataclass(frozen=True, kw_only=True)
class Formula:
    method: Annotated[str, "How pressure and depth relate.", METHODS] = "teos10"
    gravity_model: GravityModel = None
    gravity_gradient: Annotated[
        float | None, "The fraction by which gravity grows per metre of depth; 0 holds it constant."
    ] = None
    density: Annotated[float | None, "The density for the method constant-density, in kg m-3."] = None
    dynamic_height: Annotated[Given, "The dynamic height anomaly from zero pressure, in m2 s-2."] = 0
    surface_geopotential: Annotated[
        Given, "The geopotential of the sea surface in m2 s-2, to measure depth from the geoid."
    ] = 0
    surface_height: Annotated[Given | None, "The same as a height above the geoid, in metres."] = None


@dataclass(frozen=True, kw_only=True)
class Place:
    latitude: Annotated[Given | None, "A variable, or degrees as people type them: -33.5, 33.5S, 26 30.920 N."] = None
    fill_latitude: Annotated[bool, "Interpolate gaps in the latitude along the track."] = False
    group: Annotated[str | None, "The one group to work on. By default, every group with a source."] = None


@dataclass(frozen=True, kw_only=True)
class PressureSource(PressureReading, Place):
    pressure: Annotated[Given | None, "The pressure to use. By default it is found."] = None


@dataclass(frozen=True, kw_only=True)
class DepthSource(DepthReading, Place):
    depth: Annotated[Given | None, "The depth or parametric coordinate to use. By default it is found."] = None


@dataclass(frozen=True, kw_only=True)
class EitherSource(DepthSource, PressureSource):
    pass


@dataclass(frozen=True, kw_only=True)
class Flags:
    keep_flagged: Annotated[bool, "Also use the samples that the file flags as bad."] = False


@dataclass(frozen=True, kw_only=True)
class Water(Flags):
    temperature: Annotated[Given | None, "The temperature to use. By default it is found."] = None
    temperature_kind: Annotated[str | None, "What the temperature is.", TEMPERATURE_KINDS] = None
    temperature_units: Annotated[str | None, "The units of the temperature, in place of its own."] = None
    salinity: Annotated[Given | None, "The salinity to use. By default it is found."] = None
    salinity_kind: Annotated[str | None, "What the salinity is.", SALINITY_KINDS] = None
    longitude: Annotated[Given | None, "The longitude, for Absolute Salinity. By default it is found."] = None


@dataclass(frozen=True, kw_only=True)
class Stratification(Water, Formula):
    dim: Dimension = None
    max_start_pressure: Annotated[
        float, "A cast whose first good sample is deeper than this, in dbar, gives missing values."
    ] = MAX_START_PRESSURE


@dataclass(frozen=True, kw_only=True)
class Naming:
    name: Annotated[str | None, "The name of the new variable."] = None
    replace: Annotated[bool, "Replace an earlier result of xgravdepth that has this name."] = False
    as_coordinate: Annotated[bool, "Make the result a coordinate of the variables it describes."] = True


@dataclass(frozen=True, kw_only=True)
class AddDepth(Naming, Stratification, PressureSource):
    pass


@dataclass(frozen=True, kw_only=True)
class AddPressure(Naming, Stratification, DepthSource):
    pass


@dataclass(frozen=True, kw_only=True)
class AddGravity(Naming, EitherSource):
    height: Annotated[Given | None, "A height above the surface, in place of pressure or depth."] = None
    gravity_model: GravityModel = None
    law: Annotated[str, "How gravity grows in the ocean.", OCEAN_LAWS] = "linear"
    height_law: Annotated[str | None, "How gravity falls with height. By default, as suits the model.", HEIGHT_LAWS] = (
        None
    )


@dataclass(frozen=True, kw_only=True)
class AddDensity(Naming, Water, EitherSource):
    eos: Annotated[str, "The equation of state.", EQUATIONS] = "teos10"
    reference_pressure: Annotated[
        float | None, "Give potential density at this pressure in dbar, in place of in-situ density."
    ] = None
    as_coordinate: bool = False


@dataclass(frozen=True)
class Regrid(Flags, EitherSource):
    levels: Annotated[Any, "The new levels, in metres or dbar."] = field()
    dim: Dimension = None
    _: KW_ONLY
    method: Annotated[str, "How to get from samples to levels.", INTERPOLATIONS] = "linear"
    max_gap: Annotated[float | None, "The widest gap between samples to bridge, in the levels' units."] = None


@dataclass(frozen=True, kw_only=True)
class Inspect(AddPressure, AddDepth):
    pass


@dataclass(frozen=True, kw_only=True)
class Check(Stratification, EitherSource):
    tolerance: Annotated[
        float | None, "The largest difference that agrees, in metres. By default 0.5 m + 0.3 % of the depth."
    ] = None
