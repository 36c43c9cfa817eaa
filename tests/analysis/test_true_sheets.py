"""Sheets with fixed demand, absent customers, several places, measures and routes a day."""

import dataclasses

import numpy as np
import pytest

from lshaped import Instance, Measure, Problem, driver_sheets, evaluate
from oracle import DISTANCES, random_instance
from recourse import ScenarioDemand, demand_family
from town import route, town


def rules(sheet):
    return [" ".join(line.rule) for line in sheet.lines]


def test_fixed_demand_gives_the_load_and_the_amounts():
    instance = Instance.from_coordinates([(0, 0), (10, 0), (10, 2)], [3, 4], 10, family="fixed")
    (sheet,) = driver_sheets(Problem(instance), [[1, 2]])
    assert sheet.instructions == ("Leave the depot with 7 on board, and begin at stop 1.",)
    assert [stop.amounts for stop in sheet.stops] == [(3,), (4,)] and sheet.load == (7,)
    assert "Deliver" in str(sheet) and "Expect" not in str(sheet) and "efill" not in str(sheet)


def test_a_fixed_day_with_extra_trips_says_what_to_load_where_and_when():
    instance = town((8, 25, 5, 6), refill_at=["Silo", "Mill"], loading=15)
    problem = Problem(instance, "classical", load_factor=None, reload_time=5, start_time="08:00")
    (sheet,) = driver_sheets(problem, [route("ABCD", depot="West")])
    assert "3 extra trips to Silo: hand over what you have, load 10 each time" in rules(sheet)[1]
    assert "1 extra trip to Mill: hand over what you have, load 4, and" in rules(sheet)[3]
    assert [line.arrival for line in sheet.lines] == [490, 494, 543, 549, 600]
    assert (
        sheet.instructions[-1]
        == "Start loading at 07:45, and leave at 08:00. You are back at 10:00."
    )
    assert "Silo is Old silo, 1 Grain Lane." in sheet.instructions


@pytest.mark.parametrize("distances", DISTANCES)
@pytest.mark.parametrize("policy", ["classical", "pi2:1", "restocking", "switch"])
def test_a_fixed_sheet_loads_just_the_orders_and_drives_its_cost(policy, distances):
    for seed in range(3):
        orders = np.random.default_rng(seed).integers(1, 10, 6)
        plain = random_instance(seed, distances=distances)
        instance = dataclasses.replace(plain, demand=demand_family("fixed", orders), capacity=10)
        (sheet,) = driver_sheets(Problem(instance, policy), [[3, 1, 6, 2, 5, 4]])
        on_board, cost, c = sheet.load[0], sheet.way_home, instance.distances
        for stop in sheet.stops:
            node, cost = int(stop.customer), cost + stop.distance
            on_board -= stop.amounts[0]
            for line in stop.rule:
                if "extra trip" in line:
                    assert on_board < 0
                    on_board += float(line.partition("load ")[2].partition(",")[0])
                    cost += c[node, 0] + c[0, node]
                elif line.startswith("Load"):
                    assert on_board == 0
                    on_board = float(line.split()[1])
            assert 0 <= on_board <= 10
        assert on_board == 0 and cost == pytest.approx(sheet.expected_cost)


def test_absent_customers_give_usual_times_and_the_size_when_ordered():
    days = ScenarioDemand([[5, 0, 5, 0], [0, 5, 0, 4], [0, 5, 0, 6]])
    problem = Problem(town(days), skip_absent=True, service_time=60, load_factor=None)
    (sheet,) = driver_sheets(problem, [route("ABCD", depot="West")])
    assert [line.arrival for line in sheet.lines] == [10, 14, 90, 96, 192]
    assert [stop.amounts[0] for stop in sheet.stops] == pytest.approx([5] * 4)
    assert [stop.order_share for stop in sheet.stops] == pytest.approx([1 / 3, 2 / 3] * 2)
    assert "usually back at 03:12" in str(sheet) and "When ordered" in str(sheet)


def test_those_who_never_order_have_no_time_and_no_size():
    days = ScenarioDemand([[0, 2, 0, 0], [0, 3, 0, 0]])
    problem = Problem(town(days), skip_absent=True, service_time=1)
    first, second = driver_sheets(problem, [route("AB"), route("CD")])
    assert (first.stops[0].arrival, first.stops[0].amounts) == (None, ())
    assert "nan" not in str(first) + str(second) and "back" not in second.instructions[-1][-20:]
    fixed = Problem(town((0, 2, 0, 0)), skip_absent=True)
    first, second = driver_sheets(fixed, [route("AB"), route("CD")])
    assert [(s.customer, s.distance) for s in first.stops] == [("B", 14), ("A", None)]
    assert "do not set out" in str(second)


def test_a_rule_names_the_place_to_refill():
    instance = town(family="poisson", refill_at=["Silo", "Mill"])
    (sheet,) = driver_sheets(Problem(instance, "pi2:1"), [route("DCBA", "Long", depot="East")])
    assert str(sheet).startswith("Route Long\nLeave the depot East with 10 on board")
    assert [stop.if_short for stop in sheet.stops] == ["Mill", "Mill", "Silo", "Silo"]
    assert [stop.moves[0].at for stop in sheet.stops] == ["Mill", "Silo", "Silo", None]
    assert rules(sheet)[1].startswith("Refill first at Silo if fewer than 4 are left")
    assert [line.distance for line in sheet.lines] == [14, 6, 16, 4, 40]


def test_a_vehicles_day_is_one_sheet_with_the_tip_on_each_way_home():
    instance = town(unload_at=["Silo", "Mill"])
    problem = Problem(instance, multi_trip=True, max_duration=480, reload_time=20, vehicle_cost=9)
    plan = [route(stops, stops, shift=1, depot="West") for stops in ("AB", "D")]
    plan.append(route("C", "C", shift=2, depot="East"))
    result = evaluate(problem, plan)
    day, other = driver_sheets(problem, result)
    assert day.title == "Vehicle 1: routes AB, D" and other.routes == ["C"]
    assert [(line.customer, line.arrival) for line in day.lines] == [
        *[("A", 10), ("B", 14), ("Silo", 17), ("Depot West", 34)],
        *[("D", 90), ("Silo", 109), ("Depot West", 126)],
    ]
    assert rules(day)[1:4] == [
        "Unload at Silo, then return to the depot West.",
        "Unload.",
        "Set out empty for route D, and leave at 00:54.",
    ]
    assert other.returns[0].customer == "Mill"
    assert day.expected_cost + other.expected_cost == pytest.approx(result.objective)


def test_several_measures_are_loaded_by_the_tightest():
    instance = town((2, 4, 1, 1), load_unit="kg", measures=[Measure("m3", [3, 4, 1, 1], 5)])
    (sheet,) = driver_sheets(Problem(instance, "classical"), [route("AB", depot="West")])
    assert "with 4 kg and 5 m3 on board" in sheet.instructions[0]
    assert "load 2 kg and 2 m3, and come back" in rules(sheet)[1] and "Deliver (m3)" in str(sheet)


def test_a_share_of_an_order_is_rounded_and_unused_places_are_not_listed():
    measures = [Measure("m3", [7, 1, 1, 1], 5)]
    instance = town((2, 4, 1, 1), load_unit="kg", measures=measures, refill_at=["Silo"])
    first, second = driver_sheets(Problem(instance, "classical"), [route("A"), route("B")])
    assert "with 1.43 kg and 5 m3" in str(first) and "load 0.571 kg and 2 m3" in str(first)
    assert "Silo is" in str(first) and "Silo" not in str(second)


def test_thresholds_are_given_in_each_measure():
    days, volume = ScenarioDemand([[2, 3, 1, 1], [4, 5, 1, 1]]), [[1, 1, 1, 1], [2, 2, 1, 1]]
    instance = town(days, load_unit="kg", measures=[Measure("m3", volume, 5)])
    (sheet,) = driver_sheets(Problem(instance, "pi2:1"), [route("AB", depot="West")])
    assert rules(sheet)[0].startswith("Refill first if fewer than 4 kg or 1.5 m3 are left")
    assert [(m.most, m.refill, m.further) for m in sheet.stops[0].moves[:2]] == [
        (3, True, ()),
        (10, False, (1.5,)),
    ]
