"""For each kind of added variable, the step from a group and its options to a `Calculation`.

Each function detects the inputs, refuses options that would have no effect on them, and reads no values.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias, TypedDict

from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.plans.conversion import plan_conversion, source_for
from xgravdepth.detect.plans.gravity import plan_gravity
from xgravdepth.detect.plans.seawater import plan_seawater
from xgravdepth.errors import GravDepthError, look_up
from xgravdepth.kernel.gravity.laws import OCEAN_LAWS, height_law_for
from xgravdepth.kernel.gravity.models import gravity_model
from xgravdepth.options import Options, Topic, changed_options, is_nonzero
from xgravdepth.wrappers.calculation import Calculation
from xgravdepth.wrappers.conversion import conversion_calculation, conversion_for, existing_depth_calculation
from xgravdepth.wrappers.gravity import gravity_calculation
from xgravdepth.wrappers.seawater import SeawaterProperty, seawater_calculation

CalculationBuilder: TypeAlias = Callable[[DetectionContext, Options], Calculation]


class ConversionNeeds(TypedDict):
    """Which inputs a conversion between pressure and depth needs besides its source."""

    needs_latitude: bool
    """Whether gravity depends on latitude."""
    stratified: bool
    """Whether it integrates through the dataset's own temperature and salinity."""


def conversion_needs(options: Options) -> ConversionNeeds:
    """Return which inputs the conversion with these options needs.

    Raises
    ------
    GravDepthError
        If the options do not fit together, or one about the water or the casts is given to a method that reads neither.
    """
    conversion = conversion_for(options)
    stratified = conversion.method.needs_water and not is_nonzero(options.dynamic_height)
    if not stratified:
        for spec in changed_options(options):
            # Layer thicknesses are summed along `dim`, whatever the method.
            sums_layers = spec.name == "dim" and options.thickness is not None
            if spec.topic in (Topic.WATER, Topic.CASTS) and not sums_layers:
                raise GravDepthError(
                    f'`{spec.name}=` has no effect unless `method="stratified"`. Add that, or leave it out.'
                )
    return ConversionNeeds(needs_latitude=conversion.gravity.needs_latitude, stratified=stratified)


def build_conversion(target: str, context: DetectionContext, options: Options) -> Calculation:
    """Return the calculation of "depth", "height" or "pressure"."""
    needs = conversion_needs(options)
    source = source_for(context, target, screen=needs["stratified"])
    plan = plan_conversion(context, target, source, **needs)
    if source.role == "pressure" or target == "pressure":
        return conversion_calculation(plan, target, context.options)
    # The source gives a depth without any pressure, as the s-coordinate of ROMS does.
    _refuse_options_for_pressure(options, target, source)
    return existing_depth_calculation(plan, target)


def _refuse_options_for_pressure(options: Options, target: str, source: DetectedInput) -> None:
    """Raise if an option says how to read or convert a pressure, though none is converted."""
    for spec in changed_options(options):
        if spec.topic is Topic.FORMULA or spec.name in ("atmospheric_pressure", "pressure_offset"):
            origin = f"the formula of `{source.name}`" if Trait.FORMULA in source.traits else f"`{source.name}`"
            raise GravDepthError(f"The {target} comes from {origin} alone. Leave out `{spec.name}=`.")


def build_gravity(context: DetectionContext, options: Options) -> Calculation:
    """Return the calculation of gravity at each sample."""
    model = gravity_model("teos10" if options.gravity_model is None else options.gravity_model)
    ocean_law = look_up(OCEAN_LAWS, options.law, "law")
    height_law = height_law_for(model, options.height_law)
    return gravity_calculation(plan_gravity(context), model, ocean_law, height_law)


def build_seawater_property(
    wanted: SeawaterProperty | Callable[[Options], SeawaterProperty], context: DetectionContext, options: Options
) -> Calculation:
    """Return the calculation of a property of seawater, which is given itself or as a function of the options."""
    if not isinstance(wanted, SeawaterProperty):
        wanted = wanted(options)
    plan = plan_seawater(context, needs_temperature=wanted.needs_temperature)
    return seawater_calculation(replace(plan, is_sensitive_to_pressure=wanted.is_sensitive_to_pressure), wanted)
