import os
import subprocess
import sys
import tracemalloc
from collections import Counter

import gsw
import numpy as np
import pytest
from builders import check_values, close
from hypothesis import given
from hypothesis import strategies as st

from xgravdepth import GravDepthError
from xgravdepth.kernel import p_from_z, z_from_p
from xgravdepth.kernel.jit import pointwise

P, LATITUDE = np.linspace(-3, 11000, 400), np.linspace(-90, 90, 181)[:, None]


def test_official_check_values():
    cv = check_values()
    p, latitude = cv["p_chck_cast"], cv["lat_chck_cast"]
    close(z_from_p(p, latitude), cv["z_from_p"], cv["z_from_p_ca"])
    close(p_from_z(cv["z_from_p"], latitude), cv["p_from_z"], cv["p_from_z_ca"])


@pytest.mark.parametrize(("psi", "phi"), [(0, 0), (-25.0, 0), (-12.0, 8.0)])
def test_agrees_with_gsw_at_all_latitudes(psi, phi):
    z = gsw.z_from_p(P, LATITUDE, psi, phi)
    close(z_from_p(P, LATITUDE, psi, phi), z, 2.3e-8)
    close(p_from_z(z, LATITUDE, psi, phi), np.broadcast_to(P, z.shape), 2.3e-8)


@given(st.floats(-11500, 15), st.floats(-90, 90), st.floats(-40, 40))
def test_round_trip(z, latitude, psi):
    assert abs(z_from_p(p_from_z(z, latitude, psi), latitude, psi) - z) < 1e-8


def test_an_impossible_value_is_missing_alone():
    missing = np.isnan(z_from_p([-21, 100, 12001, 100, np.inf, np.nan, 12000], [0, 91, 0, -90, 0, 0, 0]))
    assert missing.tolist() == [True, True, True, False, True, True, False]
    assert np.isnan(p_from_z([30, -12500, -99999, 1e37, -1e5, -3e6], 0)).all()


def test_masked_values_are_missing():
    close(z_from_p(np.ma.array([10.0, 20.0], mask=[0, 1]), 0), [gsw.z_from_p(10, 0), np.nan])


@pytest.mark.parametrize("function", [z_from_p, p_from_z])
@pytest.mark.parametrize("dtype", ["f8", "f4", ">f4", "i2"])
@pytest.mark.parametrize("layout", ["per row", "per value", "per column", "one", "transposed", "strided"])
def test_numpy_and_numba_give_the_same_bits(function, dtype, layout, monkeypatch):
    random = np.random.default_rng(0)
    values = (random.uniform(0, 9000, (60, 50)) * (1 if function is z_from_p else -1)).astype(dtype)
    shape = {"per value": (60, 50), "per column": (50,), "one": ()}.get(layout, (60, 1))
    arrays = [values, random.uniform(-90, 90, shape)]
    arrays = {"transposed": [a.T for a in arrays], "strided": [a[::-2] for a in arrays if a.ndim]}.get(layout, arrays)
    monkeypatch.setattr(pointwise, "_values_evaluated", Counter())
    by_numpy = function(*arrays)
    monkeypatch.setattr(pointwise, "_JIT_ARRAY_SIZE", 1)
    np.testing.assert_array_equal(function(*arrays), by_numpy, strict=True)
    assert by_numpy.dtype == ("f4" if "f4" in dtype else "f8")
    expected = getattr(gsw, function.__name__)(*(np.asarray(a, float) for a in arrays))
    close(by_numpy, expected, 1e-3 if "f4" in dtype else 1e-7)


@pytest.mark.parametrize("latitude_shape", [(4100, 1), (1000,)])
def test_a_large_array_needs_no_copy_of_its_latitude_and_threads_change_no_bit(latitude_shape):
    random = np.random.default_rng(0)
    p, latitude = random.uniform(0, 6000, (4100, 1000)), random.uniform(-90, 90, latitude_shape)
    z_from_p(p, latitude)
    tracemalloc.start()
    z = z_from_p(p, latitude)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * p.nbytes
    np.testing.assert_array_equal(z[::401], z_from_p(p[::401], np.broadcast_to(latitude, p.shape)[::401]))


def test_shapes():
    assert z_from_p(np.empty((0, 3)), 10).shape == (0, 3)
    assert z_from_p([[5.0]], 10).shape == (1, 1)
    with pytest.raises(GravDepthError, match="broadcast"):
        z_from_p(np.ones((3, 4)), np.ones(3))


def test_compiles_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    blocked = {
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "x"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    code = "import numpy, xgravdepth; print(xgravdepth.kernel.z_from_p(numpy.full(10**6, 1000.0), 4)[-1])"
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | blocked, capture_output=True, check=True)
    assert float(done.stdout) == pytest.approx(gsw.z_from_p(1000, 4))
