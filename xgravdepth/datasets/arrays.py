"""The public functions on arrays.

They take DataArrays, whose units they read, and plain numbers or arrays in dbar, metres, degrees and °C.
They return described DataArrays, and compute nothing on Dask arrays.
"""

from dataclasses import dataclass, replace
from typing import Annotated, TypeAlias

import numpy as np
import xarray as xr

from xgravdepth.cf.groups import Group
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.checks.validator import Validator
from xgravdepth.datasets.arguments import Quantity, as_array, labelled
from xgravdepth.detect import roles
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import negated
from xgravdepth.detect.inputs.casts import find_casts
from xgravdepth.detect.inputs.position import given_position
from xgravdepth.detect.inputs.vertical import read_depth, read_pressure
from xgravdepth.detect.inputs.water import KINDS, kind_in, read_water
from xgravdepth.detect.plans.base import Plan, Seawater
from xgravdepth.detect.plans.conversion import ConversionPlan, geopotentials
from xgravdepth.detect.plans.gravity import GravityPlan
from xgravdepth.detect.plans.seawater import SeawaterPlan
from xgravdepth.detect.roles import Role
from xgravdepth.errors import GravDepthError, look_up, number, warn
from xgravdepth.kernel.columns.dynamic import MAX_START_PRESSURE
from xgravdepth.kernel.gravity.laws import OCEAN_LAWS, height_law_for
from xgravdepth.kernel.gravity.models import gravity_model
from xgravdepth.options import DepthReading, Formula, Model, Options, PressureReading
from xgravdepth.signatures import takes
from xgravdepth.wrappers.calculation import Calculation
from xgravdepth.wrappers.conversion import conversion_calculation
from xgravdepth.wrappers.dynamic_height import dynamic_height_calculation
from xgravdepth.wrappers.gravity import gravity_calculation
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.seawater import (
    SeawaterProperty,
    checked_reference,
    density_property,
    potential_temperature_property,
    seawater_calculation,
    sigma_property,
)

Latitude: TypeAlias = Annotated[Quantity, "Degrees north. None only with a constant gravity."]


@dataclass(frozen=True)
class FromPressure(Formula, PressureReading):
    pressure: Annotated[Quantity, "Sea pressure."]
    latitude: Latitude


@dataclass(frozen=True)
class FromDepth(Formula, DepthReading):
    depth: Annotated[Quantity, "Depth, or a height if it says that it is positive up."]
    latitude: Latitude


@takes(FromPressure)
def depth_from_pressure(arguments: FromPressure) -> xr.DataArray:
    """Depth in metres, positive down. Pressures outside −20 to 12000 dbar give NaN.

    >>> round(float(depth_from_pressure(10000, 30, method="unesco1983")), 3)
    9712.653
    """
    return _convert("depth", arguments)


@takes(FromPressure)
def height_from_pressure(arguments: FromPressure) -> xr.DataArray:
    """Height in metres, negative in the ocean.

    >>> height_from_pressure(xr.DataArray([100.0], attrs={"units": "bar"}), 4).values.round(4)
    array([-992.0919])
    """
    return _convert("height", arguments)


@takes(FromDepth)
def pressure_from_depth(arguments: FromDepth) -> xr.DataArray:
    """Sea pressure in dbar: the inverse of `depth_from_pressure`.

    >>> round(float(pressure_from_depth(7321.45, 30, method="saunders1981")), 4)
    7500.0065
    """
    return _convert("pressure", arguments)


def _convert(target: str, arguments: FromPressure | FromDepth) -> xr.DataArray:
    arrays = labelled(**vars(arguments))
    options = replace(arguments, **arrays)
    context = DetectionContext(Group({}), options)
    source = _pressure(context) if isinstance(options, FromPressure) else _depth(context)
    plan = ConversionPlan(
        source=source, latitude=_position(context, roles.LATITUDE), geopotentials=geopotentials(context, source)
    )
    return _result(context, conversion_calculation(plan, target, context.options), target, arrays)


def normal_gravity(
    latitude: Quantity, height: Quantity = 0, *, model: Model = "wgs84", height_law: str | None = None
) -> xr.DataArray:
    """Gravity in m s⁻² on or above the reference surface.

    `model` is a name or an `Ellipsoid`, and `height_law` is the model's own unless given.

    >>> round(float(normal_gravity(48.1, 520)), 6)
    9.807395
    """
    arrays, chosen = labelled(latitude=latitude, height=height), gravity_model(model, "model")
    context = _search(arrays)
    header = context.resolve("height")
    depth = read_depth(context.with_options(positive=header.positive or "up"), header)
    level = replace(
        depth, role="height", values=negated(depth.values), assumptions=(), traits=Trait.MAY_BE_ABOVE_SURFACE
    )
    plan = GravityPlan(source=level, latitude=given_position(context, roles.LATITUDE))
    return _result(
        context, gravity_calculation(plan, chosen, None, height_law_for(chosen, height_law)), "gravity", arrays
    )


def ocean_gravity(
    latitude: Quantity,
    *,
    depth: Quantity = None,
    pressure: Quantity = None,
    model: Model = "teos10",
    law: str = "linear",
) -> xr.DataArray:
    """Gravity in m s⁻² at a depth or at a sea pressure, or at the surface if neither is given.

    `law` is "linear", "two-body" or "pressure".

    >>> ocean_gravity(45, depth=[0, 5000]).values.round(4)
    array([9.8062, 9.8173])
    """
    if depth is not None and pressure is not None:
        raise GravDepthError("Give `depth=` or `pressure=`, not both.")
    arrays = labelled(pressure=pressure, depth=0 if depth is None else depth, latitude=latitude)
    context = _search(arrays)
    level = _depth(context) if pressure is None else _pressure(context)
    plan = GravityPlan(source=level, latitude=given_position(context, roles.LATITUDE))
    calculation = gravity_calculation(plan, gravity_model(model, "model"), look_up(OCEAN_LAWS, law, "law"), None)
    return _result(context, calculation, "gravity", arrays)


def dynamic_height(
    absolute_salinity: Quantity,
    conservative_temperature: Quantity,
    pressure: Quantity,
    *,
    dim: str | int,
    reference_pressure: float = 0,
    max_start_pressure: float = MAX_START_PRESSURE,
    bounds: xr.DataArray | None = None,
) -> xr.DataArray:
    """The dynamic height anomaly in m² s⁻², down the casts along `dim`, a name or an axis number.

    Samples may come in any order, with gaps. The water above the first is taken as mixed, unless the cast
    starts below `max_start_pressure`: then `reference_pressure` must lie within it. One that ends above the reference
    gives NaN. With `bounds`, the pressures at both edges of each layer, the water is uniform in each.

    >>> standard = dynamic_height(35.16504, 0, [0, 1000], dim=0)
    >>> bool(abs(standard).max() < 1e-9)
    True
    """
    arrays = labelled(salinity=absolute_salinity, temperature=conservative_temperature, pressure=pressure)
    dims = getattr(max(arrays.values(), key=np.ndim), "dims", ())
    along = dims[dim] if isinstance(dim, int) and -len(dims) <= dim < len(dims) else dim
    context = _search(arrays, dim=along, **_kinds(arrays, "absolute", "conservative"))
    source = _pressure(context)
    if bounds is not None:
        extra = [d for d in bounds.dims if d not in source.dims]
        if len(extra) != 1 or bounds.sizes[extra[0]] != 2:
            raise GravDepthError("`bounds=` has the dimensions of the pressure and one more, of length 2.")
        sides = {f"edge {side}": bounds.isel({extra[0]: side}, drop=True) for side in (0, 1)}
        context = _search(arrays, dim=along, terms=sides, **_kinds(arrays, "absolute", "conservative"))
        in_units = context.with_options(units=VariableMetadata("bounds", bounds.variable).units or source.units)
        source = replace(
            source, edges=tuple(read_pressure(in_units, context.resolve("terms", key)).values for key in sides)
        )
    plan, casts = _water(context, source), find_casts(context, source)
    reference, limit = checked_reference(reference_pressure), number(max_start_pressure, "max_start_pressure", 0)
    result = _result(context, dynamic_height_calculation(plan, casts, reference, limit), "dynamic_height", arrays)
    if result.chunks is None and result.size and result.isnull().all():
        warn(
            f"No cast reaches the reference of {reference:g} dbar. Give `reference_pressure=` one that lies within the "
            "casts, or raise `max_start_pressure=`."
        )
    return result


def density(
    salinity: Quantity,
    temperature: Quantity,
    pressure: Quantity,
    *,
    eos: str = "teos10",
    longitude: Quantity = None,
    latitude: Quantity = None,
) -> xr.DataArray:
    """In-situ density in kg m⁻³, from practical salinity and in-situ temperature.

    `eos` is "teos10" or "approximate". Without a position, Reference Salinity stands in for Absolute Salinity.

    >>> density(35, 0, [0, 1000, 4000], eos="approximate").values.round(1)
    array([1028.1, 1032.8, 1046.4])
    """
    return _of_seawater(density_property(eos, None), "density", (salinity, temperature, pressure, longitude, latitude))


def potential_temperature(
    salinity: Quantity,
    temperature: Quantity,
    pressure: Quantity,
    *,
    reference_pressure: float = 0,
    eos: str = "teos10",
    longitude: Quantity = None,
    latitude: Quantity = None,
) -> xr.DataArray:
    """The temperature in °C after an adiabatic move to `reference_pressure`. The rest is as for `density`.

    >>> round(float(potential_temperature(35, 2, 4000)), 1)
    1.7
    """
    water = salinity, temperature, pressure, longitude, latitude
    return _of_seawater(potential_temperature_property(eos, reference_pressure), "potential_temperature", water)


def sigma(
    salinity: Quantity,
    temperature: Quantity,
    pressure: Quantity,
    *,
    reference_pressure: float = 0,
    eos: str = "teos10",
    longitude: Quantity = None,
    latitude: Quantity = None,
) -> xr.DataArray:
    """Density less 1000 kg m⁻³, after an adiabatic move to `reference_pressure`. The rest is as for `density`.

    The default is σ_θ, `reference_pressure=1000` gives σ₁, and a `pressure` of 0 gives σ_t.

    >>> round(float(sigma(35, 0, 0)), 1)
    28.1
    """
    unmoved = isinstance(pressure, int | float) and pressure == reference_pressure == 0
    water = salinity, temperature, pressure, longitude, latitude
    return _of_seawater(
        sigma_property(eos, reference_pressure, "sigma_t" if unmoved else "sigma_theta"), "sigma", water
    )


def _of_seawater(wanted: SeawaterProperty, name: str, water: tuple[Quantity, ...]) -> xr.DataArray:
    keys = "salinity", "temperature", "pressure", "longitude", "latitude"
    arrays = labelled(**dict(zip(keys, water, strict=True)))
    context = _search(arrays, **_kinds(arrays, "practical", "in-situ"))
    return _result(context, seawater_calculation(_water(context, _pressure(context)), wanted), name, arrays)


def _search(arrays: dict[str, Quantity], **options: Quantity) -> DetectionContext:
    return DetectionContext(Group({}), Options(**arrays, **options))


def _result(
    context: DetectionContext, calculation: Calculation, name: str, arrays: dict[str, Quantity]
) -> xr.DataArray:
    """Of the checks, only those that can fail apply: these functions are told what each array is."""
    reader = InputReader(context.group)
    validator = Validator(Plan(source=calculation.plan.source), reader, may_be_all_outside=True)
    validator.require_possible()
    validator.add_checks_to_graph()
    return as_array(calculation.compute(reader).centres, name, calculation.attrs, arrays)


def _kinds(arrays: dict[str, Quantity], *asked: str) -> dict[str, str]:
    """Those that the function asks for, unless a standard name says otherwise."""
    options = {}
    for role, kind in zip((roles.SALINITY, roles.TEMPERATURE), asked, strict=True):
        array = arrays[role.name]
        header = VariableMetadata(role.name, array.variable) if isinstance(array, xr.DataArray) else None
        usual = list(KINDS[role.name])[-1] if header and header.standard_name == "sea_water_temperature" else kind
        options[f"{role.name}_kind"] = (kind_in(role, header.standard_name) if header else "") or usual
        if header and role is roles.TEMPERATURE and not header.units:
            options["temperature_units"] = "degC"
    return options


def _water(context: DetectionContext, source: DetectedInput) -> SeawaterPlan:
    salinity, temperature = (
        read_water(context, role, context.resolve(role.name)) for role in (roles.SALINITY, roles.TEMPERATURE)
    )
    latitude, longitude = (_position(context, role) for role in (roles.LATITUDE, roles.LONGITUDE))
    return SeawaterPlan(source=source, latitude=latitude, seawater=Seawater(salinity, temperature, longitude))


def _pressure(context: DetectionContext) -> DetectedInput:
    return read_pressure(context, context.resolve("pressure"))


def _depth(context: DetectionContext) -> DetectedInput:
    return read_depth(context, context.resolve("depth"))


def _position(context: DetectionContext, role: Role) -> DetectedInput | None:
    return None if getattr(context.options, role.name) is None else given_position(context, role)
