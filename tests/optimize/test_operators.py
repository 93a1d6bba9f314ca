"""Seeded property tests of the linear operators and the proximity operators."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.special import kl_div

from proxmcmc_rt.optimize import proximal
from proxmcmc_rt.optimize.operators import adjoint, differences
from proxmcmc_rt.optimize.pentadiagonal import factorise, substitute

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
positive = st.floats(-3, 3).map(lambda exponent: 10.0**exponent)
points = st.floats(-100, 100, allow_subnormal=False)
counts = st.just(0.0) | positive
outlier_weights = st.sampled_from([0.0, 0.05, 0.9, 1.0, 4.0, np.inf])


def least(function, lower, upper):
    inside = minimize_scalar(function, bounds=(lower, upper), options={"xatol": 1e-12}).fun
    return min(inside, function(lower))


def at_most(value, other):
    return value <= other + 1e-9 * (1 + abs(other))


@pytest.mark.parametrize("seed", range(20))
def test_differences_and_their_adjoint(seed):
    rng = np.random.default_rng(seed)
    regions, days = rng.integers(1, 6), rng.integers(3, 12)
    edges = np.argwhere((rng.random((regions, regions)) < 0.4) & ~np.eye(regions, dtype=bool))
    r = rng.normal(size=(regions, days))
    expected = np.append(np.diff(r, 2), r[edges[:, 0]] - r[edges[:, 1]])
    dual = rng.normal(size=expected.size)
    rows, back = np.full(expected.size, np.nan), np.full(r.size, np.nan)
    differences(r.ravel(), days, edges, rows)
    adjoint(dual, days, edges, back)
    assert rows == pytest.approx(expected)
    assert rows @ dual == pytest.approx(r.ravel() @ back)


@seeded
@given(positive, counts, outlier_weights.filter(np.isfinite))
def test_misfit_is_the_minimum_over_the_outlier(mean, count, weight):
    def cost(intensity):
        return kl_div(count, intensity) + weight * abs(intensity - mean)

    value = proximal.misfit(mean, count, weight)
    assert value == pytest.approx(cost(proximal.best_intensity(mean, count, weight)), abs=1e-9)
    assert at_most(value, least(cost, 1e-300, 2 * max(mean, count)))


@seeded
@given(points, positive, positive, positive)
def test_kl_prox_is_stationary(point, step, count, infectiousness):
    r = proximal.prox_kl(point, step, count, infectiousness)
    assert r + step * infectiousness - point == pytest.approx(step * count / r, 1e-12, 1e-12)


@seeded
@given(points, points, positive, counts, positive, outlier_weights)
def test_misfit_prox_minimises_and_is_firmly_nonexpansive(point, other, step, count, scale, weight):
    def cost(r):
        return proximal.misfit(r * scale, count, weight) + (r - point) ** 2 / (2 * step)

    r, neighbour = (proximal.prox_misfit(x, step, count, scale, weight) for x in (point, other))
    assert r >= 0
    assert at_most(cost(r), least(cost, 1e-300, 2 * r + 1))
    assert at_most((r - neighbour) ** 2, (r - neighbour) * (point - other))


@pytest.mark.parametrize("point", [-2.0, 0.0, 3.0])
@pytest.mark.parametrize("weight", [0.0, 0.05, np.inf])
def test_without_infectiousness_the_prox_only_projects(point, weight):
    assert proximal.prox_misfit(point, 0.5, 4.0, 0.0, weight) == max(point, 0)


@seeded
@given(points, positive, positive)
def test_conjugate_proxes_obey_moreau(point, step, weight):
    soft_threshold = np.sign(point) * max(abs(point) / step - weight / step, 0)
    shrunk = point / step / (1 + 2 * weight / step)
    absolute = proximal.prox_absolute_conjugate(point, weight)
    square = proximal.prox_square_conjugate(point, step, weight)
    assert absolute + step * soft_threshold == pytest.approx(point, abs=1e-10)
    assert square + step * shrunk == pytest.approx(point, abs=1e-10)


@pytest.mark.parametrize("stiffest", [0, 10, 22])
def test_pentadiagonal_solve_matches_exact_arithmetic(stiffest):
    rng = np.random.default_rng(stiffest)
    days = 9
    diagonal, vector = 10 ** rng.uniform(-2, 2, days), rng.normal(size=days)
    stiffness = 10 ** rng.uniform(stiffest - 3, stiffest, days - 2) * (np.arange(days - 2) != 4)
    exact = np.vectorize(Fraction, otypes=[object])
    second = np.diff(np.eye(days, dtype=int), 2, axis=0).astype(object)
    matrix = np.diag(exact(diagonal)) + second.T @ (exact(stiffness)[:, None] * second)
    system = np.column_stack([matrix, exact(vector)])
    for row in range(days):
        pivot = system[row] / system[row, row]
        system -= np.outer(system[:, row], pivot)
        system[row] = pivot

    factor = np.empty((days, 3))
    factorise(diagonal, stiffness, factor)
    substitute(factor, vector)
    assert vector == pytest.approx(system[:, -1].astype(float), rel=1e-10)
