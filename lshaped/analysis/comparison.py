"""``compare``: what modelling the uncertainty saves, policy by policy."""

from __future__ import annotations

import dataclasses
import logging
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from lshaped.analysis.baselines import cheapest, checked_margins, margin_plans, plan_of, turned
from lshaped.analysis.comparison_text import plan_lines, saving_lines
from lshaped.analysis.days import Days, DaysLike, choose_days
from lshaped.analysis.driving import driven_cost, held_out, held_out_columns
from lshaped.analysis.intervals import Intervals
from lshaped.analysis.savings import BROKEN, Entry, Key, paired, remarks, savings
from lshaped.analysis.simulation import Simulation, play, time_measures
from lshaped.analysis.tables import records
from lshaped.core.changes import changes, with_names
from lshaped.core.evaluation import (
    PlanLike,
    assumptions,
    evaluated,
    exact_figures,
    given_routes,
    price,
    with_estimates,
)
from lshaped.core.model import Model, Plan
from lshaped.core.problem import Problem
from lshaped.core.result import OPTIMAL_GAP, Result
from lshaped.core.start_plan import StartPlan
from lshaped.core.starting import restricted
from lshaped.io.plans import read_plan
from lshaped.io.tables.table import TableSource
from lshaped.scheduling import model_refusal
from lshaped.search.options import METHODS
from lshaped.search.start import read_start
from lshaped.solving import solve
from recourse.errors import InputError
from recourse.policy import Policy

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger("lshaped")

FORMAT = 1
POLICIES = ("classical", "pi1:0.05", "pi2:1", "pi3:0.8", "restocking", "switch")

_COLUMNS = (
    "margin status gap routes objective travel_cost expected_cost saving failure_ratio "
    "mean_cost mean_cost_low mean_cost_high cost_q95 failures restocks lowest_fill_rate "
    "mean_saving mean_saving_low mean_saving_high"
)
_PARTS = "vehicles fixed_cost trip_cost penalty_cost"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Three plans under each policy: on ``means``, at the best ``margin``, and ``optimised``.
    The user's own ``baseline`` comes before them, if there is one.

    Attributes
    ----------
    table
        A row per policy and plan. ``expected_cost`` is exact, and ``saving`` is its distance
        under that of the plan on means with the same policy. The columns from ``mean_cost`` on
        are measured on the common days, and ``mean_saving`` is paired day by day. Where days
        are held out, ``holdout_cost`` and ``holdout_failure_ratio`` are measured on those.
        ``fixed_cost``, ``travel_cost``, ``trip_cost`` and ``penalty_cost`` add up to
        ``expected_cost``, and ``baseline_saving`` is its distance under the baseline's.
    savings
        A row per policy and plan ``against`` which ``optimised`` is held: the exact ``saving``,
        split into ``vehicles``, ``travel``, ``extra_trips`` and ``penalties``, and the measured
        ones. ``same_rules`` is False where that plan breaks a rule or leaves customers out.
    baseline
        The file of the user's own plan, or ``"a plan"``.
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
    savings: pd.DataFrame | None = None
    baseline: str | None = None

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
            "baseline": self.baseline,
            "savings": [] if self.savings is None else records(self.savings),
            "plans": [row | {"result": result.to_dict()} for row, result in rows],
        }

    def __repr__(self) -> str:
        return f"Comparison({len(self.table)} plans on {self.source})"

    def __str__(self) -> str:
        if self.table.empty:
            return "\n".join(["No plan was found.", *self.notes])
        lines = plan_lines(self.table, self.source, self.confidence)
        if self.savings is not None and not self.savings.empty:
            lines += ["", *saving_lines(self.savings)]
        return "\n".join([*lines, *[""] * bool(self.notes), *self.notes])


@dataclass
class _Findings:
    """What the searches have given so far, which is what Ctrl-C leaves to report."""

    start: StartPlan | None
    own: dict[str, tuple[Plan, Result]] = field(default_factory=dict)
    on_means: dict[float, Result] = field(default_factory=dict)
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
    baseline: PlanLike | TableSource | None = None,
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
    baseline
        The user's own plan: as ``evaluate`` takes it, or a file as ``read_plan`` does. It is driven
        as it is written, and the notes say which rules it breaks.
    search
        The keywords of ``solve``. The time limit holds for each plan, and so do the pins and the
        limits that go with ``start``.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as Problem(instance), not {problem!r}")
    if isinstance(search.get("start"), Iterator):
        search["start"] = list(search["start"])
    limits = search.get("max_moves"), search.get("without_route", ())
    findings = _Findings(read_start(problem, search.get("start"), *limits))
    if findings.start is None and problem.instance.pins:
        logger.warning("the customers' routes are pins, which hold only with --start PLAN")
        instance = dataclasses.replace(problem.instance, pins=())
        problem = dataclasses.replace(problem, instance=instance)
    ruled = problem if findings.start is None else restricted(problem, findings.start)
    models = _models(ruled, policies, search.get("method", "auto"), findings.notes)
    shares = None if margins is None else checked_margins(margins)
    common = choose_days(problem.instance, days, seed)
    intervals = Intervals(common.weights, confidence)
    name = None if baseline is None else "a plan"
    if baseline is not None:
        name = str(baseline) if isinstance(baseline, str | os.PathLike) else name
        is_table = isinstance(baseline, str | os.PathLike) or hasattr(baseline, "columns")
        given: Any = baseline
        routes = read_plan(given, problem.instance) if is_table else given_routes(given)
        findings.own = {model.policy.name: evaluated(model, routes) for model in models}
    try:
        _search(problem, models, shares, {**search, "seed": seed}, findings)
    except KeyboardInterrupt:
        findings.interrupted = True
        findings.notes.append("Interrupted: some plans are missing or not at their best.")
    return dataclasses.replace(_comparison(models, findings, common, intervals), baseline=name)


def _models(
    problem: Problem, policies: Sequence[Policy | str] | None, method: str, notes: list[str]
) -> list[Model]:
    """The problem under each policy. A default policy that does not fit is left out, in words."""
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
    problem: Problem,
    models: Sequence[Model],
    margins: Sequence[float] | None,
    search: Mapping[str, Any],
    findings: _Findings,
) -> None:
    for margin, result in margin_plans(models[0], margins, search, problem):
        if result.routes:
            findings.on_means[margin] = result
        else:
            findings.notes.append(f"No plan with a margin of {margin * 100:g}%: {result.reason}.")
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
    for model in models:
        policy = model.policy.name
        logger.info(f"Comparison: the plan for the policy {policy}")
        found = [*findings.on_means.values(), *findings.optimised.values()]
        plans = [plan_of(model, result) for result in found if result.routes]
        plans += [findings.own[policy][0]] if findings.own else []
        best = cheapest(model, dict(enumerate(plans)))
        stated = dataclasses.replace(problem, policy=model.problem.policy)
        known = None if best is None else turned(model, plans[best])
        result = findings.optimised[policy] = _optimised(stated, model, known, search, findings)
        if not result.routes:
            findings.notes.append(f"No plan for {policy}: {result.reason}.")
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt


def _optimised(
    problem: Problem,
    model: Model,
    known: Plan | None,
    search: Mapping[str, Any],
    findings: _Findings,
) -> Result:
    """A plan that is no dearer than the ``known`` one. The search starts from that, unless the user
    has given it a start plan."""
    if findings.start is None:
        result = solve(problem, **{**search, "start": known and list(map(list, known))})
        return dataclasses.replace(result, changes=None)
    result = solve(problem, **search)
    if known is None or (result.routes and model.plan_cost(known) >= (result.objective or 0.0)):
        return result
    cheaper = _priced(model, known, findings.start)
    assert cheaper.objective is not None
    bound = None if result.bound is None else min(result.bound, cheaper.objective)
    searched = ("method", "solver", "seconds", "stopped_by", "options")
    cheaper = dataclasses.replace(cheaper, bound=bound, **{k: getattr(result, k) for k in searched})
    proven = cheaper.gap is not None and cheaper.gap <= OPTIMAL_GAP
    return dataclasses.replace(cheaper, status="optimal") if proven else cheaper


def _priced(model: Model, plan: Plan, start: StartPlan | None) -> Result:
    """With a start plan, one that is allowed gets its names."""
    if start is None or model.violations(plan):
        return price(model, plan)
    tours = with_names(model, start, model.tours(plan))
    result = with_estimates(model, tours, exact_figures(model, tours))
    return dataclasses.replace(result, changes=changes(model, start, tours))


def _entries(model: Model, findings: _Findings, notes: list[str]) -> dict[str, Entry]:
    """The plans under one policy, in the order of the table."""
    policy, entries = model.policy.name, {}
    if findings.own:
        entries["baseline"] = Entry(model, *findings.own[policy])
    plans = {margin: plan_of(model, result) for margin, result in findings.on_means.items()}
    best = cheapest(model, plans)
    if best is None and plans:
        notes.append("None of the margins tried gives a plan that meets the rules.")
    for name, margin in (("means", 0.0), ("margin", best)):
        if margin in plans:
            result = _priced(model, turned(model, plans[margin]), findings.start)
            entries[name] = Entry.of(model, result, margin)
    if policy in findings.optimised:
        entries["optimised"] = Entry.of(model, findings.optimised[policy])
    return entries


def _comparison(
    models: Sequence[Model], findings: _Findings, days: Days, intervals: Intervals
) -> Comparison:
    import pandas as pd

    entries: dict[Key, Entry] = {}
    notes = [*findings.notes, *days.notes]
    for model in models:
        own = _entries(model, findings, notes)
        entries |= {(model.policy.name, name): entry for name, entry in own.items()}
        notes += assumptions(model)[len(model.problem.instance.notes) :]
    to_drive = {k: e for k, e in entries.items() if e.plan and e.model.largest.can_drive}
    played = play([(e.model, e.plan) for e in to_drive.values()], days, intervals.confidence)
    simulations = dict(zip(to_drive, played, strict=True))
    results = {key: entry.result for key, entry in entries.items()}
    rows = [
        {"policy": key[0], "plan": key[1], "margin": entry.margin}
        | _exact(entry, results.get((key[0], "means")), results.get((key[0], "baseline")))
        | _measured(simulations.get(key), simulations.get((key[0], "means")), intervals)
        for key, entry in entries.items()
    ]
    columns = ["policy", "plan", *_COLUMNS.split(), *held_out_columns(models[0].problem)]
    columns += [
        *time_measures(models[0]),
        *_PARTS.split(),
        *["baseline_saving"] * bool(findings.own),
    ]
    table = pd.DataFrame(rows, columns=columns).set_index(["policy", "plan"])
    notes += [note for each in played for note in each.notes] + remarks(entries)
    return Comparison(
        table,
        results,
        simulations,
        days.description,
        intervals.confidence,
        tuple(dict.fromkeys(notes)),
        findings.interrupted,
        savings(table, simulations, intervals),
    )


def _exact(entry: Entry, on_means: Result | None, own: Result | None) -> dict[str, Any]:
    result = entry.result
    row = {
        "status": BROKEN if result.violations else result.status,
        "gap": math.nan if result.gap is None else result.gap,
        "routes": len(result.routes),
        "vehicles": len(entry.plan),
    }
    if not result.routes:
        return row
    return row | {
        "objective": result.objective,
        **entry.parts(),
        "expected_cost": driven_cost(result),
        "saving": driven_cost(on_means) - driven_cost(result) if on_means else math.nan,
        "baseline_saving": driven_cost(own) - driven_cost(result) if own else math.nan,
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
        row |= paired(on_means, simulation, intervals)
    return row
