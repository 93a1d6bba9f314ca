"""The two posteriors, as plain arrays. T is the number of days."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from proxmcmc_rt.arrays import Bools, Floats, Ints


class Problem(NamedTuple):
    """An energy with fixed weights, over R >= 0 and p = R * infectiousness + O >= 0:

        sum over observed days of KL(counts | p) + outlier_weights * |O|
        + sum of curvature_weights * |R[t + 1] - 2 R[t] + R[t - 1]|

    An unobserved day has count 0 and no term; its O is reported as -R * infectiousness, so that
    the denoised count is counts - O on every day.
    """

    counts: Floats  # (T,)
    infectiousness: Floats  # (T,)
    observed: Bools  # (T,)
    curvature_weights: Floats  # (T - 2,)
    outlier_weights: Floats  # (T,)


class Weight(NamedTuple):
    """A weight of the adaptive model: Gamma(shape, rate) a priori, unless it is fixed."""

    shape: float
    rate: float
    start: float  # where the chains begin; the weight's value if it is fixed
    fixed: bool
    unit: float  # weight = unit * the value that users give and see


@dataclass(frozen=True)
class AdaptiveProblem:
    """The adaptive posterior. Report j is the total of the days first[j] to last[j], inclusive:

        totals[j] ~ Poisson(p[j])
        p[j] = sum over its days of factor[weekday] * R * infectiousness + outlier[j]
        outlier[j] ~ Laplace with rate outlier_weight / outlier_scales[j]
        second difference t of R ~ Laplace with rate time_weight / curvature_scales[t]
        factor / 7 ~ Dirichlet(weekday_concentration)
        R[0] ~ Normal(1, level_sd), R[1] - R[0] ~ Normal(0, slope_sd)
        a further factor exp(-resting_precisions[t] * (R[t] - 1)**2 / 2) on each day

    all restricted jointly to R >= 0 and p >= 0. Reports are in order and do not overlap. A day
    in no report is unobserved.
    """

    counts: Floats  # (T,) Z, from which O = Z - denoised; 0 where missing
    infectiousness: Floats  # (T,)
    weekday: Ints  # (T,) 0 for Monday
    first: Ints  # (N,)
    last: Ints  # (N,)
    totals: Floats  # (N,)
    outlier_scales: Floats  # (N,)
    curvature_scales: Floats  # (T - 2,)
    time_weight: Weight
    outlier_weight: Weight
    weekday_concentration: float  # inf holds every factor at 1
    level_sd: float
    slope_sd: float
    # (K, T). Each kept draw of R is multiplied by a row taken at random, which carries it to
    # another plausible serial interval. A single row of ones if the interval is certain.
    interval_ratios: Floats
    # (T,), zero on every day that is in a report; None for all zeros. Without it, R would wander
    # off without bound where no report holds it.
    resting_precisions: Floats | None = None


@dataclass(frozen=True)
class Prepared:
    """A problem, with what results need to explain it."""

    model: str  # "published" or "adaptive"
    problem: Problem | AdaptiveProblem
    dates: NDArray[np.datetime64] | Ints  # (T,) positions in the input if it had no dates
    reported: Floats  # (T,) as given: NaN where missing, negative where corrected
    corrected: Floats  # the counts that fed infectiousness: all history, then the T days
    serial_weights: Floats  # from lag 1
    flags: dict[str, Bools]  # name -> (T,)
    repairs: tuple[str, ...]  # what was changed in the data, with the dates
    warnings: tuple[str, ...]
