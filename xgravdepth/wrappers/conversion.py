"""Converts between pressure and depth."""

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xgravdepth.cf import units
from xgravdepth.cf.alignment import aligned_given
from xgravdepth.cf.inputs import Input, number
from xgravdepth.cf.scope import Scope
from xgravdepth.errors import GravDepthError, look_up
from xgravdepth.kernel.conversion import Conversion
from xgravdepth.kernel.gravity_models import gravity_model
from xgravdepth.kernel.methods import GRAVITY_GRADIENT, METHODS
from xgravdepth.options import Formula
from xgravdepth.wrappers.recipe import Recipe, Values, present
from xgravdepth.wrappers.stratified import WaterColumn

# Each round shrinks the error by the water's relative anomaly of volume, which is 3 % at most.
_ROUNDS = 3


def is_given(value: Any) -> bool:
    """Whether a geopotential is anything but the conventional zero."""
    return value is not None and not (isinstance(value, Real) and value == 0)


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


def conversion_recipe(
    scope: Scope, target: str, source: Input, latitude: Input | None, options: Formula, water: WaterColumn | None = None
) -> Recipe:
    """`target` is "depth" or "height" from a pressure, or "pressure" from a depth."""
    conversion = conversion_for(options)
    method, gravity = conversion.method, conversion.gravity
    if latitude is None and gravity.needs_latitude:
        raise GravDepthError("Gravity depends on latitude, and none is ever assumed. Give `latitude=`.")
    if method.needs_water and water is None and not is_given(options.dynamic_height):
        raise GravDepthError(
            "The stratified method needs the water column. Use add_depth or add_pressure on a dataset with "
            "temperature and salinity, or give `dynamic_height=`."
        )
    terms = [
        aligned_given(scope, getattr(options, key), key, measure, source)
        for key, measure in [("dynamic_height", units.GEOPOTENTIAL), ("surface_geopotential", units.GEOPOTENTIAL)]
        if is_given(getattr(options, key))
    ]
    if options.surface_height is not None:
        terms.append(aligned_given(scope, options.surface_height, "surface_height", units.LENGTH, source))

    settings: dict[str, Any] = {"method": method.name}
    if not method.own_gravity:
        settings |= {"gravity_model": gravity.name, "gravity_gradient": f"{conversion.gravity_gradient} m-1"}
    if method.needs_density:
        settings["density"] = f"{conversion.density} kg m-3"
    from_geoid = any(term.role != "dynamic_height" for term in terms)
    quantity = {"depth": "depth_below_geoid", "height": "altitude"}.get(target, target) if from_geoid else target
    references = (method.citation,) if method.own_gravity else (method.citation, gravity.citation)
    return Recipe(
        quantity,
        present(source, latitude, *terms, *(water.inputs if water else ())),
        settings | (water.settings(source) if water else {}),
        references,
        partial(_convert, scope, conversion, target, source, latitude, terms, water),
    )


def _convert(
    scope: Scope,
    conversion: Conversion,
    target: str,
    source: Input,
    latitude: Input | None,
    terms: list[Input],
    water: WaterColumn | None,
) -> Values:
    known = zero = xr.Variable((), np.zeros(()))
    degrees = latitude.values if latitude and conversion.gravity.needs_latitude else zero
    for term in terms:
        is_height = term.role == "surface_height"
        value = scope.apply(conversion.geopotential, term.values, degrees) if is_height else term.values
        known = scope.apply(_add, known, value)
    function = conversion.pressure if target == "pressure" else partial(conversion.depth, up=target == "height")
    levels = Values(source.values, source.bounds)

    def convert(anomaly: Values, dtype: Any) -> Values:
        def one(level: xr.Variable | None, psi: xr.Variable | None) -> Any:
            if level is None:
                return None
            geopotential = known if psi is None else psi if known is zero else scope.apply(_add, known, psi)
            return scope.apply(function, level, degrees, geopotential, result=dtype, dtype=dtype)

        return Values(*map(one, levels, anomaly))

    anomaly: Any = (None, None)
    if water and target == "pressure":
        for _ in range(_ROUNDS):
            anomaly = water.dynamic_height(scope, convert(anomaly, float), source)
    elif water:
        anomaly = water.dynamic_height(scope, levels, source)
    elif any(term.role == "dynamic_height" and term.values.ndim for term in terms):
        levels = Values(source.values)  # The anomaly at a cell's centre does not hold at its edges.
    return convert(anomaly, source.dtype)


def _add(first: Any, second: Any) -> Any:
    # No geopotential of the ocean comes near this, so a larger one is a fill value.
    return first + np.where(abs(second) < 5e3, second, np.nan).astype(float)
