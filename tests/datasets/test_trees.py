"""A DataTree whose parent holds only shared coordinates gives each child what its own dataset would get."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, EAST, NORTH, PRESSURE, SALINITY, TEMPERATURE, by_numpy, close, water

import xgravdepth as xg

LEVELS = np.array([5.0, 100, 1000])
AXES = {"depth": DEPTH, "pressure": PRESSURE}


def section(vertical, warming=0.0):
    """Two columns at different latitudes, on a `depth` or a `pressure` axis."""
    salinity, temperature = (np.stack([values, values + 0.1]) for values in water(LEVELS))
    dims = ("lat", vertical)
    return xr.Dataset(
        {"TEMP": (dims, temperature + warming, TEMPERATURE), "PSAL": (dims, salinity, SALINITY)},
        {vertical: (vertical, LEVELS, AXES[vertical]), "lat": ("lat", [10.0, 60], NORTH), "lon": ((), -30.0, EAST)},
    )


def runs(vertical):
    return {"control": section(vertical), "scenarios/warm": section(vertical, warming=2)}


def tree(vertical, shared):
    """The coordinates that `shared` names are in the root alone."""
    root = xr.Dataset(coords={name: section(vertical)[name].variable for name in shared})
    return xr.DataTree.from_dict({"/": root} | {path: ds.drop_vars(shared) for path, ds in runs(vertical).items()})


def assert_children_match(operation, name, vertical, shared):
    shared = [vertical if coordinate == "vertical" else coordinate for coordinate in shared]
    result = operation(tree(vertical, shared))
    for path, ds in runs(vertical).items():
        close(result[path][name], operation(ds)[name], 1e-9)


every_layout = pytest.mark.parametrize(
    "shared", [["vertical"], ["lat"], ["vertical", "lat", "lon"]], ids=["axis", "latitude", "all"]
)


@every_layout
@pytest.mark.parametrize(
    ("operation", "name", "vertical"),
    [
        (xg.add_depth, "depth", "pressure"),
        (xg.add_pressure, "pressure", "depth"),
        (partial(xg.to_depth_levels, levels=[50, 500]), "TEMP", "depth"),
        (partial(xg.to_depth_levels, levels=[50, 500]), "TEMP", "pressure"),
        (partial(xg.to_pressure_levels, levels=[50, 500]), "TEMP", "depth"),
    ],
    ids=["add_depth", "add_pressure", "depth to depth", "pressure to depth", "depth to pressure"],
)
def test_conversion_and_regridding(operation, name, vertical, shared):
    assert_children_match(operation, name, vertical, shared)


@every_layout
@pytest.mark.parametrize(
    ("operation", "name", "vertical"),
    [
        (xg.add_density, "density", "depth"),
        (xg.add_density, "density", "pressure"),
        (partial(xg.add_depth, method="stratified"), "depth", "pressure"),
        (partial(xg.to_density_levels, levels=[26]), "TEMP", "pressure"),
    ],
    ids=["density on depth", "density on pressure", "stratified", "density levels"],
)
def test_a_parent_needs_no_temperature_or_salinity(operation, name, vertical, shared):
    assert_children_match(operation, name, vertical, shared)


@pytest.mark.parametrize(
    ("operation", "vertical"), [(xg.to_depth_levels, "depth"), (xg.to_pressure_levels, "pressure")]
)
@pytest.mark.parametrize("source", AXES)
def test_a_child_regridded_alone_keeps_the_coordinates_that_it_inherits(operation, vertical, source):
    result = operation(tree(source, [source, "lat"])["control"], [50, 500])
    close(result["lat"], [10, 60])
    close(result[vertical], [50, 500])
    assert set(result.dims) == {"lat", vertical}
    if source == vertical:
        close(result["TEMP"], by_numpy([LEVELS, LEVELS], section(source).TEMP, [50, 500]))
