"""Variables that are shorter than an unlimited dimension. h5py, which reads them rightly, is the reference."""

import itertools

import h5py
import netCDF4
import numpy as np
import pytest
from builders import NORTH, PRESSURE, close, depth_of

from xgravdepth.archive.netcdf import hdf5
from xgravdepth.archive.netcdf.store import open_netcdf


@pytest.mark.parametrize("has_h5py", [True, False])
@pytest.mark.parametrize(("dtype", "fill"), [("f4", -1), (str, "")])
@pytest.mark.parametrize("dims", ["au", "uv", "ua", "uav"])
def test_every_region_of_a_short_variable(tmp_path, monkeypatch, dims, dtype, fill, has_h5py):
    if not has_h5py:
        monkeypatch.setattr(hdf5.InputFile, "stored_shape", lambda self, variable: None)
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for dim, size in {"a": 2, "b": 2, "u": None, "v": None}.items():
            file.createDimension(dim, size)
        file.createVariable("long", "f4", ("u", "v"))[:3, :3] = np.ones((3, 3))
        short = file.createVariable("short", dtype, tuple(dims), fill_value=fill or None)
        expected = np.full(short.shape, fill, object)
        written = (slice(2),) * len(dims)
        values = np.arange(2 ** len(dims)).reshape([2] * len(dims)).astype(dtype)
        short[written] = expected[written] = values.astype(object) if dtype is str else values
    spans = [list(itertools.starmap(slice, itertools.combinations(range(n + 1), 2))) for n in expected.shape]
    with open_netcdf(tmp_path / "a.nc") as store:
        for region in itertools.product(*spans):
            assert store.groups[0].own["short"][region].values.tolist() == expected[region].tolist()


@pytest.fixture(params=["small", "blocks", "chunks"])
def partly_written(request, tmp_path, monkeypatch):
    """Casts on five levels, of which the pressure has three, the salinity four, and a flag two."""
    if request.param != "small":
        monkeypatch.setattr("xgravdepth.wrappers.chunking.BLOCK", 10)
    if request.param == "chunks":
        monkeypatch.setattr("xgravdepth.archive.netcdf.blocks.LARGE", 1)
        monkeypatch.setattr("xgravdepth.archive.netcdf.blocks.SMALLEST_CHUNK", 1)
    pressure = 10.0 + 2 * np.arange(5)[:, None] + 100 * np.arange(5)
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for dim, size in {"cast": 5, "level": None, "sensor": None}.items():
            file.createDimension(dim, size)
        file.createVariable("lat", "f8", "cast").setncatts(NORTH)
        file["lat"][:] = 30
        layout = [("temp", "level", 5), ("pres", "level", 3), ("salt", "level", 4), ("gain", "sensor", 4)]
        for name, dim, written in [*layout, ("flag", "sensor", 2)]:
            variable = file.createVariable(name, "f4", ("cast", dim), "zlib", chunksizes=(2, 2), fill_value=-999)
            variable[:, :written] = pressure[:, :written]
        file["pres"].setncatts(PRESSURE)
    return tmp_path / "a.nc", pressure


def test_depth_from_a_short_pressure(run, tmp_path, partly_written):
    source, pressure = partly_written
    run("add-depth", source, "-o", tmp_path / "b.nc")
    with h5py.File(tmp_path / "b.nc") as file:
        close(file["depth"][:, :3], depth_of(pressure[:, :3], 30), 1e-3)
        assert np.isnan(file["depth"][:, 3:]).all()
        assert file["depth"].shape == (5, 5)
        np.testing.assert_array_equal(file["pres"], pressure[:, :3])
    assert "skipped" in run("add-depth", source, "-o", tmp_path / "b.nc").output


def test_a_short_result_is_replaced_in_full(run, partly_written):
    source, pressure = partly_written
    run("add-depth", source, "--in-place")
    with netCDF4.Dataset(source, "a") as file:
        file["pres"][:, :7] = pressure = 10.0 + np.arange(35).reshape(5, 7)
    run("add-depth", source, "--in-place", "--replace")
    with h5py.File(source) as file:
        close(file["depth"][...], depth_of(pressure, 30), 1e-3)


def test_short_variables_are_regridded_and_copied(run, tmp_path, partly_written):
    source, pressure = partly_written
    run("regrid", source, "-o", tmp_path / "b.nc", "--levels", "50,150")
    expected = [np.interp([50, 150], depth_of(cast[:3], 30), cast[:3]) for cast in pressure]
    with h5py.File(tmp_path / "b.nc") as file:
        close(file["salt"][...], expected, 1e-3)
        np.testing.assert_array_equal(file["flag"], np.where(np.arange(4) < 2, pressure[:, :4], -999))
