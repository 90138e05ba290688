"""Stratified depth, density and regridding beside their peers: python tests/benchmarks/columns.py"""

import warnings
from functools import partial
from typing import NamedTuple

import gsw
import numpy as np
import xarray as xr
import xgcm
from timing import report, seconds

import xgravdepth as xg

warnings.simplefilter("ignore")
random = np.random.default_rng(0)

MEASURED = ("sea_water_practical_salinity", "1"), ("sea_water_temperature", "degC")
TEOS10 = ("sea_water_absolute_salinity", "g/kg"), ("sea_water_conservative_temperature", "degC")


class Sea(NamedTuple):
    longitudes: tuple[float, float]
    latitudes: tuple[float, float]
    deepest: float = 5000
    salinity: float = 34.7


GLOBE = Sea((-180, 180), (-70, 70))
# Absolute Salinity has rules of its own in the Baltic, and near Panama.
SEAS = {
    "Pacific": Sea((-170, -120), (-30, 30)),
    "Baltic": Sea((17, 21), (55, 59), deepest=200, salinity=7),
    "Caribbean": Sea((-82, -70), (10, 18), deepest=4000),
}


def casts(count, levels, water, sea=GLOBE):
    p = np.linspace(2, sea.deepest, levels) + random.uniform(0, 2, (count, 1))
    values = {"p": p, "S": sea.salinity + np.exp(-p / 500), "T": 1 + 20 * np.exp(-p / 700)}
    meanings = ("sea_water_pressure", "dbar"), *water
    return xr.Dataset(
        {
            name: (("cast", "level"), values[name], {"standard_name": standard_name, "units": units})
            for name, (standard_name, units) in zip(values, meanings, strict=True)
        },
        {
            "lat": ("cast", random.uniform(*sea.latitudes, count), {"units": "degrees_north"}),
            "lon": ("cast", random.uniform(*sea.longitudes, count), {"units": "degrees_east"}),
        },
    )


def water_by_gsw(ds):
    S, T, p = (ds[name].values for name in "STp")
    if ds.S.standard_name == "sea_water_absolute_salinity":
        return S, T, p
    SA = gsw.SA_from_SP(S, p, ds.lon.values[:, None], ds.lat.values[:, None])
    return SA, gsw.CT_from_t(SA, T, p), p


def stratified_by_gsw(ds):
    psi = gsw.geo_strf_dyn_height(*water_by_gsw(ds), axis=1)
    return -gsw.z_from_p(ds.p.values, ds.lat.values[:, None], psi)


def density_by_gsw(ds):
    return gsw.rho(*water_by_gsw(ds))


def depth_by_gsw(ds):
    return -gsw.z_from_p(ds.p.values, ds.lat.values[:, None])


def linear_by_xgcm(ds, levels):
    depth = ds.p.copy(data=depth_by_gsw(ds)).rename("depth")
    grid = xgcm.Grid(ds, coords={"Z": {"center": "level"}}, autoparse_metadata=False)
    return [grid.transform(ds[name], "Z", levels, target_data=depth, method="linear") for name in "pST"]


def isotherms_by_xgcm(ds, levels):
    ds = ds.assign(depth=ds.p.copy(data=depth_by_gsw(ds)))
    grid = xgcm.Grid(ds, coords={"Z": {"center": "level"}}, autoparse_metadata=False)
    return [grid.transform(ds[name], "Z", levels, target_data=ds["T"], method="linear") for name in ("p", "S", "depth")]


def conservative_by_xgcm(ds, edges):
    """xgcm shares out sums, so a mean is weighted by its cell's thickness, and divided by that of the new cell."""
    depth = depth_by_gsw(ds)
    faces = np.hstack([depth[:, :1], (depth[:, 1:] + depth[:, :-1]) / 2, depth[:, -1:]])
    ds = ds.assign(depth=(("cast", "face"), faces), thickness=(ds.p.dims, np.diff(faces)))
    grid = xgcm.Grid(ds, coords={"Z": {"center": "level", "outer": "face"}}, autoparse_metadata=False)
    share = partial(grid.transform, axis="Z", target=edges, target_data=ds.depth, method="conservative")
    return [share((ds[name] * ds.thickness).rename(name)).values / np.diff(edges) for name in "pST"]


for name, shape, water, target in [
    ("5,000 × 1,000, practical and in-situ", (5000, 1000), MEASURED, 7),
    ("25,000 × 50, practical and in-situ", (25_000, 50), MEASURED, 40),
    ("3,000 × 1,000, absolute and conservative", (3000, 1000), TEOS10, 10),
]:
    ds = casts(*shape, water)
    ours, peer = partial(xg.add_depth, ds, method="stratified"), partial(stratified_by_gsw, ds)
    assert abs(ours().depth.values - peer()).max() < 1e-3
    report(f"stratified depth, {name}", *seconds(ours, peer), target)

for name, sea in SEAS.items():
    ds = casts(40_000, 100, MEASURED, sea)
    ours, peer = partial(xg.add_density, ds), partial(density_by_gsw, ds)
    assert abs(ours().density.values - peer()).max() < 1e-6
    report(f"density, 40,000 × 100, practical and in-situ, {name}", *seconds(ours, peer), 10)

ds = casts(5000, 1000, MEASURED)
ours, peer = partial(xg.add_density, ds), partial(density_by_gsw, ds)
assert abs(ours().density.values - peer()).max() < 1e-6
report("density, 5,000 × 1,000, practical and in-situ", *seconds(ours, peer), 6)

ours, peer = partial(xg.add_conservative_temperature, ds), partial(water_by_gsw, ds)
assert abs(ours().conservative_temperature.values - peer()[1]).max() < 1e-8
report("Conservative Temperature from measured water, 5,000 × 1,000", *seconds(ours, peer), 8)

ds, levels = casts(20_000, 500, TEOS10), np.linspace(10, 4800, 100)
ours, peer = partial(xg.to_depth_levels, ds, levels), partial(linear_by_xgcm, ds, levels)
assert abs(ours()["T"].values - peer()[2].values).max() < 1e-6
report("linear, 3 variables of 20,000 × 500 onto 100 levels", *seconds(ours, peer), 3)

ours = partial(xg.to_depth_levels, ds, levels, method="conservative", edges=True)
peer = partial(conservative_by_xgcm, ds, levels)
assert abs(ours()["T"].values - peer()[2]).max() < 1e-6
report("conservative, 3 variables of 20,000 × 500 onto 99 cells", *seconds(ours, peer, repeats=3), 3)

# xgcm needs columns that are monotonic.
ds["T"] = ds["T"].copy(data=-np.sort(-ds["T"].values, axis=1))
levels = np.linspace(4, 18, 30)
ours, peer = partial(xg.to_levels, ds, "T", levels), partial(isotherms_by_xgcm, ds, levels)
assert np.nanmax(abs(ours().depth.values - peer()[2].values)) < 1e-6
report("isotherms, 3 variables of 20,000 × 500 onto 30 levels", *seconds(ours, peer), 3)
