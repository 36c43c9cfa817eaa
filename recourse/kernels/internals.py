"""What rests on numba's internals is loaded here, and left out if it does not fit this numba."""

import functools
import importlib
import logging
from typing import Any

import numba

logger = logging.getLogger("recourse")

SLOW_COMPILER = "kernels take longer to compile"

_LONGEST_CAUSE = 200
_HINTS = ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")
"""Options of numba's compiler that only make a kernel faster, or quicker to compile."""

_reported: set[str] = set()
_unfit: set[str] = set()  # modules, since an import that fails is slow to try again


def report(consequence: str, error: Exception) -> None:
    """Warn of each consequence once."""
    if consequence not in _reported:
        _reported.add(consequence)
        cause = f"{type(error).__name__}: {error}".splitlines()[0][:_LONGEST_CAUSE]
        logger.warning(
            "numba %s is not as expected, so %s (%s)", numba.__version__, consequence, cause
        )


def new_dispatcher(function: Any, options: dict[str, Any]) -> Any:
    """Our dispatcher for a function, or None."""
    return _new("guarded", "GuardedKernel", SLOW_COMPILER, function, options)


def new_cache(dispatcher: Any, self_contained: bool = False) -> Any:
    """The ``KernelCache`` of a dispatcher, or None."""
    return _new("cache", "KernelCache", "each run compiles anew", dispatcher, self_contained)


def without_unknown_hints(options: dict[str, Any]) -> dict[str, Any]:
    """numba refuses to compile with an option that it does not know."""
    return {name: value for name, value in options.items() if name not in _unknown_hints()}


def _new(module: str, name: str, consequence: str, *arguments: object) -> Any:
    if module in _unfit:
        return None
    try:
        return getattr(importlib.import_module(f"{__package__}.{module}"), name)(*arguments)
    except Exception as error:
        _unfit.add(module)
        report(consequence, error)
        return None


@functools.cache
def _unknown_hints() -> set[str]:
    unknown = set()
    for name in _HINTS:
        try:
            getattr(numba.core.registry.cpu_target.options, name)
        except AttributeError as error:
            report("kernels may be slower", error)
            unknown.add(name)
    return unknown
