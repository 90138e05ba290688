"""Bad fixes, packed positions, and the pairing of a latitude or a grid file with the samples."""

import numpy as np
import pytest
import xarray as xr
from builders import DBAR, EAST, NORTH, SECONDS, close, contiguous, depth_of, indexed, profiles, series
from models import nemo, roms, roms_apart

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning

GAUGE = DBAR | {"standard_name": "sea_water_pressure_due_to_sea_water"}


def track(pressure, north, east, **others):
    """Five fixes at 66°N 29°W, but for the third."""
    lat, lon = [66.0, 66, north, 66, 66], [-29.0, -29, east, -29, -29]
    return series([pressure] * 5, lat=("time", lat, NORTH), lon=("time", lon, EAST), **others)


@pytest.mark.parametrize("fix", [(0, 0), (-9.99e-29, -9.99e-29), (-9, -9), (90, 180)])
def test_a_placeholder_fix_is_told_where_it_matters(fix):
    with pytest.warns(GravDepthWarning, match="1 of the 5 samples.*`fill_latitude=True`"):
        xg.add_depth(track(3000.0, *fix))
    close(xg.add_depth(track(3000.0, *fix), fill_latitude=True).depth, depth_of([3000] * 5, 66))
    close(xg.add_depth(track(50.0, *fix)).depth, depth_of([50] * 5, 66), 0.5)


def test_a_flagged_fix_is_told_where_it_matters():
    flags = ("time", [1, 1, 4, 1, 1], {"flag_values": [1, 4], "flag_meanings": "good bad"})
    with pytest.warns(GravDepthWarning, match="`lat_qc` flags `lat` as bad in 1 of the 5"):
        xg.add_depth(track(3000.0, 20, -29, lat_qc=flags))
    close(xg.add_depth(track(3000.0, 20, -29, lat_qc=flags), fill_latitude=True).depth, depth_of([3000] * 5, 66))
    close(xg.add_depth(track(3000.0, 66.1, -29, lat_qc=flags)).depth, depth_of([3000] * 5, 66), 0.5)


def test_a_mooring_may_stand_at_the_origin():
    ds = profiles().assign_coords(LONGITUDE=("profile", [-25.0, 0, -25], EAST)).assign_attrs(featureType="timeSeries")
    close(xg.add_depth(ds).depth[1], depth_of(ds.PRES[1], 0))


def test_zero_is_the_equator_beside_a_real_longitude():
    ds = series([500.0, 501], lat=("time", [0.0, 0], NORTH), lon=("time", [220.0, 220], EAST))
    close(xg.add_depth(ds).depth, depth_of([500, 501], 0))
    with pytest.warns(GravDepthWarning, match="placeholder"):
        xg.add_depth(ds.assign(lon=ds.lon.copy(data=[0.0, 0])))


def slocum(north, east, units):
    position = {"m_lat": ("time", [north, 69696969.0]), "m_lon": ("time", [east, 69696969.0])}
    ds = xr.Dataset({"sci_water_pressure": ("time", [90.0, 90], GAUGE | {"units": "bar"}), **position})
    if units:
        ds.m_lat.attrs["units"], ds.m_lon.attrs["units"] = "lat", "lon"
    return ds


@pytest.mark.parametrize("units", [True, False])
@pytest.mark.parametrize(
    ("north", "east", "degrees"), [(-6430.0, -6415.0, -64.5), (45.0, -2300.0, 0.75), (28.5, -80.25, 28.5)]
)
def test_slocum_degrees_and_minutes(north, east, degrees, units):
    close(xg.add_depth(slocum(north, east, units)).depth, [depth_of(900, degrees), np.nan])


def test_minutes_without_a_longitude_are_told():
    with pytest.warns(GravDepthWarning, match="minutes from the equator"):
        xg.add_depth(slocum(45.0, -2300.0, True).drop_vars("m_lon"))
    close(xg.add_depth(slocum(4530.0, 0.0, True).drop_vars("m_lon")).depth[0], depth_of(900, 45.5))


@pytest.mark.parametrize("instance", [2, [2]])
@pytest.mark.parametrize(("layout", "samples"), [(contiguous, slice(10, 15)), (indexed, slice(2, None, 3))])
def test_one_instance_of_a_ragged_array_serves_only_its_own_samples(layout, samples, instance):
    ds = layout(profiles()).isel(profile=instance)
    with pytest.warns(GravDepthWarning, match="select along `obs` too"):
        xg.add_depth(ds)
    own = ds.isel(obs=samples)
    close(xg.add_depth(own).depth, depth_of(own.PRES, 45))


def test_one_row_of_a_staggered_grid_keeps_its_own_latitude():
    ds = roms().assign_coords(lat_v=(("eta_v", "xi_rho"), [[10.0] * 3], NORTH)).isel(eta_v=[0, 0])
    ds["v"] = (("ocean_time", "s_rho", "eta_v", "xi_rho"), np.ones((2, 4, 2, 3)), {"coordinates": "lat_v"})
    close(xg.add_pressure(ds.isel(eta_rho=1)).pressure, xg.add_pressure(roms()).pressure.isel(eta_rho=1))


def test_a_pairing_by_position_that_a_selection_broke_is_told():
    ds = xr.Dataset(
        {"PRES": (("TIME", "level"), [[10.0, 2000]] * 3, GAUGE)},
        {
            "TIME": ("TIME", [0.0, 1, 2], SECONDS),
            "LATITUDE": ("LATITUDE", [10.0, 30, 50], NORTH),
            "LONGITUDE": ("LONGITUDE", [5.0, 6, 7], EAST),
        },
    )
    with pytest.warns(GravDepthWarning, match="run backward"):
        xg.add_depth(ds.isel(TIME=slice(None, None, -1)))
    with pytest.warns(GravDepthWarning, match="`LONGITUDE` has a position for each"):
        xg.add_depth(ds.isel(LATITUDE=0))


def test_the_labels_of_a_grid_file_are_compared_with_the_data():
    output, grid = (ds.assign_coords(xi_rho=[0, 1, 2]) for ds in roms_apart())
    with pytest.raises(GravDepthError, match="`xi_rho` in another order"):
        xg.add_pressure(output.isel(xi_rho=slice(None, None, -1)), grid=grid)
    with pytest.warns(GravDepthWarning, match="`xi_rho` differs from the data's in 2 of 2"):
        xg.add_pressure(output.isel(xi_rho=[1, 2]), grid=grid.isel(xi_rho=[0, 1]))


def test_labels_are_compared_under_another_name_too():
    output, mesh = nemo()
    mesh = mesh.assign_coords(z=output.deptht.values)
    with pytest.raises(GravDepthError, match="`deptht` in another order"):
        xg.add_pressure(output.isel(deptht=slice(None, None, -1)), grid=mesh)


def test_one_sample_of_a_ragged_array_is_not_spread_over_another():
    ds = contiguous(profiles())
    ds["PSAL"] = ("salinity_obs", ds.PSAL.values, ds.PSAL.attrs)
    ds["salinity_count"] = ds.rowSize.assign_attrs(sample_dimension="salinity_obs")
    with pytest.raises(GravDepthError, match="Convert before you select"):
        xg.add_density(ds.isel(salinity_obs=3))


def test_samples_that_lost_their_counts_are_not_silently_one_cast():
    ds = contiguous(profiles()).isel(profile=0).drop_vars(["LATITUDE", "LONGITUDE"])
    ds["PRES"] = ds.PRES.copy(data=np.linspace(5, 2000, 15))
    with pytest.warns(GravDepthWarning, match="15 samples along `obs` are taken for one cast"):
        xg.to_pressure_levels(ds, [50])
