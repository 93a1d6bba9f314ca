"""Find the directions that the sampled prox explores slowly.

At large counts, kinks and outliers can trade places at no cost, yet the prox moves each by only
the square root of its size. The days concerned have a larger variance in the sketch than under
the prox. Each gets a direction: the sketch's regression of the whole path on that day.
"""

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.compiled import inner
from proxmcmc_rt.sampling.langevin.gaussian_chain import (
    PINNED,
    draw_path,
    filter_forward,
    no_message,
    set_site,
)
from proxmcmc_rt.sampling.langevin.records import Record, Records, poisson_variance
from proxmcmc_rt.sampling.langevin.sketch import anchor_kink, prox_variance
from proxmcmc_rt.sampling.langevin.stream import Stream

_FIRST_RADIUS = 6
_SLOW_RATIO = 2.0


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
    rng: Stream, model: Records, sites: Records, day: int, start: int, stop: int
) -> float:
    """One day's variance given the days outside a range. Its covariances are left in `r`."""
    low, high = max(start - 2, 0), min(stop + 2, len(model))
    for other in range(low, high):
        set_site(
            sites[other], 0.0, model[other].noise_variance if start <= other < stop else PINNED
        )
        sites[other].kink_variance = model[other].kink_variance
    sites[day].value = sites[day].noise_variance
    filter_forward(sites[low:high])
    draw_path(rng, sites[low:high], no_message(), 0.0)
    return sites[day].r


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
    settings.direction_count = offset = 0
    for day in range(len(days)):
        # Widen the range until that frees little more of the day's variance.
        radius, variance, start, stop = _FIRST_RADIUS, 0.0, 0, 0
        while stop - start < len(days):
            low, high = max(day - radius, 0), min(day + radius + 1, len(days))
            wider = _covariances(rng, sketch, sites, day, low, high)
            if wider < 1.25 * variance:
                break
            radius, variance, start, stop = 2 * radius, wider, low, high
        ratio = variance / _covariances(rng, prox, sites, day, start, stop)
        if not ratio > _SLOW_RATIO or offset + stop - start > len(values):
            continue
        _covariances(rng, sketch, sites, day, start, stop)
        sharing = 0.0
        for other in range(start, stop):
            values[offset + other - start] = sites[other].r / variance
            sharing += min((sites[other].r / variance) ** 2, 1.0)
        direction = directions[settings.direction_count]
        direction.start, direction.stop, direction.offset = start, stop, offset
        direction.chance = 4.0 * (1.0 - _SLOW_RATIO / ratio) / sharing
        settings.direction_count += 1
        offset += stop - start
