"""On Linux aarch64 cf-units is not installed. Every unit that the manual lists is read all the same."""

import sys
from datetime import datetime

import numpy as np
import pytest
from builders import PRESSURE, close, depth_of, series

import xgravdepth as xg
from xgravdepth.cf import units

PSI = 0.45359237 * 9.80665 / 0.0254**2 / 1e4
# The value in the kernel's unit of 1 of each.
LISTED = {
    units.PRESSURE: {
        **dict.fromkeys(["dbar", "DBAR", "db", "dB", " decibars ", "10000.0 Pa", "decibar=10000 pascals"], 1),
        **dict.fromkeys(["psi", "psig", "psia"], PSI),
        "bar": 10,
        "mbar": 0.01,
        "mb": 0.01,
        "Pa": 1e-4,
        "daPa": 1e-3,
        "hPa": 0.01,
        "kPa": 0.1,
        "MPa": 100,
        "GPa": 1e5,
        "gigapascals": 1e5,
        "dPa": 1e-5,
        "cPa": 1e-6,
        "mPa": 1e-7,
        "uPa": 1e-10,
        "µPa": 1e-10,
    },
    units.LENGTH: {"m": 1, "m below the surface": 1, "cm": 0.01, "KM": 1000, "feet": 0.3048, "fathoms": 1.8288},
    units.TEMPERATURE: {"°C": 1, "degree_Celsius": 1, "K": -272.15, "°F": -31 / 1.8},
    units.SALINITY: {"1e-3": 1, "kg/kg": 1000},
    units.GEOPOTENTIAL: {"m2 s-2": 1, "J/kg": 1},
    units.LATITUDE: {"degrees_north": 1},
}


@pytest.fixture(autouse=True)
def without_cf_units(monkeypatch):
    monkeypatch.setitem(sys.modules, "cf_units", None)
    units._scale.cache_clear()
    yield
    units._scale.cache_clear()


@pytest.mark.parametrize("kind", LISTED, ids=lambda kind: kind.name)
def test_the_listed_units(kind):
    converted = {text: sum(units.scale_for(kind, "x", text, "")) for text in LISTED[kind]}
    assert converted == pytest.approx(LISTED[kind], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "seconds", "origin"),
    [
        ("days since 1950-01-01 00:00:00 UTC", 86400, datetime(1950, 1, 1)),
        ("Hours since 2000-1-1T12:00:00Z", 3600, datetime(2000, 1, 1, 12)),
        ("seconds since 1970-01-01 00:00:00 +10:00", 1, datetime(1969, 12, 31, 14)),
        ("milliseconds since 2020-02-29", 1e-3, datetime(2020, 2, 29)),
    ],
)
def test_time_units(text, seconds, origin):
    assert units.TIME.scale(text) == (seconds, (origin - datetime(1970, 1, 1)).total_seconds())


@pytest.mark.parametrize("text", ["days", "days since", "days since launch", "m since 2000-13-45", "days since 1950"])
def test_a_time_that_cannot_be_read_is_an_error(text):
    with pytest.raises(xg.GravDepthError, match="cf-units"):
        units.scale_for(units.TIME, "time", text, "")


def test_a_barometer_with_undecoded_times_of_its_own():
    ds = series([110.0, 110.0]).assign_coords(time=("time", [6.0, 18], {"units": "hours since 2000-01-02"}))
    ds = ds.assign_coords(day=("day", [1.0, 2], {"units": "days since 2000-01-01"}))
    ds["air"] = "day", [1000.0, 1040], {"units": "hPa"}
    close(xg.add_depth(ds, atmospheric_pressure="air").depth, depth_of(110 - np.array([10.1, 10.3]), 30))


def test_a_unit_that_needs_cf_units_says_so():
    ds = series([1e5], PRESSURE | {"units": "mmHg"})
    with pytest.raises(xg.GravDepthError, match=r"cf-units.*not installed.*`units=`"):
        xg.add_depth(ds)
    close(xg.add_depth(ds, units="Pa").depth, depth_of([10], 30))
