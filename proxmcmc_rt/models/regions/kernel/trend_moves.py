"""The moves of the shared position, of the waves and the pull, and of the position's own scales."""

import numpy as np

from proxmcmc_rt.models.regions.kernel.law import Site
from proxmcmc_rt.models.regions.kernel.leaps import langevin_move
from proxmcmc_rt.models.regions.kernel.walk import Walk, shared_of
from proxmcmc_rt.models.regions.kernel.workspace import Slope
from proxmcmc_rt.models.regions.problem import PULL

PULL_ACCEPTANCE = 0.6
_NUDGE = 1e-6
_LATTICE, _SPACING = 16, 0.08  # its points, and the log of a scale between two
# A long wander is accepted about as often as a short one, so its cost sets its length. With a
# position of this size it takes a step for each region. Fewer regions than this save little time.
_EVEN_SIZE, _FEWEST_REGIONS = 120, 20
_FEWEST_STEPS, _MOST_STEPS = 3, 50


def move_trend(walk: Walk, here: Slope) -> tuple[Slope, float]:
    """Leap and wander. Return the new slope, and the chance of the last leaps."""
    chain, law = walk.chain, walk.workspace.law
    if walk.learning_rate > 0:
        _add_to_sums(walk, here)
    _reflect_scales(walk)
    law.take_site(Site(chain.site_precision, chain.site_pull))
    if chain.waves.size:
        here, _ = langevin_move(walk, here, with_waves=True)
        if walk.problem.scale_sd[PULL] > 0:
            here = _move_pull(walk, here)
    # The regions' force at a fixed point depends only on what the rest of these moves hold.
    at_site = shared_of(walk.density, chain.site_point, chain.waves, chain.shared_log_scales)
    law.aim(walk.workspace.follow(at_site).force + chain.site_precision @ chain.site_point)
    for _ in range(chain.rounds[0]):
        here, chance = langevin_move(walk, here, with_waves=False)
        here = _wander(walk, here)
    return here, chance


def _reflect_scales(walk: Walk) -> None:
    """With the position held, which goes less far than a wander, but needs no good site.

    Each goes from its quantile q to 1 - q, on a lattice that is laid at random over its value.
    """
    log_scales, sds, rng = walk.shared.log_scales, walk.problem.scale_sd, walk.rng
    for which in np.flatnonzero(sds[:PULL]):
        at, tried = rng.integers(_LATTICE), np.tile(log_scales, (_LATTICE, 1))
        tried[:, which] += _SPACING * rng.uniform(0.5, 1.5) * (np.arange(_LATTICE) - at)
        logs = walk.density.log_bends_and_outliers(walk.shared, tried)
        logs -= 0.5 * ((tried[:, which] - walk.log_medians[which]) / sds[which]) ** 2
        masses = np.exp(logs - logs.max())
        ends = np.cumsum(masses)
        mirrored = ends[-1] - ends[at] + rng.random() * masses[at]
        log_scales[which] = tried[np.searchsorted(ends[:-1], mirrored), which]


def _move_pull(walk: Walk, here: Slope) -> Slope:
    """Each pattern of the waves shrinks as the pull grows, as far as the reports hold it."""
    chain, log_scales = walk.chain, walk.shared.log_scales.copy()
    step = chain.shared_strides[PULL] * walk.rng.uniform(0.5, 1.5)
    log_scales[PULL] += step
    shrinking, old = (
        step * np.maximum(1 - 1 / chain.masses, 0),
        walk.density.in_patterns(chain.waves),
    )
    new = old * np.exp(-shrinking)
    proposal = walk.shared._replace(waves=walk.density.from_patterns(new), log_scales=log_scales)
    there = walk.workspace.follow(proposal)
    log_ratio = walk.log_prior_ratio(log_scales) + 0.5 * (old @ old - new @ new) - shrinking.sum()
    chance, accepted = walk.settle(log_ratio + here.energy - there.energy, proposal)
    walk.turn_stride(PULL, chance - PULL_ACCEPTANCE, accepted)
    return there if accepted else here


def _wander(walk: Walk, here: Slope) -> Slope:
    """Move the mixing variables and the scales far, with the position's white values held.

    Whether a dip is the trend's or the reports' changes only over many Gibbs steps. They are taken
    with the site in place of the regions, which is cheap and reversible. One test then corrects for
    what the site leaves out.
    """
    chain, law, log_scales = walk.chain, walk.workspace.law, walk.shared.log_scales.copy()
    start, site = chain.shared_position, law.site
    affordable = max(len(walk.problem.regions), _FEWEST_REGIONS) * (_EVEN_SIZE / len(start)) ** 2
    steps = round(np.clip(affordable, _FEWEST_STEPS, _MOST_STEPS) * walk.rng.uniform(0.5, 1.5))
    if not law.wander(start, log_scales, chain.shared_strides, walk.rng, steps, walk.learning_rate):
        return here
    position = law.position
    proposal = shared_of(walk.density, position, chain.waves, log_scales)
    there = walk.workspace.follow(proposal)
    log_ratio = here.energy - site.energy(start) - there.energy + site.energy(position)
    return there if walk.settle(log_ratio, proposal)[1] else here


def _add_to_sums(walk: Walk, here: Slope) -> None:
    chain = walk.chain
    chain.shared_summed[0] += 1
    chain.shared_sums[...] += chain.shared_position, here.force
    chain.mass_sums[...] += walk.density.in_patterns(here.on_waves - chain.waves) ** 2


def fit_site(walk: Walk, here: Slope) -> None:
    """Give the site the curvature of the regions' energy here, and their mean force so far."""
    chain, position, force = walk.chain, walk.chain.shared_position, here.force
    nudged = (
        shared_of(walk.density, position + nudge, chain.waves, chain.shared_log_scales)
        for nudge in _NUDGE * np.eye(len(force))
    )
    with walk.workspace.centred():
        base = walk.workspace.follow(walk.shared).force
        slopes = np.array([base - walk.workspace.follow(each).force for each in nudged])
    values, vectors = np.linalg.eigh(np.nan_to_num(slopes + slopes.T) / (2 * _NUDGE))
    chain.site_precision[...] = vectors * np.maximum(values, 0.0) @ vectors.T
    if count := chain.shared_summed[0]:
        position, force = chain.shared_sums / count
        chain.masses[...] = (chain.mass_sums + 5 * chain.masses) / (count + 5)
    chain.site_point[...] = position
    chain.site_pull[...] = force + chain.site_precision @ position
    chain.shared_sums[...] = chain.mass_sums[...] = chain.shared_summed[0] = 0
