"""Set cuts, lifted on the edges near the ends of a path and on the cheap restocking edges.

    θ(S) ≥ L × (2 − x(δ(S))/2) − Σ penalty[e] × x[e]

The first term is positive only when one path covers S. Without penalties this is the set cut of
Parada, Legault, Côté and Gendreau, "The Disaggregated Integer L-Shaped Method for the Stochastic
Vehicle Routing Problem", whose L must cover every order of S. But recourse arises
at the ends of a route, so the ends are worth pinning down: a tree of frames (see
``recourse.bounds``) follows the point's own edges inward from both ends, always refining the frame
with the least bound. L is the least bound of a leaf. Any other path leaves the tree at some frame,
by an edge whose penalty takes L down to that frame's bound.

A frame's bound assumes that restocking in its middle costs as much as on the point's own edges.
Cheaper edges get a penalty in proportion, which lifts the edge-set cut of Legault, Jodiawan, Côté
and Coelho, "Superadditivity Properties and New Valid Inequalities for the Vehicle Routing Problem
with Stochastic Demands".

The cut is valid for every policy that has a frame bound, on any distances.
"""

from collections.abc import Callable

import numpy as np

from recourse.bounds import FrameBound, cheapest_failure
from recourse.demand import Floats, Ints, Stops
from recourse.jit import kernel
from recourse.setting import Tables
from separation.graph import Graph, Linear, Members
from separation.support import accumulate

_USED = 0.02
"""An edge with a smaller value is not followed."""

_SLOTS = 1 << 19

_SHAVE = 0.998
"""Giving up this little of L spares the many edges deep in the middle a tiny penalty each."""


class SetSeparator:
    """Makes the cuts for one policy, and remembers the bounds of the frames that it has met.

    ``restocking`` has the shifted cost of restocking on each edge, or is empty if the policy never
    restocks.
    """

    def __init__(self, bound: FrameBound, restocking: Floats) -> None:
        self._function = bound.pointer, bound.tables, bound.work
        self._restocking = restocking
        size = len(bound.tables.mean)
        codes = np.random.default_rng(0).integers(2**64, size=(size, 2 * size + 1), dtype=np.uint64)
        self._memory = codes, np.zeros(_SLOTS, dtype=np.uint64), np.zeros((_SLOTS, 2))

    def cut(self, graph: Graph, x: Floats, members: Members, whole: bool, frames: int) -> Linear:
        """The right-hand side of the cut for a set, in the units of the distances.

        With ``whole``, the tree holds whole routes only. It has about ``frames`` frames at most.
        """
        edges = np.zeros(graph.size)
        nodes = members.nonzero()[0].astype(np.int32)
        tree = self._memory, self._restocking, x, nodes, whole, frames
        level = _lift(*self._function, *tree, graph.tail, graph.head, edges)
        return Linear(edges, 2 * level)


@kernel(brief=True)
def guess_recourse(
    tables: Tables,
    label: Ints,
    order: Ints,
    boundary: Floats,
    margin: float,
    widening: float,
    heaviest: float,
) -> Floats:
    """A generous guess at the cut's value on each greedy set, to choose which are worth a tree.

    A set's demand is taken as ``margin`` higher, and its spread as ``widening`` times as wide.
    """
    loads, variances = (
        accumulate(tables.mean, label, order),
        accumulate(tables.variance, label, order),
    )
    guess = accumulate(tables.legs.round_trip, label, order)
    sizes = accumulate(np.ones(len(label)), label, order)
    for seed in range(len(order)):
        for step in range(len(order)):
            load, share, risk = loads[seed, step], 2 - boundary[seed, step] / 2, 0.0
            if load <= heaviest and share > 0:
                spread = widening * (np.sqrt(variances[seed, step]) + 1e-9)
                odds = np.exp(min(1.7 * (tables.capacity - load - margin) / spread, 50.0))
                risk = max(1.0, load / tables.capacity) / (1 + odds)
            guess[seed, step] *= risk * share / sizes[seed, step]
    return guess


@kernel(allocates=False)
def _remembered(
    bound: Callable[..., float],
    tables: Tables,
    work: Floats,
    memory: tuple[np.ndarray, np.ndarray, Floats],
    order: Stops,
    head: int,
    tail: int,
    restock: float,
    whole: bool,
) -> float:
    """The bound of a frame, from memory if it is there.

    A frame's 64-bit key combines a random code for each customer and its place: so far from the
    front, so far from the back, or in the middle.
    """
    codes, keys, entries = memory
    count = len(order)
    key = codes[0, int(whole)]
    for k in range(count):
        place = 2 * k + 1 if k < head else 2 * (count - k) if k >= count - tail else 0
        key ^= codes[order[k], place]
    slot = (key ^ np.uint64(min(restock, 1e15) * 1021)) % np.uint64(len(keys))
    if keys[slot] != key or entries[slot, 0] != restock:
        keys[slot], entries[slot, 0] = key, restock
        entries[slot, 1] = bound(tables, order, head, tail, restock, whole, work)
    return entries[slot, 1]


@kernel(allocates=False)
def _cheapest_restock(
    tables: Tables,
    restocking: Floats,
    used: Ints,
    order: Stops,
    head: int,
    tail: int,
    near: np.ndarray,
) -> float:
    """The least cost of restocking on a used edge that touches the middle of a frame.

    It writes to ``near`` 2 for each customer in the middle, and 1 for each next to it.
    """
    if not len(restocking):
        return np.inf
    last = len(order) - tail
    for position in range(max(head - 1, 0), min(last + 1, len(order))):
        near[order[position]] = 2 if head <= position < last else 1
    cost = cheapest_failure(tables, order[head:last])
    for k in range(len(used)):
        i, j = used[k, 0], used[k, 1]
        if near[i] + near[j] >= 3:
            cost = min(cost, restocking[i, j])
    return cost


@kernel
def _lift(
    bound: Callable[..., float],
    tables: Tables,
    work: Floats,
    memory: tuple[np.ndarray, np.ndarray, Floats],
    restocking: Floats,
    x: Floats,
    nodes: Stops,
    whole: bool,
    most: int,
    first: Ints,
    second: Ints,
    edges: Floats,
) -> float:
    """Grow the tree, write each edge's factor to ``edges``, and return L.

    Frame f has the customers ``orders[f]``, of which ``heads[f]`` and ``tails[f]`` are in place.
    Frame 0 is the root. With ``whole`` it is a path anywhere, and frame 1 the whole route.
    """
    size, count = len(x), len(nodes)
    room = most + count + 2
    orders = np.zeros((room, count), np.int32)
    heads, tails = np.zeros(room, np.int64), np.zeros(room, np.int64)
    bounds, restocks = np.zeros(room), np.zeros(room)
    is_leaf, inside, is_end = (
        np.zeros(room, np.bool_),
        np.zeros(size, np.bool_),
        np.zeros(size, np.bool_),
    )
    # The least bound of a frame that a path can leave by an unused inner edge at each customer.
    floors = np.zeros(size)
    end_floor = np.inf
    for node in nodes:
        inside[node], floors[node] = True, np.inf
    for node in nodes:
        for other in range(1 if whole else size):
            is_end[node] |= x[node, other] > _USED and not inside[other]

    used, uses = np.zeros((count * count // 2 + 1, 2), np.int64), 0
    for k in range(count):
        for other in nodes[:k]:
            used[uses, 0], used[uses, 1] = nodes[k], other
            uses += x[nodes[k], other] > _USED
    used, near = used[:uses], np.zeros((room, size), np.int8)

    frames = 2 if whole else 1
    for frame in range(frames):
        for k in range(count):
            orders[frame, k] = nodes[k]
        restocks[frame] = _cheapest_restock(
            tables, restocking, used, nodes, heads[0], tails[0], near[frame]
        )
        bounds[frame] = _remembered(
            bound, tables, work, memory, nodes, heads[0], tails[0], restocks[frame], frame == 1
        )
    is_leaf[frames - 1] = True
    level = 0.0
    while True:
        parent = -1
        for frame in range(frames):
            if is_leaf[frame] and (parent < 0 or bounds[frame] < bounds[parent]):
                parent = frame
        if parent < 0:
            break
        head, tail, level = heads[parent], tails[parent], bounds[parent]
        if head + tail == count or frames >= most:
            break
        is_leaf[parent] = False
        at_back = tail <= head
        slot = count - tail - 1 if at_back else head
        anchor = 0
        if tail if at_back else head:
            anchor = orders[parent, slot + 1 if at_back else slot - 1]
            floors[anchor] = min(floors[anchor], level)
        else:
            end_floor = min(end_floor, level)
        for position in range(head, count - tail):
            node = orders[parent, position]
            if x[anchor, node] > _USED if anchor else is_end[node]:
                order = orders[frames]
                for k in range(count):
                    order[k] = orders[parent, k]
                order[position], order[slot] = order[slot], node
                front, back = head + (not at_back), tail + at_back
                heads[frames], tails[frames], is_leaf[frames] = front, back, True
                restocks[frames] = _cheapest_restock(
                    tables, restocking, used, order, front, back, near[frames]
                )
                bounds[frames] = _remembered(
                    bound, tables, work, memory, order, front, back, restocks[frames], whole
                )
                frames += 1
    level *= _SHAVE

    for edge in range(len(edges)):
        i, j = first[edge], second[edge]
        penalty = 0.0
        if inside[i] != inside[j]:
            floor = np.inf if is_end[i] or is_end[j] else end_floor
            if whole and i:
                floor = bounds[0]
            edges[edge] = -level / 2
            penalty = max(0.0, level - floor)
        elif inside[i] and x[i, j] <= _USED:
            for frame in range(frames):
                if near[frame, i] + near[frame, j] >= 3 and restocking[i, j] < restocks[frame]:
                    cheaper = bounds[frame] * restocking[i, j] / restocks[frame]
                    penalty = max(penalty, min(bounds[frame], level) - cheaper)
            penalty += max(0.0, level - min(floors[i], floors[j]))
        if penalty > 0:
            edges[edge] -= max(penalty, 1e-3 * level)
    return level
