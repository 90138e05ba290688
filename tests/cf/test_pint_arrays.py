"""Pint units are found, and dimensions renamed, without reading a variable that is on disk."""

import subprocess
import sys

import dask.array
import numpy as np
import pint
import pytest
import xarray as xr
from xarray.core.indexing import LazilyIndexedArray

from xgravdepth.cf.decoding import drop_metadata, rename_dims, to_base_variable
from xgravdepth.cf.metadata import VariableMetadata

Quantity = pint.UnitRegistry().Quantity
SHAPES = [(), (3,), (2, 3)]


class Unreadable(xr.backends.BackendArray):
    def __init__(self, shape):
        self.shape, self.dtype = shape, np.dtype(float)

    def __getitem__(self, key):
        raise AssertionError("values were read")


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("ones", [np.ones, dask.array.ones], ids=["numpy", "dask"])
@pytest.mark.parametrize("units", ["bar", "degree_Celsius"])
def test_pint_units_outrank_a_stale_attribute(shape, ones, units):
    variable = xr.Variable(("y", "x")[: len(shape)], Quantity(ones(shape), units), {"units": "dbar"})
    assert VariableMetadata("p", variable).units == units
    assert to_base_variable(variable).attrs == {"units": units}
    assert type(to_base_variable(variable).data) is type(drop_metadata(variable).data) is type(ones(shape))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_variable_on_disk_is_not_read(shape):
    dims, new_dims = ("y", "x")[: len(shape)], ("j", "i")[: len(shape)]
    variable = xr.Variable(dims, LazilyIndexedArray(Unreadable(shape)), {"units": "dbar"})
    assert VariableMetadata("p", variable).units == "dbar"
    renamed = rename_dims(to_base_variable(variable), new_dims)
    assert (renamed.dims, renamed.attrs, variable.dims) == (new_dims, {"units": "dbar"}, dims)


def test_pint_counts_as_in_use_from_its_first_quantity():
    script = (
        "import pint, cf_xarray; from xgravdepth.cf.pint_arrays import _is_pint_in_use as used;"
        "before = used(); pint.Quantity(1, 'bar'); print(before, used())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["False", "True"]
