"""The exact integrator is the judge of every sampler, so it is itself checked by brute force."""

import numpy as np
import pytest
from scipy import integrate, stats

from tests.sampling.exact import exact_marginals, log_day_mass
from tests.sampling.harness import LEVELS, SMALL_PROBLEMS, small_problem


@pytest.mark.parametrize("weight", [0.05, 0.7, 1.0, 2.5])
@pytest.mark.parametrize("count", [0, 3, 40.5])
def test_day_mass_is_the_integral(count, weight):
    def integrand(intensity, mean):
        return stats.gamma.pdf(intensity, count + 1) * np.exp(-weight * abs(intensity - mean))

    for mean, limit in [(0, np.inf), (6, np.inf), (6, 2), (6, 9), (55, 70)]:
        top = min(limit, 300)
        expected, _ = integrate.quad(
            integrand, 0, top, args=(mean,), points=[min(mean, top)], epsabs=0
        )
        found = np.exp(log_day_mass(count, mean, weight, limit))
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-25)


def test_marginals_match_importance_sampling_of_the_energy():
    """Independent draws of (R, intensity), weighted by the density as its definition reads."""
    problem = small_problem(
        [2, 5, np.nan, 0, 3], [0, 3, 4, 2, 2], [3, 1.5, 4], [0.3, 0.5, 1, 0.4, 1.1]
    )
    counts, infectiousness, observed, curvature_weights, outlier_weights = problem
    rng, size = np.random.default_rng(0), 2_000_000
    # Two anchor days and the Laplace law of the second differences give R; its density cancels.
    r = np.empty((size, 5))
    r[:, 1:3] = rng.exponential(1.2, (size, 2))
    bends = rng.laplace(0, 1 / curvature_weights, (size, 3))
    r[:, 0] = 2 * r[:, 1] - r[:, 2] + bends[:, 0]
    r[:, 3] = 2 * r[:, 2] - r[:, 1] + bends[:, 1]
    r[:, 4] = 2 * r[:, 3] - r[:, 2] + bends[:, 2]
    r = r[r.min(axis=1) >= 0]
    # A Gamma law for the intensity cancels the Poisson term.
    outliers = np.where(observed, rng.gamma(counts + 1, size=r.shape), 0) - r * infectiousness
    weights = np.exp(r[:, 1:3].sum(axis=1) / 1.2 - np.abs(outliers) @ (outlier_weights * observed))
    weights /= weights.sum()
    assert 1 / np.sum(weights**2) > 20_000

    exact = exact_marginals(problem)
    for name, values in {"R": r, "slope": np.diff(r), "denoised": counts - outliers}.items():
        for level, quantiles in zip(LEVELS, exact.quantiles(name, LEVELS), strict=True):
            residuals = (values <= quantiles) - level
            errors = np.sqrt(weights**2 @ residuals**2)
            assert np.all(np.abs(weights @ residuals) < 4.5 * errors), (name, level)


@pytest.mark.parametrize("name", SMALL_PROBLEMS)
def test_grid_error_is_far_below_monte_carlo_error(name):
    """A quarter of the standard error of 100,000 independent draws bounds the grid's error."""
    default = exact_marginals(SMALL_PROBLEMS[name])
    wider = (0, 1.2 * default.edges[-1])
    finer = exact_marginals(SMALL_PROBLEMS[name], cells=900, r_range=wider)
    for variable in ["R", "slope", "denoised"]:
        for level, quantiles in zip(LEVELS, default.quantiles(variable, LEVELS), strict=True):
            found = [finer.cdf(variable, day, value) for day, value in enumerate(quantiles)]
            np.testing.assert_allclose(found, level, atol=np.sqrt(level * (1 - level) / 1e5) / 4)
