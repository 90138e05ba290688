"""Only a variable that had values before regridding draws a warning when it has none afterwards."""

import numpy as np
import pytest
import xarray as xr
from builders import profiles
from models import roms

import xgravdepth as xg
from xgravdepth import GravDepthWarning
from xgravdepth.wrappers import chunking

NETCDF_FILL = 9.969209968386869e36


def with_empty_oxygen(fill=np.nan):
    """Oxygen was never measured, and nitrate only near the surface."""
    ds = profiles()
    return ds.assign(
        oxygen=(ds.PRES.dims, np.full(ds.PRES.shape, fill)), nitrate=ds.TEMP.where(ds.PRES < 200).drop_attrs()
    )


@pytest.mark.parametrize("fill", [np.nan, NETCDF_FILL])
def test_the_warning_names_only_what_regridding_emptied(fill):
    with pytest.warns(GravDepthWarning, match=r"no value on these levels: `nitrate`\.") as caught:
        result = xg.to_depth_levels(with_empty_oxygen(fill), [700])
    assert len(caught) == 1
    assert result.oxygen.isnull().all()


def test_an_empty_variable_on_interfaces_draws_no_warning(recwarn):
    ds = roms()
    ds["w"] = (ds.Cs_w * ds.zeta * np.nan).drop_attrs()
    assert xg.to_depth_levels(ds, [20], variables=["temp", "w"]).w.isnull().all()
    assert not recwarn.list


@pytest.mark.parametrize("block", [4, chunking.BLOCK])
def test_the_command_tells_the_two_apart(run, tmp_path, monkeypatch, block):
    monkeypatch.setattr(chunking, "BLOCK", block)
    with_empty_oxygen().to_netcdf(tmp_path / "in.nc")
    command = ("regrid", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--levels")

    message = " ".join(run(*command, "700", "--variables", "oxygen", status=1).output.split())
    assert "all of `oxygen` is missing" in message
    assert "--levels" not in message
    assert "--levels" in run(*command, "700", "--variables", "oxygen,nitrate", status=1).output

    run(*command, "50", "--strict")
    assert xr.load_dataset(tmp_path / "out.nc").nitrate.notnull().all()
