"""Less LLVM code, made sooner, for what kernels do most: arithmetic and access to one element."""

import operator
from collections.abc import Callable

from llvmlite.ir import Value
from numba import types
from numba.core import ir
from numba.core.funcdesc import FunctionDescriptor
from numba.core.lowering import Lower
from numba.core.typing.templates import Signature
from numba.np import arrayobj

from recourse.kernels.by_reference import Reference
from recourse.kernels.signatures import signature_of


class BodyLower(Lower):
    """Each method means what numba's does, and leaves all but the plain cases to it."""

    def setup_function(self, descriptor: FunctionDescriptor) -> None:
        """Tell LLVM that no store changes a tuple, so that it may read a field before a loop."""
        super().setup_function(descriptor)
        kinds = self.fndesc.argtypes
        values = self.call_conv.get_arguments(self.function)
        grouped = self.context.get_arg_packer(kinds)._unflattener.unflatten(values)
        for kind, value in zip(kinds, grouped, strict=True):
            if isinstance(kind, Reference):
                value.add_attribute("noalias")
                layout = self.context.get_value_type(kind.target)
                value.attributes.dereferenceable = self.context.get_abi_sizeof(layout)
                value.attributes.align = self.context.get_abi_alignment(layout)

    def lower_binop(
        self, result: types.Type, call: ir.Expr, operation: Callable[..., object]
    ) -> Value:
        """Of the operators on numbers, only a power has special code for a constant operand."""
        signature = self.fndesc.calltypes[call]
        numbers = all(isinstance(kind, types.Number | types.Boolean) for kind in signature.args)
        if not numbers or operation in (operator.pow, operator.ipow):
            return super().lower_binop(result, call, operation)
        typing = self.context.typing_context
        function = typing.resolve_value_type(operation)
        exact = signature_of(typing, function, signature.args)
        values = list(map(self._cast_var, (call.lhs, call.rhs), signature.args))
        value = self.context.get_function(function, exact)(self.builder, values)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def delvar(self, name: str) -> None:
        """A variable that holds no counted reference needs no code at the end of its life."""
        model = self.context.data_model_manager[self.typeof(name)]
        if self.context.enable_nrt and model.contains_nrt_meminfo():
            super().delvar(name)

    def lower_getitem(
        self, result: types.Type, call: ir.Expr, array: ir.Var, index: ir.Var, signature: Signature
    ) -> Value:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(result, call, array, index, signature)
        kind = self.typeof(array.name)
        value = arrayobj.load_item(self.context, self.builder, kind, address)
        return self.context.cast(self.builder, value, kind.dtype, result)

    def lower_setitem(
        self, array: ir.Var, index: ir.Var, value: ir.Var, signature: Signature
    ) -> None:
        kind = self.typeof(array.name)
        plain = isinstance(self.typeof(value.name), types.Number | types.Boolean)
        if not plain or (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        given = signature.args[2]
        item = self.context.cast(self.builder, self._cast_var(value, given), given, kind.dtype)
        return arrayobj.store_item(self.context, self.builder, kind, item, address)

    def _address(self, array: ir.Var, index: ir.Var) -> Value | None:
        """Where one element of a contiguous array is, or None for any other indexing."""
        context, builder = self.context, self.builder
        kind, index_type = self.typeof(array.name), self.typeof(index.name)
        several = isinstance(index_type, types.BaseTuple)
        axes = list(index_type) if several else [index_type]
        if (
            type(kind) is not types.Array
            or (kind.layout, kind.ndim) != ("C", len(axes))
            or not all(isinstance(axis, types.Integer) for axis in axes)
            or context.enable_boundscheck
        ):
            return None
        model, fields = context.data_model_manager[kind], self.loadvar(array.name)
        shape, given = model.get(builder, fields, "shape"), self.loadvar(index.name)
        offset = None
        for number, axis in enumerate(axes):
            place = builder.extract_value(given, number) if several else given
            place = context.cast(builder, place, axis, types.intp)
            length = builder.extract_value(shape, number)
            if axis.signed:
                negative = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(negative, builder.add(place, length), place)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(model.get(builder, fields, "data"), [offset])
