"""Works out how to take a model's levels from its cell centres or nodes to its staggered points or elements."""

import re
from collections.abc import Sequence

from xgravdepth.cf.metadata import Name, Sizes, VariableMetadata
from xgravdepth.detect.alignment import Alignment
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import ReindexStep
from xgravdepth.detect.inputs.position import position_role


def steps_to_variable_points(context: DetectionContext, levels: DetectedInput, sizes: Sizes) -> Alignment | None:
    """Return the steps that put the levels on the points of a variable, such as from `xi_rho` to `xi_u` in ROMS.

    Parameters
    ----------
    context : DetectionContext
    levels : DetectedInput
        The depth or pressure.
    sizes : mapping
        The dimensions of the variable, with their sizes.

    Returns
    -------
    tuple of ReindexStep, or None
        None if the levels at the variable's points are unknown.
    """
    only_levels = [dim for dim in levels.dims if dim not in sizes]
    only_variable = []
    steps = []
    for dim in sizes:
        if dim in levels.sizes:
            continue
        if step := _first_step(context, only_levels, dim):
            steps.append(step)
            only_levels.remove(step.old[0])
        else:
            only_variable.append(dim)
    if only_variable and not _can_broadcast(context, levels, sizes, only_levels, only_variable):
        return None
    return tuple(steps)


def is_cut_from_other_points(context: DetectionContext, levels: DetectedInput, variable: VariableMetadata) -> bool:
    """Whether a variable is of one row or point, while the levels are of several and it may be on none of them.

    After `isel(eta_v=1)`, ROMS's `v` has no dimension for `eta_rho`, and must not be spread over all those rows.
    """
    steps = steps_to_variable_points(context, levels, variable.sizes) or ()
    paired = {*variable.dims, *(step.old[0] for step in steps)}
    if not any(size > 1 and dim not in paired and _is_across(context, dim) for dim, size in levels.sizes.items()):
        return False
    # A function of the level alone, such as a stretching curve, holds everywhere. It names no position of its own.
    coordinates = filter(None, map(context.group.look_up, variable.names_in("coordinates")))
    return variable.ndim > 1 or any(position_role(context, coordinate) for coordinate in coordinates)


def _is_across(context: DetectionContext, dim: Name) -> bool:
    """Whether a dimension is horizontal, by its name or as the cell centres of a staggered grid."""
    staggered = (points for convention in context.vocabulary.conventions for points in convention.staggered)
    return context.is_horizontal(dim) or any(dim in points.centres for points in staggered)


def _first_step(context: DetectionContext, old_dims: Sequence[Name], new: Name) -> ReindexStep | None:
    for old in old_dims:
        if step := step_between(context, old, new):
            return step
    return None


def _can_broadcast(
    context: DetectionContext, levels: DetectedInput, sizes: Sizes, only_levels: list[Name], only_variable: list[Name]
) -> bool:
    """Whether the levels hold along the dimensions of a variable that no step leads to."""
    if Trait.FORMULA in levels.traits and any(map(context.is_horizontal, only_variable)):
        # After selecting one rho point of ROMS, the u and v grids are still whole, and have other sea floors.
        return False
    return not only_levels or bool(context.group.variables_on({*levels.dims, *sizes}))


def step_between(context: DetectionContext, old: Name, new: Name) -> ReindexStep | None:
    """Return the step from a dimension of centres or nodes to another dimension of the same grid, if there is one."""
    return _staggered_step(context, old, new) or _element_step(context, old, new)


def _staggered_step(context: DetectionContext, old: Name, new: Name) -> ReindexStep | None:
    """Return the step from cell centres to the staggered points that a convention declares."""
    size = context.group.sizes[new]
    surplus = size - context.group.sizes.get(old, 0)
    for convention in context.vocabulary.conventions:
        for points in convention.staggered:
            if new not in points.dimensions or old not in points.centres:
                continue
            if surplus == 0:
                return ReindexStep("between", (old,), new, size, offset=points.offset)
            if abs(surplus) == 1 and points.offset:
                # With one point fewer (ROMS's `xi_u`), they lie between the centres. With one more (MITgcm's
                # `Xp1`), they begin before the first centre.
                return ReindexStep("between", (old,), new, size, offset=-0.5 * surplus)
    return None


def _element_step(context: DetectionContext, old: Name, new: Name) -> ReindexStep | None:
    """Return the step from the nodes of a mesh to its elements, by a connectivity table such as FVCOM's `nv`."""
    is_node_dim = "nod" in str(old).lower() and not context.is_vertical(old)  # FVCOM's `node`, FESOM's `nod2`.
    if not is_node_dim:
        return None
    for variable in context.group.metadata.values():
        if variable.ndim == 2 and new in variable.dims and variable.is_numeric:
            start = _connectivity_start_index(context, variable)
            if start is not None:
                return ReindexStep("elements", (old,), new, context.group.sizes[new], index=variable.key, offset=start)
    return None


def _connectivity_start_index(context: DetectionContext, variable: VariableMetadata) -> float | None:
    """Return the number that a connectivity table gives to the first node, or None if the variable is no such table."""
    by_convention = [
        elements.start
        for convention in context.vocabulary.conventions
        for elements in convention.elements
        if variable.name in elements.names
    ]
    is_ugrid = re.fullmatch("(face|edge)_node_connectivity", variable.text("cf_role"))
    if not (by_convention or is_ugrid):
        return None
    starts = variable.numbers("start_index") or by_convention
    return starts[0] if starts else 0
