"""A store's owner and permissions, the store around an output, the disk, and a server without ranges."""

import os
import stat

import pytest
import xarray as xr
from builders import close, expected_depth, profiles

from xgravdepth.archive.zarr.documents import Documents

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture(params=[2, 3])
def zarr_format(request):
    return request.param


@pytest.fixture
def store(tmp_path, zarr_format):
    profiles().chunk(profile=2).to_zarr(tmp_path / "in.zarr", zarr_format=zarr_format)
    return tmp_path / "in.zarr"


def test_an_output_inside_another_store_is_listed_under_its_own_name(run, store, zarr_format):
    outer = store.with_name("all.zarr")
    profiles().to_zarr(outer, group="first", zarr_format=zarr_format)
    for command in (["add-depth"], ["regrid", "--levels", "50,700", "--overwrite"]):
        run(*command, store, "-o", outer / "second")
        listed = xr.open_datatree(outer, engine="zarr", consolidated=True)
        assert set(listed.children) == {"first", "second"}
        xr.testing.assert_identical(listed, xr.open_datatree(outer, engine="zarr", consolidated=False))


@pytest.mark.parametrize(("umask", "folder_mode", "file_mode"), [(0o077, 0o2775, 0o664), (0, 0o750, 0o640)])
def test_all_that_is_written_in_place_has_the_stores_access(run, store, umask, folder_mode, file_mode):
    owner = (1234, 5678) if os.getuid() == 0 else (os.getuid(), os.getgid())
    for path in (store, *store.rglob("*")):
        os.chown(path, *owner)
        path.chmod(folder_mode if path.is_dir() else file_mode)
    before = os.umask(umask)
    try:
        for flags in ([], ["--replace", "--latitude", 5]):
            run("add-depth", store, "--in-place", *flags)
            for path in store.rglob("*"):
                status = path.stat()
                assert stat.S_IMODE(status.st_mode) == (folder_mode if path.is_dir() else file_mode), path
                assert (status.st_uid, status.st_gid) == owner, path
    finally:
        os.umask(before)


def test_flushing_an_array_syncs_its_chunks_and_folders(store, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    Documents(str(store)).flush("PRES")
    assert synced >= {path.stat().st_ino for path in (store, store / "PRES", *(store / "PRES").rglob("*"))}


def test_shards_from_a_server_without_ranges(run, tmp_path, serve):
    encoding = {name: {"chunks": (1, 5), "shards": (2, 5)} for name in ("PRES", "TEMP")}
    profiles().to_zarr(tmp_path / "in.zarr", zarr_format=3, encoding=encoding)
    run("add-depth", f"{serve()}/in.zarr", "-o", tmp_path / "out.zarr")
    close(xr.open_zarr(tmp_path / "out.zarr").depth, expected_depth(profiles()))
