"""The dynamic height anomaly Ψ(p) = −10⁴ ∫₀ᵖ (v − v₀) dp′, down sampled casts and through model layers.

v is the water's specific volume and v₀ the standard ocean's, in m³ kg⁻¹, and v − v₀ is called the anomaly. p is in
dbar and Ψ in m² s⁻². Between samples, S_A and Θ follow PCHIP interpolants, which are integrated with two
Gauss-Legendre nodes per interval. In a model's uniform layers the integral is exact.

Where the samples are given at depths, their pressures depend on Ψ in turn. The loops then start from nominal
pressures, which those depths would have in the standard ocean, and correct Ψ for the difference. They flag the casts
for which that correction is not accurate enough, and the caller iterates on those.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from xgravdepth.kernel.arithmetic import horner, within
from xgravdepth.kernel.arrays import Floats, Indices, Mask, Numbers
from xgravdepth.kernel.columns.ordering import (
    argsort_valid,
    average_repeats,
    find_interval,
    length_if_increasing,
    longest_cast,
)
from xgravdepth.kernel.columns.pchip import hermite, pchip_slopes
from xgravdepth.kernel.conversion import PRESSURE_RANGE
from xgravdepth.kernel.jit.compiler import formula, run, subroutine
from xgravdepth.kernel.jit.pointwise import as_numbers
from xgravdepth.kernel.jit.tiles import Tile, Tiling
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

PRESSURE_ITERATIONS = 3
"""Iterations to find a depth's pressure. Each multiplies the error by the relative anomaly, 3 % at most."""

# The two Gauss-Legendre nodes, as fractions of an interval.
_GAUSS_NODES = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)

# `_displacement_correction` is good to about 1e-7 of the pressure within these limits. Beyond them a cast is iterated.
# The difference between true and nominal pressure, in dbar:
_MAX_SHIFT = 6.0
# The change of the anomaly from one interval to the next, in m³ kg⁻¹:
_MAX_CONTRAST = 1.5e-6
# The anomaly itself, in m³ kg⁻¹. In fresher water the result would differ from the iterated one that files may hold:
_MAX_ANOMALY = 1.8e-5

# The relative decrease of seawater's specific volume per dbar.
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
    """Compute the dynamic height anomaly Ψ(p) − Ψ(reference) of casts that run along the last axis.

    Parameters
    ----------
    absolute_salinity, conservative_temperature, p : array_like
        In g kg⁻¹, °C and dbar. The samples may be in any order.
    top, bottom : array_like, optional
        The pressures of each sample's cell edges. If both are given, the water is uniform between them.
    reference : float
        The pressure in dbar at which the result is 0.
    max_start : float
        A cast that starts at this pressure or less is extended to the surface as mixed water. A deeper one is not,
        so `reference` must lie within it.
    cast : array_like of int, optional
        Each sample's cast, if the last axis is ragged; see `Tiling`.

    Returns
    -------
    ndarray
        In m² s⁻². A sample that lacks salinity or temperature gets its value from the samples around it, or NaN if
        there is none below it.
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

    tiling.for_each_tile(work, cost=10)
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
) -> Mask:
    """Compute Ψ for the casts of one tile, on flat float64 arrays.

    Parameters
    ----------
    psi : list of ndarray
        Receives Ψ in m² s⁻², with one array for each of `levels`.
    starts : ndarray
        Where each cast starts, followed by the number of samples.
    SA, CT : ndarray
        Absolute Salinity and Conservative Temperature.
    levels : list of ndarray
        The samples' pressures in dbar, followed for model layers by the pressures of their two edges.
    max_start, reference : float
        As in `dynamic_height`.
    nominal : bool
        Whether `levels` are nominal pressures. Ψ is then corrected to its value at the true ones.

    Returns
    -------
    ndarray of bool
        For each cast, whether that correction is too inaccurate. It has a meaning only if `nominal` is true.
    """
    needs_iteration = np.zeros(starts.size - 1, bool)
    settings = float(reference), float(max_start), nominal
    if len(levels) == 1:
        run(_integrate_profiles, psi[0], needs_iteration, starts, SA, CT, levels[0], *settings, fused=True)
    else:
        run(_integrate_layers, tuple(psi), needs_iteration, starts, SA, CT, tuple(levels), *settings, fused=True)
    return needs_iteration


@subroutine
def _gather_knots(p: Floats, SA: Floats, CT: Floats, usable: Floats, order: Indices, knots: Floats) -> int:
    """Write a cast's valid p, S_A and Θ to the three rows of `knots` by increasing p, and return their number.

    Samples at the same pressure are averaged. `usable` receives `p`, with NaN where any of the three is impossible.
    The two rows of `order` are scratch space.
    """
    x, sa, ct = knots[0], knots[1], knots[2]
    for i in range(p.size):
        water = within(SA[i], *SALINITY_RANGE) + within(CT[i], *TEMPERATURE_RANGE)
        usable[i] = within(p[i], *PRESSURE_RANGE) + 0 * water
    n = length_if_increasing(usable)
    for i in range(n):
        x[i], sa[i], ct[i] = p[i], SA[i], CT[i]
    if n < 0:
        rising = order[0, : argsort_valid(usable, order[0], order[1])]
        average_repeats(p, SA, rising, sa)
        average_repeats(p, CT, rising, ct)
        n = average_repeats(p, p, rising, x)
    return n


@formula
def _anomaly_series(sa: float, ct: float) -> tuple[float, ...]:
    """Return the coefficients of v − v₀ as a polynomial in ζ = p / 10⁴. The two highest powers of v cancel."""
    v, v0 = volume_series(sa, ct), STANDARD_OCEAN
    return v[0] - v0[0], v[1] - v0[1], v[2] - v0[2], v[3] - v0[3], v[4] - v0[4]


@formula
def _anomaly_gradient(a: tuple[float, ...], p: float) -> float:
    """Return ∂(v − v₀)/∂p per dbar, from the anomaly's coefficients `a`."""
    return PER_PRESSURE * horner(p * PER_PRESSURE, (a[1], 2 * a[2], 3 * a[3], 4 * a[4]))


@formula
def _anomaly_integral(a: tuple[float, ...], p: float) -> float:
    """Return −Ψ at `p` under uniform water, from the anomaly's coefficients `a`."""
    return enthalpy((*a, 0.0, 0.0), p)


@formula
def _displacement_correction(anomaly: float, gradient: float, p: float, psi: float) -> float:
    """Return what to add to a slab's anomaly so that integrating over nominal pressure gives the true Ψ.

    The slab truly lies Ψ / (10⁴ v₀) dbar deeper than its nominal pressure `p`. It keeps its thickness in metres, so its
    thickness in dbar is proportional to 1 / v.
    """
    v0 = volume(STANDARD_OCEAN, p)
    shift = psi / (PASCALS_PER_DBAR * v0)
    true_anomaly = anomaly + gradient * shift
    return true_anomaly * v0 / (v0 * (1 - _COMPRESSIBILITY * shift) + true_anomaly) - anomaly


@formula
def _exceeds_max_shift(psi: float) -> bool:
    """Whether this Ψ puts the true pressure more than `_MAX_SHIFT` from the nominal one."""
    return abs(psi) > _MAX_SHIFT * PASCALS_PER_DBAR * STANDARD_OCEAN[0]


@formula
def _anomaly_between_knots(
    x: Floats, sa: Floats, ct: Floats, dsa: Floats, dct: Floats, k: int, t: float
) -> tuple[float, float]:
    """Return the anomaly and its gradient at the fraction `t` of the way from knot `k` to the next.

    `x`, `sa` and `ct` are the knots' pressure, S_A and Θ, and `dsa` and `dct` their PCHIP slopes.
    """
    width = x[k + 1] - x[k]
    a = _anomaly_series(hermite(sa, dsa, k, width, t), hermite(ct, dct, k, width, t))
    return volume(a, x[k] + t * width), _anomaly_gradient(a, x[k] + t * width)


def _integrate_profiles(
    out: Floats,
    needs_iteration: Mask,
    starts: Indices,
    SA: Floats,
    CT: Floats,
    all_p: Floats,
    reference: float,
    max_start: float,
    nominal: bool,
) -> None:
    """Fill `out` with Ψ at the samples of each cast, whose water varies smoothly. See `integrate` for the arguments."""
    capacity = longest_cast(starts) + 2
    knots, scratch, order = np.empty((3, capacity)), np.empty((6, capacity)), np.empty((2, capacity), np.int64)
    x, sa, ct = knots[0], knots[1], knots[2]
    # `psi` is Ψ at the knots, and `found` at the samples. `mean` and `gradient` describe each interval's anomaly.
    dsa, dct, psi, mean, gradient, found = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        p, result = all_p[cast], out[cast]
        n = _gather_knots(p, SA[cast], CT[cast], result, order, knots)
        if n == 0 or x[0] > max(max_start, reference):
            result[:] = np.nan
            continue
        pchip_slopes(x, sa, n, dsa)
        pchip_slopes(x, ct, n, dct)
        if x[0] > reference:  # The interpolants join the mixed water above without a kink, as in gsw.
            dsa[0] = dct[0] = 0.0

        # Integrate from knot to knot. With a loop for each Gauss node and one for the sum, the costly two vectorise.
        for k in range(n - 1):
            mean[k], gradient[k] = _anomaly_between_knots(x, sa, ct, dsa, dct, k, _GAUSS_NODES[0])
        for k in range(n - 1):
            anomaly, slope = _anomaly_between_knots(x, sa, ct, dsa, dct, k, _GAUSS_NODES[1])
            mean[k], gradient[k] = (mean[k] + anomaly) / 2, (gradient[k] + slope) / 2
        # Above the first knot the water is taken as mixed.
        mixed = _anomaly_series(sa[0], ct[0])
        top = -_anomaly_integral(mixed, x[0])
        _accumulate(psi, top, x, mean, n)

        # Correct each interval for lying at its true pressure, and integrate again.
        if nominal:
            violations = 0
            for k in range(n - 2):
                violations += abs(mean[k + 1] - mean[k]) > _MAX_CONTRAST
            for k in range(n - 1):
                middle = (psi[k] + psi[k + 1]) / 2
                violations += _exceeds_max_shift(middle) | (abs(mean[k]) > _MAX_ANOMALY)
                mean[k] += _displacement_correction(mean[k], gradient[k], (x[k] + x[k + 1]) / 2, middle)
            needs_iteration[c] = violations > 0 or x[0] < 0 or _exceeds_max_shift(top) or abs(mixed[0]) > _MAX_ANOMALY
            correction = _displacement_correction(
                volume(mixed, x[0] / 2), _anomaly_gradient(mixed, x[0] / 2), x[0] / 2, top / 2
            )
            _accumulate(psi, top - PASCALS_PER_DBAR * correction * x[0], x, mean, n)

        # Look up Ψ for each sample in its original order, and last for the reference pressure.
        k = out_of_place = 0
        for i in range(n):  # As a rule sample i is knot i, and this vectorises.
            found[i] = psi[i]
            out_of_place += p[i] != x[i]
        for i in range(0 if out_of_place else n, p.size + 1):
            target = within(p[i], *PRESSURE_RANGE) if i < p.size else reference
            if i < n and target == x[i]:
                found[i] = psi[i]
            elif not target <= x[n - 1]:  # Missing, or below the last knot.
                found[i] = np.nan
            elif target < x[0]:  # In the mixed water.
                found[i] = -_anomaly_integral(mixed, target) if x[0] <= max_start else np.nan
                needs_iteration[c] |= i < p.size
            else:
                # In an upcast the samples are the knots in reverse, which spares the search.
                mirrored = p.size - 1 - i
                k = mirrored if 0 <= mirrored < n and target == x[mirrored] else find_interval(x, n, target, k)
                found[i] = psi[k]
                if target > x[k]:
                    found[i] += _integrate_from_knot(x, sa, ct, dsa, dct, k, target)
                    needs_iteration[c] = True
        for i in range(p.size):
            result[i] = found[i] - found[p.size]


@formula
def _integrate_from_knot(x: Floats, sa: Floats, ct: Floats, dsa: Floats, dct: Floats, k: int, p: float) -> float:
    """Return the change of Ψ from knot `k` down to the pressure `p`, which lies before the next knot."""
    total = 0.0
    for node in _GAUSS_NODES:
        total += _anomaly_between_knots(x, sa, ct, dsa, dct, k, node * (p - x[k]) / (x[k + 1] - x[k]))[0]
    return -PASCALS_PER_DBAR / 2 * (p - x[k]) * total


@formula
def _accumulate(psi: Floats, total: float, x: Floats, anomaly: Floats, n: int) -> None:
    """Fill `psi` with Ψ at `n` knots, from its value `total` at the first and the mean anomaly of each interval."""
    psi[0] = total
    for k in range(n - 1):
        total -= PASCALS_PER_DBAR * (x[k + 1] - x[k]) * anomaly[k]
        psi[k + 1] = total


def _integrate_layers(
    outs: tuple[Floats, Floats, Floats],
    needs_iteration: Mask,
    starts: Indices,
    SA: Floats,
    CT: Floats,
    levels: tuple[Floats, Floats, Floats],
    reference: float,
    max_start: float,
    nominal: bool,
) -> None:
    """Fill `outs` with Ψ at the centres and both edges of uniform layers. See `integrate` for the arguments.

    A layer's water reaches up to the nearest layer above it that has valid water, and the first one's to the surface.
    """
    capacity = longest_cast(starts) + 2
    knots, scratch, order = np.empty((3, capacity)), np.empty((6, capacity)), np.empty((2, capacity), np.int64)
    layer_bottom, sa, ct, series = knots[0], knots[1], knots[2], np.empty((5, capacity))
    # Layer k lies between `faces[k]` and `faces[k + 1]`. `psi` is Ψ at the faces, and `step` its change in a layer.
    bottom, faces, true_faces, step, psi, base = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
    for c in range(starts.size - 1):
        cast = slice(starts[c], starts[c + 1])
        edge_a, edge_b, usable = levels[1][cast], levels[2][cast], outs[0][cast]
        # Order the valid layers by their deeper edge, and find where the cast starts.
        for i in range(edge_a.size):
            bottom[i] = max(edge_a[i], edge_b[i]) + 0 * (edge_a[i] + edge_b[i])
        n = _gather_knots(bottom[: edge_a.size], SA[cast], CT[cast], usable, order, knots)
        start = np.inf
        for i in range(edge_a.size):
            if start > max_start and not np.isnan(usable[i]):
                start = min(start, edge_a[i], edge_b[i])
        if n == 0 or start > max(max_start, reference):
            for out in outs:
                out[cast] = np.nan
            continue

        # Integrate down through the layers.
        faces[0] = 0.0
        for k in range(n):
            faces[k + 1] = layer_bottom[k]
        for k in range(n):
            series[0, k], series[1, k], series[2, k], series[3, k], series[4, k] = _anomaly_series(sa[k], ct[k])
        _accumulate_layers(psi, step, series, faces, n)
        if nominal:
            # Move the faces to their true pressures. Meanwhile `base` keeps each layer's nominal step.
            for k in range(n):
                base[k] = step[k]
            for _ in range(PRESSURE_ITERATIONS - 1):
                for k in range(n + 1):
                    true_faces[k] = standard_pressure(standard_enthalpy(faces[k]) + psi[k])
                _accumulate_layers(psi, step, series, true_faces, n)
            # Moving changes a layer's step so little that the change may be spread evenly over the layer.
            violations = 0
            for k in range(n):
                thickness = layer_bottom[k] - faces[k]
                series[0, k] += (base[k] - step[k]) / (PASCALS_PER_DBAR * thickness) if thickness else 0.0
                violations += _exceeds_max_shift(psi[k + 1])
            needs_iteration[c] = violations > 0
        # Within layer k, Ψ(p) is `base[k]` less the integral of that layer's anomaly from 0 to p.
        for k in range(n):
            base[k] = psi[k] + _anomaly_integral(_layer_series(series, k), faces[k])

        # Evaluate that at the reference pressure, and then at the centres and at each of the two edges.
        min_p = PRESSURE_RANGE[0] if start <= max_start else start
        max_p = layer_bottom[n - 1]
        k = find_interval(faces, n, reference, 0)
        psi_reference = base[k] - _anomaly_integral(_layer_series(series, k), within(reference, min_p, max_p))
        for side in range(3):
            targets, result = levels[side][cast], outs[side][cast]
            outside_layer = 0
            for i in range(n):  # As a rule sample i lies in layer i, and this vectorises.
                result[i] = (
                    base[i]
                    - _anomaly_integral(_layer_series(series, i), within(targets[i], min_p, max_p))
                    - psi_reference
                )
                outside_layer += (targets[i] < faces[i]) | (targets[i] > layer_bottom[i])
            # Search for the layer of the remaining samples, or of all if any lay outside its own.
            for i in range(0 if outside_layer else n, targets.size):
                target, result[i] = targets[i], np.nan
                if min_p <= target <= max_p:
                    # Layers stored from the bottom up are in reverse order, which spares the search.
                    mirrored = targets.size - 1 - i
                    if mirrored < n and faces[mirrored] <= target <= layer_bottom[mirrored]:
                        k = mirrored
                    else:
                        k = find_interval(faces, n, target, k)
                    result[i] = base[k] - _anomaly_integral(_layer_series(series, k), target) - psi_reference


@formula
def _layer_series(series: Floats, k: int) -> tuple[float, ...]:
    """Return the coefficients of layer `k`'s anomaly as a tuple."""
    return series[0, k], series[1, k], series[2, k], series[3, k], series[4, k]


@formula
def _accumulate_layers(psi: Floats, step: Floats, series: Floats, faces: Floats, n: int) -> None:
    """Fill `psi` with Ψ at the faces of `n` layers, and `step` with its change across each."""
    for k in range(n):
        step[k] = _anomaly_integral(_layer_series(series, k), faces[k]) - _anomaly_integral(
            _layer_series(series, k), faces[k + 1]
        )
    psi[0] = total = 0.0
    for k in range(n):
        psi[k + 1] = total = total + step[k]
