"""The Absolute Salinity Anomaly Ratio of gsw's atlas, from a table that is filled by probing `gsw.SAAR`.

Within a cell of 4° by 4° the ratio is bilinear in position, and linear in pressure between fixed levels. At a
coast it jumps from one cell to the next, so each cell has its own four coefficients for each level.
"""

import numpy as np

from xgravdepth.kernel.arrays import Floats, Indices
from xgravdepth.kernel.jit.compiler import Real, formula, select

# The atlas's pressures, in dbar.
# fmt: off
_LEVELS = np.array([
    0, 10, 20, 30, 40, 50, 76, 101, 126, 151, 176, 202, 252, 303, 353, 404, 505, 606, 707, 808, 909, 1010, 1111,
    1213, 1314, 1416, 1517, 1771, 2025, 2279, 2534, 2789, 3045, 3300, 3556, 3812, 4069, 4325, 4583, 4840, 5098,
    5355, 5614, 5872, 6131,
], float)
# fmt: on
_MAX_PRESSURE = float(_LEVELS[-1])
_INVERSE_SPACING = 1 / np.diff(_LEVELS)
# The levels are whole numbers, so the whole part of a pressure tells its interval.
_INTERVAL = (np.searchsorted(_LEVELS[:-1], np.arange(_MAX_PRESSURE + 1), "right") - 1).astype(np.uint8)

# Cells are numbered row by row, eastward from 0°E and northward from 86°S.
_CELL_DEGREES = 4.0
_SOUTH = -86.0
_COLUMNS, _ROWS = 90, 44
_PER_CELL = 4 * _LEVELS.size

NO_CELL = _COLUMNS * _ROWS
"""The cell of a position that is missing or south of the atlas. Its ratio is 0."""
NEEDS_GSW = NO_CELL + 1
"""The cell of a position where the table does not hold, so that gsw itself must be called."""

# The coefficients of 1, u, v and u v for each cell and level, filled on demand.
_table = np.zeros((NEEDS_GSW + 1, _LEVELS.size, 4))
_is_filled = np.arange(NEEDS_GSW + 1) >= NO_CELL


@formula
def locate_cell(longitude: Real, latitude: Real) -> tuple[Real, Real, Real]:
    """Return the cell of a position in degrees, and the fractions u and v of the way east and north across it."""
    known = (longitude >= -360) & (longitude <= 720) & (latitude >= _SOUTH) & (latitude <= 90)
    east = select(known, longitude + select(longitude < 0, 360.0, select(longitude >= 360, -360.0, 0.0)), 0.0)
    north = select(known, latitude, 0.0)
    x, y = east / _CELL_DEGREES, (north - _SOUTH) / _CELL_DEGREES
    column, row = np.floor(x), np.floor(y)
    u, v = x - column, y - row
    # The isthmus divides cells, the Baltic has a rule of its own, and rounding decides just short of an edge.
    panama = (east >= 260) & (east <= 292) & (north >= 2) & (north <= 22)
    baltic = (east >= 6.9) & (east <= 45.1) & (north >= 49.9) & (north <= 69.1)
    edge = (u > 1 - 1e-9) | (v > 1 - 1e-9) | (column >= _COLUMNS) | (row >= _ROWS)
    cell = select(panama | baltic | edge, float(NEEDS_GSW), row * _COLUMNS + column)
    return np.int64(select(known, cell, float(NO_CELL))), u, v


@formula
def locate_level(p: Real) -> tuple[Real, Real]:
    """Return the index of the atlas level above `p` dbar, and the fraction of the way to the next.

    Below the deepest level the ratio stays constant.
    """
    p = select(p < _MAX_PRESSURE, p, _MAX_PRESSURE)
    k = np.int64(_INTERVAL[np.uint64(np.int64(select(p > 0, p, 0.0)))])
    return k, (p - _LEVELS[k]) * _INVERSE_SPACING[k]


@formula
def ratio_at_level(table: Floats, cell: Real, u: Real, v: Real, k: Real) -> Real:
    """Return the anomaly ratio on level `k`, at the fractions `u` and `v` across a cell of the flat table."""
    offset = np.uint64(cell * _PER_CELL + 4 * k)
    return (
        table[offset]
        + u * table[offset + np.uint64(1)]
        + v * (table[offset + np.uint64(2)] + u * table[offset + np.uint64(3)])
    )


def ratio_table(cells: Indices | None = None) -> Floats:
    """Return the flat table of coefficients, with at least these cells filled, or all for None.

    It needs no lock, because threads that race write the same values.
    """
    missing = np.flatnonzero(~_is_filled) if cells is None else np.unique(cells[~_is_filled[cells]])
    for start in range(0, missing.size, _COLUMNS):
        batch = missing[start : start + _COLUMNS]
        _table[batch] = _probe(batch)
        _is_filled[batch] = True
    return _table.reshape(-1)


def _probe(cells: Indices) -> Floats:
    """Fit the coefficients of 1, u, v and u v to `gsw.SAAR` at four points of each cell, on every level."""
    import gsw

    row, column = np.divmod(cells[:, None], _COLUMNS)
    corner, east, north, centre = (
        gsw.SAAR(_LEVELS, (column + u) * _CELL_DEGREES, _SOUTH + (row + v) * _CELL_DEGREES)
        for v in (0, 0.5)
        for u in (0, 0.5)
    )
    return np.stack([corner, 2 * (east - corner), 2 * (north - corner), 4 * (centre - east - north + corner)], -1)
