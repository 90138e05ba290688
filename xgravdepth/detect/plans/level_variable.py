"""What new levels are measured in, where that is a variable of the dataset, and whether they differ by column."""

from dataclasses import replace

import xarray as xr

from xgravdepth.cf.metadata import Name, Sizes
from xgravdepth.detect.alignment import alignment_steps
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Casts
from xgravdepth.detect.inputs.land import Land
from xgravdepth.detect.plans.regrid_variables import read_for_regridding
from xgravdepth.detect.staggering import steps_to_variable_points
from xgravdepth.errors import GravDepthError, NotFoundError, format_names


def find_level_variable(context: DetectionContext, source: DetectedInput, casts: Casts, land: Land) -> DetectedInput:
    """Read the variable that the option `variable` names, in its own units and without what is not data.

    Raises
    ------
    GravDepthError
        If it is absent, holds no numbers, or does not lie on the levels and points of `source`.
    """
    name = context.options.variable
    if not isinstance(name, str):
        raise GravDepthError(
            f"`variable=` takes the name of a variable, and got {type(name).__name__}. Assign it first."
        )
    try:
        variable = context.named(name, "variable")
    except GravDepthError as error:
        raise NotFoundError(str(error)) from None  # Another group may have it.
    if not variable.is_numeric:
        raise GravDepthError(
            f"`{name}` holds text or times, which give no levels. Name a numeric one with `variable=`."
        )
    is_paired = casts.link is not None and _pairs_with_samples(context, variable.sizes, source)
    if casts.dim not in variable.dims and not is_paired:
        raise GravDepthError(
            f"`{name}` is on {format_names(variable.dims) or 'no dimension'}, and lacks the vertical dimension "
            f"`{casts.dim}`. Name one that has it with `variable=`, or choose other levels with `depth=` or `dim=`."
        )
    if not is_paired and steps_to_variable_points(context, source, variable.sizes) != ():
        raise GravDepthError(
            f"`{name}` lies on other horizontal points than `{source.name}`. Interpolate it to the cell centres "
            "first, or name another with `variable=`."
        )
    return replace(read_for_regridding(context, variable, source, casts, land), role="variable")


def _pairs_with_samples(context: DetectionContext, sizes: Sizes, source: DetectedInput) -> bool:
    """Return whether a variable has a sample dimension of its own, as each has in the World Ocean Database."""
    return any(step.how == "sibling" for step in alignment_steps(context, sizes, source) or ())


def column_dims_of_levels(context: DetectionContext, source: DetectedInput, casts: Casts) -> Sizes:
    """Return the dimensions that the option `levels` shares with the columns of the data, with their lengths.

    It is empty for a list, and for a DataArray such as another dataset's vertical axis. The dimension of the casts of
    a table or a ragged array is not among them, as the samples do not have it.

    Raises
    ------
    GravDepthError
        If no variable on the old levels has all of those dimensions.
    """
    levels, group = context.options.levels, context.group
    if not isinstance(levels, xr.DataArray):
        return {}
    of_columns: set[Name] = (group.dims_used_with([casts.dim]) | set(source.dims)) - {casts.dim}
    shared = {dim: group.sizes[dim] for dim in levels.dims if dim in of_columns}
    if not set(shared) <= set(source.dims) and not group.variables_on({*shared, *source.dims}):
        raise GravDepthError(
            f"`levels=` are on {format_names(shared)}, which do not line up with the points of `{source.name}`. "
            "Interpolate them to the cell centres first."
        )
    return shared
