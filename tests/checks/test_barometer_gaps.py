"""Samples that have a pressure but no air pressure are counted in one warning."""

import numpy as np
import pytest
import xarray as xr
from builders import SECONDS, close, depth_of, series

import xgravdepth as xg
from xgravdepth import GravDepthWarning
from xgravdepth.wrappers import chunking

HPA = {"units": "hPa"}


def mooring(covered):
    """Twenty samples, of which the last has no pressure. The barometer `air` has a reading for the first few."""
    time = np.arange(20.0)
    air = np.where(time < covered, 1000.0, np.nan)
    ds = series(np.where(time < 19, 30 + 5 * time, np.nan), air=("time", air, HPA), oxygen=("time", time))
    return ds.assign_coords(time=("time", time, SECONDS))


@pytest.mark.parametrize("covered", [3, 15])
@pytest.mark.parametrize("has_own_clock", [False, True])
def test_one_warning_counts_the_samples(covered, has_own_clock):
    ds = mooring(covered)
    barometer = ds.air[:covered] if has_own_clock else "air"
    with pytest.warns(GravDepthWarning, match=f"Left out {19 - covered} samples of `pressure`, as the barom") as caught:
        depth = xg.add_depth(ds, atmospheric_pressure=barometer).depth
    assert len(caught) == 1
    close(depth, depth_of(ds.pressure - ds.air / 100, 30))


def test_regridding_warns_once():
    with pytest.warns(GravDepthWarning, match="Left out 14 samples") as caught:
        xg.to_pressure_levels(mooring(5), [25], atmospheric_pressure="air", dim="time", variables="oxygen")
    assert len(caught) == 1


def test_a_gap_where_the_pressure_is_missing_too_draws_no_warning(recwarn):
    assert xg.add_depth(mooring(19), atmospheric_pressure="air").depth.count() == 19
    assert not recwarn.list


def test_lazy_data_are_not_counted_and_convert_where_the_checks_see_no_air_pressure(no_compute, recwarn):
    ds = mooring(0)
    ds.air[4] = 1000
    with no_compute():
        depth = xg.add_depth(ds.chunk(time=2), atmospheric_pressure="air").depth
    close(depth, depth_of(ds.pressure - ds.air / 100, 30))
    assert not recwarn.list


@pytest.mark.parametrize("block", [4, chunking.BLOCK])
def test_the_command_counts_them(run, tmp_path, monkeypatch, block):
    monkeypatch.setattr(chunking, "BLOCK", block)
    mooring(3).to_netcdf(tmp_path / "in.nc")
    result = run("add-depth", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--atmospheric-pressure", "air")
    assert " ".join(result.output.split()).count("Left out 16 samples") == 1
    assert "could be converted" not in result.output
    assert xr.load_dataset(tmp_path / "out.nc").depth.count() == 3
