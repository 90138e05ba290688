from functools import partial

import builders
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import (
    DEPTH,
    PRESSURE,
    close,
    contiguous,
    depth_of,
    expected_depth,
    indexed,
    pressure_of,
    profiles,
    series,
    table,
    terrain_model,
    z_model,
)

from xgravdepth import GravDepthError, GravDepthWarning

LEVELS = [0, 50, 700, 1500, 3000]
by_numpy = partial(builders.by_numpy, levels=LEVELS)


@pytest.mark.parametrize("layout", [lambda ds: ds, lambda ds: ds.isel(level=[4, 2, 3, 0, 1]), contiguous, indexed])
def test_depth_levels_from_pressure(held, layout):
    ds = profiles()
    result = held(layout(ds)).gravdepth.to_depth_levels(LEVELS)
    assert dict(result.sizes) == {"profile": 3, "depth": 5}
    close(result.TEMP, by_numpy(expected_depth(ds), ds.TEMP))
    assert DEPTH.items() <= result.depth.attrs.items()
    assert result.TEMP.attrs == ds.TEMP.attrs
    assert result.cf["Z"].name == "depth"
    assert "LATITUDE" in result.coords


def test_pressure_levels_need_no_latitude_and_ignore_fill_values():
    ds = profiles().drop_vars("LATITUDE")
    expected = by_numpy(ds.PRES[:, :-1], ds.TEMP[:, :-1])
    ds.PRES[:, -1] = 99999
    result = ds.gravdepth.to_pressure_levels(LEVELS)
    close(result.TEMP, expected)
    assert set(result.data_vars) == {"TEMP", "PSAL"}


def test_an_added_depth_is_the_one_used():
    ds = profiles().gravdepth.add_depth(method="constant-density", density=1000)
    close(ds.gravdepth.to_depth_levels(LEVELS).TEMP, by_numpy(ds.depth, ds.TEMP))


def test_models(held):
    ds = z_model()
    result = held(ds).gravdepth.to_pressure_levels(LEVELS)
    assert result.thetao.dims == ("time", "pressure", "y", "x")
    assert "deptht_bounds" not in result
    close(result.thetao[0, :, 1, 1], by_numpy([pressure_of(ds.deptht, ds.nav_lat[1, 1])], [ds.thetao[0, :, 1, 1]])[0])
    ds = terrain_model("ocean_sigma_coordinate").drop_vars("Cs_r")
    expected = (10 - 5 * 20 / (ds.zeta + ds.h)).values
    close(held(ds).gravdepth.to_depth_levels([20]).temp[:, 0], expected)


def test_the_new_dimension_may_have_the_old_ones_name_or_the_floors():
    ds = z_model().rename(deptht="depth")
    close(ds.gravdepth.to_depth_levels([5, 30]).thetao, ds.thetao[:, :2])
    with pytest.warns(GravDepthWarning, match="depth_original"):
        result = z_model().assign(depth=(("y", "x"), np.ones((3, 4)), {"units": "m"})).gravdepth.to_depth_levels([5])
    assert result.depth_original.dims == ("y", "x")


def test_flags_and_text_are_left_out_and_bad_samples_unused(held, caplog):
    caplog.set_level("INFO", "xgravdepth")
    ds = profiles()
    ds["TEMP_QC"] = xr.ones_like(ds.TEMP, "i1").drop_attrs()
    ds["note"] = xr.full_like(ds.TEMP, "x", "U1").drop_attrs()
    ds.TEMP.attrs["ancillary_variables"] = "TEMP_QC"
    ds.TEMP_QC[:, 2] = 4
    result = held(ds).gravdepth.to_pressure_levels(LEVELS)
    assert "`TEMP_QC`, `note`" in caplog.text
    assert "ancillary_variables" not in result.TEMP.attrs
    close(result.TEMP, by_numpy(ds.PRES[:, [0, 1, 3, 4]], ds.TEMP[:, [0, 1, 3, 4]]))


def test_a_direction_goes_round_the_short_way():
    attrs = {"standard_name": "sea_water_velocity_to_direction", "units": "degree"}
    ds = xr.Dataset({"to": ("depth", [350.0, 20], attrs)}, {"depth": ("depth", [0, 10], DEPTH)})
    close(ds.gravdepth.to_depth_levels([5]).to, [5])


def test_methods_gaps_and_a_dataarray(held):
    array = held(profiles().set_coords("PRES").isel(profile=[0])).TEMP.astype("f4")
    result = array.gravdepth.to_pressure_levels([50, 700], method="pchip", max_gap=200)
    assert (result.name, result.dtype, np.isnan(result.values).tolist()) == ("TEMP", "f4", [[False, True]])
    close(array.gravdepth.to_pressure_levels([0, 400], method="bin"), [[array[0, :2].mean(), array[0, 2]]], 1e-5)


def test_a_tree_moves_the_groups_that_inherit_its_levels():
    ds = z_model()
    tree = xr.DataTree.from_dict({"/": ds.coords.to_dataset(), "run": ds[["thetao"]]})
    close(tree.gravdepth.to_depth_levels([5, 30])["run"].thetao, ds.thetao[:, :2])


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ([], {}, "finite"),
        ([1, np.nan], {}, "finite"),
        ([1, 1], {}, "repeat"),
        ([0, -10, -20], {}, "minus"),
        ([1], {"method": "cubic"}, "linear, pchip, bin"),
        ([1], {"dim": "z"}, "`profile`, `level`"),
    ],
)
def test_errors(levels, options, message):
    with pytest.raises(GravDepthError, match=message):
        profiles().gravdepth.to_depth_levels(levels, **options)


def test_a_time_series_needs_its_dimension_named():
    ds = series([10.0, 20], t=("time", [1.0, 2], {"units": "degC"}))
    with pytest.raises(GravDepthError, match="`dim=`"):
        ds.gravdepth.to_pressure_levels([15])
    close(ds.gravdepth.to_pressure_levels([15], "time").t, [1.5])


def test_a_flat_table_gets_a_row_for_each_cast(held):
    ds = profiles()
    flat = held(table(ds)).assign(profile_id=table(ds).profile_id.variable)
    result = flat.gravdepth.to_depth_levels(LEVELS)
    close(result.TEMP, by_numpy(expected_depth(ds), ds.TEMP))
    assert result.profile_id.values.tolist() == ["c0", "c1", "c2"]
    close(flat.chunk().gravdepth.to_depth_levels(LEVELS).TEMP, by_numpy(expected_depth(ds), ds.TEMP))


def test_a_depth_axis_wins_over_a_pressure_that_some_instruments_have():
    variables = {"TEMP": (("TIME", "DEPTH"), [[20.0, 10]]), "PRES": (("TIME", "DEPTH"), [[np.nan, 101]], PRESSURE)}
    ds = xr.Dataset(variables, {"DEPTH": ("DEPTH", [0, 100], DEPTH)})
    with pytest.warns(GravDepthWarning, match="no value on these levels: `PRES`"):
        close(ds.gravdepth.to_depth_levels([50]).TEMP, [[15]])


def test_a_depth_axis_in_dbar_is_a_pressure():
    ds = xr.Dataset({"T": ("depth", [20.0, 10])}, {"depth": ("depth", [0, 100], {"units": "dbar"}), "lat": 0.0})
    close(ds.gravdepth.to_depth_levels([50])["T"], [20 - 10 * 50 / depth_of(100, 0)])


@pytest.mark.parametrize(
    ("grid", "selection"), [(("north", "east"), {}), (("eta_u", "xi_u"), {"eta_rho": 0, "xi_rho": 0})]
)
def test_variables_on_another_grid_are_left_out(grid, selection):
    ds = terrain_model().assign(u=(("s_rho", *grid), np.ones((6, 2, 2)))).isel(selection)
    with pytest.warns(GravDepthWarning, match="another horizontal grid.*`u`"):
        assert "temp" in ds.gravdepth.to_depth_levels([5])


def test_levels_with_units():
    in_centimetres = xr.DataArray([5000, 70000], attrs={"units": "cm"})
    assert profiles().gravdepth.to_depth_levels(in_centimetres).depth.values.tolist() == [50, 700]
    with pytest.raises(GravDepthError, match="a length and not a pressure"):
        profiles().gravdepth.to_pressure_levels(in_centimetres)


def test_a_float32_sample_on_a_level_counts():
    ds = profiles(np.array([0.1, 50.1, 110.2]), [0.0]).astype("f4")
    close(ds.gravdepth.to_pressure_levels([0.1, 50.1, 110.2], max_gap=10).TEMP, ds.TEMP)
    close(ds.gravdepth.to_depth_levels(ds.gravdepth.add_depth().depth[0].values).TEMP, ds.TEMP, 1e-5)


def test_stacked_profiles_odd_names_and_pandas_types():
    ds = profiles()
    expected = by_numpy(ds.PRES, ds.TEMP)
    close(
        ds.rename(profile="N_PROF").stack(row=["N_PROF", "level"]).gravdepth.to_pressure_levels(LEVELS).TEMP, expected
    )
    close(ds.rename({"TEMP": 3, "profile": 0}).gravdepth.to_pressure_levels(LEVELS)[3], expected)
    frame = pd.DataFrame({"pres": pd.array([0, None, 10], "Int64"), "t": pd.array([1, 5, 3], "Float64")})
    close(xr.Dataset.from_dataframe(frame).gravdepth.to_pressure_levels([5], units="dbar").t, [2])
    with pytest.raises(GravDepthError, match="empty"):
        ds.chunk().isel(level=slice(0)).gravdepth.to_depth_levels([1])
