"""The values settle which samples are casts where the metadata do not, or the user is told."""

import numpy as np
import pytest
import xarray as xr
from builders import DBAR, NORTH, SECONDS, close, contiguous, glider, profiles

import xgravdepth as xg
from xgravdepth import GravDepthError, GravDepthWarning

DOWN, UP = np.linspace(0, 100, 6), np.linspace(100, 0, 6)
AT_BOTTOM, AT_SURFACE = np.array([100.0, 101, 100]), np.array([0.0, 1, np.nan])


def track(stretches, numbers=None, **attrs):
    """Stretch n has 10 n + 1 of oxygen at 50 dbar."""
    pressure, sizes = np.concatenate(stretches), list(map(len, stretches))
    oxygen = np.repeat(np.arange(len(sizes)), sizes) * 10 + pressure / 50
    ds = xr.Dataset({"pressure": ("time", pressure, DBAR), "oxygen": ("time", oxygen)}, attrs=attrs)
    ds["lat"] = "time", np.full(pressure.size, 30.0), NORTH
    if numbers is not None:
        ds["profile_index"] = "time", np.repeat(numbers, sizes)
    return ds.assign_coords(time=("time", np.arange(float(pressure.size)), SECONDS))


def stretches_in(ds, **options):
    return sorted(((xg.to_pressure_levels(ds, [50], **options).oxygen.values.ravel() - 1) / 10).round(6))


@pytest.mark.parametrize("numbers", [[1, 1.5, 2, 2.5], [1, 0, 2, 0]])
def test_climbs_with_a_half_number_or_zero_are_casts(held, numbers):
    assert stretches_in(held(track([DOWN, UP, DOWN, UP], numbers))) == [0, 1, 2, 3]


@pytest.mark.parametrize("numbers", [[1, 1.5, 2, 2.5, 3], [1, 0, 2, 0, 3]])
def test_turns_with_a_half_number_or_zero_are_no_casts(held, numbers):
    assert stretches_in(held(track([DOWN, AT_BOTTOM, UP, AT_SURFACE, DOWN], numbers))) == [0, 2, 4]


def test_a_leg_among_turns_is_a_cast(held):
    ds = track([DOWN, AT_BOTTOM, UP, DOWN, UP, AT_SURFACE], [1, 1.5, 2, 2.5, 3, 3.5])
    assert stretches_in(held(ds)) == [0, 2, 3, 4]


def test_climbs_that_are_selected_stay_casts():
    ds = track([DOWN, UP, DOWN, UP], [1, 1.5, 2, 2.5])
    assert stretches_in(ds.isel(time=ds.profile_index % 1 > 0)) == [1, 3]


def test_a_leg_that_the_producer_puts_between_profiles_is_told():
    ds = track([DOWN, UP, DOWN], [1, 0, 2]).assign(profile_direction=("time", np.repeat([1, 0, 1], 6)))
    with pytest.warns(GravDepthWarning, match=r"1 whole cast \(6 samples\).*`profile_index`"):
        assert stretches_in(ds) == [0, 2]


@pytest.mark.parametrize("levels", [DOWN, UP])
@pytest.mark.parametrize("attrs", [{}, {"featureType": "trajectory"}])
def test_one_pass_with_a_position_on_each_row_is_a_cast(levels, attrs):
    assert stretches_in(track([levels], **attrs)) == [0]


def test_a_lazy_track_is_said_to_be_taken_for_one_cast(no_compute):
    with no_compute(), pytest.warns(GravDepthWarning, match='6 samples.*one cast.*`dim="time"`'):
        result = xg.to_pressure_levels(track([DOWN]).chunk(), [50])
    close(result.oxygen, [1])


@pytest.mark.parametrize(
    "ds",
    [glider(1), track([DOWN, DOWN]), track([np.linspace(49, 51, 30)]), track([DOWN, np.full(200, 100.0)])],
    ids=["down and up", "twice down", "rising tide", "mooring's deployment"],
)
def test_other_tracks_are_no_cast(ds):
    with pytest.raises(GravDepthError, match='`casts="auto"`'):
        stretches_in(ds)


@pytest.mark.parametrize("offset", [0, 0.3])
def test_repeated_casts_sorted_by_depth_are_told(offset):
    ds = track([DOWN, DOWN + offset]).swap_dims(time="row").sortby("pressure").assign_attrs(featureType="profile")
    with pytest.warns(GravDepthWarning, match="sorted.*`casts=`"):
        stretches_in(ds)


def test_repeated_casts_without_a_time_are_told():
    ds = track([DOWN, DOWN]).sortby("pressure").drop_vars(["time", "lat"]).rename(time="row")
    with pytest.warns(GravDepthWarning, match="sorted.*`casts=`"):
        stretches_in(ds)


def test_a_coarse_sensor_that_repeats_its_readings_is_one_cast():
    assert stretches_in(track([np.repeat(DOWN, 3)], featureType="profile")) == [0]


def test_tracks_that_are_stacked_are_no_water_columns():
    ds = track([DOWN, UP], [1, 2])
    with pytest.warns(GravDepthWarning, match="hovers about one level in 12 of the 12 casts"):
        xg.to_pressure_levels(xr.concat([ds, ds], "copy"), [40])


def test_ragged_arrays_that_are_stacked_are_refused():
    ds = contiguous(profiles())
    with pytest.raises(GravDepthError, match="before you concatenate"):
        xg.to_pressure_levels(xr.concat([ds, ds], "copy"), [300])
