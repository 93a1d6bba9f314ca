"""What the calibrations of all models share: the epidemic, one chain, and the ranks."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.random import Generator

from proxmcmc_rt.api.inputs import to_window
from proxmcmc_rt.base.arrays import Floats, Ints
from proxmcmc_rt.epidemic.window import Window
from proxmcmc_rt.sampling.kernel import Kernel

DRAWS = 99
BINS = 10
Values = dict[str, Floats]


def steady_window(level: float, days: int) -> Window:
    """A steady epidemic whose weekends are reported on Monday."""
    dates = pd.date_range("2021-01-04", periods=days + 29)
    counts = pd.Series(np.random.default_rng(0).poisson(level, len(dates)), dates, dtype=float)
    report_days = dates + pd.to_timedelta(
        np.where(dates.day_of_week > 4, 7 - dates.day_of_week, 0), "D"
    )
    return to_window(counts.groupby(report_days).sum().reindex(dates, fill_value=0.0), days=days)


def run_chain(
    kernel: Kernel, rng: Generator, draws: int, thin: int, warmup: int = 0, **tuning: float
) -> Values:
    """`tuning` overrules parts of the state that warm-up has set."""
    state, warmup = kernel.start(rng), warmup or kernel.warmup
    kernel.warm_up(state, rng, 0, warmup, warmup)
    for name, value in tuning.items():
        state[name][...] = value
    shapes = {**kernel.variables, **dict.fromkeys(kernel.statistics, ())}
    out = {name: np.empty((draws, *shape)) for name, shape in shapes.items()}
    kernel.sample(state, rng, thin, out)
    return out


def watched_days(r: Floats) -> Values:
    return {
        "R, first day": r[:, 0],
        "R, middle day": r[:, r.shape[1] // 2],
        "R, last day": r[:, -1],
    }


def rank_truths(replicates: Iterable[tuple[Values, Values]]) -> dict[str, Ints]:
    """From pairs of a truth, which is a first row, and of draws: how many draws lie below it."""
    found: dict[str, list[int]] = {}
    for truth, draws in replicates:
        for name, true_values in truth.items():
            found.setdefault(name, []).append(int((draws[name] < true_values[0]).sum()))
    return {name: np.array(values) for name, values in found.items()}


def histogram(values: Ints, draws: int = DRAWS) -> Ints:
    return np.bincount(values * BINS // (draws + 1), minlength=BINS)
