"""Write a small file of synthetic float profiles: python examples/make_sample.py sample.nc"""

import sys

import numpy as np
import xarray as xr


def synthetic_profiles(profiles: int = 4, levels: int = 50, seed: int = 0) -> xr.Dataset:
    """Made-up casts to 2000 dbar, laid out and named as in an Argo file."""
    random = np.random.default_rng(seed)
    pressure = np.linspace(5, 2000, levels) + random.uniform(-2, 2, (profiles, 1))
    latitude = np.linspace(-60, 60, profiles)
    temperature = 2 + 26 * np.cos(np.radians(latitude))[:, None] * np.exp(-pressure / 600)
    salinity = 34.7 + 0.8 * np.exp(-pressure / 400)

    def described(values: np.ndarray, standard_name: str, units: str) -> xr.Variable:
        attrs = {"standard_name": standard_name, "long_name": standard_name.replace("_", " "), "units": units}
        return xr.Variable(("N_PROF", "N_LEVELS")[: values.ndim], values.astype("f4"), attrs)

    return xr.Dataset(
        {
            "PRES": described(pressure, "sea_water_pressure", "decibar"),
            "TEMP": described(temperature, "sea_water_temperature", "degree_Celsius"),
            "PSAL": described(salinity, "sea_water_practical_salinity", "1"),
        },
        {
            "LATITUDE": described(latitude, "latitude", "degree_north"),
            "LONGITUDE": described(np.full(profiles, -25.0), "longitude", "degree_east"),
        },
        {"title": "Synthetic profiles", "source": "synthetic: formulas, not measurements", "Conventions": "CF-1.11"},
    )


if __name__ == "__main__":
    synthetic_profiles().to_netcdf(sys.argv[1] if len(sys.argv) > 1 else "sample.nc")
