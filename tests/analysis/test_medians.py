import numpy as np
import pytest
from scipy import stats

from bregsweep.analysis.medians import Sample


@pytest.mark.parametrize("share", [0, 0.25, 0.5, 0.75, 1])
def test_quantiles_equal_numpys_on_samples_of_unequal_size(share):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 9))
    values[:, 1:][rng.random((40, 8)) < 0.5] = np.nan
    np.testing.assert_allclose(
        Sample(values).quantile(share), np.nanquantile(values, share, axis=1)
    )


@pytest.mark.parametrize(
    ("values", "median"),
    [([1, 2, np.inf], 2), ([1, np.inf], np.inf), ([np.inf] * 3, np.inf), ([np.nan] * 2, np.nan)],
)
def test_infinity_counts_and_nan_does_not(values, median):
    np.testing.assert_equal(Sample(np.array(values)).median, median)


@pytest.mark.parametrize("size", [5, 11, 21, 51])
def test_interval_is_the_limit_of_scipys_percentile_bootstrap(size):
    values = np.random.default_rng(size).lognormal(size=size)
    expected = stats.bootstrap(
        [values], np.median, n_resamples=40_000, method="percentile", random_state=1
    ).confidence_interval
    interval = Sample(values).interval("x")
    assert (interval["x_low"], interval["x_high"]) == pytest.approx(expected)


@pytest.mark.parametrize("size", [10, 20, 200])
def test_interval_covers_the_true_median(size):
    interval = Sample(np.random.default_rng(0).normal(size=(4000, size))).interval("x")
    assert 0.93 < np.mean((interval["x_low"] < 0) & (interval["x_high"] > 0)) < 0.99


def test_one_value_has_no_interval():
    interval = Sample(np.array([3.0, np.nan])).interval("x")
    np.testing.assert_equal(interval, {"x": 3, "x_low": np.nan, "x_high": np.nan})
