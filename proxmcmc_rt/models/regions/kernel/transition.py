"""One iteration of one chain. Each of its moves leaves the posterior unchanged.

What the regions share would hardly move with their states held. So it moves with their white values
held, and they follow: were their laws exact, that would be a move with the regions integrated out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc_rt.arrays import Floats, Ints
from proxmcmc_rt.models.latent.kernel.layout import Records
from proxmcmc_rt.models.latent.kernel.moves import QUARTER_TURN
from proxmcmc_rt.models.regions.density import JointDensity, Shared
from proxmcmc_rt.models.regions.kernel import effort
from proxmcmc_rt.models.regions.kernel.law import Law, Prior, Site
from proxmcmc_rt.models.regions.kernel.workspace import Workspace
from proxmcmc_rt.models.regions.problem import (
    MEMORY,
    OWN,
    PULL,
    SHARED_MEMORY,
    SHARED_NOISE,
    SHARED_VOLATILITY,
    SPREAD_FREEDOM,
    TYPICAL,
)

LANGEVIN_ACCEPTANCE, SCALE_ACCEPTANCE = 0.75, 0.6
_MOST_LEAPS, _LEAST_ANGLE = 5, 0.01
_NUDGE = 1e-6
# Each iteration in turn moves one scale of the shared prior, and some of the regions' laws.
_PRIOR_TURNS = (SHARED_VOLATILITY, SHARED_MEMORY, SHARED_VOLATILITY, SHARED_NOISE)
_REGION_MOVES = 2
_SCALE_NUDGE = 0.1


class Commons(NamedTuple):
    """All that a chain remembers beside its regions' chains."""

    shared_position: Floats  # the trend, the outliers and the weekday terms
    waves: Floats
    shared_log_scales: Floats
    site_precision: Floats
    site_pull: Floats
    masses: Floats  # of the waves, and then of the log of the pull: their mean squared forces
    # Since the site last moved: the sums of the position, of the regions' force on it, and of the
    # squared forces that give the masses
    shared_sums: Floats
    mass_sums: Floats
    angle: Floats  # (1,)
    directions: Floats  # a row for each shared scale, along which its turn moves them all
    strides: Floats
    efforts: Ints  # of the regions, with the tally that sets them
    tally: Floats
    counters: Ints  # the turn, and the terms in the sums
    shared_stream: Records


def shared_of(position: Floats, waves: Floats, log_scales: Floats) -> Shared:
    steps = (len(position) - 7) // 2
    return Shared(position[:steps], position[steps:-7], position[-7:], waves, log_scales)


class Transition:
    """It changes the commons and the workspace in place."""

    def __init__(
        self, density: JointDensity, workspace: Workspace, commons: Commons, rng: Generator
    ) -> None:
        self.density, self.workspace, self.commons, self.rng = density, workspace, commons, rng
        self.problem, self.site = density.problem, Site(commons.site_precision, commons.site_pull)
        self.shared = shared_of(commons.shared_position, commons.waves, commons.shared_log_scales)
        self.log_medians = np.log(self.problem.scale_median)
        self.free = MEMORY + np.flatnonzero(self.problem.scale_sd[MEMORY:])
        self.learning_rate = self.energy = self.normaliser = 0.0

    @np.errstate(all="ignore")
    def iterate(
        self, learning_rate: float, fit_site: bool = False, watch: bool = False
    ) -> tuple[float, float]:
        """Return the rates of acceptance of the regions' Langevin moves and of the shared one."""
        commons, self.learning_rate = self.commons, learning_rate
        spreads = self._draw_typical_scales()
        self.energy, self.normaliser, accepted = self.workspace.sweep(
            self.shared, spreads, commons.efforts, learning_rate
        )
        if watch:
            effort.add(commons.tally, self.workspace.log_r())
        if fit_site:
            self._fit_directions()
            self._fit_site()
        prior = Prior(self.density, commons.shared_log_scales)
        mixing = prior.draw_mixing(commons.shared_position, commons.shared_stream)
        law, chance = Law(prior, mixing, self.site), 0.0
        turn = commons.counters[0] = commons.counters[0] + 1
        if law.usable:
            chance = self._langevin_move(law)
            of_prior = _PRIOR_TURNS[turn % len(_PRIOR_TURNS)]
            if self.problem.scale_sd[of_prior] > 0:
                self._prior_scale_move(of_prior, law, mixing)
        for place in range(_REGION_MOVES):
            self._region_scale_move(self.free[(_REGION_MOVES * turn + place) % len(self.free)])
        return accepted, chance

    def _draw_typical_scales(self) -> Floats:
        """Draw the (K, 3) sds given which the regions' scales are normal, and then their means."""
        problem, typical = self.problem, self.commons.shared_log_scales[TYPICAL]
        varied, spreads = problem.spread > 0, np.zeros((len(problem.regions), len(OWN)))
        own = self.workspace.log_scales[:, OWN][:, varied]
        squares = SPREAD_FREEDOM * problem.spread[varied] ** 2 + (own - typical[varied]) ** 2
        weights = self.rng.chisquare(SPREAD_FREEDOM + 1, own.shape) / squares
        spreads[:, varied] = weights**-0.5
        prior = problem.scale_sd[TYPICAL][varied] ** -2.0
        precision = prior + weights.sum(axis=0)
        pull = prior * self.log_medians[TYPICAL][varied] + (weights * own).sum(axis=0)
        typical[varied] = self.rng.normal(pull / precision, precision**-0.5)
        return spreads

    def _langevin_move(self, law: Law) -> float:
        """Crank-Nicolson Langevin leaps, as for one region, of the position, waves and pull."""
        commons, size = self.commons, len(self.commons.shared_position)
        pull_sd, roots = self.problem.scale_sd[PULL], np.sqrt(commons.masses)

        def evaluate(white: Floats) -> tuple[Floats, Shared, float, float, Floats, Floats]:
            position, rest = law.colour(white[:size]), white[size:] / roots
            waves = rest[: commons.waves.size].reshape(commons.waves.shape)
            log_scales, score = commons.shared_log_scales.copy(), 0.0
            if pull_sd > 0:
                log_scales[PULL], score = self.log_medians[PULL] + rest[-1], rest[-1] / pull_sd
            shared = shared_of(position, waves, log_scales)
            energy, force, on_waves, on_pull = self.workspace.differentiate(shared)
            others = (on_waves - waves).ravel()
            if pull_sd > 0:
                others = np.append(others, on_pull - score / pull_sd)
            prior = law.energy(position) + 0.5 * (np.vdot(waves, waves) + score**2)
            return position, shared, energy, prior, force, others

        pull = [commons.shared_log_scales[PULL] - self.log_medians[PULL]] * int(pull_sd > 0)
        white = np.append(
            law.whiten(commons.shared_position), roots * np.append(commons.waves, pull)
        )
        angle = commons.angle[0] * self.rng.uniform(0.7, 1.0)
        leaps = min(max(round(QUARTER_TURN / angle), 1), _MOST_LEAPS)
        cosine, sine, kick = math.cos(angle), math.sin(angle), math.tan(0.5 * angle)
        velocity = self.rng.standard_normal(len(white))
        log_ratio = 0.5 * float(velocity @ velocity)
        for leap in range(leaps + 1):
            position, shared, energy, prior, force, others = evaluate(white)
            if leap == 0:
                log_ratio += energy + prior
                self._add_to_sums(force, others)
            total = np.append(law.whiten_force(force + law.force(position)), others / roots)
            velocity += (2 * kick if 0 < leap < leaps else kick) * (total + white)
            if not np.isfinite(velocity).all():
                break
            if leap < leaps:
                white, velocity = cosine * white + sine * velocity, cosine * velocity - sine * white
        chance, accepted = self._settle(log_ratio - energy - prior - 0.5 * np.sum(velocity**2))
        if accepted:
            self._keep(shared, energy)
        growth = math.exp(self.learning_rate * (chance - LANGEVIN_ACCEPTANCE))
        commons.angle[0] = min(max(commons.angle[0] * growth, _LEAST_ANGLE), QUARTER_TURN)
        return chance

    def _prior_scale_move(self, which: int, law: Law, mixing: Floats) -> None:
        """Move a scale of the shared prior, with the position's white values held too."""
        log_scales, log_ratio = self._propose(which)
        new_law, old = Law(Prior(self.density, log_scales), mixing, self.site), self.commons[0]
        if not new_law.usable:
            self._judge(which, -math.inf)
            return
        position = new_law.colour(law.whiten(old))
        shared = shared_of(position, self.commons.waves, log_scales)
        energy = self.workspace.follow(shared)[0]
        log_ratio += self.energy + law.energy(old) + law.normaliser
        if self._judge(which, log_ratio - energy - new_law.energy(position) - new_law.normaliser):
            self._keep(shared, energy)

    def _region_scale_move(self, which: int) -> None:
        """Move the scales of the regions' laws along one of their directions."""
        log_scales, log_ratio = self._propose(which)
        own = self.workspace.log_scales[:, OWN]
        energy, normaliser = self._follow_scales(log_scales, own)
        if self._judge(which, log_ratio + self.energy + self.normaliser - energy - normaliser):
            self.normaliser = normaliser
            self._keep(self.shared._replace(log_scales=log_scales), energy)
        else:
            self.workspace.log_scales[:, OWN] = own

    def _follow_scales(self, log_scales: Floats, own: Floats) -> tuple[float, float]:
        """Every region's own scales move with the typical ones."""
        self.workspace.log_scales[:, OWN] = own + (log_scales - self.shared.log_scales)[TYPICAL]
        return self.workspace.follow(self.shared._replace(log_scales=log_scales), new_laws=True)

    def _propose(self, which: int) -> tuple[Floats, float]:
        """New log scales, and the log ratio of their prior."""
        commons, learned = self.commons, self.problem.scale_sd > 0
        step = commons.directions[which] * commons.strides[which] * self.rng.uniform(0.5, 1.5)
        middle = (commons.shared_log_scales + 0.5 * step - self.log_medians)[learned]
        log_ratio = -middle @ (step[learned] / self.problem.scale_sd[learned] ** 2)
        return commons.shared_log_scales + step, log_ratio

    def _judge(self, which: int, log_ratio: float) -> bool:
        """A scale's walk keeps its direction until it is refused."""
        chance, accepted = self._settle(log_ratio)
        growth = math.exp(2 * self.learning_rate * (chance - SCALE_ACCEPTANCE))
        self.commons.strides[which] *= growth if accepted else -growth
        return accepted

    def _settle(self, log_ratio: float) -> tuple[float, bool]:
        """The Metropolis-Hastings rule. A NaN is a refusal."""
        chance = math.exp(min(log_ratio, 0.0)) if log_ratio > -50.0 else 0.0
        return chance, self.rng.random() < chance

    def _keep(self, shared: Shared, energy: float) -> None:
        position = np.concatenate((shared.trend, shared.outliers, shared.weekday))
        self.commons.shared_position[...], self.commons.waves[...] = position, shared.waves
        self.commons.shared_log_scales[...], self.energy = shared.log_scales, energy
        self.workspace.keep()

    def _add_to_sums(self, force: Floats, others: Floats) -> None:
        if self.learning_rate > 0:
            self.commons.counters[1] += 1
            self.commons.shared_sums[...] += self.commons.shared_position, force
            self.commons.mass_sums[...] += others**2

    def _fit_site(self) -> None:
        """Give the site the curvature of the regions' energy here, and their mean force so far."""
        commons, position = self.commons, self.commons.shared_position

        def force_at(moved: Floats) -> Floats:
            shared = shared_of(moved, commons.waves, commons.shared_log_scales)
            return self.workspace.differentiate(shared)[1]

        force = force_at(position)
        slopes = np.array(
            [force - force_at(position + nudge) for nudge in _NUDGE * np.eye(len(force))]
        )
        values, vectors = np.linalg.eigh(np.nan_to_num(slopes + slopes.T) / (2 * _NUDGE))
        commons.site_precision[...] = vectors * np.maximum(values, 0.0) @ vectors.T
        if count := commons.counters[1]:
            position, force = commons.shared_sums / count
            commons.masses[...] = (commons.mass_sums + 5 * commons.masses) / (count + 5)
        commons.site_pull[...] = force + commons.site_precision @ position
        commons.shared_sums[...] = commons.mass_sums[...] = commons.counters[1] = 0

    def _fit_directions(self) -> None:
        """Directions along which the scales of the regions' laws are about independent here."""
        free, own = self.free, self.workspace.log_scales[:, OWN]
        nudges = _SCALE_NUDGE * np.eye(len(self.log_medians))[free]

        def at(nudge: Floats) -> float:
            return sum(self._follow_scales(self.shared.log_scales + nudge, own))

        singles, curvature = [at(nudge) for nudge in nudges], np.zeros((len(free), len(free)))
        for row, column in zip(*np.tril_indices(len(free)), strict=True):
            curvature[row, column] = (
                at(nudges[row] + nudges[column]) - singles[row] - singles[column]
            )
        curvature += at(0 * nudges[0])
        values, vectors = np.linalg.eigh(np.nan_to_num(curvature).clip(-1e4, 1e4))
        precision = vectors * np.abs(values) @ vectors.T / _SCALE_NUDGE**2
        precision += np.diag(self.problem.scale_sd[free] ** -2.0)
        directions = np.tril(np.linalg.inv(np.linalg.cholesky(precision)))
        self.commons.directions[np.ix_(free, free)] = directions
