"""Takes the levels from the cell centres to staggered points and to elements."""

import re

from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.detect.alignment import Alignment
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import ReindexStep


def own_points(context: DetectionContext, levels: DetectedInput, sizes: Sizes) -> Alignment | None:
    """The steps that put the levels where a variable of these sizes is, or None if it is somewhere unknown."""
    beyond, short = [d for d in sizes if d not in levels.sizes], [d for d in levels.dims if d not in sizes]
    steps = []
    for new in beyond:
        if step := next(filter(None, (step_between(context, old, new) for old in short)), None):
            steps.append(step)
            short.remove(step.old[0])
    beyond = [dim for dim in beyond if dim not in [step.new for step in steps]]
    # At one point of a terrain-following model, the other grids are still whole, and have other floors.
    is_elsewhere = Trait.FORMULA in levels.traits and any(map(context.is_horizontal, beyond))
    is_apart = beyond and short and not context.group.variables_on({*levels.dims, *sizes})
    return None if is_elsewhere or is_apart else tuple(steps)


def step_between(context: DetectionContext, old: Name, new: Name) -> ReindexStep | None:
    """From centres or nodes to other points of the same grid."""
    group, conventions = context.group, context.vocabulary.conventions
    size, extra = group.sizes[new], group.sizes[new] - group.sizes.get(old, 0)
    for points in (points for convention in conventions for points in convention.staggered):
        if new in points.dimensions and old in points.centres and abs(extra) <= bool(points.offset):
            # One point fewer lies between the centres, and one more begins before the first.
            return ReindexStep("between", (old,), new, size, offset=-0.5 * extra or points.offset)
    for header in (h for h in group.metadata.values() if h.ndim == 2 and new in h.dims and h.is_numeric):
        starts = [e.start for convention in conventions for e in convention.elements if header.name in e.names]
        if (starts or re.fullmatch("(face|edge)_node_connectivity", header.text("cf_role"))) and _is_nodes(
            context, old
        ):
            return ReindexStep(
                "elements", (old,), new, size, index=header.key, offset=[*header.numbers("start_index"), *starts, 0][0]
            )
    return None


def _is_nodes(context: DetectionContext, dim: Name) -> bool:
    return bool(re.search("nod", str(dim).lower())) and not context.is_vertical(dim)
