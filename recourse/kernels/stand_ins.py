"""Short code for ``min``, ``max``, ``np.zeros`` and ``np.empty``.

Each means what it does in numba, which would compile a function for each use with new types.
"""

import operator
from collections.abc import Callable, Sequence

import numpy as np
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils, ir
from numba.core.base import BaseContext
from numba.core.compiler import StateDict
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.imputils import impl_ret_new_ref
from numba.core.ir_utils import get_definition, guard
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.core.typing.templates import AbstractTemplate, Signature, infer_global
from numba.extending import lower_builtin
from numba.np import arrayobj

Types = Sequence[types.Type]


def _extreme(beats: Callable[[float, float], bool]) -> object:
    """A stand-in for ``min`` or ``max`` of several numbers."""

    def stand_in() -> None: ...

    class Typing(AbstractTemplate):
        key = stand_in

        def generic(self, arguments: Types, keywords: object) -> Signature | None:
            kind = self.context.unify_types(*map(types.unliteral, arguments))
            return kind(*[kind] * len(arguments)) if kind else None

    @lower_builtin(stand_in, types.VarArg(types.Any))
    def generate(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        compare = context.get_function(beats, types.boolean(*signature.args[:2]))
        best = values[0]
        for value in values[1:]:
            best = builder.select(compare(builder, (value, best)), value, best)
        return best

    infer_global(stand_in, types.Function(Typing))
    return stand_in


def _allocation(zeroed: bool) -> object:
    """A stand-in for ``np.zeros`` or ``np.empty``, with a shape and perhaps a numpy type."""

    def stand_in() -> None: ...

    class Typing(AbstractTemplate):
        key = stand_in

        def generic(self, arguments: Types, keywords: object) -> Signature | None:
            element = parse_dtype(arguments[1]) if len(arguments) > 1 else types.float64
            dimensions = parse_shape(arguments[0])
            if element is None or dimensions is None:
                return None
            return types.Array(element, dimensions, "C")(*arguments)

    @lower_builtin(stand_in, types.VarArg(types.Any))
    def generate(
        context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
    ) -> Value:
        kind, shape = arrayobj._parse_empty_args(context, builder, signature, values)
        array = arrayobj._empty_nd_impl(context, builder, kind, shape)
        if zeroed:
            cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
        return impl_ret_new_ref(context, builder, kind, array._getvalue())

    infer_global(stand_in, types.Function(Typing))
    return stand_in


_EXTREMES = {"min": (min, _extreme(operator.lt)), "max": (max, _extreme(operator.gt))}
_ALLOCATIONS = {"zeros": _allocation(True), "empty": _allocation(False)}


@register_pass(mutates_CFG=False, analysis_only=False)
class UseStandIns(FunctionPass):
    """Point each plain call of these functions at its stand-in."""

    _name = "use_stand_ins"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: StateDict) -> bool:
        code = state.func_ir
        for block in code.blocks.values():
            for call in list(block.find_exprs("call")):
                if stand_in := _stand_in(code, call):
                    name = block.scope.redefine("$stand_in", call.loc)
                    value = ir.Global("stand_in", stand_in, call.loc)
                    block.prepend(ir.Assign(value, name, call.loc))
                    code._definitions[name.name] = [value]
                    call.func = name
        return True


def _stand_in(code: ir.FunctionIR, call: ir.Expr) -> object:
    if call.kws or call.vararg:
        return None
    callee = guard(get_definition, code, call.func)
    if isinstance(callee, ir.Global) and callee.name in _EXTREMES and len(call.args) > 1:
        builtin, stand_in = _EXTREMES[callee.name]
        return stand_in if callee.value is builtin else None
    if isinstance(callee, ir.Expr) and callee.op == "getattr" and len(call.args) in (1, 2):
        module = guard(get_definition, code, callee.value)
        if isinstance(module, ir.Global) and module.value is np:
            return _ALLOCATIONS.get(callee.attr)
    return None
