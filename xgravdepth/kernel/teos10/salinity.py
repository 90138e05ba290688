"""Absolute Salinity from the other kinds, on flat arrays."""

import numpy as np

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.columns.ordering import Floats, Indices
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.compiler import Real, formula, run
from xgravdepth.kernel.teos10.atlas import IRREGULAR, at_level, interval, locate, table_for
from xgravdepth.kernel.teos10.specvol import STANDARD_SALINITY

SALINITY_RANGE = (0.0, 50.0)
"""Wider than any sea; outside it a value is a fill value, or is in another unit."""

# For each kind, u and r₁ in S_A = u S (1 + R) / (1 − r₁ R), where R is the atlas's anomaly ratio.
_FACTORS = {"practical": (STANDARD_SALINITY / 35, 0.0), "reference": (1.0, 0.0), "preformed": (1.0, 0.35)}


def absolute_salinity(out: Floats, S: Floats, p: Floats, *position: Floats, kind: str, compiled: bool) -> Floats:
    """S_A, in `out` unless it is `S` itself. Where there is no position the anomaly is taken as 0."""
    if kind == "absolute":
        return S
    factors = _FACTORS[kind]
    if not position:
        if compiled:
            run(_without_atlas, out, S, p, factors)
        else:
            out[:] = _absolute(S, p, 0.0, factors)
        return out

    if compiled:
        irregular = np.empty(S.size, np.int64)
        irregular = irregular[: run(_with_atlas, out, irregular, S, p, *position, table_for(), factors)]
    else:
        (cell, u, v), (k, t) = locate(*position), interval(p)
        above, below = (at_level(table_for(cell), cell, u, v, level) for level in (k, k + 1))
        out[:] = _absolute(S, p, above + t * (below - above), factors)
        irregular = np.flatnonzero((cell == IRREGULAR) & ~np.isnan(out))
    if irregular.size:
        out[irregular] = _by_gsw(*(values[irregular] for values in (S, p, *position)), kind=kind)
    return out


@formula
def _absolute(S: Real, p: Real, ratio: Real, factors: tuple[float, float]) -> Real:
    u, r1 = factors
    return u * within(S, *SALINITY_RANGE) * (1 + ratio) / (1 - r1 * ratio) + 0 * within(p, *PRESSURE_RANGE)


def _without_atlas(out: Floats, S: Floats, p: Floats, factors: tuple[float, float]) -> None:
    for i in range(out.size):
        out[i] = _absolute(S[i], p[i], 0.0, factors)


def _with_atlas(
    out: Floats,
    irregular: Indices,
    S: Floats,
    p: Floats,
    longitude: Floats,
    latitude: Floats,
    table: Floats,
    factors: tuple[float, float],
) -> int:
    """Lists the samples that need gsw, and counts them. Down a cast, only what has changed is looked up again."""
    east = north = np.nan
    u = v = above = below = 0.0
    count = cell = level = 0
    for i in range(out.size):
        if longitude[i] != east or latitude[i] != north:
            east, north, level = longitude[i], latitude[i], -1
            cell, u, v = locate(east, north)
        k, t = interval(p[i])
        if k != level:
            level, above, below = k, at_level(table, cell, u, v, k), at_level(table, cell, u, v, k + 1)
        out[i] = above + t * (below - above)
        if cell == IRREGULAR and not np.isnan(_absolute(S[i], p[i], 0.0, factors)):
            irregular[count] = i
            count += 1
    for i in range(out.size):
        out[i] = _absolute(S[i], p[i], out[i], factors)
    return count


def _by_gsw(S: Floats, p: Floats, longitude: Floats, latitude: Floats, *, kind: str) -> Floats:
    import gsw

    if kind == "preformed":
        return gsw.SA_from_Sstar(S, p, longitude, latitude)
    return gsw.SA_from_SP(S if kind == "practical" else gsw.SP_from_SR(S), p, longitude, latitude)
