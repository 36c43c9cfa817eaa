"""The start plan's file is replaced by a new plan or not at all."""

import json
from pathlib import Path

import pytest

from lshaped import InputError, report
from lshaped.cli import main

MODEL = ["c.csv", "--demand", "fixed", "--capacity", "10", "--policy", "classical"]
QUICK = ["--method", "heuristic", "--iterations", "50", "--threads", "1"]
SOLVE = ["solve", *MODEL, *QUICK, "--start", "plan.json"]
START = '{"routes": [{"name": "Old", "customers": ["A", "gone"]}, ["B"]]}'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.csv").write_text("id,x,y,demand\ndepot,0,0,0\nA,10,0,6\nB,10,2,6\n")
    Path("plan.json").write_text(START)


def test_a_plan_replaces_it_and_the_workbook_is_the_next_start(capsys):
    assert main([*SOLVE, "--json", "plan.json", "--xlsx", "plan.xlsx"]) == 0
    assert json.loads(Path("plan.json").read_text())["changes"]["removed"] == ["gone"]
    assert main([*SOLVE[:-1], "plan.xlsx", "--xlsx", "plan.xlsx", "--json", "new.json"]) == 0
    assert json.loads(Path("new.json").read_text())["changes"]["start"] == {
        "Old": ["A"],
        "2": ["B"],
    }
    capsys.readouterr()
    assert main(["evaluate", *MODEL, "new.json", "--vehicle-cost", "5"]) == 0
    assert "made with vehicle cost none (here 5)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("more", "status", "words"),
    [
        (["--max-vehicles", "1", "--json", "./plan.json"], 1, "is not written"),
        (["--without-route", "X", "--json", "plan.json"], 2, "has no route 'X'"),
        (["--report", "plan.json"], 2, "it is the start plan"),
        (["--checkpoint", "plan.json"], 2, "it is the start plan"),
        (["--xlsx", "plan.csv"], 2, "must end in .xlsx"),
        (["--json", "plan.json", "--report", "a.html"], 2, "left as it was"),
    ],
)
def test_a_run_that_fails_leaves_it(more, status, words, capsys, monkeypatch):
    def full_disk(*_):
        raise InputError("no space left")

    monkeypatch.setattr(report, "save_report", full_disk)
    assert main([*SOLVE, *more]) == status
    assert Path("plan.json").read_text() == START and words in capsys.readouterr().err


def test_the_terminal_says_who_has_moved(capsys):
    assert main([*SOLVE, "--max-load", "20", "--vehicles", "1"]) == 0
    last = capsys.readouterr().out.splitlines()[-1]
    assert last in ("Moved          B from route 2 to Old", "Moved          A from route Old to 2")


def test_no_other_command_writes_over_it(capsys):
    assert main(["compare", *SOLVE[1:], "--json", "plan.json"]) == 2
    assert Path("plan.json").read_text() == START and "start plan" in capsys.readouterr().err
