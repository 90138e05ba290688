"""Standard against stratified depth, on the TEOS-10 check casts that gsw ships: stratified.png"""

from pathlib import Path

import gsw
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xgravdepth

values = np.load(Path(gsw.__file__).parent / "tests" / "gsw_cv_v3_0.npz")


def variable(key: str, standard_name: str, units: str) -> xr.Variable:
    return xr.Variable(("level", "cast"), values[f"{key}_chck_cast"], {"standard_name": standard_name, "units": units})


casts = xr.Dataset(
    {
        "p": variable("p", "sea_water_pressure", "dbar"),
        "SA": variable("SA", "sea_water_absolute_salinity", "g kg-1"),
        "CT": variable("CT", "sea_water_conservative_temperature", "degC"),
    },
    {"latitude": ("cast", values["lat_chck_cast"].ravel(), {"units": "degrees_north"})},
)
casts = xgravdepth.add_depth(casts, name="standard")
casts = xgravdepth.add_depth(casts, name="stratified", method="stratified")

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6), sharey=True, layout="constrained")
for index, longitude in enumerate(values["long_chck_cast"].ravel()):
    cast = casts.isel(cast=index)
    left.plot(cast.p - cast.standard, cast.p, label=f"{float(cast.latitude):g}°N {longitude:g}°E")
    right.plot(cast.stratified - cast.standard, cast.p)
left.set(xlabel="pressure in dbar less standard depth in m", ylabel="sea pressure (dbar)")
right.set(xlabel="stratified less standard depth (m)")
left.invert_yaxis()
left.legend(title="TEOS-10 check casts")
figure.savefig("stratified.png", dpi=100)
