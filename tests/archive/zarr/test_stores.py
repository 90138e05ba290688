import itertools
import os
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr
from builders import close, depth_of, expected_depth, profiles, z_model
from click.testing import CliRunner

from xgravdepth.archive.zarr import appending, leftovers
from xgravdepth.archive.zarr.documents import Documents
from xgravdepth.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Object at")


@pytest.fixture(params=[2, 3])
def store(request, tmp_path):
    profiles().chunk(profile=2).to_zarr(tmp_path / "in.zarr", zarr_format=request.param, consolidated=True)
    return tmp_path / "in.zarr"


def contents(store):
    return {
        str(path.relative_to(store)): (path.read_bytes(), path.stat().st_mtime_ns)
        for path in store.rglob("*")
        if path.is_file()
    }


def assert_converted(store):
    for consolidated in (True, False):
        ds = xr.open_zarr(store, consolidated=consolidated)
        close(ds.coords["depth"], expected_depth(profiles()))
        assert ds.depth.chunks == ds.PRES.chunks
        assert (ds.attrs["title"], ds.attrs["history"].count("xgravdepth")) == ("synthetic", 1)
    assert not [key for key in contents(store) if "xgravdepth" in key]


def test_in_place_writes_only_the_new_array_and_metadata(run, store):
    before = contents(store)
    run("add-depth", store, "--in-place")
    assert_converted(store)
    after = contents(store)
    assert all(key.endswith((".zattrs", ".zmetadata", "zarr.json")) for key in before if before[key] != after[key])
    assert all(key.startswith("depth/") for key in after.keys() - before.keys())
    assert "skipped" in run("add-depth", store, "--in-place").output
    assert contents(store) == after


def test_to_an_output(run, store):
    before, output = contents(store), store.with_name("out.zarr")
    run("add-depth", store, "-o", output, "--latitude", 0)
    run("add-depth", store, "-o", output, status=1)
    run("add-depth", store, "-o", output, "--overwrite")
    assert "skipped" in run("add-depth", store, "-o", output).output
    assert_converted(output)
    assert contents(store) == before
    assert sorted(os.listdir(store.parent)) == ["in.zarr", "out.zarr"]


@pytest.mark.parametrize("writes", range(9))
def test_a_run_that_dies_at_any_write_leaves_a_sound_store(run, store, monkeypatch, writes):
    left = iter(range(writes))

    def write(*arguments, write=Documents.write):
        if next(left, None) is None:
            os._exit(9)
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Documents, "write", write)
        patch.setattr(leftovers, "clear", lambda _: None)
        CliRunner().invoke(main, ["add-depth", str(store), "--in-place"])
    for consolidated in (True, False):
        ds = xr.open_zarr(store, consolidated=consolidated, decode_coords=False)
        if "depth" in ds or "depth" in ds.TEMP.attrs["coordinates"]:
            close(ds.depth, expected_depth(profiles()))
    run("add-depth", store, "--in-place")
    assert_converted(store)


@pytest.mark.parametrize("whole_run", [True, False], ids=["by the next run", "at once"])
def test_chunks_of_a_killed_run_are_cleared(run, store, monkeypatch, whole_run):
    def die(*arguments):
        (store / "depth" / "9.9").touch()
        os._exit(9)

    if whole_run:
        monkeypatch.setattr(leftovers, "clear", lambda _: None)
    monkeypatch.setattr(appending, "write_all", die)
    run("add-depth", store, "--in-place", status=1)
    assert (store / "depth").exists() == whole_run
    monkeypatch.undo()
    run("add-depth", store, "--in-place")
    assert_converted(store)
    assert not (store / "depth" / "9.9").exists()


def test_a_failure_leaves_the_store_and_an_earlier_result_alone(run, store):
    for _ in range(2):
        before = contents(store)
        run("add-depth", store, "--in-place", "--replace", "--pressure-offset", 1e6, status=1)
        assert contents(store) == before
        run("add-depth", store, "--in-place")
    run("add-depth", store, "--in-place", "--replace", "--latitude", 5)
    close(xr.open_zarr(store).coords["depth"], depth_of(profiles().PRES, 5))


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_groups_bounds_and_no_consolidation_where_there_was_none(run, tmp_path, zarr_format):
    tree = xr.DataTree.from_dict({"run/a": z_model().chunk(deptht=2)})
    for consolidated in (True, False):
        path = tmp_path / f"{consolidated}.zarr"
        tree.to_zarr(path, zarr_format=zarr_format, consolidated=consolidated)
        run("add-pressure", path, "--in-place")
        found = xr.open_datatree(path, engine="zarr", consolidated=consolidated)["run/a"]
        for name in ("pressure", "pressure_bounds"):
            xr.testing.assert_identical(found[name].variable, z_model().gravdepth.add_pressure()[name].variable)
    with pytest.raises((ValueError, FileNotFoundError, KeyError)):
        xr.open_zarr(path, consolidated=True)


def test_shards_are_kept(run, tmp_path):
    encoding = {"PRES": {"chunks": (1, 5), "shards": (2, 5)}}
    profiles().to_zarr(tmp_path / "a.zarr", zarr_format=3, encoding=encoding)
    run("add-depth", tmp_path, "--in-place")
    depth = xr.open_zarr(tmp_path / "a.zarr").depth
    assert depth.encoding["shards"] == (2, 5)
    close(depth, expected_depth(profiles()))


def test_regrid(run, store):
    run("regrid", store, "-o", store.with_name("out.zarr"), "--levels", "50,700", "--to", "pressure")
    xr.testing.assert_equal(
        xr.open_zarr(store.with_name("out.zarr")), profiles().gravdepth.to_pressure_levels([50, 700])
    )


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_regrid_keeps_groups_apart_and_carries_other_arrays_unchanged(run, tmp_path, zarr_format):
    a = profiles().assign(ship=("profile", np.array(["a", "bb", "c"], object)))
    a["time"] = ("profile", [2**60 + 3, 1, 2], {"units": "months since 0000-01-01", "_FillValue": -1})
    b = a.assign(TEMP=a.TEMP.copy(data=a.TEMP.values - 1))
    source, output = tmp_path / "in.zarr", tmp_path / "out.zarr"
    xr.DataTree.from_dict({"a": a, "b": b}).to_zarr(source, zarr_format=zarr_format)
    arguments = "regrid", source, "-o", output, "--levels", "50,700"
    run(*arguments)
    for group, ds in {"a": a, "b": b}.items():
        found = xr.open_zarr(output, group=group, decode_cf=False)
        close(found.TEMP, ds.gravdepth.to_depth_levels([50, 700]).TEMP)
        assert (found.time.values[0], found.ship.values[1]) == (2**60 + 3, "bb")
    assert "skipped" in run(*arguments).output


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_group_named_by_its_path(run, tmp_path, zarr_format):
    path = tmp_path / "in.zarr"
    xr.DataTree.from_dict({"a": profiles(), "b": profiles()}).to_zarr(path, zarr_format=zarr_format)
    for source in (path / "a", f"file://{path}"):
        assert "input" in run("add-depth", source, "-o", path, "--overwrite", status=1).stderr
    run("add-depth", path / "a", "--in-place")
    close(xr.open_datatree(path, engine="zarr", consolidated=True)["a/depth"], expected_depth(profiles()))


def test_a_write_that_fails_keeps_the_result_that_it_was_to_replace(run, store, monkeypatch):
    def fail(*arguments, write=appending.write_all):
        write(*arguments)
        raise OSError(28, "No space left on device")

    run("add-depth", store, "--in-place")
    before = contents(store)
    monkeypatch.setattr(appending, "write_all", fail)
    run("add-depth", store, "--in-place", "--replace", "--latitude", 5, status=1)
    assert contents(store) == before


def test_a_result_that_the_store_has_outgrown_is_made_again(run, store):
    run("add-depth", store, "--in-place")
    for name in profiles().variables:
        array = zarr.open_array(store / name)
        array.append(array[...])
    run("add-depth", store, "--in-place")
    close(xr.open_zarr(store, consolidated=False).coords["depth"], np.tile(expected_depth(profiles()), (2, 1)))


def test_fill_values_as_xarray_stores_them(run, tmp_path):
    ds = profiles()
    ds.PRES[0, 0] = np.nan
    for zarr_format in (2, 3):
        ds.to_zarr(tmp_path / f"{zarr_format}.zarr", zarr_format=zarr_format, encoding={"PRES": {"_FillValue": 9999.0}})
        run("add-depth", tmp_path / f"{zarr_format}.zarr", "--in-place")
        close(xr.open_zarr(tmp_path / f"{zarr_format}.zarr").depth, expected_depth(ds))


@pytest.mark.parametrize(("store", "method"), [(2, "swapped"), (3, "copied")], indirect=["store"])
def test_a_run_that_dies_at_any_step_of_a_replacement_leaves_a_result(run, store, monkeypatch, method):
    def dying(function):
        return lambda *given, **named: os._exit(9) if next(left, None) is None else function(*given, **named)

    run("add-depth", store, "--in-place", "--latitude", 5)
    either = [depth_of(profiles().PRES, 5), expected_depth(profiles())]
    if method == "copied":
        monkeypatch.setattr(appending, "exchange", lambda *_: False)
    for steps in itertools.count():
        left, trial = iter(range(steps)), shutil.copytree(store, store.with_name(f"{steps}.zarr"))
        with monkeypatch.context() as patch:
            for name in ("write", "consolidate", "delete", "copy_chunks"):
                patch.setattr(Documents, name, dying(getattr(Documents, name)))
            status = CliRunner().invoke(main, ["add-depth", str(trial), "--in-place", "--replace"]).exit_code
        for consolidated in (True, False):
            group = zarr.open_group(trial, use_consolidated=consolidated)
            found = group["depth" if method == "swapped" or "depth" in group else "depth_xgravdepth_new"][...]
            assert any(np.allclose(found, result, rtol=0, atol=1e-6) for result in either)
        run("add-depth", trial, "--in-place", "--replace")
        for consolidated in (True, False):
            ds = xr.open_zarr(trial, consolidated=consolidated)
            close(ds.coords["depth"], either[1])
            assert set(ds.data_vars) == set(profiles().data_vars)
        assert not list(trial.rglob("*xgravdepth*"))
        if status == 0:
            break
    assert steps > 5


def test_a_replacement_with_other_dimensions(run, tmp_path):
    z_model().to_zarr(store := tmp_path / "a.zarr")
    run("add-pressure", store, "--in-place", "--latitude", 5)
    run("add-pressure", store, "--in-place", "--replace")
    xr.testing.assert_equal(xr.open_zarr(store).pressure.variable, z_model().gravdepth.add_pressure().pressure.variable)


def test_regrid_copies_an_array_without_dimension_names(run, store):
    for name in ("calibration", "depth"):
        zarr.open_group(store, use_consolidated=False).create_array(name, data=np.array([1.0, 2.0]))
    assert "`depth`" in run("regrid", store, "-o", store.with_name("out.zarr"), "--levels", "50").stderr
    assert zarr.open_group(store.with_name("out.zarr"))["calibration"][...].tolist() == [1, 2]


def test_awkward_names(run, store):
    store = store.rename(store.with_name("run [1]::a*.zarr"))
    run("add-depth", store, "-o", store.with_name("[out].zarr"))
    assert_converted(store.with_name("[out].zarr").rename(store.with_name("out.zarr")))


@pytest.mark.parametrize("refusal", [None, 403, 404])
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_store_on_a_web_server(run, tmp_path, serve, zarr_format, refusal):
    ds = profiles().chunk(profile=2).assign({"never written": ("profile", np.full(3, np.nan))})
    xr.DataTree.from_dict({"a/b": ds}).to_zarr(
        tmp_path / "in[1].zarr", zarr_format=zarr_format, consolidated=bool(refusal)
    )
    url = f"{serve(refusal)}/in[1].zarr"
    run("add-depth", url, "-o", tmp_path / "out.zarr")
    close(xr.open_zarr(tmp_path / "out.zarr", group="a/b", consolidated=False).depth, expected_depth(ds))
    assert {key for key in contents(tmp_path / "out.zarr") if "depth" not in key} == set(
        contents(tmp_path / "in[1].zarr")
    )
    assert "`--output`" in run("add-depth", url, "--in-place", status=1).stderr


def test_a_served_store_whose_arrays_cannot_be_found(run, tmp_path, serve):
    profiles().to_zarr(tmp_path / "in.zarr", consolidated=False)
    assert "no consolidated metadata" in run("inspect", f"{serve(404)}/in.zarr", status=1).stderr
