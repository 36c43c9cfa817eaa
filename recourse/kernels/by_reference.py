"""Named tuples pass from kernel to kernel as one pointer.

numba would pass each word of each array as an argument of its own, which for a tuple of twenty
arrays is most of the code of a small kernel. The tuple stays on the stack of the caller that holds
it. A kernel can read its fields by name and hand it on, but cannot index, unpack or return it.
"""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.imputils import impl_ret_borrowed
from numba.core.typeconv import Conversion
from numba.core.typing import Context
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_cast,
    lower_getattr_generic,
    models,
    register_model,
)


class Reference(types.Type):
    """The numba type of a pointer to a named tuple of the type ``target``."""

    def __init__(self, target: types.BaseNamedTuple) -> None:
        self.target = target
        super().__init__(name=f"&{target.name}")

    @property
    def key(self) -> types.Type:
        return self.target

    @property
    def mangling_args(self) -> tuple[str, list[types.Type]]:
        return "Reference", [self.target]

    def can_convert_from(self, context: Context, other: types.Type) -> Conversion | None:
        return Conversion.safe if other == self.target else None

    def can_convert_to(self, context: Context, other: types.Type) -> Conversion | None:
        return Conversion.safe if other == self.target else None


def by_reference(kind: types.Type) -> types.Type:
    """A reference to a named tuple, and any other type as it is."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _Model(models.PrimitiveModel):
    """A pointer to bytes, since the text of LLVM code spells a type out at every use."""

    def __init__(self, manager: DataModelManager, kind: Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> types.Type | None:
        fields = kind.target.fields
        return by_reference(kind.target[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Reference)
def _read_field(
    context: BaseContext, builder: ir.IRBuilder, kind: Reference, value: ir.Value, name: str
) -> ir.Value:
    index = kind.target.fields.index(name)
    whole = builder.bitcast(value, context.get_value_type(kind.target).as_pointer())
    field, field_type = cgutils.gep_inbounds(builder, whole, 0, index), kind.target[index]
    if isinstance(field_type, types.BaseNamedTuple):
        return builder.bitcast(field, cgutils.voidptr_t)
    return impl_ret_borrowed(context, builder, field_type, builder.load(field))


@lower_cast(types.BaseNamedTuple, Reference)
def _refer(
    context: BaseContext, builder: ir.IRBuilder, old: types.Type, new: Reference, value: ir.Value
) -> ir.Value:
    return builder.bitcast(cgutils.alloca_once_value(builder, value), cgutils.voidptr_t)


@lower_cast(Reference, types.BaseNamedTuple)
def _copy(
    context: BaseContext, builder: ir.IRBuilder, old: Reference, new: types.Type, value: ir.Value
) -> ir.Value:
    return builder.load(builder.bitcast(value, context.get_value_type(new).as_pointer()))
