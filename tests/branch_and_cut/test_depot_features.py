"""Refill places, oversize customers, further measures and start plans, against enumeration.

No run has the heuristic, which finds these optima by itself and would hide a cut that removes them.
"""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from branch_and_cut.cut_checks import families_exercised

import lshaped
from lshaped import Problem
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.core.measures import Measure
from lshaped.core.sites import Site
from lshaped.core.starting import restricted, start_plan
from oracle import DISTANCES, all_plans, optimum, random_instance, short_root

SEEDS = range(1, 4)
POLICIES = [
    ("classical", "scenarios"),
    ("classical", "normal"),
    ("pi3:0.7", "scenarios"),
    ("restocking", "finite"),
]


def check(problem, best, seed, **options):
    with short_root(seed % 3 > 0):
        for solver in ("builtin", "scip")[: 1 + (seed % 3 == 2)]:
            result = lshaped.solve(
                problem, method="lshaped", solver=solver, without=["heuristic"], gap=0, **options
            )
            assert result.status == ("optimal" if best < math.inf else "infeasible")
            assert result.objective == (pytest.approx(best) if best < math.inf else None)


def check_all(problems, tune, wanted):
    tune(PARAMETERS, partial_routes_from=0)
    for seed, problem in zip(SEEDS, problems, strict=True):
        check(problem, optimum(problem), seed)
    assert families_exercised(problems, restocking_columns=True) >= wanted


def generated(seed, demand, routes=2):
    return random_instance(seed, 5, DISTANCES[seed % 4], demand, routes)


@pytest.mark.parametrize(("policy", "demand"), POLICIES)
def test_places_to_refill_and_unload(policy, demand, tune):
    """The ways to them are drawn at random, so a detour may be negative or above a round trip."""
    problems = []
    for seed in SEEDS:
        instance, rng = generated(seed, demand), np.random.default_rng(seed)
        ways = rng.uniform(0, instance.distances.max() * 0.7, (2, 2, 8))
        sites = [Site(name, way[0], way[seed % 2]) for name, way in zip("AB", ways, strict=True)]
        names = {"unload_at" if seed % 3 == 1 else "refill_at": ["A", "B", "0"][: 2 + seed // 3]}
        instance = dataclasses.replace(instance, sites=sites, **names)
        factor = [None, 1.0, 1.5][seed % 3]
        problems.append(Problem(instance, policy, load_factor=factor, failure_penalty=seed % 2))
    check_all(problems, tune, {"route", "set"})


@pytest.mark.parametrize(("policy", "demand"), POLICIES[1:3])
def test_oversize_customers(policy, demand, tune):
    problems = []
    for seed in SEEDS:
        instance = generated(seed, demand)
        capacity = max(math.ceil(instance.demand.mean.max()) - 1 + seed % 2, 1)
        problems.append(
            Problem(
                dataclasses.replace(instance, capacity=capacity),
                policy,
                serve_oversize=True,
                chance=0.3 if seed % 2 else None,
                load_factor=None if seed % 4 == 3 else 1.0,
                max_vehicles=4 if seed % 3 == 2 else None,
            )
        )
    check_all(problems, tune, {"route"})


@pytest.mark.parametrize("policy", ["classical", "pi2:1"])
def test_further_measures(policy, tune):
    problems = []
    for seed in SEEDS:
        instance, rng = generated(seed, "scenarios"), np.random.default_rng(seed)
        volumes = instance.demand.values[1:].T * rng.uniform(0.2, 3, 5)
        room = max(volumes.mean(axis=0).sum() / 2, 1.2 * volumes.mean(axis=0).max())
        instance = dataclasses.replace(instance, measures=[Measure("m3", volumes, room)])
        problems.append(Problem(instance, policy, load_factor=[None, 1.0, 1.5][seed % 3]))
    check_all(problems, tune, {"route", "set", "scenario"})


def keeps(plan, start, pins, most_moves):
    """Whether some way to name the routes keeps the pins and the limit on moves."""
    for names in itertools.product(range(-1, len(start)), repeat=len(plan)):
        given = [name for name in names if name >= 0]
        name_of = {stop: name for name, route in zip(names, plan, strict=True) for stop in route}
        moves = sum(name_of[stop] != name for name, route in enumerate(start) for stop in route)
        pinned = all(name_of[stop] == name for stop, name in pins.items())
        if len(set(given)) == len(given) and pinned and moves <= most_moves:
            return True
    return False


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 7, 9])
def test_pins_and_a_limit_on_moves(seed):
    """The start plan is drawn at random, and lacks one customer."""
    order = (np.random.default_rng(seed).permutation(6) + 1).tolist()
    start = [order[:2], order[2:5]] if seed % 2 else [order[:1], order[1:3], order[3:5]]
    pins = [{}, {order[0]: 0, order[2]: 1}, {order[1]: 1, order[2]: 1, order[5]: 1}][seed % 3]
    most = [1, 2, None, 0][seed // 3] if pins else min(seed // 3, 1)
    most = None if most == 0 and seed % 3 == 2 else most
    instance = dataclasses.replace(
        random_instance(seed, 6, DISTANCES[seed % 4], "scenarios", 2),
        pins=[str(pins[node] + 1) if node in pins else "" for node in range(7)],
    )
    problem = Problem(instance, "classical", load_factor=1.5)
    limit = math.inf if most is None else most
    known = {}

    def allowed(plan):
        if (key := frozenset(map(frozenset, plan))) not in known:
            known[key] = keeps(plan, start, pins, limit)
        return known[key]

    best = min((cost for plan, cost in all_plans(problem) if allowed(plan)), default=math.inf)
    check(problem, best, seed, start=start, max_moves=most)
    held = restricted(problem, start_plan(problem, start, most, ()))
    exercised = families_exercised([held] * 3, allowed=allowed)
    assert "rule" in exercised or best == math.inf
