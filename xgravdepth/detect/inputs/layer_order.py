"""Decides at which end of a model's layers the surface is, before their thicknesses are summed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from xgravdepth.cf.metadata import Name
from xgravdepth.cf.units import Scale
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput
from xgravdepth.detect.expressions import Constant, Derived, Expression, negated
from xgravdepth.detect.inputs.vertical import given_positive
from xgravdepth.detect.reading import read

_LAST_LAYER = "last layer"
_UNITS_OF_NUMBERS = ("", "1", "layer", "level")


@dataclass(frozen=True)
class LayerOrderChoice(Choice):
    """The end at which a sum of layers begins, with what can show that layers are missing from it."""

    numbers: Expression | None = field(kw_only=True)
    """The axis of the layers, if it may hold their numbers, as HYCOM's `Layer` does."""
    counts_from_surface: bool = field(kw_only=True)


class LayerOrder(NamedTuple):
    """Where the surface is among the layers, and how that is known."""

    downward: Expression | None
    """Values that grow from the surface to the bed. None if the layers are stored in that order."""
    surface_end: str
    """The end at which the surface is, such as "first layer"."""
    evidence: Evidence
    reason: str
    depth: Expression | None = None
    """The layers' depth in metres, if that told the order."""

    def as_choice(self, context: DetectionContext, thickness: DetectedInput, dim: Name) -> LayerOrderChoice:
        """Return the choice to report for these layers."""
        axis = context.group.metadata.get(dim)
        numbers = None
        if self.depth is None and axis and axis.is_numeric and axis.is_axis and axis.units in _UNITS_OF_NUMBERS:
            numbers = read(context, "layer", axis, Scale()).values
        remedy = value_test = ""
        if self.evidence is Evidence.ASSUMED:
            remedy = 'If the layers count from the bed, as in GOTM, pass `positive="up"`, and else `positive="down"`.'
            value_test = "columns that end early on the sea floor, or deep ones that thicken downward, confirm it"
        return LayerOrderChoice(
            Subject.LAYER_ORDER,
            self.evidence,
            f"the surface is at the {self.surface_end} of `{thickness.name}`",
            self.reason,
            remedy,
            value_test,
            numbers=numbers,
            counts_from_surface=self.surface_end != _LAST_LAYER,
        )


def find_layer_order(
    context: DetectionContext, thickness: DetectedInput, dim: Name, depth: DetectedInput | None
) -> LayerOrder:
    """Find the order of the layers: by their depth, or else by the option `positive`, a convention or their axis.

    Parameters
    ----------
    thickness, dim
        The thicknesses, and the dimension along which they are summed.
    depth
        Any depth of the layers, however rough, if the dataset has one.
    """
    if depth and dim in depth.sizes and set(depth.dims) <= set(thickness.dims):
        downward = _heights_negated(depth.values, dim) if _may_be_height(context, depth) else depth.values
        return LayerOrder(downward, "shallower end", Evidence.STATED, f"by `{depth.name}`", depth=downward)
    if given := given_positive(context):
        return _by_position(thickness, dim, given, Evidence.GIVEN, "as given")
    return _by_convention_or_axis(context, thickness, dim)


def _by_convention_or_axis(context: DetectionContext, thickness: DetectedInput, dim: Name) -> LayerOrder:
    """The order that the producer's convention or the layers' axis states, or else the first layer on top."""
    axis = context.group.metadata.get(dim)
    positive, reason = _direction_by_convention(context, thickness)
    # The convention comes first: an axis of densities may be marked as positive up, though they grow downward.
    if not positive and axis is not None:
        positive, reason = axis.positive, f"by the `positive` of `{dim}`"
    if not positive:
        return LayerOrder(None, "first layer", Evidence.ASSUMED, "as nothing says otherwise")
    if axis is None or not axis.is_numeric or axis.dims != (dim,):
        return _by_position(thickness, dim, positive, Evidence.STATED, reason)
    # The layers' numbers, such as HYCOM's `Layer`, still tell the order after the user has reversed it.
    labels = read(context, "layer", axis, Scale()).values
    if positive == "up":
        return LayerOrder(negated(labels), _LAST_LAYER, Evidence.STATED, reason)
    return LayerOrder(_heights_negated(labels, dim), "first layer", Evidence.STATED, reason)


def _by_position(thickness: DetectedInput, dim: Name, positive: str, evidence: Evidence, reason: str) -> LayerOrder:
    """The order of layers that are stored from the bed if `positive` is "up", and else from the surface."""
    if positive == "down":
        return LayerOrder(None, "first layer", evidence, reason)
    rank_from_surface = Constant(tuple(range(thickness.sizes[dim], 0, -1)), (dim,))
    return LayerOrder(rank_from_surface, _LAST_LAYER, evidence, reason)


def _direction_by_convention(context: DetectionContext, thickness: DetectedInput) -> tuple[str, str]:
    """Whether the producer numbers its layers "up" or "down", with the reason. Both are "" if that is not known."""
    if not thickness.variables:
        return "", ""
    known = context.vocabulary.lookup("thickness", context.group.metadata[thickness.variables[0]])
    if not known.entry.positive:
        return "", ""
    return known.entry.positive, f"by the convention {known.set_by['positive'].name}"


def _may_be_height(context: DetectionContext, depth: DetectedInput) -> bool:
    """Whether nothing states that a depth is positive down. GOTM's `z` is called "depth", and is negative."""
    if depth.positive != "down" or given_positive(context):
        return False
    return not any(context.group.metadata[key].positive for key in depth.variables)


def _heights_negated(values: Expression, dim: Name) -> Expression:
    return Derived("one_sign", (values,), along=dim)
