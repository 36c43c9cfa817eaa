"""Hold the cuts for some points against every plan, with θ computed the slow way."""

import functools
import itertools
import math

import numpy as np
import pytest

from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.core.model import Model
from lshaped.search.options import Options
from lshaped.search.state import Search
from oracle import (
    all_plans,
    cheapest_trips,
    outcomes,
)
from recourse import NormalDemand, ScenarioDemand
from recourse.simulation import simulate_route


def events(model, route):
    """The expected failure cost at each stop, and the chance of restocking after it."""
    evaluator, capacity = model.largest.evaluator, model.setting.capacity
    demand = evaluator.demand
    if isinstance(demand, NormalDemand):
        costs = [0] + [evaluator.cost(route[:stop]) for stop in range(1, len(route) + 1)]
        return np.diff(costs), np.zeros(len(route))
    if model.policy.name == "scenario-optimal":
        days = [cheapest_trips(model.setting, route, s) for s in range(len(demand.weights))]
        return demand.weights @ days, np.zeros(len(route))
    if model.problem.instance.measures:  # the tests of the day hold that against its slow twin
        days = simulate_route(evaluator, route, evaluator.setting.days)
        round_trips = model.setting.legs.round_trip[list(route)]
        return demand.weights @ days.failures * round_trips, demand.weights @ days.restocks
    if isinstance(demand, ScenarioDemand):
        worlds = [
            (weight, lambda i, s=s: [(int(demand.values[i, s]), 1.0)])
            for s, weight in enumerate(demand.weights)
        ]
    else:
        worlds = [(1.0, functools.partial(outcomes, demand))]
    rules = evaluator.decisions(route).restock
    failures, restocks = np.zeros((2, len(route)))
    for weight, draws in worlds:
        loads = {capacity: weight}
        for stop, here in enumerate(route):
            arriving, loads = loads, {}
            for (load, share), (amount, chance) in itertools.product(arriving.items(), draws(here)):
                trips = max(0, math.ceil((amount - load) / capacity))
                left = load + trips * capacity - amount
                failures[stop] += share * chance * trips
                if rules[stop, min(trips, 1), left]:
                    restocks[stop] += share * chance
                    left = capacity
                loads[left] = loads.get(left, 0) + share * chance
    return failures * model.setting.legs.round_trip[list(route)], restocks


def columns(loop, route):
    """A route's edges, θ and chances of restocking, as Formulation defines them."""
    formulation, graph = loop.formulation, loop.graph
    model, c = formulation.model, formulation.model.largest.distance
    by_refill = model.setting.by_refill
    theta = np.zeros(model.n + 1)
    failures, restocks = events(model, route)
    theta[list(route)] = model.weight * failures
    for (i, j), chance in zip(itertools.pairwise([0, *route, 0]), [0, *restocks], strict=True):
        rest = c[i, j] - formulation.edge_cost[i, j]
        way = c[i, 0] + c[0, j] if by_refill is None else by_refill[i, j]
        rest += model.weight * chance * (way - c[i, j])
        theta[[i or j, j or i]] += rest / 2 if i and j else rest
    values = np.concatenate([np.zeros(graph.size), formulation.scale * theta[1:]])
    np.add.at(values, graph.column[(0, *route), (*route, 0)], 1)
    assert theta.min() > -1e-9
    assert values @ formulation.objective(graph) == pytest.approx(
        formulation.scale * model.largest.cost(route)
    )
    if formulation.restock_cost is None:
        return values
    chances = np.zeros(graph.size)
    chances[graph.column[route[:-1], route[1:]]] = restocks[:-1]
    assert (
        theta * formulation.scale - (graph.matrix(chances) * formulation.restock_cost).sum(1) / 2
    ).min() > -1e-9
    return np.append(values, chances)


def cuts_checked(problem, cuts, seed, restocking_columns=False, allowed=lambda plan: True):
    """Separate plans, mixtures of plans and forbidden tours; count the cuts of each family."""
    plans = [plan for plan, _ in all_plans(problem) if allowed(plan)]
    if not plans:
        return {}
    model = Model(problem)
    formulation = Formulation(model, restocking_columns=restocking_columns)
    loop = CutLoop(formulation, Search(model, Options(cuts=cuts)))
    graph, rng = loop.graph, np.random.default_rng(seed)
    of_route = functools.cache(functools.partial(columns, loop))
    table = np.array([sum(map(of_route, plan)) for plan in plans])

    def edges(plan):
        values = np.zeros(table.shape[1])
        for route in plan:
            np.add.at(values, graph.column[(0, *route), (*route, 0)], 1)
        return values

    def disturbed(plan):
        tour = [customer for route in plan for customer in route]
        i, j = rng.integers(len(tour), size=2)
        tour[i], tour[j] = tour[j], tour[i]
        parts = np.split(tour, np.cumsum([len(route) for route in plan])[:-1] + rng.integers(2))
        return [part.tolist() for part in parts if len(part)]

    counts = {}
    fewest = [plan for plan in plans if len(plan) <= min(map(len, plans)) + seed % 2]
    for index in rng.integers(len(fewest), size=8):
        plan = fewest[index]
        mixture = rng.dirichlet([6, 2, 1]) @ [
            edges(p) for p in (plan, disturbed(plan), disturbed(plan))
        ]
        trials = [(edges(plan), True), (mixture, False)]
        if restocking_columns:  # a part of the true recourse, so that the sets to find are others
            trials.append(
                (
                    np.where(np.arange(len(mixture)) < graph.size, 1, 0.4)
                    * table[plans.index(plan)],
                    False,
                )
            )
        if not model.weight or model.namer:
            trials.append((edges(disturbed(plan)), True))
        for values, whole in trials:
            point = loop._point(values, whole, True)
            for family in loop.families:
                if family.needs_routes and (not model.weight or model.namer):
                    continue
                for row in family.separate(point):
                    slack = table[:, row.columns] @ row.factors - row.lower
                    assert slack.min() > -1e-6, (family.name, seed, plans[slack.argmin()])
                    counts[family.name] = counts.get(family.name, 0) + (
                        row.violation(values) > 1e-3
                    )
    return counts


def families_exercised(problems, cuts="all", restocking_columns=False, **keywords):
    found = set()
    for seed, problem in enumerate(problems):
        counts = cuts_checked(problem, cuts, seed, restocking_columns, **keywords)
        found |= {name for name, count in counts.items() if count}
    return found
