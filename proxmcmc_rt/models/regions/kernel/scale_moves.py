"""The moves of the scales that shape the regions' laws."""

import numpy as np

from proxmcmc_rt.base.arrays import Floats
from proxmcmc_rt.models.regions.density import Shared
from proxmcmc_rt.models.regions.kernel.walk import Walk, free_scales
from proxmcmc_rt.models.regions.problem import (
    SPREAD_FREEDOM,
    TYPICAL,
)

ACCEPTANCE = 0.45
_NUDGE, _STEEPEST = 1e-4, 100.0


def draw_typical_scales(walk: Walk) -> Floats:
    """Draw the (K, own) sds given which the regions' scales are normal, and then their means."""
    problem, typical = walk.problem, walk.shared.log_scales[TYPICAL]
    varied, spreads = problem.spread > 0, np.zeros((len(problem.regions), len(problem.spread)))
    own = walk.workspace.own_scales[:, varied]
    squares = SPREAD_FREEDOM * problem.spread[varied] ** 2 + (own - typical[varied]) ** 2
    weights = walk.rng.chisquare(SPREAD_FREEDOM + 1, own.shape) / squares
    spreads[:, varied] = weights**-0.5
    prior = problem.scale_sd[TYPICAL][varied] ** -2.0
    precision = prior + weights.sum(axis=0)
    pull = prior * walk.log_medians[TYPICAL][varied] + (weights * own).sum(axis=0)
    typical[varied] = walk.rng.normal(pull / precision, precision**-0.5)
    return spreads


def move_scales(walk: Walk, energy: float) -> None:
    """With the regions' white values held, from this energy with its normalising terms.

    The moves go along directions in which the scales are about independent. The reversion has no
    other move, so it goes every time. The rest take turns.
    """
    chain, free = walk.chain, free_scales(walk.problem)
    precision = chain.scale_information + np.diag(walk.problem.scale_sd[free] ** -2.0)
    directions = np.linalg.inv(np.linalg.cholesky(precision[::-1, ::-1]))[::-1, ::-1]
    for turn in (0, 1 + chain.iterations[0] % (len(free) - 1)):
        own = walk.workspace.own_scales
        step = directions[turn] * chain.shared_strides[free[turn]] * walk.rng.uniform(0.5, 1.5)
        proposal, energies = _rescaled(walk, step, own)
        log_ratio = walk.log_prior_ratio(proposal.log_scales) + energy - energies.sum()
        chance, accepted = walk.settle(log_ratio, proposal)
        walk.turn_stride(free[turn], chance - ACCEPTANCE, accepted)
        if accepted:
            energy = energies.sum()
        else:
            walk.workspace.own_scales = own


def learn_information(walk: Walk) -> None:
    """Average in the outer products of the regions' slopes, whose mean is their curvature."""
    own, nudges = walk.workspace.own_scales, _NUDGE * np.eye(len(free_scales(walk.problem)))
    with walk.workspace.centred():
        nudged = np.array([_rescaled(walk, nudge, own)[1] for nudge in nudges])
        slopes = np.nan_to_num(nudged - _rescaled(walk, 0 * nudges[0], own)[1]) / _NUDGE
    slopes = slopes.clip(-_STEEPEST, _STEEPEST)
    information = walk.chain.scale_information
    information += walk.learning_rate * (slopes @ slopes.T - information)


def _rescaled(walk: Walk, step: Floats, own: Floats) -> tuple[Shared, Floats]:
    """With each region's energy there. Its own scales move with the typical ones."""
    log_scales = walk.shared.log_scales.copy()
    log_scales[free_scales(walk.problem)] += step
    walk.workspace.own_scales = own + (log_scales - walk.shared.log_scales)[TYPICAL]
    proposal = walk.shared._replace(log_scales=log_scales)
    return proposal, walk.workspace.rescale(proposal)
