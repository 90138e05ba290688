"""The IOOS compliance checker finds no fault in an output that it did not find in the input."""

import re

import pytest
from builders import contiguous, profiles, series, terrain_model, z_model
from compliance_checker.suite import CheckSuite


def faults(path):
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(path)) as file:
        results, _ = suite.run_all(file, ["cf:1.11"])["cf:1.11"]
    found, pending = set(), list(results)
    while pending:
        result = pending.pop()
        found |= set(result.msgs) if result.value[0] < result.value[1] else set()
        pending += result.children or []
    # On a curvilinear grid the checker dislikes the order of every variable's dimensions, and so the result's.
    return {re.sub(r".*(spatio-temporal dimensions).*\(A\) \(with.*", r"\1", message) for message in found}


@pytest.mark.parametrize(
    ("build", "arguments"),
    [
        *((profiles, [command]) for command in ("add-depth", "add-height", "add-gravity", "add-density")),
        (profiles, ["add-absolute-salinity"]),
        (profiles, ["add-conservative-temperature"]),
        (profiles, ["add-potential-temperature", "--reference-pressure", "1000"]),
        (profiles, ["add-depth", "--method", "stratified", "--surface-height", "0.5"]),
        (profiles, ["regrid", "--levels", "10,100"]),
        (lambda: contiguous(profiles()), ["add-depth"]),
        (lambda: series([1.0, 2.0]), ["add-depth"]),
        (z_model, ["add-pressure"]),
        (z_model, ["add-pressure", "--latitude", "10"]),
        (terrain_model, ["add-depth"]),
        (terrain_model, ["add-pressure"]),
    ],
)
def test_no_new_fault(run, tmp_path, build, arguments):
    build().to_netcdf(tmp_path / "in.nc")
    run(*arguments, tmp_path / "in.nc", "-o", tmp_path / "out.nc")
    assert faults(tmp_path / "out.nc") - faults(tmp_path / "in.nc") == set()
