"""A result is compressed like its source wherever the NetCDF library can do that, and else with zlib."""

import netCDF4
import numpy as np
import pytest
from builders import PRESSURE, close, depth_of


def compressed(path, compression, size=None):
    pressure = np.repeat(np.arange(10.0, 650, 10), 8).reshape(8, 64)
    with netCDF4.Dataset(path, "w") as file:
        if not getattr(file, f"has_{compression.partition('_')[0]}_filter")():
            pytest.skip(f"The NetCDF library lacks {compression}")
        file.createDimension("time", size)
        file.createDimension("level", 64)
        options = {"szip_coding": "ec", "szip_pixels_per_block": 16, "chunksizes": (4, 64)}
        for name in ("pres", "temp"):
            file.createVariable(name, "f4", ("time", "level"), compression, **options)[:] = pressure + np.arange(64)
        file["pres"].setncatts(PRESSURE)
    return pressure + np.arange(64)


@pytest.mark.parametrize("compression", ["szip", "zstd", "bzip2", "blosc_lz4"])
def test_the_filter_of_a_result(run, tmp_path, compression):
    pressure = compressed(tmp_path / "a.nc", compression)
    run("add-depth", tmp_path / "a.nc", "--in-place", "--latitude", 30)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        close(file["depth"][...], depth_of(pressure, 30), 1e-3)
        if compression == "blosc_lz4":
            assert file["depth"].filters()["zlib"]
        else:
            assert file["depth"].filters() == file["pres"].filters()


@pytest.mark.parametrize(
    ("size", "levels", "expected"), [(None, "100,200", "zlib"), (None, "10:600:10", "szip"), (8, "100,200", "szip")]
)
def test_zlib_stands_in_for_szip_where_less_than_a_block_is_defined(run, tmp_path, levels, expected, size):
    compressed(tmp_path / "a.nc", "szip", size)
    run("regrid", tmp_path / "a.nc", "-o", tmp_path / "b.nc", "--latitude", 30, "--levels", levels)
    with netCDF4.Dataset(tmp_path / "b.nc") as file:
        assert file["temp"].filters()[expected]
