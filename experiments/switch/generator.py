"""The generated single routes of Section 5.1.

Left open by the paper, and chosen here: the three demand families and the four load factors share
each route's places and means.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from experiments.routes import Route
from lshaped import Instance

LOAD_FACTORS = (1.3, 1.6, 1.9, 2.5)
FAMILIES = ("binomial", "poisson", "negative-binomial")


@dataclass(frozen=True)
class Design:
    customers: int
    load_factor: float
    replicate: int
    seed: int = 0

    def instance(self, family: str) -> Instance:
        generator = np.random.default_rng([self.seed, self.customers, self.replicate])
        points = np.vstack([[0, 0], generator.integers(0, 1001, (self.customers, 2))])
        means = generator.integers(10, 101, self.customers)
        capacity = math.floor(means.sum() / self.load_factor + 0.5)
        return Instance.from_coordinates(points, means, capacity, family=family)

    @cached_property
    def route(self) -> Route:
        return shortest_tour(self.instance("fixed").distances)


def shortest_tour(distances: NDArray[np.float64]) -> Route:
    """The optimal tour from node 0, by the recursion of Held and Karp over sets of customers."""
    count = len(distances) - 1
    between = distances[1:, 1:]
    sets = np.arange(1 << count)
    sizes = np.bitwise_count(sets)
    best = np.full((len(sets), count), np.inf)  # a path through the set that ends at the column
    best[1 << np.arange(count), np.arange(count)] = distances[0, 1:]
    for size in range(2, count + 1):
        layer = sets[sizes == size]
        for last in range(count):
            ending = layer[layer >> last & 1 == 1]
            best[ending, last] = (best[ending ^ 1 << last] + between[:, last]).min(axis=1)
    tour, left = [0], len(sets) - 1
    while left:
        last = int(np.argmin(best[left] + distances[1:, tour[-1]]))
        tour.append(last + 1)
        left ^= 1 << last
    return tuple(tour[:0:-1])
