"""A lazy chain on a local cluster, from Zarr to depth levels to Zarr, drawn as a section: cluster.png"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from distributed import Client
from make_sample import synthetic_profiles

import xgravdepth


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None),
    ):
        casts, levels = Path(folder, "casts.zarr"), Path(folder, "levels.zarr")
        synthetic_profiles(profiles=400, levels=200).chunk(N_PROF=100).to_zarr(casts, zarr_format=2)

        ds = xgravdepth.add_depth(xr.open_zarr(casts), method="stratified")
        ds = xgravdepth.to_depth_levels(ds, np.arange(10, 1900, 20))
        ds.to_zarr(levels, zarr_format=2)  # Nothing is computed before this line.

        section = xr.open_zarr(levels).TEMP.load()

    section.plot(x="LATITUDE", y="depth", yincrease=False)
    plt.title("Synthetic temperature on depth levels")
    plt.savefig("cluster.png")


if __name__ == "__main__":
    main()
