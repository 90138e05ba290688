"""The uses of netCDF4's internals still work, are still needed, and stay in their one module."""

import ast
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from builders import close, expected_depth, profiles

import xgravdepth
from xgravdepth.archive.netcdf import internals

needs_c_library = pytest.mark.skipif(sys.platform == "win32", reason="the C library's functions are hidden")


@needs_c_library
def test_string_and_char_attributes_are_told_apart(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for owner in (file, file.createGroup("cruise").createVariable("p", "f4")):
            owner.setncattr("as_char", "text")
            owner.setncattr_string("as_string", "text")
            assert repr(owner.as_char) == repr(owner.as_string), "netCDF4 itself shows no difference"
            assert internals.is_string_attribute(owner, "as_string")
            assert not internals.is_string_attribute(owner, "as_char")
            assert not internals.is_string_attribute(owner, "absent")


@needs_c_library
def test_setting_attributes_at_once_gives_the_file_that_netcdf4_gives(tmp_path):
    texts = {"temp": "lat depth", "salt": "côte"}
    for name in ("ours.nc", "theirs.nc"):
        with netCDF4.Dataset(tmp_path / name, "w", format="NETCDF3_CLASSIC") as file:
            for variable in texts:
                file.createVariable(variable, "f4")
            if name == "ours.nc":
                encoded = {variable: text.encode() for variable, text in texts.items()}
                assert internals.set_text_attribute_at_once(file, "coordinates", encoded) == set(texts)
            else:
                for variable, text in texts.items():
                    file[variable].setncattr("coordinates", text)
            file["temp"][...] = 7  # This fails in define mode.
    with netCDF4.Dataset(tmp_path / "ours.nc") as ours, netCDF4.Dataset(tmp_path / "theirs.nc") as theirs:
        for variable, text in texts.items():
            assert ours[variable].coordinates == theirs[variable].coordinates == text
        assert ours["temp"][...] == 7


@needs_c_library
def test_nuls_are_read_and_copied(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as source, netCDF4.Dataset(tmp_path / "b.nc", "w") as target:
        source.setncattr("note", b"one\0two")
        assert source.note == "onetwo", "netCDF4 itself drops them"
        assert internals.copy_attributes(source, target, ["note", "absent"]) == ["absent"]
        assert internals.char_attribute_bytes(target, "note") == b"one\0two"
        assert internals.char_attribute_bytes(target, "absent") is None


def test_a_classic_file_is_converted_where_the_c_library_is_hidden(run, tmp_path, monkeypatch):
    monkeypatch.setattr(internals, "_c_function", lambda name: None)
    profiles().to_netcdf(tmp_path / "a.nc", format="NETCDF3_CLASSIC")
    run("add-depth", tmp_path / "a.nc", "--in-place")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert "depth" in file["TEMP"].coordinates.split()
        close(file["depth"][...], expected_depth(profiles()))


def test_a_file_that_is_marked_closed_counts_as_closed(tmp_path):
    file = netCDF4.Dataset(tmp_path / "a.nc", "w")
    internals.mark_closed(file)
    assert not file.isopen()
    file.close()  # The C library still has it open.


def test_a_value_outside_an_enum_is_written_and_the_type_stays(tmp_path):
    members, values = {"down": 0, "up": 1}, np.array([1, 7], "u1")
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("profile", 2)
        variable = file.createVariable("direction", file.createEnumType("u1", "directions", dict(members)), "profile")
        with pytest.raises(ValueError, match="Enum"):
            variable[:] = values
        internals.allow_enum_values(variable.datatype, [7])
        variable[:] = values
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file["direction"][:].tolist() == [1, 7]
        assert file["direction"].datatype.enum_dict == members


def test_no_other_module_of_the_formats_uses_a_private_attribute():
    archive = Path(xgravdepth.__file__).parent / "archive"
    users = set()
    for path in (*archive.glob("netcdf/*.py"), *archive.glob("zarr/*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_private = isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__")
            if is_private and ast.unparse(node.value) != "self":
                users.add(path.name)
    assert users == {"internals.py"}
