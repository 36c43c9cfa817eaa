"""Any number of compiled route functions as one array, which kernels pass around cheaply.

As kernel arguments, each function would bring its own dozen arrays to every call, and each
number of rules would need its own compilation. Here a row holds a function's address, whether it
is directed, and the native form of its tables and scratch space. The arrays themselves are not
copied, so the functions must outlive the table.
"""

from collections.abc import Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from recourse.demand import Floats, Ints
from recourse.jit import kernel
from recourse.kernels.codegen import Builder, Intrinsic, Signature, Target, Value, Values
from recourse.setting import ROUTE_FUNCTION, TABLES, RouteFunction, Tables

DIRECTED = 1
"""The column that says whether a function's value depends on the order of the route."""

_ADDRESS, _TABLES = 0, 2
_WORK = _TABLES + 16 * len(Tables._fields)  # a field takes under 16 words on average
_WIDTH = _WORK + 16
_WORK_TYPE = ROUTE_FUNCTION.args[2]


def function_table(functions: Sequence[tuple[RouteFunction, bool]]) -> Ints:
    """A row for each (function, directed)."""
    table = np.zeros((len(functions), _WIDTH), dtype=np.int64)
    for row, (function, directed) in zip(table, functions, strict=True):
        row[_ADDRESS], row[DIRECTED] = function.pointer.__wrapper_address__(), directed
        _fill(row, function.tables, function.work)
    return table


def _cell(
    context: Target, builder: Builder, row_type: types.Array, row: Value, column: int, kind: ir.Type
) -> Value:
    """A pointer to a value of the LLVM type ``kind`` at that column."""
    data = context.make_array(row_type)(context, builder, row).data
    return builder.bitcast(builder.gep(data, [ir.IntType(64)(column)]), kind.as_pointer())


def _borrowed(context: Target, builder: Builder, kind: types.Type, value: Value) -> Value:
    """The value with each array parted from its owner, so that no callee counts references."""
    for index, member in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        field = _borrowed(context, builder, member, builder.extract_value(value, index))
        value = builder.insert_value(value, field, index)
    if not isinstance(kind, types.Array):
        return value
    array = context.make_array(kind)(context, builder, value)
    array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
    return array._getvalue()


@intrinsic
def _store(typing: object, row: types.Type, tables: types.Type, work: types.Type) -> Intrinsic:
    def generate(
        context: Target, builder: Builder, signature: Signature, arguments: Values
    ) -> Value:
        cells, fields, scratch = arguments
        fields = _borrowed(context, builder, TABLES, fields)
        scratch = _borrowed(context, builder, _WORK_TYPE, scratch)
        for column, value in [(_TABLES, fields), (_WORK, scratch)]:
            builder.store(value, _cell(context, builder, row, cells, column, value.type))
        return context.get_dummy_value()

    return types.void(row, TABLES, _WORK_TYPE), generate


@kernel
def _fill(row: Ints, tables: Tables, work: Floats) -> None:
    _store(row, tables, work)


@intrinsic
def call(typing: object, row: types.Type, route: types.Type) -> Intrinsic:
    """Inside a kernel: the value of the function in ``row`` on an int32 route."""

    def generate(
        context: Target, builder: Builder, signature: Signature, arguments: Values
    ) -> Value:
        def load(column: int, kind: ir.Type) -> Value:
            return builder.load(_cell(context, builder, row, arguments[0], column, kind))

        kinds = [context.get_value_type(kind) for kind in ROUTE_FUNCTION.args]
        function = load(_ADDRESS, ir.FunctionType(ir.DoubleType(), kinds).as_pointer())
        return builder.call(
            function, [load(_TABLES, kinds[0]), arguments[1], load(_WORK, kinds[2])]
        )

    return types.float64(row, ROUTE_FUNCTION.args[1]), generate
