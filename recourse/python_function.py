"""A user's Python function of a route, callable from kernels like a compiled one."""

import itertools
import math
import weakref
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from recourse.demand import Stops
from recourse.jit import kernel
from recourse.setting import Route, RouteFunction, Tables

_MEMORY = 500_000
_handles = itertools.count()
_living: "weakref.WeakValueDictionary[int, PythonFunction]" = weakref.WeakValueDictionary()


class PythonFunction(RouteFunction):
    """Remembers the function's values, and keeps its exception for ``raise_pending``.

    After an exception, kernels see infinity for every route.
    """

    def __init__(self, function: Callable[[tuple[int, ...]], float], tables: Tables) -> None:
        handle = next(_handles)
        super().__init__(_bridge, tables.having(handle=handle))
        self._python = function
        self._values: dict[tuple[int, ...], float] = {}
        self.error: BaseException | None = None
        _living[handle] = self

    def __call__(self, route: Route | np.ndarray) -> float:
        self.raise_pending()
        key = tuple(self.checked(route).tolist())
        if key not in self._values:
            if len(self._values) >= _MEMORY:
                self._values.clear()
            self._values[key] = self._python(key)
        return self._values[key]

    def raise_pending(self) -> None:
        if self.error is not None:
            raise self.error


def _call(handle: int, route: np.ndarray) -> float:
    function = _living[handle]
    if function.error is None:
        try:
            return function(route)
        except BaseException as error:
            function.error = error
    return math.inf


@kernel(nogil=False)
def _bridge(tables: Tables, route: Stops, work: Any) -> float:
    """The value of the Python function that has the tables' handle."""
    handle = tables.terms[0].handle
    customers = route.copy()
    with numba.objmode(value="float64"):
        value = _call(handle, customers)
    return value
