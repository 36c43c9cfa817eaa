"""The options of a plan in use and of depots: in ``check``, settings files and batch rows."""

import json
import tomllib
from pathlib import Path

import pytest

from lshaped import InputError
from lshaped.arguments.options import instance_from, parse_options
from lshaped.batch.cases import Case
from lshaped.batch.jobs import pack, perform
from lshaped.batch.running import _checked
from lshaped.cli import main
from lshaped.cli.findings import days_from

FILES = {
    "c.csv": "id,x,y,demand\ndepot,0,0,\nA,1,0,3\nB,0,1,3\nC,2,2,3\nD,1,2,3\n",
    "today.csv": "customer,demand\nA,2\nB,4\nD,1\n",
    "past.csv": "date,customer,demand\n2026-06-01,A,2\n2026-06-02,B,4\n",
    "plan.csv": "route,customer\nEast,A\nEast,C\nWest,B\n",
}
TODAY = "--capacity 9 --orders in/today.csv --start in/plan.csv --max-moves 0"
QUICK = {"method": "heuristic", "iterations": 20, "threads": 1}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    for name, text in FILES.items():
        (tmp_path / "in" / name).write_text(text)
    monkeypatch.chdir(tmp_path)


def job(options, **search):
    return pack(Case("day", "in/c.csv", options, "row 2"), Path.cwd(), _checked(QUICK | search))


def test_check_shows_the_orders_and_the_start_plan(capsys):
    assert main(f"check in/c.csv {TODAY} --without-route West".split()) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    for line in (
        "Orders: in/today.csv",
        "Plan: in/plan.csv",
        "Start plan in/plan.csv: 2 stops on 2 routes",
        "without a vehicle: 'West'",
        "on no route yet: 'D'",
    ):
        assert line in lines
    assert main(f"check in/c.csv {TODAY} --without-route North".split()) == 2
    assert "--without-route North" in capsys.readouterr().err


def test_check_saves_them_with_paths_from_the_settings_folder():
    assert main(f"check in/c.csv {TODAY} --without-route West --write in/s.toml".split()) == 0
    saved = tomllib.loads(Path("in/s.toml").read_text())
    assert (saved["orders"], saved["start"], saved["max-moves"]) == ("today.csv", "plan.csv", 0)
    args = parse_options("--settings in/s.toml")
    assert (Path(args.start), args.without_route) == (Path("in/plan.csv"), ["West"])
    assert instance_from(args, "in/c.csv").ids == ("depot", "A", "B", "D")


def test_a_settings_file_gives_what_the_flags_do():
    Path("s.toml").write_text(
        'depot = ["N", 7]\nunload-at = "T"\nsince = 2026-06-01\ngrowth = 1.5\nmulti-trip = true\n'
        'serve-oversize = true\nreload-time = 5\nstart-time = "07:30"\n[capacity]\nkg = 9\nm3 = 2.5'
    )
    typed = parse_options(
        "--depot N --depot 7 --unload-at T --since 2026-06-01 --growth 1.5 --multi-trip "
        "--serve-oversize --reload-time 5 --start-time 07:30 --capacity kg=9,m3=2.5"
    )
    assert vars(parse_options("--settings s.toml")) == vars(typed) | {"settings": "s.toml"}
    over = parse_options("--settings s.toml --depot S --refill-at R")
    assert (over.depot, over.refill_at, over.unload_at) == ("S", ["R"], None)


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--max-moves 1.5", "a number of customers from 0"), ("--capacity kg=1,m3", "kg=2700,m3=14")],
)
def test_bad_values(options, cause):
    with pytest.raises(InputError, match=cause):
        parse_options(options)


def test_a_case_carries_its_orders_and_start_plan():
    packed = job(TODAY)
    for name in FILES:
        Path("in", name).unlink()
    result = perform(packed).result
    routes = {route["name"]: route["customers"] for route in result["routes"]}
    assert "A" in routes["East"] and "B" in routes["West"]
    assert result["model"]["orders"] == str(Path("in/today.csv").absolute())
    assert "lshaped-case" not in json.dumps(result)


def test_they_are_part_of_what_a_result_depends_on():
    before = job(TODAY).fingerprint()
    on_the_command = job("--capacity 9 --orders in/today.csv", start="in/plan.csv", max_moves=0)
    assert on_the_command.fingerprint() == before
    more = ("--max-moves 1", "--without-route West", "--multi-trip", "--growth 2", "--refill-at C")
    prints = [job(f"{TODAY} {words}").fingerprint() for words in more]
    for name in ("today.csv", "plan.csv"):
        Path("in", name).write_text(FILES[name] + "\n")
        prints.append(job(TODAY).fingerprint())
    assert len(set(map(str, [before, *prints]))) == len(prints) + 1


def test_a_file_of_depots_is_a_file_like_the_others():
    Path("in/yards.csv").write_text("id,x,y\nYard,5,5\n")
    Path("in/s.toml").write_text('depot-at = "yards.csv"')
    saved, typed = job("--settings in/s.toml"), job("--depot-at in/yards.csv")
    assert "depot_at" in saved.files and saved.fingerprint() == typed.fingerprint()
    assert "depot_at" not in job("--depot-at 1.5,2").files


def test_replayed_days_are_as_recorded():
    args = parse_options("--capacity 9 --history in/past.csv --growth 2 --until 2026-06-01")
    vars(args).update(instance="in/c.csv", replay="in/past.csv")
    days, notes = days_from(args)
    assert days.values[1:].tolist() == [[2, 0], [0, 4], [0, 0], [0, 0]]
    assert "without --until or --growth" in notes[-1]
