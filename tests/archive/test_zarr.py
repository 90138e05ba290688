import os

import pytest
import xarray as xr
from builders import close, depth_of, expected_depth, profiles, z_model

from xgravdepth.archive import zarr_stores
from xgravdepth.archive.zarr_documents import Documents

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


class Killed(BaseException):
    pass


@pytest.mark.parametrize("writes", range(9))
def test_a_run_that_dies_at_any_write_leaves_a_sound_store(run, store, monkeypatch, writes):
    left = iter(range(writes))

    def write(*arguments, write=Documents.write):
        if next(left, None) is None:
            raise Killed
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Documents, "write", write)
        try:
            run("add-depth", store, "--in-place")
        except Killed:
            for consolidated in (True, False):
                ds = xr.open_zarr(store, consolidated=consolidated, decode_coords=False)
                if "depth" in ds or "depth" in ds.TEMP.attrs["coordinates"]:
                    close(ds.depth, expected_depth(profiles()))
    run("add-depth", store, "--in-place")
    assert_converted(store)


def test_chunks_of_a_killed_run_are_cleared(run, store, monkeypatch):
    def die(*arguments):
        monkeypatch.setattr(Documents, "delete", lambda *_, **__: None)
        (store / "depth" / "stale").touch()
        raise Killed

    monkeypatch.setattr(zarr_stores, "store", die)
    with pytest.raises(Killed):
        run("add-depth", store, "--in-place")
    monkeypatch.undo()
    run("add-depth", store, "--in-place")
    assert_converted(store)
    assert not (store / "depth" / "stale").exists()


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
