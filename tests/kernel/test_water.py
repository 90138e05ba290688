import subprocess
import sys
from collections import Counter

import gsw
import numpy as np
import pytest
from builders import close

from xgravdepth.kernel.jit import pointwise
from xgravdepth.kernel.teos10 import gibbs, salinity
from xgravdepth.kernel.teos10.seawater import EQUATIONS, SALINITY_KINDS, TEMPERATURE_KINDS

TEOS10 = EQUATIONS["teos10"]
MEASURED = {"salinity_kind": "practical", "temperature_kind": "in-situ"}
PLACES = {
    "globe": (-360, 720, -90, 90),
    "Panama": (255, 297, -2, 26),
    "Panama, in degrees west": (-105, -63, -2, 26),
    "Baltic": (0, 50, 46, 73),
    "Indonesian coasts": (95, 150, -15, 20),
    "seam": (-4, 4, -80, 90),
    "far south": (0, 360, -90, -70),
}
# The corners of the lines where gsw changes its rule, from GSW-C's gsw_internal_const.h and gsw_saar.c.
OUTLINES = {
    "isthmus": [(260, 19.55), (272.59, 13.97), (276.5, 9.6), (278.65, 8.1), (280.73, 9.33), (292, 3.4)],
    "around the isthmus": [(260, 19.55), (291.999, 19.55), (291.999, 3.4), (260, 3.4), (260, 19.55)],
    "Baltic": [(12.6, 50), (7, 59), (26, 69), (45, 50), (12.6, 50)],
}


def samples(place, size=20_000):
    """Half of them on the edges of the atlas's cells, or within rounding of one."""
    random = np.random.default_rng(0)
    west, east, south, north = PLACES[place]
    position = random.uniform([west, south], [east, north], (size, 2)).T
    near = 2 * np.round(position / 2)
    near = np.nextafter(near, near + random.integers(-1, 2, near.shape))
    lon, lat = np.where(random.random(position.shape) < 0.3, near, position)
    p = 8000 * random.random(size) ** 3 - 2
    return random.uniform(0, 42, size), random.uniform(-2, 35, size), p, lon.clip(-360, 720), lat.clip(-90, 90)


def by_gsw(S, T, p, lon, lat, salinity_kind, temperature_kind):
    SP = S if salinity_kind == "practical" else gsw.SP_from_SR(S)
    SA = gsw.SA_from_Sstar(S, p, lon, lat) if salinity_kind == "preformed" else gsw.SA_from_SP(SP, p, lon, lat)
    SA = S if salinity_kind == "absolute" else np.where(np.isnan(SA), gsw.SR_from_SP(SP), SA)
    return SA, {"in-situ": gsw.CT_from_t(SA, T, p), "potential": gsw.CT_from_pt(SA, T)}.get(temperature_kind, T)


def both_ways(monkeypatch, *arrays, **options):
    monkeypatch.setattr(pointwise, "_values_evaluated", Counter())
    by_numpy = TEOS10.density(*arrays, **options)
    monkeypatch.setattr(pointwise, "_JIT_ARRAY_SIZE", 1)
    np.testing.assert_array_equal(TEOS10.density(*arrays, **options), by_numpy, strict=True)
    return by_numpy


def test_conservative_temperature_is_gsws():
    SA, t, p = np.meshgrid(np.linspace(0, 42, 15), np.linspace(-2, 35, 15), np.linspace(0, 10000, 15))
    close(gibbs.conservative_from_in_situ(SA, t, p), gsw.CT_from_t(SA, t, p), 1e-11)
    close(gibbs.conservative_from_potential(SA, t), gsw.CT_from_pt(SA, t), 1e-12)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", SALINITY_KINDS)
def test_density_is_gsws_everywhere(place, kind, monkeypatch):
    arrays, kinds = samples(place), MEASURED | {"salinity_kind": kind}
    expected = gsw.rho(*by_gsw(*arrays, **kinds), arrays[2])
    close(both_ways(monkeypatch, *arrays, reference=None, **kinds), expected, 1e-9)


def assert_salinity_is_gsws(kind, p, lon, lat):
    """With and without numba, which give the same bits."""
    p, lon, lat = (values.flatten() for values in np.broadcast_arrays(p, lon, lat))
    S = np.linspace(0, 42, p.size)
    by_numpy, compiled = (
        salinity.absolute_salinity(np.empty(p.size), S, p, lon, lat, kind=kind, compiled=compiled)
        for compiled in (False, True)
    )
    np.testing.assert_array_equal(compiled, by_numpy)
    close(by_numpy, by_gsw(S, 5.0, p, lon, lat, kind, "conservative")[0], 1e-12)


@pytest.mark.parametrize("place", ["Panama", "Panama, in degrees west", "Baltic"])
@pytest.mark.parametrize("kind", ["practical", "reference", "preformed"])
def test_salinity_is_gsws_on_a_fine_grid(place, kind):
    west, east, south, north = PLACES[place]
    lon, lat = np.meshgrid(np.arange(west, east, 0.07), np.arange(south, north, 0.07))
    assert_salinity_is_gsws(kind, 7000 * np.random.default_rng(0).random(lon.shape) ** 2, lon, lat)


@pytest.mark.parametrize("outline", OUTLINES)
@pytest.mark.parametrize("turns", [-1, 0, 1])
@pytest.mark.parametrize("kind", ["practical", "preformed"])
def test_salinity_is_gsws_on_either_side_of_an_outline(outline, turns, kind):
    corners = np.array(OUTLINES[outline])
    along = np.linspace(corners[:-1], corners[1:], 101).reshape(-1, 2, 1, 1)
    steps = np.array([0, 1e-14, 1e-13, 1e-10, 2e-9, 1e-6, 5e-4, 1.5e-3, 3e-3])
    offsets = np.concatenate([steps, -steps[1:]])
    lon, lat = along[:, 0] + 360 * turns + offsets[:, None], along[:, 1] + offsets
    assert_salinity_is_gsws(kind, np.linspace(0, 3000, len(along))[:, None, None], lon, lat)


@pytest.mark.parametrize(("lon", "lat"), [(20.0, 58.0), (-75.0, 15.0), (-79.5, 8.0), (276.03, 10.03)])
def test_a_cast_in_the_baltic_or_near_panama_comes_from_the_table(lon, lat, monkeypatch):
    monkeypatch.setattr(salinity, "_by_gsw", lambda *arrays, kind: pytest.fail("gsw was called for each sample"))
    assert_salinity_is_gsws("practical", np.linspace(-2, 7000, 2000), lon, lat)


@pytest.mark.parametrize("salinity_kind", SALINITY_KINDS)
@pytest.mark.parametrize("temperature_kind", TEMPERATURE_KINDS)
def test_every_kind_on_a_model_block(salinity_kind, temperature_kind, monkeypatch):
    S, T, _, lon, lat = samples("globe", 6000)
    S, T = (np.moveaxis(values.astype("f4").reshape(30, 10, 20), 0, -1) for values in (S, T))
    lon, lat = (values[:200].reshape(10, 20, 1) for values in (lon, lat))
    lon[0], lat[1], p = np.nan, np.nan, np.linspace(0, 7000, 30)
    kinds = {"salinity_kind": salinity_kind, "temperature_kind": temperature_kind}
    SA, CT = by_gsw(S.astype(float), T.astype(float), p, lon, lat, **kinds)
    close(both_ways(monkeypatch, S, T, p, lon, lat, reference=2000, **kinds), gsw.rho(SA, CT, 2000), 1e-9)
    close(TEOS10.potential_temperature(S, T, p, lon, lat, reference=0, **kinds), gsw.pt_from_CT(SA, CT), 1e-9)


def test_an_impossible_value_is_missing_alone(monkeypatch):
    S, T, p = np.tile([[35, 99, 35, 35, np.nan], [5, 5, 99, 5, 5], [0, 0, 0, 1e37, np.nan]], 300)
    for position in [(), (20, 58), (180, 0), (1e37, 0)]:
        found = both_ways(monkeypatch, S, T, p, *position, reference=None, **MEASURED)
        assert np.isfinite(found).tolist() == [True, False, False, False, False] * 300


@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (1, 1)])
def test_shapes(shape):
    assert TEOS10.density(np.full(shape, 35), 5, 10, 0, 0, reference=None, **MEASURED).shape == shape


def test_a_small_density_needs_no_numba():
    density = f"EQUATIONS['teos10'].density([35] * 5000, 5, 10, 180, 30, reference=None, **{MEASURED})"
    imports = "import sys; from xgravdepth.kernel.teos10.seawater import EQUATIONS"
    code = f"{imports}; {density}; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
