"""The table of operations, from which the accessor, `xgravdepth.archive` and the command take each of them.

An entry says how an operation is carried out. The public function of the same name, in `datasets/functions/`, says
which options it takes and documents it.

To add a property of seawater, write its kernel function, add its public function to `functions/seawater.py` after the
pattern of `add_density`, and add an entry such as::

    "add_sound_speed": seawater_operation(
        "sound_speed",
        SeawaterProperty(
            quantity="sound_speed",
            kernel=sound_speed,
            citation="Roquet et al. (2015)",
            attrs={"standard_name": "speed_of_sound_in_sea_water", "long_name": "speed of sound", "units": "m s-1"},
        ),
    ),
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from xgravdepth.datasets.adding.calculations import (
    CalculationBuilder,
    build_conversion,
    build_gravity,
    build_seawater_property,
)
from xgravdepth.kernel.columns.interpolation import INTERPOLATIONS
from xgravdepth.options import OPTION_SPECS, Options, OptionSpec, Topic
from xgravdepth.wrappers.conversion import conversion_for
from xgravdepth.wrappers.levels import validate_levels
from xgravdepth.wrappers.seawater import (
    ABSOLUTE_SALINITY,
    CONSERVATIVE_TEMPERATURE,
    SeawaterProperty,
    density_property,
    potential_temperature_property,
)


@dataclass(frozen=True, kw_only=True)
class Operation:
    """What every entry of the table has."""

    own_options: tuple[OptionSpec, ...] = ()
    """The options whose default, help or choices in this operation are not those in `Options`."""
    validate_options: Callable[[Options], object] | None = None
    """Raises if the options are wrong whatever the data. A batch calls it once, before it opens any file."""

    @property
    def option_specs(self) -> dict[str, OptionSpec]:
        """The description of every option, as this operation understands it."""
        return OPTION_SPECS | {spec.name: spec for spec in self.own_options}


@dataclass(frozen=True, kw_only=True)
class AddOperation(Operation):
    """An operation that adds one variable to a dataset."""

    result_name: str
    """The name of the new variable, unless that is taken or the user gives another."""
    build_calculation: CalculationBuilder
    """Detects the inputs in one group, and returns how to compute the result from them."""
    names_by_quantity: Mapping[str, str] = field(default_factory=dict)
    """If the options choose among several quantities, the name that each takes when another has `result_name`."""


@dataclass(frozen=True, kw_only=True)
class RegridOperation(Operation):
    """An operation that puts every variable on new vertical levels."""

    target: str
    """What the new levels are of. On files it is the value of `to`, but for "variable", which `to_variable` names."""


@dataclass(frozen=True, kw_only=True)
class ReportOperation(Operation):
    """An operation that returns a report, and writes nothing."""


def conversion_operation(target: str) -> AddOperation:
    """Return the entry for a conversion to "depth", "height" or "pressure"."""
    return AddOperation(
        result_name=target, build_calculation=partial(build_conversion, target), validate_options=conversion_for
    )


def seawater_operation(
    result_name: str,
    wanted: SeawaterProperty | Callable[[Options], SeawaterProperty],
    *own_options: OptionSpec,
    names_by_quantity: Mapping[str, str] | None = None,
) -> AddOperation:
    """Return the entry for a property of seawater, which is a data variable by default and not a coordinate.

    Parameters
    ----------
    result_name : str
        The name of the new variable.
    wanted : SeawaterProperty or callable
        The property, or a function that returns it if it depends on the options.
    *own_options : OptionSpec
        The options that have another default or help for this property.
    names_by_quantity : mapping, optional
        As in `AddOperation`.
    """
    return AddOperation(
        result_name=result_name,
        build_calculation=partial(build_seawater_property, wanted),
        own_options=(replace(OPTION_SPECS["as_coordinate"], default=False), *own_options),
        names_by_quantity=names_by_quantity or {},
    )


def regrid_operation(target: str, *own_options: OptionSpec) -> RegridOperation:
    """Return the entry for regridding onto levels of `target`, in which `method` is the interpolation."""
    interpolation = OptionSpec(
        "method",
        str,
        "linear",
        Topic.LEVELS,
        "How to interpolate or average the samples onto the levels.",
        tuple(INTERPOLATIONS),
    )
    return RegridOperation(
        target=target,
        own_options=(interpolation, *own_options),
        validate_options=partial(validate_levels, target),
    )


OPERATIONS: dict[str, Operation] = {
    "add_depth": conversion_operation("depth"),
    "add_height": conversion_operation("height"),
    "add_pressure": conversion_operation("pressure"),
    "add_gravity": AddOperation(
        result_name="gravity",
        build_calculation=build_gravity,
        own_options=(replace(OPTION_SPECS["gravity_model"], topic=Topic.GRAVITY),),
    ),
    "add_density": seawater_operation(
        "density",
        lambda options: density_property(options.eos, options.reference_pressure),
        names_by_quantity={"density": "in_situ_density", "potential_density": "potential_density"},
    ),
    "add_absolute_salinity": seawater_operation("absolute_salinity", ABSOLUTE_SALINITY),
    "add_conservative_temperature": seawater_operation("conservative_temperature", CONSERVATIVE_TEMPERATURE),
    "add_potential_temperature": seawater_operation(
        "potential_temperature",
        lambda options: potential_temperature_property(options.eos, options.reference_pressure or 0),
        OptionSpec("reference_pressure", float, 0, Topic.DENSITY, "The pressure in dbar to which the water is moved."),
    ),
    "to_depth_levels": regrid_operation("depth"),
    "to_pressure_levels": regrid_operation("pressure"),
    "to_density_levels": regrid_operation(
        "density",
        OptionSpec("reference_pressure", float, 0, Topic.LEVELS, "The pressure in dbar to which density levels refer."),
    ),
    "to_levels": regrid_operation("variable"),
    "inspect": ReportOperation(validate_options=conversion_for),
    "check": ReportOperation(validate_options=conversion_for),
}
"""Every operation, by the name of its public function."""

ADD_OPERATIONS = {name: entry for name, entry in OPERATIONS.items() if isinstance(entry, AddOperation)}
REGRID_OPERATIONS = {name: entry for name, entry in OPERATIONS.items() if isinstance(entry, RegridOperation)}
REPORT_OPERATIONS = {name: entry for name, entry in OPERATIONS.items() if isinstance(entry, ReportOperation)}
