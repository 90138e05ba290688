"""Absolute Salinity from Practical, Reference or Preformed Salinity, on flat arrays."""

import numpy as np

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.arrays import Floats, Indices
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.compiler import Real, formula, run, select
from xgravdepth.kernel.teos10.atlas import BALTIC, NEEDS_GSW, locate_cell, locate_level, ratio_at_level, ratio_table
from xgravdepth.kernel.teos10.specvol import STANDARD_SALINITY

SALINITY_RANGE = (0.0, 50.0)
"""Possible salinities, wider than in any sea. Others are fill values, or are in another unit."""

# For each kind, u and r₁ in S_A = u S (1 + R) / (1 − r₁ R), where R is the atlas's anomaly ratio.
_FACTORS = {"practical": (STANDARD_SALINITY / 35, 0.0), "reference": (1.0, 0.0), "preformed": (1.0, 0.35)}
# The Absolute Salinity of the river water that dilutes the Baltic, in g kg⁻¹.
_BALTIC_RIVERS = 0.087


def absolute_salinity(out: Floats, S: Floats, p: Floats, *position: Floats, kind: str, compiled: bool) -> Floats:
    """Convert salinity of any kind to Absolute Salinity in g kg⁻¹.

    Parameters
    ----------
    out : ndarray
        Receives the result. All arrays are flat, float64 and of one size.
    S, p : ndarray
        Salinity, and sea pressure in dbar.
    *position : ndarray
        Longitude and latitude in degrees. Without them the salinity anomaly is taken as 0.
    kind : str
        One of `SALINITY_KINDS`.
    compiled : bool
        Whether to use numba in place of NumPy.

    Returns
    -------
    ndarray
        `out`, or `S` itself if that is Absolute Salinity already.
    """
    if kind == "absolute":
        return S
    factors = _FACTORS[kind]
    if not position:
        if compiled:
            run(_loop_without_atlas, out, S, p, factors)
        else:
            out[:] = _from_ratio(S, p, 0.0, factors)
        return out

    # Preformed Salinity has no formula of its own in the Baltic.
    with_baltic = kind != "preformed"
    if compiled:
        for_gsw = np.empty(S.size, np.int64)
        for_gsw = for_gsw[: run(_loop_with_atlas, out, for_gsw, S, p, *position, ratio_table(), factors, with_baltic)]
    else:
        (cell, u, v), (k, t) = locate_cell(position[0], position[1], with_baltic), locate_level(p)
        above, below = (ratio_at_level(ratio_table(cell), cell, u, v, level) for level in (k, k + 1))
        out[:] = _from_atlas(S, p, above + t * (below - above), factors)
        for_gsw = np.flatnonzero((cell == NEEDS_GSW) & ~np.isnan(out))
    if for_gsw.size:
        out[for_gsw] = _by_gsw(*(values[for_gsw] for values in (S, p, *position)), kind=kind)
    return out


@formula
def _from_ratio(S: Real, p: Real, ratio: Real, factors: tuple[float, float]) -> Real:
    """Return S_A = u S (1 + R) / (1 − r₁ R) for the anomaly ratio R, or NaN if `S` or `p` is impossible."""
    u, r1 = factors
    return u * within(S, *SALINITY_RANGE) * (1 + ratio) / (1 - r1 * ratio) + 0 * within(p, *PRESSURE_RANGE)


@formula
def _from_atlas(S: Real, p: Real, ratio: Real, factors: tuple[float, float]) -> Real:
    """Return S_A for a ratio from the atlas, which has none in the Baltic.

    There the water is a mixture of standard seawater and river water, as in GSW-C's `gsw_sa_from_sp_baltic`.
    """
    practical = factors[0] / (STANDARD_SALINITY / 35) * within(S, *SALINITY_RANGE) + 0 * within(p, *PRESSURE_RANGE)
    in_baltic = (STANDARD_SALINITY - _BALTIC_RIVERS) / 35 * practical + _BALTIC_RIVERS
    return select(np.isnan(ratio), in_baltic, _from_ratio(S, p, ratio, factors))


def _loop_without_atlas(out: Floats, S: Floats, p: Floats, factors: tuple[float, float]) -> None:
    """Fill `out` with Absolute Salinity for an anomaly of 0."""
    for i in range(out.size):
        out[i] = _from_ratio(S[i], p[i], 0.0, factors)


def _loop_with_atlas(
    out: Floats,
    for_gsw: Indices,
    S: Floats,
    p: Floats,
    longitude: Floats,
    latitude: Floats,
    table: Floats,
    factors: tuple[float, float],
    with_baltic: bool,
) -> int:
    """Fill `out` with Absolute Salinity. List in `for_gsw` the samples that need gsw, and return their number.

    The first pass finds the anomaly ratio, and looks up a cell or a level only when it differs from the last sample's.
    """
    east = north = np.nan
    u = v = above = below = 0.0
    count = cell = level = 0
    for i in range(out.size):
        if longitude[i] != east or latitude[i] != north:
            east, north, level = longitude[i], latitude[i], -1
            cell, u, v = locate_cell(east, north, with_baltic)
        if cell == BALTIC:
            out[i] = np.nan
            continue
        k, t = locate_level(p[i])
        if k != level:
            level, above, below = k, ratio_at_level(table, cell, u, v, k), ratio_at_level(table, cell, u, v, k + 1)
        out[i] = above + t * (below - above)
        if cell == NEEDS_GSW and not np.isnan(_from_ratio(S[i], p[i], 0.0, factors)):
            for_gsw[count] = i
            count += 1
    for i in range(out.size):
        out[i] = _from_atlas(S[i], p[i], out[i], factors)
    return count


def _by_gsw(S: Floats, p: Floats, longitude: Floats, latitude: Floats, *, kind: str) -> Floats:
    """Compute Absolute Salinity with gsw, for positions on the edge of a cell or a region."""
    import gsw

    if kind == "preformed":
        return gsw.SA_from_Sstar(S, p, longitude, latitude)
    return gsw.SA_from_SP(S if kind == "practical" else gsw.SP_from_SR(S), p, longitude, latitude)
