"""The object that ``kernel`` makes of a function: it loads or compiles machine code."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event, sigutils, typing
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from recourse.kernels.cache import KernelCache
from recourse.kernels.compiler import Arguments, compile_body, compile_entry, parameter_type


class Kernel(CPUDispatcher):
    """Python calls its entries, and other kernels its bodies (see ``compiler``).

    numba's event ``numba:compile`` spans each compilation of an entry.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, object]) -> None:
        super().__init__(function, locals={}, targetoptions=options)
        self._bodies: dict[Arguments, CompileResult] = {}

    def __reduce__(self) -> str:
        """Pickle by name, as a function is."""
        return self.__qualname__

    def compile(self, signature: Any) -> Callable[..., Any]:
        """The entry for these types, from the cache if it is there."""
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        with global_compiler_lock:
            if arguments not in self.overloads:
                entry = self._cache.load_overload(arguments, self.targetctx)
                (self._cache_hits if entry else self._cache_misses)[arguments] += 1
                self.add_overload(entry or self._entry(arguments))
            return self.overloads[arguments].entry_point

    def get_call_template(self, arguments: Arguments, keywords: dict[str, Any]) -> tuple[Any, ...]:
        """numba asks this when it types a call from compiled code."""
        python_signature, arguments = self.fold_argument_types(arguments, keywords)
        signatures = [self._body(arguments).signature]
        template = typing.make_concrete_template(self.__name__, self.__name__, signatures)
        return template, python_signature, arguments, {}

    def get_overload(self, arguments: Arguments) -> object:
        """numba asks this when it generates such a call."""
        return self._body(arguments).entry_point

    def _entry(self, arguments: Arguments) -> CompileResult:
        details = {"dispatcher": self, "args": arguments, "return_type": None}
        with event.trigger_event("numba:compile", data=details), _no_garbage_collection():
            entry = compile_entry(self, arguments, self._body(arguments))
            self._cache.save_overload(arguments, entry)
        return entry

    def _body(self, arguments: Arguments) -> CompileResult:
        parameters = tuple(map(parameter_type, arguments))
        if parameters not in self._bodies:
            if isinstance(self._cache, KernelCache):
                self._cache.note_use()
            self._bodies[parameters] = compile_body(self, parameters)
        return self._bodies[parameters]


@contextlib.contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which the collector would go through many times."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
