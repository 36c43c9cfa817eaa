"""The published bound on the recourse cost of a partial route: a sequence of unordered sets.

For discrete demand it is that of Salavati-Khoshghalb, Gendreau, Jabali and Rei, "A Rule-Based
Recourse for the Vehicle Routing Problem with Stochastic Demands", Lemmas 4.1 to 4.3: each position
takes, load by load, the customer that costs least there. For normal demand and scenarios it is that
of Laporte, Louveaux and Van hamme: a set acts as one customer with its cheapest failure. Costs are
shifted as in ``recourse.bounds``.
"""

from collections.abc import Sequence

import numpy as np

from recourse.bounds import shifted_detour
from recourse.demand import Floats, Ints, NormalDemand, ScenarioDemand, Stops
from recourse.jit import kernel
from recourse.policies.normal import normal_trips
from recourse.policies.thresholds import restocking_threshold
from recourse.policy import Evaluator
from recourse.recursion import detour_cost, serve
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
        return _recursion(tables, nodes, starts, evaluator.cost.work)
    if isinstance(demand, ScenarioDemand):
        totals = demand.values[nodes].cumsum(axis=0)[starts[1:] - 1]
        trips = np.maximum(0, np.ceil(totals / tables.capacity) - 1) @ demand.weights
    else:
        variances = demand.variance[nodes].cumsum()
        if demand.covariance is not None:
            variances = demand.covariance[np.ix_(nodes, nodes)].cumsum(0).cumsum(1).diagonal()
        means, capacity = demand.mean[nodes].cumsum(), float(tables.capacity)
        trips = np.array([normal_trips(means[k], variances[k], capacity) for k in starts[1:] - 1])
    costs = np.minimum.reduceat(tables.failure_cost[nodes], starts[:-1])
    if evaluator.restocks:
        for position, customers in enumerate(sets):
            before = [*(sets[position - 1] if position else ()), *customers]
            detours = [
                max(0.0, detour_cost.py_func(tables.distance, i, j))
                for i in before
                for j in customers
                if i != j
            ]
            costs[position] = min([costs[position], *detours])
    if evaluator.restocks or evaluator.looks_ahead:
        # An earlier return may stand in for this one.
        costs = np.minimum.accumulate(costs)
    return float(costs @ np.maximum(0, np.diff(trips, prepend=0) - 1e-14 * trips))


@kernel
def _recursion(tables: Tables, nodes: Ints, starts: Ints, work: Floats) -> float:
    """Set k is ``nodes[starts[k]:starts[k + 1]]``. Without parameters, restocking is optimal."""
    size = tables.capacity + 1
    ahead, here, after, out = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    later = 0.0
    for k in range(len(starts) - 2, -1, -1):
        customers = nodes[starts[k] : starts[k + 1]]
        means = _sorted_means(tables, customers)
        least = most = later
        for behind in range(len(customers)):
            successors = customers
            if behind == 0:
                successors = nodes[starts[k + 1] : starts[min(k + 2, len(starts) - 1)]]
            here[:] = np.inf
            for customer in customers:
                detour, low, high = np.inf, size, 0
                for following in successors:
                    if following != customer:
                        detour = min(detour, shifted_detour(tables.distance, customer, following))
                        if len(tables.parameters):
                            low = min(low, restocking_threshold(tables, customer, following, least))
                            high = max(
                                high, restocking_threshold(tables, customer, following, most)
                            )
                refilled = detour + ahead[size - 1]
                for load in range(size):
                    if not len(tables.parameters) or not len(successors):
                        after[load] = min(ahead[load], refilled)
                    else:
                        after[load] = refilled if load < low else ahead[load] * (load >= high)
                after_failure = ahead if len(tables.parameters) else after
                cost = tables.failure_cost[customer]
                serve(tables, customer, cost, size - size, after, after_failure, out, work)
                for load in range(size):
                    here[load] = min(here[load], out[load])
            ahead, here = here, ahead
            least += means[behind]
            most += means[len(means) - 1 - behind]
        later = least
    return ahead[size - 1]


@kernel
def _sorted_means(tables: Tables, customers: Stops) -> Floats:
    means = np.zeros(len(customers))
    for k in range(len(customers)):
        slot = k
        while slot and means[slot - 1] > tables.mean[customers[k]]:
            means[slot] = means[slot - 1]
            slot -= 1
        means[slot] = tables.mean[customers[k]]
    return means
