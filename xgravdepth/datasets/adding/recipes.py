"""From a search to the recipe of each operation. An operation is one row of `ADDITIONS`."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import TypeAlias, TypedDict

from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import Trait
from xgravdepth.detect.plans.conversion import is_nonzero, plan_conversion, source_for
from xgravdepth.detect.plans.gravity import plan_gravity
from xgravdepth.detect.plans.seawater import plan_seawater
from xgravdepth.errors import GravDepthError, look_up
from xgravdepth.kernel.gravity.laws import OCEAN_LAWS, height_law_for
from xgravdepth.kernel.gravity.models import gravity_model
from xgravdepth.options import AddDensity, AddDepth, AddGravity, AddPressure, Formula, PressureReading, Stratification
from xgravdepth.signatures import changed
from xgravdepth.wrappers.calculation import Calculation
from xgravdepth.wrappers.conversion import conversion_calculation, conversion_for, existing_depth_calculation
from xgravdepth.wrappers.gravity import gravity_calculation
from xgravdepth.wrappers.seawater import density_property, seawater_calculation

Adding: TypeAlias = AddDepth | AddPressure | AddGravity | AddDensity


class Needs(TypedDict):
    needs_latitude: bool
    stratified: bool


def _keys(options: type) -> set[str]:
    return {field.name for field in fields(options)}


def needs_of(options: Stratification) -> Needs:
    conversion = conversion_for(options)
    stratified = conversion.method.needs_water and not is_nonzero(options.dynamic_height)
    idle = (
        _keys(Stratification) - _keys(Formula) - ({"dim"} if getattr(options, "thickness", None) is not None else set())
    )
    if not stratified and (unused := [key for key in changed(options) if key in idle]):
        raise GravDepthError(f'`{unused[0]}=` has no effect unless `method="stratified"`. Add that, or leave it out.')
    return {"needs_latitude": conversion.gravity.needs_latitude, "stratified": stratified}


def _conversion(target: str, context: DetectionContext, options: AddDepth | AddPressure) -> Calculation:
    needs = needs_of(options)
    source = source_for(context, target, screen=needs["stratified"])
    plan = plan_conversion(context, target, source, **needs)
    if source.role == "pressure" or target == "pressure":
        return conversion_calculation(plan, target, context.options)
    idle = (_keys(Formula) | _keys(PressureReading)) - {"surface_height", "units", "missing_values"}
    if unused := [key for key in changed(options) if key in idle]:
        what = "the formula of " * (Trait.FORMULA in source.traits)
        raise GravDepthError(f"The {target} comes from {what}`{source.name}` alone. Leave out `{unused[0]}=`.")
    return existing_depth_calculation(plan, target)


def _gravity(context: DetectionContext, options: AddGravity) -> Calculation:
    model = gravity_model("teos10" if options.gravity_model is None else options.gravity_model)
    laws = look_up(OCEAN_LAWS, options.law, "law"), height_law_for(model, options.height_law)
    return gravity_calculation(plan_gravity(context), model, *laws)


def _density(context: DetectionContext, options: AddDensity) -> Calculation:
    return seawater_calculation(plan_seawater(context), density_property(options.eos, options.reference_pressure))


ADDITIONS: dict[str, tuple[str, Callable[..., Calculation]]] = {
    "add_depth": ("depth", partial(_conversion, "depth")),
    "add_height": ("height", partial(_conversion, "height")),
    "add_pressure": ("pressure", partial(_conversion, "pressure")),
    "add_gravity": ("gravity", _gravity),
    "add_density": ("density", _density),
}
"""The plain name of each result, and its recipe."""
