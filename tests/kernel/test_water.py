import subprocess
import sys
from collections import Counter

import gsw
import numpy as np
import pytest
from builders import close

from xgravdepth.kernel.jit import pointwise
from xgravdepth.kernel.teos10 import gibbs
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
