"""The best order of a set of customers of whom some are absent each day, by branch and bound.

The bound is that of *wait and see*: a driver who knew the day's customers would take the shortest
way through them. The recursion of Held and Karp gives that way for every set at once. It holds for
any distances, since a plan's day is one such way.

Customer i is bit i − 1 of a set. Every subset of a listed set is listed before it.
"""

from typing import NamedTuple

import numpy as np

from lshaped.pricing.interruptions import DONE, HALTED
from lshaped.pricing.route_functions import BoundKernel, RouteFunctions, is_allowed, may_grow, value
from lshaped.pricing.simd import bit_of, lowest_bit
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Flags, Floats, Ints, Stops
from recourse.jit import helper, inlined, kernel


class Sets(NamedTuple):
    """The sets that a route can take. ``ordering`` and ``weights`` are empty without scenarios."""

    members: Ints
    row: Stops  # [set]: its place in ``members``
    legs: Floats
    present: Floats  # [node]: the chance of an order
    ordering: Ints  # [scenario]: the set of those who order
    weights: Floats
    ways: Floats  # [row, node outside it]: the shortest way through the set and home; see below
    cost: Floats  # [row]: at most the cost of any allowed route on it, and that cost once solved
    solved: Flags
    stops: np.ndarray  # [row]: as ``Routes.stops``; the best order once solved


class Stack(NamedTuple):
    """The search on one set, by the number of stops that are fixed."""

    path: Stops  # the depot, and then the stops
    last: Floats  # [depth, position]: the chance that the last order was there
    at: Stops  # [depth, scenario]: the node of the last order
    travel: Floats
    bounds: Floats  # [depth, node]: for going there next; infinite once that has been tried
    failure_cost: Floats  # the true ones, which the search lowers in the recourse's tables
    restocks: bool


@kernel(allocates=False)
def fill_ways(sets: Sets, meter: Meter) -> int:
    """Fill ``ways`` and ``cost``. Without scenarios, ``ways`` is expected over who is present."""
    ways, legs, nodes = sets.ways, sets.legs, len(sets.legs)
    for row in range(len(sets.members)):
        members = left = sets.members[row]
        for node in range(nodes):
            ways[row, node] = np.inf if members else legs[node, 0]
        while left:
            first = lowest_bit(left) + 1
            left &= left - 1
            onward = ways[sets.row[members ^ bit_of(first)], first]
            for node in range(nodes):
                ways[row, node] = min(ways[row, node], legs[node, first] + onward)
        meter[TICKS] += 15 * nodes
        if pause(meter):
            return HALTED
    for customer in range(1, 1 if len(sets.weights) else nodes):
        chance, bit = sets.present[customer], bit_of(customer)
        for row in range(len(sets.members)):
            if sets.members[row] & bit:
                without = sets.row[sets.members[row] ^ bit]
                for node in range(nodes):
                    ways[row, node] = chance * ways[row, node] + (1 - chance) * ways[without, node]
        meter[TICKS] += nodes * len(sets.members)
        if pause(meter):
            return HALTED
    for row in range(len(sets.members)):
        members, cost = sets.members[row], 0.0 if len(sets.weights) else ways[row, 0]
        for day in range(len(sets.weights)):
            cost += sets.weights[day] * ways[sets.row[members & sets.ordering[day]], 0]
        sets.cost[row], position = cost, 1
        while members:
            sets.stops[row, position] = lowest_bit(members) + 1
            members, position = members & (members - 1), position + 1
        meter[TICKS] += 20 + 4 * len(sets.weights)
        if pause(meter):
            return HALTED
    return DONE


@helper
def _go(sets: Sets, stack: Stack, depth: int, node: int, rest: int) -> float:
    """Plan ``node`` after so many stops, with ``rest`` to follow, and bound the expected travel."""
    travel, ahead, chance = stack.travel[depth], 0.0, sets.present[node]
    for day in range(len(sets.weights)):
        here, ordering = stack.at[depth, day], sets.ordering[day]
        if ordering & bit_of(node):
            travel += sets.weights[day] * sets.legs[here, node]
            here = node
        stack.at[depth + 1, day] = here
        ahead += sets.weights[day] * sets.ways[sets.row[rest & ordering], here]
    if not len(sets.weights):
        ways = sets.ways[sets.row[rest]]
        for position in range(depth + 1):
            here, last = stack.path[position], stack.last[depth, position]
            travel += last * chance * sets.legs[here, node]
            stack.last[depth + 1, position] = last * (1 - chance)
            ahead += last * (1 - chance) * ways[here]
        stack.last[depth + 1, depth + 1] = chance
        ahead += chance * ways[node]
    stack.path[depth + 1], stack.travel[depth + 1] = node, travel
    return travel + ahead


@inlined
def _recourse(stack: Stack, recourse: BoundKernel, depth: int, rest: int) -> float:
    """A bound on the recourse of all routes that begin with the path, and its value at the end.

    The number of failures does not depend on the order, and each costs at least the least trip.
    Under restocking, the path alone costs no more than any route that begins with it.
    """
    length, least = depth, np.inf
    while rest and not stack.restocks:
        length += 1
        stack.path[length] = node = lowest_bit(rest) + 1
        rest, least = rest & (rest - 1), min(least, stack.failure_cost[node])
    for position in range(1, length + 1):
        node = stack.path[position]
        recourse.tables.legs.round_trip[node] = (
            stack.failure_cost[node] if position <= depth else least
        )
    return value(recourse, stack.path[1 : length + 1]) if length else 0.0


@kernel(allocates=False)
def solve_sets(
    sets: Sets,
    stack: Stack,
    recourse: BoundKernel,
    rules: RouteFunctions,
    rows: Ints,
    ceilings: Floats,
    meter: Meter,
) -> int:
    """Solve each set that has a route under its ceiling, and raise the others' cost that far."""
    nodes, bounds, path = len(sets.legs), stack.bounds, stack.path
    for index in range(len(rows)):
        row, ceiling = rows[index], ceilings[index]
        rest, depth, fresh, found = sets.members[row], 0, True, False
        least_dropped = np.inf
        # bounds[depth, 0] holds the bound on the recourse, which rises along a path.
        bounds[0, 0] = _recourse(stack, recourse, depth, rest)
        while depth >= 0:
            if pause(meter):
                return HALTED
            best = 0
            for node in range(1, nodes):
                if rest & bit_of(node):
                    if fresh:
                        bounds[depth, node] = _go(sets, stack, depth, node, rest ^ bit_of(node))
                        meter[TICKS] += 25 + 3 * len(sets.weights)
                    best = node if not best or bounds[depth, node] < bounds[depth, best] else best
            fresh = False
            if bounds[depth, best] + bounds[depth, 0] >= ceiling:
                least_dropped = min(least_dropped, bounds[depth, best] + bounds[depth, 0])
                rest, depth = rest | bit_of(path[depth]), depth - 1
                continue
            bounds[depth, best], after = np.inf, rest ^ bit_of(best)
            travel, route = _go(sets, stack, depth, best, after), path[1 : depth + 2]
            meter[TICKS] += 100 + (depth + 2) * (rules.guard_ticks + recourse.ticks)
            if not may_grow(rules, route):
                continue
            bounds[depth + 1, 0] = _recourse(stack, recourse, depth + 1, after)
            if travel + bounds[depth + 1, 0] >= ceiling:
                least_dropped = min(least_dropped, travel + bounds[depth + 1, 0])
            elif after:
                rest, depth, fresh = after, depth + 1, True
            elif is_allowed(rules, route):
                ceiling, found = travel + bounds[depth + 1, 0], True
                for position in range(1, depth + 2):
                    sets.stops[row, position] = path[position]
        sets.cost[row], sets.solved[row] = ceiling if found else least_dropped, found
    return DONE
