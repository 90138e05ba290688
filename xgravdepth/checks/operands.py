"""What the checks of all subjects share: how they read an input, and which numbers they take for fill values."""

import xarray as xr

from xgravdepth.detect.expressions import Expression
from xgravdepth.detect.plans.base import Plan
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.wrappers.elementwise import Operand
from xgravdepth.wrappers.reader import InputReader

# Larger numbers than these are taken for fill values that the file does not declare.
MAX_DEPTH = PRESSURE_RANGE[1]
"""In metres. A decibar is near enough to a metre for the limit of pressure to serve."""
MAX_THICKNESS = 2e4
"""Of a model's layer or a sum of them, in metres."""
MAX_DATA_MAGNITUDE = 1e4
"""Of a value in any units."""


def unmasked(reader: InputReader, expression: Expression | None, default: float = 0.0) -> Operand:
    """Return the values of an expression, with those that are flagged or land, or a default if there is none."""
    return xr.Variable((), default) if expression is None else reader.read(expression, masked=False)


def latitude_or(plan: Plan, reader: InputReader, default: float) -> Operand:
    """Return the plan's latitude, or a default if it has none."""
    return unmasked(reader, plan.latitude.values if plan.latitude else None, default)
