"""Our results beside the published ones, as a table, a CSV file and text."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from lshaped.batch.cases import Case
from lshaped.core.result import OPTIMAL_GAP, STATUSES
from lshaped.io.files import write_text
from lshaped.io.results import spreadsheet_safe
from lshaped.io.tables.opening import TableFile
from lshaped.io.tables.table import names_score
from lshaped.io.text import FilePath, count, quote
from recourse import InputError

logger = logging.getLogger("lshaped")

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
_FIGURES = ("objective", "bound", "gap", "seconds")
_STATISTICS = ("root_bound", "nodes")  # which an older summary lacks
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
    row |= {name: stored.get(name) for name in _FIGURES}
    row |= {name: stored.get(name) or "" for name in ("method", "solver")}
    row |= {name: (stored.get("statistics") or {}).get(name) for name in _STATISTICS}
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
    write_csv(summary, [name for name, kind in _COLUMNS.items() if kind is str], path)


def write_csv(frame: pd.DataFrame, texts: Sequence[str], path: FilePath) -> None:
    """The columns in ``texts`` stay text in a spreadsheet."""
    safe = frame.assign(**{name: frame[name].map(spreadsheet_safe) for name in texts})
    content = safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    write_text(path, content, "utf-8" if content.isascii() else "utf-8-sig")


def read_summary(source: FilePath | pd.DataFrame) -> pd.DataFrame:
    """The status and the figures of each case by its name, from a summary or a batch's folder."""
    if not isinstance(source, pd.DataFrame) and Path(source).is_dir():
        folder, source = source, Path(source, "summary.csv")
        if not source.exists():
            raise InputError(f"{folder} has no summary.csv; a batch writes it when it ends")
    table = TableFile(source, name="the summary").table(names_score(("case", "status", *_FIGURES)))
    case, status = table.require("case"), table.require("status")
    names = [_as_given(name) for name in table.labels(case)]
    frame = pd.DataFrame({"status": [word.lower() for word in table.labels(status)]}, names)
    for row, (word, repeated) in enumerate(
        zip(frame["status"], frame.index.duplicated(), strict=True)
    ):
        if repeated:
            raise table.error(row, case, f"{quote(names[row])} is listed twice")
        if word not in (*STATUSES, BAD_INPUT, FAILED, NOT_RUN):
            raise table.error(row, status, f"{quote(word)} is not the status of a case")
    columns = {name: table.require(name) for name in _FIGURES}
    for name in _STATISTICS:
        if (column := table.find(name)) is not None:
            columns[name] = column
        else:
            logger.warning(f"{table.name} has no {name}; the same batch command adds it")
    frame[list(columns)] = table.numbers(list(columns.values()), math.nan)
    return frame.reindex(columns=["status", *_FIGURES, *_STATISTICS])


def _as_given(name: str) -> str:
    return name[1:] if spreadsheet_safe(name[1:]) == name else name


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
