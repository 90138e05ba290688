"""The `custom_criteria` that a user has given to cf-xarray."""

import subprocess
import sys

import cf_xarray
import gsw
import pytest
import xarray as xr
from builders import CELSIUS, DBAR, METRES, PRESSURE, close, density_of, depth_of, pressure_of, series, station
from models import roms

import xgravdepth as xg
from xgravdepth import archive
from xgravdepth.cf.custom_criteria import get_custom_criteria, matching_variables
from xgravdepth.cf.metadata import VariableMetadata


def criteria(**patterns):
    """Set criteria that match variables by name."""
    return cf_xarray.set_options(custom_criteria={key: {"name": pattern} for key, pattern in patterns.items()})


@pytest.mark.parametrize(
    "tables",
    [
        {"key": {"name": "q7"}},
        {"key": {"name": "q7$"}},
        {"key": {"name": "(?i)Q7$|other"}},
        {"key": {"long_name": "Gauge"}},
        {"key": {"name": "aq7", "units": "bar"}},
        {"key": {"comment": "$"}},
        [{"key": {"name": "aq7"}}, {"key": {"name": "q7"}}],
    ],
)
def test_the_matches_are_those_of_cf_xarray(tables):
    attrs = {
        "q7": {"units": "dbar", "comment": "raw"},
        "q77": {"units": "bar"},
        "Q7": {"long_name": "gauge"},
        "aq7": {"long_name": "Gauge 2"},
        "b": {"name": "q7", "LONG_NAME": "Gauge"},
    }
    ds = xr.Dataset({name: ("n", [1.0], own) for name, own in attrs.items()})
    variables = [VariableMetadata(name, variable) for name, variable in ds.variables.items()]
    with cf_xarray.set_options(custom_criteria=tables):
        ours = {variable.name for variable in matching_variables(get_custom_criteria(), "key", variables)}
        assert ours == set(ds.cf[["key"]].data_vars)


def test_criteria_outrank_a_standard_name_and_yield_to_the_users_choice(held):
    ds = held(series([100.0], q7=("time", [0.5], {"units": "bar"}), yy=((), 62.0)))
    with criteria(sea_water_pressure="q7", latitude="yy"):
        close(xg.add_depth(ds).depth, depth_of([5], 62))
        close(xg.add_depth(ds, pressure="pressure", latitude="lat").depth, depth_of([100], 30))
    close(xg.add_depth(ds).depth, depth_of([100], 30))


def test_the_users_convention_outranks_the_criteria(tmp_path):
    path = tmp_path / "lab.toml"
    path.write_text('name = "Lab"\n[pressure]\nnames = ["q8"]\n')
    ds = series([1.0], DBAR, "q7", q8=("time", [2.0], DBAR))
    with criteria(sea_water_pressure="q7"):
        assert ds.gravdepth.inspect(conventions=path).source == "q8"


def test_inspect_gives_the_criteria_as_the_reason():
    with criteria(sea_water_pressure="q7"):
        report = series([100.0], q7=("time", [50.0], DBAR)).gravdepth.inspect()
    assert report.source == "q7"
    assert "custom_criteria for sea_water_pressure" in report.inputs[0]["reason"]
    assert [other["name"] for other in report.rejected if "custom_criteria" in other["reason"]] == ["pressure"]


def test_criteria_that_match_nothing_change_nothing():
    with criteria(sea_water_pressure="absent", ssh="pressure"):
        close(xg.add_depth(series([100.0])).depth, depth_of([100], 30))


def test_a_loose_pattern_does_not_select_errors_and_flags():
    ds = series([6.0], DBAR, "q7", q7_error=("time", [2.0], PRESSURE), q7_qc=("time", [1], DBAR))
    with criteria(sea_water_pressure="q7"):
        close(xg.add_depth(ds).depth, depth_of([6], 30))
    with criteria(sea_water_pressure="q7_error"):
        close(xg.add_depth(ds).depth, depth_of([2], 30))


def test_matches_that_disagree_are_an_error():
    ds = series([100.0], DBAR, "qa", qb=("time", [200.0], DBAR))
    with criteria(sea_water_pressure="q"), pytest.raises(xg.GravDepthError, match=r"`qa`.*`qb`"):
        xg.add_depth(ds)


@pytest.mark.parametrize(("pattern", "expected"), [("PRES", [11, 20]), ("PRES$", [10, 20]), ("PRES_ADJ", [11, 21])])
def test_raw_and_adjusted_values_are_paired_only_if_both_match(pattern, expected):
    ds = series([10.0, 20], name="PRES", PRES_ADJUSTED=("time", [11.0, 21], PRESSURE), DATA_MODE=("time", ["D", "R"]))
    with criteria(sea_water_pressure=pattern):
        close(xg.add_depth(ds).depth, depth_of(expected, 30))


@pytest.mark.parametrize(("key", "value"), [("depth", 40.0), ("altitude", -40.0)])
def test_the_key_says_which_way_a_level_counts(key, value):
    with criteria(**{key: "q7"}):
        close(xg.add_pressure(series([value], METRES, "q7")).pressure, pressure_of([40], 30))


def test_criteria_outrank_a_parametric_coordinate():
    ds = roms()
    ds["q7"] = "s_rho", -100 * ds.s_rho.values, METRES
    with criteria(depth="q7"):
        assert ds.gravdepth.inspect().source == "q7"


def test_temperature_and_salinity():
    t, SP = [20.0, 8, 3, 1], [34.0, 34.1, 34.2, 34.3]
    ds = station(q1=("level", t, CELSIUS), q2=("level", SP))
    with criteria(sea_water_temperature="q1", sea_water_practical_salinity="q2"):
        close(xg.add_density(ds).density, density_of(ds, TEMP=t, PSAL=SP))


def test_the_key_says_which_kind_of_temperature_and_salinity_it_is():
    CT, SA = [20.0, 8, 3, 1], [34.0, 34.1, 34.2, 34.3]
    ds = station(q1=("level", CT, CELSIUS), q2=("level", SA, {"units": "g/kg"}))
    with criteria(sea_water_conservative_temperature="q1", sea_water_absolute_salinity="q2"):
        result = xg.add_density(ds)
    close(result.density, gsw.rho(SA, CT, ds.PRES.values))
    assert result.q1.attrs == ds.q1.attrs == CELSIUS


def test_a_generic_key_leaves_the_kind_that_the_file_states():
    ds = station()
    ds.TEMP.attrs["standard_name"] = "sea_water_conservative_temperature"
    SA = gsw.SA_from_SP(ds.PSAL.values, ds.PRES.values, 190, 40)
    with criteria(sea_water_temperature="TEMP"):
        close(xg.add_density(ds).density, gsw.rho(SA, ds.TEMP.values, ds.PRES.values))


@pytest.mark.parametrize("tables", [{"latitude": {"name": "("}}, {"latitude": "yy"}, {"latitude": {"name": 7}}, "yy"])
def test_faulty_criteria_are_named(tables):
    with cf_xarray.set_options(custom_criteria=tables), pytest.raises(xg.GravDepthError, match="custom_criteria"):
        xg.add_depth(series([100.0]))


def test_the_workers_of_a_batch_get_the_criteria(tmp_path):
    paths = [tmp_path / "a.nc", tmp_path / "b.nc"]
    for path in paths:
        series([5.0], q7=("time", [500.0], DBAR)).to_netcdf(path)
    with criteria(sea_water_pressure="q7"):
        archive.add_depth(paths, in_place=True, jobs=2)
    for path in paths:
        close(xr.load_dataset(path).depth, depth_of([500], 30))


def test_cf_xarray_is_not_imported_to_learn_that_nothing_is_set():
    code = (
        "import sys; from xgravdepth.cf.custom_criteria import get_custom_criteria;"
        "assert get_custom_criteria() == {} and 'cf_xarray' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
