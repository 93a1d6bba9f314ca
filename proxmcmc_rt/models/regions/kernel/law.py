"""The Gaussian law of the trend, the shared outliers and the pooled means, end to end.

It is their prior given its mixing variables, times a Gaussian site that stands in for all the
regions, integrated out. Warm-up fits the site. It only ever shapes proposals.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from proxmcmc_rt.base.arrays import Floats
from proxmcmc_rt.compiling.references import Shelf
from proxmcmc_rt.models.latent.kernel.layout import records
from proxmcmc_rt.models.regions.density import JointDensity
from proxmcmc_rt.models.regions.kernel import wander
from proxmcmc_rt.models.regions.problem import PULL
from proxmcmc_rt.sampling.banded import COLUMN, ROW, full_triangle
from proxmcmc_rt.sampling.lanes.blocks import aligned_zeros, filled, in_blocks, padded
from proxmcmc_rt.sampling.lanes.lowering import LANES
from proxmcmc_rt.sampling.lanes.random import new_streams


class Site(NamedTuple):
    """The energy x' precision x / 2 - pull' x."""

    precision: Floats
    pull: Floats

    def energy(self, position: Floats) -> float:
        return float(position @ (0.5 * (self.precision @ position) - self.pull))

    def force(self, position: Floats) -> Floats:
        return self.pull - self.precision @ position


class SharedLaw:
    """The arrays that `wander.py` works on, as Python sees them."""

    def __init__(self, density: JointDensity) -> None:
        problem, trend = density.problem, density.trend
        lengths = (1, density.steps - 1, density.to_reports.shape[1], len(density.pooled))
        self._size, kinds = sum(lengths), np.repeat(range(4), lengths)
        factor, size, between = full_triangle(self._size), padded(self._size), sum(lengths[1:3])
        rows = factor.tiles[:, ROW, None, None] + np.arange(LANES)[:, None]
        self._entries = (size * rows + factor.tiles[:, COLUMN, None, None] + range(LANES)).ravel()
        self._precision, whole = np.zeros((size, size)), aligned_zeros(LANES + 3 * size)
        self._law = wander.Law(
            records(
                steps=[density.steps],
                fade=[float(trend.fade)],
                generation=[float(trend.generation)],
                bend_freedom=[float(trend.bend_freedom)],
                noise_freedom=[float(density.noise_freedom)],
            ),
            in_blocks(
                bend=filled(kinds == 1),
                outlier=filled(kinds == 2),
                size=filled([trend.first_r_sd, *np.zeros(between), *density.pooled_sd], 1.0),
                mean=filled(
                    [np.log(trend.first_r_median), *np.zeros(between), *density.pooled_mean]
                ),
            ),
            aligned_zeros(len(self._entries)),
            aligned_zeros(size),
            records(
                mean=np.log(problem.scale_median[:PULL]),
                sd=problem.scale_sd[:PULL].astype(float),
                stride=np.zeros(PULL),
            ),
            np.zeros((4, LANES), np.uint64),
            factor,
            whole,
            aligned_zeros(len(whole)),
            whole[:PULL],
            *whole[LANES:].reshape(3, size),
            *aligned_zeros(3, size),
        )
        self._shelf: Any = Shelf([self._law])

    def take_site(self, site: Site) -> None:
        self._precision[: self._size, : self._size] = site.precision
        self._precision.take(self._entries, out=self._law.site)
        self.site = site
        self.aim(site.pull)

    def aim(self, pull: Floats) -> None:
        """Give the site another pull."""
        self.site, self._law.pull[: self._size] = self.site._replace(pull=pull), pull

    def wander(
        self,
        position: Floats,
        log_scales: Floats,
        strides: Floats,
        rng: Generator,
        steps: int = 0,
        learning_rate: float = 0.0,
    ) -> bool:
        """Call `wander.wander`. The log scales and the strides change in place."""
        law = self._law
        law.position[: self._size], law.position[self._size :] = position, 0.0
        law.log_scales[:], law.scales["stride"] = log_scales[:PULL], strides[:PULL]
        law.streams[...] = new_streams(rng)
        usable = wander.wander(self._shelf, steps, learning_rate)
        log_scales[:PULL], strides[:PULL] = law.log_scales, law.scales["stride"]
        return usable

    @property
    def white(self) -> Floats:
        return self._law.white[: self._size].copy()

    @property
    def position(self) -> Floats:
        return self._law.position[: self._size].copy()

    def colour(self, white: Floats) -> Floats:
        self._law.white[: self._size] = white
        wander.solve(self._shelf, False)
        return self.position

    def whiten_force(self, force: Floats) -> Floats:
        self._law.room[: self._size] = force
        wander.solve(self._shelf, True)
        return self._law.room[: self._size].copy()
