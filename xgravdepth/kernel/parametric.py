"""The ocean's parametric vertical coordinates, from appendix D of the CF conventions.

The arguments are named as in `formula_terms`, with `k` for the level's number from 1. Each form returns the
depth below the moving surface, which is η − z for the height z that the appendix defines. Lengths are in metres.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from xgravdepth.kernel.jit.compiler import Real

Form: TypeAlias = Callable[..., Real]
"""A function from formula terms to the depth below the sea surface."""

# A level on the surface or on the bed may miss it by this fraction of the column, as its terms are rounded.
_ROUNDING = 1e-4


def depth_in_water(form: Form, draft: Real = 0.0, **terms: Real) -> Real:
    """Evaluate a parametric coordinate, with NaN in a dry cell, above the surface and below the bed.

    Parameters
    ----------
    form : callable
        One of this module's coordinate functions.
    draft : array_like
        The draft of an ice shelf in metres, of either sign. Under it the levels share the water between its base and
        the bed, as in ROMS.
    **terms : array_like
        The arguments of `form`.
    """
    ice = np.abs(draft)
    terms["depth"] = terms["depth"] - ice
    below, column = form(**terms), terms["depth"] + terms.get("eta", 0.0)
    is_wet = (column > 0) & (below >= -_ROUNDING * column) & (below <= (1 + _ROUNDING) * column)
    return np.where(is_wet, below + ice, np.nan)


def sigma_coordinate(sigma: Real, eta: Real, depth: Real) -> Real:
    """Return depth on `ocean_sigma_coordinate`, where z = η + σ (depth + η)."""
    return -sigma * (depth + eta)


def _stretching(s: Real, a: Real, b: Real) -> Real:
    """Return the stretching function C(s) of `ocean_s_coordinate`."""
    stretched = (1 - b) * np.sinh(a * s) / np.sinh(a) + b * (np.tanh(a * (s + 0.5)) / (2 * np.tanh(0.5 * a)) - 0.5)
    return np.where(a == 0, s, stretched)  # The limit without stretching, where the formula is 0/0.


def s_coordinate(s: Real, eta: Real, depth: Real, a: Real, b: Real, depth_c: Real) -> Real:
    """Return depth on `ocean_s_coordinate`, where z = η (1 + s) + depth_c s + (depth − depth_c) C(s)."""
    return -(eta * s + depth_c * s + (depth - depth_c) * _stretching(s, a, b))


def schism_s_coordinate(s: Real, eta: Real, depth: Real, a: Real, b: Real, depth_c: Real, h_s: Real = np.inf) -> Real:
    """Return depth on SCHISM's S levels, as its subroutine `zcoor` places them.

    They follow `ocean_s_coordinate`, with two exceptions. They end at the depth `h_s`, below which z levels take
    over, and they are plain sigma levels where the water is no deeper than `depth_c`.
    """
    lowest = np.where(depth > h_s, h_s, depth)
    stretched = s_coordinate(s, eta, lowest, a, b, depth_c)
    return np.where(lowest <= depth_c, sigma_coordinate(s, eta, lowest), stretched)


def s_coordinate_g1(s: Real, C: Real, eta: Real, depth: Real, depth_c: Real) -> Real:
    """Return depth on `ocean_s_coordinate_g1`, where z = S + η (1 + S / depth)."""
    S = depth_c * s + (depth - depth_c) * C
    return -S * (1 + eta / depth)


def s_coordinate_g2(s: Real, C: Real, eta: Real, depth: Real, depth_c: Real) -> Real:
    """Return depth on `ocean_s_coordinate_g2`, where z = η + (η + depth) S."""
    S = (depth_c * s + depth * C) / (depth_c + depth)
    return -S * (eta + depth)


def by_vtransform(s: Real, C: Real, eta: Real, depth: Real, depth_c: Real, vtransform: Real) -> Real:
    """Return depth on generic form 1 or 2, whichever ROMS's `Vtransform` names, and NaN for any other number."""
    depths: Real = np.nan
    for number, form in ((1, s_coordinate_g1), (2, s_coordinate_g2)):
        if np.any(vtransform == number):
            depths = np.where(vtransform == number, form(s, C, eta, depth, depth_c), depths)
    return depths


def sigma_z_coordinate(
    sigma: Real, eta: Real, depth: Real, depth_c: Real, zlev: Real, k: Real, nsigma: Real = np.nan
) -> Real:
    """Return depth on `ocean_sigma_z_coordinate`: sigma levels near the surface, and fixed levels below.

    A level is a sigma level where `zlev` is missing. Older files define both `sigma` and `zlev` everywhere, and count
    the sigma levels in `nsigma`. Where neither rule decides, the result is NaN.
    """
    follows_terrain = np.isnan(zlev) | (~np.isnan(sigma) & (k <= nsigma))
    is_ambiguous = ~np.isnan(zlev) & ~np.isnan(sigma) & np.isnan(nsigma + k)
    below = np.where(follows_terrain, -sigma * (np.minimum(depth_c, depth) + eta), eta - zlev)
    return np.where(is_ambiguous, np.nan, below)


def double_sigma_coordinate(
    sigma: Real, depth: Real, z1: Real, z2: Real, a: Real, href: Real, k_c: Real, k: Real
) -> Real:
    """Return depth on `ocean_double_sigma_coordinate`: one sigma coordinate above the depth f, and one below.

    The surface is rigid. With σ from 0 to 2 the appendix's z runs from 0 to `depth`, so it is a depth already.
    """
    blend = np.where(z1 == z2, 0, np.tanh(2 * a / (z1 - z2) * (depth - href)))
    f = 0.5 * (z1 + z2) + 0.5 * (z1 - z2) * blend
    # The two parts meet at σ = 1. Unlike the level's number, that still holds after levels are selected.
    upper = np.where((sigma >= 0) & (sigma <= 2), sigma <= 1, k <= k_c)
    return np.where(upper, sigma * f, f + (sigma - 1) * (depth - f))
