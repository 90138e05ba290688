"""The order of a model's layers and the formula of its levels are right, or else the guess is told."""

import numpy as np
import pytest
import xarray as xr
from builders import CELSIUS, METRES, close, pressure_of
from models import roms, roms_depth, sigma_model

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning

FROM_THE_BED = [15.0, 7, 2]


def gotm(surface=1.0, **attrs):
    """Layers of 10, 6 and 4 m from the bed up, whose heights count from a datum and do not say `positive`."""
    interfaces = surface - np.array([[20.0, 10, 4, 0]])
    variables = {"h": (("time", "z"), [[10.0, 6, 4]], METRES), "dye": (("time", "z"), [[1.0, 2, 3]])}
    heights = {
        "z": (("time", "z"), (interfaces[:, 1:] + interfaces[:, :-1]) / 2, METRES | {"long_name": "depth"}),
        "zi": (("time", "zi"), interfaces, METRES | {"long_name": "interface depth"}),
    }
    return xr.Dataset(variables, heights, attrs)


@pytest.mark.parametrize("comment", ["file created by the GOTM output_manager", ""])
def test_layers_from_the_bed_are_told_by_their_heights(held, comment):
    ds = gotm(comment=comment)
    close(xg.add_depth(held(ds), thickness="h").depth[0], FROM_THE_BED)
    close(xg.add_depth(held(ds.isel(z=slice(None, None, -1))), thickness="h").depth[0], FROM_THE_BED[::-1])


@pytest.mark.parametrize("comment", ["file created by the GOTM output_manager", "file created by flexout - "])
def test_gotm_without_its_heights_counts_from_the_bed(comment):
    close(xg.add_depth(gotm(comment=comment).drop_vars(["z", "zi"]), thickness="h").depth[0], FROM_THE_BED)


def test_an_order_that_nothing_shows_is_told_and_its_advice_is_right():
    ds = gotm().drop_vars(["z", "zi"])
    with pytest.warns(GravDepthWarning, match='3 samples.*first layer.*positive="up"'):
        xg.add_depth(ds, thickness="h")
    close(xg.add_depth(ds, thickness="h", positive="up").depth[0], FROM_THE_BED)


@pytest.mark.parametrize(
    ("thickness", "depth"),
    [([[10.0, 10], [10, np.nan]], [[5, 15], [5, np.nan]]), ([[10.0, 100, 1000]], [[5, 60, 610]])],
    ids=["columns end early", "deep layers thicken"],
)
def test_thicknesses_can_confirm_that_the_first_layer_is_on_top(thickness, depth):
    ds = xr.Dataset({"dz": (("x", "layer"), thickness, METRES)})
    close(xg.add_depth(ds, thickness="dz", dim="layer").depth, depth)


def test_reversed_layers_are_told_by_their_numbers(held):
    ds = xr.Dataset({"thknss": ("layer", [4.0, 6, 10], METRES)}, {"layer": [1, 2, 3]})
    close(xg.add_depth(held(ds.isel(layer=slice(None, None, -1))), thickness="thknss").depth, FROM_THE_BED)


@pytest.mark.parametrize("kept", [[0, 1], [0, 2]], ids=["cut", "thinned"])
def test_layers_that_were_left_out_are_told_by_their_heights(kept):
    ds = gotm(0.0, comment="file created by the GOTM output_manager").drop_vars("zi").isel(z=kept)
    with pytest.warns(GravDepthWarning, match="misses the dataset's own depths in . of the 2 cells"):
        xg.add_depth(ds, thickness="h")


@pytest.mark.parametrize("kept", [[1, 2], [0, 2]], ids=["cut", "thinned"])
def test_layers_that_were_left_out_are_told_by_their_numbers(kept):
    ds = xr.Dataset({"thknss": ("layer", [4.0, 6, 10], METRES)}, {"layer": [1, 2, 3]})
    close(xg.add_depth(ds.isel(layer=[0, 1]), thickness="thknss").depth, [2, 7])
    with pytest.warns(GravDepthWarning, match="lacks 1 layer,"):
        xg.add_depth(ds.isel(layer=kept), thickness="thknss")


def test_the_surface_is_the_top_interface(held):
    ds = gotm(comment="file created by the GOTM output_manager")
    close(xg.add_pressure(held(ds), latitude=50).pressure[0], pressure_of(FROM_THE_BED, 50))
    close(xg.add_pressure(held(ds.isel(time=0, z=[0, 1])), latitude=50).pressure, pressure_of(FROM_THE_BED[:2], 50))


def test_a_top_interface_below_the_datum_may_be_a_cut_column():
    ds = gotm(comment="file created by the GOTM output_manager").isel(z=[0, 1], zi=[0, 1, 2])
    with pytest.warns(GravDepthWarning, match="cut off.*surface_height="):
        xg.add_pressure(ds, latitude=50)
    close(xg.add_pressure(ds, latitude=50, surface_height=1).pressure[0], pressure_of(FROM_THE_BED[:2], 50))


def test_an_ice_shelf_run_needs_its_draft():
    ds = roms().assign_attrs(CPP_options="ANA_GRID, ICESHELF, SOLVE3D")
    with pytest.raises(GravDepthError, match=r"`zice`.*`grid=`"):
        xg.add_depth(ds)
    close(xg.add_depth(ds, terms={"draft": 0}).depth, roms_depth(ds))
    grid = xr.Dataset({"zice": xr.full_like(ds.h, -30.0).variable})
    close(xg.add_depth(ds, grid=grid).depth, 30 + roms_depth(ds.assign(h=ds.h - 30)))


def test_a_huge_critical_depth_gives_plain_sigma(held):
    ds = roms().assign(hc=((), 1e16, METRES))
    depth = xg.add_depth(held(ds)).depth
    close(depth, (-ds.s_rho * (ds.h + ds.zeta)).transpose(*depth.dims))


@pytest.mark.parametrize("dropped", [[], ["sigma_maxdepth"]])
def test_schisms_levels_are_sigma_in_the_shallows_and_end_above_its_z_levels(held, dropped):
    s, node = np.array([-1, -0.5, 0]), "nSCHISM_hgrid_node"
    terms = "s: sigma eta: elev depth: depth a: sigma_theta_f b: sigma_theta_b depth_c: sigma_h_c"
    variables = {"elev": (node, [1.0, 1, 1], METRES), "depth": (node, [5.0, 60, 900], METRES)}
    constants = {"sigma_theta_f": 5.0, "sigma_theta_b": 0.0, "sigma_h_c": 30.0, "sigma_maxdepth": 100.0}
    attrs = {"standard_name": "ocean_s_coordinate", "formula_terms": terms, "h_s": 100.0}
    ds = xr.Dataset(variables | constants, {"sigma": ("sigma", s, attrs)}).drop_vars(dropped)
    curve = np.sinh(5 * s) / np.sinh(5)
    expected = [-6 * s, -(31 * s + 30 * curve), -(31 * s + 70 * curve)]
    close(xg.add_depth(held(ds), name="d").d.transpose(node, "sigma"), expected)


def test_a_water_level_that_the_formula_leaves_out_is_told_if_it_matters():
    ds = sigma_model(terms="sigma: layer depth: h")
    with pytest.warns(GravDepthWarning, match='at rest.*"eta": "zeta"'):
        xg.add_depth(ds)
    close(xg.add_depth(ds, terms={"eta": "zeta"}).depth[1], [10, 25])
    close(xg.add_depth(ds.assign(zeta=ds.zeta.copy(data=[0.2, -0.1]))).depth[1], [9, 25.5])


def test_terms_without_units_are_told_unless_another_is_in_metres():
    ds = sigma_model()
    ds["h"] = ds.h.drop_attrs()
    close(xg.add_depth(ds).depth[1], [10, 25])
    with pytest.warns(GravDepthWarning, match="in metres, as no units are stated"):
        xg.add_depth(ds.assign(zeta=ds.zeta.drop_attrs()))


def test_getms_temperature_is_potential():
    variables = {"hn": ("level", [900.0, 100], METRES), "temp": ("level", [4.0, 12], CELSIUS), "bathymetry": 1000.0}
    ds = xr.Dataset(variables)
    options = {"thickness": "hn", "salinity": 35, "latitude": 55}
    close(xg.add_density(ds, **options).density, xg.add_density(ds, temperature_kind="potential", **options).density)
    assert (
        abs(xg.add_density(ds, **options).density - xg.add_density(ds, temperature_kind="in-situ", **options).density)[
            0
        ]
        > 1e-3
    )
