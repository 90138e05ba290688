"""Finds the thicknesses of a model's layers, and sums them to depths."""

from dataclasses import replace

from xgravdepth.cf import units
from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.cf.units import Scale, scale_for
from xgravdepth.detect import roles
from xgravdepth.detect.candidates import find_candidates
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Derived
from xgravdepth.detect.inputs.cell_bounds import new_bounds_dim
from xgravdepth.detect.inputs.layer_order import find_layer_order
from xgravdepth.detect.reading import read
from xgravdepth.errors import GravDepthError, format_names

_DBAR_PER_METRE = 0.9806  # HYCOM's `onem`, 9806 Pa.


def thickness_candidates(context: DetectionContext) -> list[VariableMetadata]:
    """The variables that could be the layer thicknesses, the best first."""
    group = context.group
    candidates, _ = find_candidates(context, roles.THICKNESS)
    # More dimensions are better: NEMO's `e3t` varies in time, and its `e3t_0` does not.
    candidates = sorted(candidates, key=lambda c: (bool(c.demotion), -c.variable.ndim, c.variable.key not in group.own))
    variables = [candidate.variable for candidate in candidates]
    for variable in group.metadata.values():
        if variable.long_name == "layer thickness" and variable not in variables:
            variables.append(variable)
    return [variable for variable in variables if any(map(context.is_vertical, variable.dims))]


def read_thickness(context: DetectionContext, variable: VariableMetadata) -> DetectedInput:
    """Read a variable as layer thicknesses in metres.

    Raises
    ------
    GravDepthError
        If its units are missing, or are neither a length nor a pressure.
    """
    # `units=` describes the source, which the thickness is only if the user chose it.
    given_units = context.options.units if context.options.thickness is not None else None
    stated = given_units or variable.units or context.vocabulary.lookup("thickness", variable).entry.units
    if to_dbar := units.PRESSURE.scale(stated):
        thickness = read(context, "thickness", variable, Scale(to_dbar.factor / _DBAR_PER_METRE), stated)
        return thickness.with_assumptions(f"9806 Pa of `{variable.name}` are a metre, as in HYCOM")
    if "kg" in stated:  # The mass of each layer, in kg m-2.
        remedy = "Divide a mass by the model's density first, or choose another with `thickness=`."
    else:
        remedy = 'Say what they are with `units=`, as in `units="m"`.'
    return read(context, "thickness", variable, scale_for(units.LENGTH, variable.name, stated, remedy), stated)


def depth_from_thickness(
    context: DetectionContext, thickness: DetectedInput, order: DetectedInput | None
) -> DetectedInput:
    """Sum layer thicknesses from the surface down.

    Parameters
    ----------
    thickness
        As `read_thickness` returns it.
    order
        Any depth of the layers, however rough, if the dataset has one. It tells at which end the surface is.

    Returns
    -------
    DetectedInput
        The depth of the centre of each layer, with its top and bottom as `edges`.

    Raises
    ------
    GravDepthError
        If it is not clear along which dimension the layers lie.
    """
    dim = _layer_dim(context, thickness, order)
    layer_order = find_layer_order(context, thickness, dim, order)
    inputs = (thickness.values,) if layer_order.downward is None else (thickness.values, layer_order.downward)
    top, centre, bottom = (Derived("stacked", inputs, {"part": fraction}, along=dim) for fraction in (0.0, 0.5, 1.0))

    source = thickness.with_assumptions(
        f"depth is the sum of `{thickness.name}` along `{dim}`, with the surface at its {layer_order.surface_end}",
        thickness=thickness.name,
        vertical_dimension=dim,
    ).with_choice(layer_order.as_choice(context, thickness, dim), record=False)
    layers = [thickness.values]
    if layer_order.depth is not None:
        layers.append(layer_order.depth)
    return replace(
        source,
        role="depth",
        values=centre,
        raw=None,
        traits=Trait.FORMULA | Trait.USER_CHOSEN,
        edges=(top, bottom),
        edge_dim=new_bounds_dim(context),
        layer_dim=dim,
        layers=tuple(layers),
    )


def _layer_dim(context: DetectionContext, thickness: DetectedInput, order: DetectedInput | None) -> Name:
    """The dimension along which to sum: the one given, or else the only one that can be vertical."""
    dims = [context.options.dim] if context.options.dim else _possible_layer_dims(context, thickness, order)
    if len(dims) != 1 or dims[0] not in thickness.sizes:
        raise GravDepthError(
            f"`{thickness.name}` is on {format_names(thickness.dims) or 'no dimension'}. "
            "Say along which its layers lie with `dim=`."
        )
    return dims[0]


def _possible_layer_dims(
    context: DetectionContext, thickness: DetectedInput, order: DetectedInput | None
) -> list[Name]:
    """The dimensions that are known to be vertical, or else those that are not known to be anything else."""
    if vertical_dims := [dim for dim in thickness.dims if context.is_vertical(dim)]:
        return vertical_dims
    dims = order.dims if order and Trait.AXIS in order.traits else thickness.dims
    return [dim for dim in dims if not (context.is_horizontal(dim) or context.is_time_axis(dim))]
