"""A quantity keeps its meaning on new levels, and no attribute survives that is untrue there."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from builders import EAST, METRES, cells, close, profiles
from models import roms

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning

SUM = {"units": "mol s-1", "cell_methods": "time: mean z: sum"}


@pytest.mark.parametrize(
    ("name", "attrs", "turn"),
    [
        ("a", {"standard_name": "platform_course", "units": "radian"}, 2 * np.pi),
        ("a", {"standard_name": "sea_water_velocity_from_direction", "units": "degrees_true"}, 360),
        ("a", {"long_name": "Compass heading", "units": "deg (magnetic)"}, 360),
        ("CDIR", {"units": "°"}, 360),
    ],
)
@pytest.mark.parametrize("method", ["linear", "pchip", "bin", "conservative"])
def test_angles_go_the_short_way(name, attrs, turn, method):
    ds = cells([0, 10, 20], **{name: (np.array([0.95, 0.09]) * turn, attrs)})
    options = {"levels": [0, 20], "edges": True} if method in ("bin", "conservative") else {"levels": [10]}
    close(xg.to_depth_levels(ds, method=method, **options)[name] % turn, [0.02 * turn])


@pytest.mark.parametrize(
    "attrs", [{"long_name": "Temperature, heading probe", "units": "degrees"}, {"long_name": "Yaw", "units": "deg/s"}]
)
def test_what_only_looks_like_an_angle_does_not(attrs):
    close(xg.to_depth_levels(cells([0, 10, 20], a=([350.0, 10], attrs)), [10]).a, [180])


@pytest.mark.parametrize("values", [[200.0, 220], [-170.0, -150]])
def test_an_angle_stays_in_its_own_range(values):
    ds = cells([0, 10, 20], heading=(values, {"units": "degree"}))
    close(xg.to_depth_levels(ds, [10]).heading, [np.mean(values)])


def test_a_longitude_stays_in_its_own_range():
    ds = cells(dye=np.ones(4), lon=([300.0] * 4, EAST | {"valid_range": [0.0, 360]}))
    close(np.ravel(xg.to_depth_levels(ds, [15]).lon), [300])


@pytest.mark.parametrize("method", ["bin", "conservative"])
def test_decibels_are_averaged_as_power(held, method):
    ds = cells([0, 10, 20], TS=([-70.0, -50], {"units": "dB re 1 m2"}))
    result = xg.to_depth_levels(held(ds), [0, 20], method=method, edges=True)
    close(result.TS, [10 * np.log10((1e-7 + 1e-5) / 2)])


def test_a_pressure_in_db_is_no_decibel():
    ds = cells([0, 10, 20], pressure=([5.0, 15], {"units": "dB"}))
    close(xg.to_depth_levels(ds, [10]).pressure, [10])


@pytest.mark.parametrize("attrs", [SUM, METRES | {"standard_name": "cell_thickness"}])
@pytest.mark.parametrize(("method", "expected"), [("conservative", [10 + 15, 75]), ("bin", [30, 70])])
def test_a_sum_keeps_its_column_total(attrs, method, expected):
    result = xg.to_depth_levels(cells(flux=([10.0, 20, 30, 40], attrs)), [0, 25, 100], method=method, edges=True)
    close(result.flux, expected)
    assert result.flux.cell_methods.endswith("depth: sum")


def test_a_sum_is_not_interpolated():
    with pytest.warns(GravDepthWarning, match='`method="conservative"`: `flux`'):
        assert "flux" not in xg.to_depth_levels(cells(flux=(np.ones(4), SUM), dye=np.ones(4)), [15])


def test_a_sum_over_time_is_an_ordinary_variable():
    close(xg.to_depth_levels(cells(n=([1.0, 4, 0, 0], {"cell_methods": "time: sum"})), [10]).n, [2])


def test_attributes_of_the_old_levels_go():
    kept = {"units": "mol m-3", "long_name": "Dye"}
    attrs = {"cell_methods": "area: z: mean time: maximum (interval: 1 hr)", "cell_measures": "volume: v area: a"}
    ds = cells(dye=([1.0, 2, 3, 4], kept | attrs | {"valid_range": [0.0, 9], "actual_range": [1.0, 4]}))
    expected = kept | {"cell_methods": "area: mean time: maximum (interval: 1 hr)", "cell_measures": "area: a"}
    assert xg.to_depth_levels(ds, [15]).dye.attrs == expected


def test_packing_does_not_round_the_new_values(tmp_path):
    ds = cells(dye=[1.0, 2, 3, 4])
    ds.dye.encoding = {"dtype": "i2", "scale_factor": 1.0, "_FillValue": -1}
    xg.to_depth_levels(ds, [10]).to_netcdf(tmp_path / "out.nc")
    close(xr.load_dataset(tmp_path / "out.nc").dye, [4 / 3])


@pytest.mark.parametrize(("old", "new"), [("altitude", "depth_below_geoid"), ("height", "depth")])
def test_the_new_levels_count_from_where_the_old_did(old, new):
    ds = xr.Dataset(
        {"dye": ("z", [1.0, 3])}, {"z": ("z", [-2.0, -8], METRES | {"standard_name": old, "positive": "up"})}
    )
    assert xg.to_depth_levels(ds, [5]).depth.standard_name == new


@pytest.mark.parametrize("method", ["teos10", "stratified"])
def test_the_levels_say_which_method_made_the_depth(method):
    assert xg.to_depth_levels(xg.add_depth(profiles(), method=method), [50]).depth.xgravdepth_method == method


def test_variables_picks_and_checks():
    assert set(xg.to_depth_levels(profiles(), [50], variables="PSAL").data_vars) == {"PSAL"}
    for wrong in ("absent", "LATITUDE"):
        with pytest.raises(GravDepthError, match=f"`{wrong}`"):
            xg.to_depth_levels(profiles(), [50], variables=["TEMP", wrong])


def test_a_compound_variable_is_left_out_and_stops_nothing(run, tmp_path):
    cells(dye=[1.0, 4, 0, 0]).to_netcdf(tmp_path / "in.nc")
    with netCDF4.Dataset(tmp_path / "in.nc", "a") as file:
        pair = file.createCompoundType(np.dtype([("re", "f4"), ("count", "i4")]), "pair")
        file.createVariable("echo", pair, ("z",))
    assert "`echo`" in run("regrid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--levels", 10).output
    close(xr.load_dataset(tmp_path / "out.nc").dye, [2])


def test_the_stretching_curve_goes_with_the_old_levels():
    assert "Cs_r" not in xg.to_depth_levels(roms(), [20])
