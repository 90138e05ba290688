"""Regridding tells what it guesses, is quiet about what is routine, and is not misled by a selection."""

import numpy as np
import pytest
import xarray as xr
from builders import DEPTH, EAST, LEVELS, METRES, NORTH, cells, close, profiler, profiles, z_model

import xgravdepth as xg
from xgravdepth import GravDepthWarning

CONSERVATIVE = {"method": "conservative", "edges": True}


@pytest.fixture
def notes(caplog):
    caplog.set_level("INFO", "xgravdepth")
    return caplog


def sloping_roms(size=9):
    """A floor that slopes both ways. `u` and `v` are the depths of their own points."""
    s = (np.arange(10) + 0.5) / 10 - 1
    row, column = np.mgrid[:size, :size]
    h, lat, lon = 100.0 + 10 * row + 15 * column, 40 + row / 50, 179.95 + column / 50
    formula = {"standard_name": "ocean_sigma_coordinate", "formula_terms": "sigma: s_rho eta: zeta depth: h"}
    ds = xr.Dataset(coords={"s_rho": ("s_rho", s, formula)})
    averages = {"rho": lambda a: a, "u": lambda a: (a[:, 1:] + a[:, :-1]) / 2, "v": lambda a: (a[1:] + a[:-1]) / 2}
    for points, average in averages.items():
        dims, named = (f"eta_{points}", f"xi_{points}"), {"coordinates": f"lon_{points} lat_{points}"}
        ds.coords[f"lat_{points}"] = dims, average(lat), NORTH
        ds.coords[f"lon_{points}"] = dims, (average(lon) + 180) % 360 - 180, EAST
        ds["dye" if points == "rho" else points] = ("s_rho", *dims), -s[:, None, None] * average(h), named
        if points == "rho":
            ds = ds.assign(h=(dims, h, METRES | named), zeta=(dims, 0 * h, METRES | named))
    return ds


def test_a_whole_staggered_grid_draws_no_warning(held):
    result = xg.to_depth_levels(held(sloping_roms()), [50])
    np.testing.assert_allclose(result.u, 50)
    np.testing.assert_allclose(result.v, 50)


def test_a_grid_that_is_cut_evenly_draws_no_warning():
    ds = sloping_roms().isel(xi_rho=slice(2, 6), xi_v=slice(2, 6), xi_u=slice(2, 5))
    np.testing.assert_allclose(xg.to_depth_levels(ds, [50]).u, 50)


@pytest.mark.parametrize(
    "selection",
    [
        {"xi_rho": slice(None, None, 2), "xi_u": slice(None, None, 2)},
        {"xi_rho": slice(None, None, 4), "xi_u": slice(None, None, 4)},
        {"xi_rho": slice(0, 5), "xi_u": slice(3, 7)},
        {"xi_u": slice(None, None, -1)},
        {"xi_rho": [3], "xi_u": [3]},
        {"xi_rho": 3, "xi_u": 3},
        {"xi_rho": 3, "xi_u": 3, "eta_rho": 2, "eta_u": 2},
    ],
    ids=["halved", "thinned", "shifted", "reversed", "one wide", "one column", "one point"],
)
def test_coordinates_show_that_velocities_are_not_between_the_centres(selection):
    with pytest.warns(GravDepthWarning, match="points examined of `u` do not lie"):
        xg.to_depth_levels(sloping_roms().isel(selection), [50], variables="u")


@pytest.mark.parametrize("first_u", [0, 0.5])
def test_numbered_dimensions_verify_the_points(first_u):
    ds = sloping_roms().drop_vars(["lat_u", "lon_u"]).assign_coords(xi_rho=np.arange(9), xi_u=first_u + np.arange(8))
    np.testing.assert_allclose(xg.to_depth_levels(ds, [50]).u, 50)
    with pytest.warns(GravDepthWarning, match="By `xi_u`"):
        xg.to_depth_levels(ds.isel(xi_rho=slice(None, None, 2), xi_u=slice(None, None, 2)), [50], variables="u")


def test_positions_that_were_never_written_contradict_nothing():
    ds = sloping_roms()
    ds.lat_u[:] = ds.lon_u[:] = 0
    np.testing.assert_allclose(xg.to_depth_levels(ds, [50]).u, 50)


def test_without_coordinates_equal_sizes_prove_nothing(notes):
    ds = sloping_roms().drop_vars(["lat_u", "lon_u"])
    np.testing.assert_allclose(xg.to_depth_levels(ds, [50]).u, 50)
    assert "no coordinates verify" in notes.text
    with pytest.warns(GravDepthWarning, match="no coordinates verify"):
        xg.to_depth_levels(ds.isel(xi_rho=slice(1, None)), [50], variables="u")


@pytest.mark.parametrize("selection", [{"eta_v": 1}, {"eta_v": 1, "xi_v": 1}])
def test_one_row_of_velocities_is_not_spread_over_all_rows(selection):
    with pytest.warns(GravDepthWarning, match="Left out.*`v`"):
        result = xg.to_depth_levels(sloping_roms().isel(selection), [50])
    assert "v" not in result
    np.testing.assert_allclose(result.u, 50)


def test_a_variable_taken_from_its_bounds_names_them(held):
    dye = held(cells(dye=[1.0, 4, 2, 0])).dye
    with pytest.warns(GravDepthWarning, match="`z_bounds`.*`thickness=`"):
        xg.to_depth_levels(dye, [0, 100], **CONSERVATIVE)
    close(xg.to_depth_levels(dye, [12.5]), [2.5])


def test_a_models_levels_without_bounds_are_told():
    ds = z_model().drop_vars("deptht_bounds")
    del ds.deptht.attrs["bounds"]
    with pytest.warns(GravDepthWarning, match="nothing gives their edges"):
        xg.to_depth_levels(ds, [0, 100], **CONSERVATIVE)


def test_the_edges_of_thin_cells_do_not_matter():
    close(xg.to_depth_levels(cells(np.arange(11.0), dye=np.arange(10.0)).dye, [0, 10], **CONSERVATIVE), [4.5])


@pytest.mark.parametrize(
    "attrs",
    [
        {"standard_name": "ocean_mass_y_transport", "units": "kg s-1"},
        {"standard_name": "ocean_heat_x_transport", "units": "W"},
        {"standard_name": "tendency_of_sea_water_salinity_expressed_as_salt_content", "units": "kg m-2 s-1"},
        {"long_name": "time-averaged u-volume flux", "units": "meter3 second-1"},
        {"long_name": "Zonal Advective Flux of Pot.Temperature", "units": "degC.m^3/s"},
        {"long_name": "transport", "units": "Sv"},
    ],
)
def test_a_sum_over_each_cell_keeps_its_total_or_is_left_out(attrs):
    ds = cells(total=([1.0, 2, 3, 4], attrs), dye=[1.0, 1, 1, 1])
    close(xg.to_depth_levels(ds, [0, 20, 100], **CONSERVATIVE).total, [2, 8])
    with pytest.warns(GravDepthWarning, match="sums over each cell.*`total`"):
        assert "total" not in xg.to_depth_levels(ds, [20])


@pytest.mark.parametrize(
    "attrs",
    [
        {"standard_name": "ocean_y_overturning_mass_streamfunction", "units": "kg s-1", "cell_methods": "depth: sum"},
        {"standard_name": "upward_ocean_mass_transport", "units": "kg s-1"},
        {"long_name": "transport per unit depth", "units": "Sv/m"},
        {"long_name": "heat flux", "units": "W m-2"},
        {"long_name": "battery power", "units": "W"},
    ],
)
def test_a_value_at_a_level_is_interpolated(attrs):
    close(xg.to_depth_levels(cells(value=([1.0, 2, 3, 4], attrs)), [12.5]).value, [1.5])


def test_two_salinities_do_not_concern_depth_levels(held):
    attrs = {"long_name": "salinity", "units": "psu"}
    ds = cells(first=([35.0, 36, 36, 36], attrs), second=([30.0, 32, 32, 32], attrs))
    result = xg.to_depth_levels(held(ds), [12.5])
    close([result["first"], result.second], [[35.5], [31]])


def test_flagged_samples_are_noted_only_if_there_are_any(notes):
    ds = profiles()
    ds["TEMP_QC"] = xr.ones_like(ds.TEMP, "i1").drop_attrs()
    xg.to_pressure_levels(ds, LEVELS)
    assert "`TEMP_QC`" in notes.text
    assert "keep_flagged" not in notes.text
    ds.TEMP_QC[:, 2] = 4
    xg.to_pressure_levels(ds, LEVELS)
    assert "3 samples of `TEMP`" in notes.text


def test_flags_that_were_asked_for_draw_a_warning():
    ds = profiles()
    ds["TEMP_QC"] = xr.ones_like(ds.TEMP, "i1").drop_attrs()
    with pytest.warns(GravDepthWarning, match="never interpolated: `TEMP_QC`"):
        xg.to_pressure_levels(ds, LEVELS, variables=["TEMP", "TEMP_QC"])


def test_an_undeclared_fill_value_is_told_and_the_advice_works():
    ds = cells(oxygen=[200.0, -999, -999, 50])
    with pytest.warns(GravDepthWarning, match="exactly -999 in 2 of the 4.*`missing_value`"):
        xg.to_depth_levels(ds, [20])
    ds.oxygen.attrs["missing_value"] = -999.0
    close(xg.to_depth_levels(ds, [20]).oxygen, [170])


def test_one_time_of_a_profiler_keeps_its_measured_pressure():
    ds = profiler().assign(NOMINAL_DEPTH=((), 50.0, DEPTH | {"long_name": "nominal depth"}))
    options = {"distance": "range", "looking": "up"}
    levels = xg.add_depth(profiler(), **options).bin_depth.isel(time=0).values[1:2]
    whole, one = (xg.to_depth_levels(data, levels, **options) for data in (ds, ds.isel(time=0)))
    assert one.depth.attrs["xgravdepth_source"] == whole.depth.attrs["xgravdepth_source"] != "NOMINAL_DEPTH"
