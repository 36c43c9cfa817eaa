"""A standard output that cannot be written is one message, and costs no file."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from lshaped.cli import main

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")

MESSAGE = "cannot write to standard output: No space left on device"
MODEL = "c.csv --capacity 20 --quiet --json out.json"
QUICK = "--method heuristic --iterations 20 --threads 1"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.csv").write_text("id,x,y,demand\ndepot,0,0,0\nA,1,1,3\n")
    Path("p.sol").write_text("Route #1: 1\n")
    Path("cases.csv").write_text("case,instance,options\none,missing.vrp,\n")


def on_full_output(command, monkeypatch):
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        return main(command.split())


@pytest.mark.parametrize(
    "command",
    [
        f"solve {MODEL} {QUICK}",
        f"evaluate {MODEL} p.sol",
        f"simulate {MODEL} p.sol --days 10",
        f"compare {MODEL} {QUICK} --policies classical --margins 0.1 --days 10",
        f"frontier {MODEL} {QUICK} --models chance",
        "batch cases.csv --out results --quiet",
        "example demo",
        "solve --help",
        "--version",
    ],
    ids=lambda command: command.split()[0],
)
def test_each_command_says_so_and_writes_its_files(command, monkeypatch, capsys):
    assert on_full_output(command, monkeypatch) == 2
    assert capsys.readouterr().err.endswith(f"lshaped: error: {MESSAGE}\n")
    assert Path("out.json").exists() == ("out.json" in command)


def test_a_file_that_failed_is_named_too(monkeypatch, capsys):
    assert on_full_output(f"evaluate {MODEL} p.sol --csv /dev/full", monkeypatch) == 2
    assert f"cannot write /dev/full: No space left on device; {MESSAGE}" in capsys.readouterr().err


@pytest.mark.parametrize("both", [False, True])
def test_python_adds_nothing_as_it_exits(both):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "lshaped", "example"]
        errors = full if both else subprocess.PIPE
        done = subprocess.run(command, stdout=full, stderr=errors, text=True, check=False)
    assert (done.returncode, done.stderr) == (2, None if both else f"lshaped: error: {MESSAGE}\n")
