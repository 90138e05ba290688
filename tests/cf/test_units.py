import numpy as np
import pytest
from builders import close, depth_of, pressure_of, series

from xgravdepth import GravDepthError
from xgravdepth.cf.angles import parse_angle

PSI = 0.45359237 * 9.80665 / 0.0254**2 / 1e4
PRESSURES = {
    1: [
        "dbar",
        "DBAR",
        " decibars ",
        "dB",
        "db",
        "decibar=10000 pascals",
        "10000.0 Pa",
        "1e4 Pa",
        "deci-bar",
        "0.1 bar",
    ],
    10: ["bar", "Bars", "barg"],
    0.01: ["mbar", "mb", "MBAR", "hPa", "millibars", "hectopascal"],
    1e-3: ["daPa", "0.001 dbar"],
    1e-4: ["Pa", "PA", "pascals", "N m-2", "kg m-1 s-2", "N/m^2"],
    0.1: ["kPa", "KPA"],
    100: ["MPa"],
    PSI: ["psi", "PSIG"],
}
LENGTHS = {
    1: ["m", "M", "Meters", "metres ", "m below sea level"],
    0.01: ["cm", "centimeters"],
    1000: ["km", "KM"],
    0.3048: ["ft", "Feet"],
    1.8288: ["fathoms"],
    0.9144: ["yard"],
}


@pytest.mark.parametrize(("factor", "units"), [(f, u) for f, spellings in PRESSURES.items() for u in spellings])
def test_pressure_units(factor, units):
    ds = series(np.array([5, 500]) / factor, {"standard_name": "sea_water_pressure", "units": units})
    close(ds.gravdepth.add_depth().depth, depth_of([5, 500], 30))


@pytest.mark.parametrize(("factor", "units"), [(f, u) for f, spellings in LENGTHS.items() for u in spellings])
def test_length_units(factor, units):
    ds = series(np.array([10, 500]) / factor, {"units": units}, "depth")
    close(ds.gravdepth.add_pressure().pressure, pressure_of([10, 500], 30))


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ("", "no units"),
        ("m", "a length and not a pressure"),
        ("counts", "not known"),
        ("Pa-1", "not known"),
        ("1", "not known"),
    ],
)
def test_unusable_units_name_the_option_that_settles_them(units, message):
    ds = series([0.5], {"standard_name": "sea_water_pressure", "units": units})
    with pytest.raises(GravDepthError, match=f"{message}.*`units=`"):
        ds.gravdepth.add_depth()
    close(ds.gravdepth.add_depth(units="bar").depth, depth_of([5], 30))


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        *[(text, -33.5) for text in ("-33.5", "−33,5", "33.5S", "S 33 30", "33°30'00\"S", "33.5° south", "-33:30")],
        ("26 30.920 N", 26 + 30.92 / 60),
        ("45°30'N", 45.5),
        ("-0 30", -0.5),
        *[(text, None) for text in ("33.5E", "-33.5S", "33 75 N", "33.5 30", "north", "", "1,2,3", "3-4")],
    ],
)
def test_latitude_as_people_type_it(text, degrees):
    assert parse_angle(text, "latitude") == pytest.approx(degrees)
