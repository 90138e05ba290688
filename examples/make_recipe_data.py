"""Synthetic datasets for the manual's recipes, each laid out as its producer would. make_manual_data.py writes them.

All the values come from formulas. None is a measurement.
"""

import numpy as np
import xarray as xr
from make_sample import synthetic_profiles
from section import synthetic_model


def synthetic_argo() -> xr.Dataset:
    """Six cycles of a float, of which the last two are in real time and have no adjusted values.

    The salinity sensor drifts, which the adjustment removes. The first cycle has a flagged spike in temperature.
    """
    argo = synthetic_profiles(profiles=6, levels=100).reset_coords()
    cycle = xr.DataArray(np.arange(1, 7, dtype="i4"), dims="N_PROF")
    argo["CYCLE_NUMBER"] = cycle
    argo["JULD"] = np.datetime64("2025-01-01", "ns") + cycle * np.timedelta64(10, "D")
    argo["LATITUDE"].values = np.linspace(30, 31, 6)
    argo["DATA_MODE"] = ("N_PROF", np.array(list("DDDARR"), dtype="S1"))
    argo["TEMP"].values = 3 + (16 + 0.2 * cycle.values[:, None]) * np.exp(-argo.PRES.values / 600)
    argo["TEMP"][0, 5] = 30
    is_adjusted = argo.DATA_MODE != b"R"
    for name in ("PRES", "TEMP", "PSAL"):
        flags = xr.DataArray(np.full(argo[name].shape, b"1"), dims=argo[name].dims)
        if name == "TEMP":
            flags[0, 5] = b"4"
        argo[f"{name}_QC"] = flags
        argo[f"{name}_ADJUSTED"] = argo[name].where(is_adjusted)
        argo[f"{name}_ADJUSTED_QC"] = flags.where(is_adjusted, b" ")
    argo["PSAL"].values += 0.01 * cycle.values[:, None]
    return argo.assign_attrs(title="A synthetic Argo float", Conventions="Argo-3.1 CF-1.6")


def synthetic_mooring() -> tuple[xr.Dataset, xr.Dataset]:
    """Three days of absolute pressure at about 20 m while a storm passes, and an hourly barometer on the shore."""

    def air_pressure_in_hpa(hours: np.ndarray) -> np.ndarray:
        return 1018 - 40 * np.exp(-(((hours - 36) / 12) ** 2))

    start = np.datetime64("2025-06-01", "ns")
    minutes = np.arange(5, 72 * 60, 10)
    pressure = 20 + 0.8 * np.sin(2 * np.pi * minutes / (12.42 * 60)) + air_pressure_in_hpa(minutes / 60) / 100
    mooring = xr.Dataset(
        {"PRES": ("TIME", pressure, {"standard_name": "sea_water_pressure", "units": "dbar"})},
        {
            "TIME": start + minutes.astype("m8[m]"),
            "LATITUDE": ((), -42.6, {"standard_name": "latitude", "units": "degrees_north"}),
        },
        {"title": "A synthetic mooring", "featureType": "timeSeries"},
    )
    hours = np.arange(73)
    barometer = xr.Dataset(
        {"air_pressure": ("time", air_pressure_in_hpa(hours), {"standard_name": "air_pressure", "units": "hPa"})},
        {"time": start + hours.astype("m8[h]")},
        {"title": "A synthetic barometer"},
    )
    return mooring, barometer


def synthetic_roms_currents() -> xr.Dataset:
    """The shelf of section.py with currents: `u` and `v` on their staggered points, and `w` on the interfaces."""
    history, _ = synthetic_model()
    s_w = np.linspace(-1, 0, history.sizes["s_rho"] + 1)
    history = history.assign_coords(s_w=s_w, ocean_time=[np.datetime64("2025-06-01", "ns")])
    history["Cs_w"] = ("s_w", -(s_w**2))
    rows, columns = history.sizes["eta_rho"], history.sizes["xi_rho"]
    s = history.s_rho.values
    # Water leaves the coast at the surface and returns along the floor, under a jet along the shore.
    currents = {
        "u": (("s_rho", "eta_u", "xi_u"), np.multiply.outer(0.1 * (1 + 2 * s), np.ones((rows, columns - 1)))),
        "v": (("s_rho", "eta_v", "xi_v"), np.multiply.outer(-0.3 * (1 + s), np.ones((rows - 1, columns)))),
        "w": (("s_w", "eta_rho", "xi_rho"), np.multiply.outer(-4e-4 * s_w * (1 + s_w), np.ones((rows, columns)))),
    }
    for name, (dims, values) in currents.items():
        history[name] = (("ocean_time", *dims), [values], {"units": "meter second-1"})
    return history


def synthetic_cmip() -> tuple[xr.Dataset, xr.Dataset]:
    """A year of monthly `thetao` and `so` on a coarse grid, each in a dataset of its own as CMIP has them."""
    edges = np.array([0.0, 10, 30, 60, 100, 200, 400, 700, 1200, 2000, 3000, 4500])
    level_attrs = {"standard_name": "depth", "units": "m", "positive": "down", "axis": "Z", "bounds": "lev_bnds"}
    grid = xr.Dataset(
        {"lev_bnds": (("lev", "bnds"), np.column_stack([edges[:-1], edges[1:]]))},
        {
            "time": xr.date_range("2000-01-01", periods=12, freq="MS", calendar="noleap", use_cftime=True),
            "lev": ("lev", (edges[:-1] + edges[1:]) / 2, level_attrs),
            "lat": ("lat", np.arange(-50.0, 51, 20), {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("lon", np.arange(190.0, 231, 10), {"standard_name": "longitude", "units": "degrees_east"}),
        },
        {"title": "Synthetic climate model output", "Conventions": "CF-1.7 CMIP-6.2"},
    )
    season = np.cos(2 * np.pi * (grid.time.dt.month - 8) / 12) * np.sin(np.radians(grid.lat))
    decay = np.exp(-grid.lev / 600)
    temperature = 2 + (26 * np.cos(np.radians(grid.lat)) + 4 * season - 0.03 * (grid.lon - 190)) * decay
    salinity = (34.7 + 0.6 * decay).broadcast_like(temperature)

    def described(field: xr.DataArray, standard_name: str, units: str) -> tuple:
        dims = ("time", "lev", "lat", "lon")
        return dims, field.transpose(*dims).values.astype("f4"), {"standard_name": standard_name, "units": units}

    return (
        grid.assign(thetao=described(temperature, "sea_water_potential_temperature", "degC")),
        grid.assign(so=described(salinity, "sea_water_salinity", "0.001")),
    )


def recipe_datasets() -> dict[str, xr.Dataset]:
    """Return each dataset by the name of its file."""
    (mooring, barometer), (thetao, so) = synthetic_mooring(), synthetic_cmip()
    return {
        "argo_prof.nc": synthetic_argo(),
        "mooring.nc": mooring,
        "barometer.nc": barometer,
        "roms_avg.nc": synthetic_roms_currents(),
        "thetao_Omon.nc": thetao,
        "so_Omon.nc": so,
    }
