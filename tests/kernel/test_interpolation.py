import pickle

import numpy as np
import pytest
from builders import close
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator, interp1d
from scipy.stats import binned_statistic
from xgcm.transform import interp_1d_conservative

from xgravdepth.kernel.columns.interpolation import INTERPOLATIONS, sort_by_depth, to_levels
from xgravdepth.kernel.gravity.laws import HEIGHT_LAWS, OCEAN_LAWS
from xgravdepth.kernel.jit import tiles
from xgravdepth.kernel.teos10.seawater import EQUATIONS

LEVELS = np.arange(-5.0, 110, 7)
samples = st.lists(st.tuples(st.integers(0, 100), st.integers(-30, 30) | st.just(np.nan)), min_size=1, max_size=60)


def tidy(x, y):
    """Complete samples in order, with the mean of those that repeat."""
    knots = np.unique(x[np.isfinite(y)])
    return knots, np.array([np.nanmean(y[x == knot]) for knot in knots])


@given(samples)
def test_linear_is_numpys(pairs):
    x, y = np.array(pairs, float).T
    knots, values = tidy(x, y)
    expected = np.interp(LEVELS, knots, values, np.nan, np.nan) if knots.size else LEVELS * np.nan
    close(to_levels(x, [y], levels=LEVELS, method="linear")[0], expected, 1e-10)


@given(samples.filter(lambda pairs: len({x for x, y in pairs if y == y}) > 1))
def test_pchip_is_scipys(pairs):
    x, y = np.array(pairs, float).T
    expected = PchipInterpolator(*tidy(x, y), extrapolate=False)(LEVELS)
    close(to_levels(x, [y], levels=LEVELS, method="pchip")[0], expected, 1e-9)


def test_bins_are_scipys():
    x, y = np.random.default_rng(0).uniform(0, 80, (2, 300))
    expected = binned_statistic(x, y, bins=np.arange(-8.5, 112, 7)).statistic
    close(to_levels(x, [y], levels=LEVELS, method="bin")[0], expected, 1e-10)


@pytest.mark.parametrize("method", ["linear", "pchip"])
def test_a_wide_gap_and_an_undeclared_fill_are_not_bridged(method):
    x, y = np.array([0.0, 10, 30, 50, 60]), np.array([0.0, 10, 9.97e36, 50, 60])
    found = to_levels(x, [y], levels=np.array([55.0, 30, 10, 5]), method=method, max_gap=15)[0]
    close(found, [55, np.nan, 10, 5])


@given(samples.filter(lambda pairs: len({x for x, y in pairs if y == y}) > 1))
def test_nearest_is_scipys(pairs):
    x, y = np.array(pairs, float).T
    expected = interp1d(*tidy(x, y), "nearest", bounds_error=False)(LEVELS)
    close(to_levels(x, [y], levels=LEVELS, method="nearest")[0], expected, 1e-10)


@pytest.mark.parametrize("method", ["linear", "pchip", "nearest"])
def test_extend_holds_the_first_and_last_good_value_and_fills_no_gap(method):
    x, y = [0.0, 10, 20, 60, 70], [np.nan, 1, 2, 3, np.nan]
    (found,) = to_levels(x, [y], levels=[4, 5, 22, 58, 65, 66], method=method, extend=5, max_gap=15)
    close(found, [np.nan, 1, np.nan, np.nan, 3, np.nan])


def test_bins_take_edges_in_either_order_and_sum():
    x, y = np.random.default_rng(0).uniform(0, 80, (2, 300))
    edges = np.array([90.0, 85, 40, 12, 10])
    mean, total = to_levels(x, [y, y], levels=edges[1:] + 1, edges=edges, method="bin", sums=[False, True])
    close(mean[::-1], binned_statistic(x, y, bins=edges[::-1]).statistic, 1e-10)
    close(total[::-1], [*binned_statistic(x, y, "sum", bins=edges[::-1]).statistic[:-1], np.nan], 1e-9)


@pytest.mark.parametrize("monotonic", [True, False])
@pytest.mark.parametrize("given_cells", [True, False])
def test_conservative_is_xgcms(monotonic, given_cells):
    random = np.random.default_rng(0)
    faces = np.cumsum(random.uniform(0.1 if monotonic else -3, 5, (40, 31)), axis=1)
    x, y = (faces[:, 1:] + faces[:, :-1]) / 2, random.normal(size=(40, 30))
    y[random.random(y.shape) < 0.1] = np.nan
    if not given_cells:
        faces = np.hstack([x[:, :1], (x[:, 1:] + x[:, :-1]) / 2, x[:, -1:]])
    edges = np.sort(random.uniform(-5, 90, 12))
    options = {"cells": (faces[:, :-1], faces[:, 1:]) if given_cells else (), "first_crossing": not monotonic}
    total, mean = to_levels(x, [y, y], levels=edges[1:], edges=edges, method="conservative", sums=[1, 0], **options)
    close(total, interp_1d_conservative(y, faces, edges), 1e-12)
    width = abs(np.diff(faces)) + 0 * y
    close(mean, interp_1d_conservative(y * width, faces, edges) / interp_1d_conservative(width, faces, edges), 1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_conservative_keeps_every_columns_integral(seed):
    random = np.random.default_rng(seed)
    faces = np.sort(random.integers(0, 101, (50, 21)), axis=1).astype(float)
    shuffled = random.permutation(20)
    top, bottom, y = faces[:, :-1][:, shuffled], faces[:, 1:][:, shuffled], random.normal(size=(50, 20))
    edges = np.unique([0, 100, *random.integers(0, 100, 9)])
    options = {"levels": edges[1:], "edges": edges, "cells": (bottom, top), "sums": [True, False, True]}
    total, mean, covered = to_levels((top + bottom) / 2, [y, y, bottom - top], method="conservative", **options)
    close(np.nansum(total, axis=1), y.sum(axis=1), 1e-11)
    close(np.nansum(mean * covered, axis=1), (y * (bottom - top)).sum(axis=1), 1e-10)


def test_a_level_takes_the_shallowest_crossing():
    random = np.random.default_rng(0)
    x, depth = np.cumsum(random.normal(0.3, 1, (200, 25)), axis=1), np.arange(25.0)
    levels = random.uniform(-3, 12, 15)
    crosses = (x[:, :-1, None] - levels) * (x[:, 1:, None] - levels) <= 0
    k = crosses.argmax(axis=1)
    above, below = np.take_along_axis(x, k, 1), np.take_along_axis(x, k + 1, 1)
    expected = np.where(crosses.any(axis=1), k + (levels - above) / (below - above), np.nan)
    close(to_levels(x, [depth], levels=levels, method="linear", first_crossing=True)[0], expected, 1e-10)
    close(to_levels(x, [depth], levels=levels, method="nearest", first_crossing=True)[0], expected.round())


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("missing", [np.nan, 1e37])
def test_crossings_pass_over_a_sample_without_a_coordinate(place, missing):
    x, depth = np.insert([8.0, 6, 2, 4], place, missing), np.insert([0.0, 10, 20, 30], place, 99)
    found = to_levels(x, [depth], levels=[1, 3, 7, 9], method="linear", first_crossing=True)
    close(found, [[np.nan, 17.5, 5, np.nan]])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("swapped", [(0, 0), (17, 9), (39, 18)])
def test_one_pair_out_of_order_is_sorted_in_whichever_block_it_lies(order, direction, swapped, monkeypatch):
    monkeypatch.setattr(tiles, "_TILE_SAMPLES", 30)
    depth = np.array(np.tile(np.arange(20.0)[::direction], (40, 1)), order=order)
    cast, level = swapped
    depth[cast, [level, level + 1]] = depth[cast, [level + 1, level]]
    np.testing.assert_array_equal(sort_by_depth(depth, depth)[0], np.sort(depth))


def test_a_variable_missing_at_the_shallowest_crossing_takes_no_deeper_one():
    x, ys = [1.0, 3, 5, 1, 5], [[0, np.nan, 4, 9, 9], [np.nan, np.nan, 4, 9, 9]]
    close(to_levels(x, ys, levels=[2], method="linear", first_crossing=True), [[1], [np.nan]])


@pytest.mark.parametrize("method", INTERPOLATIONS)
@pytest.mark.parametrize("shared", [True, False])
def test_layout_company_and_tiles_change_no_bit(method, shared, monkeypatch):
    random = np.random.default_rng(0)
    x = random.integers(0, 100, 20 if shared else (6, 7, 20)).astype(float)
    block = random.normal(size=(20, 6, 7)).astype("f4")
    block[random.random(block.shape) < 0.2] = np.nan
    y, options = np.moveaxis(block, 0, -1), {"levels": random.permutation(LEVELS), "method": method}
    spread = np.broadcast_to(x, y.shape)
    alone = [to_levels(a, [b], **options)[0] for a, b in zip(spread.reshape(-1, 20), y.reshape(-1, 20), strict=True)]
    monkeypatch.setattr(tiles, "_TILE_SAMPLES", 150)
    found = to_levels(x, [random.normal(size=y.shape), y], **options)
    assert [values.dtype for values in found] == ["f8", "f4"]
    np.testing.assert_array_equal(found[1].reshape(42, -1), alone, strict=True)

    cast = np.append(np.tile(np.arange(42), 20), -1)
    table = [np.append(values.reshape(42, 20).T, values.flat[0]) for values in (spread, y)]
    (ragged,) = to_levels(table[0], [np.stack([table[1]] * 2)], cast=cast, count=43, **options)
    np.testing.assert_array_equal(ragged[1, :42], alone)
    assert np.isnan(ragged[:, 42]).all()


@pytest.mark.parametrize("method", INTERPOLATIONS)
def test_empty_arrays(method):
    options = {"levels": [1, 2], "method": method}
    assert to_levels(np.arange(3), [np.empty((0, 3))], **options)[0].shape == (0, 2)
    close(to_levels([], [np.empty((3, 0))], **options)[0], np.full((3, 2), np.nan))
    assert to_levels([], [[]], cast=np.empty(0, int), **options)[0].shape == (0, 2)
    close(to_levels([1], [[1]], cast=[-1], count=1, **options)[0], np.full((1, 2), np.nan))
    assert to_levels([1], [[1]], levels=[], method=method)[0].shape == (0,)


@pytest.mark.parametrize("arrange", [np.sort, lambda z: np.sort(z)[:, ::-1], np.asarray])
def test_from_the_surface(arrange):
    random = np.random.default_rng(0)
    depth = arrange(np.where(random.random((9, 30)) < 0.1, np.nan, random.random((9, 30))))
    close(sort_by_depth(depth, 2 * depth)[0], 2 * np.sort(depth))
    cast = random.integers(-1, 3, 30)
    (found,) = sort_by_depth(depth, depth, cast=cast)
    close(found[:, cast < 0], depth[:, cast < 0])
    for c in range(3):
        close(found[:, cast == c], np.sort(depth[:, cast == c]))


@pytest.mark.parametrize("table", [INTERPOLATIONS, EQUATIONS, HEIGHT_LAWS, OCEAN_LAWS])
def test_tables_can_be_pickled(table):
    assert list(pickle.loads(pickle.dumps(table))) == list(table)
