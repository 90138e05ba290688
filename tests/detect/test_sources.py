import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, NORTH, PRESSURE, close, contiguous, depth_of, pressure_of, profiles, series, z_model

from xgravdepth import GravDepthError, GravDepthWarning

DBAR, METRES = {"units": "dbar"}, {"units": "m"}


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("PRES_ERROR", PRESSURE),
        ("PRES_REL_min", PRESSURE),
        ("pressure_qc", PRESSURE),
        ("PRES_OFFSET", DBAR),
        ("HISTORY_START_PRES", DBAR),
        ("REPRESENTATIVE_PARK_PRESSURE", DBAR),
        ("spread", DBAR | {"standard_name": "sea_water_pressure standard_error"}),
        ("pressure", {"standard_name": "air_pressure", "units": "hPa"}),
        ("pressure", {"long_name": "Barometric pressure", "units": "mbar"}),
        ("plev", {"units": "Pa", "axis": "Z", "positive": "down"}),
        ("pco2", {"units": "uatm"}),
    ],
)
def test_what_is_not_a_pressure_source(name, attrs):
    with pytest.raises(GravDepthError, match="Found no pressure"):
        series([1.0, 2.0], attrs, name).gravdepth.add_depth()


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("btm_depth", METRES),
        ("depth", METRES | {"standard_name": "sea_floor_depth_below_sea_surface"}),
        ("depth", METRES | {"long_name": "Bathymetry"}),
        ("mixed_layer_depth", METRES),
        ("z", METRES),
    ],
)
def test_what_is_not_a_depth_source(name, attrs):
    with pytest.raises(GravDepthError, match="Found no depth"):
        series([1.0, 2.0], attrs, name).gravdepth.add_pressure()


@pytest.mark.parametrize("name", ["PRES", "CTDPRS", "sci_water_pressure", "P_1", "prDM", "int_ctd_pressure", "x"])
def test_pressures_known_by_name_or_units(name):
    assert series([1.0], DBAR, name).gravdepth.inspect().source == name


def test_the_standard_name_outranks_a_known_name_and_the_user_outranks_both():
    ds = series([1.0], DBAR, measured=("time", [2.0], PRESSURE))
    close(ds.gravdepth.add_depth().depth, depth_of([2], 30))
    for choice, p in [("pressure", [1]), (ds.pressure, [1]), (7, 7)]:
        close(ds.gravdepth.add_depth(pressure=choice).depth, depth_of(p, 30))


def test_two_equal_candidates_are_an_error_that_lists_them():
    ds = series([1.0], PRESSURE, "P1", P2=("time", [3.0], PRESSURE | {"units": "bar"}))
    with pytest.raises(GravDepthError, match=r"`P1` \(dbar\) and `P2` \(bar\).*`pressure=`"):
        ds.gravdepth.add_depth()


def test_a_wrong_operation_names_the_right_one():
    with pytest.raises(GravDepthError, match="add_pressure"):
        z_model().gravdepth.add_depth()


@pytest.mark.parametrize(
    ("centres", "others", "attrs", "factor"),
    [
        ("z_l", ["z_i"], {"units": "meters", "cartesian_axis": "Z", "positive": "down"}, 1),
        ("z_t", ["z_w", "z_w_top", "z_t_150m"], {"units": "centimeters", "positive": "down"}, 100),
        ("Z", ["Zl", "Zu", "Zp1"], {"units": "m", "positive": "up"}, -1),
        ("deptht", ["depthw", "depthu"], {"units": "m", "positive": "down"}, 1),
    ],
    ids=["MOM6", "POP", "MITgcm", "NEMO"],
)
def test_models_use_cell_centres_and_not_the_floor(centres, others, attrs, factor):
    coords = {name: (name, np.array([0.0, 10, 30]) * factor, attrs) for name in others}
    coords[centres] = (centres, np.array([5.0, 20]) * factor, attrs)
    ds = xr.Dataset({"Depth": ("y", [900.0, 800], METRES), "T": ((centres, "y"), np.ones((2, 2)))}, coords)
    ds = ds.assign_coords(y=("y", [10.0, 50], NORTH))
    close(ds.gravdepth.add_pressure().pressure, pressure_of([[5], [20]], [10, 50]))


def with_adjusted(present=(True, True, False)):
    ds = profiles()
    ds["PRES_ADJUSTED"] = (ds.PRES + 2).where(xr.DataArray(list(present), dims="profile")).assign_attrs(PRESSURE)
    return ds


def assert_uses_adjusted(ds, result, where):
    p = np.where(np.array(where)[:, None], ds.PRES_ADJUSTED, ds.PRES)
    close(result.values.reshape(p.shape), depth_of(p, ds.LATITUDE.values[:, None]))


@pytest.mark.parametrize("dtype", ["S1", "U1", object, "i1"])
def test_the_data_mode_chooses_per_profile(held, dtype):
    modes = np.array([b"r", b"D", b" "])
    ds = with_adjusted().assign(DATA_MODE=("profile", modes.view(dtype) if dtype == "i1" else modes.astype(dtype)))
    assert_uses_adjusted(ds, held(ds).gravdepth.add_depth().depth, [False, True, False])


@pytest.mark.parametrize("layout", [lambda ds: ds, contiguous])
def test_without_a_mode_a_profile_with_any_adjusted_value_uses_no_raw_one(held, layout):
    ds = with_adjusted()
    ds.PRES_ADJUSTED[0, 1] = np.nan
    assert_uses_adjusted(ds, held(layout(ds)).gravdepth.add_depth().depth, [True, True, False])


def test_the_mode_of_the_parameter_outranks_that_of_the_profile(held):
    ds = with_adjusted([True] * 3).assign(
        DATA_MODE=("profile", [b"D"] * 3),
        STATION_PARAMETERS=(("profile", "N_PARAM"), [[b"PRES ", b"DOXY"], [b"DOXY", b"PRES"], [b"PRES", b"DOXY"]]),
        PARAMETER_DATA_MODE=(("profile", "N_PARAM"), [[b"R", b"D"], [b"R", b"A"], [b"D", b"R"]]),
    )
    assert_uses_adjusted(ds, held(ds).gravdepth.add_depth().depth, [False, True, True])


def test_a_trajectory_has_a_mode_for_each_cycle(held):
    ds = series([10.0, 20, 30], name="PRES", PRES_ADJUSTED=("time", [11.0, 21, 31], PRESSURE))
    ds = ds.assign(
        CYCLE_NUMBER=("time", [4, 4, 5]), CYCLE_NUMBER_INDEX=("cycle", [5, 4]), DATA_MODE=("cycle", ["R", "D"])
    )
    close(held(ds).gravdepth.add_depth().depth, depth_of([11, 21, 30], 30))


def test_packed_and_undecoded_values(held):
    attrs = PRESSURE | {"scale_factor": -0.5, "add_offset": 100.0, "_FillValue": np.int16(7), "valid_min": 0}
    found = held(series(np.array([0, 7, 202], "i2"), attrs)).gravdepth.add_depth().depth
    close(found, depth_of([100, np.nan, -1], 30))


def test_a_repeated_fill_inside_the_range_draws_a_warning():
    ds = series(np.array([10, 999.9, 999.9, 99999], "f4"))
    with pytest.warns(GravDepthWarning, match=r"missing_values=\[999.9\]"):
        ds.gravdepth.add_depth()
    close(ds.gravdepth.add_depth(missing_values=[999.9]).depth, depth_of([10, np.nan, np.nan, np.nan], 30), 1e-5)


def test_casts_that_pass_through_999_draw_none():
    p = np.tile(np.arange(990.0, 1010), 5)
    close(series(p).gravdepth.add_depth().depth, depth_of(p, 30))


@pytest.mark.parametrize(
    ("attrs", "sign"),
    [
        ({}, 1),
        ({"positive": "UP"}, -1),
        ({"standard_name": "altitude"}, -1),
        ({"standard_name": "altitude", "positive": "down"}, 1),
    ],
)
def test_direction(held, attrs, sign):
    depth = np.array([-1.5, 10, 100])
    close(held(series(sign * depth, METRES | attrs, "depth")).gravdepth.add_pressure().pressure, pressure_of(depth, 30))


def test_values_that_contradict_the_direction_are_an_error(held):
    ds = held(series([-5.0, -10, -100], DEPTH, "depth"))
    with pytest.raises(GravDepthError, match='positive="up"'):
        ds.gravdepth.add_pressure().compute()
    close(ds.gravdepth.add_pressure(positive="up").pressure, pressure_of([5, 10, 100], 30))


def test_fill_values_do_not_count_against_the_direction(held):
    found = held(series([5.0, -999, -999, -99999], DEPTH, "depth")).gravdepth.add_pressure().pressure
    close(found, pressure_of([5, np.nan, np.nan, np.nan], 30))


@pytest.mark.parametrize("company", ["WSPD", "air_temperature"])
def test_a_buoys_barometer_is_no_source_though_it_measures_the_sea_too(company):
    sea = ("time", [9.0, 9], {"standard_name": "sea_water_temperature"})
    ds = series([1013.0, 1009], {"units": "hPa"}, sst=sea)
    with pytest.warns(GravDepthWarning, match="air pressure"):
        ds.gravdepth.add_depth()
    with pytest.raises(GravDepthError, match="air pressure"):
        ds.assign({company: ("time", [3.0, 4])}).gravdepth.add_depth()


def test_a_selected_level_is_still_the_axis():
    attrs = {"units": "cm", "positive": "down"}
    coords = {"z_t": ("z_t", [500.0, 4e5], attrs), "z_t_150m": ("z_t_150m", [500.0, 1500], attrs)}
    ds = xr.Dataset({"TEMP": ("z_t", [9.0, 2]), "chl": ("z_t_150m", [1.0, 0])}, coords).isel(z_t=1)
    close(ds.gravdepth.add_pressure(latitude=0).pressure, pressure_of(4000, 0))


@pytest.mark.parametrize(("dims", "attrs"), [(("node",), METRES), (("lat", "lon"), DEPTH), (("profile",), METRES)])
def test_one_depth_for_each_place_is_the_floor(dims, attrs):
    ds = profiles().assign(depth=(dims, np.full((3,) * len(dims), 4000.0), attrs))
    with pytest.raises(GravDepthError, match="sea floor"):
        ds.gravdepth.add_pressure()


def test_bounds_may_have_units_of_their_own():
    ds = z_model()
    ds = ds.assign_coords(deptht=ds.deptht.copy(data=ds.deptht.values * 100).assign_attrs(units="centimeters"))
    ds.deptht_bounds.attrs["units"] = "m"
    close(ds.gravdepth.add_pressure(latitude=0).pressure_bounds, pressure_of(ds.deptht_bounds, 0))


def test_sensors_on_a_mast_need_the_direction_confirmed():
    ds = series([-4.0, -3, 0], DEPTH, "DEPH")
    with pytest.raises(GravDepthError, match='confirm with `positive="down"`'):
        ds.gravdepth.add_pressure()
    close(ds.gravdepth.add_pressure(positive="down").pressure, pressure_of([-4, -3, 0], 30))


def test_the_pressure_at_the_floor_is_a_source_for_a_recorder_and_not_for_a_model():
    attrs = {"standard_name": "sea_water_pressure_at_sea_floor", "units": "psia"}
    assert series([2000.0], attrs, "bottom_pressure").gravdepth.inspect().source == "bottom_pressure"
    assert z_model().assign(pbo=(("y", "x"), np.ones((3, 4)), attrs)).gravdepth.inspect().source == "deptht"
