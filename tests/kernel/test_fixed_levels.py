"""Levels that lie together in memory are interpolated a level at a time. The values must not show it."""

import numpy as np
import pytest

from xgravdepth.kernel.columns.fixed_levels import LevelInterpolator
from xgravdepth.kernel.columns.interpolation import to_levels

X = np.array([0.5, 10.1, 30.3, 100, 400, 1000.7], "f4")
# Out of order; outside, between and on the old levels; and beside them by the rounding to float32.
LEVELS = [700, 0, 0.5, 5, 7, 10.1, 30.3, 100, 100.00001, 399.99999, 1000.7, 2000, 20]


def field(dtype):
    """Columns that end at every level, and a few with a gap, an undeclared fill value or an infinity."""
    random = np.random.default_rng(0)
    y = random.normal(10, 5, (2, X.size, 50, 60)).astype(dtype)
    y[:, np.arange(X.size)[:, None, None] >= random.integers(0, X.size + 2, (50, 60))] = np.nan
    for mark in (np.nan, 1e20, -np.inf):
        y[random.random(y.shape) < 0.01] = mark
    return np.moveaxis(y, 1, -1)


@pytest.mark.parametrize("dtype", ["f4", "f8", ">f4"])
@pytest.mark.parametrize("settings", [{}, {"max_gap": 100}, {"extend": 50}], ids=str)
@pytest.mark.parametrize("x", [X, X.astype(float)[None, None, None], X[::-1], X[[0, 1, 1, 3, 4, 5]]])
@pytest.mark.parametrize("transposes", [True, False])
def test_the_layout_in_memory_changes_no_bit(dtype, settings, x, transposes, monkeypatch):
    y = field(dtype)
    if not transposes:
        monkeypatch.setattr("xgravdepth.kernel.columns.fixed_levels._MAX_LEVELS_TO_TRANSPOSE", 0)
    assert LevelInterpolator.is_suitable(y)
    assert LevelInterpolator.is_suitable(np.ascontiguousarray(y)) == transposes
    by_levels, by_columns = (to_levels(x, [v], levels=LEVELS, method="linear", **settings)[0] for v in (y, y.copy("C")))
    np.testing.assert_array_equal(by_levels, by_columns, strict=True)


def test_it_agrees_with_numpy():
    y, levels = field("f8"), np.array([5.0, 20, 250, 700])
    (found,) = to_levels(X, [y], levels=levels, method="linear")
    for column, result in zip(y[0, :10].reshape(-1, X.size), found[0, :10].reshape(-1, levels.size), strict=True):
        known = abs(column) < 1e9
        expected = np.interp(levels, X[known], column[known], np.nan, np.nan) if known.any() else np.nan
        np.testing.assert_allclose(result, expected, rtol=0, atol=1e-12)
