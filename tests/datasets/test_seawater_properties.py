"""Absolute Salinity, Conservative Temperature, potential temperature, and two densities in one dataset."""

import inspect

import gsw
import gsw_xarray
import numpy as np
import pytest
import xarray as xr
from builders import profiles, z_model

import xgravdepth as xg

NAMES = "absolute_salinity", "conservative_temperature", "potential_temperature"


def with_all(ds):
    return xg.add_potential_temperature(xg.add_conservative_temperature(xg.add_absolute_salinity(ds)))


def by_gsw(ds):
    t, p = ds.TEMP.values, ds.PRES.values
    SA = gsw.SA_from_SP(ds.PSAL.values, p, ds.LONGITUDE.values[:, None], ds.LATITUDE.values[:, None])
    return SA, gsw.CT_from_t(SA, t, p), gsw.pt0_from_t(SA, t, p)


def assert_close(result, expected):
    np.testing.assert_allclose(result, expected, atol=1e-8, rtol=0)


def test_lazy_results_agree_with_gsw():
    ds = with_all(profiles().chunk())
    for name, expected in zip(NAMES, by_gsw(profiles()), strict=True):
        assert ds[name].chunks and ds[name].standard_name == f"sea_water_{name}"
        assert_close(ds[name], expected)


@pytest.mark.parametrize(("argument", "name"), [("SA", NAMES[0]), ("CT", NAMES[1]), ("pt", NAMES[2])])
def test_names_and_units_are_those_that_gsw_xarray_looks_for(argument, name):
    wanted = gsw_xarray._function_utils.input_properties[argument]
    found = with_all(profiles()).cf[wanted["standard_name"]]
    assert (found.name, found.units) == (name, wanted["units"])


@pytest.mark.skipif(
    gsw_xarray.__version__ == "0.5.0" and "kwargs" in inspect.signature(gsw.sound_speed).parameters,
    reason="gsw-xarray 0.5.0 cannot call functions that take **kwargs, as those of gsw 3.6.23 do",
)
@pytest.mark.parametrize("with_pint", [False, True])
def test_gsw_xarray_goes_on_to_sound_speed(with_pint):
    ds = with_all(profiles())[["PRES", *NAMES]].reset_coords(drop=True)
    ds.PRES.attrs = {"standard_name": "sea_water_pressure", "units": "dbar"}
    expected = gsw.sound_speed(*by_gsw(profiles())[:2], ds.PRES.values)
    if with_pint:
        pytest.importorskip("pint_xarray")
        assert_close(ds.pint.quantify().gsw.sound_speed().pint.to("m/s").pint.magnitude, expected)
    else:
        assert ds.gsw.sound_speed().units == "m/s"
        assert_close(ds.gsw.sound_speed(), expected)


def test_absolute_salinity_asks_nothing_about_temperature():
    ds = profiles()
    ambiguous = ds.drop_vars("TEMP").assign(a=ds.TEMP, b=ds.TEMP.copy(data=ds.TEMP.values + 1))
    for changed in (
        ds.drop_vars("TEMP"),
        ambiguous,
        ds.assign(TEMP=ds.TEMP.assign_attrs(units="?")),
        ds.assign(TEMP=ds.TEMP.where(False)),
    ):
        result = xg.add_absolute_salinity(changed).absolute_salinity
        assert_close(result, by_gsw(ds)[0])
        assert "temperature" not in str(result.attrs) and "comment" not in result.attrs


def test_land_has_no_absolute_salinity():
    ds = profiles()
    ds.TEMP[0, -1] = ds.PSAL[0, -1] = 0
    assert xg.add_absolute_salinity(ds).absolute_salinity.isnull().equals(ds.PSAL == 0)
    ds = profiles().drop_vars("TEMP").assign(wet=ds.PSAL > 0)
    assert xg.add_absolute_salinity(ds, mask="wet").absolute_salinity.isnull().equals(~ds.wet)


def test_reference_salinity_says_that_it_stands_in():
    result = xg.add_absolute_salinity(profiles().drop_vars("LONGITUDE")).absolute_salinity
    assert_close(result, gsw.SR_from_SP(profiles().PSAL.values))
    assert result.comment.startswith("Reference Salinity")


@pytest.mark.parametrize("build", [profiles, z_model])
def test_later_operations_are_unchanged(build):
    ds = with_all(build())
    xr.testing.assert_identical(with_all(ds), ds)
    xr.testing.assert_identical(xg.add_density(ds).density, xg.add_density(build()).density)
    regridded, plain = xg.to_depth_levels(ds, [100, 500]), xg.to_depth_levels(build(), [100, 500])
    xr.testing.assert_equal(regridded.drop_vars(NAMES), plain)
    assert all(regridded[name].notnull().any() for name in NAMES)


def test_results_serve_once_the_measurements_are_gone():
    ds = with_all(profiles()).drop_vars(["TEMP", "PSAL"])
    assert_close(xg.add_density(ds).density, xg.add_density(profiles()).density)


def test_a_deep_reference_is_never_taken_for_the_surface():
    ds = xg.add_potential_temperature(profiles(), reference_pressure=2000)
    assert_close(ds.potential_temperature, gsw.pt_from_t(by_gsw(ds)[0], ds.TEMP.values, ds.PRES.values, 2000))
    assert "standard_name" not in ds.potential_temperature.attrs
    assert ds.potential_temperature_reference_pressure == 2000
    with pytest.raises(xg.GravDepthError, match="Found no temperature"):
        xg.add_density(ds.drop_vars("TEMP"))


@pytest.mark.parametrize(("first", "second", "name"), [(None, 0, "potential_density"), (0, None, "in_situ_density")])
def test_both_densities_fit(first, second, name):
    one = xg.add_density(profiles(), reference_pressure=first)
    both = xg.add_density(one, reference_pressure=second)
    assert_close(both[name], xg.add_density(profiles(), reference_pressure=second).density)
    for reference in (first, second):
        xr.testing.assert_identical(xg.add_density(both, reference_pressure=reference), both)
    assert_close(xg.add_density(one, reference_pressure=second, replace=True).density, both[name])
    renewed = xg.add_density(both, reference_pressure=second, eos="approximate", replace=True)
    assert renewed[name].xgravdepth_method == "approximate" and renewed.density.identical(one.density)


@pytest.mark.parametrize("name", NAMES)
def test_files_get_the_same_values(tmp_path, name):
    profiles().to_netcdf(tmp_path / "in.nc")
    for _ in range(2):
        getattr(xg.archive, f"add_{name}")(tmp_path / "in.nc", in_place=True)
        assert_close(xr.load_dataset(tmp_path / "in.nc")[name], with_all(profiles())[name])
