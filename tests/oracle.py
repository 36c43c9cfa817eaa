"""Slow, obvious twins of the evaluators, random small instances, and plans by enumeration."""

import collections
import contextlib
import dataclasses
import functools
import itertools
import math
from statistics import NormalDist
from unittest import mock

import numpy as np

from lshaped import Instance, VehicleType
from lshaped.branch_and_cut.parameters import PARAMETERS as BRANCH_AND_CUT
from lshaped.branch_and_cut.trees.licence import open_environment
from lshaped.branch_and_cut.trees.native import SolverUnavailable
from lshaped.core.model import Model
from recourse import IndependentDemand, NormalDemand, ScenarioDemand, demand_family

DISTANCES = ("euclidean", "rounded", "non-metric", "asymmetric")
DEMANDS = ("finite", "poisson", "scenarios", "normal", "correlated")


def random_instance(seed, customers=6, distances="euclidean", demand="finite", routes=None):
    """A generated instance whose demand fills about ``routes`` vehicles (two or three)."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100 if distances != "rounded" else 8, (customers + 1, 2))
    matrix = np.linalg.norm(points[:, None] - points, axis=2)
    if distances == "rounded":
        matrix = np.floor(matrix + 0.5)
    elif distances != "euclidean":
        matrix = rng.integers(1, 60, matrix.shape).astype(float)
        if distances == "non-metric":
            matrix = np.triu(matrix, 1) + np.triu(matrix, 1).T
    means = rng.integers(1, 7, customers)
    if demand == "finite":
        model = IndependentDemand(
            (rng.choice(2 * m + 2, 3, replace=False), rng.dirichlet([2, 2, 2])) for m in means
        )
    elif demand == "scenarios":
        mood = rng.normal(size=(12, 1)) * rng.uniform(-0.6, 0.6, customers)
        values = np.round(means * np.maximum(1 + mood + rng.normal(0, 0.3, mood.shape), 0))
        model = ScenarioDemand(values, rng.dirichlet(np.full(12, 3)) if seed % 2 else None)
    elif demand == "correlated":
        factors = rng.normal(0, 0.3, (customers, 2)) * means[:, None]
        model = NormalDemand(means, factors @ factors.T)
    else:
        model = demand_family("normal:0.33" if demand == "normal" else demand, means)
    share = (routes or rng.integers(2, 4)) * rng.uniform(0.7, 0.95)
    capacity = math.ceil(max(model.mean.sum() / share, model.mean.max()))
    return Instance(matrix, model, capacity, coordinates=points, name=f"generated-{seed}")


def with_closed_roads(instance, roads, closed=1e9, seed=0):
    """The instance with some distances set to ``closed``. Only ``anywhere`` may cut a place off."""
    rng, distances = np.random.default_rng(seed), instance.distances.copy()
    draws = rng.random(distances.shape)
    pairs = np.triu(draws, 1) + np.triu(draws, 1).T
    shut = {
        "depot": np.zeros(distances.shape, dtype=bool),
        "few": pairs < 0.2,
        "most": pairs < 0.7,
        "one-way": draws < 0.3,
        "anywhere": draws < 0.35,
    }[roads]
    if roads != "anywhere":
        shut[0] = shut[:, 0] = (roads == "depot") & (pairs[0] <= np.quantile(pairs[0, 1:], 0.25))
    distances[shut] = closed
    return dataclasses.replace(instance, distances=distances)


def with_times(instance, seed, windows=True, unit=1.0):
    """The instance with generated service times, travel times and, if asked for, windows.

    The times are whole multiples of ``unit``, so that many schedules meet a limit exactly. They are
    Euclidean, or non-metric and asymmetric, or partly 0. A day is about 150 units long. Its clock
    may count from 1970, and a window without an end closes never or in a far future.
    """
    rng, nodes = np.random.default_rng([seed, 1]), instance.num_customers + 1
    points = rng.uniform(0, 30, (nodes, 2))
    times = np.ceil(np.linalg.norm(points[:, None] - points, axis=2))
    service = rng.integers(0, 12, nodes) * (np.arange(nodes) > 0)
    if seed % 3:
        times = rng.integers(0, 35, times.shape) * (1 - np.eye(nodes))
    if seed % 6 == 5:
        times, service = times * (rng.random(times.shape) < 0.5), service * (service > 8)
    opens = rng.integers(0, 90, nodes) * (rng.random(nodes) < 0.8)
    closes = np.maximum(opens, times[0] - 3) + rng.choice([3, 10, 30, 60, np.inf], nodes)
    opens[0], closes[0] = 0, rng.choice([140, 170, np.inf])
    spans = np.column_stack([opens, closes]) + rng.choice([0, 480])
    spans += rng.choice([0, 0, 1_800_000_000]) * (unit <= 1)
    spans = np.where(np.isinf(spans), rng.choice([np.inf, 1e12, 1e18], spans.shape), spans)
    spans = spans * unit if windows else None
    return dataclasses.replace(instance, times=times * unit, service=service * unit, windows=spans)


def with_fleet(instance, seed, cost=1.0):
    """The instance with two or three generated vehicle types, whose fixed costs go by ``cost``.

    A further one may be free of charge and, unless some mean demand is 1 or less, serve no one.
    """
    rng, many = np.random.default_rng([seed, 2]), 1 + instance.num_customers // 8
    shares = [1, *rng.choice([0.3, 0.5, 0.7, 1], rng.integers(1, 3))]
    fleet = tuple(
        VehicleType(
            f"type {number}",
            math.ceil(share * instance.capacity),
            [None, many, many, 2 * many][rng.integers(4)],
            cost * share * rng.choice([0, 15, 41, 150]),
            rng.choice([1, 1, 0.4 + share, 2.5]),
        )
        for number, share in enumerate(shares)
    )
    if rng.random() < 0.3:
        capacity = max(math.ceil(instance.demand.mean[1:].min()) - 1, 1)
        fleet += (VehicleType("toy", capacity, rng.choice([None, 1]), 0, rng.choice([0, 1])),)
    return dataclasses.replace(instance, fleet=fleet)


def relabelled(instance, seed):
    """The same instance with its customers in another order."""
    demand = instance.demand
    order = np.random.default_rng(seed).permutation(len(demand)) + 1
    if isinstance(demand, ScenarioDemand):
        twin = ScenarioDemand(demand.values[order].T, demand.weights)
    elif isinstance(demand, NormalDemand):
        joint = demand.covariance is not None
        spread = demand.covariance[np.ix_(order, order)] if joint else demand.variance[order]
        twin = NormalDemand(demand.mean[order], spread)
    elif demand.name == "poisson":
        twin = demand_family("poisson", demand.mean[order])
    else:
        twin = IndependentDemand(demand.distribution(customer) for customer in order)
    nodes = np.append(0, order)
    pairs = np.ix_(nodes, nodes)
    day = {"times": pairs, "service": nodes, "windows": nodes}
    day = {key: old[at] for key, at in day.items() if (old := getattr(instance, key)) is not None}
    return Instance(instance.distances[pairs], twin, instance.capacity, fleet=instance.fleet, **day)


def gurobi_problem():
    """Why Gurobi cannot be used here, if it cannot."""
    try:
        open_environment(30, lambda: False)[0].dispose()
    except SolverUnavailable as reason:
        return str(reason)
    return None


def tuned(parameters, **values):
    """A context in which a method's tuning parameters have other values."""
    assert set(values) <= set(vars(parameters))
    return mock.patch.dict(vars(parameters), values)


def short_root(short=True):
    """A context in which the root of the branch-and-cut leaves the work to the tree."""
    return tuned(BRANCH_AND_CUT, root_share=0) if short else contextlib.nullcontext()


def outcomes(demand, customer):
    return list(zip(*(array.tolist() for array in demand.distribution(customer)), strict=True))


def slow_recourse(setting, policy, route, threshold=None):
    """The expected recourse cost of a route, for a policy named as on the command line.

    The policy "own" restocks under ``threshold(setting, route, position)``.
    """
    name, _, factor = policy.partition(":")
    c, capacity, demand = setting.distances, setting.capacity, setting.demand
    route = list(route)
    if name == "none":
        return 0.0
    if isinstance(demand, NormalDemand):
        if name == "classical":
            return _slow_normal(setting, route)
        demand = demand.on_grid()
    if name == "scenario-optimal":
        return _slow_scenario_optimal(setting, route)
    if name == "switch":
        travel = sum(c[a, b] for a, b in itertools.pairwise([0, *route, 0]))
        return _slow_switch(setting, demand, route) - travel

    def expected(draws):
        @functools.cache
        def arrive(position, load):
            here, total = route[position], 0.0
            for amount, chance in draws(here):
                trips = max(0, math.ceil((amount - load) / capacity))
                left = load + trips * capacity - amount
                cost = trips * (c[here, 0] + c[0, here] + setting.failure_penalty)
                if position + 1 < len(route):
                    rest = route[position + 1 :]
                    onward = arrive(position + 1, left)
                    refill = c[here, 0] + c[0, rest[0]] - c[here, rest[0]]
                    refill += arrive(position + 1, capacity)
                    if name == "restocking":
                        onward = min(onward, refill)
                    elif name == "own":
                        least = min(threshold(setting, tuple(route), position), capacity)
                        onward = refill if not trips and left < least - 1e-7 else onward
                    elif name != "classical" and not trips:
                        means = setting.mean[rest]
                        base = {"pi1": capacity, "pi2": means[0], "pi3": means.sum()}[name]
                        if left < min(float(factor) * base, capacity) - 1e-7:
                            onward = refill
                    cost += onward
                total += chance * cost
            return total

        return arrive(0, capacity)

    if isinstance(demand, ScenarioDemand):
        return sum(
            weight * expected(lambda i, s=s: [(int(demand.values[i, s]), 1.0)])
            for s, weight in enumerate(demand.weights)
        )
    return expected(functools.cache(lambda i: outcomes(demand, i)))


def cheapest_trips(setting, route, scenario):
    """What each stop pays for its round trip, in the cheapest of all choices that suffice."""
    c, amounts = setting.distances, setting.demand.values[list(route), scenario]
    costs = [c[i, 0] + c[0, i] + setting.failure_penalty for i in route]
    stretches = list(itertools.combinations(range(len(route) + 1), 2))
    choices = sorted(itertools.product((0, 1), repeat=len(route)), key=lambda t: np.dot(t, costs))
    return next(
        np.multiply(trips, costs)
        for trips in choices
        if all(amounts[a:b].sum() <= (sum(trips[a:b]) + 1) * setting.capacity for a, b in stretches)
    )


def _slow_scenario_optimal(setting, route):
    weights = setting.demand.weights
    return sum(w * cheapest_trips(setting, route, s).sum() for s, w in enumerate(weights))


def _slow_switch(setting, demand, route):
    """Any customer may come next whose planned position is within one of the turn."""
    c, capacity = setting.distances, setting.capacity

    @functools.cache
    def leave(served, here, load):
        turn = len(served)
        if turn == len(route):
            return c[here, 0]
        due = [p for p in range(min(turn + 2, len(route))) if p not in served]
        due = due[:1] if due[0] < turn else due
        ways = [c[here, route[p]] + arrive(served, p, load) for p in due]
        if here:
            ways += [c[here, 0] + c[0, route[p]] + arrive(served, p, capacity) for p in due]
        return min(ways)

    @functools.cache
    def arrive(served, position, load):
        here, total = route[position], 0.0
        for amount, chance in outcomes(demand, here):
            trips = max(0, math.ceil((amount - load) / capacity))
            total += chance * trips * (c[here, 0] + c[0, here] + setting.failure_penalty)
            total += chance * leave(served | {position}, here, load + trips * capacity - amount)
        return total

    return leave(frozenset(), 0, capacity)


def slow_fill_rate(demand, route, capacity):
    """The collective fill rate. Each delivery is found by bisection, at all loads at once."""
    loads = np.arange(capacity + 1)
    rates = np.ones(capacity + 1)
    for customer in reversed(route):
        amounts, chances = demand.distribution(customer)
        amounts = amounts[:, None]
        # The customer's own rate rises with the delivery, and that of the rest falls.
        low, high = np.zeros((len(amounts), len(loads)), dtype=int), np.minimum(amounts, loads)
        while (high - low > 1).any():
            middle = (low + high) // 2
            short = middle < amounts * rates[loads - middle]
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        own = [np.where(amounts > 0, given / np.maximum(amounts, 1), 1) for given in (low, high)]
        rates = chances @ np.maximum(
            np.minimum(own[0], rates[loads - low]), np.minimum(own[1], rates[loads - high])
        )
    return rates[capacity]


def moments(demand, customers):
    """The mean and variance of a total demand."""
    customers = list(customers)
    mean = demand.mean[customers].sum()
    if isinstance(demand, ScenarioDemand):
        return mean, demand.weights @ (demand.values[customers].sum(axis=0) - mean) ** 2
    if getattr(demand, "covariance", None) is not None:
        return mean, max(0.0, demand.covariance[np.ix_(customers, customers)].sum())
    return mean, demand.variance[customers].sum()


def slow_overflow(demand, customers, level):
    """P(total demand > level)."""
    if isinstance(demand, ScenarioDemand):
        return demand.weights @ (demand.values[list(customers)].sum(axis=0) > level)
    if isinstance(demand, NormalDemand):
        mean, variance = moments(demand, customers)
        return 1 - NormalDist(mean, variance**0.5).cdf(level) if variance else float(mean > level)
    total = np.ones(1)
    for customer in customers:
        total = np.convolve(total, np.bincount(*demand.distribution(customer)))
    return total[level + 1 :].sum()


def _slow_normal(setting, route):
    c, cost, before = setting.distances, 0.0, 0.0
    for stop, here in enumerate(route, 1):
        trips = sum(
            slow_overflow(setting.demand, route[:stop], t * setting.capacity) for t in range(1, 40)
        )
        cost += max(0.0, trips - before) * (c[here, 0] + c[0, here] + setting.failure_penalty)
        before = trips
    return cost


def partitions(items):
    if not items:
        yield []
        return
    first, *rest = items
    for partition in partitions(rest):
        yield [[first], *partition]
        for index, part in enumerate(partition):
            yield [*partition[:index], [first, *part], *partition[index + 1 :]]


def allowed_routes(problem):
    """The cost of every allowed directed route, in a problem without a fleet.

    Routes are priced and checked by the product's evaluators, which their own tests hold against
    the slow twins above. No limit derived from a rule is used.
    """
    (vehicle,) = Model(problem).classes
    customers = range(1, vehicle.n + 1)
    return {
        route: vehicle.cost(route)
        for size in customers
        for route in itertools.permutations(customers, size)
        if not vehicle.faults(route)
    }


def _fleet_allows(problem, routes):
    return problem.vehicles in (None, routes) and routes <= (problem.max_vehicles or routes)


def all_plans(problem):
    """Every allowed plan and its cost, with each route in its cheaper allowed direction."""
    costs, by_set = allowed_routes(problem), {}
    for route, cost in costs.items():
        if (cost, route) <= (costs.get(route[::-1], math.inf), route[::-1]):
            by_set.setdefault(frozenset(route), []).append(route)
    for parts in partitions(list(range(1, problem.instance.num_customers + 1))):
        if _fleet_allows(problem, len(parts)):
            for plan in itertools.product(*(by_set.get(frozenset(part), []) for part in parts)):
                yield plan, sum(costs[route] for route in plan)


def routes_of_type(problem, vehicle):
    """``allowed_routes`` for a vehicle type, from a problem of its own."""
    instance = problem.instance
    times = instance.times
    if times is None and Model(problem).timing:
        times = instance.distances
    demand, too_large = instance.demand, set()
    if problem.recourse_policy.name == "scenario-optimal":  # which has no meaning for those
        too_large = set(np.flatnonzero(demand.values.max(axis=1) > vehicle.capacity))
        demand = ScenarioDemand(np.minimum(demand.values[1:].T, vehicle.capacity), demand.weights)
    alone = dataclasses.replace(
        instance, demand=demand, times=times, capacity=vehicle.capacity, fleet=()
    )
    alone.distances[:] *= vehicle.distance_cost  # its own copy, which may now pass the input limit
    fixed_cost = problem.fixed_cost + vehicle.fixed_cost
    routes = allowed_routes(dataclasses.replace(problem, instance=alone, vehicle_cost=fixed_cost))
    return {route: cost for route, cost in routes.items() if too_large.isdisjoint(route)}


def optimum(problem):
    """The least cost of any plan, or infinity if there is none."""
    fleet = [each for each in problem.instance.fleet if each.count != 0]
    types = [routes_of_type(problem, each) for each in fleet] or [allowed_routes(problem)]
    counts = [each.count or math.inf for each in fleet]
    best = [collections.defaultdict(lambda: math.inf) for _ in types]
    for costs, each in zip(best, types, strict=True):
        for route, cost in each.items():
            costs[frozenset(route)] = min(cost, costs[frozenset(route)])
    return min(
        (
            sum(best[kind][frozenset(part)] for kind, part in zip(kinds, parts, strict=True))
            for parts in partitions(list(range(1, problem.instance.num_customers + 1)))
            if _fleet_allows(problem, len(parts))
            for kinds in itertools.product(range(len(types)), repeat=len(parts))
            if all(kinds.count(kind) <= count for kind, count in enumerate(counts))
        ),
        default=math.inf,
    )
