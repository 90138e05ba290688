"""HDF5 files whose groups record no creation order, to which the NetCDF library will not append."""

import h5py
import netCDF4
import numpy as np
import pytest
from builders import close, depth_of

P = np.array([[1.2, 15.0, 34.3], [2.0, 16.0, 35.0]])


def written_by_h5py(path, scales=True, **options):
    with h5py.File(path, "w", track_order=False, **options) as file:
        pressure = file.create_dataset("Pressure", data=P, compression="gzip")
        pressure.attrs["units"] = "dbar"
        file["temp"] = P + 1
        file["other"] = np.arange(7)
        if scales:
            for axis, name in enumerate(["time", "bin"]):
                file[name] = np.arange(P.shape[axis], dtype="f8")
                file[name].make_scale(name)
                pressure.dims[axis].attach_scale(file[name])
                file["temp"].dims[axis].attach_scale(file[name])
        file["Config/Head/serial"] = np.arange(4)
    return path


def netcdf_view(group):
    variables = {
        name: (variable.dimensions, variable[...].tolist(), variable.filters(), variable.chunking())
        for name, variable in group.variables.items()
        if name != "depth"
    }
    return variables, {name: netcdf_view(child) for name, child in group.groups.items()}


@pytest.mark.parametrize("libver", ["earliest", "v110"])  # An older netCDF4 cannot read h5py's "latest".
@pytest.mark.parametrize("scales", [True, False])
def test_a_result_is_added(run, tmp_path, scales, libver):
    source, output = written_by_h5py(tmp_path / "a.nc", scales, libver=libver), tmp_path / "b.nc"
    before = source.read_bytes()
    run("add-depth", source, "-o", output, "--latitude", 56.5)
    assert source.read_bytes() == before
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(output) as new:
        close(new["depth"][...], depth_of(P, 56.5), 1e-4)
        assert new["depth"].dimensions == new["Pressure"].dimensions
        assert netcdf_view(new) == netcdf_view(old)
    assert "skipped" in run("add-depth", source, "-o", output, "--latitude", 56.5).output


def test_what_netcdf_has_no_name_for_is_kept(run, tmp_path):
    path = written_by_h5py(tmp_path / "a.nc", userblock_size=512)
    attrs = {"nul": np.bytes_(b"a\0b"), "text": "Tromsø", "list": ["a", "bb"], "none": h5py.Empty("f4"), "yes": True}
    attrs |= {"big_endian": np.arange(3, dtype=">i2"), "opaque": np.void(b"\1\2")}
    with h5py.File(path, "r+") as file:
        for name in ("/", "Config", "other"):
            file[name].attrs.update(attrs)
        file["Config/soft"] = h5py.SoftLink("/other")
        file["Config/hard"] = file["other"]
        file["Config/lzf"] = file.create_dataset(None, data=np.zeros(99), compression="lzf")
        file["Config"].attrs["head"] = file["Config/Head"].ref
        file.create_dataset("Config/refs", data=[file["temp"].ref], dtype=h5py.ref_dtype)
        file["other"].attrs["part"] = file["other"].regionref[2:4]
    with open(path, "r+b") as raw:
        raw.write(b"the producer's header")
    run("add-depth", path, "--in-place", "--latitude", 0)
    assert path.read_bytes().startswith(b"the producer's header")
    with h5py.File(path) as file:
        for name in ("/", "Config", "other"):
            for key, value in attrs.items():
                np.testing.assert_equal(file[name].attrs[key], value)
            assert file[name].attrs["big_endian"].dtype == ">i2"
        assert file.get("Config/soft", getlink=True).path == "/other"
        assert file["Config/hard"] == file["other"]
        assert file["Config/lzf"].compression == "lzf"
        assert file[file["Config"].attrs["head"]] == file["Config/Head"]
        assert file[file["Config/refs"][0]] == file["temp"]
        assert file["other"][file["other"].attrs["part"]].tolist() == [2, 3]
        assert file["temp"].dims[1][0] == file["bin"]


def test_a_netcdf_file_to_which_h5py_added_a_group(run, sample, tmp_path):
    with netCDF4.Dataset(sample, "a") as file:
        file.createDimension("n", None)
        flag = file.createVariable("flag", file.createEnumType("u1", "quality", {"good": 0, "bad": 1}), "n")
        flag[:2] = np.array([0, 1], "u1")
        words = file.createVariable("words", str, "n")
        words[:2] = np.array(["a", "é"], object)
        for owner in (file, words):  # HDF5 stores more than eight attributes in another way.
            for number in range(12, 0, -1):
                owner.setncattr_string(f"note{number}", "é" * number)
    with h5py.File(sample, "r+") as file:
        file.create_group("extra", track_order=False)
    run("add-depth", sample, "-o", tmp_path / "b.nc")
    with netCDF4.Dataset(sample) as old, netCDF4.Dataset(tmp_path / "b.nc") as new:
        assert repr(netcdf_view(new)) == repr(netcdf_view(old))
        assert new["words"].__dict__ == old["words"].__dict__
        assert [key for key in new.ncattrs() if "note" in key] == [key for key in old.ncattrs() if "note" in key]
        assert new["flag"].datatype.name == "quality"


def test_a_link_to_another_file_is_refused(run, tmp_path):
    path, linked = written_by_h5py(tmp_path / "a.nc"), written_by_h5py(tmp_path / "linked.nc")
    with h5py.File(path, "r+") as file:
        file["far"] = h5py.ExternalLink(str(linked), "/other")
    before = {entry: entry.read_bytes() for entry in tmp_path.iterdir()}
    assert "link to another file" in run("add-depth", path, "--in-place", "--latitude", 0, status=1).output
    assert {entry: entry.read_bytes() for entry in tmp_path.iterdir()} == before
