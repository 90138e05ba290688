"""The Absolute Salinity Anomaly Ratio of gsw's atlas, from a table that is filled by probing `gsw.SAAR`.

Within a cell of 4° by 4° the ratio is bilinear in position, and linear in pressure between fixed levels. At a
coast it jumps from one cell to the next, so each cell has its own four coefficients for each level.
"""

import numpy as np

from xgravdepth.kernel.columns.ordering import Floats, Indices
from xgravdepth.kernel.jit.compiler import Real, formula, select

# fmt: off
_LEVELS = np.array([
    0, 10, 20, 30, 40, 50, 76, 101, 126, 151, 176, 202, 252, 303, 353, 404, 505, 606, 707, 808, 909, 1010, 1111,
    1213, 1314, 1416, 1517, 1771, 2025, 2279, 2534, 2789, 3045, 3300, 3556, 3812, 4069, 4325, 4583, 4840, 5098,
    5355, 5614, 5872, 6131,
], float)
# fmt: on
_DEEPEST = float(_LEVELS[-1])
_PER_WIDTH = 1 / np.diff(_LEVELS)
# The levels are whole numbers, so the whole part of a pressure tells its interval.
_INTERVAL = (np.searchsorted(_LEVELS[:-1], np.arange(_DEEPEST + 1), "right") - 1).astype(np.uint8)

_SIDE, _SOUTH, _COLUMNS, _ROWS = 4.0, -86.0, 90, 44
_PER_CELL = 4 * _LEVELS.size

NOWHERE = _COLUMNS * _ROWS
"""The cell of a position that is missing or south of the atlas. Its ratio is 0."""
IRREGULAR = NOWHERE + 1
"""The cell of a position that only gsw itself can serve."""

_table = np.zeros((IRREGULAR + 1, _LEVELS.size, 4))
_probed = np.arange(IRREGULAR + 1) >= NOWHERE


@formula
def locate(longitude: Real, latitude: Real) -> tuple[Real, Real, Real]:
    """The cell, and the fractions of it that lie to the west and to the south."""
    known = (longitude >= -360) & (longitude <= 720) & (latitude >= _SOUTH) & (latitude <= 90)
    east = select(known, longitude + select(longitude < 0, 360.0, select(longitude >= 360, -360.0, 0.0)), 0.0)
    north = select(known, latitude, 0.0)
    x, y = east / _SIDE, (north - _SOUTH) / _SIDE
    column, row = np.floor(x), np.floor(y)
    u, v = x - column, y - row
    # The isthmus divides cells, the Baltic has a rule of its own, and rounding decides just short of an edge.
    panama = (east >= 260) & (east <= 292) & (north >= 2) & (north <= 22)
    baltic = (east >= 6.9) & (east <= 45.1) & (north >= 49.9) & (north <= 69.1)
    edge = (u > 1 - 1e-9) | (v > 1 - 1e-9) | (column >= _COLUMNS) | (row >= _ROWS)
    cell = select(panama | baltic | edge, float(IRREGULAR), row * _COLUMNS + column)
    return np.int64(select(known, cell, float(NOWHERE))), u, v


@formula
def interval(p: Real) -> tuple[Real, Real]:
    """The level above `p`, and the fraction of the way to the next. Below the last the ratio stays the same."""
    p = select(p < _DEEPEST, p, _DEEPEST)
    k = np.int64(_INTERVAL[np.uint64(np.int64(select(p > 0, p, 0.0)))])
    return k, (p - _LEVELS[k]) * _PER_WIDTH[k]


@formula
def at_level(table: Floats, cell: Real, u: Real, v: Real, k: Real) -> Real:
    at = np.uint64(cell * _PER_CELL + 4 * k)
    return table[at] + u * table[at + np.uint64(1)] + v * (table[at + np.uint64(2)] + u * table[at + np.uint64(3)])


def table_for(cells: Indices | None = None) -> Floats:
    """The flat table, with at least these cells filled, or all. Threads that race write the same values."""
    missing = np.flatnonzero(~_probed) if cells is None else np.unique(cells[~_probed[cells]])
    for start in range(0, missing.size, _COLUMNS):
        some = missing[start : start + _COLUMNS]
        _table[some] = _probe(some)
        _probed[some] = True
    return _table.reshape(-1)


def _probe(cells: Indices) -> Floats:
    """The coefficients of 1, u, v and u v, from the south-west corner and the points half a cell from it."""
    import gsw

    row, column = np.divmod(cells[:, None], _COLUMNS)
    corner, east, north, centre = (
        gsw.SAAR(_LEVELS, (column + u) * _SIDE, _SOUTH + (row + v) * _SIDE) for v in (0, 0.5) for u in (0, 0.5)
    )
    return np.stack([corner, 2 * (east - corner), 2 * (north - corner), 4 * (centre - east - north + corner)], -1)
