"""The joint posterior density in plain numpy, as its page in the docs states it."""

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from proxmcmc_rt.base.arrays import Floats
from proxmcmc_rt.models.latent import transmission as law
from proxmcmc_rt.models.latent.border import Border, Unknowns, gathered
from proxmcmc_rt.models.latent.density import Density
from proxmcmc_rt.models.latent.problem import LatentProblem, Transmission
from proxmcmc_rt.models.latent.rows import days_of, log_student
from proxmcmc_rt.models.regions.problem import (
    PULL,
    REPORTED_ODDS,
    REVERSION,
    SHARED_MEMORY,
    SHARED_NOISE,
    SHARED_SCALES,
    SHARED_VOLATILITY,
    SPREAD_FREEDOM,
    TYPICAL,
    RegionsProblem,
)


class Shared(NamedTuple):
    """The unknowns that belong to no one region."""

    trend: Floats  # (n,) of log R
    outliers: Floats  # on the logarithm of every region's reports: see `_to_reports`
    pooled: Floats  # the means of those coefficients that the regions pool
    waves: Floats  # (K, knots) standard normal; each lifts a region and its neighbours for a while
    log_scales: Floats  # see problem.SHARED_SCALES


class JointDensity:
    """The parts of one problem's posterior, which `log_density` puts together."""

    def __init__(self, problem: RegionsProblem) -> None:
        self.problem, self.trend, self.border = problem, problem.trend, Border(problem.regions[0])
        self.steps, self.noise_freedom = (
            self.trend.steps,
            problem.regions[0].evidence[0].noise_freedom,
        )
        self.step_edges = np.cumsum([0, *(each.transmission.steps for each in problem.regions)])
        self.report_edges = np.cumsum([0, *(each.row_edges[-1] for each in problem.regions)])
        self.to_reports = _to_reports(problem.regions, self.trend)
        self.neighbourhoods, self.bumps = _neighbourhoods(problem), bumps(problem, self.steps)
        sds = self.border.of_terms("shared_sd")
        self.pooled = np.flatnonzero(sds)
        self.pooled_mean, self.pooled_sd = self.border.mean[self.pooled], sds[self.pooled]
        # The places of each shared variable among the pooled means, and among the scales
        self.pooled_names = {
            f"shared_{name}": np.searchsorted(self.pooled, places)
            for name, places in self.border.columns.items()
            if np.isin(places, self.pooled).all()
        }
        self.own_names = {
            name: np.searchsorted(problem.own, places)
            for name, places in self.border.scales.items()
            if name != "trend_memory"
        }
        self.scale_names = {name: np.array(index) for index, name in enumerate(SHARED_SCALES)}
        self.scale_names |= {f"typical_{n}": TYPICAL.start + at for n, at in self.own_names.items()}

    @cached_property
    def regions(self) -> list[Density]:
        return [Density(region) for region in self.problem.regions]

    def log_density(self, shared: Shared, regions: list[Unknowns]) -> float:
        """Up to a constant, in the unknowns as they are. The scales are logarithms."""
        own = np.array([unknowns.log_scales[self.problem.own] for unknowns in regions])
        given = zip(self.given(shared), regions, strict=True)
        return self.log_shared(shared, own) + sum(each.log_density(part) for each, part in given)

    def log_shared(self, shared: Shared, own_log_scales: Floats) -> float:
        """The prior of the shared unknowns, and that of the (K, own) scales of the regions."""
        problem, trend = self.problem, self.trend
        first = (shared.trend[0] - np.log(trend.first_r_median)) / trend.first_r_sd
        learned, varied = problem.scale_sd > 0, problem.spread > 0
        distances = shared.log_scales - np.log(problem.scale_median)
        normals = np.concatenate(
            (
                [first],
                (shared.pooled - self.pooled_mean) / self.pooled_sd,
                shared.waves.ravel(),
                distances[learned] / problem.scale_sd[learned],
            )
        )
        departures = (own_log_scales - shared.log_scales[TYPICAL])[:, varied]
        return float(
            self.log_bends_and_outliers(shared, shared.log_scales[None])[0]
            + log_student(departures, problem.spread[varied], SPREAD_FREEDOM).sum()
            - 0.5 * normals @ normals
        )

    def log_bends_and_outliers(self, shared: Shared, log_scales: Floats) -> Floats:
        """The trend's and the shared outliers' part of that, for each row of scales."""
        trend, scales = self.trend, np.exp(log_scales.T)[:, :, None]
        size = law.bend_size(trend, scales[SHARED_VOLATILITY], scales[SHARED_MEMORY])
        curves = np.tile(shared.trend, (len(log_scales), 1))
        bends = law.bends(curves, trend.fade, law.momentum(trend, scales[SHARED_MEMORY]))
        outliers = log_student(shared.outliers, scales[SHARED_NOISE], self.noise_freedom)
        return law.log_double_pareto(bends, size, trend.bend_freedom).sum(1) + outliers.sum(1)

    def given(self, shared: Shared) -> list[Density]:
        """Each region's latent density around the shared unknowns. It holds no prior of scales."""
        offsets = np.split(self.to_reports @ shared.outliers, self.report_edges[1:-1])
        fade, densities = self.fade(shared.log_scales), [copy.copy(each) for each in self.regions]
        for density, baseline, own in zip(densities, self.baselines(shared), offsets, strict=True):
            baseline = baseline[-density.transmission.steps :]
            density.transmission = infecting(density.transmission, shared.log_scales)._replace(
                fade=fade, first_r_median=np.exp(baseline[0])
            )
            momentum = law.momentum(density.transmission, self.problem.memory)
            density.bend_means, density.offsets = law.bends(baseline, fade, momentum), own
            density.border_means, density.scale_sd = (
                density.border.mean.copy(),
                0 * density.scale_sd,
            )
            density.border_means[self.pooled] = shared.pooled
        return densities

    def baselines(self, shared: Shared) -> Floats:
        """(K, n) the log R from which each region deviates."""
        pull = np.exp(shared.log_scales[PULL])
        return shared.trend + pull * self.heights(shared.waves) @ self.bumps

    def heights(self, waves: Floats) -> Floats:
        """(K, knots) of the bumps: smooth over the graph, with a mean of 0 over the regions."""
        summed = self.neighbourhoods @ waves
        return summed - summed.mean(axis=0)

    @cached_property
    def patterns(self) -> tuple[Floats, Floats]:
        """Orthonormal bases over the regions and over the knots. Were all reports alike, the waves
        would be independent in them."""
        if not len(self.bumps):
            return np.empty((len(self.problem.regions), 0)), np.empty((0, 0))
        heights = self.heights(np.eye(len(self.problem.regions)))
        return np.linalg.eigh(heights.T @ heights)[1], np.linalg.eigh(self.bumps @ self.bumps.T)[1]

    def in_patterns(self, waves: Floats) -> Floats:
        """Their coordinates in those bases, end to end."""
        over_regions, over_knots = self.patterns
        return (over_regions.T @ waves @ over_knots).ravel()

    def from_patterns(self, coordinates: Floats) -> Floats:
        over_regions, over_knots = self.patterns
        return over_regions @ coordinates.reshape(-1, len(over_knots)) @ over_knots.T

    def fade(self, log_scales: Floats) -> Any:
        """The share of a deviation that a step keeps."""
        return np.exp(-np.exp(-log_scales[..., REVERSION]) / self.trend.generation)

    @property
    def state(self) -> tuple[str, ...]:
        """The posterior's variables that make up a state."""
        own = ("log_infections", "log_intensity", *self.border.columns, *self.own_names)
        shared = ("shared_log_r", "shared_outlier", *self.pooled_names, *self.scale_names)
        return (*own, *shared, *["wave"] * bool(len(self.bumps)))

    def shared(self, draws: Mapping[str, Any]) -> Shared:
        """From the variables of one draw, or of several along the first axis."""
        shape = draws["shared_log_r"].shape[:-1]
        return Shared(
            draws["shared_log_r"],
            draws["shared_outlier"],
            gathered(self.pooled_names, draws, shape),
            draws["wave"] if len(self.bumps) else np.empty((*shape, len(self.problem.regions), 0)),
            np.log(gathered(self.scale_names, draws, shape)),
        )

    def unknowns(self, draws: Mapping[str, Any]) -> list[Unknowns]:
        """Each region's, likewise."""
        shape, regions = draws["shared_log_r"].shape[:-1], []
        for index in range(len(self.problem.regions)):
            own = {
                name: draws[name][..., index] for name in (*self.border.columns, *self.own_names)
            }
            regions.append(
                Unknowns(
                    draws["log_infections"][..., slice(*self.step_edges[index : index + 2])],
                    gathered(self.border.columns, own, shape),
                    draws["log_intensity"][..., slice(*self.report_edges[index : index + 2])],
                    self.problem.with_memory(np.log(gathered(self.own_names, own, shape))),
                )
            )
        return regions


def reported_share(log_scales: Floats) -> Any:
    """What is left of the weight of reported cases as infectors. Where few infections are reported,
    the chance in a count is mostly that of reporting, and infects nobody."""
    return 1 / (1 + np.exp(-log_scales[..., REPORTED_ODDS]))


def infecting(region: Transmission, log_scales: Floats) -> Transmission:
    """With that share of its weight, for one draw or for several. Cases taken as given stay so."""
    weight = np.multiply.outer(reported_share(log_scales), region.known_weight)
    return region._replace(known_weight=np.where(region.known_weight < 1, weight, 1.0))


def bumps(problem: RegionsProblem, steps: int) -> Floats:
    """(knots, steps) bells a serial interval wide and apart, whose squares sum to 1 on each step.

    More steps add knots after the others. Without a graph there are none.
    """
    if not len(problem.borders):
        return np.empty((0, steps))
    places = np.arange(steps) / max(problem.regions[0].transmission.generation, 1.0)
    bells = np.exp(-0.5 * (places - np.arange(-1, places[-1] + 2)[:, None]) ** 2)
    return bells / np.linalg.norm(bells, axis=0)


def _neighbourhoods(problem: RegionsProblem) -> sparse.csr_array:
    """(K, K) each region with its neighbours, in rows of length 1."""
    count = len(problem.regions)
    ends = np.vstack((problem.borders, problem.borders[:, ::-1], np.indices([count]).T * [1, 1])).T
    weights = 1 / np.sqrt(np.bincount(ends[0])[ends[0]])
    return sparse.csr_array((weights, tuple(ends)), shape=(count, count))


def _to_reports(regions: tuple[LatentProblem, ...], trend: Transmission) -> sparse.csr_array:
    """From the shared outliers to the rows of all regions.

    A plain table has one on each step, and a report takes the mean over its days. Named signals,
    which are often weekly, have one for each signal and step on which a report ends.
    """
    named, entries, start = bool(regions[0].signals), [], 0
    for region in regions:
        for table, rows in enumerate(region.signal_tables):
            row, day = days_of(rows.last if named else rows.first, rows.last)
            key = table * trend.steps + (day + trend.lead) // trend.days_per_step
            entries.append((start + region.row_edges[table] + row, key, 1 / np.bincount(row)[row]))
        start += region.row_edges[-1]
    row, key, weight = map(np.concatenate, zip(*entries, strict=True))
    keys = np.unique(key) if named else np.arange(trend.steps)
    return sparse.csr_array((weight, (row, np.searchsorted(keys, key))), shape=(start, len(keys)))
