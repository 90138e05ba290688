import os

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from builders import DEPTH, NORTH, PRESSURE, contiguous, profiles

from xgravdepth.archive import limits


@pytest.mark.parametrize("command", [["inspect"], ["check"], ["add-depth", "--in-place"]])
@pytest.mark.parametrize(("size", "chunk", "words"), [(10**10, 10**6, "1e+10 values"), (10**7, 1, "1e+07 chunks")])
def test_a_tiny_input_that_declares_much(run, tmp_path, command, size, chunk, words):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("obs", size)
        file.createVariable("PRES", "f4", ("obs",), chunksizes=(chunk,)).setncatts(PRESSURE)
    group = zarr.create_group(tmp_path / "a.zarr")
    group.create_array("PRES", shape=(size,), chunks=(chunk,), dtype="f4", dimension_names=["obs"], attributes=PRESSURE)
    assert run(*command, tmp_path, status=1).stderr.count(words) == 2
    assert sorted(os.listdir(tmp_path)) == ["a.nc", "a.zarr"]


def test_a_remote_store_is_judged_by_samples_of_its_chunks(run, tmp_path, serve):
    group = zarr.create_group(tmp_path / "a.zarr", attributes={"latitude": 30})
    settings = {"dtype": "f4", "dimension_names": ["obs"], "attributes": PRESSURE}
    array = group.create_array("PRES", shape=(2 * 10**8,), chunks=(10**7,), **settings)
    url = f"{serve()}/a.zarr"
    assert "limit" in run("inspect", url, status=1).stderr
    array[:100_000] = np.random.default_rng(0).random(100_000)
    run("inspect", url)


def test_a_huge_result_of_small_variables(run, tmp_path):
    axes = {"depth": ("depth", np.ones(10**6, "f4"), DEPTH), "lat": ("lat", np.zeros(10**6, "f4"), NORTH)}
    xr.Dataset(coords=axes).to_netcdf(tmp_path / "a.nc", encoding={name: {"zlib": True} for name in axes})
    assert "depth (1000000) × lat (1000000)" in run("add-pressure", tmp_path / "a.nc", "--in-place", status=1).stderr


def test_groups_nested_too_deep(run, tmp_path):
    path = "/".join("g" * (limits.GROUP_DEPTH + 1))
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createGroup(path)
    zarr.create_group(tmp_path / "a.zarr").create_group(path)
    assert run("inspect", tmp_path, status=1).stderr.count("nested more than 64 deep") == 2


def test_disk_room_is_measured_by_the_real_results_and_only_to_write(run, tmp_path, monkeypatch):
    path = tmp_path / "a.nc"
    contiguous(profiles(latitudes=np.linspace(-60, 60, 300))).to_netcdf(path)
    monkeypatch.setattr(limits, "free_space", lambda _: 0)
    run("inspect", path)
    for command in (["add-depth", "--in-place"], ["regrid", "--levels", 50, "-o", tmp_path / "b.nc"]):
        assert "the disk has room for 0 GB" in run(*command, path, status=1).stderr
    monkeypatch.setattr(limits, "free_space", lambda _: path.stat().st_size + 8 * 1500)
    run("add-depth", path, "--in-place")
