import numpy as np
from scipy import signal

from proxmcmc_rt.models.regions.kernel import effort


def efforts_of(correlations, sweeps):
    """A region for each pair of steps."""
    rng, tally = np.random.default_rng(0), effort.new_tally(len(correlations))
    series = [signal.lfilter([1], [1, -each], rng.normal(size=sweeps)) for each in correlations]
    for log_r in 3 + np.transpose(series):
        effort.add(tally, log_r)
    return effort.efforts(tally, np.arange(0, len(correlations) + 1, 2)).tolist()


def test_a_regions_effort_follows_its_slowest_step():
    correlations = [0, 0, 0.5, 0, 0, 0.5, 0.75, 0, 0, 0.99]
    assert efforts_of(correlations, 20_000)[:2] == [effort.LEAST, effort.USUAL]
    assert efforts_of(correlations, 20_000)[3:] == [3 * effort.USUAL, effort.MOST]


def test_a_short_warm_up_leaves_them_all_alike():
    assert efforts_of([0, 0, 0, 0.99], 20) == [effort.USUAL] * 2
