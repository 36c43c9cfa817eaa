"""How kernels are compiled, halted and handed to one another."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic

from recourse import kernels
from recourse.kernels import internals
from recourse.kernels.codegen import Builder, Intrinsic, Signature, Target, Value, Values

# Reordering sums lets loops use vector instructions; infinities keep their meaning.
_ARITHMETIC = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def kernel(
    function: Any = None, *, allocates: bool = True, brief: bool = False, **options: Any
) -> Any:
    """Compile a function with numba: lazily, cached on disk, and without the interpreter lock.

    ``allocates=False`` drops reference counting, which makes small kernels that take many arrays
    much faster. Such a kernel can neither create an array nor return one.

    A ``brief`` kernel keeps the interpreter lock. Where another thread runs Python, getting that
    back takes longer than a kernel of some microseconds does.

    A kernel reads a named tuple that it is given by the names of its fields only. One that calls
    back into Python needs ``nogil=False``, and numba then compiles it in its own way.

    Only a kernel at the top level of a module is cached. Closures share a name, so the machine
    code of two from different processes could have the same symbol.
    """
    if function is None:
        return functools.partial(kernel, allocates=allocates, brief=brief, **options)
    defaults = {"nogil": not brief, "_nrt": allocates, **_ARITHMETIC}
    if numba.config.DISABLE_JIT:
        return function
    settings = internals.without_unknown_hints(defaults | options)
    ours = None
    if kernels.QUICK and options.get("nogil", True):
        ours = internals.new_dispatcher(function, {"nopython": True, **settings})
    compiled = ours or numba.njit(**settings)(function)
    top_level = function.__qualname__.isidentifier()
    if top_level and (cache := internals.new_cache(compiled, self_contained=bool(ours))):
        compiled._cache = cache
    return compiled


inlined = kernel(allocates=False, forceinline=True)
"""For a small step of other kernels. It is compiled once, and costs its callers no call."""

helper = kernel(allocates=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""For a larger step that only other kernels call. It needs no wrappers for Python."""


@intrinsic
def halted(typing: object, flag: types.Type) -> Intrinsic:
    """Inside a kernel: whether another thread has set ``flag[0]``, an int64.

    A plain read could be lifted out of the loop that polls it.
    """

    def generate(
        context: Target, builder: Builder, signature: Signature, arguments: Values
    ) -> Value:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        value = builder.load_atomic(array.data, "monotonic", 8)
        return builder.icmp_signed("!=", value, value.type(0))

    return types.boolean(flag), generate


class Pointer(types.WrapperAddressProtocol):
    """A kernel as an argument of another kernel, which calls it like any function.

    The caller is compiled once for the signature, whichever kernel it is given. An exception
    does not cross this call, so the kernel must not raise one.
    """

    def __init__(self, function: Any, signature: Any) -> None:
        function.compile(signature.args)
        compiled = function.overloads[signature.args]
        if compiled.signature.return_type != signature.return_type:
            raise TypeError(f"{function.__name__} must return {signature.return_type}")
        try:
            name = compiled.fndesc.llvm_cfunc_wrapper_name
            self._address = compiled.library.get_pointer_to_function(name)
            if not self._address:
                raise LookupError(f"there is no symbol {name}")
        except Exception as error:
            self._callback = numba.cfunc(signature, **_ARITHMETIC)(function.py_func)
            self._address = self._callback.address
            internals.report(internals.SLOW_COMPILER, error)
        self._signature = signature
        self._numba_type_ = types.FunctionType(signature)

    def __wrapper_address__(self) -> int:
        return self._address

    def signature(self) -> Any:
        return self._signature


@functools.cache
def pointer(function: Callable[..., Any], signature: Any) -> Pointer:
    """The one ``Pointer`` to ``function``, compiled for ``signature``."""
    return Pointer(function, signature)
