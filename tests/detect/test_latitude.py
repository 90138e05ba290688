import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import (
    DEPTH,
    LATITUDES,
    NORTH,
    PRESSURE,
    close,
    contiguous,
    depth_of,
    expected_depth,
    indexed,
    pressure_of,
    profiles,
    series,
    z_model,
)

from xgravdepth import GravDepthError

P = [100.0, 2000.0]


def nowhere():
    return series(P).drop_vars("lat")


def test_ragged_arrays(held):
    ds = profiles()
    close(held(contiguous(ds)).gravdepth.add_depth().depth, expected_depth(ds).ravel())
    close(held(indexed(ds)).gravdepth.add_depth().depth, expected_depth(ds).T.ravel())


def test_profiles_of_stations_are_two_links_away(held):
    ds = contiguous(profiles()).drop_vars("LATITUDE")
    ds = ds.assign(lat=("station", [10.0, 70], NORTH), at=("profile", [1, 0, 1], {"instance_dimension": "station"}))
    close(held(ds).gravdepth.add_depth().depth, depth_of(ds.PRES, np.repeat([70, 10, 70], 5)))


def test_counts_that_do_not_add_up_are_refused_with_the_figures(held):
    ds = contiguous(profiles())
    ds.rowSize[0] = 2_000_000_000
    with pytest.raises(GravDepthError, match=r"2000000010.*15 samples"):
        held(ds).gravdepth.add_depth().compute()


def test_an_index_beyond_its_dimension_is_refused():
    ds = indexed(profiles())
    with pytest.raises(GravDepthError, match="counts from 0"):
        ds.assign(parent=ds.parent.copy(data=ds.parent + 1)).gravdepth.add_depth()


@pytest.mark.parametrize("levels", [5, 3], ids=["oblong", "square"])
def test_a_dimension_of_its_own_pairs_with_time(held, levels):
    ds = profiles().isel(level=slice(levels))
    paired = xr.Dataset(
        {"PRES": (("TIME", "N"), ds.PRES.values, PRESSURE)}, {"LATITUDE": ("LATITUDE", LATITUDES, NORTH)}
    )
    close(held(paired).gravdepth.add_depth().depth, expected_depth(ds))


def test_a_mooring_on_nominal_depths_pairs_too():
    coords = {"DEPTH": ("DEPTH", [10.0, 20, 30], DEPTH), "LATITUDE": ("LATITUDE", LATITUDES, NORTH)}
    pressure = xr.Dataset({"TEMP": (("TIME", "DEPTH"), np.ones((3, 3)))}, coords).gravdepth.add_pressure().pressure
    assert pressure.dims == ("TIME", "DEPTH")
    close(pressure, pressure_of([10, 20, 30], LATITUDES[:, None]))


def test_a_grid_is_an_outer_product_even_where_the_lengths_are_equal():
    coords = {"depth": ("depth", [10.0, 20, 30], DEPTH), "lat": ("lat", LATITUDES, NORTH)}
    for ds in (
        xr.Dataset(coords=coords),
        xr.Dataset({"t": (("time", "depth", "lat", "lon"), np.ones((3,) * 4))}, coords),
    ):
        close(ds.gravdepth.add_pressure().pressure, pressure_of([[10], [20], [30]], LATITUDES))


def test_a_length_one_dimension_adds_none():
    close(nowhere().assign_coords(lat=("lat", [12.0], NORTH)).gravdepth.add_depth().depth, depth_of(P, 12))


def test_an_unrelated_dimension_is_no_latitude():
    with pytest.raises(GravDepthError, match=r"do not line up.*`latitude=`"):
        nowhere().assign(lat=("fix", [1.0, 2, 3], NORTH)).gravdepth.add_depth()


def test_preferences():
    ds = series(P, lat_uv=("time", [1.0, 1], NORTH), precise_lat=("time", [50.0, 60], {"units": "degrees"}))
    assert ds.gravdepth.inspect().latitude == "precise_lat"
    model = z_model().assign_coords(y=("y", [1.0, 2, 3], NORTH | {"axis": "Y"}), ULAT=z_model().nav_lat + 1)
    assert model.gravdepth.inspect().latitude == "nav_lat"
    model.thetao.encoding["coordinates"] = "ULAT"
    assert model.gravdepth.inspect().latitude == "ULAT"


@pytest.mark.parametrize(
    "attrs",
    [
        {"latitude": "42.5"},
        {"LATITUDE": "42 30.0 N"},
        {"latlon": [42.5, -70]},
        {"geospatial_lat_min": 42.49, "geospatial_lat_max": 42.51},
    ],
)
def test_global_attributes(attrs):
    depth = nowhere().assign_attrs(attrs).gravdepth.add_depth().depth
    close(depth, depth_of(P, 42.5))
    assert "global attribute" in depth.attrs["xgravdepth_assumptions"]


@pytest.mark.parametrize("attrs", [{}, {"latitude": -999}, {"geospatial_lat_min": -40, "geospatial_lat_max": 10}])
def test_none_is_ever_assumed(attrs):
    with pytest.raises(GravDepthError, match=r"Found no latitude.*`latitude=`"):
        nowhere().assign_attrs(attrs).gravdepth.add_depth()


@pytest.mark.parametrize("key", ["latitude", "latlon", "geospatial_lat_min"])
def test_a_ragged_attribute_is_no_latitude(key):
    ragged = nowhere().assign_attrs({"geospatial_lat_max": 42.5, key: [42.5, [10, 20]]})
    with pytest.raises(GravDepthError, match="Found no latitude"):
        ragged.gravdepth.add_depth()


def test_given_latitudes():
    radians = xr.DataArray(np.radians([10, 20]), dims="time", attrs={"units": "radians"})
    for given, degrees in [(-33.5, -33.5), ("33.5S", -33.5), (radians, [10, 20])]:
        close(series(P).gravdepth.add_depth(latitude=given).depth, depth_of(P, degrees))
    for given in (95, "95 N", "33 E", "absent", "pressure", [1, 2], xr.DataArray([1, 2, 3], dims="time")):
        with pytest.raises(GravDepthError):
            series(P).gravdepth.add_depth(latitude=given)


@pytest.mark.parametrize(
    "times",
    [
        [0.0, 1, 4, 5],
        np.array([0, 1, 4, 5], "datetime64[D]"),
        np.array([0, 1, 4, 5], "timedelta64[D]"),
        xr.date_range("2000", periods=6, calendar="noleap")[[0, 1, 4, 5]],
        pd.date_range("2000", periods=6, tz="CET")[[0, 1, 4, 5]],
    ],
)
def test_gaps_are_missing_unless_filled_by_time(held, times):
    ds = held(series([1000.0] * 4, lat=("time", [10.0, -999, 50, np.nan], NORTH)).assign_coords(time=times))
    close(ds.gravdepth.add_depth().depth, depth_of(1000, [10, np.nan, 50, np.nan]))
    close(ds.gravdepth.add_depth(fill_latitude=True).depth, depth_of(1000, [10, 20, 50, 50]))


def test_a_gap_is_not_filled_from_another_platform(held):
    ds = series([1000.0] * 3, lat=("time", [10.0, np.nan, 50], NORTH), PLATFORM_NUMBER=("time", ["a", "b", "b"]))
    close(held(ds).gravdepth.add_depth(fill_latitude=True).depth, depth_of(1000, [10, 50, 50]))


def test_fixes_that_never_meet_a_sample_name_the_remedy():
    ds = series([np.nan, 10], lat=("time", [10.0, np.nan], NORTH))
    with pytest.raises(GravDepthError, match="fill_latitude=True"):
        ds.gravdepth.add_depth()
    close(ds.gravdepth.add_depth(fill_latitude=True).depth, depth_of([np.nan, 10], 10))


def test_a_selection_that_breaks_the_pairing_is_refused():
    coords = {"DEPTH": ("DEPTH", [10.0, 20], DEPTH), "LATITUDE": ("LATITUDE", LATITUDES, NORTH)}
    mooring = xr.Dataset({"TEMP": (("TIME", "DEPTH"), np.ones((3, 2)))}, coords)
    for selection in (1, slice(2)):
        with pytest.raises(GravDepthError, match="select along them too"):
            mooring.isel(TIME=selection).gravdepth.add_pressure()
    for layout in (contiguous, indexed):
        with pytest.raises(GravDepthError, match="no latitude"):
            layout(profiles()).isel(obs=-1).gravdepth.add_depth()


def test_where_a_track_starts_is_not_where_it_is():
    with pytest.raises(GravDepthError, match="no latitude"):
        nowhere().assign_attrs(start_latitude=10, geospatial_lat_min=10, geospatial_lat_max=60).gravdepth.add_depth()
