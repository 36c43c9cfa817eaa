"""Each paper on a tiny sample, and the command around them."""

import ast
import dataclasses
import importlib
from pathlib import Path

import pandas as pd
import pytest

import experiments
from experiments import chance_constraints, fill_rate, model_comparison, rule_based, switch, tables
from experiments.__main__ import _SEARCH, PAPERS, main
from experiments.model_comparison.generators import Configuration
from experiments.study import Case, Study
from lshaped import InputError, Result, read_result
from lshaped.search.options import Options


def run(paper, tmp_path, names=None, data=None, **sample):
    """Write the tables, and return a function that reads one."""
    study = Study(tmp_path, 30, data=data, quiet=True)
    for name in names or paper.PAPER.tables:
        paper.PAPER.tables[name](study, dataclasses.replace(paper.PAPER.quick, **sample))
    assert not study.failed
    return lambda name: pd.read_csv(tmp_path / f"table-{name}.csv")


def test_rule_based(tmp_path):
    sample = {"sizes": ((9, 2),), "other_sizes": 0, "fillings": (0.9,)}
    table = run(rule_based, tmp_path, policies=("pi1:0.05", "pi2:1", "pi3:1"), **sample)
    assert table("totals")["solved"].tolist() == [1] * 6
    assert table(5)["ratio printed"].tolist() == [5.04, 4.19, 13.75]
    assert table("algorithms")["both solve"].tolist() == [1, 1, 1]
    assert table(3)["paper cuts: solved"].tolist() == [1]
    other = table("readings")  # with one plan to a row, most readings are the same
    for reading in ("mean of ratios", "median of ratios", "common instances"):
        assert other[reading].tolist() == pytest.approx(table(5)["ratio"].tolist())
    assert (table(6)["deviation %"] > -1e-9).all()  # no rule beats optimal restocking


def test_model_comparison(tmp_path):
    small = (Configuration("I", 8, 25, 45, 10),)
    table = run(model_comparison, tmp_path, configurations=small, circles=(2, 3))
    costs = table(3).set_index("model")
    assert costs["total cost"]["2S"] <= costs["total cost"]["Det"] * 1.0001
    assert costs["total cost"]["Comb-0.2"] <= costs["total cost"]["CC-0.2"] * 1.0001
    assert costs["failure ratio"]["CC-0.05"] <= 0.05
    assert costs["total cost printed"]["2S"] == 514.03
    assert table(1)["paper cuts: solved"].dropna().tolist() == [1] * 6
    combined = table("frontier").query("model == 'Comb'")["over two-stage %"]
    assert len(combined) == 10 and (combined.diff().dropna() < 0.02).all()
    worst = table("worst-case")
    assert worst["recourse ignored"].tolist() == pytest.approx(worst["by the proof"].tolist())
    assert worst["ratio"].tolist() == pytest.approx(worst["ratio at no spacing"].tolist(), abs=0.01)


def test_chance_constraints(shared, tmp_path):
    sample = {"nodes": 13, "others": 0, "chances": (0.05, 0.1), "days": 2000}
    table = run(chance_constraints, tmp_path, list("12345"), shared / "instances", **sample)
    for number in (1, 2, 5):
        assert table(number)["objective"].tolist() == table(number)["objective printed"].tolist()
    assert table(1)["columns printed"].tolist() == [40]
    assert table(3)["objective"].tolist() == [277, 277] and table(3)["columns"].all()
    row = table(4).iloc[1]
    assert row["expected cost"] == pytest.approx(row["expected cost printed"], abs=3)


def test_switch_on_generated_routes(tmp_path):
    names = ["2", "3", "4", "driven", "costs"]
    table = run(switch, tmp_path, names, replicates=1, lengths=(4,), days=200)
    assert (table(3)["classical %"] < 1e-9).all() and (table(3)["switch %"] > -1e-9).all()
    assert table(2)["mean % printed"].tolist()[:4] == [0.27, 1.43, 1.73, 1.12]
    failures = table(4).query("f == 'all'")["failures restocking"]
    assert failures.is_monotonic_decreasing and len(failures) == 3
    assert (tmp_path / "figure-1-2.png").exists() and (tmp_path / "figure-3.pdf").exists()


def test_switch_on_one_printed_case(shared, tmp_path, monkeypatch):
    def the_smallest(self, items, count, *salt):
        return [item for item in items if item[:2] == ("P-n19-k2", "1.9")][:1]

    monkeypatch.setattr(Study, "pick", the_smallest)
    table = run(switch, tmp_path, ["A3", "6", "ablation"], shared / "instances", days=500)
    assert table("A3")["verdict"].tolist() == ["agrees"]
    assert table("A3")["root bound"][0] <= table("A3")["objective"][0] * (1 + 1e-9)
    assert table("ablation")["proven"].tolist() == [1, 1, 1]
    assert table(6)["saving %"][0] == pytest.approx(table(6)["saving % printed"][0], abs=0.01)


def test_fill_rate(shared, tmp_path, monkeypatch):
    monkeypatch.setattr(Study, "pick", lambda *_: ["P-n23-k8"])
    names = ["4", "9", "alpha", "target"]
    table = run(fill_rate, tmp_path, names, shared / "instances", shares=(0.9,), targets=(0.9,))
    row = table(4).iloc[0]
    for model in ("DP", "D", "CFR", "IFR"):
        assert 0.99 * row[f"{model} printed"] <= row[model] <= row[f"{model} printed"]
    assert table("target").set_index("model")["routes meeting F %"]["CFR"] == 100
    assert table(9)["seconds to 1%"].notna().all()


def test_the_two_percentages_of_the_fill_rate_paper_are_met(shared, tmp_path):
    table = run(fill_rate, tmp_path, ["percentages"], shared / "instances")("percentages")
    assert table["ours %"].round(2).tolist()[:3] == [-0.29, 1.52, 29.69]
    assert table["reading"][2].endswith("as listed: 19 of 64")


@pytest.mark.parametrize(
    "paper, sample",
    [
        (rule_based, {"other_sizes": 0}),
        (model_comparison, {"configurations": (Configuration("I", 8, 25, 45, 10),)}),
        (chance_constraints, {"nodes": 22}),
        (switch, {"replicates": 1, "lengths": (3,), "days": 10, "appendix_cases": 1}),
        (fill_rate, {"shares": (0.5,), "targets": (0.95,)}),
    ],
)
def test_every_table_is_written_when_nothing_is_solved(
    paper, sample, shared, tmp_path, monkeypatch
):
    def nothing(self, cases, folder, **search):
        self.verdicts |= {case.case: "" for case in cases}
        return {case.case: Result("unknown") for case in cases}

    monkeypatch.setattr(Study, "_run", nothing)
    monkeypatch.setattr(Study, "figure", lambda *_: None)
    run(paper, tmp_path, data=shared / "instances", **sample)
    for name in paper.PAPER.tables.keys() - {"driven", "costs"}:
        assert (tmp_path / f"table-{name}.tex").exists()


def test_a_failed_case_counts_as_unsolved(tmp_path):
    study = Study(tmp_path, 1, quiet=True)
    results = study.solve({1: Case("lost", tmp_path / "nowhere.vrp", "")})
    assert results[1].status == "unknown" and "no such file" in study.failed["lost"]


def test_the_three_forms_of_a_table(tmp_path):
    ours = pd.DataFrame({"name": ["a_1", "b"], "gap %": [0.125, None], "n": [3, 4]})
    frame = tables.beside(ours, pd.DataFrame({"name": ["a_1"], "gap %": [0.5]}), ["name"])
    markdown = tables.write(tmp_path / "t", "At ε = 1%.", frame, {"gap %": 1})
    assert "| a_1  |   0.1 |           0.5 |   3 |" in markdown
    assert (tmp_path / "t.csv").read_text().splitlines()[1:] == ["a_1,0.125,0.5,3", "b,,,4"]
    latex = (tmp_path / "t.tex").read_text()
    assert r"a\_1 & 0.1 & 0.5 & 3 \\" in latex and r"$\varepsilon$ = 1\%" in latex


@pytest.mark.parametrize(
    "words, message",
    [
        (["switch", "A1"], "from CVRPLIB (https://"),
        (["fill-rate", "--data", "no-such-folder"], ".vrp is not in no-such-folder: download"),
        (["switch", "9"], "no table '9'"),
        (["switch", "--time-limit", "0"], "--time-limit must be above 0"),
        (["fill-rate", "--replicates", "2"], "needs a study that generates cases"),
        (["switch", "--note", "Hot."], "needs --page"),
        (["rule-based", "--method", "guess"], "guess"),
    ],
)
def test_bad_commands(tmp_path, capsys, words, message):
    assert main([*words, "--quick", "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err


def test_the_search_options_reach_each_solve_and_the_page(tmp_path, monkeypatch):
    tiny = dataclasses.replace(model_comparison.PAPER.quick, circles=(2,))
    monkeypatch.setattr(
        model_comparison, "PAPER", dataclasses.replace(model_comparison.PAPER, quick=tiny)
    )
    monkeypatch.chdir(tmp_path)
    words = "model-comparison worst-case --quick --method pricing --search-seed 7"
    assert main([*words.split(), "--jobs", "1", "--page", "kept/page.md", "--note", "Hot."]) == 0
    runs = list(
        Path("results/model-comparison-quick-method-pricing-search-seed-7").glob("runs/*.json")
    )
    assert {(r.method, r.options["seed"]) for r in map(read_result, runs)} == {("pricing", 7)}
    page = Path("kept/page.md").read_text("utf-8")
    assert f"{words} --time-limit 3`: 4 cases" in page and "| theorem | n | proven |" in page
    assert "the gap asked for. Hot.\n" in page
    assert "(page-worst-case.png)" in page and Path("kept/page-worst-case.png").is_file()


def test_several_tables_on_fewer_replicates(tmp_path):
    assert main(["switch", "2", "3", "--replicates", "1", "--quiet", "--out", str(tmp_path)]) == 0
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["table-2.csv", "table-3.csv"]
    assert pd.read_csv(tmp_path / "table-2.csv")["routes"].max() == 13 * 4


def test_every_search_option_has_a_flag():
    keywords = {keyword for keyword, _ in _SEARCH.values()} | {"time_limit", "pricing"}
    one_proof = {"checkpoint", "jobs", "scheduler"}  # a study is a batch, with its own jobs
    assert keywords == {field.name for field in dataclasses.fields(Options)} - one_proof


@pytest.mark.parametrize("paper", PAPERS)
def test_each_paper_lists_its_tables(paper, capsys):
    assert main([paper, "--list"]) == 0
    assert len(capsys.readouterr().out.splitlines()) > 5


def test_only_public_names_are_imported():
    for path in Path(experiments.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(("lshaped", "recourse")):
                public = getattr(importlib.import_module(node.module), "__all__", ())
                assert {alias.name for alias in node.names} <= set(public), path


def test_a_study_takes_a_plugins_policy_in_place_of_the_papers(tmp_path):
    (plugin := tmp_path / "mine.py").write_text("def fee(route):\n    return 1000.0\n")
    square = Path(__file__).parents[1] / "batch" / "format-1" / "square.csv"
    options = "--policy classical --capacity 30 --method heuristic --iterations 50"
    study = Study(tmp_path, 30, quiet=True, plugin=[str(plugin)], policy="fee")
    result = study.solve({0: Case("a", square, options, best=5e3, bound=5e3)})[0]
    assert (result.recourse_cost, result.extensions["policy"]) == (1000, "fee")
    assert not study.contradictions
    plugin.write_text("def fee(route):\n    return 2000.0\n")
    with pytest.raises(InputError, match="a plugin has changed"):
        study.solve({0: Case("b", square, options)})
