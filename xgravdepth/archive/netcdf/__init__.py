"""Reads and writes NetCDF files: the classic formats, and NetCDF-4, which is stored as HDF5.

Start at `store`, which implements the `Store` protocol on top of `reading`, `copying` and `writing`. Values pass
through `blocks`. For large compressed variables, `chunks`, `hdf5` and `filters` bypass the NetCDF library, which
compresses on one thread only. `converting` rebuilds the HDF5 files to which that library will not append.
"""
