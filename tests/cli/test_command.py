import contextlib
import json
import os
import pty
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, close, depth_of, expected_depth, profiles

import xgravdepth


@pytest.fixture
def archive(sample):
    for name in ("data/a.nc", "data/2020/a.nc", "data/2020/b.NC", "data/2020/notes.txt", "more/a.nc"):
        (sample.parent / name).parent.mkdir(exist_ok=True, parents=True)
        shutil.copy(sample, sample.parent / name)
    with contextlib.chdir(sample.parent):
        yield sample.parent


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    ("inputs", "outputs"),
    [
        (["data"], ["2020/a.nc", "2020/b.NC", "a.nc"]),
        (["data/**/a.nc"], ["2020/a.nc", "a.nc"]),
        (["in.nc", "more/a.nc"], ["a.nc", "in.nc"]),
        (["data/2020", "more"], ["2020/a.nc", "2020/b.NC", "more/a.nc"]),
    ],
)
def test_inputs_are_mirrored_and_a_rerun_skips_them(run, archive, inputs, outputs):
    run("add-depth", *inputs, "-o", "out", "--jobs", 2)
    assert files_in(archive / "out") == outputs
    assert json.loads(run("add-depth", *inputs, "-o", "out", "--json").stdout)["summary"] == {"skipped": len(outputs)}


def test_an_output_folder_inside_the_input_is_not_searched(run, archive):
    for _ in range(2):
        run("add-depth", "data", "-o", "data/out")
    assert len(files_in(archive / "data" / "out")) == 3


def test_two_inputs_never_share_an_output(run, archive):
    assert "Several inputs" in run("add-depth", "data/a.nc", "more/a.nc", "-o", "out", status=1).stderr
    assert not (archive / "out").exists()


def test_several_inputs_never_make_a_folder_of_a_files_name(run, archive):
    assert "commas" in run("regrid", "in.nc", "-o", "out.nc", "--levels", 10, 20, status=1).stderr
    assert not (archive / "out.nc").exists()


def test_a_dry_run_reports_and_writes_nothing(run, archive):
    before = files_in(archive)
    report = json.loads(run("add-depth", "data", "-o", "out", "--dry-run", "--json").stdout)
    assert report["summary"] == {"planned": 3}
    assert report["inputs"][0]["results"][0]["converted"] == 15
    assert files_in(archive) == before


def test_flags_mirror_the_keywords(run, sample):
    flags = ["--latitude", "-33,5", "--units", "bar", "--missing-values", "5,6", "--name", "d", "--no-as-coordinate"]
    assert run("add-depth", sample, "--in-place", "--quiet", *flags).output == ""
    p = profiles().PRES
    close(xr.load_dataset(sample).data_vars["d"], depth_of(p.where((p > 6) & (p < 1200)) * 10, -33.5))


@pytest.mark.parametrize(
    "arguments",
    [
        ["add-depth"],
        ["add-depth", "--in-place", "-o", "x"],
        ["add-depth", "--in-place", "--method", "guess"],
        ["add-depth", "--in-place", "--method", "constant-density"],
        ["add-depth", "--in-place", "--jobs", "0"],
        ["regrid", "--in-place", "--levels", "1"],
        ["regrid", "--levels", "1"],
        *(["regrid", "-o", "x", "--levels", levels] for levels in ("a", "0:10", "0:10:0", "10:0:1", "0:1e12:1", "1,1")),
    ],
)
def test_wrong_usage(run, sample, arguments):
    assert "Error" in run(*arguments, sample, status=2).stderr


def test_inspect(run, sample):
    assert "standard name is sea_water_pressure" in run("inspect", sample).stdout
    assert json.loads(run("inspect", sample, "--json").stdout)["inputs"][0]["results"][0]["latitude"] == "LATITUDE"
    assert os.listdir(sample.parent) == ["in.nc"]


def test_check_and_its_plot(run, tmp_path):
    ds = profiles()
    ds.assign(depth=(ds.PRES.dims, expected_depth(ds), DEPTH)).to_netcdf(tmp_path / "a.nc")
    assert "agrees" in run("check", tmp_path / "a.nc").stdout
    result = run("check", tmp_path / "a.nc", "--units", "kPa", "--plot", tmp_path / "a.png", status=1)
    assert "`--units dbar`" in result.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "picture" in run("check", tmp_path / "a.nc", "--plot", tmp_path / "a.nc", status=1).stderr


@pytest.mark.parametrize(
    ("module", "extra", "arguments"),
    [
        ("matplotlib.figure", "plot", ["check", "--plot", "a.png"]),
        ("distributed", "distributed", ["inspect", "--scheduler", "tcp://127.0.0.1:1"]),
        ("zarr", "zarr", ["inspect"]),
    ],
)
def test_a_missing_extra_says_how_to_install_it(run, tmp_path, monkeypatch, module, extra, arguments):
    (tmp_path / ".zgroup").write_text("{}")
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install '.[{extra}]'" in run(*arguments, tmp_path, status=1).stderr


def test_a_terminal_gets_a_progress_bar(archive):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "xgravdepth", "add-depth", "data", "--in-place", "--jobs", "1"]
    subprocess.run(command, stdout=theirs, stderr=theirs, check=True, env=os.environ | {"TERM": "xterm"})
    shown = os.read(ours, 100_000).decode()
    assert "2/3" in shown
    assert "3 inputs: 3 done" in shown


def test_version(run):
    assert xgravdepth.__version__ in run("--version").stdout


def test_one_large_input_gets_a_bar_with_the_time_left(sample):
    ours, theirs = pty.openpty()
    as_if_large = "archive.progress._INTERVAL = 0; wrappers.chunking.BLOCK = 5"
    code = f"from xgravdepth import archive, cli, wrappers; {as_if_large}; cli.main()"
    profiles().chunk(profile=1).to_zarr(sample.with_name("a.zarr"), consolidated=False)
    command = [sys.executable, "-c", code, "add-depth", sample.with_name("a.zarr"), "--in-place"]
    subprocess.run(command, stdout=theirs, stderr=theirs, check=True, env=os.environ | {"TERM": "xterm"})
    assert re.search("computing.*%.*left", os.read(ours, 100_000).decode())


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.parametrize(
    "command", [["add-depth", "--in-place"], ["add-depth", "-o"], ["regrid", "--levels", 50, "-o"]]
)
def test_strict_fails_an_input_that_draws_a_warning(run, tmp_path, name, command):
    ds = profiles().assign(QC=(("profile", "level"), np.ones((3, 5), "i1")))
    ds.PRES[:, -1] = 9999
    ds.to_netcdf(tmp_path / name) if name == "a.nc" else ds.to_zarr(tmp_path / name, consolidated=False)
    before = {key: (tmp_path / key).read_bytes() for key in files_in(tmp_path)}
    arguments = *command, *[tmp_path / "out" / name] * (command[-1] == "-o"), tmp_path / name
    (record,) = json.loads(run(*arguments, "--strict", "--json", status=1).stdout)["inputs"]
    assert (record["status"], bool(record["warnings"]), "`--strict`" in record["error"]) == ("failed", True, True)
    assert {key: (tmp_path / key).read_bytes() for key in files_in(tmp_path)} == before
    assert "warning" in run(*arguments).stderr


def test_strict_on_the_reports(run, sample):
    run("add-depth", sample, "--in-place", "--strict")
    run("inspect", sample, "--strict")
    run("check", sample, "--strict")
    profiles().assign(Depth=("profile", ["a", "b", "c"])).to_netcdf(sample)
    assert "depth_from_pressure" in run("inspect", sample, "--strict").stdout
    profiles().assign_coords(LATITUDE=profiles().LATITUDE * 0, LONGITUDE=profiles().LONGITUDE * 0).to_netcdf(sample)
    assert "placeholder" in run("inspect", sample, "--strict", status=1).stderr


def test_help_is_grouped_and_inspect_hides_the_flags_for_writing(run, sample):
    assert re.search(r"(?s)\nOutput:.*--in-place.*\nRunning:.*--jobs.*\nReporting:", run("add-depth", "--help").stdout)
    assert not re.search("--name|--replace|as-coordinate", run("inspect", "--help").stdout)
    assert "makes `z`" in run("inspect", sample, "--name", "z", "--replace", "--no-as-coordinate").stdout
