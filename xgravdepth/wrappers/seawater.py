"""Properties of seawater, such as density, from the salinity, temperature and pressure of each sample."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.metadata import version
from typing import Any, TypedDict

import numpy as np
from numpy.typing import DTypeLike

from xgravdepth.cf.attributes import QUANTITIES
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.plans.base import Seawater
from xgravdepth.detect.plans.seawater import SeawaterPlan
from xgravdepth.errors import look_up, require_number
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.conversion import PRESSURE_RANGE, TEOS10
from xgravdepth.kernel.teos10.properties import absolute_salinity, conservative_temperature
from xgravdepth.kernel.teos10.seawater import EQUATIONS
from xgravdepth.wrappers.calculation import Calculation, CellValues
from xgravdepth.wrappers.elementwise import Operand
from xgravdepth.wrappers.reader import InputReader


@dataclass(frozen=True)
class SeawaterProperty:
    """A quantity that a kernel function computes from the salinity, temperature and pressure of each sample.

    Attributes
    ----------
    quantity
        Its name in the provenance.
    kernel
        Takes arrays of salinity, temperature in °C and sea pressure in dbar, then of longitude and latitude if they
        are known, and the keywords `salinity_kind` and `temperature_kind`.
    citation, method
        The publication behind it, and the method's name in the provenance.
    reference_pressure
        The pressure in dbar that the kernel moves the water to, if it does. It is only recorded.
    uses_position
        Whether the kernel starts from Absolute Salinity, which depends on the position.
    calls_gsw
        Whether the kernel calls gsw for more than the salinity atlas, so that gsw's version is always recorded.
    is_sensitive_to_pressure
        Whether 10 dbar more or less would matter, so that an open question of the atmosphere draws a warning.
    attrs
        Its `standard_name`, `long_name` and `units`. By default, those of `quantity` in `cf.attributes.QUANTITIES`.
    needs_temperature
        If False, no temperature is looked for, and the kernel takes neither one nor `temperature_kind`.
    """

    quantity: str
    kernel: Callable[..., Any]
    citation: str
    method: str = "teos10"
    reference_pressure: float | None = None
    uses_position: bool = True
    calls_gsw: bool = False
    is_sensitive_to_pressure: bool = True
    attrs: Mapping[str, str] | None = None
    needs_temperature: bool = True


ABSOLUTE_SALINITY = SeawaterProperty(
    "absolute_salinity",
    absolute_salinity,
    "IOC, SCOR and IAPSO (2010); McDougall et al. (2012)",
    is_sensitive_to_pressure=False,
    needs_temperature=False,
)
CONSERVATIVE_TEMPERATURE = SeawaterProperty(
    "conservative_temperature", conservative_temperature, "IOC, SCOR and IAPSO (2010)", is_sensitive_to_pressure=False
)
_WITHOUT_POSITION = "Reference Salinity stands in for Absolute Salinity, as the position is not known"


class WaterKinds(TypedDict):
    """The keywords that tell a kernel function which salinity and which temperature it is given."""

    salinity_kind: str
    temperature_kind: str


def checked_reference(pressure: object) -> float:
    """Return the option `reference_pressure` as a number, or raise if the ocean has no such pressure."""
    return require_number(pressure, "reference_pressure", 0, PRESSURE_RANGE[1], "dbar")


def density_property(eos: str, reference_pressure: float | None) -> SeawaterProperty:
    """Return in-situ density by an equation of state, or potential density if there is a reference pressure."""
    equation = look_up(EQUATIONS, eos, "eos")
    reference = None if reference_pressure is None else checked_reference(reference_pressure)
    quantity = "density" if reference is None else "potential_density"
    kernel = partial(equation.density, reference=reference)
    return SeawaterProperty(
        quantity,
        kernel,
        equation.citation,
        equation.name,
        reference,
        equation.uses_position,
        is_sensitive_to_pressure=reference is None,
    )


def sigma_property(eos: str, reference_pressure: float, quantity: str = "sigma_theta") -> SeawaterProperty:
    """Return potential density less 1000 kg m⁻³."""
    density = density_property(eos, checked_reference(reference_pressure))
    return replace(density, quantity=quantity, kernel=partial(_less_1000, density.kernel))


def _less_1000(density: Callable[..., Array], *arrays: Array, **kinds: str) -> Array:
    return density(*arrays, **kinds) - 1000


def potential_temperature_property(eos: str, reference_pressure: float) -> SeawaterProperty:
    """Return the temperature that the water has after an adiabatic move to the reference pressure."""
    equation, reference = look_up(EQUATIONS, eos, "eos"), checked_reference(reference_pressure)
    return SeawaterProperty(
        # CF's potential temperature refers to the surface, so another has no standard name.
        "reference_temperature" if reference else "potential_temperature",
        partial(equation.potential_temperature, reference=reference),
        equation.citation,
        equation.name,
        reference,
        equation.uses_position,
        is_sensitive_to_pressure=False,
    )


def seawater_calculation(plan: SeawaterPlan, wanted: SeawaterProperty) -> Calculation:
    """Return the calculation of a property of the water, at the pressure or depth of each sample."""
    source, water = plan.source, plan.seawater
    settings = {"method": wanted.method}
    if wanted.reference_pressure is not None:
        settings["reference_pressure"] = f"{wanted.reference_pressure} dbar"
    # A formula in practical salinity and in-situ temperature has gsw convert any other kinds.
    is_as_measured = set(water_kinds(water).values()) == {"practical", "in-situ"}
    if wanted.calls_gsw or not (wanted.uses_position or is_as_measured):
        settings |= _gsw_version()
    if not wanted.uses_position:
        water = replace(water, longitude=None)
    dtypes = [part.dtype for part in (water.salinity, water.temperature) if part.dims]
    dtype = np.result_type(*dtypes) if dtypes else np.dtype(source.dtype)

    def compute(reader: InputReader) -> CellValues:
        pressure = _read_pressure(reader, plan)
        return CellValues(reader.applier.evaluate(read_property(reader, wanted, water, plan.latitude, pressure, dtype)))

    recorded, attrs = _as_recorded(plan, wanted), wanted.attrs
    if wanted is ABSOLUTE_SALINITY and _WITHOUT_POSITION in recorded.seawater.salinity.assumptions:
        # Here the stand-in is the result itself, so it is also said where a reader of CF attributes looks.
        attrs = QUANTITIES[wanted.quantity] | {"comment": _WITHOUT_POSITION}
    return Calculation(wanted.quantity, recorded, settings, (wanted.citation,), compute, attrs)


def _read_pressure(reader: InputReader, plan: SeawaterPlan) -> Operand:
    """Record the steps that give the sea pressure of each sample, from its depth if need be."""
    levels = reader.read(plan.source.values)
    if plan.latitude is None:
        return levels
    if plan.source.role == "depth":
        latitude = reader.read(plan.latitude.values)
        return reader.applier.elementwise(partial(TEOS10.pressure, dtype=float), levels, latitude)
    if plan.fallback_depth is None:
        return levels
    unscreened = reader.read(plan.source.values, masked=False)
    depth, latitude = reader.read(plan.fallback_depth.values), reader.read(plan.latitude.values)
    return reader.applier.elementwise(_pressure_or_depth, levels, unscreened, depth, latitude, dtype=float)


def _pressure_or_depth(pressure: Array, unscreened: Array, depth: Array, latitude: Array) -> Array:
    """Return the pressure, or that of the depth where there is none. One that is flagged as bad stays missing."""
    is_absent = np.isnan(unscreened) & ~np.isnan(depth)
    if not is_absent.any():
        return np.asarray(pressure, float)
    return np.where(is_absent, TEOS10.pressure(depth, latitude, dtype=float), pressure)


def _as_recorded(plan: SeawaterPlan, wanted: SeawaterProperty) -> SeawaterPlan:
    """Return the plan as the provenance tells it: with its assumptions, and without a position that is not used."""
    source = plan.source
    if wanted.uses_position:
        water = with_salinity_provenance(plan.seawater, plan.latitude)
    else:
        water = replace(plan.seawater, longitude=None)
    if source.role == "depth":
        source = source.with_assumptions(f"pressure is from `{source.name}`, by TEOS-10")
    if depth := plan.fallback_depth:
        source = source.with_assumptions(f"where `{source.name}` is missing, pressure is from `{depth.name}`")
    uses_latitude = source.role != "pressure" or water.longitude is not None or depth is not None
    return replace(plan, source=source, seawater=water, latitude=plan.latitude if uses_latitude else None)


def read_property(
    reader: InputReader,
    wanted: SeawaterProperty,
    water: Seawater,
    latitude: DetectedInput | None,
    pressure: Operand,
    dtype: DTypeLike = float,
) -> Operand:
    """Record the step that computes a property of the water at the given sea pressure."""
    salinity = reader.read(water.salinity.values)
    if not wanted.needs_temperature:
        kernel = partial(wanted.kernel, salinity_kind=water.salinity.kind)
        position = read_position(reader, water, latitude)
        return reader.applier.elementwise(kernel, salinity, pressure, *position, dtype=dtype)
    temperature = reader.read(water.temperature.values)
    kernel = partial(wanted.kernel, **water_kinds(water))
    position = read_position(reader, water, latitude)
    return reader.applier.elementwise(kernel, salinity, temperature, pressure, *position, dtype=dtype)


def water_kinds(water: Seawater) -> WaterKinds:
    """Return which kinds of salinity and temperature were detected."""
    return WaterKinds(salinity_kind=water.salinity.kind, temperature_kind=water.temperature.kind)


def read_position(reader: InputReader, water: Seawater, latitude: DetectedInput | None) -> list[Operand]:
    """Return the longitude and the latitude, or nothing unless both are known."""
    if water.longitude is None or latitude is None:
        return []
    return [reader.read(water.longitude.values), reader.read(latitude.values)]


def with_salinity_provenance(water: Seawater, latitude: DetectedInput | None) -> Seawater:
    """Record where Absolute Salinity comes from, and drop a longitude that it does not need."""
    if water_kinds(water)["salinity_kind"] == "absolute":
        return replace(water, longitude=None)
    if water.longitude and latitude:
        how = "Absolute Salinity is from gsw's atlas, and Reference Salinity stands in where that has no value"
        return replace(water, salinity=water.salinity.with_assumptions(how, **_gsw_version()))
    return replace(water, salinity=water.salinity.with_assumptions(_WITHOUT_POSITION), longitude=None)


@cache
def _gsw_version() -> dict[str, str]:
    return {"gsw_version": version("gsw")}
