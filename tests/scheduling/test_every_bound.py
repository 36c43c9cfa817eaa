"""Under ``auto`` every plan comes with a bound, from no search if need be."""

import dataclasses
import math
import random

import numpy as np
import pytest

import lshaped
import oracle
from lshaped import Instance, Problem, VehicleType
from lshaped.core.model import Model
from lshaped.core.plain_bound import plain_bound
from lshaped.core.route_counts import route_counts
from recourse import CustomPolicy, ScenarioDemand

MODELS = {
    "none": ("finite", {"policy": "none"}),
    "restocking": ("finite", {"policy": "restocking"}),
    "restocking, skipping": ("finite", {"policy": "restocking", "skip_absent": True}),
    "switch": ("finite", {"policy": "switch"}),
    "a threshold": ("scenarios", {"policy": "pi1:0.5"}),
    "scenarios, skipping": ("scenarios", {"skip_absent": True}),
    "normal": ("normal", {"policy": "classical"}),
    "a gain": ("finite", {"policy": CustomPolicy(lambda route: -3.0 + len(route), -2.0)}),
    "a loss": ("finite", {"policy": CustomPolicy(lambda route: 4.0 + len(route), 5.0)}),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_plain_bound_is_finite_and_under_the_optimum(name):
    (demand, keywords), shares = MODELS[name], []
    for seed in range(24):
        pick = random.Random(seed).choice
        instance = oracle.random_instance(seed, pick([1, 3, 4]), pick(oracle.DISTANCES), demand)
        scale = pick([1, 1, 1e-6, 1e9])
        instance = dataclasses.replace(instance, distances=scale * instance.distances)
        if seed % 6 == 4 and instance.num_customers > 1:
            instance = oracle.with_closed_roads(instance, pick(["depot", "few"]), 1e12, seed)
        if seed % 3 == 2:
            instance = oracle.with_fleet(instance, seed, scale)
        problem = Problem(
            instance,
            recourse_weight=pick([0.3, 1, 1.2, 50]),
            load_factor=pick([1, 1, None]),
            failure_penalty=pick([0, 0, 20]),
            **keywords,
        )
        bound, best = plain_bound(Model(problem)), oracle.optimum(problem)
        assert -math.inf < bound <= best, seed
        shares += [bound / best] * (best > 0)
    assert max(shares) > 0.8


def test_rings_and_legs_add_up():
    """Two routes must go out to the far square, and each customer has a side of it to drive."""
    places = [(0, 0), (1000, 0), (1000, 10), (1000, 20), (1000, 30)]
    instance = Instance.from_coordinates(places, [1] * 4, 3, family="fixed")
    assert 4000 < plain_bound(Model(Problem(instance, "none"))) < 4030


@pytest.mark.parametrize(("fleets", "least"), [(1000, 25), (1, 21)])
def test_the_fixed_costs_are_those_of_whole_vehicles(fleets, least, monkeypatch):
    """Or, with no room to tell fleets apart, those of a truck and three fifths of a van."""
    monkeypatch.setattr("lshaped.core.route_counts._MOST_FLEETS", fleets)
    instance = Instance.from_coordinates([(0, 0)] * 12, [1] * 11, 8, family="fixed")
    fleet = (VehicleType("van", 5, None, 10), VehicleType("truck", 8, 1, 15))
    counts = route_counts(Model(Problem(dataclasses.replace(instance, fleet=fleet), "none")))
    assert (counts.fewest, counts.fixed_cost[2:5].tolist()) == (2, pytest.approx([least, 30, 40]))


@pytest.mark.parametrize(("chance", "fewest"), [(0.05, 2), (0.2, 1)])
def test_busy_days_need_routes_unless_overtime_is_allowed_on_them(chance, fewest):
    days = ScenarioDemand([[1, 1, 1, 1]] * 2 + [[1, 0, 0, 0]] * 8)
    instance = Instance.from_coordinates([(0, 0)] * 5, days, 10)
    rules = {"service_time": 10, "max_duration": 30, "overtime_chance": chance}
    problem = Problem(instance, skip_absent=True, vehicle_cost=1, **rules)
    assert route_counts(Model(problem)).fewest == oracle.optimum(problem) == fewest


def many(customers, **keywords):
    rng = np.random.default_rng(0)
    places, means = rng.uniform(0, 1000, (customers + 1, 2)), rng.integers(1, 9, customers)
    return Problem(Instance.from_coordinates(places, means, 60, family="poisson"), **keywords)


@pytest.mark.parametrize(
    ("customers", "keywords", "gap"),
    [
        (700, {}, 0.5),
        (700, {"recourse_weight": 3}, 0.6),
        (40, {"policy": "switch"}, 0.6),
        (40, {"policy": "switch", "recourse_weight": 3}, math.inf),
        (5, {"policy": "switch", "recourse_weight": 3}, math.inf),
    ],
)
def test_a_plan_has_a_bound_however_soon_the_run_ends(customers, keywords, gap):
    result = lshaped.solve(many(customers, **keywords), work_limit=1e-6)
    assert result.solver == "plain"
    assert 0 < result.gap < gap


def test_the_heuristic_when_asked_for_gives_none():
    assert lshaped.solve(many(40), method="heuristic", work_limit=0.01).bound is None


def test_a_policy_without_a_lower_bound_allows_none_and_a_note_says_so():
    class Bottomless(CustomPolicy):
        def bind(self, setting):
            return dataclasses.replace(super().bind(setting), route_floor=-math.inf)

    result = lshaped.solve(many(20, policy=Bottomless(len)), work_limit=0.01)
    assert result.routes and result.bound is None
    assert any("There can be no bound" in note for note in result.notes)
