"""The plan of a property of the water, such as density."""

from contextlib import suppress
from dataclasses import dataclass, replace

from xgravdepth.detect import roles
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Constant, masked
from xgravdepth.detect.inputs.land import Land
from xgravdepth.detect.inputs.position import find_latitude, find_longitude
from xgravdepth.detect.inputs.sources import find_depth, find_either
from xgravdepth.detect.inputs.water import find_salinity_alone, find_water, find_water_property
from xgravdepth.detect.plans.base import Plan, Seawater, present
from xgravdepth.detect.plans.common import common_fields, optional_latitude, require_points_of_data, seawater_from
from xgravdepth.errors import GravDepthError


@dataclass(frozen=True, eq=False, kw_only=True)
class SeawaterPlan(Plan):
    """The inputs of a property of the water: the pressure or depth, the salinity and temperature, and the position.

    Attributes
    ----------
    seawater
        The salinity, the temperature and the longitude.
    fallback_depth
        The depth of the same samples, which serves where the source is a pressure and is missing.
    """

    seawater: Seawater
    is_sensitive_to_pressure: bool = True
    """Whether an error of one atmosphere in the pressure would matter, as it does for in-situ density."""
    fallback_depth: DetectedInput | None = None

    @property
    def inputs(self) -> tuple[DetectedInput, ...]:
        return present(self.source, self.latitude, *self.seawater.inputs)


class _SalinityOnly(Seawater):
    """Water whose temperature is no input, so that land is masked in the salinity."""

    @property
    def inputs(self) -> tuple[DetectedInput, ...]:
        return present(self.salinity, self.longitude)


# The checks examine a salinity together with a temperature. This one is always present and possible.
_NEUTRAL_TEMPERATURE = DetectedInput("temperature", "0", Constant(0.0), kind="in-situ")


def plan_seawater(context: DetectionContext, needs_temperature: bool = True) -> SeawaterPlan:
    """Detect the water, or only its salinity, and the pressure or else the depth at which it was sampled."""
    source = find_either(context, screen=True)
    fallback_depth = None
    if source.role == "pressure" and Trait.USER_CHOSEN not in source.traits:
        if depth := _depth_of_chain(context, source, needs_temperature):
            source = depth
        else:
            source, fallback_depth = _with_fallback_depth(context, source)
    require_points_of_data(context, source)
    latitude = find_latitude(context, source) if source.role == "depth" else optional_latitude(context, source)
    common = common_fields(context, source, latitude)
    if needs_temperature:
        seawater = seawater_from(context, source, *find_water(context, source))
    else:
        seawater = _salinity_only(context, source)
    return SeawaterPlan(**common, seawater=seawater, fallback_depth=fallback_depth if latitude else None)


def _salinity_only(context: DetectionContext, source: DetectedInput) -> Seawater:
    """Return the salinity with its longitude, and with land masked."""
    salinity, temperature = find_salinity_alone(context, source)
    land = Land(context, source, present(salinity, temperature))
    on_all_samples = replace(salinity, sizes={**source.sizes, **salinity.sizes})
    salinity = salinity.with_notices(*land.unused_mask_notices([on_all_samples]))
    names, masks = land.of(on_all_samples)
    salinity = salinity.with_assumptions(*(f"`{name}` says where the land is" for name in names), mask=" ".join(names))
    salinity = replace(salinity, values=masked(salinity.values, masks)).with_trait(Trait.LAND_MASKED, names)
    return _SalinityOnly(salinity, _NEUTRAL_TEMPERATURE, find_longitude(context, source), masks)


def _with_fallback_depth(
    context: DetectionContext, pressure: DetectedInput
) -> tuple[DetectedInput, DetectedInput | None]:
    """Return the pressure, and the measured depth of the same samples if the dataset has one.

    In the World Ocean Database some casts have only a depth. Its ragged arrays give each variable a dimension of its
    own, and the pressure is then put on the longer one of the depth.
    """
    depth = _measured_depth(context)
    if depth is None:
        return pressure, None
    if set(depth.dims) == set(pressure.dims):
        return pressure, depth
    steps = alignment_steps(context, pressure.sizes, depth, within=True)
    are_siblings = steps and all(step.how == "sibling" for step in steps)
    if steps and are_siblings and sum(depth.sizes.values()) > sum(pressure.sizes.values()):
        return pressure.reindexed(steps), depth
    return pressure, None


def _measured_depth(context: DetectionContext) -> DetectedInput | None:
    """Return the producer's depth of each sample, unless it is only nominal or may prove ambiguous."""
    try:
        depth = find_depth(context.without_source_options(), screen=True)
    except GravDepthError:
        return None
    is_unmeasured = depth.traits & (Trait.NOMINAL | Trait.AXIS | Trait.FORMULA | Trait.EARLIER_RESULT)
    return None if is_unmeasured or depth.tied_candidates or not depth.dims else depth


def _depth_of_chain(
    context: DetectionContext, pressure: DetectedInput, needs_temperature: bool
) -> DetectedInput | None:
    """Return the depth if the temperature (or the salinity, if only that is needed) has levels that the pressure lacks.

    One pressure sensor does not speak for a mooring's whole chain of thermometers.
    """
    with suppress(GravDepthError):
        depth = find_depth(context, screen=True)
        if needs_temperature:
            _, measured = find_water(context, depth)
        else:
            measured = find_water_property(context, roles.SALINITY, depth)
        for dim in measured.dims:
            if dim not in pressure.sizes and depth.sizes.get(dim, 0) > 1 and context.is_vertical(dim):
                return depth
    return None
