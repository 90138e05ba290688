import json

import numpy as np
import pytest
from builders import DEPTH, PRESSURE, depth_of, pressure_of, profiles, series

from xgravdepth import GravDepthError, GravDepthWarning

P = np.linspace(2, 400, 50)
TRUE = depth_of(P, 30)


def pair(p, depth):
    return series(p, depth=("time", depth, DEPTH))


def test_inspect_gives_a_reason_for_every_choice():
    report = profiles().assign(PRES_ERROR=profiles().PRES).gravdepth.inspect()
    assert (report.source, report.units, report.latitude, report.result) == ("PRES", "dbar", "LATITUDE", "depth")
    assert report.rejected == ({"role": "pressure", "name": "PRES_ERROR", "reason": "it is an error or a statistic"},)
    assert "standard name" in repr(report)
    assert "sea pressure" in json.dumps(report.to_dict())


def test_inspect_shows_what_it_found_before_a_problem():
    report = profiles().drop_vars("LATITUDE").gravdepth.inspect()
    assert report.source == "PRES"
    assert "latitude" in report.problem


def test_text_from_a_file_stays_text():
    report = series(P, PRESSURE, "<script>\x1b[31m\u202e").gravdepth.inspect()
    assert "<script>" not in report._repr_html_()
    assert "<script>\\x1b[31m\\u202e" in repr(report)


def test_a_depth_by_an_older_formula_agrees(held):
    report = held(pair(P, TRUE + 0.05)).gravdepth.check()
    assert (bool(report), report.compared, report.cause) == (True, 50, None)
    assert report.median_difference == pytest.approx(0.05)
    assert not pair(P, TRUE + 0.05).gravdepth.check(tolerance=0.01).agrees


@pytest.mark.parametrize(
    ("p", "depth", "cause", "words"),
    [
        (P / 10, TRUE, "unit", 'units="bar"'),
        (P * 1e4, TRUE, "unit", 'units="Pa"'),
        (P, TRUE / 0.3048, "unit", "feet"),
        (P + 10.1325, TRUE, "atmosphere", "atmospheric_pressure"),
        (P, depth_of(P + 10.1325, 30), "atmosphere", "left in"),
        (P, -TRUE, "sign", "flipped"),
        (P, P, "copy", "copied"),
        (P / 20, P / 20, "copy", "copied"),
        (P, P * 1e4 / 1000 / 9.7932, "fresh water", "constant-density"),
        (P, TRUE + 4, "offset", "+4.00 m"),
        (P, TRUE[::-1], "unknown", "No one slip"),
    ],
)
def test_check_names_the_cause(p, depth, cause, words):
    report = pair(p, depth).gravdepth.check()
    assert (report.agrees, report.cause) == (False, cause)
    assert words in repr(report)


def test_check_needs_both():
    with pytest.raises(GravDepthError, match="no depth"):
        series(P).gravdepth.check()


def test_a_conversion_warns_of_gross_disagreement():
    with pytest.warns(GravDepthWarning, match='disagrees grossly.*units="bar"'):
        pair(P / 10, TRUE).gravdepth.add_depth(name="new")
    assert "new" in pair(P / 10, TRUE).gravdepth.add_depth(name="new", units="bar").coords


def test_a_nominal_depth_is_held_to_the_median_of_the_tides():
    tides = series(pressure_of(16.5 + 2 * np.sin(np.arange(100)), 30), depth=((), 16.5, DEPTH))
    assert tides.gravdepth.check().agrees
    assert tides.gravdepth.check(pressure_offset=10.13).cause == "atmosphere"


def test_our_own_depth_by_other_options_is_explained():
    lake = {"method": "constant-density", "density": 1000}
    ds = series(P).gravdepth.add_depth(**lake)
    assert "method constant-density" in ds.gravdepth.check().explanation
    assert ds.gravdepth.check(**lake).agrees
