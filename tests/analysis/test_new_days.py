"""Fitted demand, and what a run says of days that it has not seen."""

import json

import numpy as np
import pandas as pd
import pytest

import lshaped
from lshaped import report
from lshaped.cli import main
from recourse import ScenarioDemand
from recourse.fitted import FittedModel

RNG = np.random.default_rng(0)
PLACES = RNG.uniform(0, 100, (41, 2))
DISTANCES = np.linalg.norm(PLACES[:, None] - PLACES, axis=2)
CHANCES, SIZES = np.minimum(RNG.uniform(0.3, 1.2, 40), 1), RNG.lognormal(3, 0.3, 40)
WEST = PLACES[1:, 0] < 50


def days(count, seed, swing=0.2, regional=0.0):
    rng = np.random.default_rng(seed)
    factor = rng.normal(0, swing, (count, 1)) + rng.normal(0, regional, (count, 2))[:, WEST * 1]
    sizes = SIZES * np.exp(factor) * rng.gamma(8, 1 / 8, (count, 40))
    return np.round(sizes) * (rng.random((count, 40)) < CHANCES)


def drawn(history):
    return FittedModel(ScenarioDemand(history), DISTANCES[: history.shape[1] + 1]).draw(4000, 0)


@pytest.mark.parametrize(("swing", "regional"), [(0, 0), (0.3, 0), (0.1, 0.3)])
def test_a_long_history_gives_back_its_means_and_what_moves_together(swing, regional):
    new, truth = drawn(days(600, 1, swing, regional)), days(20_000, 2, swing, regional)
    assert new.mean(axis=0) == pytest.approx(truth.mean(axis=0), rel=0.2)
    assert (new > 0).mean(axis=0) == pytest.approx(CHANCES, abs=0.07)
    for group in (WEST, np.arange(40) < 8, np.ones(40, bool)):
        assert new[:, group].sum(axis=1).std() == pytest.approx(
            truth[:, group].sum(axis=1).std(), 0.13
        )


def test_few_days_give_better_means_than_their_averages():
    truth = days(20_000, 0).mean(axis=0)
    histories = [days(12, seed) for seed in range(1, 9)]
    errors = [[((x.mean(axis=0) - truth) ** 2).sum() for x in (h, drawn(h))] for h in histories]
    plain, fitted = np.sum(errors, axis=0)
    assert fitted < 0.9 * plain


@pytest.mark.parametrize(
    "history",
    [[[6, 5]] * 9, [[6, 5]], [[0, 0]] * 3, [[3]] * 2, [[10**6, 0, 1, 7, 2]] * 30],
    ids=lambda _: "",
)
def test_orders_that_never_vary_stay_as_they_are(history):
    new = drawn(np.array(history))
    steady = np.array(history[0]) > 0
    assert (new[:, steady] == np.array(history[0])[steady]).all() and new[
        :, ~steady
    ].sum() < 0.1 * new.sum() + 1


@pytest.mark.filterwarnings("error")
def test_any_small_history_can_be_fitted():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 12, 2)
        history = np.round(rng.lognormal(0, 1 + seed % 4, shape).clip(max=1e6))
        history *= rng.random(shape) < rng.choice([0.1, 0.6, 1])
        distances = DISTANCES[: shape[1] + 1, : shape[1] + 1] * (seed % 5 > 0)
        new = FittedModel(ScenarioDemand(history), distances).draw(1 + seed % 3 * 200, 0)
        ScenarioDemand(new)  # whole, finite and within the limits


def instance(count, **options):
    places = pd.DataFrame({"id": ["depot", *range(1, 41)], "x": PLACES[:, 0], "y": PLACES[:, 1]})
    history = pd.DataFrame(days(count, 5), pd.date_range("2025-01-01", periods=count), range(1, 41))
    return lshaped.read(places, history=history, capacity=170, **options)


def test_a_plan_that_flatters_itself_is_found_out(caplog):
    truth = lshaped.Problem(lshaped.Instance(DISTANCES, ScenarioDemand(days(20_000, 4)), 170))
    risks = {}
    for demand in (None, "fitted"):
        problem = lshaped.Problem(instance(15, demand=demand), chance=0.05)
        result = lshaped.solve(problem, method="heuristic", iterations=3000)
        true = lshaped.evaluate(truth, result.plan)
        risks[demand] = max(route.overflow_probability for route in true.routes)
        assert result.new_days["cost_low"] < true.objective < result.new_days["cost_high"]
        assert ("--demand fitted plans for new days" in caplog.text) == (demand is None)
        assert any(note.startswith("warning: on new") for note in result.notes) == (demand is None)
        caplog.clear()
    assert risks["fitted"] < 0.075 < risks[None]


def test_only_a_history_gives_new_days_and_fitted_demand():
    plain = lshaped.Instance(DISTANCES, ScenarioDemand(days(9, 0)), 170)
    assert lshaped.evaluate(lshaped.Problem(plain), [[1]]).new_days is None
    assert lshaped.evaluate(lshaped.Problem(instance(9, demand="poisson")), [[1]]).new_days
    assert len(instance(9, demand="fitted", scenarios=70).demand.weights) == 70
    with pytest.raises(lshaped.InputError, match="--demand fitted draws"):
        instance(9, scenarios=70)


def test_compare_and_frontier_show_the_held_out_days():
    problem, search = lshaped.Problem(instance(20, holdout=0.3)), {"iterations": 200}
    comparison = lshaped.compare(problem, ["classical"], margins=[0.1], **search)
    curves = lshaped.frontier(problem, step=0.2, lowest=0.2, models=["combined"], **search)
    for findings, results in ((comparison, comparison.results.values()), (curves, curves.results)):
        assert findings.table["holdout_cost"].tolist() == [r.holdout["cost"] for r in results]
        assert "Held-out cost" in str(findings)
    labels = report.plot_comparison(comparison).get_yticklabels()
    assert [label.get_text() for label in labels] == ["classical", "classical, held-out days"]
    crosses = report.plot_frontier(curves).collections[1].get_offsets()
    assert crosses[:, 1].tolist() == curves.table["holdout_cost"].tolist()


def test_the_planners_outputs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "o.csv").write_text(
        "date,id,name,address,lat,lon,kg,m3\n"
        "3.3.2025,1,Mill,Quay 2,-36.8,174.7,4,1\n14.3.2025,1,Mill,Quay 2,-36.8,174.7,9,1\n"
        "14.3.2025,2,Forge,Hill 9,-36.7,174.8,3,1\n"
    )
    given = ["--depot-at", "-36.9,174.7", "--capacity", "10", "--collect", "--quiet"]
    outputs = ["--json", "p.json", "--geojson", "p.geojson", "--report", "p.html"]
    assert main(["solve", "o.csv", *given, *outputs]) == 0
    assert capsys.readouterr().err.count("warning: o.csv: the load is taken from 'kg'") == 1
    result = lshaped.read_result("p.json")
    assert (result.model["depot_at"], result.model["collect"]) == ([-36.9, 174.7], True)
    assert set(result.new_days) == {"cost", "cost_low", "cost_high", "overflow_probability"}
    line, depot, *stops = json.loads((tmp_path / "p.geojson").read_text())["features"]
    assert line["geometry"]["coordinates"][0] == depot["geometry"]["coordinates"] == [174.7, -36.9]
    assert line["properties"]["travel_cost"] == result.travel_cost
    assert {stop["properties"]["address"] for stop in stops} == {"Quay 2", "Hill 9"}
    page = (tmp_path / "p.html").read_text("utf-8")
    assert page.index("the load is taken from") < page.index("An average day")
    for words in ("Forge", "Quay 2", "with room for 10 kg", "<i>km</i>", "On new days"):
        assert words in page
    assert "refill" not in page.lower()
    assert main(["simulate", "o.csv", "p.json", *given, "--csv", "days.csv"]) == 0
    assert pd.read_csv("days.csv")["date"].tolist() == ["2025-03-03", "2025-03-14"]


def test_an_oversize_customer_is_held_to_its_own_risk_and_the_others_to_the_limit():
    rng = np.random.default_rng(0)
    past, held = (rng.poisson([12, 2], (days, 2)) for days in (200, 100))
    history = ScenarioDemand(past)

    def warnings(held):
        days = {"history": history, "holdout": ScenarioDemand(held)}
        instance = lshaped.Instance(1 - np.eye(3), history, 10, **days)
        problem = lshaped.Problem(instance, chance=0.05, serve_oversize=True)
        result = lshaped.evaluate(problem, [[1], [2]])
        new = result.new_days
        assert new["overflow_without_oversize"] < 0.05 < 0.5 < new["overflow_probability"]
        return " ".join(note for note in result.notes if "overflow" in note)

    assert not warnings(held)
    assert "route 2 overflows on 100% of them, against a limit of 5.0%" in warnings(held + [0, 11])
