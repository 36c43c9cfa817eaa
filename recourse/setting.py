"""What every computation on a route needs, as objects and as the flat arrays of the kernels."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from recourse.demand import Demand, Floats, IndependentDemand, Ints, ScenarioDemand
from recourse.errors import InputError
from recourse.jit import Pointer, pointer

Route = Sequence[int]
"""Customers, numbered from 1, in driving order and without the depot."""

TOLERANCE = 1e-9
"""Loads, thresholds and probabilities within this of a limit count as on it."""

MAX_STEPS = 200_000
"""The largest capacity, in steps, for a computation over all loads."""


class Tables(NamedTuple):
    """A setting as flat arrays, indexed by node. Those of another kind of demand are empty."""

    distance: Floats
    capacity: int
    failure_cost: Floats  # of one round trip, the penalty included
    mean: Floats  # as load rules and thresholds count it
    variance: Floats
    low: Ints  # low, start and probability: as in IndependentDemand
    start: Ints
    probability: Floats
    scenarios: Floats  # [node, scenario]
    weights: Floats
    covariance: Floats
    parameters: Floats  # two dimensions; each policy or rule says what it keeps here
    shifted: bool = False  # whether a policy's kernels give its cost as ``Evaluator.shifted``
    thresholds: Floats = np.zeros((0, 0))  # [here, following]: of a rule with one for each leg


_INTS, _VECTOR, _MATRIX = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0))
_EMPTY = Tables(
    _MATRIX, 0, _VECTOR, _VECTOR, _VECTOR, _INTS, _INTS, _VECTOR, _MATRIX, _VECTOR, _MATRIX, _MATRIX
)
TABLES = numba.typeof(_EMPTY)

ROUTE_FUNCTION = types.float64(TABLES, types.int32[::1], types.float64[::1])
"""The signature ``function(tables, route, work)`` of every cost and rule on a route."""


@dataclass(frozen=True, eq=False)
class Setting:
    """Distances, demand, the capacity in whole steps, and the penalty on each failure trip.

    ``round_means`` makes load rules and thresholds count each expected demand as a whole number.
    """

    distances: Floats
    demand: Demand
    capacity: int
    failure_penalty: float = 0.0
    round_means: bool = False

    @functools.cached_property
    def mean(self) -> Floats:
        """The expected demand of each node, as load rules and thresholds count it."""
        mean = self.demand.mean
        return np.floor(mean + 0.5 + TOLERANCE) if self.round_means else mean

    @functools.cached_property
    def tables(self) -> Tables:
        distance = np.ascontiguousarray(self.distances, dtype=np.float64)
        demand = self.demand
        if distance.shape != (len(demand) + 1,) * 2:
            raise InputError(
                f"{len(demand)} customers need {len(demand) + 1} by {len(demand) + 1} distances, "
                f"with the depot first, not {distance.shape}"
            )
        tables = _EMPTY._replace(
            distance=distance if distance.flags.writeable else distance.copy(),
            capacity=int(self.capacity),
            failure_cost=distance[0] + distance[:, 0] + self.failure_penalty,
            mean=self.mean,
            variance=demand.variance,
        )
        if isinstance(demand, IndependentDemand):
            return tables._replace(
                low=demand.low, start=demand.start, probability=demand.probability
            )
        if isinstance(demand, ScenarioDemand):
            return tables._replace(scenarios=demand.values, weights=demand.weights)
        if demand.covariance is not None:
            return tables._replace(covariance=demand.covariance)
        return tables

    def work_size(self, vectors: int) -> int:
        """Scratch space for that many vectors over the loads, and one convolution.

        With scenarios it is two vectors over the scenarios.
        """
        demand = self.demand
        if isinstance(demand, ScenarioDemand):
            return 2 * len(demand.weights)
        if not isinstance(demand, IndependentDemand):
            return 0
        if self.capacity > MAX_STEPS:
            raise InputError(
                f"a capacity of {self.capacity:,} steps is above the limit of {MAX_STEPS:,}; "
                "count in larger steps with --unit"
            )
        return (vectors + 1) * (self.capacity + 1) + int(np.diff(demand.start).max())

    def travel_cost(self, route: Route) -> float:
        nodes = np.concatenate([[0], route, [0]]).astype(np.int64)
        return float(self.tables.distance[nodes[:-1], nodes[1:]].sum())


class RouteFunction:
    """A compiled function of a route, with its arrays and its scratch space.

    Python calls the object. A kernel takes ``pointer``, ``tables`` and ``work`` as arguments, and
    calls ``pointer(tables, route, work)`` with a non-empty int32 route.
    """

    def __init__(self, function: Callable[..., Any], tables: Tables, work_size: int = 0) -> None:
        self.function = function
        self.tables = tables
        self._work_size = work_size
        self._scratch = threading.local()

    @property
    def work(self) -> Floats:
        """The calling thread's scratch space."""
        try:
            return self._scratch.work
        except AttributeError:
            self._scratch.work = np.zeros(self._work_size)
            return self._scratch.work

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_scratch"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _scratch=threading.local())

    def shifted(self) -> RouteFunction:
        """The same kernel, with ``Tables.shifted`` set."""
        return RouteFunction(self.function, self.tables._replace(shifted=True), self._work_size)

    @property
    def pointer(self) -> Pointer:
        return pointer(self.function, ROUTE_FUNCTION)

    def __call__(self, route: Route | np.ndarray) -> float:
        return self.function(self.tables, self.checked(route), self.work)

    def checked(self, route: Route | np.ndarray) -> np.ndarray:
        """The route as a kernel takes it. Kernels trust their indices, so they are tested here."""
        last = len(self.tables.mean) - 1
        if not len(route) or min(route) < 1 or max(route) > last:
            raise InputError(f"a route has customers from 1 to {last}, not {list(route)}")
        return np.array(route, dtype=np.int32)

    def raise_pending(self) -> None:
        """Raise what a user's function raised while a kernel was calling it."""
