"""The graph that labels walk, the pool that holds them, and what every search does with both.

A label is a path from the depot. Its bits are a row of int64 words: first the customers that it
remembers, then the subset-row cuts of which it has visited an odd number of members.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshaped.pricing.simd import helper, inlined, lowest_bit
from lshaped.search.work import TICKS, Meter
from recourse.demand import Floats, Ints, Stops
from recourse.jit import kernel

DONE, FULL, HALTED = 0, 1, 2
"""How a search ends: complete, out of room or effort, or stopped from outside."""

COMPARISON_TICKS, EXTENSION_TICKS, ARC_TICKS = 4, 35, 4
"""The work of comparing two labels, of extending one, and of looking at a bucket over an arc."""


class Graph(NamedTuple):
    """A pricing problem in one direction. Loads are whole levels, and each customer takes some."""

    into: Floats  # [j, i]: the reduced cost of going from i to j; infinite if not allowed
    weight: Ints
    levels: int
    memory: Ints  # [j, word]: the bits that survive arrival at j
    marks: Ints  # [j, word]: j's own bit, and the cuts that j is a member of
    set_words: int
    penalty: Floats  # [bit]: what a second visit to a cut costs, indexed across all words


class Labels(NamedTuple):
    """Labels by bucket: those at a node and level are adjacent, cheapest first. 0 is the depot."""

    cost: Floats
    parent: NDArray[np.int32]
    node: NDArray[np.int16]
    bits: Ints
    vectors: Floats  # [label]: see ``Resource``; padded, and without columns for other label types
    first: NDArray[np.int32]  # [node, level]
    last: NDArray[np.int32]
    best: Floats  # [node, level]: the least cost at that level or below
    used: Ints  # the number of labels, and the work done
    waiting_cost: Floats  # candidates for the bucket being filled
    waiting_parent: NDArray[np.int32]
    runs: NDArray[np.int32]  # [node, bucket of time]: only for timed_labels.py


def label_bytes(graph: Graph, stride: int = 0) -> int:
    return 42 + 8 * (graph.marks.shape[1] + stride)


def new_labels(graph: Graph, room: int, stride: int = 0, time_buckets: int = 0) -> Labels:
    """A pool with room for that many labels, which holds the depot's."""
    shape = len(graph.weight), graph.levels + 1
    labels = Labels(
        np.empty(room),
        np.empty(room, np.int32),
        np.empty(room, np.int16),
        np.empty((room, graph.marks.shape[1]), np.int64),
        np.empty((room, stride)),
        np.zeros(shape, np.int32),
        np.zeros(shape, np.int32),
        np.full(shape, np.inf),
        np.array([1, 0]),
        np.empty(room),
        np.empty(room, np.int32),
        np.zeros((shape[0], time_buckets), np.int32),
    )
    labels.cost[0] = labels.parent[0] = labels.node[0] = labels.bits[0] = 0
    labels.vectors[0] = labels.last[0, 0] = 1
    return labels


def pack(flags: NDArray[np.bool_]) -> Ints:
    """Each row of flags as int64 words."""
    words = np.zeros((len(flags), -(-flags.shape[1] // 64) * 64), np.bool_)
    words[:, : flags.shape[1]] = flags
    return np.packbits(words, axis=1, bitorder="little").view("<i8").astype(np.int64)


@inlined
def penalties(penalty: Floats, word: int, bits: int) -> float:
    """The sum of the penalties of the cuts in one word."""
    total = 0.0
    while bits:
        total += penalty[64 * word + lowest_bit(bits)]
        bits &= bits - 1
    return total


@inlined
def arrival_penalty(graph: Graph, bits: Ints, label: int, node: int) -> float:
    """What the cuts charge a label for going to ``node``."""
    total = 0.0
    for word in range(graph.set_words, bits.shape[1]):
        total += penalties(graph.penalty, word, bits[label, word] & graph.marks[node, word])
    return total


@inlined
def write_bits(graph: Graph, bits: Ints, parent: int, node: int, label: int) -> None:
    for word in range(bits.shape[1]):
        bits[label, word] = (bits[parent, word] & graph.memory[node, word]) ^ graph.marks[
            node, word
        ]


@inlined
def remembers(bits: Ints, label: int, node: int) -> bool:
    return (bits[label, node >> 6] >> (node & 63)) & 1 != 0


@inlined
def slack_after_joining(
    graph: Graph, bits: Ints, label: int, others: Ints, other: int, slack: float
) -> float:
    """What the cuts leave of a slack above 0 when two labels meet; 0 if they share a customer."""
    for word in range(bits.shape[1]):
        shared = bits[label, word] & others[other, word]
        if shared:
            if word < graph.set_words:
                return 0.0
            slack -= penalties(graph.penalty, word, shared)
            if slack <= 0:
                break
    return slack


@inlined
def completes(
    graph: Graph,
    opposite: Labels,
    node: int,
    room: int,
    allowance: float,
    bits: Ints,
    label: int,
    meter: Meter,
) -> bool:
    """Whether a label that moves on to ``node`` can get home for less than ``allowance``.

    The ways home are the ``opposite`` labels at that node, within ``room`` levels.
    """
    compared = 0
    while opposite.best[node, room] < allowance:
        compared += 1
        for other in range(opposite.first[node, room], opposite.last[node, room]):
            slack = allowance - opposite.cost[other]
            if slack <= 0:
                break
            compared += 1
            if slack_after_joining(graph, bits, label, opposite.bits, other, slack) > 0:
                meter[TICKS] += COMPARISON_TICKS * compared
                return True
        room -= 1
    meter[TICKS] += COMPARISON_TICKS * compared
    return False


@helper
def sort_pairs(keys: Floats, values: Stops, count: int) -> None:
    """Shell's sort of the first ``count`` keys, which takes the values along."""
    gap = 1
    while 5 * gap < count:
        gap = gap * 9 // 4 + 2
    while gap:
        for place in range(gap, count):
            key, value = keys[place], values[place]
            while place >= gap and keys[place - gap] > key:
                keys[place], values[place] = keys[place - gap], values[place - gap]
                place -= gap
            keys[place], values[place] = key, value
        gap = 0 if gap == 1 else max(1, (gap - 1) * 4 // 9)


@kernel
def trace(parent: Stops, node: np.ndarray, chosen: Ints, backward: bool) -> Stops:
    """The routes of the chosen labels, as ``Routes.stops``."""
    lengths = np.zeros(len(chosen), np.int64)
    longest = 0
    for row in range(len(chosen)):
        label = chosen[row]
        while label:
            lengths[row] += 1
            label = parent[label]
        longest = max(longest, lengths[row])
    stops = np.zeros((len(chosen), longest + 2), np.int16)
    for row in range(len(chosen)):
        label = chosen[row]
        for step in range(lengths[row]):
            stops[row, 1 + step if backward else lengths[row] - step] = node[label]
            label = parent[label]
    return stops
