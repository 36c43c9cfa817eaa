"""Our results beside the published ones, as a table, a CSV file and text."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from lshaped.batch.cases import Case
from lshaped.core.result import OPTIMAL_GAP, STATUSES
from lshaped.io.files import write_text
from lshaped.io.results import spreadsheet_safe
from lshaped.io.text import FilePath, count

BAD_INPUT, FAILED, NOT_RUN = "bad input", "failed", "not run"
CONTRADICTION = "contradiction"

_COLUMNS = {
    "case": str,
    "status": str,
    "objective": float,
    "bound": float,
    "gap": float,
    "seconds": float,
    "published_best": float,
    "published_bound": float,
    "published_seconds": float,
    "difference": float,
    "verdict": str,
    "note": str,
    "method": str,
    "solver": str,
    "megabytes": float,
    "instance": str,
    "options": str,
    "root_bound": float,
    "nodes": float,
}
_SHOWN = {
    "objective": ("Value", ".7g"),
    "published_best": ("Published", ".7g"),
    "bound": ("Bound", ".7g"),
    "published_bound": ("Published", ".7g"),
    "gap": ("Gap", ".2%"),
    "seconds": ("Seconds", ".1f"),
    "published_seconds": ("Published", ".1f"),
}


def result_row(case: Case, stored: Mapping[str, Any]) -> dict[str, Any]:
    """The row of a case that has a result file."""
    row = empty_row(case, stored["status"])
    row |= {name: stored.get(name) for name in ("objective", "bound", "gap", "seconds")}
    row |= {name: stored.get(name) or "" for name in ("method", "solver")}
    row |= {name: (stored.get("statistics") or {}).get(name) for name in ("root_bound", "nodes")}
    objective, bound = (math.nan if row[n] is None else row[n] for n in ("objective", "bound"))
    verdict, note = judge(case, stored["status"], objective, bound)
    if stored.get("stopped_by") == "memory limit":
        note = note or "stopped by the memory limit"
    return row | {
        "difference": (objective - case.best) / case.best if case.best else math.nan,
        "verdict": verdict,
        "note": note or stored.get("reason") or "",
        "megabytes": stored["batch"].get("megabytes"),
    }


def empty_row(case: Case, status: str, note: str = "") -> dict[str, Any]:
    """The row of a case without a result."""
    return {name: "" if kind is str else None for name, kind in _COLUMNS.items()} | {
        "case": case.name,
        "status": status,
        "published_best": case.best,
        "published_bound": case.bound,
        "published_seconds": case.seconds,
        "note": note,
        "instance": case.instance,
        "options": case.options,
    }


def judge(case: Case, status: str, objective: float, bound: float) -> tuple[str, str]:
    """The verdict on our figures, NaN where there is none, and the cause of a contradiction."""

    def above(first: float, second: float) -> bool:
        return first - second > OPTIMAL_GAP * max(abs(first), abs(second))

    if status == "infeasible" and not math.isnan(case.best):
        return CONTRADICTION, f"proven infeasible, but a plan of {case.best:.7g} is published"
    if above(bound, case.best):
        return CONTRADICTION, f"our bound {bound:.7g} is above the published plan, {case.best:.7g}"
    if above(case.bound, objective):
        cause = f"our plan {objective:.7g} is below the published bound, {case.bound:.7g}"
        return CONTRADICTION, cause
    if math.isnan(objective) or math.isnan(case.best):
        return "", ""
    if above(objective, case.best):
        return "worse", ""
    return "better" if above(case.best, objective) else "agrees", ""


def to_frame(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(_COLUMNS)).astype(_COLUMNS)


def write_summary(summary: pd.DataFrame, path: FilePath) -> None:
    texts = {n: summary[n].map(spreadsheet_safe) for n, kind in _COLUMNS.items() if kind is str}
    content = summary.assign(**texts).to_csv(index=False, float_format="%.10g", lineterminator="\n")
    write_text(path, content, "utf-8" if content.isascii() else "utf-8-sig")


def to_text(summary: pd.DataFrame) -> str:
    """A line per case, the counts, and then whatever needs attention."""
    columns = [["Case", *summary["case"]], ["Status", *summary["status"]]]
    for name, (title, style) in _SHOWN.items():
        if not name.startswith("published") or summary[name].notna().any():
            cells = ["-" if math.isnan(value) else format(value, style) for value in summary[name]]
            columns.append([title, *cells])
    widths = [max(map(len, column)) for column in columns]
    verdicts = ["Verdict" * any(summary["verdict"]), *summary["verdict"]]
    lines = []
    for row, verdict in enumerate(verdicts):
        cells = [
            (str.ljust if place < 2 else str.rjust)(column[row], widths[place])
            for place, column in enumerate(columns)
        ]
        lines.append("  ".join([*cells, verdict]).rstrip())
    lines += ["", f"{count(len(summary), 'case')}: {_tally(summary['status'])}."]
    if any(summary["verdict"]):
        lines.append(f"Against the published values: {_tally(summary['verdict'])}.")
    for case, status, verdict, note in summary[["case", "status", "verdict", "note"]].to_numpy():
        if verdict == CONTRADICTION:
            lines.append(f"CONTRADICTION {case}: {note}")
        elif status not in (*STATUSES, NOT_RUN):
            lines.append(f"{status.upper()} {case}: {note}")
    return "\n".join(lines)


def _tally(words: pd.Series) -> str:
    return ", ".join(f"{number} {word}" for word, number in words.value_counts().items() if word)
