import inspect
import re

import gsw
import numpy as np
import pytest
import xarray as xr
from builders import (
    DEPTH,
    NORTH,
    PRESSURE,
    close,
    depth_of,
    expected_depth,
    indexed,
    pressure_of,
    profiles,
    series,
    z_model,
)

import xgravdepth
from xgravdepth import GravDepthError, GravDepthWarning, normal_gravity


def test_depth_and_height_are_described_and_the_input_is_untouched():
    ds = profiles()
    ds.TEMP.encoding["coordinates"] = "LATITUDE"
    result = xgravdepth.add_depth(ds).gravdepth.add_height()
    close(result.depth, expected_depth(ds))
    close(result.height, -expected_depth(ds))
    assert {"depth", "height"} <= set(result.coords)
    assert result.height.attrs["positive"] == "up"
    assert re.fullmatch(r"made up(\n\d{4}-\S+Z xgravdepth .*){2}", result.attrs["history"])
    xr.testing.assert_identical(ds, profiles())
    assert ds.TEMP.encoding == {"coordinates": "LATITUDE"}


def test_the_provenance_format():
    """Files hold these names and values, and a rerun compares them, so they cannot change."""
    attrs = profiles().gravdepth.add_depth(pressure_offset=0.5, missing_values=[9999]).depth.attrs
    provenance = {key.removeprefix("xgravdepth_"): value for key, value in attrs.items() if "xgravdepth" in key}
    assert "sea pressure" in provenance.pop("assumptions")
    assert provenance == {
        "version": xgravdepth.__version__,
        "quantity": "depth",
        "method": "teos10",
        "gravity_model": "teos10",
        "gravity_gradient": "2.26e-07 m-1",
        "source": "PRES",
        "source_units": "dbar",
        "missing_values": "9999.0",
        "atmospheric_pressure": "0 dbar",
        "pressure_offset": "0.5 dbar",
        "latitude": "LATITUDE",
        "latitude_units": "degrees_north",
    }


def test_float32_stays_float32_but_is_computed_in_float64():
    p = np.linspace(1, 600, 50, dtype="f4")
    depth = series(p, PRESSURE | {"units": "bar"}).gravdepth.add_depth().depth
    np.testing.assert_array_equal(depth.values, depth_of(p.astype(float) * 10, 30).astype("f4"), strict=True)


@pytest.mark.parametrize("taken", [profiles().assign(Depth=1.0), profiles().rename(level="DEPTH")])
def test_a_name_in_use_in_any_case_is_avoided_and_the_user_is_told(taken):
    with pytest.warns(GravDepthWarning, match="depth_from_pressure"):
        result = taken.gravdepth.add_depth()
    assert set(result.variables) - set(taken.variables) == {"depth_from_pressure"}
    xr.testing.assert_identical(result.gravdepth.add_depth(), result)


def test_a_second_run(tmp_path, held):
    profiles().gravdepth.add_depth().to_netcdf(tmp_path / "once.nc")
    once = held(xr.load_dataset(tmp_path / "once.nc"))
    xr.testing.assert_identical(once.gravdepth.add_depth(), once)
    with pytest.raises(GravDepthError, match=r"another method.*`name=`.*`replace=True`"):
        once.gravdepth.add_depth(method="unesco1983")
    assert {"depth", "old"} <= set(once.gravdepth.add_depth(method="unesco1983", name="old").coords)
    close(once.gravdepth.add_depth(latitude=10, replace=True).depth, depth_of(once.PRES, 10))


@pytest.mark.parametrize("name", ["TEMP", "level", "a b", "a/b", ""])
def test_a_producers_name_or_an_impossible_one_is_refused(name):
    with pytest.raises(GravDepthError, match="`name=`"):
        profiles().gravdepth.add_depth(name=name, replace=True)


@pytest.mark.parametrize("decode_coords", [True, False])
def test_it_stays_a_coordinate_through_a_file(sample, decode_coords):
    xr.load_dataset(sample, decode_coords=decode_coords).gravdepth.add_depth().to_netcdf(sample)
    assert "depth" in xr.load_dataset(sample, decode_coords=False).TEMP.attrs["coordinates"].split()


def test_as_a_data_variable():
    assert "depth" in profiles().gravdepth.add_depth(as_coordinate=False).data_vars


def test_there_is_one_z_axis():
    assert profiles().gravdepth.add_depth().gravdepth.add_height().cf["Z"].name == "depth"
    model = z_model().gravdepth.add_pressure()
    assert model.cf["Z"].name == "deptht"
    assert set(model.cf.coordinates["vertical"]) == {"deptht", "pressure"}


def test_only_the_dimensions_that_the_inputs_need_and_bounds_linked_only_in_one():
    ds = z_model()
    grid = ds.gravdepth.add_pressure()
    assert grid.pressure.dims == ("deptht", "y", "x")
    assert "bounds" not in grid.pressure.attrs
    close(grid.pressure_bounds, pressure_of(ds.deptht_bounds.values.T[..., None, None], ds.nav_lat))
    column = ds.gravdepth.add_pressure(latitude=10)
    close(column[column.pressure.attrs["bounds"]], pressure_of(ds.deptht_bounds, 10))


def test_a_dataarray_works_through_its_coordinates_or_itself():
    ds = profiles()
    for array in ds.set_coords("PRES").TEMP, ds.PRES, ds.PRES.rename(None), ds.set_coords("PRES").PRES:
        result = array.gravdepth.add_depth()
        close(result.depth, expected_depth(ds))
        xr.testing.assert_identical(result.drop_vars("depth"), array)


def tree():
    cast = xr.Dataset({"p": ("n", [10.0, 1000], PRESSURE)})
    groups = {"/": xr.Dataset({"lat": ((), 10.0, NORTH)}), "a": cast, "a/notes": xr.Dataset({"x": 1})}
    return xr.DataTree.from_dict(groups | {"b": cast.assign(lat=((), 70.0, NORTH))})


def test_every_group_with_a_source_uses_the_nearest_latitude():
    result = tree().gravdepth.add_depth()
    close(result["a/depth"], depth_of([10, 1000], 10))
    close(result["b/depth"], depth_of([10, 1000], 70))
    close(tree()["a"].gravdepth.add_depth()["depth"], depth_of([10, 1000], 10))
    assert result["a/notes"].x == 1
    assert "xgravdepth" in result.attrs["history"]
    assert set(tree().gravdepth.inspect()) == {"/a", "/b"}


def test_one_group():
    assert "depth" not in tree().gravdepth.add_depth(group="b")["a"].coords
    with pytest.raises(GravDepthError, match="the groups are"):
        tree().gravdepth.add_depth(group="c")


def test_gravity_at_each_sample(held):
    ds = profiles()
    close(held(ds).gravdepth.add_gravity().gravity, gsw.grav(ds.LATITUDE.values[:, None], ds.PRES.values), 1e-12)
    aloft = series([1000.0, 5000, -100], {"standard_name": "altitude", "units": "m"}, "alt")
    found = held(aloft).gravdepth.add_gravity(gravity_model="wgs84").gravity
    close(found, [*normal_gravity(30, [1000, 5000]).values, float(normal_gravity(30)) * (1 + 2.26e-5)], 1e-11)
    with pytest.raises(GravDepthError, match="positive"):
        series([-1000.0], DEPTH, "depth").gravdepth.add_gravity()
    with pytest.warns(GravDepthWarning, match="at the surface"):
        close(ds.drop_dims("level").gravdepth.add_gravity().gravity, gsw.grav(ds.LATITUDE.values, 0), 1e-12)


def test_density(held):
    ds = profiles()
    SA = gsw.SA_from_SP(ds.PSAL, ds.PRES, ds.LONGITUDE, ds.LATITUDE)
    CT = gsw.CT_from_t(SA, ds.TEMP, ds.PRES)
    close(held(ds).gravdepth.add_density().data_vars["density"], gsw.rho(SA, CT, ds.PRES))
    close(held(ds).gravdepth.add_density(reference_pressure=1000).density, gsw.rho(SA, CT, 1000))
    model = z_model()
    SR, p = gsw.SR_from_SP(model.so.values), pressure_of(model.deptht.values[:, None, None], model.nav_lat)
    close(held(model).gravdepth.add_density().density, gsw.rho(SR, gsw.CT_from_pt(SR, model.thetao.values), p))


def test_functions_and_methods_show_their_keywords():
    for function in xgravdepth.add_depth, profiles().gravdepth.add_depth:
        parameter = inspect.signature(function, eval_str=True).parameters["fill_latitude"]
        assert (parameter.kind, parameter.default, parameter.annotation) == (parameter.KEYWORD_ONLY, False, bool)
        assert "along the track" in function.__doc__


def test_a_second_run_with_bounds_after_a_round_trip(tmp_path):
    z_model().gravdepth.add_pressure().to_netcdf(tmp_path / "once.nc")
    once = xr.load_dataset(tmp_path / "once.nc")
    xr.testing.assert_identical(once.gravdepth.add_pressure(), once)


def test_a_z_axis_behind_a_ragged_array_stays_the_only_one():
    ds = indexed(profiles()).assign_coords(NOMINAL=("profile", [1.0, 2, 3], DEPTH | {"axis": "Z"}))
    assert ds.gravdepth.add_depth().cf["Z"].name == "NOMINAL"


def test_a_second_run_with_another_array_needs_leave(held):
    north, south = (xr.DataArray([10.0, 20, 30], dims="profile") * sign for sign in (1, -2))
    once = held(profiles()).gravdepth.add_depth(latitude=north)
    xr.testing.assert_identical(once.gravdepth.add_depth(latitude=north), once)
    with pytest.raises(GravDepthError, match="replace=True"):
        once.gravdepth.add_depth(latitude=south)


@pytest.mark.parametrize("place", ["/", "a"])
def test_a_group_with_data_on_its_parents_levels_is_converted(run, tmp_path, place):
    groups = {
        "/": xr.Dataset(coords={"depth": ("depth", [10.0, 900], DEPTH)}),
        "a": xr.Dataset({"t": ("depth", [9, 4])}),
    }
    groups[place]["lat"] = ((), 10.0, NORTH)
    xr.DataTree.from_dict(groups).to_netcdf(tmp_path / "a.nc")
    run("add-pressure", tmp_path / "a.nc", "--in-place")
    with xr.open_datatree(tmp_path / "a.nc") as written:
        for result in written, xr.DataTree.from_dict(groups).gravdepth.add_pressure():
            close(result["a/t"].coords["pressure"], pressure_of([10, 900], 10))
