import numpy as np
import pytest

import proxmcmc_rt as prt


def test_the_pair_is_two_fits_with_the_papers_settings():
    counts = np.random.default_rng(0).poisson(300 + 200 * np.sin(np.arange(80) / 8))
    pair = prt.slow_and_fast(counts, days=60)
    summary = pair.summary()
    for speed, weight in (("slow", 50), ("fast", 3.5)):
        fit = prt.fit_map(counts, days=60, lambda_time=weight, outliers=False, median_filter=True)
        np.testing.assert_array_equal(summary[f"r_{speed}"], fit.R)
        np.testing.assert_array_equal(summary[f"trend_{speed}"], fit.trend)
    bends = summary[["trend_slow", "trend_fast"]].diff().abs().sum()
    assert bends["trend_slow"] < bends["trend_fast"]


def test_one_lambda_time_is_refused():
    with pytest.raises(prt.InputError, match="slow and fast"):
        prt.slow_and_fast([10] * 30, lambda_time=2)
