"""Cuts from a rule that excludes arcs and paths, as time windows do.

Edges have no direction, so a path is excluded only if it is in both (Ascheuer, Fischetti and
Grötschel, "A Polyhedral Study of the Asymmetric Traveling Salesman Problem with Time Windows").
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from recourse.demand import Flags, Floats

_VIOLATION = 0.05
MOST_PATHS = 1500


def one_way_stars(x: Floats, arcs: Flags) -> Iterator[tuple[int, Flags]]:
    """A customer and those who can only come before it, or only after it, with x above 1 between.

    It has one predecessor and one successor, so x is at most 1 there in every plan.
    """
    for others in (~arcs, ~arcs.T):
        others[:, 0] = False
        for customer in np.flatnonzero((x[1:] * others[1:]).sum(axis=1) > 1 + _VIOLATION) + 1:
            yield int(customer), others[customer] & (np.arange(len(x)) != customer)


def excluded_paths(x: Floats, possible: Callable[[Sequence[int]], bool]) -> list[tuple[int, ...]]:
    """Paths that no route can hold in either direction, though x(path) > |path| − 2."""
    neighbours = [(np.flatnonzero(row[1:] > _VIOLATION) + 1).tolist() for row in x]
    waiting: list[tuple[tuple[int, ...], float]] = [((i,), 0.0) for i in range(1, len(x))]
    found = []
    for path, missing in waiting:  # breadth first, as the list grows
        for node in neighbours[path[-1]]:
            longer, short = (*path, node), missing + 1 - x[path[-1], node]
            if node in path or short > 1 - _VIOLATION or len(waiting) > MOST_PATHS:
                continue
            if possible(longer) or possible(longer[::-1]):
                waiting.append((longer, short))
            elif longer[0] < node and (possible(longer[1:]) or possible(longer[:0:-1])):
                found.append(longer)
    return found
