"""One proximal Langevin Metropolis-Hastings step on a window of days.

The Poisson term p - Z log p of a report is its quadratic expansion at the anchor plus a remainder
h. The quadratic goes into the sampled prox, the gradient step follows h, and the acceptance test
corrects for h and enforces R >= 0 and p > 0.
"""

import math

from proxmcmc_rt.compiled import inlined, inner
from proxmcmc_rt.sampling.langevin.gaussian_chain import PINNED, Message, set_site
from proxmcmc_rt.sampling.langevin.laplace import draw_variance
from proxmcmc_rt.sampling.langevin.records import (
    Record,
    Records,
    fitted_total,
    kink,
    poisson_variance,
    reports_touching,
)
from proxmcmc_rt.sampling.langevin.sampled_prox import sample_prox
from proxmcmc_rt.sampling.langevin.stream import Stream, normal, uniform


@inlined
def _remainder_slope(report: Record, intensity: float) -> float:
    excess = intensity / report.anchor - 1.0
    return -report.total * excess * excess / intensity


@inlined
def _langevin_cost(report: Record, intensity: float) -> float:
    """h without its logarithm, plus the terms by which the gradient step shifts the proposal."""
    excess = intensity / report.anchor - 1.0
    slope = _remainder_slope(report, intensity)
    drift = 0.5 * report.step * poisson_variance(report) * slope
    polynomial = report.total * excess * (1.0 - 0.5 * excess)
    return polynomial + slope * (report.langevin_point - intensity + drift)


@inlined
def log_acceptance(report: Record) -> float:
    """The report's term in the log Metropolis-Hastings ratio, for a positive proposal."""
    old, new = report.intensity, report.proposal
    return (
        report.total * math.log(new / old)
        + _langevin_cost(report, old)
        - _langevin_cost(report, new)
    )


@inlined
def gradient_step(rng: Stream, report: Record) -> None:
    """Draw the Langevin point, and merge it with the quadratic into one Gaussian observation."""
    variance = report.step * poisson_variance(report)
    drift = -variance * _remainder_slope(report, report.intensity)
    report.langevin_point = report.intensity + drift + math.sqrt(variance) * normal(rng)
    ratio = report.total / report.anchor
    shrink = 1.0 / (1.0 + variance * ratio / report.anchor)
    report.pseudo_variance = variance * shrink
    report.pseudo_count = (report.langevin_point + variance * (2.0 * ratio - 1.0)) * shrink


@inlined
def pseudo_observe(rng: Stream, report: Record) -> None:
    """Make the report a Gaussian observation of its fitted value, with two variances that add."""
    if report.held:
        report.pseudo_count, report.pseudo_variance = report.intensity, 0.0
    else:
        gradient_step(rng, report)
    outlier = report.intensity - report.fitted
    report.outlier_variance = draw_variance(rng, outlier, report.outlier_rate)


@inlined
def _tilt(rng: Stream, report: Record) -> None:
    """The gradient step for an outlier of all but certain sign, whose term is then linear."""
    variance = report.anchor_outlier * report.anchor_outlier
    drift = variance * report.side * report.outlier_rate
    report.pseudo_count = report.fitted + drift + report.anchor_outlier * normal(rng)
    report.pseudo_variance, report.outlier_variance = variance, 0.0


@inlined
def _wrong_side_cost(report: Record, fitted: float) -> float:
    return 2.0 * report.outlier_rate * max(report.side * (fitted - report.intensity), 0.0)


@inner
def _share_out(rng: Stream, days: Records, sites: Records, report: Record) -> None:
    """Split a report's residual at random among its days, as independent daily observations."""
    gain = 0.0
    for day in range(len(days)):
        gain += days[day].gain
    variance = (report.pseudo_variance + report.outlier_variance) / gain if gain > 0.0 else 0.0
    residual = report.pseudo_count - report.fitted
    for day in range(len(days)):
        if days[day].gain > 0.0:
            day_variance = variance / days[day].gain
            noise = math.sqrt(day_variance) * normal(rng)
            set_site(sites[day], days[day].r + noise, day_variance + PINNED)
            residual -= days[day].gain * noise
    for day in range(len(days)):
        if days[day].gain > 0.0:
            sites[day].value += residual / gain


@inner
def _observe_reports(
    rng: Stream, days: Records, reports: Records, sites: Records, start: int, stop: int
) -> None:
    for index in range(len(reports)):
        report = reports[index]
        if report.side:
            _tilt(rng, report)
        else:
            pseudo_observe(rng, report)
        gain = days[report.first].gain
        if report.first < report.last:
            first, end = max(report.first, start), min(report.last + 1, stop)
            _share_out(rng, days[first:end], sites[first:end], report)
        elif gain > 0.0:
            site = sites[report.first]
            scale = 1.0 / gain
            site.value = report.pseudo_count * scale
            site.noise_variance = report.pseudo_variance * scale * scale + PINNED
            site.outlier_variance = report.outlier_variance * scale * scale
            site.outlier_rate = 0.0 if report.side else report.outlier_rate * gain


@inlined
def propose_intensity(rng: Stream, report: Record, fitted: float, outlier_variance: float) -> float:
    """Draw the intensity given the proposed R, and return its term of the log acceptance ratio."""
    report.proposal = report.intensity
    if report.held:
        return 0.0
    trust = outlier_variance / (outlier_variance + report.pseudo_variance)
    noise = math.sqrt(trust * report.pseudo_variance) * normal(rng)
    report.proposal = fitted + trust * (report.pseudo_count - fitted) + noise
    return log_acceptance(report) if report.proposal > 0.0 else -math.inf


@inner
def _propose_intensities(
    rng: Stream, days: Records, reports: Records, sites: Records, start: int, stop: int
) -> float:
    log_ratio = 0.0
    for index in range(len(reports)):
        report = reports[index]
        fitted, variance = report.fitted, report.outlier_variance
        for day in range(max(report.first, start), min(report.last + 1, stop)):
            fitted += days[day].gain * (sites[day].r - days[day].r)
            if sites[day].outlier_rate > 0.0:
                variance = sites[day].outlier_variance * days[day].gain ** 2
        log_ratio += propose_intensity(rng, report, fitted, variance)
        log_ratio += _wrong_side_cost(report, report.fitted) - _wrong_side_cost(report, fitted)
    return log_ratio


@inner
def accept(
    rng: Stream,
    days: Records,
    reports: Records,
    sites: Records,
    start: int,
    stop: int,
    log_ratio: float,
) -> tuple[float, bool]:
    """The Metropolis-Hastings test of the proposal in `sites`: its probability and its outcome."""
    probability = 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
    for day in range(start, stop):
        if not 0.0 < sites[day].r < math.inf:
            probability = 0.0
    if uniform(rng) >= probability:
        return probability, False
    for day in range(start, stop):
        days[day].r = sites[day].r
    for index in range(len(reports)):
        reports[index].intensity = reports[index].proposal
        reports[index].fitted = fitted_total(days, reports[index])
    return probability, True


@inner
def langevin_step(
    rng: Stream,
    days: Records,
    reports: Records,
    sites: Records,
    head: Message,
    start: int,
    stop: int,
) -> float:
    """Update the days from start up to stop given the rest; return the acceptance probability.

    `head` is the prior of the first day of the window once it is widened by two pinned days.
    The proposal stays in `sites` and `reports`, for the tuning to read.
    """
    low, high = max(start - 2, 0), min(stop + 2, len(days))
    for day in range(low, high):
        site = sites[day]
        if start <= day < stop:
            set_site(site, 1.0, 1.0 / days[day].resting)
        else:
            set_site(site, days[day].r, PINNED)
        site.kink_rate = days[day].kink_rate if low < day < high - 1 else 0.0
        site.kink_variance = 0.0
        if site.kink_rate > 0.0:
            site.kink_variance = draw_variance(rng, kink(days, day), site.kink_rate)
    first, end = reports_touching(days, reports, start, stop)
    touched = reports[first:end]
    _observe_reports(rng, days, touched, sites, start, stop)
    sample_prox(rng, sites[low:high], head)
    log_ratio = _propose_intensities(rng, days, touched, sites, start, stop)
    return accept(rng, days, touched, sites, start, stop, log_ratio)[0]
