"""Depots, sites, access, oversize customers and shifts, by hand and against enumeration."""

import dataclasses

import numpy as np
import pytest

from benchmarks import campaign
from lshaped import InputError, Instance, Problem, Site, VehicleType, evaluate, solve


def on_a_line(customers, demands, capacity, sites=None, depots=(), **more):
    """The depot is at 0. ``customers`` and ``sites`` give places by their position."""
    east = np.array([0, *customers.values(), *(sites or {}).values()], float)
    points = [(each, 0) for each in east[: 1 + len(customers)]]
    instance = Instance.from_coordinates(
        points, demands, capacity, family="fixed", ids=["yard", *customers]
    )
    sites = [
        Site(name, abs(east - at), abs(east - at), is_depot=name in depots)
        for name, at in (sites or {}).items()
    ]
    return dataclasses.replace(instance, sites=sites, **more)


@pytest.mark.parametrize("seed", range(40))
def test_features_alone_and_together_agree_with_enumeration(seed):
    ((_, outcome),) = campaign.with_depots(seed)
    assert not outcome.partition(":")[0].isupper(), outcome


@pytest.mark.parametrize("seed", range(6))
def test_one_day_s_orders_with_those_features_agree_with_enumeration(seed):
    ((_, outcome),) = campaign.with_orders(seed)
    assert not outcome.partition(":")[0].isupper(), outcome


def test_each_route_leaves_from_its_own_depot():
    instance = on_a_line({"A": 10, "B": 95}, [1, 1], 5, {"north": 100}, depots=["north"])
    result = solve(problem := Problem(instance, "none"))
    assert (result.status, result.objective) == ("optimal", 30)
    assert [route.depot for route in result.routes] == ["yard", "north"]
    assert solve(dataclasses.replace(problem, max_vehicles=1)).objective == 180
    swapped = [dataclasses.replace(route, depot="north") for route in result.routes]
    assert evaluate(problem, dataclasses.replace(result, routes=swapped)).objective == 190


def test_a_count_holds_at_each_depot():
    fleet = [VehicleType("van", 1, count=1)]
    instance = on_a_line({"A": 10, "B": 11}, [1, 1], 1, {"north": 100}, ["north"], fleet=fleet)
    assert solve(Problem(instance, "none")).objective == 20 + 178


def test_every_route_passes_the_tip_and_so_do_extra_trips():
    instance = on_a_line({"A": 10, "B": 12}, [6, 6], 10, {"tip": 20}, unload_at=["tip"])
    assert solve(Problem(instance)).objective == 80
    assert solve(Problem(instance, load_factor=None)).objective == 56
    assert evaluate(Problem(instance, "classical", load_factor=None), [["A", "B"]]).objective == 56


def test_the_depot_refills_only_if_it_is_named():
    for places, trip in (["far"], 80), (["far", "yard"], 20):
        instance = on_a_line({"A": 10}, [15], 10, {"far": 50}, refill_at=places)
        assert solve(Problem(instance, "classical", load_factor=None)).recourse_cost == trip


def test_loading_counts_in_the_duration_and_comes_before_the_start_time():
    instance = on_a_line({"A": 10}, [1], 10, loading=30, minutes=True)
    (route,) = solve(Problem(instance, start_time="07:30")).routes
    assert (route.departure, route.arrivals, route.duration) == (450, (460,), 50)
    assert solve(Problem(instance, max_duration=49)).status == "infeasible"


def test_only_the_oversize_customer_gets_extra_trips():
    instance = on_a_line({"A": 10, "B": 100, "C": 101, "D": 1}, [10, 6, 6, 0], 9)
    assert "--serve-oversize" in solve(Problem(instance)).reason
    unlimited = evaluate(Problem(instance, load_factor=None), [[1], [2, 3, 4]])
    assert "for every route, so route 2 too" in " ".join(unlimited.notes)
    result = solve(Problem(instance, serve_oversize=True))
    assert (result.status, result.objective) == ("optimal", 40 + 200 + 202)
    assert (1,) in result.plan
    assert "route of its own: A." in " ".join(result.notes)
    assert evaluate(Problem(instance, serve_oversize=True), [[1, 4], [2], [3]]).violations


def test_one_day_s_orders_keep_the_shift_as_driven():
    instance = on_a_line({"A": 10}, [15], 10, one_day=True)
    for longest, status in (40, "optimal"), (39, "infeasible"):
        assert solve(Problem(instance, max_duration=longest, overtime_chance=0.05)).status == status


def test_a_vehicle_drives_two_routes_in_its_shift():
    instance = on_a_line({"A": 10, "B": -10}, [10, 10], 10, loading=7)
    rules = {"multi_trip": True, "reload_time": 5, "vehicle_cost": 100}
    problem = Problem(instance, max_duration=52, **rules)
    result = solve(problem)
    assert (result.status, result.objective, result.method) == ("optimal", 140, "shifts")
    days = [(r.shift, r.departure, r.duration, r.fixed_cost) for r in result.routes]
    assert days == [(1, 7, 27, 100), (1, 32, 25, 0)]
    for plan in (result, result.plan, [["A"], ["B"]]):
        assert evaluate(problem, plan).objective == 140
    assert solve(dataclasses.replace(problem, max_duration=51)).objective == 240


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"fleet": [VehicleType("van", 5, depot="tip")]}, "van is at 'tip', which is no depot"),
        ({"refill_at": ["A"]}, "cannot go to 'A'"),
        ({"refill_at": ["tip"], "unload_at": ["tip"]}, "not both"),
        ({"fleet": [VehicleType("van", 5)], "access": [(), ("bike",)]}, "A asks for 'bike'"),
        ({"times": np.ones((2, 2))}, "tip needs travel times"),
    ],
)
def test_places_that_make_no_sense_are_refused(more, message):
    with pytest.raises(InputError, match=message):
        on_a_line({"A": 10}, [1], 5, {"tip": 20}, **more)


def test_shifts_need_a_length_and_a_clock_time_needs_minutes():
    instance = on_a_line({"A": 10}, [1], 5)
    with pytest.raises(InputError, match="--multi-trip needs --max-duration"):
        Problem(instance, multi_trip=True)
    with pytest.raises(InputError, match="not known to be minutes"):
        Problem(instance, start_time="07:30")
