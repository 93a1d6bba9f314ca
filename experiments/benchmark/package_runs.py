"""Runs of the package's own samplers, through `estimate` as a user calls it."""

from typing import Any

import proxmcmc_rt as prt
from experiments.benchmark.scoring import CHAINS, Case, Run
from experiments.measuring import timed

DRAWS = 2000
FEW_DRAWS = 8
LITERATURE_DRAWS = 1000
PROBE_STEPS = 20_000


def run_default(case: Case, model: str, seed: int) -> Run:
    """The default sampler with its default warm-up. A run of hardly any draws times the setup."""
    _estimate(case, model=model, draws=FEW_DRAWS, warmup=20, seed=seed)  # compiles
    _, setup = _estimate(case, model=model, draws=FEW_DRAWS, seed=seed)
    r, seconds = _estimate(case, model=model, draws=DRAWS, seed=seed)
    return Run(r, seconds, min(setup, seconds))


def run_literature(case: Case, sampler: str, budget: float, seed: int) -> Run:
    """As many steps as fit in the budget, about 30% of them in warm-up."""
    options = {"model": "published", "sampler": sampler, "seed": seed}
    _estimate(case, draws=FEW_DRAWS, warmup=1, thin=1, **options)  # compiles
    _, probe = _estimate(case, draws=FEW_DRAWS, warmup=PROBE_STEPS, thin=1, **options)
    steps = PROBE_STEPS * budget / probe
    warmup, thin = round(0.3 * steps), max(1, round(0.7 * steps / LITERATURE_DRAWS))
    r, seconds = _estimate(case, draws=LITERATURE_DRAWS, warmup=warmup, thin=thin, **options)
    return Run(r, seconds, seconds * warmup / (warmup + thin * LITERATURE_DRAWS))


def _estimate(case: Case, **options: Any) -> tuple[Any, float]:
    counts, infectiousness = case.problem.counts, case.problem.infectiousness
    result, seconds = timed(
        lambda: prt.estimate(
            counts, infectiousness=infectiousness, chains=CHAINS, cores=1, progress=False, **options
        )
    )
    return result.posterior["R"].to_numpy(), seconds
