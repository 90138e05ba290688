"""Finds the sea surface in a model's layer interfaces, for output that has no water level of its own."""

import re
from dataclasses import dataclass, field, replace

from xgravdepth.cf import units
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput, Trait
from xgravdepth.detect.expressions import Derived, Expression
from xgravdepth.detect.reading import read

_POSITION = r"\b(depth|height|elevation|coordinate|position)s?\b"


@dataclass(frozen=True)
class WaterLevelChoice(Choice):
    """An assumed choice about a model's levels that the height of its surface can settle."""

    water_level: Expression = field(kw_only=True)
    """That height, in metres above the datum."""


def top_interface(context: DetectionContext, source: DetectedInput, levels: VariableMetadata) -> DetectedInput | None:
    """Find the height of the highest interface of each column, in metres above the datum of the levels.

    GOTM writes the heights of its layers as `z` and those of their interfaces as `zi`. Both count from a datum, and
    the last `zi` is the surface.

    Parameters
    ----------
    source
        The depth that was read from `levels`.
    levels
        The heights of the layers' centres.

    Returns
    -------
    DetectedInput or None
        None unless the levels are the producer's heights, and the dataset has the heights of their interfaces.
    """
    if source.positive != "up" or Trait.EARLIER_RESULT in source.traits:
        return None
    for variable in context.group.metadata.values():
        interface_dims = list(set(variable.dims) - set(levels.dims))
        if len(interface_dims) != 1 or not _holds_interfaces(variable, levels):
            continue
        if scale := units.LENGTH.scale(variable.units):
            heights = read(context, "surface_height", variable, scale, variable.units)
            sizes = {dim: size for dim, size in heights.sizes.items() if dim not in interface_dims}
            highest = Derived("highest", (heights.values,), along=interface_dims[0])
            return replace(heights, name=f"max({variable.name})", values=highest, sizes=sizes, raw=None)
    return None


def with_surface_at_top(source: DetectedInput, top: DetectedInput) -> DetectedInput:
    """Record that a depth counts from the top interface, which is the surface unless upper layers were cut off."""
    choice = WaterLevelChoice(
        Subject.LAYER_ORDER,
        Evidence.ASSUMED,
        f"the surface is the top interface, `{top.name}`",
        "as the dataset has no water level",
        remedy="If the upper layers were cut off, every depth is too small. "
        "Give the height of the surface with `surface_height=`.",
        value_test="a top that is not below the datum confirms it",
        water_level=top.values,
    )
    return source.with_choice(choice, record=False)


def _holds_interfaces(variable: VariableMetadata, levels: VariableMetadata) -> bool:
    """Whether a variable gives the heights of the interfaces of these levels, in the same columns."""
    if not variable.is_numeric or variable.positive == "down" or len(set(levels.dims) - set(variable.dims)) > 1:
        return False
    if variable.name == f"{levels.name}i":
        return True
    # Fixed levels, such as Delft3D's `ZK_LYR`, reach above the highest tide. Only those of each column end at the
    # surface, as D-Flow FM's `zcoordinate_w` does.
    if variable.ndim < 2 or levels.ndim < 2:
        return False
    return "interface" in variable.description and bool(re.search(_POSITION, variable.description))
