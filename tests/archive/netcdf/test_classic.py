"""Whatever a classic header holds, nothing but our own error comes out of it."""

import io

import pytest
from builders import profiles
from hypothesis import given, settings
from hypothesis import strategies as st

from xgravdepth import GravDepthError
from xgravdepth.archive.netcdf import classic

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"]
WORDS = st.sampled_from([0, 1, 7, 12, 257, 1025, 2**31 - 1, 2**31, 2**32 - 1]) | st.integers(0, 2**32 - 1)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path, contents = tmp_path_factory.mktemp("classic") / "a.nc", {}
    for file_format in FORMATS:
        for unlimited in ([], ["profile"]):
            profiles().to_netcdf(path, format=file_format, engine="netcdf4", unlimited_dims=unlimited)
            contents[file_format, bool(unlimited)] = path.read_bytes()
    return contents


@settings(max_examples=300)
@given(st.sampled_from(FORMATS), st.booleans(), st.lists(st.tuples(st.integers(1, 300), WORDS), max_size=3))
def test_a_changed_header_is_refused_or_fits_its_file(files, file_format, unlimited, changes):
    content = bytearray(files[file_format, unlimited])
    for word, value in changes:
        content[4 * word : 4 * word + 4] = value.to_bytes(4)
    try:
        classic.read_header(io.BytesIO(content))
    except GravDepthError as error:
        assert changes and "truncated" in str(error)
        return
    header = classic.read_header(io.BytesIO(content))
    assert max(header.size, header.file_size) <= len(content)
    assert len(header.with_room(bytes(content[: header.size]), 4096)) - header.size in (0, 4096)


@pytest.mark.parametrize(
    ("anchor", "offset", "value"),
    [
        pytest.param(b"CDF", 4, 0x89 << 32, id="countless records that hold nothing"),
        pytest.param(b"profile", -8, 2**62, id="a name beyond any file"),
        pytest.param(b"profile", -8, 300, id="a name too long for the library"),
        pytest.param(b"PRES", 4, 2**40, id="countless dimensions"),
        pytest.param(b"synthetic", -8, 2**63, id="an attribute beyond any file"),
        pytest.param(b"profile", 8, 2**63, id="a dimension beyond any file"),
    ],
)
def test_absurd_counts(run, files, tmp_path, anchor, offset, value):
    content = bytearray(files["NETCDF3_64BIT_DATA", False])
    place = content.index(anchor) + offset
    content[place : place + 8] = value.to_bytes(8)
    (tmp_path / "a.nc").write_bytes(content)
    assert "damaged within its header" in run("add-depth", tmp_path / "a.nc", "--in-place", status=1).stderr
