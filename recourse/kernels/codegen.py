"""Names for what numba hands to an ``intrinsic``, which emits LLVM code by itself."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba.core.base import BaseContext
from numba.core.typing import templates

Target: TypeAlias = BaseContext
Builder: TypeAlias = ir.IRBuilder
Signature: TypeAlias = templates.Signature
Value: TypeAlias = ir.Value
Values: TypeAlias = Sequence[Value]

Intrinsic: TypeAlias = tuple[
    Signature, Callable[[Target, Builder, Signature, Values], Value | None]
]
"""The signature, and the function that emits the code for it."""
