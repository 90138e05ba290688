"""Calls on one small cast, beside gsw-xarray: python tests/benchmarks/small.py [--argo PROFILE.nc]"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import gsw_xarray
import numpy as np
import samples
import xarray as xr
from timing import report_most, seconds

import xgravdepth as xg

CALLS = 100


def race(name, ours, peer, ceiling):
    def loop(call):
        return lambda: [call() for _ in range(CALLS)]

    our_time, peer_time = (1000 * total / CALLS for total in seconds(loop(ours), loop(peer), repeats=9))
    report_most(f"{name}: {our_time:.2f} ms, peer {peer_time:.2f} ms", our_time / peer_time, ceiling, "times as long")


def depth_by_gsw_xarray(p, lat):
    return -gsw_xarray.z_from_p(p, lat)


def one_file(path):
    ds = xr.load_dataset(path)

    def by_gsw_xarray():
        return ds.assign_coords(depth=depth_by_gsw_xarray(ds.PRES, ds.LATITUDE))

    race("add_depth, one loaded Argo file", ds.gravdepth.add_depth, by_gsw_xarray, 4)


def arrays():
    cast = xr.Dataset(
        {
            "p": ("time", np.linspace(0, 2000, 500), samples.PRESSURE),
            "lat": ("time", np.linspace(30, 30.1, 500), samples.NORTH),
        },
        {"time": np.arange(500)},
    )
    for name, ds in {"with a coordinate": cast, "without": cast.drop_vars("time")}.items():
        ours, peer = partial(xg.depth_from_pressure, ds.p, ds.lat), partial(depth_by_gsw_xarray, ds.p, ds.lat)
        np.testing.assert_allclose(ours(), peer(), atol=1e-9)
        race(f"depth_from_pressure, 500 values {name}", ours, peer, 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--argo", help="An Argo profile file. Without it, a synthetic one has as many variables.")
    with tempfile.TemporaryDirectory() as folder:
        one_file(parser.parse_args().argo or samples.profiles(Path(folder) / "a.nc", (2, 500), 63, "NETCDF3_CLASSIC"))
    arrays()
