"""Tiles of 8 by 8 numbers, held as their eight rows. A `pool` is an array of tiles."""

from typing import Any

from llvmlite import ir
from numba import types

from proxmcmc_rt.sampling.lanes.arithmetic import Lanes
from proxmcmc_rt.sampling.lanes.lowering import (
    ARRAY,
    FLOATS,
    INDEX,
    LANES,
    VECTOR,
    Value,
    call,
    constant,
    moved,
    operation,
    read,
    shuffled,
    splat,
    write,
)

Tile = Any
TILE = LANES * LANES
_TILE = Value("Tile", ir.ArrayType(VECTOR, LANES))
_ROWS = range(LANES)


def _rows(builder: Any, tile: Tile) -> list[Lanes]:
    return [builder.extract_value(tile, row) for row in _ROWS]


def _tile(builder: Any, rows: list[Lanes]) -> Tile:
    tile = _TILE.layout(ir.Undefined)
    for index, row in enumerate(rows):
        tile = builder.insert_value(tile, row, index)
    return tile


def _start(builder: Any, pool: Any, place: Any) -> Any:
    return moved(builder, pool, builder.mul(place, place.type(TILE)))


def _stored(builder: Any, pool: Any, place: Any) -> list[Lanes]:
    start = _start(builder, pool, place)
    return [read(builder, start, LANES * row) for row in _ROWS]


def _store(builder: Any, pool: Any, place: Any, rows: list[Lanes]) -> None:
    start = _start(builder, pool, place)
    for index, row in enumerate(rows):
        write(builder, start, LANES * index, row)


def _entry(builder: Any, start: Any, row: int, column: int) -> Lanes:
    return splat(builder, builder.load(moved(builder, start, LANES * row + column)))


@operation(_TILE)
def zero_tile(builder: Any) -> Tile:
    return _tile(builder, [constant(0.0)] * LANES)


@operation(_TILE, _TILE, ARRAY, INDEX, FLOATS)
def add_scaled(builder: Any, tile: Tile, pool: Any, place: Any, lanes: Lanes) -> Tile:
    """Add a stored tile with each of its rows times the lanes."""
    pairs = zip(_stored(builder, pool, place), _rows(builder, tile), strict=True)
    return _tile(builder, [call(builder, "fmuladd", row, lanes, base) for row, base in pairs])


@operation(types.none, ARRAY, INDEX, FLOATS, ARRAY, INDEX, FLOATS)
def store_scaled(
    builder: Any, out: Any, to: Any, by_row: Lanes, pool: Any, place: Any, by_column: Lanes
) -> None:
    """Store diag(by_row) tile diag(by_column), for a stored tile."""
    rows = [
        builder.fmul(builder.fmul(row, by_column), shuffled(builder, by_row, [index] * LANES))
        for index, row in enumerate(_stored(builder, pool, place))
    ]
    _store(builder, out, to, rows)


@operation(FLOATS, _TILE)
def row_sums(builder: Any, tile: Tile) -> Lanes:
    rows = _rows(builder, tile)
    for bit in (1, 2, 4):
        kept = [each + LANES if each & bit else each for each in _ROWS]
        traded = [place ^ bit for place in kept]
        rows = [
            builder.fadd(shuffled(builder, one, kept, two), shuffled(builder, one, traded, two))
            for one, two in zip(rows[::2], rows[1::2], strict=True)
        ]
    return rows[0]


@operation(FLOATS, ARRAY, INDEX, FLOATS)
def combined(builder: Any, pool: Any, place: Any, lanes: Lanes) -> Lanes:
    """The sum of a stored tile's rows, each times its own one of the lanes."""
    halves: list[Lanes] = []
    for index, row in enumerate(_stored(builder, pool, place)):
        factor = shuffled(builder, lanes, [index] * LANES)
        if index < 2:
            halves.append(builder.fmul(row, factor))
        else:
            halves[index % 2] = call(builder, "fmuladd", row, factor, halves[index % 2])
    return builder.fadd(*halves)


@operation(_TILE, _TILE, ARRAY, INDEX, INDEX, ARRAY, INDEX)
def add_products(
    builder: Any, tile: Tile, pool: Any, left: Any, right: Any, weights: Any, at: Any
) -> Tile:
    """Add left' diag(weights[at : at + 8]) right, for two stored tiles."""
    sums, start = _rows(builder, tile), _start(builder, pool, left)
    right, weights = _start(builder, pool, right), moved(builder, weights, at)
    for inner in _ROWS:
        row = builder.fmul(read(builder, right, LANES * inner), _entry(builder, weights, 0, inner))
        for outer in _ROWS:
            entry = _entry(builder, start, inner, outer)
            sums[outer] = call(builder, "fmuladd", entry, row, sums[outer])
    return _tile(builder, sums)


@operation(FLOATS, _TILE, ARRAY, INDEX, INDEX)
def store_root(builder: Any, tile: Tile, pool: Any, place: Any, inverse: Any) -> Lanes:
    """Store the upper triangle U with U'U = tile, and the inverse of U'. Return U's diagonal."""
    rows, pivots = _rows(builder, tile), constant(0.0)
    inverses = [ir.Constant(VECTOR, [float(each == row) for each in _ROWS]) for row in _ROWS]
    for top in _ROWS:
        pivot = shuffled(builder, rows[top], [top] * LANES)
        pivots = shuffled(builder, pivots, [each + LANES * (each == top) for each in _ROWS], pivot)
        shares = builder.fmul(rows[top], builder.fdiv(constant(-1.0), pivot))
        for below in range(top + 1, LANES):
            share = shuffled(builder, shares, [below] * LANES)
            rows[below] = call(builder, "fmuladd", share, rows[top], rows[below])
            inverses[below] = call(builder, "fmuladd", share, inverses[top], inverses[below])
    diagonal = call(builder, "sqrt", pivots)
    scales = builder.fdiv(constant(1.0), diagonal)
    for row in _ROWS:
        scale = shuffled(builder, scales, [row] * LANES)
        upper = [each + LANES * (each < row) for each in _ROWS]
        rows[row] = shuffled(builder, builder.fmul(rows[row], scale), upper, constant(0.0))
        inverses[row] = builder.fmul(inverses[row], scale)
    _store(builder, pool, place, rows)
    _store(builder, pool, inverse, inverses)
    return diagonal


@operation(types.none, _TILE, ARRAY, INDEX, INDEX, INDEX)
def store_solved(builder: Any, tile: Tile, pool: Any, place: Any, root: Any, inverse: Any) -> None:
    """Store X with U'X = tile. Substitution is stable where a product with the inverse is not."""
    rows = _rows(builder, tile)
    root, inverse = _start(builder, pool, root), _start(builder, pool, inverse)
    for top in _ROWS:
        rows[top] = builder.fmul(rows[top], _entry(builder, inverse, top, top))
        minus = builder.fneg(rows[top])
        for below in range(top + 1, LANES):
            entry = _entry(builder, root, top, below)
            rows[below] = call(builder, "fmuladd", entry, minus, rows[below])
    _store(builder, pool, place, rows)
