"""Pint units are found, and dimensions renamed, without reading a variable that is on disk."""

import subprocess
import sys

import dask.array
import numpy as np
import pint
import pytest
import xarray as xr
from builders import profiles
from xarray.core.indexing import LazilyIndexedArray

from xgravdepth.cf.decoding import drop_metadata, rename_dims, to_base_variable
from xgravdepth.cf.metadata import VariableMetadata

Quantity = pint.UnitRegistry().Quantity
SHAPES = [(), (3,), (2, 3)]


class OnDisk(xr.backends.BackendArray):
    """Counts the values that are read."""

    def __init__(self, shape):
        self.shape, self.dtype, self.values_read = shape, np.dtype(float), 0

    def __getitem__(self, key):
        values = np.ones(self.shape)[key.tuple]
        self.values_read += values.size
        return values


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("ones", [np.ones, dask.array.ones], ids=["numpy", "dask"])
@pytest.mark.parametrize("units", ["bar", "degree_Celsius"])
@pytest.mark.parametrize("encoding", [{}, {"dtype": float}], ids=["new", "from a file"])
def test_pint_units_outrank_a_stale_attribute(shape, ones, units, encoding):
    variable = xr.Variable(("y", "x")[: len(shape)], Quantity(ones(shape), units), {"units": "dbar"}, encoding)
    assert VariableMetadata("p", variable).units == units
    assert to_base_variable(variable).attrs == {"units": units}
    assert type(to_base_variable(variable).data) is type(drop_metadata(variable).data) is type(ones(shape))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_variable_on_disk_is_not_read(shape):
    dims, new_dims = ("y", "x")[: len(shape)], ("j", "i")[: len(shape)]
    stored = OnDisk(shape)
    variable = xr.Variable(dims, LazilyIndexedArray(stored), {"units": "dbar"}, {"dtype": stored.dtype})
    assert VariableMetadata("p", variable).units == "dbar"
    renamed = rename_dims(to_base_variable(variable), new_dims)
    assert (renamed.dims, renamed.attrs, variable.dims) == (new_dims, {"units": "dbar"}, dims)
    assert stored.values_read == 0


def test_a_file_that_is_gone_does_not_matter_once_the_inputs_are_loaded(tmp_path):
    ds = profiles().assign(other=("profile", [1.0, 2.0, 3.0]))
    ds.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as opened:
        for name in set(opened.variables) - {"other"}:
            opened[name].load()
    (tmp_path / "a.nc").unlink()
    np.testing.assert_array_equal(opened.gravdepth.add_depth().depth, ds.gravdepth.add_depth().depth)


def test_pint_counts_as_in_use_from_its_first_quantity():
    script = (
        "import pint, cf_xarray; from xgravdepth.cf.pint_arrays import _is_pint_in_use as used;"
        "before = used(); pint.Quantity(1, 'bar'); print(before, used())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["False", "True"]
