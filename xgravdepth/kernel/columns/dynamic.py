"""Dynamic height, Ψ(p) = −10⁴ ∫₀ᵖ (v − v₀) dp′, down sampled casts and through model layers."""

import math

import numpy as np
from numpy.typing import ArrayLike

from xgravdepth.kernel.arithmetic import horner, within
from xgravdepth.kernel.columns.ordering import (
    Flags,
    Floats,
    Indices,
    interval_of,
    longest,
    merge_repeats,
    sort_values,
    tidy_length,
)
from xgravdepth.kernel.columns.pchip import find_slopes, hermite
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.compiler import formula, run, subroutine
from xgravdepth.kernel.jit.pointwise import as_numbers
from xgravdepth.kernel.jit.tiles import Numbers, Tile, Tiling
from xgravdepth.kernel.teos10.salinity import SALINITY_RANGE
from xgravdepth.kernel.teos10.specvol import (
    PASCALS_PER_DBAR,
    PER_PRESSURE,
    STANDARD_OCEAN,
    enthalpy,
    standard_enthalpy,
    standard_pressure,
    volume,
    volume_series,
)
from xgravdepth.kernel.teos10.water import TEMPERATURE_RANGE

MAX_START_PRESSURE = 100.0
"""How deep a cast may start, in dbar, and still be extended to the surface as mixed water."""

ROUNDS = 3
"""Of the search for a depth's pressure. Each shrinks the error by the relative anomaly of volume, 3 % at most."""

_GAUSS_NODES = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)

# `_displaced` holds to some 1e-7 of the pressure while the water moves less than this, in dbar,
_MOST_SHIFT = 6.0
# and its volume changes less than this from one interval to the next, in m³ kg⁻¹.
_MOST_CONTRAST = 1.5e-6
# In fresher water than this, in m³ kg⁻¹, it would differ from what the rounds give, and so from stored results.
_MOST_ANOMALY = 1.8e-5
_COMPRESSIBILITY = 4.3e-6


def dynamic_height(
    absolute_salinity: ArrayLike,
    conservative_temperature: ArrayLike,
    p: ArrayLike,
    top: ArrayLike | None = None,
    bottom: ArrayLike | None = None,
    *,
    reference: float = 0.0,
    max_start: float = MAX_START_PRESSURE,
    cast: ArrayLike | None = None,
) -> Numbers:
    """Ψ(p) − Ψ(reference) in m² s⁻², along the last axis; see `Tiling` for ragged casts.

    With `top` and `bottom` the water is uniform between them. A sample without water gets its value from
    those around it, and NaN if there is none below it. A cast that starts below `max_start` is not extended
    upward, so the reference must lie within it.
    """
    edges = () if top is None or bottom is None else (top, bottom)
    arrays = [as_numbers(values) for values in (absolute_salinity, conservative_temperature, p, *edges)]
    tiling = Tiling(*arrays, cast=cast)
    out = tiling.result(float)

    def work(tile: Tile) -> None:
        SA, CT, *levels = map(tile.take, arrays)
        psi = [tile.empty() for _ in levels]
        integrate(psi, tile.starts, SA, CT, levels, reference=reference, max_start=max_start)
        tile.put(out, psi[0])

    tiling.each(work, cost=10)
    return out


def integrate(
    psi: list[Floats],
    starts: Indices,
    SA: Floats,
    CT: Floats,
    levels: list[Floats],
    *,
    max_start: float,
    reference: float = 0.0,
    nominal: bool = False,
) -> Flags:
    """Fill `psi` with Ψ at the flat `levels`, which are the samples' pressures and perhaps their two edges.

    `nominal` pressures are those that the samples' depths would have in the standard ocean, and Ψ is then
    that at the true ones. The result flags the casts for which this shortcut is too rough.
    """
    rough = np.zeros(starts.size - 1, bool)
    settings = float(reference), float(max_start), nominal
    if len(levels) == 1:
        run(_profiles, psi[0], rough, starts, SA, CT, levels[0], *settings, fused=True)
    else:
        run(_layers, tuple(psi), rough, starts, SA, CT, tuple(levels), *settings, fused=True)
    return rough


@subroutine
def _gather_water(p: Floats, SA: Floats, CT: Floats, usable: Floats, order: Indices, knots: Floats) -> int:
    """Copy the possible samples to the three rows of `knots` by rising `p`, and count them."""
    x, sa, ct = knots[0], knots[1], knots[2]
    for i in range(p.size):
        water = within(SA[i], *SALINITY_RANGE) + within(CT[i], *TEMPERATURE_RANGE)
        usable[i] = within(p[i], *PRESSURE_RANGE) + 0 * water
    n = tidy_length(usable)
    for i in range(n):
        x[i], sa[i], ct[i] = p[i], SA[i], CT[i]
    if n < 0:
        rising = order[0, : sort_values(usable, order[0], order[1])]
        merge_repeats(p, SA, rising, sa)
        merge_repeats(p, CT, rising, ct)
        n = merge_repeats(p, p, rising, x)
    return n


@formula
def _anomaly_series(sa: float, ct: float) -> tuple[float, ...]:
    """v − v₀ as a polynomial in ζ. The two highest powers are the same for all waters."""
    v, v0 = volume_series(sa, ct), STANDARD_OCEAN
    return v[0] - v0[0], v[1] - v0[1], v[2] - v0[2], v[3] - v0[3], v[4] - v0[4]


@formula
def _gradient(a: tuple[float, ...], p: float) -> float:
    """∂(v − v₀)/∂p, per dbar."""
    return PER_PRESSURE * horner(p * PER_PRESSURE, (a[1], 2 * a[2], 3 * a[3], 4 * a[4]))


@formula
def _integral(a: tuple[float, ...], p: float) -> float:
    """−Ψ at `p` under uniform water."""
    return enthalpy((*a, 0.0, 0.0), p)


@formula
def _displaced(anomaly: float, gradient: float, p: float, psi: float) -> float:
    """What a slab's anomaly gains, per dbar of its nominal thickness, when it lies at its true pressure.

    The slab keeps its thickness in metres, so that in pressure goes as 1/v. It lies Ψ / (10⁴ v₀) deeper.
    """
    v0 = volume(STANDARD_OCEAN, p)
    shift = psi / (PASCALS_PER_DBAR * v0)
    there = anomaly + gradient * shift
    return there * v0 / (v0 * (1 - _COMPRESSIBILITY * shift) + there) - anomaly


@formula
def _is_far(psi: float) -> bool:
    return abs(psi) > _MOST_SHIFT * PASCALS_PER_DBAR * STANDARD_OCEAN[0]


@formula
def _between(x: Floats, sa: Floats, ct: Floats, dsa: Floats, dct: Floats, k: int, t: float) -> tuple[float, float]:
    """The anomaly and its gradient at the fraction `t` of interval `k`."""
    width = x[k + 1] - x[k]
    a = _anomaly_series(hermite(sa, dsa, k, width, t), hermite(ct, dct, k, width, t))
    return volume(a, x[k] + t * width), _gradient(a, x[k] + t * width)


def _profiles(
    out: Floats,
    rough: Flags,
    starts: Indices,
    SA: Floats,
    CT: Floats,
    P: Floats,
    reference: float,
    max_start: float,
    nominal: bool,
) -> None:
    room = longest(starts) + 2
    knots, work, order = np.empty((3, room)), np.empty((6, room)), np.empty((2, room), np.int64)
    x, sa, ct = knots[0], knots[1], knots[2]
    dsa, dct, psi, mean, gradient, found = work[0], work[1], work[2], work[3], work[4], work[5]
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        p, result = P[cast], out[cast]
        n = _gather_water(p, SA[cast], CT[cast], result, order, knots)
        if n == 0 or x[0] > max(max_start, reference):
            result[:] = np.nan
            continue
        find_slopes(x, sa, n, dsa)
        find_slopes(x, ct, n, dct)
        if x[0] > reference:  # The interpolants join the mixed water above without a kink, as in gsw.
            dsa[0] = dct[0] = 0.0
        # One node at a time, and the sum apart, so that the costly loops vectorise.
        for k in range(n - 1):
            mean[k], gradient[k] = _between(x, sa, ct, dsa, dct, k, _GAUSS_NODES[0])
        for k in range(n - 1):
            anomaly, slope = _between(x, sa, ct, dsa, dct, k, _GAUSS_NODES[1])
            mean[k], gradient[k] = (mean[k] + anomaly) / 2, (gradient[k] + slope) / 2
        mixed = _anomaly_series(sa[0], ct[0])
        top = -_integral(mixed, x[0])
        _accumulate(psi, top, x, mean, n)

        if nominal:
            doubts = 0
            for k in range(n - 2):
                doubts += abs(mean[k + 1] - mean[k]) > _MOST_CONTRAST
            for k in range(n - 1):
                middle = (psi[k] + psi[k + 1]) / 2
                doubts += _is_far(middle) | (abs(mean[k]) > _MOST_ANOMALY)
                mean[k] += _displaced(mean[k], gradient[k], (x[k] + x[k + 1]) / 2, middle)
            rough[c] = doubts > 0 or x[0] < 0 or _is_far(top) or abs(mixed[0]) > _MOST_ANOMALY
            gain = _displaced(volume(mixed, x[0] / 2), _gradient(mixed, x[0] / 2), x[0] / 2, top / 2)
            _accumulate(psi, top - PASCALS_PER_DBAR * gain * x[0], x, mean, n)

        k = 0
        for i in range(p.size + 1):
            target = within(p[i], *PRESSURE_RANGE) if i < p.size else reference
            if i < n and target == x[i]:
                found[i] = psi[i]
            elif not target <= x[n - 1]:
                found[i] = np.nan
            elif target < x[0]:
                found[i] = -_integral(mixed, target) if x[0] <= max_start else np.nan
                rough[c] |= i < p.size
            else:
                back = p.size - 1 - i
                k = back if 0 <= back < n and target == x[back] else interval_of(x, n, target, k)
                found[i] = psi[k]
                if target > x[k]:
                    found[i] += _partway(x, sa, ct, dsa, dct, k, target)
                    rough[c] = True
        for i in range(p.size):
            result[i] = found[i] - found[p.size]


@formula
def _partway(x: Floats, sa: Floats, ct: Floats, dsa: Floats, dct: Floats, k: int, p: float) -> float:
    """The change of Ψ from knot `k` down to `p`."""
    total = 0.0
    for node in _GAUSS_NODES:
        total += _between(x, sa, ct, dsa, dct, k, node * (p - x[k]) / (x[k + 1] - x[k]))[0]
    return -PASCALS_PER_DBAR / 2 * (p - x[k]) * total


@formula
def _accumulate(psi: Floats, total: float, x: Floats, anomaly: Floats, n: int) -> None:
    psi[0] = total
    for k in range(n - 1):
        total -= PASCALS_PER_DBAR * (x[k + 1] - x[k]) * anomaly[k]
        psi[k + 1] = total


def _layers(
    outs: tuple[Floats, Floats, Floats],
    rough: Flags,
    starts: Indices,
    SA: Floats,
    CT: Floats,
    levels: tuple[Floats, Floats, Floats],
    reference: float,
    max_start: float,
    nominal: bool,
) -> None:
    """Each layer's water reaches up to the last layer that has any, and the first one's to the surface."""
    room = longest(starts) + 2
    knots, work, order = np.empty((3, room)), np.empty((6, room)), np.empty((2, room), np.int64)
    floor, sa, ct, series = knots[0], knots[1], knots[2], np.empty((5, room))
    bottom, ceiling, moved, step, psi, base = work[0], work[1], work[2], work[3], work[4], work[5]
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        one, other, usable = levels[1][cast], levels[2][cast], outs[0][cast]
        for i in range(one.size):
            bottom[i] = max(one[i], other[i]) + 0 * (one[i] + other[i])
        n = _gather_water(bottom[: one.size], SA[cast], CT[cast], usable, order, knots)
        start = np.inf
        for i in range(one.size):
            if start > max_start and not np.isnan(usable[i]):
                start = min(start, one[i], other[i])
        if n == 0 or start > max(max_start, reference):
            for out in outs:
                out[cast] = np.nan
            continue

        ceiling[0] = 0.0
        for k in range(n):
            ceiling[k + 1] = floor[k]
        for k in range(n):
            series[0, k], series[1, k], series[2, k], series[3, k], series[4, k] = _anomaly_series(sa[k], ct[k])
        _through_layers(psi, step, series, ceiling, n)
        if nominal:
            for k in range(n):
                base[k] = step[k]
            for _ in range(ROUNDS - 1):
                for k in range(n + 1):
                    moved[k] = standard_pressure(standard_enthalpy(ceiling[k]) + psi[k])
                _through_layers(psi, step, series, moved, n)
            # What a layer has gained by moving is so little that it may be spread evenly.
            doubts = 0
            for k in range(n):
                thickness = floor[k] - ceiling[k]
                series[0, k] += (base[k] - step[k]) / (PASCALS_PER_DBAR * thickness) if thickness else 0.0
                doubts += _is_far(psi[k + 1])
            rough[c] = doubts > 0
        for k in range(n):
            base[k] = psi[k] + _integral(_column(series, k), ceiling[k])

        least, most = PRESSURE_RANGE[0] if start <= max_start else start, floor[n - 1]
        k = interval_of(ceiling, n, reference, 0)
        zero = base[k] - _integral(_column(series, k), within(reference, least, most))
        for side in range(3):
            targets, result = levels[side][cast], outs[side][cast]
            strays = 0
            for i in range(n):  # As a rule sample i lies in layer i, and this vectorises.
                result[i] = base[i] - _integral(_column(series, i), within(targets[i], least, most)) - zero
                strays += (targets[i] < ceiling[i]) | (targets[i] > floor[i])
            for i in range(0 if strays else n, targets.size):
                target, result[i] = targets[i], np.nan
                if least <= target <= most:
                    back = targets.size - 1 - i
                    k = (
                        back
                        if back < n and ceiling[back] <= target <= floor[back]
                        else interval_of(ceiling, n, target, k)
                    )
                    result[i] = base[k] - _integral(_column(series, k), target) - zero


@formula
def _column(series: Floats, k: int) -> tuple[float, ...]:
    return series[0, k], series[1, k], series[2, k], series[3, k], series[4, k]


@formula
def _through_layers(psi: Floats, step: Floats, series: Floats, faces: Floats, n: int) -> None:
    """Ψ at the faces of `n` layers, and its step across each."""
    for k in range(n):
        step[k] = _integral(_column(series, k), faces[k]) - _integral(_column(series, k), faces[k + 1])
    psi[0] = total = 0.0
    for k in range(n):
        psi[k + 1] = total = total + step[k]
