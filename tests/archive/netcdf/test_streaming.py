"""Classic files whose record count is "streaming": all bits set, so that the size of the file tells."""

import netCDF4
import numpy as np
import pytest
from builders import PRESSURE, close, depth_of

COUNT_WIDTHS = {"NETCDF3_CLASSIC": 4, "NETCDF3_64BIT_OFFSET": 4, "NETCDF3_64BIT_DATA": 8}
P = np.arange(10, 100, 10).reshape(3, 3)


def streamed(path, file_format, names, unlimited=True):
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.createDimension("time", None if unlimited else 3)
        file.createDimension("level", 3)
        for name in names:  # Six bytes in each record, which are padded only if there are several variables.
            file.createVariable(name, "i2", ("time", "level"))[:] = P
        file["pres"].setncatts(PRESSURE)
    with open(path, "r+b") as raw:
        raw.seek(4)
        raw.write(b"\xff" * COUNT_WIDTHS[file_format])
    return path


@pytest.mark.parametrize(("names", "unlimited"), [(["pres"], True), (["pres", "temp"], True), (["pres"], False)])
@pytest.mark.parametrize("file_format", COUNT_WIDTHS)
def test_the_records_are_counted(run, tmp_path, file_format, names, unlimited):
    source = streamed(tmp_path / "a.nc", file_format, names, unlimited)
    before = source.read_bytes()
    arguments = ("add-depth", source, "-o", tmp_path / "b.nc", "--latitude", 30)
    run(*arguments)
    assert source.read_bytes() == before
    with netCDF4.Dataset(tmp_path / "b.nc") as file:
        assert file["pres"].shape == P.shape
        close(file["depth"][...], depth_of(P, 30), 1e-3)
        np.testing.assert_array_equal(file[names[-1]][...], P)
    assert "skipped" in run(*arguments).output


def test_an_incomplete_last_record_is_refused(run, tmp_path):
    source = streamed(tmp_path / "a.nc", "NETCDF3_CLASSIC", ["pres", "temp"])
    cut = source.read_bytes()[:-5]
    source.write_bytes(cut)
    assert "truncated" in run("add-depth", source, "--in-place", "--latitude", 30, status=1).output
    assert source.read_bytes() == cut
