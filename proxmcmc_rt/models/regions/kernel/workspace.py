"""The regions as the compiled passes see them. One chain at a time borrows a workspace."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

from proxmcmc_rt.base.arrays import Floats, Ints
from proxmcmc_rt.compiling.references import Shelf
from proxmcmc_rt.models.latent.kernel.chain import Padded
from proxmcmc_rt.models.latent.kernel.layout import Layout, Places, records
from proxmcmc_rt.models.latent.kernel.state import new_point, new_scratch
from proxmcmc_rt.models.latent.kernel.trace import Reading, columns
from proxmcmc_rt.models.latent.kernel.turns import AMONG_REGIONS, turns_of
from proxmcmc_rt.models.regions.density import JointDensity, Shared, reported_share
from proxmcmc_rt.models.regions.kernel import passes
from proxmcmc_rt.models.regions.kernel.law import SharedLaw
from proxmcmc_rt.models.regions.problem import PULL, TYPICAL
from proxmcmc_rt.sampling.banded import Squares
from proxmcmc_rt.sampling.kernel import State
from proxmcmc_rt.sampling.lanes.blocks import Memory, filled, in_blocks
from proxmcmc_rt.sampling.lanes.lowering import LANES
from proxmcmc_rt.sampling.lanes.random import new_streams

_ARENA = 2**20  # numbers; numpy asks for huge pages, which are found faster, from half of this on


class Slope(NamedTuple):
    """The regions' energy, and minus its gradient with their white values held."""

    energy: float
    force: Floats  # on the trend, the outliers and the pooled means, end to end
    on_waves: Floats


class Workspace:
    """All the arrays that the passes write. Each region sees its own part of them."""

    def __init__(
        self,
        density: JointDensity,
        places: list[Places],
        layouts: list[tuple[Layout, Squares, Reading]],
        like: State,
    ) -> None:
        self._count = count = len(layouts)
        self._density, self._from_heights = density, density.neighbourhoods.T.tocsr()
        self.chains, self._own = Padded(places, like), density.problem.own
        self.log_scales = self.chains.arrays["log_scales"].reshape(count, -1)
        self._turns = turns_of(density.border, AMONG_REGIONS)
        self._constants = np.concatenate([layout.constants for layout, _, _ in layouts])
        self._scale_mean, self._scale_sd = np.zeros((2, *self.log_scales.shape))
        # Each region's part of these ends in room for its padding.
        self._baselines, self._on_baselines = np.zeros((2, count, density.steps + LANES))
        row_starts = np.cumsum([0, *(each.height for each in places)])
        self._offsets, self._on_offsets = np.zeros((2, row_starts[-1]))
        real = np.concatenate([*map(np.add, row_starts, (each.rows for each in places))])
        self._to_reports = (
            sparse.eye_array(row_starts[-1], format="csc")[:, real] @ density.to_reports
        )
        self._from_reports = self._to_reports.T
        self._pooled_places = places[0].border[density.pooled]
        self._pooled, is_pooled = np.zeros((2, places[0].width))
        is_pooled[self._pooled_places], self._reported_share = 1.0, np.zeros(1)
        self._on_pooled = np.zeros((count, places[0].width))
        self._outcomes = records(
            **dict.fromkeys(("energy", "normaliser", "acceptance"), np.zeros(count))
        )
        self._streams = np.zeros((count, 4, LANES), np.uint64)
        row_edges = row_edges_of(density, places)
        self._rows = np.zeros(row_edges[-1])
        self.points, regions, memory = [], [], Memory(_ARENA)
        for index, (layout, squares, reading) in enumerate(layouts):
            self.points.append(new_point(density.regions[index], places[index], memory))
            scratch, own = new_scratch(layout, squares, memory), density.regions[index].transmission
            spare = scratch.squares.in_pool(memory.lent("pool", *squares.rows.pool.shape))
            first, mine = density.steps - own.steps, slice(index, index + 1)
            regions.append(
                passes.Region(
                    layout._replace(
                        constants=self._constants[mine],
                        steps=layout.steps.copy(),
                        scale_mean=self._scale_mean[index],
                        scale_sd=self._scale_sd[index],
                    ),
                    self.chains.chains[index],
                    self.points[-1],
                    scratch,
                    scratch._replace(squares=spare),
                    reading,
                    in_blocks(
                        weight=filled(own.known_weight, 1.0), infectors=filled(own.known_infectors)
                    ),
                    self._reported_share,
                    is_pooled,
                    self._pooled,
                    baseline=self._baselines[index, first:],
                    offsets=self._offsets[row_starts[index] :],
                    on_pooled=self._on_pooled[index],
                    on_baseline=self._on_baselines[index, first:],
                    on_offsets=self._on_offsets[row_starts[index] :],
                    outcome=self._outcomes[mine],
                    row=self._rows[slice(*row_edges[index : index + 2])],
                    row_streams=self._streams[index],
                )
            )
        self._regions, self.law = Shelf(regions), SharedLaw(density)

    def sweep(
        self, shared: Shared, spreads: Floats, efforts: Ints, learning_rate: float
    ) -> tuple[Slope, float, float]:
        """Move each region, whose own log scales have these (K, own) sds, and leave it whitened.

        With the slope come the sum of the normalisers, and the rate of acceptance.
        """
        self._scale_sd[:, self._own] = spreads
        self._surround(shared)
        self._set_scales(shared)
        passes.sweep(self._regions, efforts, self._turns, learning_rate)
        outcomes = self._outcomes
        return self._slope(shared), outcomes["normaliser"].sum(), outcomes["acceptance"].mean()

    @property
    def own_scales(self) -> Floats:
        """(K, own) a copy of their logarithms."""
        return self.log_scales[:, self._own]

    @own_scales.setter
    def own_scales(self, logs: Floats) -> None:
        self.log_scales[:, self._own] = logs

    def log_r(self) -> Floats:
        """Just after a sweep or a row, that of every region, end to end."""
        pairs = zip(self.points, np.diff(self._density.step_edges).tolist(), strict=True)
        return np.concatenate([point.log_r[:steps] for point, steps in pairs])

    def follow(self, shared: Shared) -> Slope:
        """Take the regions to other surroundings, with their white values and scales held."""
        self._surround(shared)
        passes.follow(self._regions, self._count)
        return self._slope(shared)

    def rescale(self, shared: Shared) -> Floats:
        """Take them to other scales, and return each one's energy with its normaliser. They cannot
        `follow` again before the next sweep."""
        self._surround(shared)
        self._set_scales(shared)
        passes.rescale(self._regions, self._count)
        return self._outcomes["energy"] + self._outcomes["normaliser"]

    @contextmanager
    def centred(self) -> Iterator[None]:
        """Make them follow at the modes of their laws, to measure a curvature. Elsewhere, a bend
        whose mixing variable is tiny can give one region a thousand times its usual one."""
        whites = [point.white.copy() for point in self.points]
        for point in self.points:
            point.white[...] = 0.0
        yield
        for point, white in zip(self.points, whites, strict=True):
            point.white[...] = white

    def redraw(self, shared: Shared) -> float:
        """Draw each region from its Gaussian law, and return the mean chance of keeping that."""
        self._surround(shared)
        self._set_scales(shared)
        passes.redraw(self._regions, self._count)
        return self._outcomes["acceptance"].mean()

    def keep(self) -> None:
        """Make the regions' chains stay where they have followed."""
        passes.keep(self._regions, self._count)

    def rows(self, shared: Shared, rng: Generator) -> Floats:
        """The regions' rows, end to end. All take the same uncertain serial interval and delay."""
        self._scale_sd[...], self._streams[:] = 0.0, new_streams(rng)
        self._surround(shared)
        self._set_scales(shared)
        passes.write(self._regions, self._count)
        return self._rows

    def _slope(self, shared: Shared) -> Slope:
        density, on_baselines = self._density, self._on_baselines[:, :-LANES]
        on_pooled = self._on_pooled.sum(axis=0)[self._pooled_places]
        parts = (on_baselines.sum(axis=0), self._from_reports @ self._on_offsets, on_pooled)
        on_waves = shared.waves
        if on_waves.size:
            by_knot = on_baselines @ density.bumps.T * np.exp(shared.log_scales[PULL])
            on_waves = self._from_heights @ (by_knot - by_knot.mean(axis=0))
        return Slope(self._outcomes["energy"].sum(), np.concatenate(parts), on_waves)

    def _surround(self, shared: Shared) -> None:
        baselines = self._density.baselines(shared) if shared.waves.size else shared.trend
        self._baselines[:, :-LANES], self._pooled[self._pooled_places] = baselines, shared.pooled
        self._offsets[...] = self._to_reports @ shared.outliers

    def _set_scales(self, shared: Shared) -> None:
        self._reported_share[0] = reported_share(shared.log_scales)
        self._constants["fade"] = self._density.fade(shared.log_scales)
        self._scale_mean[:, self._own] = shared.log_scales[TYPICAL]


def row_edges_of(density: JointDensity, places: list[Places]) -> Ints:
    """Where each region's row begins, and where the last ends."""
    pairs = zip(density.problem.regions, places, strict=True)
    return np.cumsum([0, *(columns(*pair)["acceptance_rate"][0] + 1 for pair in pairs)])
