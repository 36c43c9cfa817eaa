"""Several measures of load: every cost, risk and bound against a slow driver."""

import dataclasses
import itertools

import numpy as np
import pytest
from oracle_driver import drive_day, expected_cost, measured_instance, scenarios

import lshaped
import oracle
from lshaped import Instance, Measure, Problem, VehicleType
from lshaped.core.model import Model
from recourse import (
    InputError,
    LegThresholdPolicy,
    ScenarioDemand,
    ThresholdPolicy,
    demand_family,
    overflow_probability,
    simulate_route,
)
from recourse.fitted import further_amounts
from recourse.partial_routes import partial_route_bound
from recourse.returns import Overflows

ROUTES = [(4, 2, 5, 1, 3), (3, 1, 5, 2, 4), (2, 3), (5,)]
MODELS = [
    *itertools.product(["classical", "pi1:0.3", "pi2:1", "pi3:0.5"], [False, True], [False]),
    ("classical", False, True),
    ("classical", True, True),
    ("restocking", True, False),
    ("restocking", True, True),
]


def line(kg, m3, **more):
    """Customers at 1, 2, 3 and so on from the depot, and a vehicle of 10 kg and 1 m3."""
    places = np.arange(len(np.atleast_2d(kg)[0]) + 1.0)
    demand = ScenarioDemand(kg) if np.ndim(kg) == 2 else demand_family("fixed", kg)
    measure = Measure("m3", m3, 1, history=more.pop("past", None), holdout=more.pop("held", None))
    distances = abs(places[:, None] - places)
    return Instance(distances, demand, 10, measures=[measure], load_unit="kg", **more)


def test_a_trip_fills_all_measures():
    """Half of the second order fits. The rest leaves 7 kg, which spares a trip at the third."""
    result = lshaped.evaluate(
        Problem(line([4, 6, 7], [0.8, 0.4, 0.1]), "classical", load_factor=None), [[1, 2, 3]]
    )
    assert result.recourse_cost == 4 and result.routes[0].overflow_probability == 1


@pytest.mark.parametrize("policy", ["classical", "restocking", "pi1:0", "none"])
def test_a_load_that_fits_but_for_rounding_fits(policy):
    problem = Problem(line([1] * 10, [0.1] * 9 + [0.1 + 1e-12]), policy, chance=0.1, load_factor=1)
    result = lshaped.evaluate(problem, [range(1, 11)])
    assert not (result.recourse_cost or result.unplanned_recourse_cost or result.violations)
    assert result.routes[0].overflow_probability == 0


@pytest.mark.parametrize(("policy", "fixed", "skips"), MODELS)
def test_the_exact_cost_and_the_driver_agree_with_the_twin(policy, fixed, skips):
    recourse = 0
    for seed in range(1, 5):
        instance = measured_instance(seed, fixed=fixed, further=1 + seed % 2)
        if seed > 3:  # single orders of several loads
            rooms = tuple(each.capacity / 8 for each in instance.measures)
            fleet = [VehicleType("van", instance.capacity, distance_cost=2, capacities=rooms)]
            instance = dataclasses.replace(instance, fleet=fleet)
        problem = Problem(instance, policy, failure_penalty=3, skip_absent=skips, load_factor=None)
        vehicle = Model(problem).largest
        for route in ROUTES:
            cost = expected_cost(problem, vehicle, route)
            assert vehicle.cost(route) == pytest.approx(cost)
            assert vehicle.travel(route) + vehicle.recourse(route) == pytest.approx(cost)
            arcs = vehicle.arc_cost[[0, *route], [*route, 0]].sum()
            assert arcs + vehicle.shifted_recourse(route) == pytest.approx(cost)
            driven = vehicle.drive(route, vehicle.setting.days)
            assert vehicle.setting.tables.weights @ driven.cost == pytest.approx(cost)
            recourse += abs(vehicle.recourse(route))
    assert recourse > 100


@pytest.mark.parametrize("policy", ["classical", "pi2:1", "pi3:0.5", "restocking"])
def test_a_measure_in_proportion_to_the_first_changes_nothing(policy):
    for seed, scale in enumerate([1e-9, 0.1, 1 / 3, 1e12]):
        instance = measured_instance(seed, fixed=policy == "restocking")
        first = np.array([orders[0][1:] for _, orders in scenarios(instance)])
        same = [Measure("same", first * scale, instance.capacity * scale)]
        one, two = (
            Model(Problem(dataclasses.replace(instance, measures=each), policy)).largest
            for each in ((), same)
        )
        assert list(map(two.cost, ROUTES)) == pytest.approx(list(map(one.cost, ROUTES)))


@pytest.mark.parametrize(("policy", "fixed"), [model[:2] for model in MODELS if not model[2]])
def test_no_bound_is_above_the_cost_of_a_route_that_it_stands_for(policy, fixed):
    highest = 0
    for seed in range(4):
        vehicle = Model(Problem(measured_instance(seed, fixed=fixed), policy)).largest
        evaluator, cost = vehicle.evaluator, vehicle.shifted_recourse
        frame, returns = evaluator.frame_bound(np.inf), Overflows(evaluator.setting)
        for route in list(itertools.permutations(range(1, 6)))[::11]:
            bounds = [
                0 if evaluator.looks_ahead else cost(route[:3]),
                frame(route[:2]) + frame(route[2:]),
            ]
            for head, tail in (5, 0), (1, 1), (2, 0), (0, 0):
                path = (*route[:head], *sorted(route[head : 5 - tail]), *route[5 - tail :])
                bounds.append(frame.of_frame(path, head, tail, 0.0, True))
            bounds.append(partial_route_bound(evaluator, [route[:1], route[1:3], route[3:]]))
            assert max(bounds) <= cost(route) + 1e-9
            highest = max(highest, *bounds[1:])
            days = simulate_route(evaluator, route, evaluator.setting.days)
            trips = evaluator.demand.weights @ (days.failures + days.restocks).sum(axis=1)
            assert 0 < returns(np.arange(6) > 0).sum() <= trips + 1e-9
    assert highest > 1


@pytest.mark.parametrize("fixed", [False, True])
def test_a_day_overflows_if_any_measure_does(fixed):
    verdicts = set()
    for seed in range(2):
        problem = Problem(measured_instance(seed, fixed=fixed, further=2), chance=0.3)
        vehicle, days = Model(problem).largest, scenarios(problem.instance)
        for route in (r for size in (1, 2, 3) for r in itertools.combinations(range(1, 6), size)):
            risk = sum(
                w * drive_day(problem, vehicle, route, d).routes[0].overflows for w, d in days
            )
            assert overflow_probability(vehicle.setting, route) == pytest.approx(risk)
            assert vehicle.allows(route) == (risk <= 0.3)
            verdicts.add(risk <= 0.3)
    assert len(verdicts) == 2


def test_a_customer_who_is_oversize_in_a_further_measure_rides_alone():
    instance = line([[1, 1, 1]] * 2, [[0.2, 2.5, 0.2], [0.3, 0.5, 0.3]])
    for rule in {}, {"chance": 0.1}:
        vehicle = Model(Problem(instance, "classical", serve_oversize=True, **rule)).largest
        assert vehicle.oversize == {2} and vehicle.cost((2,)) == 4 + 2 * 4 / 2
        assert [vehicle.allows(route) for route in [(2,), (1, 3), (1, 2)]] == [True, True, False]


@pytest.mark.parametrize(
    ("fixed", "options", "message"),
    [
        (True, {"policy": "switch"}, "switch does not take several measures"),
        (False, {"policy": "scenario-optimal"}, "scenario-optimal does not take several"),
        (False, {"policy": "restocking"}, "restocking needs fixed demand"),
        (False, {"chance": 0.1, "robust": True}, "--robust does not take several"),
        (True, {"fill_rate": 0.9}, "--fill-rate does not take several"),
        (True, {"policy": ThresholdPolicy(lambda *_: 1)}, "a single load"),
        (False, {"policy": LegThresholdPolicy(lambda *_: 1)}, "a single load"),
    ],
)
def test_nothing_is_computed_on_the_first_measure_alone(fixed, options, message):
    with pytest.raises(InputError, match=message):
        Model(Problem(measured_instance(0, fixed=fixed), **options))


def test_days_of_the_first_measure_alone_are_refused():
    evaluator = Model(Problem(measured_instance(0))).largest.evaluator
    with pytest.raises(InputError, match="for each of the 2 measures"):
        simulate_route(evaluator, [1, 2], evaluator.demand.values.T)


def test_held_out_and_new_days_count_every_measure():
    rng = np.random.default_rng(0)
    kg, held = rng.integers(1, 4, (30, 2)), ScenarioDemand([[1, 1]] * 4)
    more = {"history": ScenarioDemand(kg), "past": kg * 0.3, "holdout": held}
    instance = line(kg, kg * 0.3, held=[[0.1, 0.1]] * 3 + [[0.1, 1]], **more)
    result = lshaped.evaluate(Problem(instance, load_factor=None), [[1, 2]])
    assert (result.holdout["cost"], result.holdout["overflow_share"]) == (4 + 4 / 4, 1 / 4)
    risk = (kg.sum(axis=1) > 3).mean()
    assert result.routes[0].overflow_probability == pytest.approx(risk) and risk > 0.5
    assert result.new_days["overflow_probability"] == pytest.approx(risk, abs=0.15)


def test_drawn_orders_have_the_proportions_of_past_ones():
    """The second customer never ordered, and the third has days with volume and no weight."""
    past = np.array([[1.0, 0, 0], [3, 0, 0], [0, 0, 2]])
    further = np.array([[[5.0, 0, 7], [3, 0, 0], [0, 0, 1]]])
    drawn = np.tile([[2.0, 1, 0], [0, 0, 4]], (2000, 1))
    (amounts,) = further_amounts(drawn, past, further)
    seen = [[set(amounts[day::2, customer]) for customer in range(3)] for day in (0, 1)]
    assert seen == [[{10, 2}, {5, 1, 0.5}, {7, 0}], [{0}, {0}, {2}]]
    assert amounts[::2, 0].mean() == pytest.approx(2 * 8 / 4, rel=0.05)


def slow_optimum(problem):
    """Its rules on load are the slow driver's, and its costs are held against that driver above."""
    vehicle, instance = Model(problem).largest, problem.instance
    days, best = scenarios(instance), {}
    means = sum(chance * np.array(orders) for chance, orders in days)
    rooms = np.array([instance.capacity, *(each.capacity for each in instance.measures)])
    for size in range(1, instance.num_customers + 1):
        for members in itertools.combinations(range(1, instance.num_customers + 1), size):
            played = [(w, drive_day(problem, vehicle, members, d).routes[0]) for w, d in days]
            if problem.chance:
                fits = sum(w * log.overflows for w, log in played) <= problem.chance
            else:
                fits = (means[:, members].sum(axis=1) <= problem.load_factor * rooms + 1e-9).all()
            routes = itertools.permutations(members) if fits else ()
            best[members] = min(map(vehicle.cost, routes), default=np.inf)
    plans = oracle.partitions(list(range(1, instance.num_customers + 1)))
    plans = (plan for plan in plans if len(plan) <= (problem.max_vehicles or len(plan)))
    return min(sum(best[tuple(sorted(route))] for route in plan) for plan in plans)


@pytest.mark.parametrize(
    ("fixed", "options"),
    [
        (False, {"policy": "classical", "load_factor": 2, "max_vehicles": 2}),
        (
            False,
            {"policy": "classical", "load_factor": 3, "vehicle_cost": 200, "skip_absent": True},
        ),
        (False, {"policy": "pi2:1", "load_factor": 1.5}),
        (False, {"chance": 0.3}),
        (True, {"policy": "restocking", "load_factor": 2, "vehicle_cost": 50}),
    ],
)
def test_small_cases_are_proven(fixed, options):
    methods = [{"method": "pricing"}, {"method": "lshaped", "solver": "builtin"}]
    problem = Problem(measured_instance(2, 6, fixed), **options)
    best = slow_optimum(problem)
    for method in methods[:1] if problem.skip_absent else methods:
        result = lshaped.solve(
            problem, **method, without=("heuristic",), threads=1, time_limit=None
        )
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))
