"""Recognises the variables whose values are totals over each cell, and so grow with its thickness."""

import re
from collections.abc import Iterable

from xgravdepth.cf.metadata import Name, VariableMetadata
from xgravdepth.detect import roles

_EXTENSIVE_NAMES = ("cell_thickness", "ocean_volume", "sea_water_mass_per_unit_area", "sea_water_volume")
_RUNNING_TOTAL_WORDS = r"stream ?function|cumulative|overturning circulation|a?moc"
_VERTICAL_WORDS = r"upwards?|downwards?|vertical|dia\w+al|[zkw] (mass |volume )?(transport|flux)"

# These patterns match units in lower case and without separators, such as "m3s-1" and "degcm3/s".
_TRACER = r"(degc|degrees?_?c(elsius)?|celsius|k|psu|1e-3|g/kg)?"
_AMOUNT = r"((c?m|(centi)?met(er|re)s?)3|kg|kilograms?|mol)"
_FLOW = rf"[\de+]*({_TRACER}{_AMOUNT}{_TRACER}(/s(ec|econd)?|s(ec|econd)?-1){_TRACER}|[kmgtp]?w(atts?)?|sv|sverdrups?)"
_PER_AREA = r"m-2|/m2"


def is_sum_over_cells(variable: VariableMetadata, level_names: Iterable[Name]) -> bool:
    """Whether a variable's attributes say that each value is a total over its cell.

    Parameters
    ----------
    variable : VariableMetadata
    level_names : iterable
        What `cell_methods` may call the levels, besides "depth" and "volume".
    """
    # CMIP's `msftmz` has "depth: sum", but sums all the water to one side of a level, and so is a value at that level.
    if roles.has_word(_RUNNING_TOTAL_WORDS, variable.description):
        return False
    names = "|".join(re.escape(str(name)) for name in (*level_names, "depth", "volume"))
    if re.search(rf"\b({names}):\s*(\w+:\s*)*sum\b", variable.text("cell_methods")):
        return True
    return variable.standard_name in _EXTENSIVE_NAMES or _is_content(variable) or _is_lateral_transport(variable)


def _compact_units(variable: VariableMetadata) -> str:
    return re.sub(r"[\s.*^()]", "", variable.units.lower())


def _is_content(variable: VariableMetadata) -> bool:
    """Whether it is an amount per area of each layer, as CMIP's `opottemptend` is of heat, in W m-2."""
    has_name = re.search(r"_content(_|$)|^integral_.*wrt_depth", variable.standard_name)
    return bool(has_name and re.search(_PER_AREA, _compact_units(variable)))


def _is_lateral_transport(variable: VariableMetadata) -> bool:
    """Whether it is all that passes through the side of a cell, as CMIP's `vmo` is, in kg s-1.

    What passes through the top of a cell, as `wmo` does, is a value at that level.
    """
    if roles.has_word(_VERTICAL_WORDS, variable.description):
        return False
    if re.search(r"_transport(_|$)", variable.standard_name) and not variable.units:
        return True
    # Units alone are not enough: the power of a glider's battery is in watts too.
    is_named = roles.has_word("transports?|flux", variable.description)
    return is_named and bool(re.fullmatch(_FLOW, _compact_units(variable)))
