"""Loading, storing and arithmetic. Lanes also have +, -, *, /, abs, < and >.

Nothing is reordered or fused unasked, so every copy of a function gives the same bits.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types

from proxmcmc_rt.sampling.lanes.lowering import (
    ARRAY,
    FLOATS,
    GIVEN,
    INDEX,
    LANES,
    TRUTHS,
    call,
    operation,
    read,
    shuffled,
    splat,
    write,
)

Lanes = Any


def _extend(operators: tuple[Any, ...], result: Any, method: str, *how: str) -> None:
    for each in operators:
        register = operation(result, FLOATS, FLOATS, of=each)
        register(lambda builder, left, right: getattr(builder, method)(*how, left, right))


_extend((operator.add, operator.iadd), FLOATS, "fadd")
_extend((operator.sub, operator.isub), FLOATS, "fsub")
_extend((operator.mul, operator.imul), FLOATS, "fmul")
_extend((operator.truediv, operator.itruediv), FLOATS, "fdiv")
_extend((operator.lt,), TRUTHS, "fcmp_ordered", "<")
_extend((operator.gt,), TRUTHS, "fcmp_ordered", ">")
operation(FLOATS, FLOATS, of=operator.neg)(lambda builder, lanes: builder.fneg(lanes))
operation(FLOATS, FLOATS, of=abs)(lambda builder, lanes: call(builder, "fabs", lanes))


@operation(FLOATS, ARRAY, INDEX)
def load(builder: Any, data: Any, at: Any) -> Lanes:
    """The eight numbers from this place on, in an array taken as flat."""
    return read(builder, data, at)


@operation(types.none, ARRAY, INDEX, FLOATS)
def store(builder: Any, data: Any, at: Any, lanes: Lanes) -> None:
    write(builder, data, at, lanes)


@operation(FLOATS, FLOATS)
def repeated(builder: Any, lanes: Lanes) -> Lanes:
    """One number in every lane."""
    return lanes


@operation(FLOATS, FLOATS, FLOATS, FLOATS)
def add_product(builder: Any, base: Lanes, left: Lanes, right: Lanes) -> Lanes:
    return call(builder, "fmuladd", left, right, base)


@operation(FLOATS, FLOATS)
def sqrt(builder: Any, lanes: Lanes) -> Lanes:
    return call(builder, "sqrt", lanes)


@operation(FLOATS, FLOATS, GIVEN)
def polynomial(builder: Any, lanes: Lanes, coefficients: Any) -> Lanes:
    """With a tuple of coefficients, from the constant on."""
    places = range(len(coefficients.type))
    *terms, value = (splat(builder, builder.extract_value(coefficients, at)) for at in places)
    for term in reversed(terms):
        value = call(builder, "fmuladd", value, lanes, term)
    return value


@operation(FLOATS, TRUTHS, FLOATS, FLOATS)
def where(builder: Any, truths: Any, chosen: Lanes, other: Lanes) -> Lanes:
    return builder.select(truths, chosen, other)


@operation(types.boolean, TRUTHS)
def somewhere(builder: Any, truths: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(truths, bits), bits(0))


@operation(FLOATS, FLOATS, FLOATS)
def earlier(builder: Any, before: Lanes, lanes: Lanes) -> Lanes:
    """Each lane's predecessor, given the block before."""
    return shuffled(builder, before, range(LANES - 1, 2 * LANES - 1), lanes)


@operation(FLOATS, FLOATS, FLOATS)
def later(builder: Any, lanes: Lanes, after: Lanes) -> Lanes:
    """Each lane's successor, given the block after."""
    return shuffled(builder, lanes, range(1, LANES + 1), after)


@operation(types.float64, FLOATS, INDEX)
def lane(builder: Any, lanes: Lanes, index: Any) -> Any:
    return builder.extract_element(lanes, index)


@operation(types.float64, FLOATS)
def total(builder: Any, lanes: Lanes) -> Any:
    """The sum over the lanes, always in the same order."""
    for distance in (4, 2, 1):
        partners = shuffled(builder, lanes, [each ^ distance for each in range(LANES)])
        lanes = builder.fadd(lanes, partners)
    return builder.extract_element(lanes, ir.IntType(32)(0))
