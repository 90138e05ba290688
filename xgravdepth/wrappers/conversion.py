"""Converts between sea pressure and depth or height."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xgravdepth.detect.plans.conversion import ConversionPlan
from xgravdepth.errors import GravDepthError, look_up, require_number
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.stratified import convert_stratified
from xgravdepth.kernel.conversion import PRESSURE_RANGE, Conversion
from xgravdepth.kernel.gravity.models import gravity_model
from xgravdepth.kernel.methods import GRAVITY_GRADIENT, METHODS, Method
from xgravdepth.options import Options, is_nonzero
from xgravdepth.wrappers.calculation import Calculation, CellValues
from xgravdepth.wrappers.derivations import mask_where
from xgravdepth.wrappers.dynamic_height import integration_settings
from xgravdepth.wrappers.elementwise import Operand
from xgravdepth.wrappers.reader import InputReader
from xgravdepth.wrappers.seawater import read_position, water_kinds, with_salinity_provenance

# In m² s⁻². No geopotential of the ocean comes near this, so a larger one is a fill value.
_LARGEST_GEOPOTENTIAL = 5e3
# What a result is called when it is measured from the geoid, and not from the sea surface.
_FROM_GEOID = {"depth": "depth_below_geoid", "height": "altitude", "pressure": "pressure"}


def conversion_for(options: Options) -> Conversion:
    """Return the kernel's conversion for the method, gravity and density among the options.

    Raises
    ------
    GravDepthError
        If an option has a value that it cannot take, or the options do not fit together.
    """
    method = look_up(METHODS, options.method, "method")
    _require_options_fit(method, options)
    density = require_number(options.density, "density", 900, 1500, "kg m-3") if method.needs_density else np.nan
    gravity = gravity_model("teos10" if options.gravity_model is None else options.gravity_model)
    gradient = options.gravity_gradient
    if gradient is None:
        gradient = GRAVITY_GRADIENT if gravity.needs_latitude else 0.0
    return Conversion(method, gravity, require_number(gradient, "gravity_gradient", 0, 1e-6, "per metre"), density)


def _require_options_fit(method: Method, options: Options) -> None:
    is_given = {
        "gravity_model": options.gravity_model is not None,
        "gravity_gradient": options.gravity_gradient is not None,
        "surface_height": options.surface_height is not None,
        "dynamic_height": is_nonzero(options.dynamic_height),
        "surface_geopotential": is_nonzero(options.surface_geopotential),
    }
    given = [name for name in is_given if is_given[name]]
    if method.own_gravity and given:
        raise GravDepthError(
            f"The method {method.name} is a fit with its own gravity and its own water, and takes no "
            f'`{given[0]}=`. Leave that out, or use `method="teos10"`.'
        )
    if is_given["surface_height"] and is_given["surface_geopotential"]:
        raise GravDepthError("Give `surface_height=` or `surface_geopotential=`, not both.")
    if method.needs_density != (options.density is not None):
        raise GravDepthError(
            '`method="constant-density"` and `density=`, in kg m-3, go together. Give both or neither.'
        )


def conversion_settings(conversion: Conversion) -> dict[str, str]:
    """Return the provenance of a conversion: its method, and the gravity and density that the method takes."""
    settings = {"method": conversion.method.name}
    if not conversion.method.own_gravity:
        settings["gravity_model"] = conversion.gravity.name
        settings["gravity_gradient"] = f"{conversion.gravity_gradient} m-1"
    if conversion.method.needs_density:
        settings["density"] = f"{conversion.density} kg m-3"
    return settings


def conversion_calculation(plan: ConversionPlan, target: str, options: Options) -> Calculation:
    """Return the calculation of a "depth" or "height" from a pressure, or of a "pressure" from a depth.

    Raises
    ------
    GravDepthError
        If the plan lacks the latitude or the water that the method needs.
    """
    conversion = conversion_for(options)
    method, gravity = conversion.method, conversion.gravity
    if plan.latitude is None and gravity.needs_latitude:
        raise GravDepthError("Gravity depends on latitude, and none is ever assumed. Give `latitude=`.")
    if method.needs_water and plan.casts is None and not is_nonzero(options.dynamic_height):
        raise GravDepthError(
            "The stratified method needs the water column. Use add_depth or add_pressure on a dataset with "
            "temperature and salinity, or give `dynamic_height=`."
        )
    settings = conversion_settings(conversion)
    if plan.casts and plan.seawater:
        max_start = require_number(options.max_start_pressure, "max_start_pressure", 0)
        plan = replace(plan, seawater=with_salinity_provenance(plan.seawater, plan.latitude))
        settings |= integration_settings(plan.source, plan.casts, max_start) if plan.casts else {}
        compute = partial(_convert_stratified, plan, conversion, target, max_start)
    else:
        compute = partial(_convert, plan, conversion, target)
    quantity = _FROM_GEOID[target] if plan.is_from_geoid else target
    references = (method.citation,) if method.own_gravity else (method.citation, gravity.citation)
    return Calculation(quantity, plan, settings, references, compute)


def existing_depth_calculation(plan: ConversionPlan, target: str) -> Calculation:
    """Return the calculation of a "depth" or "height" from a source that needs no conversion.

    That is a parametric coordinate, a sum of layer thicknesses, or the depth of a profiler that has bins.
    """
    source = plan.source
    method = "depth"
    references: tuple[str, ...] = ()
    if source.is_parametric:
        method, references = "formula_terms", ("CF conventions, appendix D",)
    elif source.is_layer_sum:
        method = "thickness"
    with_sign = partial(np.multiply, -1 if target == "height" else 1)

    def compute(reader: InputReader) -> CellValues:
        levels = [reader.read(expression) for expression in (source.values, *source.edges)]
        signed = [reader.applier.elementwise(with_sign, level, dtype=source.dtype) for level in levels]
        return _evaluate(plan, reader, signed, target)

    return Calculation(target, plan, {"method": method}, references, compute)


def _convert(plan: ConversionPlan, conversion: Conversion, target: str, reader: InputReader) -> CellValues:
    """Convert each level by itself. Flags and land play no part."""
    source = plan.source
    latitude, geopotential = _read_gravity_inputs(plan, conversion, reader)
    if target == "pressure":
        formula = partial(conversion.pressure, dtype=source.dtype)
    else:
        formula = partial(conversion.depth, up=target == "height", dtype=source.dtype)
    # A dynamic height that is given for the centre of a cell does not hold at its edges.
    has_anomaly = any(term.role == "dynamic_height" and term.dims for term in plan.geopotentials)
    edges = () if has_anomaly else source.edges
    levels = [reader.read(expression, masked=False) for expression in (source.values, *edges)]
    results = [
        reader.applier.elementwise(formula, level, latitude, geopotential, dtype=source.dtype) for level in levels
    ]
    return _evaluate(plan, reader, results, target)


def _convert_stratified(
    plan: ConversionPlan, conversion: Conversion, target: str, max_start: float, reader: InputReader
) -> CellValues:
    """Convert cast by cast, through the dataset's own water."""
    source, water, casts = plan.source, plan.seawater, plan.casts
    assert water is not None and casts is not None
    latitude, geopotential = _read_gravity_inputs(plan, conversion, reader)
    level, *edges = (reader.read(expression, masked=False) for expression in (source.values, *source.edges))
    salinity, temperature = reader.read(water.salinity.values), reader.read(water.temperature.values)
    good_level = reader.read(source.values)
    if good_level is not level:
        # A level that is flagged as bad is still converted, but its water stays out of the integral.
        temperature = reader.applier.elementwise(_mask_where_missing, temperature, good_level, dtype=temperature.dtype)
    position = read_position(reader, water, plan.latitude)
    kernel = partial(
        convert_stratified,
        conversion=conversion,
        target=target,
        max_start=max_start,
        dtype=source.dtype,
        **water_kinds(water),
    )
    results = reader.applier.apply_many(
        partial(_call_stratified_kernel, kernel, bool(position)),
        [level, salinity, temperature, latitude, geopotential, *position, *edges],
        [source.dtype] * (1 + len(edges)),
        core_dim=casts.dim,
        casts=reader.cast_index(casts),
    )
    return _evaluate(plan, reader, results, target)


def _call_stratified_kernel(
    kernel: Callable[..., tuple[Array, ...]],
    has_position: bool,
    *arrays: Array,
    cast: Array | None = None,
    count: int = 0,
) -> tuple[Array, ...]:
    """Sort the flat list of arrays that `apply_ufunc` passes into the kernel's arguments."""
    level, salinity, temperature, latitude, geopotential, *others = arrays
    position, edges = (others[:2], others[2:]) if has_position else ([], others)
    return kernel(level, salinity, temperature, latitude, geopotential, position=position, edges=edges, cast=cast)


def _mask_where_missing(values: Array, other: Array) -> Array:
    return mask_where(values, np.isnan(other))


def _read_gravity_inputs(plan: ConversionPlan, conversion: Conversion, reader: InputReader) -> tuple[Operand, Operand]:
    """Return the latitude, or 0 where gravity is constant, and the sum of the geopotentials that were given."""
    latitude: Operand = xr.Variable((), 0.0)
    total: Operand = xr.Variable((), 0.0)
    if plan.latitude and conversion.gravity.needs_latitude:
        latitude = reader.read(plan.latitude.values)
    for term in plan.geopotentials:
        values = reader.read(term.values)
        if term.role == "surface_height":
            values = reader.applier.elementwise(conversion.geopotential, values, latitude)
        total = reader.applier.elementwise(_add_geopotential, total, values)
    return latitude, total


def _add_geopotential(total: Array, term: Array) -> Array:
    return total + np.where(abs(term) < _LARGEST_GEOPOTENTIAL, term, np.nan).astype(float)


def _evaluate(plan: ConversionPlan, reader: InputReader, results: Sequence[Operand], target: str) -> CellValues:
    """Evaluate a result at the centres and the edges, or for a profiler at its bins."""
    applier = reader.applier
    centres, *edges = results
    if plan.bins is None:
        return CellValues(applier.evaluate(centres), tuple(map(applier.evaluate, edges)))
    at_bins = partial(depth_of_bins, sign=-1 if target == "height" else 1)
    return CellValues(applier.apply(at_bins, centres, reader.read(plan.bins.values), dtype=centres.dtype))


def depth_of_bins(sensor: Array, distance_below: Array, sign: int = 1) -> Array:
    """Return the depth of a profiler's bins, and NaN above the surface. With `sign=-1`, levels are heights."""
    depth = sign * sensor.astype(float) + distance_below
    return np.where((depth >= 0) & (abs(sensor) < PRESSURE_RANGE[1]), sign * depth, np.nan)
