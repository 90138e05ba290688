"""To select and then convert gives what converting first would, or an error or a warning."""

import warnings
from functools import cache, partial

import builders
import models
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xgravdepth as xg

OPERATIONS = {
    "depth": xg.add_depth,
    "pressure": xg.add_pressure,
    "density": xg.add_density,
    "levels": partial(xg.to_depth_levels, levels=[8.0, 25.0, 45.0]),
}
DATASETS = {
    "profiles": (builders.profiles, "depth density levels"),
    "contiguous": (lambda: builders.contiguous(builders.profiles()), "depth density"),
    "indexed": (lambda: builders.indexed(builders.profiles()), "depth density"),
    "table": (lambda: builders.table(builders.profiles()), "depth density levels"),
    "station": (builders.station, "depth density levels"),
    "glider": (builders.glider, "depth"),
    "z_model": (builders.z_model, "pressure density levels"),
    "terrain_model": (builders.terrain_model, "pressure levels"),
    "roms": (models.roms, "pressure levels"),
    "sigma_model": (models.sigma_model, "pressure levels"),
    "fvcom": (models.fvcom, "pressure"),
}
CASES = [(name, operation) for name, (_, operations) in DATASETS.items() for operation in operations.split()]
REVERSED = slice(None, None, -1)
# Nothing in a dataset shows that the samples or instances of a ragged array were reordered, or that the first
# instances of an indexed one were cut off. Along these dimensions, only single positions are selected.
UNDETECTABLE = {("contiguous", "obs"), ("contiguous", "profile"), ("indexed", "profile")}


def convert(operation, ds):
    """The variables that an operation makes, and the warnings that it gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xg.GravDepthWarning)
        result = OPERATIONS[operation](ds)
    if operation == "levels":
        made = {name: array.variable for name, array in result.items() if "depth" in array.dims}
    else:
        made = {operation: next(v for v in result.variables.values() if v.attrs.get("xgravdepth_quantity"))}
    return made, {str(warning.message) for warning in caught}


@cache
def converted_whole(name, operation):
    return convert(operation, DATASETS[name][0]())


def assert_same_or_told(name, operation, changed, where):
    expected, usual_warnings = converted_whole(name, operation)
    try:
        found, told = convert(operation, changed)
    except xg.GravDepthError:
        return
    if told - usual_warnings:
        return
    assert found.keys() == expected.keys()
    for key, variable in found.items():
        selected = expected[key].isel(where, missing_dims="ignore")
        assert set(variable.squeeze().dims) <= {*selected.dims, "copy"}
        assert np.array_equal(*(v.values for v in xr.broadcast(*map(is_missing, (variable, selected)))))
        # Without a position Reference Salinity stands in for Absolute Salinity, which only the provenance says.
        lost_position = "xgravdepth_latitude" in selected.attrs.keys() - variable.attrs.keys()
        tolerance = 0.03 if operation == "density" and lost_position else 1e-6
        assert not (abs(variable - selected) > tolerance).any()


def is_missing(variable):
    return xr.DataArray(variable.isnull())


def indexers(size):
    """An index, a slice, a thinning or a reversal."""
    positions = st.integers(0, size - 1)
    slices = st.builds(lambda start, length: slice(start, start + length), positions, st.integers(1, size))
    thinnings = st.builds(slice, positions, st.none(), st.integers(2, 3))
    return st.one_of(positions, slices, thinnings, st.just(REVERSED))


@pytest.mark.parametrize(("name", "operation"), CASES)
@settings(max_examples=10)
@given(data=st.data())
def test_selecting(name, operation, data):
    ds = DATASETS[name][0]()
    dim = data.draw(st.sampled_from(list(ds.dims)))
    indexer = data.draw(indexers(ds.sizes[dim]))
    if (name, dim) in UNDETECTABLE:
        indexer = data.draw(st.integers(0, ds.sizes[dim] - 1))
    expected, _ = converted_whole(name, operation)
    if operation == "levels" and not any(dim in variable.dims for variable in expected.values()):
        # Fewer samples of a cast rightly give other levels, and the casts of a table come in the order of its rows.
        indexer = slice(None) if name == "table" else REVERSED
    assert_same_or_told(name, operation, ds.isel({dim: indexer}), {dim: indexer})


@pytest.mark.parametrize(("name", "operation"), CASES)
@pytest.mark.parametrize(
    "change",
    [
        xr.Dataset.transpose,
        lambda ds: xr.concat([ds, ds], "copy", data_vars="all", coords="different", compat="equals"),
        lambda ds: xr.Dataset(ds.data_vars, ds.coords),
    ],
    ids=["transposed", "concatenated", "without global attributes"],
)
def test_rearranging(name, operation, change):
    assert_same_or_told(name, operation, change(DATASETS[name][0]()), {})
