"""What makes two problems the same: their data, a user's code, and the costs that come of them."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import math
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lshaped.core.model import Model
from lshaped.core.problem import Problem

_LABELS = {
    *("name", "names", "addresses", "notes", "reading", "cost_unit", "load_unit", "rounding"),
    *("coordinates", "geographic", "holdout"),
}
"""The fields of an instance that change no plan and no cost. Any other, and any new one, counts."""

_RESOLVED = ("instance", "plugin")
"""A plugin counts by what the policy and the rules reach of it."""

_OURS = ("lshaped", "recourse", "separation")
_INSTALLED = tuple(map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib")))
_PROBES = 60


def digests(problem: Problem) -> dict[str, str]:
    """One for each field of the problem and its instance, so that a difference can be named.

    Fields at their default are left out, so that a new field keeps old files valid.
    """
    parts = {name: value for name, value in _stated(problem.instance) if name not in _LABELS}
    parts |= {name: value for name, value in _stated(problem) if name not in _RESOLVED}
    parts["policy"] = problem.recourse_policy
    return {name: _Digester().of(value).hex() for name, value in parts.items()}


def probes(model: Model) -> list[float]:
    """The cost of some short routes on each class, or infinity where a route is not allowed.

    These show a change that no digest can see, such as in a file that a user's function reads.
    """
    routes = [
        tuple(dict.fromkeys((7 * k + (1 + k % 5) * j) % model.n + 1 for j in range(1 + k % 6)))
        for k in range(_PROBES)
    ]
    return [float(c.cost(r)) if c.allows(r) else math.inf for c in model.classes for r in routes]


def same_costs(one: Sequence[float], other: Sequence[float]) -> bool:
    return len(one) == len(other) and np.allclose(one, other, rtol=1e-9, atol=0, equal_nan=True)


def _stated(record: Any) -> Iterator[tuple[str, Any]]:
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        plain = isinstance(value, bool | int | float | str | None) or (
            isinstance(value, tuple) and not value
        )
        if not (plain and value == field.default):
            yield field.name, value


class _Digester:
    """Follows data and a user's code to whatever they name. A library's code counts by its name.

    Unlike a pickle or Dask's tokens, the outcome does not depend on the process, on where a file
    lies or on how a function can be imported.
    """

    def __init__(self) -> None:
        self._seen: dict[int, tuple[object, bytes]] = {}

    def of(self, value: Any) -> bytes:
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if value is None or isinstance(value, int | float | complex | str | bytes):
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"circle"
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                digest = hashlib.sha256(f"{value.dtype.str}{value.shape}".encode())
                digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            else:
                digest = hashlib.sha256(b"".join(map(self.of, self._parts(value))))
            self._seen[id(value)] = value, digest.digest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Sequence[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return value
        if kind in (set, frozenset):
            return ["set", *sorted(map(self.of, value))]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *value.items()]
        if isinstance(value, types.ModuleType):
            return [value.__name__ if _is_library(value.__name__) else "module"]
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, type):
            return [value.__qualname__] if _is_library(value.__module__) else _class_parts(value)
        if isinstance(value, types.FunctionType):
            return _function_parts(value)
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if dataclasses.is_dataclass(value) and kind.__module__.partition(".")[0] in _OURS:
            return [kind, *_stated(value)]
        wraps = _is_library(kind.__module__) and not isinstance(value, functools.partial)
        if wraps and hasattr(value, "__wrapped__"):  # cached, compiled or static
            return [value.__wrapped__]
        return [kind, *_state(value)]


def _state(value: Any) -> list[Any]:
    """What ``copy`` would take of an object. A lock or an open file has nothing."""
    try:
        parts = value.__reduce_ex__(4)
    except Exception:
        return [getattr(value, "__dict__", None)]
    if isinstance(parts, str):
        return [parts]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _class_parts(kind: type) -> list[Any]:
    members = [
        (name, member)
        for name, member in sorted(vars(kind).items())
        if isinstance(member, types.FunctionType) or not name.startswith(("__", "_abc_"))
    ]
    return [kind.__qualname__, kind.__bases__, *members]


def _function_parts(function: types.FunctionType) -> list[Any]:
    cells = [_content(cell) for cell in function.__closure__ or ()]
    if _is_library(function.__globals__.get("__name__", "")):
        return [function.__qualname__, *cells]
    names = sorted(set(_names(function.__code__)))
    named = list(_named(function.__globals__, names, []))
    defaults = function.__defaults__, function.__kwdefaults__
    return [function.__code__, defaults, vars(function), cells, named]


def _content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _named(space: Mapping[str, Any], names: list[str], entered: list[object]) -> Iterator[Any]:
    """The globals of those names, and the like in each of the user's own modules among them."""
    for name in names:
        if name in space and not name.startswith("__"):
            yield name, (value := space[name])
            own = isinstance(value, types.ModuleType) and not _is_library(value.__name__)
            if own and value not in entered:
                yield from _named(vars(value), names, [*entered, value])


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    if package in (*_OURS, "__main__"):
        return package in _OURS
    if path := getattr(sys.modules.get(package), "__file__", None):
        return bool(path.startswith(_INSTALLED))
    return package in sys.stdlib_module_names
