"""A vehicle's whole day, with depots, stations, loading and several routes, and a slow twin."""

import dataclasses
import itertools

import numpy as np
import pytest
from oracle_driver import (
    drive_day,
    expected_cost,
    measured_instance,
    scenarios,
    with_measures,
    with_places,
)

import lshaped
import oracle
from lshaped import Instance, Problem
from lshaped.core.model import Model
from lshaped.core.named_route import Label, NamedRoute
from recourse import InputError, ScenarioDemand, demand_family

KINDS = [None, "refill_at", "unload_at"]
DAYS = [(4, 2, 5, 1, 3), (3, 1, 0, 5, 2, 4), (2, 0, 3, 0, 1, 4), (5,)]
POLICIES = [("classical", False), ("classical", True), ("pi2:1", False)]


def generated(seed, kind, policy="classical", **options):
    """Many orders are 0, so that whole routes stay at home. Odd seeds have two measures."""
    instance = oracle.random_instance(seed, 5, "asymmetric", "scenarios", routes=4)
    days = instance.demand.values[1:].T * (np.random.default_rng(seed).random((12, 5)) < 0.7)
    instance = dataclasses.replace(instance, demand=ScenarioDemand(days, instance.demand.weights))
    instance = with_measures(instance, seed) if seed % 2 else instance
    instance = with_places(instance, seed // 2, kind, windows=seed % 4 > 1)
    options = {"load_factor": None, "reload_time": 11, "max_duration": 330} | options
    return Problem(instance, policy, failure_penalty=2, multi_trip=True, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_the_planned_times_of_a_day(kind):
    verdicts = set()
    for seed in range(4):
        problem = generated(seed, kind, start_time=12)
        nothing = np.zeros((1 + seed % 2, 6))
        for vehicle, day in itertools.product(Model(problem).classes, DAYS):
            whole, earliest = vehicle.timing.schedule(day), 30 if vehicle.depot.place else 12 - 4
            slow, *others = (
                drive_day(problem, vehicle, day, nothing, departure, planned=True)
                for departure in (whole.departure, *np.linspace(earliest, earliest + 150, 7))
            )
            for schedule, log in zip(vehicle.schedules(day), slow.routes, strict=True):
                assert (schedule.departure, *schedule.starts) == pytest.approx(
                    (log.leaves, *log.starts)
                )
            ends = whole.departure + np.cumsum([each.duration for each in vehicle.schedules(day)])
            assert ends == pytest.approx([log.home for log in slow.routes])
            fine = [
                not (d.overtime > 1e-9 or sum(r.late for r in d.routes) > 1e-9)
                for d in (slow, *others)
            ]
            assert vehicle.allows(day) == fine[0] == any(fine) and whole.departure >= earliest
            verdicts.add(fine[0])
    assert len(verdicts) == 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("policy", "skips"), POLICIES)
def test_a_day_as_driven_and_its_chance_of_overtime(kind, policy, skips):
    """The shift is long on half of the seeds, where the depot's closing binds in its place."""
    verdicts = set()
    for seed in range(4):
        longest = 330 if seed in (0, 3) else None
        problem = generated(
            seed, kind, policy, skip_absent=skips, overtime_chance=0.3, max_duration=longest
        )
        chances, days = zip(*scenarios(problem.instance), strict=True)
        for vehicle, day in itertools.product(Model(problem).classes, DAYS[:3]):
            departure = vehicle.timing.schedule(day).departure
            slow = [drive_day(problem, vehicle, day, orders, departure) for orders in days]
            for turn, log in enumerate(vehicle.drive_routes(day, vehicle.setting.days)):
                found = [log.cost, log.failures.sum(1), log.restocks.sum(1), log.lateness]
                twins = [each.routes[turn] for each in slow]
                wanted = [(twin.cost, twin.trips, twin.restocks, twin.late) for twin in twins]
                assert np.allclose(np.transpose(found), wanted)
                assert np.allclose(
                    departure + log.starts[log.made], sum((t.starts for t in twins), [])
                )
                assert np.allclose(
                    log.filled[log.made], [s for t in twins for s in t.filled.values()]
                )
            whole = vehicle.drive(day, vehicle.setting.days)
            assert np.allclose(whole.overtime, [each.overtime for each in slow])
            assert np.allclose(departure + whole.finished, [each.home for each in slow])
            assert vehicle.cost(day) == pytest.approx(np.dot(chances, [s.cost for s in slow]))
            (check,) = (check for check in vehicle.all_checks if check.kind == "overtime")
            rare = np.dot(chances, [each.overtime > 0 for each in slow]) <= 0.3
            assert check.allows(day) == rare
            verdicts.add(rare)
    assert len(verdicts) == 2


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize(
    ("policy", "skips"),
    [
        *POLICIES,
        *itertools.product(["restocking"], [False, True]),
        ("pi3:0.5", False),
        ("switch", False),
    ],
)
def test_the_exact_cost_by_way_of_stations_is_the_mean_of_all_days(kind, policy, skips):
    instance = with_places(oracle.random_instance(3, 4, "asymmetric", routes=3), 1, kind, False)
    outcomes = [list(oracle.outcomes(instance.demand, customer)) for customer in range(1, 5)]
    days, chances = np.array(list(itertools.product(*outcomes))).transpose(2, 0, 1)
    days, chances = np.pad(days, ((0, 0), (1, 0))), chances.prod(axis=1)
    problem = Problem(instance, policy, skip_absent=skips, failure_penalty=2)
    for vehicle, route in itertools.product(Model(problem).classes, [(1, 2, 3, 4), (4, 1, 3)]):
        assert vehicle.cost(route) == pytest.approx(chances @ vehicle.drive(route, days).cost)
        arcs = vehicle.arc_cost[[0, *route], [*route, 0]].sum()
        assert vehicle.cost(route) == pytest.approx(arcs + vehicle.shifted_recourse(route))
        if policy not in ("restocking", "switch"):
            slow = [drive_day(problem, vehicle, route, [day]).cost for day in days]
            assert vehicle.cost(route) == pytest.approx(chances @ slow)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("measures", [0, 1])
def test_restocking_takes_the_best_stations(kind, measures):
    for seed in range(3):
        instance = with_places(measured_instance(seed, 5, True, measures), seed, kind, False)
        problem = Problem(instance, "restocking", skip_absent=seed == 2)
        for vehicle in Model(problem).classes:
            assert vehicle.cost(DAYS[0]) == pytest.approx(expected_cost(problem, vehicle, DAYS[0]))


@pytest.mark.parametrize("kind", KINDS[1:])
def test_normal_and_clairvoyant_failures_go_to_the_nearest_station(kind):
    for policy, demand in ("classical", "normal"), ("scenario-optimal", "scenarios"):
        instance = oracle.random_instance(2, 5, "asymmetric", demand, routes=2)
        vehicle = Model(Problem(with_places(instance, 0, kind, False), policy)).largest
        leaving, arriving = np.array([vehicle.problem.instance.ways(at) for at in (7, 8)]).swapaxes(
            0, 1
        )
        star = np.zeros((6, 6))
        star[0, 1:] = (leaving + arriving).min(axis=0)[1:6]
        twin = dataclasses.replace(vehicle.setting, distances=star, by_refill=None)
        wanted = oracle.slow_recourse(twin, policy, DAYS[0])
        assert vehicle.recourse(DAYS[0]) == pytest.approx(wanted) and wanted > 1


@pytest.mark.parametrize(("policy", "skips"), POLICIES)
def test_simulate_goes_by_route_and_counts_overtime_by_vehicle(policy, skips):
    problem = generated(3, "unload_at", policy, skip_absent=skips, vehicle_cost=9, max_duration=150)
    labels = [
        Label("Mon", None, "south", 1),
        Label("B", None, "0", 2),
        Label("C", None, "south", 1),
    ]
    plan = list(map(NamedRoute, [(3, 1), (4, 5), (2,)], labels))
    simulation = lshaped.simulate(problem, plan)
    routes, (north, south) = simulation.routes, Model(problem).classes
    assert routes[["name", "depot", "shift"]].values.tolist() == [
        ["Mon", "south", 1],
        ["C", "south", 1],
        ["B", "0", 2],
    ]
    chances, days = zip(*scenarios(problem.instance), strict=True)
    first, second = (
        [drive_day(problem, vehicle, day, d, vehicle.timing.schedule(day).departure) for d in days]
        for vehicle, day in ((south, (3, 1, 0, 2)), (north, (4, 5)))
    )
    logs = [one.routes + two.routes for one, two in zip(first, second, strict=True)]
    for column, name in ("cost", "cost"), ("failures", "trips"), ("overflow_share", "overflows"):
        means = np.dot(chances, [[getattr(log, name) for log in day] for day in logs])
        assert routes[column].tolist() == pytest.approx(
            means + np.array([9, 0, 9]) * (name == "cost")
        )
    overtime = np.array([[day.overtime for day in each] for each in (first, first, second)])
    assert routes["overtime"].tolist() == pytest.approx(overtime @ chances) and overtime[0].any()
    assert simulation.days["overtime"].tolist() == pytest.approx(overtime[1:].sum(axis=0))
    short = [sum(1 - share for log in day for share in log.filled.values()) for day in logs]
    assert simulation.days["fill_rate"].tolist() == pytest.approx(1 - np.array(short) / 5)
    assert simulation.summary.estimate["cost"] == pytest.approx(simulation.expected_cost)
    assert simulation.customers["route_name"].tolist() == ["Mon", "Mon", "C", "B", "B"]
    assert "  Mon  south        1" in str(simulation)


def test_drivers_who_ration_start_each_route_of_their_day_full():
    instance = Instance(1 - np.eye(4), demand_family("fixed", [8, 8, 5]), 8)
    problem = Problem(instance, fill_rate=0.5, multi_trip=True, max_duration=9)
    customers = lshaped.simulate(problem, [[1, 2, 0, 3]], 3).customers
    assert customers["fill_rate"].tolist() == pytest.approx([0.5, 0.5, 1])


def test_simulate_reports_overtime_where_only_one_depot_closes():
    instance = generated(0, None).instance
    instance = dataclasses.replace(instance, windows=None)
    plan = [NamedRoute(DAYS[0], Label(depot="south"))]
    simulation = lshaped.simulate(Problem(instance, reload_time=300, load_factor=None), plan)
    assert simulation.summary.estimate["overtime_share"] > 0.5


def test_simulate_replays_and_samples_every_measure():
    instance = measured_instance(0)
    problem, plan = Problem(instance, load_factor=None), [DAYS[0]]
    kg, m3 = instance.demand.values[1:].T, instance.measures[0].amounts
    costs = lshaped.simulate(problem, plan).days["cost"].tolist()
    halves = dataclasses.replace(instance, demand=ScenarioDemand(2 * kg), unit=0.5)
    for days in {"m3": m3, "kg": kg}, halves, instance.demand:
        assert lshaped.simulate(problem, plan, days).days["cost"].tolist() == costs
    assert lshaped.simulate(problem, plan, {"m3": 0 * m3, "kg": kg}).days["cost"].tolist() != costs
    assert set(lshaped.simulate(problem, plan, 300).days["cost"]) == set(costs)
    for days, message in [
        (kg, "a table for each measure of load"),
        (ScenarioDemand(kg), "only the first measure"),
        ({"kg": kg, "m3": m3[1:]}, "the days in m3 are not those in kg"),
        ({"kg": kg, "m3": -m3}, "the demand in m3 must be 0 or more"),
    ]:
        with pytest.raises(InputError, match=message):
            lshaped.simulate(problem, plan, days)


def test_an_oversize_customer_pays_for_its_trips_and_warnings_name_its_route():
    distances = np.array([[0, 10, 1], [10, 0, 9], [1, 9, 0]])
    instance = Instance(distances, demand_family("fixed", [25, 3]), 10)
    problem = Problem(instance, serve_oversize=True, max_duration=30)
    plan = [NamedRoute([2], Label("Town")), NamedRoute([1], Label("Mill"))]
    simulation = lshaped.simulate(problem, plan, 5)
    assert simulation.routes["cost"].tolist() == [2, 60] and not simulation.result.violations
    assert any("route Mill come home too late" in note for note in simulation.result.notes)
