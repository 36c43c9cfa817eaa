"""A comparison's two tables as text. A star marks a saving by or over a plan that breaks a rule."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from lshaped.analysis.savings import BROKEN, SOURCES
from lshaped.analysis.tables import figure, percent, text_table

if TYPE_CHECKING:
    import pandas as pd

_STAR = "* One of the two plans breaks a rule or leaves customers out: this is not like for like."
_SHARES = {
    "holdout_failure_ratio": "Held-out risk",
    "overtime_share": "Days with overtime",
    "late_share": "Days late",
}


def plan_lines(table: pd.DataFrame, source: str, confidence: float) -> list[str]:
    broken = set(table.index[table["status"] == BROKEN])
    shared, rows = bool((table["vehicles"] != table["routes"]).any()), []
    for row in table.itertuples():
        policy, plan = row.Index
        star = "*" * (row.Index in broken or (policy, "means") in broken)
        gap = f", gap {row.gap:.2%}" * (row.status == "feasible" and row.gap > 0)
        cells = {
            "Policy": policy,
            "Plan": f"margin {row.margin * 100:g}%" if plan == "margin" else plan,
            "Status": row.status + gap,
            "Routes": str(row.routes or "-"),
            **({"Vehicles": str(row.vehicles or "-")} if shared else {}),
            "Expected": figure(row.expected_cost),
            "Saving": "" if plan == "means" else _starred(row.saving, star),
            "Risk": percent(row.failure_ratio, 1),
            "Mean cost": figure(row.mean_cost),
            "95% quantile": figure(row.cost_q95),
            "Lowest fill": percent(row.lowest_fill_rate, 1),
            "Mean saving": "" if plan == "means" else _paired(row, star),
        }
        if "holdout_cost" in table:
            cells["Held-out cost"] = figure(row.holdout_cost)
        rows.append(
            cells | {_SHARES[k]: percent(getattr(row, k), 1) for k in _SHARES if k in table}
        )
    return [
        *_lines(rows, left=3),
        "",
        "Savings are against the plan on means under the same policy. Risk is the highest",
        "chance of overflow on a route. The columns from Mean cost on are measured on the same",
        f"{source}, with a {confidence * 100:g}% interval.",
        *[_STAR] * any(cells["Saving"].endswith("*") for cells in rows),
    ]


def saving_lines(savings: pd.DataFrame) -> list[str]:
    rows = []
    for row in savings.itertuples():
        star = "*" * (not row.same_rules)
        cells = {"Policy": row.Index[0], "Against": row.Index[1]}
        cells["Saving"] = _starred(row.saving, star)
        cells |= {k.replace("_", " ").capitalize(): figure(getattr(row, k)) for k in SOURCES}
        cells["Mean saving"] = _paired(row, star)
        if "holdout_saving" in savings:
            cells["Held-out saving"] = _starred(row.holdout_saving, star)
        rows.append(cells)
    return ["What the optimised plan saves, and on what:", *_lines(rows, left=2)]


def _lines(rows: list[dict[str, str]], left: int) -> list[str]:
    return text_table(list(rows[0]), [list(cells.values()) for cells in rows], left)


def _starred(saving: float, star: str) -> str:
    return figure(saving) + star * (not math.isnan(saving))


def _paired(row: Any, star: str) -> str:
    margin = row.mean_saving_high - row.mean_saving
    return _starred(row.mean_saving, star) + f" +- {figure(margin)}" * (not math.isnan(margin))
