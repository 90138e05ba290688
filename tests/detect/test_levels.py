"""Which level each sample has, when it is regridded."""

import numpy as np
import pytest
import xarray as xr
from builders import DBAR, DEPTH, METRES, NORTH, PRESSURE, SECONDS, by_numpy, close, depth_of, pressure_of, profiles

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning


def mooring(sinking=(0, 25)):
    """`dye` is the true depth of each instrument."""
    nominal, dims = np.array([20.0, 80, 200]), ("TIME", "DEPTH")
    true = np.add.outer(sinking, nominal)
    variables = {"dye": (dims, true), "PRES": (dims, pressure_of(true, 50), PRESSURE)}
    return xr.Dataset(variables, {"DEPTH": ("DEPTH", nominal, DEPTH), "lat": ((), 50.0, NORTH)})


def test_measured_pressure_beats_a_moorings_nominal_depth(held):
    close(xg.to_depth_levels(held(mooring()), [60, 150]).dye, [[60, 150]] * 2)
    close(xg.to_depth_levels(held(mooring()), [60], depth="DEPTH").dye, [[60], [85]])


def test_an_instrument_without_a_pressure_is_not_lost(held):
    ds = mooring((0, 0))
    ds.PRES[:, 0] = np.nan
    close(xg.to_depth_levels(held(ds), [30, 150]).dye, [[30, 150]] * 2)


def test_without_a_latitude_a_nominal_depth_is_called_one():
    ds = mooring().drop_vars("lat")
    ds.DEPTH.attrs["long_name"] = "Nominal depth"
    with pytest.warns(GravDepthWarning, match="only nominal.*`latitude=`"):
        xg.to_depth_levels(ds, [60])
    close(xg.to_depth_levels(ds, [60], latitude=50).dye, [[60], [60]])


@pytest.mark.filterwarnings("ignore:The result disagrees grossly")
def test_a_tables_depth_may_be_the_floor(held):
    true = np.array([5.0, 90, 400, 20, 300, 800])
    columns = {"CTDPRS": (pressure_of(true, 30), DBAR), "DEPTH": (np.repeat([3100.0, 900], 3), METRES)}
    columns |= {"dye": (true, {}), "STNNBR": (np.repeat([1, 2], 3), {})}
    ds = xr.Dataset({name: ("row", *column) for name, column in columns.items()}, {"lat": ((), 30.0, NORTH)})
    close(xg.to_depth_levels(held(ds), [50, 350]).dye, [[50, 350]] * 2)


@pytest.mark.filterwarnings("ignore:.* goes both down and up")
@pytest.mark.parametrize("target", ["depth", "pressure"])
def test_some_casts_have_only_pressure_and_others_only_depth(held, target):
    ds = profiles()
    depth = depth_of(ds.PRES, ds.LATITUDE.values[:, None])
    expected = by_numpy(depth if target == "depth" else ds.PRES, ds.TEMP, [700])
    ds["DEPH"] = ds.PRES.dims, depth * [[np.nan], [1], [1]], DEPTH
    ds.PRES[1] = np.nan
    close(getattr(xg, f"to_{target}_levels")(held(ds), [700]).TEMP, expected)


@pytest.mark.filterwarnings("ignore:.* goes both down and up")
def test_an_added_depth_that_is_stale_is_named():
    ds = xg.add_depth(profiles())
    expected = by_numpy(ds.depth, ds.TEMP, [700])
    ds.depth[2] = np.nan
    with pytest.warns(GravDepthWarning, match='stale.*`pressure="PRES"`'):
        xg.to_depth_levels(ds, [700])
    close(xg.to_depth_levels(ds, [700], pressure="PRES", variables="TEMP").TEMP, expected)


def test_of_two_added_depths_the_user_chooses():
    ds = profiles()
    for name, density in ("fresh", 1000), ("salt", 1030):
        ds = xg.add_depth(ds, method="constant-density", density=density, name=name)
    with pytest.raises(GravDepthError, match=r"`fresh`.*`salt`.*`depth=`"):
        xg.to_depth_levels(ds, [700])
    close(xg.to_depth_levels(ds, [700], depth="salt").TEMP, by_numpy(ds.salt, ds.TEMP, [700]))


def interleaved():
    """An optode and a CTD that log in turns, at uneven times, while the pressure grows by 2 dbar a second."""
    time = np.array([0.0, 1, 5, 9, 10, 12, 15])
    is_ctd = np.arange(7) % 2 == 0
    variables = {"pressure": ("time", np.where(is_ctd, 2 * time, np.nan), PRESSURE), "profile_id": 1}
    return xr.Dataset(
        variables | {"oxygen": ("time", np.where(is_ctd, np.nan, time))}, {"time": ("time", time, SECONDS)}
    )


def test_a_sensor_between_the_pressures_is_placed_by_the_clock(held):
    close(xg.to_pressure_levels(held(interleaved()), [4, 20]).oxygen, [2, 10])


def test_a_sample_without_its_fix_is_not_bridged(held):
    ds = xr.Dataset(
        {"pressure": ("scan", pressure_of([0, 30, 60], 70), DBAR), "dye": ("scan", [0.0, 9, 0])},
        {"lat": ("scan", [70, np.nan, 70], NORTH)},
        {"featureType": "profile"},
    )
    close(xg.to_depth_levels(held(ds), [30]).dye, [9], 1e-3)
