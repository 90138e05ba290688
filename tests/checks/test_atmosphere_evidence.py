"""Whether a pressure includes the atmosphere is given, stated, confirmed by the values, or told to be a guess."""

import numpy as np
import pytest
import xarray as xr
from builders import DBAR, DEPTH, NORTH, close, depth_of, series, station

import xgravdepth as xg
from xgravdepth import GravDepthWarning

TIDE = 0.4 * np.sin(np.arange(300) / 12)


def moored(mean, name="pressure", **attrs):
    return series(mean + TIDE, DBAR | attrs, name)


def with_depth(ds, metres):
    return ds.assign(instrument_depth=((), metres, DEPTH))


def only_warning(function, ds, **options):
    """The result, and the text of the one warning that comes with it."""
    with pytest.warns(GravDepthWarning) as caught:
        result = function(ds, **options)
    (warning,) = caught
    return result, str(warning.message)


def evidence(ds, **options):
    choices = xg.inspect(ds, **options).choices
    return next(choice["evidence"] for choice in choices if choice["subject"] == "atmosphere")


def test_a_guess_is_told_once_with_its_option(held):
    ds = moored(63.0)
    result, text = only_warning(xg.add_depth, held(ds))
    close(result.depth, depth_of(ds.pressure, 30))
    assert "300 samples" in text and "atmospheric_pressure" in text
    assert evidence(ds) == "assumed"


@pytest.mark.parametrize(("air", "dbar"), [(0, 0), ("standard", 10.1325)])
def test_the_advice_settles_it(air, dbar):
    ds = moored(63.0)
    close(xg.add_depth(ds, atmospheric_pressure=air).depth, depth_of(ds.pressure - dbar, 30))
    assert evidence(ds, atmospheric_pressure=air) == "given"


@pytest.mark.parametrize(
    ("ds", "air"),
    [
        (moored(63.0, standard_name="sea_water_pressure_due_to_sea_water"), 0),
        (moored(63.0, long_name="Sea pressure"), 0),
        (moored(63.0).assign_attrs(Conventions="Argo-3.1"), 0),
        (moored(63.0, "prDM"), 0),
        (moored(63.0, "PRESPR01"), 0),
        (moored(63.0, long_name="Absolute pressure"), 10.1325),
        (moored(63.0, "bpr_pressure").assign(bpr_temperature=("time", 4 + TIDE)), 10.1325),
    ],
)
def test_a_statement_settles_it(ds, air):
    close(xg.add_depth(ds).depth, depth_of(63 + TIDE - air, 30))
    assert evidence(ds) == "stated"


def test_readings_on_deck_confirm_sea_pressure():
    ds = moored(63.0)
    ds.pressure[:10] = np.linspace(0.02, 0.2, 10)
    close(xg.add_depth(ds).depth, depth_of(ds.pressure, 30))


@pytest.mark.parametrize("dropout", [0, -9, 3.7])
def test_dropouts_confirm_nothing(dropout):
    ds = moored(63.0)
    ds.pressure[100] = dropout
    assert "atmospheric_pressure" in only_warning(xg.add_depth, ds)[1]


def test_a_depth_that_fits_confirms_sea_pressure():
    ds = with_depth(moored(63.0), 62.0)
    close(xg.add_depth(ds).depth, depth_of(ds.pressure, 30))


@pytest.mark.parametrize(("metres", "words"), [(52.5, "one atmosphere"), (57.5, "Assumed")])
def test_another_depth_draws_one_warning(metres, words):
    _, text = only_warning(xg.add_depth, with_depth(moored(63.0), metres))
    assert words in text and 'atmospheric_pressure="standard"' in text


def test_a_record_at_one_atmosphere_draws_one_warning():
    _, text = only_warning(xg.add_depth, series((10.15 + TIDE / 10) / 0.6894757, {"units": "psi"}))
    assert "atmospheric_pressure" in text


def test_values_that_contradict_the_description_are_told():
    _, text = only_warning(xg.add_depth, moored(7.0, long_name="absolute pressure"))
    assert "300 of the 300 samples" in text and "atmospheric_pressure=0" in text


def test_the_advice_for_a_mislabelled_logger_leads_to_the_right_depth():
    ds = moored(63.0, standard_name="sea_water_pressure_due_to_sea_water")
    ds.pressure[:10] = np.linspace(10.12, 10.14, 10)
    assert "pressure_offset=-10.1325" in only_warning(xg.add_depth, ds)[1]
    close(xg.add_depth(ds, pressure_offset=-10.1325).depth, depth_of(ds.pressure - 10.1325, 30))


def test_an_attribute_outranks_the_name_and_that_is_told():
    ds = moored(63.0, "gauge_pressure", long_name="Absolute pressure")
    result, text = only_warning(xg.add_depth, ds)
    close(result.depth, depth_of(63 + TIDE - 10.1325, 30))
    assert "its name says otherwise" in text


def test_selecting_deep_levels_only_adds_a_warning():
    ds = station(PRES=("level", [5.0, 600, 1500, 3000], DBAR))
    deep, text = only_warning(xg.add_density, ds.isel(level=slice(1, None)))
    close(deep.density, xg.add_density(ds).density[1:])
    assert "atmospheric_pressure" in text


def test_of_lazy_data_only_a_time_series_at_one_place_warns(no_compute):
    track = moored(63.0).assign(lat=("time", 30 + TIDE, NORTH))
    cast = moored(63.0).rename(time="level")
    with no_compute():
        for ds in (track, cast):
            assert "as nothing says" in xg.add_depth(ds.chunk()).depth.attrs["xgravdepth_assumptions"]


def test_gravity_and_the_array_functions_do_not_ask(held):
    ds = moored(63.0)
    close(xg.add_gravity(held(ds)).gravity, xg.ocean_gravity(30, pressure=ds.pressure))
    close(xg.depth_from_pressure(ds.pressure, 30), depth_of(ds.pressure, 30))


def test_an_entry_that_no_source_confirms_is_a_guess(tmp_path):
    convention = tmp_path / "lab.toml"
    convention.write_text('name = "Lab"\n[pressure]\nnames = ["PRZ"]\natmosphere = "included"\nassumed = true\n')
    ds = moored(63.0, "PRZ")
    result, text = only_warning(xg.add_depth, ds, conventions=convention)
    close(result.depth, depth_of(63 + TIDE - 10.1325, 30))
    assert "by the convention Lab" in text
    close(xg.add_depth(with_depth(ds, 52.0), conventions=convention).depth, result.depth)


def test_metres_of_salt_water_are_told_to_be_a_depth_already():
    metres = np.linspace(0, 1100, 50)
    attrs = {"units": "m H2O", "unit_name": "meters H2O (salt)", "long_name": "Pressure"}
    ds = xr.Dataset({"P": ("sample", metres, attrs), "lat": ((), 30.0, NORTH)})
    pytest.importorskip("cf_units")
    assert "a depth already" in only_warning(xg.add_depth, ds, pressure="P")[1]
    close(xg.add_depth(ds, pressure="P", units="m H2O").depth, depth_of(metres * 0.980665, 30))
