import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from aerosteer.sim._statistics import Distribution, percentile_interval, rate_interval


@given(st.integers(1, 5000), st.floats(0, 1))
def test_rate_interval_is_clopper_pearson(trials, fraction):
    count = round(fraction * trials)
    expected = stats.binomtest(count, trials).proportion_ci()
    assert rate_interval(count, trials) == pytest.approx(tuple(expected), abs=1e-9)


@pytest.mark.parametrize("trials", [400, 1000, 5000, 100_000])
def test_percentile_interval_matches_scipy(trials):
    values = np.sort(np.random.default_rng(trials).normal(size=trials))
    expected = stats.quantile_test(values, p=0.99).confidence_interval()
    assert percentile_interval(values, 0.99) == tuple(expected)


def test_too_few_trials_leave_the_interval_open():
    assert percentile_interval(np.arange(100.0), 0.99)[1] == np.inf


def test_failed_trials_rank_worst():
    values = np.r_[np.inf, np.arange(1.0, 100)]
    assert (Distribution.of(values).p50, Distribution.of(values).p99) == (50, 99)
    values[1] = np.inf
    assert Distribution.of(values).p99 == Distribution.of(values).mean == np.inf
