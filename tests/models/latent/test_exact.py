"""The latent kernel against answers that share no code with it."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from experiments.rank_calibration.common import run_chain
from experiments.rank_calibration.latent import SCALES, draw_posterior
from experiments.rank_calibration.laws import count_chances
from experiments.rank_calibration.prior import draw_prior
from proxmcmc_rt.models.latent.rows import SATURATION, SKEW
from proxmcmc_rt.models.registry import load_model
from tests.models import answers
from tests.models.latent.made_up import EVERYTHING, TINY, changed
from tests.sampling.harness import WrongLawError


def sampled(problem, draws=48_000, thin=2):
    return draw_posterior(problem, np.random.default_rng(0), draws, thin)


@cache
def draws_of_everything():
    return sampled(EVERYTHING, thin=4)


def integrated(problem):
    """The marginal laws of a problem of three days, as values and weights on a grid."""
    law, (rows,) = problem.transmission, problem.evidence
    scores = np.linspace(-4.5, 4.5, 19)
    chances = stats.norm.pdf(scores)
    volatility, memory, noise, dispersion = (
        problem.scale_median * np.exp(np.outer(scores, problem.scale_sd))
    ).T
    stretch = np.linspace(-1, 1, 72)
    log_level = np.log(rows.values.mean())
    axis, cells = log_level + 0.25 * np.sinh(3.5 * stretch), np.cosh(3.5 * stretch)

    # By day, noise, dispersion and log infections, with the outlier integrated out.
    squared = 1 / (noise**-2 + SATURATION / rows.exposure[0])[:, None, None]
    fine = np.linspace(-1, 1, 1200)
    outliers, widths = np.sqrt(squared) * np.sinh(5 * fine), np.cosh(5 * fine)
    masses = stats.t.pdf(np.sinh(5 * fine), rows.noise_freedom) * widths
    log_means = axis[:, None] + outliers - SKEW * squared / (1 + squared)
    nodes = log_level + 0.25 * np.sinh(np.linspace(-5.5, 5.5, 4000))
    likelihood = np.empty((3, len(noise), len(dispersion), len(axis)))
    for day, column in np.ndindex(3, len(dispersion)):
        table = count_chances(rows.values[day], nodes, dispersion[column] * rows.exposure[0])
        likelihood[day, :, column] = np.interp(log_means, nodes, table) @ masses * cells

    x = np.meshgrid(axis, axis, axis, indexing="ij", sparse=True)
    weight, (one, two, _) = law.known_weight[0], law.serial_weights[0]
    infectors = [
        (1 - weight) * np.exp(x[day]) + weight * law.known_infectors[day] for day in (0, 1)
    ]
    pasts = [0.0, one * infectors[0], one * infectors[1] + two * infectors[0]]
    log_r = [x[day] - np.log(pasts[day] + law.outside[day]) for day in range(3)]
    momentum = np.exp(-1 / (memory[0] * law.generation))
    bends = [log_r[1] - law.fade * log_r[0]]
    bends.append(log_r[2] - law.fade * log_r[1] - momentum * bends[0])
    first = stats.norm.pdf(log_r[0], np.log(law.first_r_median), law.first_r_sd)
    freedom = law.bend_freedom

    def prior_at(size):
        early, late = ((1 + np.abs(bend) / (freedom * size)) ** -(freedom + 1) for bend in bends)
        return first * early * late / size**2

    priors = np.array([prior_at(each / np.hypot(1, 1 + momentum)) for each in volatility])
    prior = np.tensordot(chances, priors, 1)
    early = np.einsum("n,d,ndi,ndj->ndij", chances, chances, *likelihood[:2], optimize=True)
    reports = np.tensordot(early, likelihood[2], ((0, 1), (0, 1)))
    by_scales = (early * np.tensordot(likelihood[2], prior, (2, 2))).sum(axis=(2, 3))
    joint = (prior * reports).ravel()
    laws = {
        **{day: (np.broadcast_to(log_r[day], prior.shape).ravel(), joint) for day in range(3)},
        "volatility": (np.log(volatility), chances * np.tensordot(priors, reports, 3)),
        "noise": (np.log(noise), by_scales.sum(axis=1)),
        "dispersion": (np.log(dispersion), by_scales.sum(axis=0)),
    }
    return {name: (values, weights / weights.sum()) for name, (values, weights) in laws.items()}


def assert_matches_the_grid(draws, problem):
    ours = dict(enumerate(np.log(draws["R"].T))) | {name: np.log(draws[name]) for name in SCALES}
    laws = integrated(problem)
    answers.assert_agree({name: (ours[name], *law) for name, law in laws.items()}, exact=True)


@cache
def answer_to_everything():
    return answers.weighted_prior(
        lambda rng, count: draw_prior(EVERYTHING, rng, count),
        lambda prior: answers.likelihood(EVERYTHING, prior["log_intensity"], prior["dispersion"]),
        batches=50,
    )


@pytest.mark.parametrize("cases", TINY)
def test_matches_integration_on_a_grid(cases):
    assert_matches_the_grid(sampled(TINY[cases]), TINY[cases])


def test_matches_it_with_a_law_so_poor_that_many_leaps_are_tried_again():
    model, problem = load_model("latent"), TINY["few"]
    kernel = model.kernel(problem, model.mode(problem), "langevin")
    draws = run_chain(kernel, np.random.default_rng(0), 96_000, 2, angle=2.6, anchor=0.0)
    assert draws["acceptance_rate"].mean() < 0.8
    assert_matches_the_grid(draws, problem)


def test_the_grid_rejects_other_tails():
    with pytest.raises(WrongLawError):
        assert_matches_the_grid(sampled(changed(TINY["many"], 0, bend_freedom=3.0)), TINY["many"])


def test_matches_importance_sampling_from_the_prior():
    answers.assert_matches(draws_of_everything(), answer_to_everything())


@pytest.mark.parametrize(
    "wrong",
    [changed(EVERYTHING, 0, fade=0.84), changed(EVERYTHING, 1, "noise", sd=0.7 * 1.15)],
    ids=["fade", "scale_sd"],
)
def test_importance_sampling_rejects_a_wrong_term(wrong):
    with pytest.raises(WrongLawError):
        answers.assert_matches(sampled(wrong), answer_to_everything())


def test_lp_is_the_plain_log_density():
    answers.assert_lp_is_plain(load_model("latent"), EVERYTHING, draws_of_everything(), 100)


def test_a_scale_without_spread_stays_fixed():
    draws = sampled(TINY["few"], draws=200)
    np.testing.assert_allclose(draws["trend_memory"], 0.8)
