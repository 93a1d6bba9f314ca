"""The latent kernel against answers that share no code with it."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

from experiments.rank_calibration.latent import draw_posterior, draw_prior
from proxmcmc_rt.models.latent.problem import SATURATION, SCALES, SKEW, LatentProblem
from proxmcmc_rt.models.registry import load_model
from tests.sampling.harness import FALSE_ALARM, WrongLawError

BATCHES = 64


def problem_of(totals, first, last, steps, lead=0, **fields):
    """Lists become arrays, and a number stands for every step or every report."""
    reports, days = len(totals), steps - lead
    by_step = {"outside": 0.01, "cases": 0.0, "gain": 0.0, "slack": 0.0}
    by_step |= {"serial_choice": 0, "rough_infections": float(np.median(totals))}
    by_report = {"completeness": 1.0, "completeness_variance": 0.0, "completeness_loading": 0.0}
    by_report |= {"least_noise": 0.0, "exposure": 1.0, "week_class": 0}
    plain = {
        "serial_weights": [[0.5, 0.3, 0.2]],
        "generation": 1.7,
        "totals": np.array(totals, dtype=float),
        "first": first,
        "last": last,
        "delay_weights": [1.0],
        "lead": lead,
        "days_per_step": 1,
        "week_design": np.full((1, 7), 1 / 7),
        "week_share": [1.0],
        "first_r_median": 1.2,
        "first_r_sd": 0.3,
        "fade": 0.9,
        "bend_freedom": 5.0,
        "noise_freedom": 3.0,
        "weekday_sd": 0.1,
        "counts": np.zeros(days),
        "weekday": np.arange(days) % 7,
        "other_delays": np.zeros((1, 2)),
    }
    given = {**by_step, **by_report, **plain, **fields}
    given |= {name: np.full(steps, given[name]) for name in by_step}
    given |= {name: np.full(reports, given[name]) for name in by_report}
    given["other_serial_weights"] = np.zeros((1, *np.shape(given["serial_weights"])))
    return LatentProblem(
        **{name: np.array(each) if isinstance(each, list) else each for name, each in given.items()}
    )


def three_days(totals, level, gain):
    return problem_of(
        totals,
        first=[0, 1, 2],
        last=[0, 1, 2],
        steps=3,
        outside=level * np.array([1.0, 0.5, 0.2]),
        cases=np.array(totals, dtype=float),
        gain=gain,
        exposure=level,
        scale_median=[0.2, 0.8, 0.15, 1.5],
        scale_sd=[0.6, 0.0, 0.7, 0.8],
    )


TINY = {"few": three_days([6, 0, 9], 4.0, 0.7), "many": three_days([2300, 3900, 2700], 2000.0, 0.1)}
# History, two serial intervals, a delay, a pooled report, a day in no report, a zero, a nowcast.
# The exposures are larger than a real run's, so that the outliers do not saturate. The delay's last
# lag is one that the proposal leaves out.
EVERYTHING = problem_of(
    [7, 0, 26, 13, 5, 3],
    first=[-1, 0, 1, 5, 6, 7],
    last=[-1, 0, 3, 5, 6, 7],
    steps=12,
    lead=4,
    serial_weights=[[0.2, 0.4, 0.25, 0.15], [0.6, 0.3, 0.1, 0.0]],
    serial_choice=[0] * 7 + [1] * 5,
    generation=2.6,
    outside=[4.0, 3.2, 1.6, 0.6, 0.01, 0.01, 2.0, 0.01, 0.01, 0.01, 0.01, 0.01],
    cases=[4.0, 5, 6, 2, 7, 8, 9, 9, 11, 8, 7, 7],
    gain=[0.0, 0.0, 0.6, 0.6, 0.5, 1.0, 0.5, 0.0, 0.4, 0.4, 0.0, 0.0],
    slack=[0.1, 0.08, 0.04] + [0.01] * 9,
    delay_weights=[0.2, 0.5, 0.295] + [0.0] * 7 + [0.005],
    completeness=[1.0, 1, 1, 0.9, 0.7, 0.4],
    completeness_variance=[0.0, 0, 0, 0.01, 0.02, 0.05],
    completeness_loading=[0.0, 0, 0, 0.1, 0.3, 0.5],
    least_noise=[0.1, 0.1, 0.07, 0.1, 0.1, 0.1],
    exposure=[150.0, 200, 600, 250, 200, 100],
    week_class=[3, 0, 1, 2, 3, 0],
    week_design=np.array([np.eye(7)[0], np.eye(7)[1:4].mean(axis=0), *np.eye(7)[5:]]),
    week_share=[0.25, 0.375, 0.125, 0.25],
    week_drift=[1.1, 0.9, 1.0, 1.2, 0.9, 1.0],
    weekday_sd=0.2,
    scale_median=[0.15, 0.8, 0.25, 0.03],
    scale_sd=[0.6, 0.7, 0.7, 0.9],
)


def sampled(problem, draws=48_000, thin=2):
    return draw_posterior(problem, np.random.default_rng(0), draws, thin)


@cache
def draws_of_everything():
    return sampled(EVERYTHING, thin=4)


def assert_agree(pairs, *, exact, least_draws=1000):
    """Each pair is a quantity's draws, then its values and weights in the answer.

    They are compared by the means of three smooth steps, which a grid integrates well.
    """
    limit = -special.stdtrit(BATCHES - 1, FALSE_ALARM / (2 * 3 * len(pairs)))
    for name, (draws, values, weights) in pairs.items():
        places = np.quantile(draws, [0.05, 0.5, 0.95])
        for place in places:
            ours, theirs = (
                np.tanh(6 * (each - place) / np.ptp(places)) for each in (draws, values)
            )
            batches, answer = ours.reshape(BATCHES, -1).mean(axis=1), weights @ theirs
            variance = batches.var(ddof=1) / BATCHES
            variance += 0 if exact else weights**2 @ (theirs - answer) ** 2
            assert ours.var() / variance > least_draws, f"Too few effective draws of {name}."
            score = abs(batches.mean() - answer) / np.sqrt(variance)
            if not score < limit:
                raise WrongLawError(f"{name} is {score:.1f} standard errors off near {place:.3g}.")


def count_chances(totals, log_means, sizes):
    return stats.nbinom.pmf(totals, sizes, special.expit(np.log(sizes) - log_means))


def integrated(problem):
    """The marginal laws of a problem of three days, as values and weights on a grid."""
    scores = np.linspace(-4.5, 4.5, 19)
    chances = stats.norm.pdf(scores)
    volatility, memory, noise, dispersion = (
        problem.scale_median * np.exp(np.outer(scores, problem.scale_sd))
    ).T
    stretch = np.linspace(-1, 1, 72)
    log_level = np.log(problem.totals.mean())
    axis, cells = log_level + 0.25 * np.sinh(3.5 * stretch), np.cosh(3.5 * stretch)

    # By day, noise, dispersion and log infections, with the outlier integrated out.
    squared = 1 / (noise**-2 + SATURATION / problem.exposure[0])[:, None, None]
    fine = np.linspace(-1, 1, 1200)
    outliers, widths = np.sqrt(squared) * np.sinh(5 * fine), np.cosh(5 * fine)
    masses = stats.t.pdf(np.sinh(5 * fine), problem.noise_freedom) * widths
    log_means = axis[:, None] + outliers - SKEW * squared / (1 + squared)
    nodes = log_level + 0.25 * np.sinh(np.linspace(-5.5, 5.5, 4000))
    likelihood = np.empty((3, len(noise), len(dispersion), len(axis)))
    for day, column in np.ndindex(3, len(dispersion)):
        table = count_chances(problem.totals[day], nodes, dispersion[column] * problem.exposure[0])
        likelihood[day, :, column] = np.interp(log_means, nodes, table) @ masses * cells

    x = np.meshgrid(axis, axis, axis, indexing="ij", sparse=True)
    gain, (one, two, _) = problem.gain[0], problem.serial_weights[0]
    infectors = [(1 - gain) * np.exp(x[day]) + gain * problem.cases[day] for day in (0, 1)]
    pasts = [0.0, one * infectors[0], one * infectors[1] + two * infectors[0]]
    log_r = [x[day] - np.log(pasts[day] + problem.outside[day]) for day in range(3)]
    momentum = np.exp(-1 / (memory[0] * problem.generation))
    bends = [log_r[1] - problem.fade * log_r[0]]
    bends.append(log_r[2] - problem.fade * log_r[1] - momentum * bends[0])
    first = stats.norm.pdf(log_r[0], np.log(problem.first_r_median), problem.first_r_sd)
    freedom = problem.bend_freedom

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
    assert_agree({name: (ours[name], *law) for name, law in laws.items()}, exact=True)


def quantities(draws):
    found = {name: np.log(draws[name]) for name in SCALES}
    found["nowcast_error"] = draws["nowcast_error"]
    for name in ("R", "log_infections", "log_intensity", "weekday_term"):
        found |= {f"{name}[{index}]": each for index, each in enumerate(draws[name].T)}
    return found


def weighted_prior(draw, totals, sizes_of, watched, batches=10):
    """Importance sampling. Light draws are thinned at random, and the survivors weigh more."""
    rng, parts, weights = np.random.default_rng(1), [], []
    for _ in range(batches):
        prior = draw(rng, 100_000)
        chances = count_chances(totals, prior["log_intensity"], sizes_of(prior))
        likelihood = np.nan_to_num(chances.prod(axis=1))
        kept = likelihood > likelihood.mean() * rng.random(len(likelihood))
        parts.append(watched({name: values[kept] for name, values in prior.items()}))
        weights.append(np.maximum(likelihood[kept], likelihood.mean()))
    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return values, np.concatenate(weights) / np.concatenate(weights).sum()


@cache
def answer_to_everything():
    return weighted_prior(
        lambda rng, count: draw_prior(EVERYTHING, rng, count),
        EVERYTHING.totals,
        lambda prior: prior["dispersion"][:, None] * EVERYTHING.exposure,
        quantities,
    )


def assert_matches_the_weighted_prior(draws):
    values, weights = answer_to_everything()
    pairs = {name: (ours, values[name], weights) for name, ours in quantities(draws).items()}
    assert_agree(pairs, exact=False)


@pytest.mark.parametrize("cases", TINY)
def test_matches_integration_on_a_grid(cases):
    assert_matches_the_grid(sampled(TINY[cases]), TINY[cases])


def test_the_grid_rejects_other_tails():
    with pytest.raises(WrongLawError):
        assert_matches_the_grid(sampled(TINY["many"]._replace(bend_freedom=3.0)), TINY["many"])


def test_matches_importance_sampling_from_the_prior():
    assert_matches_the_weighted_prior(draws_of_everything())


@pytest.mark.parametrize(
    "wrong",
    [{"fade": 0.84}, {"scale_sd": EVERYTHING.scale_sd * [1, 1, 1.15, 1]}],
    ids=["fade", "scale_sd"],
)
def test_importance_sampling_rejects_a_wrong_term(wrong):
    with pytest.raises(WrongLawError):
        assert_matches_the_weighted_prior(sampled(EVERYTHING._replace(**wrong)))


def test_lp_is_the_plain_log_density():
    draws, log_density = draws_of_everything(), load_model("latent").log_density
    plain = [
        log_density(EVERYTHING, {name: draws[name][row] for name in draws}) for row in range(100)
    ]
    assert np.std(plain) > 1 and np.ptp(draws["lp"][:100] - plain) < 1e-8


def test_a_scale_without_spread_stays_fixed():
    draws = sampled(TINY["few"], draws=200)
    np.testing.assert_allclose(draws["trend_memory"], 0.8)
