"""Terrain-following models, whose files say less than CF asks, or something else."""

import numpy as np
import pytest
import xarray as xr
from builders import METRES, close, pressure_of
from models import DOWN, RHO, fvcom, roms, roms_depth, schism, sigma_model

import xgravdepth as xg
from xgravdepth import GravDepthError

FRACTIONS = np.array([[0.1], [0.5], [0.9]])
TERMS = "s: s_rho C: Cs_r eta: zeta depth: h depth_c: hc"


@pytest.mark.parametrize("vtransform", [1, 2])
def test_roms_without_formula_terms(held, vtransform):
    ds = roms(vtransform)
    close(xg.add_depth(held(ds)).depth, roms_depth(ds))


@pytest.mark.parametrize(
    ("vtransform", "form", "terms"),
    [
        (2, "ocean_s_coordinate_g1", TERMS),
        (1, "ocean_s_coordinate_g2", TERMS),
        (2, "ocean_s_coordinate", "s: s_rho eta: zeta depth: h a: theta_s b: theta_b depth_c: hc"),
    ],
)
def test_vtransform_outranks_the_standard_name(vtransform, form, terms):
    ds = roms(vtransform).assign(theta_s=7.0, theta_b=2.0)
    ds.s_rho.attrs |= {"standard_name": form, "formula_terms": terms}
    close(xg.add_depth(ds).depth, roms_depth(ds))


def test_the_transform_is_never_guessed():
    ds = roms(1)
    with pytest.raises(GravDepthError, match="vtransform"):
        xg.add_depth(ds.drop_vars("Vtransform"))
    close(xg.add_depth(ds.drop_vars("Vtransform"), terms={"vtransform": 1}).depth, roms_depth(ds))


def test_croco_says_it_all_in_global_attributes():
    ds = roms()
    croco = ds.drop_vars(["Vtransform", "hc", "Cs_r", "Cs_w"])
    depth = xg.add_depth(croco.assign_attrs(VertCoordType="NEW", hc=25.0, Cs_r=ds.Cs_r.values)).depth
    close(depth, roms_depth(ds))
    assert "by ROMS's transformation 2" in depth.attrs["xgravdepth_assumptions"]


def test_w_levels_by_name_or_where_they_alone_carry_data():
    ds = roms()
    expected = roms_depth(ds, "s_w", "Cs_w")
    close(xg.add_depth(ds, depth="s_w").depth.transpose(*expected.dims), expected)
    close(xg.add_depth(ds.drop_vars("temp").assign(omega=expected.variable * 0)).depth, expected)


def test_under_an_ice_shelf_the_levels_share_what_is_left(held):
    ds = roms()
    draft = np.array([[0.0, 30, 100], [0, 0, 120]])
    depth = xg.add_depth(held(ds.assign(zice=(RHO, -draft, METRES)))).depth
    close(depth, roms_depth(ds.assign(h=ds.h - draft)) + draft)


@pytest.mark.parametrize("option", [{"terms": {"eta": 0}}, {"terms": {"ETA": 0.0}}, {"surface_height": 0}])
def test_a_missing_free_surface_is_asked_for(option):
    ds = roms()
    with pytest.raises(GravDepthError, match=r'`zeta`.*`terms=\{"eta": 0\}`'):
        xg.add_depth(ds.drop_vars("zeta"))
    close(xg.add_depth(ds.drop_vars("zeta"), **option).depth, roms_depth(ds.assign(zeta=ds.zeta * 0))[0])


def test_terms_as_names_numbers_and_arrays_replace_the_files(held):
    ds = roms()
    given = held(ds.assign(smooth=(RHO, (ds.h.values + 40) * 100, {"units": "cm"})))
    depth = xg.add_depth(given, terms={"depth": "smooth", "depth_c": 5, "C": ds.s_rho**3}).depth
    close(depth, roms_depth(ds.assign(h=ds.h + 40, hc=5, Cs_r=ds.s_rho**3)))
    assert "depth: smooth" in depth.attrs["xgravdepth_formula_terms"]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"etta": 0}, "`etta`.*`eta`"),
        ({"eta": "absent"}, "`absent`"),
        ({"eta": None}, "eta"),
    ],
)
def test_a_wrong_term_is_named(terms, message):
    with pytest.raises(GravDepthError, match=message):
        xg.add_depth(roms(), terms=terms)


@pytest.mark.parametrize(
    ("ds", "water"),
    [
        (sigma_model(terms="Sigma: layer ETA: zeta Depth: h"), [20, 50]),
        (sigma_model(terms="sigma:layer eta:zeta depth:h"), [20, 50]),
        (sigma_model(terms="sigma: layer depth: h").drop_vars("zeta"), [18, 51]),
        (sigma_model((0.1, 0.5, 0.9), positive="down"), [20, 50]),
        (sigma_model((0.9, 0.5, 0.1), positive="up"), [20, 50]),
    ],
    ids=["letter case", "no spaces", "eta left out", "down from the surface", "up from the bed"],
)
def test_ways_to_write_a_sigma(ds, water):
    close(xg.add_depth(ds).depth, FRACTIONS * water)


def test_a_sigma_from_0_to_1_without_a_direction_is_asked_about():
    ds = sigma_model((0.9, 0.5, 0.1))
    with pytest.raises(GravDepthError, match='positive="up"'):
        xg.add_depth(ds)
    close(xg.add_depth(ds, positive="up").depth, FRACTIONS * [20, 50])


def test_a_bed_level_stands_for_the_floor():
    ds = sigma_model((0.9, 0.5, 0.1), "sigma: layer eta: zeta bedlevel: bed")
    close(xg.add_depth(ds.assign(bed=("x", [-18.0, -51], METRES)).drop_vars("h")).depth, FRACTIONS * [20, 50])


def test_fvcoms_interfaces_though_their_formula_names_the_layers():
    ds = fvcom()
    close(
        xg.add_depth(ds, depth="siglev").depth[0].transpose("siglev", "node"),
        -ds.siglev.values * (ds.h + ds.zeta[0]).values,
    )


@pytest.mark.parametrize("vtransform", [1, 2])
def test_a_dry_cell_has_no_depth(held, vtransform):
    ds = roms(vtransform)
    expected = roms_depth(ds).copy()
    ds.h[0, 0], expected[..., 0, 0] = -3, np.nan
    close(xg.add_depth(held(ds)).depth, expected)


def test_a_bed_at_the_datum_gives_nothing_infinite():
    ds = roms(1)
    ds.h[1, 2] = 0
    depth, water = xg.add_depth(ds).depth[..., 1, 2], ds.zeta[:, 1, 2]
    assert (depth.isnull() | ((depth >= 0) & (depth <= water))).all()


def test_z_levels_in_the_rock_are_missing_in_either_order():
    ds = sigma_model((1.0, 2, 3), "sigma: s eta: zeta depth: h depth_c: hc zlev: zlev")
    ds.layer.attrs["standard_name"] = "ocean_sigma_z_coordinate"
    ds = ds.assign(s=("layer", [-0.5, np.nan, np.nan]), zlev=("layer", [np.nan, -15, -40], METRES), hc=10.0)
    expected = np.array([[6, 4.5], [17, 14], [np.nan, 39]])
    close(xg.add_depth(ds).depth, expected)
    close(xg.add_depth(ds.isel(layer=[2, 1, 0])).depth, expected[::-1])


@pytest.mark.parametrize("attrs", [{"formula_terms": "sigma: edges eta: zeta depth: h"}, {}], ids=["own", "before 1.7"])
def test_bounds_of_the_formula_become_bounds_of_the_depth(held, attrs):
    edges = np.array([[0, 0.2], [0.2, 0.8], [0.8, 1]])
    ds = sigma_model(bounds="edges").assign(edges=(("layer", "nv"), -edges, attrs))
    close(xg.add_depth(held(ds)).depth_bounds.transpose(..., "nv"), edges[:, None] * np.array([[20], [50]]))


def test_a_sigma_that_is_all_zeros_is_no_coordinate(held):
    with pytest.raises(GravDepthError, match="one depth"):
        xg.add_depth(held(sigma_model((0.0, 0, 0)))).compute()


@pytest.mark.parametrize("options", [{}, {"units": "m"}, {"depth": "k", "units": "m", "positive": "up"}])
@pytest.mark.parametrize("attrs", [{"long_name": "sigma layers"}, {}], ids=["described", "bare"])
def test_no_option_makes_metres_of_a_sigma(attrs, options):
    axis = "k", [-0.1, -0.5, -0.9], attrs | {"axis": "Z", "positive": "up"}
    with pytest.raises(GravDepthError):
        xg.add_pressure(xr.Dataset({"dye": ("k", np.ones(3))}, {"k": axis}), latitude=0, **options)


def test_schisms_depth_is_the_floor():
    with pytest.raises(GravDepthError, match="sea floor"):
        xg.add_pressure(schism()[0])


def test_a_weather_models_depth_is_the_soil():
    ds = xr.Dataset({"t": ("depth", [280.0, 281])}, {"depth": ("depth", [0.1, 2], DOWN), "lat": 60.0})
    close(xg.add_pressure(ds, latitude=60).pressure, pressure_of([0.1, 2], 60))
    with pytest.raises(GravDepthError, match=r"(?i)soil|weather"):
        xg.add_pressure(ds.assign_attrs(source="HARMONIE cy43"), latitude=60)
