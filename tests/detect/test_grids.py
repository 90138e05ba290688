"""Inputs from another file."""

from contextlib import suppress

import numpy as np
import pytest
import xarray as xr
from builders import NORTH, close, pressure_of
from models import DOWN, centres, mom6, nemo, roms, roms_apart, roms_depth, schism

import xgravdepth as xg
from xgravdepth import GravDepthError


def test_a_mesh_gives_latitude_and_land_under_its_own_dimensions(held):
    output, mesh = nemo()
    result = xg.add_pressure(held(output), grid=held(mesh))
    close(result.pressure, pressure_of(output.deptht.values[:, None], [-20, 65]))
    assert set(result.variables) == {*output.variables, "pressure"}
    assert result.sizes == output.sizes
    density = xg.add_density(held(output), grid=held(mesh)).density
    close(density.notnull(), np.repeat(mesh.tmask.values, 2, axis=0), 0)


@pytest.mark.parametrize("spell", [str, lambda path: path, xr.load_dataset], ids=["text", "path", "dataset"])
def test_a_grid_is_named_in_the_provenance_and_not_copied(tmp_path, spell):
    output, grid = roms_apart()
    grid.to_netcdf(tmp_path / "bay_grid.nc")
    result = xg.add_pressure(output, grid=spell(tmp_path / "bay_grid.nc"))
    close(result.pressure, pressure_of(roms_depth(roms()), grid.lat_rho))
    assert "bay_grid.nc" in result.pressure.attrs["xgravdepth_grid"]
    assert not {"h", "lat_rho"} & set(result.variables)


def test_a_lazy_result_outlives_the_call_that_opened_its_grid(tmp_path, no_compute):
    output, grid = roms_apart()
    grid.to_netcdf(tmp_path / "grid.nc")
    with no_compute():
        result = xg.to_depth_levels(output.chunk(ocean_time=1), [25], grid=tmp_path / "grid.nc")
    close(result.temp, np.full((2, 1, 2, 3), 17.5))
    assert not {"h", "lat_rho"} & set(result.variables)


def test_several_grids_each_give_their_part():
    output, grid = roms_apart()
    pressure = xg.add_pressure(output, grid=[grid[["h"]], grid[["lat_rho"]]]).pressure
    close(pressure, pressure_of(roms_depth(roms()), grid.lat_rho))


def test_the_datas_own_variable_wins():
    ds, (_, grid) = roms(), roms_apart()
    grid.h[0, 0] = 999
    close(xg.add_depth(ds, grid=grid).depth, roms_depth(ds))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda grid: grid.isel(xi_rho=[0, 1]),
        lambda grid: grid.rename(xi_rho="east", eta_rho="north"),
        lambda grid: grid.assign(lat_rho=grid.lat_rho.copy(data=grid.lat_rho.values - 20)),
    ],
    ids=["smaller", "unrelated", "elsewhere"],
)
def test_a_grid_that_does_not_fit_is_an_error(held, spoil):
    with pytest.raises(GravDepthError, match=r"does not fit.*`grid=`"):
        xg.add_pressure(held(roms().drop_vars("h")), grid=spoil(roms_apart()[1])).compute()


def test_a_grid_that_is_no_file_is_named(tmp_path):
    (tmp_path / "notes.nc").write_text("no grid")
    for grid, name in (tmp_path / "absent.nc", "absent.nc"), (tmp_path / "notes.nc", "notes.nc"), (7, "grid="):
        with pytest.raises(GravDepthError, match=name):
            xg.add_depth(roms_apart()[0], grid=grid)


@pytest.mark.parametrize("ds", [roms_apart()[0], nemo()[0], schism()[0]], ids=["term", "latitude", "levels"])
def test_a_message_about_a_missing_input_offers_it(ds):
    with pytest.raises(GravDepthError, match="`grid=`"):
        xg.add_pressure(ds)


def test_a_static_file_with_other_names_for_the_dimensions():
    ds = mom6()
    static = xr.Dataset({"geolat": (("lath", "lonh"), ds.geolat.values, NORTH)})
    pressure = xg.add_pressure(ds.drop_vars("geolat"), grid=static, thickness="h").pressure
    close(pressure, pressure_of(centres(ds.h), ds.geolat))


def test_a_mesh_of_nodes_gives_the_levels_too(held):
    output = xr.Dataset({"dye": (("nod2", "nz1"), np.ones((3, 2)))})
    levels = {"nz1": ("nz1", [4.0, 14], DOWN), "nz": ("nz", [0.0, 8, 20], DOWN)}
    mesh = xr.Dataset({"lat": ("nod2", [0.0, 30, 80], NORTH)}, levels)
    pressure = xg.add_pressure(held(output), grid=mesh).pressure
    close(pressure.transpose("nod2", "nz1"), pressure_of([4, 14], mesh.lat.values[:, None]))


def test_heights_that_move_count_from_the_water_level(held):
    output, heights = schism()
    expected = (output.elevation + output.depth).values[..., None] * [1, 0.5, 0]
    close(xg.add_pressure(held(output), grid=heights).pressure, pressure_of(expected, [[36], [37]]))


def test_one_level_of_the_output_does_not_lose_the_land_of_a_whole_mesh():
    output, mesh = nemo()
    with suppress(GravDepthError, xg.GravDepthWarning):
        assert xg.add_density(output.isel(deptht=-1), grid=mesh).density[..., 1].isnull().all()
