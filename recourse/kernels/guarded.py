"""A kernel that numba compiles in its own way if our arrangement of its compiler fails."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler import CompileResult

from recourse.kernels import internals
from recourse.kernels.by_reference import Reference
from recourse.kernels.compiler import Arguments, parameter_type
from recourse.kernels.dispatcher import Kernel


class GuardedKernel(Kernel):
    """Either kind of code can call the other, so each entry and each body falls back by itself.

    A fault of the kernel's own fails numba's compiler too, and is raised from there.
    """

    def compile(self, signature: Any) -> Callable[..., Any]:
        try:
            return super().compile(signature)
        except Exception as error:
            entry = self._plain(tuple(getattr(signature, "args", signature)), error)
        self.add_overload(entry)
        return entry.entry_point

    def _body(self, arguments: Arguments) -> CompileResult:
        try:
            return super()._body(arguments)
        except Exception as error:
            parameters = tuple(map(parameter_type, arguments))
            by_value = (kind.target if isinstance(kind, Reference) else kind for kind in parameters)
            self._bodies[parameters] = self._plain(tuple(by_value), error)
            return self._bodies[parameters]

    def _plain(self, arguments: Arguments, cause: Exception) -> CompileResult:
        self._twin.compile(arguments)
        internals.report(internals.SLOW_COMPILER, cause)
        return self._twin.overloads[arguments]

    @functools.cached_property
    def _twin(self) -> Any:
        """It has both wrappers, since its code serves as entry and as body."""
        options = self.targetoptions.items()
        kept = {name: value for name, value in options if not name.endswith("_wrapper")}
        return numba.jit(**kept)(self.py_func)
