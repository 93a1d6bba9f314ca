"""Slice moves on the exact energy, for where the Langevin step alone is slow."""

import math

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.compiled import inner
from proxmcmc_rt.sampling.langevin import lines
from proxmcmc_rt.sampling.langevin.records import Record, Records, reports_touching
from proxmcmc_rt.sampling.langevin.stream import Stream, exponential, uniform

MOST_EFFORT = 12
_BUMP_CHANCE = 0.02
_BUMPS_PER_CUT = 0.4  # at a radius of one day; wider bumps move more for their cost
_INTENSITY_CHANCE = 0.1
_SETTLED_CHANCE = 0.5


@inner
def _slice_path(
    rng: Stream,
    days: Records,
    reports: Records,
    settings: Record,
    line: Record,
    terms: Floats,
    start: int,
    stop: int,
) -> None:
    first, end = reports_touching(days, reports, start, stop)
    lines.clear(line)
    lines.add_path(line, terms, days, reports[first:end], settings, start, stop)
    lines.add_kinks(line, terms, days, start, stop)
    lines.move(days, reports[first:end], start, stop, lines.slice_distance(rng, line, terms))


@inner
def slice_bumps(
    rng: Stream, days: Records, reports: Records, settings: Record, line: Record, terms: Floats
) -> None:
    """Move R along smooth bumps of every width, mostly where Langevin proposals cross a bound."""
    radius = 1.5 + 1.5 * uniform(rng)
    while radius < 2.0 * len(days):
        per_cut = _BUMPS_PER_CUT * math.sqrt(radius)
        centre = -radius * uniform(rng)
        while centre < len(days) + radius:
            start = max(math.floor(centre - radius) + 1, 0)
            stop = min(math.ceil(centre + radius), len(days))
            cuts = days[min(stop + 2, len(days) - 1)].cuts - days[max(start - 3, 0)].cuts
            if start < stop and uniform(rng) < _BUMP_CHANCE + per_cut * cuts:
                for day in range(start, stop):
                    days[day].direction = (1.0 - ((day - centre) / radius) ** 2) ** 2
                _slice_path(rng, days, reports, settings, line, terms, start, stop)
            centre += radius
        radius *= 2.0


@inner
def slice_directions(
    rng: Stream,
    days: Records,
    reports: Records,
    settings: Record,
    line: Record,
    terms: Floats,
    directions: Records,
    values: Floats,
) -> None:
    """Move R along the flat directions that warm-up found."""
    for turn in range(MOST_EFFORT * settings.direction_count):
        direction = directions[turn % settings.direction_count]
        if MOST_EFFORT * uniform(rng) < direction.chance:
            start, stop = direction.start, direction.stop
            for day in range(start, stop):
                days[day].direction = values[direction.offset + day - start]
            _slice_path(rng, days, reports, settings, line, terms, start, stop)


@inner
def slice_intensities(rng: Stream, reports: Records) -> None:
    """Move each intensity given R: always if the Langevin step holds it, else now and then."""
    turn = uniform(rng)
    for index in range(len(reports)):
        report = reports[index]
        if turn > (_SETTLED_CHANCE if report.side else 1.0 if report.held else _INTENSITY_CHANCE):
            continue
        old = report.intensity
        ceiling = exponential(rng) + report.outlier_rate * abs(old - report.fitted)
        width = 6.0 * math.sqrt(report.total + 1.0)
        low = old - width * uniform(rng)
        low, high = max(low, 0.0), low + width
        for _ in range(lines.MOST_SHRINKS):
            new = low + (high - low) * uniform(rng)
            energy = new - old + report.outlier_rate * abs(new - report.fitted)
            if energy - report.total * math.log(new / old) < ceiling:
                report.intensity = new
                break
            low, high = (new, high) if new < old else (low, new)
