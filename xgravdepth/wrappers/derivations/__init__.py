"""The NumPy functions by which one input is derived from others.

Detection reads no values, so it describes a derivation as `Derived(rule, inputs, settings, along, casts)`. `RULES`
gives the function for each `rule`, which is called as `function(*inputs, **settings)`:

- The inputs are NumPy arrays that broadcast against each other.
- If `along` names a core dimension, it is their last axis, and is whole.
- If `casts` is given, the function also gets `cast`, the number of each sample's cast, and `count`, how many there are.

To add a rule, write its function in the module for its subject, and give it a row in `RULES`.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Array
from xgravdepth.wrappers.derivations import adjusted, arithmetic, masks, vertical
from xgravdepth.wrappers.derivations.masks import is_among, is_exactly, mask_where

__all__ = ["RULES", "DerivationRule", "is_among", "is_exactly", "mask_where"]


class DerivationRule(NamedTuple):
    """A function, with what must be known of its result before it runs."""

    function: Callable[..., Array]
    """Takes the inputs by position and the settings by keyword."""
    result: Literal["f8", "bool", "first", "common"] = "f8"
    """The dtype of the result: float64, bool, that of the first input, or one that holds the first two inputs."""
    reduces: bool = False
    """Whether the result lacks the core dimension."""


RULES = {
    # Masks, which are True where a value is not data, and their use
    "all_zero": DerivationRule(masks.both_zero, "bool"),
    "below_the_floor": DerivationRule(masks.is_below_sea_floor, "bool"),
    "dry": DerivationRule(masks.is_land, "bool"),
    "flagged": DerivationRule(masks.is_flagged, "bool"),
    "mask_where": DerivationRule(mask_where, "first"),
    "other_legs": DerivationRule(masks.is_in_other_direction, "bool"),
    "outside": DerivationRule(masks.is_outside, "bool"),
    "unmarked": DerivationRule(masks.mask_missing_values, "first"),
    "vanished": DerivationRule(masks.is_vanished_layer, "bool"),
    "within": DerivationRule(within, "first"),  # (values, low, high): NaN outside the range
    # The choice between raw and adjusted values
    "by_mode": DerivationRule(adjusted.uses_adjusted, "bool"),
    "either": DerivationRule(adjusted.select, "common"),
    "mode": DerivationRule(adjusted.decode_mode),
    "mode_of_cycle": DerivationRule(adjusted.mode_of_cycle, reduces=True),
    "mode_of_parameter": DerivationRule(adjusted.mode_of_parameter, reduces=True),
    "present": DerivationRule(adjusted.is_present, "bool"),
    "present_in_cast": DerivationRule(adjusted.is_present_in_cast, "bool"),
    "present_in_column": DerivationRule(adjusted.is_present_in_column, "bool", reduces=True),
    # Vertical coordinates
    "cf_sigma": DerivationRule(vertical.to_cf_sigma),
    "level_numbers": DerivationRule(vertical.level_numbers),
    "one_way": DerivationRule(vertical.signed_bin_distance),
    "parametric": DerivationRule(vertical.parametric_depth),
    "places": DerivationRule(vertical.index_from_surface),
    "same_way": DerivationRule(vertical.edges_in_order_of_centres),
    "stacked": DerivationRule(vertical.depth_from_thickness),
    # Units, offsets, gaps and times
    "at_times": DerivationRule(arithmetic.interpolate_in_time, reduces=True),
    "first_within": DerivationRule(arithmetic.first_if_in_range, "common"),
    "scaled": DerivationRule(arithmetic.scale),
    "seconds": DerivationRule(arithmetic.to_seconds),
    "sum": DerivationRule(arithmetic.add),
}
