"""Levels of any variable, levels for each column, and variables on interfaces."""

import numpy as np
import pytest
import xarray as xr
import xgcm
from builders import CELSIUS, close, contiguous, expected_depth, indexed, profiles, table
from models import DOWN, nemo, roms, roms_depth

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning
from xgravdepth.wrappers import chunking

Z = np.array([2.0, 10, 20, 35, 50, 80, 120, 200, 400, 900])
MIXED = np.array([20.0, 50, 120])


def ocean():
    """Three casts, each uniform down to its depth in MIXED and cooling below. Oxygen is 250 less a tenth of depth."""
    dims, t = ("cast", "z"), 4 + 20 * np.exp(-np.maximum(Z - MIXED[:, None], 0) / 250)
    return xr.Dataset(
        {
            "t": (dims, t, {"standard_name": "sea_water_temperature", "units": "degC"}),
            "s": (dims, np.full(t.shape, 35.0), {"standard_name": "sea_water_practical_salinity", "units": "1"}),
            "oxygen": (dims, 250 - Z / 10 + np.zeros(t.shape), {"units": "umol kg-1"}),
        },
        {
            "z": ("z", Z, {"standard_name": "depth", "units": "m", "positive": "down"}),
            "lat": ("cast", [-20.0, 5, 30], {"units": "degrees_north"}),
            "lon": ("cast", [-25.0, -30, -40], {"units": "degrees_east"}),
        },
    )


def first_crossing(values, level, depth=Z):
    (places,) = np.nonzero((values[:-1] - level) * (values[1:] - level) <= 0)
    if not places.size:
        return np.nan
    i = places[0]
    return depth[i] + (level - values[i]) / (values[i + 1] - values[i]) * (depth[i + 1] - depth[i])


def isotherms(ds, levels):
    return np.array([[first_crossing(row, level) for level in levels] for row in ds.t.values])


def test_isotherms_are_the_shallowest_crossings(held):
    ds = ocean()
    ds.t[0, 8] = 22.0
    result, expected = xg.to_levels(held(ds), "t", [20, 10, 1]), isotherms(ds, [20, 10, 1])
    close(result.depth, expected)
    close(result.oxygen, 250 - expected / 10)
    assert result.oxygen.dims == ("cast", "t")
    assert (result.t.units, result.t.xgravdepth_variable, result.depth.positive) == ("degC", "t", "down")


def test_monotonic_columns_agree_with_xgcm():
    ds, levels = profiles().assign_coords(level=np.arange(5)), np.array([4.0, 7, 12])
    grid = xgcm.Grid(ds, coords={"Z": {"center": "level"}}, autoparse_metadata=False)
    theirs = grid.transform(ds.PSAL, "Z", levels, target_data=ds.TEMP)
    assert theirs.count() > 3
    close(xg.to_levels(ds, "TEMP", levels).PSAL, theirs, 1e-12)


def test_density_levels_are_a_case_of_it():
    ds = xg.add_density(ocean(), reference_pressure=0)
    close(xg.to_levels(ds, "density", [1025, 1026.5]).depth, xg.to_density_levels(ocean(), [25, 26.5]).depth)


def test_a_flagged_sample_and_the_order_of_levels_do_not_move_a_surface():
    ds = ocean().assign(t_QC=(("cast", "z"), np.ones((3, 10), "i1")))
    ds.t[:, 1], ds.t_QC[:, 1] = 0, 4
    close(xg.to_levels(ds.isel(z=slice(None, None, -1)), "t", [20]).depth, isotherms(ocean(), [20]))


@pytest.mark.parametrize("layout", [contiguous, indexed, table])
def test_casts_that_share_a_dimension(layout, held):
    ds, depth = profiles(), expected_depth(profiles())
    expected = [first_crossing(row, 7, z) for row, z in zip(ds.TEMP.values, depth, strict=True)]
    close(xg.to_levels(held(layout(ds)), "TEMP", [7]).depth.squeeze(), expected)


def test_the_command(run, tmp_path):
    ocean().to_netcdf(tmp_path / "a.nc")
    run("regrid", tmp_path / "a.nc", "-o", tmp_path / "b.nc", "--to-variable", "t", "--levels", "20,10", "--strict")
    close(xr.load_dataset(tmp_path / "b.nc").depth, isotherms(ocean(), [20, 10]))
    words = "regrid", tmp_path / "a.nc", "-o", tmp_path / "c.nc", "--levels", "20", "--to-variable"
    assert "`--to-variable` names `tt`" in run(*words, "tt", status=1).output
    assert "not both" in run(*words, "t", "--to", "density", status=2).output


def test_one_level_for_each_column(held):
    levels = xr.DataArray([15.0, 900, np.nan], dims="cast")
    for result in xg.to_levels(held(ocean()), "z", levels), xg.to_depth_levels(held(ocean()), levels):
        assert result.oxygen.dims == ("cast",)
        close(result.oxygen, [248.5, 160, np.nan])


def test_several_lazy_levels_for_each_column_keep_their_labels(no_compute):
    centimetres = [[1500.0, 3000], [10000, 30000], [500, 200000]]
    levels = xr.DataArray(centimetres, {"horizon": ["upper", "lower"]}, ("cast", "horizon"), attrs={"units": "cm"})
    with no_compute():
        result = xg.to_depth_levels(ocean(), levels.chunk(cast=1), method="pchip")
    close(result.oxygen.sel(horizon=["upper", "lower"]), [[248.5, 247], [240, 220], [249.5, np.nan]])
    close(result.coords["depth"], levels / 100)


@pytest.mark.parametrize("layout", [contiguous, indexed, table])
def test_a_level_for_each_cast_of_a_table(layout, held, monkeypatch):
    monkeypatch.setattr(chunking, "BLOCK", 5)
    levels = xr.DataArray([100.0, 300, 700], dims="profile")
    expected = [np.interp(*row) for row in zip(levels, profiles().PRES, profiles().TEMP, strict=True)]
    close(xg.to_pressure_levels(held(layout(profiles())), levels).TEMP, expected)


def test_the_mixed_layer_depth(held):
    ds = xg.add_density(held(ocean()), reference_pressure=0)
    threshold = xg.to_depth_levels(ds, [10]).density.squeeze("depth", drop=True) + 0.03
    close(xg.to_levels(ds, "density", threshold).depth, [first_crossing(r, r[1] + 0.03) for r in ds.density.values])


def with_u_and_w():
    """Both are a tenth of their own depth."""
    ds = roms()
    depth = roms_depth(ds).values
    return ds.assign(
        u=(("ocean_time", "s_rho", "eta_rho", "xi_u"), (depth[..., 1:] + depth[..., :-1]) / 20),
        w=(roms_depth(ds, "s_w", "Cs_w") / 10).variable,
    )


def test_a_height_above_the_floor_reaches_staggered_points():
    ds = with_u_and_w()
    depth = (ds.zeta + ds.h / 2).drop_attrs()
    result = xg.to_depth_levels(ds, depth)
    close(result.temp, 20 - depth / 10)
    close(result.u, (depth.values[..., 1:] + depth.values[..., :-1]) / 20)


def test_interfaces_are_regridded_from_their_own_depths_when_named(held):
    ds = held(with_u_and_w())
    result = xg.to_depth_levels(ds, [20, 40], variables=["temp", "w"])
    assert result.w.dims == result.temp.dims
    close(result.w, (20 - result.temp).values)
    close(xg.to_depth_levels(ds, [20, 40], variables="w").w, result.w)
    assert "s_w" in xg.to_depth_levels(ds, [20, 40]).w.dims


def test_interfaces_meet_a_surface_at_its_depth(held):
    result = xg.to_levels(held(with_u_and_w()), "temp", [18, 16.5], variables=["u", "w"])
    close(result.w.transpose(..., "temp"), np.broadcast_to([2, 3.5], (2, 2, 3, 2)))
    close(result.u.transpose(..., "temp"), np.broadcast_to([2, 3.5], (2, 2, 2, 2)))


def test_the_w_levels_of_a_z_model():
    ds, edges = nemo()[0], np.array([0.0, 10, 30, 70, 150])
    ds = ds.assign_coords(depthw=("depthw", edges, DOWN))
    ds["w"] = xr.DataArray(edges / 100, dims="depthw").expand_dims(y=1, x=2, axis=(1, 2))
    close(xg.to_depth_levels(ds, [50], variables=["votemper", "w"]).w, [[[0.5, 0.5]]])


@pytest.mark.parametrize(
    ("dropped", "message"),
    [
        (["s_w"], "lacks the variable `s_w`"),
        (["s_w", "Cs_w"], "lacks the variable `s_w`"),
        (["Cs_w"], "`Cs_w`, which is not"),
    ],
)
def test_interfaces_without_depths_name_what_is_missing(dropped, message):
    with pytest.raises(GravDepthError, match=message):
        xg.to_depth_levels(with_u_and_w().drop_vars(dropped), [20], variables="w")


def test_interfaces_that_are_only_numbered_name_what_is_missing():
    ds = with_u_and_w().drop_vars("s_w").rename(s_w="lev").assign_coords(lev=np.arange(5))
    with pytest.raises(GravDepthError, match="`lev` is neither a length"):
        xg.to_depth_levels(ds, [20], variables="w")


def test_interfaces_with_only_an_axis_need_a_call_of_their_own():
    ds = with_u_and_w().drop_vars(["s_w", "Cs_w"]).rename(s_w="depthw")
    ds = ds.assign_coords(depthw=("depthw", [60.0, 40, 20, 10, 0], DOWN))
    with pytest.raises(GravDepthError, match='call of its own, with `depth="depthw"`'):
        xg.to_depth_levels(ds, [20], variables="w", depth="s_rho")
    close(xg.to_depth_levels(ds, [20], variables="w", depth="depthw").w[:, 0], ds.w.values[:, 2])


@pytest.mark.parametrize("characters", [False, True])
def test_text_that_a_table_repeats_keeps_one_value_for_each_cast(characters, held):
    ds = table(profiles()).assign(DATA_MODE=("row", np.repeat(["RR", "DD", "AA"], 5)))
    ds.DATA_MODE[-1] = "AB"
    if characters:
        ds["DATA_MODE"] = ("row", "letter"), ds.DATA_MODE.values.astype("S2").view("S1").reshape(-1, 2)
    modes = xg.to_depth_levels(held(ds), [100]).DATA_MODE.values
    words = np.ascontiguousarray(modes).view("S2").ravel() if characters else modes
    assert words.astype(str).tolist() == ["RR", "DD", ""]


@pytest.mark.parametrize(
    ("variable", "levels", "options", "message"),
    [
        ("label", [1], {}, "holds text.*`variable=`"),
        ("tt", [1], {}, "`variable=` names `tt`, which is not in the dataset"),
        ("lat", [1], {}, "lacks the vertical dimension `z`"),
        ("t", xr.DataArray([290.0], attrs={"units": "K"}), {}, "are in 'K'.*Convert the levels"),
        ("oxygen", xr.DataArray([5.0], attrs={"units": "ml/l"}), {}, "are in 'ml/l'"),
        ("t", xr.DataArray([10.0, 11], dims="cast"), {}, "do not line up.*2 values"),
        ("t", xr.DataArray([10.0, 11, 12], {"cast": [3, 2, 1]}), {}, "do not line up.*labels"),
        ("t", xr.DataArray(np.ones((3, 2, 2)), dims=("cast", "a", "b")), {}, "at most one further"),
        ("t", np.ones((3, 2)), {}, "DataArray that shares dimensions"),
        ("t", xr.DataArray([10.0, 11, 12], dims="cast"), {"method": "bin"}, "no cells"),
        ("t", [10], {"method": "pchip"}, "`t` need not rise"),
    ],
)
def test_bad_input_names_the_remedy(variable, levels, options, message):
    ds = ocean().assign(label=(("cast", "z"), np.full((3, 10), "a"))).assign_coords(cast=[1, 2, 3])
    with pytest.raises(GravDepthError, match=message):
        xg.to_levels(ds, variable, levels, **options)


def test_another_spelling_of_the_units_is_no_error():
    close(xg.to_levels(ocean(), "t", xr.DataArray([20.0], attrs=CELSIUS)).depth, isotherms(ocean(), [20]))
    close(xg.to_levels(ocean(), "oxygen", xr.DataArray([240.0], attrs={"units": "umol/kg"})).depth, [[100]] * 3)


def test_a_level_that_no_column_reaches_is_missing_and_told():
    with pytest.warns(GravDepthWarning, match="no value on these levels"):
        assert xg.to_levels(ocean(), "t", [40]).depth.isnull().all()


def test_the_variable_alone_gives_the_depth_of_its_surfaces():
    close(xg.to_levels(ocean()[["t"]], "t", [20]).depth, isotherms(ocean(), [20]))
    with pytest.raises(GravDepthError, match="to_dataset"):
        xg.to_levels(ocean().t, "t", [20])
