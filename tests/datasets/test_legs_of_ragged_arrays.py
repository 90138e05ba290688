"""Where the instances of a ragged array are split into legs, each leg keeps what describes its instance."""

import numpy as np
import pytest
import xarray as xr
from builders import NORTH, close, glider

import xgravdepth as xg

TIMES = np.array(["2020-01-01", "2020-01-02", "2020-01-03"], "M8[ns]")


def dives(is_contiguous=True):
    """Three dives with a time and a position each. The second has no samples, and the others have two legs."""
    ds = glider().drop_vars(["time", "lat"]).rename_dims(time="obs")
    if is_contiguous:
        ds["rowSize"] = "dive", [100, 0, 100], {"sample_dimension": "obs"}
    else:
        ds["parent"] = "obs", np.repeat([0, 2], 100), {"instance_dimension": "dive"}
    ds["name"] = "dive", ["one", "two", "three"]
    return ds.assign_coords(dive=[7, 8, 9], time=("dive", TIMES), lat=("dive", [30.0, 31, 32], NORTH))


def check(result):
    close(result.oxygen[:, 0], [1, 11, 21, 31])
    assert set(result.dims) == {"profile", "pressure"}
    np.testing.assert_array_equal(result.oxygen.time, TIMES[[0, 0, 2, 2]])
    close(result.oxygen.lat, [30, 30, 32, 32])
    close(result.dive, [7, 7, 9, 9])
    assert result.name.values.tolist() == ["one", "one", "three", "three"]


@pytest.mark.parametrize("is_contiguous", [True, False])
@pytest.mark.parametrize("chunks", [None, {"obs": 70, "dive": 2}])
def test_each_leg_has_the_time_and_position_of_its_instance(is_contiguous, chunks):
    ds = dives(is_contiguous)
    check(xg.to_pressure_levels(ds.chunk(chunks) if chunks else ds, [50], casts="auto"))


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_the_command(run, tmp_path, format):
    dives().to_netcdf(tmp_path / "in.nc", format=format)
    run("regrid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--to", "pressure", "--levels", 50, "--casts", "auto")
    check(xr.load_dataset(tmp_path / "out.nc"))
