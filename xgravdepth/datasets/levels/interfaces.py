"""Variables on other levels of the same water column, such as the vertical velocity on a model's interfaces."""

from dataclasses import replace

from xgravdepth.cf import units
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.inputs.parametric import is_parametric
from xgravdepth.detect.inputs.sources import depth_candidates
from xgravdepth.detect.plans.regridding import RegridPlan
from xgravdepth.errors import GravDepthError, format_names
from xgravdepth.options import Options


def options_for_other_levels(context: DetectionContext, plan: RegridPlan) -> list[Options]:
    """Return the options that regrid the requested variables of each other vertical dimension from its own depths.

    Raises
    ------
    GravDepthError
        If nothing gives the depths along such a dimension.
    """
    by_dim: dict[Name, list[str]] = {}
    for key, dim in plan.variables.on_other_levels.items():
        by_dim.setdefault(dim, []).append(str(key))
    return [
        replace(
            context.options,
            variables=names,
            dim=str(dim),
            depth=_depth_along(context, plan, dim, names),
            # These describe the first source, and not this one.
            pressure=None,
            thickness=None,
            units=None,
            missing_values=(),
            atmospheric_pressure=None,
            pressure_offset=0,
        )
        for dim, names in by_dim.items()
    ]


def _depth_along(context: DetectionContext, plan: RegridPlan, dim: Name, names: list[str]) -> str:
    """Return the name of the depth along a vertical dimension that matches the first source best.

    ROMS's `s_w` goes with `s_rho`, and NEMO's 1-D `depthw` with `deptht`, but its 3-D `gdepw_0` with `gdept_0`.
    """
    source = plan.source
    depths = _depths_on(context, dim)
    # An axis cannot stand beside true cell depths or summed layers, from which it may be far off.
    follows_terrain = len(source.dims) > 1 or source.is_layer_sum
    matching = [depth for depth in depths if (depth.ndim > 1 or is_parametric(context, depth)) == follows_terrain]
    if not depths:
        raise GravDepthError(f"`variables=` names {format_names(names)}, on `{dim}`, {_what_is_missing(context, dim)}")
    if not matching:
        raise GravDepthError(
            f"`variables=` names {format_names(names)}, on `{dim}`, and nothing gives its depths as `{source.name}` "
            f'gives those of the others. Regrid it in a call of its own, with `depth="{depths[0].name}"`.'
        )
    return max(matching, key=lambda depth: is_parametric(context, depth) == source.is_parametric).name


def _what_is_missing(context: DetectionContext, dim: Name) -> str:
    """Return the end of the message for a vertical dimension without any depth: what it lacks, and the remedy."""
    if dim in context.group.variables:
        return (
            f"but the variable `{dim}` is neither a length nor a parametric coordinate, and no other gives its depths. "
            "Give it `units`, or add a depth on that dimension."
        )
    return (
        f"but the dataset lacks the variable `{dim}`, and no other gives the depths along that dimension. Add it, "
        "with any terms of its formula, from the model's full output, or regrid only the other variables."
    )


def _depths_on(context: DetectionContext, dim: Name) -> list[VariableMetadata]:
    """Return the variables on a vertical dimension that could be its depth, and its own axis if that is a length."""
    candidates, _ = depth_candidates(context.without_source_options())
    depths = [candidate.variable for candidate in candidates if dim in candidate.variable.dims]
    axis = context.group.metadata.get(dim)
    if axis and axis not in depths and axis.is_numeric and units.LENGTH.scale(axis.units):
        depths.append(axis)
    return depths
