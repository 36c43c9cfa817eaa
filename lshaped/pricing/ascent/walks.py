"""The cheapest walks from the depot to each customer and level: a relaxation of ng-routes.

A bucket keeps ``SLOTS`` labels, cheapest first. Any others are merged into the last, which then
remembers only what they all do. So every elementary path has a label that is no dearer and
remembers no more. A second *layer* of labels has paid, on one of its arcs, for a return to the
depot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.interruptions import DONE, HALTED
from lshaped.search.work import TICKS, Meter, pause
from recourse.demand import Flags, Floats, Ints
from recourse.jit import helper, inlined, kernel

SLOTS = 4


class Arcs(NamedTuple):
    """Arcs by their head. A memory is one word, in which each customer has the bit of its colour.

    The customers of one neighbourhood differ in colour.
    """

    first: Ints  # [head]: where its arcs begin
    tail: NDArray[np.int32]
    cost: Floats
    return_cost: Floats
    barred: Ints  # the head's bit, if the tail can remember the head
    carried: Ints  # the bits that both can remember, without the head's
    bit: Ints  # [node]


class Walks(NamedTuple):
    """Flat, by ``((level * nodes + node) * layers + layer) * SLOTS + slot``."""

    layers: int
    cost: Floats
    memory: Ints
    parent: NDArray[np.int32]


def new_walks(buckets: int) -> Walks:
    size = buckets * SLOTS
    return Walks(1, np.empty(size), np.zeros(size, np.int64), np.zeros(size, np.int32))


def emptied(room: Walks, buckets: int, layers: int) -> Walks:
    """So many buckets of ``room``, with only the empty walk at the depot."""
    walks = room._replace(layers=layers, cost=room.cost[: buckets * SLOTS])
    walks.cost[0], walks.cost[1:] = 0.0, np.inf
    return walks


def colours(nearest: Ints) -> tuple[Ints, Flags]:
    """A bit for each customer, and the neighbourhoods less any member whose bit is taken there."""
    nodes = len(nearest)
    near = np.zeros((nodes, nodes), np.bool_)
    np.put_along_axis(near[1:], nearest[1:], True, axis=1)
    bit, taken = np.zeros(nodes, np.int64), np.zeros((nodes, 63), np.int64)
    for customer in range(1, nodes):
        hosts = np.flatnonzero(near[:, customer])
        colour = int(taken[hosts].sum(axis=0).argmin())
        near[hosts[taken[hosts, colour] > 0], customer] = False
        bit[customer], taken[hosts, colour] = 1 << colour, 1
    return bit, near


@inlined
def _insert(walks: Walks, at: int, cost: float, memory: int, parent: int | np.int64) -> None:
    """Put a label into the bucket at ``at``."""
    costs, memories, parents = walks.cost, walks.memory, walks.parent
    place, end = at, at + SLOTS
    while place < end and costs[place] <= cost:
        if not memories[place] & ~memory:
            return
        place += 1
    new = memory
    while place < end:
        pushed = costs[place], memories[place], np.int64(parents[place])
        costs[place], memories[place], parents[place] = cost, memory, parent
        cost, memory, parent = pushed
        if cost == np.inf or not new & ~memory:
            return
        place += 1
    memories[end - 1] &= memory


@helper
def _fill_bucket(arcs: Arcs, walks: Walks, node: int, layer: int, at: int, row: int) -> int:
    """Extend the labels of the level that begins at ``row``, and return how many were tried."""
    costs, size, own = walks.cost, walks.layers * SLOTS, arcs.bit[node]
    for slot in range(at, at + SLOTS):
        costs[slot] = np.inf
    ceiling, tried = np.inf, 0  # the cost of a label that remembers nothing
    for source in range(layer, -1, -1):
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            step = arcs.cost[arc] + (arcs.return_cost[arc] if source < layer else 0.0)
            begin = row + arcs.tail[arc] * size + source * SLOTS
            for parent in range(begin, begin + SLOTS):
                cost = costs[parent] + step
                if not cost < ceiling:
                    break
                if walks.memory[parent] & arcs.barred[arc]:
                    continue
                memory = walks.memory[parent] & arcs.carried[arc]
                _insert(walks, at, cost, memory | own, parent)
                tried += 1
                if not memory:
                    ceiling = cost
                if walks.memory[at + SLOTS - 1] == own:
                    ceiling = min(ceiling, costs[at + SLOTS - 1])
    return tried


@kernel(allocates=False)
def fill_walks(arcs: Arcs, walks: Walks, bulk: Ints, levels: int, meter: Meter) -> int:
    nodes, size = len(bulk), walks.layers * SLOTS
    for level in range(1, levels + 1):
        for node in range(1, nodes):
            for layer in range(walks.layers if bulk[node] <= level else 0):
                at = (level * nodes + node) * size + layer * SLOTS
                row = (level - bulk[node]) * nodes * size
                meter[TICKS] += 22 * _fill_bucket(arcs, walks, node, layer, at, row)
        meter[TICKS] += (6 if walks.layers > 1 else 2) * len(arcs.tail)
        if pause(meter):
            return HALTED
    return DONE


@kernel(allocates=False)
def add_visits(walks: Walks, ends: Ints, shares: Floats, visits: Floats, driven: Flags) -> None:
    """Add to each row of ``visits`` that share of a label's walk, and mark its arcs."""
    nodes, size = visits.shape[1], walks.layers * SLOTS
    for row in range(len(ends)):
        label = ends[row] if shares[row] > 0 else 0
        while label:
            node, label = label // size % nodes, np.int64(walks.parent[label])
            visits[row, node] += shares[row]
            driven[label // size % nodes, node] = True
