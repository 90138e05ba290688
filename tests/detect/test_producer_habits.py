"""Wordings and layouts of observations that no convention lists."""

import numpy as np
import pytest
import xarray as xr
from builders import CELSIUS, METRES, PRESSURE, close, density_of, depth_of, series, station

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning

DBAR = {"units": "dbar"}


def two_visits(**time):
    """Two casts a day apart, as rows. The second is a degree warmer."""
    p = np.tile(np.arange(10.0, 110, 10), 2)
    days = ("row", np.repeat([0.5, 1.5], 10), {"units": "days since 2020-01-01"} | time)
    return xr.Dataset({"p": ("row", p, PRESSURE), "heat": ("row", np.repeat([4.0, 5], 10)), "time": days})


@pytest.mark.parametrize(
    "ds", [two_visits(cf_role="profile_id"), two_visits().assign_attrs(cdm_profile_variables="time, latitude")]
)
def test_a_time_may_tell_casts_apart(held, ds):
    close(xg.to_pressure_levels(held(ds), [55]).heat, [[4], [5]])


def test_a_mooring_with_a_profile_number_is_no_cast():
    ds = series([90.0, 91, 92], profile=((), 7)).assign_attrs(featureType="timeSeries")
    with pytest.raises(GravDepthError, match="time series"):
        xg.to_pressure_levels(ds, [91])


def test_a_sensor_that_hovers_is_no_water_column():
    ds = xr.Dataset({"p": ("n", 60 + np.sin(np.arange(100)), PRESSURE), "heat": ("n", np.ones(100))})
    with pytest.warns(GravDepthWarning, match="hovers"):
        xg.to_pressure_levels(ds, [60])


@pytest.mark.parametrize(
    ("attrs", "air"),
    [
        ({"comment": "From an absolute pressure transducer"}, 0),
        ({"comment": "The absolute pressure was zeroed on deck"}, 0),
        ({"comment": "Absolute pressure, not zeroed"}, 10.1325),
        ({"comment": "Absolute pressure with an offset of -10.1325"}, 0),
        ({"sdn_parameter_name": "Pressure exerted by the water body plus atmosphere"}, 10.1325),
    ],
)
def test_words_about_the_atmosphere(attrs, air):
    close(xg.add_depth(series([50.0], PRESSURE | attrs)).depth, depth_of([50 - air], 30))


def test_a_pressure_that_is_free_of_the_atmosphere_comes_first():
    ds = series([13.0], DBAR, mended=("time", [3.0], DBAR | {"long_name": "pressure, corrected for the atmosphere"}))
    close(xg.add_depth(ds).depth, depth_of([3], 30))


def test_a_record_that_rests_at_one_atmosphere():
    p = np.r_[10.1 + 0.01 * np.sin(np.arange(10)), np.linspace(11, 80, 60)]
    with pytest.warns(GravDepthWarning, match="atmospheric_pressure="):
        xg.add_depth(series(p))


def test_a_sensor_that_writes_zeros_gives_way():
    ds = series([0.0, 0, 0], other=("time", [5.0, 6, 7], PRESSURE))
    with pytest.warns(GravDepthWarning, match="`other`"):
        close(xg.add_depth(ds).depth, depth_of([5, 6, 7], 30))


def test_zeros_do_not_give_way_to_a_placeholder():
    ds = series([0.0, 0], PRESSURE | {"axis": "Z"}, other=("time", [-1.0, -1], PRESSURE))
    close(xg.add_depth(ds).depth, [0, 0])


def test_a_mounting_depth_in_a_group_of_metadata_is_no_source():
    mounting = xr.Dataset({"sample_depth": ("column", [5.0], METRES)})
    tree = xr.DataTree.from_dict({"/": series([4.0], METRES, "depth"), "installation": mounting})
    assert list(xg.inspect(tree)) == ["/"]


def test_a_depth_that_stays_below_the_samples_may_be_the_floor():
    with pytest.warns(GravDepthWarning, match="sea floor"):
        xg.add_pressure(two_visits().assign(depth=("row", np.full(20, 900.0), METRES)), latitude=0)


@pytest.mark.parametrize(
    "attrs",
    [
        {"flag_values": [1, 4], "flag_meanings": "no_spike spike"},
        {"flag_masks": [1, 4], "flag_meanings": "good out_of_range"},
        {"flag_values": [1, 2, 4], "flag_meanings": "Pass, Not evaluated, Fail"},
        {"standard_name": "aggregate_quality_flag"},
    ],
)
def test_other_words_for_a_bad_sample(attrs):
    ds = station()
    flags = np.where(np.arange(ds.PSAL.size) == 1, 4, 1)
    flagged = ds.assign(verdict=("level", flags, attrs), PSAL=ds.PSAL.assign_attrs(ancillary_variables="verdict"))
    close(xg.add_density(flagged).density, np.where(flags == 4, np.nan, density_of(ds)))


@pytest.mark.parametrize(("name", "fill"), [("t090C", -9.99e-29), ("temperature", -99)])
def test_an_undeclared_fill_value_is_not_interpolated(name, fill):
    ds = xr.Dataset({"p": ("n", [0.0, 10, 20], PRESSURE), name: ("n", [12, fill, 8], CELSIUS)})
    close(xg.to_pressure_levels(ds, [5])[name], [11])


def test_kelvins_with_a_range_in_celsius():
    ds = station()
    attrs = ds.TEMP.attrs | {"units": "kelvin", "valid_min": -5, "valid_max": 45}
    close(xg.add_density(ds.assign(TEMP=("level", ds.TEMP.values + 273.15, attrs))).density, density_of(ds))


@pytest.mark.parametrize(("T", "S"), [("rbr_temperature_00", "rbr_salinity_00"), ("Temperature_C", "Salinity_CTD")])
def test_the_only_water_with_fitting_units_will_do(T, S):
    ds = station()
    water = {T: ("level", ds.TEMP.values, CELSIUS), S: ("level", ds.PSAL.values, {"units": "psu"})}
    close(xg.add_density(ds.drop_vars(["TEMP", "PSAL"]).assign(water)).density, density_of(ds))


def test_only_a_plain_depth_will_do_by_its_units():
    assert xg.inspect(series([5.0], METRES, "sample_depth")).source == "sample_depth"
    assert xg.inspect(series([5.0], METRES, "secchi_depth")).source is None


def test_an_unknown_global_latitude_is_quoted():
    with pytest.raises(GravDepthError, match=r"`harbour_latitude`.*54\.3"):
        xg.add_depth(series([5.0]).drop_vars("lat").assign_attrs(harbour_latitude=54.3))


def test_inspect_says_what_tells_the_casts_apart():
    ds = two_visits(cf_role="profile_id")
    report = xg.inspect(ds, method="stratified", latitude=0, temperature=10, salinity=35)
    assert report.casts == "along `row`, told apart by `time`"
