"""The heuristic's plans against enumeration, and on problems built to be awkward."""

import itertools
import math

import numpy as np
import pytest

from lshaped import Instance, Problem
from lshaped.core.infeasibility import infeasibility
from lshaped.core.model import Model
from lshaped.heuristic import Heuristic
from lshaped.search.callbacks import Callback, Cut
from lshaped.search.options import Options
from lshaped.search.state import Search
from oracle import DISTANCES, all_plans, optimum, random_instance
from recourse import demand_family


def searched(problem, callbacks=(), iterations=6000, bound=-math.inf):
    model = Model(problem)
    search = Search(model, Options(time_limit=None, iterations=iterations, gap=0), callbacks)
    search.raise_bound(bound, "builtin")
    if not infeasibility(model):
        Heuristic().run(search)
    assert search.plan is None or not model.violations(search.plan)
    return search


def scattered(seed, means, capacity, family="poisson"):
    points = np.random.default_rng(seed).uniform(0, 100, (len(means) + 1, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    return Instance(distances, demand_family(family, means), capacity)


def erratic_cost(route):
    """Has nothing to do with load or distance, so the surrogate cannot help."""
    return float(sum(position * customer for position, customer in enumerate(route, 1)) % 23)


MODELS = {
    "none": ("finite", {"policy": "none"}),
    "classical": ("finite", {"policy": "classical", "failure_penalty": 30}),
    "normal": ("normal", {"policy": "classical", "vehicles": 3}),
    "pi1": ("poisson", {"policy": "pi1:0.3", "max_vehicles": 3}),
    "pi3 on scenarios": ("scenarios", {"policy": "pi3:1", "load_factor": None}),
    "restocking": ("finite", {"load_factor": 1.9, "recourse_weight": 2}),
    "switch": ("poisson", {"policy": "switch", "load_factor": 1.6}),
    "many vehicles": ("poisson", {"vehicles": 5}),
    "chance": ("finite", {"chance": 0.3}),
    "combined": ("scenarios", {"chance": 0.3, "policy": "classical"}),
    "robust, correlated": ("correlated", {"chance": 0.4, "robust": True}),
    "fill rate and chance": ("poisson", {"fill_rate": 0.8, "chance": 0.6}),
    "own policy": ("poisson", {"policy": erratic_cost}),
    "directed rule": ("poisson", {"rules": [lambda route: route[0] % 2 == 1]}),
    "not hereditary": ("poisson", {"rules": [lambda route: len(route) in (2, 4)]}),
    "three rules": (
        "finite",
        {"chance": 0.6, "rules": [lambda r: (1 in r) == (2 in r), lambda r: r[-1] != 3]},
    ),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("distances", DISTANCES)
def test_finds_the_optimum_of_small_instances(name, distances):
    """The search must reach the optimum before it gives up; the bound only ends it there."""
    demand, options = MODELS[name]
    solvable = 0
    for seed in range(3):
        problem = Problem(random_instance(seed, 6, distances, demand), **options)
        best = optimum(problem)
        if math.isfinite(best):
            assert searched(problem, iterations=None, bound=best).cost == pytest.approx(best)
            solvable += 1
        else:
            assert searched(problem).plan is None
    assert solvable


class Separated(Callback):
    def __init__(self, pairs):
        self.pairs = pairs

    def accept(self, routes):
        return not any(a in route and b in route for a, b in self.pairs for route in routes)


@pytest.mark.parametrize("seed", range(3))
def test_packs_a_fleet_with_no_room_to_spare(seed):
    """The second search must find another packing, since a callback rejects the first."""
    generator = np.random.default_rng(seed)
    cuts = [np.sort(generator.choice(np.arange(1, 100), 3, replace=False)) for _ in range(8)]
    means = generator.permutation(np.concatenate([np.diff([0, *cut, 100]) for cut in cuts]))
    problem = Problem(scattered(seed, means, 100, "fixed"), max_vehicles=8)
    plan = searched(problem, iterations=40_000).plan
    assert len(plan) == 8
    assert len(searched(problem, [Separated([max(plan, key=len)[:2]])], 40_000).plan) == 8


def test_meets_a_rule_that_refuses_nearly_every_partial_route():
    problem = Problem(scattered(0, [1] * 30, 20), rules=[lambda route: len(route) == 5])
    assert [len(route) for route in searched(problem).plan] == [5] * 6


def test_fills_more_vehicles_than_the_pyvrp_starts_use():
    problem = Problem(scattered(0, [3] * 130, 100), vehicles=20)
    assert len(searched(problem).plan) == 20


@pytest.mark.parametrize(
    ("means", "options"),
    [
        ([4], {}),
        ([4, 4], {"vehicles": 2}),
        ([0, 0, 0, 0], {}),
        ([30, 2, 45, 1], {"load_factor": None}),
        ([1, 2, 3, 1, 2], {"max_vehicles": 1}),
    ],
)
@pytest.mark.parametrize("scale", [0, 1e-5, 1e5])
def test_odd_but_valid_instances(means, options, scale):
    instance = scattered(1, means, 10)
    problem = Problem(Instance(instance.distances * scale, instance.demand, 10), **options)
    assert searched(problem).cost == pytest.approx(optimum(problem))


def test_gives_up_without_limits_where_no_plan_exists():
    model = Model(Problem(scattered(0, [6, 6, 6], 10), max_vehicles=2))
    search = Search(model, Options(time_limit=None))
    Heuristic().run(search)
    assert search.plan is None and search.infeasible is None


@pytest.mark.parametrize("seed", range(4))
def test_finds_the_best_plan_that_a_callback_accepts(seed):
    problem = Problem(random_instance(seed, 6))
    longest = max(searched(problem).plan, key=len)
    callback = Separated(list(itertools.pairwise(longest)))
    best = min(cost for plan, cost in all_plans(problem) if callback.accept(plan))
    assert searched(problem, [callback]).cost == pytest.approx(best)


def test_a_callback_costs_little_more_than_the_same_route_rule():
    instance = scattered(2, [5] * 30, 40)
    callback = Separated([route[:2] for route in searched(Problem(instance)).plan if route[1:]])
    ruled = searched(Problem(instance, rules=[lambda r: callback.accept([r])]), iterations=20_000)
    assert searched(Problem(instance), [callback], 20_000).cost <= 1.02 * ruled.cost < math.inf


def test_start_respects_a_users_cuts():
    problem = Problem(random_instance(0, 6))
    edge = max(searched(problem).plan, key=len)[:2]

    class Without(Callback):
        def separate(self, point):
            return [Cut({edge: 1}, upper=0)]

    def avoids(plan):
        return all({*pair} != {*edge} for route in plan for pair in itertools.pairwise(route))

    search = Search(Model(problem), callbacks=[Without()])
    Heuristic().run(search)
    assert search.cost == pytest.approx(min(c for plan, c in all_plans(problem) if avoids(plan)))
