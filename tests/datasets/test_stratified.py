import gsw
import numpy as np
import pytest
import xarray as xr
from builders import (
    DEPTH,
    PRESSURE,
    SALINITY,
    TEMPERATURE,
    close,
    contiguous,
    indexed,
    profiles,
    series,
    table,
    z_model,
)

from xgravdepth import GravDepthError, GravDepthWarning

CASTS = profiles(np.linspace(3, 4000, 60))
SA = gsw.SA_from_SP(CASTS.PSAL, CASTS.PRES, CASTS.LONGITUDE, CASTS.LATITUDE).values
CT = gsw.CT_from_t(SA, CASTS.TEMP.values, CASTS.PRES.values)
PSI = gsw.geo_strf_dyn_height(SA, CT, CASTS.PRES.values, axis=1)
DEPTHS = -gsw.z_from_p(CASTS.PRES.values, CASTS.LATITUDE.values[:, None], PSI)


def stratified(ds, **options):
    return ds.gravdepth.add_depth(method="stratified", **options).depth


def test_within_a_millimetre_of_gsw_in_any_layout(held):
    close(stratified(held(CASTS)), DEPTHS, 1e-3)
    close(stratified(held(CASTS.transpose())), DEPTHS.T, 1e-3)
    close(stratified(held(CASTS.isel(level=slice(None, None, -1)))), DEPTHS[:, ::-1], 1e-3)
    close(stratified(held(contiguous(CASTS))), DEPTHS.ravel(), 1e-3)
    close(stratified(held(indexed(CASTS))), DEPTHS.T.ravel(), 1e-3)
    close(stratified(held(CASTS.isel(profile=0).rename(level="scan"))), DEPTHS[0], 1e-3)


@pytest.mark.parametrize(
    ("name", "values", "attrs"),
    [
        ("TEMP", CASTS.TEMP.values + 273.15, TEMPERATURE | {"units": "K"}),
        ("TEMP", CT, {"standard_name": "sea_water_conservative_temperature", "units": "degC"}),
        ("TEMP", gsw.pt_from_CT(SA, CT), {"standard_name": "sea_water_potential_temperature", "units": "degC"}),
        ("TEMP", gsw.pt_from_CT(SA, CT), TEMPERATURE | {"long_name": "Potential temperature"}),
        ("PSAL", SA, {"standard_name": "sea_water_absolute_salinity", "units": "g kg-1"}),
        ("PSAL", CASTS.PSAL.values, {"standard_name": "sea_water_salinity", "units": "1e-3"}),
    ],
)
def test_every_kind_of_temperature_and_salinity(name, values, attrs):
    close(stratified(CASTS.assign({name: (CASTS.PRES.dims, values, attrs)})), DEPTHS, 1e-3)


@pytest.mark.parametrize(
    ("name", "good", "bad", "attrs"),
    [
        ("TEMP_QC", b"1", b"4", {}),
        ("PRES_QC", 1, 3, {}),
        ("PSAL_WODflag", 0, 1, {}),
        ("TEMP_SEADATANET_QC", 49, 52, {}),
        ("PSAL_flag", 3, 7, {"flag_values": [3, 7], "flag_meanings": "good bad_measurement"}),
        ("PSAL_flag", 1, 5, {"flag_masks": [1, 4], "flag_meanings": "interpolated failed_spike_test"}),
    ],
)
def test_flagged_samples_are_left_out(held, name, good, bad, attrs):
    ds = CASTS.copy(deep=True)
    ds[name] = (ds.PRES.dims, np.full(ds.PRES.shape, good), attrs)
    ds[name][1, 30], ds.TEMP[1, 30] = bad, 30
    close(stratified(held(ds)), DEPTHS, 1e-3)
    assert abs(stratified(ds, keep_flagged=True) - DEPTHS).max() > 0.1


def test_adjusted_water_follows_the_data_mode(held):
    ds = CASTS.assign(
        PSAL_ADJUSTED=CASTS.PSAL.copy(), PSAL=CASTS.PSAL.copy(), DATA_MODE=("profile", [b"D", b"R", b"A"])
    )
    ds.PSAL[[0, 2]] += 1
    ds.PSAL_ADJUSTED[1] += 1
    close(stratified(held(ds)), DEPTHS, 1e-3)


def test_each_variable_may_have_its_own_ragged_dimension(held):
    ds = contiguous(CASTS)
    ds["TEMP"] = ("TEMP_obs", ds.TEMP.values[60:], TEMPERATURE)
    ds["TEMP_row_size"] = ("profile", [np.nan, 60, 60], {"sample_dimension": "TEMP_obs"})
    close(stratified(held(ds)), np.append(np.full(60, np.nan), DEPTHS[1:]), 1e-3)


def test_the_inverse_and_the_sea_surface(held):
    ds = CASTS.assign(depth=(CASTS.PRES.dims, DEPTHS, DEPTH)).drop_vars("PRES")
    close(held(ds).gravdepth.add_pressure(method="stratified").pressure, CASTS.PRES, 1e-3)
    raised = stratified(CASTS.assign(ssh=("profile", [50.0, 0, -100], {"units": "cm"})), surface_height="ssh")
    close(raised, DEPTHS - [[0.5], [0], [-1]], 2e-3)
    assert raised.attrs["standard_name"] == "depth_below_geoid"


def test_model_layers_satisfy_the_enthalpy_sum(held):
    ds = z_model()
    ds.thetao[:, 4, 0, 0] = np.nan
    result = held(ds).gravdepth.add_pressure(method="stratified").compute()
    assert result.pressure.dims == ds.thetao.dims
    assert np.isnan(result.pressure).sum() == 2
    column = result.isel(time=0, y=1, x=2)
    SR = gsw.SR_from_SP(column.so.values)
    top, bottom = (gsw.enthalpy(SR, gsw.CT_from_pt(SR, column.thetao.values), p) for p in column.pressure_bounds.values)
    depth = column.deptht_bounds.values[:, 1]
    close(np.cumsum(bottom - top), gsw.grav(column.nav_lat.values, 0) * depth * (1 + 2.26e-7 * depth / 2), 1e-5)


def test_a_cast_that_starts_too_deep():
    deep = CASTS.isel(level=slice(5, None))
    ds = xr.concat([CASTS.isel(profile=[0], level=slice(55)), deep.isel(profile=[1])], "profile")
    with pytest.warns(GravDepthWarning, match="1 whole cast"):
        assert np.isnan(stratified(ds)).all("level").values.tolist() == [False, True]
    assert np.isfinite(stratified(ds, max_start_pressure=400)).all()


@pytest.mark.parametrize(("dim", "attrs"), [("time", {}), ("obs", {"featureType": "timeSeries"})])
def test_a_mooring_is_refused(dim, attrs):
    ds = series([10.0, 11], PRESSURE, t=("time", [5.0, 6], TEMPERATURE), s=("time", [35.0, 35], SALINITY))
    with pytest.raises(GravDepthError, match=r"time series.*not a cast"):
        stratified(ds.rename(time=dim).assign_attrs(attrs))


def test_what_is_missing_or_idle_is_named():
    with pytest.raises(GravDepthError, match=r"`salinity=`.*`temperature=`"):
        stratified(CASTS[["PRES"]])
    with pytest.raises(GravDepthError, match="no effect"):
        CASTS.gravdepth.add_depth(temperature="TEMP")
    assert np.isfinite(stratified(CASTS[["PRES", "TEMP"]], salinity=0)).all()


def test_a_flat_table_is_divided_by_its_labels(held):
    close(stratified(held(table(CASTS))), DEPTHS.ravel(), 1e-3)
    floats = table(CASTS).drop_vars("profile_id").drop_attrs(deep=False)
    floats["CYCLE_NUMBER"], floats["PLATFORM_NUMBER"] = (("row", np.repeat(v, 60)) for v in ([1, 2, 1], [7, 7, 8]))
    close(stratified(held(floats)), DEPTHS.ravel(), 1e-3)


def test_a_single_time_step_stays_a_dimension_of_what_depends_on_it():
    ds = z_model().isel(time=[0])
    assert ds.gravdepth.add_pressure(method="stratified").pressure.dims == ds.thetao.dims
    assert ds.gravdepth.add_density().density.dims == ds.thetao.dims
