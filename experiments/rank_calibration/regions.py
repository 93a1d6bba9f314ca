"""The regions model's prior, run forward without its density or kernel, and the truths' ranks."""

from collections.abc import Iterator

import numpy as np
from numpy.random import SFC64, Generator

from experiments.rank_calibration import latent, prior
from experiments.rank_calibration.common import Values, rank_truths, run_chain, steady_window
from proxmcmc_rt.base.arrays import Floats, Ints
from proxmcmc_rt.epidemic.delay import Delay
from proxmcmc_rt.models.latent.problem import LatentProblem
from proxmcmc_rt.models.regions.prepare import Windows, prepare_regions
from proxmcmc_rt.models.regions.problem import SHARED_SCALES, SPREAD_FREEDOM, RegionsProblem
from proxmcmc_rt.models.registry import load_model

OWN = ("volatility", "noise", "dispersion")
SIZES = (1.0, 0.5, 0.1)  # of three regions in a row
# Ranks need independent draws. The reported odds are slowest: their autocorrelation is 0.4 at 10
# iterations, and 0 at 50. An iteration is dear, and a short warm-up only makes ranks less uniform.
WARMUP, DRAWS, THIN = 100, 9, 50


def draw_prior(problem: RegionsProblem, rng: Generator, count: int) -> Values:
    """The unknowns and R, a row a draw, for steps of a day. A path that overflows holds NaN."""
    law, owners = problem.trend, problem.regions[0].owners
    priors = zip(np.log(problem.scale_median), problem.scale_sd, strict=True)
    scales = (rng.lognormal(*each, count) for each in priors)
    shared = {name: next(scales) for name in SHARED_SCALES}
    typical = [{name: next(scales) for name in o.scales if name != "trend_memory"} for o in owners]
    pooled = [
        {
            name: rng.normal(term.mean, term.shared_sd, (count, term.width)).T
            for name, term in owner.terms.items()
            if np.any(term.shared_sd)
        }
        for owner in owners
    ]
    of_trend = {name: shared[f"shared_{name}"] for name in ("volatility", "trend_memory")}
    trend = prior.draw_curve(law._replace(extra_bend=np.zeros(law.steps)), of_trend, rng)
    baselines = trend + shared["neighbour_pull"] * _draw_waves(problem, rng, count)
    with np.errstate(all="ignore"):
        regions = [
            _draw_region(problem, region, shared, typical, pooled, baseline, rng)
            for region, baseline in zip(problem.regions, baselines, strict=True)
        ]
    drawn = shared | {"shared_log_r": trend.T}
    drawn |= {f"typical_{name}": each for name, each in prior.end_to_end(typical).items()}
    drawn |= {f"shared_{name}": each for name, each in prior.end_to_end(pooled).items()}
    for name in regions[0]:
        parts, ragged = [each[name] for each in regions], ("log_infections", "log_intensity")
        drawn[name] = np.hstack(parts) if name in ragged else np.stack(parts, axis=-1)
    weights = _shared_outlier_weights(problem)
    scores = rng.standard_t(owners[1].noise_freedom, (count, len(weights)))
    drawn["shared_outlier"] = shared["shared_noise"][:, None] * scores
    drawn["log_intensity"] += drawn["shared_outlier"] @ weights
    return drawn


def _draw_waves(problem: RegionsProblem, rng: Generator, count: int) -> Floats:
    """(region, step, draw)"""
    regions, law = len(problem.regions), problem.trend
    near = np.eye(regions)
    near[tuple(problem.borders.T)] = near[tuple(problem.borders.T[::-1])] = 1
    near /= np.sqrt(near.sum(axis=1, keepdims=True))
    times = np.arange(law.steps) / law.generation
    bells = np.exp(-0.5 * np.subtract.outer(times, np.arange(-1, np.ceil(times[-1]) + 2)) ** 2)
    bells /= np.sqrt(np.square(bells).sum(axis=1, keepdims=True))
    heights = rng.normal(size=(regions, bells.shape[1], count)) * bool(len(problem.borders))
    return np.einsum("ij,tk,jkd->itd", near - near.mean(axis=0), bells, heights, optimize=True)


def _shared_outlier_weights(problem: RegionsProblem) -> Floats:
    """(outliers, rows) one for each day, or for each signal and day on which some report ends."""
    touched = [
        {(table, day) for day in range(last if problem.signals else first, last + 1)}
        for region in problem.regions
        for table, rows in enumerate(region.evidence)
        for first, last in zip(rows.first, rows.last, strict=True)
    ]
    days = [(0, day) for day in range(-problem.trend.lead, problem.trend.days)]
    outliers = sorted(set().union(*touched)) if problem.signals else days
    return np.array([[(each in row) / len(row) for row in touched] for each in outliers])


def _draw_region(
    problem: RegionsProblem,
    region: LatentProblem,
    shared: Values,
    typical: list[Values],
    pooled: list[Values],
    baseline: Floats,
    rng: Generator,
) -> Values:
    law, count, spreads, drawn = region.transmission, baseline.shape[1], iter(problem.spread), []
    for owner, middles, means in zip(region.owners, typical, pooled, strict=True):
        scales = {
            name: middle * np.exp(next(spreads) * rng.standard_t(SPREAD_FREEDOM, count))
            for name, middle in middles.items()
        }
        drawn.append(prior.with_terms(owner, scales, rng))
        for name, mean in means.items():
            drawn[-1][name] += mean - prior.column(owner.terms[name].mean)
    fade = np.exp(-1 / (shared["deviation_reversion"] * problem.trend.generation))
    scales = drawn[0] | {"trend_memory": np.full(count, problem.memory)}
    deviation = prior.draw_curve(law._replace(fade=fade), scales, rng)
    share = 1 / (1 + 1 / shared["reported_odds"])
    weights = [each if each == 1 else each * share for each in law.known_weight]
    region = region._replace(transmission=law._replace(known_weight=weights))
    return prior.follow(region, drawn, baseline[-law.steps :] + deviation, rng)


def draw_posterior(
    problem: RegionsProblem, rng: Generator, draws: int, thin: int, warmup: int = 0
) -> Values:
    """One chain, started from the MAP as in a real run."""
    model = load_model("regional_signals" if problem.signals else "regions")
    return run_chain(
        model.kernel(problem, model.mode(problem), "langevin"), rng, draws, thin, warmup
    )


def by_region(
    problem: RegionsProblem, drawn: Values
) -> Iterator[tuple[LatentProblem, Floats, Floats]]:
    """Each region, with its log intensities and its dispersions in some draws of the prior."""
    edges = np.cumsum([region.row_edges[-1] for region in problem.regions])[:-1]
    parts = np.split(drawn["log_intensity"], edges, 1), np.moveaxis(drawn["dispersion"], -1, 0)
    return zip(problem.regions, *parts, strict=True)


def _draw_case(problem: RegionsProblem, rng: Generator) -> tuple[Values, RegionsProblem]:
    """A truth, and the problem of its reports."""
    while True:
        tries = draw_prior(problem, rng, 200)
        reports = [latent.draw_values(*each, rng) for each in by_region(problem, tries)]
        kept = np.all([within for _, within in reports], axis=0)
        if kept.any():
            row = kept.argmax()
            regions = tuple(
                latent.with_values(region, values[row])
                for region, (values, _) in zip(problem.regions, reports, strict=True)
            )
            truth = {name: values[row, None] for name, values in tries.items()}
            return truth, problem._replace(regions=regions)


def _watched(values: Values) -> Values:
    r = values["R"]
    return {
        "R, largest region, middle day": r[:, r.shape[1] // 2, 0],
        "R, smallest region, last day": r[:, -1, -1],
        "trend, last day": values["shared_log_r"][:, -1],
        "last shared outlier": values["shared_outlier"][:, -1],
        "shared Tuesday": values["shared_weekday_term"][:, 1],
        **{name: values[name] for name in SHARED_SCALES},
        **{f"typical_{name}": values[f"typical_{name}"].ravel() for name in OWN},
        **{f"{name}, middle region": values[name][..., 1].ravel() for name in OWN},
    }


def ranks(
    problem: RegionsProblem, replicates: int, thin: int, seed: int | list[int]
) -> dict[str, Ints]:
    """The rank of each watched true value among DRAWS draws, for each replicate."""
    rng = Generator(SFC64(seed))
    cases = (_draw_case(problem, rng) for _ in range(replicates))
    return rank_truths(
        (_watched(truth), _watched(draw_posterior(case, rng, DRAWS, thin, WARMUP)))
        for truth, case in cases
    )


def template(level: float, days: int, delay: Delay) -> RegionsProblem:
    """The middle region has the delay. In the others, reported cases are among the infectors."""
    windows = tuple(steady_window(level * size, days) for size in SIZES)
    borders, options = np.array([[0, 1], [1, 2]]), ({}, {"delay": delay}, {})
    return prepare_regions(Windows(tuple(range(len(SIZES))), windows, borders, options)).problem
