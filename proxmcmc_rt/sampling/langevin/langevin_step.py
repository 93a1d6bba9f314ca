"""One proximal Langevin Metropolis-Hastings step on a window of days.

The Poisson term p - Z log p of a report is its quadratic expansion at the anchor plus a remainder
h. The quadratic goes into the sampled prox, the gradient step follows h, and the acceptance test
corrects for h and enforces R > 0, p > 0 and the edges of the pieces.
"""

import math

from proxmcmc_rt.compiled import inlined, inner
from proxmcmc_rt.sampling.langevin.gaussian_chain import PINNED, Message, set_site
from proxmcmc_rt.sampling.langevin.pieces import (
    draw_piece,
    first_turn,
    fix_piece,
    is_within,
    rescale,
    side_cost,
)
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

# Against a bound, R lies in the tail of the prox's Gaussian, and its mirror image out of bounds.
_MOST_CROSSINGS_TO_RECOIL = 0.1
_LEAST_PLAIN_CHANCE = 0.02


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
    """Make the count a Gaussian observation of the intensity."""
    if report.held:
        report.pseudo_count, report.pseudo_variance = report.intensity, 0.0
    else:
        gradient_step(rng, report)


@inner
def _share_out(rng: Stream, days: Records, sites: Records, report: Record) -> None:
    """Split a report's residual at random among its days, as independent daily observations."""
    gain = 0.0
    for day in range(len(days)):
        gain += days[day].gain
    variance = (report.pseudo_variance + report.piece.variance) / gain if gain > 0.0 else 0.0
    residual = report.pseudo_count - report.fitted - report.piece.location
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
    rng: Stream, days: Records, reports: Records, sites: Records, start: int, stop: int, plain: bool
) -> None:
    turn = first_turn(rng)
    for index in range(len(reports)):
        report = reports[index]
        pseudo_observe(rng, report)
        outlier = report.intensity - report.fitted
        draw_piece(rng, report.outlier, outlier, turn + index, plain, report.piece)
        gain = days[report.first].gain
        if report.first < report.last or gain == 0.0:
            report.piece.rate = 0.0
            first, end = max(report.first, start), min(report.last + 1, stop)
            _share_out(rng, days[first:end], sites[first:end], report)
        else:
            site, scale = sites[report.first], 1.0 / gain
            site.value = report.pseudo_count * scale
            site.noise_variance = report.pseudo_variance * scale * scale + PINNED
            rescale(report.piece, scale, site.outlier)


@inlined
def propose_intensity(rng: Stream, report: Record, fitted: float) -> float:
    """Draw the intensity given the proposed R, and return its term of the log acceptance ratio."""
    report.proposal = report.intensity
    if report.held:
        return 0.0
    expected = fitted + report.piece.location
    trust = report.piece.variance / (report.piece.variance + report.pseudo_variance)
    noise = math.sqrt(trust * report.pseudo_variance) * normal(rng)
    report.proposal = expected + trust * (report.pseudo_count - expected) + noise
    return log_acceptance(report) if report.proposal > 0.0 else -math.inf


@inner
def _propose_intensities(
    rng: Stream, days: Records, reports: Records, sites: Records, start: int, stop: int, plain: bool
) -> float:
    log_ratio = 0.0
    for index in range(len(reports)):
        report = reports[index]
        fitted, outlier, piece = report.fitted, report.outlier, report.piece
        for day in range(max(report.first, start), min(report.last + 1, stop)):
            fitted += days[day].gain * (sites[day].r - days[day].r)
        if piece.rate > 0.0:
            rescale(sites[report.first].outlier, days[report.first].gain, piece)
        report.log_ratio = propose_intensity(rng, report, fitted)
        old, new = report.intensity - report.fitted, report.proposal - fitted
        log_ratio += report.log_ratio
        if not plain:
            log_ratio += side_cost(outlier, old) - side_cost(outlier, new)
        if not is_within(piece, new):
            log_ratio = -math.inf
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
    crossings = rejections = 0.0
    for day in range(start, stop):
        crossings += days[day].crossings
        rejections += days[day].rejections
    # Far from equilibrium, only plain pieces give proposals that can be accepted.
    plain = uniform(rng) < _LEAST_PLAIN_CHANCE + min((rejections - crossings) ** 2, 0.5)
    turn = first_turn(rng)
    for day in range(low, high):
        site = sites[day]
        site.r = days[day].r
        if start <= day < stop:
            set_site(site, 1.0, 1.0 / days[day].resting)
        else:
            set_site(site, site.r, PINNED)
        if low < day < high - 1:
            draw_piece(rng, days[day].kink, kink(days, day), turn + day, plain, site.kink)
        else:
            fix_piece(site.kink, 0.0)
    first, end = reports_touching(days, reports, start, stop)
    touched = reports[first:end]
    _observe_reports(rng, days, touched, sites, start, stop, plain)
    sample_prox(rng, sites[low:high], head, crossings < _MOST_CROSSINGS_TO_RECOIL)
    log_ratio = _propose_intensities(rng, days, touched, sites, start, stop, plain)
    for day in range(low + 1, high - 1):
        if not is_within(sites[day].kink, kink(sites, day)):
            log_ratio = -math.inf
    return accept(rng, days, touched, sites, start, stop, log_ratio)[0]
