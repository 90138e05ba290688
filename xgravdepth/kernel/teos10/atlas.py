"""The Absolute Salinity Anomaly Ratio of gsw's atlas, from a table that is filled by probing `gsw.SAAR`.

Within a cell of 4° by 4° the ratio is bilinear in position, and linear in pressure between fixed levels. At a
coast it jumps from one cell to the next, so each cell has its own four coefficients for each level. In Central America
it also jumps at the isthmus, and at a rectangle around that. Each part that these cut from a cell counts as a cell too.
"""

from functools import cache

import numpy as np

from xgravdepth.kernel.arrays import Floats, Indices
from xgravdepth.kernel.jit.compiler import Real, anywhere, formula, select
from xgravdepth.kernel.teos10 import regions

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

# After those come two for each cell of this block around the isthmus: its Pacific part, and then its Caribbean part.
_BLOCK_COLUMN, _BLOCK_ROW = 65, 22
_BLOCK_COLUMNS, _BLOCK_ROWS = 8, 5
_FIRST_PART = _COLUMNS * _ROWS
# The side of a square that fits into the smallest part, as a fraction of a cell's.
_SMALL_SIDE = 1 / 64

# This close to an edge, in degrees or in cells, gsw's rounding decides which side a position is on.
_ROUNDING = 1e-9

NO_CELL = _FIRST_PART + 2 * _BLOCK_COLUMNS * _BLOCK_ROWS
"""The cell of a position that is missing or south of the atlas. Its ratio is 0."""
BALTIC = NO_CELL + 1
"""The cell of a position in the Baltic Sea, where a formula takes the place of the atlas. Its ratio is NaN."""
NEEDS_GSW = NO_CELL + 2
"""The cell of a position that is too close to an edge to tell, so that gsw itself must be called."""

# The coefficients of 1, u, v and u v for each cell and level, filled on demand.
_table = np.zeros((NEEDS_GSW + 1, _LEVELS.size, 4))
_table[BALTIC] = np.nan
_is_filled = np.arange(NEEDS_GSW + 1) >= NO_CELL


@formula
def locate_cell(longitude: Real, latitude: Real, with_baltic: bool) -> tuple[Real, Real, Real]:
    """Return the cell of a position in degrees, and the fractions u and v of the way east and north across it.

    Unless `with_baltic` is true, the Baltic has ordinary cells.
    """
    known = (longitude >= -360) & (longitude <= 720) & (latitude >= _SOUTH) & (latitude <= 90)
    east = select(known, longitude + select(longitude < 0, 360.0, select(longitude >= 360, -360.0, 0.0)), 0.0)
    north = select(known, latitude, 0.0)
    x, y = east / _CELL_DEGREES, (north - _SOUTH) / _CELL_DEGREES
    column, row = np.floor(x), np.floor(y)
    u, v = x - column, y - row
    cell = row * _COLUMNS + column

    around_isthmus = regions.is_around_isthmus(east, north)
    if anywhere(around_isthmus):
        cell = select(around_isthmus, _part_of_cell(east, north, column, row), cell)
    around_baltic = regions.is_around_baltic(east, north)
    if with_baltic and anywhere(around_baltic):
        cell = select(around_baltic, _by_side(regions.inside_baltic(east, north), cell, float(BALTIC)), cell)

    edge = (u > 1 - _ROUNDING) | (v > 1 - _ROUNDING) | (column >= _COLUMNS) | (row >= _ROWS)
    return np.int64(select(known, select(edge, float(NEEDS_GSW), cell), float(NO_CELL))), u, v


@formula
def _part_of_cell(east: Real, north: Real, column: Real, row: Real) -> Real:
    """Return the Pacific or the Caribbean part of the cell that holds a position around the isthmus."""
    pacific = _FIRST_PART + 2 * ((row - _BLOCK_ROW) * _BLOCK_COLUMNS + column - _BLOCK_COLUMN)
    part = _by_side(regions.north_of_isthmus(east, north), pacific, pacific + 1)
    return select(regions.is_at_end_of_isthmus(east), float(NEEDS_GSW), part)


@formula
def _by_side(distance: Real, if_negative: Real, if_positive: Real) -> Real:
    """Choose between two cells by the signed distance from the line between them."""
    return select(abs(distance) < _ROUNDING, float(NEEDS_GSW), select(distance < 0, if_negative, if_positive))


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
    """Fit the coefficients of 1, u, v and u v to `gsw.SAAR` at the corners of a square in each cell, on every level."""
    import gsw

    x, y, side = np.array([_square_in(cell) for cell in cells.tolist()]).T[..., None]
    south_west, south_east, north_west, north_east = (
        gsw.SAAR(_LEVELS, (x + dx) * _CELL_DEGREES, _SOUTH + (y + dy) * _CELL_DEGREES)
        for dy in (0, side)
        for dx in (0, side)
    )
    u, v = x % 1, y % 1
    of_uv = (north_east - south_east - north_west + south_west) / side**2
    of_u = (south_east - south_west) / side - of_uv * v
    of_v = (north_west - south_west) / side - of_uv * u
    return np.stack([south_west - of_u * u - of_v * v - of_uv * u * v, of_u, of_v, of_uv], -1)


def _square_in(cell: int) -> tuple[float, float, float]:
    """Return a square whose corners are all in a cell: the column and row of its south-west corner, and its side."""
    row, column = divmod(cell, _COLUMNS)
    is_in_block = 0 <= row - _BLOCK_ROW < _BLOCK_ROWS and 0 <= column - _BLOCK_COLUMN < _BLOCK_COLUMNS
    if cell < _FIRST_PART and not is_in_block:
        return column, row, 0.5
    # A part that the isthmus leaves empty is never looked up, so any square will do for it.
    return *_small_squares().get(cell, (0.0, 0.0)), _SMALL_SIDE


@cache
def _small_squares() -> dict[int, tuple[float, float]]:
    """Search a fine grid over the block around the isthmus, for the south-west corner of a square in each part."""
    x, y = np.meshgrid(
        _BLOCK_COLUMN + np.arange(0, _BLOCK_COLUMNS, _SMALL_SIDE), _BLOCK_ROW + np.arange(0, _BLOCK_ROWS, _SMALL_SIDE)
    )
    cell = locate_cell(x * _CELL_DEGREES, _SOUTH + y * _CELL_DEGREES, False)[0]
    south_west = cell[:-1, :-1]
    fits = (cell[:-1, 1:] == south_west) & (cell[1:, :-1] == south_west) & (cell[1:, 1:] == south_west)
    parts, first = np.unique(south_west[fits], return_index=True)
    corners = zip(x[:-1, :-1][fits][first], y[:-1, :-1][fits][first], strict=True)
    return dict(zip(parts.tolist(), corners, strict=True))
