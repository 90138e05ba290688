"""Samples that are left out are counted, and a note is no warning."""

import json
import logging
import warnings

import numpy as np
import pytest
from builders import DEPTH, expected_depth, glider, profiles, table

import xgravdepth as xg
from xgravdepth import GravDepthWarning
from xgravdepth.archive import job
from xgravdepth.wrappers import chunking

FLAGS = {"flag_values": np.array([1, 4], "i1"), "flag_meanings": "good_data bad_data"}
COMMANDS = [("add-density",), ("add-depth", "--method", "stratified"), ("regrid", "--levels", "300")]
FUNCTIONS = [
    xg.add_density,
    lambda ds: xg.add_depth(ds, method="stratified"),
    lambda ds: xg.to_pressure_levels(ds, [300]),
]


def flagged(where):
    ds = profiles()
    ds["TEMP_QC"] = ds.TEMP.dims, np.ones(ds.TEMP.shape, "i1"), FLAGS
    ds.TEMP_QC[where] = 4
    ds["TEMP"] = ds.TEMP.assign_attrs(ancillary_variables="TEMP_QC")
    return ds


@pytest.fixture
def convert(run, tmp_path):
    """Run a command on a dataset, which is saved on the first call."""

    def invoke(ds, command, *flags, status=0):
        if not (tmp_path / "in.nc").exists():
            ds.to_netcdf(tmp_path / "in.nc")
        return run(command, tmp_path / "in.nc", "-o", tmp_path / "out.nc", *flags, status=status)

    return invoke


def outcome_of(result):
    return json.loads(result.stdout)["inputs"][0]


@pytest.mark.parametrize("command", COMMANDS)
def test_flagged_samples_are_a_note_that_passes_strict(convert, command):
    result = convert(flagged(np.s_[:2, 2]), *command, "--strict")
    assert "note: Left out 2 samples of `TEMP`" in result.stdout
    assert not result.stderr


@pytest.mark.parametrize("block", [4, chunking.BLOCK])
@pytest.mark.parametrize("layout", [lambda ds: ds, table], ids=["array", "table"])
@pytest.mark.parametrize("command", COMMANDS[1:])
def test_a_whole_flagged_cast_is_a_warning(convert, monkeypatch, command, layout, block):
    monkeypatch.setattr(chunking, "BLOCK", block)
    (warning,) = outcome_of(convert(layout(flagged(1)), *command, "--json"))["warnings"]
    assert "1 whole cast (5 samples) of `TEMP`" in warning
    assert "--keep-flagged" in warning


def test_a_cast_that_starts_too_deep_is_a_warning():
    ds = profiles()
    ds.PRES[1] += 500
    with pytest.warns(GravDepthWarning, match=r"1 whole cast \(5 samples\).*`max_start_pressure=`"):
        xg.add_depth(ds, method="stratified")


def test_the_other_direction_is_a_note_in_json(convert):
    ds = glider().assign(
        profile_index=("time", np.arange(200) // 50 + 1), profile_direction=("time", np.repeat([1, -1, 1, -1], 50))
    )
    outcome = outcome_of(convert(ds, "regrid", "--levels", "50", "--direction", "down", "--json", "--strict"))
    assert any("100 samples of `pressure`" in note and "--direction" in note for note in outcome["notes"])


def test_an_archive_outcome_has_the_notes(tmp_path):
    flagged(np.s_[0, 2]).to_netcdf(tmp_path / "in.nc")
    (outcome,) = xg.archive.add_density(tmp_path / "in.nc", tmp_path / "out.nc", strict=True)
    assert outcome.status == "done"
    assert not outcome.warnings
    assert any("1 sample of `TEMP`" in note for note in outcome.notes)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_library_logs_notes_and_counts_no_lazy_data(caplog, no_compute, function):
    ds = flagged(np.s_[:2, 2])
    with caplog.at_level(logging.INFO, "xgravdepth"):
        with no_compute():
            function(ds.chunk())
        assert "2 samples" not in caplog.text
        function(ds)
    assert "Left out 2 samples of `TEMP`" in caplog.text


def test_a_name_that_is_taken_is_a_note_but_warns_in_the_library(convert):
    ds = profiles().assign(DEPTH=(("profile", "level"), expected_depth(profiles()), DEPTH))
    assert "note: " in convert(ds, "add-depth", "--strict").stdout
    with pytest.warns(GravDepthWarning, match="depth_from_pressure"):
        xg.add_depth(ds)


def test_a_skipped_rerun_gives_no_warning(convert):
    assert outcome_of(convert(flagged(1), *COMMANDS[1], "--json"))["warnings"]
    outcome = outcome_of(convert(flagged(1), *COMMANDS[1], "--json", "--strict"))
    assert (outcome["status"], outcome["warnings"]) == ("skipped", [])


def test_the_warnings_of_other_libraries_are_not_ours(run, sample, monkeypatch):
    """A library that is imported during a job can switch its own warnings on, as numcodecs does."""

    def noisily(*arguments, open_store=job.open_store, **keywords):
        warnings.simplefilter("always", DeprecationWarning)
        warnings.warn("an old codec", DeprecationWarning, stacklevel=1)
        return open_store(*arguments, **keywords)

    monkeypatch.setattr(job, "open_store", noisily)
    assert "codec" not in run("add-depth", sample, "--in-place", "--strict").output


def test_an_isotherm_that_no_cast_reaches_names_the_range():
    with pytest.warns(GravDepthWarning, match="within the range of `TEMP`"):
        assert xg.to_levels(profiles(), "TEMP", [45]).depth.isnull().all()
