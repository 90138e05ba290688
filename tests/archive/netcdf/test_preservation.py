"""All that an operation should not touch comes out equal.

netCDF4 hides NULs and the types of attributes. So the C library writes the attributes of these files, h5py reads
NetCDF-4, and the header of a classic file is parsed here.
"""

import ctypes
import io
import sys
import tempfile
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from builders import NORTH, PRESSURE
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the C library's functions are hidden")

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", "NETCDF4"]
NC_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], start=1))
NC_CHAR = 2
HDF5_BOOKKEEPING = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_NCProperties", "_Netcdf4Dimid"}
HDF5_BOOKKEEPING |= {"_Netcdf4Coordinates"}


def call(function, *arguments):
    assert ctypes.CDLL(netCDF4._netCDF4.__file__)[function](*arguments) == 0


def put(owner, key, value):
    """Write bytes as `char`, a list as `string`, or a tuple of NetCDF type, length and bytes."""
    is_variable = isinstance(owner, netCDF4.Variable)
    group = owner.group() if is_variable else owner
    if isinstance(value, bytes):
        value = NC_CHAR, len(value), value
    elif isinstance(value, list):
        value = 12, len(value), (ctypes.c_char_p * len(value))(*value)
    nc_type, length, data = value
    group._redef()
    variable_id = owner._varid if is_variable else -1
    call("nc_put_att", owner._grpid, variable_id, key.encode(), nc_type, ctypes.c_size_t(length), data)
    group._enddef()


def classic_attributes(path):
    """Parse the header as the NetCDF file format specification describes it."""
    file = io.BytesIO(path.read_bytes())
    version = file.read(4)[3]

    def number(size=8 if version == 5 else 4):
        return int.from_bytes(file.read(size))

    def padded(size):
        return file.read(size + -size % 4)[:size]

    def names():
        number(4)
        for _ in range(number()):
            yield padded(number()).decode()

    def attributes():
        found = {}
        for key in names():
            nc_type = NC_TYPES[number(4)]
            data = padded(number() * np.dtype(nc_type).itemsize)
            found[key] = ("char" if nc_type == "S1" else nc_type, data)
        return found

    number()
    for _ in names():
        number()
    owners = {"/": attributes()}
    for name in names():
        for _ in range(number()):
            number()
        owners[f"/{name}"] = attributes()
        number(4), number(), number(4 if version == 1 else 8)
    return owners


def hdf5_attribute(owner, key):
    attribute = owner.attrs.get_id(key)
    dtype, text = attribute.dtype, h5py.check_string_dtype(attribute.dtype)
    if attribute.shape is None:
        return ("char" if dtype.kind == "S" else str(dtype)), b""
    values = np.zeros(attribute.shape, dtype)
    attribute.read(values, mtype=None if dtype.kind == "O" else attribute.get_type())
    if text:
        return ("char", values.tobytes()) if text.length else ("string", b"\n".join(values.ravel()))
    return f"{dtype} {dtype.metadata}", repr(values.tolist()) if dtype.kind in "OV" else values.tobytes()


def stored_attributes(path):
    """The type and the bytes of each attribute, by the path of its owner."""
    if not h5py.is_hdf5(path):
        return classic_attributes(path)
    with h5py.File(path) as file:
        owners = [file]
        file.visititems(lambda name, item: owners.append(item))
        return {
            owner.name: {key: hdf5_attribute(owner, key) for key in owner.attrs if key not in HDF5_BOOKKEEPING}
            for owner in owners
        }


def structure(group):
    """The dimensions, and the type, dimensions and values of the variables, by path."""
    group.set_auto_maskandscale(False)
    prefix = group.path.rstrip("/")
    found = {f"{prefix}/{name}()": (len(dim), dim.isunlimited()) for name, dim in group.dimensions.items()}
    for name, variable in group.variables.items():
        dims = [(dim.group().path, dim.name) for dim in variable.get_dims()]
        type_name = getattr(variable.datatype, "name", None)
        found[f"{prefix}/{name}"] = (str(variable.dtype), type_name, dims, repr(np.asarray(variable[...]).tolist()))
    for child in group.groups.values():
        found |= structure(child)
    return found


def casts(file, path="/", unlimited=False):
    """Write two casts in the group at `path`, on dimensions of the root, and return the group."""
    file.createDimension("cast", None if unlimited else 2)
    file.createDimension("level", 3)
    group = file if path == "/" else file.createGroup(path)
    for name, dims, values, attrs in [
        ("pres", ("cast", "level"), [[10, 150, 300]] * 2, PRESSURE),
        ("temp", ("cast", "level"), [[9, 8, 7]] * 2, {"units": "degC"}),
        ("lat", ("cast",), [10, 50], NORTH),
    ]:
        group.createVariable(name, "f4", dims).setncatts(attrs)
        group[name][:] = values
    return group


def texts(nuls=True):
    pieces = [b"one", b" ", b"\n", b"\xe9", "côte".encode(), "\N{REPLACEMENT CHARACTER}".encode()]
    return st.lists(st.sampled_from([*pieces, b"\0", b"\0\0"] if nuls else pieces), max_size=5).map(b"".join)


@st.composite
def numbers(draw, nc_types):
    nc_type, length = draw(st.sampled_from(nc_types)), draw(st.integers(0, 3))
    size = length * np.dtype(NC_TYPES[nc_type]).itemsize
    return nc_type, length, draw(st.binary(min_size=size, max_size=size))


def user_defined_attributes(file):
    """Add an enum, a compound and a variable-length type, and return an attribute value of each."""
    enum = file.createEnumType("u1", "direction_type", {"down": 0, "up": 1})
    pair = file.createCompoundType(np.dtype([("a", "i2"), ("b", "f8")]), "pair_type")
    ragged = file.createVLType("i4", "ragged_type")
    row = (ctypes.c_int * 2)(4, 5)
    variable_length = (ctypes.c_size_t * 2)(len(row), ctypes.addressof(row))
    variable_length.keep_alive = row
    pair_bytes = np.array((1, 2.5), pair.dtype).tobytes()
    return [(enum._nc_type, 2, b"\1\0"), (pair._nc_type, 1, pair_bytes), (ragged._nc_type, 1, variable_length)]


def generate(path, file_format, draw):
    has_groups = file_format == "NETCDF4"
    nc_types = list(NC_TYPES) if file_format in ("NETCDF4", "NETCDF3_64BIT_DATA") else list(NC_TYPES)[:6]
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        unlimited = draw(st.booleans())
        group = casts(file, draw(st.sampled_from(["/", "/ctd", "/cruise/ctd"])) if has_groups else "/", unlimited)
        other = file.createGroup("notes") if has_groups else file
        file.createDimension("unused", draw(st.sampled_from([4, None])) if has_groups or not unlimited else 4)
        other.createDimension("side", 2)
        text, values, dtypes = texts(), [numbers(nc_types)], [NC_TYPES[nc_type] for nc_type in nc_types]
        if has_groups:
            text |= st.lists(texts(nuls=False), min_size=1, max_size=3)
            user_defined = user_defined_attributes(file)
            values.append(st.sampled_from(range(3)).map(user_defined.__getitem__))
        owners = [file, group, other, group["temp"], group["lat"]]
        for index, dtype in enumerate(draw(st.lists(st.sampled_from(dtypes), min_size=1, max_size=3))):
            dims = draw(st.sampled_from([(), ("side",), ("cast", "side")]))
            fill = np.array(7).astype(dtype) if draw(st.booleans()) else None
            variable = other.createVariable(f"extra{index}", dtype, dims, fill_value=fill)
            variable[...] = np.ones((2,) * len(dims)).astype(dtype)
            owners.append(variable)
        for owner in owners:
            for key in draw(st.lists(st.sampled_from(["comment", "remarque_é", "_odd", "a b"]), unique=True)):
                put(owner, key, draw(st.one_of(text, *values)))
        put(file, "history", draw(text))
        put(group["temp"], "coordinates", b"lat " + draw(texts()))
        put(group["temp"], "cell_methods", draw(text))


@pytest.mark.parametrize("operation", ["add-depth", "regrid"])
@pytest.mark.parametrize("file_format", FORMATS)
@settings(max_examples=5, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_what_is_not_touched_comes_out_equal(run, file_format, operation, data):
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "a.nc"), Path(folder, "b.nc")
        generate(source, file_format, data.draw)
        options = ["--levels", "100,200"] if operation == "regrid" else []
        assert "Left out" not in run(operation, source, "-o", output, *options).output
        before, after = stored_attributes(source), stored_attributes(output)
        with netCDF4.Dataset(source) as old, netCDF4.Dataset(output) as new:
            old_structure, new_structure = structure(old), structure(new)

    on_levels = ("/pres", "/temp", "/level", "/level()") if operation == "regrid" else ()
    for path, expected in old_structure.items():
        assert path.endswith(on_levels) or new_structure[path] == expected
    for path, attrs in before.items():
        if path.endswith(("/level", "/pres")):
            continue
        kept = {key: value for key, value in after[path].items() if key in attrs}
        grown = {"history", "coordinates"} if operation == "add-depth" else {"history"}  # HDF5 moves these to the end.
        assert [key for key in kept if key not in grown] == [key for key in attrs if key not in grown]
        assert set(after[path]) - set(attrs) <= ({"_FillValue"} if path.endswith(on_levels) else set())
        for key, (nc_type, content) in attrs.items():
            if key in grown:
                assert kept[key][0] == nc_type
                assert kept[key][1].startswith(content.rstrip(b"\0"))
                assert b"depth" in kept[key][1].rpartition(b"\0")[2]
            else:
                assert kept[key] == (nc_type, content), (path, key)


def test_history_keeps_nul_separators(run, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format="NETCDF3_CLASSIC") as file:
        put(casts(file), "history", b"one\0two\0")
    run("add-depth", tmp_path / "a.nc", "--in-place")
    assert b"one\0two\n" in (tmp_path / "a.nc").read_bytes()


def test_regrid_keeps_a_parents_dimensions(run, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        casts(file, "/ctd", unlimited=True)
        file.createDimension("depth", None)  # The new levels must not lengthen it.
    run("regrid", tmp_path / "a.nc", "-o", tmp_path / "b.nc", "--levels", "100,200")
    with netCDF4.Dataset(tmp_path / "b.nc") as file:
        dimensions = {path: value for path, value in structure(file).items() if path.endswith("()")}
    assert dimensions == {"/cast()": (2, True), "/depth()": (0, True), "/ctd/depth()": (2, False)}


def test_regrid_names_the_attributes_that_it_cannot_copy(run, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        opaque = ctypes.c_int()
        call("nc_def_opaque", file._grpid, ctypes.c_size_t(2), b"blob_type", ctypes.byref(opaque))
        for owner in (casts(file), file["temp"], file["lat"]):
            put(owner, "blob", (opaque.value, 1, b"ab"))
    output = run("regrid", tmp_path / "a.nc", "-o", tmp_path / "b.nc", "--levels", "100,200").output
    for name in ("`:blob`", "`temp:blob`", "`lat:blob`"):
        assert name in output


def test_regrid_keeps_the_fill_value_of_a_compound_type(run, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        _, pair, _ = user_defined_attributes(casts(file))
        put(file.createVariable("pairs", file.cmptypes["pair_type"], "cast"), "_FillValue", pair)
    run("regrid", tmp_path / "a.nc", "-o", tmp_path / "b.nc", "--levels", "100,200")
    assert stored_attributes(tmp_path / "b.nc")["/pairs"] == stored_attributes(tmp_path / "a.nc")["/pairs"]


def test_regrid_edits_text_that_is_not_utf8_and_keeps_the_rest(run, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        temp = casts(file)["temp"]
        put(temp, "cell_methods", b"level: point cast: mean (\xe9t\xe9)")
        put(temp, "coordinates", [b"depth", b"lat", b"c\xf4te"])
        put(file.createVariable("depth", "f4", "cast"), "long_name", b"sea\0floor")
    run("regrid", tmp_path / "a.nc", "-o", tmp_path / "b.nc", "--levels", "100,200", "--pressure", "pres")
    stored = stored_attributes(tmp_path / "b.nc")
    assert stored["/temp"]["cell_methods"] == ("char", b"cast: mean (\xe9t\xe9)")
    assert stored["/temp"]["coordinates"] == ("string", b"lat\nc\xf4te")
    assert stored["/depth_original"]["long_name"] == ("char", b"sea\0floor")
