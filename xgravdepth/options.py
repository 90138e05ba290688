"""Every option, declared once.

The functions take their keywords and documentation from these classes, and the command takes its flags.
An annotation holds the type, the help, and the choices if they are fixed. A `topic` heads its options in the help.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from os import PathLike
from typing import Annotated, ClassVar, TypeAlias, TypeVar

import xarray as xr
from numpy.typing import ArrayLike

from xgravdepth.kernel.columns.dynamic import MAX_START_PRESSURE
from xgravdepth.kernel.columns.interpolation import INTERPOLATIONS
from xgravdepth.kernel.gravity.ellipsoid import Ellipsoid
from xgravdepth.kernel.gravity.laws import HEIGHT_LAWS, OCEAN_LAWS
from xgravdepth.kernel.gravity.models import MODELS
from xgravdepth.kernel.methods import METHODS
from xgravdepth.kernel.teos10.seawater import EQUATIONS, SALINITY_KINDS, TEMPERATURE_KINDS

InputSpec: TypeAlias = str | float | xr.DataArray
"""An input: the name of a variable, a number, or a DataArray."""
Model: TypeAlias = str | float | Ellipsoid
File: TypeAlias = str | PathLike[str]
Grid: TypeAlias = File | xr.Dataset
Names: TypeAlias = str | Sequence[str]
Part = TypeVar("Part")

GravityModel: TypeAlias = Annotated[
    Model | None, f"Gravity at the surface: {', '.join(MODELS)}, or a constant in m s-2."
]
WAYS = ("up", "down")


@dataclass(frozen=True, kw_only=True)
class Reading:
    topic: ClassVar[str] = "The source"
    units: Annotated[str | None, "The units of the source, in place of its own."] = None
    missing_values: Annotated[Sequence[float], "Values of the source that mean missing, such as 9999."] = ()


@dataclass(frozen=True, kw_only=True)
class PressureReading(Reading):
    atmospheric_pressure: Annotated[
        InputSpec | None,
        "The air pressure that the source includes: dbar, text such as '1013 hPa', a barometer variable, "
        "'standard', or 0 for none. By default, what the file says.",
    ] = None
    pressure_offset: Annotated[float, "A correction in dbar, added to the source first."] = 0


@dataclass(frozen=True, kw_only=True)
class DepthReading(Reading):
    positive: Annotated[str | None, "Which way the source counts, in place of its own.", WAYS] = None


@dataclass(frozen=True, kw_only=True)
class Surface:
    topic: ClassVar[str] = "Models"
    surface_height: Annotated[
        InputSpec | None, "The height of the sea surface in metres, above the geoid or the datum of the levels."
    ] = None


@dataclass(frozen=True, kw_only=True)
class Geopotential(Surface):
    topic: ClassVar[str] = "The formula"
    dynamic_height: Annotated[InputSpec, "The dynamic height anomaly from zero pressure, in m2 s-2."] = 0
    surface_geopotential: Annotated[
        InputSpec, "The geopotential of the sea surface in m2 s-2, to measure depth from the geoid."
    ] = 0


@dataclass(frozen=True, kw_only=True)
class Formula(Geopotential):
    method: Annotated[str, "How pressure and depth relate.", METHODS] = "teos10"
    gravity_model: GravityModel = None
    gravity_gradient: Annotated[
        float | None, "The fraction by which gravity grows per metre of depth; 0 holds it constant."
    ] = None
    density: Annotated[float | None, "The density for the method constant-density, in kg m-3."] = None


@dataclass(frozen=True, kw_only=True)
class Place:
    topic: ClassVar[str] = "The source"
    latitude: Annotated[InputSpec | None, "A variable, or degrees as people type them: -33.5, 33.5S, 26 30.920 N."] = (
        None
    )
    fill_latitude: Annotated[bool, "Interpolate gaps in the latitude along the track, between good fixes."] = False
    group: Annotated[str | None, "The one group to work on. By default, every group with a source."] = None
    conventions: Annotated[File | Sequence[File] | None, "A TOML file of your own names and flags, or several."] = None


@dataclass(frozen=True, kw_only=True)
class Layers(Surface):
    grid: Annotated[
        Grid | Sequence[Grid] | None, "A grid with the inputs that the data lack, or several. None of it is copied."
    ] = None
    terms: Annotated[
        Mapping[str, InputSpec] | None,
        "Terms of the vertical formula, as variables or numbers, in place of the file's.",
    ] = None
    thickness: Annotated[InputSpec | None, "Layer thicknesses, whose sum from the surface gives the depth."] = None


@dataclass(frozen=True, kw_only=True)
class Vertical:
    topic: ClassVar[str] = "Casts"
    dim: Annotated[str | None, "The vertical dimension, where the dataset does not settle it."] = None


@dataclass(frozen=True, kw_only=True)
class Columns(Vertical):
    casts: Annotated[Names | None, "The variables that tell casts apart, or 'auto' to split a track at its turns."] = (
        None
    )
    direction: Annotated[str | None, "Which legs to use. With both, each is a cast.", (*WAYS[::-1], "both")] = None


@dataclass(frozen=True, kw_only=True)
class Bins:
    topic: ClassVar[str] = "Profilers"
    distance: Annotated[InputSpec | None, "The distance of each bin from the sensor."] = None
    looking: Annotated[str | None, "Which way the sensor looks.", WAYS] = None


@dataclass(frozen=True, kw_only=True)
class DepthSource(DepthReading, Vertical, Layers, Place):
    depth: Annotated[InputSpec | None, "The depth or parametric coordinate to use. By default it is found."] = None


@dataclass(frozen=True, kw_only=True)
class EitherSource(PressureReading, DepthSource):
    pressure: Annotated[InputSpec | None, "The pressure to use. By default it is found."] = None


@dataclass(frozen=True, kw_only=True)
class Water:
    topic: ClassVar[str] = "The water"
    keep_flagged: Annotated[bool, "Also use the samples that are flagged as bad or lie outside a valid range."] = False
    mask: Annotated[InputSpec | None, "Where the water is: 0 or missing is land. By default, the model's own."] = None
    temperature: Annotated[InputSpec | None, "The temperature to use. By default it is found."] = None
    temperature_kind: Annotated[str | None, "What the temperature is.", TEMPERATURE_KINDS] = None
    temperature_units: Annotated[str | None, "The units of the temperature, in place of its own."] = None
    salinity: Annotated[InputSpec | None, "The salinity to use. By default it is found."] = None
    salinity_kind: Annotated[str | None, "What the salinity is.", SALINITY_KINDS] = None
    longitude: Annotated[InputSpec | None, "The longitude, for Absolute Salinity. By default it is found."] = None


@dataclass(frozen=True, kw_only=True)
class Stratification(Water, Columns, Formula):
    max_start_pressure: Annotated[
        float, "A cast whose first good sample is deeper than this, in dbar, gives missing values."
    ] = MAX_START_PRESSURE


@dataclass(frozen=True, kw_only=True)
class Naming:
    topic: ClassVar[str] = "The result"
    name: Annotated[str | None, "The name of the new variable."] = None
    replace: Annotated[bool, "Replace an earlier result of xgravdepth that has this name."] = False
    as_coordinate: Annotated[bool, "Make the result a coordinate of the variables it describes."] = True


@dataclass(frozen=True, kw_only=True)
class AddDepth(Naming, Bins, Stratification, EitherSource):
    pass


@dataclass(frozen=True, kw_only=True)
class AddPressure(Naming, Stratification, DepthSource):
    pass


@dataclass(frozen=True, kw_only=True)
class AddGravity(Naming, EitherSource):
    topic: ClassVar[str] = "Gravity"
    height: Annotated[InputSpec | None, "A height above the surface, in place of pressure or depth."] = None
    gravity_model: GravityModel = None
    law: Annotated[str, "How gravity grows in the ocean.", OCEAN_LAWS] = "linear"
    height_law: Annotated[str | None, "How gravity falls with height. By default, as suits the model.", HEIGHT_LAWS] = (
        None
    )


@dataclass(frozen=True, kw_only=True)
class AddDensity(Naming, Water, EitherSource):
    topic: ClassVar[str] = "Density"
    eos: Annotated[str, "The equation of state.", EQUATIONS] = "teos10"
    reference_pressure: Annotated[
        float | None, "Give potential density at this pressure in dbar, in place of in-situ density."
    ] = None
    as_coordinate: bool = False


@dataclass(frozen=True)
class _NewLevels:
    """A base of its own, so that the levels come before `dim` in the signature."""

    topic: ClassVar[str] = "The new levels"
    levels: Annotated[ArrayLike, "The new levels, in metres, dbar, or kg m-3 less 1000."]


@dataclass(frozen=True)
class Regrid(Water, Bins, Columns, EitherSource, _NewLevels):
    topic: ClassVar[str] = _NewLevels.topic
    dim: str | None = None
    _: KW_ONLY
    method: Annotated[str, "How to get from samples to levels.", INTERPOLATIONS] = "linear"
    edges: Annotated[bool, "The levels are the edges of cells, for the methods bin and conservative."] = False
    max_gap: Annotated[float | None, "The widest gap between samples to bridge, in the levels' units."] = None
    extend: Annotated[float, "How far to hold a cast's first and last value, in the levels' units."] = 0
    variables: Annotated[Names | None, "The variables to regrid. By default, all that can be."] = None


@dataclass(frozen=True)
class RegridToDensity(Regrid):
    reference_pressure: Annotated[float, "The pressure in dbar to which density levels refer."] = 0


@dataclass(frozen=True, kw_only=True)
class Inspect(AddDepth):
    pass


@dataclass(frozen=True, kw_only=True)
class Check(Stratification, EitherSource):
    topic: ClassVar[str] = "The check"
    tolerance: Annotated[
        float | None, "The largest difference that agrees, in metres. By default 0.5 m + 0.3 % of the depth."
    ] = None


@dataclass(frozen=True, kw_only=True)
class Options(Naming, Bins, Stratification, EitherSource):
    """The options of a request, whatever the operation. Those that the operation does not take have their defaults."""

    height: InputSpec | None = None
    law: str = "linear"
    height_law: str | None = None
    eos: str = "teos10"
    reference_pressure: float | None = None
    levels: ArrayLike | None = None
    edges: bool = False
    max_gap: float | None = None
    extend: float = 0
    variables: Names | None = None
    tolerance: float | None = None


SOURCE_OPTIONS = (
    *("pressure", "depth", "thickness", "terms", "grid", "dim", "surface_height"),
    *("units", "missing_values", "positive", "atmospheric_pressure", "pressure_offset"),
)
"""The options that say which variable is the source, or how to read it."""


def part_of(options: object, part: type[Part]) -> Part:
    """The options that `part` knows, with its defaults for those that are not among them."""
    known = {field.name for field in fields(part)}  # type: ignore[arg-type]
    return part(**{key: value for key, value in vars(options).items() if key in known})


def as_list(value: object) -> list[object]:
    """An option that takes one thing or several."""
    return [] if value is None else list(value) if isinstance(value, list | tuple | set) else [value]
