"""Grids, layers, masks, casts, bins and cells stay lazy, and give the values that they give in memory."""

import pickle
from functools import partial

import dask.array
import numpy as np
import pytest
import xarray as xr
from builders import cells, contiguous, glider, legs, profiler, profiles, series, z_model
from models import fvcom, mom6, nemo, roms, roms_apart, schism

import xgravdepth as xg

CELLS = {"levels": [0, 30, 200], "method": "conservative", "edges": True}


def with_velocity():
    ds = roms()
    return ds.assign(u=(("ocean_time", "s_rho", "eta_u", "xi_u"), ds.temp.values[..., 1:]))


def flagged():
    return profiles().assign(TEMP_QC=(("profile", "level"), np.eye(3, 5, 2) * 4))


# The dataset, the operation, and the variable that it makes or moves.
CASES = {
    "mesh": (nemo()[0], partial(xg.add_density, grid=nemo()[1].chunk()), "density"),
    "grid in memory": (roms_apart()[0], partial(xg.add_pressure, grid=roms_apart()[1]), "pressure"),
    "moving heights": (schism()[0], partial(xg.add_pressure, grid=schism()[1].chunk()), "pressure"),
    "thickness": (mom6(), partial(xg.add_pressure, thickness="h", method="stratified"), "pressure"),
    "terms": (roms(), partial(xg.add_depth, terms={"eta": 0}), "depth"),
    "mask": (z_model().assign(wet=z_model().nav_lat.variable > 0), partial(xg.add_density, mask="wet"), "density"),
    "flags": (flagged(), partial(xg.to_depth_levels, levels=[700]), "TEMP"),
    "twins": (series([1.0, 2, 3], pressure2=series([1.0, 2, 3]).pressure), xg.add_depth, "depth"),
    "bins": (profiler(), partial(xg.add_depth, distance="range", looking="up"), "bin_depth"),
    "bins on levels": (profiler(), partial(xg.to_depth_levels, levels=[42], distance="range", looking="up"), "echo"),
    "direction": (profiles(), partial(xg.to_depth_levels, levels=[700], direction="down"), "TEMP"),
    "density levels": (profiles(), partial(xg.to_density_levels, levels=[26, 27]), "depth"),
    "ragged cells": (contiguous(profiles()), partial(xg.to_pressure_levels, **CELLS), "TEMP"),
    "staggered cells": (with_velocity(), partial(xg.to_depth_levels, **CELLS), "u"),
    "elements": (fvcom(), partial(xg.to_depth_levels, levels=[14], variables="u"), "u"),
    "extend": (
        cells(dye=np.arange(4.0)),
        partial(xg.to_depth_levels, levels=[0, 9], method="nearest", extend=9),
        "dye",
    ),
    "gravity": (profiles(), xg.add_gravity, "gravity"),
}


@pytest.mark.parametrize(("ds", "operation", "name"), CASES.values(), ids=CASES)
def test_nothing_computes_names_repeat_and_a_pickle_gives_the_same_bits(no_compute, ds, operation, name):
    with no_compute():
        first, second = (operation(ds.chunk(2))[name].variable for _ in "12")
        assert first.data.name == second.data.name
        copy = pickle.loads(pickle.dumps(first))
    xr.testing.assert_identical(copy.compute(), operation(ds)[name].variable)


def unreadable(ds, *names):
    def refuse(block):
        raise AssertionError("a variable was read")

    lazy = {name: ds[name].data.map_blocks(refuse, meta=np.empty(0, ds[name].dtype)) for name in names}
    return ds.assign({name: ds[name].copy(data=data) for name, data in lazy.items()})


@pytest.mark.parametrize(
    ("ds", "options", "unread"),
    [(legs(3, station=[1, 2, 3]), {}, ["pressure", "oxygen"]), (glider(), {"casts": "auto"}, ["oxygen"])],
    ids=["keys", "turns"],
)
def test_only_what_counts_the_casts_is_loaded(ds, options, unread):
    result = xg.to_pressure_levels(unreadable(ds.chunk(50), *unread), [50], **options)
    assert result.oxygen.chunks
    assert result.oxygen.shape == xg.to_pressure_levels(ds, [50], **options).oxygen.shape


def test_one_regridded_variable_does_not_read_the_others():
    result = xg.to_depth_levels(unreadable(profiles().assign(dye=profiles().TEMP.drop_attrs()).chunk(), "dye"), [700])
    assert result.TEMP.notnull().all()


@pytest.mark.parametrize(
    ("ds", "dim", "operation", "name"),
    [
        (z_model(), "time", partial(xg.to_pressure_levels, levels=[50]), "thetao"),
        (z_model(), "x", partial(xg.to_depth_levels, **CELLS), "thetao"),
        (z_model(), "time", xg.add_density, "density"),
        (with_velocity(), "ocean_time", partial(xg.to_depth_levels, levels=[20]), "u"),
        (profiles(), "profile", partial(xg.to_density_levels, levels=[26]), "depth"),
        (profiles(), "profile", partial(xg.add_depth, method="stratified"), "depth"),
    ],
)
def test_an_empty_selection_gives_an_empty_result(held, ds, dim, operation, name):
    result = operation(held(ds).isel({dim: slice(0)}))[name]
    assert result.values.shape == operation(ds)[name].isel({dim: slice(0)}).shape


def enlarged(ds, time, steps, wider):
    """So many time steps in a chunk each, and a grid so many times as wide and long, with no values behind it."""
    sizes = {dim: size * wider if str(dim)[0] in "xye" else size for dim, size in ds.sizes.items()} | {time: steps}
    sizes |= {"xi_u": sizes.get("xi_rho", 1) - 1}

    def grown(v):
        shape, chunks = [sizes[dim] for dim in v.dims], [1 if dim == time else -1 for dim in v.dims]
        return xr.Variable(v.dims, dask.array.ones(shape, chunks=chunks), v.attrs) if v.ndim > 1 else v

    return xr.Dataset({name: grown(v) for name, v in ds.variables.items() if name != time})


@pytest.mark.parametrize(
    ("ds", "time", "operation", "name"),
    [
        (with_velocity(), "ocean_time", partial(xg.to_depth_levels, **CELLS), "u"),
        (mom6().expand_dims("time"), "time", partial(xg.to_density_levels, levels=[26], thickness="h"), "depth"),
        (mom6().expand_dims("time"), "time", partial(xg.add_pressure, thickness="h", method="stratified"), "pressure"),
    ],
    ids=["staggered", "density levels", "layers"],
)
def test_a_graph_grows_only_with_the_chunks(no_compute, ds, time, operation, name):
    with no_compute():
        small, wide, long = (
            operation(enlarged(ds, time, *size))[name].data for size in ((10, 100), (10, 300), (40, 100))
        )
    assert len(wide.dask) <= 1.2 * len(small.dask)
    assert len(long.dask) <= 4 * len(small.dask)
    assert len(pickle.dumps(wide)) < 2 * len(pickle.dumps(small))
