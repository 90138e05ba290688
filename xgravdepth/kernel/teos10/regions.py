"""The two regions where Absolute Salinity follows rules of its own: Central America and the Baltic Sea.

Their outlines are those of GSW-C: `GSW_SAAR_DATA` and `GSW_BALTIC_DATA` in gsw_internal_const.h, as `gsw_saar`,
`gsw_add_barrier` and `gsw_sa_from_sp_baltic` use them. Positions are in degrees east, from 0 to 360, and degrees north.
"""

from xgravdepth.kernel.jit.compiler import Real, formula, select

# The line along the isthmus, across which the atlas is not interpolated.
_ISTHMUS_EAST = (260.0, 272.59, 276.5, 278.65, 280.73, 292.0)
_ISTHMUS_NORTH = (19.55, 13.97, 9.6, 8.1, 9.33, 3.4)

# The western and eastern sides of a polygon around the Baltic, from south to north.
_BALTIC_NORTH = (50.0, 59.0, 69.0)
_BALTIC_WEST = (12.6, 7.0, 26.0)
_BALTIC_EAST_ENDS = (45.0, 26.0)


@formula
def _on_line(x: Real, xs: tuple[float, ...], ys: tuple[float, ...]) -> Real:
    """Return y at `x` on the line through the points (`xs`, `ys`), where `xs` increases."""
    y = 0 * x
    for k in range(len(xs) - 1):
        y = select(x >= xs[k], ys[k] + (x - xs[k]) * ((ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k])), y)
    return y


@formula
def is_around_isthmus(east: Real, north: Real) -> Real:
    """Whether a position is in the rectangle that the isthmus crosses from corner to corner."""
    is_in_longitude = (east >= _ISTHMUS_EAST[0]) & (east < _ISTHMUS_EAST[-1])
    return is_in_longitude & (north >= _ISTHMUS_NORTH[-1]) & (north <= _ISTHMUS_NORTH[0])


@formula
def is_at_end_of_isthmus(east: Real) -> Real:
    """Whether a longitude is in the last sliver of that rectangle, of which gsw leaves out 0.001°."""
    return east > _ISTHMUS_EAST[-1] - 0.002


@formula
def north_of_isthmus(east: Real, north: Real) -> Real:
    """Return how many degrees a position in that rectangle lies north of the isthmus. It is negative in the Pacific."""
    return north - _on_line(east, _ISTHMUS_EAST, _ISTHMUS_NORTH)


@formula
def is_around_baltic(east: Real, north: Real) -> Real:
    """Whether a position is in the rectangle that encloses the Baltic's polygon."""
    is_in_longitude = (east > _BALTIC_WEST[1]) & (east < _BALTIC_EAST_ENDS[0])
    return is_in_longitude & (north > _BALTIC_NORTH[0]) & (north < _BALTIC_NORTH[-1])


@formula
def inside_baltic(east: Real, north: Real) -> Real:
    """Return how many degrees of longitude a position in that rectangle lies inside the polygon, negative outside."""
    from_west = east - _on_line(north, _BALTIC_NORTH, _BALTIC_WEST)
    from_east = _on_line(north, (_BALTIC_NORTH[0], _BALTIC_NORTH[-1]), _BALTIC_EAST_ENDS) - east
    return select(from_west < from_east, from_west, from_east)
