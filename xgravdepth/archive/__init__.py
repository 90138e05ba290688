"""NetCDF files and Zarr stores on disk: safe writes, and batches."""
