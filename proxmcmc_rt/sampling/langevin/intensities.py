"""Moves of each intensity given R."""

import math

from proxmcmc_rt.compiled import inlined, inner
from proxmcmc_rt.sampling.langevin.lines import MOST_SHRINKS, WIDTH_IN_SDS
from proxmcmc_rt.sampling.langevin.records import Record, Records
from proxmcmc_rt.sampling.langevin.stream import Stream, exponential, uniform
from proxmcmc_rt.sampling.langevin.variates import draw_gamma

_CHANCE_IF_NOT_HELD = 0.1
_MOST_TIGHTNESS = 2.0  # the Poisson variance times the outlier's squared rate, for a Gamma proposal


@inlined
def _propose_from_gamma(rng: Stream, report: Record, gamma_rate: float) -> None:
    """An independence proposal from the Poisson term, times the outlier's where that is linear."""
    old, new = report.intensity, draw_gamma(rng, report.total + 1.0) / gamma_rate
    cost = abs(new - report.fitted) - abs(old - report.fitted) - report.outlier.side * (new - old)
    if report.outlier.rate * cost <= exponential(rng):
        report.intensity = new


@inlined
def _slice(rng: Stream, report: Record) -> None:
    old, rate = report.intensity, report.outlier.rate
    ceiling = exponential(rng) + rate * abs(old - report.fitted)
    width = WIDTH_IN_SDS * math.sqrt(report.total + 1.0)
    low = old - width * uniform(rng)
    low, high = max(low, 0.0), low + width
    for _ in range(MOST_SHRINKS):
        new = low + (high - low) * uniform(rng)
        energy = new - old + rate * abs(new - report.fitted) - report.total * math.log(new / old)
        if energy < ceiling:
            report.intensity = new
            return
        low, high = (new, high) if new < old else (low, new)


@inner
def move_intensities(rng: Stream, reports: Records) -> None:
    """Move each intensity: always if the Langevin step holds it, else now and then."""
    move_all = uniform(rng) < _CHANCE_IF_NOT_HELD
    for index in range(len(reports)):
        report = reports[index]
        if report.held or move_all:
            side, rate = report.outlier.side, report.outlier.rate
            loose = side != 0.0 or rate * rate * (report.total + 1.0) < _MOST_TIGHTNESS
            if loose and 1.0 + side * rate > 0.0:
                _propose_from_gamma(rng, report, 1.0 + side * rate)
            else:
                _slice(rng, report)
