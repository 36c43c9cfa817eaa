"""The cheapest route found for each set of customers.

Ties are broken by a fixed, tiny perturbation of the arcs. One optimal plan is then the cheapest
everywhere, so its routes survive in whichever node of the tree holds that plan. Two routes that
rounding could put in either order are both kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.route_functions import RouteFunctions
from recourse.demand import Floats, Ints, Stops
from recourse.jit import helper, inlined


class ColumnPool(NamedTuple):
    """A hash table with open addressing. ``slots`` holds row numbers plus one."""

    stops: NDArray[np.int16]
    sets: Ints
    cost: Floats
    score: Floats  # the cost, perturbed
    slots: NDArray[np.int32]
    used: Ints


def new_pool(room: int, longest: int, set_words: int) -> ColumnPool:
    return ColumnPool(
        np.zeros((room, longest + 2), np.int16),
        np.empty((room, set_words), np.int64),
        np.empty(room),
        np.empty(room),
        np.zeros(2 << room.bit_length(), np.int32),
        np.zeros(1, np.int64),
    )


def cheapest_by_set(pools: list[ColumnPool], rounding: float) -> NDArray[np.bool_]:
    """Which routes of several pools, one pool after the other, a single pool would have kept."""
    sets = np.concatenate([pool.sets[: pool.used[0]] for pool in pools])
    scores = np.concatenate([pool.score[: pool.used[0]] for pool in pools])
    order = np.lexsort([scores, *sets.T])
    new_set = np.append(True, (sets[order[1:]] != sets[order[:-1]]).any(axis=1))[: len(order)]
    least = np.empty(len(order))
    least[order] = scores[order[new_set]][new_set.cumsum() - 1]
    return scores <= least + rounding


@inlined
def set_hash(bits: Ints, label: int, set_words: int) -> int:
    value = 0
    for word in range(set_words):
        value = (value ^ bits[label, word] ^ (bits[label, word] >> 32)) * 0x2545F4914F6CDD1D
        value ^= value >> 29
    return (value * 0x2545F4914F6CDD1D) >> 30


@inlined
def same_set(bits: Ints, label: int, others: Ints, other: int, set_words: int) -> bool:
    differences = 0
    for word in range(set_words):
        differences |= bits[label, word] ^ others[other, word]
    return differences == 0


@helper
def keep_route(
    pool: ColumnPool, route: Stops, bits: Ints, label: int, cost: float, functions: RouteFunctions
) -> bool:
    """Keep a route, whose set is in row ``label`` of ``bits``. False if there is no room."""
    set_words, mask = pool.sets.shape[1], len(pool.slots) - 1
    ties, score, previous = functions.ties, cost, 0
    for customer in route:
        score += ties[previous, customer]
        previous = customer
    score += ties[previous, 0]
    slot = set_hash(bits, label, set_words) & mask
    row = pool.slots[slot] - 1
    while row >= 0:
        if same_set(bits, label, pool.sets, row, set_words):
            if pool.score[row] < score - functions.rounding:
                return True
            if score < pool.score[row] - functions.rounding:
                break
        slot = (slot + 1) & mask
        row = pool.slots[slot] - 1
    if row < 0:
        row = pool.used[0]
        if row == len(pool.cost):
            return False
        pool.used[0] = pool.slots[slot] = row + 1
        for word in range(set_words):
            pool.sets[row, word] = bits[label, word]
    pool.cost[row], pool.score[row] = cost, score
    for position in range(len(route)):
        pool.stops[row, position + 1] = route[position]
    return True
