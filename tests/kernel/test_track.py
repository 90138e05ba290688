from collections import Counter

import numpy as np
import pytest
from builders import close

from xgravdepth.kernel.columns.track import count_reversals, fill_gaps, legs
from xgravdepth.kernel.jit import pointwise


def track(*corners, step=0.5):
    """Straight legs between the corners, and the sample at each corner."""
    at = np.append(0, np.cumsum(np.ceil(abs(np.diff(corners)) / step))).astype(int)
    return np.interp(np.arange(at[-1] + 1), at, corners), at


@pytest.fixture(params=["python", "compiled"], autouse=True)
def engine(request, monkeypatch):
    monkeypatch.setattr(pointwise, "_values_evaluated", Counter())
    monkeypatch.setattr(pointwise, "_JIT_ARRAY_SIZE", 1 if request.param == "compiled" else 10**9)


@pytest.mark.parametrize("corners", [(0, 20, 1, 20, 0), (0, 20, 2, 1000, 0, 20, 1, 1000, 3), (900, 5, 800), (1, 8, 1)])
def test_legs_end_at_the_turns(corners):
    z, at = track(*corners)
    starts, directions = legs(z, [])
    assert starts.tolist() == [0, *(at[1:-1] + 1)]
    assert directions.tolist() == np.sign(np.diff(corners)).tolist()


@pytest.mark.parametrize("soak", [10, 20])
def test_a_soak_is_no_leg(soak):
    z, at = track(0, soak, 2, 1000, 0)
    starts, directions = legs(z, [])
    assert (starts.tolist(), directions.tolist()) == ([0, at[2], at[3] + 1], [0, 1, -1])


def test_a_soak_between_casts_is_no_leg():
    z, at = track(0, 500, 0, 10, 2, 500)
    starts, directions = legs(z, [])
    assert (starts.tolist(), directions.tolist()) == ([0, at[1] + 1, at[2] + 1, at[4]], [1, -1, 0, 1])


def test_heave_noise_and_gaps_make_no_legs():
    random = np.random.default_rng(0)
    z, at = track(5, 600, 5, 600, 5, step=0.1)
    z += 3 * np.sin(np.arange(z.size) / 8) + random.normal(0, 0.2, z.size)
    z[random.random(z.size) < 0.3] = np.nan
    starts, directions = legs(z.astype("f4"), [])
    assert directions[directions != 0].tolist() == [1, -1, 1, -1]
    close(starts[directions != 0], at[:-1], 100)


def test_drift_at_either_end_is_no_leg():
    drift, (dive, at) = np.random.default_rng(0).uniform(0, 0.4, 300), track(0.5, 200, 0.5)
    starts, directions = legs(np.concatenate([drift, dive, drift]), [])
    assert directions.tolist() == [0, 1, -1, 0]
    close(starts, [0, 300, 300 + at[1], 300 + at[2]], 8)


def test_breaks_start_stretches_that_are_judged_apart():
    deep, shallow = track(0, 1000)[0], track(0, 8)[0]
    breaks = np.cumsum([deep.size, shallow.size])
    starts, directions = legs(np.concatenate([deep, shallow, [np.nan] * 3]), breaks)
    assert (starts.tolist(), directions.tolist()) == ([0, *breaks], [1, 1, 0])
    assert legs([], [])[0].size == 0


def test_many_short_legs():
    assert legs(np.tile([0, 50], 500), [])[1].tolist() == [1, -1] * 499 + [1]


def test_only_casts_that_retrace_their_way_are_reversals():
    random, bottles = np.random.default_rng(0), np.linspace(5, 2000, 24)
    single = [
        track(0, 10, 1, 300)[0],
        track(300, 0)[0],
        [*bottles, 500, 20],
        *(random.permutation(bottles) for _ in range(50)),
    ]
    casts = [*single, track(0, 300, 0)[0], track(0, 300, 100, step=20)[0], [np.nan]]
    cast = np.repeat(np.arange(len(casts)), list(map(len, casts)))
    assert count_reversals(np.concatenate(casts), cast) == (2, len(single) + 2)
    assert count_reversals(np.tile(track(0, 50, 0)[0], (3, 1))) == (3, 3)
    assert count_reversals(np.empty((0, 4))) == (0, 0)


@pytest.mark.parametrize("arrange", [np.sort, np.asarray])
def test_gaps_are_filled_within_each_track(arrange):
    random = np.random.default_rng(0)
    labels, time = arrange(random.integers(0, 5, 200)), random.random(200)
    latitude = np.where(random.random(200) < 0.6, random.choice([np.nan, 99], 200), random.uniform(-60, 60, 200))
    by_time, by_place = fill_gaps(latitude, time, labels), fill_gaps(latitude, np.nan, labels)
    for label in range(5):
        own = np.flatnonzero(labels == label)
        fixes = own[latitude[own] <= 90]
        close(by_place[own], np.interp(range(own.size), own.searchsorted(fixes), latitude[fixes]))
        fixes = fixes[np.argsort(time[fixes])]
        close(by_time[own], np.interp(time[own], time[fixes], latitude[fixes]))


@pytest.mark.parametrize("direction", [1, -1])
def test_casts_in_one_direction_are_not_joined_by_legs(direction):
    cast = track(2, 300)[0][::direction]
    starts, directions = legs(np.tile(cast, 3), [])
    assert (starts.tolist(), directions.tolist()) == ([0, cast.size, 2 * cast.size], [direction] * 3)
