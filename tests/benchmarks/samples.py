"""Synthetic files for the benchmarks. Their values are noisy, so that they compress as measurements do."""

import netCDF4
import numpy as np
import xarray as xr

PRESSURE = {"standard_name": "sea_water_pressure", "units": "dbar"}
DEPTH = {"standard_name": "depth", "units": "m", "positive": "down"}
TEMPERATURE = {"standard_name": "sea_water_temperature", "units": "degC"}
SALINITY = {"standard_name": "sea_water_practical_salinity", "units": "1"}
NORTH = {"standard_name": "latitude", "units": "degrees_north"}
EAST = {"standard_name": "longitude", "units": "degrees_east"}
_ROWS = 2000


def _variable(file, name, dtype, dims, attrs, **storage):
    variable = file.createVariable(name, dtype, dims, **storage)
    variable.setncatts(attrs)
    return variable


def _water(p, random):
    noise = random.standard_normal((2, *np.shape(p)), "f4")
    return 2 + 20 * np.exp(-p / 700) + 0.02 * noise[0], 34.7 + 0.6 * np.exp(-p / 500) + 0.002 * noise[1]


def _pressures(casts, levels, random):
    return (np.linspace(2, 2000, levels) + random.uniform(0, 1, (casts, levels))).round(1)


def profiles(path, shape, variables, file_format="NETCDF4", dtype="f4", **storage):
    """A pressure and other variables on (profile, level), with a latitude for each profile."""
    random, dims = np.random.default_rng(0), ("N_PROF", "N_LEVELS")
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        for dim, size in zip(dims, shape, strict=True):
            file.createDimension(dim, size)
        latitude = _variable(file, "LATITUDE", "f8", dims[:1], NORTH)
        arrays = [_variable(file, "PRES", dtype, dims, PRESSURE, **storage)]
        arrays += [_variable(file, f"V{i}", dtype, dims, {"units": "1"}, **storage) for i in range(1, variables)]
        latitude[:] = random.uniform(-70, 70, shape[0])
        rows = arrays[0].chunking()[0] if storage else _ROWS
        for array in arrays:
            for start in range(0, shape[0], rows):
                array[start : start + rows] = _pressures(min(rows, shape[0] - start), shape[1], random)
    return path


def model(path, shape, steps=1):
    """Temperature and salinity on (time, depth, lat, lon) over hills, with a compressed chunk for each level."""
    random, (levels, rows, columns) = np.random.default_rng(0), shape
    axes = {
        "time": (np.arange(steps), {"standard_name": "time", "units": "days since 2000-01-01"}),
        "depth": (1 + 5500 * np.linspace(0, 1, levels) ** 2, DEPTH),
        "lat": (np.linspace(-75, 75, rows), NORTH),
        "lon": (np.linspace(0, 360, columns, endpoint=False), EAST),
    }
    north, east = np.radians(axes["lat"][0])[:, None], np.radians(axes["lon"][0])
    floor = 4000 + 5000 * np.sin(3 * east) * np.cos(4 * north)
    storage = {"compression": "zlib", "complevel": 1, "chunksizes": (1, 1, rows, columns), "fill_value": 1e20}
    with netCDF4.Dataset(path, "w") as file:
        for dim, (values, attrs) in axes.items():
            file.createDimension(dim, None if dim == "time" else len(values))
            _variable(file, dim, "f8", (dim,), attrs)[:] = values
        T = _variable(file, "T", "f4", tuple(axes), TEMPERATURE, **storage)
        S = _variable(file, "S", "f4", tuple(axes), SALINITY, **storage)
        for level, depth in enumerate(axes["depth"][0]):
            for variable, values in zip(
                (T, S), _water(depth * (1.2 - 0.2 * np.cos(north + east)), random), strict=True
            ):
                for step in range(steps):
                    variable[step, level] = np.where(depth < floor, values, 1e20)
    return path


def model_store(path, shape, steps=1):
    """The same model as a Zarr store, with a chunk for each level and zarr-python's default compression."""
    file = model(path.with_suffix(".nc"), shape)
    with xr.open_dataset(file, chunks={}, decode_times=False) as step:
        series = xr.concat([step.assign_coords(time=step.time + number) for number in range(steps)], "time")
        series.to_zarr(path, mode="w", consolidated=False)
    file.unlink()
    return path


def table(path, casts, levels, ragged):
    """Casts end to end: a contiguous ragged array, or a flat table. A tenth of the positions are missing."""
    random = np.random.default_rng(0)
    each, repeats = ("profile", 1) if ragged else ("obs", levels)
    with netCDF4.Dataset(path, "w") as file:
        file.featureType = "profile"
        file.createDimension("obs", casts * levels)
        if ragged:
            file.createDimension("profile", casts)
            _variable(file, "row_size", "i4", (each,), {"sample_dimension": "obs"})[:] = levels
        number = np.arange(casts)
        latitude = np.where(number % 10 == 5, np.nan, 60 * np.sin(number / 900))
        for name, values, attrs in [
            ("profile_id", number.astype("i4"), {"cf_role": "profile_id"}),
            ("time", number / 4, {"standard_name": "time", "units": "days since 2000-01-01"}),
            ("lat", latitude, NORTH),
            ("lon", number / 50 % 360, EAST),
        ]:
            _variable(file, name, values.dtype, (each,), attrs)[:] = np.repeat(values, repeats)
        meanings = {"p": PRESSURE, "T": TEMPERATURE, "S": SALINITY}
        arrays = [_variable(file, name, "f4", ("obs",), attrs) for name, attrs in meanings.items()]
        for start in range(0, casts, _ROWS):
            p = _pressures(min(_ROWS, casts - start), levels, random).ravel()
            for array, values in zip(arrays, (p, *_water(p, random)), strict=True):
                array[start * levels : start * levels + p.size] = values
    return path


def interleaved_table(casts, levels, order, indexed=False):
    """A flat table or an indexed ragged array, with its samples in order of "level", of "time" or at "random".

    In order of time, four instruments take turns, each with one cast after the other.
    """
    random, position = np.random.default_rng(0), np.arange(casts * levels)
    if order == "level":
        level, cast = np.divmod(position, casts)
    elif order == "time":
        level, cast = position // 4 % levels, position // (4 * levels) * 4 + position % 4
    else:
        cast, level = np.divmod(random.permutation(position), levels)
    p = _pressures(casts, levels, random)[cast, level].astype("f4")
    T, S = _water(p, random)
    number = np.arange(casts, dtype="i4")
    dim, rows = ("profile", number) if indexed else ("obs", cast)
    variables = {
        "profile_id": (dim, number[rows], {"cf_role": "profile_id"}),
        "time": (dim, rows / 4, {"standard_name": "time", "units": "days since 2000-01-01"}),
        "lat": (dim, np.where(number % 10 == 5, np.nan, 60 * np.sin(number / 900))[rows], NORTH),
        "lon": (dim, (number / 50 % 360)[rows], EAST),
        "p": ("obs", p, PRESSURE),
        "T": ("obs", T, TEMPERATURE),
        "S": ("obs", S, SALINITY),
    }
    if indexed:
        variables["profile_index"] = ("obs", number[cast], {"instance_dimension": "profile"})
    return xr.Dataset(variables, attrs={"featureType": "profile"})
