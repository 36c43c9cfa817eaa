"""What every computation on a route needs, as objects and as the flat arrays of the kernels."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from recourse.demand import (
    Demand,
    Flags,
    Floats,
    IndependentDemand,
    Ints,
    NormalDemand,
    ScenarioDemand,
)
from recourse.errors import InputError, check_number
from recourse.jit import Pointer, pointer
from recourse.legs import Legs

Route = Sequence[int]
"""Customers, numbered from 1, in driving order and without the depot."""

TOLERANCE = 1e-9
"""Loads, thresholds and probabilities within this of a limit count as on it."""

MAX_STEPS = 200_000
"""The largest capacity, in steps, for a computation over all loads."""


_NODE = [
    ("of_capacity", "f8"),  # the three factors of ``recursion.restocking_threshold``
    ("of_next", "f8"),
    ("of_rest", "f8"),
    ("service", "f8"),  # its duration, and the window for its start
    ("opens", "f8"),
    ("closes", "f8"),
    ("presence", "f8"),  # the chance of an order
    ("way_home", "f8"),  # what a day costs that has its last order here
    ("first_day", "i8"),  # the node's slice of ``Tables.order_days``
    ("end_day", "i8"),
    ("shares", "f8", (2,)),  # of a route, by the two measures of the fill rate's ``route_shares``
]
_TERMS = [
    ("limit", "f8"),  # of a rule: on a sum, a duration or a fill rate
    ("chance", "f8"),  # with which a rule lets a route fail
    ("safety_factor", "f8"),  # the deviations that a rule adds to the mean
    ("day_length", "f8"),  # ``Timing.scale``
    ("monotone_share", "f8"),  # the κ of ``policies.normal``, for any route
    ("share_within_capacity", "f8"),  # and for one whose mean is at most the capacity
    ("travel_factor", "f8"),  # on the expected travel, with absent customers skipped
    ("recourse_factor", "f8"),
    ("turnaround", "f8"),  # ``Timing.turnaround``
    ("closing", "f8"),  # ``Timing.closing``
    ("further_measures", "i8"),  # of load, each a further block of rows in ``Tables.scenarios``
    ("handle", "i8"),  # of a ``PythonFunction``
    ("by_rule", "?"),  # whether the driver follows thresholds, or else restocks where that pays
    ("has_thresholds", "?"),  # whether any of them is above 0
    ("looks_ahead", "?"),  # whether any depends on the rest of the route
    ("skips", "?"),  # whether the driver passes over customers without an order
    ("less_planned", "?"),  # whether a cost leaves out the planned travel
]
_INTS, _VECTOR, _MATRIX = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0))


class Tables(NamedTuple):
    """A setting as flat arrays, indexed by node. Those that a function does not need are empty.

    Each array is paid for in every call of a kernel. So what only some policy or rule needs is a
    field of the records in ``nodes``, or of the one record in ``terms``.
    """

    legs: Legs  # in cost or, for a rule on time, in time
    capacity: int
    mean: Floats  # as load rules and thresholds count it
    variance: Floats
    nodes: np.ndarray
    terms: np.ndarray
    low: Ints = _INTS  # low, start and probability: as in IndependentDemand
    start: Ints = _INTS
    probability: Floats = _VECTOR
    scenarios: Floats = _MATRIX  # as in ``Setting``
    weights: Floats = _VECTOR  # the chance of each scenario
    covariance: Floats = _MATRIX
    order_days: np.ndarray = np.zeros(0, np.uint32)  # node by node, the scenarios with an order
    thresholds: Floats = _MATRIX  # [here, following]: of a rule with one for each leg
    arc_floor: Floats = _MATRIX  # [here, following]: what a cost leaves out for each planned arc
    shifted: bool = False  # whether a policy's kernels give its cost as ``Evaluator.shifted``

    def having(self, **fields: Any) -> Tables:
        """A copy with these fields of ``nodes`` and ``terms`` set."""
        nodes, terms = self.nodes.copy(), self.terms.copy()
        for name, value in fields.items():
            (terms if name in dict(_TERMS) else nodes)[name] = value
        return self._replace(nodes=nodes, terms=terms)

    def skipping(self) -> Tables:
        """A copy for a driver who skips, with the ``order_days``."""
        orders = _in_any_measure(self.scenarios, len(self.mean))
        counts = np.count_nonzero(orders, axis=1)
        listed = self._replace(order_days=orders.nonzero()[1].astype(np.uint32))
        ends = counts.cumsum()
        return listed.having(skips=True, first_day=ends - counts, end_day=ends)


def _in_any_measure(scenarios: Floats, nodes: int) -> Flags:
    return scenarios.reshape(-1, nodes, scenarios.shape[1]).max(axis=0) > 0


def _tables(legs: Legs, capacity: int, mean: Floats, variance: Floats) -> Tables:
    nodes, terms = np.zeros(len(mean), (np.record, _NODE)), np.zeros(1, (np.record, _TERMS))
    return Tables(legs, capacity, mean, variance, nodes, terms)


TABLES = numba.typeof(_tables(Legs(_MATRIX, 1.0, _VECTOR), 0, _VECTOR, _VECTOR))

ROUTE_FUNCTION = types.float64(TABLES, types.int32[::1], types.float64[::1])
"""The signature ``function(tables, route, work)`` of every cost and rule on a route."""


class FurtherLoad(NamedTuple):
    """A measure of load beside the one that the demand counts, in its own unit."""

    amounts: Floats  # [scenario, customer]; a single row with fixed demand
    capacity: float


@dataclass(frozen=True, eq=False)
class Setting:
    """Distances, demand, the capacity in whole steps, and the penalty on each failure trip.

    ``round_means`` makes load rules and thresholds count each expected demand as a whole number.
    ``distance_cost`` is the cost of a unit of ``distances``, and does not apply to the penalty.
    A user's policy, rule or threshold is given the setting ``at_rate``, and need not know of it.
    ``by_refill`` is as in ``Legs.of``, where vehicles refill elsewhere than at their depot.

    With ``further`` measures of load, which ``recourse.measures`` explains, *days* have a further
    block of columns for each: one column for each node, in that measure's own unit.
    """

    distances: Floats
    demand: Demand
    capacity: int
    failure_penalty: float = 0.0
    round_means: bool = False
    distance_cost: float = 1.0
    by_refill: Floats | None = None
    further: tuple[FurtherLoad, ...] = ()

    @functools.cached_property
    def at_rate(self) -> Setting:
        """The same costs with a ``distance_cost`` of 1. That takes a matrix of its own."""
        if self.distance_cost == 1:
            return self
        by_refill = None if self.by_refill is None else self.legs.via_depot()
        return dataclasses.replace(
            self, distances=self.legs.straight(), distance_cost=1.0, by_refill=by_refill
        )

    def without(self, customers: Flags) -> Setting:
        """The setting in which these nodes never order."""
        kept = ~customers[1:]
        further = tuple(each._replace(amounts=each.amounts * kept) for each in self.further)
        return dataclasses.replace(self, demand=self.demand.without(customers), further=further)

    def seen_by(self, part: object) -> Setting:
        """The setting to bind a policy or a rule to: ``at_rate``, unless it is a built-in one."""
        return self if type(part).__module__.startswith("recourse.") else self.at_rate

    def on_grid(self) -> Setting:
        """The setting with normal demand rounded to whole steps."""
        if isinstance(self.demand, NormalDemand):
            return dataclasses.replace(self, demand=self.demand.on_grid())
        return self

    def for_measures(self) -> Setting:
        """The setting with fixed demand as a single scenario, if it has further measures."""
        demand = self.demand
        if not self.further or isinstance(demand, ScenarioDemand):
            return self
        if (day := as_one_day(demand)) is None:
            raise InputError(
                f"several measures of load need fixed demand or scenarios, not {demand.name}"
            )
        return dataclasses.replace(self, demand=day)

    def refuse_measures(self, what: str, why: str) -> None:
        """For what has a meaning with one measure of load only."""
        if self.further:
            raise InputError(f"{what} does not take several measures of load: {why}")

    @functools.cached_property
    def scales(self) -> Floats:
        """For each measure, the first too, the factor that makes its capacity ``capacity``."""
        return np.array([1.0, *(self.capacity / each.capacity for each in self.further)])

    @property
    def days(self) -> Floats:
        """The scenarios as days."""
        demand = self.for_measures().demand
        assert isinstance(demand, ScenarioDemand)
        return as_days(demand.values.T, [each.amounts for each in self.further])

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """Random days."""
        if not self.further:
            return self.demand.sample(count, generator)
        weights = self.tables.weights
        return self.days[generator.choice(len(weights), count, p=weights)]

    @functools.cached_property
    def scenarios(self) -> Floats:
        """``[node, scenario]``, with a further block of rows for each measure, times its scale."""
        if not self.further and isinstance(self.demand, ScenarioDemand):
            return self.demand.values
        return np.ascontiguousarray((self.days * self.scales.repeat(len(self.mean))).T)

    @property
    def orders(self) -> Flags:
        """``[node, scenario]``: whether there is an order, in any measure."""
        return _in_any_measure(self.scenarios, len(self.mean))

    def by_measure(self, days: Floats) -> Floats:
        """The days as ``[day, measure, node]``."""
        shape = len(self.scales), len(self.mean)
        if days.ndim != 2 or days.shape[1] != shape[0] * shape[1]:
            raise InputError(
                f"the demands need a row per day and {shape[1]} columns, the depot's first"
                + f", for each of the {shape[0]} measures of load" * bool(self.further)
            )
        return days.reshape(len(days), *shape)

    def overflows(self, route: Route, days: Floats) -> Flags:
        """The days on which a route's demand exceeds the capacity, in any measure."""
        totals = self.by_measure(days)[:, :, list(route)].sum(axis=2) * self.scales
        return (totals > self.capacity * (1 + TOLERANCE)).any(axis=1)

    def peak(self, totals: Floats) -> Floats:
        """Of totals of ``scenarios`` by measure, the largest. Only the first are exact."""
        further = totals[1:].max(axis=0, initial=0.0) / (1 + TOLERANCE)
        return np.maximum(totals[0], further)

    @functools.cached_property
    def mean(self) -> Floats:
        """The expected demand of each node, as load rules and thresholds count it."""
        mean = self.demand.mean
        return np.floor(mean + 0.5 + TOLERANCE) if self.round_means else mean

    @functools.cached_property
    def legs(self) -> Legs:
        nodes, shape = len(self.demand) + 1, np.shape(self.distances)
        if shape != (nodes, nodes):
            raise InputError(
                f"{nodes - 1} customers need {nodes} by {nodes} distances, "
                f"with the depot first, not {shape}"
            )
        rate = check_number("the distance cost", self.distance_cost)
        return Legs.of(self.distances, rate, self.failure_penalty, self.by_refill)

    @functools.cached_property
    def tables(self) -> Tables:
        demand = self.for_measures().demand
        tables = _tables(self.legs, int(self.capacity), self.mean, demand.variance)
        if isinstance(demand, IndependentDemand):
            return tables._replace(
                low=demand.low, start=demand.start, probability=demand.probability
            )
        if isinstance(demand, ScenarioDemand):
            tables = tables._replace(scenarios=self.scenarios, weights=demand.weights)
            return tables.having(further_measures=len(self.further))
        if demand.covariance is not None:
            return tables._replace(covariance=demand.covariance)
        return tables

    def work_size(self, vectors: int) -> int:
        """Scratch space for that many vectors over the loads, and one convolution.

        With scenarios it is two vectors over the scenarios. With further measures it has room
        for ``measures.serve_days`` and one more such vector, or for ``restocking.known_cost``.
        """
        demand = self.demand
        if self.further:
            measures, count = len(self.scales), len(self.tables.weights)
            return (measures + 2) * count + measures + 2 * len(self.mean)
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
        return float(self.legs.straight(nodes[:-1], nodes[1:]).sum())


class RouteFunction:
    """A compiled function of a route, with its arrays and its scratch space.

    Python calls the object. A kernel takes ``pointer``, ``tables`` and ``work`` as arguments, and
    calls ``pointer(tables, route, work)`` with a non-empty int32 route.
    """

    signature = ROUTE_FUNCTION
    lowest_stop = 1

    def __init__(self, function: Callable[..., Any], tables: Tables, work_size: int = 0) -> None:
        self.function = function
        self.tables = tables
        self._work_size = work_size
        self._scratch = threading.local()

    @property
    def work(self) -> Floats:
        """The calling thread's scratch space."""
        if not hasattr(self._scratch, "work"):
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
        return pointer(self.function, self.signature)

    def __call__(self, route: Route | np.ndarray) -> float:
        return self.function(self.tables, self.checked(route), self.work)

    def checked(self, route: Route | np.ndarray) -> np.ndarray:
        """The route as a kernel takes it. Kernels trust their indices, so they are tested here."""
        last = len(self.tables.mean) - 1
        if not len(route) or min(route) < self.lowest_stop or max(route) > last:
            raise InputError(f"a route has customers from 1 to {last}, not {list(route)}")
        return np.array(route, dtype=np.int32)

    def raise_pending(self) -> None:
        """Raise what a user's function raised while a kernel was calling it."""


class DayFunction(RouteFunction):
    """A function of all that a vehicle drives in a day: its routes, with a 0 between two."""

    lowest_stop = 0


def as_days(first: Floats, further: Sequence[Floats]) -> Floats:
    """Days from the first measure by node, and from the further ones by customer."""
    if not len(further):
        return first
    return np.hstack([first, *(np.pad(each, ((0, 0), (1, 0))) for each in further)])


def as_one_day(demand: Demand) -> ScenarioDemand | None:
    """Independent demands that are all certain, as a single scenario. None for any other."""
    if not isinstance(demand, IndependentDemand) or len(demand.probability) > len(demand.low):
        return None
    return ScenarioDemand([demand.low[1:]], name=demand.name)


def routes_of_day(stops: Route) -> list[tuple[int, ...]]:
    """The routes between the zeros."""
    return [tuple(route) for driven, route in itertools.groupby(stops, bool) if driven]


def day_of_routes(routes: Iterable[Route]) -> tuple[int, ...]:
    return tuple(stop for route in routes if len(route) for stop in (0, *route))[1:]
