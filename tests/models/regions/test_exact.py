"""The joint kernel against its prior, run forward and weighted by the reports."""

from functools import cache

import numpy as np
import pytest

from experiments.rank_calibration.regions import OWN, draw_posterior, draw_prior
from proxmcmc_rt.models.regions.problem import SHARED_SCALES, RegionsProblem
from proxmcmc_rt.models.registry import load_model
from tests.models.latent.test_exact import assert_agree, problem_of, weighted_prior
from tests.sampling.harness import WrongLawError


def region(totals, first, last, steps, lead, **fields):
    return problem_of(
        totals,
        first,
        last,
        steps,
        lead,
        outside=[5.0, 2.5, 1.0] + [0.01] * (steps - 3),
        exposure=200.0,
        first_r_median=1.0,
        scale_median=np.ones(4),
        scale_sd=np.ones(4),
        week_design=np.eye(7)[:2],
        week_share=[0.5, 0.5],
        **fields,
    )


# Three regions in a row, with a delay. One starts late, and one has a pooled report.
DELAY = {"delay_weights": [0.6, 0.4]}
ROW = RegionsProblem(
    names=("a", "b", "c"),
    regions=(
        region([9, 4, 19], [-1, 1, 3], [-1, 1, 3], 6, 2, week_class=[0, 1, 0], slack=0.02, **DELAY),
        region([16, 3], [0, 3], [2, 3], 6, 2, week_class=[0, 1], least_noise=0.1, **DELAY),
        region([0, 5], [1, 3], [1, 3], 4, 0, cases=9.0, gain=0.8, **DELAY),
    ),
    has_reports=np.ones(3, bool),
    borders=np.array([[0, 1], [1, 2]]),
    memory=0.6,
    scale_median=np.array([0.15, 0.8, 0.15, 0.15, 2.0, 1.0, 0.12, 0.2, 0.05]),
    scale_sd=np.array([0.6, 0.7, 0.7, 0.7, 0.9, 1.5, 0.6, 0.6, 0.7]),
    spread=np.array([0.4, 0.5, 0.5]),
    first_r_median=1.2,
    first_r_sd=0.3,
    fade=0.9,
)


def sampled(problem, draws=12_800):
    return draw_posterior(problem, np.random.default_rng(0), draws, 1)


def quantities(draws):
    found = {name: np.log(draws[name]) for name in SHARED_SCALES}
    arrays = {name: np.log(draws[name]) for name in (*OWN, "R")}
    arrays |= {name: draws[name] for name in ("shared_log_r", "shared_outlier", "log_intensity")}
    arrays |= {name: draws[name][:, :2] for name in ("shared_weekday_term", "weekday_term")}
    for name, values in arrays.items():
        columns = values.reshape(len(values), -1).T
        found |= {f"{name}[{index}]": each for index, each in enumerate(columns)}
    return found


@cache
def answer():
    owners = np.repeat(range(3), [len(each.totals) for each in ROW.regions])
    totals, exposure = (
        np.concatenate([getattr(each, field) for each in ROW.regions])
        for field in ("totals", "exposure")
    )
    return weighted_prior(
        lambda rng, count: draw_prior(ROW, rng, count),
        totals,
        lambda prior: prior["dispersion"][:, owners] * exposure,
        quantities,
        batches=30,
    )


def assert_matches_the_answer(draws):
    values, weights = answer()
    pairs = {name: (ours, values[name], weights) for name, ours in quantities(draws).items()}
    assert_agree(pairs, exact=False, least_draws=300)


@pytest.mark.slow
def test_matches_importance_sampling_from_the_prior():
    assert_matches_the_answer(sampled(ROW))


@pytest.mark.slow
def test_importance_sampling_rejects_a_wrong_term():
    with pytest.raises(WrongLawError):
        assert_matches_the_answer(sampled(ROW._replace(spread=ROW.spread * [1.3, 1, 1])))


def test_lp_is_the_plain_log_density():
    draws, log_density = sampled(ROW, 50), load_model("regions").log_density
    plain = [log_density(ROW, {name: draws[name][row] for name in draws}) for row in range(50)]
    assert np.std(plain) > 1 and np.ptp(draws["lp"] - plain) < 1e-8
