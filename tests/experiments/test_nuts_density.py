"""A wrong density or gradient would handicap NUTS in the benchmark without any error."""

import numpy as np
import pytest
from scipy import optimize

from experiments.benchmark.nuts_density import PARAMETRISATIONS, build_density
from tests.sampling.exact import exact_marginals
from tests.sampling.harness import central_point, small_problem

PROBLEM = small_problem([9, 3, 14, 8], [8, 9, 9, 10], [5, 3], [0.5, 0.3, 0.6, 0.4])


@pytest.fixture(scope="module")
def exact():
    return exact_marginals(PROBLEM, cells=300)


@pytest.mark.parametrize("name", PARAMETRISATIONS)
def test_gradient_is_that_of_the_density(name, exact):
    density = build_density(PROBLEM, *central_point(exact), name)
    log_density = density.function(np.empty(density.days))
    for white in np.random.default_rng(0).normal(0, 0.7, (10, density.centre.size)):
        numerical = optimize.approx_fprime(white, lambda point: log_density(point)[0])
        np.testing.assert_allclose(log_density(white)[1], numerical, atol=1e-5)


@pytest.mark.parametrize("name", PARAMETRISATIONS)
def test_density_gives_the_exact_law_of_r(name, exact):
    """By importance sampling from a Student t with 4 degrees of freedom."""
    density = build_density(PROBLEM, *central_point(exact), name)
    rng, count, size = np.random.default_rng(0), 60_000, density.centre.size
    whites = rng.normal(size=(count, size)) / np.sqrt(rng.chisquare(4, (count, 1)) / 4)
    r = np.empty((count, density.days))
    logs = np.array([density.function(row)(white)[0] for row, white in zip(r, whites, strict=True)])
    logs += (4 + size) / 2 * np.log1p((whites**2).sum(axis=1) / 4)
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    assert 1 / np.sum(weights**2) > 3000
    levels = [0.025, 0.5, 0.975]
    for level, quantiles in zip(levels, exact.quantiles("R", levels), strict=True):
        residuals = (r <= quantiles) - level
        assert np.all(np.abs(weights @ residuals) < 4 * np.sqrt(weights**2 @ residuals**2))
