"""Eight doubles at once, and bit scans, as operations inside kernels.

Value vectors are a few dozen entries long. The compiler's own vector loops leave most of such a
vector to their scalar remainder, so the kernels pad vectors to whole lanes and step through them.
Indices are not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from recourse.demand import Floats
from recourse.jit import inlined
from recourse.kernels.codegen import Builder, Intrinsic, Signature, Target, Value, Values

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_ORDER = ir.VectorType(_INDEX, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: types.Type) -> None:
        super().__init__(manager, kind, _VECTOR)


def _code(emit: Callable[..., Value]) -> Any:
    """An intrinsic's code from ``emit(builder, *arguments)``, which gets arrays as pointers."""

    def generate(context: Target, builder: Builder, call: Signature, arguments: Values) -> Value:
        plain = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(call.args, arguments, strict=True)
        ]
        result = emit(builder, *plain)
        return context.get_dummy_value() if call.return_type == types.void else result

    return generate


def _address(builder: Builder, data: Value, index: Value) -> Value:
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _lesser(builder: Builder, one: Value, other: Value) -> Value:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _spread(builder: Builder, value: Value) -> Value:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(_ORDER, [0] * LANES))


def _least(builder: Builder, lanes: Value) -> Value:
    for shift in (4, 2, 1):
        order = ir.Constant(_ORDER, [lane ^ shift for lane in range(LANES)])
        lanes = _lesser(builder, lanes, builder.shuffle_vector(lanes, lanes, order))
    return builder.extract_element(lanes, _INDEX(0))


@intrinsic
def load(typing: object, array: types.Type, index: types.Type) -> Intrinsic:
    """The eight entries from a flat index of a contiguous array."""
    return _LANES(array, types.int64), _code(lambda b, *at: b.load(_address(b, *at), align=8))


@intrinsic
def store(typing: object, array: types.Type, index: types.Type, lanes: types.Type) -> Intrinsic:
    code = _code(lambda b, data, at, value: b.store(value, _address(b, data, at), align=8))
    return types.void(array, types.int64, _LANES), code


def _unary(signature: Signature, emit: Callable[..., Value]) -> Any:
    return intrinsic(lambda typing, value: (signature, _code(emit)))


def _binary(emit: Callable[..., Value]) -> Any:
    return intrinsic(lambda typing, one, other: (_LANES(_LANES, _LANES), _code(emit)))


add = _binary(lambda builder, one, other: builder.fadd(one, other, flags=["contract"]))
subtract = _binary(lambda builder, one, other: builder.fsub(one, other))
multiply = _binary(lambda builder, one, other: builder.fmul(one, other, flags=["contract"]))
lesser = _binary(_lesser)

spread = _unary(_LANES(types.float64), _spread)
"""One number in every lane."""

least = _unary(types.float64(_LANES), _least)
"""The least of the lanes."""

lowest_bit = _unary(types.int64(types.int64), lambda b, word: b.cttz(word, ir.IntType(1)(1)))
"""The position of the lowest bit set in a word that is not 0."""


@inlined
def bit_of(node: int) -> int:
    """The set of one customer, as a word; that of the depot is empty."""
    return (1 << node) >> 1


def padded(size: int) -> int:
    """The length of a vector of ``size`` entries, in whole lanes."""
    return -(-size // LANES) * LANES


@inlined
def least_difference(one: Floats, at: int, other: Floats, other_at: int, stride: int) -> float:
    """The least entry of one vector minus another. Each starts at a flat index of its array."""
    low = subtract(load(one, at), load(other, other_at))
    for k in range(LANES, stride, LANES):
        low = lesser(low, subtract(load(one, at + k), load(other, other_at + k)))
    return least(low)
