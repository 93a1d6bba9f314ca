"""The sampled prox: a move that is reversible for both l1 terms times Gaussian observations.

Each Laplace variance is redrawn in turn with R integrated out, and then R is drawn given them all.
"""

from proxmcmc_rt.compiled import inner
from proxmcmc_rt.sampling.langevin.gaussian_chain import (
    Message,
    bend,
    draw_path,
    kink_cavity,
    level_cavity,
    next_day,
    no_message,
    observe,
    store,
    stored,
)
from proxmcmc_rt.sampling.langevin.laplace import draw_magnitude, draw_variance
from proxmcmc_rt.sampling.langevin.records import Records
from proxmcmc_rt.sampling.langevin.stream import Stream, uniform


@inner
def _reverse_time(sites: Records) -> None:
    for index in range(len(sites) // 2):
        one, other = sites[index], sites[-1 - index]
        one.r, other.r = other.r, one.r
        one.value, other.value = other.value, one.value
        one.noise_variance, other.noise_variance = other.noise_variance, one.noise_variance
        one.outlier_variance, other.outlier_variance = other.outlier_variance, one.outlier_variance
        one.outlier_rate, other.outlier_rate = other.outlier_rate, one.outlier_rate
        one.kink_variance, other.kink_variance = other.kink_variance, one.kink_variance
        one.kink_rate, other.kink_rate = other.kink_rate, one.kink_rate


@inner
def _sweep(rng: Stream, sites: Records, head: Message, tail: Message, kink_turn: int) -> None:
    future = tail
    for index in range(len(sites) - 1, -1, -1):
        store(sites[index], future)
        future = next_day(observe(future, sites[index]), sites[index])

    past = head
    for index in range(len(sites)):
        site = sites[index]
        future = stored(site)
        for turn in range(2):
            if turn == kink_turn and site.kink_rate > 0.0:
                precision, pull = kink_cavity(observe(past, site), future)
                size = draw_magnitude(rng, precision, pull, site.kink_rate)
                site.kink_variance = draw_variance(rng, size, site.kink_rate)
            elif turn != kink_turn and site.outlier_rate > 0.0:
                precision, pull = level_cavity(bend(past, site), future)
                blur = 1.0 / (1.0 + precision * site.noise_variance)
                pull = (precision * site.value - pull) * blur
                size = draw_magnitude(rng, precision * blur, pull, site.outlier_rate)
                site.outlier_variance = draw_variance(rng, size, site.outlier_rate)
        past = observe(past, site)
        store(site, past)
        past = next_day(past, site)


@inner
def sample_prox(rng: Stream, sites: Records, head: Message) -> None:
    """Redraw the variance of each term that has a rate, then `r`. `head` is the first day's prior.

    A coin picks the order of the updates or its exact opposite, which makes the move reversible.
    """
    flat = no_message()
    backward = uniform(rng) < 0.5
    tail = head if backward else flat
    if backward:
        _reverse_time(sites)
    _sweep(rng, sites, flat if backward else head, tail, 1 if backward else 0)
    draw_path(rng, sites, tail, 1.0)
    if backward:
        _reverse_time(sites)
