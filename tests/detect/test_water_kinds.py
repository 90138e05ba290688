"""The evidence for the kind of a temperature or salinity, and when an assumed kind draws a warning."""

import gsw
import pytest
import xarray as xr
from builders import CELSIUS, DEPTH, SALINITY, TEMPERATURE, close, density_of, depth_of, station

import xgravdepth as xg

P, T, SP = (station()[name].values for name in ("PRES", "TEMP", "PSAL"))
SA, RHO = gsw.SA_from_SP(SP, P, 190, 40), density_of(station())
THETA = gsw.pt0_from_t(SA, T, P)


def on_depth_axis(**variables):
    """The station as a model would hold it, with a plain `temp`."""
    ds = station(temp=("level", T, CELSIUS)).drop_vars(["PRES", "TEMP"]).assign(variables)
    return ds.assign_coords(level=("level", depth_of(P, 40), DEPTH))


def test_an_attribute_outranks_the_name_and_the_conflict_is_told(held):
    ds = held(station().rename(TEMP="thetao"))
    with pytest.warns(xg.GravDepthWarning, match="4 samples.*its name indicates potential.*temperature_kind"):
        close(xg.add_density(ds).density, RHO)
    close(xg.add_density(ds, temperature_kind="in-situ").density, RHO)


def test_absolute_salinity_with_an_inherited_label(held):
    ds = held(station(SA=("level", SA, SALINITY)))
    close(xg.add_density(ds).density, RHO)
    with pytest.warns(xg.GravDepthWarning, match='salinity_kind="absolute"'):
        xg.add_density(ds, salinity="SA")
    close(xg.add_density(ds, salinity="SA", salinity_kind="absolute").density, RHO)


def test_a_potential_temperature_with_an_inherited_label_is_no_rival():
    close(xg.add_density(station(theta=("level", THETA, TEMPERATURE))).density, RHO)


def test_a_plain_temperature_warns_only_where_its_kind_matters(held):
    ds = held(on_depth_axis())
    with pytest.warns(xg.GravDepthWarning, match='temperature_kind="potential"'):
        close(xg.add_density(ds).density, RHO)
    close(xg.add_density(ds.isel(level=[0])).density, RHO[:1])
    close(xg.add_pressure(ds).pressure, P)
    close(xg.to_depth_levels(ds, ds.level.values[1:2]).temp, T[1:2])


def test_a_stratified_pressure_has_the_tolerance_of_a_pressure():
    result = xg.add_pressure(on_depth_axis(), method="stratified")
    close(result.pressure, xg.add_pressure(on_depth_axis(), method="stratified", temperature_kind="in-situ").pressure)


@pytest.mark.parametrize(
    "ds",
    [
        station(TEMP=("level", T, CELSIUS), PSAL=("level", SP)).rename(PSAL="salinity"),
        on_depth_axis(temp=("level", T, {"units": "ITS-90"})),
        on_depth_axis(temp=("level", T, CELSIUS | {"comment": "In-situ temperature, despiked"})),
        on_depth_axis(temp_qc=("level", [1, 1, 1, 1])),
        on_depth_axis().assign_attrs(featureType="profile"),
    ],
    ids=["pressure", "scale", "comment", "flags", "featureType"],
)
def test_measured_water_draws_no_warning(ds):
    close(xg.add_density(ds).density, RHO)


@pytest.mark.parametrize(
    ("units", "temperature"), [("g/kg", "in-situ"), ("1e-3", "conservative")], ids=["by mass", "beside TEOS-10"]
)
def test_a_plain_salinity_that_may_be_absolute_is_told(units, temperature):
    ds = station(salt=("level", SA, {"units": units})).drop_vars("PSAL")
    with pytest.warns(xg.GravDepthWarning, match='salinity_kind="absolute"'):
        xg.add_density(ds, temperature_kind=temperature)


def test_the_array_functions_are_told_their_kinds():
    temperature = xr.DataArray(T, dims="level", name="theta", attrs=CELSIUS)
    salinity, pressure = station().PSAL, station().PRES
    close(xg.density(salinity, temperature, pressure, longitude=190, latitude=40), RHO)
