"""The two relaxations that bound plans of several routes a day, against enumeration."""

import dataclasses
import itertools
import math

import pytest

import oracle
import oracle_depots
from lshaped import Problem
from lshaped.core.model import Model
from lshaped.multi_trip import relaxations


def least_cost(model):
    """Of single routes, with any number of each class."""
    best = math.inf
    for parts in oracle.partitions(list(range(1, model.n + 1))):
        costs = (model.costs([*itertools.permutations(part)]).min() for part in parts)
        best = min(best, sum(costs))
    return best


@pytest.mark.parametrize("scale", [1e-6, 1, 1e7])
def test_they_ask_for_no_more_cost_and_no_more_vehicles_than_a_plan_has(scale):
    costs_met, vehicles_met = 0, 0
    for seed in range(12):
        instance = oracle.random_instance(seed, 4, oracle.DISTANCES[seed % 4], "scenarios", 3)
        instance = oracle.with_times(instance, seed, windows=seed % 3 == 2)
        instance = dataclasses.replace(instance, distances=scale * instance.distances)
        features = ["trips", *[[], ["depots"], ["unload"], ["refill"]][seed // 3]]
        plain = Problem(instance, "classical", max_duration=130)
        problem = oracle_depots.with_features(plain, seed, features)[0]
        problem = dataclasses.replace(problem, max_vehicles=None)
        costs = [
            oracle_depots.optimum(dataclasses.replace(problem, vehicles=k)) for k in range(1, 5)
        ]
        if math.isinf(best := min(costs)):
            continue
        model, fewest = Model(problem), 1 + [*map(math.isfinite, costs)].index(True)
        in_time, room = relaxations.of_time(model)
        routes, shifts = least_cost(relaxations.of_routes(model)), least_cost(in_time) / room
        assert routes <= best + 1e-9 * abs(best) and shifts <= fewest
        costs_met += routes == pytest.approx(best)
        vehicles_met += math.ceil(shifts) == fewest > 1
    assert costs_met and vehicles_met
