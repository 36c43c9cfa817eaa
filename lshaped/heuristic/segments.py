"""Kernels that say how far a day is from keeping its times, and what an insertion adds to that.

A *segment* sums up consecutive stops: their least duration, the time warp that their windows need,
and the earliest and latest start at which both are least. Two segments join in constant time
(Vidal, Crainic, Gendreau and Prins, "A Hybrid Genetic Algorithm with Adaptive Diversity Management
for a Large Class of Vehicle Routing Problems with Time-Windows").

A day as driven has no such summary. Its *busy* time stands in for it: the expected service
and travel, times a *stretch* that its last exact test has shown.

Each customer has the segments of its day up to it and from it on. Each slot has those up to its
departure and from its return on, stays at the depot between two routes included.
"""

import numpy as np

from lshaped.heuristic.limits import overload
from lshaped.heuristic.links import first_of
from lshaped.heuristic.routes import unsigned
from lshaped.heuristic.state import AFTER, BEFORE, INNER, OWN, Array, Record, State
from recourse.jit import kernel

Segment = tuple[float, float, float, float]
Passage = tuple[int, int, Segment, float]
"""A route without its depot: the first and the last customer, the segment and the busy time."""


@kernel(**INNER, forceinline=True)
def _read(segments: Array, node: int, kind: int) -> Segment:
    own = segments[unsigned(node), kind]
    return own[0], own[1], own[2], own[3]


@kernel(**INNER, forceinline=True)
def _write(segments: Array, node: int, kind: int, segment: Segment) -> None:
    own = segments[unsigned(node), kind]
    own[0], own[1], own[2], own[3] = segment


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
    """The excess of a whole day's planned schedule, as a load."""
    over = whole[1] + max(whole[0] - control.longest, 0.0)
    return overload(control, control.pace * over, 0.0)


@kernel(**INNER, forceinline=True)
def guessed_overtime(control: Record, route: Record, busy: float, shift: float) -> float:
    return overload(control, control.pace * route.stretch * busy, control.pace * shift)


@kernel(**INNER)
def lone_passage(state: State, customer: int) -> Passage:
    own = _read(state.segments, customer, OWN)
    return customer, customer, own, state.customers[customer].presence * own[0]


@kernel(**INNER)
def passage(state: State, slot: int) -> Passage:
    row = state.stops[slot]
    first, last, segment, busy = lone_passage(state, np.int64(row[1]))
    for position in range(2, state.routes[slot].size + 1):
        here = np.int64(row[position])
        travel, own = state.times[last, here], _read(state.segments, here, OWN)
        busy += state.control[0].driven * travel + state.customers[here].presence * own[0]
        segment, last = _join(segment, travel, own), here
    return first, last, segment, busy


@kernel(**INNER)
def _through(state: State, depot: int, before: Segment, way: Passage, after: Segment) -> Segment:
    """Two segments that meet at a depot, with a route in between."""
    head = _join(before, state.times[depot, way[0]], way[2])
    return _join(head, state.times[way[1], depot], after)


@kernel(**INNER, forceinline=True)
def _at_depot(state: State, vehicle: Record) -> tuple[Segment, Segment]:
    """The segment at either end of a day, and the one between two routes."""
    end = _read(state.segments, vehicle.depot, OWN)
    return end, (vehicle.turnaround, 0.0, end[2], end[3])


@kernel(**INNER)
def summarise(state: State, first: int) -> None:
    """Updates ``late`` and ``busy`` of the day that a slot leads, and its segments."""
    control, routes, day = state.control[0], state.routes, state.routes[first]
    if day.summarised:
        return
    segments, times, vehicle = state.segments, state.times, state.vehicles[day.vehicle]
    end, between = _at_depot(state, vehicle)
    slot, after, nodes = first, end, len(times)
    while routes[slot].after >= 0:
        slot = routes[slot].after
    while slot != first:
        _write(segments, nodes + slot, AFTER, after)
        after = _through(state, vehicle.depot, between, passage(state, slot), after)
        slot = routes[slot].before
    _write(segments, nodes + first, AFTER, after)
    before, busy = end, 0.0
    while slot >= 0:
        row, size, after = (
            state.stops[slot],
            routes[slot].size,
            _read(segments, nodes + slot, AFTER),
        )
        _write(segments, nodes + slot, BEFORE, before)
        for position in range(1, size + 1):
            here, mirror = np.int64(row[position]), np.int64(row[size + 1 - position])
            travel, own = times[row[position - 1], here], _read(segments, here, OWN)
            busy += control.driven * travel + state.customers[here].presence * own[0]
            before = _join(before, travel, own)
            onward = times[mirror, row[size + 2 - position]]
            after = _join(_read(segments, mirror, OWN), onward, after)
            _write(segments, here, BEFORE, before)
            _write(segments, mirror, AFTER, after)
        home, slot = times[row[size], vehicle.depot], routes[slot].after
        stay = between if slot >= 0 else end
        before, busy = _join(before, home, stay), busy + control.driven * home + stay[0]
    day.late, day.busy, day.summarised = _late(control, before), busy, True


@kernel(**INNER, forceinline=True)
def _guessed(control: Record, day: Record, vehicle: Record, late: float, busy: float) -> float:
    if not control.overtime:
        return late
    return late + guessed_overtime(control, day, busy, control.leeway * vehicle.shift)


@kernel(**INNER)
def add_time_fines(state: State, slot: int, customer: int, cutoff: float) -> bool:
    """Adds the rise in penalised excess to each insertion cost under ``cutoff`` in ``scratch``, and
    says whether one is still under it."""
    first = first_of(state.routes, slot)
    control, day, row = state.control[0], state.routes[first], state.stops[slot]
    if not day.summarised:
        summarise(state, first)
    segments, times, rises = state.segments, state.times, state.scratch
    own, presence = _read(segments, customer, OWN), state.customers[customer].presence
    vehicle, size, ends = state.vehicles[day.vehicle], state.routes[slot].size, len(times) + slot
    excess, found = _guessed(control, day, vehicle, day.late, day.busy), False
    for position in range(size + 1):
        if rises[position] >= cutoff:
            continue
        before, after = np.int64(row[position]), np.int64(row[position + 1])
        there, onward = times[before, customer], times[customer, after]
        head = _join(_read(segments, before if position else ends, BEFORE), there, own)
        whole = _join(head, onward, _read(segments, after if position < size else ends, AFTER))
        busy = day.busy + presence * own[0]
        busy += control.driven * (there + onward - times[before, after])
        fine = _guessed(control, day, vehicle, _late(control, whole), busy)
        rises[position] += control.penalty * (fine - excess)
        found |= rises[position] < cutoff
    return found


@kernel(**INNER)
def fine_in_day(state: State, host: int, behind: bool, way: Passage) -> float:
    """The rise in a day's penalised excess with one more route, next to ``host``."""
    first = first_of(state.routes, host)
    summarise(state, first)
    control, day, row = state.control[0], state.routes[first], state.stops[host]
    segments, times, vehicle = state.segments, state.times, state.vehicles[day.vehicle]
    depot, between = vehicle.depot, _at_depot(state, vehicle)[1]
    before = _read(segments, len(times) + host, BEFORE)
    after = _read(segments, len(times) + host, AFTER)
    if behind:
        last = np.int64(row[state.routes[host].size])
        before = _join(_read(segments, last, BEFORE), times[last, depot], between)
    else:
        after = _join(between, times[depot, row[1]], _read(segments, np.int64(row[1]), AFTER))
    late = _late(control, _through(state, depot, before, way, after))
    busy = day.busy + way[3] + vehicle.turnaround
    busy += control.driven * (times[depot, way[0]] + times[way[1], depot])
    excess = _guessed(control, day, vehicle, day.late, day.busy)
    return control.penalty * (_guessed(control, day, vehicle, late, busy) - excess)


@kernel(**INNER)
def late_alone(state: State, kind: int, customer: int) -> float:
    """The excess of a day's planned schedule with only this customer."""
    vehicle, way = state.vehicles[kind], lone_passage(state, customer)
    end = _at_depot(state, vehicle)[0]
    return _late(state.control[0], _through(state, vehicle.depot, end, way, end))


@kernel(**INNER)
def delay(state: State, first: int, kind: int) -> float:
    """The rise in the penalised excess of a day's planned schedule, at the depot of that class."""
    control, day, vehicle = state.control[0], state.routes[first], state.vehicles[kind]
    if not control.timed or vehicle.depot == state.vehicles[day.vehicle].depot:
        return 0.0
    summarise(state, first)
    end, between = _at_depot(state, vehicle)
    slot, whole = first, end
    while slot >= 0:
        way, slot = passage(state, slot), state.routes[slot].after
        whole = _through(state, vehicle.depot, whole, way, between if slot >= 0 else end)
    return control.penalty * (_late(control, whole) - day.late)
