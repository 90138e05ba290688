"""No option is accepted and then ignored, and no entry in the table of operations is idle or a copy of another."""

import contextlib
import inspect
import itertools
import sys
import warnings

import numpy as np
import pytest
from builders import DEPTH, METRES, profiler, profiles, terrain_model, z_model

import xgravdepth as xg
from xgravdepth.datasets.functions import FUNCTIONS
from xgravdepth.datasets.operations import ADD_OPERATIONS, OPERATIONS, REGRID_OPERATIONS
from xgravdepth.options import OPTION_SPECS, Options

LEVELS = [26.5, 27.5]  # They lie within `profiles()` as metres, as dbar and as σ.


def with_depth(ds):
    return ds.assign(DEPH=(ds.PRES.dims, ds.PRES.values * 0.99, DEPTH))


# Between them, these calls reach the code that reads each option. Add one for an option that none reaches.
CALLS = [
    (profiles(), {}),
    (with_depth(profiles()), {}),
    (with_depth(profiles()), {"method": "stratified"}),
    (with_depth(profiles().gravdepth.add_gravity(name="taken")), {"name": "taken", "latitude": 10}),
    (z_model(), {}),
    (terrain_model(), {}),
    (z_model().assign(dz=("deptht", [10.0, 40, 150, 800, 2000], METRES)), {"thickness": "dz"}),
    (profiler(), {"distance": "range", "looking": "up"}),
]


def keywords_of(name):
    return set(inspect.signature(FUNCTIONS[name]).parameters) - {"data"}


def required_by(name):
    return {key: value for key, value in {"levels": LEVELS, "variable": "tracer"}.items() if key in keywords_of(name)}


@pytest.fixture
def options_read(monkeypatch):
    """The names of the options that have been read, other than by the code that copies or compares them all."""
    read = set()

    def spy(options, name):
        if sys._getframe(1).f_globals["__name__"] not in ("dataclasses", "xgravdepth.options"):
            read.add(name)
        return object.__getattribute__(options, name)

    monkeypatch.setattr(Options, "__getattribute__", spy)
    return read


def test_every_option_is_taken_by_some_operation():
    assert set(OPTION_SPECS) == set().union(*map(keywords_of, OPERATIONS))


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_reads_every_option_that_it_takes(name, options_read):
    taken = keywords_of(name)
    required = required_by(name) | ({"variable": "TEMP"} if name == "to_levels" else {})
    for ds, keywords in CALLS:
        if keywords.keys() <= taken:
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(xg.GravDepthError):
                FUNCTIONS[name](ds, **required, **keywords)
    # `inspect` takes any call of `add_depth` as it stands, though it attaches no result.
    assert taken - options_read == ({"as_coordinate"} if name == "inspect" else set())


def test_each_added_quantity_is_computed_and_is_not_another():
    results = {}
    for name in ADD_OPERATIONS:
        ds = with_depth(profiles()).drop_vars("PRES") if name == "add_pressure" else profiles()
        results[name] = FUNCTIONS[name](ds)[OPERATIONS[name].result_name]
        assert results[name].shape == (3, 5) and np.isfinite(results[name]).all()
    for first, second in itertools.combinations(ADD_OPERATIONS, 2):
        assert not np.allclose(results[first], results[second], rtol=1e-7), f"{second} gives what {first} gives"
        assert results[first].long_name != results[second].long_name


def test_each_regridding_has_levels_of_its_own():
    with_a_tracer = profiles().assign(tracer=lambda ds: (ds.PRES / 10).drop_attrs())
    results = {name: FUNCTIONS[name](with_a_tracer, **required_by(name)).TEMP for name in REGRID_OPERATIONS}
    assert all(np.isfinite(result).all() for result in results.values())
    for first, second in itertools.combinations(REGRID_OPERATIONS, 2):
        assert not np.allclose(results[first], results[second], rtol=1e-7), f"{second} gives what {first} gives"
