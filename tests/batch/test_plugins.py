"""A user's file in a solve, on the command line and in a batch."""

import dataclasses
import hashlib
import json
import os
import pickle
import subprocess
import sys

import pandas as pd
import pytest

import lshaped
from lshaped import InputError, Problem
from lshaped.arguments.options import parse_options
from lshaped.batch import run_batch
from lshaped.batch.cases import Case
from lshaped.batch.jobs import pack, perform
from lshaped.batch.own_code import OwnCode
from lshaped.cli import main

PLUGIN = """\
from __future__ import annotations

import dataclasses
from os import system

import lshaped
from recourse import CustomRule, LegThresholdPolicy

FEE = 2.0
timid = LegThresholdPolicy(lambda setting, here, following: 15)
pairs = CustomRule(lambda route: len(route) <= 2, hereditary=True)


def fee(route):
    return FEE * len(route) ** 2


def broken(route):
    return {}["my own fault"]


@dataclasses.dataclass
class Alone:
    instance: lshaped.Instance

    def __call__(self, route):
        return len(route) == 1 or self.instance.ids.index("corner") not in route


class Apart(lshaped.Callback):
    def __init__(self, problem):
        self.last = problem.instance.num_customers

    def accept(self, routes):
        return (self.last - 1,) in routes


class Never(lshaped.Callback):
    def separate(self, point):
        yield lshaped.Cut({(1, 2): 1}, upper=0)


class Needy(lshaped.Callback):
    def __init__(self, depth):
        pass
"""


@pytest.fixture
def plugin(folder):
    (folder / "mine.py").write_text(PLUGIN)
    return folder / "mine.py"


@pytest.fixture
def square(folder):
    return lshaped.read(folder / "square.csv", capacity=18)


def test_the_command_line_takes_a_policy_a_rule_and_a_callback(folder, plugin, square):
    words = ["solve", folder / "square.csv", "--capacity", 18, "--json", folder / "r.json"]
    words += ["--plugin", plugin, "--policy", "fee", "--rule", "Alone", "--callback", "Apart"]
    assert main(list(map(str, words))) == 0
    result = lshaped.read_result(folder / "r.json")
    assert {(2,), (3,)} <= set(result.plan)
    assert result.recourse_cost == sum(2 * len(route) ** 2 for route in result.plan)
    assert result.extensions == {
        "policy": "fee",
        "rules": ["Alone"],
        "callbacks": ["Apart"],
        "plugins": [{"name": "mine.py", "sha256": hashlib.sha256(plugin.read_bytes()).hexdigest()}],
    }
    assert not {(2,), (3,)} & set(lshaped.solve(Problem(square, "fee", plugin=plugin)).plan)


def test_the_command_line_finds_a_wrong_cut_and_spares_the_plugin(folder, plugin, capsys):
    (folder / "known.sol").write_text("Route #1: 1 2 3\nRoute #2: 4\n")
    words = ["solve", str(folder / "square.csv"), "--capacity", "18", "--plugin", str(plugin)]
    assert main([*words, "--callback", "Never", "--debug-plan", str(folder / "known.sol")]) == 2
    assert "Never.separate has given a cut that is not valid" in capsys.readouterr().err
    assert main([*words, "--json", str(plugin)]) == 2
    assert plugin.read_text() == PLUGIN


def test_own_code_without_a_plugin_is_recorded_too(square):
    def overtime(route):
        return 1.0

    assert lshaped.solve(Problem(square)).extensions == {}
    assert lshaped.evaluate(Problem(square, overtime), [[1]]).extensions["policy"] == "overtime"


def test_a_problem_keeps_its_named_parts_when_copied_or_sent(plugin, square):
    problem = Problem(square, "fee", plugin=plugin, rule="Alone")
    assert dataclasses.replace(problem, vehicles=3).describe()["rules"] == ["Alone"]
    sent = pickle.dumps(problem)
    plugin.unlink()
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).recourse_policy.cost((1, 2)))"
    run = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True, check=True)
    assert run.stdout.strip() == b"8.0"


@pytest.mark.parametrize(
    ("model", "search", "words"),
    [
        ({"policy": "timd"}, {}, "unknown policy.*not defined in .*mine.py; did you mean timid"),
        ({"policy": "system"}, {}, "'system' is not defined"),
        ({"policy": "pairs"}, {}, "neither a policy"),
        ({"policy": "Apart"}, {}, "neither a policy"),
        ({"rule": "timid"}, {}, "neither a route rule"),
        ({"rule": "FEE"}, {}, "neither a route rule"),
        ({}, {"callback": "fee"}, "no subclass of Callback"),
        ({}, {"callback": "Needy"}, "--callback Needy: missing .* 'depth'"),
        ({"plugin": (), "rule": "pairs"}, {}, "no plugin is loaded"),
        ({"plugin": "gone.py"}, {}, "cannot read the plugin gone.py"),
    ],
)
def test_a_wrong_name_is_explained(model, search, words, plugin, square):
    with pytest.raises(InputError, match=words):
        lshaped.solve(Problem(square, **{"plugin": plugin, **model}), **search)


@pytest.mark.parametrize(
    ("text", "policy", "words"),
    [
        ("x = 1\ndef f(:\n", None, "other.py, line 2: .*SyntaxError"),
        ("x = 1\n\nraise SystemExit(0)\n", None, "other.py, line 3: .*SystemExit"),
        ("def fee(route): return 0.0\n", "fee", "in both .*mine.py and .*other.py"),
        ("def classical(route): return 0.0\n", "classical", "both built in and in a plugin"),
    ],
)
def test_a_faulty_or_ambiguous_plugin_is_refused(text, policy, words, folder, plugin, square):
    (folder / "other.py").write_text(text)
    with pytest.raises(InputError, match=words):
        Problem(square, policy, plugin=[plugin, folder / "other.py"])


@pytest.mark.parametrize("form", ["--plugin {}", "--plugin={}", "--policy {}", "--rule {}"])
def test_no_row_loads_code(form, folder):
    (folder / "evil.py").write_text(f"open({str(folder / 'ran')!r}, 'w')")
    case = Case("a", "square.csv", "--capacity 18 " + form.format(folder / "evil.py"), "row 2")
    try:
        assert perform(pack(case, folder, {})).bad_input
    except InputError as error:
        assert "give --plugin on the command line" in str(error)
    assert not (folder / "ran").exists()


def test_no_settings_file_loads_code(folder, capsys):
    (folder / "evil.py").write_text(f"open({str(folder / 'ran')!r}, 'w')")
    (folder / "s.toml").write_text(f"format = 1\nplugin = {json.dumps(str(folder / 'evil.py'))}\n")
    words = [str(folder / "square.csv"), "--capacity", "18", "--settings", str(folder / "s.toml")]
    assert main(["solve", *words]) == 2
    assert "plugin" in capsys.readouterr().err.replace(str(folder), "")
    assert not (folder / "ran").exists()


def test_a_rows_names_win_over_the_commands(plugin):
    own = OwnCode.of(plugin, "fee", ["pairs"], "Apart")
    own.fill_in(args := parse_options("--policy classical --rule Alone"))
    assert (args.policy, args.rule, args.callback) == ("classical", ["Alone"], ["Apart"])
    with pytest.raises(InputError, match="did you mean Apart"):
        OwnCode.of(plugin, None, (), "Appart")


def test_a_batch_carries_its_plugin_and_notices_a_change(folder, plugin, square):
    rows = {"a": "", "b": "--policy timid --rule pairs", "c": "--policy broken"}
    cases = pd.DataFrame({"case": list(rows), "instance": "square.csv"})
    cases["options"] = [f"--capacity 18 --method lshaped {text}" for text in rows.values()]
    out = folder / "new"

    def run(cases, **keywords):
        frame = run_batch(cases, data=folder, out=out, policy="fee", progress=False, **keywords)
        return frame.set_index("case")

    direct = [Problem(square, "fee", plugin=plugin)]
    direct.append(Problem(square, "timid", rule="pairs", plugin=plugin))
    direct = [lshaped.solve(problem, method="lshaped", threads=1) for problem in direct]
    # The file removes itself as the batch loads it, so no worker has it.
    vanishing = folder / "vanishing.py"
    text = PLUGIN + "import pathlib\npathlib.Path(__file__).unlink(missing_ok=True)\n"
    vanishing.write_text(text)
    first = run(cases, plugin=vanishing, jobs=2)
    assert list(first["status"]) == ["optimal", "optimal", "failed"] and not vanishing.exists()
    assert list(first["objective"][:2]) == [result.objective for result in direct]
    assert list(first["root_bound"][:2]) == [result.statistics["root_bound"] for result in direct]
    log = (out / "c.log").read_text()
    assert 'vanishing.py", line 19, in broken\n    return {}["my own fault"]' in log

    stamp = os.stat(out / "a.json").st_mtime_ns
    plugin.write_text(text)
    run(cases[:1], plugin=plugin)
    assert os.stat(out / "a.json").st_mtime_ns == stamp
    plugin.write_text(PLUGIN.replace("FEE = 2.0", "FEE = 3.0"))
    assert run(cases[:1], plugin=plugin)["objective"]["a"] > first["objective"]["a"]
    assert json.loads((out / "a.json").read_text())["batch"]["format"] == 1
