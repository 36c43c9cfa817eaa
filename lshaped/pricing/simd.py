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

from recourse.jit import kernel

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_ORDER = ir.VectorType(_INDEX, LANES)


# Kernels that only other kernels call. The wrappers for Python take longer to compile than they do.
helper = kernel(allocates=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
inlined = kernel(allocates=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _lesser(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The eight entries from a flat index of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, types.int64), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.int64, _LANES), generate


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.Constant(_ORDER, [0] * LANES))

    return _LANES(types.float64), generate


def _binary(operation: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(typing: Any, one: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return operation(builder, *arguments)

        return _LANES(_LANES, _LANES), generate

    return apply


add = _binary(lambda builder, one, other: builder.fadd(one, other, flags=["contract"]))
subtract = _binary(lambda builder, one, other: builder.fsub(one, other))
multiply = _binary(lambda builder, one, other: builder.fmul(one, other, flags=["contract"]))
lesser = _binary(_lesser)


@intrinsic
def least(typing: Any, lanes: Any) -> Any:
    """The least of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        for shift in (4, 2, 1):
            order = ir.Constant(_ORDER, [lane ^ shift for lane in range(LANES)])
            value = _lesser(builder, value, builder.shuffle_vector(value, value, order))
        return builder.extract_element(value, _INDEX(0))

    return types.float64(_LANES), generate


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The position of the lowest bit set in a word that is not 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


def padded(size: int) -> int:
    """The length of a vector of ``size`` entries, in whole lanes."""
    return -(-size // LANES) * LANES


@inlined
def least_difference(one: Any, at: int, other: Any, other_at: int, stride: int) -> float:
    """The least entry of one vector minus another. Each starts at a flat index of its array."""
    low = subtract(load(one, at), load(other, other_at))
    for k in range(LANES, stride, LANES):
        low = lesser(low, subtract(load(one, at + k), load(other, other_at + k)))
    return least(low)
