"""One chain's memory, as arrays of records, so that compiled functions take few arguments.

A report is a count that covers one day or a run of days. Its `fitted` value is the sum of
gain * R over those days, and its outlier is intensity - fitted. A kink is a second difference of R.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.compiled import inlined

Record = Any
Records = NDArray[Any]


def _record(floats: str, integers: str = "") -> np.dtype[Any]:
    return np.dtype(
        [(name, np.float64) for name in floats.split()]
        + [(name, np.int64) for name in integers.split()]
    )


DAY = _record(
    "r "
    "count infectiousness gain "  # gain is infectiousness times the weekday's factor
    "resting "  # the precision of a Gaussian prior around R = 1, on a day in no report
    "kink_shape kink_rate "  # the Laplace rate is the time weight times the shape; 0 at both ends
    "anchor "  # the typical R
    "previous sum_r sum_r_squares sum_jump_squares "  # for the next anchor and effort
    "effort "  # how many times a step the flat directions through this day are tried
    "kink_precision "  # of the kink in the Gaussian sketch of the posterior
    "rejections crossings "  # the day's share of all rejections, and of those due to a bound
    "cuts "  # the expected number of window cuts up to this day
    "direction",  # of the current line move
    "weekday "
    "next_report "  # the first report that ends on or after this day
    "reach",  # how many earlier days share a kink or a report with this one
)

REPORT = _record(
    "intensity fitted "
    "total outlier_shape outlier_rate "  # the Laplace rate is the outlier weight times the shape
    "anchor anchor_outlier sum_intensity sum_outlier sum_outlier_squares "
    "step "  # of the gradient step, in units of the Poisson variance
    "follow precision "  # d intensity / d fitted along a line, and the sketch's precision of fitted
    "langevin_point pseudo_count pseudo_variance outlier_variance proposal "
    "intensity_direction",
    "first last "
    "held "  # whether the Langevin step leaves the intensity alone
    "side",  # the outlier's sign where that is all but certain, else 0
)

# A day of the Gaussian chain, in units of R: `value` observes R with both variances added.
SITE = _record(
    "value noise_variance outlier_variance outlier_rate kink_variance kink_rate r "
    "level_precision lever level slope_precision slope_pull"  # a stored Message
)

WEIGHT = _record(
    "value shape rate unit "
    "anchor spread sum_log sum_log_squares",  # spread: the sd of the log, or 0 if fixed
    "learned",
)
TIME, OUTLIER = 0, 1

SETTINGS = _record(
    "level_precision slope_precision concentration "  # the priors on R's start and on the factors
    "acceptance",  # of the latest Langevin pass, averaged over days
    "summed direction_count stale",  # stale: the anchors are newer than the sketch
)

# Tried `chance` times a step on average. Its values on its days begin at `offset`.
DIRECTION = _record("chance", "start stop offset")


class Chain(NamedTuple):
    """Everything that a chain keeps from one step to the next."""

    stream: Records  # a single random stream
    days: Records
    reports: Records
    weights: Records  # TIME and OUTLIER
    factors: Floats  # one per weekday
    settings: Records  # a single record
    directions: Records
    direction_values: Floats


@inlined
def kink(days: Records, day: int) -> float:
    return days[day - 1].r - 2.0 * days[day].r + days[day + 1].r


@inlined
def fitted_total(days: Records, report: Record) -> float:
    total = 0.0
    for day in range(report.first, report.last + 1):
        total += days[day].gain * days[day].r
    return total


@inlined
def poisson_variance(report: Record) -> float:
    """The variance of the intensity that the count alone implies, near the anchor."""
    return report.anchor * report.anchor / (report.total + 1.0)


@inlined
def reports_touching(days: Records, reports: Records, start: int, stop: int) -> tuple[int, int]:
    """The range of the reports that cover any of the days from start up to stop."""
    end = days[stop - 1].next_report
    if end < len(reports) and reports[end].first < stop:
        end += 1
    return days[start].next_report, end
