"""The types of operators and built-in functions, each worked out once.

numba tries every overload of ``+`` again at each use, in each round of its type inference.
"""

import functools

from numba import types
from numba.core.typing import Context
from numba.core.typing.templates import Signature

_PLAIN = (types.Number, types.Boolean, types.Array, types.UniTuple)


@functools.cache
def signature_of(
    context: Context, function: types.Function, arguments: tuple[types.Type, ...]
) -> Signature | None:
    """The signature that numba chooses for a call with these positional arguments."""
    return context.resolve_function_type(function, arguments, {})


class RememberingContext:
    """Stands for numba's typing context, and answers plain calls from ``signature_of``."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def __getattr__(self, name: str) -> object:
        return getattr(self._context, name)

    def resolve_function_type(
        self, function: object, arguments: tuple[types.Type, ...], keywords: dict[str, types.Type]
    ) -> Signature | None:
        plain = not keywords and all(isinstance(kind, _PLAIN) for kind in arguments)
        if plain and isinstance(function, types.Function):
            return signature_of(self._context, function, tuple(arguments))
        return self._context.resolve_function_type(function, arguments, keywords)
