"""Finds the coordinates that show whether staggered variables lie where their levels are taken."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Expression, ReindexStep, Stored, reindexed
from xgravdepth.detect.inputs.position import position_role
from xgravdepth.detect.plans.regrid_variables import RegridVariable
from xgravdepth.errors import Note, format_names

_Steps = tuple[ReindexStep, ...]
_GEOGRAPHIC, _CARTESIAN = ("latitude", "longitude"), ("x", "y")


class PairedCoordinate(NamedTuple):
    """One horizontal coordinate, such as the latitude, on the points of a staggered variable."""

    kind: str
    """One of "latitude", "longitude", "x", "y", or "axis" for the coordinate of a dimension."""
    name: str
    """The variable that holds it for those points."""
    stated: Expression
    """Where that variable says that the points are."""
    of_levels: Expression
    """Where their levels are taken."""
    half_a_cell_on: Expression
    """Half a cell beyond that, which gives the size of the cells."""


class PointPairing(NamedTuple):
    """Variables on the same staggered points, and the coordinates that can verify where those are."""

    variables: tuple[Name, ...]
    coordinates: tuple[PairedCoordinate, ...]
    on_elements: bool


def find_point_pairings(
    context: DetectionContext, levels: DetectedInput, variables: Iterable[RegridVariable]
) -> tuple[tuple[PointPairing, ...], list[str]]:
    """Find what can verify that each variable gets the levels of its own points.

    Sizes do not prove that: every fourth of 17 `xi_rho` and of 16 `xi_u` leaves 5 and 4, as on a whole grid.

    Parameters
    ----------
    context : DetectionContext
    levels : DetectedInput
        The depth or pressure.
    variables : iterable of RegridVariable
        Each with the steps that take the levels to its points.

    Returns
    -------
    pairings : tuple of PointPairing
    notices : list of str
        About the pairings that no coordinate can verify, and about points beyond the last cell centre.
    """
    # Without any step, a variable may still be staggered: one row of ROMS's `v` lies beside the one row of `h`.
    staggered = [(one.key, one.to_own_points) for one in variables if one.to_own_points or levels.is_parametric]
    if not staggered:
        return (), []
    positions = _horizontal_coordinates(context)
    centres = _coordinates_on(positions, levels.dims, _coordinates_named_by(context, levels))

    by_points: dict[tuple[_Steps, tuple[tuple[str, VariableMetadata], ...]], list[Name]] = {}
    for key, steps in staggered:
        variable = context.group.metadata[key]
        own = _coordinates_on(positions, variable.dims, variable.names_in("coordinates"))
        by_points.setdefault((steps, tuple(own.items())), []).append(key)

    pairings: list[PointPairing] = []
    notices: list[str] = []
    for (steps, own_items), keys in by_points.items():
        found = list(_verifying_coordinates(context, centres, dict(own_items), steps))
        on_elements = any(step.how == "elements" for step in steps)
        pairings += [PointPairing(tuple(keys), coordinates, on_elements) for coordinates in found]
        notices += _notices(context, keys, steps, is_verifiable=bool(found))
    return tuple(pairings), notices


def _coordinates_named_by(context: DetectionContext, levels: DetectedInput) -> list[str]:
    """Return what the variables behind the levels, such as ROMS's `h` and `zeta`, list as their `coordinates`."""
    variables = filter(None, map(context.group.look_up, (*levels.term_variables, *map(str, levels.variables))))
    return [name for variable in variables for name in variable.names_in("coordinates")]


def _horizontal_coordinates(context: DetectionContext) -> list[tuple[str, VariableMetadata]]:
    """Return all latitudes, longitudes, and distances such as the `x_u` of an idealised ROMS, each with its kind."""
    found = []
    for variable in context.group.metadata.values():
        if role := position_role(context, variable):
            found.append((role.name, variable))
        elif variable.is_numeric and not variable.is_axis and re.fullmatch(r"[xy]_[a-z]+", variable.lower_name):
            found.append((variable.lower_name[0], variable))
    return found


def _coordinates_on(
    positions: Sequence[tuple[str, VariableMetadata]], dims: Sequence[Name], named: Sequence[str]
) -> dict[str, VariableMetadata]:
    """Return the best coordinate of each kind on some dimensions: one that is `named`, then one with most of them."""
    fitting = [(kind, variable) for kind, variable in positions if set(variable.dims) <= set(dims)]
    fitting.sort(key=lambda entry: (entry[1].name not in named, -entry[1].ndim))
    best: dict[str, VariableMetadata] = {}
    for kind, variable in fitting:
        best.setdefault(kind, variable)
    return best


def _verifying_coordinates(
    context: DetectionContext, centres: dict[str, VariableMetadata], own: dict[str, VariableMetadata], steps: _Steps
) -> Iterator[tuple[PairedCoordinate, ...]]:
    """Yield the positions if both kinds of point have them, and else the coordinates of each pair of dimensions."""
    for kinds in (_GEOGRAPHIC, _CARTESIAN):
        usable = [kind for kind in kinds if _can_verify(centres.get(kind), own.get(kind), steps)]
        if usable:
            yield tuple(_paired(kind, centres[kind], own[kind], steps) for kind in usable)
            return
    yield from _paired_axes(context, steps)


def _paired_axes(context: DetectionContext, steps: _Steps) -> Iterator[tuple[PairedCoordinate, ...]]:
    """Yield the coordinates of each pair of dimensions that has them, such as MOM6's `xh` and `xq`."""
    for step in steps:
        centre, point = context.group.metadata.get(step.old[0]), context.group.metadata.get(step.new)
        if step.how == "between" and centre and point and _can_verify(centre, point, (step,)):
            yield (_paired("axis", centre, point, (step,)),)


def _can_verify(centre: VariableMetadata | None, point: VariableMetadata | None, steps: _Steps) -> bool:
    if centre is None or point is None or centre.key == point.key or not (centre.is_numeric and point.is_numeric):
        return False
    return all(step.old[0] in centre.dims and step.new in point.dims for step in steps)


def _paired(kind: str, centre: VariableMetadata, point: VariableMetadata, steps: _Steps) -> PairedCoordinate:
    between = [step for step in steps if step.how == "between"]
    # The size of a cell is measured in the direction of the staggering, as cells may be far longer than wide.
    moved = [step for step in between if step.offset] or between
    further = tuple(replace(step, offset=step.offset + 0.5) if step in moved else step for step in steps)
    centres = Stored(centre.key)
    return PairedCoordinate(kind, point.name, Stored(point.key), reindexed(centres, steps), reindexed(centres, further))


def _notices(context: DetectionContext, keys: list[Name], steps: _Steps, is_verifiable: bool) -> Iterator[str]:
    """Say what only the sizes of the dimensions vouch for, and where a point has a centre on one side alone."""
    names = format_names(keys)
    for step in steps:
        if step.how != "between" or not step.offset:
            continue
        old, surplus = step.old[0], step.size - context.group.sizes[step.old[0]]
        if not is_verifiable:
            message = (
                f"The {step.size} points of {names} on `{step.new}` are taken to lie halfway between those of "
                f"`{old}`, and no coordinates verify it. That is wrong if the grid was thinned or cut unevenly: then "
                "regrid before you select. Otherwise give their positions with `grid=`."
            )
            # One point more or fewer is the mark of a whole staggered grid. Equal sizes prove nothing.
            yield Note(message) if surplus else message
        elif surplus >= 0:
            yield Note(f"At the edge of the grid, {names} on `{step.new}` take the levels of the nearest `{old}`.")
