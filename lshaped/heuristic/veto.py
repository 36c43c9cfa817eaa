"""The callbacks' verdict on a whole plan, in a form that the annealing kernel can call."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from lshaped.core.model import Plan
from lshaped.heuristic.state import NONE
from lshaped.search.state import Search
from recourse.python_function import PythonFunction
from recourse.setting import Route

_REMEMBERED_STOPS = 2_000_000


class Veto(PythonFunction):
    """Takes a tour in place of a route, and gives 1 if a callback rejects the plan, or else 0."""

    def __init__(self, search: Search) -> None:
        @functools.lru_cache(_REMEMBERED_STOPS // max(search.model.n, 20))
        def verdict(tour: bytes) -> float:
            return float(not search.accepts(split(np.frombuffer(tour, np.int32).tolist())))

        super().__init__(self.__call__, search.model.setting.tables)
        self._verdict = verdict

    def __call__(self, route: Route | np.ndarray) -> float:
        return self._verdict(np.asarray(route, np.int32).tobytes())


def split(tour: Sequence[int]) -> Plan:
    """The days of a tour that has ``NONE`` after each."""
    days = itertools.groupby(tour, lambda node: node != NONE)
    return tuple(tuple(stops) for driven, stops in days if driven)
