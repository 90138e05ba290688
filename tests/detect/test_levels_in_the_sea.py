"""Levels are converted only if they are in the sea, and count from its surface."""

import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, METRES, NORTH, SALINITY, close, depth_of, pressure_of

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning

OZONE = {"standard_name": "mass_concentration_of_ozone_in_air"}
WAVES = {"standard_name": "sea_surface_wave_significant_height"}
SOIL = {"standard_name": "soil_moisture_percent"}


def column(levels, attrs, *data):
    variables = {f"data{i}": ("z", np.ones(len(levels)), each | {"units": "1"}) for i, each in enumerate(data)}
    return xr.Dataset(variables, {"z": ("z", levels, METRES | attrs), "lat": ((), 30.0, NORTH)})


def tidal_stations():
    tide = xr.DataArray([[0.2, 0.1], [1.5, 1.2], [-1.0, -0.8]], dims=("time", "station"))
    heights = -20 + (tide + 20) * xr.DataArray([0.15, 0.45, 0.75], dims="layer")
    return xr.Dataset(
        {
            "tide": tide.assign_attrs(METRES, standard_name="sea_surface_height"),
            "salinity": xr.full_like(heights, 30.0).assign_attrs(SALINITY),
        },
        {"heights": heights.assign_attrs(METRES, positive="up"), "lat": ((), 30.0, NORTH)},
    )


def assert_below_the_tide(result):
    expected = result.tide - result.heights
    close(result.pressure.transpose(*expected.dims), pressure_of(expected.values, 30))


def test_heights_with_only_data_of_the_air_are_refused():
    with pytest.raises(GravDepthError, match="of the air"):
        xg.add_pressure(column([20.0, 300], {"long_name": "height"}, OZONE))


def test_heights_in_the_air_still_have_a_gravity():
    ds = column([20.0, 300], {"standard_name": "height", "positive": "up"}, OZONE)
    gravity = xg.add_gravity(ds).gravity.values
    close(gravity[0] - gravity[1], 280 * 3.086e-6, 1e-5)  # The free-air gradient.


@pytest.mark.parametrize("selection", [{}, {"z": 1}])
def test_soil_data_outrank_a_stock_description_of_the_levels(selection):
    ds = column([0.05, 0.5], DEPTH | {"long_name": "z relative to the water surface"}, SOIL)
    with pytest.raises(GravDepthError, match="soil"):
        xg.add_pressure(ds.isel(selection))


def test_the_depth_of_a_wave_models_point_is_the_floor():
    ds = xr.Dataset(
        {
            "dpt": ("station", [90.0, 700], METRES | {"standard_name": "depth"}),
            "hs": ("station", [1.0, 2], WAVES),
            "cur": ("station", [0.1, 0.2], {"standard_name": "sea_water_speed"}),
            "latitude": ("station", [30.0, 30], NORTH),
        }
    )
    with pytest.raises(GravDepthError, match="floor"):
        xg.add_pressure(ds)
    close(xg.add_pressure(ds, depth="dpt").pressure, pressure_of([90, 700], 30))


def test_a_wave_buoy_at_the_surface_draws_no_warning():
    close(xg.add_pressure(column([0.0], DEPTH, WAVES)).pressure, [0])


def test_a_depth_with_mostly_weather_on_it_is_in_doubt_unless_the_sea_is_there_too():
    with pytest.warns(GravDepthWarning, match='of the air.*depth="z"'):
        xg.add_pressure(column([2.0, 10], DEPTH, OZONE, OZONE, {}))
    close(xg.add_pressure(column([2.0, 10], DEPTH, OZONE, OZONE, SALINITY)).pressure, pressure_of([2, 10], 30))


def test_heights_without_a_direction_are_not_silently_depths(held):
    ds = held(column([0.5, 9], {"long_name": "layer heights"}, SALINITY))
    with pytest.warns(GravDepthWarning, match="called a height"):
        xg.add_pressure(ds)
    close(xg.add_pressure(ds, positive="up", surface_height=10).pressure, pressure_of([9.5, 1], 30))


@pytest.mark.parametrize("selection", [{"time": 1}, {"layer": 1}, {"time": 1, "station": 0}])
def test_a_selection_keeps_the_water_level(selection):
    with pytest.warns(GravDepthWarning, match='surface_height="tide"'):
        assert_below_the_tide(xg.add_pressure(tidal_stations().isel(selection)))


def test_the_members_of_an_ensemble_keep_their_water_level():
    ds = tidal_stations()
    assert_below_the_tide(xg.add_pressure(xr.concat([ds, ds], "member", data_vars="all", coords="minimal")))


def test_one_series_of_heights_beside_a_water_level_is_in_doubt():
    with pytest.warns(GravDepthWarning, match="has a water level"):
        xg.add_pressure(tidal_stations().isel(layer=0, station=0))


def test_plain_long_names_make_up_for_unknown_names():
    ds = xr.Dataset(
        {
            "prof_d": ("k", [5.0, 100], {"long_name": "depth", "units": "me"}),
            "prof_y": ((), 30.0, {"long_name": "Latitude (degree North)", "units": " "}),
        }
    )
    close(xg.add_pressure(ds, units="m").pressure, pressure_of([5, 100], 30))
    ds["channel3"] = ("k", [1.0, 2], {"long_name": "Pressure", "units": "bar"})
    close(xg.add_depth(ds, atmospheric_pressure=0).depth, depth_of(np.array([10.0, 20]), 30))


def test_the_floor_does_not_silently_become_the_source_when_one_place_is_selected():
    ds = xr.Dataset(
        {"depth": ("node", [40.0, 90], METRES), "salt": (("node", "layer"), np.ones((2, 3)), SALINITY)},
        {"lat": ("node", [30.0, 30], NORTH)},
    )
    with pytest.raises(GravDepthError, match="floor"):
        xg.add_pressure(ds)
    with pytest.warns(GravDepthWarning, match="floor"):
        xg.add_pressure(ds.isel(node=0))
