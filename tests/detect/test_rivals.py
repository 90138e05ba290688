"""Several candidates for one role."""

import numpy as np
import pytest
import xarray as xr
from builders import DBAR, DEPTH, NORTH, PRESSURE, close, depth_of, expected_depth, pressure_of, profiles, series
from models import DOWN, roms, roms_depth

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning

P = np.linspace(100, 1000, 10)


def twins(first, second, units="dbar"):
    return series(first, PRESSURE, "port", starboard=("time", second, PRESSURE | {"units": units}))


@pytest.mark.parametrize(
    "ds",
    [
        twins(P, P / 10, "bar"),
        twins(P * np.nan, P),
        twins(P, P * np.nan),
        twins(np.full(10, 99999.0), P),
        twins(np.where(P == 300, 450, np.nan), P),
    ],
    ids=["agreeing", "first empty", "second empty", "only fill values", "sparse"],
)
def test_twins_that_are_no_ambiguity(held, ds):
    close(xg.add_depth(held(ds)).depth, depth_of(P, 30))


def test_twins_that_differ_are_an_error_even_in_a_chunk_where_they_agree(held):
    ds = held(twins(P, np.where(P > 500, P + 30, P)))
    with pytest.raises(GravDepthError, match=r"`port`.*`starboard`.*`pressure=`"):
        xg.add_depth(ds).depth.variable[:2].compute()
    close(xg.add_depth(ds, pressure="port").depth, depth_of(P, 30))


def test_a_stand_in_for_an_empty_favourite_is_named():
    ds = series(P * np.nan, PRESSURE, "PRES", PRES_2=("time", P, PRESSURE))
    with pytest.warns(GravDepthWarning, match="`PRES` is empty or sparse, so `PRES_2`"):
        close(xg.add_depth(ds).depth, depth_of(P, 30))


@pytest.mark.parametrize(
    ("plain", "auxiliary"), [("PRES", "PRES_2"), ("sci_water_pressure", "m_pressure"), ("CTDPRS", "REVPRS")]
)
def test_the_plain_sensor_beats_an_auxiliary_one(plain, auxiliary):
    ds = series(P + 7, DBAR, auxiliary, **{plain: ("time", P, DBAR)})
    close(xg.add_depth(ds, atmospheric_pressure=0).depth, depth_of(P, 30))


def test_the_axis_that_carries_the_data_beats_one_that_does_not():
    axes = {"upper": [0.0, 10, 20], "middle": [5.0, 15, 25]}
    for name, values in axes.items():
        coords = {key: (key, levels, DOWN | {"axis": "Z"}) for key, levels in axes.items()}
        ds = xr.Dataset({"dye": (name, np.ones(3))}, coords)
        close(xg.add_pressure(ds, latitude=20).pressure, pressure_of(values, 20))


def test_a_models_own_fields_beat_the_observations_beside_them():
    ds = roms().assign(obs_depth=("datum", [3.0, 4], DEPTH), obs_lat=("datum", [1.0, 2], NORTH))
    close(xg.add_pressure(ds).pressure, pressure_of(roms_depth(ds), ds.lat_rho))


def test_the_next_latitude_serves_in_a_gap_but_an_attribute_does_not(held):
    ds = profiles()
    fixes = np.where(np.arange(5) % 2, np.nan, ds.LATITUDE.values[:, None] + 9)
    ds["precise_lat"] = ds.PRES.dims, fixes, NORTH
    close(xg.add_depth(held(ds)).depth, np.where(np.isnan(fixes), expected_depth(ds), depth_of(ds.PRES, fixes)))
    close(xg.add_depth(held(ds.drop_vars("LATITUDE").assign_attrs(latitude=5))).depth, depth_of(ds.PRES, fixes))


@pytest.mark.parametrize("text", ["east north", "east,north", "east, north"])
def test_coordinates_may_have_commas(text):
    ds = series(P, PRESSURE | {"coordinates": text}, lat=("time", P * 0 + 5, NORTH), north=("time", P * 0 + 70, NORTH))
    close(xg.add_depth(ds).depth, depth_of(P, 70))
