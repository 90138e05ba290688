"""Converts between pressure and depth with the dynamic height of each cast's own temperature and salinity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from xgravdepth.kernel.arrays import Floats, Indices, Mask, Numbers
from xgravdepth.kernel.columns.dynamic import PRESSURE_ITERATIONS, integrate
from xgravdepth.kernel.conversion import Conversion
from xgravdepth.kernel.jit.pointwise import as_numbers
from xgravdepth.kernel.jit.tiles import Tile, Tiling
from xgravdepth.kernel.teos10.water import teos10_water


class _Casts(NamedTuple):
    """The inputs of one tile, as flat arrays with the casts laid end to end.

    Attributes
    ----------
    starts : ndarray
        Where each cast starts, followed by the number of samples.
    S, T : ndarray
        Salinity and temperature, of any kind.
    gravity : ndarray
        Surface gravity or latitude, whichever `Conversion.loop` asks for.
    geopotential : ndarray
        What is added to the dynamic height, in m² s⁻².
    levels : list of ndarray
        The pressures or depths of the samples, followed by those of their two edges if they are layers.
    position : list of ndarray
        Longitude and latitude, or nothing.
    """

    starts: Indices
    S: Floats
    T: Floats
    gravity: Floats
    geopotential: Floats
    levels: list[Floats]
    position: list[Floats]

    def subset(self, chosen: Mask) -> tuple["_Casts", Mask]:
        """Return the chosen casts, and a mask of the samples that belong to them."""
        sizes = np.diff(self.starts)
        kept = np.repeat(chosen, sizes)
        S, T, gravity, geopotential = (values[kept] for values in (self.S, self.T, self.gravity, self.geopotential))
        levels, position = ([values[kept] for values in group] for group in (self.levels, self.position))
        return _Casts(np.append(0, np.cumsum(sizes[chosen])), S, T, gravity, geopotential, levels, position), kept


def convert_stratified(
    level: ArrayLike,
    S: ArrayLike,
    T: ArrayLike,
    latitude: ArrayLike,
    geopotential: ArrayLike,
    *,
    conversion: Conversion,
    target: str,
    salinity_kind: str,
    temperature_kind: str,
    max_start: float,
    dtype: DTypeLike,
    position: Sequence[ArrayLike] = (),
    edges: Sequence[ArrayLike] = (),
    cast: ArrayLike | None = None,
) -> tuple[Numbers, ...]:
    """Convert pressure to depth or height, or depth to pressure, for casts that run along the last axis.

    Parameters
    ----------
    level : array_like
        Sea pressure in dbar, or depth in metres if `target` is "pressure".
    S, T : array_like
        Salinity, and temperature in °C.
    latitude : array_like
        In degrees north.
    geopotential : array_like
        What to add to the dynamic height, in m² s⁻², such as the geopotential of the sea surface.
    conversion : Conversion
        Its method must be based on the standard ocean, as the dynamic height anomaly is.
    target : {"depth", "height", "pressure"}
        What to convert to.
    salinity_kind, temperature_kind : str
        One of `SALINITY_KINDS`, and one of `TEMPERATURE_KINDS`.
    max_start : float
        A cast that starts deeper than this many dbar gives NaN.
    dtype : dtype
        That of the results.
    position : sequence of array_like, optional
        Longitude and latitude, for Absolute Salinity.
    edges : sequence of array_like, optional
        The two edges of each sample's cell, in the units of `level`. The water is then uniform between them.
    cast : array_like of int, optional
        Each sample's cast, if the last axis is ragged; see `Tiling`.

    Returns
    -------
    tuple of ndarray
        The converted `level`, followed by each of the converted `edges`.
    """
    convert, gravity = conversion.loop(target, as_numbers(latitude))
    added_geopotential = as_numbers(geopotential)
    water = [as_numbers(S), as_numbers(T), as_numbers(gravity), added_geopotential]
    levels = [as_numbers(values) for values in (level, *edges)]
    positions = [as_numbers(values) for values in position]
    tiling = Tiling(*water, *levels, *positions, cast=cast)
    outs = tuple(tiling.result(dtype) for _ in levels)
    kinds = {"salinity_kind": salinity_kind, "temperature_kind": temperature_kind}
    is_teos10_water = (salinity_kind, temperature_kind) == ("absolute", "conservative")
    has_geopotential = added_geopotential.size > 1 or added_geopotential.any()

    def convert_once(tile: Tile, casts: _Casts, p: list[Floats], out: list[Floats], nominal: bool = False) -> Mask:
        """Convert the levels into `out`, using Ψ at the pressures `p`. Return what `integrate` returns."""
        SA, CT, psi = casts.S, casts.T, [tile.empty(casts.S.size) for _ in p]
        if not is_teos10_water:  # Otherwise there is nothing to do, as `integrate` leaves out impossible values.
            SA, CT = tile.empty(casts.S.size), tile.empty(casts.S.size)
            SA, CT = teos10_water(SA, CT, casts.S, casts.T, p[0], *casts.position, compiled=True, **kinds)
        needs_iteration = integrate(psi, casts.starts, SA, CT, p, max_start=max_start, nominal=nominal)
        for result, values, level_psi in zip(out, casts.levels, psi, strict=True):
            if has_geopotential:
                level_psi += casts.geopotential
            convert(result, values, casts.gravity, level_psi)
        return needs_iteration

    def find_pressures(tile: Tile, casts: _Casts, out: list[Floats]) -> None:
        """Convert depths to pressures: in one corrected pass where that is accurate, and elsewhere by iteration."""
        nominal = [tile.empty() for _ in levels]
        for p, depth in zip(nominal, casts.levels, strict=True):
            convert(p, depth, casts.gravity, casts.geopotential)
        needs_iteration = convert_once(tile, casts, nominal, out, nominal=True)
        if needs_iteration.any():
            flagged, kept = casts.subset(needs_iteration)
            estimates = [p[kept] for p in nominal]
            for _ in range(PRESSURE_ITERATIONS):
                convert_once(tile, flagged, estimates, estimates)
            for result, p in zip(out, estimates, strict=True):
                result[kept] = p

    def work(tile: Tile) -> None:
        S, T, gravity, geopotential = map(tile.take, water)
        tile_position = [tile.take(values) for values in positions if salinity_kind != "absolute"]
        tile_levels = [tile.take(values) for values in levels]
        casts = _Casts(tile.starts, S, T, gravity, geopotential, tile_levels, tile_position)
        results = [tile.empty() for _ in levels]
        if target == "pressure":
            find_pressures(tile, casts, results)
        else:
            convert_once(tile, casts, casts.levels, results)
        for out, result in zip(outs, results, strict=True):
            tile.put(out, result)

    tiling.for_each_tile(work, cost=20)
    return outs
