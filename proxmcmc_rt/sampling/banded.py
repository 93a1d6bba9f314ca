"""Sparse matrices in tiles, and the Gaussian law of a banded least-squares problem with a border.

The unknowns are some that each row touches in one run, then any number that any row may touch.
Which tiles meet in the factorisation is worked out once, so compiled code only runs down a list.
"""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc_rt.base.arrays import Floats, Ints
from proxmcmc_rt.compiling.decorators import inner
from proxmcmc_rt.sampling.lanes.arithmetic import load, repeated, store, total
from proxmcmc_rt.sampling.lanes.blocks import Memory, aligned_zeros, padded
from proxmcmc_rt.sampling.lanes.functions import log
from proxmcmc_rt.sampling.lanes.lowering import LANES
from proxmcmc_rt.sampling.lanes.tiles import (
    add_products,
    add_scaled,
    combined,
    row_sums,
    store_root,
    store_solved,
    zero_tile,
)

ROW, COLUMN, PLACE = range(3)
_MINUS = np.full(LANES, -1.0)


class Tiled(NamedTuple):
    """A matrix. Its tiles are listed in the order of their rows, and then of their columns."""

    pool: Floats  # (places, 8, 8)
    tiles: Ints  # (tiles, 3) the first row, the first column, and the place in the pool
    edges: Ints  # block b of the rows has the tiles edges[b] to edges[b + 1] - 1

    @classmethod
    def of(cls, shape: tuple[int, int], *parts: tuple[Any, Any, Any]) -> "Tiled":
        """The sum of these (rows, columns, values), with a tile for each entry, even of 0."""
        entries = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        rows, columns, values = map(np.concatenate, entries)
        (row, in_row), (column, in_column) = np.divmod(rows, LANES), np.divmod(columns, LANES)
        height, width = (padded(each) // LANES for each in shape)
        keys, places = np.unique(row.astype(np.int64) * width + column, return_inverse=True)
        pool = aligned_zeros(len(keys), LANES, LANES)
        np.add.at(pool.reshape(-1), (places * LANES + in_row) * LANES + in_column, values)
        return _listed(pool, *np.divmod(keys, width), height)

    def compact(self) -> "Tiled":
        """With equal tiles stored once, as most of a convolution's are. That spares the cache."""
        places: dict[bytes, int] = {}
        tiles = self.tiles.copy()
        tiles[:, PLACE] = [places.setdefault(each.tobytes(), len(places)) for each in self.pool]
        pool = aligned_zeros(len(places), LANES, LANES)
        pool[tiles[:, PLACE]] = self.pool
        return Tiled(pool, tiles, self.edges)


def _listed(pool: Floats, rows: Ints, columns: Ints, height: int, first: int = 0) -> Tiled:
    tiles = np.column_stack((LANES * rows, LANES * columns, first + np.arange(len(rows))))
    return Tiled(pool, tiles, np.searchsorted(rows, np.arange(height + 1)))


def full_triangle(size: int) -> Tiled:
    """Every tile of a symmetric matrix on or above its diagonal, with room to factorise it."""
    blocks = padded(size) // LANES
    row, column = np.triu_indices(blocks)
    return _listed(aligned_zeros(len(row) + blocks, LANES, LANES), row, column, blocks)


class Squares(NamedTuple):
    """The energy sum(weights * (rows @ x - targets)**2) / 2, and its law, of precision U'U.

    The pool holds the rows' tiles, then U's, then the inverse of each diagonal tile of U'.
    """

    rows: Tiled
    factor: Tiled
    # Tile t of U gathers products[sums[t] : sums[t + 1]]: two places, and that of their weights.
    products: Ints
    sums: Ints
    weights: Floats  # and then a block of -1, for the products of U's own tiles
    targets: Floats
    pulls: Floats  # room for weights * targets
    centre: Floats  # U times the law's mean

    @classmethod
    def of(cls, pattern: Tiled) -> "Squares":
        """For rows that are 0 wherever the pattern is. Every block of unknowns is in some row."""
        count, height = len(pattern.tiles), LANES * (len(pattern.edges) - 1)
        blocks = pattern.tiles[:, COLUMN].max() // LANES + 1
        left, right = _pairs(pattern, 0)
        occupied = np.packbits(pattern.pool.any(axis=2), axis=1)[pattern.tiles[:, PLACE], 0]
        meet = (occupied[left] & occupied[right]) > 0
        left, right = pattern.tiles[left[meet]], pattern.tiles[right[meet]]

        # Eliminating a block joins all those that it touches, and the first of them inherits that.
        touches = np.eye(blocks, dtype=bool)
        touches[left[:, COLUMN] // LANES, right[:, COLUMN] // LANES] = True
        for block in range(blocks - 1):
            heir = block + 1 + touches[block, block + 1 :].argmax()
            touches[heir, heir:] |= touches[block, heir:]
        row, column = np.nonzero(touches)
        pool = aligned_zeros(count + len(row) + blocks, LANES, LANES)
        pool[:count] = pattern.pool[pattern.tiles[:, PLACE]]
        factor = _listed(pool, row, column, blocks, first=count)

        own = [factor.tiles[each] for each in _pairs(factor, 1)]
        own[0][:, ROW] = height
        left, right = np.vstack((left, own[0])), np.vstack((right, own[1]))
        keys = factor.tiles[:, ROW] * blocks + factor.tiles[:, COLUMN]
        target = np.searchsorted(keys, left[:, COLUMN] * blocks + right[:, COLUMN])
        order = np.argsort(target, kind="stable")
        return cls(
            pattern._replace(pool=pool),
            factor,
            np.column_stack((left[:, PLACE], right[:, PLACE], left[:, ROW]))[order],
            np.searchsorted(target[order], np.arange(len(keys) + 1)),
            np.append(np.zeros(height), np.full(LANES, -1.0)),
            np.zeros(height),
            np.zeros(height),
            np.zeros(LANES * blocks),
        )

    def anew(self, memory: Memory) -> "Squares":
        """With its own rows, which are yet to be written, and its own weights and factor."""
        weights = memory.own(len(self.weights))
        weights[...] = self.weights
        names = ("targets", "pulls", "centre")
        lent: dict[str, Any] = {name: memory.lent(name, len(getattr(self, name))) for name in names}
        return self.in_pool(memory.own(*self.rows.pool.shape))._replace(weights=weights, **lent)

    def in_pool(self, pool: Floats) -> "Squares":
        rows, factor = self.rows._replace(pool=pool), self.factor._replace(pool=pool)
        return self._replace(rows=rows, factor=factor)


def _ragged(lengths: Ints) -> tuple[Ints, Ints]:
    """Every (i, j) with j < lengths[i]."""
    outer = np.repeat(np.arange(len(lengths)), lengths)
    return outer, np.arange(len(outer)) - (np.cumsum(lengths) - lengths)[outer]


def _pairs(matrix: Tiled, skipped: int) -> tuple[Ints, Ints]:
    """Every two tiles of a block of rows, in order or the same, but for the block's first few."""
    index, block = np.arange(len(matrix.tiles)), matrix.tiles[:, ROW] // LANES
    taken = index >= matrix.edges[block] + skipped
    left, offset = _ragged((matrix.edges[block + 1] - index) * taken)
    return left, left + offset


@inner
def multiply(matrix: Tiled, vector: Floats, out: Floats) -> None:
    """`out` may be the vector itself, if the matrix is upper triangular."""
    pool, tiles = matrix.pool, matrix.tiles
    for block in range(len(matrix.edges) - 1):
        sums = zero_tile()
        for index in range(matrix.edges[block], matrix.edges[block + 1]):
            sums = add_scaled(sums, pool, tiles[index, PLACE], load(vector, tiles[index, COLUMN]))
        store(out, LANES * block, row_sums(sums))


@inner
def multiply_transposed(matrix: Tiled, vector: Floats, out: Floats) -> None:
    pool, tiles = matrix.pool, matrix.tiles
    for at in range(0, len(out), LANES):
        store(out, at, 0.0)
    for block in range(len(matrix.edges) - 1):
        lanes = load(vector, LANES * block)
        for index in range(matrix.edges[block], matrix.edges[block + 1]):
            at = tiles[index, COLUMN]
            store(out, at, load(out, at) + combined(pool, tiles[index, PLACE], lanes))


@inner
def factorise(squares: Squares) -> float:
    """Set U from the rows and the weights, and return its log determinant."""
    pool, edges, products = squares.factor.pool, squares.factor.edges, squares.products
    first, logs = len(squares.rows.tiles), repeated(0.0)
    for block in range(len(edges) - 1):
        root, inverse = first + edges[block], len(pool) - 1 - block
        for index in range(edges[block], edges[block + 1]):
            tile = zero_tile()
            for each in range(squares.sums[index], squares.sums[index + 1]):
                left, right, at = products[each, 0], products[each, 1], products[each, 2]
                tile = add_products(tile, pool, left, right, squares.weights, at)
            if index == edges[block]:
                logs += log(store_root(tile, pool, root, inverse))
            else:
                store_solved(tile, pool, first + index, root, inverse)
    return total(logs)


@inner
def factorise_full(factor: Tiled) -> float:
    """Replace a matrix that `full_triangle` lists by its U, and return U's log determinant."""
    pool, edges, logs = factor.pool, factor.edges, repeated(0.0)
    for block in range(len(edges) - 1):
        root, inverse = edges[block], len(pool) - 1 - block
        for index in range(root, edges[block + 1]):
            tile = add_scaled(zero_tile(), pool, index, 1.0)
            for above in range(block):
                left = edges[above] + block - above
                tile = add_products(tile, pool, left, left + index - root, _MINUS, 0)
            if index == root:
                logs += log(store_root(tile, pool, root, inverse))
            else:
                store_solved(tile, pool, index, root, inverse)
    return total(logs)


@inner
def set_centre(squares: Squares) -> None:
    """From U and the targets."""
    for at in range(0, len(squares.targets), LANES):
        store(squares.pulls, at, load(squares.weights, at) * load(squares.targets, at))
    multiply_transposed(squares.rows, squares.pulls, squares.centre)
    solve_lower(squares.factor, squares.centre)


@inner
def solve_lower(factor: Tiled, vector: Floats) -> None:
    """Replace the vector v by the solution of U'u = v."""
    pool, tiles = factor.pool, factor.tiles
    for block in range(len(factor.edges) - 1):
        lanes = load(vector, LANES * block)
        lanes = row_sums(add_scaled(zero_tile(), pool, len(pool) - 1 - block, lanes))
        store(vector, LANES * block, lanes)
        for index in range(factor.edges[block] + 1, factor.edges[block + 1]):
            at = tiles[index, COLUMN]
            store(vector, at, load(vector, at) - combined(pool, tiles[index, PLACE], lanes))


@inner
def solve_upper(factor: Tiled, vector: Floats) -> None:
    """Replace the vector u by the solution of U x = u."""
    pool, tiles = factor.pool, factor.tiles
    for block in range(len(factor.edges) - 2, -1, -1):
        sums = zero_tile()
        for index in range(factor.edges[block + 1] - 1, factor.edges[block], -1):
            sums = add_scaled(sums, pool, tiles[index, PLACE], load(vector, tiles[index, COLUMN]))
        rest = load(vector, LANES * block) - row_sums(sums)
        store(vector, LANES * block, combined(pool, len(pool) - 1 - block, rest))
