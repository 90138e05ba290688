"""Recognises a pressure in metres of water that may be a depth in the sea already."""

import re

from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.detect.choices import Choice, Evidence, Subject
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.detected import DetectedInput

_HEAD_OF_WATER = r"h2o|h20|water"
_NOT_FRESH_WATER = r"\b(salt|depth)\b"
_ATTRS = ("long_name", "description", "comment", "unit_name", "units_name")


def with_water_head_choice(
    context: DetectionContext, source: DetectedInput, variable: VariableMetadata
) -> DetectedInput:
    """Mark units such as "m H2O" as assumed, where the variable's description speaks of salt water or of a depth.

    To UDUNITS a metre of water is one of fresh water, 0.980665 dbar. Animal tags write a dive's depth with the
    units "m H2O" and the remark "meters H2O (salt)", and converting that gives a depth nearly 3 % short.
    """
    if context.options.units is not None or not re.search(_HEAD_OF_WATER, source.units.lower()):
        return source
    if not re.search(_NOT_FRESH_WATER, " ".join(map(variable.text, _ATTRS)).lower()):
        return source
    remedy = (
        "If it counts salt water, it is a depth already, and the result is 3 % short: use it as `depth=`, with "
        f'`units=` a length. If not, confirm the units with `units="{source.units}"`.'
    )
    statement = f"the units of `{source.name}`, {source.units}, count fresh water"
    return source.with_choice(Choice(Subject.UNITS, Evidence.ASSUMED, statement, "as UDUNITS defines them", remedy))
