"""Where one plan's saving over another comes from, and whether both keep the same rules."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lshaped.analysis.baselines import on_means
from lshaped.analysis.driving import driven_cost
from lshaped.analysis.intervals import Intervals
from lshaped.analysis.simulation import Simulation
from lshaped.core.evaluation import assumptions, exact_figures, resolve_plan
from lshaped.core.instance import WARNING
from lshaped.core.model import Model, Plan
from lshaped.core.named_route import NamedRoute
from lshaped.core.result import Result

if TYPE_CHECKING:
    import pandas as pd

BROKEN = "breaks rules"
SOURCES = {
    "vehicles": "fixed_cost",
    "travel": "travel_cost",
    "extra_trips": "trip_cost",
    "penalties": "penalty_cost",
}
"""Each source of a saving, and the column of a comparison whose difference it is."""

_PAIRED = ("mean_saving", "mean_saving_low", "mean_saving_high")
_NUDGE, _NOISE = 1e-6, 1e-9
_MOST_LISTED = 10

Key = tuple[str, str]


@dataclass(frozen=True)
class Entry:
    """A plan under one policy. ``plan`` is empty if the search found none."""

    model: Model
    plan: Plan
    result: Result
    margin: float = math.nan

    @classmethod
    def of(cls, model: Model, result: Result, margin: float = math.nan) -> Entry:
        """On the very vehicles on which the result has its routes."""
        routes = [
            NamedRoute(route.nodes, label._replace(free=False))
            for route, label in zip(result.routes, result.labels, strict=True)
        ]
        return cls(model, resolve_plan(model, routes) if routes else (), result, margin)

    def parts(self) -> dict[str, float]:
        """The four parts of the mean cost as driven."""
        fixed, travel = self.result.fixed_cost or 0.0, self.result.travel_cost or 0.0
        extra = (self.result.recourse_cost or 0.0) + (self.result.unplanned_recourse_cost or 0.0)
        penalties = self._penalties()
        return dict(
            zip(SOURCES.values(), (fixed, travel, extra - penalties, penalties), strict=True)
        )

    def _penalties(self) -> float:
        """While the driver's decisions stay the same, the cost is linear in the penalty, with the
        expected number of failures as its slope. So no policy needs to count them."""
        problem = self.model.problem
        if not problem.failure_penalty:
            return 0.0
        nudged = problem.failure_penalty * (1 + _NUDGE)
        model = Model(dataclasses.replace(problem, failure_penalty=nudged))
        dearer = exact_figures(model, self.model.tours(self.plan))
        return max(driven_cost(dearer) - driven_cost(self.result), 0.0) / _NUDGE


def paired(other: Simulation, ours: Simulation, intervals: Intervals) -> dict[str, float]:
    """What ``ours`` saves, day by day."""
    saved = intervals.mean((other.days["cost"] - ours.days["cost"]).to_numpy())
    return dict(zip(_PAIRED, saved, strict=True))


def savings(
    table: pd.DataFrame, simulations: Mapping[Key, Simulation], intervals: Intervals
) -> pd.DataFrame:
    """``Comparison.savings``."""
    import pandas as pd

    costs = {"saving": "expected_cost", **SOURCES}
    held = {"holdout_saving": "holdout_cost"} if "holdout_cost" in table else {}
    plans: dict[Any, Any] = table.dropna(subset="expected_cost").to_dict("index")
    rows = []
    for (policy, against), other in plans.items():
        if against in ("baseline", "means") and (ours := plans.get((policy, "optimised"))):
            row = {"policy": policy, "against": against, "same_rules": other["status"] != BROKEN}
            for name, column in (costs | held).items():
                saved = other[column] - ours[column]
                row[name] = 0.0 if abs(saved) < _NOISE * abs(ours["expected_cost"]) else saved
            if (policy, against) in simulations:
                played = simulations[policy, against], simulations[policy, "optimised"]
                row |= paired(*played, intervals)
            rows.append(row)
    columns = ["policy", "against", "same_rules", *costs, *_PAIRED, *held]
    return pd.DataFrame(rows, columns=columns).set_index(["policy", "against"])


def remarks(entries: Mapping[Key, Entry]) -> list[str]:
    """What a reader must know before believing a saving."""
    own = {policy: entry for (policy, plan), entry in entries.items() if plan == "baseline"}
    notes = _on_the_baseline(own)
    for (policy, plan), entry in entries.items():
        if plan == "means" and (faults := entry.result.violations):
            more = f" (and {len(faults) - 1:,} more)" * (len(faults) > 1)
            notes.append(f"The plan on means is not allowed: {faults[0]}{more}.")
        if plan == "optimised" and entry.plan and (policy, "means") in entries:
            notes += _unlike_rules(entry, entries[policy, "means"])
    return notes


def _on_the_baseline(own: Mapping[str, Entry]) -> list[str]:
    if not own:
        return []
    first = next(iter(own.values()))
    assumed = assumptions(first.model)
    notes = [n for n in first.result.notes if n not in assumed and not n.startswith(WARNING)]
    faults: dict[str, list[str]] = {}
    for policy, entry in own.items():
        for fault in entry.result.violations:
            faults.setdefault(fault, []).append(policy)
    if not faults:
        return [*notes, "The baseline serves every customer and meets every rule."]
    lines = [
        f"  {fault}" + f" (under {', '.join(policies)})" * (len(policies) < len(own))
        for fault, policies in faults.items()
    ]
    if (more := len(lines) - _MOST_LISTED) > 1:
        lines[_MOST_LISTED:] = [f"  and {more:,} more, which lshaped evaluate lists"]
    whole = sum(len(route.nodes) for route in first.result.routes) == first.model.n
    fault = "breaks rules that the optimised plan keeps" if whole else "leaves customers out"
    head = f"The baseline {fault}, so its cost is not like for like:"
    return [*notes, "\n".join([head, *lines])]


def _unlike_rules(optimised: Entry, means: Entry) -> list[str]:
    """A limit on a chance takes the place of one on the planned figures, and may be looser."""
    problem = optimised.model.problem
    if problem.overtime_chance is None and problem.load_limit is not None:
        return []
    plain, notes = Model(on_means(problem)), []
    driven = [
        (twin, day)
        for each, day in optimised.model.driven(optimised.model.tours(optimised.plan))
        for twin in plain.classes
        if twin.type is each.type and twin.depot.id == each.depot.id
    ]
    if any(c.kind and not c.allows(day) for each, day in driven for c in each.all_checks):
        safe = not any(route.overflow_probability for route in means.result.routes)
        notes.append(
            ("No load overflows, and the saving" if safe else "Some of the saving")
            + " against means comes from the shift rule: a plan on means must fit all its stops "
            "into the shift, and the optimised plan, which does not, need only keep it on "
            f"{100 - 100 * (problem.overtime_chance or 0):g}% of the days as driven."
        )
    if any(each.load(r) > each.load_limit for each, day in driven for r in each.routes(day)):
        notes.append(
            "Some of the saving against means comes from the load rule: a plan on means must fit "
            "each mean load into the vehicle, and the optimised plan, which does not, need only "
            "keep the limit on its risk."
        )
    return notes
