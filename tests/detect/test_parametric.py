import numpy as np
import pytest
import xarray as xr
from builders import NORTH, close, pressure_of, terrain_model

from xgravdepth import GravDepthError

FORMS = ["ocean_sigma_coordinate", "ocean_s_coordinate", "ocean_s_coordinate_g1", "ocean_s_coordinate_g2"]
METRES = {"units": "m"}


@pytest.mark.parametrize("form", FORMS)
def test_the_top_is_the_surface_the_bottom_is_the_floor_and_levels_are_ordered(held, form):
    ds = terrain_model(form)
    result = held(ds).gravdepth.add_depth().gravdepth.add_pressure()
    depth = result.depth
    assert depth.dims == ds.temp.dims
    close(depth[:, -1], np.zeros(ds.zeta.shape), 1e-9)
    close(depth[:, 0], ds.zeta + ds.h, 1e-9)
    assert (depth.diff("s_rho") < 0).all()
    close(result.pressure, pressure_of(depth, ds.lat_rho))
    close(ds.gravdepth.add_height().height, -depth)


@pytest.mark.parametrize("form", FORMS[1:])
def test_without_stretching_every_form_is_sigma(form):
    ds = terrain_model(form).assign(theta_s=0.0, Cs_r=("s_rho", np.linspace(-1, 0, 6)))
    close(ds.gravdepth.add_depth().depth, terrain_model(FORMS[0]).gravdepth.add_depth().depth, 1e-9)


def coordinate(form, terms, values):
    return {"k": ("k", values, {"standard_name": form, "formula_terms": terms}), "lat": ("x", [10.0, 20], NORTH)}


@pytest.mark.parametrize("counted", [False, True])
def test_sigma_over_z(held, counted):
    sigma, zlev = [0, -0.5, -1, np.nan, np.nan], [np.nan, np.nan, np.nan, -200, -500]
    terms = "sigma: sigma eta: eta depth: h depth_c: hc zlev: zlev" + " nsigma: n" * counted
    if counted:
        sigma, zlev = np.nan_to_num(sigma), np.nan_to_num(zlev)
    variables = {"sigma": ("k", sigma), "zlev": ("k", zlev, METRES), "hc": ((), 100.0, METRES), "n": 3}
    variables |= {"eta": ("x", [1.0, -1], METRES), "h": ("x", [40.0, 900], METRES), "t": (("k", "x"), np.ones((5, 2)))}
    depth = (
        held(xr.Dataset(variables, coordinate("ocean_sigma_z_coordinate", terms, np.arange(5))))
        .gravdepth.add_depth()
        .depth
    )
    close(depth[[0, 2]], [[0, 0], [41, 99]])
    close(depth[3:, 1], [199, 499])


def test_double_sigma(held):
    terms = "sigma: k depth: h z1: z1 z2: z2 a: a href: href k_c: kc"
    variables = {name: ((), value, METRES) for name, value in {"z1": 100.0, "z2": 30.0, "href": 500.0}.items()}
    variables |= {"a": 0.1, "kc": 3, "h": ("x", [200.0, 3000], METRES), "t": (("k", "x"), np.ones((5, 2)))}
    ds = xr.Dataset(variables, coordinate("ocean_double_sigma_coordinate", terms, [0, 0.5, 1, 1.5, 2]))
    depth = held(ds).gravdepth.add_depth().depth
    close(depth[[0, -1]], [[0, 0], [200, 3000]])
    assert (depth.diff("k") > 0).all()
    close(ds.isel(k=[4, 3]).gravdepth.add_depth().depth, depth[[4, 3]])
    assert ((depth[2] >= 30) & (depth[2] <= 100)).all()


def test_fvcom_varies_sigma_by_node(held):
    def sigma(name, values):
        attrs = {
            "standard_name": "ocean_sigma/general_coordinate",
            "formula_terms": f"sigma: {name} eta: zeta depth: h",
        }
        return (name, "node"), values, attrs

    floor = {"standard_name": "sea_floor_depth_below_geoid", "units": "m", "positive": "down"}
    ds = xr.Dataset(
        {
            "zeta": (("time", "node"), [[1.0, 0]], METRES),
            "h": ("node", [9.0, 100], floor),
            "temp": (("time", "siglay", "node"), np.ones((1, 2, 2))),
            "u": (("time", "siglay", "nele"), np.ones((1, 2, 3))),
            "siglay": sigma("siglay", [[-0.25, -0.1], [-0.75, -0.6]]),
            "siglev": sigma("siglev", [[0, 0], [-0.5, -0.2], [-1, -1]]),
            "siglay_center": (("siglay", "nele"), np.zeros((2, 3)), sigma("siglay_center", 0)[2]),
            "lat": ("node", [40.0, 41], NORTH),
            "latc": ("nele", [0.0, 0, 0], NORTH),
        }
    )
    close(held(ds).gravdepth.add_pressure().pressure, pressure_of([[[2.5, 10], [7.5, 60]]], [40, 41]))


def test_croco_names_absent_variables_and_keeps_terms_in_attributes():
    ds = terrain_model()
    croco = ds.drop_vars(["Cs_r", "hc"]).assign_attrs(Cs_r=ds.Cs_r.values, hc=20.0).copy(deep=True)
    croco.s_rho.attrs["formula_terms"] = "s: sc_r C: Cs_r eta: zeta depth: h depth_c: hc"
    close(croco.gravdepth.add_depth().depth, ds.gravdepth.add_depth().depth)


def test_a_missing_term_is_named():
    with pytest.raises(GravDepthError, match=r"`eta`.*`zeta`"):
        terrain_model().drop_vars("zeta").gravdepth.add_depth()
    ds = terrain_model()
    ds.s_rho.attrs["formula_terms"] = "s: s_rho eta: zeta depth: h depth_c: hc"
    with pytest.raises(GravDepthError, match="`C`"):
        ds.drop_vars("Cs_r").gravdepth.add_pressure()


def test_levels_that_are_counted_may_not_be_selected_first():
    terms = "sigma: sigma eta: eta depth: h depth_c: hc zlev: zlev nsigma: n"
    variables = {
        "sigma": ("k", [-0.25, -0.75, -1]),
        "zlev": ("k", [0.0, 0, -200]),
        "hc": 50,
        "n": 2,
        "eta": 0,
        "h": ((), 900, METRES),
    }
    ds = xr.Dataset(variables, coordinate("ocean_sigma_z_coordinate", terms, [1, 2, 3]))
    close(ds.gravdepth.add_depth().depth, [12.5, 37.5, 200])
    for selection in ([2, 3], [3, 2, 1], 3):
        with pytest.raises(GravDepthError, match="before you select"):
            ds.sel(k=selection).gravdepth.add_depth()
