"""Paths between groups, gathering, and ragged arrays that are not quite full."""

import numpy as np
import pytest
import xarray as xr
from builders import EAST, NORTH, PRESSURE, by_numpy, close, contiguous, depth_of, expected_depth, indexed, profiles

import xgravdepth as xg


@pytest.mark.parametrize("path", ["/ship/gps/lat", "../gps/lat"])
def test_a_path_means_that_very_variable(path):
    tree = xr.DataTree.from_dict(
        {
            "ship": xr.Dataset({"lat": ((), 5.0, NORTH)}),
            "ship/gps": xr.Dataset({"lat": ((), -66.0, NORTH)}),
            "ship/ctd": xr.Dataset({"p": ("scan", [3000.0], PRESSURE | {"coordinates": path})}),
        }
    )
    close(xg.add_depth(tree)["ship/ctd/depth"], depth_of([3000], -66))


@pytest.mark.parametrize(("order", "rows"), [("lat lon", [0, 1, 2, 2]), ("lon lat", [1, 2, 1, 2])])
def test_gathered_points_take_the_latitude_of_their_index(held, order, rows):
    coords = {"lat": ("lat", [-70.0, 0, 40], NORTH), "lon": ("lon", [10.0, 20], EAST)}
    ds = xr.Dataset(
        {"p": ("wet", [5000.0] * 4, PRESSURE)}, coords | {"wet": ("wet", [1, 2, 4, 5], {"compress": order})}
    )
    close(xg.add_depth(held(ds)).depth, depth_of(5000, ds.lat[rows]))


def test_spare_samples_at_the_end_are_allowed_only_if_they_are_empty(held):
    ds = profiles()
    spare = contiguous(ds).pad(obs=(0, 3), keep_attrs=True)
    close(xg.add_depth(held(spare)).depth, np.r_[expected_depth(ds).ravel(), [np.nan] * 3])
    close(xg.to_pressure_levels(held(spare), [300]).TEMP, by_numpy(ds.PRES, ds.TEMP, [300]))
    spare.PRES[-1] = 50
    with pytest.raises(xg.GravDepthError, match=r"`rowSize`.*18 samples"):
        xg.add_depth(held(spare)).compute()


def test_a_sample_with_a_missing_index_belongs_to_no_cast(held):
    ds = indexed(profiles())
    ds["parent"] = ds.parent.where(np.arange(15) != 4)
    expected = np.where(np.arange(15) == 4, np.nan, expected_depth(profiles()).T.ravel())
    close(xg.add_depth(held(ds)).depth, expected)


def test_erddap_writes_older_ragged_attributes(held):
    ds = profiles()
    older = contiguous(ds)
    older.rowSize.attrs = {"CF:ragged_row_count": "obs"}
    close(xg.to_pressure_levels(held(older), [300]).TEMP, by_numpy(ds.PRES, ds.TEMP, [300]))
