"""The table of cases, and what makes a stored result stale."""

import math
from pathlib import Path

import pandas as pd
import pytest

from lshaped import InputError
from lshaped.batch.cases import Case, read_cases
from lshaped.batch.jobs import pack


def write(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "table.csv"
    path.write_bytes(text.encode(encoding))
    return path


def test_only_three_columns_are_needed_and_options_may_be_empty(tmp_path):
    (case,) = read_cases(write(tmp_path, "case,instance,options\na,a.vrp,\n"))
    assert (case.name, case.instance, case.options) == ("a", "a.vrp", "")
    assert math.isnan(case.best) and math.isnan(case.seconds)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, encoding):
    text = (
        "My study\r\n\r\nOptions;Best;Case;Instance;Seconds (s)\r\n"
        "'--policy pi1:0.05;557,39;Zürich;a.vrp;\r\n;;;;\r\n"
    )
    (case,) = read_cases(write(tmp_path, text, encoding))
    assert (case.name, case.options, case.best) == ("Zürich", "--policy pi1:0.05", 557.39)


def test_a_figure_that_a_paper_prints_as_missing(tmp_path):
    (case,) = read_cases(write(tmp_path, "case,instance,options,best,bound\na,a.vrp,,n/a,-\n"))
    assert math.isnan(case.best) and math.isnan(case.bound)


def test_a_data_frame_with_missing_values():
    frame = pd.DataFrame(
        {"case": [1, 2], "instance": [Path("a"), "b"], "options": None, "best": [None, 3.5]}
    )
    first, second = read_cases(frame)
    assert (first.name, first.instance, first.options, second.best) == ("1", "a", "", 3.5)


@pytest.mark.parametrize(
    "rows, message",
    [
        ("../up,a,,,", "row 2, column 'case'.*cannot name a result file"),
        ("a\\b,a,,,", "cannot name a result file"),
        ("n" * 201 + ",a,,,", "cannot name a result file"),
        ("a,a,,,\nA,a,,,", "row 3.*also the name in row 2"),
        ("a,,,,", "row 2, column 'instance'.*empty"),
        ("a,a,,many,", "row 2, column 'best'"),
        ("a,a,,10,11", "lower bound 11 is above the best value 10"),
    ],
)
def test_a_faulty_table_names_the_place(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_cases(write(tmp_path, f"case,instance,options,best,bound\n{rows}\n"))


NOT_ON_WINDOWS = ["CON", "nul.2", "Com1 .x", "a:b?", "a*", "<a>", "a|b"]


@pytest.mark.parametrize("name", NOT_ON_WINDOWS)
def test_windows_refuses_a_name_that_it_has_no_file_for(tmp_path, monkeypatch, name):
    monkeypatch.setattr("lshaped.batch.cases._WINDOWS", True)
    with pytest.raises(InputError, match="row 3, column 'case'.*on Windows, which"):
        read_cases(write(tmp_path, f"case,instance,options\na,a,\n{name},a,\n"))


def test_other_systems_keep_such_names_and_warn_once(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("lshaped.batch.cases._WINDOWS", False)
    frame = pd.DataFrame({"case": NOT_ON_WINDOWS, "instance": "a", "options": ""})
    assert [case.name for case in read_cases(frame)] == NOT_ON_WINDOWS
    [warning] = caplog.messages
    assert "'CON' cannot name a result file on Windows" in warning


def test_names_that_only_look_reserved_pass_on_windows(monkeypatch):
    monkeypatch.setattr("lshaped.batch.cases._WINDOWS", True)
    names = ["console", "a.con", "COM10", "etc."]
    frame = pd.DataFrame({"case": names, "instance": "a", "options": ""})
    assert [case.name for case in read_cases(frame)] == names


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(InputError, match="no column named 'options'"):
        read_cases(write(tmp_path, "case,instance\na,b\n"))


def test_every_published_table_reads_and_packs(case_table, shared):
    cases = read_cases(case_table)
    assert len(cases) == len(case_table.read_text().splitlines()) - 1
    assert pack(cases[0], shared / "instances", {}).files["instance"][1]


def fingerprint(folder, options, instance="square.csv", **search):
    return pack(Case("a", instance, options, "here"), folder, search).fingerprint()


def test_spelling_order_and_location_do_not_count_as_changes(folder):
    (folder / "moved").mkdir()
    (folder / "moved" / "copy.csv").write_bytes((folder / "square.csv").read_bytes())
    plain = fingerprint(folder, "--capacity 18 --seed 3")
    assert fingerprint(folder, "--gap=0.0001  --capacity=18.0", "moved\\copy.csv", seed=3) == plain
    assert fingerprint(folder, "--seed 3 --capacity 18", seed=4) == plain


def test_a_row_s_search_flags_win_over_those_of_the_batch(folder):
    case = Case("a", "square.csv", "--without set,path --work-limit 2", "here")
    search = pack(case, folder, {"without": ("blossom",), "work_limit": 9}).search
    assert (search["without"], search["work_limit"]) == (("set", "path"), 2)
    assert fingerprint(folder, "--without set") == fingerprint(folder, "", without=("set",))


@pytest.mark.parametrize(
    "change",
    ["--load-factor none", "--time-limit none", "--round-means", "--without set", "--work-limit 1"],
)
def test_any_option_counts_as_a_change(folder, change):
    before, after = fingerprint(folder, ""), fingerprint(folder, change)
    assert before["options"] != after["options"] and before["input"] == after["input"]


def test_a_file_named_in_the_options_counts_as_input(folder):
    (folder / "days.csv").write_text("north,corner,east,west\n1,2,3,4\n")
    before = fingerprint(folder, "--history days.csv")
    (folder / "days.csv").write_text("north,corner,east,west\n1,2,3,5\n")
    after = fingerprint(folder, "--history days.csv")
    assert before["input"] != after["input"] and before["options"] == after["options"]
