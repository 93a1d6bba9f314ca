import numpy as np
import pytest
from scipy.special import kl_div

from proxmcmc_rt.optimize.path import held_out_days, held_out_losses, solve_path
from proxmcmc_rt.optimize.solve import Settings, minimize
from tests.optimize.problems import KINDS, random_problem


def along(problem):
    weights = problem.curvature_weights
    return [problem._replace(curvature_weights=w * weights) for w in np.logspace(1, -2, 16)]


@pytest.mark.parametrize("solver", ["interior-point", "chambolle-pock"])
@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_warm_starts_give_the_same_minima_in_fewer_iterations(solver, penalty):
    settings = Settings(penalty=penalty, solver=solver)
    saved = 0
    for kind in KINDS[:5]:
        problems = along(random_problem(2, kind))
        for warm, problem in zip(solve_path(problems, settings), problems, strict=True):
            cold = minimize(problem, settings)
            assert warm.converged
            assert warm.objective == pytest.approx(cold.objective, rel=1e-6)
            saved += cold.iterations - warm.iterations
    assert saved > 0


def test_folds_share_out_whole_weeks_and_keep_the_ends():
    folds = held_out_days(random_problem(0, days=44), 5)
    assert np.sum(folds, axis=0).tolist() == [0] + [1] * 42 + [0]
    assert np.flatnonzero(folds[0]).tolist() == [*range(1, 8), *range(36, 43)]


def test_folds_skip_days_that_say_nothing():
    for kind in ("missing", "late start"):
        problem = random_problem(0, kind)
        held_out = np.any(held_out_days(problem, 3), axis=0)
        assert (problem.observed & (problem.infectiousness > 0))[held_out].all()


def test_held_out_counts_are_scored_but_not_fitted():
    problem = random_problem(4)
    held_out = held_out_days(problem, 5)[1]
    on_a_line = problem._replace(counts=1.5 * problem.infectiousness * np.where(held_out, 3, 1))
    losses, converged = held_out_losses([on_a_line], held_out, Settings(outliers=False))
    mean = 1.5 * problem.infectiousness[held_out]
    assert converged.all() and losses[0] == pytest.approx(kl_div(3 * mean, mean).sum(), rel=1e-5)
