"""Names for what numba hands to an ``intrinsic``, which emits LLVM code by itself."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir

# numba's ``BaseContext`` and ``Signature`` are not imported, since it is free to move them.
Target: TypeAlias = Any
Signature: TypeAlias = Any
Builder: TypeAlias = ir.IRBuilder
Value: TypeAlias = ir.Value
Values: TypeAlias = Sequence[Value]

Intrinsic: TypeAlias = tuple[
    Signature, Callable[[Target, Builder, Signature, Values], Value | None]
]
"""The signature, and the function that emits the code for it."""
