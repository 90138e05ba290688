import dask.array
import gsw
import numpy as np
import pint_xarray
import pytest
import seawater
import xarray as xr
from builders import PRESSURE, close, depth_of, profiles

from xgravdepth import GravDepthError, depth_from_pressure, height_from_pressure, normal_gravity, pressure_from_depth

P, LATITUDE = np.meshgrid(np.linspace(0, 10000, 41), np.linspace(-90, 90, 19))


def test_the_older_methods_agree_with_seawater():
    close(depth_from_pressure(P, LATITUDE, method="unesco1983"), seawater.dpth(P, LATITUDE))
    close(pressure_from_depth(P, LATITUDE, method="saunders1981"), seawater.pres(P, LATITUDE))
    close(depth_from_pressure(10000, 30, method="unesco1983"), 9712.653, 5e-4)
    close(pressure_from_depth(7321.45, 30, method="saunders1981"), 7500.0065, 5e-5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "unesco1983"},
        {"method": "saunders1981"},
        {"method": "constant-density", "density": 1000},
        {"gravity_model": "wgs84", "surface_height": 1.5},
        {"gravity_model": 9.81},
        {"gravity_gradient": 0, "dynamic_height": -10},
    ],
)
def test_every_method_has_its_inverse_and_is_recorded(options):
    depth = depth_from_pressure(P + 20, LATITUDE, **options)
    close(pressure_from_depth(depth, LATITUDE, **options), P + 20, 1e-8)
    close(pressure_from_depth(height_from_pressure(P + 20, LATITUDE, **options), LATITUDE, **options), P + 20, 1e-8)
    assert depth.attrs["xgravdepth_method"] == options.get("method", "teos10")
    assert depth.attrs["references"]


def test_constant_density_and_gravity_is_plain_hydrostatics():
    found = pressure_from_depth([10, 4000], None, method="constant-density", density=1035, gravity_model=9.81)
    close(found, np.array([10, 4000]) * 1035 * 9.81 / 1e4, 1e-10)


def test_seawater_formulas_are_short_in_a_lake():
    lake = depth_from_pressure(100, 45, method="constant-density", density=1000)
    assert 1 - depth_of(100, 45) / float(lake) == pytest.approx(0.027, abs=1e-3)


def test_without_a_gradient_depth_is_inverse_to_surface_gravity():
    depth = depth_from_pressure(5000, 20, gravity_model="igf1930", gravity_gradient=0)
    close(depth * normal_gravity(20, model="igf1930"), gsw.enthalpy(35.16504, 0, 5000) - gsw.enthalpy(35.16504, 0, 0))


def test_from_the_geoid():
    depth = depth_from_pressure([0, 1000], 30, surface_geopotential=9.8)
    close(depth, -gsw.z_from_p([0, 1000], 30, 0, 9.8))
    assert depth.attrs["standard_name"] == "depth_below_geoid"
    close(depth_from_pressure(0, 30, surface_height=1.25), -1.25, 1e-12)


def test_a_result_is_described_afresh_and_keeps_its_coordinates():
    ds = profiles()
    pressure = ds.PRES.astype("f4").assign_attrs(valid_max=12000, comment="old")
    pressure.encoding["scale_factor"] = 0.1
    depth = depth_from_pressure(pressure, ds.LATITUDE)
    assert (depth.name, depth.dims, depth.dtype, depth.encoding) == ("depth", pressure.dims, "f4", {})
    assert {"standard_name": "depth", "units": "m", "positive": "down"}.items() <= depth.attrs.items()
    assert not {"valid_max", "comment"} & set(depth.attrs)
    xr.testing.assert_identical(depth.coords.to_dataset(), pressure.coords.to_dataset())


def test_pint_quantities():
    in_bar = xr.DataArray([1.0, 100.0], dims="z", attrs={"units": "bar"}).pint.quantify()
    close(depth_from_pressure(in_bar, 10), depth_of([10, 1000], 10))
    close(depth_from_pressure(in_bar.data, 10), depth_of([10, 1000], 10))
    close(depth_from_pressure(pint_xarray.unit_registry.Quantity(1, "MPa"), 10), depth_of(100, 10))
    close(
        xr.Dataset({"pressure": in_bar}).gravdepth.add_depth(latitude=10, atmospheric_pressure=0).depth,
        depth_of([10, 1000], 10),
    )


def test_plain_arrays_broadcast_as_in_numpy_and_dask_ones_stay_lazy(no_compute):
    close(depth_from_pressure(P[0], LATITUDE[:, :1]), depth_of(P, LATITUDE))
    with no_compute():
        depth = depth_from_pressure(dask.array.from_array(P, 10), LATITUDE[:, :1])
    close(depth, depth_of(P, LATITUDE))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((xr.DataArray([1.0]), 0), {}, "no units"),
        ((1, None), {}, "latitude"),
        ((1, 0), {"method": "eos80"}, "teos10, stratified, unesco1983"),
        ((1, 0), {"method": "constant-density"}, "density="),
        ((1, 0), {"density": 1000}, "constant-density"),
        ((1, 0), {"method": "constant-density", "density": 1.025}, "kg m-3"),
        ((1, 0), {"method": "unesco1983", "gravity_model": "wgs84"}, "own gravity"),
        ((1, 0), {"method": "stratified"}, "dynamic_height="),
        ((1, 0), {"gravity_model": 981}, "m s-2"),
        ((xr.DataArray(np.ones((3, 3)), attrs=PRESSURE), [1, 2, 3]), {}, "DataArray with dimension names"),
        ((xr.DataArray([1], {"x": [0]}, attrs=PRESSURE), xr.DataArray([1], {"x": [5]})), {}, "do not line up"),
    ],
)
def test_errors(arguments, options, message):
    with pytest.raises(GravDepthError, match=message):
        depth_from_pressure(*arguments, **options)
