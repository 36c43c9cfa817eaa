"""Labelling with time as a resource, in buckets of time (Sadykov, Uchoa and Pessoa, "A Bucket
Graph-Based Labeling Algorithm with Application to Vehicle Routing").

A label's vector holds the entries named below, in which lower is better and every step is monotone.
``DURATION`` is the least since leaving, and ``DEPARTURE`` the negative of the latest departure that
keeps the windows (Tilk and Irnich, "Dynamic Programming for the Minimum Tour Duration Problem").
They are stored negated, as dominance takes the higher vector for the better. Backward labels walk
the mirrored day, in which every time is negated.

A step may be shorter than a bucket, so a bucket is filled in several passes. The labels that one
pass leaves at a node are a *run*. Runs take the place of levels in ``Labels.first``, ``last`` and
``best``, counted from 1 at each node, and ``Labels.runs`` counts them up to each bucket.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.pricers.column_pool import ColumnPool
from lshaped.pricing.pricers.enumeration import Scoring, close_route, enter_path, score_path
from lshaped.pricing.pricers.labels import (
    ARC_TICKS,
    COMPARISON_TICKS,
    DONE,
    EXTENSION_TICKS,
    FULL,
    HALTED,
    Graph,
    Labels,
    arrival_penalty,
    remembers,
    slack_after_joining,
    sort_pairs,
    write_bits,
)
from lshaped.pricing.pricers.ng_labelling import dominated
from lshaped.pricing.pricers.route_functions import RouteFunctions
from lshaped.pricing.simd import helper, inlined
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel

TIME, LOAD, STOPS, DURATION, DEPARTURE = range(5)

NEVER = 1e100
"""Stands for an infinite time. No step changes it."""

_ROUNDING = 1e-12


class Day(NamedTuple):
    """The resources in one direction. Times are in days, and a route may have a load of 1."""

    steps: Floats  # [i, j]: from the start of service at i to the arrival at j
    opens: Floats
    closes: Floats
    load: Floats
    stop: float  # what a stop adds to STOPS, or 0 where the other resources end every cycle
    longest: float  # the limit on DURATION; NEVER where the windows imply it
    origin: float  # of the first bucket
    density: float  # buckets in a day


class Queue(NamedTuple):
    """Extensions that wait for their bucket, in linked lists. Entry 0 ends a list."""

    heads: NDArray[np.int32]  # [bucket, node]
    cost: Floats
    parent: NDArray[np.int32]
    following: NDArray[np.int32]
    used: Ints  # the entries that have ever been used, and the first of the free ones


def new_queue(buckets: int, nodes: int, room: int) -> Queue:
    parent, following = np.empty(room, np.int32), np.empty(room, np.int32)
    heads = np.zeros((buckets, nodes), np.int32)
    return Queue(heads, np.empty(room), parent, following, np.array([1, 0]))


@inlined
def _bucket(day: Day, labels: Labels, time: float) -> int:
    return int(min(max((time - day.origin) * day.density, 0.0), labels.runs.shape[1] - 1.0))


@inlined
def _arrive(day: Day, labels: Labels, parent: int, node: int, new: int) -> bool:
    """Write the vector after a step to row ``new``, unless the step breaks a limit."""
    vectors, step = labels.vectors, day.steps[labels.node[parent], node]
    time = max(step - vectors[parent, TIME], day.opens[node])
    load = day.load[node] - vectors[parent, LOAD]
    stops = day.stop * (node > 0) - vectors[parent, STOPS]
    if time > day.closes[node] or load > 1 or stops > 1:
        return False
    duration = departure = 0.0
    if day.longest < NEVER:
        moved, departure = step - vectors[parent, DURATION], -vectors[parent, DEPARTURE]
        duration = max(moved, departure + day.opens[node])
        departure = max(departure, moved - day.closes[node])
        if duration > day.longest:
            return False
    vectors[new, TIME], vectors[new, LOAD], vectors[new, STOPS] = -time, -load, -stops
    vectors[new, DURATION], vectors[new, DEPARTURE] = -duration, -departure
    for entry in range(DEPARTURE + 1, vectors.shape[1]):
        vectors[new, entry] = 0.0
    return True


@inlined
def _completes(
    graph: Graph,
    day: Day,
    labels: Labels,
    parent: int,
    node: int,
    opposite: Labels,
    mirror: Day,
    allowance: float,
    meter: Meter,
) -> bool:
    """Whether a label that moves on to ``node`` can get home for less than ``allowance``."""
    vectors, ways = labels.vectors, opposite.vectors
    time = max(day.steps[labels.node[parent], node] - vectors[parent, TIME], day.opens[node])
    time -= _ROUNDING * (1 + abs(time))
    room = 1 + _ROUNDING + vectors[parent, LOAD]
    run, compared, found = opposite.runs[node, _bucket(mirror, opposite, -time)] + 0, 0, False
    while not found and opposite.best[node, run] < allowance:
        compared += 1
        for other in range(opposite.first[node, run], opposite.last[node, run]):
            slack = allowance - opposite.cost[other]
            if slack <= 0 or found:
                break
            compared += 1
            if ways[other, TIME] >= time and -ways[other, LOAD] <= room:
                slack = slack_after_joining(graph, labels.bits, parent, opposite.bits, other, slack)
                found = slack > 0
        run -= 1
    meter[TICKS] += COMPARISON_TICKS * compared
    return found


@inlined
def _enqueue(queue: Queue, bucket: int, node: int, cost: float, parent: int) -> bool:
    entry = queue.used[1]
    if entry:
        queue.used[1] = queue.following[entry]
    else:
        entry = queue.used[0]
        if entry == len(queue.cost):
            return False
        queue.used[0] += 1
    queue.cost[entry], queue.parent[entry] = cost, parent
    queue.following[entry], queue.heads[bucket, node] = queue.heads[bucket, node], entry
    return True


@helper
def _open_run(labels: Labels, queue: Queue, bucket: int, node: int) -> int:
    """Move a list to the labels' waiting room, cheapest first, and begin a run for it. Gives its
    length, or -1 if there is no room. The waiting room is as large as the queue."""
    waiting, entry = 0, queue.heads[bucket, node] + 0
    queue.heads[bucket, node] = 0
    while entry:
        labels.waiting_cost[waiting] = queue.cost[entry]
        labels.waiting_parent[waiting] = queue.parent[entry]
        later = queue.following[entry] + 0
        queue.following[entry], queue.used[1] = queue.used[1], entry
        waiting, entry = waiting + 1, later
    sort_pairs(labels.waiting_cost, labels.waiting_parent, waiting)
    run = labels.runs[node, bucket] + 0
    if run == 0 or labels.last[node, run] > labels.first[node, run]:
        run += 1
    if run == labels.first.shape[1] or labels.used[0] + waiting >= len(labels.cost):
        return -1
    labels.runs[node, bucket], labels.best[node, run] = run, labels.best[node, run - 1]
    labels.first[node, run] = labels.last[node, run] = labels.used[0]
    return waiting


@inlined
def _next_list(labels: Labels, queue: Queue, bucket: int, node: int) -> tuple[int, int]:
    """The next bucket and node after these at which extensions wait, or node 0 at the end."""
    nodes = queue.heads.shape[1]
    while True:
        for _ in range(1, nodes):
            node = node + 1 if node + 1 < nodes else 1
            if queue.heads[bucket, node]:
                return bucket, node
        bucket += 1
        if bucket == len(queue.heads):
            return bucket, 0
        for other in range(nodes):
            labels.runs[other, bucket] = labels.runs[other, bucket - 1]


@kernel(allocates=False)
def extend_in_time(
    graph: Graph,
    day: Day,
    labels: Labels,
    queue: Queue,
    until: float,
    opposite: Labels,
    mirror: Day,
    bounded_from: float,
    threshold: float,
    beam: int,
    meter: Meter,
) -> int:
    """Find the ng-labels whose time is at most ``until``.

    ``opposite`` has the ways home from the time ``bounded_from`` on. A label of that time or later
    is kept only if it is part of a route with a reduced cost under ``threshold``. A ``beam`` above
    0 keeps at most that many labels in a run, which is not exact.
    """
    bits, nodes, bucket, here, extended = labels.bits, len(graph.weight), 0, 0, 0
    while True:
        spare, work = labels.used[0], 0
        for label in range(extended, spare):
            if pause(meter):
                return HALTED
            for node in range(1, nodes):
                base = labels.cost[label] + graph.into[node, here]
                if base == np.inf or remembers(bits, label, node):
                    continue
                if not _arrive(day, labels, label, node, spare):
                    continue
                time = -labels.vectors[spare, TIME]
                if time > until:
                    continue
                work += 1
                if time >= bounded_from and not _completes(
                    graph, day, labels, label, node, opposite, mirror, threshold - base, meter
                ):
                    continue
                cost = base + arrival_penalty(graph, bits, label, node)
                if not _enqueue(queue, _bucket(day, labels, time), node, cost, label):
                    return FULL
        meter[TICKS] += ARC_TICKS * nodes * (1 + spare - extended) + EXTENSION_TICKS * work
        labels.used[1] += work
        extended = spare
        bucket, here = _next_list(labels, queue, bucket, here)
        if here == 0:
            return DONE
        waiting = _open_run(labels, queue, bucket, here)
        if waiting < 0:
            return FULL
        run = labels.runs[here, bucket] + 0
        for place in range(min(waiting, 8 * beam) if beam else waiting):
            if pause(meter):
                return HALTED
            new, cost = labels.used[0], labels.waiting_cost[place]
            parent = labels.waiting_parent[place] + 0
            _arrive(day, labels, parent, here, new)
            write_bits(graph, bits, parent, here, new)
            if dominated(graph, labels, here, run, cost, new, meter):
                continue
            labels.cost[new], labels.parent[new], labels.node[new] = cost, parent, here
            labels.best[here, run] = min(labels.best[here, run], cost)
            labels.last[here, run] = labels.used[0] = new + 1
            if new + 1 - extended == beam:
                break


@kernel(allocates=False)
def close_in_time(graph: Graph, day: Day, labels: Labels, totals: Floats) -> None:
    """Write each label's reduced cost as a route, which is infinite if it is home too late."""
    for label in range(len(totals)):
        home = _arrive(day, labels, label, 0 * label, len(totals))
        totals[label] = labels.cost[label] + graph.into[0, labels.node[label]] if home else np.inf


@kernel(allocates=False)
def mark_arcs_in_time(
    graph: Graph,
    day: Day,
    labels: Labels,
    opposite: Labels,
    mirror: Day,
    threshold: float,
    usable: Flags,
    meter: Meter,
) -> int:
    """As ``mark_usable_arcs``."""
    nodes, spare = len(graph.weight), labels.used[0]
    for label in range(spare):
        here = labels.node[label]
        meter[TICKS] += 2 * ARC_TICKS * nodes
        if pause(meter):
            return HALTED
        for node in range(nodes):
            allowance = threshold - labels.cost[label] - graph.into[node, here]
            if usable[node, here] or allowance == -np.inf or remembers(labels.bits, label, node):
                continue
            if _arrive(day, labels, label, node, spare):
                usable[node, here] = (
                    _completes(graph, day, labels, label, node, opposite, mirror, allowance, meter)
                    if node
                    else allowance > 0
                )
    return DONE


@kernel(allocates=False)
def enumerate_in_time(
    graph: Graph,
    day: Day,
    labels: Labels,
    queue: Queue,
    opposite: Labels,
    mirror: Day,
    scoring: Scoring,
    functions: RouteFunctions,
    threshold: float,
    beam: int,
    pool: ColumnPool,
    meter: Meter,
) -> int:
    """As ``enumerate_routes``. The ``functions`` need not test the planned schedule."""
    bits, nodes, bucket, here, extended = labels.bits, len(graph.weight), 0, 0, 0
    scoring.score[0] = 0.0
    while True:
        spare = labels.used[0]
        for label in range(extended, spare):
            for node in range(1, nodes):
                base = labels.cost[label] + graph.into[node, here]
                if base == np.inf or remembers(bits, label, node):
                    continue
                if not _arrive(day, labels, label, node, spare):
                    continue
                meter[TICKS] += EXTENSION_TICKS
                allowance = threshold - base
                if not _completes(
                    graph, day, labels, label, node, opposite, mirror, allowance, meter
                ):
                    continue
                if pause(meter):
                    return HALTED
                key, rise = score_path(labels, scoring, functions, label, node, meter)
                if rise > 0 and not _completes(
                    graph, day, labels, label, node, opposite, mirror, allowance - rise, meter
                ):
                    continue
                if beam:
                    key = base + rise + arrival_penalty(graph, bits, label, node)
                time = -labels.vectors[spare, TIME]
                if not _enqueue(queue, _bucket(day, labels, time), node, key, label):
                    return FULL
        meter[TICKS] += ARC_TICKS * nodes * (1 + spare - extended)
        extended = spare
        bucket, here = _next_list(labels, queue, bucket, here)
        if here == 0:
            return DONE
        waiting = _open_run(labels, queue, bucket, here)
        if waiting < 0:
            return FULL
        for place in range(waiting):
            if pause(meter):
                return HALTED
            new, key = labels.used[0], labels.waiting_cost[place]
            parent = labels.waiting_parent[place] + 0
            _arrive(day, labels, parent, here, new)
            meter[TICKS] += 4 * EXTENSION_TICKS
            if not enter_path(graph, labels, scoring, functions, parent, here, new, key, beam):
                continue
            labels.last[here, labels.runs[here, bucket]] = labels.used[0] = new + 1
            home = _arrive(day, labels, new, 0 * here, new + 1)
            if home and not close_route(
                graph, labels, scoring, functions, new, threshold, pool, meter
            ):
                return FULL
            if new + 1 - extended == beam:
                break
