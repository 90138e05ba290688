"""In generated stores, all that an operation should not touch comes out equal."""

import json
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import zarr
from builders import profiles
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
few_examples = settings(
    max_examples=3, phases=[Phase.explicit, Phase.generate], suppress_health_check=[HealthCheck.function_scoped_fixture]
)

COMMANDS = {"add-depth": [], "regrid": ["--levels", "50,700"]}
KEYS = st.text("abø水 ", min_size=1, max_size=4).map(lambda text: f"note_{text}_")
SCALARS = st.none() | st.booleans() | st.integers(-(2**70), 2**70) | st.floats() | st.text(max_size=8)
JSON = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=2))
AWKWARD_JSON = {
    "mixed": ["SBE3", 1.5, True],
    "ragged": [[1, 2], [3]],
    "nested": {"sensor": [{"gain": None}, 1, 2.0]},
    "null": None,
    "large": [2**63 + 1, -1, 2**70],
    "text": "Tromsø 🌊\0",
}
NUMBERS = st.builds(np.array, st.lists(st.integers(0, 127), min_size=1, max_size=3), st.sampled_from("bBhiqQfd"))
TEXT = st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=8).map(lambda text: f"at {text}".encode())
AWKWARD_NETCDF = {
    "text": 'Universität Tromsø 🌊 \x01\t"\\'.encode(),
    "json": b'{"version": 1.10}',
    "single": np.float32(0.1),
    "short": np.array([1, 2], "i2"),
    "large": np.uint64(2**63 + 1),
}


def convert(run, command, source):
    """Run a command twice, check that it leaves the input alone and skips the second run, and return its output."""
    before, output = files(source), source.with_name("out.zarr")
    run(command, source, "-o", output, *COMMANDS[command])
    assert "skipped" in run(command, source, "-o", output, *COMMANDS[command]).stdout
    assert files(source) == before
    return output


def files(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def chunks(folder):
    return {key: content for key, content in files(folder).items() if not key.endswith((".zattrs", "zarr.json"))}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("zarr_format", [2, 3])
@few_examples
@given(attrs=st.dictionaries(KEYS, JSON, max_size=4), chunk=st.integers(1, 3), consolidated=st.booleans())
@example(attrs=AWKWARD_JSON, chunk=2, consolidated=True)
def test_zarr(run, tmp_path, zarr_format, command, attrs, chunk, consolidated):
    source = Path(tempfile.mkdtemp(dir=tmp_path), "in.zarr")
    ds = profiles().assign(serial=("sensor", [2**60 + 1, 7])).chunk(profile=chunk)
    ds.to_zarr(source, zarr_format=zarr_format, consolidated=False)
    root = zarr.open_group(source)
    root.create_group("notes")
    nodes = ["TEMP", "LATITUDE", "serial", "notes"]
    for node in (root, *(root[name] for name in nodes)):
        node.attrs.update(attrs)
    if consolidated:
        zarr.consolidate_metadata(source)

    output = convert(run, command, source)
    for use_consolidated in {False, consolidated}:
        found = zarr.open_group(output, mode="r", use_consolidated=use_consolidated)
        for node in (found, *(found[name] for name in nodes)):
            assert json.dumps({key: node.attrs[key] for key in attrs}) == json.dumps(attrs)
    for name in ds.variables if command == "add-depth" else ["LATITUDE", "serial"]:
        assert chunks(output / name) == chunks(source / name)


def library(store, mode="r"):
    return netCDF4.Dataset(f"{store.as_uri()}#mode=nczarr,file", mode)


def as_the_library_reads(store, keys):
    with library(store) as file:
        nodes = [file, file["TEMP"], file["LATITUDE"], file["serial"], file["målinger"]]
        return [repr(node.getncattr(key)) for node in nodes for key in keys], file["serial"][:].tolist()


@pytest.mark.parametrize("command", COMMANDS)
@few_examples
@given(attrs=st.dictionaries(KEYS, TEXT | NUMBERS, max_size=4))
@example(attrs=AWKWARD_NETCDF)
def test_nczarr(run, tmp_path, command, attrs):
    source = Path(tempfile.mkdtemp(dir=tmp_path), "in.zarr")
    ds = profiles().assign(serial=("sensor", [2**60 + 1, 7])).rename(profile="støp")
    with library(source, "w") as file:
        for dim, size in ds.sizes.items():
            file.createDimension(dim, size)
        for name, variable in ds.variables.items():
            file.createVariable(name, variable.dtype, variable.dims).setncatts(variable.attrs | attrs)
            file[name][:] = variable.values
        file.setncatts(attrs)
        file.createGroup("målinger").setncatts(attrs)
    assert as_the_library_reads(convert(run, command, source), attrs) == as_the_library_reads(source, attrs)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("value", [None, {"made": [1, None]}, [[1, 2], [3]]])
def test_json_in_attributes_that_are_read(run, tmp_path, command, value):
    profiles().assign(serial=("sensor", [1])).to_zarr(source := tmp_path / "in.zarr", consolidated=False)
    root = zarr.open_group(source)
    root.attrs["history"] = value
    root["TEMP"].attrs.update({"comment": value, "flag_values": value})
    history = zarr.open_group(convert(run, command, source)).attrs["history"]
    assert isinstance(history, str) if value is None else history[:-1] in (value, [value])
