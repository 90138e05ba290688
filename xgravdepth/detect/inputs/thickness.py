"""Depth from the thicknesses of a model's layers, and what in a file tells true levels from reference ones."""

from dataclasses import replace

from xgravdepth.cf import units
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect import roles
from xgravdepth.detect.candidates import find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Constant, Derived, Expression
from xgravdepth.detect.inputs.vertical import given_way, pair_dimension
from xgravdepth.detect.reading import read
from xgravdepth.errors import GravDepthError, listed

_DBAR_PER_METRE = 0.9806  # HYCOM's `onem`, 9806 Pa.


def thicknesses(context: DetectionContext) -> list[VariableMetadata]:
    """The variables that could be the layers' thicknesses, the best first."""
    found, _ = find_candidates(context, roles.THICKNESS)
    best = sorted(found, key=lambda c: (bool(c.demotion), -c.header.ndim, c.header.key not in context.group.own))
    headers = [candidate.header for candidate in best]
    headers += [h for h in context.group.metadata.values() if h.long_name == "layer thickness" and h not in headers]
    return [header for header in headers if any(map(context.is_vertical, header.dims))]


def read_thickness(context: DetectionContext, header: VariableMetadata) -> DetectedInput:
    given = context.options.units if context.options.thickness is not None else None
    stated = given or header.units or context.vocabulary.lookup("thickness", header).entry.units
    if as_pressure := units.PRESSURE.scale(stated):
        thickness = read(context, "thickness", header, Scale(as_pressure.factor / _DBAR_PER_METRE), stated)
        return thickness.with_assumptions(f"9806 Pa of `{header.name}` are a metre, as in HYCOM")
    remedy = 'Say what they are with `units=`, as in `units="m"`.'
    remedy = (
        "Divide a mass by the model's density first, or choose another with `thickness=`." if "kg" in stated else remedy
    )
    return read(context, "thickness", header, scale_for(units.LENGTH, header.name, stated, remedy), stated)


def summed(context: DetectionContext, thickness: DetectedInput, order: DetectedInput | None) -> DetectedInput:
    """The centres and edges of the layers. `order` is any depth of them, which says at which end the surface is."""
    dim = _layer_dimension(context, thickness, order)
    guide: tuple[Expression, ...] = ()
    if order and dim in order.sizes and set(order.dims) <= set(thickness.dims):
        guide = (order.values,)
    first = "its shallower end" if guide else "its first layer"
    habits = [context.vocabulary.lookup("thickness", context.group.metadata[key]).entry for key in thickness.variables]
    if not guide and (given_way(context) or (habits[0].positive if habits else "")) == "up":
        guide, first = (Constant(tuple(range(thickness.sizes[dim], 0, -1)), (dim,)),), "its last layer"
    centres, *edges = (Derived("stacked", (thickness.values, *guide), {"part": part}, dim) for part in (0.5, 0.0, 1.0))
    source = thickness.with_assumptions(
        f"depth is the sum of `{thickness.name}` along `{dim}`, with the surface at {first}",
        thickness=thickness.name,
        vertical_dimension=dim,
    )
    return replace(
        source,
        role="depth",
        values=centres,
        raw=None,
        traits=Trait.FORMULA | Trait.USER_CHOSEN,
        edges=tuple(edges),
        edge_dim=pair_dimension(context),
        layers=(thickness.values, *([order.values] if order and order.dims == (dim,) else [])),
    )


def _layer_dimension(context: DetectionContext, thickness: DetectedInput, order: DetectedInput | None) -> Name:
    dims = [context.options.dim] if context.options.dim else [dim for dim in thickness.dims if context.is_vertical(dim)]
    if not dims:
        dims = list(order.dims if order and Trait.AXIS in order.traits else thickness.dims)
        dims = [dim for dim in dims if not (context.is_horizontal(dim) or context.is_time_axis(dim))]
    if len(dims) != 1 or dims[0] not in thickness.sizes:
        raise GravDepthError(
            f"`{thickness.name}` is on {listed(thickness.dims) or 'no dimension'}. "
            "Say along which its layers lie with `dim=`."
        )
    return dims[0]
