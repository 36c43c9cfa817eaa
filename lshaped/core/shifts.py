"""The time that a route has as a capacity: how many routes a set of customers needs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lshaped.core.problem import Problem
from lshaped.core.working_day import planned_limit
from recourse.demand import Flags, Floats, ScenarioDemand
from recourse.setting import TOLERANCE
from recourse.timing import Timing

_CLOCK_ROUNDING = 1e-13
"""As a share of a clock time, more than the rules allow for its rounding."""


@dataclass(frozen=True, eq=False)
class Shift:
    """Take any customers of an allowed route, of any class. The sum of their ``stays``, plus
    ``way_out`` of the first and ``way_home`` of the last, is at most ``length``."""

    stays: Floats
    way_out: Floats
    way_home: Floats
    length: float

    def room(self, members: Flags) -> float:
        """The most that one route has for the stays of these customers."""
        return float(self.length - self.way_out[members].min() - self.way_home[members].min())

    def routes_needed(self, members: Flags) -> int:
        """At least so many routes visit a set of customers, given as flags by node."""
        needed = float(self.stays[members].sum()) / max(self.room(members), TOLERANCE * self.length)
        return max(1, math.ceil(min(needed, members.sum()) - TOLERANCE))


def shifts_of(problem: Problem, timing: Timing) -> tuple[Shift, ...]:
    """What the planned schedule and the day as driven imply. Neither needs the triangle inequality.

    A stay is the service and the shortest way in. The planned schedule reaches its first customer
    of a set, and gets home from its last, no sooner than by the quickest paths.

    A route under a chance ε of overtime keeps the shift on days that weigh 1 − ε, and so in their
    mean. A customer who is visited with the chance p has at least (p − ε) / (1 − ε) of those days.
    """
    opening_hours = timing.closes[0] * (1 + _CLOCK_ROUNDING) - timing.opens[0]
    planned = min(planned_limit(problem, timing), float(opening_hours))
    if math.isinf(planned) and timing.overtime_chance is None:
        return ()
    ways_in, shifts = quickest_ways_in(problem, timing), []
    stays = np.append(0.0, (timing.service + ways_in)[1:])
    if 0 < planned < math.inf:
        out, home = timing.quickest
        shifts.append(Shift(stays, out - ways_in, home - timing.service, _widened(planned)))
    chance = (timing.overtime_chance or 1.0) + 2 * TOLERANCE
    demand = problem.instance.demand
    if chance < 1 and planned > timing.shift > 0 and isinstance(demand, ScenarioDemand):
        visited = (demand.values > 0) @ demand.weights if problem.skip_absent else 1.0
        shares = np.maximum(visited - chance, 0) / (1 - chance)
        length = _widened(timing.shift) + _CLOCK_ROUNDING * float(timing.opens.max())
        shifts.append(Shift(shares * stays, np.zeros_like(stays), np.zeros_like(stays), length))
    return tuple(shifts)


def quickest_ways_in(problem: Problem, timing: Timing) -> Floats:
    """For each node, the least time from the stop before it, or from the depot."""
    ways_in = shortest_ways_in(timing.times)
    if timing.by_refill is not None and timing.overtime_chance is not None:
        ways_in = np.minimum(ways_in, shortest_ways_in(timing.by_refill))
    if problem.multi_trip:
        ways_in[1:] = np.minimum(ways_in, timing.times[0] + timing.turnaround)[1:].clip(0)
    return ways_in


def shortest_ways_in(lengths: Floats) -> Floats:
    """For each node, the shortest arc that leads to it from another."""
    return lengths.min(axis=0, where=~np.eye(len(lengths), dtype=np.bool_), initial=np.inf)


def _widened(length: float) -> float:
    return length * (1 + 3 * TOLERANCE)
