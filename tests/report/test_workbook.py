"""The workbook, as a spreadsheet program and as our own reader open it."""

import dataclasses
import datetime
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest

from lshaped import InputError, Measure, Problem, Result, VehicleType, evaluate, read_plan
from lshaped.io import write_stops
from lshaped.report import save_workbook
from lshaped.report.spreadsheet import Book
from oracle import random_instance
from town import route, town

IDS = ["West", "=1+1", "007", "<r>x&</r>", "a\x07_x0041_"]


def values(sheet):
    return [list(row) for row in sheet.iter_rows(values_only=True)]


@pytest.fixture
def day():
    fleet = [VehicleType("=van", 10), VehicleType("01", 10, fixed_cost=5)]
    instance = town(ids=IDS, fleet=fleet, load_unit="kg", measures=[Measure("m3", [1] * 4, 9)])
    problem = Problem(instance, "classical", multi_trip=True, max_duration=480, start_time="07:00")
    plan = [
        route([1], "=North", vehicle="01", depot="East", shift=1),
        route([3, 2], "007", vehicle="01", depot="East", shift=1),
        route([4], "x/y", vehicle="=van", depot="West", shift=2),
    ]
    return problem, evaluate(problem, plan)


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
def test_the_stops_read_back_with_names_types_depots_and_shifts(day, tmp_path, name):
    problem, result = day
    if name.endswith("csv"):
        write_stops(problem.instance, result, tmp_path / name)
    else:
        save_workbook(problem, result, tmp_path / name)
    again = evaluate(problem, read_plan(tmp_path / name, problem.instance))
    assert again.routes == result.routes and again.objective == result.objective


def test_text_stays_text_and_every_sheet_is_ready_to_print(day, tmp_path):
    save_workbook(*day, tmp_path / "plan.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["plan.xlsx"]
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as archive:
        trees = [ElementTree.fromstring(archive.read(name)) for name in archive.namelist()]
    assert not any(each.tag.endswith("}f") for tree in trees for each in tree.iter())
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["Summary", "Routes", "Stops", "Changes", "Vehicle 1", "Vehicle 2"]
    assert [row[2] for row in values(book["Stops"])[1:4]] == ["=1+1", "<r>x&</r>", "007"]
    head, first, *_ = rows = values(book["Vehicle 1"])[5:]
    assert head[:7] == [
        "Route",
        "Stop",
        "Customer",
        "Arrive",
        "Leg",
        "Deliver (kg)",
        "Deliver (m3)",
    ]
    assert first[:7] == ["=North", "1", "=1+1", datetime.timedelta(minutes=460), 40, 3, 1]
    assert rows[2][-1] == "Load 9 kg and 2 m3 for route 007, and leave at 08:20."
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage for sheet in book)
    assert book["Vehicle 1"].row_dimensions[8].height > book["Stops"].row_dimensions[2].height
    assert book["Stops"].print_title_rows == "$1:$1"


def test_sheet_names_are_made_fit_and_distinct(tmp_path):
    wanted = [
        "a" * 40,
        "A" * 41,
        "x[1]:*?/\\\x00'",
        "x 1",
        "😀" * 20,
        "it's!",
        "\ud800z",
        "_x0041_",
    ]
    book = Book()
    for name in wanted:
        book.add_facts(name, name, [("long", "y" * 40_000)])
    (tmp_path / "a.xlsx").write_bytes(book.content())
    names = openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames
    assert names[:4] == ["a" * 30 + "…", "A" * 26 + "… (2)", "x 1", "x 1 (2)"]
    assert len(names) == 8 and all(len(name.encode("utf-16-le")) <= 62 for name in names)


def test_changes_are_listed_by_customer(tmp_path):
    problem = Problem(town())
    changes = {
        "moved": [{"customer": "B", "from": "E", "to": "W"}],
        "taken_over": [],
        "added": ["C"],
        "removed": ["009"],
        "no_order": ["F"],
        "retimed": [{"customer": "A", "from": 600.0, "to": 480.0}],
        "start": {"W": ["A"], "E": ["B", "D"]},
    }
    result = evaluate(problem, [route("AB", "W"), route("C", "N"), route("D", "E")])
    save_workbook(problem, dataclasses.replace(result, changes=changes), tmp_path / "a.xlsx")
    assert [row[:4] for row in values(openpyxl.load_workbook(tmp_path / "a.xlsx")["Changes"])] == [
        ["Customer", "Change", "Was on", "Now on"],
        ["B", "Moved", "E", "W"],
        ["C", "New", None, "N"],
        ["A", "Same route, over an hour earlier", "W", "W"],
        ["009", "Removed", None, None],
        ["F", "No order today", None, None],
    ]
    assert read_plan(tmp_path / "a.xlsx", problem.instance) == [[1, 2], [3], [4]]


def test_allocation_tables_get_a_sheet_and_a_bound_gets_no_driver(tmp_path):
    plan, path = [[3, 1, 6, 2], [5, 4]], tmp_path / "a.xlsx"
    save_workbook(Problem(random_instance(0), fill_rate=0.5), plan, path)
    assert values(openpyxl.load_workbook(path)["Tables for route 1"])[1][0] == "load \\ order"
    instance = dataclasses.replace(random_instance(0, demand="scenarios"), capacity=99)
    save_workbook(Problem(instance, "scenario-optimal"), plan, path)
    assert len(openpyxl.load_workbook(path).sheetnames) == 4
    before = path.read_bytes()
    with pytest.raises(InputError, match="no plan"):
        save_workbook(Problem(instance), Result("infeasible"), path)
    assert path.read_bytes() == before
