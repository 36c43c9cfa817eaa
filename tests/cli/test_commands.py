"""solve, evaluate and example as a user runs them: what is printed, written and returned."""

import json
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import lshaped
from lshaped.cli import main

QUICK = ["--method", "heuristic", "--iterations", "200", "--threads", "1"]


@pytest.fixture(autouse=True)
def example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["example"]) == 0
    capsys.readouterr()


def written():
    return json.loads(Path("out.json").read_text())


def test_the_example_is_proven_and_each_file_holds_its_plan(capsys):
    outputs = ["--json", "out.json", "--sol", "out.sol", "--csv", "out.csv"]
    assert main(["solve", "example.vrp", "--threads", "1", *outputs]) == 0
    out, err = capsys.readouterr()
    result = written()
    assert (result["format"], result["status"]) == (1, "optimal")
    assert "demand poisson, policy restocking, rounding nearest" in out
    assert f"{result['objective']:.2f}" in out
    assert "Gap" in err
    assert "Gap" not in out
    for plan in ("out.json", "out.sol", "out.csv"):
        assert main(["evaluate", "example.vrp", plan, "--json", "again.json"]) == 0
        assert lshaped.read_result("again.json").objective == pytest.approx(result["objective"])


def test_tables_with_a_holdout_a_plot_and_a_report(capsys):
    inputs = ["customers.csv", "--history", "orders.csv", "--capacity", "120", "--holdout", "0.25"]
    outputs = ["--json", "out.json", "--plot", "map.png", "--report", "plan.html", "--quiet"]
    assert main(["solve", *inputs, *QUICK, *outputs]) == 0
    out, err = capsys.readouterr()
    assert err == ""
    assert "with no row (no order)" in out
    assert (written()["model"]["demand"], written()["holdout"]["days"]) == ("60 scenarios", 20)
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    assert "C18" in Path("plan.html").read_text("utf-8")


def test_without_a_plan_the_status_is_1_and_only_the_result_is_written(capsys):
    assert (
        main(["solve", "example.vrp", "--vehicles", "1", "--json", "out.json", "--sol", "s"]) == 1
    )
    assert written()["status"] == "infeasible"
    assert "s is not written" in capsys.readouterr().err
    assert not Path("s").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan"], "COMMAND"),
        (["example.vrp", "--gap", "0"], "lshaped solve example.vrp --gap 0"),
        (["solve", "example.vrp", "--timelimit=3"], "mean --time-limit? (see lshaped solve --help"),
        (["simulate", "example.vrp", "p", "--cap", "3"], "mean --capacity?"),
        (["solve", "orders.csv", "--capacity", "9"], "Past orders go in --history"),
        (["solve", "none.vrp"], "none.vrp: no such file"),
        (["solve", "example.vrp", "--gap", "x"], "--gap"),
        (["solve", "example.vrp", "--json", "missing/out.json"], "no folder missing"),
        (["solve", "customers.csv", "--csv", "customers.csv"], "an input"),
        (["solve", "example.vrp", "--plot", "map.doc"], "must end in .png"),
        (["solve", "example.vrp", "--report", "plan.PDF"], "end the name in .html"),
        (["frontier", "example.vrp", "--csv", "points.xlsx"], "end the name in .csv"),
        (["solve", "customers.csv"], "--capacity"),
        (["evaluate", "example.vrp", "customers.csv"], "not a plan"),
        (["example", "example.vrp"], "cannot write to the folder"),
    ],
)
def test_bad_input_gives_one_line_and_status_2_before_any_search(capsys, arguments, message):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err
    assert err.count("\n") == 1


def test_a_plan_from_another_model_or_in_the_wrong_place_is_pointed_out(capsys):
    Path("plan.sol").write_text("Route #1: 1")
    made = ["--policy", "classical", "--failure-penalty", "5"]
    assert main(["evaluate", "example.vrp", "plan.sol", *made, "--json", "out.json"]) == 0
    assert main(["evaluate", "example.vrp", "out.json", *made]) == 0
    assert "was made with" not in capsys.readouterr().err
    assert main(["evaluate", "example.vrp", "out.json"]) == 0
    said = "made with policy classical (here restocking), failure penalty 5 (here 0);"
    assert said in capsys.readouterr().err
    assert main(["evaluate", "plan.sol", "example.vrp"]) == 2
    assert "the instance comes first" in capsys.readouterr().err


def test_the_bare_command_shows_the_help(capsys):
    assert main([]) == 2
    assert "lshaped example demo" in capsys.readouterr().err


@pytest.mark.parametrize(("chance", "warned"), [("0.95", True), ("0.5", False)])
def test_a_service_level_given_as_the_chance_is_queried(capsys, chance, warned):
    Path("plan.sol").write_text("Route #1: 1")
    assert main(["evaluate", "example.vrp", "plan.sol", "--chance", chance]) == 0
    assert ("give --chance 0.05" in capsys.readouterr().err) == warned


def test_evaluate_prices_a_plan_that_breaks_rules_but_not_one_with_strangers(capsys):
    Path("plan.sol").write_text("Route #1: 1 2 3 4 5 6 7 8 9 10 11 12\n")
    assert main(["evaluate", "example.vrp", "plan.sol", "--json", "out.json"]) == 0
    assert capsys.readouterr().out.count("Violation") == len(written()["violations"]) == 2
    Path("plan.sol").write_text("Route #1: 1 16\n")
    assert main(["evaluate", "example.vrp", "plan.sol"]) == 2


def test_a_warning_is_shown_once_even_when_quiet(capsys):
    Path("limited.vrp").write_text("DISTANCE : 50\n" + Path("example.vrp").read_text())
    for quiet in ([], ["--quiet"]):
        assert main(["solve", "limited.vrp", "--ignore-unsupported", *QUICK, *quiet]) == 0
        assert capsys.readouterr().err.count("ignoring a route-length limit") == 1


def test_example_keeps_a_users_own_file(capsys):
    assert main(["example"]) == 0
    Path("orders.csv").write_text("mine")
    assert main(["example"]) == 2
    assert Path("orders.csv").read_text() == "mine"
    assert main(["example", "--force"]) == 0
    assert Path("orders.csv").read_text().startswith("date,")


def start(*arguments, **environment):
    root = str(Path(lshaped.__file__).parents[1])
    return subprocess.Popen(
        [sys.executable, "-m", "lshaped", *arguments],
        env={**os.environ, "PYTHONPATH": root, **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_writes_the_best_plan_and_gives_130(ctrl_c):
    chance = random.Random(0)
    rows = [f"{row},{chance.random()},{chance.random()},{row and 5}\n" for row in range(150)]
    Path("many.csv").write_text("id,x,y,demand\n" + "".join(rows))
    options = ["--capacity", "60", "--threads", "1", "--time-limit", "300", "--json", "out.json"]
    with start("solve", "many.csv", *options) as process:
        for line in process.stderr:
            words = line.split()
            if words[1:2] == ["s"] and words[2] != "-":  # a progress line with a plan
                break
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate()
    assert process.returncode == 130
    assert written()["stopped_by"] == "interrupt"
    assert sum(len(route["customers"]) for route in written()["routes"]) == 149
    assert "Expected cost" in out


@pytest.mark.skipif(os.name != "posix", reason="sets a POSIX locale")
def test_any_name_prints_in_an_ascii_locale():
    Path("names.csv").write_text("id,x,y,demand\ndepot,0,0,0\n東京,3,4,1\n", "utf-8")
    Path("plan.sol").write_text("Route #1: 1")
    with start(
        "evaluate", "names.csv", "plan.sol", "--capacity", "9", PYTHONIOENCODING="ascii"
    ) as run:
        out, _ = run.communicate()
    assert run.returncode == 0
    assert r"\u6771\u4eac" in out
