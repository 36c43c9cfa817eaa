"""Depth-first search over planned routes, bounded by value vectors.

The bound of a path is the policy's own recursion along it, started from the ``ValueTable`` at its
end. The recursion is monotone, so no route that begins with the path costs less. Under the switch
policy the last customer may yet swap with the unknown next one, and every candidate is allowed for.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.column_pool import ColumnPool, keep_route
from lshaped.pricing.depth_first.table import NEVER, Moves, ValueTable, copy, fill, relax, serve
from lshaped.pricing.graph import Graph, arrival_penalty, remembers, sort_pairs, write_bits
from lshaped.pricing.interruptions import DONE, FULL, HALTED
from lshaped.pricing.route_functions import RouteFunctions, along, is_allowed, may_grow, value
from lshaped.pricing.simd import LANES, least_difference
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Floats, Ints
from recourse.jit import helper, inlined, kernel

# ``Walk.vectors`` begins with the three vectors at the end of a path that ``_recursion`` describes,
# and one of scratch space.
_BACK, _NEAR, _FAR, _SCRATCH, _POSITIONS = range(5)
# Each position then has ``_KINDS`` vectors. The first two are the values on arrival: at its own
# customer, and at the next one in a swap. The other two are for a driver who has served all earlier
# positions and stands one or two places back. ``_KEPT`` places on are those two of the reference.
_PLANNED, _SWAPPED, _ONE_BACK, _TWO_BACK = range(4)
_KEPT, _KINDS = 2, 6

# The entries of ``Walk.work``: the paths expanded, the first customers that are within the
# threshold, and since the last pause the customers served and the bounds computed.
PATHS, FIRSTS, _SERVED, _BOUNDS = range(4)


class Walk(NamedTuple):
    """The state of the search. Position 0 is the depot, and arrays by depth follow the path."""

    moves: Moves
    table: ValueTable
    graph: Graph  # its arcs hold what ``moves`` leaves of a planned arc's cost, which is 0 or more
    functions: RouteFunctions
    found: ColumnPool
    swaps: bool
    exact: bool  # whether the recursion is the policy's own, not only a bound on it
    path: NDArray[np.int32]
    bits: Ints  # [depth, word]
    fixed: Floats  # [depth]: the reduced cost that the recursion does not see
    room: Ints  # [depth]: the levels left
    time: Floats  # [depth]: only where the graph has a clock
    memory: Ints  # [node]: which of its neighbours are on the path
    children: NDArray[np.int32]  # [depth, k]
    bounds: Floats  # [depth, k], rising
    child_count: Ints
    next_child: Ints
    vectors: Floats  # flat
    # By [room, last customer, kind, node]: the values at the node if some customer goes ahead of
    # the last, and on arrival at the node if it is that customer. Empty if that is too large.
    overtaking: Floats
    known: NDArray[np.bool_]
    work: Ints


def vector_count(longest: int) -> int:
    return _POSITIONS + _KINDS * (longest + 3)


@inlined
def _in_table(walk: Walk, room: int, node: int, memory: int) -> int:
    """Where the vectors of a state begin."""
    return ((room * len(walk.memory) + node) * walk.table.memories + memory) * walk.moves.stride


@inlined
def _at(walk: Walk, position: int, kind: int) -> int:
    """Where that vector of a position begins in ``walk.vectors``."""
    return (_POSITIONS + _KINDS * position + kind) * walk.moves.stride


@inlined
def _ways_on(walk: Walk, depth: int, back: int, position: int, at: int) -> None:
    """The values ``back`` places before ``position``, once all customers before it are served."""
    moves, vectors, stride, path = walk.moves, walk.vectors, walk.moves.stride, walk.path
    here = path[position - back]
    if walk.swaps and position == depth:
        copy(vectors, (_NEAR + back - 1) * stride, vectors, at, stride)
    else:
        fill(vectors, at, stride, NEVER)
        if walk.swaps:
            swapped = _at(walk, position, _SWAPPED)
            relax(moves, here, path[position + 1], vectors, swapped, vectors, at)
    relax(moves, here, path[position], vectors, _at(walk, position, _PLANNED), vectors, at)


@helper
def _recursion(walk: Walk, depth: int, known: int, slack: float) -> float:
    """The value of the path from the depot, given the vectors at its end.

    Those are the values on arrival at the last customer and, with swaps: ``_BACK``, on arrival at
    the one before when it is served later; ``_NEAR`` and ``_FAR``, at the one before and two
    before, if an unknown customer goes ahead of the last.

    With ``known`` 0 the vectors are kept as a reference. Otherwise the reference is the path's
    first ``known`` customers, and the value is given up as infinite once it must be ``slack`` above
    theirs: when that holds, at every load, for a set of states that no drive avoids.
    """
    moves, vectors, path, swaps = walk.moves, walk.vectors, walk.path, walk.swaps
    stride = moves.stride
    back, scratch, kept = _BACK * stride, _SCRATCH * stride, _KEPT * stride
    shift, later_rise = 0 if known else kept, -np.inf
    for position in range(depth, 1, -1):
        one, two = _at(walk, position, _ONE_BACK) + shift, _at(walk, position, _TWO_BACK) + shift
        _ways_on(walk, depth, 1, position, one)
        if swaps and position > 2:
            _ways_on(walk, depth, 2, position, two)
        if known:
            rise = least_difference(vectors, one, vectors, one + kept, stride)
            if swaps:
                far_rise = np.inf
                if position > 2:
                    far_rise = least_difference(vectors, two, vectors, two + kept, stride)
                rise, later_rise = min(rise, far_rise, later_rise), far_rise
            if rise >= slack:
                return np.inf
        walk.work[_SERVED] += 3 if swaps else 1
        here, lowest = path[position - 1], stride - LANES if position == 2 else 0
        serve(moves, here, vectors, one, vectors, _at(walk, position - 1, _PLANNED), lowest)
        if swaps:
            if position < depth:
                serve(moves, here, vectors, two + _KINDS * stride, vectors, back, 0)
            other = path[position]
            fill(vectors, scratch, stride, NEVER)
            relax(moves, other, here, vectors, back, vectors, scratch)
            serve(
                moves, other, vectors, scratch, vectors, _at(walk, position - 1, _SWAPPED), lowest
            )
    _ways_on(walk, depth, 1, 1, scratch)
    return vectors[scratch + moves.capacity]


@helper
def _route_value(walk: Walk, depth: int, slack: float) -> float:
    """The value of the reference path as a whole route, or infinity if it is ``slack`` higher."""
    moves, vectors, stride, path = walk.moves, walk.vectors, walk.moves.stride, walk.path
    for position in range(depth, max(depth - 1 - walk.swaps, 0), -1):
        at = _at(walk, depth, _PLANNED) if position == depth else _BACK * stride
        fill(vectors, at, stride, moves.direct[path[position], 0])
        serve(moves, path[position], vectors, at, vectors, at, 0)
    fill(vectors, _NEAR * stride, 2 * stride, NEVER)
    return _recursion(walk, depth, depth, slack)


@helper
def _overtakers(walk: Walk, depth: int) -> None:
    """Write ``_NEAR`` and ``_FAR``: the best of all customers that could go ahead of the last."""
    moves, table, graph, vectors, path = walk.moves, walk.table, walk.graph, walk.vectors, walk.path
    stride, last, scratch = moves.stride, path[depth], _SCRATCH * moves.stride
    fill(vectors, _NEAR * stride, 2 * stride, NEVER)
    for other in range(1, len(graph.bulk)):
        left = walk.room[depth] - graph.bulk[other]
        if left < 0 or graph.into[other, last] == np.inf or remembers(walk.bits, depth - 1, other):
            continue
        then = _in_table(walk, left, last, walk.memory[last] | table.bit[last, other])
        fill(vectors, scratch, stride, NEVER)
        relax(moves, other, last, table.arrival, then, vectors, scratch)
        serve(moves, other, vectors, scratch, vectors, scratch, 0)
        walk.work[_SERVED] += 1
        relax(moves, path[depth - 1], other, vectors, scratch, vectors, _NEAR * stride)
        if depth > 2:
            relax(moves, path[depth - 2], other, vectors, scratch, vectors, _FAR * stride)


@helper
def _work_out_overtakers(walk: Walk, here: int, last: int, room: int) -> None:
    """Fill an entry of ``Walk.overtaking``: like ``_overtakers``, whatever the path before."""
    moves, table, graph, cache = walk.moves, walk.table, walk.graph, walk.overtaking
    stride, nodes = moves.stride, len(graph.bulk)
    row = 2 * (room * nodes + last) * nodes
    fill(cache, (row + here) * stride, stride, NEVER)
    for other in range(1, nodes):
        left = room - graph.bulk[other]
        if left < 0 or graph.into[other, last] == np.inf or other == here:
            continue
        at = (row + nodes + other) * stride
        if not walk.known[row + nodes + other]:
            walk.known[row + nodes + other] = True
            then = _in_table(walk, left, last, table.bit[last, other])
            fill(cache, at, stride, NEVER)
            relax(moves, other, last, table.arrival, then, cache, at)
            serve(moves, other, cache, at, cache, at, 0)
        relax(moves, here, other, cache, at, cache, (row + here) * stride)
    walk.known[row + here] = True


@inlined
def _rough_overtakers(walk: Walk, depth: int) -> None:
    """Write weaker ``_NEAR`` and ``_FAR`` vectors, which many paths share."""
    last, room, stride = walk.path[depth], walk.room[depth], walk.moves.stride
    nodes = len(walk.memory)
    for back in range(1 + (depth > 2)):
        here = walk.path[depth - 1 - back]
        entry = 2 * (room * nodes + last) * nodes + here
        if not walk.known[entry]:
            _work_out_overtakers(walk, here, last, room)
        copy(walk.overtaking, entry * stride, walk.vectors, (_NEAR + back) * stride, stride)


@helper
def _bound(walk: Walk, depth: int, known: int, slack: float) -> float:
    """The value of the path with the table after it. ``known`` and ``slack`` are as in
    ``_recursion``. The last customer need not be in ``walk.memory``."""
    table, vectors, stride, room = walk.table, walk.vectors, walk.moves.stride, walk.room[depth]
    here, last = walk.path[depth - 1], walk.path[depth]
    walk.work[_BOUNDS] += 1
    state = _in_table(walk, room, last, walk.memory[last])
    copy(table.arrival, state, vectors, _at(walk, depth, _PLANNED), stride)
    if not known:
        copy(table.after, state, vectors, _at(walk, depth + 1, _ONE_BACK + _KEPT), stride)
    if walk.swaps:
        if here:
            state = _in_table(walk, room, here, walk.memory[here] | table.bit[here, last])
            copy(table.arrival, state, vectors, _BACK * stride, stride)
            if not known:
                at = _at(walk, depth + 1, _TWO_BACK + _KEPT)
                copy(table.after, state, vectors, at, stride)
        if known and len(walk.known):
            _rough_overtakers(walk, depth)
        else:
            _overtakers(walk, depth)
    return _recursion(walk, depth, known, slack)


@inlined
def _move_on(walk: Walk, depth: int, node: int) -> bool:
    """Put ``node`` on the path after that depth, and say whether it is within the levels."""
    graph, clock = walk.graph, walk.graph.clock
    room = walk.room[depth] - graph.bulk[node]
    if clock.density:
        time = max(walk.time[depth] + clock.steps[node, walk.path[depth]], clock.opens[node])
        room = graph.levels - max(int((time - clock.origin) * clock.density), 1)
        walk.time[depth + 1], room = time, room if time <= clock.closes[node] else -1
    walk.path[depth + 1], walk.room[depth + 1] = node, room
    return room >= 0


@helper
def _branch(walk: Walk, depth: int, bound: float, threshold: float) -> None:
    """List the customers that can follow the reference path, whose bound is ``bound``."""
    graph, count = walk.graph, 0
    for node in range(1, len(graph.bulk)):
        step = graph.into[node, walk.path[depth]]
        if step == np.inf or remembers(walk.bits, depth, node) or not _move_on(walk, depth, node):
            continue
        step += arrival_penalty(graph, walk.bits, depth, node)
        child = _bound(walk, depth + 1, depth, threshold - bound - step)
        child += walk.fixed[depth] + step
        if child < threshold:
            walk.children[depth, count], walk.bounds[depth, count] = node, child
            count += 1
    sort_pairs(walk.bounds[depth], walk.children[depth], count)
    walk.child_count[depth], walk.next_child[depth] = count, 0


@inlined
def _toggle(walk: Walk, node: int) -> None:
    """Put a customer into its neighbours' memories, or take it out."""
    for other in range(len(walk.memory)):
        walk.memory[other] ^= walk.table.bit[other, node]


@kernel(allocates=False)
def search_routes(
    walk: Walk, threshold: float, effort: int, effort_each: int, only: int, meter: Meter
) -> int:
    """Put in ``walk.found`` the routes with a reduced cost under ``threshold``.

    At most ``effort`` paths are expanded, and ``effort_each`` for one first customer. The first
    customers are ranked by their bounds, and ``only`` is the rank of the one to search from, or −1
    for all.
    """
    moves, graph, functions, path = walk.moves, walk.graph, walk.functions, walk.path
    depth, outcome, allowed = 0, DONE, 0
    _branch(walk, depth, 0.0, threshold)
    walk.work[FIRSTS] = walk.child_count[0]
    if only >= 0:
        walk.next_child[0] = min(only, walk.child_count[0])
        walk.child_count[0] = min(only + 1, walk.child_count[0])
    while True:
        place = walk.next_child[depth]
        if depth and place < walk.child_count[depth] and walk.work[PATHS] >= allowed:
            place, outcome = walk.child_count[depth], FULL
        if place == walk.child_count[depth]:
            if depth == 0:
                return outcome
            _toggle(walk, path[depth])
            depth -= 1
            continue
        meter[TICKS] += 100 + (50 + moves.serve_ticks) * walk.work[_SERVED]
        meter[TICKS] += (70 + moves.stride // (2 if walk.swaps else 3)) * walk.work[_BOUNDS]
        walk.work[_SERVED] = walk.work[_BOUNDS] = 0
        if pause(meter):
            return HALTED
        if walk.work[PATHS] >= effort:
            return FULL
        if depth == 0:
            allowed = walk.work[PATHS] + effort_each
        walk.next_child[depth] += 1
        here, node = path[depth], walk.children[depth, place]
        _move_on(walk, depth, node)
        route = path[1 : depth + 2]
        meter[TICKS] += len(route) * functions.guard_ticks
        if not may_grow(functions, route):
            continue
        walk.work[PATHS] += 1
        fixed = walk.fixed[depth] + graph.into[node, here]
        fixed += arrival_penalty(graph, walk.bits, depth, node)
        bound = fixed + _bound(walk, depth + 1, 0, 0.0)
        if bound >= threshold:
            continue
        write_bits(graph, walk.bits, depth, node, depth + 1)
        _toggle(walk, node)
        depth += 1
        walk.fixed[depth] = fixed
        if graph.into[0, node] < np.inf:
            total = _route_value(walk, depth, threshold - bound - graph.into[0, node])
            reduced = fixed + graph.into[0, node] + total
            if reduced < threshold and is_allowed(functions, route):
                cost = total - along(moves.charges, route) - moves.charges[node, 0]
                on_arcs = along(functions.arc_cost, route) + functions.arc_cost[node, 0]
                if walk.swaps:
                    cost += on_arcs
                if not walk.exact:
                    meter[TICKS] += len(route) * functions.cost.ticks
                    exact = on_arcs + functions.weight * value(functions.cost, route)
                    cost, reduced = exact, reduced + exact - cost
                wanted = reduced < threshold
                if wanted and not keep_route(walk.found, route, walk.bits, depth, cost, functions):
                    return FULL
        _branch(walk, depth, bound, threshold)
