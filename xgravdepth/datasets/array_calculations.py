"""Carries out the public functions on arrays.

The arguments become the options of an empty group. So they are read, converted and checked by the same code as the
variables of a dataset, except that nothing has to be searched for.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.checks.validator import Validator
from xgravdepth.datasets.arguments import Quantity, label_arrays, to_data_array
from xgravdepth.detect import roles
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import negated
from xgravdepth.detect.inputs.casts import find_casts
from xgravdepth.detect.inputs.position import given_position
from xgravdepth.detect.inputs.vertical import read_depth, read_pressure
from xgravdepth.detect.inputs.water import read_water
from xgravdepth.detect.inputs.water_kinds import kind_in
from xgravdepth.detect.plans.base import Plan, Seawater
from xgravdepth.detect.plans.conversion import ConversionPlan, geopotentials
from xgravdepth.detect.plans.gravity import GravityPlan
from xgravdepth.detect.plans.seawater import SeawaterPlan
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, look_up, require_number, warn
from xgravdepth.kernel.gravity.laws import OCEAN_LAWS, height_law_for
from xgravdepth.kernel.gravity.models import gravity_model
from xgravdepth.options import Model, Options
from xgravdepth.wrappers.calculation import Calculation
from xgravdepth.wrappers.conversion import conversion_calculation
from xgravdepth.wrappers.dynamic_height import dynamic_height_calculation
from xgravdepth.wrappers.gravity import gravity_calculation
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.seawater import SeawaterProperty, checked_reference, seawater_calculation

_CONVERSION_INPUTS = (
    "atmospheric_pressure",
    "surface_height",
    "dynamic_height",
    "surface_geopotential",
    "pressure",
    "depth",
    "latitude",
)
"""The arguments of a conversion that may be arrays. Among arrays with as many dimensions, this orders the result's."""


def convert(target: str, /, **arguments: Any) -> xr.DataArray:
    """Compute "depth" or "height" from the argument `pressure`, or "pressure" from the argument `depth`."""
    arrays = label_arrays(**{key: arguments[key] for key in _CONVERSION_INPUTS if key in arguments})
    context = _context(arguments | arrays)
    source = _read_depth(context) if target == "pressure" else _read_pressure(context)
    plan = ConversionPlan(
        source=source, latitude=_read_position(context, roles.LATITUDE), geopotentials=geopotentials(context, source)
    )
    return _compute(context, conversion_calculation(plan, target, context.options), target, arrays)


def gravity_above_surface(latitude: Quantity, height: Quantity, model: Model, height_law: str | None) -> xr.DataArray:
    """Compute `xgravdepth.normal_gravity`."""
    arrays = label_arrays(latitude=latitude, height=height)
    surface_gravity = gravity_model(model, "model")
    context = _context(arrays)
    variable = context.resolve("height")
    # A height is read as a depth, for its units and its `positive`, and then turned upward again.
    depth = read_depth(context.with_options(positive=variable.positive or "up"), variable)
    source = replace(
        depth, role="height", values=negated(depth.values), assumptions=(), traits=Trait.MAY_BE_ABOVE_SURFACE
    )
    plan = GravityPlan(source=source, latitude=given_position(context, roles.LATITUDE))
    calculation = gravity_calculation(plan, surface_gravity, None, height_law_for(surface_gravity, height_law))
    return _compute(context, calculation, "gravity", arrays)


def gravity_in_ocean(latitude: Quantity, depth: Quantity, pressure: Quantity, model: Model, law: str) -> xr.DataArray:
    """Compute `xgravdepth.ocean_gravity`."""
    if depth is not None and pressure is not None:
        raise GravDepthError("Give `depth=` or `pressure=`, not both.")
    arrays = label_arrays(pressure=pressure, depth=0 if depth is None else depth, latitude=latitude)
    context = _context(arrays)
    source = _read_depth(context) if pressure is None else _read_pressure(context)
    plan = GravityPlan(source=source, latitude=given_position(context, roles.LATITUDE))
    calculation = gravity_calculation(plan, gravity_model(model, "model"), look_up(OCEAN_LAWS, law, "law"), None)
    return _compute(context, calculation, "gravity", arrays)


def integrate_dynamic_height(
    salinity: Quantity,
    temperature: Quantity,
    pressure: Quantity,
    dim: str | int,
    reference_pressure: float,
    max_start_pressure: float,
    bounds: xr.DataArray | None,
) -> xr.DataArray:
    """Compute `xgravdepth.dynamic_height`."""
    arrays = label_arrays(salinity=salinity, temperature=temperature, pressure=pressure)
    options = arrays | {"dim": _dim_name(dim, arrays)} | _water_options(arrays, "absolute", "conservative")
    context = _context(options)
    source = _read_pressure(context)
    if bounds is not None:
        # `terms` is the option that takes any number of named inputs, so it carries the two edges.
        edges = _split_bounds(bounds, source)
        context = _context(options | {"terms": edges})
        edge_context = context.with_options(units=VariableMetadata("bounds", bounds.variable).units or source.units)
        edge_values = (read_pressure(edge_context, context.resolve("terms", key)).values for key in edges)
        source = replace(source, edges=tuple(edge_values))

    plan, casts = _seawater_plan(context, source), find_casts(context, source)
    reference = checked_reference(reference_pressure)
    max_start = require_number(max_start_pressure, "max_start_pressure", 0)
    result = _compute(context, dynamic_height_calculation(plan, casts, reference, max_start), "dynamic_height", arrays)
    if result.chunks is None and result.size and result.isnull().all():
        warn(
            f"No cast reaches the reference of {reference:g} dbar. Give `reference_pressure=` one that lies within the "
            "casts, or raise `max_start_pressure=`."
        )
    return result


def _dim_name(dim: str | int, arrays: Mapping[str, Quantity]) -> str | int:
    """Return the name that an axis number has in the array with most dimensions, and any other `dim` as it is."""
    dims = getattr(max(arrays.values(), key=np.ndim), "dims", ())
    if isinstance(dim, int) and -len(dims) <= dim < len(dims):
        return dims[dim]
    return dim


def _split_bounds(bounds: xr.DataArray, pressure: DetectedInput) -> dict[str, xr.DataArray]:
    """Return the pressure at each of the two edges of the layers."""
    extra_dims = [dim for dim in bounds.dims if dim not in pressure.dims]
    if len(extra_dims) != 1 or bounds.sizes[extra_dims[0]] != 2:
        raise GravDepthError("`bounds=` has the dimensions of the pressure and one more, of length 2.")
    return {f"edge {side}": bounds.isel({extra_dims[0]: side}, drop=True) for side in (0, 1)}


def seawater_property(
    wanted: SeawaterProperty,
    name: str,
    salinity: Quantity,
    temperature: Quantity,
    pressure: Quantity,
    longitude: Quantity,
    latitude: Quantity,
) -> xr.DataArray:
    """Compute a property of seawater from practical salinity and in-situ temperature, and give it this name."""
    arrays = label_arrays(
        salinity=salinity, temperature=temperature, pressure=pressure, longitude=longitude, latitude=latitude
    )
    context = _context(arrays | _water_options(arrays, "practical", "in-situ"))
    plan = _seawater_plan(context, _read_pressure(context))
    return _compute(context, seawater_calculation(plan, wanted), name, arrays)


def _context(options: Mapping[str, Any]) -> DetectionContext:
    return DetectionContext(Group({}), Options(**options))


def _compute(
    context: DetectionContext, calculation: Calculation, name: str, arrays: Mapping[str, Quantity]
) -> xr.DataArray:
    """Carry out a calculation. It is checked only for impossible results, as the user has said what each array is."""
    reader = InputReader(context.group)
    validator = Validator(Plan(source=calculation.plan.source), reader, may_be_all_outside=True)
    validator.require_possible()
    validator.add_checks_to_graph()
    return to_data_array(calculation.compute(reader).centres, name, calculation.attrs, arrays)


def _water_options(arrays: Mapping[str, Quantity], salinity_kind: str, temperature_kind: str) -> dict[str, str]:
    """Return the kinds of salinity and temperature that the function asks for, unless standard names say otherwise."""
    options = {"salinity_kind": salinity_kind, "temperature_kind": temperature_kind}
    if isinstance(arrays["salinity"], xr.DataArray):
        salinity = VariableMetadata("salinity", arrays["salinity"].variable)
        options["salinity_kind"] = kind_in(roles.SALINITY, salinity.standard_name) or salinity_kind
    if isinstance(arrays["temperature"], xr.DataArray):
        temperature = VariableMetadata("temperature", arrays["temperature"].variable)
        # CF's name for in-situ temperature has no word for its kind.
        if temperature.standard_name == "sea_water_temperature":
            temperature_kind = "in-situ"
        options["temperature_kind"] = kind_in(roles.TEMPERATURE, temperature.standard_name) or temperature_kind
        if not temperature.units:
            options["temperature_units"] = "degC"
    return options


def _seawater_plan(context: DetectionContext, pressure: DetectedInput) -> SeawaterPlan:
    salinity = read_water(context, roles.SALINITY, context.resolve("salinity"))
    temperature = read_water(context, roles.TEMPERATURE, context.resolve("temperature"))
    latitude = _read_position(context, roles.LATITUDE)
    longitude = _read_position(context, roles.LONGITUDE)
    return SeawaterPlan(source=pressure, latitude=latitude, seawater=Seawater(salinity, temperature, longitude))


def _read_pressure(context: DetectionContext) -> DetectedInput:
    return read_pressure(context, context.resolve("pressure"))


def _read_depth(context: DetectionContext) -> DetectedInput:
    return read_depth(context, context.resolve("depth"))


def _read_position(context: DetectionContext, role: Role) -> DetectedInput | None:
    return None if getattr(context.options, role.name) is None else given_position(context, role)
