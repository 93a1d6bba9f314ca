"""The primal-dual algorithm of Chambolle and Pock, with closed-form proximity operators.

One step T maps (R, y) to

    R+ = prox of the misfit with step tau, at R - tau K' y
    y+ = prox of the conjugate penalty with step sigma, at y + sigma K (2 R+ - R),

and converges if the norm of sqrt(sigma) K sqrt(tau) is at most 1. That holds when each tau and
sigma is the inverse of the absolute sum of its column or row of K, over and times a common balance.

Plain steps take too long to close the gap, so they are anchored as in Halpern's iteration:
z <- (k (2 T z - z) + anchor) / (k + 1). The anchor moves to T z whenever the residual z - T z has
shrunk enough. The balance then follows the distances that R and y have gone.
"""

import math
from typing import NamedTuple

import numpy as np

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.compiled import compiled
from proxmcmc_rt.optimize.certificate import certify_from_python
from proxmcmc_rt.optimize.objective import Iterate, Objective
from proxmcmc_rt.optimize.operators import adjoint, differences
from proxmcmc_rt.optimize.proximal import (
    prox_absolute_conjugate,
    prox_misfit,
    prox_square_conjugate,
)

# Restart once the residual is this share of its first, or the anchor this share of the run old.
_SUFFICIENT_DECAY = 0.2
_OLDEST_ANCHOR = 0.3
# The gap is computed at each early iteration, then at this spacing relative to their number.
_CHECK_SPACING = 0.02
_MOST_WORK_BETWEEN_CHECKS = 1e8
# Rows for edges are scaled down by this, since their multipliers are that much smaller.
_EDGE_SCALE = 0.05


class _State(NamedTuple):
    """Each array holds R, then y."""

    current: Floats
    stepped: Floats  # T of the last current
    anchor: Floats
    steps: Floats  # tau, then sigma
    scratch: Floats


def chambolle_pock(
    objective: Objective, tolerance: float, max_iterations: int, start: tuple[Floats, Floats] | None
) -> Iterate:
    size = objective.counts.size
    first = np.concatenate(start or (np.ones(size), np.zeros(objective.weights.size)))
    state = _State(first, first.copy(), first.copy(), _first_steps(objective), first.copy())
    r, dual = state.stepped[:size], state.stepped[size:]
    longest_run = math.ceil(_MOST_WORK_BETWEEN_CHECKS / first.size)
    history = []
    iteration = age = 0
    first_residual = 0.0
    while True:
        value, gap, wanted = certify_from_python(
            objective, r, dual, tolerance, state.scratch[size:], state.scratch[:size]
        )
        history.append((iteration, value, gap))
        converged = gap <= wanted < math.inf
        if converged or iteration >= max_iterations:
            return Iterate(r, dual, np.array(history), converged)
        if age == 0:
            first_residual = _run(objective, state, 0, 1)
            iteration, age = iteration + 1, 1
            continue
        count = min(math.ceil(_CHECK_SPACING * iteration), longest_run, max_iterations - iteration)
        residual = _run(objective, state, age, count)
        iteration, age = iteration + count, age + count
        if residual < _SUFFICIENT_DECAY * first_residual or age > _OLDEST_ANCHOR * iteration + 10:
            _restart(state, size)
            age = 0


def _first_steps(objective: Objective) -> Floats:
    size, days = objective.counts.size, objective.days
    regions = size // days
    degrees = np.bincount(objective.edges.ravel(), minlength=regions)
    tau = 1.0 / np.repeat(4.0 + _EDGE_SCALE * degrees, days)
    sigma = np.full(objective.weights.size, 0.5 * _EDGE_SCALE)
    sigma[: regions * (days - 2)] = 0.25
    balance = float(objective.weights.mean()) or 1.0
    return np.concatenate([tau / balance, sigma * balance])


def _restart(state: _State, size: int) -> None:
    travel = (state.stepped - state.anchor) ** 2 / state.steps
    primal, dual = travel[:size].sum(), travel[size:].sum()
    if primal > 0 and dual > 0:
        # Half of the way, in logarithms, to the balance that makes the two distances equal.
        factor = (dual / primal) ** 0.25
        state.steps[:size] /= factor
        state.steps[size:] *= factor
    state.current[:] = state.anchor[:] = state.stepped


@compiled
def _run(objective: Objective, state: _State, age: int, count: int) -> float:
    """Take `count` steps from an anchor `age` steps old. Return the size of the last residual."""
    counts, infectiousness, outlier_weights, weights, edges, days, squared = objective
    current, stepped, anchor, steps, scratch = state
    size = counts.size
    tilt, rows = scratch[:size], scratch[size:]
    dual, new_dual, sigma = current[size:], stepped[size:], steps[size:]
    for taken in range(age + 1, age + count + 1):
        adjoint(dual, days, edges, tilt)
        for day in range(size):
            point = current[day] - steps[day] * tilt[day]
            stepped[day] = prox_misfit(
                point, steps[day], counts[day], infectiousness[day], outlier_weights[day]
            )
        for day in range(size):
            tilt[day] = 2.0 * stepped[day] - current[day]
        differences(tilt, days, edges, rows)
        for row in range(rows.size):
            new_dual[row] = prox_absolute_conjugate(
                dual[row] + sigma[row] * rows[row], weights[row]
            )
        for row in range(squared):
            point = dual[row] + sigma[row] * rows[row]
            new_dual[row] = prox_square_conjugate(point, sigma[row], weights[row])
        if taken == age + count:
            residual = 0.0
            for entry in range(current.size):
                residual += (stepped[entry] - current[entry]) ** 2 / steps[entry]
        for entry in range(current.size):
            reflected = 2.0 * stepped[entry] - current[entry]
            current[entry] = reflected + (anchor[entry] - reflected) / (taken + 1.0)
    return math.sqrt(residual)
