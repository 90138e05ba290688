import ctypes
import json
import os
import stat

import netCDF4
import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, NORTH, PRESSURE, close, contiguous, depth_of, expected_depth, pressure_of, profiles, z_model

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", "NETCDF4"]
P = np.array([[10, 500, 99999], [20, 1000, 2000]], "f4")


def awkward(path, file_format, unlimited=True):
    """A file that an xarray round trip would alter, or not open at all."""
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.history = "1999: mesuré".encode("latin-1")
        for dim, size in {"time": None if unlimited else 2, "level": 3, "letters": 3}.items():
            file.createDimension(dim, size)

        def add(group, name, dtype, dims, values, attrs, **storage):
            variable = group.createVariable(name, dtype, dims, **storage)
            variable[...] = values
            variable.setncatts(attrs)

        storage = {"compression": "zlib", "complevel": 7, "chunksizes": (1, 3)} if "4" in file_format[:7] else {}
        add(file, "PRES", "f4", ("time", "level"), P, PRESSURE | {"valid_min": 100}, fill_value=99999, **storage)
        add(file, "time", "i4", ("time",), [0, 1], {"units": "months since 0000-01-01"})
        add(file, "lat", "f8", ("time",), [10, 50], NORTH)
        add(file, "temp", "i2", ("time", "level"), 7, {"scale_factor": 0.1, "coordinates": "lat  absent"})
        add(file, "ship", "S1", ("letters",), np.array([b"a", b"\0", b"\xe9"]), {})
        if file_format == "NETCDF4":
            group = file.createGroup("notes")
            pair = group.createCompoundType(np.dtype([("a", "i4"), ("b", "f8")]), "pair")
            add(group, "pairs", pair, ("level",), np.zeros(3, pair.dtype), {})
            add(group, "words", str, ("level",), np.array(["a", "bb", "é"], object), {})
    return path


def snapshot(group):
    group.set_auto_maskandscale(False)
    variables = {
        name: (
            v.dimensions,
            str(v.dtype),
            repr(v[...].tolist()),
            v.filters(),
            v.chunking(),
            repr([item for item in v.__dict__.items() if item[0] != "coordinates"]),
        )
        for name, v in group.variables.items()
        if name != "depth"
    }
    return group.data_model, repr(group.dimensions), variables, {name: snapshot(g) for name, g in group.groups.items()}


@pytest.mark.parametrize("unlimited", [True, False])
@pytest.mark.parametrize("file_format", FORMATS)
def test_only_coordinates_and_history_grow(run, tmp_path, file_format, unlimited):
    source, output = awkward(tmp_path / "in.nc", file_format, unlimited), tmp_path / "out.nc"
    before = source.read_bytes()
    run("add-depth", source, "-o", output)
    assert source.read_bytes() == before
    assert "skipped" in run("add-depth", source, "-o", output).output
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(output) as new:
        assert snapshot(new) == snapshot(old)
        assert new["temp"].coordinates == "lat  absent depth"
        assert new.getncattr("history", encoding="latin-1").startswith("1999: mesuré\n20")
        close(new["depth"][...], depth_of(np.where(P > 12000, np.nan, P), [[10], [50]]), 1e-4)
        for storage in ("filters", "chunking"):
            assert getattr(new["depth"], storage)() == getattr(new["PRES"], storage)()


def test_a_history_that_is_a_list_stays_one(run, sample):
    with netCDF4.Dataset(sample, "a") as file:
        file.history = ["first", "second"]
    run("add-depth", sample, "--in-place")
    with netCDF4.Dataset(sample) as file:
        assert file.history[:2] == ["first", "second"]
        assert "xgravdepth" in file.history[2]


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    ("command", "flags", "call"),
    [
        ("add-pressure", [], lambda ds: ds.gravdepth.add_pressure()),
        ("add-pressure", ["--method", "stratified"], lambda ds: ds.gravdepth.add_pressure(method="stratified")),
        ("add-gravity", ["--law", "two-body"], lambda ds: ds.gravdepth.add_gravity(law="two-body")),
        ("add-density", ["--eos", "approximate"], lambda ds: ds.gravdepth.add_density(eos="approximate")),
    ],
)
@pytest.mark.parametrize("block", [900_000, 7])
def test_the_command_gives_what_the_library_gives(run, tmp_path, monkeypatch, file_format, command, flags, call, block):
    monkeypatch.setattr("xgravdepth.wrappers.chunking.BLOCK", block)
    z_model().to_netcdf(tmp_path / "a.nc", format=file_format, unlimited_dims=["time"])
    expected = call(xr.load_dataset(tmp_path / "a.nc", decode_times=False))
    run(command, tmp_path / "a.nc", "--in-place", *flags)
    found = xr.load_dataset(tmp_path / "a.nc", decode_times=False)
    xr.testing.assert_identical(found.drop_attrs(deep=False), expected.drop_attrs(deep=False))


def test_a_large_result_from_small_inputs_is_written_and_counted_in_blocks(run, tmp_path):
    depth, latitude = np.linspace(0, 5000, 50), np.linspace(-80, 100, 40_000).reshape(200, 200)
    ds = xr.Dataset(coords={"depth": ("depth", depth, DEPTH), "lat": (("y", "x"), latitude, NORTH)})
    ds.to_netcdf(tmp_path / "grid.nc")
    report = json.loads(run("add-pressure", tmp_path / "grid.nc", "--in-place", "--json").stdout)
    assert report["inputs"][0]["results"][0]["not_converted"] == 50 * (latitude > 90).sum()
    expected = pressure_of(depth[:, None, None], np.where(latitude > 90, np.nan, latitude))
    close(xr.load_dataset(tmp_path / "grid.nc").pressure, expected)


def test_groups(run, tmp_path):
    cast = xr.Dataset({"p": ("n", [10.0, 1000], PRESSURE)})
    tree = xr.DataTree.from_dict({"/": xr.Dataset({"lat": ((), 10.0, NORTH)}), "a": cast, "b/c": cast})
    tree.to_netcdf(tmp_path / "in.nc")
    run("add-depth", tmp_path / "in.nc", "--in-place", "--group", "b/c")
    assert "depth" not in xr.load_dataset(tmp_path / "in.nc", group="a")
    run("add-depth", tmp_path / "in.nc", "--in-place")
    for group in ("a", "b/c"):
        close(xr.load_dataset(tmp_path / "in.nc", group=group).depth, depth_of([10, 1000], 10))


def test_in_place_keeps_permissions_and_follows_links(run, sample):
    link = sample.with_name("link.nc")
    link.symlink_to(sample)
    sample.chmod(0o440)
    run("add-depth", link, "--in-place")
    assert link.is_symlink()
    assert stat.S_IMODE(sample.stat().st_mode) == 0o440
    close(xr.load_dataset(sample).depth, expected_depth(profiles()))


def test_reruns_in_place(run, sample):
    run("add-depth", sample, "--in-place")
    once = sample.read_bytes()
    assert "skipped" in run("add-depth", sample, "--in-place", "--replace").output
    assert "--replace" in run("add-depth", sample, "--in-place", "--latitude", 5, status=1).stderr
    assert sample.read_bytes() == once
    run("add-depth", sample, "--in-place", "--latitude", 5, "--replace")
    close(xr.load_dataset(sample).depth, depth_of(profiles().PRES, 5))
    with netCDF4.Dataset(sample, "a") as file:
        file["PRES"][0, 0] = 77
    assert "have changed" in run("add-depth", sample, "--in-place", "--latitude", 5, status=1).stderr


def test_another_output_needs_overwrite(run, sample):
    output = sample.with_name("out.nc")
    run("add-depth", sample, "-o", output)
    with netCDF4.Dataset(sample, "a") as file:
        file["TEMP"][0, 0] = 7
    for content in (output.read_bytes(), b"someone's notes"):
        output.write_bytes(content)
        assert "--overwrite" in run("add-depth", sample, "-o", output, status=1).stderr
        assert output.read_bytes() == content
    run("add-depth", sample, "-o", output, "--overwrite")
    assert xr.load_dataset(output).TEMP[0, 0] == 7


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_regrid_writes_a_new_file(run, tmp_path, file_format):
    ds = contiguous(profiles()).assign(ship=("profile", ["a", "bb", "c"]), QC=("obs", np.ones(15, "i1")))
    ds.to_netcdf(tmp_path / "in.nc", format=file_format)
    arguments = "regrid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--levels", "0:100:50,700"
    assert "`QC`" in run(*arguments).stdout
    found = xr.load_dataset(tmp_path / "out.nc")
    expected = ds.drop_vars("QC").gravdepth.to_depth_levels([0, 50, 100, 700])
    xr.testing.assert_identical(found.drop_attrs(deep=False), expected.drop_attrs(deep=False))
    assert "skipped" in run(*arguments).output
    assert "extrapolated" in run(*arguments[:3], tmp_path / "no.nc", "--levels", "9000", status=1).stderr
    assert sorted(os.listdir(tmp_path)) == ["in.nc", "out.nc"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda ds: ds.drop_vars("PSAL"),
        lambda ds: ds.assign_attrs(history="redone"),
        lambda ds: ds.drop_attrs(deep=False),
    ],
)
def test_an_output_with_what_the_input_has_withdrawn_is_not_done(run, sample, edit):
    output = sample.with_name("out.nc")
    run("add-depth", sample, "-o", output)
    run("add-gravity", output, "--in-place")
    assert "skipped" in run("add-depth", sample, "-o", output).output
    edit(profiles()).to_netcdf(sample)
    assert "added" in run("add-depth", sample, "-o", output, "--overwrite").output


def test_regrid_keeps_enums_and_bytes_and_interpolates_no_enum(run, sample):
    with netCDF4.Dataset(sample, "a") as file:
        file.institution = "Université".encode("latin-1")
        kind = file.createEnumType("u1", "kinds", {"down": 0, "up": 1})
        for name, dims in {"way": ("profile",), "state": ("profile", "level")}.items():
            file.createVariable(name, kind, dims, fill_value=0)[...] = np.ones(file["PRES"].shape[: len(dims)], "u1")
    assert "`state`" in run("regrid", sample, "-o", sample.with_name("out.nc"), "--levels", "50").stdout
    with netCDF4.Dataset(sample.with_name("out.nc")) as file:
        assert file["way"].datatype.enum_dict == {"down": 0, "up": 1}
        assert file.getncattr("institution", encoding="latin-1") == "Université"


def attribute_types(path):
    """Return the type and value of each attribute, as the C library gives them."""
    library, kind, types = ctypes.CDLL(netCDF4._netCDF4.__file__), ctypes.c_int(), {}
    with netCDF4.Dataset(path) as file:
        for owner, number in (file, -1), (file["TEMP"], file["TEMP"]._varid):
            for key in owner.ncattrs():
                library.nc_inq_atttype(file._grpid, number, key.encode(), ctypes.byref(kind))
                types[key] = {2: "char", 12: "string"}.get(kind.value), owner.getncattr(key)
    return types


@pytest.mark.parametrize("command", [["add-depth"], ["regrid", "--levels", "50"]])
@pytest.mark.parametrize("kind", ["string", "char"])
def test_text_attributes_keep_their_type(run, sample, command, kind):
    texts = {"history": "mesuré", "title": "côte", "coordinates": "LATITUDE"}
    with netCDF4.Dataset(sample, "a") as file:
        for key, text in texts.items():
            owner = file["TEMP"] if key == "coordinates" else file
            (owner.setncattr_string if kind == "string" else owner.setncattr)(key, text.encode())
    run(*command, sample, "-o", sample.with_name("out.nc"))
    found = attribute_types(sample.with_name("out.nc"))
    assert {key: (found[key][0], found[key][1].split()[0]) for key in texts} == {k: (kind, t) for k, t in texts.items()}
    assert (found["units"][0], "xgravdepth" in found["history"][1]) == ("char", True)


def test_regrid_copies_user_defined_types(run, sample):
    with netCDF4.Dataset(sample, "a") as file:
        kind = file.createEnumType("u1", "kinds", {"down": 0, "up": 1})
        file.createVariable("way", kind, ("profile",))[:1] = np.array([1], "u1")
        inner = file.createCompoundType(np.dtype([("a", "i4"), ("text", "S1", 3)]), "inner")
        outer = file.createCompoundType(np.dtype([("in", inner.dtype), ("b", "f8")]), "outer")
        nested = np.zeros(3, outer.dtype)
        nested["b"], nested["in"]["text"] = [1, 2, 3], b"x"
        file.createGroup("notes").createVariable("nested", outer, ("profile",))[:] = nested
        ragged = file.createVLType("i4", "ragged")
        file.createVariable("lists", ragged, ("profile",))[1] = np.arange(4, dtype="i4")
        file.createDimension("one", 1)
        file.createVariable("lone", ragged, ("one",))[0] = np.arange(2, dtype="i4")
        file.createVariable("ship", str, ())[...] = "Meteor"
    arguments = "regrid", sample, "-o", sample.with_name("out.nc"), "--levels", "50", "--strict"
    run(*arguments)
    with netCDF4.Dataset(sample) as old, netCDF4.Dataset(sample.with_name("out.nc")) as new:
        for name in ("way", "notes/nested", "lists", "lone", "ship"):
            assert repr(new[name][...]) == repr(old[name][...])
            assert repr(new[name].datatype) == repr(old[name].datatype)
    assert "skipped" in run(*arguments).stdout


def test_regrid_names_a_variable_that_netcdf4_cannot_read(run, sample):
    library, kind = ctypes.CDLL(netCDF4._netCDF4.__file__), ctypes.c_int()
    with netCDF4.Dataset(sample, "a") as file:
        assert not library.nc_def_opaque(file._grpid, ctypes.c_size_t(4), b"blob_t", ctypes.byref(kind))
        assert not library.nc_def_var(file._grpid, b"blob", kind, 0, None, ctypes.byref(ctypes.c_int()))
    assert "`blob`" in run("regrid", sample, "-o", sample.with_name("out.nc"), "--levels", "50").stderr


def test_a_python_that_cannot_copy_within_the_kernel(run, sample, monkeypatch):
    monkeypatch.delattr("os.copy_file_range", raising=False)
    run("add-depth", sample, "--in-place")
    close(xr.load_dataset(sample).depth, expected_depth(profiles()))
