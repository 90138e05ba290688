"""Which temperature and salinity are used, and of what kind they are."""

import gsw
import numpy as np
import pytest
from builders import CELSIUS, SALINITY, TEMPERATURE, close, density_of, station

import xgravdepth as xg

P, T, SP = (station()[name].values for name in ("PRES", "TEMP", "PSAL"))
SA, RHO = gsw.SA_from_SP(SP, P, 190, 40), density_of(station())
THETA = gsw.pt0_from_t(SA, T, P)


def with_temperature(values, attrs, name="TEMP"):
    return station().drop_vars("TEMP").assign({name: ("level", values, attrs)})


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        (T, TEMPERATURE | {"long_name": "Unpumped CT sail, temperature"}),
        (T, TEMPERATURE | {"long_name": "Pt 1000 thermometer"}),
        (THETA, TEMPERATURE | {"long_name": "Potential temperature"}),
        (THETA, {"standard_name": "sea_water_potential_temperature", "units": "degC", "long_name": "CT sensor"}),
        (gsw.CT_from_t(SA, T, P), CELSIUS | {"long_name": "Conservative Temperature"}),
        (T * 1.00024, TEMPERATURE | {"reference_scale": "IPTS-68"}),
        (T * 1.00024, TEMPERATURE | {"long_name": "Temperature (IPTS-68)"}),
        (T * 1.00024, TEMPERATURE | {"units": "degrees C [IPTS-68]"}),
        (T, TEMPERATURE | {"comment": "Converted from IPTS-68 to ITS-90"}),
        (T + 273.15, TEMPERATURE | {"units": "K"}),
    ],
)
def test_kinds_and_scales_of_temperature(values, attrs):
    close(xg.add_density(with_temperature(values, attrs)).density, RHO)


@pytest.mark.parametrize(
    ("name", "values", "attrs"),
    [
        ("t190C", T, {}),
        ("t4968C", T * 1.00024, {}),
        ("t090F", T * 1.8 + 32, {"units": "ITS-90, deg F"}),
        ("potemp090C", THETA, {}),
        ("TEMPPR01", T, CELSIUS),
        ("TEMPS601", T * 1.00024, CELSIUS),
        ("POTMCV01", THETA, CELSIUS),
        ("TEMP_02", T, CELSIUS),
        ("T_28", T, {"units": "C"}),
    ],
)
def test_temperatures_under_producers_names(name, values, attrs):
    close(xg.add_density(with_temperature(values, attrs, name)).density, RHO)


def test_a_vocabulary_code_names_a_variable_of_any_name():
    ds = with_temperature(T, CELSIUS | {"sdn_parameter_urn": "SDN:P01::TEMPPR01"}, "var7")
    close(xg.add_density(ds.assign_attrs(Conventions="SeaDataNet_1.0 CF-1.6")).density, RHO)


@pytest.mark.parametrize(
    ("kind", "values"),
    [("absolute", SA), ("reference", gsw.SR_from_SP(SP)), ("preformed", gsw.Sstar_from_SP(SP, P, 190, 40))],
)
def test_kinds_of_salinity(held, kind, values):
    ds = station(PSAL=("level", values, {"standard_name": f"sea_water_{kind}_salinity", "units": "g kg-1"}))
    close(xg.add_density(held(ds.rename(PSAL="salinity"))).density, RHO)


@pytest.mark.parametrize(
    ("name", "values", "attrs"),
    [
        ("theta", THETA + 1, {"standard_name": "sea_water_potential_temperature", "units": "degC"}),
        ("TEMP_DOXY", T + 1, TEMPERATURE),
        ("TEMP_2", T + 1, TEMPERATURE),
        ("temperature", T, TEMPERATURE),
        ("temperature", T * np.nan, TEMPERATURE),
        ("bottle_salinity", SP + 1, SALINITY),
        ("PSAL_STD", SP * 0, SALINITY),
    ],
    ids=["theta", "auxiliary", "second", "twin", "empty", "bottle", "statistic"],
)
def test_a_lesser_candidate_is_no_rival(name, values, attrs):
    ds = station(**{name: ("level", values, attrs)})
    close(xg.add_density(ds).density, RHO)
    close(xg.add_density(ds[list(ds.data_vars)[::-1]]).density, RHO)


def test_the_users_choice_outranks_the_standard_name():
    ds = station(probe=("level", THETA, {"standard_name": "air_temperature", "units": "degC"}))
    close(xg.add_density(ds, temperature="probe", temperature_kind="potential").density, RHO)


def test_potential_density_states_its_reference_pressure(held):
    density = xg.add_density(held(station()), reference_pressure=3000).density
    close(density, gsw.rho(SA, gsw.CT_from_t(SA, T, P), 3000))
    (stated,) = (c for c in density.coords.values() if c.attrs.get("standard_name") == "reference_pressure")
    assert (float(stated), stated.units) == (3000, "dbar")
