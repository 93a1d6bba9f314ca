"""Warm-up comes in stages. Each ends by tuning the chain to its own averages."""

import numpy as np

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.sampling.langevin.gaussian_chain import FLAT
from proxmcmc_rt.sampling.langevin.records import Chain, Records
from proxmcmc_rt.sampling.langevin.slices import MOST_EFFORT

# The share of warm-up that has passed at a stage's end, and the stage's learning rate.
STAGES = ((0.05, 0.1), (0.15, 0.1), (0.4, 0.04), (1.0, 0.015))
# An outlier this many standard deviations from zero is taken to keep its sign.
_CERTAIN_SIGN = 4.5
_FEWEST_TO_JUDGE = 25  # steps


def end_stage(chain: Chain) -> None:
    steps = int(chain.settings["summed"][0])
    # Where the weights move, they are what makes R slow, and no direction helps with that.
    _tune_days(chain.days, steps, tune_effort=not chain.weights["learned"].any())
    _tune_reports(chain.reports, steps)
    weights = chain.weights
    logs, variances = _take_moments(weights, "sum_log", steps)
    weights["anchor"] = np.exp(logs)
    weights["spread"] = np.sqrt(np.maximum(variances, 1.0 / len(chain.days))) * weights["learned"]
    chain.settings["summed"] = 0
    chain.settings["stale"] = True


def _tune_days(days: Records, steps: int, *, tune_effort: bool) -> None:
    days["anchor"], variances = _take_moments(days, "sum_r", steps)
    jumps = _take_mean(days, "sum_jump_squares", steps)
    if tune_effort and steps >= 2 * _FEWEST_TO_JUDGE:
        # The mean squared jump of independent draws is twice the variance. Aim at two thirds of it.
        slowness = 1.3 * variances / (jumps + FLAT)
        days["effort"] = np.clip(days["effort"] * slowness, 1.0, MOST_EFFORT)


def _tune_reports(reports: Records, steps: int) -> None:
    reports["anchor"] = _take_mean(reports, "sum_intensity", steps)
    outliers, variances = _take_moments(reports, "sum_outlier", steps)
    reports["anchor_outlier"] = outliers
    certain = (outliers**2 > _CERTAIN_SIGN**2 * variances) & (steps >= _FEWEST_TO_JUDGE)
    large = np.abs(outliers) * reports["outlier_rate"] > _CERTAIN_SIGN
    reports["side"] = np.sign(outliers) * (certain & large)


def _take_mean(records: Records, total: str, steps: int) -> Floats:
    mean = records[total] / steps
    records[total] = 0.0
    return mean


def _take_moments(records: Records, total: str, steps: int) -> tuple[Floats, Floats]:
    mean = _take_mean(records, total, steps)
    return mean, _take_mean(records, f"{total}_squares", steps) - mean**2
