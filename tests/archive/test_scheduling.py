"""The scheduler gives Dask's results, takes blocks in file order, and holds few of them at a time."""

import threading
import weakref
from operator import add

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

from xgravdepth.archive import progress, scheduling

STEPS, ROWS = 12, 3


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    """With one thread, the order of the tasks is exactly that of their priorities."""
    monkeypatch.setattr(scheduling, "THREADS", 1)
    with dask.config.set(scheduling.LOCAL_DASK_CONFIG):
        yield


class Source:
    """An array on (time, lat) that records which time steps are read, and how many of its blocks are alive."""

    shape, dtype, ndim = (STEPS, ROWS), np.dtype(float), 2

    def __init__(self, steps_read):
        self.steps_read, self.blocks, self.most_alive = steps_read, [], 0

    def __getitem__(self, region):
        block = np.ones(self.shape)[region].copy()
        self.steps_read.append(region[0].start)
        self.blocks.append(weakref.ref(block))
        self.most_alive = max(self.most_alive, sum(alive() is not None for alive in self.blocks))
        return block

    def lazy(self):
        return xr.Variable(("time", "lat"), da.from_array(self, chunks=1, name=False, meta=np.empty((0, 0))))


def test_tasks_written_as_tuples_and_nested_keys():
    graph = {"x": 1, ("y", 0): (add, "x", 10), "z": (sum, [("y", 0), (add, "x", "x")]), "alias": "z"}
    assert scheduling.compute_in_file_order(graph, [["alias", "x"], ("y", 0)]) == [[13, 1], 11]
    assert scheduling.compute_in_file_order(graph, ("y", 0)) == 11


def test_results_are_those_of_numpy(monkeypatch):
    monkeypatch.setattr(scheduling, "THREADS", 4)
    values = np.random.default_rng(0).integers(0, 100, (20, 30))
    lazy = da.from_array(values, chunks=(3, 7))
    anomaly, total = dask.compute((lazy - lazy.min(0)).rechunk((20, 2)).T, dask.delayed(np.sum)(lazy))
    np.testing.assert_array_equal(anomaly, (values - values.min(0)).T)
    assert total == values.sum()


@pytest.mark.parametrize("optimize", [True, False])
def test_all_variables_advance_together_through_the_file(optimize):
    """Though each waits for a summary of its own, all share a latitude, and a reduction takes their blocks too."""
    steps_read = []
    sources = [Source(steps_read), Source(steps_read)]
    latitude = xr.Variable("lat", da.arange(ROWS, chunks=1))
    writes, totals = [], []
    for number, source in enumerate(sources):
        summary = xr.Variable((), da.from_delayed(dask.delayed(np.float64)(number), (), float))
        result = xr.apply_ufunc(
            lambda a, b, c: (a + b + c)[..., None],
            *(source.lazy(), latitude, summary),
            dask="parallelized",
            output_core_dims=[["level"]],
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {"level": 1}},
        ).data
        writes.append(da.store(result, np.empty(result.shape), lock=False, compute=False))
        totals.append(dask.delayed(sum)([dask.delayed(np.sum)(b) for b in result.to_delayed(False).ravel()]))
    _, computed = dask.compute(writes, totals, optimize_graph=optimize)
    assert computed == [STEPS * (1 + 2 + 3), STEPS * (2 + 3 + 4)]
    assert steps_read == sorted(steps_read)
    assert max(source.most_alive for source in sources) <= 2


def test_a_reduction_does_not_hold_up_the_writes():
    source = Source([])
    lazy = source.lazy().data
    _, total = dask.compute(da.store(lazy, np.empty(lazy.shape), lock=False, compute=False), lazy.sum())
    assert total == STEPS * ROWS
    assert source.most_alive <= 2


def test_an_error_stops_the_work_and_leaves_no_thread():
    def fail(block):
        raise OSError("disk full")

    threads, source = set(threading.enumerate()), Source([])
    with pytest.raises(OSError, match="disk full"):
        source.lazy().data.map_blocks(fail, meta=np.empty((0, 0))).compute()
    assert source.steps_read == [0]
    assert set(threading.enumerate()) <= threads


def test_progress_counts_the_tasks(monkeypatch):
    reports = []
    monkeypatch.setattr(progress, "report", lambda *update: reports.append(update))
    scheduling.compute_in_file_order({"x": 1, "y": (add, "x", 1)}, "y")
    assert reports == [("computing", 1, 2), ("computing", 2, 2)]
