"""``compare``: what modelling the uncertainty saves, policy by policy."""

from __future__ import annotations

import dataclasses
import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from lshaped.analysis.baselines import cheapest, checked_margins, margin_plans, turned
from lshaped.analysis.days import Days, DaysLike, choose_days
from lshaped.analysis.driving import driven_cost, held_out, held_out_columns
from lshaped.analysis.intervals import Intervals
from lshaped.analysis.simulation import Simulation, play, time_measures
from lshaped.analysis.tables import figure, percent, records, text_table
from lshaped.core.evaluation import assumptions, price
from lshaped.core.model import Model, Plan
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from lshaped.scheduling import model_refusal
from lshaped.search.options import METHODS
from lshaped.solving import solve
from recourse.errors import InputError
from recourse.policy import Policy

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger("lshaped")

FORMAT = 1
POLICIES = ("classical", "pi1:0.05", "pi2:1", "pi3:0.8", "restocking", "switch")
PLANS = ("means", "margin", "optimised")

_COLUMNS = (
    "margin status gap routes objective travel_cost expected_cost saving failure_ratio "
    "mean_cost mean_cost_low mean_cost_high cost_q95 failures restocks lowest_fill_rate "
    "mean_saving mean_saving_low mean_saving_high"
)

Key = tuple[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Three plans under each policy: on ``means``, at the best ``margin``, and ``optimised``.

    Attributes
    ----------
    table
        A row per policy and plan. ``expected_cost`` is exact, and ``saving`` is its distance
        under that of the plan on means with the same policy. The columns from ``mean_cost`` on
        are measured on the common days, and ``mean_saving`` is paired day by day. Where days
        are held out, ``holdout_cost`` and ``holdout_failure_ratio`` are measured on those.
    results, simulations
        By (policy, plan), as the rows are.
    source
        The days, in words.
    """

    table: pd.DataFrame
    results: Mapping[Key, Result]
    simulations: Mapping[Key, Simulation]
    source: str
    confidence: float
    notes: tuple[str, ...] = ()
    interrupted: bool = False

    def to_frame(self) -> pd.DataFrame:
        """The table."""
        return self.table.copy()

    def to_dict(self) -> dict[str, Any]:
        """The table with each row's plan, as plain data."""
        rows = zip(records(self.table), self.results.values(), strict=True)
        return {
            "format": FORMAT,
            "kind": "comparison",
            "source": self.source,
            "confidence": self.confidence,
            "interrupted": self.interrupted,
            "notes": list(self.notes),
            "plans": [row | {"result": result.to_dict()} for row, result in rows],
        }

    def __repr__(self) -> str:
        return f"Comparison({len(self.table)} plans on {self.source})"

    def __str__(self) -> str:
        head = ["Policy", "Plan", "Status", "Routes", "Expected", "Saving", "Risk"]
        head += ["Mean cost", "95% quantile", "Lowest fill", "Mean saving"]
        held = "holdout_cost" in self.table
        head += ["Held-out cost", "Held-out risk"] * held
        shares = {"overtime_share": "Days with overtime", "late_share": "Days late"}
        shares = {name: words for name, words in shares.items() if name in self.table}
        head += shares.values()
        rows = []
        for row in self.table.itertuples():
            policy, plan = row.Index
            paired = figure(row.mean_saving)
            if not math.isnan(row.mean_saving_high):
                paired += f" +- {figure(row.mean_saving_high - row.mean_saving)}"
            rows.append(
                [
                    policy,
                    f"margin {row.margin * 100:g}%" if plan == "margin" else plan,
                    row.status
                    + f", gap {row.gap:.2%}" * (row.status == "feasible" and row.gap > 0),
                    str(row.routes or "-"),
                    figure(row.expected_cost),
                    "" if plan == "means" else figure(row.saving),
                    percent(row.failure_ratio, 1),
                    figure(row.mean_cost),
                    figure(row.cost_q95),
                    percent(row.lowest_fill_rate, 1),
                    "" if plan == "means" else paired,
                    *(
                        [figure(row.holdout_cost), percent(row.holdout_failure_ratio, 1)]
                        if held
                        else ()
                    ),
                    *(percent(getattr(row, name), 1) for name in shares),
                ]
            )
        legend = [
            "",
            "Savings are against the plan on means under the same policy. Risk is the highest",
            "chance of overflow on a route. The columns from Mean cost on are measured on the same",
            f"{self.source}, with a {self.confidence * 100:g}% interval.",
        ]
        lines = text_table(head, rows, left=3) + legend if rows else ["No plan was found."]
        return "\n".join([*lines, *self.notes])


@dataclass
class _Findings:
    """What the searches have given so far, which is what Ctrl-C leaves to report."""

    baselines: dict[float, Plan] = field(default_factory=dict)
    optimised: dict[str, Result] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    interrupted: bool = False


def compare(
    problem: Problem,
    policies: Sequence[Policy | str] | None = None,
    *,
    margins: Iterable[float] | None = None,
    days: DaysLike = None,
    seed: int = 0,
    confidence: float = 0.95,
    **search: Any,
) -> Comparison:
    """Optimise a plan for each policy, and set it beside the plans that ignore the uncertainty.

    Those are the shortest routes on mean demands, and the best of the same with a share of the
    capacity kept free. They are driven under each policy too, each route in its better direction.
    Ctrl-C returns the plans so far.

    Parameters
    ----------
    policies
        By default the problem's own if it names one, else every built-in policy that can take
        the demand. With a fill rate it is ``none`` alone.
    margins
        The shares of the load limit to keep free. By default 0 to 20% in steps of 5%, and up to
        50% while no plan meets the problem's rules.
    days, seed, confidence
        As in ``simulate``. Every plan is driven on the same days.
    search
        The keywords of ``solve``. The time limit holds for each plan.
    """
    findings = _Findings()
    models = _models(problem, policies, search.get("method", "auto"), findings.notes)
    shares = None if margins is None else checked_margins(margins)
    common = choose_days(problem.instance, days, seed)
    intervals = Intervals(common.weights, confidence)
    if "start" in search:
        raise InputError("compare takes no start: each search starts from the best plan so far")
    try:
        _search(models, shares, {**search, "seed": seed}, findings)
    except KeyboardInterrupt:
        findings.interrupted = True
        findings.notes.append("Interrupted: some plans are missing or not at their best.")
    return _comparison(models, findings, common, intervals)


def _models(
    problem: Problem, policies: Sequence[Policy | str] | None, method: str, notes: list[str]
) -> list[Model]:
    """The problem under each policy. A default policy that does not fit is left out, in words."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as Problem(instance), not {problem!r}")
    chosen: Any = [policies] if isinstance(policies, str | Policy) else policies
    if chosen is None and (problem.policy is not None or problem.fill_rate is not None):
        chosen = [problem.recourse_policy]
    defaults = ("none",) * (problem.chance is not None) + POLICIES
    models: dict[str, Model] = {}
    for policy in defaults if chosen is None else chosen:
        try:
            model = Model(dataclasses.replace(problem, policy=policy))
            if method in METHODS[1:] and (reason := model_refusal(method, model)):
                raise InputError(f"the method {method} cannot do {model.policy.name}: {reason}")
        except InputError as error:
            if chosen is not None:
                raise
            notes.append(f"Left out: {error}.")
            continue
        if models.setdefault(model.policy.name, model) is not model:
            raise InputError(f"the policy {model.policy.name} is listed twice")
    if not models:
        raise InputError(" ".join(["there is no policy to compare.", *notes[:1]]).rstrip("."))
    return list(models.values())


def _search(
    models: Sequence[Model],
    margins: Sequence[float] | None,
    search: Mapping[str, Any],
    findings: _Findings,
) -> None:
    for margin, result in margin_plans(models[0], margins, search):
        if result.routes:
            findings.baselines[margin] = result.plan
        else:
            findings.notes.append(f"No plan with a margin of {margin * 100:g}%: {result.reason}.")
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
    plans = dict(enumerate(findings.baselines.values()))
    for model in models:
        logger.info(f"Comparison: the plan for the policy {model.policy.name}")
        result = solve(model.problem, start=plans.get(cheapest(model, plans)), **search)
        findings.optimised[model.policy.name] = result
        if result.routes:
            plans[len(plans)] = result.plan
        else:
            findings.notes.append(f"No plan for {model.policy.name}: {result.reason}.")
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt


def _comparison(
    models: Sequence[Model], findings: _Findings, days: Days, intervals: Intervals
) -> Comparison:
    import pandas as pd

    results: dict[Key, Result] = {}
    margins: dict[Key, float] = {}
    to_drive: dict[Key, tuple[Model, Plan]] = {}
    notes = [*findings.notes, *days.notes]
    for model in models:
        policy, best = model.policy.name, cheapest(model, findings.baselines)
        if best is None and findings.baselines:
            notes.append("None of the margins tried gives a plan that meets the rules.")
        for plan, margin in (("means", 0.0), ("margin", best)):
            if margin in findings.baselines:
                results[policy, plan] = price(model, turned(model, findings.baselines[margin]))
                margins[policy, plan] = margin
        if policy in findings.optimised:
            results[policy, "optimised"] = findings.optimised[policy]
        for key in ((policy, plan) for plan in PLANS):
            if key in results and results[key].routes and model.largest.can_drive:
                to_drive[key] = model, results[key].plan
        notes += assumptions(model)[len(model.problem.instance.notes) :]
    played = play(list(to_drive.values()), days, intervals.confidence)
    simulations = dict(zip(to_drive, played, strict=True))
    rows = [
        {"policy": key[0], "plan": key[1], "margin": margins.get(key, math.nan)}
        | _exact(result, results.get((key[0], "means")))
        | _measured(simulations.get(key), simulations.get((key[0], "means")), intervals)
        for key, result in results.items()
    ]
    columns = ["policy", "plan", *_COLUMNS.split(), *held_out_columns(models[0].problem)]
    columns += time_measures(models[0])
    table = pd.DataFrame(rows, columns=columns).set_index(["policy", "plan"])
    return Comparison(
        table,
        results,
        simulations,
        days.description,
        intervals.confidence,
        tuple(dict.fromkeys([*notes, *(note for each in played for note in each.notes)])),
        findings.interrupted,
    )


def _exact(result: Result, on_means: Result | None) -> dict[str, Any]:
    row = {
        "status": "breaks rules" if result.violations else result.status,
        "gap": math.nan if result.gap is None else result.gap,
        "routes": len(result.routes),
    }
    if not result.routes:
        return row
    return row | {
        "objective": result.objective,
        "travel_cost": result.travel_cost,
        "expected_cost": driven_cost(result),
        "saving": driven_cost(on_means) - driven_cost(result) if on_means else math.nan,
        "failure_ratio": max(route.overflow_probability for route in result.routes),
        **held_out(result),
    }


def _measured(
    simulation: Simulation | None, on_means: Simulation | None, intervals: Intervals
) -> dict[str, Any]:
    if simulation is None:
        return {}
    ends, summary = ("", "_low", "_high"), simulation.summary
    row = {f"mean_cost{end}": value for end, value in zip(ends, summary.loc["cost"], strict=True)}
    row |= {name: summary.at[name, "estimate"] for name in ("cost_q95", "failures", "restocks")}
    row |= summary["estimate"].filter(regex="^(overtime|late)").to_dict()
    row["lowest_fill_rate"] = simulation.customers["fill_rate"].min()
    if on_means is not None:
        saved = intervals.mean((on_means.days["cost"] - simulation.days["cost"]).to_numpy())
        row |= {f"mean_saving{end}": value for end, value in zip(ends, saved, strict=True)}
    return row
