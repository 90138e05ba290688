"""A file whose casts are interleaved is gathered into blocks of whole casts, and gives what it gives in one piece."""

import errno
import io
import tempfile

import gsw
import numpy as np
import pytest
import xarray as xr
from builders import EAST, NORTH, PRESSURE, SALINITY, TEMPERATURE, water

from xgravdepth.archive import job
from xgravdepth.archive.outcomes import Request
from xgravdepth.archive.tasks import FileTask
from xgravdepth.options import Options
from xgravdepth.wrappers import apply, cast_index, chunking, latitude_gaps
from xgravdepth.wrappers.interleaved import DistinctRows

BLOCK = 90
SIZES = np.array([12, 30, 0, 7, 1, 60, 25, 25, 9, 41, 18, 33, 5, 27, 50, 14, 40, 22])
CAST = np.repeat(np.arange(SIZES.size), SIZES)
LEVEL = np.concatenate([np.arange(size) for size in SIZES])
TIME = {"standard_name": "time", "units": "seconds since 2020-01-01"}

ORDERS = {
    "by level": np.argsort(LEVEL, kind="stable"),
    "three instruments": np.argsort(np.cumsum(CAST[:, None] % 3 == range(3), axis=0)[range(CAST.size), CAST % 3]),
    "in bursts": np.argsort(LEVEL // 8, kind="stable"),
    "at random": np.random.default_rng(0).permutation(CAST.size),
}
COMMANDS = {
    "stratified": Request("add_depth", Options(method="stratified")),
    "regrid": Request("to_depth_levels", Options(levels=[20, 300, 900], method="linear")),
}


def flat():
    """Casts end to end, with gaps in the water, rows without a level, and casts and samples without a position."""
    p = np.concatenate([np.linspace(3, 1000 + 10 * size, size) for size in SIZES])
    S, T = water(p + np.random.default_rng(0).uniform(0, 30, p.size))
    T[::17], p[5::13] = np.nan, np.nan
    latitude = np.where((CAST == 6) | (LEVEL == 4), np.nan, 3.0 * CAST - 40)
    variables = {
        "p": (p, PRESSURE),
        "T": (T, TEMPERATURE),
        "S": (S, SALINITY),
        "id": (CAST * 7 % SIZES.size, {"cf_role": "profile_id"}),
        "time": (3600.0 * CAST + LEVEL, TIME),
        "lat": (latitude, NORTH),
        "lon": (CAST - 30.0, EAST),
    }
    return xr.Dataset({name: ("obs", *both) for name, both in variables.items()}, attrs={"featureType": "profile"})


def indexed():
    index = ("obs", np.where(LEVEL == 11, -1, CAST).astype("i4"), {"instance_dimension": "profile"})
    number = np.arange(SIZES.size)
    position = {"lat": ("profile", 3.0 * number - 40, NORTH), "lon": ("profile", number - 30.0, EAST)}
    return flat().drop_vars(["id", "lat", "lon"]).assign(index=index, **position)


def with_text_and_spectra():
    ds = flat()
    return ds.assign(
        id=("obs", np.array([f"cast {number}" for number in CAST]), ds.id.attrs),
        ship=("obs", np.where(CAST < 9, b"Alkor", b"Meteor")),
        irradiance=(("obs", "band"), np.outer(ds["T"], [1, 2, 3]), {"units": "W m-2"}),
    )


def with_numbers(numbers):
    ds = flat()
    return ds.assign(id=ds.id.copy(data=numbers))


LAYOUTS = {
    "flat": flat,
    "indexed": indexed,
    "text and spectra": with_text_and_spectra,
    "two keys": lambda: with_numbers(CAST % 5).assign(cruise=("obs", CAST // 5)),
    "a cast without a number": lambda: with_numbers(np.where(CAST == 5, np.nan, CAST)),
    "half numbers": lambda: with_numbers(CAST / 2),
}


def process(request, source, name):
    """Do the command's job in this process, where the tests can watch it."""
    return job.process(FileTask(str(source), str(source.with_stem(name))), request).outcome


@pytest.fixture
def block_lengths(monkeypatch):
    """The number of samples in each block that a function of whole casts gets."""

    def noted(self, *blocks, call=apply._Ufunc.__call__, **settings):
        if self.takes_casts:
            lengths.append(blocks[len(self.input_dims)].size)
        return call(self, *blocks, **settings)

    lengths = []
    monkeypatch.setattr(apply._Ufunc, "__call__", noted)
    return lengths


@pytest.fixture
def compare(monkeypatch, block_lengths):
    """Run a command in one piece and in blocks, and require the same values, warnings and notes."""

    def outcome(request, source, name):
        done = process(request, source, name)
        assert done.status == "done", done.error
        return xr.load_dataset(done.output, decode_times=False), (done.results, done.warnings, done.notes)

    def run_twice(request, source):
        expected, expected_report = outcome(request, source, "whole")
        monkeypatch.setattr(chunking, "BLOCK", BLOCK)
        block_lengths.clear()
        found, report = outcome(request, source, "blocks")
        xr.testing.assert_equal(found, expected)
        assert report == expected_report
        return found

    return run_twice


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("layout", "order"),
    [
        *(("flat", order) for order in ORDERS),
        *((layout, "by level") for layout in LAYOUTS if layout != "flat"),
        ("indexed", "at random"),
        ("a cast without a number", "in bursts"),
    ],
)
def test_blocks_of_whole_casts_give_what_one_piece_gives(layout, order, command, compare, block_lengths, tmp_path):
    LAYOUTS[layout]().isel(obs=ORDERS[order]).to_netcdf(tmp_path / "in.nc")
    found = compare(COMMANDS[command], tmp_path / "in.nc")
    assert np.isfinite(found["depth" if command == "stratified" else "T"]).mean() > 0.2
    assert max(block_lengths) <= BLOCK + 2 * SIZES.max()


@pytest.mark.parametrize("command", COMMANDS)
def test_casts_that_take_turns_in_long_runs(command, compare, block_lengths, monkeypatch, tmp_path):
    monkeypatch.setattr(cast_index, "_SHORT_RUN", 1)
    flat().isel(obs=ORDERS["in bursts"]).to_netcdf(tmp_path / "in.nc")
    compare(COMMANDS[command], tmp_path / "in.nc")
    assert max(block_lengths) <= BLOCK + SIZES.max()


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("name", ["in.zarr", "in.nc"])
def test_compressed_chunks(name, command, compare, block_lengths, tmp_path):
    ds = flat().isel(obs=ORDERS["at random"])
    if name == "in.zarr":
        pytest.importorskip("zarr")
        ds.chunk(obs=40).to_zarr(tmp_path / name, zarr_format=2)
    else:
        ds.to_netcdf(tmp_path / name, encoding={key: {"zlib": True, "chunksizes": (400,)} for key in ds})
    compare(COMMANDS[command], tmp_path / name)
    assert max(block_lengths) <= BLOCK + SIZES.max()


def test_each_sample_gets_the_depth_that_it_has_with_the_casts_end_to_end(monkeypatch, tmp_path):
    flat().to_netcdf(tmp_path / "sorted.nc")
    flat().isel(obs=ORDERS["by level"]).to_netcdf(tmp_path / "mixed.nc")
    whole = process(COMMANDS["stratified"], tmp_path / "sorted.nc", "whole")
    monkeypatch.setattr(chunking, "BLOCK", BLOCK)
    in_blocks = process(COMMANDS["stratified"], tmp_path / "mixed.nc", "blocks")
    expected, found = (xr.load_dataset(done.output).depth.values for done in (whole, in_blocks))
    np.testing.assert_array_equal(found, expected[ORDERS["by level"]])


@pytest.mark.parametrize("order", ["by time", "at random"])
def test_latitudes_of_platforms_that_take_turns_are_filled(order, compare, monkeypatch, tmp_path):
    def noted(latitude, *others, fill=latitude_gaps.fill_gaps):
        lengths.append(latitude.size)
        return fill(latitude, *others)

    row, lengths = np.arange(8 * BLOCK), []
    latitude = 10.0 * (row % 3) + 5 + row / 500
    variables = {
        "p": (row + 1.0, PRESSURE),
        "time": (9.0 * row, TIME),
        "lat": (np.where(row % 200 < 140, latitude, np.nan), NORTH),
        "platform": (row % 3, {"cf_role": "trajectory_id"}),
    }
    ds = xr.Dataset({name: ("obs", *both) for name, both in variables.items()})
    # At random, each fix is of another platform than the one before.
    rows = row if order == "by time" else np.random.default_rng(0).permutation(row.reshape(-1, 3)).ravel()
    ds.isel(obs=rows).to_netcdf(tmp_path / "in.nc")
    monkeypatch.setattr(latitude_gaps, "fill_gaps", noted)
    found = compare(Request("add_depth", Options(fill_latitude=True)), tmp_path / "in.nc")
    np.testing.assert_allclose(
        found.depth, -gsw.z_from_p(ds.p.values, latitude)[rows], atol=0.01
    )  # The last fix is held.
    assert order == "at random" or lengths[-1] < 2 * BLOCK


@pytest.mark.parametrize("order", ["by time", "backwards", "at random"])
def test_a_gap_is_filled_from_its_nearest_fixes_in_whichever_block_they_are(order, compare, monkeypatch, tmp_path):
    random, time = np.random.default_rng(0), np.arange(8.0 * BLOCK)
    is_fix, latitude = random.random(time.size) < 0.3, 40 + 30 * np.sin(time / 20)
    rows = {"by time": slice(None), "backwards": slice(None, None, -1), "at random": random.permutation(time.size)}
    variables = {"p": (time + 1, PRESSURE), "time": (time, TIME), "lat": (np.where(is_fix, latitude, np.nan), NORTH)}
    ds = xr.Dataset({name: ("obs", *both) for name, both in variables.items()}).isel(obs=rows[order])
    expected = -gsw.z_from_p(ds.p.values, np.interp(ds.time, time[is_fix], latitude[is_fix]))

    ds.to_netcdf(tmp_path / "in.nc")
    in_file = compare(Request("add_depth", Options(fill_latitude=True)), tmp_path / "in.nc")
    np.testing.assert_allclose(in_file.depth, expected, atol=1e-8)
    monkeypatch.setattr(chunking, "BLOCK", BLOCK)
    lazy = ds.chunk(obs=BLOCK).gravdepth.add_depth(fill_latitude=True)
    np.testing.assert_allclose(lazy.depth, expected, atol=1e-8)


def test_a_full_temporary_folder_is_named(monkeypatch, tmp_path):
    class FullFile(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    flat().isel(obs=ORDERS["by level"]).to_netcdf(tmp_path / "in.nc")
    monkeypatch.setattr(chunking, "BLOCK", BLOCK)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: FullFile())
    failed = process(COMMANDS["regrid"], tmp_path / "in.nc", "out")
    assert "No space left on device. Set `TMPDIR`" in failed.error
    assert not (tmp_path / "out.nc").exists()


def test_distinct_rows_are_shared_among_blocks():
    rows = DistinctRows()
    first = rows.add(np.array([2, np.nan, 2, 2]), np.array(["a", "a", "b", "a"], object))
    second = rows.add(np.array([np.nan, 2, 7]), np.array(["a", "b", "longer"], object))
    positions = np.concatenate([first, second])
    np.testing.assert_array_equal(rows.columns[0][positions], [2, np.nan, 2, 2, np.nan, 2, 7])
    assert rows.columns[1][positions].tolist() == ["a", "a", "b", "a", "a", "b", "longer"]
    assert rows.sample_counts[positions].tolist() == [2, 2, 2, 2, 2, 2, 1]
    assert rows.recurs[positions].tolist() == [True, False, False, True, False, False, False]
