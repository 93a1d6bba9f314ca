"""The papers' problem: fixed weights, on the counts as they were reported."""

import math

import numpy as np

from proxmcmc_rt.arrays import Bools, Floats
from proxmcmc_rt.errors import InputError
from proxmcmc_rt.model.checks import positive_number
from proxmcmc_rt.model.problem import Prepared, Problem
from proxmcmc_rt.model.window import Window, describe_days, describe_span, interpolated

LAMBDA_TIME = 3.5
LAMBDA_OUTLIER = 0.05
# The factor on (1, -2, 1). The papers print the plain stencil; their programs use the quarter.
STENCILS = {"quarter": 0.25, "plain": 1.0}


def prepare_published(
    window: Window,
    *,
    lambda_time: float | None = None,
    lambda_outlier: float | None = None,
    stencil: str = "quarter",
    allow_empty: bool = False,
) -> Prepared:
    """Build the published problem. Zeros stay zeros, and missing days are unobserved.

    `allow_empty` lets through a window that says nothing of R, as one region among many may.
    """
    lambda_time = LAMBDA_TIME if lambda_time is None else lambda_time
    lambda_outlier = LAMBDA_OUTLIER if lambda_outlier is None else lambda_outlier
    time_factor = positive_number(lambda_time, "lambda_time") * stencil_factor(stencil)

    daily = daily_counts(window)
    known = ~np.isnan(daily)
    observed = known[window.history :]
    counts = np.where(observed, daily[window.history :], 0.0)
    corrected = filled_counts(window, daily)
    infectiousness = window.infectiousness(corrected)
    if not allow_empty:
        _require_information(window, int(np.count_nonzero(infectiousness[observed])))

    problem = Problem(
        counts=counts,
        infectiousness=infectiousness,
        observed=observed,
        curvature_weights=np.full(len(counts) - 2, time_factor * count_scale(counts[observed])),
        outlier_weights=np.full(len(counts), positive_number(lambda_outlier, "lambda_outlier")),
    )
    flags = window.flags(corrected, infectiousness)
    flags |= {"missing": ~observed, "pooled": observed & window.weekly}
    return Prepared(
        model="published",
        problem=problem,
        dates=window.dates,
        reported=window.reported.copy(),
        corrected=corrected + window.imported,
        serial_weights=window.serial_interval.weights.copy(),
        flags=flags,
        repairs=describe_repairs(window, known),
        warnings=window.warnings + _warnings(window, counts[observed]),
    )


def stencil_factor(stencil: str) -> float:
    """The factor on the second differences that a stencil's name stands for."""
    if stencil not in STENCILS:
        raise InputError(f"Unknown stencil {stencil!r}. Choose from {', '.join(STENCILS)}.")
    return STENCILS[stencil]


def daily_counts(window: Window) -> Floats:
    """(S,) counts with negatives at zero and weekly totals spread evenly. NaN where missing."""
    counts = np.maximum(window.series, 0.0)
    if window.weekly:
        for last in np.flatnonzero(~np.isnan(counts)):
            counts[max(last - 6, 0) : last + 1] = counts[last] / 7
    return counts


def count_scale(counts: Floats) -> float:
    """std(Z), the unit of lambda_time. Constant counts have none, and get Poisson's instead."""
    if _constant(counts):
        return math.sqrt(counts.max(initial=1.0))
    deviations = counts - counts.sum() / len(counts)
    return math.sqrt(deviations @ deviations / (len(counts) - 1))


def filled_counts(window: Window, daily: Floats) -> Floats:
    """The counts that feed infectiousness. Running totals lose no case on a missing day."""
    return np.fmax(daily, 0.0) if window.cumulative else interpolated(daily)


def describe_repairs(window: Window, known: Bools) -> tuple[str, ...]:
    """What `daily_counts` and `filled_counts` changed, given the (S,) days that have a count."""
    used = window.relevant()
    negative, missing = used & (window.series < 0), used & ~known
    repairs = []
    if window.weekly:
        repairs.append("Weekly totals were spread evenly over their 7 days.")
    if negative.any():
        days = describe_days(window.series_dates, negative)
        repairs.append(f"Negative counts were set to zero: {days}.")
    if missing.any():
        filling = "" if window.cumulative else ", and interpolated for infectiousness"
        days = describe_days(window.series_dates, missing)
        repairs.append(f"Missing days were left out of the fit{filling}: {days}.")
    return tuple(repairs)


def _constant(counts: Floats) -> bool:
    return bool((counts == counts[:1]).all())


def _require_information(window: Window, informative: int) -> None:
    """With under two days that bear on R, some straight line is free and the posterior improper."""
    if informative < 2:
        raise InputError(
            f"R cannot be estimated for {describe_span(window.dates)}: that takes at least two "
            f"reported days that follow earlier cases, and the window has {informative}. "
            "Choose a longer or a later window."
        )


def _warnings(window: Window, counts: Floats) -> tuple[str, ...]:
    warnings = []
    if _constant(counts) and counts.any():
        warnings.append(
            "The counts have no standard deviation, so lambda_time is scaled by the square root "
            "of their level instead."
        )
    if window.weekly:
        warnings.append(
            "The published model takes daily counts, and treats a seventh of each weekly total as "
            "one. The adaptive model fits the totals themselves."
        )
    if window.serial_interval.uncertain:
        warnings.append(
            "The published model ignores the spread of the serial interval. "
            "The adaptive model uses it."
        )
    return tuple(warnings)
