import re

import boule
import gsw
import numpy as np
import pytest
from builders import check_values, close

from xgravdepth import Ellipsoid, GravDepthError, normal_gravity, ocean_gravity
from xgravdepth.kernel.gravity.models import MODELS

LATITUDE = np.linspace(-90, 90, 181)
S, T = np.sin(np.radians(LATITUDE)) ** 2, np.sin(np.radians(2 * LATITUDE)) ** 2
SPHERE = 3.986004418e14 / 6.371e6**2
MICROGAL = 1e-8


@pytest.mark.parametrize(
    ("model", "published"),
    [
        ("teos10", 9.780327 * (1 + 5.3024e-3 * S - 5.8e-6 * T)),
        ("igf1967", 9.78031846 * (1 + 5.278895e-3 * S + 2.3462e-5 * S**2)),
        ("igf1930", 9.78049 * (1 + 5.2884e-3 * S - 5.9e-6 * T)),
        ("helmert1901", 9.78030 * (1 + 5.302e-3 * S - 7e-6 * T)),
        ("sphere", SPHERE + 0 * S),
        ("rotating-sphere", SPHERE - 7.292115e-5**2 * 6.371e6 * (1 - S)),
    ],
)
def test_surface_formulas(model, published):
    close(normal_gravity(LATITUDE, model=model), published, 1e-12)


@pytest.mark.parametrize(
    ("model", "equator", "pole", "k"),
    [("grs80", 9.7803267715, 9.8321863685, 0.001931851353), ("wgs84", 9.7803253359, 9.8321849379, 0.00193185265241)],
)
def test_published_constants_follow_from_the_four_defining_numbers(model, equator, pole, k):
    close(normal_gravity([0, 90], model=model), [equator, pole], 1e-10)
    close(ocean_gravity([0, 90], model=model), [equator, pole], 1e-10)
    assert MODELS[model].surface.constants[1] == pytest.approx(k, abs=1e-12)


@pytest.mark.parametrize("peer", [boule.WGS84, boule.GRS80, boule.Mars2009])
def test_ellipsoids_agree_with_boule_up_to_100_km(peer):
    own = Ellipsoid(peer.semimajor_axis, peer.flattening, peer.geocentric_grav_const, peer.angular_velocity)
    latitude, height = np.meshgrid(LATITUDE, [0, 520, 1e4, 1e5])
    expected = peer.normal_gravity((None, latitude, height), si_units=True)
    close(normal_gravity(latitude, height, model=own), expected, 1e-10)
    if peer.name.lower() in MODELS:
        close(normal_gravity(latitude, height, model=peer.name), expected, 1e-10)


def test_teos10_at_45_degrees_and_over_the_globe():
    assert float(normal_gravity(45, model="teos10")) == pytest.approx(9.8062, abs=5e-5)
    equal_areas = np.degrees(np.arcsin(np.linspace(-1, 1, 200_001)))
    assert float(normal_gravity(equal_areas, model="teos10").mean()) == pytest.approx(9.7976, abs=5e-5)


@pytest.mark.parametrize(
    "model", [model for model in MODELS.values() if "within" in model.validity], ids=lambda m: m.name
)
def test_stated_validity(model):
    limit = float(re.search(r"within (\S+)", model.validity)[1])
    close(normal_gravity(LATITUDE, model=model.name), normal_gravity(LATITUDE, model="grs80"), limit)


def test_height_laws():
    def law(name, height, latitude=LATITUDE):
        return normal_gravity(latitude, height, height_law=name).values

    assert law("exact", 520, 48.1) == pytest.approx(9.807395, abs=5e-7)
    for height, error in [(100, 1.1), (1000, 10), (10_000, 70)]:
        assert abs(law("second-order", height) - law("exact", height)).max() / MICROGAL == pytest.approx(error, rel=0.1)
    for height, term in [(1000, 73), (520, 20)]:
        assert (law("second-order", height, 45) - law("first-order", height, 45)) / MICROGAL == pytest.approx(
            term, abs=1
        )
    assert (law("first-order", 1, 45) - law("first-order", 0, 45)) * 1e5 == pytest.approx(-0.3086, abs=1e-4)
    assert float(normal_gravity(0, 6.371e5, model="sphere")) == pytest.approx(SPHERE / 1.21)


def test_ocean_gravity_is_gsws():
    cv, p = check_values(), np.linspace(0, 11000, 50)[:, None]
    close(ocean_gravity(cv["lat_chck_cast"], pressure=cv["p_chck_cast"]), cv["grav"], cv["grav_ca"])
    close(ocean_gravity(LATITUDE, pressure=p), gsw.grav(LATITUDE, p), 1e-12)
    close(ocean_gravity(LATITUDE, depth=-gsw.z_from_p(p, LATITUDE)), gsw.grav(LATITUDE, p), 1e-12)


def test_the_other_ocean_laws():
    top, below = ocean_gravity(30, depth=[0, 1], law="two-body").values
    assert below / top - 1 == pytest.approx(2.2556e-7, abs=1e-11)
    assert (below / top - 1) / (2 / 6.371e6) == pytest.approx(0.7185, abs=1e-4)
    assert float(ocean_gravity(30, pressure=5000, law="pressure")) == pytest.approx(
        top * (1 + 2.22e-7 * 5000), abs=1e-13
    )


def test_no_standard_name_is_invented():
    attrs = normal_gravity(10).attrs
    assert attrs["units"] == "m s-2"
    assert "standard_name" not in attrs


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: normal_gravity(0, model="flat"), "teos10, grs80, wgs84"),
        (lambda: normal_gravity(0, model="sphere", height_law="exact"), "inverse-square"),
        (lambda: ocean_gravity(0, law="cubic"), "linear, two-body, pressure"),
        (lambda: ocean_gravity(0, depth=1, pressure=1), "not both"),
        (lambda: Ellipsoid(6378137, 298.257, 3.986e14, 7.29e-5), "not 1/f"),
    ],
)
def test_errors_say_what_to_pass(call, message):
    with pytest.raises(GravDepthError, match=message):
        call()
