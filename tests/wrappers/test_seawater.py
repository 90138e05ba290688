import gsw
import numpy as np
import pytest
import seawater
import xarray as xr
from builders import close

from xgravdepth import density, potential_temperature, sigma
from xgravdepth.kernel.teos10.specvol import volume, volume_series


def grid(least_salinity):
    return np.meshgrid(np.linspace(least_salinity, 40, 11), np.linspace(-2, 30, 17), np.linspace(0, 6000, 13))


def test_specific_volume_is_gsws():
    S, T, p = grid(0)
    np.testing.assert_allclose(volume(volume_series(S, T), p), gsw.specvol(S, T, p), rtol=4e-15)


@pytest.mark.parametrize("position", [{}, {"longitude": 180, "latitude": 40}])
def test_teos10_is_gsws(position):
    S, T, p = grid(5)
    SA = gsw.SA_from_SP(S, p, *position.values()) if position else gsw.SR_from_SP(S)
    CT = gsw.CT_from_t(SA, T, p)
    found = density(S, T, p, **position)
    close(found, gsw.rho(SA, CT, p), 1e-10)
    assert ("position is not known" in found.attrs["xgravdepth_assumptions"]) == (not position)
    close(sigma(S, T, p, **position), gsw.sigma0(SA, CT), 1e-10)
    close(sigma(S, T, p, reference_pressure=1000, **position), gsw.sigma1(SA, CT), 1e-10)
    close(potential_temperature(S, T, p, reference_pressure=2000, **position), gsw.pt_from_t(SA, T, p, 2000), 1e-10)


def test_a_standard_name_of_another_kind_is_heeded():
    SA = xr.DataArray(35.0, attrs={"standard_name": "sea_water_absolute_salinity", "units": "g/kg"})
    CT = xr.DataArray(283.15, attrs={"standard_name": "sea_water_conservative_temperature", "units": "K"})
    close(density(SA, CT, 3000), gsw.rho(35, 10, 3000), 1e-10)


@pytest.mark.parametrize(("least_salinity", "accuracy"), [(30, 0.16), (0, 0.3)])
def test_the_approximate_density_meets_its_accuracy_against_eos80(least_salinity, accuracy):
    S, T, p = grid(least_salinity)
    close(density(S, T, p, eos="approximate"), seawater.dens(S, T, p), accuracy)


def test_approximate_check_values():
    close(density([35, 35, 35, 0], 0, [0, 1000, 4000, 0], eos="approximate"), [1028.1, 1032.8, 1046.4, 999.8], 0.05)
    S, T, p = grid(30)
    close(potential_temperature(S, T, p, eos="approximate"), seawater.ptmp(S, T, p, 0), 0.06)


@pytest.mark.parametrize("reference", [1000, 4000])
def test_approximate_sigma_includes_the_warming_on_the_way_down(reference):
    S, T, p = np.meshgrid(np.linspace(33, 37, 5), np.linspace(0, 20, 5), np.linspace(0, 4000, 5))
    exact = seawater.pden(S, T, p, reference) - 1000
    shortcut = density(S, potential_temperature(S, T, p, eos="approximate").values, reference, eos="approximate") - 1000
    found = sigma(S, T, p, reference_pressure=reference, eos="approximate")
    assert abs(found - exact).max() < min(0.1, abs(shortcut - exact).max())
    unmoved = sigma(35, 5, reference, reference_pressure=reference, eos="approximate")
    close(unmoved, density(35, 5, reference, eos="approximate") - 1000, 1e-10)


@pytest.mark.parametrize("eos", ["teos10", "approximate"])
def test_sigma_t(eos):
    found = sigma(35, 10, 0, eos=eos)
    close(found, seawater.dens0(35, 10) - 1000, 0.16)
    assert found.attrs["standard_name"] == "sea_water_sigma_t"


@pytest.mark.parametrize("eos", ["teos10", "approximate"])
def test_cabbeling_makes_a_mixture_denser_than_both_parents(eos):
    cold, warm, mixture = density([34.0, 36.2, 35.1], [0, 14, 7], 0, eos=eos).values
    assert mixture > max(cold, warm)


@pytest.mark.parametrize("eos", ["teos10", "approximate"])
def test_thermobaricity_reverses_the_order_of_two_waters(eos):
    waters = {"salinity": [34.6, 35.3], "temperature": [-1.0, 4.0], "pressure": 0, "eos": eos}
    cold, warm = sigma(**waters).values
    cold_deep, warm_deep = sigma(**waters, reference_pressure=4000).values
    assert cold < warm
    assert cold_deep > warm_deep
