"""Small problems whose customers do not order every day, and all their plans."""

import dataclasses
import itertools
import random

import numpy as np

from lshaped import Problem
from oracle import DISTANCES, partitions, random_instance, with_closed_roads, with_fleet, with_times
from recourse import ScenarioDemand


def sparse_instance(seed, customers, distances, demand, oversize=False):
    """Customers order on 30 to 90% of the days, and with ``oversize`` at times several loads."""
    instance, rng = random_instance(seed, customers, distances), np.random.default_rng(seed)
    orders = rng.random((9, customers)) < rng.uniform(0.3, 0.9, customers)
    values = orders * rng.integers(1, 11, orders.shape)
    values[rng.integers(0, 9, 2), rng.integers(0, customers, 2)] = 25 if oversize else 11
    days = ScenarioDemand(values, rng.dirichlet(np.full(9, 3)) if seed % 2 else None)
    model = days if demand == "scenarios" else days.marginals()
    return dataclasses.replace(instance, demand=model, capacity=11)


def awkward_problem(seed, demand, policy, skips, customers=5):
    pick, distances = random.Random(seed).choice, DISTANCES[seed % len(DISTANCES)]
    oversize = policy != "scenario-optimal" and pick([True, False])
    instance = sparse_instance(seed, customers, distances, demand, oversize)
    scale = pick([1, 1, 1e-6, 1e9])
    instance = dataclasses.replace(instance, distances=instance.distances * scale)
    rules = pick([{}, {}, {"vehicles": 3}, {"max_vehicles": 2}, {"vehicle_cost": 30 * scale}])
    extra = pick([None, "roads", "fleet", "shift"])
    if extra == "roads":
        instance = with_closed_roads(instance, pick(["depot", "few", "one-way"]), 1e12, seed)
    elif extra == "fleet":
        instance = with_fleet(instance, seed, scale)
    elif extra == "shift":
        instance, rules = with_times(instance, seed, False), rules | {"max_duration": 90}
        if demand == "scenarios" and policy != "scenario-optimal":
            rules["overtime_chance"] = pick([None, 0.15])
    return Problem(
        instance,
        policy,
        skip_absent=skips,
        failure_penalty=pick([0, 20 * scale, 1e6]),
        recourse_weight=pick([1, 1, 0.5, 3]),
        load_factor=pick([1, 1.5, None]),
        **rules,
    )


def allowed_plans(model):
    """Each in each direction."""
    for parts in partitions(list(range(1, model.n + 1))):
        for plan in itertools.product(*map(itertools.permutations, parts)):
            if not model.violations(plan):
                yield plan
