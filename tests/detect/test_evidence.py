"""A rule goes no further than its evidence, and what is not understood is quoted."""

import re

import numpy as np
import pytest
import xarray as xr
from builders import DBAR, DEPTH, METRES, PRESSURE, close, depth_of, pressure_of, profiler, series

import xgravdepth as xg
from xgravdepth import GravDepthError

P = np.array([15.0, 60, 400])
IMOS = {"Conventions": "CF-1.6,IMOS-1.4"}


def test_an_imos_track_has_sea_pressure():
    close(xg.add_depth(series(P).assign_attrs(IMOS, featureType="trajectory")).depth, depth_of(P, 30))


def test_a_habit_that_the_files_own_depth_contradicts_is_asked_about(held):
    ds = held(series(P, DEPTH=("time", depth_of(P, 30), DEPTH)).assign_attrs(IMOS))
    with pytest.raises(GravDepthError, match="`atmospheric_pressure=0`"):
        xg.add_depth(ds, name="ours").compute()
    close(xg.add_depth(ds, name="ours", atmospheric_pressure=0).ours, depth_of(P, 30))


@pytest.mark.parametrize(
    "attrs",
    [
        {"units": "metres above the bed"},
        {"units": "m below sea floor"},
        {"long_name": "Height above transducer", "positive": "up", "axis": "Z"},
        {"standard_name": "height", "reference_datum": "sensor", "positive": "up"},
        {"standard_name": "height_above_sea_floor", "positive": "up", "axis": "Z"},
        {"standard_name": "height", "positive": "up", "vertical_datum": "NAVD88"},
    ],
)
def test_a_distance_from_something_else_is_no_depth(attrs):
    ds = series([-1.0, -2, -3] if "positive" in attrs else [1.0, 2, 3], METRES | attrs, "depth")
    with pytest.raises(GravDepthError, match=r"sensor|sea.floor|datum"):
        xg.add_pressure(ds)


def test_a_height_above_a_land_datum_serves_with_the_water_level():
    ds = series([-1.0, -6], METRES | {"positive": "up", "long_name": "elevation above NAVD88"}, "z")
    with pytest.raises(GravDepthError, match="surface_height="):
        xg.add_pressure(ds)
    close(xg.add_pressure(ds, depth="z", surface_height=1.5).pressure, pressure_of([2.5, 7.5], 30))


def test_a_profilers_depth_is_checked_against_the_sensor_and_not_the_bins():
    ds = profiler("HEIGHT_ABOVE_SENSOR", positive="up", axis="Z", standard_name="height").rename(pressure="PRES_REL")
    ds["DEPTH"] = "time", depth_of(ds.PRES_REL, 30), DEPTH
    assert "`DEPTH` agrees" in str(xg.check(ds))
    close(xg.add_pressure(ds).pressure, ds.PRES_REL)


@pytest.mark.parametrize("units", ["dbar (hundredths)", "dbar, times 10", "dbar [x 0.1]", "bar (in dbar)"])
def test_a_remark_that_may_change_the_unit_is_quoted(units):
    with pytest.raises(GravDepthError, match=re.escape(units)):
        xg.add_depth(series(P, PRESSURE | {"units": units}))


@pytest.mark.parametrize(
    ("name", "attrs", "factor"),
    [("prDM", {}, 1), ("prSM", {"units": "db"}, 1), ("prdE", {}, 0.689475729), ("PRESPR01", DBAR, 1)],
)
def test_pressures_under_producers_names(name, attrs, factor):
    close(xg.add_depth(series(P / 10, attrs, name)).depth, depth_of(P / 10 * factor, 30))


@pytest.mark.parametrize("values", [-P, P])
def test_up_on_a_pressure_negates_only_negative_values(held, values):
    close(xg.add_depth(held(series(values, PRESSURE | {"positive": "up"}))).depth, depth_of(P, 30))


def test_a_direction_that_is_neither_up_nor_down_is_recorded():
    pressure = xg.add_pressure(series(P, DEPTH | {"positive": "increasing"}, "depth")).pressure
    close(pressure, pressure_of(P, 30))
    assert "increasing" in pressure.attrs["xgravdepth_assumptions"]


@pytest.mark.parametrize("name", ["altitude", "height_above_mean_sea_level", "height_above_geopotential_datum"])
def test_fixed_heights_count_from_the_surface_and_the_provenance_says_so(name):
    ds = xr.Dataset({"dye": ("k", P)}, {"k": ("k", -P, METRES | {"standard_name": name, "positive": "up"})})
    pressure = xg.add_pressure(ds, latitude=30).pressure
    close(pressure, pressure_of(P, 30))
    assert "from the sea surface" in pressure.attrs["xgravdepth_assumptions"]


@pytest.mark.parametrize("name", ["grid_latitude_at_cell_center", "deployment_latitude", "lat"])
def test_units_that_say_north_make_a_latitude_under_any_standard_name(name):
    ds = series(P).drop_vars("lat").assign(phi=((), 72.0, {"standard_name": name, "units": "degree_N"}))
    close(xg.add_depth(ds).depth, depth_of(P, 72))


def test_the_latitude_of_a_rotated_grid_is_none():
    with pytest.raises(GravDepthError, match="no latitude"):
        xg.add_depth(series(P, lat=((), 3.0, {"standard_name": "grid_latitude", "units": "degrees"})))


@pytest.mark.parametrize(
    "attrs",
    [
        {"NMEA Latitude": "62 15.00 S"},
        {"site_latitude": -62.25},
        {"StationLat": "62-15.0S"},
        {"Latitude_degrees": "-6.225e1"},
        {"southernmost_latitude": -62.25, "northernmost_latitude": -62.25},
    ],
)
def test_latitude_under_more_global_attributes(attrs):
    close(xg.add_depth(series(P).drop_vars("lat").assign_attrs(attrs)).depth, depth_of(P, -62.25))


@pytest.mark.parametrize("text", ["6215.0S", "about 62", "62 E"])
def test_a_latitude_attribute_that_is_not_understood_is_quoted(text):
    with pytest.raises(GravDepthError, match=text):
        xg.add_depth(series(P).drop_vars("lat").assign_attrs(latitude=text))


@pytest.mark.filterwarnings("ignore:`depth` is kept")
def test_the_first_files_latitude_does_not_overwrite_the_depths_of_joined_files(held):
    parts = [xg.add_depth(series([4000.0]).drop_vars("lat").assign_attrs(latitude=north)) for north in (5, 75)]
    close(xg.add_depth(held(xr.concat(parts, "time"))).depth, depth_of(4000, [5, 75]))


def clock(seconds):
    return np.datetime64("2021-03-01") + np.array(seconds, "m8[s]")


def test_a_barometer_on_its_own_clock(held):
    ds = series([30.0] * 4).assign_coords(time=clock([0, 900, 2700, 3600]))
    air = xr.DataArray([990.0, 1030], {"time": clock([0, 3600])}, attrs={"units": "hPa"})
    expected = depth_of(30 - np.array([9.9, 10, 10.2, 10.3]), 30)
    close(xg.add_depth(held(ds), atmospheric_pressure=air).depth, expected)
    close(xg.add_depth(held(ds.assign(air=air.rename(time="met_time"))), atmospheric_pressure="air").depth, expected)
    for unusable in (air.assign_coords(time=clock([10**6, 2 * 10**6])), air.assign_attrs(units="dbar")):
        with pytest.raises(GravDepthError, match=r"no reading .* at the times of the samples.* covers .* `units`"):
            xg.add_depth(held(ds), atmospheric_pressure=unusable).compute()


def test_a_barometer_whose_times_count_from_another_day(held):
    ds = series([30.0, 30], air=("hour", [1000.0, 1020], {"units": "hPa"})).assign_coords(
        time=("time", [1.25, 1.5], {"units": "days since 2021-01-01"}),
        hour=("hour", [0.0, 24], {"units": "hours since 2021-01-02"}),
    )
    close(xg.add_depth(held(ds), atmospheric_pressure="air").depth, depth_of([19.95, 19.9], 30))
