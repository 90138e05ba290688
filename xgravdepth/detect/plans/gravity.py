"""The plan of a gravity at the samples."""

from dataclasses import dataclass

from xgravdepth.detect import roles
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Constant
from xgravdepth.detect.inputs.position import find_latitude
from xgravdepth.detect.inputs.sources import find_either
from xgravdepth.detect.inputs.vertical import read_depth
from xgravdepth.detect.plans.base import Plan, present
from xgravdepth.detect.plans.common import common_fields, require_points_of_data
from xgravdepth.errors import GravDepthError, NotFoundError

_SURFACE = DetectedInput("height", "the surface", Constant(0.0))


@dataclass(frozen=True, eq=False, kw_only=True)
class GravityPlan(Plan):
    """The inputs of a gravity. The source is a pressure, a depth or a height, or the surface for want of those."""

    @property
    def inputs(self) -> tuple[DetectedInput, ...]:
        return present(None if self.source is _SURFACE else self.source, self.latitude)


def plan_gravity(context: DetectionContext) -> GravityPlan:
    """Detect the levels and the latitude at which to compute gravity."""
    source = _levels(context)
    if source is None:
        notice = "Found no pressure, depth or height, so this is gravity at the surface."
        return GravityPlan(**common_fields(context, _SURFACE, find_latitude(context, _SURFACE), (notice,)))
    is_height = any(context.group.metadata[key].standard_name in roles.HEIGHTS for key in source.variables)
    source = source.with_trait(Trait.MAY_BE_ABOVE_SURFACE, is_height and source.positive == "up")
    require_points_of_data(context, source)
    return GravityPlan(**common_fields(context, source, find_latitude(context, source)))


def _levels(context: DetectionContext) -> DetectedInput | None:
    options = context.options
    is_named = options.pressure is not None or options.depth is not None
    if options.height is not None:
        if is_named:
            raise GravDepthError("Give one of `height=`, `pressure=` and `depth=`.")
        height = read_depth(context.with_options(positive=options.positive or "up"), context.resolve("height"))
        return height.with_trait(Trait.MAY_BE_ABOVE_SURFACE | Trait.USER_CHOSEN)
    try:
        return find_either(context)
    except NotFoundError:
        # A child group without levels, or an empty root, is passed over.
        if is_named or context.group.parent or not context.group.own:
            raise
        return None
