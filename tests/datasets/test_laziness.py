import dask.array
import numpy as np
import pytest
import xarray as xr
import xgcm
from builders import DEPTH, NORTH, close, contiguous, expected_depth, indexed, profiles, series, terrain_model, z_model

import xgravdepth as xg
from xgravdepth.checks import losses

OPERATIONS = {
    "depth": (profiles, xg.add_depth),
    "height": (profiles, xg.add_height),
    "filled": (profiles, lambda ds: xg.add_depth(ds, fill_latitude=True)),
    "contiguous": (lambda: contiguous(profiles()), xg.add_depth),
    "indexed": (lambda: indexed(profiles()), lambda ds: xg.add_depth(ds, method="stratified")),
    "stratified": (profiles, lambda ds: xg.add_depth(ds, method="stratified")),
    "pressure": (z_model, xg.add_pressure),
    "signed": (lambda: series([1.0, 2, 3], DEPTH, "depth"), xg.add_pressure),
    "layers": (z_model, lambda ds: xg.add_pressure(ds, method="stratified")),
    "terrain": (terrain_model, xg.add_pressure),
    "gravity": (z_model, xg.add_gravity),
    "density": (z_model, xg.add_density),
    "depth levels": (profiles, lambda ds: xg.to_depth_levels(ds, [10, 700], method="pchip")),
    "pressure levels": (z_model, lambda ds: xg.to_pressure_levels(ds, [10, 700])),
    "depth_from_pressure": (profiles, lambda ds: xg.depth_from_pressure(ds.PRES, ds.LATITUDE)),
    "pressure_from_depth": (profiles, lambda ds: xg.pressure_from_depth(xg.height_from_pressure(ds.PRES, 1), 1)),
    "normal_gravity": (profiles, lambda ds: xg.normal_gravity(ds.LATITUDE, 100)),
    "ocean_gravity": (profiles, lambda ds: xg.ocean_gravity(ds.LATITUDE, pressure=ds.PRES)),
    "dynamic_height": (profiles, lambda ds: xg.dynamic_height(ds.PSAL, ds.TEMP, ds.PRES, dim="level")),
    "sigma": (profiles, lambda ds: xg.sigma(ds.PSAL, ds.TEMP, ds.PRES, eos="approximate")),
    "potential_temperature": (profiles, lambda ds: xg.potential_temperature(ds.PSAL, ds.TEMP, ds.PRES)),
}


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize(("build", "operation"), OPERATIONS.values(), ids=OPERATIONS)
def test_nothing_computes_names_repeat_and_chunks_change_no_bit(no_compute, build, operation, size):
    ds = build()
    with no_compute():
        first, second = (
            xr.Dataset({"result": r}) if isinstance(r := operation(ds.chunk(size)), xr.DataArray) else r for _ in "12"
        )
        assert ds.chunk(size).gravdepth.inspect().problem is None
    loaded = operation(ds)
    loaded = xr.Dataset({"result": loaded}) if isinstance(loaded, xr.DataArray) else loaded
    for name in set(first.variables) - set(first.indexes):
        if first[name].ndim:
            assert first[name].data.name == second[name].data.name
    xr.testing.assert_identical(first.compute().drop_attrs(deep=False), loaded.drop_attrs(deep=False))


def test_a_huge_model_with_numpy_coordinates_gets_a_small_graph(no_compute):
    data = dask.array.zeros((120, 75, 3000, 4000), chunks=(1, 5, 1000, 1000), dtype="f4")
    latitude = np.broadcast_to(np.linspace(-80, 80, 3000)[:, None], (3000, 4000))
    coords = {"depth": ("depth", np.linspace(0, 6000, 75), DEPTH), "lat": (("y", "x"), latitude, NORTH)}
    with no_compute():
        pressure = xr.Dataset({"t": (("time", "depth", "y", "x"), data)}, coords).gravdepth.add_pressure().pressure
    assert pressure.chunks == data.chunks[1:]
    # `apply_ufunc` gives each chunk a call, the choice of its output and a transposition.
    assert len(pressure.data.dask) < 4 * pressure.data.npartitions


def test_a_column_operation_gives_back_the_datas_chunks():
    ds = profiles().chunk(profile=1, level=2)
    assert ds.gravdepth.add_depth(method="stratified").depth.chunks == ds.TEMP.chunks


def test_the_sign_check_of_a_large_array_reads_few_chunks():
    read = []

    def block(block_id=None):
        read.append(block_id)
        return np.full(100_000, -50.0)

    depth = dask.array.map_blocks(block, chunks=((100_000,) * 200,), meta=np.empty(0))
    pressure = xr.Dataset({"depth": ("obs", depth, DEPTH)}).gravdepth.add_pressure(latitude=0).pressure
    with pytest.raises(xg.GravDepthError, match="positive"):
        pressure.variable[:5].compute()
    assert len(read) < 12


def test_a_chain(tmp_path, no_compute):
    ds = profiles().assign_coords(profile=[0, 1, 2])
    for i in range(3):
        ds.isel(profile=[i]).to_netcdf(tmp_path / f"{i}.nc")
    with xr.open_mfdataset(sorted(tmp_path.glob("*.nc"))) as opened:
        with no_compute():
            result = opened.gravdepth.add_depth().sel(profile=[0, 2])
            anomaly = (result.TEMP - result.TEMP).where(result.cf["Z"] > 50).groupby("profile").mean("level")
        close(anomaly, [0, 0])
        result.to_zarr(tmp_path / "out.zarr", consolidated=False)
        result.to_netcdf(tmp_path / "out.cdf")
    for saved in xr.open_zarr(tmp_path / "out.zarr", consolidated=False), xr.load_dataset(tmp_path / "out.cdf"):
        close(saved.coords["depth"], expected_depth(ds)[[0, 2]])


def test_xgcm_transforms_onto_the_result():
    ds, levels = z_model().chunk(time=1).gravdepth.add_pressure(), np.array([20.0, 500])
    grid = xgcm.Grid(ds, coords={"Z": {"center": "deptht"}}, autoparse_metadata=False)
    theirs = grid.transform(ds.thetao, "Z", levels, target_data=ds.pressure)
    ours = ds.gravdepth.to_pressure_levels(levels).thetao
    close(ours, theirs.transpose(*ours.dims), 1e-10)


def test_a_check_runs_once_however_many_chunks_wait_for_it(monkeypatch):
    calls = []
    monkeypatch.setattr(losses, "check_anything_converts", lambda *arguments: calls.append(1) or ())
    ds = profiles()
    close(ds.chunk(profile=1, level=1).gravdepth.add_depth().depth.sum().compute(), expected_depth(ds).sum())
    assert len(calls) == 1
