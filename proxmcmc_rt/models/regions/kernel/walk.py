"""What a chain remembers beside its regions' chains, and the walk that its moves share."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc_rt.base.arrays import Floats, Ints
from proxmcmc_rt.models.latent.kernel.moves import acceptance
from proxmcmc_rt.models.regions.density import JointDensity, Shared
from proxmcmc_rt.models.regions.kernel import effort
from proxmcmc_rt.models.regions.kernel.workspace import Workspace
from proxmcmc_rt.models.regions.problem import REVERSION, RegionsProblem

_FIRST_MASS = 4.0


class SharedChain(NamedTuple):
    shared_position: Floats  # the trend, the outliers and the pooled means
    waves: Floats
    shared_log_scales: Floats

    # What warm-up tunes for the moves of the position and the waves
    site_precision: Floats
    site_pull: Floats
    site_point: Floats  # where the site was fitted
    masses: Floats  # of the waves' patterns: their mean squared forces
    # Since the site last moved: the sums of the position, of the regions' force on it, and of the
    # squared forces that give the masses
    shared_sums: Floats
    mass_sums: Floats
    angles: Floats  # without the waves, and with them

    # And for the moves of the scales
    shared_strides: Floats
    scale_information: Floats  # on those of `free_scales`

    efforts: Ints  # of the regions, with the tally that sets them
    tally: Floats
    rounds: Ints  # (1,) of the trend's leaps and wander
    iterations: Ints  # (1,)
    shared_summed: Ints  # (1,) the terms in the sums


def free_scales(problem: RegionsProblem) -> Ints:
    """Those that shape the regions' laws and are learned."""
    return REVERSION + np.flatnonzero(problem.scale_sd[REVERSION:])


def new_shared_chain(density: JointDensity, mode: Shared, rng: Generator) -> SharedChain:
    """At the mode, with its scales dispersed."""
    problem, count = density.problem, len(density.problem.regions)
    log_scales = mode.log_scales + problem.scale_sd * rng.uniform(-1, 1, len(problem.scale_sd))
    position, free = position_of(mode), free_scales(problem)
    return SharedChain(
        shared_position=position,
        waves=mode.waves.copy(),
        shared_log_scales=log_scales,
        site_precision=np.zeros((len(position), len(position))),
        site_pull=np.zeros(len(position)),
        site_point=position.copy(),
        masses=np.full(mode.waves.size, _FIRST_MASS),
        shared_sums=np.zeros((2, len(position))),
        mass_sums=np.zeros(mode.waves.size),
        angles=np.full(2, 0.5),
        shared_strides=np.where(np.arange(len(log_scales)) < REVERSION, 0.3, 1.5)
        * rng.choice([-1, 1], len(log_scales)),
        scale_information=count * np.eye(len(free)),
        efforts=np.full(count, effort.USUAL),
        tally=effort.new_tally(density.step_edges[-1]),
        rounds=effort.first_rounds(count),
        iterations=np.zeros(1, np.int64),
        shared_summed=np.zeros(1, np.int64),
    )


def position_of(shared: Shared) -> Floats:
    return np.concatenate((shared.trend, shared.outliers, shared.pooled))


def shared_of(density: JointDensity, position: Floats, waves: Floats, log_scales: Floats) -> Shared:
    steps, pooled = density.steps, len(position) - len(density.pooled)
    return Shared(position[:steps], position[steps:pooled], position[pooled:], waves, log_scales)


class Walk:
    """One chain on the move. It changes the shared chain and the workspace in place."""

    def __init__(
        self, density: JointDensity, workspace: Workspace, chain: SharedChain, rng: Generator
    ) -> None:
        self.density, self.workspace, self.chain, self.rng = density, workspace, chain, rng
        self.problem, self.log_medians = density.problem, np.log(density.problem.scale_median)
        self.shared = shared_of(
            density, chain.shared_position, chain.waves, chain.shared_log_scales
        )
        self.learning_rate = 0.0

    def settle(self, log_ratio: float, proposal: Shared) -> tuple[float, bool]:
        """The Metropolis-Hastings rule, for a proposal that the regions have just followed."""
        chance = acceptance(log_ratio)
        accepted, chain = self.rng.random() < chance, self.chain
        if accepted:
            chain.shared_position[...] = position_of(proposal)
            chain.waves[...], chain.shared_log_scales[...] = proposal.waves, proposal.log_scales
            self.workspace.keep()
        return chance, accepted

    def turn_stride(self, which: int, surplus: float, accepted: bool) -> None:
        """Tune a stride by its surplus chance. A scale keeps its direction until it is refused."""
        growth = math.exp(2 * self.learning_rate * surplus)
        self.chain.shared_strides[which] *= growth if accepted else -growth

    def log_prior_ratio(self, log_scales: Floats) -> float:
        """Of these shared scales, over that of the chain's."""
        now, learned = self.shared.log_scales, self.problem.scale_sd > 0
        change = (log_scales - now) * (0.5 * (log_scales + now) - self.log_medians)
        return -float(change[learned] @ self.problem.scale_sd[learned] ** -2.0)
