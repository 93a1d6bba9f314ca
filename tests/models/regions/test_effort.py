from functools import partial
from unittest.mock import Mock

import numpy as np
import pandas as pd
from scipy import signal

import proxmcmc_rt as prt
from proxmcmc_rt.models.regions.kernel import effort
from proxmcmc_rt.models.regions.kernel.langevin import RegionsLangevin
from proxmcmc_rt.sampling.chain import Chain
from proxmcmc_rt.sampling.kernel import Looks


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


def raised(shortfalls):
    efforts, rounds = effort.raised(np.full(10, 3), np.array([2]), shortfalls)
    return efforts.tolist(), rounds.item()


def test_a_look_raises_only_the_regions_that_fall_further_short_than_most():
    shortfalls = np.ones((4, 10))
    assert raised(shortfalls) == ([3] * 10, 2)
    shortfalls[2, 7] = 4
    assert raised(shortfalls) == ([3] * 7 + [24, 3, 3], 2)
    assert raised(shortfalls / 4) == ([3] * 10, 2)
    shortfalls[2, 7] = np.inf
    assert raised(shortfalls)[0][7] <= effort.MOST


def test_a_day_on_which_most_regions_fall_short_raises_the_trends_rounds_instead():
    shortfalls = np.ones((4, 10))
    shortfalls[1, :6] = 5
    assert raised(shortfalls) == ([3] * 10, 4)
    assert raised(shortfalls * np.inf) == ([3] * 10, 4)


def test_a_run_that_refocuses_resumes_to_the_same_draws(tmp_path, monkeypatch):
    table = pd.DataFrame({seed: prt.simulate(days=40, seed=seed)["count"] for seed in range(2)})
    monkeypatch.setattr(RegionsLangevin, "looks", Looks(first=8, least_growth=2))
    monkeypatch.setattr(effort, "raised", lambda efforts, rounds, _: (efforts + 1, rounds + 1))
    fit = partial(prt.estimate_regions, table, days=14, chains=2, warmup=10, max_steps=30, seed=1)
    whole = fit(progress=False)
    with monkeypatch.context() as patch:
        patch.setattr(Chain, "focus", Mock(side_effect=KeyboardInterrupt))
        assert fit(progress=False, checkpoint=tmp_path).settings["steps"] == 8
    resumed = fit(progress=False, checkpoint=tmp_path, resume=True)
    np.testing.assert_array_equal(resumed.draws["R"][:], whole.draws["R"][:])
    monkeypatch.setattr(effort, "raised", lambda efforts, rounds, _: (efforts, rounds))
    assert not np.array_equal(fit(progress=False).draws["R"][:], whole.draws["R"][:])
