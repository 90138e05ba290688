"""Samples of two casts never share a column."""

import numpy as np
import pytest
import xarray as xr
from builders import (
    DBAR,
    EAST,
    NORTH,
    SECONDS,
    by_numpy,
    close,
    contiguous,
    glider,
    legs,
    profiles,
    table,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning


def casts_in(ds, **options):
    """The number of the cast in each column, as `legs` and `glider` hide it in the oxygen."""
    return ((xg.to_pressure_levels(ds, [50], **options).oxygen.values.ravel() - 1) / 10).round(6).tolist()


@pytest.mark.parametrize(
    "keys",
    [
        {"station": [7, 7, 8], "cast": [1, 2, 1]},
        {"station_name": ["A1", "A2", "B1"]},
        {"EXPOCODE": [b"06AQ", b"06AQ", b"33RO"], "STNNBR": [1, 2, 2], "CASTNO": [1, 1, 1]},
        {"cruise": ["x", "y", "z"], "profile": [1, 1, 1]},
        {"PLATFORM_NUMBER": [5, 6, 6], "CYCLE_NUMBER": [1, 1, 1], "DIRECTION": ["A", "A", "D"]},
        {"dive_number": [3, 3.5, 4]},
        {"SDN_CRUISE": ["a", "a", "b"], "SDN_STATION": ["1", "2", "2"], "PRESPR01_SEADATANET_QC": [49] * 3},
    ],
    ids=" ".join,
)
def test_all_keys_count_together(held, keys):
    assert sorted(casts_in(held(legs(3, **keys)))) == [0, 1, 2]


@settings(max_examples=20)
@given(st.lists(st.tuples(*[st.integers(1, 3)] * 3), min_size=1, max_size=6, unique=True), st.randoms())
def test_each_combination_of_keys_is_one_column_however_the_rows_are_mixed(labels, random):
    ds = legs(len(labels), **dict(zip(("cruise", "station", "cast"), zip(*labels, strict=True), strict=True)))
    places = np.repeat(np.arange(len(labels)), 3).tolist()
    random.shuffle(places)
    result = xg.to_pressure_levels(ds.isel(row=np.argsort(np.argsort(places, kind="stable"))), [50])
    found = zip(result.cruise.values, result.station.values, result.cast.values, strict=True)
    close(result.oxygen[:, 0], [10 * labels.index(label) + 1 for label in found])
    assert result.oxygen.shape == (len(labels), 1)


def test_zero_is_a_profile_for_other_producers():
    assert casts_in(legs(2, profile_index=[0, 1])) == [0, 1]


def test_a_sample_without_a_number_is_in_no_cast():
    with pytest.warns(GravDepthWarning, match=r"1 whole cast \(3 samples\).*`profile_number`"):
        assert casts_in(legs(3, profile_number=[1, np.nan, 2])) == [0, 2]


def test_a_glider_file_of_one_profile_is_a_cast():
    assert casts_in(legs(1, "time").assign(profile_id=12).assign_attrs(featureType="trajectory")) == [0]


def test_keys_by_name(held):
    ds = held(legs(3, tow=["a", "a", "b"], haul=[1, 2, 2]))
    assert sorted(casts_in(ds, casts=["tow", "haul"])) == [0, 1, 2]
    assert casts_in(held(legs(2, tow=[5, 9], station=[1, 1])), casts="tow") == [0, 1]


@pytest.mark.parametrize(("casts", "message"), [("absent", "`absent`"), ("ship", "one value for each sample")])
def test_keys_that_cannot_serve(casts, message):
    with pytest.raises(GravDepthError, match=message):
        casts_in(legs(2).assign(ship=1), casts=casts)


def test_naming_the_dimension_does_not_merge_the_dives():
    assert casts_in(legs(2, "time", dive=[1, 2]), dim="time") == [0, 1]


def test_a_track_that_nothing_divides_names_casts():
    with pytest.raises(GravDepthError, match='`casts="auto"`'):
        casts_in(glider())
    with pytest.warns(GravDepthWarning, match='`casts="auto"`'):
        casts_in(glider(), dim="time")


def downcasts():
    """Four of them, one after the other, with nothing to tell them apart."""
    p = np.tile(np.arange(0.0, 100, 2), 4)
    return xr.Dataset({"pressure": ("row", p, DBAR), "oxygen": ("row", np.arange(200) // 50 * 10 + p / 50)})


def test_downcasts_that_nothing_divides_name_casts():
    with pytest.raises((GravDepthError, GravDepthWarning), match="`casts="):
        casts_in(downcasts())


def test_a_jump_back_to_the_surface_is_no_leg():
    assert casts_in(downcasts(), casts="auto") == [0, 1, 2, 3]


def test_an_empty_cast_is_no_sign_of_two_legs():
    ds = profiles()
    ds.PRES[1] = np.nan
    close(xg.to_pressure_levels(ds, [300]).TEMP, by_numpy(profiles().PRES, ds.TEMP, [300]) * [[1], [np.nan], [1]])


@pytest.mark.parametrize(
    ("direction", "expected"), [(None, [0, 1, 2, 3]), ("both", [0, 1, 2, 3]), ("down", [0, 2]), ("UP", [1, 3])]
)
def test_a_track_is_split_where_it_turns(held, direction, expected):
    assert casts_in(held(glider()), casts="auto", direction=direction) == expected


@pytest.mark.parametrize("heave", [1.5, 3])
def test_heave_and_gaps_make_no_turn(heave):
    ds = glider(3, heave)
    ds.pressure[::17] = np.nan
    assert casts_in(ds, casts="auto") == [0, 1, 2, 3, 4, 5]


def test_each_leg_keeps_its_direction_a_time_and_a_place(held):
    result = xg.to_pressure_levels(held(glider()), [20, 50], casts="auto")
    assert result.direction.values.tolist() == [1, -1, 1, -1]
    assert result.time.dims == result.lat.dims == result.oxygen.dims[:1]
    assert (result.time // 50).values.tolist() == ((result.lat - 30 + 1e-9) * 1e4 // 50).values.tolist() == [0, 1, 2, 3]


def test_a_ctds_two_legs_are_not_interleaved_in_silence():
    ds = glider(1).drop_vars(["time", "lat"]).rename(time="scan")
    with pytest.warns(GravDepthWarning, match='`direction="down"`'):
        casts_in(ds)
    assert [casts_in(ds, direction=way) for way in ("down", "up", "both")] == [[0], [1], [0, 1]]


def test_each_row_of_an_array_may_have_two_legs():
    track = glider()
    ds = xr.Dataset({name: (("station", "level"), v.values.reshape(2, -1), v.attrs) for name, v in track.items()})
    assert casts_in(ds, direction="up") == casts_in(ds.chunk(station=1, level=30), direction="up") == [1, 3]


@pytest.mark.parametrize(
    ("keys", "attrs"),
    [
        ({"cycle_number": [1, 1, 2], "DIRECTION": ["D", "A", "D"]}, {}),
        ({"profile_index": [1, 2, 3], "profile_direction": [1, -1, 1]}, {}),
        ({"PHASE_NUMBER": [1, 2, 3], "PHASE": [1, 4, 1]}, {}),
        ({"PROFILE_NUMBER": [1, 2, 3], "PHASE": [2, 1, 2]}, {"Conventions": "CF-1.10, OG-1.0"}),
    ],
    ids=["Argo", "pyglider", "EGO", "OG1"],
)
def test_the_files_own_direction_picks_the_legs(keys, attrs):
    ds = legs(3, **keys).assign_attrs(attrs)
    assert (casts_in(ds, direction="down"), casts_in(ds, direction="up")) == ([0, 2], [1])


def test_a_profile_of_the_other_direction_is_left_empty():
    ds = profiles().assign(DIRECTION=("profile", [b"A", b"D", b"A"]))
    expected = by_numpy(ds.PRES, ds.TEMP, [300]) * [[1], [np.nan], [1]]
    close(xg.to_pressure_levels(ds, [300], direction="up").TEMP, expected)


@pytest.mark.parametrize("times", [np.arange(6.0), np.arange(6).astype("M8[h]")], ids=["numbers", "dates"])
def test_a_cast_keeps_its_place_and_time_though_it_misses_the_levels(held, times):
    ds = legs(2, "time", profile_id=[1, 2]).assign_coords(time=("time", times, SECONDS if times.dtype == float else {}))
    ds["lat"] = "time", [np.nan, 10, 10, 20, 20, 20], NORTH
    ds["lon"] = "time", [-999, 350, 350, 181, 181, 181], EAST
    ds.pressure[3:] = [200, 300, 400]
    result = xg.to_pressure_levels(held(ds), [50])
    close(result.oxygen, [[1], [np.nan]])
    close([result.lat, result.lon], [[10, 20], [350, 181]])
    assert times[0] <= result.time.values[0] <= times[2] < result.time.values[1] <= times[5]


def test_what_erddap_lists_for_the_profile_stays_one_value():
    ds = legs(2, profile_id=[1, 2], wind=[4.0, 9]).assign_attrs(cdm_profile_variables="profile_id, wind")
    close(xg.to_pressure_levels(ds, [10, 500]).wind, [4, 9])


def test_stratified_depth_keeps_the_casts_apart_too(held):
    ds = profiles()
    ds.TEMP[1] = 3
    expected = np.concatenate([xg.add_depth(ds.isel(profile=i), method="stratified").depth for i in range(3)])
    flat = table(ds).drop_vars("profile_id").assign(station=("row", np.repeat([1, 1, 2], 5)))
    flat["cast"] = "row", np.repeat([1, 2, 1], 5)
    close(xg.add_depth(held(flat), method="stratified").depth, expected)
    close(xg.add_depth(held(flat.rename(station="a", cast="b")), method="stratified", casts=["a", "b"]).depth, expected)


def test_the_casts_of_a_ragged_array_may_be_empty(held):
    ds = contiguous(profiles()).isel(obs=slice(10))
    ds.rowSize[:] = [5, 0, 5]
    expected = by_numpy(profiles().PRES, profiles().TEMP, [300])
    close(xg.to_pressure_levels(held(ds), [300]).TEMP, [expected[0], [np.nan], expected[1]])


def test_a_wrong_direction_lists_the_right_ones():
    with pytest.raises(GravDepthError, match="down, up, both"):
        casts_in(xr.Dataset({"pressure": ("scan", [1.0, 2], DBAR)}), direction="sideways")
