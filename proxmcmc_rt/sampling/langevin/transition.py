"""One whole step of the chain, and the compiled loops around it."""

import math
from typing import NamedTuple

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.compiled import compiled, inner
from proxmcmc_rt.sampling.langevin import hyperparameters, slices
from proxmcmc_rt.sampling.langevin.flat_directions import find_directions
from proxmcmc_rt.sampling.langevin.records import OUTLIER, TIME, Chain, Records
from proxmcmc_rt.sampling.langevin.sketch import apply_weights
from proxmcmc_rt.sampling.langevin.stream import Stream
from proxmcmc_rt.sampling.langevin.trace import Trace, write_draw
from proxmcmc_rt.sampling.langevin.weight_step import weight_step
from proxmcmc_rt.sampling.langevin.windows import langevin_pass


class Scratch(NamedTuple):
    """Working space, which carries nothing from one move to the next."""

    sites: Records  # (3, T)
    line: Records  # a single record
    terms: Floats  # (4, 2 T)
    matrices: Floats  # (2, T, longest reach + 1)
    pulls: Floats  # (2, T)


@inner
def _update_hyperparameters(rng: Stream, chain: Chain, scratch: Scratch) -> None:
    days, reports, settings = chain.days, chain.reports, chain.settings[0]
    line, terms, sites = scratch.line[0], scratch.terms, scratch.sites[0]
    time_weight, outlier_weight = chain.weights[TIME], chain.weights[OUTLIER]
    if settings.concentration < math.inf:
        hyperparameters.update_factors(rng, days, reports, settings, line, terms, chain.factors)
    if time_weight.learned or outlier_weight.learned:
        weight_step(
            rng, days, reports, sites, settings, chain.weights, scratch.matrices, scratch.pulls
        )
        apply_weights(days, reports, chain.weights)
    if time_weight.learned:
        hyperparameters.update_time_weight(
            rng, days, reports, settings, line, terms, sites, time_weight
        )
    if outlier_weight.learned:
        hyperparameters.update_outlier_weight(rng, days, reports, line, terms, outlier_weight)
    if time_weight.learned or outlier_weight.learned:
        apply_weights(days, reports, chain.weights)


@inner
def _add_to_sums(chain: Chain) -> None:
    for day in range(len(chain.days)):
        record = chain.days[day]
        record.sum_r += record.r
        record.sum_r_squares += record.r * record.r
        record.sum_jump_squares += (record.r - record.previous) ** 2
        record.previous = record.r
    for index in range(len(chain.reports)):
        report = chain.reports[index]
        report.sum_intensity += report.intensity
        report.sum_outlier += report.intensity - report.fitted
        report.sum_outlier_squares += (report.intensity - report.fitted) ** 2
    for index in range(len(chain.weights)):
        weight = chain.weights[index]
        weight.sum_log += math.log(weight.value)
        weight.sum_log_squares += math.log(weight.value) ** 2
    chain.settings[0].summed += 1


@compiled
def take_steps(
    chain: Chain,
    scratch: Scratch,
    count: int,
    learning_rate: float,
    trace: Trace,
    thin: int,
) -> None:
    """Take steps, and keep every thin-th unless thin is 0. A positive learning rate tunes."""
    days, reports, settings = chain.days, chain.reports, chain.settings[0]
    line, terms = scratch.line[0], scratch.terms
    rng = chain.stream[0]
    if settings.stale:
        apply_weights(days, reports, chain.weights)
        find_directions(
            rng, days, reports, settings, scratch.sites, chain.directions, chain.direction_values
        )
        settings.stale = False
    for step in range(count):
        langevin_pass(rng, days, reports, scratch.sites[0], settings, learning_rate)
        slices.slice_intensities(rng, reports)
        slices.slice_bumps(rng, days, reports, settings, line, terms)
        slices.slice_directions(
            rng, days, reports, settings, line, terms, chain.directions, chain.direction_values
        )
        _update_hyperparameters(rng, chain, scratch)
        if learning_rate > 0.0:
            _add_to_sums(chain)
        if thin and (step + 1) % thin == 0:
            write_draw(rng, chain, trace, step // thin)
