"""``simulate``: a plan's costs and risks from day to day, with confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from lshaped.analysis.days import Days, DaysLike, choose_days
from lshaped.analysis.driving import Tally, driven_cost
from lshaped.analysis.intervals import Estimate, Intervals
from lshaped.analysis.tables import figure, percent, records, span, text_table
from lshaped.core.evaluation import PlanLike, price, resolve_plan
from lshaped.core.model import Model, Plan
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from recourse.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
QUANTILES = (5, 50, 90, 95, 99)

_WORDS = {
    "cost": "Mean cost",
    **{f"cost_q{level}": f"Cost, {level}% quantile" for level in QUANTILES},
    "failures": "Trips after failures, a day",
    "restocks": "Restocking trips, a day",
    "failure_share": "Days with a failure",
    "overflow_share": "Days with an overflow",
    "fill_rate": "Fill rate on arrival",
    "overtime_share": "Days with overtime",
    "overtime": "Overtime, a day",
    "late_share": "Days with a late stop",
    "lateness": "Lateness, a day",
}
_LABELS = {"name": "Route", "depot": "Depot", "shift": "Vehicle"}
_SHARES = ("failure_share", "overflow_share", "fill_rate", "overtime_share", "late_share")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """How a plan fared. Costs are as driven: every depot trip and penalty counts in full.

    A fill rate is the share of an order met from the load on arrival, and 1 for no order.

    Attributes
    ----------
    summary
        A row per measure, with its ``estimate`` and the interval from ``low`` to ``high``.
    days, routes, customers
        A row for each. Days from a history have their ``date``. Routes are numbered as the result
        lists them, and have its ``name``, ``depot`` and ``shift``; their overtime is that of their
        vehicle's whole day.
    expected_cost
        The exact mean of a day's cost under the demand model.
    source
        The days, in words.
    result
        The plan, as ``evaluate`` gives it.
    """

    summary: pd.DataFrame
    days: pd.DataFrame
    routes: pd.DataFrame
    customers: pd.DataFrame
    expected_cost: float
    source: str
    confidence: float
    result: Result
    notes: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """The summary."""
        return self.summary.copy()

    def to_dict(self) -> dict[str, Any]:
        """All but the single days, as plain data."""
        return {
            "format": FORMAT,
            "kind": "simulation",
            "days": len(self.days),
            "source": self.source,
            "confidence": self.confidence,
            "expected_cost": self.expected_cost,
            "summary": {row.pop("measure"): row for row in records(self.summary)},
            "routes": records(self.routes),
            "customers": records(self.customers),
            "notes": list(self.notes),
            "result": self.result.to_dict(),
        }

    def __repr__(self) -> str:
        return f"Simulation({self.source}, mean cost {self.summary.estimate['cost']:.7g})"

    def __str__(self) -> str:
        interval = f"{self.confidence * 100:g}% interval"
        labels = {name: words for name, words in _LABELS.items() if name in self.routes}
        head = [*labels.values(), "Mean cost", interval]
        head += ["Overflow", "Failures", "Restocks", "Lowest fill"]
        shares = {"overtime_share": "Overtime", "late_share": "Late"}
        shares = {name: words for name, words in shares.items() if name in self.routes}
        head += shares.values()
        routes = [
            [
                *(str(getattr(route, name)) for name in labels),
                figure(route.cost),
                span(route.cost_low, route.cost_high),
                percent(route.overflow_share),
                f"{route.failures:.3f}",
                f"{route.restocks:.3f}",
                percent(route.lowest_fill_rate),
                *(percent(getattr(route, name)) for name in shares),
            ]
            for route in self.routes.itertuples()
        ]
        lines = [
            f"Played on {self.source}. The model's exact mean is {figure(self.expected_cost)}.",
            "",
            *text_table(["", "Estimate", interval], _summary_rows(self), left=1),
            "",
            *text_table(head, routes),
        ]
        remarks = [*self.notes, *(f"Violation: {fault}" for fault in self.result.violations)]
        return "\n".join(lines + [""] * bool(remarks) + remarks)


def simulate(
    problem: Problem,
    plan: PlanLike,
    days: DaysLike = None,
    *,
    seed: int = 0,
    confidence: float = 0.95,
) -> Simulation:
    """Drive a plan day after day, by the rules of the problem's policy.

    Parameters
    ----------
    plan
        As ``evaluate`` takes it. Each route is driven in the direction given.
    days
        A number of days to sample with ``seed``, or days to replay: an array with a row per day
        and a column per customer in the capacity's units, a DataFrame with the ids as columns, or
        a ``ScenarioDemand``. With several measures of load: a mapping from each one's name to such
        a table, or an instance that has the days as its scenarios. By default: the held-out days if
        there are any, else the model's scenarios if it has them, else 10,000 sampled days.
    confidence
        The level of the intervals.
    """
    model = Model(problem)
    if not model.largest.can_drive:
        raise InputError(
            f"the policy {model.policy.name} is a cost function, with no decisions to simulate; "
            "evaluate gives its expected cost"
        )
    chosen = choose_days(problem.instance, days, seed)
    return play([(model, resolve_plan(model, plan))], chosen, confidence)[0]


def play(plans: Sequence[tuple[Model, Plan]], days: Days, confidence: float) -> list[Simulation]:
    """Drive every plan on the same days."""
    intervals = Intervals(days.weights, confidence)
    tallies = [Tally(model, plan, days.weights) for model, plan in plans]
    for rows, demands in days.blocks():
        for tally in tallies:
            tally.add(rows, demands)
    return [_simulation(tally, days, intervals) for tally in tallies]


def time_measures(model: Model) -> list[str]:
    """Overtime where a day has an end, and lateness where a customer's window closes."""
    if not (timings := [depot.timing for depot in model.depots if depot.timing]):
        return []
    ends = min(min(each.longest, each.closes[0], each.closing) for each in timings)
    closes = timings[0].closes[1:].min()
    overtime = ["overtime_share", "overtime"] if math.isfinite(ends) else []
    return overtime + (["late_share", "lateness"] if math.isfinite(closes) else [])


def varying_measures(simulation: Simulation) -> list[tuple[str, float, float, float]]:
    """The rows of the summary that the model lets vary."""
    model = simulation.result.model
    rationed = model["fill_rate"] is not None and model["policy"] == "none"
    fixed = ("cost_q", "failure", "restocks") if rationed else ()
    return [row for row in simulation.summary.itertuples() if not row[0].startswith(fixed)]


def _summary_rows(simulation: Simulation) -> list[list[str]]:
    rows = []
    for measure, value, low, high in varying_measures(simulation):
        show = percent if measure in _SHARES else figure
        rows.append([_WORDS[measure], show(value), span(low, high, show)])
    return rows


def _simulation(tally: Tally, days: Days, intervals: Intervals) -> Simulation:
    import pandas as pd

    model, by_day = tally.model, tally.by_day
    filled = 1 - by_day["shortfall"] / sum(len(trip.stops) for trip in tally.trips)
    measures: dict[str, Estimate] = {
        "cost": intervals.mean(by_day["cost"]),
        **{f"cost_q{q}": intervals.quantile(by_day["cost"], q / 100) for q in QUANTILES},
        "failures": intervals.mean(by_day["failures"], 0),
        "restocks": intervals.mean(by_day["restocks"], 0),
        "failure_share": intervals.share(days.weights @ (by_day["failures"] > 0)),
        "overflow_share": intervals.share(days.weights @ (by_day["overflows"] > 0)),
        "fill_rate": intervals.mean(filled, 0, 1),
    }
    timed = time_measures(model)
    for name in timed:
        share = intervals.share(days.weights @ (by_day[name] > 0))
        measures[name] = share if name in _SHARES else intervals.mean(by_day[name], 0)
    summary = pd.DataFrame(
        list(measures.values()), pd.Index(measures, name="measure"), ["estimate", "low", "high"]
    )
    counts = {name: by_day[name].astype(np.int64) for name in ("failures", "restocks", "overflows")}
    daily = pd.DataFrame(
        {"weight": days.weights, "cost": by_day["cost"], **counts, "fill_rate": filled},
        pd.RangeIndex(1, len(filled) + 1, name="day"),
    )
    for name in (name for name in timed if name not in _SHARES):
        daily[name] = by_day[name]
    if days.names:
        daily["date"] = days.names
    customers = _customers(tally, intervals)
    result = price(model, tally.plan)
    routes = _routes(tally, intervals, result)
    routes["lowest_fill_rate"] = customers.groupby("route")["fill_rate"].min()
    return Simulation(
        summary,
        daily,
        routes,
        customers,
        driven_cost(result),
        days.description,
        intervals.confidence,
        result,
        (*days.notes, *_notes(model, result)),
    )


def _routes(tally: Tally, intervals: Intervals, result: Result) -> pd.DataFrame:
    import pandas as pd

    means = tally.by_route
    variance = means["extra²"] - means["extra"] ** 2
    labels = {name: [getattr(route, name) for route in result.routes] for name in _LABELS}
    columns = {
        **{name: values for name, values in labels.items() if values[0] is not None},
        **_columns("cost", intervals.from_moments(tally.travel + means["extra"], variance)),
        **_columns("overflow_share", intervals.share(means["overflows"])),
        "failures": means["failures"],
        "restocks": means["restocks"],
        **{name: means[name] for name in time_measures(tally.model)},
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, len(tally.trips) + 1, name="route"))


def _customers(tally: Tally, intervals: Intervals) -> pd.DataFrame:
    import pandas as pd

    routes = [trip.stops for trip in tally.trips]
    nodes = [customer for route in routes for customer in route]
    means = {name: values[nodes] for name, values in tally.by_node.items()}
    variance = means["shortfall²"] - means["shortfall"] ** 2
    columns = {
        "route": [number for number, route in enumerate(routes, 1) for _ in route],
        "route_name": [trip.name for trip in tally.trips for _ in trip.stops],
        "stop": [stop for route in routes for stop in range(1, len(route) + 1)],
        "failure_share": means["failed"],
        "restock_share": means["restocks"],
        **_columns("fill_rate", intervals.from_moments(1 - means["shortfall"], variance, 0, 1)),
    }
    ids = tally.model.problem.instance.ids
    return pd.DataFrame(columns, pd.Index([ids[node] for node in nodes], name="customer"))


def _columns(name: str, estimate: Estimate) -> dict[str, Any]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def _notes(model: Model, result: Result) -> list[str]:
    if model.largest.rations:
        fixed = "" if model.largest.skipping else ", so the cost is fixed"
        return [f"Drivers share out their load and make no depot trips{fixed}."]
    if result.unplanned_recourse_cost is not None:
        return ["The objective leaves out the depot trips after failures; these costs count them."]
    if (weight := model.problem.recourse_weight) != 1:
        return [f"The objective weighs recourse by {weight:g}; these costs count it in full."]
    return []
