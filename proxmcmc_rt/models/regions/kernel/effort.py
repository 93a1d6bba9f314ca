"""How many iterations each region gets in a sweep, and how many rounds the trend gets after it.

The run goes on until its slowest region has converged, so each look gives more to what is slow.
"""

import numpy as np

from proxmcmc_rt.base.arrays import Floats, Ints

USUAL, LEAST, MOST = 5, 4, 100
_FEWEST_SWEEPS, _MOST_GROWTH = 50, 8
_MANY_REGIONS, _MOST_ROUNDS = 20, 6


def first_rounds(regions: int) -> Ints:
    """Among many regions, the trend is what holds a run back."""
    return np.array([1 + (regions >= _MANY_REGIONS)], np.int64)


def new_tally(steps: int) -> Floats:
    """For each step of each region: the count, the sum and the sum of squares of its log R, its
    last value, and the sum of its squared changes."""
    return np.zeros((5, steps))


def add(tally: Floats, log_r: Floats) -> None:
    count, total, squares, last, changes = tally
    changes += (count > 0) * (log_r - last) ** 2
    count += 1
    total += log_r
    squares += log_r**2
    last[...] = log_r


def efforts(tally: Floats, step_edges: Ints) -> Ints:
    """In proportion to the summed autocorrelations of each region's worst step, from the first."""
    count, total, squares, _, changes = tally
    if count[0] < _FEWEST_SWEEPS:
        return np.full(len(step_edges) - 1, USUAL)
    sums = 2 * (squares - total**2 / count) / np.maximum(changes, 1e-12) - 1
    slowness = np.maximum.reduceat(sums, step_edges[:-1])
    wanted = USUAL * slowness / max(np.median(slowness), 0.1)
    return np.clip(np.round(wanted), LEAST, MOST).astype(np.int64)


def raised(efforts: Ints, rounds: Ints, shortfalls: Floats) -> tuple[Ints, Ints]:
    """For the regions that fall further short than most, and for the trend if most fall short on
    one day. Each chain's warm-up can miss a mode that is rarely visited, which the chains together
    show."""
    shortfalls = np.minimum(shortfalls, 1e9)
    common = np.median(shortfalls, axis=1, keepdims=True)
    worst = (shortfalls / np.maximum(common, 1.0)).max(axis=0)
    usual = max(np.median(worst), 1.0)
    efforts = np.minimum(efforts * np.clip(worst / usual, 1, _MOST_GROWTH) ** 1.5, MOST)
    rounds = np.minimum(np.round(rounds * np.clip(common.max() / usual, 1, 2)), _MOST_ROUNDS)
    return efforts.astype(np.int64), rounds.astype(np.int64)
