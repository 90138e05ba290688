"""Finds the edges of the cells around a vertical coordinate."""

import re
from typing import NamedTuple

from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import ReindexStep


class CellBounds(NamedTuple):
    """The variable that holds a coordinate's cell edges, and how to take them from it."""

    variable: VariableMetadata
    bounds_dim: Name
    """The dimension of length 2 along which a result holds the two edges."""
    steps: tuple[ReindexStep, ...]
    """One step for each edge, which takes it from `variable` onto the coordinate's dimensions."""


def find_cell_bounds(context: DetectionContext, coordinate: VariableMetadata) -> CellBounds | None:
    """The cell edges that a coordinate names in its `bounds` or `edges` attribute, if they fit it."""
    bounds = context.group.look_up(coordinate.text("bounds"))
    if bounds and bounds.is_numeric and set(coordinate.dims) < set(bounds.dims):
        return _from_cf_bounds(coordinate, bounds)

    # MOM names an axis of n + 1 interfaces in `edges`.
    edges = context.group.look_up(coordinate.text("edges"))
    if edges and edges.is_numeric and coordinate.ndim == 1 and list(edges.sizes.values()) == [coordinate.size + 1]:
        steps = interface_steps(edges.dims[0], coordinate.dims[0], coordinate.size)
        return CellBounds(edges, new_bounds_dim(context), steps)
    return None


def with_choice_of_bounds(context: DetectionContext, source: DetectedInput) -> DetectedInput:
    """Record where the cells of a conservative regridding begin and end, and whether that is a guess."""
    if source.edges:
        origin = f"by `{source.edge_name}`" if source.edge_name else "by the model's layers"
        choice = Choice(Subject.CELL_BOUNDS, Evidence.STATED, f"the cells of `{source.name}` have known edges", origin)
        return source.with_choice(choice, record=False)

    halfway = f"the cells of `{source.name}` reach halfway to the next level and stop at the first and the last"
    absent = _unusable_bounds(context, source)
    if not absent and not _stands_for_cells(context, source):
        choice = Choice(Subject.CELL_BOUNDS, Evidence.STATED, halfway, "as the samples are points")
        return source.with_choice(choice, record=False)
    keep = f"Regrid a Dataset that has `{absent}`" if absent else "Give the levels `bounds`"
    choice = Choice(
        Subject.CELL_BOUNDS,
        Evidence.ASSUMED,
        halfway,
        f"as its bounds `{absent}` are absent or do not fit" if absent else "as nothing gives their edges",
        remedy=f"Other edges give other means and totals. {keep}, or give the layers' `thickness=`.",
        value_test="levels at most 1 m apart make it harmless",
        warns_if_lazy=True,
    )
    return source.with_choice(choice)


def _unusable_bounds(context: DetectionContext, source: DetectedInput) -> str:
    """The bounds that a source without edges names, or "". Taking a DataArray from a Dataset leaves them behind."""
    if not source.variables:
        return ""
    coordinate = context.group.metadata_of(source.variables[0])
    return coordinate.text("bounds") or coordinate.text("edges")


def _stands_for_cells(context: DetectionContext, source: DetectedInput) -> bool:
    """Whether the levels are those of a model's layers or of averages, and not of samples at points as a CTD's are."""
    if Trait.FORMULA in source.traits:
        return True
    over_cells = rf"\b{re.escape(source.name)}:\s*(\w+:\s*)*(mean|sum)\b"
    for variable in context.data_on(source.dims):
        is_gridded = any(size > 1 and context.is_horizontal(dim) for dim, size in variable.sizes.items())
        if is_gridded or re.search(over_cells, variable.text("cell_methods")):
            return True
    return False


def interface_steps(interface_dim: Name, centre_dim: Name, size: int) -> tuple[ReindexStep, ...]:
    """The two steps that take, from `size + 1` interfaces, the first and the second edge of each of `size` cells."""
    return tuple(ReindexStep("rename", (interface_dim,), centre_dim, size, offset=side) for side in (0, 1))


def new_bounds_dim(context: DetectionContext) -> str:
    """A name for a dimension of length 2 that clashes with nothing. FVCOM, for one, has a variable `nv`."""
    group = context.group

    def is_usable(name: str) -> bool:
        return group.sizes[name] == 2 if name in group.sizes else name not in group.variables

    return next(filter(is_usable, ("nv", "bnds", "cell_edge")))


def _from_cf_bounds(coordinate: VariableMetadata, bounds: VariableMetadata) -> CellBounds | None:
    """CF's bounds, or None if they have no dimension of length 2 besides the coordinate's."""
    # There may be further dimensions: the `depth_bnds` of the World Ocean Atlas also have time.
    for dim in reversed(bounds.dims):
        if dim not in coordinate.dims and bounds.sizes[dim] == 2:
            return CellBounds(bounds, dim, tuple(ReindexStep("select", (dim,), offset=side) for side in (0, 1)))
    return None
