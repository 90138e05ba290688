"""The wrappers are `apply_ufunc`, so any chunked array works, in a graph like one written by hand."""

from collections import Counter

import cubed
import dask
import dask.array
import gsw
import numpy as np
import pint_xarray  # noqa: F401
import pytest
import xarray as xr
from builders import contiguous, profiles, station, z_model
from models import roms

import xgravdepth as xg
from xgravdepth import GravDepthError


def casts(count=12):
    p, dims = np.linspace(2, 1500, 30) + np.arange(count)[:, None] / count, ("cast", "level")
    data = {
        "p": (dims, p, {"standard_name": "sea_water_pressure", "units": "dbar"}),
        "t": (dims, 3 + 18 * np.exp(-p / 500), {"standard_name": "sea_water_temperature", "units": "degC"}),
        "s": (dims, 34.5 + p / 5000, {"standard_name": "sea_water_practical_salinity", "units": "1"}),
    }
    coords = {
        "lat": ("cast", np.linspace(-40, 40, count), {"units": "degrees_north"}),
        "lon": ("cast", np.full(count, -25.0), {"units": "degrees_east"}),
    }
    return xr.Dataset(data, coords)


OPERATIONS = {
    "depth": lambda ds: xg.add_depth(ds, pressure_offset=0.3, missing_values=[9999]).depth,
    "stratified": lambda ds: xg.add_depth(ds, method="stratified").depth,
    "density": lambda ds: xg.add_density(ds).density,
    "depth levels": lambda ds: xg.to_depth_levels(ds, [100, 500]).t,
    "density levels": lambda ds: xg.to_density_levels(ds, [26, 27]).t,
}
each_operation = pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)


@pytest.fixture
def as_cubed(tmp_path):
    pytest.importorskip("numpy", "2.1", reason="Cubed needs it")
    spec = cubed.Spec(work_dir=str(tmp_path), allowed_mem="500MB")
    return lambda ds, **chunks: ds.chunk(chunks, chunked_array_type="cubed", from_array_kwargs={"spec": spec})


def count_tasks(array):
    return len(dict(dask.optimize(array.data)[0].__dask_graph__()))


@each_operation
def test_cubed_arrays_stay_cubed_and_give_the_same_bits(operation, as_cubed):
    result = operation(as_cubed(casts(), cast=6, level=15))
    assert isinstance(result.data, cubed.Array)
    np.testing.assert_array_equal(result.variable.compute(), operation(casts()))


def test_a_cubed_model_with_bounds_and_numpy_coordinates(as_cubed):
    lazy, loaded = (xg.add_pressure(ds, method="stratified") for ds in (as_cubed(z_model(), time=1), z_model()))
    for name in ("pressure", "pressure_bounds"):
        assert isinstance(lazy[name].data, cubed.Array)
        np.testing.assert_array_equal(lazy[name].variable.compute(), loaded[name])


@pytest.mark.parametrize(
    ("ds", "options", "remedy"),
    [
        (contiguous(profiles()), {"method": "stratified"}, "with Dask"),
        (station(pressure=station().PRES), {}, "`pressure=`"),
    ],
    ids=["ragged", "tied candidates"],
)
def test_what_only_dask_can_express_is_a_clear_error_on_cubed(ds, options, remedy, as_cubed):
    with pytest.raises(GravDepthError, match=f"needs Dask.*{remedy}"):
        xg.add_depth(as_cubed(ds), **options)


@each_operation
def test_pint_around_dask(operation, no_compute):
    with no_compute():
        result = operation(casts().chunk(cast=4).pint.quantify(lat="degree", lon="degree"))
    np.testing.assert_array_equal(result.compute().pint.magnitude, operation(casts()))


def tasks_beyond_a_graph_written_by_hand(name, chunks):
    ds, lazily = casts(chunks).chunk(cast=1), {"dask": "parallelized", "output_dtypes": [float]}
    water = [ds.lon, ds.s, ds.t] if name in ("stratified", "density") else []
    by_hand = xr.apply_ufunc(lambda p, lat, *_: gsw.z_from_p(p, lat), ds.p, ds.lat, *water, **lazily)
    if name == "depth levels":
        cores = {"input_core_dims": [["level"], ["level"]], "output_core_dims": [["depth"]]}
        sizes = {"dask_gufunc_kwargs": {"output_sizes": {"depth": 2}}}
        by_hand = xr.apply_ufunc(lambda z, t: t[..., :2], by_hand, ds.t, **cores, **sizes, **lazily)
    return count_tasks(OPERATIONS[name](ds)) - count_tasks(by_hand)


@pytest.mark.parametrize("name", ["depth", "stratified", "density", "depth levels"])
def test_a_graph_is_no_larger_than_one_written_by_hand(name):
    """The checks add a constant few tasks, however many chunks there are."""
    assert tasks_beyond_a_graph_written_by_hand(name, 200) <= tasks_beyond_a_graph_written_by_hand(name, 100) <= 40


@pytest.mark.parametrize("name", ["depth", "stratified", "density"])
def test_all_the_steps_of_a_result_are_one_call(name, monkeypatch):
    calls, apply_ufunc = [], xr.apply_ufunc
    monkeypatch.setattr(xr, "apply_ufunc", lambda *a, **k: calls.append(k["dask"]) or apply_ufunc(*a, **k))
    ds = casts().assign(t_qc=(("cast", "level"), np.ones((12, 30), "i1")))
    ds["p"] = (ds.p * 10).astype("i2").assign_attrs(ds.p.attrs, units="bar", scale_factor=0.01, _FillValue=-1)
    OPERATIONS[name](ds.chunk(cast=3))
    assert calls.count("parallelized") == 1


@pytest.mark.parametrize(
    ("ds", "operation"),
    [
        *((casts(), operation) for operation in OPERATIONS.values()),
        (roms(), lambda ds: xg.add_pressure(ds).pressure),
    ],
    ids=[*OPERATIONS, "terrain"],
)
def test_one_chunk_of_a_result_reads_at_most_three_more_of_each_input(ds, operation):
    reads = Counter()

    def counted(block, name):
        reads[name] += 1
        return block

    ds = ds.chunk({dim: 1 for dim in ds.dims if dim != "level"})
    for name in set(ds.variables) - set(ds.indexes):
        if ds[name].ndim:
            ds[name] = ds[name].variable.copy(data=ds[name].data.map_blocks(counted, name, meta=np.empty(0)))
    result = operation(ds).data
    result.blocks[(0,) * result.ndim].compute(scheduler="synchronous")
    assert reads
    assert max(reads.values()) <= 4
