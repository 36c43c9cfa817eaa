"""The published bound on the recourse cost of a partial route: a sequence of unordered sets.

For discrete demand it is that of Salavati-Khoshghalb, Gendreau, Jabali and Rei, "A Rule-Based
Recourse for the Vehicle Routing Problem with Stochastic Demands", Lemmas 4.1 to 4.3: each position
takes, load by load, the customer that costs least there. For normal demand and scenarios it is that
of Laporte, Louveaux and Van hamme: a set acts as one customer with its cheapest failure. Costs are
shifted as in ``recourse.bounds``.
"""

from collections.abc import Sequence

import numpy as np

from recourse.demand import Floats, Ints, NormalDemand, ScenarioDemand
from recourse.jit import kernel
from recourse.legs import detour
from recourse.policies.normal import normal_trips
from recourse.policy import Evaluator
from recourse.recursion import restocking_threshold, serve
from recourse.setting import Tables

Sets = Sequence[Sequence[int]]


def partial_route_bound(evaluator: Evaluator, sets: Sets) -> float:
    """A bound for every whole route that takes the sets in this order, or in the reverse one.

    The policy must keep the planned order.
    """
    evaluator = evaluator.relaxation or evaluator
    return min(_one_way(evaluator, sets), _one_way(evaluator, sets[::-1]))


def _one_way(evaluator: Evaluator, sets: Sets) -> float:
    tables, demand = evaluator.cost.tables, evaluator.demand
    nodes = np.array([customer for customers in sets for customer in customers])
    starts = np.cumsum([0, *map(len, sets)])
    if not isinstance(demand, NormalDemand | ScenarioDemand):
        means = np.concatenate([np.sort(tables.mean[list(customers)]) for customers in sets])
        return _recursion(tables, nodes, starts, means, evaluator.cost.work)
    if isinstance(demand, ScenarioDemand):
        by_measure = tables.scenarios.reshape(-1, *demand.values.shape)
        totals = evaluator.setting.peak(by_measure[:, nodes].cumsum(axis=1)[:, starts[1:] - 1])
        trips = np.maximum(0, np.ceil(totals / tables.capacity) - 1) @ demand.weights
    else:
        variances = demand.variance[nodes].cumsum()
        if demand.covariance is not None:
            variances = demand.covariance[np.ix_(nodes, nodes)].cumsum(0).cumsum(1).diagonal()
        means, capacity = demand.mean[nodes].cumsum(), float(tables.capacity)
        trips = np.array([normal_trips(means[k], variances[k], capacity) for k in starts[1:] - 1])
    costs = np.minimum.reduceat(tables.legs.round_trip[nodes], starts[:-1])
    if evaluator.restocks:
        for position, customers in enumerate(sets):
            before = np.array([*(sets[position - 1] if position else ()), *customers])[:, None]
            detours = tables.legs.detours(before, np.array(customers))[before != customers]
            costs[position] = max(0.0, detours.min(initial=costs[position]))
    if evaluator.restocks or evaluator.looks_ahead or evaluator.remembers_order:
        # An earlier return may stand in for this one.
        costs = np.minimum.accumulate(costs)
    return float(costs @ np.maximum(0, np.diff(trips, prepend=0) - 1e-14 * trips))


@kernel
def _recursion(tables: Tables, nodes: Ints, starts: Ints, means: Floats, work: Floats) -> float:
    """Set k is ``nodes[starts[k]:starts[k + 1]]``, and that slice of ``means`` has its expected
    demands in rising order. Between the least and the highest threshold, going on is free."""
    size, by_rule = tables.capacity + 1, tables.terms[0].by_rule
    ahead, here, after, out = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    least = 0.0  # the expected demand still to serve lies between least and most
    for k in range(len(starts) - 2, -1, -1):
        customers, most = nodes[starts[k] : starts[k + 1]], least
        for behind in range(len(customers)):
            successors = customers
            if behind == 0:
                successors = nodes[starts[k + 1] : starts[min(k + 2, len(starts) - 1)]]
            here[:] = np.inf
            for customer in customers:
                added, low, high = np.inf, size, 0
                for following in successors:
                    if following != customer:
                        added = min(added, detour(tables.legs, customer, following))
                        low = min(low, restocking_threshold(tables, customer, following, least))
                        high = max(high, restocking_threshold(tables, customer, following, most))
                refilled = max(added, 0.0) + ahead[size - 1]
                for load in range(size):
                    if by_rule and len(successors):
                        after[load] = refilled if load < low else ahead[load] * (load >= high)
                    else:
                        after[load] = min(ahead[load], refilled)
                serve(tables, customer, 0, after, ahead if by_rule else after, out, work)
                for load in range(size):
                    here[load] = min(here[load], out[load])
            ahead, here = here, ahead
            least += means[starts[k] + behind]
            most += means[starts[k + 1] - 1 - behind]
    return ahead[size - 1]
