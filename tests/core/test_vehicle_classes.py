"""Whom a class serves, which rules it carries, and the bounds that need no search."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

import lshaped
import oracle
from lshaped import Instance, Problem, VehicleType
from lshaped.core.model import Model
from lshaped.core.plain_bound import plain_bound
from recourse import ScenarioDemand

ROUTES = [route for size in range(1, 6) for route in itertools.permutations(range(1, 6), size)]


def with_types(instance, *types):
    return dataclasses.replace(instance, fleet=types)


@pytest.mark.parametrize("keywords", [{}, {"policy": "none"}, {"chance": 0.05}, {"fill_rate": 0.9}])
def test_a_type_that_serves_no_one_changes_nothing(keywords):
    instance = Instance.from_coordinates([(0, 0), (10, 0), (10, 8), (-5, 5)], [5, 10, 10], 20)
    fleet = with_types(instance, VehicleType("van", 20), VehicleType("bike", 4))
    result = lshaped.solve(Problem(fleet, **keywords), threads=1)
    assert result.status == "optimal" and {route.vehicle for route in result.routes} == {"van"}
    assert result.objective == pytest.approx(oracle.optimum(Problem(instance, **keywords)))


def test_customers_without_demand_meet_a_fill_rate():
    instance = Instance.from_coordinates([(0, 0), (1, 1), (2, 0)], [0, 0], 20)
    result = lshaped.solve(Problem(instance, fill_rate=0.9), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 + 2 * math.sqrt(2)))


@pytest.mark.parametrize("method", ["pricing", "heuristic"])
def test_scenario_optimal_bars_a_type_from_a_demand_above_its_capacity(method):
    """The free bike has room for the second customer's mean, but not for its peak."""
    instance = Instance.from_coordinates(
        [(0, 0), (9, 0), (0, 7)], ScenarioDemand([[3, 6], [2, 0]]), 10
    )
    fleet = with_types(instance, VehicleType("truck", 10), VehicleType("bike", 4, None, 0, 0))
    problem = Problem(fleet, "scenario-optimal")
    result = lshaped.solve(problem, method=method, threads=1)
    assert [(r.nodes, r.vehicle) for r in result.routes] == [((1,), "bike"), ((2,), "truck")]
    assert result.objective == pytest.approx(14) == oracle.optimum(problem)
    assert Model(problem).classes[0].faults((2,)) == ["may not visit 2"]


@pytest.mark.parametrize("seed", range(8))
def test_barred_customers_against_enumeration(seed):
    instance = oracle.random_instance(seed, 6, oracle.DISTANCES[seed % 4], "scenarios", 2)
    peaks = np.sort(instance.demand.values.max(axis=1))
    instance = dataclasses.replace(instance, capacity=max(instance.capacity, peaks[-1]))
    small = VehicleType("small", peaks[-1] - 1 - seed % 3, None, 0, 0.2)
    problem = Problem(
        with_types(instance, small, VehicleType("large", instance.capacity)), "scenario-optimal"
    )
    assert Model(problem).classes[0].barred
    for options in ({"method": "pricing", "without": ["heuristic"]}, {"method": "heuristic"}):
        result = lshaped.solve(problem, threads=1, gap=0, **options)
        assert result.objective == pytest.approx(oracle.optimum(problem))


def test_a_demand_above_every_capacity_is_still_refused_by_scenario_optimal():
    instance = Instance.from_coordinates([(0, 0), (9, 0)], ScenarioDemand([[11], [2]]), 10)
    fleet = with_types(instance, VehicleType("truck", 10), VehicleType("bike", 4))
    with pytest.raises(lshaped.InputError, match="more than a whole load"):
        lshaped.solve(Problem(fleet, "scenario-optimal"))


def timed_problems(seed):
    """A shift, closing times or a limit on overtime, from tight to idle."""
    instance = oracle.random_instance(seed, 5, demand="scenarios")
    unit = [1, 1e-6, 1e6][seed % 3]
    plain, windows = (oracle.with_times(instance, seed, each, unit) for each in (False, True))
    for length in unit * np.array([40, 55, 70, 100, 150, 220, 400, 900]):
        later = dataclasses.replace(windows, windows=windows.windows + [0, length - 40 * unit])
        yield Problem(later)
        yield Problem(later, max_duration=length, load_factor=None)
        yield Problem(plain, max_duration=length)
        yield Problem(later, "pi1:0.9", max_duration=length, overtime_chance=0.05)
        yield Problem(plain, max_duration=length, overtime_chance=0.2, skip_absent=True)


@pytest.mark.parametrize("seed", range(6))
def test_a_rule_that_is_left_out_refuses_no_route_within_the_load_limit(seed):
    left_out = set()
    for problem in timed_problems(seed):
        (vehicle,) = Model(problem).classes
        for check in set(vehicle.all_checks) - set(vehicle.checks):
            left_out.add(check.kind)
            assert all(check.allows(r) for r in ROUTES if vehicle.load(r) <= vehicle.load_limit)
    assert left_out == {"time", "overtime"}


def test_classes_may_differ_in_the_rules_that_they_carry():
    """Only the bike makes so many depot trips that it can run over the shift."""
    days = ScenarioDemand([[12, 1], [0, 1], [0, 1], [0, 1]])
    instance = Instance.from_coordinates([(0, 0), (10, 0), (0, 10)], days, 20)
    fleet = with_types(instance, VehicleType("truck", 20, None, 500), VehicleType("bike", 1))
    problem = Problem(fleet, "pi1:0.1", load_factor=None, max_duration=150, overtime_chance=0.1)
    assert [len(each.checks) for each in Model(problem).classes] == [1, 0]
    for method in ("heuristic", "pricing"):
        result = lshaped.solve(problem, method=method, threads=1)
        assert result.objective == pytest.approx(oracle.optimum(problem))
        assert next(r.vehicle for r in result.routes if 1 in r.nodes) == "truck"


@pytest.mark.parametrize("seed", range(6))
def test_no_allowed_route_holds_a_set_that_needs_two_shifts(seed):
    """The inequality of a ``Shift`` holds on each route, from which any set's count follows."""
    counts = set()
    for problem in timed_problems(seed):
        model = Model(problem)
        allowed = {frozenset(route) for route in ROUTES if model.shifts and model.allows(route)}
        for shift, route in itertools.product(model.shifts, allowed):
            for size in range(1, len(route) + 1):
                for part in itertools.combinations(route, size):
                    members = np.isin(np.arange(6), part)
                    assert shift.stays[members].sum() <= shift.room(members)
                    assert shift.routes_needed(members) == 1
        counts |= {shift.routes_needed(np.arange(6) > 0) for shift in model.shifts}
    assert max(counts) > 1 or seed == 5  # whose times are mostly 0


def test_a_shift_that_is_met_exactly_counts_the_vehicles():
    """Four stops of 10 at one place, 5 from the depot: two fit into 30, and not into less."""
    instance = Instance.from_coordinates([(0, 0), *[(5, 0)] * 4], [1] * 4, 99)
    needed = [
        Model(Problem(instance, service_time=10, max_duration=t)).min_routes for t in (30, 29.9)
    ]
    assert needed == [2, 3]
    result = lshaped.solve(Problem(instance, service_time=10, max_duration=30, max_vehicles=1))
    assert result.status == "infeasible" and "needs at least 2" in result.reason


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
@pytest.mark.parametrize(
    "keywords",
    [
        {"policy": "none"},
        {"policy": "restocking", "recourse_weight": 0.5, "load_factor": 2},
        {"policy": "switch", "load_factor": None},
        {"policy": "classical", "skip_absent": True},
    ],
)
def test_the_plain_bound_is_under_the_optimum(keywords, scale):
    shares = []
    for seed in range(8):
        instance = oracle.random_instance(seed, 4, oracle.DISTANCES[seed % 4])
        instance = dataclasses.replace(instance, distances=scale * instance.distances)
        if seed > 5:
            instance = oracle.with_closed_roads(instance, "depot", 1e12)
        problem = Problem(oracle.with_fleet(instance, seed, scale), **keywords)
        shares.append(plain_bound(Model(problem)) / (oracle.optimum(problem) or 1e-300))
    assert 0.4 < max(shares) <= 1


def test_the_plain_bound_meets_full_loads_on_the_cheapest_type():
    instance = Instance.from_coordinates([(0, 0), *[(5, 0)] * 4], [5] * 4, 10, family="fixed")
    fleet = with_types(instance, VehicleType("truck", 10, None, 8), VehicleType("van", 5, None, 7))
    assert plain_bound(Model(Problem(fleet, "none"))) == pytest.approx(2 * (8 + 10))
