"""Depth from thicknesses, and reference levels that are not the true ones."""

from contextlib import suppress

import gsw
import numpy as np
import pytest
import xarray as xr
from builders import ABSOLUTE, CONSERVATIVE, METRES, cells, close, pressure_of
from models import DOWN, centres, mom6, nemo

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning


def test_centres_and_bounds(held):
    ds = mom6()
    result = xg.add_depth(held(ds), thickness="h")
    close(result.depth, centres(ds.h))
    close(result.depth_bounds.transpose(..., "nv"), np.stack([ds.h.cumsum("zl") - ds.h, ds.h.cumsum("zl")], axis=-1))
    assert result.depth.attrs["xgravdepth_thickness"] == "h"


def test_layers_labelled_by_density_ask_for_their_thickness():
    with pytest.raises(GravDepthError, match="thickness="):
        xg.add_pressure(mom6())


def test_a_model_with_nothing_but_layers_is_told_to_sum_them():
    ds = xr.Dataset({"h": ("layer", [10.0, 20.0], {"standard_name": "cell_thickness", "units": "m"})})
    with pytest.raises(GravDepthError, match='thickness="h"'):
        ds.gravdepth.add_depth()
    close(ds.gravdepth.add_depth(thickness="h", positive="down").depth, [5, 20])


def test_hycom_gives_thickness_as_a_pressure():
    ds = xr.Dataset({"thknss": (("layer", "x"), 9806 * np.array([[3.0, 5], [20, 100]]), {"units": "Pa"})})
    close(xg.add_depth(ds, thickness="thknss").depth, [[1.5, 2.5], [13, 55]])


def test_mpas_has_no_units_a_latitude_in_radians_and_fills_below_the_floor():
    thickness = np.array([[10.0, 30, 60], [12, 25, -1e34]])
    ds = xr.Dataset({"layerThickness": (("nCells", "nVertLevels"), thickness), "latCell": ("nCells", [-1.0, 0.5])})
    expected = pressure_of([[5, 25, 70], [6, 24.5, np.nan]], np.degrees([[-1], [0.5]]))
    close(xg.add_pressure(ds, thickness="layerThickness").pressure, expected)


def test_layers_may_run_from_the_bed_up(held):
    ds = cells(dz=([10.0, 20, 30, 50], METRES)).isel(z=slice(None, None, -1))
    close(xg.add_pressure(held(ds), thickness="dz").pressure, pressure_of([85, 45, 20, 5], 30))


def test_a_thickness_without_units_is_not_taken_for_metres():
    ds = cells(dz=[1000.0, 2000, 3000, 4000])
    with pytest.raises(GravDepthError, match="`units=`"):
        xg.add_pressure(ds, thickness="dz")
    close(xg.add_pressure(ds, thickness="dz", units="cm").pressure, pressure_of(ds.z, 30))


def test_a_vanished_layer_gives_no_value(held):
    levels = xg.to_depth_levels(held(mom6()), [30], thickness="h", variables="temp")
    close(levels.temp.values.ravel(), [12, np.interp(30, [15, 65], [16, 8])])


def test_stratified_pressure_is_the_weight_of_the_cells_above():
    ct, dz = np.array([25.0, 4, 20]), np.array([40.0, 400, 60])
    ds = cells(np.r_[0, dz.cumsum()], ct=(ct, CONSERVATIVE), sa=([35.0] * 3, ABSOLUTE), dz=(dz, METRES))
    p = np.arange(500.0)
    for _ in range(3):
        p = centres(gsw.rho(35, ct.repeat(dz.astype(int)), p) * gsw.grav(30, p)) / 1e4
    expected = np.interp(ds.z, np.arange(500) + 0.5, p)
    bare = ds.drop_vars(["z", "z_bounds"])
    close(xg.add_pressure(bare, thickness="dz", positive="down", method="stratified").pressure, expected, 2e-3)


def test_cells_that_match_the_axis_draw_no_word():
    output, mesh = nemo(0.97)
    close(xg.add_pressure(output, grid=mesh, latitude=0).pressure, pressure_of(output.deptht, 0))


def test_an_axis_that_is_off_for_most_of_the_water_is_an_error_with_sound_advice(held):
    output, mesh = nemo(np.array([0.1, 0.15]))
    with pytest.raises(GravDepthError, match=r'`thickness="e3t_0"`.*`depth=`.*`depth="deptht"`'):
        xg.add_pressure(held(output), grid=held(mesh)).compute()
    true = xg.add_pressure(held(output), grid=mesh, thickness="e3t_0").pressure
    close(true, pressure_of(centres(mesh.e3t_0[0]), [-20, 65]))
    close(xg.add_pressure(held(output), grid=mesh, depth="deptht", latitude=0).pressure, pressure_of(output.deptht, 0))


def test_an_axis_that_is_off_for_some_of_the_water_is_a_warning():
    output, mesh = nemo(np.array([1, 0.1]))
    with pytest.warns(GravDepthWarning, match="only reference levels"):
        close(xg.add_pressure(output, grid=mesh, latitude=0).pressure, pressure_of(output.deptht, 0))


@pytest.mark.parametrize("operation", [xg.add_pressure, xg.add_density, lambda ds, **k: xg.to_depth_levels(ds, 9, **k)])
def test_the_depths_of_the_cells_show_it_too(operation):
    output, mesh = nemo(np.array([0.1, 0.15]))
    mesh = mesh.assign(gdept_0=(mesh.e3t_0.dims, centres(mesh.e3t_0, 1))).drop_vars("e3t_0")
    with pytest.raises(GravDepthError, match=r'`depth="gdept_0"`.*`thickness=`'):
        operation(output, grid=mesh)


@pytest.mark.parametrize(
    "top",
    [4.0, 0.0],
)
def test_a_pseudo_depth_is_not_passed_off_as_true(top):
    variables = {"dye": ("zl", np.ones(4)), "h": ("zl", [top, 10, 20, 30], METRES | {"long_name": "Layer Thickness"})}
    ds = xr.Dataset(variables, {"zl": ("zl", [2.0, 300, 900, 3000], DOWN | {"long_name": "Layer pseudo-depth"})})
    with pytest.raises(GravDepthError, match='thickness="h"'):
        xg.add_pressure(ds, latitude=0)


def test_layers_that_lack_their_top_are_not_summed_from_the_surface_in_silence():
    ds = cells(dz=([10.0, 20, 30, 40], METRES)).isel(z=[2, 3])
    with suppress(GravDepthError, GravDepthWarning):
        close(xg.add_pressure(ds, thickness="dz").pressure, pressure_of([45, 80], 30))
