"""Which scales each iteration in turn moves."""

import numpy as np

from proxmcmc_rt.base.arrays import Ints
from proxmcmc_rt.models.latent.border import FIXED, Border
from proxmcmc_rt.models.latent.problem import TREND_MEMORY, VOLATILITY

NONE = -1
NOISE, DISPERSION = 2, 3  # here they stand for those of any table
# A scale that moves with the whole state, and then one that moves with the intensities alone
ALONE = (
    *((VOLATILITY, NONE), (TREND_MEMORY, NOISE), (VOLATILITY, NONE), (NONE, DISPERSION)),
    *((VOLATILITY, NONE), (TREND_MEMORY, NOISE), (NOISE, DISPERSION), (NONE, DISPERSION)),
)
AMONG_REGIONS = ((VOLATILITY, NOISE), (NOISE, DISPERSION), (VOLATILITY, NOISE), (NONE, DISPERSION))


def turns_of(border: Border, pattern: tuple[tuple[int, int], ...]) -> Ints:
    """(turns, moves, 3) each move's scale, its table, and whether the whole state follows.

    A whole move takes a factorisation, so the tables take turns at those, as do the terms' scales.
    """
    noises = border.scale_edges[:-1].tolist()
    others = sorted({each.scale for each in border.terms} - {FIXED})
    turns = []
    for turn in range(len(pattern) * len(noises) * max(len(others), 1)):
        (whole, partial), table = pattern[turn % len(pattern)], turn // len(pattern) % len(noises)
        first = (noises[table], table, 1) if whole == NOISE else (whole, FIXED, 1)
        second = (others[turn // 2 % len(others)] if others and turn % 2 else NONE, FIXED, 1)
        rest = [
            (NONE if partial == NONE else noise + partial - NOISE, index, 0)
            for index, noise in enumerate(noises)
        ]
        turns.append([first, second, *rest])
    return np.array(turns, np.int64)
