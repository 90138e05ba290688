"""Every option of every operation, with its type, default and help.

The public functions name the options that they take in their signatures, and pass them on as one `Options`.
Their docstrings and the command's flags are filled in from here.

To add an option, give it a field in `Options`, add it to the signatures of the functions that take it, and read it
where it has its effect. Tests fail if a signature disagrees with the field, or if nothing reads the option.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from numbers import Real
from os import PathLike
from typing import Any, TypeAlias

import xarray as xr
from numpy.typing import ArrayLike

from xgravdepth.kernel.columns.dynamic import MAX_START_PRESSURE
from xgravdepth.kernel.gravity.ellipsoid import Ellipsoid
from xgravdepth.kernel.gravity.laws import HEIGHT_LAWS, OCEAN_LAWS
from xgravdepth.kernel.gravity.models import MODELS
from xgravdepth.kernel.methods import METHODS
from xgravdepth.kernel.teos10.seawater import EQUATIONS, SALINITY_KINDS, TEMPERATURE_KINDS

InputSpec: TypeAlias = str | float | xr.DataArray
"""An input: the name of a variable, a number, or a DataArray."""
Model: TypeAlias = str | float | Ellipsoid
"""A gravity model: its name, a constant in m s-2, or an ellipsoid."""
File: TypeAlias = str | PathLike[str]
Grid: TypeAlias = File | xr.Dataset
Names: TypeAlias = str | Sequence[str]


class Topic(StrEnum):
    """The heading under which the command's help lists an option."""

    SOURCE = "The source"
    FORMULA = "The formula"
    MODELS = "Models"
    CASTS = "Casts"
    WATER = "The water"
    PROFILERS = "Profilers"
    GRAVITY = "Gravity"
    DENSITY = "Density"
    LEVELS = "The new levels"
    CHECK = "The check"
    RESULT = "The result"
    OUTPUT = "Output"
    RUNNING = "Running"
    REPORTING = "Reporting"


@dataclass(frozen=True)
class OptionSpec:
    """The description of one option, from which its docstring entry and its flag are made."""

    name: str
    type: object
    default: object
    topic: Topic
    help: str
    choices: tuple[str, ...] = ()
    """The values that it takes, if they are fixed."""


def option(topic: Topic, help: str, *, default: object = None, choices: Collection[str] = ()) -> Any:
    """Declare a dataclass field that is an option. `specs_of` reads the description back."""
    return field(default=default, metadata={"topic": topic, "help": help, "choices": tuple(choices)})


def specs_of(options_class: type) -> dict[str, OptionSpec]:
    """Return the description of each field of a dataclass of options, by name."""
    return {f.name: OptionSpec(f.name, f.type, f.default, **f.metadata) for f in fields(options_class)}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of one call, whatever the operation. Those that the operation does not take have their defaults.

    Where a keyword has another default or meaning in one operation, as `method` has in regridding, that operation's
    entry in `xgravdepth.datasets.operations` says so.
    """

    # Which variable is the source, and how to read it.
    pressure: InputSpec | None = option(Topic.SOURCE, "The pressure variable to use. By default it is detected.")
    depth: InputSpec | None = option(
        Topic.SOURCE, "The depth variable or parametric coordinate to use. By default it is detected."
    )
    latitude: InputSpec | None = option(
        Topic.SOURCE,
        "The latitude, as a variable or in degrees, such as -33.5, 33.5S or 26 30.920 N. By default it is detected.",
    )
    units: str | None = option(
        Topic.SOURCE, "The units of the pressure or depth that is read. They override its units attribute."
    )
    positive: str | None = option(
        Topic.SOURCE,
        "The direction in which a depth grows, or in which layers are numbered. It overrides what the file says.",
        choices=("up", "down"),
    )
    atmospheric_pressure: InputSpec | None = option(
        Topic.SOURCE,
        "The air pressure to subtract from an absolute pressure: a number in dbar, text such as '1013 hPa', a "
        "barometer variable, "
        "'standard', or 0 for none. By default, what the file says.",
    )
    pressure_offset: float = option(
        Topic.SOURCE, "A correction in dbar, which is added to the pressure before it is converted.", default=0
    )
    missing_values: Sequence[float] = option(
        Topic.SOURCE, "Values of the pressure or depth that mean missing, such as 9999.", default=()
    )
    fill_latitude: bool = option(
        Topic.SOURCE, "Interpolate gaps in the latitude along the track, between good fixes.", default=False
    )
    group: str | None = option(
        Topic.SOURCE, "The only group to work on. By default, every group that has a pressure or depth."
    )
    conventions: File | Sequence[File] | None = option(
        Topic.SOURCE, "One or more convention files, in TOML, that describe your own variable names and flags."
    )

    # The relation between pressure and depth.
    method: str = option(
        Topic.FORMULA,
        "The formula that relates pressure and depth. The default, teos10, assumes the standard ocean, and "
        "stratified uses the dataset's own temperature and salinity.",
        default="teos10",
        choices=METHODS,
    )
    dynamic_height: InputSpec = option(
        Topic.FORMULA, "The dynamic height anomaly from zero pressure, in m2 s-2.", default=0
    )
    surface_geopotential: InputSpec = option(
        Topic.FORMULA, "The geopotential of the sea surface in m2 s-2, to measure depth from the geoid.", default=0
    )
    gravity_model: Model | None = option(
        Topic.FORMULA, f"Gravity at the surface: {', '.join(MODELS)}, or a constant in m s-2."
    )
    gravity_gradient: float | None = option(
        Topic.FORMULA, "The fraction by which gravity grows per metre of depth; 0 holds it constant."
    )
    density: float | None = option(Topic.FORMULA, "The density for the method constant-density, in kg m-3.")

    # The vertical coordinates of ocean models.
    grid: Grid | Sequence[Grid] | None = option(
        Topic.MODELS,
        "One or more model grids with the variables that the data lack. They are not copied into the result.",
    )
    terms: Mapping[str, InputSpec] | None = option(
        Topic.MODELS,
        "Terms of a parametric coordinate's formula, as variables or numbers. They override its formula_terms.",
    )
    thickness: InputSpec | None = option(Topic.MODELS, "Layer thicknesses, whose sum from the surface gives the depth.")
    surface_height: InputSpec | None = option(
        Topic.MODELS, "The height of the sea surface in metres, above the geoid or the datum of the levels."
    )

    # How the samples are divided into columns.
    dim: str | None = option(Topic.CASTS, "The name of the vertical dimension. By default it is detected.")
    casts: Names | None = option(
        Topic.CASTS, "The variables that tell casts apart, or 'auto' to split a track at its turns."
    )
    direction: str | None = option(
        Topic.CASTS,
        "Whether to use the descents, the ascents or both. With both, each is a cast of its own.",
        choices=("down", "up", "both"),
    )

    # Temperature and salinity, and which samples count as data.
    keep_flagged: bool = option(
        Topic.WATER, "Also use the samples that are flagged as bad or lie outside a valid range.", default=False
    )
    mask: InputSpec | None = option(
        Topic.WATER, "A land mask, which is 0 or missing on land. By default, the model's own is used."
    )
    temperature: InputSpec | None = option(Topic.WATER, "The temperature variable to use. By default it is detected.")
    temperature_kind: str | None = option(
        Topic.WATER, "The kind of temperature that the data hold. By default it is detected.", choices=TEMPERATURE_KINDS
    )
    temperature_units: str | None = option(
        Topic.WATER, "The units of the temperature. They override its units attribute."
    )
    salinity: InputSpec | None = option(Topic.WATER, "The salinity variable to use. By default it is detected.")
    salinity_kind: str | None = option(
        Topic.WATER, "The kind of salinity that the data hold. By default it is detected.", choices=SALINITY_KINDS
    )
    longitude: InputSpec | None = option(
        Topic.WATER, "The longitude, for Absolute Salinity. By default it is detected."
    )
    max_start_pressure: float = option(
        Topic.WATER,
        "A cast whose first good sample is deeper than this, in dbar, gives missing values.",
        default=MAX_START_PRESSURE,
    )

    # The bins of an acoustic profiler.
    distance: InputSpec | None = option(
        Topic.PROFILERS, "For a current profiler (ADCP), the distance of each bin from the sensor."
    )
    looking: str | None = option(
        Topic.PROFILERS, "Whether the current profiler looks up or down.", choices=("up", "down")
    )

    # Gravity as a result.
    height: InputSpec | None = option(Topic.GRAVITY, "A height above the surface, in place of pressure or depth.")
    law: str = option(
        Topic.GRAVITY, "The law by which gravity grows with depth in the ocean.", default="linear", choices=OCEAN_LAWS
    )
    height_law: str | None = option(
        Topic.GRAVITY,
        "The law by which gravity falls with height. The default depends on the gravity model.",
        choices=HEIGHT_LAWS,
    )

    # Properties of seawater.
    eos: str = option(Topic.DENSITY, "The equation of state.", default="teos10", choices=EQUATIONS)
    reference_pressure: float | None = option(
        Topic.DENSITY, "Give potential density at this pressure in dbar, in place of in-situ density."
    )

    # Regridding.
    variable: str | None = option(
        Topic.LEVELS, "The name of the variable whose values the levels are, such as a temperature for isotherms."
    )
    levels: ArrayLike | None = option(
        Topic.LEVELS,
        "The new levels: depths in metres, pressures in dbar, densities in kg m-3 less 1000, or values of the chosen "
        "variable. In Python, a DataArray that shares dimensions with the data gives each column its own.",
    )
    edges: bool = option(
        Topic.LEVELS,
        "Take the levels as the edges of cells, not their centres, for the methods bin and conservative.",
        default=False,
    )
    max_gap: float | None = option(
        Topic.LEVELS,
        "The widest gap between samples to interpolate across, in the levels' units. By default there is no limit.",
    )
    extend: float = option(
        Topic.LEVELS,
        "How far beyond the ends of a cast to repeat its first and last value, in the levels' units.",
        default=0,
    )
    variables: Names | None = option(
        Topic.LEVELS,
        "The variables to regrid, which may lie on a model's layer interfaces. By default, all that are on the "
        "old levels.",
    )

    # The comparison of a dataset's depth with its pressure.
    tolerance: float | None = option(
        Topic.CHECK,
        "The largest difference, in metres, that counts as agreement. By default 0.5 m + 0.3 % of the depth.",
    )

    # The new variable.
    name: str | None = option(Topic.RESULT, "The name of the new variable.")
    replace: bool = option(Topic.RESULT, "Replace an earlier result of xgravdepth that has this name.", default=False)
    as_coordinate: bool = option(
        Topic.RESULT, "Make the result a coordinate of the variables it describes.", default=True
    )


OPTION_SPECS = specs_of(Options)
"""The description of each option, by name."""

SOURCE_OPTIONS = (
    *("pressure", "depth", "thickness", "terms", "grid", "dim", "surface_height"),
    *("units", "missing_values", "positive", "atmospheric_pressure", "pressure_offset"),
)
"""The options that say which variable is the source, or how to read it."""


def is_default(value: object, default: object) -> bool:
    """Return whether an option has its default. An array never does, and is not compared element by element."""
    return isinstance(value, str | int | float | tuple | None) and value == default


def is_nonzero(geopotential: object) -> bool:
    """Return whether a geopotential among the options is anything but the conventional zero."""
    return geopotential is not None and not (isinstance(geopotential, Real) and geopotential == 0)


def changed_options(options: Options) -> list[OptionSpec]:
    """Return the description of each option that does not have the default in `Options`."""
    return [spec for name, spec in OPTION_SPECS.items() if not is_default(getattr(options, name), spec.default)]


def as_list(value: object) -> list[object]:
    """Return the value of an option that takes one thing or several as a list, which is empty for None."""
    if value is None:
        return []
    if isinstance(value, list | tuple | set):
        return list(value)
    return [value]
