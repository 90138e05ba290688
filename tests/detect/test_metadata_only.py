"""Finding reads no values and builds no graph."""

from dataclasses import FrozenInstanceError, fields, is_dataclass

import dask.array
import numpy as np
import pytest
import xarray as xr
from builders import contiguous, glider, indexed, legs, profiler, profiles, station, table, z_model
from models import fvcom, mom6, nemo, roms, schism
from xarray.core.indexing import LazilyIndexedArray

from xgravdepth.cf.groups import Group
from xgravdepth.detect.context import DetectionContext
from xgravdepth.detect.plans.regridding import plan_regridding
from xgravdepth.options import Options


class Unreadable(xr.backends.BackendArray):
    def __init__(self, like):
        self.shape, self.dtype = like.shape, like.dtype

    def __getitem__(self, key):
        raise AssertionError("values were read")


def headers_of(ds):
    variables = {k: xr.Variable(v.dims, LazilyIndexedArray(Unreadable(v)), v.attrs) for k, v in ds.variables.items()}
    return Group(variables, dict(ds.attrs), frozenset(ds.coords))


def parts(value):
    yield value
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, tuple | list) else ():
        yield from parts(part)


CASES = {
    "flags": (station(TEMP_QC=("level", [1] * 4)), "density", {}, "PRES"),
    "twins": (station(pressure=station().PRES), "depth", {}, "PRES or pressure"),
    "contiguous": (contiguous(profiles()), "depth", {"fill_latitude": True}, "PRES"),
    "indexed": (indexed(profiles()), "density", {}, "PRES"),
    "table": (table(profiles()), "depth", {}, "PRES"),
    "keys": (legs(2, station=[1, 2], direction=["D", "U"]), "pressure", {"direction": "up"}, "pressure"),
    "turns": (glider(), "depth", {"casts": "auto"}, "pressure"),
    "bins": (profiler(), "depth", {"distance": "range", "looking": "up"}, "pressure"),
    "bounds": (z_model(), "pressure", {"method": "conservative"}, "deptht"),
    "terrain": (roms(), "pressure", {"method": "conservative"}, "s_rho"),
    "elements": (fvcom(), "depth", {}, "siglay"),
    "layers": (mom6(), "density", {"thickness": "h"}, "h"),
    "mesh": (nemo()[0], "density", {"grid": nemo()[1]}, "deptht"),
    "heights": (schism()[0], "pressure", {"grid": schism()[1]}, "zCoordinates"),
}


@pytest.mark.parametrize(("ds", "target", "options", "source"), CASES.values(), ids=CASES)
def test_findings_are_an_immutable_value_without_arrays(ds, target, options, source):
    grids = {"grid": headers_of(options["grid"])} if "grid" in options else {}
    request = Options(**{"levels": [1, 2], "method": "linear"} | options)
    found = plan_regridding(DetectionContext(headers_of(ds), request, grids=grids), target)
    assert found.source.name == source
    assert not [part for part in parts(found) if isinstance(part, np.ndarray | xr.Variable | dask.array.Array)]
    with pytest.raises(FrozenInstanceError):
        found.source = None
