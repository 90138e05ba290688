"""Small synthetic datasets with the traits of real ones, and the independent answers for them."""

from pathlib import Path

import gsw
import numpy as np
import xarray as xr

ROOT = Path(__file__).parent.parent
LEVELS = np.array([5.0, 100.0, 500.0, 1000.0, 2000.0])
LATITUDES = np.array([-60.0, 0.0, 45.0])
PRESSURE = {"standard_name": "sea_water_pressure", "long_name": "Sea pressure", "units": "dbar"}
DEPTH = {"standard_name": "depth", "units": "m", "positive": "down"}
NORTH = {"standard_name": "latitude", "units": "degrees_north"}
EAST = {"standard_name": "longitude", "units": "degrees_east"}
TEMPERATURE = {"standard_name": "sea_water_temperature", "units": "degC"}
SALINITY = {"standard_name": "sea_water_practical_salinity", "units": "1"}
CONSERVATIVE = {"standard_name": "sea_water_conservative_temperature", "units": "degC"}
ABSOLUTE = {"standard_name": "sea_water_absolute_salinity", "units": "g kg-1"}
DBAR, METRES, CELSIUS = {"units": "dbar"}, {"units": "m"}, {"units": "degC"}
SECONDS = {"standard_name": "time", "units": "seconds since 2000-01-01"}


def depth_of(p, latitude):
    return -gsw.z_from_p(np.asarray(p, float), np.asarray(latitude, float))


def pressure_of(depth, latitude):
    return gsw.p_from_z(-np.asarray(depth, float), np.asarray(latitude, float))


def density_of(ds, **changes):
    """Of `station()`, with any of its variables as they ought to be read."""
    p, t, SP = (np.asarray(changes.get(name, ds.get(name)), float) for name in ("PRES", "TEMP", "PSAL"))
    SA = gsw.SA_from_SP(SP, p, 190, 40)
    return gsw.rho(SA, gsw.CT_from_t(SA, t, p), p)


def by_numpy(x, y, levels):
    """Linear interpolation of each row, with nothing beyond its ends."""
    return np.array([np.interp(levels, *row, np.nan, np.nan) for row in zip(np.asarray(x), np.asarray(y), strict=True)])


def close(actual, expected, tolerance=1e-6):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def check_values():
    return np.load(Path(gsw.__file__).parent / "tests" / "gsw_cv_v3_0.npz")


def water(p):
    """A smooth salinity and temperature."""
    return 34.7 + 0.6 * np.exp(-p / 500), 2 + 20 * np.exp(-p / 700)


def profiles(levels=LEVELS, latitudes=LATITUDES):
    p = np.add.outer(np.arange(len(latitudes)), levels)
    salinity, temperature = water(p)
    dims = ("profile", "level")
    return xr.Dataset(
        {"PRES": (dims, p, PRESSURE), "TEMP": (dims, temperature, TEMPERATURE), "PSAL": (dims, salinity, SALINITY)},
        {"LATITUDE": ("profile", latitudes, NORTH), "LONGITUDE": ("profile", np.full(len(latitudes), -25.0), EAST)},
        {"Conventions": "CF-1.11", "title": "synthetic", "history": "made up"},
    ).copy(deep=True)


def expected_depth(ds):
    return depth_of(ds.PRES, ds.LATITUDE.values[:, None])


def series(values, attrs=PRESSURE, name="pressure", **others):
    """A mooring at 30°N."""
    variables = {name: ("time", np.asarray(values), dict(attrs)), "lat": ((), 30.0, NORTH)}
    return xr.Dataset(variables | others)


def station(**others):
    """One cast in the North Pacific, where the kinds of salinity differ most. No three samples lie on a line."""
    variables = {
        "PRES": ("level", [5.0, 600, 1500, 3000], PRESSURE),
        "TEMP": ("level", [24.0, 9, 4, 2], TEMPERATURE),
        "PSAL": ("level", [35.2, 34.0, 34.5, 34.7], SALINITY),
    }
    return xr.Dataset(variables | others, {"lat": ((), 40.0, NORTH), "lon": ((), 190.0, EAST)}).copy(deep=True)


def cells(edges=(0, 10, 30, 60, 100), **variables):
    """A column of cells with bounds. Each variable is its values, or its values and attributes."""
    edges = np.asarray(edges, float)
    data = {name: ("z", *(v if isinstance(v, tuple) else (v,))) for name, v in variables.items()}
    return xr.Dataset(
        data | {"z_bounds": (("z", "nv"), np.stack([edges[:-1], edges[1:]], axis=1))},
        {"z": ("z", (edges[:-1] + edges[1:]) / 2, DEPTH | {"bounds": "z_bounds"}), "lat": ((), 30.0, NORTH)},
    )


def legs(count, dim="row", **keys):
    """A table of casts from 0 to 100 dbar. Each key has a value for each cast, and cast n has 10 n + 1 at 50 dbar."""
    pressure = np.tile([0.0, 40, 100], count)
    variables = {
        "pressure": (dim, pressure, PRESSURE),
        "oxygen": (dim, np.repeat(np.arange(count), 3) * 10 + pressure / 50),
    }
    return xr.Dataset(variables | {name: (dim, np.repeat(values, 3)) for name, values in keys.items()})


def glider(dives=2, heave=0.0):
    """A track without numbers for its legs, 0 to 100 dbar and back. Leg n has 10 n + 1 at 50 dbar."""
    time = np.arange(100.0 * dives)
    pressure = 100 - 2 * abs((time + 0.5) % 100 - 50) + heave * np.sin(2.1 * time)
    variables = {"pressure": ("time", pressure, PRESSURE), "oxygen": ("time", time // 50 * 10 + pressure / 50)}
    return xr.Dataset(variables, {"time": ("time", time, SECONDS), "lat": ("time", 30 + time / 1e4, NORTH)})


def profiler(name="range", distances=(4.0, 8, 12), **attrs):
    """A sensor that sinks from 50 to 52 dbar, with an echo that is the number of the bin."""
    variables = {"pressure": ("time", [50.0, 52], PRESSURE), "echo": (("time", name), [[0.0, 1, 2]] * 2)}
    coords = {name: (name, list(distances), METRES | attrs), "time": ("time", [0.0, 60], SECONDS)}
    return xr.Dataset(variables, coords | {"lat": ((), 30.0, NORTH)})


def contiguous(ds):
    """The profiles as a contiguous ragged array."""
    flat = {name: ("obs", ds[name].values.ravel(), ds[name].attrs) for name in ds.data_vars}
    counts = ("profile", np.full(ds.sizes["profile"], ds.sizes["level"], "i4"), {"sample_dimension": "obs"})
    return xr.Dataset(flat | {"rowSize": counts}, ds.coords, {"featureType": "profile"})


def indexed(ds):
    """The profiles as an indexed ragged array, with their samples interleaved."""
    flat = {name: ("obs", ds[name].values.T.ravel(), ds[name].attrs) for name in ds.data_vars}
    index = np.tile(np.arange(ds.sizes["profile"], dtype="i4"), ds.sizes["level"])
    flat["parent"] = ("obs", index, {"instance_dimension": "profile"})
    return xr.Dataset(flat, ds.coords, {"featureType": "profile"})


def table(ds):
    """The profiles as ERDDAP serves them, with everything repeated on each row."""
    flat = {k: ("row", v.broadcast_like(ds.PRES).values.ravel(), v.attrs) for k, v in ds.reset_coords().items()}
    names = np.repeat([f"c{i}" for i in range(ds.sizes["profile"])], ds.sizes["level"])
    return xr.Dataset(
        flat | {"profile_id": ("row", names, {"cf_role": "profile_id"})}, attrs={"featureType": "Profile"}
    )


def z_model():
    """As NEMO writes: a depth with bounds and no standard name, on a curvilinear grid."""
    edges = np.array([0.0, 10, 50, 200, 1000, 3000])
    depth = (edges[1:] + edges[:-1]) / 2
    salinity, temperature = (np.broadcast_to(v[:, None, None], (2, 5, 3, 4)).copy() for v in water(depth))
    dims = ("time", "deptht", "y", "x")
    return xr.Dataset(
        {
            "thetao": (dims, temperature, {"standard_name": "sea_water_potential_temperature", "units": "degC"}),
            "so": (dims, salinity, {"standard_name": "sea_water_salinity", "units": "1e-3"}),
            "deptht_bounds": (("deptht", "nv"), np.stack([edges[:-1], edges[1:]], axis=1)),
        },
        {
            "deptht": ("deptht", depth, {"units": "m", "positive": "down", "axis": "Z", "bounds": "deptht_bounds"}),
            "nav_lat": (("y", "x"), np.linspace(-50, 60, 12).reshape(3, 4), NORTH),
            "time": ("time", [0.0, 1.0], {"units": "days since 2000-01-01", "standard_name": "time"}),
        },
    )


def terrain_model(form="ocean_s_coordinate_g2"):
    """As ROMS writes, with levels from the floor up to the surface."""
    s = np.linspace(-1, 0, 6)
    terms = {
        "ocean_sigma_coordinate": "sigma: s_rho eta: zeta depth: h",
        "ocean_s_coordinate": "s: s_rho eta: zeta depth: h a: theta_s b: theta_b depth_c: hc",
    }.get(form, "s: s_rho C: Cs_r eta: zeta depth: h depth_c: hc")
    grid, metres = ("eta_rho", "xi_rho"), {"units": "meter"}
    return xr.Dataset(
        {
            "temp": (("ocean_time", "s_rho", *grid), np.broadcast_to(10 + 5 * s[:, None, None], (2, 6, 2, 3)).copy()),
            "zeta": (("ocean_time", *grid), np.linspace(-1, 1.5, 12).reshape(2, 2, 3), metres),
            "h": (grid, np.linspace(30, 4000, 6).reshape(2, 3), metres | {"long_name": "bathymetry at RHO-points"}),
            "Cs_r": ("s_rho", -(s**2)),
            "hc": ((), 20.0, metres),
            "theta_s": 5.0,
            "theta_b": 0.4,
        },
        {
            "s_rho": ("s_rho", s, {"standard_name": form, "formula_terms": terms, "positive": "up"}),
            "lat_rho": (grid, np.linspace(30, 35, 6).reshape(2, 3), NORTH),
            "lat_u": (("eta_u", "xi_u"), np.zeros((2, 2)), NORTH),
        },
    )
