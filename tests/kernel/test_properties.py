"""Absolute Salinity, Conservative Temperature and potential temperature agree with gsw, compiled or not."""

import gsw
import numpy as np
import pytest

from xgravdepth.kernel.teos10 import properties

RANGES = (0, 42), (-2, 40), (0, 11000), (-180, 180), (-70, 70)
SP, T, P, LON, LAT = (np.random.default_rng(seed).uniform(*limits, 2000) for seed, limits in enumerate(RANGES))
SA = gsw.SA_from_SP(SP, P, LON, LAT)
TEMPERATURES = {"in-situ": T, "potential": gsw.pt0_from_t(SA, T, P), "conservative": gsw.CT_from_t(SA, T, P)}
IS_POSSIBLE = np.minimum(TEMPERATURES["potential"], TEMPERATURES["conservative"]) > -5


@pytest.fixture
def check(monkeypatch):
    def check(function, expected, *args, **kwargs):
        results = []
        for compiled in (False, True):
            monkeypatch.setattr(properties, "worth_compiling", lambda *_, compiled=compiled: compiled)
            results.append(function(*args, **kwargs))
        np.testing.assert_array_equal(*results)
        np.testing.assert_allclose(results[0][IS_POSSIBLE], expected[IS_POSSIBLE], atol=1e-9, rtol=0)

    return check


def test_absolute_salinity(check):
    for kind, S, expected in [
        ("practical", SP, SA),
        ("reference", gsw.SR_from_SP(SP), SA),
        ("preformed", SP, gsw.SA_from_Sstar(SP, P, LON, LAT)),
        ("absolute", SA, SA),
    ]:
        check(properties.absolute_salinity, expected, S, P, LON, LAT, salinity_kind=kind)


@pytest.mark.parametrize("kind", TEMPERATURES)
def test_temperatures(check, kind):
    water = SP, TEMPERATURES[kind], P, LON, LAT
    check(properties.conservative_temperature, TEMPERATURES["conservative"], *water, temperature_kind=kind)
    for reference in (0, 2000, 12000):
        expected = gsw.pt_from_t(SA, T, P, reference)
        check(properties.potential_temperature, expected, *water, reference=reference, temperature_kind=kind)


@pytest.mark.parametrize("kind", TEMPERATURES)
@pytest.mark.parametrize("function", [properties.conservative_temperature, properties.potential_temperature])
def test_an_impossible_input_gives_nan(function, kind):
    S, T, p = np.array([[35.0, 99, 35, 35], [4, 4, 99, 4], [10, 10, 10, 99999]])
    result = function(S, T, p, salinity_kind="absolute", temperature_kind=kind)
    assert np.isnan(result).tolist() == [False, True, True, True]
