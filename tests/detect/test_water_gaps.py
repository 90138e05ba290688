"""Water whose pressure is missing, whose flags follow a scheme of their own, or whose values are impossible."""

import gsw
import numpy as np
import pytest
import xarray as xr
from builders import CELSIUS, DBAR, DEPTH, EAST, NORTH, SALINITY, TEMPERATURE, close, density_of, depth_of, station

import xgravdepth as xg

P, T, SP = (station()[name].values for name in ("PRES", "TEMP", "PSAL"))
RHO = density_of(station())


def test_density_takes_the_depth_where_the_pressure_is_missing_but_not_where_it_is_bad(held):
    ds = station(z=("level", depth_of(P, 40), DEPTH), PRES_QC=("level", [1, 4, 1, 1]))
    ds.PRES[2] = np.nan
    close(xg.add_density(held(ds)).density, RHO * [1, np.nan, 1, 1])


def test_density_of_a_ragged_cast_that_has_only_a_depth():
    variables = {"lat": ("casts", [40.0, 40], NORTH), "lon": ("casts", [190.0, 190], EAST)}
    for name, values, attrs, counts in [
        ("z", np.tile(depth_of(P, 40), 2), DEPTH, [4, 4]),
        ("Pressure", P, DBAR, [0, 4]),
        ("Temperature", np.tile(T, 2), TEMPERATURE, [4, 4]),
        ("Salinity", np.tile(SP, 2), SALINITY, [4, 4]),
    ]:
        variables[name] = f"{name}_obs", values, attrs
        variables[f"{name}_row_size"] = "casts", counts, {"sample_dimension": f"{name}_obs"}
    close(xg.add_density(xr.Dataset(variables)).density, np.tile(RHO, 2))


def test_lazy_kelvins_labelled_celsius_are_an_error_in_the_graph():
    ds = station()
    ds["TEMP"] = (ds.TEMP + 273.15).assign_attrs(TEMPERATURE).expand_dims(time=8)
    result = xg.add_density(ds.chunk(time=1))
    with pytest.raises(xg.GravDepthError, match=r"TEMP.*temperature_units"):
        result.compute()


@pytest.mark.parametrize("flag", [5, 9])
def test_woce_flags_are_known_by_their_units(flag):
    flags = "level", [2, flag, 2, 2], {"units": "woce_flags"}
    ds = station(oxygen=("level", [200.0, -999, 100, 50]), oxygen_QC=flags)
    close(xg.to_pressure_levels(ds, [600]).oxygen, [np.interp(600, [5, 1500], [200, 100])])


@pytest.mark.parametrize("rejected", [4, 0b100_0000_0101])
def test_nemo_feedback_flags(rejected):
    def profiles(values, attrs=None):
        return ("N_OBS", "N_LEVELS"), np.tile(values, (3, 1)), attrs

    theta = gsw.pt0_from_t(gsw.SA_from_SP(SP, P, 190, 40), T, P)
    ds = xr.Dataset(
        {
            "DEPTH": profiles(depth_of(P, 40), {"units": "metre"}),
            "POTM_OBS": profiles(theta, CELSIUS),
            "POTM_Hx": profiles(theta + 1, CELSIUS | {"long_name": "Model interpolated potential temperature"}),
            "PSAL_OBS": profiles(SP, {"units": "PSU"}),
            "PSAL_Hx": profiles(SP + 1, {"units": "PSU"}),
            "POTM_LEVEL_QC": profiles([1, rejected, 1, 1]),
            "OBSERVATION_QC": ("N_OBS", [1, 1, rejected]),
            "LATITUDE": ("N_OBS", [40.0] * 3, NORTH),
            "LONGITUDE": ("N_OBS", [190.0] * 3, EAST),
        }
    )
    kept = RHO * [1, np.nan, 1, 1]
    close(xg.add_density(ds).density, [kept, kept, RHO * np.nan])


@pytest.mark.parametrize(
    ("selection", "pressure"), [({"N_MEASUREMENT": 1}, 1002), ({"N_CYCLE": 1}, [7, 1002, 990])], ids=["sample", "cycle"]
)
def test_a_selection_of_a_trajectory_keeps_the_mode_of_each_cycle(selection, pressure):
    ds = xr.Dataset(
        {
            "PRES": ("N_MEASUREMENT", [5.0, 1000, 990], DBAR),
            "PRES_ADJUSTED": ("N_MEASUREMENT", [7.0, 1002, 992], DBAR),
            "LATITUDE": ("N_MEASUREMENT", [12.0] * 3, NORTH),
            "CYCLE_NUMBER": ("N_MEASUREMENT", [1, 1, 2]),
            "CYCLE_NUMBER_INDEX": ("N_CYCLE", [1, 2]),
            "DATA_MODE": ("N_CYCLE", np.array(["D", "R"], "S1")),
        }
    )
    close(xg.add_depth(ds.isel(selection), atmospheric_pressure=0).depth, depth_of(pressure, 12))


def test_a_temperature_on_the_other_scale_holds_the_other_samples(held):
    is_old = np.array([True, True, False, False])
    on_1968 = "level", np.where(is_old, T * 1.00024, np.nan), TEMPERATURE | {"reference_scale": "IPTS-68"}
    on_1990 = "level", np.where(is_old, np.nan, T), TEMPERATURE | {"reference_scale": "ITS-90"}
    ds = station(ctd_temperature_68=on_1968, ctd_temperature=on_1990).drop_vars("TEMP")
    close(xg.add_density(held(ds)).density, RHO)
