"""What single models write in ways of their own."""

import numpy as np
import pytest
import xarray as xr
from builders import CELSIUS, METRES, NORTH, SECONDS, close, pressure_of
from models import DOWN, RHO, fvcom, nemo, roms, roms_apart, roms_depth, sigma_model

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning


def test_layers_that_count_from_the_bed_after_a_level_that_is_none(held):
    variables = {"hn": ("level", [np.nan, 30, 20, 10], METRES), "bathymetry": ((), 60.0, METRES)}
    close(xg.add_depth(held(xr.Dataset(variables)), thickness="hn").depth, [np.nan, 45, 20, 5])


def test_positive_up_puts_the_surface_at_the_last_layer():
    ds = xr.Dataset({"dz": ("layer", [30.0, 20, 10], METRES)})
    close(xg.add_depth(ds, thickness="dz", positive="up").depth, [45, 20, 5])


def test_layers_below_a_missing_one_are_not_lost_in_silence():
    ds = xr.Dataset({"dz": (("layer", "x"), [[10, np.nan], [20, 20]], METRES)})
    with pytest.warns(GravDepthWarning, match="missing above"):
        close(xg.add_depth(ds, thickness="dz", positive="down").depth, [[5, np.nan], [20, np.nan]])


def test_a_mass_is_not_advised_to_be_metres():
    with pytest.raises(GravDepthError, match="density") as error:
        xg.add_depth(xr.Dataset({"dm": ("layer", [1035.0], {"units": "kg m-2"})}), thickness="dm")
    assert "units=" not in str(error.value)


def test_a_term_may_have_a_parametric_standard_name_of_its_own():
    terms = "sigma: s eta: zeta depth: h depth_c: dc zlev: zl"
    ds = sigma_model([0.0, 1], terms, standard_name="ocean_sigma_z_coordinate").assign(
        s=("layer", [-0.5, np.nan], {"standard_name": "ocean_sigma_coordinate"}),
        zl=("layer", [np.nan, -15], METRES),
        dc=((), 10.0, METRES),
    )
    close(xg.add_depth(ds, depth="layer").depth.transpose("layer", "x"), [[6, 4.5], [17, 14]])


def test_an_s_that_numbers_the_levels_is_refused():
    with pytest.raises(GravDepthError, match="beyond ±1"):
        xg.add_depth(roms().assign_coords(s_rho=[1.0, 2, 3, 4]))


def test_an_s_rho_in_metres_is_a_depth():
    ds = roms().drop_dims("s_w").assign_coords(s_rho=("s_rho", [5.0, 10, 20, 40], DOWN))
    close(xg.add_pressure(ds, latitude=0).pressure, pressure_of(ds.s_rho, 0))


def test_a_curve_in_the_global_attributes_implies_even_levels(held):
    full = roms()
    ds = full.drop_dims("s_w").drop_vars(["s_rho", "Cs_r", "hc", "Vtransform"])
    ds.attrs = {"Cs_r": full.Cs_r.values, "hc": 25.0, "VertCoordType": "SM09"}
    close(xg.add_depth(held(ds)).depth, roms_depth(full))
    with pytest.raises(GravDepthError):
        xg.add_depth(ds.isel(s_rho=[0, 1]))


def test_cell_depths_serve_where_the_formula_lacks_its_terms():
    full = roms()
    depth = roms_depth(full)
    ds = full.assign(z_rho=(depth.dims, (full.zeta - depth).transpose(*depth.dims).values, METRES)).drop_vars("h")
    close(xg.add_pressure(ds).pressure, pressure_of(depth, full.lat_rho))


def test_a_term_is_known_by_its_variable_too():
    close(xg.add_depth(roms(), terms={"hc": 5}).depth, roms_depth(roms().assign(hc=5)))


def test_a_whole_grid_does_not_fit_a_section():
    output, grid = roms_apart()
    with pytest.raises(GravDepthError, match=r"does not fit.*`xi_rho`"):
        xg.add_depth(output.isel(xi_rho=1), grid=grid)


def test_a_grid_serves_each_group_that_it_fits():
    output, grid = roms_apart()
    tree = xg.add_depth(xr.DataTree.from_dict({"run": output}), grid=grid)
    close(tree["run"]["depth"], roms_depth(roms()))


def test_reference_levels_are_checked_against_a_depth_that_we_summed():
    output, mesh = nemo(squeeze=0.1)
    with pytest.raises((GravDepthError, GravDepthWarning), match="only reference levels"):
        xg.add_pressure(xg.add_depth(output, grid=mesh, thickness="e3t_0"), latitude=0)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)], ids=["down", "up"])
def test_fesom_counts_the_interfaces_down_to_its_floor(held, order):
    ds = xr.Dataset(
        {"temp": (("nz1", "nod2"), [[9.0, 9], [7, 0], [0, 0]], CELSIUS)}, {"nz1": ("nz1", [5, 15, 25], DOWN)}
    )
    ds["nlevels_nod2D"] = ("nod2", [3, 2])
    close(xg.to_depth_levels(held(ds.isel(nz1=order)), [5, 10, 20]).temp, [[9, 9], [8, np.nan], [np.nan] * 2])


def test_a_vanished_layer_is_no_water_on_the_axis_either():
    output = nemo()[0].isel(time_counter=0)
    e3t = np.array([10, 20, 40, 80, 1e-3])[:, None, None] * np.ones((1, 2))
    result = xg.to_depth_levels(
        output.assign(e3t=(output.votemper.dims, e3t, METRES)), [110, 200], variables="votemper"
    )
    close(result.votemper[:, 0, 0], [14.5, np.nan])


def test_under_an_ice_shelf_the_surface_is_not_taken_off():
    dims = ("Time", "nCells", "nVertLevels")
    variables = {"zMid": (dims, [[[-310.0, -350]]]), "layerThickness": (dims, [[[20.0, 60]]])}
    ds = xr.Dataset(variables | {"ssh": (dims[:2], [[-300.0]]), "landIcePressure": (dims[:2], [[3e6]])})
    close(xg.add_pressure(ds, latitude=-75).pressure[0, 0], pressure_of([310, 350], -75))


def test_a_floor_that_moves_with_the_tide_is_no_level():
    floor = (("time", "lat", "lon"), np.full((1, 2, 2), 40.0), {"standard_name": "depth", "units": "m"})
    ds = xr.Dataset({"dpt": floor}, {"lat": ("lat", [50.0, 51], NORTH), "time": ("time", [0.0], SECONDS)})
    with pytest.raises(GravDepthError, match="sea floor"):
        xg.add_pressure(ds)


def test_a_run_on_a_plane_needs_a_latitude(held):
    with pytest.raises(GravDepthError, match="latitude="):
        xg.add_pressure(held(fvcom().assign(lat=("node", np.zeros(4), NORTH)))).compute()


def test_output_layers_that_are_gathered_from_a_variable():
    ds = xr.Dataset(
        {
            "ZK_LYR": ("K_LYR", [-30.0, -20, -10], METRES | {"positive": "up"}),
            "R1": (("out", *RHO), np.ones((2, 1, 1))),
        },
        {"out": ("out", [0, 2], {"compress": "ZK_LYR"})},
    )
    close(xg.add_pressure(ds, latitude=0).pressure, pressure_of([30, 10], 0))


def test_another_depth_axis_makes_way_for_the_new_one():
    variables = {"dz": ("layer", [10.0, 30], METRES), "dye": ("layer", [1.0, 3]), "mean": ("depth", [7.0, 8, 9])}
    ds = xr.Dataset(variables, {"depth": ("depth", [1.0, 2, 3], DOWN)})
    with pytest.warns(GravDepthWarning, match="`depth_original`"):
        result = xg.to_depth_levels(ds, [15], thickness="dz", positive="down")
    close(result.dye, [2])
    xr.testing.assert_equal(result["mean"].variable, xr.Variable("depth_original", [7.0, 8, 9]))


def test_a_coordinate_that_was_dropped_is_named():
    with pytest.raises(GravDepthError, match=r"`s_rho`.*`grid=`"):
        xg.add_pressure(roms().drop_vars(["s_rho", "s_w"]))


def test_heights_above_a_datum_ask_for_the_water_level():
    heights = (("time", "nv", "node"), [[[1.0], [3.0]]], METRES | {"standard_name": "z-coordinate height"})
    ds = xr.Dataset({"zval": heights, "ele": 0})
    with pytest.raises(GravDepthError, match="surface_height="):
        xg.add_pressure(ds, latitude=0)
    close(xg.add_pressure(ds, latitude=0, surface_height=4).pressure.squeeze(), pressure_of([3, 1], 0))
