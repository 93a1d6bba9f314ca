"""Rank-normalised split R-hat, and bulk and tail effective sample sizes.

These are the estimators of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021), and the numbers
are ArviZ's but for two cases. A single chain gets the R-hat of its two halves. A day whose draws
are too few, all equal or not finite gets an infinite R-hat and an ESS of 0.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from proxmcmc_rt.arrays import Bools, Floats, Ints
from proxmcmc_rt.compiled import compiled
from proxmcmc_rt.sampling.blocks import MEMORY_BUDGET, Draws, day_blocks
from proxmcmc_rt.sampling.threads import map_on_threads

R_HAT_LIMIT = 1.01
ESS_TARGET = 400

_FEWEST_DRAWS = 4
_TAILS = (0.05, 0.95)
# Beyond about this many lags, an FFT of all lags is cheaper than going on one by one.
_DIRECT_LAGS = 96
_MOST_MOVES = 20  # per value, before the bucket sort gives way to argsort
_WORK_BYTES = 128  # what a thread needs for each draw of the day that it works on
_UNUSABLE = (math.inf, 0.0, 0.0)


class Diagnostics(NamedTuple):
    """One value per day."""

    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats

    @property
    def passed(self) -> Bools:
        """The days that meet the convergence criterion."""
        enough = np.minimum(self.ess_bulk, self.ess_tail) >= ESS_TARGET
        return enough & (self.r_hat < R_HAT_LIMIT)

    @property
    def converged(self) -> bool:
        return bool(self.passed.all())

    @property
    def worst_r_hat(self) -> float:
        return float(self.r_hat.max())

    @property
    def worst_ess(self) -> float:
        """The smallest bulk or tail ESS."""
        return float(min(self.ess_bulk.min(), self.ess_tail.min()))


def diagnose(draws: Draws, *, cores: int = 1, memory_budget: int = MEMORY_BUDGET) -> Diagnostics:
    """The diagnostics of a (chain, draw, day) array, in memory or on disk."""
    affordable = memory_budget // max(1, _WORK_BYTES * draws.shape[0] * draws.shape[1])
    threads = max(1, min(cores, affordable))
    rows = []
    for block in day_blocks(draws, memory_budget):
        rows += map_on_threads(_diagnose_day, block, threads)
    return Diagnostics(*np.array(rows).T.copy())


def _diagnose_day(chains: Floats) -> tuple[float, float, float]:
    length = chains.shape[1]
    if length < _FEWEST_DRAWS or not np.isfinite(chains).all():
        return _UNUSABLE
    even = np.delete(chains, length // 2, axis=1) if length % 2 else chains
    halves = even.reshape(-1, length // 2)
    ordered, order = _sorted_with_order(halves.ravel())
    if ordered[0] == ordered[-1]:
        return _UNUSABLE

    scores = _normal_scores(halves.size)
    series = np.empty_like(halves)
    _scatter_scores(ordered, order, scores, series.ravel())
    within, total = _centre(series)
    if within < 1e-20 * total:
        return _UNUSABLE
    bulk_ratio = total / within
    ess_bulk = _effective_size(series, within, total)

    distances, distance_order = np.empty_like(ordered), np.empty_like(order)
    _fold(ordered, order, distances, distance_order)
    _scatter_scores(distances, distance_order, scores, series.ravel())
    within, total = _centre(series)
    r_hat = math.sqrt(max(bulk_ratio, total / within)) if within > 0 else math.inf

    every_draw = np.sort(chains, axis=None) if length % 2 else ordered
    ess_tail = math.inf
    for probability in _TAILS:
        np.copyto(series, halves <= _quantile(every_draw, probability))
        ess_tail = min(ess_tail, _effective_size(series, *_centre(series)))
    return r_hat, ess_bulk, ess_tail


def _sorted_with_order(values: Floats) -> tuple[Floats, Ints]:
    """Draws are spread smoothly enough for a bucket sort, which beats argsort several times."""
    low = float(values.min())
    span = float(values.max()) - low
    if 1e-200 < span < 1e200:
        buckets = ((values - low) * (values.size / span)).astype(np.int64)
        starts = np.zeros(values.size + 2, np.int64)
        ordered, order = np.empty_like(values), np.empty_like(buckets)
        if _bucket_sort(values, buckets, starts, ordered, order):
            return ordered, order
    order = values.argsort()
    return values.take(order), order


def _quantile(ordered: Floats, probability: float) -> float:
    """The usual interpolated quantile, in ArviZ's arithmetic so that ties fall on the same side."""
    position = ordered.size * probability + (1 - probability)
    above = int(position)
    weight = position - above
    return (1 - weight) * ordered[above - 1] + weight * ordered[above]


@lru_cache(maxsize=2)
def _normal_scores(size: int) -> Floats:
    """Blom's normal scores of the ranks 1, 1.5, 2, ..., size. Ties make the half ranks."""
    ranks = 1 + np.arange(2 * size - 1) / 2
    return ndtri((ranks - 3 / 8) / (size + 1 / 4))


def _effective_size(centred: Floats, within: float, total: float) -> float:
    """The ESS by Geyer's initial monotone sequence."""
    if total == 0:
        return float(centred.size)
    lags = 2 * max(0, (centred.shape[1] - 3) // 2) + 2
    correlations = np.empty(min(lags, _DIRECT_LAGS))
    if not _correlate_until_negative(centred, within, total, correlations) and lags > _DIRECT_LAGS:
        correlations = 1 - (within - _autocovariances(centred)[:lags]) / total
    return centred.size / max(_autocorrelation_time(correlations), 1 / math.log10(centred.size))


def _autocovariances(centred: Floats) -> Floats:
    """The mean over chains, at every lag."""
    padded = 1 << (2 * centred.shape[1] - 1).bit_length()
    power = np.zeros(padded // 2 + 1)
    for chain in centred:
        spectrum = np.fft.rfft(chain, padded)
        power += spectrum.real**2 + spectrum.imag**2
    return np.fft.irfft(power, padded) / centred.size


@compiled
def _bucket_sort(values: Floats, buckets: Ints, starts: Ints, ordered: Floats, order: Ints) -> bool:
    """Deal the values into their buckets, then sort by insertion. Give up if they crowd a few."""
    for bucket in buckets:
        starts[bucket + 1] += 1
    for bucket in range(1, starts.size):
        starts[bucket] += starts[bucket - 1]
    for index in range(values.size):
        bucket = buckets[index]
        order[starts[bucket]] = index
        starts[bucket] += 1

    moves = 0
    for rank in range(values.size):
        index, place = order[rank], rank
        while place > 0 and ordered[place - 1] > values[index]:
            ordered[place], order[place] = ordered[place - 1], order[place - 1]
            place -= 1
        ordered[place], order[place] = values[index], index
        moves += rank - place
        if moves > _MOST_MOVES * values.size:
            return False
    return True


@compiled
def _scatter_scores(ordered: Floats, order: Ints, scores: Floats, out: Floats) -> None:
    """Give each value the score of its rank, and tied values that of their mean rank."""
    first = 0
    for last in range(ordered.size):
        if last + 1 == ordered.size or ordered[last + 1] != ordered[last]:
            for tied in range(first, last + 1):
                out[order[tied]] = scores[first + last]
            first = last + 1


@compiled
def _fold(ordered: Floats, order: Ints, distances: Floats, distance_order: Ints) -> None:
    """Sort the distances to the median, by merging the values on its two sides."""
    above = ordered.size // 2
    below = above - 1
    median = (ordered[below] + ordered[above]) / 2
    for rank in range(ordered.size):
        down = median - ordered[below] if below >= 0 else math.inf
        up = ordered[above] - median if above < ordered.size else math.inf
        upward = below < 0 or up < down
        distances[rank] = up if upward else down
        distance_order[rank] = order[above if upward else below]
        above += upward
        below -= 1 - upward


@compiled
def _centre(series: Floats) -> tuple[float, float]:
    """Subtract each chain's mean in place. Return the variances within chains and in all."""
    chains, length = series.shape
    squares = grand_mean = between = 0.0
    for chain in range(chains):
        mean = 0.0
        for draw in range(length):
            mean += series[chain, draw]
        mean /= length
        for draw in range(length):
            series[chain, draw] -= mean
            squares += series[chain, draw] * series[chain, draw]
        shift = mean - grand_mean
        grand_mean += shift / (chain + 1)
        between += shift * (mean - grand_mean)
    return squares / (chains * (length - 1)), squares / series.size + between / (chains - 1)


@compiled
def _correlate_until_negative(centred: Floats, within: float, total: float, out: Floats) -> bool:
    """Fill in autocorrelations up to the first pair whose sum is not positive, if there is one."""
    chains, length = centred.shape
    out[0] = 1.0
    for lag in range(1, out.size):
        products = 0.0
        for chain in range(chains):
            early, late = centred[chain], centred[chain, lag:]
            for draw in range(length - lag):
                products += early[draw] * late[draw]
        out[lag] = 1 - (within - products / centred.size) / total
        if lag % 2 == 1 and out[lag - 1] + out[lag] <= 0:
            return True
    return False


@compiled
def _autocorrelation_time(correlations: Floats) -> float:
    """Sum pairs of autocorrelations while they are positive, forcing them to decrease."""
    time, smallest = -1.0, math.inf
    lag, even = 0, 1.0
    pair = even + correlations[1]
    while pair > 0 and lag + 2 < correlations.size:
        smallest = pair if pair < smallest else smallest
        time += 2 * smallest
        lag += 2
        even = correlations[lag]
        pair = even + correlations[lag + 1]
    return time + even if even > 0 or pair >= 0 else time
