import numpy as np
import pytest
from builders import close
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator
from scipy.stats import binned_statistic

from xgravdepth.kernel.interpolation import INTERPOLATIONS, to_levels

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
    close(to_levels(x, y, levels=LEVELS, loop=INTERPOLATIONS["linear"]), expected, 1e-10)


@given(samples.filter(lambda pairs: len({x for x, y in pairs if y == y}) > 1))
def test_pchip_is_scipys(pairs):
    x, y = np.array(pairs, float).T
    expected = PchipInterpolator(*tidy(x, y), extrapolate=False)(LEVELS)
    close(to_levels(x, y, levels=LEVELS, loop=INTERPOLATIONS["pchip"]), expected, 1e-9)


def test_bins_are_scipys():
    x, y = np.random.default_rng(0).uniform(0, 80, (2, 300))
    expected = binned_statistic(x, y, bins=np.arange(-8.5, 112, 7)).statistic
    close(to_levels(x, y, levels=LEVELS, loop=INTERPOLATIONS["bin"]), expected, 1e-10)


@pytest.mark.parametrize("method", ["linear", "pchip"])
def test_a_wide_gap_and_an_undeclared_fill_are_not_bridged(method):
    x, y = np.array([0.0, 10, 30, 50, 60]), np.array([0.0, 10, 9.97e36, 50, 60])
    found = to_levels(x, y, levels=np.array([55.0, 30, 10, 5]), loop=INTERPOLATIONS[method], max_gap=15)
    close(found, [55, np.nan, 10, 5])
