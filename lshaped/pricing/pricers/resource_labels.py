"""The part of a backward label that decides a route rule: a vector in which higher is better.

Each step is monotone in the vector, and never raises it. A label that is nowhere lower than another
thus meets the rule after every extension after which the other does.
"""

import math
from typing import NamedTuple

from lshaped.pricing.simd import helper
from recourse.demand import Floats
from recourse.rules.fill_recursion import fill_step
from recourse.setting import Tables

FILL_RATES, DISTRIBUTION, SCENARIO_LOADS, MOMENTS = range(4)


class Resource(NamedTuple):
    """The depot's vector is all 1. By ``kind`` a vector holds, and ``target`` is:

    ``FILL_RATES``: the collective fill rate at each load; the least at the capacity.
    ``DISTRIBUTION``: the chance that the demand fits each load; the least at the capacity.
    ``SCENARIO_LOADS``: 1 less the demand in each scenario; the most chance of overflow.
    ``MOMENTS``: 1 less the mean, and 1 less the variance; the factor on the deviation.
    """

    kind: int
    size: int
    target: float
    room: float  # the capacity, with the rule's tolerance
    tables: Tables


@helper
def advance(resource: Resource, vectors: Floats, parent: int, node: int, label: int) -> bool:
    """Write a label's vector, and say whether it meets the rule."""
    tables, size = resource.tables, resource.size
    ahead, out = vectors[parent], vectors[label]
    for place in range(size, len(out)):
        out[place] = 1.0
    if resource.kind == MOMENTS:
        out[0], out[1] = ahead[0] - tables.mean[node], ahead[1] - tables.variance[node]
        return 1 - out[0] + resource.target * math.sqrt(1 - out[1]) <= resource.room
    if resource.kind == SCENARIO_LOADS:
        overflow = 0.0
        for scenario in range(size):
            out[scenario] = ahead[scenario] - tables.scenarios[node, scenario]
            overflow += tables.weights[scenario] * (1 - out[scenario] > resource.room)
        return overflow <= resource.target
    if resource.kind == FILL_RATES:
        fill_step(tables, node, ahead, out)
    else:
        for load in range(size):
            out[load] = 0.0
        for point in range(tables.start[node], tables.start[node + 1]):
            shifted = out[min(tables.low[node] + point - tables.start[node], size) : size]
            for load in range(len(shifted)):
                shifted[load] += tables.probability[point] * ahead[load]
    return out[size - 1] >= resource.target
