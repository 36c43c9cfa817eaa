"""Kernels that say how far a route is from keeping its times, and what an insertion adds to that.

A *segment* sums up consecutive stops: their least duration, the time warp that their windows need,
and the earliest and latest start at which both are least. Two segments join in constant time
(Vidal, Crainic, Gendreau and Prins, "A Hybrid Genetic Algorithm with Adaptive Diversity Management
for a Large Class of Vehicle Routing Problems with Time-Windows").

A day as driven has no such summary. A route's *busy* time stands in for it: the expected service
and travel, times a *stretch* that its last exact test has shown.
"""

import numpy as np

from lshaped.heuristic.routes import overload
from lshaped.heuristic.state import AFTER, BEFORE, INNER, OWN, Array, Record, State
from recourse.jit import kernel

Segment = tuple[float, float, float, float]


@kernel(**INNER, forceinline=True)
def _read(segments: Array, node: int, kind: int) -> Segment:
    return (
        segments[node, kind, 0],
        segments[node, kind, 1],
        segments[node, kind, 2],
        segments[node, kind, 3],
    )


@kernel(**INNER, forceinline=True)
def _write(segments: Array, node: int, kind: int, segment: Segment) -> None:
    segments[node, kind, 0], segments[node, kind, 1] = segment[:2]
    segments[node, kind, 2], segments[node, kind, 3] = segment[2:]


@kernel(**INNER, forceinline=True)
def _join(first: Segment, travel: float, second: Segment) -> Segment:
    reach = first[0] - first[1] + travel
    wait = max(second[2] - reach - first[3], 0.0)
    warp = max(first[2] + reach - second[3], 0.0)
    return (
        first[0] + second[0] + travel + wait,
        first[1] + second[1] + warp,
        max(second[2] - reach, first[2]) - wait,
        min(second[3] - reach, first[3]) + warp,
    )


@kernel(**INNER, forceinline=True)
def _late(control: Record, whole: Segment) -> float:
    """The excess of a whole route's planned schedule, as a load."""
    over = whole[1] + max(whole[0] - control.longest, 0.0)
    return overload(control, control.pace * over, 0.0)


@kernel(**INNER, forceinline=True)
def guessed_overtime(control: Record, route: Record, busy: float, shift: float) -> float:
    return overload(control, control.pace * route.stretch * busy, control.pace * shift)


@kernel(**INNER)
def summarise(state: State, slot: int) -> None:
    """Updates a route's ``late`` and ``busy``, and the segments before and after each stop."""
    control, route, row = state.control[0], state.routes[slot], state.stops[slot]
    if route.summarised:
        return
    segments, times, size = state.segments, state.times, route.size
    before = after = depot = _read(segments, 0, OWN)
    busy = 0.0
    for position in range(1, size + 1):
        here, mirror = np.int64(row[position]), np.int64(row[size + 1 - position])
        travel, own = times[row[position - 1], here], _read(segments, here, OWN)
        busy += control.driven * travel + state.customers[here].presence * own[0]
        before = _join(before, travel, own)
        after = _join(_read(segments, mirror, OWN), times[mirror, row[size + 2 - position]], after)
        _write(segments, here, BEFORE, before)
        _write(segments, mirror, AFTER, after)
    home = times[row[size], 0]
    route.late = _late(control, _join(before, home, depot))
    route.busy, route.summarised = busy + control.driven * home, True


@kernel(**INNER)
def add_time_fines(state: State, slot: int, customer: int, cutoff: float) -> bool:
    """Adds the rise in penalised excess to each insertion cost under ``cutoff`` in ``scratch``, and
    says whether one is still under it."""
    summarise(state, slot)
    control, route, row = state.control[0], state.routes[slot], state.stops[slot]
    segments, times, rises = state.segments, state.times, state.scratch
    own, presence = _read(segments, customer, OWN), state.customers[customer].presence
    excess = route.late + guessed_overtime(control, route, route.busy, control.guessed_shift)
    found = False
    for position in range(route.size + 1):
        if rises[position] >= cutoff:
            continue
        before, after = np.int64(row[position]), np.int64(row[position + 1])
        there, onward = times[before, customer], times[customer, after]
        head = _join(_read(segments, before, BEFORE), there, own)
        busy = route.busy + presence * own[0]
        busy += control.driven * (there + onward - times[before, after])
        fine = _late(control, _join(head, onward, _read(segments, after, AFTER)))
        fine += guessed_overtime(control, route, busy, control.guessed_shift)
        rises[position] += control.penalty * (fine - excess)
        found |= rises[position] < cutoff
    return found
