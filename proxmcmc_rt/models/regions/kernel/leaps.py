"""Crank-Nicolson Langevin leaps of the shared position and the waves, as for one region."""

from typing import NamedTuple

import numpy as np

from proxmcmc_rt.base.arrays import Floats
from proxmcmc_rt.models.latent.kernel.moves import (
    RETRY_ANGLE,
    RETRY_POWER,
    acceptance,
    leap,
    plan_leaps,
    tuned_angle,
)
from proxmcmc_rt.models.regions.density import Shared
from proxmcmc_rt.models.regions.kernel.walk import Walk, position_of, shared_of
from proxmcmc_rt.models.regions.kernel.workspace import Slope

ACCEPTANCE = 0.9  # high, as the regions' errors have a heavy tail
_MOST_LEAPS = 5


class _Place(NamedTuple):
    white: Floats  # of the position, and then of the waves' patterns if they move
    shared: Shared
    slope: Slope


def langevin_move(walk: Walk, here: Slope, with_waves: bool) -> tuple[Slope, float]:
    """Return the new slope, and the first try's chance. The waves need shorter leaps."""
    chain, law, rng, kind = walk.chain, walk.workspace.law, walk.rng, int(with_waves)
    if not law.wander(chain.shared_position, chain.shared_log_scales, chain.shared_strides, rng):
        return here, 0.0
    white = law.white
    if with_waves:
        white = np.append(white, np.sqrt(chain.masses) * walk.density.in_patterns(chain.waves))
    start, velocity = _Place(white, walk.shared, here), rng.standard_normal(len(white))
    angle = chain.angles[kind] * rng.uniform(0.7, 1.0)
    log_ratio, end, _ = _travel(walk, start, velocity, angle)
    chance, accepted = walk.settle(log_ratio, end.shared)
    if not accepted and rng.random() < (1 - chance) ** RETRY_POWER:
        log_ratio, end, velocity = _travel(walk, start, velocity, RETRY_ANGLE * angle)
        back = acceptance(_travel(walk, end, -velocity, angle)[0])
        walk.workspace.follow(end.shared)
        log_ratio += (RETRY_POWER + 1) * np.log((1 - back) / (1 - chance))
        accepted = walk.settle(log_ratio, end.shared)[1]
    chain.angles[kind] = tuned_angle(chain.angles[kind], walk.learning_rate * (chance - ACCEPTANCE))
    return end.slope if accepted else here, chance


def _travel(
    walk: Walk, place: _Place, velocity: Floats, angle: float
) -> tuple[float, _Place, Floats]:
    """Return the fall in the total energy, and the place and the velocity at the end."""
    plan = plan_leaps(angle, _MOST_LEAPS)
    energy, force = _energy_and_force(walk, place)
    before = energy + 0.5 * velocity @ velocity
    for number in range(plan[0] + 1):
        white, velocity = leap(plan, number, place.white, velocity, force)
        if number == plan[0] or not np.isfinite(velocity).all():
            break
        place = _coloured(walk, white)
        energy, force = _energy_and_force(walk, place)
    return float(before - energy - 0.5 * velocity @ velocity), place, velocity


def _coloured(walk: Walk, white: Floats) -> _Place:
    """The regions follow."""
    chain, size, waves = walk.chain, len(walk.chain.shared_position), walk.chain.waves
    if len(white) > size:
        waves = walk.density.from_patterns(white[size:] / np.sqrt(chain.masses))
    position = walk.workspace.law.colour(white[:size])
    shared = shared_of(walk.density, position, waves, chain.shared_log_scales)
    return _Place(white, shared, walk.workspace.follow(shared))


def _energy_and_force(walk: Walk, place: _Place) -> tuple[float, Floats]:
    """The law holds the prior and the site, so the site is taken out of the regions' part."""
    chain, position = walk.chain, position_of(place.shared)
    site, white = walk.workspace.law.site, place.white[: len(position)]
    energy = place.slope.energy - site.energy(position) + 0.5 * white @ white
    force = walk.workspace.law.whiten_force(place.slope.force - site.force(position)) - white
    if len(place.white) > len(position):
        waves = place.shared.waves
        energy += 0.5 * np.vdot(waves, waves)
        on_patterns = walk.density.in_patterns(place.slope.on_waves - waves)
        force = np.append(force, on_patterns / np.sqrt(chain.masses))
    return float(energy), force
