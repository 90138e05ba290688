"""Rules that make depths from parametric coordinates, layer thicknesses and a profiler's bins.

Except in `parametric_depth`, which is element-wise, the levels are along the last axis.
"""

from collections.abc import Sequence

import numpy as np

from xgravdepth.cf.parametric import FORMS
from xgravdepth.errors import GravDepthError
from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Array
from xgravdepth.kernel.parametric import depth_in_water
from xgravdepth.wrappers.derivations.rule import DerivationRule

# Land is often marked with a huge number that no attribute declares. These are the largest that count as data.
_MAX_TERM = 1e5
_MAX_THICKNESS = 2e4
# ROMS gets plain sigma levels from a critical depth such as 1e16 m. Fill values begin at 1e20.
_MAX_CRITICAL_DEPTH = 1e19


def parametric_depth(*arrays: Array, form: str, terms: Sequence[str]) -> Array:
    """Evaluate a parametric vertical coordinate, as depth below the moving surface.

    Parameters
    ----------
    *arrays : ndarray
        The values of the formula's terms.
    form : str
        The formula's key in `FORMS`.
    terms : sequence of str
        The name of each array's term, such as "eta" or "depth".
    """
    values = {}
    for term, array in zip(terms, arrays, strict=True):
        largest = _MAX_CRITICAL_DEPTH if term == "depth_c" else _MAX_TERM
        values[term] = within(array.astype(float), -_MAX_TERM, largest)
    with np.errstate(all="ignore"):
        return depth_in_water(FORMS[form], **values)


def to_cf_sigma(sigma: Array, positive: str) -> Array:
    """Convert a sigma coordinate to CF's, which runs from 0 at the surface to −1 at the sea floor.

    MARS3D and D-Flow FM write one that runs from 0 at the floor to 1, for which `positive` is "up". With "down" it
    runs from 0 at the surface to 1. The result is NaN for a positive sigma of unknown direction, and for one that
    has both signs.
    """
    is_known = abs(sigma) < _MAX_TERM
    has_positive = np.any(is_known & (sigma > 1e-6), axis=-1, keepdims=True)
    has_negative = np.any(is_known & (sigma < -1e-6), axis=-1, keepdims=True)
    converted = {"down": -sigma, "up": sigma - 1}.get(positive, np.nan)
    return np.where(has_positive, np.where(has_negative, np.nan, converted), sigma)


def level_numbers(axis: Array, sigma: Array, zlev: Array, name: str) -> Array:
    """Number the levels from 1, as the `k` of a formula that changes from sigma to z levels at a given level.

    Parameters
    ----------
    axis : ndarray
        The values of the vertical coordinate.
    sigma, zlev : ndarray
        The formula's terms. If no level has both, they tell the two kinds apart, and the numbers do not matter.
    name : str
        The name of the coordinate, for the error.

    Raises
    ------
    GravDepthError
        If the numbers matter, and the axis shows that its levels were selected or reordered.
    """
    k = np.arange(1.0, axis.shape[-1] + 1)
    holds_numbers = not (axis % 1).any() and np.ptp(axis) < 2 * axis.size
    is_whole = (axis == k).all() or (axis == k - 1).all()
    if np.isfinite(sigma + zlev).any() and holds_numbers and not is_whole:
        raise GravDepthError(f"The formula of `{name}` counts its levels. Add depth before you select or sort them.")
    return k


def depth_from_thickness(thickness: Array, order: Array | None = None, *, part: float) -> Array:
    """Sum layer thicknesses from the surface, such as HYCOM's `h` or NEMO's `e3t`.

    Parameters
    ----------
    thickness : ndarray
        In metres. Layers below a missing one get no depth.
    order : ndarray, optional
        Anything that grows with depth, to show at which end the surface is. Without it, the first layer is the top.
    part : float
        Where in each layer to give the depth: 0 for its top, 0.5 for its centre and 1 for its bottom.
    """
    layers = within(thickness.astype(float), 0.0, _MAX_THICKNESS)
    depth = np.cumsum(layers, axis=-1) - (1 - part) * layers
    if order is None:
        return depth
    is_upward = np.nansum(np.diff(order), axis=-1, keepdims=True) < 0
    if not is_upward.any():
        return depth
    from_last_layer = depth_from_thickness(thickness[..., ::-1], part=part)[..., ::-1]
    return np.where(is_upward, from_last_layer, depth)


def negated_if_heights(levels: Array) -> Array:
    """Negate each column whose levels are mostly negative, so that heights and depths alike grow downward."""
    is_height = np.nansum(np.sign(levels), axis=-1, keepdims=True) < 0
    return np.where(is_height, -levels.astype(float), levels)


def highest_interface(heights: Array) -> Array:
    """Return the greatest height in each column, without fill values. It is NaN for a column that has none."""
    return np.fmax.reduce(within(heights.astype(float), -_MAX_THICKNESS, _MAX_THICKNESS), axis=-1)


def index_from_surface(axis: Array) -> Array:
    """The index of each level of a depth or height axis, from 0 at the surface.

    After a selection of levels the indices are too low, so that no water is mistaken for the sea floor.
    """
    return np.argsort(np.argsort(abs(axis), axis=-1), axis=-1)


def edges_in_order_of_centres(edges: Array, centres: Array) -> Array:
    """Reverse cell edges that run against their centres, as when the levels were flipped and their interfaces not."""
    is_reversed = (edges[..., -1:] - edges[..., :1]) * (centres[..., -1:] - centres[..., :1]) < 0
    if not is_reversed.any():
        return edges
    return np.where(is_reversed, edges[..., ::-1], edges)


def signed_bin_distance(distance: Array, way: int) -> Array:
    """Give the distances of a profiler's bins the sign that `way` has: 1 if it looks down, and −1 if it looks up.

    Distances are negated unless some have that sign already, since producers store them with either.
    """
    has_the_sign = np.any(distance * way > 0, axis=-1, keepdims=True)
    return np.where(has_the_sign, distance, -distance)


RULES = {
    "cf_sigma": DerivationRule(to_cf_sigma),
    "highest": DerivationRule(highest_interface, reduces=True),
    "level_numbers": DerivationRule(level_numbers),
    "one_sign": DerivationRule(negated_if_heights),
    "one_way": DerivationRule(signed_bin_distance),
    "parametric": DerivationRule(parametric_depth),
    "places": DerivationRule(index_from_surface),
    "same_way": DerivationRule(edges_in_order_of_centres),
    "stacked": DerivationRule(depth_from_thickness),
}
