"""The support graph of a point: its components, its shrunk form, and the sets worth testing."""

import itertools

import numpy as np
from numpy.typing import NDArray

from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel

EPSILON = 1e-6


@kernel(brief=True)
def components(x: Floats, least: float) -> Ints:
    """Number from 1 the groups of customers that edges above ``least`` join. The depot has 0."""
    size = len(x)
    label = np.zeros(size, np.int64)
    stack = np.zeros(size, np.int64)
    count = 0
    for seed in range(1, size):
        if label[seed] == 0:
            count += 1
            label[seed], stack[0], top = count, seed, 1
            while top:
                top -= 1
                node = stack[top]
                for other in range(1, size):
                    if label[other] == 0 and x[node, other] > least:
                        label[other], stack[top] = count, other
                        top += 1
    return label


@kernel(brief=True)
def shrink(x: Floats, label: Ints) -> Floats:
    """The edge values between the groups. The diagonal has each group's boundary x(δ)."""
    size = 0
    for group in label:
        size = max(size, group + 1)
    shrunk = np.zeros((size, size))
    for i in range(len(x)):
        for j in range(len(x)):
            if x[i, j] > EPSILON and label[i] != label[j]:
                shrunk[label[i], label[j]] += x[i, j]
                shrunk[label[i], label[i]] += x[i, j]
    return shrunk


@kernel(brief=True)
def grow(shrunk: Floats, order: Ints, boundary: Floats) -> None:
    """From each group, add one at a time the group that keeps the boundary smallest.

    ``order[seed, :k + 1]`` is a set, and ``boundary[seed, k]`` its x(δ). Row s starts from group
    s + 1, and a group that touches the set comes before one that does not.
    """
    groups = len(shrunk) - 1
    change = np.zeros(groups + 1)
    for seed in range(groups):
        for group in range(1, groups + 1):
            change[group] = shrunk[group, group]
        chosen, total = seed + 1, 0.0
        for step in range(groups):
            total += change[chosen]
            order[seed, step], boundary[seed, step] = chosen, total
            change[chosen] = np.inf
            last, least = chosen, np.inf
            for group in range(1, groups + 1):
                change[group] -= 2 * shrunk[last, group]
                score = change[group] + 1e3 * (change[group] == shrunk[group, group])
                if score < least:
                    chosen, least = group, score


class Support:
    """A point with each chain of whole edges shrunk to a group, and greedy sets of groups.

    Shrinking loses no violated capacity cut: taking in a customer that is tied to a set by a whole
    edge never enlarges its boundary. Given the chances of ``restocks`` on the edges, chains and
    sets follow the driving instead, in which a restocking trip is two edges at the depot.
    """

    def __init__(self, x: Floats, restocks: Floats | None = None) -> None:
        self.x = driven = x
        if restocks is not None:
            driven = x - restocks
            driven[0] = driven[:, 0] = x[0] + restocks.sum(axis=0)
        self.label = components(driven, 1 - EPSILON)
        self.shrunk = shrink(x, self.label)
        groups = len(self.shrunk) - 1
        self.order = np.zeros((groups, groups), dtype=np.int64)
        self.boundary = np.zeros((groups, groups))
        grow(
            self.shrunk if restocks is None else shrink(driven, self.label),
            self.order,
            self.boundary,
        )
        if restocks is not None:
            self.boundary = self.boundaries(x)

    def boundaries(self, edges: Floats) -> Floats:
        """Sum a symmetric matrix over the edges that leave each greedy set."""
        out = np.empty(self.boundary.shape)
        _boundaries(shrink(edges, self.label), self.order, out)
        return out

    def by_group(self, values: Floats) -> Floats:
        """Sum a value per node over each group."""
        return np.bincount(self.label, values)  # type: ignore[return-value]

    def totals(self, values: Floats) -> Floats:
        """Sum a value per node over each greedy set; the shape is that of ``boundary``."""
        return accumulate(values, self.label, self.order)

    def least(self, values: Floats) -> Floats:
        """The least value per node in each greedy set."""
        by_group = np.full(len(self.shrunk), np.inf)
        np.minimum.at(by_group, self.label, values)
        return np.minimum.accumulate(by_group[self.order], axis=1)

    def best(self, score: Floats, most: int) -> NDArray[np.bool_]:
        """The distinct greedy sets of highest positive score, as a row of flags per node each."""
        return self.ranked(score, most)[0]

    def ranked(self, score: Floats, most: int) -> tuple[NDArray[np.bool_], Floats]:
        """The ``best`` sets with their scores."""
        sets, scores = np.zeros((most, len(self.label)), dtype=np.bool_), np.zeros(most + 1)
        count = _best(self.order, self.label, score, sets, scores)
        return sets[:count], scores[:count]


@kernel(brief=True)
def borders(x: Floats, distance: Floats, sets: Flags) -> tuple[Floats, Floats]:
    """For each set, how many edges of the point leave it, and the mean of its eight shortest
    distances to other customers. A set of all customers takes those to the depot."""
    crossing, spacing, shortest = np.zeros(len(sets)), np.zeros(len(sets)), np.zeros(9)
    for row in range(len(sets)):
        inside, held, size = sets[row], 0, 0
        for flag in inside:
            size += flag
        for i in range(1, len(x)):
            for j in range(len(x) if inside[i] else 0):
                if inside[j]:
                    continue
                crossing[row] += x[i, j] > EPSILON
                if j or size == len(x) - 1:
                    place = held + 0
                    while place and shortest[place - 1] > distance[i, j]:
                        shortest[place] = shortest[place - 1]
                        place -= 1
                    shortest[place], held = distance[i, j], min(held + 1, 8)
        for place in range(held):
            spacing[row] += shortest[place] / held
    return crossing, spacing


@kernel(brief=True)
def accumulate(values: Floats, label: Ints, order: Ints) -> Floats:
    """``Support.totals``, for kernels."""
    by_group, out = np.zeros(len(order) + 1), np.empty(order.shape)
    for node in range(len(label)):
        by_group[label[node]] += values[node]
    for seed in range(len(order)):
        total = 0.0
        for step in range(len(order)):
            total += by_group[order[seed, step]]
            out[seed, step] = total
    return out


@kernel(allocates=False, brief=True)
def _boundaries(shrunk: Floats, order: Ints, out: Floats) -> None:
    for seed in range(len(order)):
        total = 0.0
        for step in range(len(order)):
            edges = shrunk[order[seed, step]]
            total += edges[order[seed, step]]
            for earlier in range(step):
                total -= 2 * edges[order[seed, earlier]]
            out[seed, step] = total


@kernel(allocates=False, inline="always")
def scrambled(number: int) -> np.uint64:
    """A code whose sum over a set all but identifies the set."""
    code = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    code = (code ^ (code >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return code ^ (code >> np.uint64(32))


@kernel(brief=True)
def _best(order: Ints, label: Ints, score: Floats, sets: Flags, scores: Floats) -> int:
    """Flag the best sets in the rows of ``sets``, best first, and return how many there are.

    ``scores`` has zeros for one set more, and gets theirs.
    """
    groups, most, count = len(order), len(sets), 0
    places = np.zeros(most + 1, np.int64)
    keys = np.zeros(most + 1, np.uint64)
    for seed in range(groups):
        key = np.uint64(0)
        for step in range(groups):
            key += scrambled(order[seed, step])
            fresh = score[seed, step] > scores[most - 1]
            for k in range(count if fresh else 0):
                fresh &= keys[k] != key
            if fresh:
                k = count
                while k and scores[k - 1] < score[seed, step]:
                    scores[k], places[k], keys[k] = scores[k - 1], places[k - 1], keys[k - 1]
                    k -= 1
                scores[k], places[k], keys[k] = score[seed, step], seed * groups + step, key
                count = min(count + 1, most)
    taken = np.zeros(groups + 1, np.int64)
    for k in range(count):
        for step in range(places[k] % groups + 1):
            taken[order[places[k] // groups, step]] = k + 1
        for node in range(len(label)):
            sets[k, node] = taken[label[node]] == k + 1
    return count


def routes_of(x: Floats) -> tuple[tuple[int, ...], ...] | None:
    """The routes of a whole point of degree 2, or None if it has a cycle that misses the depot."""
    tour = _tour(x).tolist()
    breaks = [place for place, node in enumerate(tour) if node == 0]
    routes = tuple(tuple(tour[a + 1 : b]) for a, b in itertools.pairwise(breaks))
    return routes if len(tour) - len(breaks) == len(x) - 1 else None


@kernel(brief=True)
def _tour(x: Floats) -> Ints:
    """The routes one after the other, with a 0 before and after each."""
    size, length = len(x), 1
    tour, seen = np.zeros(2 * size, np.int64), np.zeros(size, np.bool_)
    for first in range(1, size):
        if x[0, first] > 0.5 and not seen[first]:
            node = first + 0
            while node:
                tour[length], seen[node], here, node = node, True, node, 0
                length += 1
                for other in range(size - 1, 0, -1):
                    node = other if x[here, other] > 0.5 and not seen[other] else node
            length += 1
    return tour[:length]
