"""Our parametric formulas and `formula_terms` against cf-xarray's.

Four of its six ocean formulas follow CF's appendix D. In cf-xarray 0.11 the other two do not:

- `ocean_s_coordinate` multiplies by tanh(a/2), where the appendix divides by it.
- `ocean_s_coordinate_g1` has η(1 + s/depth), where the appendix has η(1 + S/depth).

These two are compared where the faulty term vanishes: at b = 0 and at η = 0.
"""

import cf_xarray  # noqa: F401
import numpy as np
import pytest
import xarray as xr
from builders import close, terrain_model

import xgravdepth as xg
from xgravdepth.cf.metadata import VariableMetadata
from xgravdepth.cf.parametric import terms_of

METRES = {"units": "m"}


def decoded_by_cf_xarray(ds, coordinate, surface="zeta", floor="h"):
    ds = ds.copy(deep=True)
    ds[floor].attrs["standard_name"] = "sea_floor_depth_below_geoid"
    if surface:
        ds[surface].attrs["standard_name"] = "sea_surface_height_above_geoid"
    ds.cf.decode_vertical_coords(outnames={coordinate: "z"})
    return ds.z


def assert_same_depth(ds, expected):
    depth = xg.add_depth(ds).depth
    assert depth.notnull().all()
    close(depth, expected.transpose(*depth.dims), 1e-9)


@pytest.mark.parametrize(
    ("form", "zeroed"),
    [
        ("ocean_sigma_coordinate", None),
        ("ocean_s_coordinate_g2", None),
        ("ocean_s_coordinate", "theta_b"),
        ("ocean_s_coordinate_g1", "zeta"),
    ],
)
def test_terrain_following_forms(form, zeroed):
    ds = terrain_model(form)
    if zeroed:
        ds[zeroed] = xr.zeros_like(ds[zeroed])
    assert_same_depth(ds, ds.zeta - decoded_by_cf_xarray(ds, "s_rho"))


def test_sigma_over_z():
    terms = "sigma: sigma eta: zeta depth: h depth_c: hc nsigma: n zlev: zlev"
    ds = xr.Dataset(
        {
            "sigma": ("k", [-0.2, -0.7, np.nan, np.nan]),
            "zlev": ("k", [np.nan, np.nan, -200, -500], METRES | {"standard_name": "altitude"}),
            "zeta": ("x", [1.0, -0.5], METRES),
            "h": ("x", [600.0, 900], METRES),
            "hc": ((), 100.0, METRES),
            "n": 2,
        },
        {"k": ("k", [1, 2, 3, 4], {"standard_name": "ocean_sigma_z_coordinate", "formula_terms": terms})},
    )
    assert_same_depth(ds, ds.zeta - decoded_by_cf_xarray(ds, "k"))


def test_double_sigma():
    """With σ from 0 to 2, the appendix's z is itself the depth."""
    terms = "sigma: sigma depth: h z1: z1 z2: z2 a: a href: href k_c: kc"
    ds = xr.Dataset(
        {"sigma": ("k", [0.2, 0.6, 1, 1.4, 1.9]), "h": ("x", [200.0, 520, 3000], METRES), "a": 0.1, "kc": 3}
        | {name: ((), value, METRES) for name, value in {"z1": 100.0, "z2": 30.0, "href": 500.0}.items()},
        {"k": ("k", [1, 2, 3, 4, 5], {"standard_name": "ocean_double_sigma_coordinate", "formula_terms": terms})},
    )
    assert_same_depth(ds, decoded_by_cf_xarray(ds, "k", surface=None))


@pytest.mark.parametrize("text", ["s: sc_r C: Cs_r", "s:sc_r  C : Cs_r", "s: sc_r, C: Cs_r", "s: sc_r C: Cs_r eta:"])
def test_formula_terms_however_they_are_punctuated(text):
    variable = VariableMetadata("s", xr.Variable((), 0, {"formula_terms": text}))
    assert terms_of(variable) == {"s": "sc_r", "c": "Cs_r"}
