"""A doubt is a warning in every operation, and its advice settles it."""

from functools import partial

import numpy as np
import pytest
from builders import DEPTH, EAST, NORTH, PRESSURE, SALINITY, cells, close, depth_of, series, station, water

import xgravdepth as xg
from xgravdepth import GravDepthWarning

P = station().PRES.values
OPERATIONS = {
    "depth": partial(xg.add_depth, name="ours"),
    "gravity": xg.add_gravity,
    "density": xg.add_density,
    "pressure levels": partial(xg.to_pressure_levels, levels=[700]),
    "density levels": partial(xg.to_density_levels, levels=[27], pressure="PRES"),
}
every_operation = pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)


@every_operation
def test_a_repeated_sentinel(operation):
    ds = station().isel(level=[0, 1, 2, 3, 3, 3])
    ds.PRES[4:] = 9999
    with pytest.warns(GravDepthWarning, match=r"`missing_values=\[9999\]`"):
        operation(ds)
    operation(ds, missing_values=[9999])


@pytest.mark.parametrize("operation", list(OPERATIONS)[:4])
def test_ten_metres_of_disagreement_name_the_atmosphere(operation):
    ds = station(PRES=("level", P + 10.1325, PRESSURE), DEPH=("level", depth_of(P, 40), DEPTH))
    with pytest.warns(GravDepthWarning, match='one atmosphere.*`atmospheric_pressure="standard"`'):
        OPERATIONS[operation](ds)
    OPERATIONS[operation](ds, atmospheric_pressure="standard")


def test_a_gross_disagreement_names_the_unit_that_would_mend_it():
    ds = station(PRES=("level", P / 10, PRESSURE), DEPH=("level", depth_of(P, 40), DEPTH))
    with pytest.warns(GravDepthWarning, match='grossly.*`units="bar"`'):
        xg.add_depth(ds)
    close(xg.add_depth(ds, units="bar").depth, ds.DEPH)


@pytest.mark.parametrize("operation", [xg.add_depth, xg.add_height, xg.add_gravity])
def test_most_values_lost_to_a_sparse_latitude(operation):
    ds = series(np.arange(200.0), lat=("time", np.where(np.arange(200) % 100, np.nan, 55), NORTH))
    with pytest.warns(GravDepthWarning, match="Only 2 of 200.*`fill_latitude=True`"):
        operation(ds)
    assert operation(ds, fill_latitude=True).reset_coords().drop_vars("lat").to_array().notnull().all()


def test_fixes_at_null_island():
    ds = series([4000.0] * 5, lat=("time", [-65.0, -65, 0, -65, -65], NORTH), lon=("time", [40.0, 40, 0, 40, 40], EAST))
    with pytest.warns(GravDepthWarning, match="0°N 0°E.*`fill_latitude=True`"):
        xg.add_depth(ds)
    close(xg.add_depth(ds, fill_latitude=True).depth, depth_of([4000] * 5, -65))


def test_a_track_that_really_crosses_null_island_draws_none():
    ds = series([9.0] * 3, lat=("time", [-0.1, 0, 0.1], NORTH), lon=("time", [0.0, 0, 0], EAST))
    close(xg.add_depth(ds).depth, depth_of(9, ds.lat))


def test_a_variable_that_regridding_empties_is_named():
    with pytest.warns(GravDepthWarning, match="no value on these levels: `nitrate`\\."):
        xg.to_pressure_levels(station(nitrate=("level", [np.nan, np.nan, 30, 35])), [100])


def test_most_of_a_variable_flagged():
    ds = station(PSAL_QC=("level", [1, 4, 4, 4]))
    with pytest.warns(GravDepthWarning, match="Most of `PSAL`.*`keep_flagged=True`"):
        xg.add_density(ds)
    assert xg.add_density(ds, keep_flagged=True).density.notnull().all()


def test_a_salinity_in_kilograms_per_kilogram():
    with pytest.warns(GravDepthWarning, match="kg/kg"):
        xg.add_density(station(PSAL=("level", water(P)[0] / 1000, SALINITY)))


def test_bounds_that_do_not_enclose_their_levels():
    ds = cells(dye=np.ones(4))
    with pytest.warns(GravDepthWarning, match="`z_bounds` do not enclose"):
        xg.add_pressure(ds.assign(z_bounds=ds.z_bounds / 100))


def test_an_empty_temperature_is_named_as_the_cause():
    ds = station()
    ds.TEMP[:] = np.nan
    with pytest.warns(GravDepthWarning, match="`TEMP`|`temperature=`"):
        xg.add_density(ds)


@every_operation
def test_a_doubt_computes_no_lazy_data(no_compute, operation):
    ds = station(DEPH=("level", depth_of(P, 40) / 3, DEPTH)).chunk(2)
    with no_compute():
        assert operation(ds).TEMP.chunks
