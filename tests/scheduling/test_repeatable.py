"""On one thread a seed repeats a run, however the machine is loaded."""

import json
import random
import time

import pytest

import lshaped
from lshaped import Problem
from lshaped.cli import main
from lshaped.search.state import Search
from oracle import gurobi_problem, random_instance

RUNS = {
    "auto": {},
    "builtin": {"method": "lshaped"},
    "scip": {"solver": "scip"},
    "gurobi": {"solver": "gurobi"},
    "pricing": {"method": "pricing"},
    "heuristic": {"method": "heuristic"},
}


def problem(**keywords):
    return Problem(random_instance(4, 36, demand="poisson", routes=5), **keywords)


def path_of(result):
    """All that a result says of the search, apart from times."""
    return (
        [route.customers for route in result.routes],
        result.bound,
        result.method,
        result.stopped_by,
        {name: count for name, count in result.statistics.items() if "seconds" not in name},
        {name: family["count"] for name, family in result.cuts.items()},
        [(state.objective, state.bound) for state in result.history],
    )


def with_delays(monkeypatch, seed, problem, **options):
    """Solve, while now and then a step of the search takes far longer than its work."""
    draw, spend = random.Random(seed), Search.spend

    def spend_slowly(self, ticks):
        if draw.random() < 0.02:
            time.sleep(draw.uniform(0, 0.004 * seed))
        spend(self, ticks)

    with monkeypatch.context() as patch:
        patch.setattr(Search, "spend", spend_slowly)
        return lshaped.solve(problem, time_limit=600, **options)


@pytest.mark.parametrize("name", RUNS)
def test_delays_change_no_count(name, monkeypatch):
    if name == "gurobi" and (reason := gurobi_problem()):
        pytest.skip(reason)
    one, other = (
        with_delays(monkeypatch, seed, problem(), work_limit=1.2, **RUNS[name]) for seed in (0, 3)
    )
    assert path_of(one) == path_of(other)
    assert one.statistics["work"] > 0.3
    assert one.statistics["heuristic_iterations" if name == "heuristic" else "nodes"] > 0


@pytest.mark.parametrize(
    "keywords", [{"policy": "switch"}, {"fill_rate": 0.95}, {"chance": 0.1}, {"policy": "pi2:1"}]
)
def test_delays_change_no_count_with_any_kind_of_label(keywords, monkeypatch):
    one, other = (
        with_delays(monkeypatch, seed, problem(**keywords), method="pricing", work_limit=0.6)
        for seed in (0, 3)
    )
    assert path_of(one) == path_of(other)
    assert one.statistics["columns"] > 0


@pytest.mark.parametrize("method", ["auto", "lshaped", "pricing", "heuristic"])
def test_the_work_limit_ends_a_search_that_has_no_time_limit(method):
    hard = Problem(random_instance(0, 70, demand="poisson", routes=6))
    result = lshaped.solve(hard, method=method, work_limit=0.3, time_limit=None)
    assert (result.status, result.stopped_by) == ("feasible", "work limit")
    assert 0.3 <= result.statistics["work"] < 0.4
    assert result.options["threads"] == 1


def test_the_work_limit_on_the_command_line(tmp_path, capsys):
    main(["example", str(tmp_path)])
    saved = tmp_path / "result.json"
    words = ["--method", "heuristic", "--work-limit", "0.05", "--json", str(saved)]
    assert main(["solve", str(tmp_path / "example.vrp"), *words]) == 0
    assert json.loads(saved.read_text())["stopped_by"] == "work limit"
    assert "work limit" in capsys.readouterr().out


@pytest.mark.parametrize("limit", [0, -1, float("nan"), "soon"])
def test_a_bad_work_limit_is_named(limit):
    with pytest.raises(lshaped.InputError, match="the work limit"):
        lshaped.solve(problem(), work_limit=limit)
