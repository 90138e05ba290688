import numpy as np
import pytest
from builders import PRESSURE, close, depth_of, series

from xgravdepth import GravDepthError, GravDepthWarning

P = np.array([20.0, 110.0])
FREE = PRESSURE | {"standard_name": "sea_water_pressure_due_to_sea_water"}


@pytest.mark.parametrize(
    ("attrs", "conventions", "air"),
    [
        ({}, "CF-1.6", 0),
        ({}, "CF-1.6,IMOS-1.4", 10.1325),
        (FREE, "CF-1.6,IMOS-1.4", 0),
        ({"long_name": "Absolute pressure"}, "", 10.1325),
        ({"comment": "Includes atmospheric pressure."}, "", 10.1325),
        ({"comment": "not corrected for atmospheric pressure"}, "", 10.1325),
        ({"comment": "Does not include the atmosphere."}, "", 0),
        ({"comment": "Found by subtracting one standard atmosphere from the absolute pressure."}, "", 0),
        ({"long_name": "Sea water pressure, equals 0 at sea-level"}, "IMOS", 0),
    ],
)
def test_evidence(attrs, conventions, air):
    depth = series(P, PRESSURE | attrs).assign_attrs(Conventions=conventions).gravdepth.add_depth().depth
    close(depth, depth_of(P - air, 30))
    assert depth.attrs["xgravdepth_atmospheric_pressure"] == f"{air} dbar"


def test_psia_is_absolute():
    close(series([14.6959488], PRESSURE | {"units": "psia"}).gravdepth.add_depth().depth, [0])


@pytest.mark.parametrize(
    ("given", "air"), [(10, 10), ("1013 hPa", 10.13), ("standard", 10.1325), (0, 0), ("baro", [10, 10.2])]
)
def test_the_user_says_how_much_air(held, given, air):
    ds = held(series(P, baro=("time", [1000.0, 1020], {"units": "hPa"})).assign_attrs(Conventions="IMOS"))
    close(ds.gravdepth.add_depth(atmospheric_pressure=given, pressure_offset=0.5).depth, depth_of(P + 0.5 - air, 30))


@pytest.mark.parametrize("given", [1013, -10, "3 hPa", "10 m", "absent", "baro", np.nan])
def test_a_value_that_no_air_has(given):
    with pytest.raises(GravDepthError, match="atmospheric_pressure="):
        series(P, baro=("time", [1000.0, 1020], {"units": "dbar"})).gravdepth.add_depth(atmospheric_pressure=given)


def test_the_atmosphere_is_not_removed_twice():
    with pytest.raises(GravDepthError, match="free of the atmosphere"):
        series(P, FREE).gravdepth.add_depth(atmospheric_pressure="standard")
    with pytest.warns(GravDepthWarning, match="atmospheric_pressure=0"):
        series([0.1, 0.3, 50]).assign_attrs(Conventions="IMOS").gravdepth.add_depth()


@pytest.mark.parametrize(
    ("comment", "air"),
    [
        ("absolute pressure - SBE37", 10.1325),
        ("absolute pressure; user must subtract atmospheric pressure", 10.1325),
        ("Atmospheric pressure should be removed before use", 10.1325),
        ("no atmospheric correction applied", 10.1325),
        ("the weight of the water plus the weight of the atmosphere", 10.1325),
        ("doesn't include atmospheric pressure", 0),
        ("Sea pressure. Add 10.1325 dbar to get absolute pressure", 0),
        ("Absolute pressure was converted to sea pressure", 0),
        ("absolute pressure - 10.1325 dbar", 0),
        ("atmospheric pressure has been removed", 0),
    ],
)
def test_descriptions(comment, air):
    close(series(P, PRESSURE | {"comment": comment}).gravdepth.add_depth().depth, depth_of(P - air, 30))
