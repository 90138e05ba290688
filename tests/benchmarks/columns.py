"""Stratified depth and regridding beside their peers: python tests/benchmarks/columns.py"""

import warnings
from functools import partial

import gsw
import numpy as np
import xarray as xr
import xgcm
from timing import report, seconds

import xgravdepth

warnings.simplefilter("ignore")
random = np.random.default_rng(0)


def casts(count, levels):
    p = np.linspace(2, 5000, levels) + random.uniform(0, 2, (count, 1))
    dims = ("cast", "level")
    return xr.Dataset(
        {
            "p": (dims, p, {"standard_name": "sea_water_pressure", "units": "dbar"}),
            "SA": (dims, 34.9 + np.exp(-p / 500), {"standard_name": "sea_water_absolute_salinity", "units": "g/kg"}),
            "CT": (
                dims,
                1 + 20 * np.exp(-p / 700),
                {"standard_name": "sea_water_conservative_temperature", "units": "degC"},
            ),
        },
        {"lat": ("cast", random.uniform(-70, 70, count), {"units": "degrees_north"})},
    )


def stratified_by_gsw(ds):
    psi = gsw.geo_strf_dyn_height(ds.SA.values, ds.CT.values, ds.p.values, axis=1)
    return -gsw.z_from_p(ds.p.values, ds.lat.values[:, None], psi)


def regridded_by_xgcm(ds, levels):
    depth = ds.p.copy(data=-gsw.z_from_p(ds.p.values, ds.lat.values[:, None])).rename("depth")
    grid = xgcm.Grid(ds, coords={"Z": {"center": "level"}}, autoparse_metadata=False)
    return [grid.transform(ds[name], "Z", levels, target_data=depth, method="linear") for name in ("p", "SA", "CT")]


for name, shape, target in [
    ("3,000 casts of 1,000 levels", (3000, 1000), 10),
    ("10,000 columns of 50 levels", (10_000, 50), 50),
]:
    ds = casts(*shape)
    ours = partial(xgravdepth.add_depth, ds, method="stratified")
    assert abs(ours().depth.values - stratified_by_gsw(ds)).max() < 1e-3
    report(f"stratified depth, {name}", *seconds(ours, partial(stratified_by_gsw, ds)), target)

ds, levels = casts(20_000, 500), np.linspace(10, 4800, 100)
ours, peer = partial(xgravdepth.to_depth_levels, ds, levels), partial(regridded_by_xgcm, ds, levels)
assert abs(ours().CT.values - peer()[2].values).max() < 1e-6
report("3 variables of 20,000 × 500 onto 100 depth levels", *seconds(ours, peer), 3)
