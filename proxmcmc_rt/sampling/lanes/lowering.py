"""How numba learns of an operation on lanes: as a function that writes LLVM's instructions.

Such an operation has no bytecode to analyse, so it adds next to nothing to the time of compiling.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, lower_cast, models, register_model

LANES = 8
NUMBER = ir.DoubleType()
VECTOR = ir.VectorType(NUMBER, LANES)
INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_LANE = ir.IntType(32)


class Value(types.Type):
    """The numba type of a value that stays in registers."""

    def __init__(self, name: str, layout: ir.Type) -> None:
        self.layout = layout
        super().__init__(name=name)


register_model(Value)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.layout))

FLOATS = Value("Lanes", VECTOR)  # a number in its place stands for itself in every lane
TRUTHS = Value("Truths", ir.VectorType(ir.IntType(1), LANES))
INDEX = types.intp
ARRAY = "a contiguous array, which arrives as the address of its data"
GIVEN = "a value of any type"


def operation(result: Any, *takes: Any, of: Any = None) -> Callable[[Any], Callable[..., Any]]:
    """Make a function of (builder, *values) one of (*values). `of` is an operator to extend."""

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        class Typing(AbstractTemplate):
            key = of or emit

            def generic(self, given: Any, named: Any) -> Any:
                if len(given) != len(takes) or (of and FLOATS not in given):
                    return None
                kinds = [_taken(*pair) for pair in zip(takes, given, strict=True)]
                return None if None in kinds else signature(result, *kinds)

        infer_global(of or emit, types.Function(Typing))

        @lower_builtin(of or emit, *(takes if of else [types.Any] * len(takes)))
        def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data if taken is ARRAY else value
                for taken, kind, value in zip(takes, call.args, values, strict=True)
            ]
            made = emit(builder, *values)
            return context.get_dummy_value() if result is types.none else made

        return emit

    return register


def _taken(taken: Any, kind: Any) -> Any:
    if taken is ARRAY:
        return kind if isinstance(kind, types.Array) and kind.layout == "C" else None
    return kind if taken is GIVEN else taken


@lower_cast(types.Number, Value)
def _to_every_lane(context: Any, builder: Any, kind: Any, _: Any, number: Any) -> Any:
    return splat(builder, context.cast(builder, number, kind, types.float64))


def shuffled(builder: Any, vector: Any, order: Any, second: Any = None) -> Any:
    """Lanes 8 to 15 are those of the second vector."""
    places = ir.Constant(ir.VectorType(_LANE, LANES), list(order))
    return builder.shuffle_vector(vector, vector if second is None else second, places)


def splat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(VECTOR(ir.Undefined), number, _LANE(0))
    return shuffled(builder, first, [0] * LANES)


def constant(value: float, kind: ir.Type = VECTOR) -> ir.Constant:
    return ir.Constant(kind, [value] * LANES)


def call(builder: Any, name: str, *vectors: Any) -> Any:
    """One of LLVM's own functions, lane by lane."""
    kind = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def moved(builder: Any, data: Any, by: Any) -> Any:
    return builder.gep(data, [ir.IntType(64)(by) if isinstance(by, int) else by], inbounds=True)


def read(builder: Any, data: Any, at: Any, kind: ir.Type = VECTOR) -> Any:
    return builder.load(builder.bitcast(moved(builder, data, at), kind.as_pointer()), align=8)


def write(builder: Any, data: Any, at: Any, vector: Any) -> None:
    address = builder.bitcast(moved(builder, data, at), vector.type.as_pointer())
    builder.store(vector, address, align=8)
