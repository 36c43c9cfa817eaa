"""Write the measured tables into docs/benchmarks.md and the README.

    python -m benchmarks.page [OUT]

The figures come from benchmarks/results.csv. With OUT, each table that has been run in
OUT/TABLE/results first replaces its rows there.
"""

import argparse
import re
import statistics
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.tables import TABLES
from lshaped import InputError
from lshaped.core.result import STATUSES

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "benchmarks" / "results.csv"
HEADLINES = (
    *("restocking", "classical", "unlimited", "scenarios", "scenarios-free"),
    *("switch", "fill-rate", "chance", "default", "gurobi"),
)

_LONG_ROUTES = ("restocking", "classical")
_KEPT = ["case", "status", "objective", "bound", "seconds", "megabytes"]
_REFUSED = "past the licence"
"""The status of a case too large for the Gurobi licence. It is not proven, and has no gap."""
_BLOCK = re.compile(r"(<!-- python -m benchmarks\.page -->\n).*?(<!-- end -->)", re.DOTALL)


def stored() -> pd.DataFrame:
    return pd.read_csv(RESULTS)


def with_runs(results: pd.DataFrame, out: Path) -> pd.DataFrame:
    """The results, with those of the tables that have been run in ``out``."""
    parts = dict(iter(results.groupby("table")))
    for name in TABLES:
        if (path := out / name / "results" / "summary.csv").exists():
            run = pd.read_csv(path, dtype={"note": "string"})
            refused = run["note"].str.contains("size-limited licence", na=False)
            run.loc[refused & (run["status"] == "bad input"), "status"] = _REFUSED
            done = run["case"][run["status"].isin([*STATUSES, _REFUSED])]
            if missing := set(pd.read_csv(out / name / "cases.csv")["case"]) - set(done):
                raise InputError(f"{path} has no result for {min(missing)}; finish that run first")
            parts[name] = run.assign(table=name).round({"objective": 4, "bound": 4, "seconds": 2})
    merged = pd.concat(parts[name] for name in TABLES if name in parts)
    return merged[["table", *_KEPT]].astype({"megabytes": "Int64"})


def pages(results: pd.DataFrame) -> dict[Path, str]:
    """The text of each page, with its table written afresh."""
    rows = dict(_rows(results))
    brief = ["Benchmark", "Cases", "Proven", "Within 1%", "Compared with"]
    tables = {
        ROOT / "docs" / "benchmarks.md": _markdown(list(rows.values())),
        ROOT / "README.md": _markdown(
            [{key: rows[name][key] for key in brief} for name in HEADLINES if name in rows]
        ),
    }
    return {
        path: _BLOCK.sub(rf"\g<1>\n{table}\n\g<2>", path.read_text("utf-8"))
        for path, table in tables.items()
    }


def _rows(results: pd.DataFrame) -> Iterator[tuple[str, dict[str, str]]]:
    """Each table's row. Before Gurobi's stands one for the default options on the same cases."""
    for name, part in results.groupby("table", sort=False):
        default = results[results["table"].isin(_LONG_ROUTES) & results["case"].isin(part["case"])]
        if name == "gurobi" and len(default) == len(part):
            title = {"Table": "", "Benchmark": "Long routes with the default options"}
            yield "default", _cells(name, default) | title
        yield name, _cells(name, part)


def _cells(name: str, results: pd.DataFrame) -> dict[str, str]:
    proven = results["status"].isin(["optimal", "infeasible"])
    still_open = ~proven & (results["status"] != _REFUSED)
    gaps = (1 - results["bound"] / results["objective"]).fillna(1)[still_open]
    seconds = results["seconds"][proven].clip(lower=0.01)
    return {
        "Table": f"`{name}`",
        "Benchmark": TABLES[name].title,
        "Cases": str(len(results)),
        "Proven": str(proven.sum()),
        "Within 1%": str(proven.sum() + (gaps <= 0.01).sum()),
        "Mean time": f"{statistics.geometric_mean(seconds):.1f} s" if len(seconds) else "",
        "Largest gap": f"{gaps.max():.1%}" if len(gaps) else "",
        "Compared with": TABLES[name].source,
    }


def _markdown(rows: list[dict[str, str]]) -> str:
    words = ("Table", "Benchmark", "Compared with")
    rule = ["---" if key in words else "--:" for key in rows[0]]
    lines = [list(rows[0]), rule, *(row.values() for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path, nargs="?")
    if out := parser.parse_args().out:
        if not any(out.glob("*/results/summary.csv")):
            parser.error(f"{out} has no TABLE/results/summary.csv")
        try:
            with_runs(stored(), out).to_csv(RESULTS, index=False, lineterminator="\n")
        except InputError as error:
            parser.error(str(error))
    for path, text in pages(stored()).items():
        path.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
