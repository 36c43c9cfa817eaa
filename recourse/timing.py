"""The working day: a route's planned schedule, and its duration and lateness as driven.

The planned schedule visits every stop and makes no extra trip. Service starts on arrival or when
the window opens, and no later than it closes. A route's duration is its travel, waiting and service
after leaving as late as shortens it (Savelsbergh, "The Vehicle Routing Problem with Time Windows:
Minimizing Route Duration").

In the kernels ``Tables.distance`` holds the travel times, and ``parameters`` the rows named below,
after the three of ``policies.thresholds``.
"""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recourse.demand import Flags, Floats, ScenarioDemand, Stops
from recourse.errors import InputError
from recourse.jit import kernel
from recourse.policies.thresholds import restocking_threshold
from recourse.rules import RouteCheck
from recourse.setting import TOLERANCE, Route, RouteFunction, Setting, Tables
from recourse.simulation import RouteDays

_SERVICE, _OPENS, _CLOSES, _SCALARS = range(3, 7)
_LONGEST, _SCALE, _CHANCE = range(3)
_MOST_TESTED = 501  # places up to which the triangle inequality is tested
_ROUNDING = 2.0**-45  # some 200 units in the last place of a clock time


def allowance(duration: float) -> float:
    """The longest duration that counts as on this limit."""
    return duration * (1 + TOLERANCE)


class Schedule(NamedTuple):
    """``starts`` are those of service at each stop, after leaving at ``departure``."""

    departure: float
    starts: tuple[float, ...]
    duration: float


@dataclass(frozen=True, eq=False)
class Timing:
    """Travel times, and by node the service time and the window. The depot's is the working day.

    ``longest`` limits the duration of the planned schedule or, with an ``overtime_chance``, that of
    the day as driven. Limits that do not exist are infinite.
    """

    times: Floats
    service: Floats
    opens: Floats
    closes: Floats
    longest: float = math.inf
    overtime_chance: float | None = None

    @functools.cached_property
    def has_windows(self) -> bool:
        return bool(np.isfinite(self.closes).any() or (self.opens > self.opens[0]).any())

    @functools.cached_property
    def scale(self) -> float:
        """About the length of a day. A closing time that no route can reach says nothing of it."""
        horizon = self.opens.max() + 10 * (self.service + self.times.max(axis=0)).sum()
        ends = np.append(self.closes[self.closes <= horizon], self.opens)
        span = float(ends.max() - self.opens[0])
        return (
            min(span or math.inf, self.longest) if span or self.longest < math.inf else 0
        ) or 1.0

    @functools.cached_property
    def deadlines(self) -> Floats:
        """``closes``, each with room for the rounding of times of its own size and no more."""
        return self.closes * (1 + _ROUNDING)

    def schedule(self, route: Route) -> Schedule:
        """A stop that is reached too late is served on arrival."""
        nodes = [0, *route, 0]
        steps = self.service[nodes[:-1]] + self.times[nodes[:-1], nodes[1:]]
        moving = steps.cumsum()  # the time since leaving, without any waiting
        opens, closes = self.opens[nodes[1:]] - moving, self.closes[nodes[1:]] - moving
        departure = max(float(self.opens[0]), min(float(opens.max()), float(closes.min())))
        starts = moving + np.maximum(departure, np.maximum.accumulate(opens))
        return Schedule(departure, tuple(starts[:-1].tolist()), float(starts[-1] - departure))

    def as_driven(self, route: Route, days: RouteDays, present: Flags) -> tuple[Floats, Floats]:
        """Each day's time over the limit or past the depot's closing, and its lateness at stops.

        The vehicle leaves as planned. ``present[day, turn]`` says which of the visits are made.
        """
        departure, times = self.schedule(route).departure, self.times
        now, late = np.full(len(present), departure), np.zeros(len(present))
        at = np.zeros(len(present), np.int64)
        for turn in range(present.shape[1]):
            on = np.flatnonzero(present[:, turn])
            here = days.visits[on, turn]
            start = np.maximum(now[on] + times[at[on], here], self.opens[here])
            late[on] += np.where(start > self.deadlines[here], start - self.closes[here], 0)
            trips = days.failures[on, turn] * (times[here, 0] + times[0, here])
            refills = days.restocks[on, turn] > 0
            now[on] = start + self.service[here] + trips + refills * times[here, 0]
            at[on] = np.where(refills, 0, here)
        back, ends = now + times[at, 0], min(departure + self.longest, float(self.closes[0]))
        due = min((departure + allowance(self.longest)) * (1 + _ROUNDING), self.deadlines[0])
        return np.where(back > due, back - ends, 0.0), late

    @functools.cached_property
    def quickest(self) -> tuple[Floats, Floats]:
        """For each node the least time from the depot to it, and from the start of its service
        home, by way of any other stops."""
        steps = self.service[:, None] + self.times
        return _shortest_paths(steps), _shortest_paths(steps.T)

    def unreachable(self, customer: int, limit: float) -> str | None:
        """Why no route whose duration is within the limit can serve a customer."""
        out, home = (float(times[customer]) for times in self.quickest)
        start, closes = max(self.opens[0] + out, self.opens[customer]), self.closes[customer]
        if start > self.deadlines[customer]:
            return f"its window closes at {closes:.7g}, and it is reached at {start:.7g} at best"
        if start + home > self.deadlines[0]:
            return (
                f"the depot closes at {self.closes[0]:.7g}, and a vehicle that serves it is back "
                f"at {start + home:.7g} at best"
            )
        if out + home > allowance(limit):
            return f"the trip takes {out + home:.7g} at best, and the limit is {limit:.7g}"
        return None

    def planned_check(self, setting: Setting, longest: float) -> RouteCheck:
        """The windows, and that limit on the duration. Its ``excess`` is a share of the day."""
        parts = ["the time windows"] * self.has_windows
        parts += [f"the longest duration of {longest:.7g}"] * (longest < math.inf)
        return RouteCheck(
            " or ".join(parts),
            RouteFunction(_planned_excess, self._tables(setting, longest)),
            hereditary=self._is_metric,
            kind="time",
            paths=_PathsInTime(self, longest),
        )

    def overtime_check(self, setting: Setting, rule: Tables | None, skips: bool) -> RouteCheck:
        """For drivers who restock by a rule of ``policies.thresholds``, or only on failure."""
        demand = setting.demand
        if not isinstance(demand, ScenarioDemand):
            raise InputError(
                "--overtime-chance needs scenarios, such as --history gives by default or with "
                "--demand fitted; simulate reports overtime on any demand"
            )
        assert self.overtime_chance is not None
        tables = self._tables(setting, self.longest)
        tables.parameters[_SCALARS, _CHANCE] = self.overtime_chance + TOLERANCE
        if rule is not None:
            tables.parameters[:_SERVICE, : len(self.service)] = rule.parameters
            tables = tables._replace(thresholds=rule.thresholds)
        nodes, scenarios = np.nonzero((demand.values > 0) | (not skips))
        start = np.searchsorted(nodes, np.arange(len(demand) + 2))
        tables = tables._replace(start=start, low=np.ascontiguousarray(scenarios))
        name = (
            f"the limit of {self.overtime_chance:g} on the chance of taking over {self.longest:.7g}"
        )
        excess = RouteFunction(_overtime_excess, tables, 3 * len(demand.weights))
        return RouteCheck(name, excess, kind="overtime")

    def _tables(self, setting: Setting, longest: float) -> Tables:
        nodes = len(self.service)
        parameters = np.zeros((_SCALARS + 1, max(nodes, 4)))
        parameters[_SERVICE:_SCALARS, :nodes] = self.service, self.opens, self.deadlines
        parameters[_SCALARS, :2] = allowance(longest), self.scale
        return setting.tables._replace(distance=self.times, parameters=parameters)

    @functools.cached_property
    def _is_metric(self) -> bool:
        """Whether no stop on the way makes a trip quicker. Then none helps a schedule."""
        times = self.times
        return len(times) <= _MOST_TESTED and all(
            (times <= times[:, [stop]] + (self.service[stop] + times[stop])).all()
            for stop in range(1, len(times))
        )


class _PathsInTime:
    """A path starts as early and gets home as soon as any stops on the way allow."""

    def __init__(self, timing: Timing, longest: float) -> None:
        self._timing, self._longest = timing, allowance(allowance(longest))

    @functools.cached_property
    def _limits(self) -> tuple[Floats, Floats, Floats]:
        """Each node's earliest and latest start of service, and the time from start to start."""
        timing, (out, home) = self._timing, self._timing.quickest
        deadlines = timing.deadlines * (1 + _ROUNDING)
        earliest = np.maximum(timing.opens, timing.opens[0] + out)
        latest = np.minimum(deadlines, deadlines[0] - home)
        return earliest, latest, timing.service[:, None] + timing.times

    @functools.cached_property
    def arcs(self) -> Flags:
        (earliest, latest, steps), (out, home) = self._limits, self._timing.quickest
        return (earliest[:, None] + steps <= latest) & (
            out[:, None] + steps + home <= self._longest
        )

    def possible(self, path: Route) -> bool:
        (earliest, latest, steps), (out, home) = self._limits, self._timing.quickest
        now, moving = earliest[path[0]], out[path[0]] + home[path[-1]]
        for here, following in itertools.pairwise(path):
            step = steps[here, following]
            now, moving = max(now + step, earliest[following]), moving + step
            if now > latest[following]:
                return False
        return bool(moving <= self._longest)


def _shortest_paths(steps: Floats) -> Floats:
    """From node 0, by Dijkstra's method."""
    best, barred = steps[0].copy(), np.zeros(len(steps))
    best[0], barred[0] = 0.0, np.inf
    for _ in range(len(steps) - 1):
        node = int((best + barred).argmin())
        barred[node] = np.inf
        np.minimum(best, best[node] + steps[node], out=best)
    return best


@kernel(allocates=False, inline="always")
def _plan(tables: Tables, route: Stops) -> tuple[float, float, float]:
    """The departure, the duration, and the most by which a window is missed."""
    rows, here = tables.parameters, 0
    moving, needed, latest, missed = 0.0, rows[_OPENS, 0], np.inf, 0.0
    for position in range(len(route) + 1):
        following = route[position] + 0 if position < len(route) else 0
        moving += rows[_SERVICE, here] + tables.distance[here, following]
        needed = max(needed, rows[_OPENS, following] - moving)  # a departure without waiting
        latest = min(latest, rows[_CLOSES, following] - moving)
        missed = max(missed, needed + moving - rows[_CLOSES, following])
        here = following
    departure = max(rows[_OPENS, 0], min(needed, latest))
    return departure, moving + needed - departure, missed


@kernel(allocates=False)
def _planned_excess(tables: Tables, route: Stops, work: Floats) -> float:
    _, duration, missed = _plan(tables, route)
    scalars = tables.parameters[_SCALARS]
    return max(missed, duration - scalars[_LONGEST]) / scalars[_SCALE]


@kernel(allocates=False)
def _overtime_excess(tables: Tables, route: Stops, work: Floats) -> float:
    """The duration that is exceeded with at most the given chance, less the limit, over the limit.

    ``work`` holds each scenario's load, its time and the node that its driver is at.

    ``low[start[i]:start[i + 1]]`` are the scenarios in which customer i is visited.
    """
    rows, times, weights = tables.parameters, tables.distance, tables.weights
    count, capacity, departure = len(weights), float(tables.capacity), _plan(tables, route)[0]
    loads, clocks, places, tail = work[:count], work[count : 2 * count], work[2 * count :], 0.0
    for day in range(count):
        loads[day], clocks[day], places[day] = capacity, departure, 0.0
    for customer in route:
        tail += tables.mean[customer]
    for position in range(len(route)):
        here, threshold = route[position] + 0, 0
        tail -= tables.mean[here]
        if position + 1 < len(route):
            threshold = restocking_threshold(tables, here, route[position + 1], tail)
        for entry in range(tables.start[here], tables.start[here + 1]):
            s = np.uint64(tables.low[np.uint64(entry)])
            now = max(clocks[s] + times[np.uint64(places[s]), here], rows[_OPENS, here])
            left, place = loads[s] - tables.scenarios[here, s], here
            if left < 0:
                trips = np.ceil(-left / capacity)
                now += trips * (times[here, 0] + times[0, here])
                left += trips * capacity
            elif left < threshold:
                now, left, place = now + times[here, 0], capacity, 0
            loads[s], clocks[s], places[s] = left, now + rows[_SERVICE, here], place
    for day in range(count):
        clocks[day] += times[np.uint64(places[day]), 0] - departure
        loads[day] = weights[day]
    longest = rows[_SCALARS, _LONGEST]
    return (_upper_quantile(clocks, loads, rows[_SCALARS, _CHANCE]) - longest) / longest


@kernel(allocates=False)
def _upper_quantile(values: Floats, weights: Floats, chance: float) -> float:
    """The least value above which the weights are at most ``chance``, or 0 if all of them are.

    This is quickselect, and overwrites both arrays.
    """
    count, found = len(values), 0.0
    while count:
        pivot, above, equal = values[count // 2], 0.0, 0.0
        for place in range(count):
            above += weights[place] * (values[place] > pivot)
            equal += weights[place] * (values[place] == pivot)
        higher, kept = above > chance, 0
        if not higher and above + equal > chance:
            return pivot
        if higher:
            found = pivot
        else:
            chance -= above + equal
        for place in range(count):
            values[kept], weights[kept] = values[place], weights[place]
            kept += values[place] > pivot if higher else values[place] < pivot
        count = kept
    return found
