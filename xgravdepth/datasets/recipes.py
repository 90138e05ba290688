"""Finds the inputs of each operation in a group. An operation is one row of `ADDITIONS`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from xgravdepth.cf.casts import find_casts
from xgravdepth.cf.inputs import Input, number
from xgravdepth.cf.parametric import is_parametric
from xgravdepth.cf.position import find_latitude, find_longitude
from xgravdepth.cf.scope import Scope
from xgravdepth.cf.sources import find_depth, find_either, find_pressure, parametric_candidates
from xgravdepth.cf.water import find_water
from xgravdepth.errors import GravDepthError, NotFoundError, look_up
from xgravdepth.kernel.gravity_laws import OCEAN_LAWS, height_law_for
from xgravdepth.kernel.gravity_models import gravity_model
from xgravdepth.options import (
    AddDensity,
    AddDepth,
    AddGravity,
    AddPressure,
    DepthSource,
    Formula,
    Place,
    PressureReading,
    Water,
)
from xgravdepth.signatures import changed
from xgravdepth.wrappers.conversion import conversion_for, conversion_recipe, is_given
from xgravdepth.wrappers.gravity import gravity_recipe
from xgravdepth.wrappers.recipe import Recipe, Values
from xgravdepth.wrappers.seawater import Seawater, seawater_recipe
from xgravdepth.wrappers.stratified import WaterColumn

_CF = "CF conventions, appendix D"


def vertical_recipe(target: str, scope: Scope, options: AddDepth) -> Recipe:
    """Depth or height: from a parametric coordinate if there is one, and else from pressure."""
    named = scope.variables.get(options.pressure) if isinstance(options.pressure, str) else None
    if (
        is_parametric(named)
        if named is not None
        else options.pressure is None and parametric_candidates(scope, options)
    ):
        return _parametric_recipe(target, scope, options)
    try:
        return convert(target, scope, partial(find_pressure, options=options), options)
    except NotFoundError as error:
        raise _with_alternative(error, partial(find_depth, scope, DepthSource()), "add_pressure") from None


def pressure_recipe(scope: Scope, options: AddPressure) -> Recipe:
    try:
        return convert("pressure", scope, partial(find_depth, options=options), options)
    except NotFoundError as error:
        raise _with_alternative(error, partial(find_pressure, scope, AddDepth()), "add_depth") from None


def _with_alternative(error: NotFoundError, find_other: Callable[[], Input], operation: str) -> NotFoundError:
    try:
        other = find_other()
    except GravDepthError:
        return error
    return NotFoundError(f"{error} The dataset has a {other.role}, `{other.name}`, which `{operation}()` converts.")


def convert(target: str, scope: Scope, find: Callable[..., Input], options: Any) -> Recipe:
    conversion, source = conversion_for(options), find(scope)
    stratified = conversion.method.needs_water and not is_given(options.dynamic_height)
    if not stratified:
        if unused := [key for key in changed(options) if key in (*vars(Water()), "dim", "max_start_pressure")]:
            raise GravDepthError(
                f'`{unused[0]}=` has no effect unless `method="stratified"`. Add that, or leave it out.'
            )
        latitude = find_latitude(scope, source, options) if conversion.gravity.needs_latitude else None
        return conversion_recipe(scope, target, source, latitude, options)

    casts = find_casts(scope, source, options.dim)
    if (columns := scope.keeping_whole(casts.dim)) is not scope:
        scope, source = columns, find(columns)
    latitude = _latitude(scope, source, options, required=conversion.gravity.needs_latitude)
    screened = source if options.keep_flagged else find(scope, screened=True)
    trusted = None if screened.assumptions == source.assumptions else screened.values
    limit = number(options.max_start_pressure, "max_start_pressure", 0)
    column = WaterColumn(_seawater(scope, source, latitude, options), casts, limit, trusted=trusted)
    return conversion_recipe(
        scope, target, replace(screened, values=source.values, raw=source.raw), latitude, options, column
    )


def _parametric_recipe(target: str, scope: Scope, options: AddDepth) -> Recipe:
    source = find_depth(scope, DepthSource(depth=options.pressure, group=options.group))
    if unused := [key for key in changed(options) if key in vars(Formula()) | vars(PressureReading())]:
        raise GravDepthError(f"The {target} comes from the formula of `{source.name}` alone. Leave out `{unused[0]}=`.")

    def build() -> Values:
        return Values((-source.values if target == "height" else source.values).astype(source.dtype, copy=False))

    return Recipe(target, (source,), {"method": "formula_terms"}, (_CF,), build)


def sample_gravity_recipe(scope: Scope, options: AddGravity) -> Recipe:
    level: Input | None = None
    if options.height is not None:
        if options.pressure is not None or options.depth is not None:
            raise GravDepthError("Give one of `height=`, `pressure=` and `depth=`.")
        level = find_depth(
            scope, replace(options, depth=options.height, positive=options.positive or "up"), in_air="any"
        )
    else:
        try:
            level = find_either(scope, options, in_air="heights")
        except NotFoundError:
            if options.pressure is not None or options.depth is not None or scope.parent or not scope.own:
                raise
    latitude = find_latitude(scope, level or Input.nowhere(), options)
    model = gravity_model("teos10" if options.gravity_model is None else options.gravity_model)
    laws = look_up(OCEAN_LAWS, options.law, "law"), height_law_for(model, options.height_law)
    notices = () if level else ("Found no pressure, depth or height, so this is gravity at the surface.",)
    return replace(gravity_recipe(scope, level, latitude, model, *laws), notices=notices)


def density_recipe(scope: Scope, options: AddDensity) -> Recipe:
    source = pressure = find_either(scope, options)
    latitude = _latitude(scope, source, options, required=source.role == "depth")
    if source.role == "depth":
        values = conversion_recipe(
            scope, "pressure", replace(source, dtype=np.dtype(float), bounds=None), latitude, Formula()
        )
        pressure = source.assuming(f"pressure is from `{source.name}`, by TEOS-10", values=values.build().centres)
    quantity = "density" if options.reference_pressure is None else "potential_density"
    water = _seawater(scope, source, latitude, options)
    return seawater_recipe(scope, quantity, pressure, water, options.eos, options.reference_pressure)


def _latitude(scope: Scope, source: Input, options: Place, required: bool) -> Input | None:
    try:
        return find_latitude(scope, source, options)
    except GravDepthError:
        if required or options.latitude is not None:
            raise
        return None


def _seawater(scope: Scope, source: Input, latitude: Input | None, options: Water) -> Seawater:
    return Seawater(*find_water(scope, source, options), find_longitude(scope, source, options.longitude), latitude)


class Addition(NamedTuple):
    name: str
    """The plain name of the result."""
    options: type[Any]
    recipe: Callable[[Scope, Any], Recipe]


ADDITIONS = {
    "add_depth": Addition("depth", AddDepth, partial(vertical_recipe, "depth")),
    "add_height": Addition("height", AddDepth, partial(vertical_recipe, "height")),
    "add_pressure": Addition("pressure", AddPressure, pressure_recipe),
    "add_gravity": Addition("gravity", AddGravity, sample_gravity_recipe),
    "add_density": Addition("density", AddDensity, density_recipe),
}
