"""Find the directions that the sampled prox explores slowly.

At large counts, kinks and outliers can trade places at no cost, yet the prox moves each by only
the square root of its size. The days and kinks concerned have a larger variance in the sketch than
under the prox. The direction for one of them is the sketch's regression of the whole path on it.
"""

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.compiled import inner
from proxmcmc_rt.sampling.langevin.gaussian_chain import (
    PINNED,
    bend,
    draw_path,
    filter_forward,
    level_cavity,
    next_day,
    no_message,
    observe,
    set_site,
    stored,
)
from proxmcmc_rt.sampling.langevin.records import Record, Records, kink, poisson_variance
from proxmcmc_rt.sampling.langevin.sketch import anchor_kink, prox_variance
from proxmcmc_rt.sampling.langevin.stream import Stream

_FIRST_RADIUS = 6
_LOOSE = 10.0  # a kink's typical size, times its rate
_LEAST_KINK_CHANCE = 0.5
_SLOW_SHARE = 0.4  # of a day's variance, above which the day gets a direction
_CREDIT = 0.7  # how much of what a direction explains counts as dealt with


@inner
def load_gaussian(days: Records, reports: Records, sites: Records, as_prox: bool) -> None:
    """Fill the sites with the sketch, or with a typical Gaussian of the prox; both centred on 0."""
    for day in range(len(days)):
        set_site(sites[day], 0.0, 1.0 / days[day].resting)
        sites[day].kink_variance = 0.0
        if 0 < day < len(days) - 1:
            sites[day].kink_variance = (
                prox_variance(anchor_kink(days, day), days[day].kink_rate)
                if as_prox
                else 1.0 / days[day].kink_precision
            )
    for index in range(len(reports)):
        report = reports[index]
        variance = 1.0 / report.precision
        if as_prox and not report.side:
            variance = prox_variance(report.anchor_outlier, report.outlier_rate)
            variance += 0.0 if report.held else poisson_variance(report)
        for day in range(report.first, report.last + 1):
            if days[day].gain > 0.0:
                length = report.last + 1 - report.first
                sites[day].noise_variance = variance / (length * days[day].gain ** 2)


@inner
def _covariances(
    rng: Stream, model: Records, sites: Records, day: int, of_kink: bool, start: int, stop: int
) -> float:
    """The variance of a day's R or kink, given the days outside a range.

    Its covariances with R are left in `r`: they are the mean under a linear tilt.
    """
    low, high = max(start - 2, 0), min(stop + 2, len(model))
    for other in range(low, high):
        variance = model[other].noise_variance if start <= other < stop else PINNED
        tilt = 1.0 if other == day else -0.5 if of_kink and abs(other - day) == 1 else 0.0
        set_site(sites[other], tilt * variance, variance)
        sites[other].kink_variance = model[other].kink_variance
    filter_forward(sites[low:high])
    draw_path(rng, sites[low:high], no_message(), 0.0)
    return -0.5 * kink(sites, day) if of_kink else sites[day].r


@inner
def _is_loose(days: Records, day: int) -> bool:
    return 0 < day < len(days) - 1 and abs(anchor_kink(days, day)) * days[day].kink_rate > _LOOSE


@inner
def _mark_variances(model: Records) -> None:
    """Put each day's marginal variance in `r`."""
    filter_forward(model)
    future = no_message()
    for day in range(len(model) - 1, -1, -1):
        site = model[day]
        site.r = 1.0 / level_cavity(bend(stored(site), site), future)[0]
        future = next_day(observe(future, site), site)


@inner
def _regress(
    rng: Stream, sketch: Records, sites: Records, day: int, of_kink: bool, direction: Record
) -> float:
    """Widen the direction's range until that frees little more variance; return the variance."""
    radius, variance = _FIRST_RADIUS, 0.0
    direction.start = direction.stop = 0
    while direction.stop - direction.start < len(sketch):
        start, stop = max(day - radius, 0), min(day + radius + 1, len(sketch))
        wider = _covariances(rng, sketch, sites, day, of_kink, start, stop)
        if wider < 1.2 * variance:
            return _covariances(rng, sketch, sites, day, of_kink, direction.start, direction.stop)
        radius, variance, direction.start, direction.stop = 2 * radius, wider, start, stop
    return variance


@inner
def find_directions(
    rng: Stream,
    days: Records,
    reports: Records,
    settings: Record,
    scratch: Records,
    directions: Records,
    values: Floats,
) -> None:
    """Fill `directions`, as far as `values` has room. `scratch` is three rows of sites."""
    sites, sketch, prox = scratch[0], scratch[1], scratch[2]
    load_gaussian(days, reports, sketch, False)
    load_gaussian(days, reports, prox, True)
    _mark_variances(sketch)
    _mark_variances(prox)
    # prox[day].value is the share of the day's variance that is slow and has no direction yet.
    for day in range(len(days)):
        prox[day].value = 1.0 - prox[day].r / sketch[day].r
    settings.direction_count = offset = 0
    for term in range(2 * len(days)):
        day, of_kink = term - len(days), term >= len(days)
        if of_kink and not _is_loose(days, day):
            continue
        if not of_kink:
            day = 0
            for other in range(len(days)):
                day = other if prox[other].value > prox[day].value else day
            if not prox[day].value > _SLOW_SHARE:
                continue
        direction = directions[settings.direction_count]
        variance = _regress(rng, sketch, sites, day, of_kink, direction)
        if not variance > 0.0 or offset + direction.stop - direction.start > len(values):
            return
        direction.offset, direction.chance = offset, _LEAST_KINK_CHANCE if of_kink else 0.0
        for other in range(direction.start, direction.stop):
            values[offset] = sites[other].r / variance
            explained = values[offset] * sites[other].r / sketch[other].r
            slow = 1.0 - prox[other].r / sketch[other].r
            direction.chance = max(
                direction.chance, min(explained, 1.0) * slow * days[other].effort
            )
            prox[other].value *= 1.0 - _CREDIT * min(explained, 1.0)
            offset += 1
        settings.direction_count += 1
