"""Write the synthetic files that the manual's examples use: python examples/make_manual_data.py FOLDER

All the values come from formulas. None is a measurement.
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from glider import synthetic_track
from make_recipe_data import recipe_datasets
from make_sample import synthetic_profiles
from section import synthetic_model


def synthetic_cruise(stations: int = 21) -> xr.Dataset:
    """CTD casts along 30°W, from the equator to 60°N. Each ends at its own floor, and its pressure is in bar."""
    latitude = np.linspace(0, 60, stations)
    pressure = np.arange(2.0, 4000, 10) + np.random.default_rng(0).uniform(0, 2, (stations, 1))
    floor = 3300 + 600 * np.cos(latitude / 7)
    pressure[pressure > floor[:, None]] = np.nan
    thermocline = 350 + 550 * np.exp(-(((latitude - 32) / 14) ** 2))
    decay = np.exp(-pressure / thermocline[:, None])
    temperature = 2.5 + (26 - 0.005 * latitude[:, None] ** 2) * decay
    salinity = 34.9 + 1.6 * np.cos(np.radians(2 * (latitude[:, None] - 25))) * decay
    dims = ("station", "level")
    return xr.Dataset(
        {
            "pressure": (dims, pressure / 10, {"standard_name": "sea_water_pressure", "units": "bar"}),
            "temperature": (dims, temperature, {"standard_name": "sea_water_temperature", "units": "degC"}),
            "salinity": (dims, salinity, {"standard_name": "sea_water_practical_salinity", "units": "1"}),
        },
        {
            "lat": ("station", latitude, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("station", np.full(stations, -30.0), {"standard_name": "longitude", "units": "degrees_east"}),
        },
        {"title": "A synthetic CTD section", "featureType": "profile"},
    )


def synthetic_logger() -> xr.Dataset:
    """Two days of a pressure logger at about 50 m. It includes the atmosphere, and the file does not say so."""
    hours = np.arange(48)
    pressure = 60.5 + 0.8 * np.sin(2 * np.pi * hours / 12.42)
    return xr.Dataset(
        {"pressure": ("time", pressure, {"standard_name": "sea_water_pressure", "units": "dbar"})},
        {
            "time": np.datetime64("2025-06-01", "ns") + hours.astype("m8[h]"),
            "lat": ((), 45.0, {"standard_name": "latitude", "units": "degrees_north"}),
        },
        {"title": "A synthetic pressure logger", "featureType": "timeSeries"},
    )


def manual_datasets() -> dict[str, xr.Dataset]:
    """Return each dataset by the name of its file."""
    profiles, (history, grid) = synthetic_profiles(), synthetic_model()
    return {
        "sample.nc": profiles,
        "floats/a.nc": profiles,
        "floats/2025/b.nc": profiles,
        "cruise.nc": synthetic_cruise(),
        "logger.nc": synthetic_logger(),
        "glider.nc": synthetic_track(),
        "roms_his.nc": history,
        "roms_grd.nc": grid,
        **recipe_datasets(),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    for name, dataset in manual_datasets().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        dataset.to_netcdf(folder / name)
