"""From option strings to a problem and to the keywords of a search."""

import csv
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from lshaped import InputError
from lshaped.cli import build_parser
from lshaped.cli.options import (
    Parser,
    add_model_options,
    add_output_options,
    add_search_options,
    parse_options,
    problem_from,
    search_keywords,
)
from lshaped.search.options import SOLVERS

EXAMPLE = str(files("lshaped.cli") / "examples" / "example.vrp")


def model(text):
    return problem_from(parse_options(text), source=EXAMPLE).describe()


def test_the_defaults_are_those_of_the_interface():
    assert search_keywords(parse_options("")) == {
        "method": "auto",
        "solver": "auto",
        "cuts": "all",
        "time_limit": 60,
        "gap": 1e-4,
        "threads": None,
        "seed": 0,
        "iterations": None,
    }
    plain = model("")
    assert (plain["demand"], plain["policy"]) == ("poisson", "restocking")
    assert plain["max_load"] == plain["capacity"]
    assert (model("--chance 0.1")["policy"], model("--chance 0.1")["max_load"]) == ("none", None)


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("--policy pi1:0.05", "policy", "pi1:0.05"),
        ("--demand triangular:3", "demand", "triangular:3"),
        ("--rounding NONE", "rounding", "none"),
        ("--failure-penalty 20", "failure_penalty", 20),
        ("--recourse-weight 0", "recourse_weight", 0),
        ("--chance 0.1 --robust", "robust", True),
        ("--fill-rate=0.95", "fill_rate", 0.95),
        ("--fill-rate 0.9 --fill-rate-model DP", "fill_rate_model", "DP"),
        ("--load-factor none", "max_load", None),
        ("--capacity 50 --load-factor 1.25", "max_load", 62.5),
        ("--max-load 65", "max_load", 65),
        ("--round-means", "round_means", True),
        ("--vehicles\xa04", "vehicles", 4),
        ("--max-vehicles 7", "max_vehicles", 7),
        ("--unit 0.5", "unit", 0.5),
    ],
)
def test_each_model_option_reaches_the_problem(text, key, value):
    assert model(text)[key] == value != model("")[key]


def test_an_options_string_wins_over_the_defaults_given():
    args = parse_options("--time-limit none", {"time_limit": 5, "seed": 3})
    assert (search_keywords(args)["time_limit"], search_keywords(args)["seed"]) == (None, 3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("command", ["solve a", "compare a", "frontier a", "batch a --out b"])
def test_every_command_that_searches_takes_the_search_flags(command, solver):
    flags = ["--without", "Set, set-branching", "--solver", solver, "--work-limit", "2.5"]
    keywords = search_keywords(build_parser().parse_args([*command.split(), *flags]))
    assert keywords["without"] == ("set", "set-branching")
    assert (keywords["solver"], keywords["work_limit"]) == (solver, 2.5)


def test_quotes_and_windows_paths():
    assert parse_options(r'--history "C:\my data\#1.csv"').history == r"C:\my data\#1.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("--chance 5", "--chance: must be strictly between 0 and 1"),
        ("--capacity nan", "--capacity: must be a number above 0"),
        ("--vehicles 2.5", "--vehicles: must be a whole number"),
        ("--time-limit -1", "--time-limit: must be a number above 0, or none"),
        ("--method simplex", "--method: invalid choice"),
        ("--without set,sets", "--without: .*one of capacity, .*not 'sets'"),
        ("--work-limit 0", "--work-limit: must be a number above 0"),
        ("--cap 5", "unrecognized arguments: --cap"),
        ("--history 'a", "quote"),
        ("--policy pi1", "written pi1:D"),
        ("--fill-rate-model D", "needs --fill-rate"),
        ("--robust", "needs --chance"),
    ],
)
def test_bad_options(text, message):
    with pytest.raises(InputError, match=message):
        model(text)


def test_the_options_of_every_published_case_parse(case_table):
    texts = {row["options"] for row in csv.DictReader(case_table.read_text().splitlines())}
    assert texts
    for text in texts:
        args = parse_options(text)
        assert (args.policy is not None) == ("--policy" in text)


def test_help_loads_no_heavy_library():
    code = (
        "import sys, lshaped.cli\n"
        "lshaped.cli.build_parser().format_help()\n"
        "print({'numpy', 'numba', 'pandas', 'matplotlib', 'dask'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout == "set()\n"


def test_the_manual_lists_every_option():
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text("utf-8")
    parser = Parser(add_help=False)
    for add in (add_model_options, add_search_options, add_output_options):
        add(parser)
    listed = set(re.findall(r"^\| `(--[a-z-]+)", manual, re.MULTILINE))
    assert listed - {"--debug-plan"} == set(re.findall(r"--[a-z-]+", parser.format_usage()))
