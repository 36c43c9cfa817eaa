"""The user's own plan in a comparison, and comparisons under start plans, depots and shifts."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lshaped import Instance, Problem, compare, evaluate, frontier, simulate
from lshaped.analysis import comparison
from lshaped.analysis.baselines import on_means
from lshaped.cli import main
from lshaped.core.measures import Measure
from lshaped.core.named_route import Label, NamedRoute
from lshaped.core.sites import Site
from lshaped.core.vehicles import VehicleType
from oracle import random_instance
from recourse import ScenarioDemand

QUICK = {"method": "heuristic", "iterations": 100, "threads": 1}
PARTS = ["fixed_cost", "travel_cost", "trip_cost", "penalty_cost"]
POINTS = np.array([[0, 0], [9, 1], [10, -2], [11, 3], [31, 2], [30, -3], [29, 4], [40, 0]])
OWN = [[1, 4], [2, 5], [3, 6]]


def town(far_depot=False, **fields):
    """Six customers with 30 days and 10 held out, and perhaps a second depot beyond them."""
    days = np.random.default_rng(1).integers(1, 9, (40, 6))
    instance = Instance.from_coordinates(POINTS[:7], ScenarioDemand(days[:30]), 15)
    ways = np.hypot(*(POINTS - POINTS[7]).T)
    sites = [Site("east", ways, ways, is_depot=True)] * far_depot
    return dataclasses.replace(instance, holdout=ScenarioDemand(days[30:]), sites=sites, **fields)


def test_the_baseline_is_driven_as_written_and_the_saving_adds_up():
    problem = Problem(town(), "classical", failure_penalty=7, vehicle_cost=20)
    found = compare(problem, baseline=OWN, margins=[], **QUICK)
    own, ours = evaluate(problem, OWN), found.results["classical", "optimised"]
    assert found.results["classical", "baseline"] == own
    assert found.table[PARTS].sum(axis=1).tolist() == pytest.approx(found.table["expected_cost"])
    saved = found.savings.loc["classical", "baseline"]
    assert saved["saving"] == pytest.approx(own.objective - ours.objective) and saved["same_rules"]
    assert saved["saving"] == found.table.at[("classical", "optimised"), "baseline_saving"] > 0
    assert saved["vehicles"] == 20 * (3 - len(ours.routes))
    assert saved["vehicles":"penalties"].sum() == pytest.approx(saved["saving"])
    held = own.holdout["cost"] - ours.holdout["cost"]
    assert saved[["mean_saving", "holdout_saving"]].tolist() == pytest.approx([held, held])
    assert "meets every rule" in str(found) and "*" not in str(found)


@pytest.mark.parametrize("policy", ["classical", "pi2:1", "restocking", "switch", "none"])
def test_the_penalties_are_those_of_the_failures_as_driven(policy):
    problem = Problem(random_instance(2, demand="poisson", routes=2), policy, failure_penalty=9)
    found = compare(problem, baseline=[[1, 2, 3, 4], [5, 6]], margins=[], days=5000, **QUICK)
    row = found.table.loc[policy, "baseline"]
    assert row["penalty_cost"] == pytest.approx(9 * row["failures"], rel=0.1) and row["failures"]


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ([[1, 2]], ["leaves customers out", "no route visits 4 of the customers"]),
        ([[1, 2, 3, 4, 5, 6]], ["breaks rules that", "route 1 has an expected load"]),
    ],
)
def test_a_baseline_that_is_cheaper_by_cheating_is_marked(own, words):
    problem = Problem(town(), "classical", vehicle_cost=500)
    found = compare(problem, baseline=own, margins=[], **QUICK)
    saved, text = found.savings.loc["classical", "baseline"], str(found)
    assert saved["saving"] < 0 and not saved["same_rules"]
    assert found.table.at[("classical", "baseline"), "status"] == "breaks rules"
    assert all(each in text for each in words) and f"{saved['saving']:.2f}*" in text
    assert all("*" in line for line in text.split("\n") if line.startswith("classical  baseline"))


def test_a_saving_that_comes_from_the_shift_rule_says_so():
    days = np.tile([[5, 0], [0, 5]], (5, 3))
    instance = dataclasses.replace(town(), demand=ScenarioDemand(days), holdout=None, capacity=99)
    rules = {"service_time": 60, "max_duration": 300, "vehicle_cost": 100, "skip_absent": True}
    found = compare(Problem(instance, "classical", overtime_chance=0.05, **rules), **QUICK)
    assert found.savings.at[("classical", "means"), "vehicles"] == 100
    assert "No load overflows, and the saving against means comes from the shift" in str(found)
    assert "shift rule" not in str(compare(Problem(instance, "classical", **rules), **QUICK))


def test_the_baseline_keeps_its_vehicle_types_on_the_days():
    fleet = [VehicleType("van", 12, fixed_cost=1), VehicleType("truck", 15, fixed_cost=50)]
    own = [NamedRoute(route, Label(str(at), "truck")) for at, route in enumerate(OWN, 1)]
    problem = Problem(town(fleet=fleet), "classical")
    row = compare(problem, baseline=own, margins=[], **QUICK).table.loc["classical", "baseline"]
    assert row["fixed_cost"] == 150 and row["mean_cost"] == pytest.approx(row["holdout_cost"])


def test_depots_and_shifts_survive_every_step():
    problem = Problem(town(True), "classical", multi_trip=True, max_duration=200, vehicle_cost=99)
    own = [
        NamedRoute(route, Label(name, depot="0")) for name, route in zip("abc", OWN, strict=True)
    ]
    found = compare(problem, baseline=own, margins=[0.3], **QUICK)
    assert "3 routes are packed into 1 shift" in str(found) and "Vehicles" in str(found)
    for key, result in found.results.items():
        row = found.table.loc[key]
        assert row["vehicles"] == len({route.shift for route in result.routes}) < row["routes"]
        assert evaluate(problem, result).objective == pytest.approx(row["objective"])
        assert simulate(problem, result).days.equals(found.simulations[key].days)
        assert result.changes is None
    baseline = found.results["classical", "baseline"].routes
    assert {(route.name, route.depot) for route in baseline} == {(name, "0") for name in "abc"}


def test_a_second_measure_binds_the_plans_on_means_and_the_baseline():
    bulk = Measure("m3", np.ones((30, 6)), 2, holdout=np.ones((10, 6)))
    problem = Problem(town(measures=[bulk]), "classical", max_duration=300, overtime_chance=0.1)
    found = compare(problem, baseline=[[1, 2, 3], [4, 5], [6]], margins=[], **QUICK)
    assert "route 1 breaks the limit of 2 on the expected load in m3" in str(found)
    assert found.table["status"].tolist() == ["breaks rules", *["feasible"] * 3]


def test_the_problem_on_means_differs_only_in_the_uncertainty():
    more = {"multi_trip": True, "reload_time": 5, "start_time": 7, "serve_oversize": True}
    problem = Problem(town(True, refill_at=["east"]), max_duration=200, chance=0.1, **more)
    before, after = problem.describe(), on_means(problem, 0.2).describe()
    assert {key for key in before if before[key] != after[key]} == {"chance", "max_load"}


def test_evaluate_says_what_it_chose():
    def notes(plan, **rules):
        return " ".join(evaluate(Problem(town(True), max_duration=200, **rules), plan).notes)

    assert "none of the depots for 3 of its routes" in notes(OWN) and "packed" not in notes(OWN)
    assert "3 routes are packed into" in notes(OWN, multi_trip=True)
    told = [NamedRoute(route, Label(depot="east", shift=1)) for route in OWN]
    assert "The plan" not in notes(told, multi_trip=True)
    assert "shifts count only with --multi-trip" in notes(told)


def test_pins_and_the_limit_on_moves_hold_for_every_plan():
    problem = Problem(town(pins=["", "a", "", "", "a", "", ""]), "classical")
    start = [NamedRoute(route, Label(name)) for name, route in zip("abc", OWN, strict=True)]
    found = compare(problem, start=start, max_moves=1, baseline=start, margins=[0.6], **QUICK)
    assert "No plan with a margin of 60%: the pins of 1, 4 cannot be met" in str(found)
    curve = frontier(problem, start=start, max_moves=1, lowest=0, models=["combined"], **QUICK)
    ours = [result for key, result in found.results.items() if key[1] != "baseline"]
    assert len(ours) == 3 and curve.results
    for result in (*ours, *curve.results):
        assert len(result.changes["moved"]) <= 1 and not result.violations
        assert {1, 4} <= set(next(r.nodes for r in result.routes if r.name == "a"))
    free = compare(problem, margins=[], **QUICK).table["objective"]
    assert free.min() < found.table["objective"].min()


def test_a_search_from_the_start_plan_never_ends_above_a_known_plan(monkeypatch):
    monkeypatch.setattr(comparison, "solve", lambda problem, start, **_: evaluate(problem, start))
    found = compare(Problem(town(), "classical"), start=OWN, margins=[], **QUICK)
    means, optimised = (found.results["classical", plan] for plan in ("means", "optimised"))
    assert optimised.objective == means.objective and optimised.changes["moved"]


def test_the_frontier_passes_over_routes_that_no_limit_binds():
    days = np.random.default_rng(1).integers(1, 9, (30, 6)) * [4, 1, 1, 1, 1, 1]
    instance = dataclasses.replace(town(), demand=ScenarioDemand(days))
    found = frontier(Problem(instance, serve_oversize=True), models=["combined"], **QUICK)
    assert len(found.table) > 1 and found.table["failure_ratio"].iloc[-1] <= 0.01
    assert max(route.overflow_probability for route in found.results[-1].routes) > 0.5


def test_the_command_reads_the_plan_and_keeps_its_format(tmp_path, monkeypatch, capsys):
    sample = json.loads((Path(__file__).parent / "samples/compare-baseline.json").read_text())
    monkeypatch.chdir(tmp_path)
    Path("c.csv").write_text("id,x,y,demand\ndepot,0,0,0\na,3,0,4\nb,4,0,5\n")
    Path("own.csv").write_text("round,customer\nNorth,a\nSouth,b\n")
    command = "compare c.csv --capacity 10 --baseline own.csv --column route=round --days 50 "
    Path("s.toml").write_text('format = 1\npolicy = "classical"\n')
    command += "--settings s.toml --margins 0 --method heuristic --iterations 50 --quiet"
    assert main([*command.split(), "--json", "own.csv"]) == 2
    assert main([*command.split(), "--json", "out.json", "--csv", "out.csv"]) == 0
    written = json.loads(Path("out.json").read_text())
    assert (written["format"], written["baseline"]) == (sample["format"], "own.csv")
    assert written["savings"] == [pytest.approx(row) for row in sample["savings"]]
    assert sample["plans"][0].keys() <= written["plans"][0].keys()
    assert [route["name"] for route in written["plans"][0]["result"]["routes"]] == [
        "North",
        "South",
    ]
    assert pd.read_csv("out.csv")["plan"].tolist() == ["baseline", "means", "margin", "optimised"]
