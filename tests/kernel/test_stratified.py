import tracemalloc

import gsw
import numpy as np
import pytest
from builders import close, water

from xgravdepth.kernel.columns.dynamic import dynamic_height
from xgravdepth.kernel.columns.stratified import convert_stratified
from xgravdepth.kernel.conversion import TEOS10
from xgravdepth.kernel.jit import threads, tiles

FACES = 6000 * np.linspace(0, 1, 41) ** 2.5
LEVELS = (FACES[1:] + FACES[:-1]) / 2


def convert(level, S, T, lon, lat, target, geopotential=0.0, **options):
    defaults = {"salinity_kind": "practical", "temperature_kind": "in-situ", "max_start": 100, "dtype": float}
    options = defaults | options | {"conversion": TEOS10, "target": target, "position": (lon, lat)}
    return convert_stratified(level, S, T, lat, geopotential, **options)


def ocean(count=60):
    """Casts from polar to tropical, with lakes, haloclines, gaps and floors among them."""
    random = np.random.default_rng(0)
    warmth, freshness, scale = random.uniform([0, -1, 200], [28, 2, 900], (count, 3)).T[..., None]
    S, T = 34.7 - freshness * np.exp(-LEVELS / 300), 1 + warmth * np.exp(-LEVELS / scale)
    S[::10], S[1::10, :5], T[2::10, 10:13], T[3::10, :2], T[4::5, 30:] = 0.1, 5, np.nan, np.nan, np.nan
    return S, T, random.uniform(0, 360, (count, 1)), random.uniform(-80, 80, (count, 1))


def test_depth_is_gsws():
    p = np.linspace(0, 5000, 201)
    S, T = water(p)
    lon, lat = np.array([[[180], [20], [281]], [[30], [58], [8]]])
    SA = gsw.SA_from_SP(S, p, lon, lat)
    psi = gsw.geo_strf_dyn_height(SA, gsw.CT_from_t(SA, T, p), p + 0 * SA, axis=1)
    close(convert(p, S, T, lon, lat, "height", 3.0)[0], gsw.z_from_p(p, lat, psi, 3.0), 1e-4)
    close(convert(p, S, T, lon, lat, "depth")[0], -gsw.z_from_p(p, lat, psi), 1e-4)


@pytest.mark.parametrize("layers", [True, False])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("geopotential", [0.0, 4.0, -4.0])
def test_pressure_is_the_inverse_of_depth(layers, step, geopotential):
    S, T, lon, lat = ocean()
    S, T, depths = S[:, ::step], T[:, ::step], [z[::step] for z in (LEVELS, FACES[:-1], FACES[1:])[: 1 + 2 * layers]]
    p = convert(depths[0], S, T, lon, lat, "pressure", geopotential, edges=depths[1:])
    assert np.isfinite(p[0][np.isfinite(T)]).all()
    back = convert(p[0], S, T, lon, lat, "depth", geopotential, edges=p[1:])
    for found, depth in zip(back, depths, strict=True):
        error, wet = (found - depth) / (depth + 1), np.isfinite(T)
        assert abs(error[wet]).max() < 1e-6
        assert abs(error[wet & (S.min(axis=1, keepdims=True) > 30)]).max() < 2e-7


@pytest.mark.parametrize("target", ["depth", "pressure"])
@pytest.mark.parametrize("edges", [(), (FACES[1:], FACES[:-1])])
def test_layout_and_tiles_change_no_bit(target, edges, monkeypatch):
    S, T, lon, lat = ocean()
    S, T = S.astype("f4"), T.astype("f4")
    alone = np.stack([convert(LEVELS, *cast, target, edges=edges) for cast in zip(S, T, lon, lat, strict=True)], 1)
    monkeypatch.setattr(tiles, "_TILE_SAMPLES", 300)
    monkeypatch.setattr(threads, "_MIN_COST_PER_THREAD", 1)
    np.testing.assert_array_equal(convert(LEVELS, np.asfortranarray(S), T, lon, lat, target, edges=edges), alone)

    table = [np.append(np.broadcast_to(values, S.shape).T, 1.0) for values in (LEVELS, S, T, lon, lat, *edges)]
    kept = np.copy(table)
    ragged = np.array(convert(*table[:5], target, edges=table[5:], cast=np.append(np.tile(np.arange(60), 40), -1)))
    np.testing.assert_array_equal(ragged[:, :-1].reshape(-1, 40, 60).swapaxes(1, 2), alone)
    assert np.isnan(ragged[:, -1]).all()
    np.testing.assert_array_equal(table, kept)


def test_a_model_block_is_not_copied():
    S, T = (np.moveaxis(np.tile(values.astype("f4")[:, None, None], (1, 400, 500)), 0, -1) for values in water(LEVELS))
    convert(LEVELS, S[0], T[0], 180, 30, "pressure")
    tracemalloc.start()
    (p,) = convert(LEVELS, S, T, 180, 30, "pressure", dtype="f4")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * S.nbytes
    assert p.strides == S.strides


@pytest.mark.parametrize("shape", [(0, 5), (5, 0)])
@pytest.mark.parametrize("target", ["depth", "pressure"])
def test_empty_arrays(shape, target):
    assert convert(np.empty(shape), 35, 5, 0, 0, target)[0].shape == shape


@pytest.mark.parametrize("layers", [True, False])
def test_a_deep_cast_is_served_if_it_holds_the_reference(layers):
    p = np.linspace(0, 3000, 121)
    SA, CT = water(p)
    edges = (p - 12.5, p + 12.5) if layers else ()
    deep = np.where(p >= 500, CT, np.nan)
    expected = np.where(p >= 500, gsw.geo_strf_dyn_height(SA, CT, p, 2000), np.nan)
    close(dynamic_height(SA, deep, p, *edges, reference=2000), expected, 2e-3)
    assert np.isfinite(dynamic_height(SA, deep, p, *edges, reference=500)[p >= 500]).all()
    assert np.isnan(dynamic_height(SA, deep, p, *edges, reference=400)).all()
