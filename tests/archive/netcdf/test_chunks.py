"""Whole chunks, which bypass the NetCDF library. That library, and ncdump's, verify what is written."""

import os
import re
import shutil
import subprocess
import sys
import zlib
from collections import Counter

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, EAST, NORTH, PRESSURE, SALINITY, TEMPERATURE, close, depth_of, water

import xgravdepth
from xgravdepth.archive import job, scratch
from xgravdepth.archive.netcdf import blocks, hdf5
from xgravdepth.archive.outcomes import Request
from xgravdepth.archive.tasks import FileTask
from xgravdepth.options import Options
from xgravdepth.wrappers import chunking

SHAPE, CHUNK = (23, 37), (5, 16)
LATITUDE = np.linspace(-60, 60, SHAPE[0])
P = np.random.default_rng(0).uniform(0, 5000, SHAPE).astype("f4")


@pytest.fixture(autouse=True)
def direct(monkeypatch):
    """Makes small files count as large, and counts the chunks that go round the library."""
    monkeypatch.setattr(chunking, "BLOCK", 100)
    monkeypatch.setattr(blocks, "LARGE", 100)
    monkeypatch.setattr(blocks, "SMALLEST_CHUNK", 1)
    moved = {"read": [], "written": []}

    def read(self, offset, read=hdf5.DirectChunks.read):
        if (chunk := read(self, offset)) is not None:
            moved["read"].append((id(self), offset))
        return chunk

    def write(self, offset, chunk, write=hdf5.DirectChunks.write):
        moved["written"].append((id(self), offset))
        write(self, offset, chunk)

    monkeypatch.setattr(hdf5.DirectChunks, "read", read)
    monkeypatch.setattr(hdf5.DirectChunks, "write", write)
    return moved


def write(path, values=P, dtype="f4", name="p", unlimited=(), group="/", data_model="NETCDF4", **storage):
    with netCDF4.Dataset(path, "w", format=data_model) as file:
        for dim, size in zip(("cast", "level"), SHAPE, strict=True):
            file.createDimension(dim, None if dim in unlimited else size)
        file.createVariable("lat", "f8", ("cast",)).setncatts(NORTH)
        file["lat"][:] = LATITUDE
        storage = {"compression": "zlib", "chunksizes": CHUNK} | storage
        p = (file if group == "/" else file.createGroup(group)).createVariable(
            name, dtype, ("cast", "level"), **storage
        )
        p.setncatts(PRESSURE)
        p[: len(values)] = values
    return path


def process(path, operation="add_depth", options=None, output="out.nc"):
    """In this process, where the chunks are counted."""
    return job.process(
        FileTask(str(path), output and str(path.with_name(output))), Request(operation, options or Options())
    )


def converted(path, *arguments, **settings):
    account = process(path, *arguments, **settings)
    assert account.status == "done", account.error
    return account.task.output or path


def stored(path, name):
    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file[name][:].astype(float), np.nan)


def require_depth(path, p=P, name="depth"):
    close(stored(path, name), depth_of(p, LATITUDE[:, None]), 5e-4)


LAYOUTS = {
    "partial edge chunks": {},
    "no shuffle": {"shuffle": False},
    "level 9, double": {"complevel": 9, "dtype": "f8"},
    "big-endian": {"dtype": ">f4", "endian": "big"},
    "one unlimited dimension": {"unlimited": ["cast"]},
    "two unlimited dimensions": {"unlimited": ["cast", "level"]},
    "a chunk longer than the records": {"unlimited": ["cast"], "chunksizes": (64, 4)},
    "one chunk that the blocks cut": {"chunksizes": SHAPE},
    "the classic model": {"data_model": "NETCDF4_CLASSIC", "unlimited": ["cast"]},
    "named as a dimension": {"name": "level"},
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_the_library_reads_what_went_round_it(tmp_path, direct, layout):
    out = converted(write(tmp_path / "in.nc", **layout))
    require_depth(out)
    np.testing.assert_array_equal(stored(out, layout.get("name", "p")), P)
    assert direct["read"]
    assert set(Counter(direct["written"]).values()) == {1}
    with netCDF4.Dataset(out) as file:
        assert file["depth"].filters() == file[layout.get("name", "p")].filters()


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_ncdump_reads_it_too(tmp_path, layout):
    out = converted(write(tmp_path / "in.nc", **layout))
    text = subprocess.run(["ncdump", "-v", "depth", "-p", "9,17", out], capture_output=True, text=True, check=True)
    numbers = re.findall(r"[-\d.e+]+", text.stdout.rpartition("depth =")[2])
    close(np.array(numbers, float).reshape(SHAPE), depth_of(P, LATITUDE[:, None]), 5e-4)


@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "i8"])
def test_integers(tmp_path, direct, dtype):
    require_depth(converted(write(tmp_path / "in.nc", P.astype(dtype), dtype)), P.astype(dtype))
    assert direct["read"]


def test_a_group(tmp_path, direct):
    require_depth(converted(write(tmp_path / "in.nc", group="cruise/leg é")), name="cruise/leg é/depth")
    assert direct["read"]
    assert direct["written"]


@pytest.mark.parametrize(
    "storage", [{"fletcher32": True}, {"compression": "zstd"}, {"compression": "bzip2"}, {"compression": None}], ids=str
)
@pytest.mark.parametrize("chunk", [CHUNK, SHAPE])
def test_other_filters_are_left_to_the_library(tmp_path, direct, storage, chunk):
    try:
        path = write(tmp_path / "in.nc", chunksizes=chunk, **storage)
    except (RuntimeError, ValueError, netCDF4._netCDF4.NetCDF4MissingFeatureException):
        pytest.skip("the library lacks this filter")
    require_depth(converted(path))
    assert direct == {"read": [], "written": []}


def test_a_filter_that_netcdf4_does_not_report(tmp_path, direct):
    path = write(tmp_path / "in.nc", name="old")
    with h5py.File(path, "r+") as file:
        del file["old"].attrs["standard_name"], file["old"].attrs["units"]
        p = file.create_dataset("p", data=P.astype("i4"), chunks=CHUNK, scaleoffset=0, compression="gzip")
        p.attrs.update({key: np.bytes_(value) for key, value in PRESSURE.items()})
        for dim, name in zip(p.dims, ("cast", "level"), strict=True):
            dim.attach_scale(file[name])
    require_depth(converted(path), P.astype("i4"))
    assert not direct["read"]


@pytest.mark.parametrize("unlimited", [(), ("cast",)], ids=["unwritten chunks", "fewer records than the others"])
@pytest.mark.parametrize("fill", [None, 1234.5])
def test_what_was_never_written_is_missing(tmp_path, unlimited, fill):
    out = converted(write(tmp_path / "in.nc", P[:17], unlimited=unlimited, fill_value=fill))
    require_depth(out, np.where(np.arange(SHAPE[0])[:, None] < 17, P, np.nan))


def test_a_chunk_that_skipped_a_filter(tmp_path):
    path = write(tmp_path / "in.nc")
    with h5py.File(path, "r+") as file:
        file["p"].id.write_direct_chunk((5, 16), zlib.compress(P[5:10, 16:32].tobytes()), filter_mask=0b01)
    np.testing.assert_array_equal(stored(path, "p"), P)
    require_depth(converted(path))


def test_records_that_come_later_have_no_result(tmp_path):
    out = converted(write(tmp_path / "in.nc", unlimited=["cast"]))
    with netCDF4.Dataset(out, "a") as file:
        file["depth"][SHAPE[0] + 1] = 1.0
    assert np.isnan(stored(out, "depth")[SHAPE[0]]).all()


def test_a_result_is_recognised_and_replaced(tmp_path, monkeypatch, direct):
    path = converted(write(tmp_path / "in.nc", chunksizes=SHAPE), options=Options(latitude=0.0), output=None)
    assert process(path, options=Options(latitude=0.0), output=None).status == "skipped"
    monkeypatch.setattr(chunking, "BLOCK", 70)  # The new blocks do not fit the old result's chunks.
    monkeypatch.setattr(scratch, "IN_MEMORY", 0)
    require_depth(converted(path, options=Options(replace=True), output=None))


@pytest.mark.parametrize("damage", ["flipped", "too short", "too long"])
def test_a_damaged_chunk_is_blamed(tmp_path, damage):
    path = write(tmp_path / "in.nc")
    with h5py.File(path, "r+") as file:
        packed = bytearray(file["p"].id.read_direct_chunk((10, 16))[1])
        packed[len(packed) // 2] ^= 0xFF * (damage == "flipped")
        other = {"too short": zlib.compress(bytes(40)), "too long": zlib.compress(bytes(4000))[:-2]}
        file["p"].id.write_direct_chunk((10, 16), other.get(damage, bytes(packed)))
    assert "`p` is damaged" in process(path).error
    assert os.listdir(tmp_path) == ["in.nc"]


def test_the_library_writes_if_h5py_cannot_open_the_file(tmp_path, monkeypatch, direct):
    def refuse(*arguments):
        raise OSError("Unable to open file")

    monkeypatch.setattr(hdf5, "_open", refuse)
    require_depth(converted(write(tmp_path / "in.nc", unlimited=["cast"])))
    assert direct == {"read": [], "written": []}


def model(path, steps=1, **storage):
    """A compressed chunk for each level, and land."""
    z = np.linspace(5, 3000, 6)
    S, T = water(z[:, None, None] + np.random.default_rng(0).uniform(0, 50, (steps, 6, 19, 11)))
    T[..., 3:, :4, :] = np.nan
    dims = "time", "z", "lat", "lon"
    ds = xr.Dataset(
        {"T": (dims, T.astype("f4"), TEMPERATURE), "S": (dims, S.astype("f4"), SALINITY)},
        {"z": ("z", z, DEPTH), "lat": ("lat", np.linspace(-50, 0, 19), NORTH), "lon": ("lon", np.arange(11.0), EAST)},
    )
    encoding = {"zlib": True, "chunksizes": (1, 1, 19, 11), "_FillValue": 1e20}
    ds.to_netcdf(path, encoding={"T": encoding, "S": encoding | storage}, unlimited_dims=["time"])
    return ds


@pytest.mark.parametrize("room", ["memory", "file", "none"])
def test_columns_from_a_chunk_for_each_level(tmp_path, monkeypatch, direct, room):
    monkeypatch.setattr(scratch, "IN_MEMORY", 10**6 * (room == "memory"))
    if room == "none":
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    ds = model(tmp_path / "in.nc")
    out = converted(tmp_path / "in.nc", "add_pressure", Options(method="stratified"))
    np.testing.assert_array_equal(stored(out, "pressure"), xgravdepth.add_pressure(ds, method="stratified").pressure)
    assert (max(Counter(direct["read"]).values()) == 1) == (room != "none")


@pytest.mark.parametrize("storage", [{}, {"zlib": False}], ids=str)
def test_regridding_with_variables_of_both_kinds(tmp_path, direct, storage):
    ds, levels = model(tmp_path / "in.nc", 3, **storage), [10.0, 700.0, 2500.0]
    out = converted(tmp_path / "in.nc", "to_depth_levels", Options(method="linear", levels=levels))
    xr.testing.assert_equal(xr.load_dataset(out), xgravdepth.to_depth_levels(ds, levels))
    assert len({variable for variable, _ in direct["written"]}) == (1 if storage else 2)


def test_scratch_space_does_not_grow_with_the_time_steps(tmp_path, monkeypatch):
    def noted(descriptor, values, offset, pwrite=os.pwrite):
        places.add(offset)
        return pwrite(descriptor, values, offset)

    places = set()
    monkeypatch.setattr(os, "pwrite", noted)
    monkeypatch.setattr(scratch, "IN_MEMORY", 0)
    model(tmp_path / "in.nc", 24)
    converted(tmp_path / "in.nc", "to_depth_levels", Options(method="linear", levels=[10.0, 700.0]))
    assert 0 < len(places) < 2 * 6 * 24 / 3


def test_a_sample_of_each_chunk_needs_no_scratch_space(tmp_path, monkeypatch):
    out = converted(write(tmp_path / "in.nc"))
    monkeypatch.setattr("xgravdepth.checks.sampling.SAMPLE", 10)
    monkeypatch.setattr(scratch.Scratch, "hold", lambda *_: pytest.fail("a chunk was held"))
    assert job.process(FileTask(out), Request("add_height", Options(), dry_run=True)).status == "planned"


def command(*arguments, prelude="pass"):
    code = f"import resource, sys; from xgravdepth import cli; {prelude}; cli.main()"
    return subprocess.run([sys.executable, "-X", "importtime", "-c", code, *arguments], capture_output=True, text=True)


def test_a_small_file_needs_no_h5py(tmp_path):
    result = command("add-depth", write(tmp_path / "in.nc"), "--in-place")
    assert (result.returncode, "netCDF4" in result.stderr, "h5py" in result.stderr) == (0, True, False)


def test_a_write_that_fails_is_blamed_on_the_disk_and_the_next_file_is_written(tmp_path):
    for name, size in ("a.nc", 2_000_000), ("b.nc", 1_000_000):
        p = np.random.default_rng(0).uniform(0, 5000, size).astype("f4")
        ds = xr.Dataset({"p": ("time", p, PRESSURE), "lat": ((), 30.0, NORTH)})
        ds.to_netcdf(tmp_path / name, encoding={"p": {"zlib": True, "complevel": 1, "chunksizes": (100_000,)}})
    before = (tmp_path / "a.nc").read_bytes()
    limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({int(len(before) * 1.3)},) * 2)"
    result = command("add-depth", tmp_path, "--in-place", "--jobs", "1", prelude=limit)
    # Two processes list their imports there, and their lines can run into each other.
    (message,) = re.findall(r"(?:error: |warning: |Traceback).*", result.stderr)
    assert (result.returncode, "a.nc" in message, "disk" in message, "h5py" in result.stderr) == (1, True, True, True)
    assert ((tmp_path / "a.nc").read_bytes(), sorted(os.listdir(tmp_path))) == (before, ["a.nc", "b.nc"])
    close(stored(tmp_path / "b.nc", "depth"), depth_of(p, 30), 5e-4)
