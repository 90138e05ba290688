"""Dynamic height, Ψ(p) = −10⁴ ∫₀ᵖ (v − v₀) dp′, down sampled casts and through model layers."""

import math

import numpy as np
from numpy.typing import ArrayLike

from xgravdepth.kernel.arithmetic import within
from xgravdepth.kernel.columns import Floats, Indices, Layout, gather, interval_of
from xgravdepth.kernel.compiler import formula, run
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.pchip import find_slopes, hermite
from xgravdepth.kernel.seawater import SALINITY_RANGE, TEMPERATURE_RANGE
from xgravdepth.kernel.specvol import PASCALS_PER_DBAR, STANDARD_OCEAN, enthalpy, volume, volume_series

MAX_START_PRESSURE = 100.0
"""How deep a cast may start, in dbar, and still be extended to the surface as mixed water."""

_GAUSS_NODES = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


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
) -> Floats:
    """Ψ(p) − Ψ(reference) in m² s⁻², along the last axis; see `Layout.of` for ragged casts.

    With `top` and `bottom` the water is uniform between them. A sample without water gets its value from
    those around it, and NaN if there is none below it.
    """
    edges = () if top is None or bottom is None else (np.minimum(top, bottom), np.maximum(top, bottom))
    arrays = (absolute_salinity, conservative_temperature, p, *edges)
    layout = Layout.of(*arrays, cast=cast)
    out = np.empty(layout.starts[-1])
    limits = (layout.longest, float(reference), float(max_start))
    loop, flat = _layers if edges else _profiles, [layout.flatten(array) for array in arrays]
    layout.share(lambda casts, starts: run(loop, out, starts, *limits, *flat, fused=True), cost=10)
    return layout.restore(out)


@formula
def _gather_water(p: Floats, sa: Floats, ct: Floats, usable: Floats, knots: Floats) -> int:
    for i in range(p.size):
        water = within(sa[i], *SALINITY_RANGE) + within(ct[i], *TEMPERATURE_RANGE)
        usable[i] = within(p[i], *PRESSURE_RANGE) + 0 * water
    return gather(usable[: p.size], sa, ct, knots)


@formula
def _anomaly_series(sa: float, ct: float) -> tuple[float, ...]:
    """v − v₀ as a polynomial in ζ. The two highest powers are the same for all waters."""
    v, v0 = volume_series(sa, ct), STANDARD_OCEAN
    return v[0] - v0[0], v[1] - v0[1], v[2] - v0[2], v[3] - v0[3], v[4] - v0[4]


@formula
def _uniform_step(sa: float, ct: float, start: float, end: float) -> float:
    """The exact change of Ψ through uniform water."""
    anomaly = (*_anomaly_series(sa, ct), 0.0, 0.0)
    return enthalpy(anomaly, start) - enthalpy(anomaly, end)


@formula
def _anomaly(x: Floats, sa: Floats, ct: Floats, dsa: Floats, dct: Floats, k: int, t: float) -> float:
    width = x[k + 1] - x[k]
    anomaly = _anomaly_series(hermite(sa, dsa, k, width, t), hermite(ct, dct, k, width, t))
    return volume(anomaly, x[k] + t * width)


def _profiles(
    out: Floats, starts: Indices, longest: int, reference: float, max_start: float, SA: Floats, CT: Floats, P: Floats
) -> None:
    knots, work = np.empty((3, longest + 1)), np.empty((5, longest + 2))
    x, sa, ct = knots[0], knots[1], knots[2]
    dsa, dct, psi, step, found = work[0], work[1], work[2], work[3], work[4]
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        p, result = P[cast], out[cast]
        n = _gather_water(p, SA[cast], CT[cast], step, knots)
        if n == 0 or x[0] > max_start:
            result[:] = np.nan
            continue
        find_slopes(x, sa, n, dsa)
        find_slopes(x, ct, n, dct)
        if x[0] > reference:  # The interpolants join the mixed water above without a kink, as in gsw.
            dsa[0] = dct[0] = 0.0
        # One node at a time, and the sum apart, so that the costly loops vectorise.
        for k in range(n - 1):
            step[k] = _anomaly(x, sa, ct, dsa, dct, k, _GAUSS_NODES[0])
        for k in range(n - 1):
            step[k] += _anomaly(x, sa, ct, dsa, dct, k, _GAUSS_NODES[1])
        psi[0] = 0.0
        for k in range(n - 1):
            psi[k + 1] = psi[k] - PASCALS_PER_DBAR / 2 * (x[k + 1] - x[k]) * step[k]

        k = 0
        for i in range(p.size + 1):
            target = within(p[i], *PRESSURE_RANGE) if i < p.size else reference
            if i < n and target == x[i]:
                found[i] = psi[i]
            elif not target <= x[n - 1]:
                found[i] = np.nan
            elif target < x[0]:
                found[i] = _uniform_step(sa[0], ct[0], x[0], target)
            else:
                k = interval_of(x, n, target, k)
                found[i] = psi[k]
                for node in _GAUSS_NODES:
                    if target > x[k]:
                        t = node * (target - x[k]) / (x[k + 1] - x[k])
                        found[i] -= PASCALS_PER_DBAR / 2 * (target - x[k]) * _anomaly(x, sa, ct, dsa, dct, k, t)
        for i in range(p.size):
            result[i] = found[i] - found[p.size]


def _layers(
    out: Floats,
    starts: Indices,
    longest: int,
    reference: float,
    max_start: float,
    SA: Floats,
    CT: Floats,
    P: Floats,
    TOP: Floats,
    BOTTOM: Floats,
) -> None:
    """Each layer's water reaches up to the last layer that has any, and the first one's to the surface."""
    knots, work = np.empty((3, longest + 1)), np.empty((4, longest + 2))
    part = np.empty((4, longest + 1))
    floor, sa, ct = knots[0], knots[1], knots[2]
    usable, ceiling, psi, found = work[0], work[1], work[2], work[3]
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        p, top, result = P[cast], TOP[cast], out[cast]
        n = _gather_water(BOTTOM[cast], SA[cast], CT[cast], usable, knots)
        reaches_surface = False
        for i in range(p.size):
            reaches_surface |= np.isfinite(usable[i]) & (top[i] <= max_start)
        if not reaches_surface:
            result[:] = np.nan
            continue
        ceiling[0] = psi[0] = 0.0
        for k in range(n):
            ceiling[k + 1] = floor[k]
        for k in range(n):
            psi[k + 1] = _uniform_step(sa[k], ct[k], ceiling[k], floor[k])
        for k in range(n):
            psi[k + 1] += psi[k]

        k = 0
        for i in range(p.size + 1):
            target = within(p[i], *PRESSURE_RANGE) if i < p.size else reference
            k = i if i < n and ceiling[i] <= target < floor[i] else interval_of(ceiling, n, target, k)
            found[i] = psi[k] if target <= floor[n - 1] else np.nan
            part[0, i], part[1, i], part[2, i], part[3, i] = sa[k], ct[k], ceiling[k], target
        for i in range(p.size + 1):
            found[i] += _uniform_step(part[0, i], part[1, i], part[2, i], part[3, i])
        for i in range(p.size):
            result[i] = found[i] - found[p.size]
