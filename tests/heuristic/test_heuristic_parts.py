"""The annealer's books, the surrogate, the starts and set partitioning, against slow twins."""

import dataclasses
import math

import numpy as np
import pytest

from lshaped import Problem, VehicleType
from lshaped.core.model import Model, Tour
from lshaped.heuristic.annealer import Annealer
from lshaped.heuristic.parameters import Cooling
from lshaped.heuristic.partition import recombine
from lshaped.heuristic.seeds import margin_plan, reduced_capacities
from lshaped.search.state import Search
from oracle import DISTANCES, partitions, random_instance, with_fleet, with_times


def annealer_for(problem):
    model = Model(problem)
    annealer = Annealer(Search(model), [0])
    assert annealer.load()
    return annealer


def current_routes(state):
    for record, row in zip(state.routes, state.stops, strict=True):
        if record["size"]:
            yield record, row[1 : record["size"] + 1].tolist()


def pooled_routes(state):
    for entry, row in zip(state.pool, state.pool_stops, strict=True):
        if entry["size"]:
            yield tuple(row[: entry["size"] - 1].tolist()), entry["cost"]


@pytest.mark.parametrize("distances", DISTANCES)
@pytest.mark.parametrize("options", [{}, {"vehicles": 7}, {"fill_rate": 0.9, "policy": "pi2:1"}])
def test_running_totals_and_pool_match_a_fresh_evaluation(distances, options):
    annealer = annealer_for(Problem(random_instance(3, 30, distances, "poisson", 5), **options))
    model, state, control = annealer.model, annealer.state, annealer.control
    for _ in range(20):
        annealer.cool(150, Cooling(hot=2, cold=1, strictness=0.01), math.inf)
        routes = [route for _, route in current_routes(state)]
        assert sorted(sum(routes, [])) == list(range(1, 31))
        assert model.min_routes <= control["used"] == len(routes) <= model.max_routes
        assert control["cost"] == pytest.approx(sum(map(model.largest.cost, routes)))
        assert control["faults"] == sum(not model.allows(route) for route in routes)
    pool = dict(pooled_routes(state))
    assert len(pool) > 50
    for route, cost in pool.items():
        assert model.allows(route) and cost == pytest.approx(model.largest.cost(route))


@pytest.mark.parametrize("demand", ["poisson", "normal"])
def test_surrogate_is_close_to_classical_recourse(demand):
    instance = random_instance(0, 60, demand=demand, routes=3)
    annealer = annealer_for(Problem(instance, "classical", load_factor=None))
    slack = 0.01 * annealer.model.setting.legs.round_trip.mean()
    order = list(range(1, 61))
    annealer.load([Tour(0, order[:25]), Tour(0, order[25:])])
    for record, route in current_routes(annealer.state):
        exact = annealer.model.largest.evaluator.both_directions(route)
        assert (record["forward"], record["backward"]) == pytest.approx(exact, rel=0.1, abs=slack)


def test_neighbours_are_the_nearest_customers_in_order():
    annealer = annealer_for(Problem(random_instance(0, 300, routes=20)))
    distances = annealer.model.largest.distance
    for customer in (1, 256, 257, 300):
        nearest = sorted(range(1, 301), key=lambda other: distances[customer, other])
        assert annealer.state.neighbours[customer].tolist() == nearest[:64]


def test_pyvrp_starts_keep_their_margins():
    model = Model(Problem(random_instance(0, 60, demand="poisson", routes=5)))
    capacity = model.setting.capacity
    plans = [margin_plan(Search(model), reduced, 0) for reduced in reduced_capacities(model)]
    for plan, factor in zip(plans, (1.0, 1.5, 0.5), strict=True):
        assert sorted(stop for _, stops in plan for stop in stops) == list(range(1, 61))
        assert (
            max(model.largest.load(stops) for _, stops in plan)
            <= capacity - factor * math.sqrt(capacity) + 0.1
        )


@pytest.mark.parametrize("fleet", [{}, {"vehicles": 5}])
def test_set_partitioning_finds_the_best_plan_in_the_pool(fleet):
    annealer = annealer_for(Problem(random_instance(1, 8, routes=3), **fleet))
    model = annealer.model
    search = Search(model)
    assert search.offer(annealer.search.plan if fleet else [[c] for c in range(1, 9)])
    annealer.cool(2000, Cooling(hot=3, cold=2), math.inf)
    costs = {frozenset(route): cost for route, cost in pooled_routes(annealer.state)}
    best = min(
        sum(costs.get(frozenset(part), np.inf) for part in parts)
        for parts in partitions(list(range(1, 9)))
        if model.min_routes <= len(parts) <= model.max_routes
    )
    assert best < search.cost
    assert search.offer(recombine(search, annealer.state, 60))
    assert search.cost == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_running_totals_match_with_times_and_a_fleet(seed):
    instance = random_instance(seed, 20, DISTANCES[seed % 4], "scenarios", 4)
    instance = with_fleet(with_times(instance, seed, windows=seed % 2 == 0), seed)
    overtime = {"overtime_chance": 0.2, "skip_absent": True} if seed > 3 else {}
    annealer = annealer_for(Problem(instance, max_duration=130, **overtime))
    model, state, control = annealer.model, annealer.state, annealer.control
    for _ in range(20):
        annealer.cool(150, Cooling(hot=2, cold=1, strictness=0.01), math.inf)
        driven = [(model.classes[r["vehicle"]], route) for r, route in current_routes(state)]
        assert sorted(sum((route for _, route in driven), [])) == list(range(1, 21))
        used = [sum(each is kind for each, _ in driven) for kind in model.classes]
        assert used == state.vehicles["used"].tolist()
        assert all(
            count <= each.max_routes for count, each in zip(used, model.classes, strict=True)
        )
        assert control["cost"] == pytest.approx(sum(each.cost(route) for each, route in driven))
        assert control["faults"] == sum(not each.allows(route) for each, route in driven)


def test_pyvrp_starts_know_the_windows_and_the_fleet():
    instance = with_times(random_instance(0, 30, demand="poisson", routes=5), 0)
    fleet = VehicleType("small", instance.capacity // 2), VehicleType("large", instance.capacity, 2)
    model = Model(Problem(dataclasses.replace(instance, fleet=fleet), "none"))
    tours = margin_plan(Search(model), 0.97 * instance.capacity, 0)
    assert not model.violations(model.as_plan(stops for _, stops in tours), tours)
