"""Whatever happens, a target is the old file or the complete new one."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, NORTH, PRESSURE, close, contiguous, expected_depth, profiles, series

import xgravdepth
from xgravdepth.archive import job
from xgravdepth.archive.netcdf import copying


@pytest.fixture(autouse=True)
def scratch(tmp_path_factory, monkeypatch):
    """A killed run cannot remove its temporary folder."""
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.mktemp("scratch")))


def command(*arguments, prelude="pass"):
    # A shell that starts the tests in the background makes them and their children ignore Ctrl-C.
    heed_ctrl_c = "signal.signal(signal.SIGINT, signal.default_int_handler)"
    imports = "import os, resource, signal, time; from xgravdepth import archive, cli"
    code = f"{imports}; {heed_ctrl_c}; {prelude}; cli.main()"
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, arguments)], stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def finished(process):
    message = process.communicate(timeout=120)[1]
    assert "Traceback" not in message
    return process.returncode, message


@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -signal.SIGKILL), ("SIGINT", 130), ("SIGTERM", 130)])
@pytest.mark.parametrize("count", [1, 3])
def test_a_signal_in_the_middle_of_a_write(run, sample, name, status, count):
    folder, before = sample.parent, sample.read_bytes()
    files = [sample, *(shutil.copy(sample, folder / f"{i}.nc") for i in range(1, count))]
    stop = f"archive.netcdf.writing.write_all = lambda *_: (os.killpg(0, signal.{name}), time.sleep(60))"
    assert finished(command("add-depth", folder, "--in-place", prelude=stop))[0] == status
    assert all(file.read_bytes() == before for file in files)
    assert (len(os.listdir(folder)) > count) == (name == "SIGKILL")
    run("add-depth", folder, "--in-place")
    assert sorted(folder.iterdir()) == sorted(files)
    close(xr.load_dataset(sample).depth, expected_depth(profiles()))


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("share", [0.5, 1.2], ids=["while copying", "while appending"])
def test_a_write_that_fails(tmp_path, file_format, share):
    path = tmp_path / "in.nc"
    series(np.linspace(0, 100, 50_000)).to_netcdf(path, format=file_format)
    before = path.read_bytes()
    limit = f"resource.setrlimit(resource.RLIMIT_FSIZE, ({int(len(before) * share)},) * 2)"
    status, message = finished(command("add-depth", path, "--in-place", prelude=limit))
    assert (status, "disk" in message) == (1, True), message
    assert (path.read_bytes(), os.listdir(tmp_path)) == (before, ["in.nc"])


def test_two_runs_on_one_target_both_take_effect(sample):
    slow = "copy = archive.netcdf.copying.copy; archive.netcdf.copying.copy = lambda *a: (copy(*a), time.sleep(1))"
    runs = [command(name, sample, "--in-place", prelude=slow) for name in ("add-depth", "add-height")]
    assert [finished(process)[0] for process in runs] == [0, 0]
    assert {"depth", "height"} <= set(xr.load_dataset(sample).coords)
    assert os.listdir(sample.parent) == ["in.nc"]


def test_an_edit_by_another_program_is_not_lost(run, sample, monkeypatch):
    def copy_and_edit(*arguments, copy=copying.copy):
        copy(*arguments)
        with open(sample, "ab") as file:
            file.write(b"theirs")

    monkeypatch.setattr(copying, "copy", copy_and_edit)
    assert "Another program" in run("add-depth", sample, "--in-place", status=1).stderr
    assert sample.read_bytes().endswith(b"theirs")


def test_an_output_that_is_an_input_or_no_file(run, sample):
    before, folder = sample.read_bytes(), sample.parent
    os.link(sample, folder / "hard.nc")
    (folder / "soft.nc").symlink_to(sample)
    for output in (sample, folder, folder / "hard.nc", folder / "soft.nc"):
        assert "--in-place" in run("add-depth", sample, "-o", output, "--overwrite", status=1).stderr
    os.mkfifo(folder / "pipe")
    run("add-depth", sample, "-o", folder / "pipe", "--overwrite", status=1)
    assert sample.read_bytes() == before


def test_a_read_only_folder(run, sample):
    # An unprivileged user may be unable to read Python's files, so import all that the run needs in this process.
    xgravdepth.add_depth(xr.load_dataset(sample))
    run("add-depth", sample, "--dry-run", "--in-place")
    with tempfile.TemporaryDirectory() as name:
        path, user = Path(shutil.copy(sample, name)), os.geteuid()
        os.chmod(name, 0o555)
        os.seteuid(user or 65534)
        try:
            assert "permissions" in run("add-depth", path, "--in-place", status=1).stderr
        finally:
            os.seteuid(user)
        assert (path.read_bytes(), os.listdir(name)) == (sample.read_bytes(), ["in.nc"])


@pytest.mark.parametrize(
    "name", ["côte d'azur [1].nc", "x" * 250 + ".nc", os.fsdecode(b"caf\xe9.nc")], ids=["accents", "long", "latin-1"]
)
def test_awkward_names(run, sample, name):
    path = sample.rename(sample.with_name(name))
    run("add-depth", path, "--in-place")
    assert "depth" in xr.load_dataset(path.rename(sample))


@pytest.mark.parametrize("jobs", [1, 2])
def test_bad_files_fail_alone_and_by_name(run, sample, jobs):
    folder = sample.parent
    profiles().to_netcdf(folder / "classic.nc", format="NETCDF3_CLASSIC", unlimited_dims=["profile"])
    classic = (folder / "classic.nc").read_bytes()
    bad = {
        "empty": b"",
        "text": b"<html>",
        "cut": sample.read_bytes()[:-100],
        "short": classic[:-4],
        "header": classic[:99],
    }
    for name, content in bad.items():
        (folder / f"{name}.nc").write_bytes(content)
    result = run("add-depth", folder, folder / "absent.nc", "-o", folder / "out", "--jobs", jobs, status=1)
    assert all(f"{name}.nc: " in result.stderr for name in (*bad, "absent"))
    assert f"{len(classic) - 4} bytes" in result.stderr
    assert "8 inputs: 2 done, 6 failed" in result.stdout
    assert sorted(os.listdir(folder / "out")) == ["classic.nc", "in.nc"]


@pytest.mark.skipif(sys.platform != "linux", reason="workers see the patch only when forked")
def test_a_worker_that_crashes_fails_its_file_alone(run, sample, monkeypatch):
    def crash_on_one(self, *arguments, add=job._Job._add):
        return os._exit(9) if "b.nc" in self.task.input else add(self, *arguments)

    for name in "abc":
        shutil.copy(sample, sample.with_name(f"{name}.nc"))
    monkeypatch.setattr(job._Job, "_add", crash_on_one)
    assert "3 done, 1 failed" in run("add-depth", sample.parent, "--in-place", status=1).stdout
    assert len(os.listdir(sample.parent)) == 4


def test_text_from_a_file_or_its_name_stays_text(run, tmp_path):
    path = tmp_path / "[red]\x1b[2J\n.nc"
    series([1.0], PRESSURE | {"units": "[/bold]\x1b]0;title\x07"}).to_netcdf(tmp_path / "in.nc")
    (tmp_path / "in.nc").rename(path)
    for arguments in (["inspect"], ["add-depth", "--in-place"]):
        output = run(*arguments, path, status=1).output
        assert "[red]\\x1b[2J\\n.nc" in output
        assert "[/bold]" in output
        assert not set(output) & set("\x1b\x07")
        assert json.loads(run(*arguments, path, "--json", status=1).stdout)["inputs"][0]["input"] == str(path)


@pytest.mark.parametrize("outer", [True, False])
def test_a_small_file_that_declares_a_huge_result(run, tmp_path, outer):
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as file:
        for dim in ("depth", "y", "x"):
            file.createDimension(dim, 800_000)
        file.createVariable("lat", "f4", ("y", "x") if outer else ("y",), compression="zlib").setncatts(NORTH)
        dims = ("depth",) if outer else ("y", "x")
        file.createVariable("depth" if outer else "d", "f4", dims, compression="zlib").setncatts(DEPTH | {"axis": "Z"})
    message = run("add-pressure", tmp_path / "in.nc", "-o", tmp_path / "out.nc", status=1).stderr
    assert "(800000)" in message
    assert "GB" in message
    assert os.listdir(tmp_path) == ["in.nc"]


@pytest.mark.parametrize(
    ("ds", "words"),
    [
        (profiles().drop_vars("PRES"), "`--pressure`"),
        (profiles().drop_vars("LATITUDE"), "`--latitude`"),
        (series([1.0], PRESSURE | {"units": "counts"}), "`--units dbar`"),
        (series([1.0, np.nan], lat=("time", [np.nan, 1], NORTH)), "`--fill-latitude`"),
        (series([1e6, 2e6]), "`--units`"),
        (contiguous(profiles()).isel(obs=slice(9)), "add up to 15"),
    ],
)
def test_a_file_that_cannot_be_converted_leaves_nothing(run, tmp_path, ds, words):
    ds.to_netcdf(tmp_path / "in.nc")
    message = run("add-depth", tmp_path / "in.nc", "-o", tmp_path / "new" / "out.nc", status=1).stderr
    assert words in message
    assert len(message.splitlines()) == 1
    assert os.listdir(tmp_path) == ["in.nc"]


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_a_read_that_would_swallow_it(sample, name):
    deaf = f"signal.pthread_sigmask(signal.SIG_BLOCK, [signal.{name}]), os.killpg(0, signal.{name}), time.sleep(600)"
    prelude = f"archive.netcdf.blocks.Reader.read = lambda *_: ({deaf})"
    assert finished(command("add-depth", sample, "--in-place", prelude=prelude))[0] == 130
    assert os.listdir(sample.parent) == ["in.nc"]


def test_a_worker_does_not_outlive_a_killed_run(sample):
    before = sample.read_bytes()
    prelude = "archive.netcdf.writing.write_all = lambda *_: (os.kill(os.getppid(), 9), time.sleep(600))"
    # The pipe of its messages ends only when the worker has.
    assert finished(command("add-depth", sample, "--in-place", prelude=prelude))[0] == -9
    assert sample.read_bytes() == before


def test_an_abort_of_the_library_on_a_single_input(sample):
    prelude = (
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); archive.netcdf.writing.write_all = lambda *_: os.abort()"
    )
    status, message = finished(command("add-depth", sample, "-o", sample.parent / "new/out.nc", prelude=prelude))
    assert (status, "in.nc: The worker died on this input (Abort" in message) == (1, True), message
    assert os.listdir(sample.parent) == ["in.nc"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has leases")
@pytest.mark.parametrize("late", [False, True], ids=["from the start", "from the middle of the run"])
def test_a_file_that_a_logger_holds_open_is_left_to_it(run, tmp_path, monkeypatch, late):
    path = tmp_path / "a.nc"
    profiles().to_netcdf(path, format="NETCDF3_CLASSIC", unlimited_dims=["profile"])
    if late:
        monkeypatch.setattr("xgravdepth.archive.netcdf.store.require_no_writer", lambda _: None)
    with netCDF4.Dataset(path, "a") as logger:
        assert "open for writing" in run("add-depth", path, "--in-place", status=1).stderr
        run("add-depth", path, "-o", tmp_path / "b.nc")
        logger["TEMP"][3] = 7
    with netCDF4.Dataset(path):
        run("add-depth", path, "--in-place")
    assert xr.load_dataset(path).sizes["profile"] == 4


def test_a_damaged_chunk_is_blamed_and_not_the_disk(run, tmp_path):
    ds = series(np.random.default_rng(0).uniform(0, 100, 20_000))
    ds.to_netcdf(tmp_path / "a.nc", encoding={"pressure": {"zlib": True}})
    with open(tmp_path / "a.nc", "r+b") as file:
        file.seek(60_000)
        file.write(bytes(100))
    ds.to_zarr(tmp_path / "a.zarr", zarr_format=3, consolidated=False)
    (tmp_path / "a.zarr/pressure/c/0").write_bytes(b"12")
    message = run("add-depth", tmp_path, "--in-place", status=1).stderr
    assert (message.count("`pressure` is damaged"), "disk" in message) == (2, False), message
    (tmp_path / "a.zarr/lat/zarr.json").write_text("{")
    assert "metadata of `lat`" in run("inspect", tmp_path / "a.zarr", status=1).stderr
