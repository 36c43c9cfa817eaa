"""Separation of rank-1 cuts on a few customers, which hold for every set of routes.

Three customers with multiplier 1/2 give the subset-row cut of Jepsen, Petersen, Spoorendonk and
Pisinger. The larger patterns are from Pecin, Pessoa, Poggi, Uchoa and Santos, "Limited Memory
Rank-1 Cuts for Vehicle Routing Problems".
"""

import numpy as np

from lshaped.pricing.master.routes import Routes
from lshaped.pricing.master.rows import SubsetRow
from recourse.demand import Flags, Floats, Ints
from recourse.jit import kernel

HALVES = (((1, 1, 1), 2), ((1, 1, 1, 1, 1), 2))
"""The patterns, as numerators and a denominator, that labels can hold in one bit."""

ALL_PATTERNS = (
    *HALVES,
    ((2, 1, 1, 1), 3),
    ((1, 1, 1, 1, 1), 3),
    ((2, 2, 1, 1, 1), 4),
    ((3, 1, 1, 1, 1), 4),
    ((2, 2, 2, 1, 1), 3),
)

_LEAST_VIOLATION = 0.03
_STARTS = 60


def violated_subset_rows(
    routes: Routes,
    values: Floats,
    nodes: int,
    patterns: tuple[tuple[tuple[int, ...], int], ...],
    most: int,
    limited_memory: bool,
) -> list[SubsetRow]:
    """The most violated cuts, with few on any one customer. The first pattern is the triple."""
    fractional = values < 1 - 1e-6
    routes, values = routes[fractional], values[fractional]
    visits = np.zeros((nodes, len(routes)), np.float32)
    np.add.at(visits, (routes.stops, np.arange(len(routes))[:, None]), 1)
    visits[0] = 0
    weights = values.astype(np.float32)
    present = np.minimum(visits, 1)
    together = np.einsum("ir,jr->ij", present * weights, present).astype(np.float64)
    triples, sides = _triples(visits, weights, together)
    order = np.argsort(-sides, kind="stable")
    found = [(sides[k] - 1, triples[k], *patterns[0]) for k in order[: 40 * most]]
    for numerators, denominator in patterns[1:]:
        sets = np.zeros((min(_STARTS, len(order)), len(numerators)), np.int64)
        sets[:, :3] = triples[order[np.linspace(0, len(order) - 1, len(sets)).astype(np.int64)]]
        sides_ = _improve(visits, weights, together, sets, np.array(numerators), denominator)
        excess = sides_ - sum(numerators) // denominator
        # A larger cut is denser in the master, so it must be more violated to be preferred.
        found += [(0.7 * e, s, numerators, denominator) for e, s in zip(excess, sets, strict=True)]
    found.sort(key=lambda cut: -cut[0])
    uses, seen = np.zeros(nodes), set()
    allowance = max(3, 5 * most // nodes + 1)
    rows: list[SubsetRow] = []
    paths = routes.tuples()
    for violation, members, numerators, denominator in found:
        if violation < _LEAST_VIOLATION or len(rows) == most:
            break
        key = frozenset(members.tolist())
        if key in seen or uses[members].max() >= allowance:
            continue
        seen.add(key)
        uses[members] += 1
        multipliers = np.zeros(nodes, np.int16)
        multipliers[members] = numerators
        memory = np.ones(nodes, np.bool_)
        if limited_memory:
            counted = np.flatnonzero(visits[members].sum(axis=0) >= 2)
            memory = _least_memory([paths[route] for route in counted], key, nodes)
        rows.append(SubsetRow(multipliers, denominator, memory, sum(numerators) // denominator))
    return rows


def _least_memory(paths: list[tuple[int, ...]], members: frozenset[int], nodes: int) -> Flags:
    """The members, and the customers between the pairs of visits that the paths are counted for."""
    memory = set(members)
    for path in paths:
        places = [place for place, customer in enumerate(path) if customer in members]
        ways = [
            {c for a, b in zip(p[::2], p[1::2], strict=False) for c in path[a:b]} - memory
            for p in ([places, places[1:]] if len(places) % 2 else [places])
        ]
        memory |= min(ways, key=len)
    flags = np.zeros(nodes, np.bool_)
    flags[list(memory)] = True
    return flags


@kernel
def _triples(visits: np.ndarray, weights: Floats, together: Floats) -> tuple[Ints, Floats]:
    """The triples whose cut is nearly tight or violated, and their left sides.

    ``visits[i, r]`` counts the visits of route r to i, and ``together[i, j]`` sums the ``weights``
    of the routes that visit both.
    """
    nodes = len(visits)
    triples, sides, count = np.empty((50_000, 3), np.int64), np.empty(50_000), 0
    for a in range(1, nodes):
        for b in range(a + 1, nodes):
            for c in range(b + 1, nodes):
                one, two, three = together[a, b], together[a, c], together[b, c]
                pairs = one + two + three
                if pairs < 0.9 or pairs < max(one, two, three) + 1e-6 or count == len(sides):
                    continue
                side = np.float32(0)
                for r in range(len(weights)):
                    total = visits[a, r] + visits[b, r] + visits[c, r]
                    side += weights[r] * np.floor(total * np.float32(0.5))
                if side > 0.9:
                    triples[count, 0], triples[count, 1], triples[count, 2] = a, b, c
                    sides[count] = side
                    count += 1
    return triples[:count], sides[:count]


@kernel
def _improve(
    visits: np.ndarray,
    weights: Floats,
    together: Floats,
    sets: Ints,
    numerators: Ints,
    denominator: int,
) -> Floats:
    """Complete each set, where 0 is an empty place, and exchange members while its left side
    rises. Returns the left sides."""
    sides, size = np.zeros(len(sets)), len(numerators)
    rest, share = np.empty(len(weights), np.float32), np.float32(1 / denominator)
    for start in range(len(sets)):
        members, place, unchanged = sets[start], 3, 0
        while unchanged < size:
            for r in range(len(weights)):
                rest[r] = 0.5
            for other in range(size):
                if other != place:
                    for r in range(len(weights)):
                        rest[r] += np.float32(numerators[other]) * visits[members[other], r]
            unchanged += 1
            best = sides[start] if members[place] else -1.0
            for customer in range(1, len(visits)):
                link = 0.0
                for other in range(size):
                    link += (
                        -np.inf
                        if members[other] == customer
                        else together[members[other], customer]
                    )
                if link <= 0:
                    continue
                side, numerator = np.float32(0), np.float32(numerators[place])
                for r in range(len(weights)):
                    side += weights[r] * np.floor(
                        (rest[r] + numerator * visits[customer, r]) * share
                    )
                if side > best + 1e-4:
                    best, members[place], unchanged = side, customer, 0
            sides[start] = best
            if members[place] == 0:
                sides[start] = 0.0
                break
            place = (place + 1) % size
    return sides
