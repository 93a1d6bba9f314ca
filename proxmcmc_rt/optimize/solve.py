"""From a problem to its minimiser."""

import numpy as np

from proxmcmc_rt.model.problem import Problem
from proxmcmc_rt.optimize.interior_point import interior_point
from proxmcmc_rt.optimize.objective import Solution, build_objective


def minimize(
    problem: Problem,
    *,
    outliers: bool = True,
    penalty: str = "l1",
    tolerance: float = 1e-9,
    max_iterations: int = 200,
    start: Solution | None = None,
) -> Solution:
    """Minimise the problem's energy until the duality gap is below tolerance * objective."""
    objective = build_objective([problem], np.empty((0, 2), int), 0.0, outliers, penalty == "l2")
    guess = (start.R, start.dual) if start else None
    r, dual, history, converged = interior_point(objective, tolerance, max_iterations, guess)
    mean, counts, weights = (
        r * objective.infectiousness,
        objective.counts,
        objective.outlier_weights,
    )
    upper = np.divide(counts, 1 - weights, out=np.full(r.size, np.inf), where=weights < 1)
    outlier = np.clip(mean, counts / (1 + weights), upper) - mean
    iterations, value, gap = history[-1].tolist()
    return Solution(
        r, outlier, value, gap, converged, int(iterations), history, dual, "interior-point"
    )
