"""The plan of a property of the water, such as density."""

from contextlib import suppress
from dataclasses import dataclass

from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.inputs.position import find_latitude
from xgravdepth.detect.inputs.sources import find_depth, find_either
from xgravdepth.detect.inputs.water import find_water
from xgravdepth.detect.plans.base import Plan, Seawater, present
from xgravdepth.detect.plans.common import common_fields, optional_latitude, require_points_of_data, seawater_from
from xgravdepth.errors import GravDepthError


@dataclass(frozen=True, eq=False, kw_only=True)
class SeawaterPlan(Plan):
    """The inputs of a property of the water: the pressure or depth, the salinity and temperature, and the position."""

    seawater: Seawater

    @property
    def inputs(self) -> tuple[DetectedInput, ...]:
        return present(self.source, self.latitude, *self.seawater.inputs)


def plan_seawater(context: DetectionContext) -> SeawaterPlan:
    """Detect the water, and the pressure or else the depth at which it was sampled."""
    source = find_either(context, screen=True)
    if source.role == "pressure" and Trait.USER_CHOSEN not in source.traits:
        source = _depth_of_chain(context, source) or source
    require_points_of_data(context, source)
    latitude = find_latitude(context, source) if source.role == "depth" else optional_latitude(context, source)
    common = common_fields(context, source, latitude)
    return SeawaterPlan(**common, seawater=seawater_from(context, source, *find_water(context, source)))


def _depth_of_chain(context: DetectionContext, pressure: DetectedInput) -> DetectedInput | None:
    """Return the depth if the temperature has levels that the pressure lacks.

    One pressure sensor does not speak for a mooring's whole chain of thermometers.
    """
    with suppress(GravDepthError):
        depth = find_depth(context, screen=True)
        _, temperature = find_water(context, depth)
        for dim in temperature.dims:
            if dim not in pressure.sizes and depth.sizes.get(dim, 0) > 1 and context.is_vertical(dim):
                return depth
    return None
