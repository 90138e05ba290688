"""Variables between the cell centres go onto levels by the depths of their own points."""

import numpy as np
import pytest
import xarray as xr
from builders import METRES, close
from models import centres, fvcom, mom6, roms, roms_depth, sigma_model

import xgravdepth as xg


@pytest.mark.parametrize("grids", [("eta_u", "xi_u", "eta_v", "xi_v"), ("eta_rho", "xi_u", "eta_v", "xi_rho")])
def test_roms_and_croco(held, grids):
    ds = roms()
    depth, leading = roms_depth(ds).values, ds.temp.dims[:2]
    ds["u"] = (*leading, *grids[:2]), (depth[..., 1:] + depth[..., :-1]) / 2
    ds["v"] = (*leading, *grids[2:]), (depth[..., 1:, :] + depth[..., :-1, :]) / 2
    result = xg.to_depth_levels(held(ds), [15, 40]).compute()
    for name in "uv":
        assert result[name].dims == ("ocean_time", "depth", *ds[name].dims[2:])
        close(result[name], result.depth.broadcast_like(result[name]))


@pytest.mark.parametrize(("size", "between"), [(2, 0), (3, 1)], ids=["plain", "symmetric"])
def test_mom6_with_or_without_its_western_edge(held, size, between):
    ds = mom6()
    ds["u"] = ("zl", "yh", "xq"), np.repeat(centres(ds.h).mean(-1, keepdims=True), size, -1)
    ds = ds.assign_coords(xh=[0.5, 1.5], xq=np.arange(3.0)[-size:])
    result = xg.to_depth_levels(held(ds), [20, 60], thickness="h", variables=["u"])
    close(result.u[:, 0, between], [20, 60])


def test_fvcoms_elements(held):
    ds = fvcom()
    water = (ds.h + ds.zeta[0]).values[ds.nv.values - 1].mean(0)
    expected = [np.interp(14, [0.2 * h, 0.7 * h], [1, 3]) for h in water]
    close(xg.to_depth_levels(held(ds), [14]).u.values.ravel(), expected)


@pytest.mark.parametrize("start", [0, 1])
def test_ugrid_faces_of_three_and_four_nodes(held, start):
    ds = sigma_model().drop_vars(["zeta", "h", "dye", "lat"])
    nodes = np.array([[0, 1, 2, np.nan], [1, 2, 3, 4]]) + start
    ds = ds.assign(
        zeta=("mesh_nNodes", np.zeros(5), METRES),
        h=("mesh_nNodes", [10.0, 20, 30, 40, 70], METRES),
        faces=(("mesh_nFaces", "corner"), nodes, {"cf_role": "face_node_connectivity", "start_index": start}),
        u=(("layer", "mesh_nFaces"), -ds.layer.values[:, None] * np.ones(2)),
    )
    close(xg.to_depth_levels(held(ds), [8]).u, [[8 / 20, 8 / 40]])


def test_on_fixed_levels_any_grid_will_do():
    variables = {"t": (("z", "x"), [[1.0, 1], [3, 3]]), "u": (("z", "x_face"), [[0.0] * 3, [4] * 3])}
    ds = xr.Dataset(variables, {"z": ("z", [0.0, 8], METRES | {"positive": "down"})})
    close(xg.to_depth_levels(ds, [2]).u, [[1, 1, 1]])


def test_a_velocity_on_w_levels_is_regridded_or_named(caplog):
    caplog.set_level("INFO", "xgravdepth")
    ds = roms()
    result = xg.to_depth_levels(ds.assign(w=roms_depth(ds, "s_w", "Cs_w").variable), [20])
    assert "`w`" in caplog.text or np.allclose(result.w, 20)


def test_density_levels_of_a_staggered_variable_whose_grid_only_the_latitude_spans():
    """As in MOM5, the levels are a 1-D axis, and `v` lies between the rows of the temperature."""
    dims = ("st_ocean", "yt_ocean")
    ds = xr.Dataset(
        {
            "temp": (dims, [[20.0] * 3, [4.0] * 3], {"standard_name": "sea_water_temperature", "units": "degC"}),
            "salt": (dims, np.full((2, 3), 35.0), {"standard_name": "sea_water_practical_salinity"}),
            "v": (("st_ocean", "yu_ocean"), np.full((2, 3), 0.25)),
        },
        {
            "st_ocean": ("st_ocean", [5.0, 900], {"units": "m", "positive": "down"}),
            "yt_ocean": ("yt_ocean", [10.0, 11, 12], {"units": "degrees_north"}),
            "yu_ocean": ("yu_ocean", [10.5, 11.5, 12.5], {"units": "degrees_north"}),
        },
    )
    close(xg.to_density_levels(ds, [26]).v, np.full((1, 3), 0.25))
