"""Reruns on the results of an earlier release, on files and in Python."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, NORTH, close, pressure_of, profiles

import xgravdepth as xg
from xgravdepth import archive

DEPTHS = [5.0, 50.0, 500.0]


def old_result(latitude=44.0):
    """A pressure of 0.1.0 from a latitude that was a number, in a dataset whose latitude is a variable at 44°N."""
    ds = xr.Dataset({"depth": ("obs", DEPTHS, DEPTH)}, {"latitude": ((), 44.0, NORTH)})
    ds = xg.add_pressure(ds, latitude=latitude)
    ds.pressure.attrs["xgravdepth_version"] = "0.1.0"
    return ds


def reference_levels():
    """A model whose cells are far thinner than its 1-D axis says."""
    cells = ("time_counter", "deptht", "y", "x")
    thickness = np.full((1, 10, 3, 3), 3.0) * np.linspace(1, 3, 9).reshape(3, 3)
    return xr.Dataset(
        {
            "e3t": (cells, thickness, {"standard_name": "cell_thickness", "units": "m"}),
            "toce": (cells, np.full(thickness.shape, 9.0)),
        },
        {
            "deptht": ("deptht", np.arange(50.0, 1000, 100), {"units": "m", "positive": "down", "axis": "Z"}),
            "nav_lat": (("y", "x"), np.full((3, 3), 55.0), NORTH),
        },
    )


def backdate(path, name, **provenance):
    with netCDF4.Dataset(path, "a") as file:
        file[name].setncatts({f"xgravdepth_{key}": text for key, text in (provenance | {"version": "0.1.0"}).items()})


def rerun(ds, folder, **options):
    """Run `add_pressure` in place on a file, which must stay as it is, and return the outcome."""
    ds.to_netcdf(folder / "a.nc")
    before = (folder / "a.nc").read_bytes()
    (outcome,) = archive.add_pressure(folder / "a.nc", in_place=True, **options)
    assert (folder / "a.nc").read_bytes() == before
    return outcome


@pytest.mark.parametrize("latitude", [((), 44.0, NORTH), ("obs", [44.0] * 3, NORTH), ("latitude", [44.0], NORTH)])
def test_a_result_that_agrees_is_done_wherever_its_inputs_are_found(tmp_path, latitude):
    ds = old_result().drop_vars("latitude").assign_coords(latitude=latitude)
    assert rerun(ds, tmp_path).status == "skipped"
    xr.testing.assert_identical(xg.add_pressure(ds), ds)
    xr.testing.assert_identical(xg.add_pressure(ds.chunk(obs=2)).compute(), ds)


@pytest.mark.parametrize("options", [{"latitude": "latitude"}, {"missing_values": [9999]}, {"method": "unesco1983"}])
def test_other_options_need_a_name_or_replace(tmp_path, options):
    assert "made with another" in rerun(old_result(), tmp_path, **options).error
    with pytest.raises(xg.GravDepthError, match="made with another"):
        xg.add_pressure(old_result(), **options)


def test_other_values_are_reported_and_can_be_replaced(tmp_path):
    ds = old_result(latitude=10.0)
    assert "0.1.0, and this release gives other values" in rerun(ds, tmp_path).error
    with pytest.raises(xg.GravDepthError, match=r"another latitude.*replace=True"):
        xg.add_pressure(ds)
    lazy = xg.add_pressure(ds.chunk(obs=2))
    with pytest.raises(xg.GravDepthError, match="other values"):
        lazy.compute()
    close(xg.add_pressure(ds, replace=True).pressure, pressure_of(DEPTHS, 44))
    assert archive.add_pressure(tmp_path / "a.nc", in_place=True, replace=True)[0].status == "done"
    close(xr.load_dataset(tmp_path / "a.nc").pressure, pressure_of(DEPTHS, 44))


def test_a_result_that_this_release_refuses_to_make_is_reported(tmp_path):
    ds = xg.add_pressure(reference_levels(), depth="deptht")
    ds.pressure.attrs["xgravdepth_version"] = "0.1.0"
    assert "refuses to make it" in rerun(ds, tmp_path).error
    assert rerun(ds, tmp_path, depth="deptht").status == "skipped"
    with pytest.raises(xg.GravDepthError, match="refuses to make it"):
        xg.add_pressure(ds)


def test_an_output_that_this_release_refuses_to_make_is_reported(tmp_path):
    paths = tmp_path / "a.nc", tmp_path / "b.nc"
    reference_levels().to_netcdf(paths[0])
    archive.add_pressure(*paths, depth="deptht")
    backdate(paths[1], "pressure")
    assert "refuses to make it" in archive.add_pressure(*paths)[0].error


@pytest.mark.parametrize(("function", "options"), [(archive.add_depth, {}), (archive.regrid, {"levels": [50, 100]})])
def test_an_output_that_agrees_is_done(tmp_path, function, options):
    source, output = tmp_path / "a.nc", tmp_path / "b.nc"
    profiles().to_netcdf(source)
    function(source, output, **options)
    backdate(output, "depth", latitude="elsewhere")
    assert function(source, output, **options)[0].status == "skipped"
    assert function(source, output, latitude="LATITUDE", **options)[0].status == "failed"
