"""Times and fleets: their meaning against slow twins, and each method against enumeration."""

import dataclasses
import itertools
import math
import re

import numpy as np
import pytest

import lshaped
import oracle
from lshaped import InputError, Instance, Problem, VehicleType, report
from lshaped.core.model import Model
from recourse import IndependentDemand, ScenarioDemand

ROUTES = [route for size in (1, 2, 4) for route in itertools.permutations(range(1, 6), size)]


def slow_schedule(instance, route):
    """The least duration over all whole departures that keep the windows, or None."""
    windows, durations = instance.windows, []
    for departure in np.arange(windows[0, 0], windows[:, 0].max() + 1):
        now, fine = departure, True
        for here, following in itertools.pairwise((0, *route, 0)):
            now += instance.service[here] + instance.times[here, following]
            now = max(now, windows[following, 0])
            fine &= now <= windows[following, 1]
        durations += [now - departure] * int(fine)
    return min(durations, default=None)


def slow_day(problem, route, orders):
    """The duration as driven, without windows, under classical recourse or pi2:1."""
    instance, here, now = problem.instance, 0, 0.0
    times, load = instance.times, instance.capacity
    for position, customer in enumerate(route):
        if problem.skip_absent and not orders[customer]:
            continue
        trips = max(0, math.ceil((orders[customer] - load) / instance.capacity))
        now += times[here, customer] + instance.service[customer]
        now += trips * (times[customer, 0] + times[0, customer])
        here, load = customer, load + trips * instance.capacity - orders[customer]
        tested = problem.policy == "pi2:1" and not trips and position + 1 < len(route)
        if tested and load < min(instance.demand.mean[route[position + 1]], instance.capacity):
            here, load, now = 0, instance.capacity, now + times[customer, 0]
    return now + times[here, 0]


@pytest.mark.parametrize("seed", range(6))
def test_the_planned_schedule_is_the_shortest_that_keeps_the_windows(seed):
    instance = oracle.with_times(oracle.random_instance(seed, 5), seed)
    model, verdicts = Model(Problem(instance, max_duration=90, load_factor=None)), set()
    for route in ROUTES:
        duration = slow_schedule(instance, route)
        verdicts.add(fits := duration is not None and duration <= 90)
        assert model.allows(route) == fits
        if duration is not None:
            schedule = model.timing.schedule(route)
            assert schedule.duration == duration
            starts, windows = np.array(schedule.starts), instance.windows[list(route)]
            assert ((windows[:, 0] <= starts) & (starts <= windows[:, 1])).all()
    assert verdicts == {True, False}


@pytest.mark.parametrize("chance", [0.05, 0.25, 0.6])
@pytest.mark.parametrize(
    "keywords", [{}, {"skip_absent": True}, {"policy": "pi2:1"}], ids=["all", "skip", "pi2"]
)
def test_the_overtime_rule_and_the_simulation_count_the_same_days(keywords, chance):
    instance = oracle.with_times(oracle.random_instance(1, 5, demand="scenarios"), 1, False)
    days = instance.demand.values[1:].T * (np.random.default_rng(0).random((12, 5)) < 0.7)
    instance = dataclasses.replace(instance, demand=ScenarioDemand(days), capacity=7)
    problem = Problem(instance, max_duration=110, overtime_chance=chance, load_factor=9, **keywords)
    model, verdicts = Model(problem), set()
    for number, route in enumerate(ROUTES):
        over = [slow_day(problem, route, day) - 110 for day in instance.demand.values.T]
        share = np.mean(np.greater(over, 0))
        verdicts.add(model.allows(route))
        assert model.allows(route) == (share <= chance + 1e-9)
        if number % 20 == 0:
            played = lshaped.simulate(problem, [route]).summary.estimate
            assert played["overtime_share"] == pytest.approx(share)
            assert played["overtime"] == pytest.approx(np.maximum(over, 0).mean())
    assert verdicts == {True, False}


@pytest.mark.parametrize("policy", ["none", "classical", "pi1:0.3", "restocking", "switch"])
def test_a_route_on_a_vehicle_type_has_its_capacity_and_costs(policy):
    instance = oracle.random_instance(2, 5, "asymmetric", "poisson")
    van = VehicleType("van", 9, None, 40, 1.5)
    problem = Problem(
        dataclasses.replace(instance, capacity=9, fleet=(van,)),
        policy,
        failure_penalty=6,
        vehicle_cost=2,
        load_factor=None,
    )
    plain = dataclasses.replace(instance, distances=1.5 * instance.distances, capacity=9)
    setting, route = Model(Problem(plain, failure_penalty=6)).setting, [4, 2, 5, 1, 3]
    result = lshaped.evaluate(problem, [route])
    recourse = oracle.slow_recourse(setting, policy, route)
    assert (result.fixed_cost, result.routes[0].vehicle) == (42, "van")
    assert result.objective == pytest.approx(42 + setting.travel_cost(route) + recourse)


MODELS = {
    "windows": ("finite", "windows", {"policy": "none"}),
    "windows, restocking": ("poisson", "windows", {"load_factor": 1.5}),
    "windows, switch": ("finite", "windows", {"policy": "switch"}),
    "windows and shift": ("finite", "windows", {"policy": "none", "max_duration": 85}),
    "windows, fill rate": ("poisson", "windows", {"fill_rate": 0.8}),
    "shift": ("finite", "times", {"policy": "none", "max_duration": 75}),
    "shift, restocking": ("finite", "times", {"max_duration": 75, "vehicle_cost": 21}),
    "shift, chance": ("normal", "times", {"chance": 0.3, "max_duration": 80}),
    "overtime": ("scenarios", "times", {"max_duration": 100, "overtime_chance": 0.2}),
    "vehicle cost": ("poisson", "", {"vehicle_cost": 75, "load_factor": 2}),
    "fleet": ("finite", "fleet", {"policy": "none"}),
    "fleet, restocking": ("poisson", "fleet", {"load_factor": 1.4}),
    "fleet, fill rate": ("finite", "fleet", {"fill_rate": 0.75}),
    "fleet, windows": ("finite", "fleet windows", {"policy": "classical"}),
    "everything": (
        "scenarios",
        "fleet windows",
        {
            "policy": "classical",
            "skip_absent": True,
            "chance": 0.5,
            "max_duration": 120,
            "overtime_chance": 0.3,
            "vehicle_cost": 5,
        },
    ),
}


def day_problem(name, seed, customers=6):
    demand, parts, keywords = MODELS[name]
    instance = oracle.random_instance(seed, customers, oracle.DISTANCES[seed % 4], demand)
    if "windows" in parts or "times" in parts:
        instance = oracle.with_times(instance, seed, "windows" in parts)
    return Problem(oracle.with_fleet(instance, seed) if "fleet" in parts else instance, **keywords)


@pytest.mark.parametrize("name", MODELS)
def test_each_method_meets_the_enumerated_optimum(name):
    solved = 0
    for seed in range(6):
        problem = day_problem(name, seed)
        best, methods = oracle.optimum(problem), ["pricing", "heuristic"]
        methods += ["lshaped"] * (not problem.instance.fleet and problem.policy != "switch")
        for method in methods:
            without = [] if method == "heuristic" else ["heuristic"]
            result = lshaped.solve(problem, method=method, without=without, threads=1, gap=0)
            if math.isinf(best):
                assert result.status == "infeasible" or method == "heuristic" and not result.routes
                continue
            assert result.objective == pytest.approx(best, rel=1e-6), (seed, method)
            assert method == "heuristic" or result.status == "optimal"
            assert method == "heuristic" or result.bound <= best * (1 + 1e-9)
        solved += math.isfinite(best)
    assert solved >= 3


@pytest.mark.parametrize("name", MODELS)
def test_simulation_agrees_with_the_stated_cost_and_a_result_keeps_the_day(name, tmp_path):
    problem = next(p for s in range(6) if oracle.optimum(p := day_problem(name, s, 5)) < math.inf)
    result = lshaped.solve(problem, threads=1)
    played = lshaped.simulate(problem, result, 20_000, confidence=0.9999)
    _, low, high = played.summary.loc["cost"]
    assert low - 1e-7 <= played.expected_cost <= high + 1e-7
    stated = result.fixed_cost + result.travel_cost + result.recourse_cost
    assert played.expected_cost == pytest.approx(stated + (result.unplanned_recourse_cost or 0))
    lshaped.io.write_result(result, tmp_path / "result.json")
    lshaped.io.write_instance(problem.instance, tmp_path / "instance.json")
    assert lshaped.read_result(tmp_path / "result.json").routes == result.routes
    stored = dataclasses.replace(problem, instance=lshaped.read(tmp_path / "instance.json"))
    assert lshaped.evaluate(stored, result).to_frame().equals(result.to_frame())


def line(**day):
    """Two customers 10 and 20 from the depot, who together need a second trip on half the days."""
    demand = IndependentDemand([{4: 0.5, 8: 0.5}, 4])
    plain = Instance.from_coordinates([(0, 0), (10, 0), (20, 0)], demand, 10, ids=["D", "A", "B"])
    return dataclasses.replace(plain, **day)


def test_a_depot_trip_makes_the_day_longer_and_later_stops_late(tmp_path):
    windows = [(480, 600), (500, 560), (530, 540)]
    problem = Problem(line(windows=windows, minutes=True), "classical", service_time=5)
    (route,) = (result := lshaped.evaluate(problem, [[2, 1]])).routes
    assert (route.departure, route.arrivals, route.duration) == (510, (530, 545), 50)
    played = lshaped.simulate(
        dataclasses.replace(problem, max_duration=60), [[2, 1]], np.array([[4, 4], [8, 4], [4, 14]])
    )
    assert played.days["overtime"].tolist() == [0, 10, 30]
    assert played.days["lateness"].tolist() == [0, 0, 25]
    assert "08:50" in str(lshaped.driver_sheets(problem, result)[0])
    report.save_report(problem, result, tmp_path / "plan.html")
    assert "09:05" in (tmp_path / "plan.html").read_text("utf-8")


def test_compare_and_frontier_keep_the_day():
    problem = day_problem("everything", 0)
    table = lshaped.compare(problem, ["classical"], threads=1, time_limit=5).to_frame()
    assert {"overtime_share", "late_share"} <= set(table.columns)
    assert table["objective"].iloc[-1] == pytest.approx(oracle.optimum(problem))
    assert lshaped.frontier(problem, threads=1, lowest=0.3).to_frame()["failure_ratio"].max() <= 0.5


@pytest.mark.parametrize(
    ("day", "keywords", "reason"),
    [
        (
            {"windows": [(0, 99), (0, 99), (5, 15)]},
            {},
            "B cannot .* closes at 15, .* reached at 20",
        ),
        ({"windows": [(0, 50), (0, 99), (35, 45)]}, {}, "B cannot .* the depot closes at 50"),
        ({}, {"max_duration": 39}, "B cannot .* takes 40 at best, and the limit is 39"),
        ({"fleet": (VehicleType("van", 5),), "capacity": 5}, {}, "A does not fit .* van"),
        ({"fleet": (VehicleType("van", 9, 1),), "capacity": 9}, {}, "the fleet is too small"),
    ],
)
def test_what_cannot_be_served_is_named(day, keywords, reason):
    result = lshaped.solve(Problem(line(**day), **keywords))
    assert result.status == "infeasible"
    assert re.search(reason, result.reason)


def test_what_the_day_does_not_take_says_so():
    with pytest.raises(InputError, match="needs --max-duration"):
        Problem(line(), overtime_chance=0.1)
    with pytest.raises(InputError, match="needs scenarios"):
        lshaped.solve(Problem(line(), "classical", max_duration=99, overtime_chance=0.1))
    with pytest.raises(InputError, match="B.* closes .*before it opens"):
        line(windows=[(0, 99), (0, 99), (50, 40)])
    with pytest.raises(InputError, match="use --method pricing or heuristic"):
        lshaped.solve(Problem(line(fleet=(VehicleType("van", 10),))), method="lshaped")


def test_new_days_warn_of_a_shift_that_only_the_past_days_kept():
    generator = np.random.default_rng(0)
    orders = (generator.random((8, 30)) < 0.4) * generator.integers(1, 4, (8, 30))
    days = ScenarioDemand(orders)
    instance = Instance.from_coordinates(generator.uniform(0, 10, (31, 2)), days, 99)
    problem = Problem(
        dataclasses.replace(instance, history=days),
        skip_absent=True,
        service_time=30,
        max_duration=200,
        overtime_chance=0.05,
    )
    result = lshaped.solve(problem, method="heuristic", iterations=3000)
    assert result.new_days["overtime_probability"] > 1.5 * 0.05
    assert any("run over the shift" in note for note in result.notes)
