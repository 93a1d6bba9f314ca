"""The proximal Langevin kernel, in the general form that the adaptive model needs."""

import numpy as np
from numpy.random import Generator

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.model.problem import AdaptiveProblem
from proxmcmc_rt.sampling.kernel import State
from proxmcmc_rt.sampling.langevin.lines import LINE
from proxmcmc_rt.sampling.langevin.records import SITE, Chain
from proxmcmc_rt.sampling.langevin.start import new_chain
from proxmcmc_rt.sampling.langevin.trace import Trace
from proxmcmc_rt.sampling.langevin.transition import Scratch, take_steps

# Warm-up comes in stages: the share of it that has passed at a stage's end, and the learning rate.
# Each ends by moving the anchors to its own averages.
_STAGES = ((0.05, 0.1), (0.15, 0.1), (0.4, 0.04), (1.0, 0.015))


class AdaptiveLangevin:
    """Samples R, the outliers, the weights and the weekday factors of an AdaptiveProblem."""

    warmup = 400
    thin = 1
    statistics: tuple[str, ...] = ("lp", "acceptance_rate")

    def __init__(self, problem: AdaptiveProblem, map_r: Floats, map_outliers: Floats) -> None:
        self._problem = problem
        self._map_r = map_r
        self._interval_ratios = np.array(problem.interval_ratios, dtype=np.float64, order="C")
        self.variables: dict[str, tuple[int, ...]] = {
            "R": map_r.shape,
            "O": map_outliers.shape,
            "intensity": problem.totals.shape,
            "lambda_time": (),
            "lambda_outlier": (),
            "weekday_factor": (7,),
        }

    def start(self, rng: Generator) -> State:
        return new_chain(self._problem, self._map_r, rng)._asdict()

    def warm_up(self, state: State, rng: Generator, first: int, count: int, total: int) -> None:
        step = first
        for share, learning_rate in _STAGES:
            stage_end = round(share * total)
            stop = min(stage_end, first + count)
            if step < stop:
                self._take_steps(state, rng, stop - step, learning_rate, {}, 0)
                step = stop
                if stop == stage_end:
                    _move_anchors(Chain(**state))

    def advance(self, state: State, rng: Generator, count: int) -> None:
        self._take_steps(state, rng, count, 0.0, {}, 0)

    def sample(self, state: State, rng: Generator, thin: int, out: dict[str, Floats]) -> None:
        self._take_steps(state, rng, thin * len(out["R"]), 0.0, out, thin)

    def _take_steps(
        self,
        state: State,
        rng: Generator,
        count: int,
        learning_rate: float,
        out: dict[str, Floats],
        thin: int,
    ) -> None:
        length = len(self._map_r)
        scratch = Scratch(
            np.zeros((3, length), SITE), np.zeros(1, LINE), np.empty((4, 2 * length + 2))
        )
        unused = {name: np.empty((0, 0)) for name in ("R", "O", "intensity", "weekday_factor")}
        columns = (out.get(name, unused.get(name, np.empty(0))) for name in Trace._fields[1:])
        trace = Trace(self._interval_ratios, *(np.asarray(column) for column in columns))
        take_steps(rng, Chain(**state), scratch, int(count), learning_rate, trace, int(thin))


def _move_anchors(chain: Chain) -> None:
    summed = chain.settings["summed"][0]
    for records, anchor, total in (
        (chain.days, "anchor", "sum_r"),
        (chain.reports, "anchor", "sum_intensity"),
        (chain.reports, "anchor_outlier", "sum_outlier"),
        (chain.weights, "anchor", "sum"),
    ):
        records[anchor] = records[total] / summed
        records[total] = 0.0
    chain.settings["summed"] = 0
    chain.settings["stale"] = True
