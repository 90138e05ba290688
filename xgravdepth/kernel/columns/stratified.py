"""Pressure to depth and back through a cast's own water."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from xgravdepth.kernel.columns.dynamic import ROUNDS, integrate
from xgravdepth.kernel.columns.ordering import Flags, Floats, Indices
from xgravdepth.kernel.conversion import Conversion
from xgravdepth.kernel.jit.pointwise import as_numbers
from xgravdepth.kernel.jit.tiles import Numbers, Tile, Tiling
from xgravdepth.kernel.teos10.water import teos10_water


class _Casts(NamedTuple):
    """Casts laid end to end. The levels are the samples' own, and perhaps their two edges."""

    starts: Indices
    S: Floats
    T: Floats
    gravity: Floats
    geopotential: Floats
    levels: list[Floats]
    position: list[Floats]

    def only(self, chosen: Flags) -> tuple["_Casts", Flags]:
        """The chosen casts, and which samples are theirs."""
        sizes = np.diff(self.starts)
        kept = np.repeat(chosen, sizes)
        S, T, gravity, geopotential = (values[kept] for values in (self.S, self.T, self.gravity, self.geopotential))
        levels, position = ([values[kept] for values in group] for group in (self.levels, self.position))
        return _Casts(np.append(0, np.cumsum(sizes[chosen])), S, T, gravity, geopotential, levels, position), kept


def through_water(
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
    """The "depth" or "height" of pressures, or the "pressure" of depths, and then that of each of the `edges`.

    Casts run along the last axis; see `Tiling` for ragged ones. `geopotential` is added to their dynamic height.
    `position` is the longitude and latitude, if known. Between `edges` the water is uniform. The
    conversion's method must rest on the standard ocean, as the dynamic height does.
    """
    convert, gravity = conversion.loop(target, as_numbers(latitude))
    water = [as_numbers(values) for values in (S, T, gravity, geopotential)]
    levels, place = ([as_numbers(values) for values in group] for group in ((level, *edges), position))
    tiling = Tiling(*water, *levels, *place, cast=cast)
    outs = tuple(tiling.result(dtype) for _ in levels)
    kinds = {"salinity_kind": salinity_kind, "temperature_kind": temperature_kind}
    has_geopotential = water[3].size > 1 or water[3].any()

    def one_round(tile: Tile, casts: _Casts, p: list[Floats], out: list[Floats], nominal: bool = False) -> Flags:
        """Convert the levels into `out`, with the dynamic height that the water has at the pressures `p`."""
        SA, CT, *psi = (tile.empty(casts.S.size) for _ in range(2 + len(p)))
        SA, CT = teos10_water(SA, CT, casts.S, casts.T, p[0], *casts.position, compiled=True, **kinds)
        rough = integrate(psi, casts.starts, SA, CT, p, max_start=max_start, nominal=nominal)
        for result, values, total in zip(out, casts.levels, psi, strict=True):
            if has_geopotential:
                total += casts.geopotential
            convert(result, values, casts.gravity, total)
        return rough

    def pressures(tile: Tile, casts: _Casts, out: list[Floats]) -> None:
        nominal = [tile.empty() for _ in levels]
        for p, depth in zip(nominal, casts.levels, strict=True):
            convert(p, depth, casts.gravity, casts.geopotential)
        if (rough := one_round(tile, casts, nominal, out, nominal=True)).any():
            few, kept = casts.only(rough)
            estimates = [p[kept] for p in nominal]
            for _ in range(ROUNDS):
                one_round(tile, few, estimates, estimates)
            for result, p in zip(out, estimates, strict=True):
                result[kept] = p

    def work(tile: Tile) -> None:
        S, T, gravity, geopotential = map(tile.take, water)
        located = [tile.take(values) for values in place if salinity_kind != "absolute"]
        casts = _Casts(tile.starts, S, T, gravity, geopotential, [tile.take(values) for values in levels], located)
        results = [tile.empty() for _ in levels]
        if target == "pressure":
            pressures(tile, casts, results)
        else:
            one_round(tile, casts, casts.levels, results)
        for out, result in zip(outs, results, strict=True):
            tile.put(out, result)

    tiling.each(work, cost=20)
    return outs
