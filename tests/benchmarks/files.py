"""The command beside an xarray + gsw script: python tests/benchmarks/files.py [ARGO_PROFILE.nc]

Without an Argo file it uses a synthetic one with as many variables. It needs 5 GB in the temporary folder.
"""

import os
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
from timing import peak_megabytes, python, report, seconds

SCRIPT = """
import pathlib, sys, gsw, xarray as xr
source, target = map(pathlib.Path, sys.argv[1:3])
for path in sorted(source.glob("*.nc")) if source.is_dir() else [source]:
    with xr.open_dataset(path) as ds:
        ds["depth"] = -gsw.z_from_p(ds.PRES, ds.LATITUDE)
        ds.to_netcdf(target / path.name, format=sys.argv[3])
"""


def write(path, file_format, shape, variables, dtype="f8", **storage):
    random = np.random.default_rng(0)
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.createDimension("N_PROF", shape[0])
        file.createDimension("N_LEVELS", shape[1])
        latitude = file.createVariable("LATITUDE", "f8", ("N_PROF",))
        latitude.units = "degree_north"
        arrays = [
            file.createVariable(f"V{i}" if i else "PRES", dtype, ("N_PROF", "N_LEVELS"), **storage)
            for i in range(variables)
        ]
        for array in arrays:
            array.setncatts(
                {"long_name": "synthetic", "units": "dbar" if array.name == "PRES" else "1", "resolution": 0.1}
            )
        latitude[:] = random.uniform(-70, 70, shape[0])
        for array in arrays:
            for start in range(0, shape[0], 5000):
                rows = min(5000, shape[0] - start)
                array[start : start + rows] = (
                    np.linspace(2, 2000, shape[1]) + random.uniform(0, 1, (rows, shape[1]))
                ).round(1)
    return path


def race(name, source, file_format, target, *flags, repeats=3):
    out = source.with_name("out")

    def clear():
        shutil.rmtree(out, ignore_errors=True)
        out.mkdir()
        os.sync()

    ours = partial(python, "-m", "xgravdepth", "add-depth", source, "-o", out, *flags)
    report(
        name,
        *seconds(ours, partial(python, "-c", SCRIPT, source, out, file_format), repeats=repeats, before=clear),
        target,
    )
    shutil.rmtree(source) if source.is_dir() else source.unlink()


with tempfile.TemporaryDirectory() as temporary:
    folder = Path(temporary)
    profile = folder / "profile.nc"
    shutil.copyfile(sys.argv[1], profile) if sys.argv[1:] else write(profile, "NETCDF3_CLASSIC", (2, 500), 63, "f4")
    (folder / "floats").mkdir()
    for number in range(500):
        shutil.copyfile(profile, folder / "floats" / f"{number}.nc")

    race("one Argo profile, whole command", profile, "NETCDF4", 0.8, repeats=9)
    race("500 Argo profiles, two jobs", folder / "floats", "NETCDF4", 5, "--jobs", 2, repeats=1)
    large = partial(write, folder / "large.nc", shape=(10_000, 1000), variables=8)
    race(
        "eight variables of 10⁷ values, compressed NetCDF-4",
        large("NETCDF4", compression="zlib"),
        "NETCDF4",
        3,
        repeats=1,
    )
    race("the same in classic format", large("NETCDF3_CLASSIC"), "NETCDF3_CLASSIC", 2)

    for rows in (12_500, 125_000):
        source = write(folder / "memory.nc", "NETCDF4", (rows, 1000), 2)
        peak = peak_megabytes("-m", "xgravdepth", "add-depth", source, "-o", folder / f"{rows}.nc")
        print(f"peak memory on a file of {source.stat().st_size / 1e6:.0f} MB: {peak:.0f} MB, target 700 MB")
        (folder / f"{rows}.nc").unlink()
