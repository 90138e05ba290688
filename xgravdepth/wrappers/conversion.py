"""Converts between pressure and depth."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xgravdepth.detect.detected import Findings
from xgravdepth.detect.plans.requests import is_given
from xgravdepth.errors import GravDepthError, look_up, number
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.columns.stratified import through_water
from xgravdepth.kernel.conversion import Conversion
from xgravdepth.kernel.gravity.models import gravity_model
from xgravdepth.kernel.methods import GRAVITY_GRADIENT, METHODS
from xgravdepth.options import Formula, Stratification, part_of
from xgravdepth.wrappers.derivations import mask_where
from xgravdepth.wrappers.inputs import Inputs
from xgravdepth.wrappers.recipe import Recipe, Values
from xgravdepth.wrappers.seawater import column_settings, kinds_of, position_of, resting_on_the_atlas, water_of


def conversion_for(options: Formula) -> Conversion:
    """The kernel's conversion, once the options are known to fit together."""
    method = look_up(METHODS, options.method, "method")
    extras = {key: getattr(options, key) is not None for key in ("gravity_model", "gravity_gradient", "surface_height")}
    extras |= {key: is_given(getattr(options, key)) for key in ("dynamic_height", "surface_geopotential")}
    if method.own_gravity and any(extras.values()):
        raise GravDepthError(
            f"The method {method.name} is a fit with its own gravity and its own water, and takes no "
            f'`{next(filter(extras.get, extras))}=`. Leave that out, or use `method="teos10"`.'
        )
    if extras["surface_height"] and extras["surface_geopotential"]:
        raise GravDepthError("Give `surface_height=` or `surface_geopotential=`, not both.")
    if method.needs_density != (options.density is not None):
        raise GravDepthError(
            '`method="constant-density"` and `density=`, in kg m-3, go together. Give both or neither.'
        )
    density = number(options.density, "density", 900, 1500, "kg m-3") if method.needs_density else np.nan
    gravity = gravity_model("teos10" if options.gravity_model is None else options.gravity_model)
    gradient = options.gravity_gradient
    if gradient is None:
        gradient = GRAVITY_GRADIENT if gravity.needs_latitude else 0.0
    return Conversion(method, gravity, number(gradient, "gravity_gradient", 0, 1e-6, "per metre"), density)


def conversion_recipe(found: Findings, target: str, options: Formula) -> Recipe:
    """`target` is "depth" or "height" from a pressure, or "pressure" from a depth."""
    conversion = conversion_for(options)
    method, gravity = conversion.method, conversion.gravity
    if found.latitude is None and gravity.needs_latitude:
        raise GravDepthError("Gravity depends on latitude, and none is ever assumed. Give `latitude=`.")
    if method.needs_water and found.casts is None and not is_given(options.dynamic_height):
        raise GravDepthError(
            "The stratified method needs the water column. Use add_depth or add_pressure on a dataset with "
            "temperature and salinity, or give `dynamic_height=`."
        )
    settings = conversion_settings(conversion)
    max_start = number(part_of(options, Stratification).max_start_pressure, "max_start_pressure", 0)
    if found.casts:
        found, settings = resting_on_the_atlas(found), settings | column_settings(found, max_start)
    from_geoid = any(term.role != "dynamic_height" for term in found.geopotentials)
    quantity = {"depth": "depth_below_geoid", "height": "altitude"}.get(target, target) if from_geoid else target
    references = (method.citation,) if method.own_gravity else (method.citation, gravity.citation)
    return Recipe(quantity, found, settings, references, partial(_convert, found, conversion, target, max_start))


def conversion_settings(conversion: Conversion) -> dict[str, str]:
    settings = {"method": conversion.method.name}
    if not conversion.method.own_gravity:
        settings |= {"gravity_model": conversion.gravity.name, "gravity_gradient": f"{conversion.gravity_gradient} m-1"}
    return settings | ({"density": f"{conversion.density} kg m-3"} if conversion.method.needs_density else {})


def own_depth_recipe(found: Findings, target: str) -> Recipe:
    """Depth or height from what is a depth already: a formula, layers, or a profiler's own depth."""
    source = found.level
    method = (
        "formula_terms" if "formula" in source.settings else "thickness" if "thickness" in source.settings else "depth"
    )

    def build(inputs: Inputs) -> Values:
        signed = partial(np.multiply, -1 if target == "height" else 1)
        centres, *edges = (
            inputs.engine.apply(signed, inputs.read(v), result=source.dtype) for v in (source.values, *source.edges)
        )
        return _with_bins(found, inputs, Values(centres, tuple(edges)), target)

    return Recipe(
        target, found, {"method": method}, ("CF conventions, appendix D",) * (method == "formula_terms"), build
    )


def _convert(found: Findings, conversion: Conversion, target: str, max_start: float, inputs: Inputs) -> Values:
    engine, source = inputs.engine, found.level
    known = zero = xr.Variable((), np.zeros(()))
    degrees = inputs.read(found.latitude.values) if found.latitude and conversion.gravity.needs_latitude else zero
    for term in found.geopotentials:
        value = inputs.read(term.values)
        known = engine.apply(
            _add,
            known,
            engine.apply(conversion.geopotential, value, degrees) if term.role == "surface_height" else value,
        )
    if not found.casts and any(term.role == "dynamic_height" and term.dims for term in found.geopotentials):
        source = replace(source, edges=())  # The anomaly at a cell's centre does not hold at its edges.
    levels = [inputs.read(values, screened=False) for values in (source.values, *source.edges)]

    if found.casts is None:
        function = conversion.pressure if target == "pressure" else partial(conversion.depth, up=target == "height")
        call = partial(function, dtype=source.dtype)
        results = [engine.apply(call, level, degrees, known, result=source.dtype) for level in levels]
    else:
        S, T = (inputs.read(part.values) for part in water_of(found))
        if (trusted := inputs.read(source.values)) is not levels[0]:
            T = engine.apply(_where_known, T, trusted, result=T.dtype)
        position = position_of(found, inputs)
        convert = partial(through_water, conversion=conversion, target=target, max_start=max_start, **kinds_of(found))
        in_casts = partial(_through_water, len(position), source.dtype, convert)
        arrays = [levels[0], S, T, degrees, known, *position, *levels[1:]]
        results = engine.apply_many(
            in_casts, arrays, [source.dtype] * len(levels), along=found.casts.dim, division=inputs.division(found.casts)
        )
    return _with_bins(found, inputs, Values(results[0], tuple(results[1:])), target)


def _through_water(
    placed: int,
    dtype: DTypeLike,
    convert: partial[tuple[Array, ...]],
    *arrays: Array,
    cast: Array | None = None,
    count: int = 0,
) -> tuple[Array, ...]:
    return convert(*arrays[:5], position=arrays[5 : 5 + placed], edges=arrays[5 + placed :], dtype=dtype, cast=cast)


def _where_known(values: Array, other: Array) -> Array:
    return mask_where(values, np.isnan(other))


def _add(first: Array, second: Array) -> Array:
    # No geopotential of the ocean comes near this, so a larger one is a fill value.
    return first + np.where(abs(second) < 5e3, second, np.nan).astype(float)


def _with_bins(found: Findings, inputs: Inputs, sensor: Values, target: str) -> Values:
    if found.bins is None:
        return sensor
    call = partial(at_bins, sign=-1 if target == "height" else 1)
    return Values(
        inputs.engine.apply(call, sensor.centres, inputs.read(found.bins.values), result=sensor.centres.dtype)
    )


def at_bins(sensor: Array, below: Array, sign: int = 1) -> Array:
    """Missing above the surface."""
    depth = sign * sensor.astype(float) + below
    return np.where((depth >= 0) & (abs(sensor) < 12000), sign * depth, np.nan)
