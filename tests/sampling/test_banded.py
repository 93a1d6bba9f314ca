import numpy as np
import pytest
from scipy import sparse

from proxmcmc_rt.compiling.decorators import compiled
from proxmcmc_rt.sampling import banded
from proxmcmc_rt.sampling.banded import Squares, Tiled


@compiled
def factorise_and_apply(squares, matrix, vectors):
    log_determinant = banded.factorise(squares)
    banded.set_centre(squares)
    banded.solve_lower(squares.factor, vectors[0])
    banded.solve_upper(squares.factor, vectors[1])
    banded.multiply(squares.factor, vectors[2], vectors[2])
    banded.multiply(matrix, vectors[3], vectors[4])
    banded.multiply_transposed(matrix, vectors[3], vectors[5])
    return log_determinant


def tiled(matrix):
    return Tiled.of(matrix.shape, sparse.find(matrix))


def random_rows(last, widths, size, rng, border):
    columns = np.arange(size)
    inside = (columns <= last[:, None]) & (columns > (last - widths)[:, None])
    dense = inside * rng.normal(size=inside.shape) + 5 * (columns == last[:, None])
    return np.hstack((dense, border * rng.normal(size=border.shape)))


@pytest.mark.parametrize("border", [0, 8, 16, 40])
@pytest.mark.parametrize(("size", "width"), [(8, 3), (8, 8), (24, 17), (48, 25), (16, 32), (64, 2)])
def test_the_factor_is_that_of_the_dense_precision_even_after_a_nan(size, width, border):
    """The border's tiles take turns at being touched by every report, by a run, and by none."""
    rng, total = np.random.default_rng(size), size + border
    steps = random_rows(np.arange(size), width, size, rng, np.zeros((size, border)))
    last = np.sort(rng.choice(size, total))
    kind, run = np.arange(border) // 8 % 3, np.arange(total)[:, None] // 8 % 4 == 1
    touched = (kind == 0) | (kind == 1) & run
    reports = random_rows(last, rng.integers(1, 20, total), size, rng, touched)
    rows = np.vstack((steps, reports, np.eye(total)[size:]))
    squares = Squares.of(tiled(rows))
    matrix, vector = tiled(reports).compact(), rng.normal(size=total)

    squares.weights[: len(rows)] = np.nan
    factorise_and_apply(squares, matrix, np.tile(vector, (6, 1)))
    weights, squares.targets[:] = rng.uniform(0.5, 2, (2, len(rows)))
    squares.weights[: len(rows)], vectors = weights, np.tile(vector, (6, 1))
    log_determinant = factorise_and_apply(squares, matrix, vectors)

    lower = np.linalg.cholesky(rows.T * weights @ rows)
    expected = [np.linalg.solve(lower, vector), np.linalg.solve(lower.T, vector), lower.T @ vector]
    assert log_determinant == pytest.approx(np.log(np.diag(lower)).sum())
    np.testing.assert_allclose(vectors[:3], expected, atol=1e-8)
    np.testing.assert_allclose(vectors[4:], [reports @ vector, vector @ reports], atol=1e-10)
    pull = rows.T * weights @ squares.targets
    np.testing.assert_allclose(lower @ squares.centre, pull, atol=1e-8)


@compiled
def factorise_full_and_solve(factor, vector):
    log_determinant = banded.factorise_full(factor)
    banded.solve_lower(factor, vector)
    return log_determinant


@pytest.mark.parametrize("size", [8, 40])
def test_the_factor_of_a_full_matrix(size):
    rng, factor = np.random.default_rng(size), banded.full_triangle(size)
    rows, vector = rng.normal(size=(2 * size, size)), rng.normal(size=size)
    for row, column, place in factor.tiles:
        factor.pool[place] = (rows.T @ rows)[row : row + 8, column : column + 8]
    lower = np.linalg.cholesky(rows.T @ rows)
    expected = np.linalg.solve(lower, vector)
    assert factorise_full_and_solve(factor, vector) == pytest.approx(np.log(np.diag(lower)).sum())
    np.testing.assert_allclose(vector, expected, atol=1e-10)


def test_a_convolution_keeps_few_tiles():
    matrix = sparse.diags_array(np.arange(1.0, 10), offsets=-np.arange(9), shape=(800, 800))
    assert len(tiled(matrix).compact().pool) == 2
