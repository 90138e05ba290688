"""Land is left out of density, stratified depth and regridding."""

import gsw
import numpy as np
import pytest
import xarray as xr
from builders import ABSOLUTE, CONSERVATIVE, cells, close, pressure_of
from models import nemo, roms

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning

CT, SA = [19.0, 15, 9, 6], [35.0, 35.2, 35.1, 34.9]


def column(ct=CT, sa=SA, **others):
    return cells(ct=(ct, CONSERVATIVE), sa=(sa, ABSOLUTE), **others)


def assert_the_last_cell_is_land(ds, **options):
    expected = gsw.rho(SA, CT, pressure_of(ds.z, 30))
    close(xg.add_density(ds, **options).density, [*expected[:3], np.nan])
    close(xg.to_depth_levels(ds, [45, 50], **options).sa, [35.1, np.nan])
    assert xg.add_pressure(ds, method="stratified", **options).pressure.isnull().values.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    "others",
    [
        {"tmask": np.int8([1, 1, 1, 0])},
        {"maskC": [True, True, True, False]},
        {"hFacC": [1, 1, 0.2, 0]},
        {"ocean": ([1, 1, 1, np.nan], {"standard_name": "sea_binary_mask"})},
    ],
    ids=lambda others: next(iter(others)),
)
def test_a_models_own_mask(others):
    assert_the_last_cell_is_land(column(**others))


def test_a_mask_by_name_or_as_an_array_outranks_the_models(held):
    ds = held(column(tmask=[0, 1, 1, 1], mine=[3, 2, 1, np.nan]))
    assert_the_last_cell_is_land(ds, mask="mine")
    close(xg.to_depth_levels(ds, [5, 50], mask=ds.z < 50).ct, [19, np.nan])


def test_zeros_in_both_temperature_and_salinity(held):
    assert_the_last_cell_is_land(held(column([*CT[:3], 0], [*SA[:3], 0])))


def test_zeros_spoil_the_other_variables_too():
    ds = column([*CT[:3], 0], [*SA[:3], 0], dye=[1.0, 1, 1, 0])
    close(xg.to_depth_levels(ds, [45, 60]).dye, [1, np.nan])


@pytest.mark.parametrize(("ct", "sa"), [(CT, [0.0] * 4), ([0.3, 0, -0.2, -1], SA)], ids=["lake", "polar"])
def test_one_zero_alone_is_water(ct, sa):
    ds = column(ct, sa)
    close(xg.add_density(ds).density, gsw.rho(sa, ct, pressure_of(ds.z, 30)))


def test_suspect_zeros_draw_a_warning_that_a_mask_settles():
    ds = cells(sa=([35.0, 35, 0, 0], ABSOLUTE))
    with pytest.warns(GravDepthWarning, match="`sa` is exactly 0.*`mask=`"):
        xg.to_depth_levels(ds, [20, 30])
    close(xg.to_depth_levels(ds, [20, 30], mask=ds.sa > 0).sa, [35, np.nan])


def test_a_plain_conversion_converts_the_land_too():
    ds = column([*CT[:3], 0], [*SA[:3], 0], tmask=[1, 1, 1, 0])
    close(xg.add_pressure(ds).pressure, pressure_of(ds.z, 30))


def test_a_flat_mask_takes_whole_columns(held):
    wet = np.array([[1.0, 0, 1], [1, 1, 0]])
    ds = held(roms().assign(mask_rho=(("eta_rho", "xi_rho"), wet)))
    close(xg.to_depth_levels(ds, [20]).temp[0, 0], np.where(wet, 18, np.nan))


def test_pops_mask_counts_the_wet_levels_of_each_column():
    dims = ("z_t", "nlat", "nlon")
    variables = {"dye": (dims, np.ones((3, 1, 3))), "KMT": (dims[1:], [[3, 0, 2]])}
    ds = xr.Dataset(variables, {"z_t": ("z_t", [500.0, 1500, 2500], {"units": "centimeters", "positive": "down"})})
    close(xg.to_depth_levels(ds, [10, 20]).dye[:, 0], [[1, np.nan, 1], [1, np.nan, np.nan]])


def test_velocities_take_the_mask_of_their_own_points():
    output, mesh = nemo()
    mesh["umask"] = mesh.tmask.copy(data=mesh.tmask.values[..., ::-1])
    u = output[["votemper"]].rename(votemper="vozocrtx", deptht="depthu")
    assert xg.to_depth_levels(u, [200], grid=mesh).vozocrtx[0].isnull().values.ravel().tolist() == [True, False]


def test_a_mask_on_other_dimensions_is_an_error():
    with pytest.raises(GravDepthError, match="mask="):
        xg.add_density(column().assign(elsewhere=("other", [1, 0])), mask="elsewhere")
