"""The working day: a route's planned schedule, and its duration and lateness as driven.

The planned schedule visits every stop and makes no extra trip. Service starts on arrival or when
the window opens, and no later than it closes. A route's duration is its travel, waiting and service
after leaving as late as shortens it (Savelsbergh, "The Vehicle Routing Problem with Time Windows:
Minimizing Route Duration").

Where a vehicle drives several routes, all of this holds for its whole day: the functions here take
its routes one after the other, with a 0 between two.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recourse.day import ROUNDING, Clock
from recourse.demand import Flags, Floats, ScenarioDemand
from recourse.durations import overtime_excess, planned_excess
from recourse.errors import InputError
from recourse.legs import Legs
from recourse.rules import RouteCheck
from recourse.setting import TOLERANCE, DayFunction, Route, Setting, Tables, routes_of_day

_MOST_TESTED = 501  # places up to which the triangle inequality is tested


def allowance(duration: float) -> float:
    """The longest duration that counts as on this limit."""
    return duration * (1 + TOLERANCE)


class Schedule(NamedTuple):
    """``starts`` are those of service at each stop, and of the arrival at each 0. The ``duration``
    counts from ``departure``, at which the loading begins."""

    departure: float
    starts: tuple[float, ...]
    duration: float


@dataclass(frozen=True, eq=False)
class Timing:
    """Travel times, and by node the service time and the window. The depot's is the working day.

    ``longest`` limits the duration of the planned schedule or, with an ``overtime_chance``, that of
    the day as driven, which also ends by ``closing``. Limits that do not exist are infinite.

    The times from the depot include ``loading``. Between two routes, ``turnaround`` adds what makes
    that the reloading time. ``by_refill`` is as in ``Legs.of``, and includes the reloading.
    """

    times: Floats
    service: Floats
    opens: Floats
    closes: Floats
    longest: float = math.inf
    overtime_chance: float | None = None
    closing: float = math.inf
    loading: float = 0.0
    turnaround: float = 0.0
    by_refill: Floats | None = None

    @functools.cached_property
    def legs(self) -> Legs:
        return Legs.of(self.times, by_refill=self.by_refill)

    @property
    def shift(self) -> float:
        """The most that a day as driven takes without overtime."""
        return min(self.longest, self.closing * (1 + 2 * ROUNDING) - float(self.opens[0]))

    @functools.cached_property
    def has_windows(self) -> bool:
        return bool(np.isfinite(self.closes).any() or (self.opens > self.opens[0]).any())

    @functools.cached_property
    def scale(self) -> float:
        """About the length of a day, without its idle stretches."""
        _, gaps, idle = self._stretches
        span = float(gaps[~idle].sum()) or len(self.times) * self._usual_trip
        return min(max(span, self._usual_trip), self.longest) or 1.0

    def on_short_clock(self, times: Floats) -> Floats:
        """The windows' times from the depot's opening, with each idle stretch cut to ten days."""
        marks, gaps, idle = self._stretches
        kept = np.where(idle, np.minimum(gaps, 10 * self.scale), gaps)
        return np.interp(times, marks, np.append(0.0, kept.cumsum()), right=np.inf)

    @functools.cached_property
    def _usual_trip(self) -> float:
        return float(np.median((self.times[0] + self.times[:, 0] + self.service)[1:]))

    @functools.cached_property
    def _stretches(self) -> tuple[Floats, Floats, Flags]:
        """The times at which a window opens or closes, the gaps between them, and which gaps are
        idle: long enough for a trip to each customer. Such are the wait for a closing time of 1e10,
        and that from a depot that opens at 0 to windows in Unix seconds."""
        marks = np.unique(np.maximum(np.append(self.opens, self.closes), self.opens[0]))
        marks = marks[np.isfinite(marks)]
        return marks, np.diff(marks), np.diff(marks) > len(self.times) * self._usual_trip

    @functools.cached_property
    def deadlines(self) -> Floats:
        """``closes``, each with room for the rounding of times of its own size and no more."""
        return self.closes * (1 + ROUNDING)

    def schedule(self, route: Route) -> Schedule:
        """A stop that is reached too late is served on arrival."""
        nodes = [0, *route, 0]
        steps = self.service[nodes[:-1]] + self.times[nodes[:-1], nodes[1:]]
        steps[1:] += self.turnaround * np.equal(route, 0)
        moving = steps.cumsum()  # the time since leaving, without any waiting
        opens, closes = self.opens[nodes[1:]] - moving, self.closes[nodes[1:]] - moving
        departure = max(float(self.opens[0]), min(float(opens.max()), float(closes.min())))
        elapsed = moving + np.maximum(np.maximum.accumulate(opens) - departure, 0)
        return Schedule(departure, tuple((departure + elapsed[:-1]).tolist()), float(elapsed[-1]))

    def schedules(self, stops: Route) -> list[Schedule]:
        """The planned times of each route of a day. Here the ``departure`` is when it leaves the
        depot, and the ``duration`` includes the loading before that."""
        whole, first, elapsed, found = self.schedule(stops), 0, 0.0, []
        for route in routes_of_day(stops):
            end = first + len(route)
            home = whole.duration if end == len(stops) else whole.starts[end] - whole.departure
            leaves = whole.departure + elapsed + self.loading + self.turnaround * bool(first)
            found.append(Schedule(leaves, whole.starts[first:end], home - elapsed))
            first, elapsed = end + 1, home
        return found

    def clock(self, route: Route, setting: Setting) -> Clock:
        """For ``day.drive``. The vehicle leaves as planned."""
        nodes, departure = self._tables(setting.tables).nodes, self.schedule(route).departure
        nodes["closes"][0] = min(self.closes[0], self.closing)
        return Clock(self.legs, nodes, departure, float(self.longest))

    @functools.cached_property
    def quickest(self) -> tuple[Floats, Floats]:
        """For each node the least time from the depot to it, and from the start of its service
        home, by way of any other stops."""
        steps = self.service[:, None] + self.times
        return shortest_paths(steps), shortest_paths(steps.T)

    def unreachable(
        self, customer: int, limit: float, clock: Callable[[float], str] = "{:.12g}".format
    ) -> str | None:
        """Why no route whose duration is within the limit can serve a customer.

        ``clock`` words a time of day.
        """
        out, home = (float(times[customer]) for times in self.quickest)
        start, closes = max(self.opens[0] + out, self.opens[customer]), self.closes[customer]
        if start > self.deadlines[customer]:
            reached = f"it is reached at {clock(start)} at best"
            return f"its window closes at {clock(closes)}, and {reached}"
        if start + home > self.deadlines[0]:
            return (
                f"the depot closes at {clock(self.closes[0])}, and a vehicle that serves it is "
                f"back at {clock(start + home)} at best"
            )
        if out + home > allowance(limit):
            return f"the trip takes {out + home:.7g} at best, and the limit is {limit:.7g}"
        return None

    def planned_check(self, setting: Setting, longest: float) -> RouteCheck:
        """The windows, and that limit on the duration. Its ``excess`` is a share of the day."""
        parts = ["the time windows"] * self.has_windows
        parts += [f"the longest duration of {longest:.7g}"] * (longest < math.inf)
        tables = self._tables(setting.tables, limit=allowance(longest), day_length=self.scale)
        return RouteCheck(
            " or ".join(parts),
            DayFunction(planned_excess, tables),
            hereditary=self._is_metric,
            kind="time",
            paths=_PathsInTime(self, longest),
        )

    def overtime_check(self, setting: Setting, rule: Tables | None, skips: bool) -> RouteCheck:
        """For drivers who restock by a ``rule`` of ``policies.thresholds``, or skip, or neither."""
        demand = setting.demand
        if not isinstance(demand, ScenarioDemand):
            raise InputError(
                "--overtime-chance needs scenarios, such as --history gives by default or with "
                "--demand fitted; simulate reports overtime on any demand"
            )
        assert self.overtime_chance is not None
        tables = setting.tables.skipping() if skips else rule or setting.tables
        tables = self._tables(
            tables,
            limit=allowance(self.longest),
            chance=self.overtime_chance,
            closing=self.closing * (1 + ROUNDING),
            day_length=allowance(self.shift) or 1.0,
        )
        faults = [f"taking over {self.longest:.7g}"] * (self.longest < math.inf)
        faults += ["coming home after the depot closes"] * (self.closing < math.inf)
        name = f"the limit of {self.overtime_chance:g} on the chance of {' or '.join(faults)}"
        excess = DayFunction(overtime_excess, tables, len(demand.weights) + setting.work_size(0))
        return RouteCheck(name, excess, kind="overtime")

    def _tables(self, tables: Tables, **terms: float) -> Tables:
        times = {"service": self.service, "opens": self.opens, "closes": self.closes}
        return tables._replace(legs=self.legs).having(turnaround=self.turnaround, **times, **terms)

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
        deadlines = timing.deadlines * (1 + ROUNDING)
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


def shortest_paths(steps: Floats) -> Floats:
    """From node 0, by Dijkstra's method."""
    best, barred = steps[0].copy(), np.zeros(len(steps))
    best[0], barred[0] = 0.0, np.inf
    for _ in range(len(steps) - 1):
        node = int((best + barred).argmin())
        barred[node] = np.inf
        np.minimum(best, best[node] + steps[node], out=best)
    return best
