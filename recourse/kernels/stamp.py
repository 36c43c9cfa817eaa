"""A digest of everything that numba compiles into a kernel.

The digest is taken from the objects in memory, not from source files. It starts at the kernel's
bytecode and follows each name in it: to other kernels, intrinsics, overloads, named tuples and
constants, wherever they are defined. So it changes with a constant that was imported or computed,
and not with a comment, or with a function that the kernel never reaches. It also stays true to the
running code when a file is edited after its import.
"""

import contextlib
import dis
import functools
import hashlib
import pkgutil
import re
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core.datamodel import default_manager
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import Signature, builtin_registry

from recourse import kernels

# Code of these packages is not followed. Their versions stand for it.
_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy"}
_COMPILER = ("by_reference", "compiler", "dispatcher", "lowering", "signatures", "stand_ins")


def _compiler_digest() -> str:
    """Our own part of the compiler has no version, so its source stands for one."""
    digest = hashlib.sha256()
    for module in _COMPILER if kernels.QUICK else ():
        with contextlib.suppress(OSError):  # an installation without sources
            digest.update(pkgutil.get_data(kernels.__name__, f"{module}.py") or b"")
    return digest.hexdigest()


_VERSIONS = (
    sys.version,
    llvmlite.__version__,
    numba.__version__,
    np.__version__,
    _compiler_digest(),
)
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class Stamp:
    """The ``digest`` of a value and of all that it refers to, and the ``kernels`` among that.

    Equal code and constants give an equal digest in every process.
    """

    def __init__(self, value: object) -> None:
        self.kernels: list[Dispatcher] = []
        self._words: list[str] = []
        self._visited: dict[int, tuple[int, object]] = {}  # holds each object, so its id stays
        self._add(_VERSIONS, value)
        self.digest = hashlib.sha256("\n".join(self._words).encode()).hexdigest()[:20]

    def _add(self, *values: Any) -> None:
        self._words.append(f"({len(values)}")
        for value in values:
            if value is None or isinstance(value, str | bytes | float) or type(value) is int:
                self._words.append(repr(value))
            elif isinstance(value, tuple):
                self._add(type(value), *value)
            elif isinstance(value, set | frozenset):
                self._add("set", *sorted(value, key=repr))
            elif isinstance(value, bool | np.generic | np.dtype):
                self._words.append(repr(value))
            elif isinstance(value, CodeType):
                self._add_code(value)
            elif isinstance(value, types.Type):
                self._add_numba_type(value)
            elif isinstance(value, Signature):
                self._add(value.return_type, *value.args)
            elif id(value) in self._visited:
                self._words.append(f"#{self._visited[id(value)][0]}")
            else:
                self._visited[id(value)] = len(self._visited), value
                self._add_object(value)

    def _add_object(self, value: Any) -> None:
        if isinstance(value, Dispatcher):
            self.kernels.append(value)
            self._add(value.py_func, value.locals, *sorted(value.targetoptions.items()))
        elif isinstance(value, ModuleType):
            self._add(value.__name__)
        elif isinstance(value, type | FunctionType):
            self._add(value.__module__, value.__qualname__)
            if not _followed(value.__module__):
                return
            if isinstance(value, type):
                self._add_class(value)
            else:
                self._add_function(value)
        elif isinstance(value, np.ndarray):
            content = hashlib.sha256(value.tobytes()).hexdigest()
            self._add(value.dtype, value.shape, value.strides, content)
        elif isinstance(value, list):
            self._add(list, *value)
        elif isinstance(value, dict):
            self._add(dict, *value.items())
        elif isinstance(value, functools.partial):
            self._add(value.func, value.args, value.keywords)
        elif isinstance(value, MethodType):
            self._add(value.__func__, value.__self__)
        elif isinstance(value, property):
            self._add(value.fget)
        elif hasattr(value, "__wrapped__"):  # an intrinsic, or any other decorated function
            self._add(type(value), value.__wrapped__)
        elif _followed(type(value).__module__):
            self._add(type(value), value.__getstate__())
        else:
            self._add(type(value), _ADDRESS.sub("", repr(value)))

    def _add_code(self, code: CodeType) -> None:
        """All but the file and the line numbers."""
        self._add(code.co_code, code.co_exceptiontable, code.co_argcount, code.co_flags)
        self._add(repr((code.co_names, code.co_varnames, code.co_freevars)), *code.co_consts)

    def _add_function(self, function: FunctionType) -> None:
        self._add(function.__code__, function.__defaults__, function.__kwdefaults__)
        blocks = list(_code_blocks(function.__code__))
        # Bytecode lists the names of globals and of attributes together. Each is tried as both.
        names = list(dict.fromkeys(name for block in blocks for name in block.co_names))
        scope = function.__globals__
        found = [scope[name] for name in names if name in scope]
        found += [cell.cell_contents for cell in function.__closure__ or ()]
        found += [module for block in blocks for module in _imports(block, scope)]
        modules = set()
        for value in found:  # grows by the attributes of each module in it
            if isinstance(value, ModuleType) and _followed(value.__name__) and value not in modules:
                modules.add(value)
                found += [getattr(value, name) for name in names if hasattr(value, name)]
        self._add(*found)
        for target, implementation in self._overloads:
            name = getattr(target, "__name__", target)
            operator = getattr(target, "__module__", None) == "_operator"  # used without a name
            if operator or name in names or any(target is value for value in found):
                self._add(implementation)

    def _add_class(self, kind: type) -> None:
        if issubclass(kind, tuple):
            self._add(getattr(kind, "_fields", None), getattr(kind, "_field_defaults", None))
            return
        members = [
            (name, member)
            for name, member in vars(kind).items()
            if isinstance(member, FunctionType) or not name.startswith("__")
        ]
        self._add(kind.__bases__, default_manager._handlers.get(kind), *members)

    def _add_numba_type(self, kind: Any) -> None:
        """A type's ``key`` tells it from all others, but a few keys hold an address or a name."""
        if isinstance(kind, types.Dispatcher):
            self._add(kind.dispatcher)
        elif isinstance(kind, types.FunctionType):
            self._add(type(kind), kind.signature)
        elif isinstance(kind, types.Omitted):
            self._add(type(kind), kind.value)
        else:
            self._add(type(kind), kind.key)

    @functools.cached_property
    def _overloads(self) -> list[tuple[object, FunctionType]]:
        """Each overload outside the libraries, after the function or attribute name it is for."""
        return [
            (getattr(template, "_attr", template.key), implementation)
            for template in (*builtin_registry.functions, *builtin_registry.attributes)
            if (implementation := getattr(template, "_overload_func", None))
            and implementation.__module__  # numba generates some that have none
            and _followed(implementation.__module__)
        ]


@functools.cache
def _followed(module: str | None) -> bool:
    return (module or "").partition(".")[0] not in _LIBRARIES


def _code_blocks(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_blocks(constant)


def _imports(code: CodeType, scope: dict[str, Any]) -> Iterator[ModuleType]:
    """The modules of the import statements in a block of code."""
    if dis.opmap["IMPORT_NAME"] not in code.co_code[::2]:
        return
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield __import__(step.argval, scope, None, names.argval, level.argval)
