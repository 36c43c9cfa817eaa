"""A day on one route: the legs, the load and the clock, stop by stop.

``drive`` plays a driver's decisions on given days and keeps a log. The search's kernels on
scenarios have no time for a log, and take the same steps: ``unload`` and ``attend``.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from recourse.demand import Flags, Floats, Ints
from recourse.errors import InputError
from recourse.jit import inlined, kernel
from recourse.legs import Legs, leg, via_depot
from recourse.measures import runs_low, share_on_board, unload_measures
from recourse.setting import TOLERANCE, Route, Setting

ROUNDING = 2.0**-45
"""A time of day counts as exact to this share of itself: some 200 units in the last place."""

Stop = tuple[float, float, float]
"""When a window opens, in the time since the departure; the service time; and a round trip."""


class Decisions(NamedTuple):
    """A driver's rules on one route, as a table of states.

    The driver starts in state ``first``. In state s they serve ``customer[s]``. With ``failed``
    1 if that took a depot trip, and ``load`` left, they restock if ``restock[s, failed, load]``
    and go on to state ``following[s, failed, load]``, or home if that is -1. A table's last load
    stands for all higher ones. Unless the policy reorders customers, the states are the positions.

    A driver who ``skips`` passes over the customers without an order, and restocks if
    ``restock[s, position of the next order, load]``.

    Thresholds on several measures of load are in ``least[s, measure]``, times ``Setting.scales``.
    Unless the stop took a trip, the driver also restocks if any load is under its own.
    """

    customer: Ints
    following: NDArray[np.int32]
    restock: Flags
    first: int = 0
    skips: bool = False
    least: Floats = np.zeros((0, 0))

    @classmethod
    def in_order(cls, route: Route, capacity: int, skips: bool = False) -> Decisions:
        """Visit the customers as planned and never restock. Policies fill in ``restock``."""
        stops, cases = len(route), len(route) if skips else 2
        if stops * cases * capacity > (5e8 if skips else 2e8):
            raise InputError(
                f"the driver's rules for {stops} stops at a capacity of {capacity:,} steps "
                "are too large; count in larger steps with --unit"
            )
        following = np.append(np.arange(1, stops), -1).astype(np.int32)
        following = np.broadcast_to(following[:, None, None], (stops, 2, capacity + 1))
        restock = np.zeros((stops, cases, capacity + 1), np.bool_)
        return cls(np.array(route, np.int64), following, restock, skips=skips)


class Clock(NamedTuple):
    """The times that a route is driven by. ``nodes`` has the service times and the windows."""

    legs: Legs
    nodes: np.ndarray
    departure: float
    longest: float


class RouteDays(NamedTuple):
    """What happened on one route: a row per day, and a column per stop in the order driven."""

    cost: Floats  # of the day's travel and penalties
    visits: Ints
    failures: Ints  # the depot trips that a stop forced
    restocks: Ints  # 1 where the driver chose to refill after a stop
    made: Flags  # False where a customer was passed over
    loads: Floats  # on arrival, in the first measure
    overtime: Floats  # the day's time over the shift, or past the depot's closing
    lateness: Floats  # the day's sum of the times by which windows were missed
    finished: Floats  # the time since the vehicle's departure at which it is home
    filled: Floats  # the share of each order that is met from the load on arrival
    starts: Floats  # the time since the vehicle's departure at which a stop's service starts

    @classmethod
    def joined(cls, routes: Sequence[RouteDays]) -> RouteDays:
        """One vehicle's routes side by side."""
        if len(routes) == 1:
            return routes[0]
        whole = {
            name: np.hstack(parts) if parts[0].ndim == 2 else np.sum(parts, axis=0)
            for name, parts in zip(cls._fields, zip(*routes, strict=True), strict=True)
        }
        return cls(**whole)._replace(finished=routes[-1].finished)

    def moves(self, day: int) -> Iterator[tuple[int, int, int, bool]]:
        """Each leg of a day: its tail, its head, the failures at its tail, and whether it goes by
        way of the depot."""
        made = self.made[day]
        nodes, failures, restocks = (
            [0, *log[day, made].tolist()] for log in (self.visits, self.failures, self.restocks)
        )
        return zip(nodes, [*nodes[1:], 0], failures, map(bool, restocks), strict=True)


class _Hold(NamedTuple):
    capacity: float
    full: float
    scales: Floats
    loads: Floats  # scratch space, by measure
    order: Floats  # likewise, as a single day of the ``orders`` of ``recourse.measures``


def drive(
    setting: Setting,
    rules: Decisions,
    demands: Floats,
    clock: Clock | None,
    refills: bool = True,
    ready: Floats | float = 0.0,
) -> RouteDays:
    """Play days, as ``Setting`` describes them. Without a ``clock`` no time is kept, and without
    ``refills`` the load never runs out. The route begins so long after the departure as ``ready``
    says for each day."""
    orders, tables = setting.by_measure(np.ascontiguousarray(demands)), setting.tables
    if not np.isfinite(orders[:, :, rules.customer]).all():
        raise InputError("the demands to simulate have a missing value")
    shape = len(demands), len(np.unique(rules.customer))
    cost, overtime, lateness = np.zeros((3, len(demands)))
    visits, failures, restocks = np.zeros((3, *shape), np.int64)
    made, filled, (loads, starts) = np.zeros(shape, np.bool_), np.ones(shape), np.zeros((2, *shape))
    finished = np.zeros(len(demands)) + ready
    log = RouteDays(
        cost, visits, failures, restocks, made, loads, overtime, lateness, finished, filled, starts
    )
    rules = rules._replace(following=np.array(rules.following, order="C"))
    clock = clock or Clock(tables.legs, tables.nodes[:0], 0.0, np.inf)
    capacity = float(tables.capacity)
    full = capacity if refills else np.inf
    scales = setting.scales
    hold = _Hold(capacity, full, scales, np.zeros(len(scales)), np.zeros((len(scales), 1)))
    _drive(tables.legs, hold, rules, clock, orders, log)
    return log


@inlined
def unload(load: float, demand: float, capacity: float) -> tuple[float, float]:
    """The load left once a demand is met, and the round trips that this takes.

    The tolerance covers the rounding of the reciprocal, which spares loops a division.
    """
    trips = max(0.0, np.ceil((demand - load) * (1 / capacity) - TOLERANCE))
    return load - demand + trips * capacity, trips


@inlined
def stop_times(times: Legs, nodes: np.ndarray, here: int, departure: float) -> Stop:
    """The window opens a few units in the last place early, so that no driver waits for a rounding
    error. With Unix seconds that wait could outlast the tolerance on a shift."""
    opens = nodes[here].opens * (1 - ROUNDING / 32) - departure
    return opens, nodes[here].service, times.round_trip[here]


@inlined
def attend(stop: Stop, arrival: float, trips: float) -> tuple[float, float]:
    """When service starts, and when the stop is left."""
    opens, service, round_trip = stop
    start = max(arrival, opens)
    return start, start + service + trips * round_trip


@inlined
def _way(legs: Legs, here: int, following: int, restocks: bool) -> float:
    return via_depot(legs, here, following) if restocks else leg(legs, here, following)


@inlined
def _missed(clock: Clock, node: int, elapsed: float) -> float:
    """By how much a node's window has closed at that time since the departure."""
    late = elapsed - (clock.nodes[node].closes - clock.departure)
    return late if late > clock.nodes[node].closes * ROUNDING else 0.0


@kernel(allocates=False)
def _drive(
    legs: Legs,
    hold: _Hold,
    rules: Decisions,
    clock: Clock,
    demands: Floats,
    log: RouteDays,
) -> None:
    """Fill the log. Whether to restock after a stop is settled once the next one is known."""
    highest, capacity = rules.restock.shape[2] - 1, hold.capacity
    loads, order = hold.loads, hold.order
    for day in range(len(demands)):
        state, elapsed, low = rules.first, log.finished[day], False
        loads[:] = hold.full
        place = last_state = last_turn = failed = level = 0
        for turn in range(log.visits.shape[1]):
            log.visits[day, turn] = here = rules.customer[state]
            visited = not rules.skips
            for measure in range(len(loads)):
                order[measure, 0] = demands[day, measure, here] * hold.scales[measure]
                visited |= order[measure, 0] > 0
            if visited:
                case = turn if rules.skips else failed
                restocks = place > 0 and (low or rules.restock[last_state, case, level])
                if restocks:
                    log.restocks[day, last_turn] = 1
                    loads[:] = hold.full
                log.made[day, turn], log.loads[day, turn] = True, loads[0]
                log.filled[day, turn] = share_on_board(loads, order, 0, capacity)
                if len(loads) > 1:
                    trips = unload_measures(loads, order, 0, capacity)
                else:
                    loads[0], trips = unload(loads[0], order[0, 0], capacity)
                if len(rules.least):
                    low = trips == 0 and runs_low(loads, rules.least[state], 0, 1, capacity)
                log.failures[day, turn] = trips
                log.cost[day] += _way(legs, place, here, restocks) + trips * legs.round_trip[here]
                if len(clock.nodes):
                    elapsed += _way(clock.legs, place, here, restocks)
                    stop = stop_times(clock.legs, clock.nodes, here, clock.departure)
                    start, elapsed = attend(stop, elapsed, trips)
                    log.starts[day, turn] = start
                    log.lateness[day] += _missed(clock, here, start)
                place, last_state, last_turn = here, state, turn
                failed, level = int(trips > 0), int(min(max(loads[0], 0.0), highest))
            state = rules.following[state, failed, level]
        log.cost[day] += leg(legs, place, 0)
        if len(clock.nodes):
            elapsed += leg(clock.legs, place, 0)
            log.finished[day] = elapsed
            over = elapsed - clock.longest if elapsed > clock.longest * (1 + TOLERANCE) else 0.0
            log.overtime[day] = max(over, _missed(clock, 0, elapsed))
