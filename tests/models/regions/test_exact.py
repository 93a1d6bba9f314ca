"""The joint kernel against its prior, run forward and weighted by the reports."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from experiments.rank_calibration.common import run_chain
from experiments.rank_calibration.regions import OWN, by_region, draw_posterior, draw_prior
from proxmcmc_rt.models.regions.problem import SPREAD_FREEDOM
from proxmcmc_rt.models.registry import load_model
from tests.models import answers
from tests.models.regions.made_up import PAIR, ROW
from tests.sampling.harness import WrongLawError

PROBLEMS = {"regions": ROW, "regional_signals": PAIR}
BATCHES = {"regions": 70, "regional_signals": 30}
each_model = pytest.mark.parametrize("model", PROBLEMS)


def with_departures(draws):
    """How far the regions' scales lie from the typical ones. That mixes faster than either."""
    found = {}
    for name in OWN:
        ratios = draws[name] / draws[f"typical_{name}"][..., None]
        found[f"departure of {name}"] = np.log1p(np.abs(np.log(ratios))).mean(axis=-1)
    return draws | found


@cache
def draws_of(model, draws=4800):
    return with_departures(draw_posterior(PROBLEMS[model], np.random.default_rng(0), draws, 1))


@cache
def answer_to(model, batches=None):
    problem = PROBLEMS[model]
    return answers.weighted_prior(
        lambda rng, count: with_departures(draw_prior(problem, rng, count)),
        lambda prior: np.prod([answers.likelihood(*each) for each in by_region(problem, prior)], 0),
        batches or BATCHES[model],
    )


@each_model
def test_matches_importance_sampling_from_the_prior(model):
    answers.assert_matches(draws_of(model), answer_to(model), least_draws=100)


@each_model
def test_importance_sampling_rejects_a_wrong_spread(model):
    """The answer is weighted to a prior in which the volatilities lie 1.3 times as far apart."""
    values, weights = answer_to(model)
    gaps = np.log(values["volatility"][:, 0] / values["typical_volatility"])
    right, wrong = (
        stats.t.pdf(gaps, SPREAD_FREEDOM, 0, factor * PROBLEMS[model].spread[0]).prod(axis=1)
        for factor in (1.0, 1.3)
    )
    weights = weights * wrong / right
    with pytest.raises(WrongLawError):
        answers.assert_matches(draws_of(model), (values, weights / weights.sum()), least_draws=0)


def test_the_approximate_method_has_that_law_too_in_the_long_run():
    model = load_model("regional_signals")
    kernel = model.kernel(PAIR, model.mode(PAIR), "laplace")
    draws = with_departures(run_chain(kernel, np.random.default_rng(0), 4800, 3, warmup=200))
    answers.assert_matches(draws, answer_to("regional_signals"), least_draws=50)


def test_matches_with_shared_leaps_so_wide_that_many_are_tried_again():
    model = load_model("regions")
    kernel = model.kernel(ROW, model.mode(ROW), "langevin")
    draws = run_chain(kernel, np.random.default_rng(0), 4800, 1, angles=2.6, rounds=2)
    assert draws["shared_acceptance_rate"].mean() < 0.7
    answers.assert_matches(with_departures(draws), answer_to("regions"), least_draws=100)


@pytest.mark.slow
@each_model
def test_a_longer_run_matches_too(model):
    answers.assert_matches(draws_of(model, 19_200), answer_to(model, 150), least_draws=300)


@each_model
def test_lp_is_the_plain_log_density(model):
    answers.assert_lp_is_plain(load_model(model), PROBLEMS[model], draws_of(model), 50)
    with pytest.raises(WrongLawError):
        wrong = PROBLEMS[model]._replace(memory=0.61)
        answers.assert_lp_is_plain(load_model(model), wrong, draws_of(model), 10)


@each_model
def test_the_draws_do_not_depend_on_how_a_run_is_divided(model):
    answers.assert_divides(load_model(model), PROBLEMS[model])
