"""The producers' conventions: each loads, and each holds only for its own files."""

import numpy as np
import pytest
from builders import CELSIUS, DBAR, PRESSURE, ROOT, close, density_of, depth_of, series, station
from models import fvcom, mom6, nemo, roms, schism

import xgravdepth as xg
from xgravdepth.cf import units
from xgravdepth.cf.parametric import FORMS
from xgravdepth.conventions import loading

FILES = sorted((ROOT / "xgravdepth" / "conventions").rglob("*.toml"))
MEASURES = {"pressure": units.PRESSURE, "latitude": units.LATITUDE, "temperature": units.TEMPERATURE}
MEASURES |= dict.fromkeys(("depth", "thickness", "surface", "distance"), units.LENGTH)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_each_has_a_source_a_condition_and_known_units_and_forms(path):
    convention = loading.load(path)
    assert convention.source.strip()
    assert bool(convention.when) == (path.stem != "general")
    assert all(when.attributes or when.variables or when.any_name for when in convention.when)
    for role, measure in MEASURES.items():
        assert all(measure.scale(entry.units) for entry in convention.entries(role) if entry.units)
    assert {formula.form for formula in convention.formula} <= {"", *FORMS}


def test_all_are_loaded_under_names_of_their_own():
    assert len({convention.name for convention in (loading.general(), *loading.producers())}) == len(FILES)


@pytest.mark.parametrize(
    ("ds", "names"),
    [
        (station(), set()),
        (station().assign_attrs(Conventions="Argo-3.1 CF-1.6"), {"Argo", "Argo floats"}),
        (station().assign_attrs(conventions="CF-1.6,imos-1.4"), {"IMOS", "IMOS moorings"}),
        (station().rename(PRES="prDM"), {"Sea-Bird"}),
        (roms(), {"ROMS"}),
        (fvcom(), {"FVCOM"}),
        (mom6(), {"MOM6"}),
        (nemo()[0], {"NEMO"}),
    ],
)
def test_inspect_names_the_matches(ds, names):
    report = xg.inspect(ds)
    assert set(report.conventions) == set(report.to_dict()["conventions"]) == names
    assert all(name in str(report) for name in names)


def test_inspect_names_the_match_also_where_it_finds_no_source():
    assert "SCHISM" in xg.inspect(schism()[0]).conventions


@pytest.mark.parametrize("attrs", [{"Conventions": "CF-1.8, PRIMOS"}, {"comment": "Compared with IMOS moorings"}])
def test_a_mention_does_not_make_a_file_a_producers(attrs):
    close(xg.add_depth(series([50.0]).assign_attrs(attrs)).depth, depth_of([50], 30))


def test_a_pressure_is_absolute_only_beside_rbrs_sea_pressure():
    ds = series([60.1325], DBAR)
    with pytest.warns(xg.GravDepthWarning, match="is sea pressure, as nothing says"):
        close(xg.add_depth(ds).depth, depth_of([60.1325], 30))
    ds["sea_pressure"] = "time", [50.0], PRESSURE
    close(xg.add_depth(ds, pressure="pressure").depth, depth_of([50], 30))


@pytest.mark.parametrize(("code", "attrs"), [(5, {"Conventions": "CCHDO-1.0"}), (6, {"base_station_version": "3"})])
def test_a_flag_is_bad_only_in_its_producers_table(code, attrs):
    ds = station(TEMP_qc=("level", [2, code, 2, 2]))
    close(xg.add_density(ds).density, density_of(ds))
    close(xg.add_density(ds.assign_attrs(attrs)).density, density_of(ds, TEMP=[24, np.nan, 4, 2]))


def test_temp_is_potential_only_in_a_model():
    ds = station(temp=("level", station().TEMP.values, CELSIUS)).drop_vars("TEMP")
    kinds = [xg.add_density(each).density.xgravdepth_temperature_kind for each in (ds, ds.rename(level="s_rho"))]
    assert kinds == ["in-situ", "potential"]


def test_wet_is_a_mask_only_in_mom6():
    ds = station(wet=("level", [0, 0, 1, 1]))
    close(xg.add_density(ds).density, density_of(ds))
    in_a_model = ds.assign_coords(xh=0.0, yh=0.0)
    density = xg.add_density(in_a_model, temperature_kind="potential").density
    assert density.isnull().values.tolist() == [True, True, False, False]
