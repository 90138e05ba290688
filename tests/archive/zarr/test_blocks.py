"""Blocks of whole columns, from stores whose chunks cut across them. xarray, on loaded data, gives the values."""

import os
from collections import Counter

import numpy as np
import pytest
import xarray as xr
import zarr
from builders import DEPTH, EAST, NORTH, SALINITY, TEMPERATURE, water

import xgravdepth
from xgravdepth.archive import job, scratch
from xgravdepth.archive.outcomes import Request
from xgravdepth.archive.tasks import FileTask
from xgravdepth.archive.zarr import arrays, blocks
from xgravdepth.options import Options
from xgravdepth.wrappers import chunking

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

BLOCK = 120
LEVEL = (1, 1, 19, 11)
LAYOUTS = {
    "a chunk for each level, format 2": (2, {"chunks": LEVEL}),
    "several levels and time steps": (3, {"chunks": (2, 4, 19, 11)}),
    "shards": (3, {"chunks": (1, 1, 10, 11), "shards": (2, 3, 20, 11)}),
}
REGRIDDINGS = {
    "to_depth_levels": {"levels": [10.0, 700.0, 2500.0]},
    "to_density_levels": {"levels": [26.5, 27.5]},
    "to_levels": {"variable": "T", "levels": [4.0, 10.0]},
}


@pytest.fixture(autouse=True)
def traffic(monkeypatch):
    """Makes small stores count as large, and counts how often each chunk is fetched and each object is written."""
    monkeypatch.setattr(chunking, "BLOCK", BLOCK)
    monkeypatch.setattr(scratch, "IN_MEMORY", 0)
    monkeypatch.setattr("xgravdepth.checks.sampling.SAMPLE", BLOCK)
    fetched, written = [], []

    async def get(self, key, prototype=None, byte_range=None, get=zarr.storage.LocalStore.get):
        is_shard_index = isinstance(byte_range, zarr.abc.store.SuffixByteRequest)
        if key.startswith(("T/", "S/")) and key[-1].isdigit() and not is_shard_index:
            fetched.append((str(self.root), key, str(byte_range)))
        return await get(self, key, prototype, byte_range)

    async def put(self, key, value, put=zarr.storage.LocalStore.set):
        if key[-1].isdigit():
            written.append((str(self.root), key))
        await put(self, key, value)

    monkeypatch.setattr(zarr.storage.LocalStore, "get", get)
    monkeypatch.setattr(zarr.storage.LocalStore, "set", put)
    return fetched, written


def model(steps=3):
    z = np.linspace(5, 3000, 6)
    S, T = water(z[:, None, None] + np.random.default_rng(0).uniform(0, 50, (steps, 6, 19, 11)))
    T[..., 3:, :4, :] = np.nan
    dims = "time", "z", "lat", "lon"
    return xr.Dataset(
        {"T": (dims, T.astype("f4"), TEMPERATURE), "S": (dims, S.astype("f4"), SALINITY)},
        {"z": ("z", z, DEPTH), "lat": ("lat", np.linspace(-50, 0, 19), NORTH), "lon": ("lon", np.arange(11.0), EAST)},
    )


def stored(ds, folder, zarr_format=3, storage=None):
    storage = storage or {"chunks": LEVEL}
    ds.to_zarr(folder / "in.zarr", zarr_format=zarr_format, encoding={"T": storage, "S": storage})
    return folder / "in.zarr"


def converted(store, operation, in_place=False, **options):
    """In this process, where the chunks are counted."""
    output = None if in_place else str(store.with_name("out.zarr"))
    record = job.process(FileTask(str(store), output), Request(operation, Options(**options)))
    assert record.status == "done", record.error
    return output or store


def assert_each_chunk_moved_once(traffic):
    for keys in traffic:
        assert keys
        assert not [key for key, count in Counter(keys).items() if count > 1]


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_stratified_pressure_is_stored_like_its_source(tmp_path, traffic, layout, in_place):
    out = converted(stored(model(), tmp_path, *layout), "add_pressure", in_place, method="stratified")
    assert_each_chunk_moved_once(traffic)
    group = zarr.open_group(out)
    np.testing.assert_array_equal(group["pressure"], xgravdepth.add_pressure(model(), method="stratified").pressure)
    assert (group["pressure"].chunks, group["pressure"].shards) == (group["T"].chunks, group["T"].shards)


@pytest.mark.parametrize("operation", REGRIDDINGS)
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_regridding(tmp_path, traffic, layout, operation):
    options = REGRIDDINGS[operation]
    out = converted(stored(model(), tmp_path, *layout), operation, method="linear", **options)
    assert_each_chunk_moved_once(traffic)
    found = xr.open_zarr(out)
    xr.testing.assert_equal(found, getattr(xgravdepth, operation)(model(), **options))
    assert np.prod(found.S.encoding["chunks"]) <= 2 * BLOCK


def test_scratch_space_does_not_grow_with_the_time_steps(tmp_path, monkeypatch):
    def noted(descriptor, values, offset, pwrite=os.pwrite):
        sizes[offset] = len(values)
        return pwrite(descriptor, values, offset)

    sizes, ds = {}, model(8)
    store = stored(ds, tmp_path)
    monkeypatch.setattr(os, "pwrite", noted)
    converted(store, "add_pressure", method="stratified")
    assert 0 < sum(sizes.values()) < ds.nbytes


def test_no_check_goes_back_to_an_earlier_time_step(tmp_path, traffic):
    converted(stored(model(6), tmp_path), "to_depth_levels", method="linear", levels=[10.0, 700.0])
    assert_each_chunk_moved_once(traffic)


def test_a_large_shard_is_cut_between_its_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "LARGEST_SHARD", 2 * 19 * 11 * 8)
    store = stored(model(), tmp_path, 3, {"chunks": LEVEL, "shards": (3, 6, 19, 11)})
    pressure = zarr.open_group(converted(store, "add_pressure", method="stratified"))["pressure"]
    assert (pressure.chunks, pressure.shards) == (LEVEL, (1, 2, 19, 11))
    np.testing.assert_array_equal(pressure, xgravdepth.add_pressure(model(), method="stratified").pressure)


def test_text_whose_chunks_the_blocks_cut(tmp_path):
    words = np.array(["a", "bb", "ccc", "dddd", "é"], object)
    array = zarr.create_array(tmp_path / "text", shape=(5,), chunks=(3,), dtype=str)
    writer, reader = blocks.Writer(array, scratch.Scratch()), blocks.Reader(array, (5,), False, scratch.Scratch())
    regions = [(slice(0, 2),), (slice(2, 4),), (slice(4, 5),)]
    for region in regions:
        writer.write(region, words[region])
    assert [word for region in regions for word in reader.read(region)] == list(words)


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_variable_moves_off_a_dimension_whose_name_the_levels_take(tmp_path, zarr_format):
    ds = model(1).assign(gain=("pressure", [1.0, np.nan, 3.0]))
    out = converted(stored(ds, tmp_path, zarr_format), "to_pressure_levels", method="linear", levels=[10.0, 700.0])
    xr.testing.assert_equal(xr.open_zarr(out).gain, xgravdepth.to_pressure_levels(ds, [10.0, 700.0]).gain)
