"""A kernel simple enough to see through, for the tests of the chain driver."""

import threading

import numpy as np

from proxmcmc_rt.sampling.driver import Plan, Resources, run_chains
from proxmcmc_rt.sampling.kernel import Looks
from proxmcmc_rt.sampling.schedule import Goal
from proxmcmc_rt.storage.checkpoint import Checkpoint
from proxmcmc_rt.storage.lock import locked


class Gaussian:
    """An autoregression whose law is the standard normal.

    O is the number of the step. The statistic is the number of steps in the call behind a draw,
    and warm-up leaves a mark that every draw carries, so that a slip in either shows.
    `on_step` is called once, by the first chain to reach the step `at`.
    """

    warmup = 50
    thin = 1
    looks = Looks()
    statistics = ("steps_in_call",)

    def __init__(self, correlation=0.5, days=3, at=None, on_step=None):
        self.variables = {"R": (days,), "O": (days,), "tuning": ()}
        self._correlation = correlation
        self._at, self._on_step = at, on_step
        self._called = threading.Lock()

    def start(self, rng):
        position = 3 * rng.standard_normal(self.variables["R"])
        return {"position": position, "steps": np.zeros(1, np.int64), "tuning": np.zeros(1)}

    def warm_up(self, state, rng, first, count, total):
        for step in range(first, first + count):
            self.advance(state, rng, 1)
            state["tuning"] += state["position"][0] * step / total

    def advance(self, state, rng, count):
        position = state["position"]
        for noise in rng.standard_normal((count, position.size)):
            position *= self._correlation
            position += (1 - self._correlation**2) ** 0.5 * noise
        state["steps"] += count
        if self._at is not None and state["steps"][0] >= self._at and self._called.acquire(False):
            self._on_step()

    def sample(self, state, rng, thin, out):
        for row in range(len(out["R"])):
            self.advance(state, rng, thin)
            out["R"][row] = state["position"]
            out["O"][row] = state["steps"][0]
            out["tuning"][row] = state["tuning"][0]
            out["steps_in_call"][row] = thin


def run(kernel=None, *, folder=None, resume=True, plan=None, goal=None, **resources):
    """Run two chains with seed 1 for 200 draws, unless told otherwise."""
    plan = Plan(**{"chains": 2, "seed": 1, "goal": goal or Goal(draws=200), **(plan or {})})
    if folder is None:
        return run_chains(kernel or Gaussian(), plan, Resources(**resources))
    with locked(folder):
        checkpoint = Checkpoint(folder, resume=resume, overwrite=False)
        return run_chains(kernel or Gaussian(), plan, Resources(checkpoint=checkpoint, **resources))


def assert_same(first, second):
    expected = {**second.draws, **second.statistics}
    for name, values in {**first.draws, **first.statistics}.items():
        np.testing.assert_array_equal(values[:], expected[name][:], err_msg=name, strict=True)
