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


def _address(context: Target, builder: Builder, signature: Signature, arguments: Values) -> Value:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _lesser(builder: Builder, one: Value, other: Value) -> Value:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@intrinsic
def load(typing: object, array: types.Type, index: types.Type) -> Intrinsic:
    """The eight entries from a flat index of a contiguous array."""

    def generate(
        context: Target, builder: Builder, signature: Signature, arguments: Values
    ) -> Value:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, types.int64), generate


@intrinsic
def store(typing: object, array: types.Type, index: types.Type, lanes: types.Type) -> Intrinsic:
    def generate(
        context: Target, builder: Builder, signature: Signature, arguments: Values
    ) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.int64, _LANES), generate


@intrinsic
def spread(typing: object, value: types.Type) -> Intrinsic:
    """One number in every lane."""

    def generate(
        context: Target, builder: Builder, signature: Signature, arguments: Values
    ) -> Value:
        first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.Constant(_ORDER, [0] * LANES))

    return _LANES(types.float64), generate


def _binary(operation: Callable[[Builder, Value, Value], Value]) -> Any:
    @intrinsic
    def apply(typing: object, one: types.Type, other: types.Type) -> Intrinsic:
        def generate(
            context: Target, builder: Builder, signature: Signature, arguments: Values
        ) -> Value:
            return operation(builder, *arguments)

        return _LANES(_LANES, _LANES), generate

    return apply


add = _binary(lambda builder, one, other: builder.fadd(one, other, flags=["contract"]))
subtract = _binary(lambda builder, one, other: builder.fsub(one, other))
multiply = _binary(lambda builder, one, other: builder.fmul(one, other, flags=["contract"]))
lesser = _binary(_lesser)


@intrinsic
def least(typing: object, lanes: types.Type) -> Intrinsic:
    """The least of the lanes."""

    def generate(
        context: Target, builder: Builder, signature: Signature, arguments: Values
    ) -> Value:
        value = arguments[0]
        for shift in (4, 2, 1):
            order = ir.Constant(_ORDER, [lane ^ shift for lane in range(LANES)])
            value = _lesser(builder, value, builder.shuffle_vector(value, value, order))
        return builder.extract_element(value, _INDEX(0))

    return types.float64(_LANES), generate


@intrinsic
def lowest_bit(typing: object, word: types.Type) -> Intrinsic:
    """The position of the lowest bit set in a word that is not 0."""

    def generate(
        context: Target, builder: Builder, signature: Signature, arguments: Values
    ) -> Value:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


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
