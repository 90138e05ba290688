"""The ways from samples to levels, as a dataset gets them."""

import numpy as np
import pytest
import xarray as xr
import xgcm
from builders import DEPTH, by_numpy, cells, close, contiguous, pressure_of, profiles, z_model
from hypothesis import given, settings
from hypothesis import strategies as st
from models import fvcom, mom6, roms, roms_depth

import xgravdepth as xg
from xgravdepth import GravDepthError

DYE = [8.0, 4, 6, 1]
CONSERVATIVE = {"method": "conservative", "edges": True}


def test_nearest(held):
    result = xg.to_depth_levels(held(cells(dye=DYE)), [2, 12, 13, 70, 90], method="nearest")
    close(result.dye, [np.nan, 8, 4, 1, np.nan])


@pytest.mark.parametrize("method", ["linear", "pchip", "nearest"])
def test_extend_holds_the_first_and_last_good_value_so_far(held, method):
    ds = held(cells(dye=[np.nan, 4, 6, 1]))
    close(xg.to_depth_levels(ds, [9, 11, 89, 91], method=method, extend=10).dye, [np.nan, 4, 1, np.nan])


def test_a_level_above_the_top_centre_names_extend():
    with pytest.warns(xg.GravDepthWarning, match="`extend=`"):
        xg.to_depth_levels(cells(dye=DYE), [0])
    close(xg.to_depth_levels(cells(dye=DYE), [0], extend=np.inf).dye, [8])


def test_the_advice_for_empty_cells_is_not_to_extend():
    with pytest.warns(xg.GravDepthWarning, match="no value") as caught:
        xg.to_depth_levels(cells(dye=DYE), [200, 300], **CONSERVATIVE)
    assert "extend=" not in str(caught[0].message)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)], ids=["down", "up"])
def test_bins_between_edges(held, order):
    result = xg.to_depth_levels(held(cells(dye=DYE)), [0, 30, 40, 100][order], method="bin", edges=True)
    close(result.dye, [6, np.nan, 3.5][order])
    close(result.depth, [15, 35, 70][order])
    close(np.sort(result[result.depth.bounds]), [[0, 30], [30, 40], [40, 100]][order])
    assert result.dye.cell_methods == "depth: mean"


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ([0, 10], {"edges": True}, 'method="bin"'),
        ([0, 20, 10], CONSERVATIVE, "in order"),
        ([10], CONSERVATIVE, "two or more"),
        ([0, 10], CONSERVATIVE | {"extend": 1}, "extend="),
        ([10], {"extend": -1}, "extend="),
    ],
)
def test_options_that_do_not_go_together(levels, options, message):
    with pytest.raises(GravDepthError, match=message):
        xg.to_depth_levels(cells(dye=DYE), levels, **options)


def by_xgcm(amounts, interfaces, edges):
    """xgcm shares out what each cell holds. The levels are on the second axis."""
    dims = [f"d{axis}" for axis in range(amounts.ndim)]
    ds = xr.Dataset(coords={"d1": np.arange(amounts.shape[1]) + 0.5, "outer": np.arange(interfaces.shape[1])})
    grid = xgcm.Grid(ds, coords={"Z": {"center": "d1", "outer": "outer"}}, autoparse_metadata=False)
    target = xr.DataArray(interfaces, dims=[dims[0], "outer", *dims[2:]], name="new")
    shared = grid.transform(xr.DataArray(amounts, dims=dims), "Z", edges, target_data=target, method="conservative")
    return shared.transpose("d0", "new", ...).values


def test_conservative_on_terrain_is_xgcms(held):
    ds, edges = roms(), np.array([0.0, 7, 30, 55, 100, 200])
    ds["dye"] = ds.temp.dims, np.random.default_rng(0).uniform(1, 9, ds.temp.shape)
    ds["flux"] = ds.dye.assign_attrs(cell_methods="s_rho: sum")
    interfaces = roms_depth(ds, "s_w", "Cs_w").values
    dz = -np.diff(interfaces, axis=1)
    amount, water, flux = (by_xgcm(each, interfaces, edges) for each in (ds.dye.values * dz, dz, ds.flux.values))
    result = xg.to_depth_levels(held(ds), edges, **CONSERVATIVE).compute()
    close(result.flux.fillna(0), np.nan_to_num(flux), 1e-10)
    close(result.dye, amount / np.where(water > 0, water, np.nan), 1e-10)


def test_levels_that_were_turned_over_do_not_get_each_others_interfaces():
    ds = roms()
    result = xg.to_depth_levels(ds.isel(s_rho=slice(None, None, -1)), [0, 3], **CONSERVATIVE)
    close(result.temp[:, 0], ds.temp[:, -1])


def test_conservative_in_pressure_converts_the_bounds_too():
    ds, edges = z_model(), np.array([0.0, 30, 600, 2500])
    interfaces = pressure_of(np.r_[0, ds.deptht_bounds[:, 1]][:, None, None], ds.nav_lat)[None].repeat(2, 0)
    expected = (
        by_xgcm(ds.thetao.values * np.diff(interfaces, axis=1), interfaces, edges) / np.diff(edges)[:, None, None]
    )
    close(xg.to_pressure_levels(ds, edges, **CONSERVATIVE).thetao, expected)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(1, 7), st.integers(1, 6))
def test_every_column_keeps_its_integral(seed, old, new):
    random = np.random.default_rng(seed)
    dz = random.uniform(0.5, 60, (old, 4)) * (random.random((old, 4)) > 0.2)
    dz[0] += 1
    dye, dims = random.normal(size=dz.shape), ("layer", "x")
    flux = dims, dye * dz, {"cell_methods": "layer: sum"}
    ds = xr.Dataset({"dz": (dims, dz, {"units": "m"}), "dye": (dims, dye), "flux": flux})
    edges = np.r_[0, np.sort(random.uniform(0, dz.sum(0).max(), new - 1)), 500]
    result = xg.to_depth_levels(ds, edges, thickness="dz", positive="down", variables=["dye", "flux"], **CONSERVATIVE)
    water = np.diff(np.minimum(edges[:, None], dz.sum(0)), axis=0)
    close((result.dye * water).sum("depth"), (dye * dz).sum(0), 1e-9)
    close(result.flux.sum("depth"), (dye * dz).sum(0), 1e-9)
    assert result.dye.isnull().values.tolist() == (water == 0).tolist()


def test_conservative_takes_fvcoms_interfaces_for_nodes_and_elements():
    result = xg.to_depth_levels(fvcom(), [0, 100], **CONSERVATIVE)
    close(result.temp.values.ravel(), [0.4 * 14 + 0.6 * 10] * 4)
    close(result.u.values.ravel(), [0.4 * 1 + 0.6 * 3] * 2)


def test_the_thickness_itself_becomes_that_of_the_new_cells():
    ds = mom6()
    result = xg.to_depth_levels(ds, [0, 80, 300], thickness="h", variables=["h"], **CONSERVATIVE)
    close(result.h[:, 0], [[80, 80], [120, 20]])


def test_a_models_thickness_is_a_sum_also_where_it_is_not_the_source():
    close(xg.to_depth_levels(cells(e3t=([10.0, 20, 30, 40], {"units": "m"})), [0, 100], **CONSERVATIVE).e3t, [100])


def test_a_missing_cell_takes_no_part_in_the_mean():
    close(xg.to_depth_levels(cells(dye=[8, np.nan, 6, 1]), [0, 60], **CONSERVATIVE).dye, [(80 + 180) / 40])


def test_samples_without_bounds_meet_halfway(held):
    ds = xr.Dataset({"dye": ("z", DYE)}, {"z": ("z", [5.0, 15, 45, 55], DEPTH)})
    close(
        xg.to_depth_levels(held(ds), [5, 20, 50], **CONSERVATIVE).dye, [(8 * 5 + 4 * 10) / 15, (4 * 10 + 6 * 20) / 30]
    )


def test_the_layout_does_not_matter_to_cells(held):
    ds = profiles()
    expected = xg.to_pressure_levels(ds, [0, 200, 900], **CONSERVATIVE).TEMP
    close(xg.to_pressure_levels(held(contiguous(ds)), [0, 200, 900], **CONSERVATIVE).TEMP, expected, 1e-12)


def test_levels_in_any_order():
    ds = profiles()
    close(xg.to_pressure_levels(ds, [700, 50, 300]).TEMP, by_numpy(ds.PRES, ds.TEMP, [700, 50, 300]))
