"""The paired table, from summaries whose figures can be followed by hand."""

import math

import pandas as pd
import pytest

from lshaped import InputError
from lshaped.batch import paired_table, performance_profile, summary
from lshaped.cli import main

NAN = math.nan
COLUMNS = ["case", "status", "objective", "bound", "seconds", "root_bound", "nodes"]
BASE = [
    ("faster", "optimal", 100, 100, 7, 90, 90),
    ("=level", "optimal", 200, 200, 1, 190, 6),
    ("only new", "feasible", 110, 99, 15, 80, 500),
    ("open", "feasible", 100, 95, 15, 90, 700),
]
NEW = [
    ("open", "feasible", 100, 92, 15, 91, 100),
    ("faster", "optimal", 100, 100, 1, 96, 15),
    ("=level", "optimal", 200, 200, 1.05, 200, 6),
    ("only new", "optimal", 100, 100, 3, 97, 50),
]


def frame(rows):
    table = pd.DataFrame(rows, columns=COLUMNS)
    table["gap"] = 1 - table["bound"] / table["objective"]
    return summary.to_frame(table.to_dict("records")).fillna({"note": ""})


def stored(folder, rows, without=()):
    folder.mkdir()
    kept = frame(rows)[[*COLUMNS, "gap"]].drop(columns=list(without))
    summary.write_csv(kept, ["case"], folder / "summary.csv")
    return str(folder)


def test_each_column_is_as_the_manual_defines_it(tmp_path, caplog):
    table = paired_table({"base": stored(tmp_path / "base", BASE), "new": frame(NEW)})
    assert table["cases"].tolist() == [4, 4] and table["proven"].tolist() == [2, 3]
    assert table["seconds"].tolist() == pytest.approx([7, (16 * 2 * 2.05 * 4) ** 0.25 - 1])
    assert table["root gap %"].tolist() == pytest.approx([45 / 4, 16 / 4])
    assert table["final gap %"].tolist() == pytest.approx([15 / 4, 8 / 4])
    assert table["nodes"].tolist() == pytest.approx([30, 10])
    assert table.loc["new", ["wins", "losses"]].tolist() == [2, 1]
    assert not caplog.records


def test_what_is_left_out_is_named_and_a_failure_is_a_loss(caplog):
    failed = [("faster", "failed", NAN, NAN, NAN, NAN, NAN), BASE[1], ("extra", *BASE[2][1:])]
    table = paired_table({"base": frame(BASE[:2]), "new": frame(failed)})
    assert table["seconds"].tolist() == pytest.approx([1, 1])
    assert table.loc["new", ["cases", "proven", "wins", "losses"]].tolist() == [2, 1, 0, 1]
    assert "no result for 'faster'" in caplog.text and "lacks it: 'extra'" in caplog.text


def test_a_bound_above_anothers_plan_is_reported(caplog):
    wrong = [("faster", "optimal", 120, 120, 1, 108, 1)]
    table = paired_table({"base": frame(BASE[:1]), "new": frame(wrong)})
    assert "the bound of new is above the plan of base on 'faster'" in caplog.text
    assert table["root gap %"].tolist() == pytest.approx([10, 10])


def test_names_stay_text_and_an_older_summary_opens(tmp_path, capsys):
    folders = [stored(tmp_path / "a", BASE, ["root_bound", "nodes"]), stored(tmp_path / "b", NEW)]
    names = ["--name", "=1+1", "--name", r"[_x] 5% \input{f} $a^$ & b"]
    assert main(["paired", *folders, *names, "--out", str(tmp_path / "t")]) == 0
    shown = capsys.readouterr()
    assert "has no root_bound" in shown.err
    assert " ".join(shown.out.splitlines()[1].split()) == "=1+1 4 2 7.00 - 3.75 - - -"
    assert (tmp_path / "t" / "paired.csv").read_text().splitlines()[1] == "'=1+1,4,2,7,,3.75,,,"
    row = r"{[}\_x] 5\% \textbackslash{}input\{f\} \$a\textasciicircum{}\$ \& b & 4 & 3 & 3.02 &"
    assert row in (tmp_path / "t" / "paired.tex").read_text()
    assert (tmp_path / "t" / "paired.png").read_bytes().startswith(b"\x89PNG")


def test_the_profile_shows_a_name_that_starts_with_an_underscore():
    from matplotlib.figure import Figure

    ax = performance_profile(pd.DataFrame({"_a": [1.0], "b": [2.0]}), Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_a", "b"]


def test_faults_are_named(tmp_path):
    one, other = stored(tmp_path / "a", BASE[:1]), stored(tmp_path / "b", BASE[1:] + BASE[1:2])
    for batches, words in [
        ([one], "two or more"),
        ([one, one], "given twice"),
        ([one, tmp_path], "has no summary.csv"),
        ([one, other], "row 5.*'=level' is listed twice"),
        ({"a": one, "b": frame(NEW[:1])}, "no case of the same name"),
    ]:
        with pytest.raises(InputError, match=words):
            paired_table(batches)
